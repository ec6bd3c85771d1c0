//! Jumps of the state at given nodes. A pulse belongs to the interval that follows it, so a plan's state
//! at a node is always that just before.

use super::Functions;
use super::collocation::{Linearised, Transcription};
use crate::linear::Matrix;

impl<F: Functions> Transcription<'_, F> {
    /// Applies any pulse at `time`.
    #[inline]
    pub(super) fn enter(&mut self, time: f64, state: &mut [f64]) {
        if self.layout.has_pulse_at(time) {
            self.functions.pulse(time, state);
        }
    }

    /// Turns an interval's derivatives by the state after its pulse into those by the state `before`.
    pub(super) fn linearise_pulse(
        &mut self,
        time: f64,
        before: &[f64],
        adjoint: &mut [f64],
        interval: &mut Linearised,
    ) {
        let (n, size) = (before.len(), before.len() + self.layout.controls);
        let [slopes, curvature] = self.functions.pulse_derivatives(time, before, adjoint);
        let entry =
            |i: usize, j: usize| if i.max(j) < n { slopes[(i, j)] } else { f64::from(i == j) };
        let (chain, transposed) =
            (Matrix::from_fn(size, size, entry), Matrix::from_fn(size, size, |i, j| entry(j, i)));
        interval.step = interval.step.times(&chain);
        interval.gradients = interval.gradients.times(&chain);
        interval.hessian = transposed.times(&interval.hessian).times(&chain);
        (0..n * n).for_each(|at| interval.hessian[(at / n, at % n)] += curvature[(at / n, at % n)]);
        let after = adjoint.to_vec();
        adjoint
            .iter_mut()
            .enumerate()
            .for_each(|(j, entry)| *entry = (0..n).map(|i| after[i] * slopes[(i, j)]).sum());
    }
}
