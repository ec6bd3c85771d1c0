//! Text in a figure, with italics, subscripts and superscripts.
//!
//! plotters escapes all text, so styles travel through it as private characters, which are turned
//! into SVG spans afterwards. Those characters are removed from everything that a user wrote.

use epifolio_models::Expr;
use epifolio_models::internal::{Notation, is_name};
use epifolio_words::{Language, digits};

use crate::document::{Spelt, Text};

const ITALIC: char = '\u{e000}';
const BELOW: char = '\u{e001}';
const ABOVE: char = '\u{e002}';
const GREEK: char = '\u{e003}';
const END: char = '\u{e004}';

/// Longer text is cut short.
const MAX_LENGTH: usize = 90;

#[derive(Clone, Debug, Default)]
pub(super) struct Label(pub(super) String);

/// How symbols and numbers are written.
#[derive(Clone, Copy)]
pub(crate) struct Lettering<'a> {
    pub(crate) notation: &'a Notation,
    pub(crate) language: Language,
}

impl Lettering<'_> {
    /// A label that is one number, with the decimal mark in force.
    pub(super) fn marked(self, number: Label) -> Label {
        if self.language.has_decimal_comma() { Label(number.0.replace('.', ",")) } else { number }
    }
}

fn clean(words: &str) -> String {
    let is_allowed = |c: &char| {
        !c.is_control() && !(ITALIC..=END).contains(c) && !matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    let kept: String = words.chars().filter(is_allowed).take(MAX_LENGTH).collect();
    if words.chars().count() > MAX_LENGTH { kept + "…" } else { kept }
}

fn name(name: &str, notation: &Notation) -> String {
    let (words, symbol) = notation.parts(name);
    let base = match symbol.base.chars().next().filter(|_| symbol.is_letter()) {
        // Greek as in the equations: capitals upright, and the rest from the mathematical font.
        Some(letter @ 'α'..='ω') => {
            let italic = char::from_u32(letter as u32 - 'α' as u32 + '𝛼' as u32).unwrap_or(letter);
            format!("{GREEK}{italic}{END}")
        }
        Some('Α'..='Ω') | None => clean(&symbol.base),
        Some(letter) => format!("{ITALIC}{letter}{END}"),
    };
    let base = match (symbol.accent, base.strip_suffix(END)) {
        (Some(accent), Some(open)) => format!("{open}{accent}{END}"),
        (accent, _) => base + &String::from_iter(accent),
    };
    let script = |side: char, text: &str| {
        if text.is_empty() { String::new() } else { format!("{side}{}{END}", clean(text)) }
    };
    [clean(&words), base, script(BELOW, &symbol.subscript), script(ABOVE, &symbol.superscript)]
        .concat()
}

fn math(expr: &Expr, lettering: Lettering<'_>) -> String {
    if let Some(symbol) = expr.as_symbol().filter(|symbol| symbol.contains('[')) {
        return name(symbol, lettering.notation);
    }
    let written = clean(&expr.to_string())
        .replace("<=", "≤")
        .replace(">=", "≥")
        .replace("==", "=")
        .replace('*', "·")
        .replace('-', "−");
    let symbols = expr.symbols();
    let mut label = String::new();
    for piece in written.split_inclusive(|c: char| !(c.is_alphanumeric() || "_.".contains(c))) {
        let word = piece.trim_end_matches(|c: char| !(c.is_alphanumeric() || "_.".contains(c)));
        let is_symbol =
            symbols.iter().any(|symbol| &**symbol == word) || (is_name(word) && word.len() == 1);
        label += &match is_symbol {
            true => name(word, lettering.notation),
            false => lettering.marked(Label(word.into())).0,
        };
        label += match &piece[word.len()..] {
            "," if lettering.language.has_decimal_comma() => ";",
            sign => sign,
        };
    }
    label
}

impl Label {
    pub(super) fn of(text: &Text, lettering: Lettering<'_>) -> Self {
        let write = |piece: &Spelt| match piece {
            Spelt::Words(words) => clean(words),
            Spelt::Math(expr) => math(expr, lettering),
            Spelt::Number(number) => {
                let written = digits(*number, 6);
                let (mantissa, exponent) = written.split_once('e').unwrap_or((&written, "0"));
                lettering.marked(Self::number(mantissa, exponent.parse().unwrap_or(0))).0
            }
        };
        Self(text.spelt(lettering.language).iter().map(write).collect())
    }

    /// Digits times a power of ten. As in the tables, five whole digits or more stand in threes.
    pub(super) fn number(mantissa: &str, exponent: i32) -> Self {
        let mut text = mantissa.to_string();
        let (start, end) =
            (usize::from(text.starts_with('-')), text.find('.').unwrap_or(text.len()));
        if end - start > 4 {
            (start + 1..end - 2).rev().step_by(3).for_each(|at| text.insert(at, '\u{a0}'));
        }
        let text = match mantissa {
            _ if exponent == 0 => text,
            "1" => format!("10{ABOVE}{exponent}{END}"),
            _ => format!("{text}×10{ABOVE}{exponent}{END}"),
        };
        Self(text.replace('-', "−"))
    }

    pub(super) fn scientific(value: f64) -> Self {
        let written = format!("{value:.9e}");
        let (mantissa, exponent) = written.split_once('e').unwrap_or((&written, "0"));
        Self::number(
            mantissa.trim_end_matches('0').trim_end_matches('.'),
            exponent.parse().unwrap_or(0),
        )
    }

    /// The label on one line, or on two of about one length if it is wider than `room`.
    pub(super) fn lines(self, room: f64) -> Vec<Self> {
        if self.width() <= room {
            return Vec::from_iter((!self.0.is_empty()).then_some(self));
        }
        let is_outside_styles = |at: &usize| {
            let last_mark = self.0[..*at].chars().rfind(|c| (ITALIC..=END).contains(c));
            last_mark.is_none_or(|mark| mark == END)
        };
        let breaks =
            self.0.match_indices([' ', '_']).map(|(at, _)| at + 1).filter(is_outside_styles);
        let halves =
            breaks.map(|at| [&self.0[..at], &self.0[at..]].map(|half| Self(half.trim().into())));
        let width = |pair: &[Self; 2]| pair[0].width().max(pair[1].width());
        halves
            .min_by(|a, b| width(a).total_cmp(&width(b)))
            .map_or_else(|| vec![self.clone()], Vec::from)
    }

    /// Without its styles.
    pub(super) fn plain(&self) -> String {
        let letter = |c: char| match c {
            '𝛼'..='𝜔' => char::from_u32(c as u32 - '𝛼' as u32 + 'α' as u32),
            ABOVE => Some('^'),
            BELOW => Some('_'),
            _ => (!(ITALIC..=END).contains(&c)).then_some(c),
        };
        self.0.chars().filter_map(letter).collect()
    }

    /// About how wide it is, in units of the font's size.
    pub(super) fn width(&self) -> f64 {
        let width = |c: char| match c {
            ITALIC | GREEK | END | '\u{300}'..='\u{36f}' => 0.0,
            BELOW | ABOVE => -0.1,
            '.' | ',' | ' ' | '\u{a0}' | 'i' | 'l' | 'j' | '(' | ')' | 't' | 'f' | 'r' => 0.34,
            c if c.is_uppercase() || "m=−×<>≤≥%w_".contains(c) => 0.78,
            _ => 0.52,
        };
        self.0.chars().map(width).sum()
    }
}

/// Turns the style characters in a finished drawing into spans.
pub(super) fn apply_styles(svg: &str, font_size: f64) -> String {
    let script = |shift: f64| {
        format!(
            "<tspan font-size=\"{:.0}\" baseline-shift=\"{:.0}\">",
            0.72 * font_size,
            shift * font_size
        )
    };
    svg.replace(ITALIC, "<tspan font-style=\"italic\">")
        .replace(GREEK, "<tspan font-family=\"New Computer Modern Math, serif\">")
        .replace(BELOW, &script(-0.2))
        .replace(ABOVE, &script(0.4))
        .replace(END, "</tspan>")
}
