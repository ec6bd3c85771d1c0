//! Results as people see them: text, tables and figures, in a form that any medium can render.

mod dates;
mod figure;
mod table;

mod text;

use epifolio_models::{Expr, Model};
use epifolio_study::error::Error;
pub use figure::Svg;
#[cfg(feature = "pdf")]
pub(crate) use figure::{Drawing, Probes};
pub(crate) use figure::{Figure, Layer, Panel};
pub(crate) use table::{Entry, Table};

pub(crate) use text::{Piece, Spelt, Text, percent, say, text};

/// All that is said of one experiment. The terminal, a notebook and the PDF each lay this out.
pub(crate) struct Section {
    pub(crate) name: String,
    /// The author's own, if there is one.
    pub(crate) title: Option<String>,
    /// The name of its kind.
    pub(crate) heading: Text,
    pub(crate) about: Option<String>,
    /// The values that it was given.
    pub(crate) set: Text,
    pub(crate) body: Presentation,
    /// The tables that are only saved.
    pub(crate) exports: Vec<Table>,
    pub(crate) warnings: Vec<Text>,
    pub(crate) failure: Option<Error>,
    /// The paragraphs of the methods section that apply.
    pub(crate) methods: Vec<&'static str>,
}

/// Words, equations, tables and a figure.
#[derive(Clone, Default)]
pub(crate) struct Presentation {
    /// What was done, and how to read it.
    pub(crate) notes: Vec<Text>,
    pub(crate) equations: Vec<Equation>,
    /// The main one first.
    pub(crate) tables: Vec<Table>,
    pub(crate) figure: Option<Figure>,
}

/// A derived formula, and the name by which a chapter asks for it.
#[derive(Clone)]
pub(crate) struct Equation {
    pub(crate) name: String,
    pub(crate) left: Expr,
    /// Whether the left side is the time derivative of `left`.
    pub(crate) is_rate: bool,
    pub(crate) right: Expr,
}

impl Equation {
    pub(crate) fn new(name: impl Into<String>, left: &str, right: Expr) -> Self {
        Self { name: name.into(), left: Expr::symbol(left), is_rate: false, right }
    }

    /// A line cannot break inside a fraction or a root, so the long sums there get names and lines of their own.
    pub(crate) fn in_steps(self, model: &Model) -> Vec<Self> {
        const LONGEST_WHOLE: usize = 45;
        const LONGEST_PART: usize = 20;
        fn shortened(expr: &Expr, name: &mut impl FnMut(Expr) -> Expr) -> Expr {
            if expr.length() <= LONGEST_PART {
                return expr.clone();
            }
            let part = |child| match shortened(child, name) {
                sum if sum.terms().len() > 1 && sum.length() > LONGEST_PART => name(sum),
                other => other,
            };
            expr.with_children(expr.children().iter().map(part).collect())
        }
        if self.right.length() <= LONGEST_WHOLE {
            return vec![self];
        }
        let is_taken = |letter: &&str| {
            (1..10)
                .flat_map(|k| [format!("{letter}{k}"), format!("{letter}_{k}")])
                .any(|name| model.meaning(&name).is_ok())
        };
        let letter =
            ["Q", "P", "Z", "Phi", "Psi", "Xi"].into_iter().find(|letter| !is_taken(letter));
        let Some(letter) = letter else { return vec![self] };
        let mut steps: Vec<Self> = Vec::new();
        let right = shortened(&self.right, &mut |sum| {
            let k = steps.iter().position(|step| step.right == sum).unwrap_or_else(|| {
                steps.push(Self::new(&self.name, &format!("{letter}_{}", steps.len() + 1), sum));
                steps.len() - 1
            });
            steps[k].left.clone()
        });
        [Self { right, ..self }].into_iter().chain(steps).collect()
    }
}
