//! Takes a Newton step: simulates it under its feedback, and shortens it until it does enough good.

use super::Functions;
use super::barrier::Barrier;
use super::collocation::{COSTS, Linearised, Span};
use super::feedback::within_bounds;
use super::plan::Plan;
use super::riccati::Feedback;
use crate::linear::{Matrix, add_scaled, dot};

/// Within this share of the state, and of the controls' range, an interval's derivatives predict its stages.
const NEAR: f64 = 0.1;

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
                let reached = if self.roll_out(plan, &ahead, &feedback.gains, intervals, trial) {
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

    /// Simulates the changed controls. `intervals` may be empty, or else are linearised at `plan`.
    pub(super) fn roll_out(
        &mut self,
        plan: &Plan,
        ahead: &Matrix,
        gains: &Matrix,
        intervals: &[Linearised],
        trial: &mut Plan,
    ) -> bool {
        let layout = self.problem.layout;
        let (mut state, n) = (layout.start.clone(), layout.start.len());
        // How far the state and the controls are from the plan's.
        let mut offset = vec![0.0; n + layout.controls];
        (0..plan.intervals()).all(|k| {
            state.copy_from_slice(trial.state(k, &layout.start));
            let (span, before) = (Span::of(plan, k), plan.state(k, &layout.start));
            let mut is_near = !layout.has_pulse_at(span.start);
            for ((offset, now), before) in offset.iter_mut().zip(&state).zip(before) {
                *offset = now - before;
                is_near &= offset.abs() <= NEAR * before.abs();
            }
            for (c, (new, &old)) in
                trial.controls.row_mut(k).iter_mut().zip(plan.controls.row(k)).enumerate()
            {
                let wanted = old + ahead[(k, c)] + dot(&gains.row(k)[c * n..], &offset[..n]);
                *new = within_bounds(wanted, old);
                offset[n + c] = *new - old;
                is_near &= offset[n + c].abs() <= NEAR;
            }
            let (stages, values) = (trial.stages.row_mut(k), trial.values.row_mut(k));
            self.problem.steer(span, trial.controls.row(k), plan.slopes.row(k));
            if let Some(known) =
                intervals.get(k).and_then(|one| one.factored.as_ref()).filter(|_| is_near)
            {
                stages.copy_from_slice(plan.stages.row(k));
                offset
                    .iter()
                    .enumerate()
                    .for_each(|(v, &by)| add_scaled(stages, by, known.sensitivities.row(v)));
                if self.problem.step(span, Some(&known.lu), &state, stages, values) {
                    return true;
                }
            }
            for (index, (new, old)) in stages.iter_mut().zip(plan.stages.row(k)).enumerate() {
                // A count that has shrunk is guessed in proportion, so that it stays positive.
                let (now, before) = (state[index % n], state[index % n] - offset[index % n]);
                *new =
                    if now > 0.0 && before > now { old * now / before } else { old + now - before };
            }
            self.problem.enter(span.start, &mut state);
            self.problem.step(span, None, &state, stages, values)
        })
    }
}
