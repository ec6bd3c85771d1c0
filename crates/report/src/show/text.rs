//! Words mixed with mathematics. Words are never markup, wherever they are shown.

use epifolio_models::{Expr, Model};

use crate::study::Query;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Text(pub(crate) Vec<Piece>);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    /// Our own words, in English. A report in another language translates them.
    Words(String),
    /// A user's words, which are shown as they are.
    Verbatim(String),
    Math(Expr),
    Number(f64),
}

/// Joins words, expressions, numbers and other texts.
macro_rules! text {
    ($($part:expr),* $(,)?) => {
        $crate::show::Text([$($crate::show::Text::from($part).0),*].concat())
    };
}
pub(crate) use text;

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
        Self::join(
            point.iter().map(|&(input, value)| text![Self::input(model, input), " = ", value]),
            ", ",
        )
    }

    /// A query, without the experiment's name if it asks only one.
    pub(crate) fn query(query: &Query) -> Self {
        let asks_one =
            query.references.windows(2).all(|pair| pair[0].experiment == pair[1].experiment);
        let shorten = |name: &str| {
            query
                .references
                .iter()
                .find(|to| &*to.symbol == name && asks_one)
                .map(|to| Expr::symbol(to.path.as_str()))
        };
        Self::from(&query.shown.substitute(shorten))
    }

    /// One of our own messages, in which backticks hold names and expressions.
    pub(crate) fn message(message: &str) -> Self {
        let piece = |(index, part): (usize, &str)| match part.parse() {
            Ok(expr) if index % 2 == 1 => Piece::Math(expr),
            _ if index % 2 == 1 => Piece::Verbatim(part.replace("->", "→")),
            _ => Piece::Words(part.replace("->", "→").replace(" -", " −")),
        };
        Self(message.split('`').enumerate().map(piece).collect())
    }

    pub(crate) fn join(parts: impl IntoIterator<Item = Text>, separator: &str) -> Self {
        let parts: Vec<Vec<Piece>> =
            parts.into_iter().map(|part| part.0).filter(|pieces| !pieces.is_empty()).collect();
        Self(parts.join(&Piece::Words(separator.into())))
    }

    pub(crate) fn plain(&self) -> String {
        let write = |piece: &Piece| match piece {
            Piece::Words(words) | Piece::Verbatim(words) => words.clone(),
            Piece::Math(expr) => expr.to_string(),
            Piece::Number(number) => digits(*number, 6),
        };
        self.0.iter().map(write).collect()
    }
}

/// A number to at most `count` significant digits, with an exponent if it is very large or small.
pub(crate) fn digits(value: f64, count: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", count - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}
