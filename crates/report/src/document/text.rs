//! Words mixed with mathematics. Words are never markup, wherever they are shown.

use std::collections::HashMap;

use epifolio_models::internal::Name;
use epifolio_models::{Expr, Model};
use epifolio_study::scope::Query;
use epifolio_words::{Language, Message, Part, digits};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Text(pub(crate) Vec<Piece>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    /// Our own words, as an id with arguments.
    Said(&'static str, Vec<(&'static str, Text)>),
    /// A warning, or the grounds of a verdict.
    Message(Message),
    /// Punctuation and digits.
    Words(String),
    /// A user's words, which are shown as they are.
    Verbatim(String),
    Math(Expr),
    Number(f64),
}

pub(crate) enum Spelt {
    Words(String),
    Math(Expr),
    Number(f64),
}

/// Joins signs, expressions, numbers and other texts.
macro_rules! text {
    ($($part:expr),* $(,)?) => {
        $crate::document::Text([$($crate::document::Text::from($part).0),*].concat())
    };
}
pub(crate) use text;

/// `say!("id", name, time = 2.5)`: our own words, with whatever [`text!`] takes as arguments.
macro_rules! say {
    ($id:literal $(, $name:ident $(= $value:expr)?)* $(,)?) => {
        $crate::document::Text(vec![$crate::document::Piece::Said($id, vec![$(
            (stringify!($name), $crate::document::Text::from(epifolio_words::message!(@value $name $($value)?)))
        ),*])])
    };
}
pub(crate) use say;

/// `2.5%`.
pub(crate) fn percent(share: f64) -> Text {
    say!("percent", share = share.to_string())
}

impl From<&Message> for Text {
    fn from(message: &Message) -> Self {
        Self(vec![Piece::Message(message.clone())])
    }
}

impl From<usize> for Text {
    fn from(count: usize) -> Self {
        count.to_string().into()
    }
}

impl From<&str> for Text {
    fn from(words: &str) -> Self {
        words.to_string().into()
    }
}

impl From<String> for Text {
    fn from(words: String) -> Self {
        Self(vec![Piece::Words(words)])
    }
}

impl From<&Expr> for Text {
    fn from(expr: &Expr) -> Self {
        Self(vec![Piece::Math(expr.clone())])
    }
}

impl From<f64> for Text {
    fn from(number: f64) -> Self {
        Self(vec![Piece::Number(number)])
    }
}

impl From<&Text> for Text {
    fn from(text: &Text) -> Self {
        text.clone()
    }
}

impl Text {
    pub(crate) fn verbatim(words: impl Into<String>) -> Self {
        Self(vec![Piece::Verbatim(words.into())])
    }

    /// A user's words at the start of a label. A plain first word gets a capital; `mRNA` does not.
    pub(crate) fn opening(words: &str) -> Self {
        let first = words.split(' ').next().unwrap_or_default();
        let mut words = words.to_string();
        if first.len() > 1 && first.chars().all(|c| c.is_ascii_lowercase()) {
            words[..1].make_ascii_uppercase();
        }
        Self::verbatim(words)
    }

    pub(crate) fn name(name: &str) -> Self {
        Self::from(&Expr::symbol(name))
    }

    /// A parameter, or a compartment's initial value.
    pub(crate) fn input(model: &Model, input: usize) -> Self {
        let name = Self::name(model.input_name(input));
        if input < model.parameters().len() { name } else { text![name, "(0)"] }
    }

    /// `α = 0.6, γ = 0.3`.
    pub(crate) fn point(model: &Model, point: &[(usize, f64)]) -> Self {
        let setting = |(name, is_start, value): (String, bool, f64)| {
            let name = Self::name(&name);
            text![if is_start { text![name, "(0)"] } else { name }, " = ", value]
        };
        Self::join(model.gathered(point).into_iter().map(setting), ", ")
    }

    /// A query, without the experiments' names unless two have a result of the same name.
    pub(crate) fn query(query: &Query) -> Self {
        let mut owners = HashMap::new();
        let is_clear = query
            .references
            .iter()
            .all(|to| *owners.entry(&to.path).or_insert(to.experiment) == to.experiment);
        let shorten = |name: &str| {
            query
                .references
                .iter()
                .find(|to| &*to.symbol == name && is_clear)
                .map(|to| Expr::symbol(to.path.as_str()))
        };
        Self::from(&query.shown.substitute(shorten))
    }

    /// A message in a language, in which backticks hold names and expressions.
    fn message(message: &str) -> Self {
        let part = |(index, part): (usize, &str)| match part.parse::<Expr>() {
            _ if index % 2 == 0 => Self::prose(part),
            Ok(expr) => Self::from(&expr),
            Err(_) => Self::verbatim(part),
        };
        Self(
            message.replace("->", "→").split('`').enumerate().flat_map(|one| part(one).0).collect(),
        )
    }

