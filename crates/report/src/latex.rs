//! Writes an expression as LaTeX, in the part of it that MathJax and KaTeX share.

use epifolio_models::Expr;
use epifolio_models::internal::{Func, Node, Notation};
use epifolio_words::digits;

use crate::document::Equation;

/// A longer expression is not written out.
const MAX_SIZE: usize = 1000;
const SUM: &str = r"\sum";

/// How tightly a written form holds together, from `a or b` to a single symbol.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Grip {
    Either,
    Both,
    Relation,
    Terms,
    Factors,
    Raised,
    Whole,
}

pub(crate) struct Latex<'a>(pub(crate) &'a Notation);

impl Latex<'_> {
    pub(crate) fn expr(&self, expr: &Expr) -> String {
        if expr.size() > MAX_SIZE {
            r"\text{(too long to show)}".into()
        } else {
            self.write(expr).0
        }
    }

    /// Equations aligned at their equals signs.
    pub(crate) fn equations(&self, equations: &[Equation]) -> String {
        let line = |equation: &Equation| {
            let (left, right) = (self.expr(&equation.left), self.expr(&equation.right));
            match equation.is_rate {
                true => format!(r"\frac{{d{left}}}{{dt}} &= {right}"),
                false => format!("{left} &= {right}"),
            }
        };
        let lines: Vec<String> = equations.iter().map(line).collect();
        format!(r"\begin{{aligned}}{}\end{{aligned}}", lines.join(r" \\[4pt] "))
    }

    fn at_least(&self, grip: Grip, expr: &Expr) -> String {
        let (text, own) = self.write(expr);
        if own >= grip { text } else { brackets(&text) }
    }

    fn write(&self, expr: &Expr) -> (String, Grip) {
        if expr.has_minus_sign() {
            return (format!("-{}", self.at_least(Grip::Factors, &-expr)), Grip::Terms);
        }
        match expr.node() {
            Node::Symbol(name) => self.name(name),
            Node::Sum(terms) => {
                let term = |(index, term): (usize, &Expr)| match term.has_minus_sign() {
                    _ if index == 0 => self.at_least(Grip::Terms, term),
                    true => format!(" - {}", self.at_least(Grip::Factors, &-term)),
                    false => format!(" + {}", self.at_least(Grip::Factors, term)),
                };
                (terms.iter().enumerate().map(term).collect(), Grip::Terms)
            }
            Node::Power([base, exponent]) if exponent.as_number() == Some(0.5) => {
                (format!(r"\sqrt{{{}}}", self.write(base).0), Grip::Raised)
            }
            Node::Power([base, exponent]) if exponent.as_number().is_none_or(|n| n > 0.0) => {
                let base = self.at_least(Grip::Whole, base);
                (format!("{base}^{{{}}}", self.write(exponent).0), Grip::Raised)
            }
            Node::Call(_, time) if let Some(table) = expr.table() => {
                match self.name(table.name()) {
                    name if time[0] == Expr::time() => name,
                    (name, _) => (name + &brackets(&self.write(&time[0]).0), Grip::Whole),
                }
            }
            Node::Call(func, arguments) => self.call(*func, arguments),
            _ => self.fraction(expr),
        }
    }

    fn name(&self, name: &str) -> (String, Grip) {
        if let Some(group) = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            return (upright(group), Grip::Whole);
        }
        let (words, symbol) = self.0.parts(name);
        let mut text = if symbol.is_letter() { symbol.base } else { upright(&symbol.base) };
        let accents =
            [('\u{302}', "hat"), ('\u{303}', "tilde"), ('\u{304}', "bar"), ('\u{307}', "dot")];
        if let Some((_, command)) = accents.iter().find(|accent| Some(accent.0) == symbol.accent) {
            text = format!(r"\{command}{{{text}}}");
        }
        for (sign, script) in [('_', &symbol.subscript), ('^', &symbol.superscript)] {
            match script.chars().filter(|c| c.is_alphabetic()).count() {
                _ if script.is_empty() => {}
                0..=2 => text += &format!("{sign}{{{}}}", escape(script)),
                _ => text += &format!("{sign}{{{}}}", upright(script)),
            }
        }
        match (words.is_empty(), symbol.superscript.is_empty()) {
            (false, _) => (upright(&words) + &text, Grip::Raised),
            (true, false) => (text, Grip::Raised),
            (true, true) => (text, Grip::Whole),
        }
    }

    /// A number or a product, with its negative powers below the line.
    fn fraction(&self, expr: &Expr) -> (String, Grip) {
        let (coefficient, rest) = expr.split_coefficient();
        // A study file's spelling of a number knows whether it reads better as a ratio.
        let spelt = Expr::number(coefficient).to_string();
        let ratio =
            spelt.split_once('/').and_then(|(a, b)| Some((a.parse().ok()?, b.parse().ok()?)));
        let (top, bottom) = ratio.unwrap_or((coefficient, 1.0));
        let [mut above, mut below] =
            [top, bottom].map(|x: f64| Vec::from_iter((x != 1.0).then(|| number(x))));
        for factor in rest.factors().iter().filter(|factor| factor.as_number().is_none()) {
            match factor.split_exponent() {
                (base, n) if n < 0.0 => below.push(self.write(&base.powf(-n))),
                _ => above.push(self.write(factor)),
            }
        }
        match below.is_empty() {
            true => side_by_side(above),
            false => {
                let [above, below] = [above, below].map(|factors| side_by_side(factors).0);
                (format!(r"\frac{{{above}}}{{{below}}}"), Grip::Factors)
            }
        }
    }

    fn call(&self, func: Func, arguments: &[Expr]) -> (String, Grip) {
        let argument = |index: usize| self.write(&arguments[index]).0;
        let between = |sign: &str, inner: Grip, outer: Grip| {
            let sides: Vec<String> =
                arguments.iter().map(|side| self.at_least(inner, side)).collect();
            (sides.join(&format!(" {sign} ")), outer)
        };
        let relation = |sign: &str| between(sign, Grip::Terms, Grip::Relation);
        let fenced = |left: &str, right: &str| {
            (format!(r"\left{left} {} \right{right} ", argument(0)), Grip::Whole)
        };
        match func {
            Func::Pi => (r"\pi ".into(), Grip::Whole),
            Func::E => (upright("e"), Grip::Whole),
            Func::Or => between(r"\text{ or }", Grip::Either, Grip::Either),
            Func::And => between(r"\text{ and }", Grip::Both, Grip::Both),
            Func::Not => (
                format!(r"\text{{not }}{}", self.at_least(Grip::Relation, &arguments[0])),
                Grip::Both,
            ),
            Func::Less => relation(r"\lt"),
            Func::Greater => relation(r"\gt"),
            Func::AtMost => relation(r"\le"),
            Func::AtLeast => relation(r"\ge"),
            Func::Equal => relation("="),
            Func::Unequal => relation(r"\ne"),
            Func::Abs => fenced("|", "|"),
            Func::Floor => fenced(r"\lfloor", r"\rfloor"),
            Func::Ceil => fenced(r"\lceil", r"\rceil"),
            Func::Sum => {
                let term = self.at_least(Grip::Factors, &arguments[1]);
                (format!(r"{SUM}_{{{}}} {term}", argument(0)), Grip::Factors)
            }
            Func::Delay => {
                let then = self.write(&(&Expr::time() - &arguments[1])).0;
                match arguments[0].as_symbol() {
                    Some(_) => (argument(0) + &brackets(&then), Grip::Whole),
                    None => (format!(r"\left[{}\right]_{{{then}}}", argument(0)), Grip::Raised),
                }
            }
            Func::If => {
                let [test, then, otherwise] = [0, 1, 2].map(argument);
                let cases =
                    format!(r"{then} & \text{{if }}{test} \\ {otherwise} & \text{{otherwise}}");
                (brackets(&format!(r"\begin{{array}}{{ll}}{cases}\end{{array}}")), Grip::Whole)
            }
            _ => {
                let list: Vec<String> = (0..arguments.len()).map(argument).collect();
                let name = format!(r"\operatorname{{{}}}", func.name());
                (name + &brackets(&list.join(", ")), Grip::Whole)
            }
        }
    }
}

