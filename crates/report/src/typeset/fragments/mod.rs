//! Equations, tables and numbers as pieces of LaTeX, for a manuscript to input.

mod characters;

use std::fmt::Write;

use epifolio_models::Expr;
use epifolio_models::internal::Notation;
use epifolio_study::claims::Verdict;
use epifolio_study::value::Value;
use epifolio_words::{Language, digits};

use super::claims::{Stated, Statement};
use crate::document::{Entry, Equation, Spelt, Table, Text, say};
use crate::latex::Latex;

const PACKAGES: &str = r"\usepackage{amsmath,booktabs,graphicx,longtable}";
/// What fits on a page.
const MOST_ROWS: usize = 45;
/// About how many names and numbers fit on a line of an equation, and how many lines on a page.
const LINE_LENGTH: usize = 24;
const MOST_LINES: usize = 20;
/// A longer list gives no macros, and a study no more than so many.
const LONGEST_LIST: usize = 50;
const MOST_MACROS: usize = 10_000;

#[derive(Clone, Copy)]
pub(super) struct Fragments<'a> {
    pub(super) notation: &'a Notation,
    pub(super) language: Language,
}

/// Shrinks what is wider than `room`.
fn fitted(body: &str, room: &str) -> String {
    format!(
        "\\sbox0{{{body}}}%\n\\ifdim\\wd0>{room}\\resizebox{{{room}}}{{!}}{{\\usebox0}}\\else\\usebox0\\fi\n"
    )
}

fn label(sort: &str, name: &str) -> String {
    let safe = |c: char| {
        if c.is_ascii_alphanumeric() || "+-.:_".contains(c) {
            c.to_string()
        } else {
            format!("u{:x}", u32::from(c))
        }
    };
    format!("\\label{{{sort}:{}}}", name.chars().map(safe).collect::<String>())
}

/// A document that shows all the fragments, and so which packages they need.
pub(super) fn document(pieces: &str) -> String {
    let head = "\\documentclass[a4paper]{article}\n\\usepackage[T1]{fontenc}\n\\usepackage{lmodern}\n\\usepackage[margin=25mm]{geometry}";
    // With no text between them, more tables would wait for a place than LaTeX can hold.
    let fixed = r"\makeatletter\renewenvironment{table}[1][]{\par\bigskip\noindent\minipage{\linewidth}\def\@captype{table}}{\endminipage\par\bigskip}\makeatother";
    format!("{head}\n{PACKAGES}\n{fixed}\n\\begin{{document}}\n{pieces}\\end{{document}}\n")
}

