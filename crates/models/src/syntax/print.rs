//! Writes an expression as a study file would, or as Typst mathematics.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use crate::expr::{Expr, Func, Node, Symbol, TIME};
use crate::groups::{Groups, Reference, Subscript};

/// How tightly the written form holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

/// The symbols that an author chose for names. Others are guessed from the name.
#[derive(Clone, Debug, Default)]
pub struct Notation {
    chosen: HashMap<String, String>,
    groups: Arc<Groups>,
}

/// `text` as a Typst string, in which nothing is markup.
pub fn typst_string(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        c if c.is_control() => " ".into(),
        c => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Up to two letters are set as symbols, and anything else as a word.
fn typst_script(tag: &str) -> Option<String> {
    let is_symbols = tag.chars().filter(|c| !c.is_ascii_digit()).count() <= 2
        && tag.chars().all(|c| c.is_alphanumeric() || c == '∗');
    let spaced = || tag.chars().map(String::from).collect::<Vec<_>>().join(" ");
    (!tag.is_empty()).then(|| if is_symbols { spaced() } else { typst_string(tag) })
}

impl Notation {
    /// A notation that sets groups and indices as subscripts.
    pub fn with_groups(groups: &Arc<Groups>) -> Self {
        Self { groups: groups.clone(), ..Self::default() }
    }

    fn symbol(&self, name: &str) -> Symbol {
        let Some(reference) = self.groups.behind(name) else {
            let total = self.groups.whole(name).filter(|_| !self.chosen.contains_key(name));
            return total.map_or_else(|| self.own_symbol(name), |all| self.family_symbol(&all));
        };
        let family = self.family_symbol(&reference);
        let indices =
            self.subscripts(&reference, |index| self.own_symbol(index).flat(), String::from);
        let all =
            Some(family.subscript.clone()).filter(|own| !own.is_empty()).into_iter().chain(indices);
        Symbol { subscript: all.collect::<Vec<_>>().join(","), ..family }
    }

    /// A family's symbol is chosen under its heading, such as `C[a,b]`.
    fn family_symbol(&self, reference: &Reference) -> Symbol {
        let family = self.groups.family_of(reference);
        Symbol::of(
            self.chosen.get(&self.groups.heading(family)).map_or(&family.name, String::as_str),
        )
    }

    fn own_symbol(&self, name: &str) -> Symbol {
        Symbol::of(self.chosen.get(name).map_or(name.trim_start_matches('@'), String::as_str))
    }

    /// Each subscript of a reference, given how to write an index and a group's label.
    fn subscripts<'a>(
        &'a self,
        reference: &Reference,
        write_index: impl Fn(&str) -> String,
        write_label: impl Fn(&'a str) -> String,
    ) -> Vec<String> {
        let indices = self.groups.indices();
        let write = |(subscript, &slot): (&Subscript, &usize)| match *subscript {
            Subscript::Group(group) => write_label(&indices[slot].labels()[group]),
            Subscript::Index { index, shift: 0 } => write_index(&indices[index].name),
            Subscript::Index { index, shift } => {
                write_index(&indices[index].name) + &format!("{shift:+}").replace('-', "−")
            }
        };
        let slots = &self.groups.family_of(reference).indices;
        reference.subscripts.iter().zip(slots).map(write).collect()
    }

    fn is_index(&self, expr: &Expr) -> bool {
        expr.as_symbol().is_some_and(|name| self.groups.index(name).is_some())
    }

    pub fn choose(&mut self, name: &str, symbol: &str) {
        self.chosen.insert(name.into(), symbol.into());
    }

    /// A name or a result's path as leading words and a symbol: `max.I` has the word "max", and
    /// `endemic.state.I` is I with a star.
    pub fn parts(&self, name: &str) -> (String, Symbol) {
        let (steps, mut words, mut mark) = (name.split('.').collect::<Vec<_>>(), String::new(), "");
        let in_words = |steps: &[&str]| steps.join(" ").replace('_', " ");
        let mut symbol = self.symbol(steps[steps.len() - 1]);
        match steps[..] {
            [.., "disease_free", x] | [.., "disease_free", "state", x] if x != "stable" => {
                mark = "0"
            }
            [.., "endemic", "state", _] => mark = "∗",
            [.., "parts", _] => {
                symbol = Symbol { base: "R".into(), subscript: symbol.flat(), ..Symbol::default() }
            }
            ["probability", _] => {
                symbol = Symbol { base: "P".into(), subscript: symbol.flat(), ..Symbol::default() }
            }
            [_] => {}
            [.., last] if last.parse::<usize>().is_ok() => {
                symbol = Symbol { base: in_words(&steps), ..Symbol::default() }
            }
            _ => words = in_words(&steps[..steps.len() - 1]) + " ",
        }
        if !mark.is_empty() && symbol.superscript.ends_with(|c: char| c.is_alphanumeric()) {
            symbol.superscript.push(',');
        }
        symbol.superscript += mark;
        (words, symbol)
    }

    pub fn typst(&self, expr: &Expr) -> String {
        Writer { notation: Some(self), is_flat: false }.write(expr).0
    }

    /// An expression that follows a plus or a minus sign, in brackets if it needs them. A flat one
    /// has no built-up fractions or roots, so that it can break across lines.
    pub fn typst_term(&self, expr: &Expr, is_flat: bool) -> String {
        Writer { notation: Some(self), is_flat }.operand(expr, Binding::Product)
    }

    fn typst_name(&self, name: &str) -> String {
        if let Some(label) = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            return typst_string(label);
        }
        if let Some((list, item)) =
            name.rsplit_once('.').filter(|(_, item)| item.parse::<usize>().is_ok())
        {
            return format!("{} \\[{item}\\]", self.typst_name(list));
        }
        let (words, mut symbol) = self.parts(name);
        let mut subscripts = Vec::new();
        let last = name.rsplit('.').next().unwrap_or(name);
        if let Some(reference) =
            self.groups.behind(last).filter(|_| symbol.subscript == self.symbol(last).subscript)
        {
            symbol.subscript = self.family_symbol(&reference).subscript;
            subscripts = self.subscripts(&reference, |index| self.typst_name(index), typst_string);
        }
        let mut text = if words.is_empty() {
            words
        } else {
            format!("op({}) ", typst_string(words.trim_end()))
        };
        let base = if symbol.is_letter() { symbol.base } else { typst_string(&symbol.base) };
        text += &match symbol.accent {
            Some(accent) => format!("accent({base}, \"\\u{{{:x}}}\")", u32::from(accent)),
            None => base,
        };
        subscripts.splice(..0, typst_script(&symbol.subscript));
        if !subscripts.is_empty() {
            text += &format!("_({})", subscripts.join(", "));
        }
        typst_script(&symbol.superscript).map_or(text.clone(), |above| format!("{text}^({above})"))
    }
}

