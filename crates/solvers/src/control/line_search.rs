//! Takes a Newton step: simulates it under its feedback, and shortens it until it does enough good.

use super::Functions;
use super::barrier::Barrier;
use super::collocation::{COSTS, Linearised, Span};
use super::feedback::within_bounds;
use super::plan::Plan;
use super::riccati::Feedback;
use crate::linear::{Matrix, add_scaled, dot};

/// A Newton step, with what it was computed from.
pub(super) struct Newton<'a> {
    pub(super) feedback: &'a Feedback,
    pub(super) intervals: &'a [Linearised],
    pub(super) damping: f64,
}

impl<F: Functions> Barrier<'_, '_, F> {
    /// Shortens the step until the merit falls enough. The result is left in `trial`.
    ///
    /// A step along a curved limit leaves it, so a failed one is first bent back by second-order
    /// corrections. Without them the method crawls.
    pub(super) fn search(
        &mut self,
        plan: &Plan,
        newton: &Newton<'_>,
        noise: f64,
        trial: &mut Plan,
    ) -> Option<f64> {
        let Newton { feedback, intervals, damping } = *newton;
        let (merit, has_limits) = (self.merit(plan), !self.problem.layout.limits.is_empty());
        let predicted = has_limits.then(|| feedback.predicted_changes(intervals));
        let corrections = if has_limits { 3 } else { 0 };
        let is_enough = |&length: &f64| {
            let (mut ahead, mut previous) = (feedback.ahead.scaled(length), f64::INFINITY);
            for attempt in 0..=corrections {
                let reached = if self.roll_out(plan, &ahead, &feedback.gains, trial) {
                    self.merit(trial)
                } else {
                    f64::INFINITY
                };
                if reached <= merit + 1e-4 * length * feedback.slope + noise {
                    return true;
                }
                if attempt == corrections || reached >= previous {
                    break;
                }
                let mut correction = feedback.clone();
                correction.solve(intervals, |k, gradient, hessian| {
                    self.add_terms(plan, k, &intervals[k], damping, gradient, hessian);
                    gradient.fill(0.0);
                    for (limit, _, slacks) in self.limits(plan, k) {
                        let at = (k, COSTS + limit);
                        let miss = trial.values[at]
                            - plan.values[at]
                            - length
                                * predicted.as_ref().map_or(0.0, |predicted| predicted.values[at]);
                        add_scaled(
                            gradient,
                            self.stiffness(plan.multipliers[(k, limit)], slacks) * miss,
                            intervals[k].gradients.row(at.1),
                        );
                    }
                });
                ahead.add_scaled(1.0, &correction.ahead);
                previous = reached;
            }
            false
        };
        [1.0, 0.5, 0.2, 0.07, 0.02, 0.005, 0.001].into_iter().find(is_enough)
    }

    pub(super) fn roll_out(
        &mut self,
        plan: &Plan,
        ahead: &Matrix,
        gains: &Matrix,
        trial: &mut Plan,
    ) -> bool {
        let layout = self.problem.layout;
        let (mut state, mut offset) = (layout.start.clone(), layout.start.clone());
        let n = state.len();
        (0..plan.intervals()).all(|k| {
            state.copy_from_slice(trial.state(k, &layout.start));
            offset.copy_from_slice(&state);
            add_scaled(&mut offset, -1.0, plan.state(k, &layout.start));
            for (c, (new, &old)) in
                trial.controls.row_mut(k).iter_mut().zip(plan.controls.row(k)).enumerate()
            {
                let wanted = old + ahead[(k, c)] + dot(&gains.row(k)[c * n..], &offset);
                *new = within_bounds(wanted, old);
            }
            let stages = trial.stages.row_mut(k);
            for (index, (new, old)) in stages.iter_mut().zip(plan.stages.row(k)).enumerate() {
                // A count that has shrunk is guessed in proportion, so that it stays positive.
                let (now, before) = (state[index % n], state[index % n] - offset[index % n]);
                *new =
                    if now > 0.0 && before > now { old * now / before } else { old + now - before };
            }
            self.problem.enter(plan.times[k], &mut state);
            self.problem.steer(Span::of(plan, k), trial.controls.row(k), plan.slopes.row(k));
            self.problem.step(Span::of(plan, k), &state, stages, trial.values.row_mut(k))
        })
    }
}