/// Factors in a row. A dot keeps words and numbers from running into their neighbours.
fn side_by_side(mut factors: Vec<(String, Grip)>) -> (String, Grip) {
    if factors.len() <= 1 {
        return factors.pop().unwrap_or(("1".into(), Grip::Whole));
    }
    // A sum sign reaches to the end of its row, so it goes last, or else in brackets.
    factors.sort_by_key(|(text, _)| text.starts_with(SUM));
    let is_word = |text: &str| text.starts_with(r"\mathrm");
    let mut row = String::new();
    for (index, (text, grip)) in factors.iter().enumerate() {
        if let Some((before, _)) = factors[..index].last() {
            let is_number = text.starts_with(|c: char| c.is_ascii_digit());
            row += if is_word(before) || is_word(text) || is_number { r" \cdot " } else { " " };
        }
        let overreaches = text.starts_with(SUM) && index + 1 < factors.len();
        row += &if *grip >= Grip::Factors && !overreaches { text.clone() } else { brackets(text) };
    }
    (row, Grip::Factors)
}

fn number(value: f64) -> (String, Grip) {
    let written = digits(value, 8);
    match written.split_once('e') {
        Some((mantissa, exponent)) => {
            (format!(r"{mantissa} \times 10^{{{exponent}}}"), Grip::Factors)
        }
        None => (written, Grip::Whole),
    }
}

fn brackets(text: &str) -> String {
    format!(r"\left({text}\right)")
}

fn upright(words: &str) -> String {
    format!(r"\mathrm{{{}}}", escape(words))
}

/// An author chooses the symbols, so none of their characters may act as a command.
fn escape(words: &str) -> String {
    let one = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\backslash ".into(),
        '^' => r"\hat{}".into(),
        '~' => r"\sim ".into(),
        c if c.is_whitespace() || c.is_control() => r"\ ".into(),
        c => c.into(),
    };
    words.chars().map(one).collect()
}
