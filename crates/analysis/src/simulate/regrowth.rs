//! What a run without relative accuracy may have lost.
//!
//! A count that has sunk below the solver's error is noise, or zero. That does no harm while it would
//! only go on falling. But if the sunken counts could grow together, as an infection does after a
//! lockdown, all that follows depends on how deep they were.

use epifolio_solvers::linear::SparseLu;
use epifolio_solvers::roots::evenly;

use super::Course;
use crate::jacobian::Jacobian;

/// The run is looked at this often in time, and as often among its steps.
const LOOKS: usize = 128;
/// As a rate of loss, this takes a count that has not sunk out of the question.
const HELD: f64 = 1e100;

impl Course<'_> {
    /// The size below which a count has fewer than three right digits. It is 0 for most runs.
    pub(super) fn noise(&self) -> f64 {
        1e3 * self.grade.negligible * self.grade.tolerance
    }

    /// Rising times that miss neither a long calm nor a short burst of steps.
    pub(super) fn looks(&self) -> Vec<f64> {
        let mut times = evenly(self.span.0, self.span.1, LOOKS);
        let steps = self.trajectory.steps().step_by(self.step_count().div_ceil(LOOKS).max(1));
        times.extend(steps.map(|step| 0.5 * (step.start + step.end)));
        times.sort_by(f64::total_cmp);
        times
    }

    /// The compartments that have sunk and feed the growth of sunken ones, at any time.
    pub(super) fn seeds(&self) -> Vec<usize> {
        let (blueprint, count) = (&self.simulator.blueprint, self.values.start().len());
        let size = blueprint.size();
        let program = blueprint.model.compile(&blueprint.dynamics.terms.equations, &[]);
        let jacobian = Jacobian::new(&program, &Vec::from_iter(0..size));
        let (mut machine, mut factors) =
            (program.bind(self.values.parameters()), SparseLu::new(jacobian.sparsity.clone()));
        let (slow, mut is_seed) = (1.0 / (self.span.1 - self.span.0), vec![false; count]);
        for time in self.looks() {
            let mut state = self.state(time);
            let sunk: Vec<f64> =
                (0..size).map(|i| f64::from(i < count && state[i] < self.noise())).collect();
            state.iter_mut().zip(&sunk).for_each(|(x, sunk)| *x *= 1.0 - sunk);
            self.schedule.apply(time, &mut machine);
            machine.run_at(time, &state[..size], &mut []);
            let mut entries = jacobian.entries(&program, &machine);
            // Empty counts only add to each other, so these pivots are positive unless they can grow.
            if factors.factor(&entries, |i| if sunk[i] > 0.0 { slow } else { HELD })
                && factors.has_positive_pivots()
            {
                continue;
            }
            let mut own = vec![0.0; size];
            for (&(row, column), entry) in jacobian.places().iter().zip(&mut entries) {
                if row == column {
                    own[row] += std::mem::take(entry);
                }
            }
            let feeding = jacobian.apply_transposed(&entries, &sunk);
            for (i, is_seed) in is_seed.iter_mut().enumerate().filter(|one| sunk[one.0] > 0.0) {
                *is_seed |= feeding[i] != 0.0 || own[i] > 0.0;
            }
        }
        (0..count).filter(|&i| is_seed[i]).collect()
    }
}
