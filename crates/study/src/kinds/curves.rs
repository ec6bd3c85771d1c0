//! `run = "curves"`: a result against each of several parameters, one at a time.

use epifolio_analysis::curves::Curve;
use epifolio_models::Model;
use epifolio_solvers::roots::evenly;
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::sample::{Sample, beside_largest, some_of};
use super::{AnyKind, Context, Found, Solved, by_name, paths};
use crate::error::Result;
use crate::input::{At, Formula, Table, Times, Whole, optional};
use crate::scope::{Query, Range, Scope};
use crate::solve::{Kind, Precision};
use crate::value::Value;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// A result, or an expression of results, as in `of = "r0.R0"`.
    of: Formula,
    /// The range of each parameter, as in `ranges = { beta = [0, 1] }`.
    ranges: Table,
    /// How many values to take along each range.
    points: Option<Whole>,
    /// With two ranges, moves both at once and draws the lines on which the result is constant.
    contours: Option<bool>,
    /// The values of those lines, as in `levels = [1, 2, 3]`; by default round numbers.
    levels: Option<Times>,
}

/// What a panel shows. `own` is the point at the study's own values, if that is in range.
pub enum Sketch {
    /// The result along one range.
    Along { curve: Vec<(f64, f64)>, own: Vec<(f64, f64)> },
    /// The result over two: a row for each of evenly spaced values of the first.
    Over { grid: Vec<Vec<f64>>, own: Vec<(f64, f64)> },
}

const MOST_LEVELS: usize = 8;
/// The most points along a side of a grid.
const MOST_ACROSS: usize = 201;

/// Unless the study says how many points it wants, a curve is drawn this much finer than it is reported.
const FINER: usize = 12;

pub struct Curves {
    pub of: Query,
    pub ranges: Vec<Range>,
    pub names: Vec<String>,
    pub points: usize,
    stride: usize,
    /// The levels of the contours, if there are to be any. An empty list leaves them to the figure.
    pub levels: Option<Vec<f64>>,
}

pub(super) fn read(settings: At<Settings>, scope: &Scope<'_>) -> Result<Curves> {
    let own = &settings.value;
    let of = scope.query(&own.of)?;
    let ranges = scope.ranges(&own.ranges)?;
    let names = ranges.iter().map(|range| scope.model.input_name(range.input).into()).collect();
    let levels = optional(&own.levels, |item| {
        Some(scope.numbers(item)?).filter(|levels| levels.len() <= MOST_LEVELS).ok_or_else(|| {
            item.wrong(
                "a figure cannot tell so many levels apart",
                format!("give at most {MOST_LEVELS}"),
            )
        })
    })?;
    let levels = own.contours.unwrap_or(levels.is_some()).then(|| levels.unwrap_or_default());
    if levels.is_some() && ranges.len() != 2 {
        return Err(own.ranges.wrong("contours need two ranges", "give one for each axis"));
    }
    let points = optional(&own.points, |item| {
        item.count(2, if levels.is_some() { MOST_ACROSS } else { 10_000 })
    })?;
    Ok(Curves {
        levels,
        of,
        ranges,
        names,
        points: points.unwrap_or(5),
        stride: if points.is_some() { 1 } else { FINER },
    })
}

impl Curves {
    fn solve_grid(&self, context: &Context<'_>, stride: usize) -> Result<Solved> {
        let (x, y, count) = (self.ranges[0], self.ranges[1], stride * (self.points - 1) + 1);
        let [xs, ys] = [x, y].map(|range| evenly(range.low, range.high, count));
        let point = |i: usize, j: usize| vec![(x.input, xs[i]), (y.input, ys[j])];
        let diagonal = some_of((0..count).map(|k| point(k, k)).collect());
        let sample = Sample::of_query(context, &self.of, &diagonal, &beside_largest);
        let context = sample.context(context);
        let within = |context: &Context<'_>, i: usize, j: usize| {
            context.with(&point(i, j))?.number(&self.of)
        };
        let at = |i: usize, j: usize| {
            let value = |context: &Context<'_>| within(context, i, j).unwrap_or(f64::NAN);
            sample.vouched(value(context), value)
        };
        let grid: Vec<Vec<f64>> =
            (0..count).into_par_iter().map(|i| (0..count).map(|j| at(i, j)).collect()).collect();
        if grid.iter().flatten().all(|value| value.is_nan()) {
            within(context, count / 2, count / 2)?;
        }
        let rows =
            grid.iter().step_by(stride).map(|row| Value::list(row.iter().copied().step_by(stride)));
        let results = Value::record([("grid", Value::list(rows))]);
        let own = [x, y].map(|range| {
            Some(context.values.inputs()[range.input])
                .filter(|own| (range.low..=range.high).contains(own))
        });
        let sketch = Sketch::Over { grid, own: Vec::from_iter(own[0].zip(own[1])) };
        Ok(Solved {
            warnings: Vec::from_iter(sample.warning.clone()),
            ..Solved::new(results, Found::Curves(vec![sketch]))
        })
    }
}

impl Kind<AnyKind> for Curves {
    fn outline(&self, _: &Model) -> Vec<String> {
        if self.levels.is_some() { vec!["grid".into()] } else { paths(&["at"], &self.names) }
    }

    fn questions(&self) -> usize {
        self.points * if self.levels.is_some() { self.points } else { self.ranges.len() }
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let stride = if context.is_shown() { self.stride } else { 1 };
        if self.levels.is_some() {
            return self.solve_grid(context, stride);
        }
        let reported = |range: &Range| {
            let input = range.input;
            evenly(range.low, range.high, self.points).into_iter().map(move |x| vec![(input, x)])
        };
        let points: Vec<_> =
            self.ranges.iter().flat_map(|range| some_of(reported(range).collect())).collect();
        let sample = Sample::of_query(context, &self.of, &points, &beside_largest);
        let context = sample.context(context);
        let here = context.number(&self.of);
        let (mut lists, mut sketches) = (Vec::new(), Vec::new());
        for range in &self.ranges {
            let within = |context: &Context<'_>, x: f64| {
                context
                    .with(&[(range.input, x)])
                    .and_then(|there| there.number(&self.of))
                    .unwrap_or(f64::NAN)
            };
            let at = |x: f64| sample.vouched(within(context, x), |rival| within(rival, x));
            let curve = Curve::of(at, (range.low, range.high), stride * (self.points - 1) + 1);
            lists.push(Value::list(curve.points.iter().step_by(stride).map(|point| point.1)));
            if !context.is_shown() {
                continue;
            }

            let current = context.values.inputs()[range.input];
            let dot = here
                .iter()
                .filter(|_| (range.low..=range.high).contains(&current))
                .map(|&value| (current, value))
                .collect();
            sketches.push(Sketch::Along { curve: curve.up_to_its_gaps(at).points, own: dot });
        }
        let results = Value::record([("at", by_name(&self.names, lists))]);
        match here {
            Err(error) if results.leaves("").iter().all(|leaf| *leaf.1 == Value::Missing) => {
                Err(error)
            }
            _ => Ok(Solved {
                warnings: Vec::from_iter(sample.warning.clone()),
                ..Solved::new(results, Found::Curves(sketches))
            }),
        }
    }

    fn precision(&self) -> Precision {
        Precision::Rounding
    }
}
