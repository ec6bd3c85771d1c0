//! Scans the whole range of each unknown that says when something happens, such as a period or the day
//! of a change. Its best value can lie in a dip that is too narrow for any search to come upon.

use epifolio_models::internal::{Func, Name, Node, TIME};
use epifolio_models::{Expr, Model};
use epifolio_solvers::descent::Objective;
use epifolio_solvers::roots::evenly;
use epifolio_tape::lanes::LANES;

use super::search::Search;
use crate::estimate::{dips, with};
use crate::shared::walk_all;

/// No rhythm's phase changes by more than this between neighbouring points of a scan.
const PHASE_STEP: f64 = 1.2;
const MOST_POINTS: usize = 6000;
/// With two points to a row of the data, these cover about ten rows.
const LOWEST: usize = 20;

/// Where the unknowns enter a model's timing.
#[derive(Clone, Debug)]
pub(super) struct Timing {
    /// Whether each unknown is in a condition, a lag, the timing of an event, or a function or power of time.
    pub(super) is_scanned: Vec<bool>,
    /// The arguments of the sines, cosines and roundings of time, in radians.
    phases: Vec<Expr>,
}

impl Timing {
    pub(super) fn new(model: &Model, exprs: &[Expr], inputs: &[usize]) -> Self {
        let names: Vec<Name> = inputs.iter().map(|&input| model.input_name(input).into()).collect();
        let events = model.events().iter();
        let moments = events.clone().flat_map(|one| {
            one.at().iter().chain(one.when()).chain(one.every()).chain(one.after())
        });
        let (mut parts, mut phases): (Vec<Expr>, _) = (moments.cloned().collect(), Vec::new());
        parts.extend(model.lags().into_iter().map(|lag| lag.0));
        let changes: Vec<Expr> =
            events.flat_map(|one| one.set()).map(|one| model.inline(one.1)).collect();
        walk_all(exprs.iter().chain(&changes), |_, part| match part.node() {
            Node::Call(Func::If, _) => {}
            Node::Call(func, arguments) if func.is_stepwise() || part.mentions(TIME) => {
                parts.push(part.clone());
                let phase = match func {
                    Func::Sin | Func::Cos => Some(arguments[0].clone()),
                    Func::Floor | Func::Ceil => Some(arguments[0].scaled(std::f64::consts::TAU)),
                    _ => None,
                };
                phases.extend(phase.filter(|phase| !model.depends_on_state(phase)));
            }
            Node::Power(_) if part.mentions(TIME) => parts.push(part.clone()),
            _ => {}
        });
        let parts: Vec<Expr> = parts.iter().map(|part| model.open_towards(part, &names)).collect();
        let is_scanned = |(name, &input): (&Name, &usize)| {
            input < model.parameters().len() && parts.iter().any(|part| part.mentions(name))
        };
        Self { is_scanned: names.iter().zip(inputs).map(is_scanned).collect(), phases }
    }
}

impl Search<'_> {
    /// Values of variable `index` about half a row of the data apart, and closer where a rhythm needs it.
    fn grid(&self, base: &[f64], index: usize) -> Vec<f64> {
        let (space, times) = (self.problem.space, &self.problem.data.times);
        let (range, axis) = (&space.unknowns[index], &space.axes[index]);
        let mut grid = evenly(range.low, range.high, (2 * times.len()).clamp(48, 400));
        grid.extend(
            (1..24).filter(|_| range.is_logarithmic()).map(|k| range.at(f64::from(k) / 24.0)),
        );
        grid.sort_by(f64::total_cmp);
        let phases = |x: f64| {
            let Ok(values) = self.problem.values(&with(base, index, x)) else { return Vec::new() };
            let at = |phase: &Expr, time: f64| {
                phase.eval(|name| {
                    if name == TIME {
                        time
                    } else {
                        self.problem.observation.model.value_of(&values, name)
                    }
                })
            };
            let ends = [self.problem.observation.start, times[times.len() - 1]];
            space.timing.phases.iter().flat_map(|phase| ends.map(|time| at(phase, time))).collect()
        };
        let mut points: Vec<(f64, Vec<f64>)> =
            grid.into_iter().map(|value| axis.variable(value)).map(|x| (x, phases(x))).collect();
        loop {
            let is_wide = |pair: &&[(f64, Vec<f64>)]| {
                pair[0].1.iter().zip(&pair[1].1).any(|(a, b)| (a - b).abs() > PHASE_STEP)
            };
            let middles: Vec<f64> = points
                .windows(2)
                .filter(is_wide)
                .map(|pair| 0.5 * (pair[0].0 + pair[1].0))
                .collect();
            if middles.is_empty() || points.len() + middles.len() > MOST_POINTS {
                return points.into_iter().map(|point| point.0).collect();
            }
            points.extend(middles.into_iter().map(|x| (x, phases(x))));
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }

    /// The points of the scan along variable `index` at which the loss is lowest.
    pub(super) fn lowest_along(&self, base: &[f64], index: usize) -> Vec<Vec<f64>> {
        let mut points =
            self.ranked(self.grid(base, index).into_iter().map(|x| with(base, index, x)).collect());
        points.truncate(LOWEST);
        points
    }

    /// Starts in the deepest dips along variable `index` from `base`.
    pub(super) fn dips(&self, loss: &dyn Objective, base: &[f64], index: usize) -> Vec<Vec<f64>> {
        let (grid, timing) = (self.grid(base, index), &self.problem.space.timing);
        // The other unknowns start as they are, with their timing drawn afresh, and all drawn afresh.
        let starts = |k: usize| {
            let moved = with(base, index, grid[k]);
            let is_redrawn = |i: usize| i != index && timing.is_scanned.get(i) == Some(&true);
            let retimed = |drawn: Vec<f64>| {
                (0..base.len()).map(|i| if is_redrawn(i) { drawn[i] } else { moved[i] }).collect()
            };
            let mut starts = self.starts(1, k as u64, Some((index, grid[k])));
            if (0..base.len()).any(is_redrawn) {
                let points = self.scattered(LANES, k as u64).into_iter().map(retimed).collect();
                starts.extend(self.ranked(points).into_iter().next());
            }
            starts.into_iter().chain([moved])
        };
        dips(loss, base, index, &grid).into_iter().flat_map(starts).collect()
    }
}
