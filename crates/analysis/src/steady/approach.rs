//! A simulation that is continued for ever longer spans, to see where it settles.

use std::sync::Arc;

use epifolio_solvers::linear::{Matrix, Sparsity, add_scaled, largest};
use epifolio_solvers::ode::{self, Component, Failure, Problem, System};

use super::balance::{Bound, support_of};

/// Each span is this many times the one before.
const GROWTH: f64 = 5.0;
/// The last span is 1e20 times the shortest time scale.
pub(super) const SPANS: usize = 29;

pub(super) struct Approach<'a> {
    pub(super) state: Vec<f64>,
    /// The average over the last span, which lies near the point that a cycle goes round.
    pub(super) mean: Vec<f64>,
    /// The compartments that are held as they are.
    aside: &'a [usize],
    span: Option<f64>,
    tolerance: f64,
    steps_left: usize,
}

struct Running<'a, 'b> {
    bound: &'a mut Bound<'b>,
    aside: &'a [usize],
}

impl<'a> Approach<'a> {
    pub(super) fn new(state: Vec<f64>, aside: &'a [usize], tolerance: f64, steps: usize) -> Self {
        Self { mean: state.clone(), state, aside, span: None, tolerance, steps_left: steps }
    }

    /// Runs for one more span. After a failure, the state is where it stopped.
    pub(super) fn advance(&mut self, bound: &mut Bound<'_>) -> Result<(), Failure> {
        let span = self.span.unwrap_or_else(|| {
            Some(1.0 / bound.fastest(&self.state)).filter(|span| span.is_normal()).unwrap_or(1.0)
        });
        let smallest =
            support_of(&self.state).into_iter().map(|i| self.state[i]).fold(bound.scale, f64::min);
        let problem = Problem {
            components: &vec![Component::Count; self.state.len()],
            start: 0.0,
            stops: &[span],
            tolerance: self.tolerance,
            negligible: 1e-9 * smallest.max(1e-9 * bound.scale),
            followed: &[],
            max_steps: self.steps_left,
        };
        let (mut sum, mut middle, mut elapsed) =
            (vec![0.0; bound.size], vec![0.0; bound.size], 0.0);
        let mut system = Running { bound, aside: self.aside };
        let outcome = ode::solve(&mut system, &problem, &mut self.state, |step| {
            step.state_at(0.5 * (step.start + step.end), &mut middle);
            add_scaled(&mut sum, step.end - step.start, &middle);
            (elapsed, self.steps_left) = (step.end, self.steps_left.saturating_sub(1));
        });
        if let Err(failure) = &outcome {
            self.state.clone_from(&failure.state);
        }
        self.state.iter_mut().for_each(|x| *x = x.max(0.0));
        if elapsed > 0.0 {
            self.mean = sum.iter().map(|sum| (sum / elapsed).max(0.0)).collect();
        }
        self.span = Some(GROWTH * span);
        outcome.map(|_| ())
    }

    pub(super) fn has_outgrown(&self, size: f64) -> bool {
        largest(&self.state) > size
    }
}

impl System for Running<'_, '_> {
    fn rates(&mut self, _: f64, state: &[f64], rates: &mut [f64]) {
        self.bound.rates.run_at(0.0, state, rates);
        self.aside.iter().for_each(|&i| rates[i] = 0.0);
    }

    fn jacobian(&mut self, _: f64, state: &[f64], jacobian: &mut Matrix) {
        *jacobian = self.bound.jacobian(state);
        self.aside.iter().for_each(|&i| jacobian.row_mut(i).fill(0.0));
    }

    fn sparsity(&self) -> Option<Arc<Sparsity>> {
        self.bound.is_large().then(|| self.bound.balance.jacobian().sparsity.clone())
    }

    fn sparse_jacobian(&mut self, _: f64, state: &[f64], entries: &mut [f64]) {
        let places = self.bound.balance.jacobian().places();
        for ((entry, value), place) in
            entries.iter_mut().zip(self.bound.jacobian_entries(state)).zip(places)
        {
            *entry = if self.aside.binary_search(&place.0).is_ok() { 0.0 } else { value };
        }
    }
}
