//! Controls as functions of time, and the accurate simulation of a problem under them.

use epifolio_models::internal::{Func, Name, TIME};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{Applies, Plan};

use super::problem::{ControlProblem, Posed, decided_at};
use crate::simulate::Schedule;
use crate::{Course, Simulator, Unsolved};

/// A function of time that is linear on each piece, and may jump between them.
#[derive(Clone, Debug, Default)]
pub struct Curve(pub Vec<Piece>);

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub times: [f64; 2],
    pub values: [f64; 2],
}

impl Piece {
    pub(super) fn slope(&self) -> f64 {
        (self.values[1] - self.values[0]) / (self.times[1] - self.times[0])
    }

    pub(super) fn at(&self, time: f64) -> f64 {
        if time == self.times[1] {
            self.values[1]
        } else {
            self.values[0] + self.slope() * (time - self.times[0])
        }
    }
}

impl Curve {
    /// `levels` in turn between `times`, which include both ends.
    pub fn steps(times: &[f64], levels: &[f64]) -> Self {
        let pieces = times
            .windows(2)
            .zip(levels)
            .map(|(ends, &level)| Piece { times: [ends[0], ends[1]], values: [level; 2] });
        Self(pieces.filter(|piece| piece.times[1] > piece.times[0]).collect())
    }

    /// The piece that holds `time`; at a junction, the later one.
    pub(super) fn piece_at(&self, time: f64) -> &Piece {
        &self.0[self.0.partition_point(|piece| piece.times[0] <= time).saturating_sub(1)]
    }

    pub fn at(&self, time: f64) -> f64 {
        self.piece_at(time).at(time)
    }

    fn end(&self) -> f64 {
        self.0[self.0.len() - 1].times[1]
    }

    pub fn corners(&self) -> impl Iterator<Item = (f64, f64)> {
        self.0.iter().flat_map(|piece| [0, 1].map(|end| (piece.times[end], piece.values[end])))
    }

    /// The integral from `from` to `to` of the curve times `weight`, which is linear.
    fn integral(&self, from: f64, to: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let simpson = |piece: &Piece| {
            let (a, b) = (piece.times[0].max(from), piece.times[1].min(to));
            let at = |time| piece.at(time) * weight(time);
            (b - a).max(0.0) * (at(a) + 4.0 * at(0.5 * (a + b)) + at(b)) / 6.0
        };
        self.0.iter().map(simpson).sum()
    }

    pub fn mean_between(&self, from: f64, to: f64) -> f64 {
        if to > from { self.integral(from, to, |_| 1.0) / (to - from) } else { self.at(from) }
    }

    pub fn mean(&self) -> f64 {
        self.mean_between(0.0, self.end())
    }

    /// The first time of the largest value, and that value.
    pub fn peak(&self) -> (f64, f64) {
        self.corners().fold(
            (0.0, f64::NEG_INFINITY),
            |peak, corner| if corner.1 > peak.1 { corner } else { peak },
        )
    }

    /// The intercept and the slope of the least-squares line.
    pub fn line(&self) -> (f64, f64) {
        let end = self.end();
        let slope = 12.0 * self.integral(0.0, end, |time| time - 0.5 * end) / (end * end * end);
        (self.mean() - 0.5 * slope * end, slope)
    }

    /// How long the curve stays at `level`. A piece in which it leaves or arrives counts for the
    /// part that its mean implies, given how the curve goes on.
    pub fn time_at(&self, level: f64) -> f64 {
        let is_level = |k: usize| self.0.get(k).is_some_and(|piece| piece.values == [level; 2]);
        let share = |k: usize| {
            let (beyond, near_end) =
                if is_level(k.wrapping_sub(1)) { (k + 1, 0) } else { (k.wrapping_sub(1), 1) };
            match self.0.get(beyond) {
                _ if is_level(k) => 1.0,
                Some(next) if is_level(k.wrapping_sub(1)) != is_level(k + 1) => {
                    let fall = (level - 0.5 * self.0[k].values.iter().sum::<f64>())
                        / (level - next.values[near_end]);
                    let is_jump = next.values[0] == next.values[1];
                    if fall > 0.0 {
                        (1.0 - if is_jump { fall } else { 2.0 * fall }).max(0.0)
                    } else {
                        0.0
                    }
                }
                _ => 0.0,
            }
        };
        self.0
            .iter()
            .enumerate()
            .map(|(k, piece)| share(k) * (piece.times[1] - piece.times[0]))
            .sum()
    }

