//! The points at which a formula is compared, as contexts to solve in.

use std::collections::HashMap;

use epifolio_analysis::identity::{Open, Reach, Space};
use epifolio_models::Expr;

use super::derived::{is_symbolic, with_results_written_out};
use crate::error::Result;
use crate::kinds::Context;
use crate::scope::{Query, Reference};
use crate::solve::Precision;
use crate::value::Value;

const DISEASE_FREE: &str = "disease_free";
/// A model with more compartments takes too long to solve at every far point.
const LARGE: usize = 64;
/// So does an experiment that takes more solutions of others.
const MOST_WORK: f64 = 20.0;

#[derive(Clone)]
pub(super) struct Point<'a> {
    pub(super) context: Context<'a>,
    /// The point of the grid that it was moved from.
    cell: &'a Context<'a>,
    /// The values of the symbols that a derived formula leaves open.
    pub(super) open: HashMap<String, f64>,
    /// The value of each variable of its region.
    pub(super) values: Vec<f64>,
    pub(super) origin: Origin,
}

/// How a point was chosen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    Near,
    Branch,
    Far,
}

/// What the model can reach from one point of an experiment's grid.
pub(super) struct Region<'a> {
    pub(super) cell: &'a Context<'a>,
    pub(super) space: Space<'a>,
    /// The inputs that vary. What the experiment sets stays, since a printed formula may assume it.
    pub(super) free: Vec<usize>,
    /// Both sides, as far as they can be written in terms of the parameters.
    formulas: Vec<Expr>,
    reach: Reach,
}

impl Point<'_> {
    /// Whether a compartment is empty even without disease, although it is not at the study's values.
    pub(super) fn has_died_out(&self, query: &Query) -> bool {
        let state = |context: &Context<'_>, to: &Reference| {
            let of = |other: &Context<'_>| Ok(other.solve()?.results.get(DISEASE_FREE));
            context.ask(to.experiment, &[DISEASE_FREE], of).unwrap_or_default()
        };
        let has_state = |to: &&Reference| {
            let outline = &self.cell.plan().experiments[to.experiment].outline;
            outline.iter().any(|path| path.starts_with(DISEASE_FREE))
        };
        query.references.iter().filter(has_state).any(|to| {
            let (usual, here) = (state(self.cell, to), state(&self.context, to));
            let is_gone = |(path, value): &(String, &Value)| {
                matches!(value, Value::Number(count) if *count > 0.0)
                    && here.get(path) == 0.0.into()
            };
            usual.leaves("").iter().any(is_gone)
        })
    }

    /// The same values, at another point of the grid.
    pub(super) fn moved_to<'b>(&self, cell: &'b Context<'b>) -> Point<'b> {
        let (open, values) = (self.open.clone(), self.values.clone());
        Point { context: cell.clone(), cell, open, values, origin: self.origin }
    }
}

impl<'a> Region<'a> {
    pub(super) fn new(cell: &'a Context<'a>, derived: &Query, printed: &Query) -> Self {
        let (model, kind) =
            (cell.model(), cell.kind().unwrap_or_else(|_| cell.experiment().kind.clone()));
        let (open, is_head_count) = (kind.free_symbols(), cell.head_counts());
        let is_free = |input: &usize| {
            !cell.is_set(*input)
                && model.input_expr(*input).symbols().is_empty()
                && !open.iter().any(|name| &**name == model.input_name(*input))
                && !is_head_count[*input]
        };
        let free: Vec<usize> = (0..model.parameters().len()).filter(is_free).collect();
        let open =
            open.iter().map(|name| Open { name: name.clone(), range: kind.free_range(cell, name) });
        let formulas = [printed, derived].map(|side| with_results_written_out(cell, side)).to_vec();
        let space = Space::new(model, &cell.values, &free, &open.collect::<Vec<_>>(), &formulas);

        let costly = [derived, printed].into_iter().flat_map(|side| &side.references);
        let costly = costly.filter(|to| !is_symbolic(cell, to));
        let reach = costly.map(|to| {
            let experiment = &cell.plan().experiments[to.experiment];
            let is_quick = model.compartments().len() <= LARGE && experiment.work <= MOST_WORK;
            match experiment.precision {
                Precision::Rounding if is_quick => Reach::Everywhere,
                Precision::Rounding | Precision::Tolerance => Reach::Far,
                Precision::Stated | Precision::Sampled => Reach::Near,
            }
        });
        let reach = reach.min().unwrap_or(Reach::Everywhere);
        Self { cell, space, free, formulas, reach }
    }

    pub(super) fn at(&self, values: Vec<f64>, origin: Origin) -> Result<Point<'a>> {
        let changes = self.free.iter().copied().zip(values.iter().copied());
        let changes: Vec<_> =
            changes.filter(|&(input, value)| value != self.cell.values.inputs()[input]).collect();
        let open = self.space.names().map(ToString::to_string).zip(values.iter().copied());
        let open = open.skip(self.free.len()).collect();
        Ok(Point { context: self.cell.with(&changes)?, cell: self.cell, open, values, origin })
    }

    pub(super) fn usual(&self) -> Result<Point<'a>> {
        self.at(self.space.usual.clone(), Origin::Near)
    }

    pub(super) fn near(&self, index: usize) -> Option<Result<Point<'a>>> {
        Some(self.at(self.space.near(index)?, Origin::Near))
    }

    /// The points on each branch, and this region's turn at the far points that `count` share.
    pub(super) fn beyond(&self, turn: usize, count: usize) -> Vec<Result<Point<'a>>> {
        let reach = if turn == 0 { self.reach } else { self.reach.min(Reach::Far) };
        let far = self.space.far(self.reach).into_iter().skip(turn).step_by(count);
        let sought = self.space.on_branches(&self.formulas, reach).into_iter();
        let sought = sought.map(|values| self.at(values, Origin::Branch));
        sought.chain(far.map(|values| self.at(values, Origin::Far))).collect()
    }
}