/// Writes Typst when it has a notation, and a study file's syntax otherwise.
struct Writer<'a> {
    notation: Option<&'a Notation>,
    is_flat: bool,
}

impl Writer<'_> {
    fn is_typst(&self) -> bool {
        self.notation.is_some()
    }

    fn operand(&self, expr: &Expr, least: Binding) -> String {
        match self.write(expr) {
            (text, binding) if binding >= least => text,
            (text, _) => format!("({text})"),
        }
    }

    fn write(&self, expr: &Expr) -> (String, Binding) {
        match expr.node() {
            _ if expr.has_minus_sign() => {
                (format!("-{}", self.operand(&-expr, Binding::Product)), Binding::Sum)
            }
            Node::Number(value) => self.number(*value),
            Node::Symbol(name) => match self.notation {
                Some(notation)
                    if name.contains('.') || !notation.symbol(name).superscript.is_empty() =>
                {
                    (notation.typst_name(name), Binding::Power)
                }
                Some(notation) => (notation.typst_name(name), Binding::Atom),
                None if &**name == TIME => ("t".into(), Binding::Atom),
                None => (name.to_string(), Binding::Atom),
            },
            Node::Sum(terms) => {
                let mut text = self.operand(&terms[0], Binding::Sum);
                for term in &terms[1..] {
                    let (sign, size) =
                        if term.has_minus_sign() { (" - ", -term) } else { (" + ", term.clone()) };
                    text.extend([sign, &self.operand(&size, Binding::Product)]);
                }
                (text, Binding::Sum)
            }
            Node::Product(_) => self.quotient(expr),
            Node::Power([base, exponent]) => match exponent.as_number() {
                Some(n) if n < 0.0 => self.quotient(expr),
                Some(0.5) if self.is_flat => {
                    (format!("\\({}\\)^(1 slash 2)", self.write(base).0), Binding::Power)
                }
                Some(0.5) => (format!("sqrt({})", self.write(base).0), Binding::Atom),
                _ => (self.power(&self.operand(base, Binding::Atom), exponent), Binding::Power),
            },
            Node::Call(_, x) if let Some(table) = expr.table() => {
                let name = self.write(&Expr::symbol(table.name())).0;
                let is_now = x[0] == Expr::time();
                (
                    if is_now { name } else { format!("{name}({})", self.write(&x[0]).0) },
                    Binding::Atom,
                )
            }
            Node::Call(func, arguments) => self.call(*func, arguments),
        }
    }

    fn power(&self, base: &str, exponent: &Expr) -> String {
        if self.is_typst() {
            format!("{base}^({})", self.write(exponent).0)
        } else {
            format!("{base}^{}", self.operand(exponent, Binding::Atom))
        }
    }

    fn fraction(&self, above: &[Expr], below: &[Expr]) -> (String, Binding) {
        let one = [Expr::number(1.0)];
        let above = if above.is_empty() { &one } else { above };
        let side = |factors: &[Expr]| match factors {
            [only] if self.is_typst() => self.write(only).0,
            _ => self.juxtaposed(factors),
        };
        let text = match below {
            [] => self.juxtaposed(above),
            _ if self.is_flat => format!("{} slash \\[{}\\]", self.juxtaposed(above), side(below)),
            _ if self.is_typst() => format!("frac({}, {})", side(above), side(below)),
            [_] => format!("{}/{}", side(above), side(below)),
            _ => format!("{}/({})", side(above), side(below)),
        };
        (text, Binding::Product)
    }

    fn juxtaposed(&self, factors: &[Expr]) -> String {
        let mut text = String::new();
        let mut after_word = false;
        // A sum sign reaches to the end of its product, so it goes last.
        let is_summation = |factor: &Expr| matches!(factor.node(), Node::Call(Func::Sum, _));
        let mut factors = factors.to_vec();
        factors.sort_by_key(is_summation);
        for (k, factor) in factors.iter().enumerate() {
            let next = match self.notation {
                Some(_) if is_summation(factor) && k + 1 < factors.len() => {
                    self.operand(factor, Binding::Atom)
                }
                Some(notation)
                    if let Node::Call(func, sides) = factor.node()
                        && func.is_comparison()
                        && notation.is_index(&sides[0]) =>
                {
                    format!("bold(1)_({})", self.write(factor).0)
                }
                _ => self.operand(factor, Binding::Product),
            };
            let is_word = next.starts_with('"') || next.starts_with("op(");
            text += match self.is_typst() {
                _ if text.is_empty() => "",
                false => "*",
                true if is_word
                    || self.is_flat && next.starts_with('(')
                    || after_word
                    || next.starts_with(|c: char| c.is_ascii_digit()) =>
                {
                    " dot "
                }
                true => " ",
            };
            text += &next;
            after_word = is_word;
        }
        text
    }

    fn quotient(&self, expr: &Expr) -> (String, Binding) {
        let (coefficient, rest) = expr.split_coefficient();
        let is_half = self.is_typst() && coefficient == 0.5;
        let (top, bottom) = if is_half { (1.0, 2.0) } else { as_ratio(coefficient) };
        let is_one = |value: f64| value == 1.0 || self.is_typst() && rounded(value, 12) == 1.0;
        let unless_one = |value: f64| Vec::from_iter((!is_one(value)).then(|| Expr::number(value)));
        let (mut above, mut below) = (unless_one(top), unless_one(bottom));
        for factor in rest.factors() {
            match factor.split_exponent() {
                (base, n) if n < 0.0 => below.push(base.powf(-n)),
                _ => above.push(factor.clone()),
            }
        }
        self.fraction(&above, &below)
    }

    fn number(&self, value: f64) -> (String, Binding) {
        let (top, bottom) = as_ratio(value);
        if bottom != 1.0 {
            return self.fraction(&[Expr::number(top)], &[Expr::number(bottom)]);
        }
        // A number that was typed keeps its digits, and one that was computed is cut short.
        let is_typed = rounded(value, 14) == value;
        let value = rounded(value, if self.is_typst() && !is_typed { 8 } else { 15 });
        if value == 0.0 || !value.is_finite() || (1e-4..1e7).contains(&value) {
            return (value.to_string(), Binding::Atom);
        }
        let scientific = format!("{value:e}");
        match scientific.split_once('e').filter(|_| self.is_typst()) {
            Some(("1", exponent)) => (format!("10^({exponent})"), Binding::Power),
            Some((digits, exponent)) => {
                (format!("{digits} times 10^({exponent})"), Binding::Product)
            }
            None => (scientific, Binding::Atom),
        }
    }

    fn call(&self, func: Func, arguments: &[Expr]) -> (String, Binding) {
        let name = func.name();
        // Each argument is written once, or nested calls would take exponential time.
        let written = |index: usize| self.write(&arguments[index]).0;
        let word = if self.is_typst() { format!("thick \"{name}\" thick") } else { name.into() };
        let infix = |sign: &str, inner, outer| {
            let [a, b] = [0, 1].map(|index| self.operand(&arguments[index], inner));
            (format!("{a} {sign} {b}"), outer)
        };
        let text = match (func, self.is_typst()) {
            (Func::And, _) => return infix(&word, Binding::And, Binding::And),
            (Func::Or, _) => return infix(&word, Binding::Or, Binding::Or),
            (Func::Not, _) => {
                return (
                    format!("{word} {}", self.operand(&arguments[0], Binding::Not)),
                    Binding::Not,
                );
            }
            (Func::Equal, true) => return infix("=", Binding::Sum, Binding::Comparison),
            _ if func.is_comparison() => return infix(name, Binding::Sum, Binding::Comparison),
            (Func::Sum, true) => {
                let term = self.operand(&arguments[1], Binding::Product);
                return (format!("sum_({}) {term}", written(0)), Binding::Product);
            }
            (Func::Delay, true) => {
                let then = self.write(&(&Expr::time() - &arguments[1])).0;
                match arguments[0].as_symbol() {
                    Some(_) => format!("{} ({then})", written(0)),
                    None => return (format!("lr([{}])_({then})", written(0)), Binding::Power),
                }
            }
            (Func::Pi | Func::E, _) => name.into(),
            (Func::Exp, true) if arguments[0].size() <= 12 && !written(0).contains("frac") => {
                return (self.power("e", &arguments[0]), Binding::Power);
            }
            // It is open to the right, so it needs brackets beside anything else.
            (Func::If, true) => {
                return (
                    format!(
                        "lr(\\{{ mat(delim: #none, align: #left, column-gap: #0.8em, {}, \"if \" {}; {}, \"otherwise\"))",
                        written(1),
                        written(0),
                        written(2)
                    ),
                    Binding::Or,
                );
            }
            (Func::Sign | Func::Asin | Func::Acos | Func::Atan, true) => {
                format!("op(\"{name}\")({})", written(0))
            }
            (Func::Min | Func::Max, true) => {
                let (mut first, mut all) = (&arguments[0], vec![written(1)]);
                while let Node::Call(inner, pair) = first.node()
                    && *inner == func
                {
                    all.insert(0, self.write(&pair[1]).0);
                    first = &pair[0];
                }
                format!("{name}({}, {})", self.write(first).0, all.join(", "))
            }
            _ => format!(
                "{name}({})",
                (0..arguments.len()).map(written).collect::<Vec<_>>().join(", ")
            ),
        };
        (text, Binding::Atom)
    }
}

fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// `1/924` as `(1, 924)`; a number that reads well as a decimal is over 1.
fn as_ratio(value: f64) -> (f64, f64) {
    let is_near = |other: f64| (other - value).abs() <= 4.0 * f64::EPSILON * value;
    if !value.is_finite() || is_near(rounded(value, 9)) {
        return (value, 1.0);
    }
    // The convergents of the continued fraction.
    let (mut previous, mut current, mut rest) = ((0.0, 1.0), (1.0, 0.0), value);
    while current.0 * current.1 < 1e9 && rest.is_finite() {
        let whole = rest.floor();
        (previous, current) =
            (current, (whole * current.0 + previous.0, whole * current.1 + previous.1));
        if current.0 * current.1 < 1e9 && is_near(current.0 / current.1) {
            return current;
        }
        rest = 1.0 / (rest - whole);
    }
    (value, 1.0)
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// Shared parts can make a tree far longer written out than in memory.
        const LONGEST: usize = 100_000;
        if self.size() > LONGEST {
            f.write_str("…")
        } else {
            f.write_str(&Writer { notation: None, is_flat: false }.write(self).0)
        }
    }
}