    /// The curve moved earlier by `shift`. What falls off the start comes round at the end.
    pub(super) fn rotated(&self, shift: f64) -> Self {
        let end = self.end();
        let part = |from: f64, to: f64, offset: f64| {
            let inside = self
                .0
                .iter()
                .map(move |piece| (piece, [piece.times[0].max(from), piece.times[1].min(to)]));
            let inside = inside.filter(move |(_, times)| times[1] - times[0] > 1e-13 * end);
            inside.map(move |(piece, times)| Piece {
                times: times.map(|time| (time + offset).min(end)),
                values: times.map(|time| piece.at(time)),
            })
        };
        if shift % end == 0.0 {
            self.clone()
        } else {
            Self(part(shift, end, -shift).chain(part(0.0, shift, end - shift)).collect())
        }
    }
}

/// A posed problem compiled for simulation, by a method that shares nothing with the optimiser's.
///
/// After the model's own outputs come the running cost so far, the sum of the squared excesses of
/// the limits so far, the terminal cost, and each limit.
pub struct Trial {
    simulator: Simulator,
    values: Values,
    delays: Vec<f64>,
    until: f64,
    limits: Vec<Applies>,
    /// The number of the model's own outputs.
    own: usize,
}

/// How a policy does.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub(super) cost: f64,
    /// A smooth measure of how far the limits are exceeded.
    pub(super) excess: f64,
}

impl Trial {
    /// For policies given as curves, or else for the one given as formulas in the time of decision.
    pub(super) fn new(
        model: &Model,
        values: &Values,
        problem: &ControlProblem,
        posed: &Posed,
        formulas: Option<&[Expr]>,
    ) -> Self {
        let names =
            |k: usize| ["level", "slope", "since"].map(|part| Name::from(format!("@{part}{k}")));
        let policy = |k: usize| {
            let [level, slope, since] = names(k).map(Expr::symbol);
            let timed = |formula: &Expr| {
                model.inline(formula).substitute(|name| {
                    (name == TIME).then(|| decided_at(posed.bounds[k].delay, problem.until))
                })
            };
            formulas.map_or_else(
                || &level + &(&slope * &(&Expr::time() - &since)),
                |formulas| timed(&formulas[k]),
            )
        };
        let driven = |expr: &Expr| {
            expr.substitute(|name| {
                posed.variables.iter().position(|variable| &**variable == name).map(policy)
            })
        };
        let squared =
            |limit: &Expr| Expr::call(Func::Max, vec![limit.clone(), Expr::number(0.0)]).powf(2.0);
        let excess = Expr::sum(
            posed
                .limits
                .iter()
                .filter(|limit| limit.1 != Applies::AtTheEnd)
                .map(|limit| squared(&limit.0).scaled(1.0 / problem.until)),
        );
        let totals = ["@cost", "@excess"].map(Name::from);
        let extra: Vec<Name> = (0..posed.variables.len()).flat_map(names).collect();

        let mut outputs: Vec<(Name, Expr)> = Simulator::outputs_of(model)
            .into_iter()
            .map(|(name, expr)| (name, driven(&problem.acted(model, posed, &expr))))
            .collect();
        let own = outputs.len();
        let more = totals
            .iter()
            .cloned()
            .map(Expr::symbol)
            .chain([posed.terminal.clone()])
            .chain(posed.limits.iter().map(|limit| limit.0.clone()));
        outputs.extend(more.map(|expr| ("@".into(), driven(&expr))));
        let equations: Vec<Expr> =
            posed.equations.iter().chain([&posed.running, &excess]).map(driven).collect();
        Self {
            simulator: Simulator::of(&model.extended(&extra, &totals), &equations, outputs),
            values: values.extended(extra.len()),
            delays: posed.bounds.iter().map(|bounds| bounds.delay).collect(),
            until: problem.until,
            limits: posed.limits.iter().map(|limit| limit.1).collect(),
            own,
        }
    }

