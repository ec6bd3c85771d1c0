//! Newton's method for the equilibria at which just certain compartments are occupied.
//!
//! It solves `log(gains/losses) = 0` for the logarithms of the counts. That is nearly linear for
//! mass action, keeps the counts positive, and leaves out the roots at which they vanish.

use epifolio_solvers::linear::{Dependence, Matrix, add_scaled, dot, largest};

use super::balance::Bound;

const MAX_ITERATIONS: usize = 60;
/// The most that a count's logarithm changes in a step.
const LONGEST_STEP: f64 = 4.0;

/// A weighted sum of compartments that has to keep its value.
#[derive(Clone)]
struct Constraint {
    weights: Vec<f64>,
    /// `None` where the sum is conserved only on this face, so that any value will do.
    total: Option<f64>,
}

pub(super) struct Face {
    pub(super) support: Vec<usize>,
    balanced: Vec<usize>,
    constraints: Vec<Constraint>,
}

pub(super) struct Root {
    pub(super) state: Vec<f64>,
    /// Whether the equations barely pin it down.
    pub(super) is_singular: bool,
}

impl Face {
    /// `laws` hold everywhere, with the totals that they have at `start`.
    pub(super) fn new(
        bound: &mut Bound<'_>,
        support: Vec<usize>,
        laws: &[Dependence],
        start: &[f64],
    ) -> Self {
        let own = bound.laws(&support);
        let given = laws.iter().map(|law| (law, Some(dot(&law.weights, start))));
        let (mut constraints, mut basis) = (Vec::new(), Vec::<Vec<f64>>::new());
        for (law, total) in given.chain(own.iter().map(|law| (law, None))) {
            let mut rest: Vec<f64> = support.iter().map(|&i| law.weights[i]).collect();
            for earlier in &basis {
                let overlap = dot(&rest, earlier) / dot(earlier, earlier);
                add_scaled(&mut rest, -overlap, earlier);
            }
            if largest(&rest) > 1e-9 && constraints.len() < own.len() {
                basis.push(rest);
                constraints.push(Constraint { weights: law.weights.clone(), total });
            }
        }
        let balanced =
            support.iter().copied().filter(|&i| own.iter().all(|law| law.row != i)).collect();
        Self { support, balanced, constraints }
    }

    /// Whether its equilibria come in whole lines or planes.
    pub(super) fn has_families(&self) -> bool {
        self.constraints.iter().any(|constraint| constraint.total.is_none())
    }

    /// The two sides of a constraint, each non-negative.
    fn sides(constraint: &Constraint, state: &[f64], guess: &[f64]) -> (f64, f64) {
        let total = constraint.total.unwrap_or_else(|| dot(&constraint.weights, guess));
        let side = |sign: f64| -> f64 {
            let terms = constraint.weights.iter().zip(state).map(|(w, x)| (sign * w).max(0.0) * x);
            terms.sum::<f64>() + (-sign * total).max(0.0)
        };
        (side(1.0), side(-1.0))
    }

    /// Leaves the gains and losses in `sides`, and returns the residual's length.
    fn residual(
        &self,
        bound: &mut Bound<'_>,
        state: &[f64],
        guess: &[f64],
        sides: &mut [f64],
        residual: &mut [f64],
    ) -> f64 {
        bound.sides.run_at(0.0, state, sides);
        let balances = self.balanced.iter().map(|&i| (sides[i], sides[bound.size + i]));
        let totals =
            self.constraints.iter().map(|constraint| Self::sides(constraint, state, guess));
        for (entry, (gain, loss)) in residual.iter_mut().zip(balances.chain(totals)) {
            *entry = libm::log(gain / loss);
        }
        dot(residual, residual).sqrt()
    }

    /// The residual's derivatives by the logarithms, at the state of the last residual.
    fn jacobian(
        &self,
        bound: &mut Bound<'_>,
        state: &[f64],
        guess: &[f64],
        sides: &[f64],
    ) -> Matrix {
        let n = bound.size;
        let mut jacobian = Matrix::zeros(self.support.len(), self.support.len());
        let (mut change, mut slopes) = (vec![0.0; n], vec![0.0; 2 * n]);
        for (column, &j) in self.support.iter().enumerate() {
            change[j] = state[j];
            bound.sides.run_slopes(0.0, &change, &mut slopes);
            change[j] = 0.0;
            for (row, &i) in self.balanced.iter().enumerate() {
                jacobian[(row, column)] = slopes[i] / sides[i] - slopes[n + i] / sides[n + i];
            }
        }
        for (row, constraint) in (self.balanced.len()..).zip(&self.constraints) {
            let (plus, minus) = Self::sides(constraint, state, guess);
            for (column, &j) in self.support.iter().enumerate() {
                let weight = constraint.weights[j];
                jacobian[(row, column)] =
                    weight * state[j] / if weight > 0.0 { plus } else { minus };
            }
        }
        jacobian
    }

    /// The root that Newton's method reaches from `guess`, if it reaches one.
    pub(super) fn solve(&self, bound: &mut Bound<'_>, guess: &[f64]) -> Option<Root> {
        let (mut state, mut trial) = (guess.to_vec(), guess.to_vec());
        let (mut sides, mut residual) = (vec![0.0; 2 * bound.size], vec![0.0; self.support.len()]);
        let mut length = self.residual(bound, &state, guess, &mut sides, &mut residual);
        let mut slow_steps = 0;
        for _ in 0..MAX_ITERATIONS {
            if !length.is_finite() {
                return None;
            }
            let jacobian = self.jacobian(bound, &state, guess, &sides);
            let step = newton_step(&jacobian, &residual)?;
            let mut share = f64::min(1.0, LONGEST_STEP / largest(&step));
            let shorter = (0..8).find_map(|_| {
                self.support
                    .iter()
                    .zip(&step)
                    .for_each(|(&i, s)| trial[i] = state[i] * libm::exp(-share * s));
                share *= 0.3;
                Some(self.residual(bound, &trial, guess, &mut sides, &mut residual))
                    .filter(|new| *new < length)
            });
            slow_steps =
                if shorter.is_some_and(|new| new < 0.97 * length) { 0 } else { slow_steps + 1 };
            match shorter.filter(|_| slow_steps < 4) {
                Some(new) => length = new,
                None => {
                    let is_singular =
                        jacobian.inverse().is_none_or(|inverse| largest(inverse.entries()) > 1e10);
                    return (length < 1e-13).then_some(Root { state, is_singular });
                }
            }
            std::mem::swap(&mut state, &mut trial);
        }
        None
    }
}

/// Where the Jacobian is singular, as along a line of roots, a damped least-squares step serves.
fn newton_step(jacobian: &Matrix, residual: &[f64]) -> Option<Vec<f64>> {
    jacobian.solve(residual).filter(|step| largest(step) <= 1e12 * largest(residual)).or_else(
        || {
            let transposed = jacobian.transposed();
            let mut normal = transposed.times(jacobian);
            normal.add_scaled(1e-10, &Matrix::identity(residual.len()));
            normal.solve(&transposed.apply(residual))
        },
    )
}
