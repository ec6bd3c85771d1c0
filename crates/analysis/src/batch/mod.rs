//! Results as functions of a few inputs, computed for a batch of points at a time.

mod machine;
mod runner;

use std::collections::HashMap;

use epifolio_models::internal::{Name, Program};
use epifolio_models::{Expr, Model, Values};
pub use epifolio_tape::lanes::LANES;
use epifolio_tape::lanes::Lanes;
use rayon::prelude::*;

use crate::progress::Task;
pub(crate) use machine::LaneMachine;
pub(crate) use runner::Runner;

/// Some results, as a function of the varied inputs.
pub trait Measure: Sync {
    /// A column for each result, from a column for each varied input. Only the first `count` lanes
    /// matter. A result that does not exist or cannot be computed is NaN.
    fn measure(&self, points: &[Lanes], count: usize) -> Vec<Lanes>;
}

/// A model's inputs when some are varied, some are set, and the rest follow their expressions.
pub struct Spread<'a> {
    model: &'a Model,
    set: Vec<(usize, f64)>,
    varied: &'a [usize],
    inputs: Program,
    /// What takes the place of a simulation's own tolerance.
    pub(crate) tolerance: Option<f64>,
}

impl<'a> Spread<'a> {
    /// `values` are those at any one point.
    pub fn new(model: &'a Model, values: &Values, varied: &'a [usize]) -> Self {
        let names: Vec<Name> = varied.iter().map(|&input| model.input_name(input).into()).collect();
        let mut set = values.pinned();
        set.retain(|(input, _)| !varied.contains(input));
        let mut known: HashMap<usize, Expr> =
            set.iter().map(|&(input, value)| (input, Expr::number(value))).collect();
        known.extend(varied.iter().copied().zip(names.iter().cloned().map(Expr::symbol)));
        let all: Vec<Expr> =
            (0..model.input_count()).map(|input| written_out(model, input, &mut known)).collect();
        Self { model, set, varied, inputs: Program::compile(&all, &[], &names), tolerance: None }
    }

    #[must_use]
    pub fn with_tolerance(self, tolerance: Option<f64>) -> Self {
        Self { tolerance, ..self }
    }

    pub fn model(&self) -> &'a Model {
        self.model
    }

    /// The parameters and then the initial values.
    pub(crate) fn inputs(&self, points: &[Lanes]) -> Vec<Lanes> {
        LaneMachine::evaluate(&self.inputs, points)
    }

    /// Whether an input is given a value, and so does not follow its expression.
    pub(crate) fn pins(&self, input: usize) -> bool {
        self.varied.contains(&input) || self.set.iter().any(|one| one.0 == input)
    }

    /// `None` if an input is undefined or an initial value is negative.
    pub(crate) fn values(&self, point: &[f64]) -> Option<Values> {
        let varied = self.varied.iter().copied().zip(point.iter().copied());
        self.model.values_from(&self.set.iter().copied().chain(varied).collect::<Vec<_>>()).ok()
    }

    /// A measure that solves one point at a time.
    pub fn one_by_one(self, width: usize, read: Reader<'a, Values>) -> Box<dyn Measure + 'a> {
        Box::new(OneByOne { width, read: Box::new(move |point| read(&self.values(point)?)) })
    }
}

fn written_out(model: &Model, input: usize, known: &mut HashMap<usize, Expr>) -> Expr {
    if let Some(expr) = known.get(&input) {
        return expr.clone();
    }
    let expr = model
        .input_expr(input)
        .substitute(|name| Some(written_out(model, model.input(name)?, known)));
    known.insert(input, expr.clone());
    expr
}

/// The results at one point, if it has any.
type Reader<'a, Point> = Box<dyn Fn(&Point) -> Option<Vec<f64>> + Sync + 'a>;

/// A measure that has no use for lanes.
pub struct OneByOne<'a> {
    pub width: usize,
    pub read: Reader<'a, [f64]>,
}

impl Measure for OneByOne<'_> {
    fn measure(&self, points: &[Lanes], count: usize) -> Vec<Lanes> {
        let mut results = vec![Lanes::NAN; self.width];
        for lane in 0..count {
            if let Some(row) = (self.read)(&Lanes::row(points, lane)) {
                Lanes::set_row(&mut results, lane, &row);
            }
        }
        results
    }
}

/// An expression of the parameters and of other measures' results.
pub struct Formula<'a> {
    spread: Spread<'a>,
    sources: Vec<Box<dyn Measure + 'a>>,
    program: Program,
}

impl<'a> Formula<'a> {
    /// `results` are the symbols for the results of `sources`, in order.
    pub fn new(
        expr: &Expr,
        spread: Spread<'a>,
        sources: Vec<Box<dyn Measure + 'a>>,
        results: &[Name],
    ) -> Self {
        let names = [results, &spread.model.parameter_names()].concat();
        Self { program: Program::compile(std::slice::from_ref(expr), &[], &names), spread, sources }
    }
}

impl Measure for Formula<'_> {
    fn measure(&self, points: &[Lanes], count: usize) -> Vec<Lanes> {
        let mut known: Vec<Lanes> =
            self.sources.iter().flat_map(|source| source.measure(points, count)).collect();
        known.extend(&self.spread.inputs(points)[..self.spread.model.parameters().len()]);
        LaneMachine::evaluate(&self.program, &known)
    }
}

/// A column for each result, from a column for each varied input, on every core.
pub fn tabulate(measure: &dyn Measure, points: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let total = points[0].len();
    let task = Task::begin("runs", total);
    let batch = |index: usize| {
        let (first, count) = (index * LANES, LANES.min(total - index * LANES));
        let column = |column: &Vec<f64>| Lanes::from_fn(|lane| column[first + lane.min(count - 1)]);
        let results = measure.measure(&points.iter().map(column).collect::<Vec<_>>(), count);
        task.advance(count);
        results
    };
    let batches: Vec<Vec<Lanes>> = (0..total.div_ceil(LANES)).into_par_iter().map(batch).collect();
    let column = |k: usize| batches.iter().flat_map(|batch| batch[k].0).take(total).collect();
    (0..batches[0].len()).map(column).collect()
}
