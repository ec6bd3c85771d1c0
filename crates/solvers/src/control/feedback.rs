//! Plans that only feedback can keep on course.
//!
//! Where the state runs away from any small error, a plan's controls alone do not reproduce it.
//! The gains of its last Newton step do.

use super::Functions;
use super::barrier::MARGIN;
use super::collocation::{COSTS, Linearised, NODES, Span, Transcription};
use super::plan::Plan;
use crate::linear::{Matrix, add_scaled, dot, eigenvalues};

/// A plan is unstable if a relative error grows by more than this, against the state's peak.
pub(super) const MOST_GROWTH: f64 = 1e3;

/// How small errors grow at a point. Both are 0 if none does.
pub struct Growth {
    pub rate: f64,
    /// The same with any oscillation counted in.
    pub pace: f64,
}

/// `wanted`, kept from coming much closer to a bound than `old` is.
pub(super) fn within_bounds(wanted: f64, old: f64) -> f64 {
    wanted.clamp(MARGIN * old, (1.0 - MARGIN * (1.0 - old)).min(1.0 - 1e-15))
}

impl Plan {
    /// State `i` on interval `k`: its cubic in the share of the interval gone, constant term first.
    pub fn cubic(&self, start: &[f64], k: usize, i: usize) -> [f64; 4] {
        let first = self.state(k, start)[i];
        let [a, b, c] =
            [0, 1, 2].map(|s| (self.stages[(k, s * start.len() + i)] - first) / NODES[s]);
        let (ab, bc) = ((b - a) / (NODES[1] - NODES[0]), (c - b) / (NODES[2] - NODES[1]));
        let top = (bc - ab) / (NODES[2] - NODES[0]);
        [first, a - NODES[0] * (ab - top * NODES[1]), ab - top * (NODES[0] + NODES[1]), top]
    }

    /// State `i` when this share of interval `k` has `gone`.
    pub(super) fn state_within(&self, start: &[f64], k: usize, i: usize, gone: f64) -> f64 {
        self.cubic(start, k, i).iter().rev().fold(0.0, |x, a| x * gone + a)
    }

    /// How much a small error in the state grows while the controls stay as they are.
    pub(super) fn amplification(&self, start: &[f64], intervals: &[Linearised]) -> f64 {
        let (peaks, span) = (self.peaks(start), self.times[self.intervals()] - self.times[0]);
        // A count that others feed, as overflow does the dead, is as large as they could make it.
        let size = |i: usize| {
            let feeds = intervals.iter().flat_map(|one| {
                (0..start.len()).map(move |j| (j, one.step[(i, j)], one.step[(j, i)]))
            });
            let one_way =
                feeds.filter(|&(j, _, back)| j != i && back.abs() * peaks[i] < 1e-9 * peaks[j]);
            one_way.map(|(j, forth, _)| forth.abs() * peaks[j]).sum::<f64>().max(peaks[i])
        };
        let sizes: Vec<f64> = (0..start.len()).map(size).collect();
        let (mut error, mut next) = (vec![0.0; start.len()], vec![0.0; start.len()]);
        intervals.iter().enumerate().fold(0.0, |most, (k, interval)| {
            let share = if k == 0 { 1.0 } else { self.width(k) / span };
            for (i, x) in self.state(k, start).iter().enumerate() {
                // Unequal, so that no symmetry of the model hides a growing mode.
                error[i] += share * x / (1.0 + 0.3 * i as f64);
            }
            next.iter_mut().enumerate().for_each(|(i, x)| *x = dot(&error, interval.step.row(i)));
            std::mem::swap(&mut error, &mut next);
            error.iter().zip(&sizes).map(|(error, size)| error.abs() / size).fold(most, f64::max)
        })
    }

    /// Turns the `adjoint` at the start of interval `k` into that under feedback, given the one at
    /// its end. The two agree at an optimum, but only this one damps errors.
    pub(super) fn close_loop(
        &self,
        k: usize,
        interval: &Linearised,
        later: &[f64],
        adjoint: &mut [f64],
    ) {
        let n = adjoint.len();
        for (c, gains) in self.gains.row(k).chunks_exact(n).enumerate() {
            let weights = [1.0; COSTS].iter().chain(self.multipliers.row(k));
            let own = weights.enumerate().map(|(row, w)| w * interval.gradients[(row, n + c)]);
            let onward = later.iter().enumerate().map(|(i, p)| p * interval.step[(i, n + c)]);
            add_scaled(adjoint, own.chain(onward).sum(), gains);
        }
    }
}

impl<F: Functions> Transcription<'_, F> {
    pub fn growth(&mut self, time: f64, state: &[f64], controls: &[f64]) -> Growth {
        let n = state.len();
        let mut gradients = Matrix::zeros(n + COSTS + self.layout.limits.len(), n + controls.len());
        self.functions.gradients(time, &[state, controls].concat(), &mut gradients);
        let all = eigenvalues(&Matrix::from_fn(n, n, |i, j| gradients[(i, j)])).unwrap_or_default();
        let growing = || all.iter().filter(|[re, _]| *re > 0.0);
        Growth {
            rate: growing().map(|[re, _]| *re).fold(0.0, f64::max),
            pace: growing().map(|[re, im]| (re * re + im * im).sqrt()).fold(0.0, f64::max),
        }
    }

    /// Simulates a plan, with its controls corrected by the gains of `guide` for any departure from
    /// that one's course. Fails with the first interval that is too long to be solved.
    pub fn follow(&mut self, plan: &mut Plan, guide: &Plan) -> Result<(), usize> {
        let start = &self.layout.start;
        self.functions.round(plan.rounding);
        let (mut state, n) = (start.clone(), start.len());
        for k in 0..plan.intervals() {
            let (span, parent) = (Span::of(plan, k), guide.interval_at(plan.times[k]));
            let gone = (span.start - guide.times[parent]) / guide.width(parent);
            let departure = |i: usize| state[i] - guide.state_within(start, parent, i, gone);
            // The cubic does not hold across a pulse.
            let is_known = gone == 0.0 || !self.layout.has_pulse_at(guide.times[parent]);
            let departure: Vec<f64> =
                (0..n).map(|i| if is_known { departure(i) } else { 0.0 }).collect();
            let gains = guide.gains.row(parent);
            plan.gains.row_mut(k).copy_from_slice(gains);
            for (u, gains) in plan.controls.row_mut(k).iter_mut().zip(gains.chunks_exact(n)) {
                *u = within_bounds(*u + dot(gains, &departure), *u);
            }
            self.advance(plan, k, &mut state)?;
        }
        Ok(())
    }
}
