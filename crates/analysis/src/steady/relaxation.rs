//! The disease-free state of a large model, with sparse matrices only.
//!
//! Ever longer implicit Euler steps keep whatever totals are conserved, and end as Newton's method.
//! Unless the equations are linear, the true course has to come near their end first.

use std::sync::Arc;

use epifolio_models::Values;
use epifolio_models::internal::{Machine, Program};
use epifolio_solvers::linear::{SparseLu, Sparsity, add_scaled, largest};
use epifolio_solvers::ode::{self, Cause, Component, Problem, System};

use super::{DiseaseFree, Rest};
use crate::Unsolved;
use crate::jacobian::Jacobian;

/// A rate below this share of its terms is rounding.
const NOISE: f64 = 2e-14;
/// A step is never longer than this many of the shortest time scale.
const LONGEST: f64 = 1e12;

struct Healthy<'a> {
    program: &'a Program,
    jacobian: &'a Jacobian,
    machine: Machine<'a>,
    lu: SparseLu<f64>,
    is_read: &'a [bool],
}

/// The rates at a state, the entries of their Jacobian, and the sizes of their terms.
struct Local {
    rates: Vec<f64>,
    entries: Vec<f64>,
    turnover: Vec<f64>,
}

impl Local {
    fn is_still(&self, i: usize, noise: f64) -> bool {
        self.rates[i].abs() <= noise * self.turnover[i]
    }
}

impl Healthy<'_> {
    fn at(&mut self, state: &[f64]) -> Local {
        let rates = self.machine.outputs_at(0.0, state);
        let entries = self.jacobian.entries(self.program, &self.machine);
        Local { turnover: self.jacobian.turnover(&entries, state), rates, entries }
    }

    /// Where the steps from `start` end, unless that is unstable or negative.
    fn end_from(&mut self, start: &[f64], shortest: f64) -> Option<Vec<f64>> {
        let (mut state, mut step, mut moved) = (start.to_vec(), shortest, f64::INFINITY);
        let read: Vec<usize> = (0..start.len()).filter(|&i| self.is_read[i]).collect();
        let size = |state: &[f64]| read.iter().map(|&i| state[i].abs()).fold(0.0, f64::max);
        for _ in 0..60 {
            let here = self.at(&state);
            if read.iter().all(|&i| here.is_still(i, if moved < 1e-11 { 1e-11 } else { NOISE })) {
                return Some(state);
            }
            let mut change = here.rates;
            self.lu.factor(&here.entries, |_| 1.0 / step).then(|| self.lu.solve(&mut change))?;
            add_scaled(&mut state, 1.0, &change);
            let scale = size(&state).max(size(start));
            if !state.iter().all(|x| *x >= -1e-13 * scale && x.is_finite()) {
                return None;
            }
            for (x, change) in state.iter_mut().zip(&change) {
                // A count that only ever falls is never at rest, relative to itself.
                if *x < 0.0 || (*x <= 1e-14 * scale && -change > 10.0 * *x) {
                    *x = 0.0;
                }
            }
            (moved, step) = (size(&change) / scale, (8.0 * step).min(LONGEST * shortest));
        }
        None
    }

    fn rest(&mut self, mut state: Vec<f64>, shortest: f64) -> Rest {
        let here = self.at(&state);
        let accumulating: Vec<usize> =
            (0..state.len()).filter(|&i| !self.is_read[i] && !here.is_still(i, 1e-9)).collect();
        accumulating.iter().for_each(|&i| state[i] = 0.0);
        // After a very long step, what is left of a disturbance is the part that is conserved.
        let (step, mut left) = (LONGEST * shortest, state.clone());
        if self.lu.factor(&here.entries, |_| 1.0 / step) {
            self.lu.solve(&mut left);
        }
        let is_closed = (0..state.len())
            .any(|i| self.is_read[i] && left[i] / step > 0.5 * state[i] && state[i] > 0.0);
        Rest::bare(state, accumulating, is_closed)
    }
}

impl DiseaseFree {
    pub(super) fn relax(
        &self,
        jacobian: &Jacobian,
        values: &Values,
        mut state: Vec<f64>,
    ) -> Result<Rest, Unsolved> {
        let program = &self.balance.rates;
        let (machine, lu) =
            (program.bind(values.parameters()), SparseLu::new(jacobian.sparsity.clone()));
        let mut healthy = Healthy { program, jacobian, machine, lu, is_read: &self.is_read };
        let entries = healthy.at(&state).entries;
        let quickest = largest(&jacobian.turnover(&entries, &vec![1.0; state.len()]));
        let shortest = if quickest.is_normal() { 0.5 / quickest } else { 1.0 };
        let (components, scale) = (vec![Component::Count; state.len()], largest(&state).max(1.0));
        let mut span = shortest;
        for _ in 0..20 {
            let is_near = |end: &Vec<f64>| {
                let mut read = (0..end.len()).filter(|&i| self.is_read[i]);
                self.is_affine
                    || read.all(|i| (end[i] - state[i]).abs() <= 0.01 * end[i] + 1e-9 * scale)
            };
            if let Some(end) = healthy.end_from(&state, shortest).filter(is_near) {
                return Ok(healthy.rest(end, shortest));
            }
            let problem = Problem {
                components: &components,
                start: 0.0,
                stops: &[span],
                tolerance: 1e-6,
                negligible: 1e-12 * scale,
                max_steps: 50_000,
            };
            match ode::solve(&mut healthy, &problem, &mut state, |_| {}) {
                Err(failure) => return Err(self.unsettled(failure.cause, failure.component)),
                Ok(_) if largest(&state) > 1e25 * scale => break,
                Ok(_) => span *= 10.0,
            }
        }
        let read = (0..state.len()).filter(|&i| self.is_read[i]);
        let biggest = read.max_by(|&a, &b| state[a].total_cmp(&state[b])).unwrap_or(0);
        Err(self.unsettled(
            if state[biggest] > 1e6 * scale { Cause::BlowUp } else { Cause::Singular },
            biggest,
        ))
    }
}

impl System for Healthy<'_> {
    fn rates(&mut self, _: f64, state: &[f64], rates: &mut [f64]) {
        self.machine.run_at(0.0, state, rates);
    }

    fn sparsity(&self) -> Option<Arc<Sparsity>> {
        Some(self.jacobian.sparsity.clone())
    }

    fn sparse_jacobian(&mut self, _: f64, state: &[f64], entries: &mut [f64]) {
        entries.copy_from_slice(&self.at(state).entries);
    }
}