impl Fragments<'_> {
    fn marked(&self, source: &str) -> String {
        let is_digit = |at: usize| source.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
        let is_mark = |at: usize| {
            self.language.has_decimal_comma() && at > 0 && is_digit(at - 1) && is_digit(at + 1)
        };
        source
            .char_indices()
            .map(|(at, c)| if c == '.' && is_mark(at) { "{,}".into() } else { c.to_string() })
            .collect()
    }

    fn math(&self, expr: &Expr) -> String {
        self.marked(&characters::mathematics(&Latex(self.notation).expr(expr)))
    }

    /// The whole part and the rest, as mathematics. The whole part is not rounded.
    fn number(&self, value: f64, count: usize) -> [String; 2] {
        let whole_digits = format!("{:.0}", value.abs()).len();
        let written =
            digits(value, if whole_digits <= 9 { count.max(whole_digits) } else { count });
        let (mantissa, exponent) = written.split_once('e').unwrap_or((&written, ""));
        let (whole, fraction) = mantissa.split_at(mantissa.find('.').unwrap_or(mantissa.len()));
        let mark = if self.language.has_decimal_comma() { "{,}" } else { "." };
        let power = (!exponent.is_empty()).then(|| format!(r"{{}}\times 10^{{{exponent}}}"));
        [whole.into(), fraction.replace('.', mark) + &power.unwrap_or_default()]
    }

    fn text(&self, text: &Text) -> String {
        let piece = |piece: &Spelt| match piece {
            Spelt::Words(words) => characters::text(words),
            Spelt::Math(expr) => format!(r"\({}\)", self.math(expr)),
            Spelt::Number(value) => format!(r"\({}\)", self.number(*value, 6).concat()),
        };
        text.spelt(self.language).iter().map(piece).collect()
    }

    /// The lines of one equation, which breaks between terms.
    fn lines(&self, equation: &Equation) -> Vec<String> {
        let left = self.math(&equation.left);
        let left = if equation.is_rate {
            format!(r"\frac{{\mathrm{{d}}{left}}}{{\mathrm{{d}}t}}")
        } else {
            left
        };
        let (mut lines, mut used) = (vec![format!("{left} &=")], 0);
        for (k, term) in equation.right.terms().iter().enumerate() {
            if k > 0 && used + term.length() > LINE_LENGTH {
                lines.push(r"&\quad".into());
                used = 0;
            }
            let (sign, last) =
                (if k == 0 || term.has_minus_sign() { "" } else { "+ " }, lines.len() - 1);
            let _ = write!(lines[last], " {sign}{}", self.math(term));
            used += term.length();
        }
        lines
    }

    /// Equations aligned at their equals signs, under one number for each page.
    pub(super) fn equations(&self, name: &str, equations: &[Equation]) -> String {
        let lines: Vec<String> =
            equations.iter().flat_map(|equation| self.lines(equation)).collect();
        let page = |(k, lines): (usize, &[String])| {
            let body = format!("$\\begin{{aligned}}\n{}\n\\end{{aligned}}$", lines.join(" \\\\\n"));
            let label = if k == 0 { label("eq", name) } else { String::new() };
            format!(
                "\\begin{{equation}}{label}\n{}\\end{{equation}}\n",
                fitted(&body, r"0.9\linewidth")
            )
        };
        lines.chunks(MOST_LINES).enumerate().map(page).collect()
    }

    /// `count` is the number of digits, and `file` holds any rows that do not fit.
    pub(super) fn table(&self, name: &str, table: &Table, count: usize, file: &str) -> String {
        let columns = 0..table.headers.len();
        // A column of numbers is two, which meet at the decimal mark.
        let spanning = |column: usize, body: String| {
            if table.is_numeric(column) {
                format!(r"\multicolumn{{2}}{{c}}{{{body}}}")
            } else {
                body
            }
        };
        let cell = |(column, entry): (usize, &Entry)| match entry {
            Entry::Blank => spanning(column, "--".into()),
            Entry::Text(text) if text.is_too_long_for_a_cell() => {
                self.text(&say!("see-file", file = Text::verbatim(file)))
            }
            Entry::Text(text) => self.text(text),
            Entry::Number(value) => {
                match self.number(*value, if column < table.keys { 6 } else { count }) {
                    [whole, rest] if !table.is_numeric(column) => format!("${whole}{rest}$"),
                    [whole, rest] if rest.is_empty() => format!("${whole}$ &"),
                    [whole, rest] => format!("${whole}$ & ${rest}$"),
                }
            }
        };
        let line = |cells: Vec<String>| cells.join(" & ") + " \\\\\n";
        let layout: String =
            columns.clone().map(|k| if table.is_numeric(k) { "r@{}l" } else { "l" }).collect();
        let head = line(columns.map(|k| spanning(k, self.text(&table.headers[k]))).collect());
        let rows: String = table
            .rows(MOST_ROWS)
            .iter()
            .map(|row| line(row.iter().enumerate().map(cell).collect()))
            .collect();
        let more = table.height().checked_sub(MOST_ROWS).filter(|more| *more > 0);
        let more = more.map(|count| say!("more-rows", count, file = Text::verbatim(file)));
        let caption = self.text(&Text::join([table.caption.clone()].into_iter().chain(more), " "));
        let body = format!(
            "\\begin{{tabular}}{{{layout}}}\n\\toprule\n{head}\\midrule\n{rows}\\bottomrule\n\\end{{tabular}}"
        );
        let (label, body) = (label("tab", name), fitted(&body, r"\linewidth"));
        format!(
            "\\begin{{table}}[htbp]\n\\centering\n\\caption{{{caption}}}{label}\n\\smallskip\n{body}\\end{{table}}\n"
        )
    }

    fn claim(&self, claim: &Stated<'_>) -> String {
        let finding = claim.finding;
        let formula =
            |expr: &Expr| fitted(&format!(r"$\displaystyle {}$", self.math(expr)), r"\linewidth");
        let number = |(k, value): (usize, &f64)| {
            let is_percent = finding
                .printed
                .get(k % finding.printed.len().max(1))
                .is_some_and(|one| one.ends_with('%'));
            let shown =
                value.is_finite().then(|| self.number(*value, finding.digits.max(6)).concat());
            shown.map_or("--".into(), |shown| {
                format!("${shown}${}", if is_percent { r"\,\%" } else { "" })
            })
        };
        let evidence = || claim.evidence.as_ref().map_or(String::new(), |text| self.text(text));
        let (printed, computed) = match &claim.statement {
            Statement::Numbers => {
                let computed: Vec<String> =
                    finding.computed.iter().enumerate().map(number).collect();
                (
                    characters::text(&finding.printed.join("; ").replace('-', "−")),
                    computed.join("; "),
                )
            }
            Statement::Condition(sentence) => (self.text(sentence), evidence()),
            Statement::Formula(printed) => {
                (formula(printed), finding.derived.as_ref().map_or_else(evidence, formula))
            }
        };
        let verdict = match finding.verdict {
            Verdict::Reproduced => say!("verdict-reproduced"),
            Verdict::Differs => say!("verdict-differs"),
            Verdict::Unchecked => say!("verdict-unchecked"),
            _ => say!("verdict-failed"),
        };
        let subject = claim.says.map_or_else(|| self.text(&claim.of), characters::text);
        let cells =
            [characters::text(&finding.place), subject, printed, computed, self.text(&verdict)];
        let reason = finding.reason.as_deref().map(|reason| {
            format!(
                "& \\multicolumn{{4}}{{p{{0.8\\linewidth}}}}{{\\emph{{{}}}}} \\\\\n",
                characters::text(reason)
            )
        });
        let row = cells.map(|cell| format!("\\raggedright {cell}")).join(" & ");
        format!("{row} \\tabularnewline\n{}\\addlinespace\n", reason.unwrap_or_default())
    }

    pub(super) fn claims(&self, name: &str, claims: &[Stated<'_>]) -> String {
        let layout: String =
            [0.1, 0.2, 0.23, 0.23, 0.11].map(|share| format!(r"p{{{share}\linewidth}}")).concat();
        let head =
            [say!("where"), say!("claim"), say!("printed"), say!("computed"), say!("verdict")]
                .map(|word| self.text(&word))
                .join(" & ");
        let (caption, label) = (self.text(&say!("claims-caption")), label("tab", name));
        let rows: String = claims.iter().map(|claim| self.claim(claim)).collect();
        let top = format!("\\toprule\n{head} \\\\\n\\midrule\n");
        let start = format!(
            "\\caption{{{caption}}}{label} \\\\\n{top}\\endfirsthead\n{top}\\endhead\n\\bottomrule\n\\endfoot"
        );
        format!(
            "{{\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}\n\\begin{{longtable}}{{{layout}}}\n{start}\n{rows}\\end{{longtable}}}}\n"
        )
    }

    /// Defines `\epifolio{path}`, which sets a number for a sentence, and `\epifolioexact{path}`, which
    /// expands to all its digits. A path that is not there stops LaTeX.
    pub(super) fn macros(&self, prefix: &str, numbers: &Value) -> String {
        let mut all = String::from(include_str!("macros.tex"));
        let is_usable =
            |path: &str| path.chars().all(|c| c.is_alphanumeric() || " +-.:_[]".contains(c));
        let mut leaves = Vec::new();
        short_leaves(numbers, prefix, &mut leaves);
        for (path, value) in leaves.iter().filter(|leaf| is_usable(&leaf.0)).take(MOST_MACROS) {
            let _ = writeln!(
                all,
                r"\epifoliodefine{{{path}}}{{{}}}{{{value:?}}}%",
                self.number(*value, 4).concat()
            );
        }
        all
    }
}

/// The numbers with their paths, but for those in long lists.
fn short_leaves(value: &Value, path: &str, all: &mut Vec<(String, f64)>) {
    match value {
        Value::Number(number) => all.push((path.into(), *number)),
        Value::List(items) if items.len() <= LONGEST_LIST => {
            items
                .iter()
                .enumerate()
                .for_each(|(k, item)| short_leaves(item, &format!("{path}[{k}]"), all));
        }
        Value::Record(entries) => {
            let dot = if path.is_empty() || path.ends_with(':') { "" } else { "." };
            entries
                .iter()
                .for_each(|(key, item)| short_leaves(item, &format!("{path}{dot}{key}"), all));
        }
        _ => {}
    }
}
