//! Compares a printed formula with a derived quantity at seeded random points.

use std::collections::HashMap;

use epifolio_models::Expr;
use epifolio_models::internal::{Func, Node};
use epifolio_solvers::random::Random;

use super::Finding;
use crate::error::{Error, Result};
use crate::run::Context;
use crate::show::digits;
use crate::study::Query;

const POINTS: usize = 40;
const FEWEST_POINTS: usize = 8;
const MAX_ATTEMPTS: usize = 400;
const TOLERANCE: f64 = 1e-6;

/// The study's own values, then points ever further from them.
///
/// Parameters that the experiment sets stay as they are, since a printed formula may assume them.
fn random_point<'a>(
    cell: &Context<'a>,
    attempt: usize,
    random: &mut Random,
) -> Result<Context<'a>> {
    let model = cell.model();
    let spread = [1.1, 1.5, 3.0, 10.0][attempt % 4];
    let is_free = |input: &usize| {
        !cell.is_set(*input)
            && model.input_expr(*input).symbols().is_empty()
            && !cell.is_head_count(*input)
    };
    let mut draw = |input: usize| match cell.values.inputs()[input] {
        0.0 => random.log_between(1e-4, 0.5),
        // A share stays below 1.
        value if value > 0.0 && value < 1.0 => {
            random.log_between(value / spread, (value * spread).min(1.0))
        }
        value => value * random.log_between(1.0 / spread, spread),
    };
    cell.with(
        &(0..model.parameters().len())
            .filter(is_free)
            .map(|input| (input, draw(input)))
            .collect::<Vec<_>>(),
    )
}

pub(super) fn compare(
    cells: &[Context<'_>],
    derived: &Query,
    printed: &Query,
    finding: &mut Finding,
) -> Result<bool> {
    let mut random = Random::new(1);
    let (mut compared, mut obstacle) = (0, None);
    for attempt in 0..MAX_ATTEMPTS {
        let cell = &cells[attempt % cells.len()];
        let free: HashMap<String, f64> = cell
            .experiment()
            .kind
            .free_symbols()
            .iter()
            .map(|name| (name.to_string(), random.between(0.1, 0.9)))
            .collect();
        let point = if attempt == 0 {
            Ok(cell.clone())
        } else {
            random_point(cell, attempt / cells.len(), &mut random)
        };
        let both = point.and_then(|point| {
            Ok((point.numbers(derived, &free)?, point.numbers(printed, &free)?, point))
        });
        let Ok((ours, theirs, point)) = both.map_err(|error| obstacle.get_or_insert(error)) else {
            continue;
        };
        let pairs = || {
            ours.iter()
                .cycle()
                .zip(theirs.iter().cycle())
                .take(ours.len().max(theirs.len()))
                .enumerate()
        };
        if !pairs().all(|(_, (a, b))| a.is_finite() && b.is_finite()) {
            continue;
        }
        let noise = rounding_noise(&point, printed, &free);
        let tolerance = TOLERANCE * point.experiment().looseness;
        if let Some((_, (a, b))) = pairs().find(|(row, (a, b))| {
            (*a - *b).abs() > tolerance * a.abs().max(b.abs()) + noise[row % noise.len()]
        }) {
            let place = if attempt == 0 && free.is_empty() {
                "at the study's values".into()
            } else {
                describe(&point, cell, printed, &free)
            };
            let count = (6..17).find(|&count| digits(*a, count) != digits(*b, count)).unwrap_or(17);
            finding.evidence = Some(format!(
                "{place}, the formula gives {} and the model {}",
                digits(*b, count),
                digits(*a, count)
            ));
            return Ok(false);
        }
        compared += 1;
        if compared == POINTS {
            break;
        }
    }
    if compared < FEWEST_POINTS {
        let why = obstacle.as_ref().map_or("the formula has no value", Error::message);
        return Err(Error::unsolved(
            format!("the two could be compared at only {compared} random points: {why}"),
            "",
        ));
    }
    finding.evidence = Some(format!("equal at {compared} points"));
    Ok(true)
}

/// The rounding error of the printed formula, which can be large where its terms cancel.
fn rounding_noise(point: &Context<'_>, printed: &Query, free: &HashMap<String, f64>) -> Vec<f64> {
    fn magnitude(expr: &Expr) -> Expr {
        match expr.node() {
            Node::Sum(_) | Node::Product(_) if expr.size() < 10_000 => {
                expr.with_children(expr.children().iter().map(magnitude).collect())
            }
            _ => Expr::call(Func::Abs, vec![expr.clone()]),
        }
    }
    let query = Query { expr: magnitude(&printed.expr).scaled(1e-14), ..printed.clone() };
    point.numbers(&query, free).unwrap_or_else(|_| vec![0.0])
}

/// The values at a random point of the names in the formula, and of any parameter that was zero.
fn describe(
    point: &Context<'_>,
    base: &Context<'_>,
    printed: &Query,
    free: &HashMap<String, f64>,
) -> String {
    let model = point.model();
    let mut names: Vec<String> =
        printed.expr.symbols().iter().map(|name| name.to_string()).collect();
    let was_zero =
        model.parameters().iter().zip(base.values.parameters()).filter(|(_, value)| **value == 0.0);
    let omitted: Vec<String> = was_zero
        .map(|(one, _)| one.name().to_string())
        .filter(|name| !names.contains(name))
        .collect();
    names.extend(omitted);
    let value = |name: &String| {
        free.get(name).copied().unwrap_or_else(|| model.value_of(&point.values, name))
    };
    let known = names.iter().filter(|name| value(name).is_finite());
    let settings: Vec<String> = known
        .map(|name| format!("`{}` = {}", Expr::symbol(name.as_str()), digits(value(name), 4)))
        .collect();
    if settings.is_empty() {
        "at other values of the parameters".into()
    } else {
        format!("at {}", settings.join(", "))
    }
}