    /// The times at which the problem itself jumps, ending with its end.
    pub(super) fn breaks(&self) -> Result<Vec<f64>, Unsolved> {
        let mut stops = self.simulator.stops(&self.values, 0.0, self.until)?;
        stops.retain(|stop| *stop > 1e-9 * self.until && *stop < (1.0 - 1e-9) * self.until);
        stops.dedup_by(|later, earlier| *later - *earlier < 1e-9 * self.until);
        Ok([stops, vec![self.until]].concat())
    }

    /// Simulates under controls as they are decided; with none, under the formulas.
    pub fn run(&self, decided: &[Curve]) -> Result<Course<'_>, Unsolved> {
        let acting: Vec<Curve> = decided
            .iter()
            .zip(&self.delays)
            .map(|(curve, delay)| curve.rotated(self.until - delay))
            .collect();
        self.run_acting(&acting)
    }

    pub(super) fn run_acting(&self, acting: &[Curve]) -> Result<Course<'_>, Unsolved> {
        let mut starts: Vec<f64> = acting
            .iter()
            .flat_map(|curve| &curve.0)
            .map(|piece| piece.times[0])
            .chain([0.0])
            .collect();
        starts.sort_by(f64::total_cmp);
        starts.dedup();
        let row = |&start: &f64| {
            acting
                .iter()
                .map(|curve| curve.piece_at(start))
                .flat_map(|piece| [piece.values[0], piece.slope(), piece.times[0]])
                .collect()
        };
        self.simulator.run_scheduled(
            &self.values,
            Schedule { rows: starts.iter().map(row).collect(), starts },
            self.until,
        )
    }

    pub(super) fn score(&self, course: &Course<'_>) -> Score {
        let last = &course.at(self.until)[self.own..];
        let at_the_end = self
            .limits
            .iter()
            .zip(&last[3..])
            .filter(|(applies, _)| **applies == Applies::AtTheEnd);
        Score {
            cost: last[0] + last[2],
            excess: last[1] + at_the_end.map(|(_, limit)| limit.max(0.0).powi(2)).sum::<f64>(),
        }
    }

    /// The multipliers times the distances from their limits, which is zero at an optimum. The two
    /// sides of an equality offset each other.
    pub(super) fn slackness(&self, course: &Course<'_>, plan: &Plan) -> f64 {
        let middles: Vec<f64> =
            plan.times.windows(2).map(|ends| 0.5 * (ends[0] + ends[1])).collect();
        let of_limit = |(limit, applies): (usize, &Applies)| {
            let rows = course.sample(if *applies == Applies::OnAverage {
                &middles
            } else {
                &plan.times[1..]
            });
            rows.iter()
                .enumerate()
                .map(|(k, row)| plan.multipliers[(k, limit)] * row[self.own + 3 + limit])
                .sum::<f64>()
        };
        self.limits.iter().enumerate().map(of_limit).sum::<f64>().abs()
    }

    /// The limit that is most exceeded, and by what share of its size.
    pub(super) fn worst_limit(&self, course: &Course<'_>) -> (usize, f64) {
        if self.limits.is_empty() {
            return (0, 0.0);
        }
        let (last, extremes) = (course.at(self.until), course.extremes());
        let excess = |(k, applies): (usize, &Applies)| {
            let output = self.own + 3 + k;
            (
                k,
                if *applies == Applies::AtTheEnd {
                    last[output]
                } else {
                    extremes[output].max.value
                },
            )
        };
        self.limits
            .iter()
            .enumerate()
            .map(excess)
            .fold((0, 0.0), |worst, limit| if limit.1 > worst.1 { limit } else { worst })
    }
}
