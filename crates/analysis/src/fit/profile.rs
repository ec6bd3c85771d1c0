//! Profile-likelihood intervals: how far a parameter can go, with the others fitted afresh, before
//! the loss rises too much.

use epifolio_solvers::minimise::{Minimum, Objective};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::{Fit, Fitting, Loss};
use crate::Unsolved;
use crate::estimate::{Estimate, NORMAL_95};

/// One side of a profile: the points tried, and where it reaches the limit, if it does.
struct Side {
    points: Vec<Minimum>,
    end: Option<f64>,
}

impl Fitting<'_> {
    /// The rise of the loss that marks a 95% interval. For squares it allows, by Student's
    /// distribution, for the variance being estimated too.
    pub(super) fn rise(&self, loss: f64) -> f64 {
        if self.fitter.loss != Loss::Squares {
            return 0.5 * NORMAL_95 * NORMAL_95;
        }
        let freedom = (self.observed().count() - self.fitter.unknowns.len()) as f64;
        StudentsT::new(0.0, 1.0, freedom).map_or(f64::INFINITY, |t| {
            t.inverse_cdf(0.975).powi(2) * self.loss_scale(loss) / freedom
        })
    }

    /// Whether the profile rises at `end` only because another unknown has met its bound, as it does
    /// along a ridge. A bound of zero is taken as a fact and stays.
    fn is_held_by_a_bound(&self, best: &Minimum, end: &Minimum, index: usize) -> bool {
        let (unknowns, bounds) = (self.fitter.variables(), self.bounds());
        let mut wider = bounds.clone();
        for (other, &(low, high)) in bounds.iter().enumerate().filter(|pair| pair.0 != index) {
            let is_met = |bound: f64| {
                (end.at[other] - bound).abs() < 1e-9 && unknowns[other].value(bound) != 0.0
            };
            if is_met(low) {
                wider[other].0 -= high - low;
            } else if is_met(high) {
                wider[other].1 += high - low;
            }
        }
        if wider == bounds {
            return false;
        }
        let least = self.polish(&best.at, &wider, 1e-6).value;
        wider[index] = [end.at[index]; 2].into();
        self.polish(&end.at, &wider, 1e-6).value - least < 0.1 * self.rise(least)
    }

    fn side(&self, best: &Minimum, index: usize, sign: f64, first_step: f64) -> Side {
        let (mut bounds, rise) = (self.bounds(), self.rise(best.value));
        let room = if sign < 0.0 {
            best.at[index] - bounds[index].0
        } else {
            bounds[index].1 - best.at[index]
        };
        // The root of the rise is nearly linear in the distance.
        let height = |point: &Minimum| ((point.value - best.value).max(0.0) / rise).sqrt();
        let distance = |point: &Minimum| (point.at[index] - best.at[index]).abs();
        let (mut points, mut inside, mut before, mut outside) =
            (Vec::new(), best.clone(), best.clone(), None::<Minimum>);
        for attempt in 0..60 {
            let (near, low) = (distance(&inside), height(&inside));
            let next = match &outside {
                None if near >= room * (1.0 - 1e-12) => break,
                None if near == 0.0 => first_step.min(0.15 * room),
                None => (near * (1.02 / low).clamp(1.02, 2.0)).min(near + 0.2 * room).min(room),
                Some(far) if attempt % 4 == 3 || !far.value.is_finite() => {
                    0.5 * (near + distance(far))
                }
                Some(far) => near + (distance(far) - near) * (1.0 - low) / (height(far) - low),
            };
            bounds[index] = [best.at[index] + sign * next; 2].into();
            // Along a ridge the others move too, so their last move is continued.
            let onward = if near > distance(&before) {
                (next - near) / (near - distance(&before))
            } else {
                0.0
            };
            let ahead: Vec<f64> = inside
                .at
                .iter()
                .zip(&before.at)
                .map(|(now, then)| now + onward * (now - then))
                .collect();
            let mut point = self.polish(&ahead, &bounds, 1e-6);
            if !point.value.is_finite() {
                point = self.polish(&inside.at, &bounds, 1e-6);
            }
            points.push(point.clone());
            let is_narrow = outside.as_ref().is_some_and(|far| distance(far) - near < 1e-6 * near);
            if (height(&point) - 1.0).abs() < 1e-4 || is_narrow {
                let is_real = !self.is_held_by_a_bound(best, &point, index);
                return Side { end: is_real.then_some(best.at[index] + sign * next), points };
            }
            if height(&point) < 1.0 {
                before = std::mem::replace(&mut inside, point)
            } else {
                outside = Some(point)
            }
        }
        Side { end: outside.map(|far| far.at[index]), points }
    }

    pub(super) fn with_intervals(&self, mut best: Minimum) -> Result<Fit, Unsolved> {
        let (unknowns, bounds) = (self.fitter.variables(), self.bounds());
        for _ in 0..4 {
            let rise = self.rise(best.value);
            let spread = self.local(&best.at).and_then(|local| local.curvature?.inverse());
            let step = |i: usize| {
                spread
                    .as_ref()
                    .map(|spread| 0.5 * (2.0 * rise * spread[(i, i)]).sqrt())
                    .filter(|step| *step > 0.0)
                    .unwrap_or(0.1)
            };
            let sides: Vec<Side> = (0..2 * unknowns.len())
                .into_par_iter()
                .map(|k| self.side(&best, k / 2, [-1.0, 1.0][k % 2], step(k / 2)))
                .collect();
            // A profile can come upon a better optimum than the search did.
            if let Some(better) = sides.iter().flat_map(|side| &side.points).find(|point| {
                point.value < best.value - 1e-3 * rise.min(self.loss_scale(best.value))
            }) {
                best = self.polish(&better.at, &bounds, 1e-13);
                continue;
            }
            let estimate = |i: usize| Estimate {
                value: unknowns[i].value(best.at[i]),
                interval: [0, 1].map(|side| {
                    sides[2 * i + side].end.map_or(f64::NAN, |end| unknowns[i].value(end))
                }),
                is_on_bound: (best.at[i] - bounds[i].0).min(bounds[i].1 - best.at[i]) < 1e-9,
            };
            let profile = |i: usize| {
                let points =
                    sides[2 * i].points.iter().chain([&best]).chain(&sides[2 * i + 1].points);
                let mut curve: Vec<(f64, f64)> = points
                    .map(|point| {
                        (unknowns[i].value(point.at[i]), (point.value - best.value).max(0.0) / rise)
                    })
                    .filter(|point| point.1 < 2.0)
                    .collect();
                curve.sort_by(|a, b| a.0.total_cmp(&b.0));
                curve
            };
            let all = 0..unknowns.len();
            return Ok(Fit {
                estimates: all.clone().map(estimate).collect(),
                profiles: all.map(profile).collect(),
                loss: best.value,
                at: best.at,
            });
        }
        Err(Unsolved::new(
            "the fit did not converge: its profiles keep finding better optima",
            "narrow the bounds, or estimate fewer parameters",
        ))
    }
}