    /// Words, with `R0`, `1e-7` and the name in `beta = 0.3` as mathematics.
    fn prose(mut rest: &str) -> Self {
        let is_inner = |c: char| c.is_alphanumeric() || "_.-".contains(c);
        let mut text = Self::default();
        while let Some(first) = rest.chars().next() {
            let run = rest.split(|c| !is_inner(c)).next().unwrap_or_default().trim_end_matches('.');
            let (word, after) = rest.split_at(run.len().max(first.len_utf8()));
            let is_set = after.trim_start_matches("(0)").starts_with(" = ");
            text.0.push(match word.parse::<f64>() {
                Ok(number) if word.contains('e') => Piece::Math(Expr::number(number)),
                Ok(_) => Piece::Words(word.replace('-', "−")),
                Err(_) if is_set || word == "R0" => Piece::Math(Expr::symbol(word)),
                Err(_) => Piece::Words(word.into()),
            });
            rest = after;
        }
        text.merged()
    }

    /// With neighbouring words as one piece.
    fn merged(mut self) -> Self {
        self.0.dedup_by(|next, last| match (last, next) {
            (Piece::Words(last), Piece::Words(next)) => {
                last.push_str(next);
                true
            }
            _ => false,
        });
        self
    }

    pub(crate) fn join(parts: impl IntoIterator<Item = Text>, separator: &str) -> Self {
        let parts: Vec<Vec<Piece>> =
            parts.into_iter().map(|part| part.0).filter(|pieces| !pieces.is_empty()).collect();
        Self(parts.join(&Piece::Words(separator.into())))
    }

    /// `a and b and c`.
    pub(crate) fn all(parts: impl IntoIterator<Item = Text>) -> Self {
        parts.into_iter().reduce(|some, last| say!("and", some, last)).unwrap_or_default()
    }

    /// The text as it reads in a language: words, mathematics and numbers, and nothing else.
    pub(crate) fn spelt(&self, language: Language) -> Vec<Spelt> {
        let mut pieces = Vec::new();
        self.spell(language, &mut pieces);
        pieces
    }

    fn spell(&self, language: Language, pieces: &mut Vec<Spelt>) {
        let has_numbers = self.0.iter().any(|piece| match piece {
            Piece::Words(digits) => digits.ends_with(|c: char| c.is_ascii_digit()),
            other => matches!(other, Piece::Number(_)),
        });
        for piece in &self.0 {
            match piece {
                Piece::Said(id, arguments) => {
                    for part in crate::CATALOGUE.parts(id, language) {
                        match part {
                            Part::Words(words) => pieces.push(Spelt::Words(words.into())),
                            Part::Argument(name) => arguments
                                .iter()
                                .filter(|one| one.0 == name)
                                .for_each(|one| one.1.spell(language, pieces)),
                        }
                    }
                }
                Piece::Message(message) => {
                    Self::message(&message.in_language(language)).spell(Language::English, pieces)
                }
                // A decimal comma leaves only the semicolon to part a list of numbers.
                Piece::Words(signs)
                    if signs == ", " && has_numbers && language.has_decimal_comma() =>
                {
                    pieces.push(Spelt::Words("; ".into()))
                }
                Piece::Words(signs) => {
                    pieces.push(Spelt::Words(Message::from(signs.as_str()).in_language(language)))
                }
                Piece::Verbatim(words) => pieces.push(Spelt::Words(words.clone())),
                Piece::Math(expr) => pieces.push(Spelt::Math(expr.clone())),
                Piece::Number(number) => pieces.push(Spelt::Number(*number)),
            }
        }
    }

    /// Whether it is a formula of more lines than anyone would read in a table.
    pub(crate) fn is_too_long_for_a_cell(&self) -> bool {
        matches!(&self.0[..], [Piece::Math(expr)] if expr.length() > 60)
    }

    /// The names in its mathematics.
    pub(crate) fn names(&self) -> Vec<Name> {
        let pieces = self.spelt(Language::English).into_iter();
        pieces
            .flat_map(
                |piece| if let Spelt::Math(expr) = piece { expr.symbols() } else { Vec::new() },
            )
            .collect()
    }

    /// In English, and with formulas as a study file has them.
    pub(crate) fn plain(&self) -> String {
        let write = |piece: Spelt| match piece {
            Spelt::Words(words) => words,
            Spelt::Math(expr) => expr.to_string(),
            Spelt::Number(number) => digits(number, 6),
        };
        self.spelt(Language::English).into_iter().map(write).collect()
    }
}
