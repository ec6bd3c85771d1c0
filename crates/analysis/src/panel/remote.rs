//! An interval so unlikely that its chance would underflow, as after a mistyped date.

use epifolio_solvers::linear::{Matrix, exponential, largest, reachable};

use super::MultiState;
use super::histories::Leg;

/// A smaller chance is about to lose its digits.
pub(super) const REMOTE: f64 = 1e-200;

impl MultiState {
    /// The generator of the moves that go unseen, from column `j` of `rates`.
    pub(super) fn generator(&self, rates: &Matrix, j: usize) -> Matrix {
        let mut q = Matrix::zeros(self.size, self.size);
        for (m, &(a, b)) in self.moves.iter().enumerate() {
            q[(a, a)] -= rates[(m, j)];
            q[(a, b)] += f64::from(!self.exact[b]) * rates[(m, j)];
        }
        q
    }

    /// The chance of a leg and its derivatives over a common factor, and the logarithm of that factor.
    pub(super) fn remote_leg(&self, rates: &Matrix, leg: &Leg, width: usize) -> (Vec<f64>, f64) {
        let q = self.generator(rates, 0);
        // What ends the leg in a state: a move that is seen as it happens, or else being there.
        let ending = |state: usize, j: usize| match self.exact[leg.to] && leg.to != leg.from {
            true => self
                .moves
                .iter()
                .enumerate()
                .filter(|one| *one.1 == (state, leg.to))
                .map(|(m, _)| rates[(m, j)])
                .sum(),
            false => f64::from(state == leg.to && j == 0),
        };
        let last: Vec<usize> = (0..self.size).filter(|&state| ending(state, 0) > 0.0).collect();
        let ahead = reachable(self.size, &[leg.from], |a, b| q[(a, b)] > 0.0);
        let behind = reachable(self.size, &last, |a, b| q[(b, a)] > 0.0);
        // Off the way, a state that is slow to empty would set the scale.
        let way: Vec<usize> =
            (0..self.size).filter(|&state| ahead[state] && behind[state]).collect();
        let Some(from) = way.iter().position(|&state| state == leg.from) else {
            return (vec![0.0; width], 0.0);
        };
        let (n, squarings) =
            (way.len(), libm::log2(largest(q.entries()) * leg.duration).ceil().clamp(0.0, 1000.0));
        let entry = |j: usize| {
            let change = self.generator(rates, j);
            let block = Matrix::from_fn(2 * n, 2 * n, |a, b| match (a / n, b / n) {
                (0, 1) => f64::from(j > 0) * change[(way[a], way[b - n])],
                (1, 0) => 0.0,
                _ => q[(way[a % n], way[b % n])],
            });
            let (mut power, mut scale) =
                (exponential(&block, leg.duration / libm::exp2(squarings)), 0.0);
            for _ in 0..squarings as usize {
                let size = (0..n).map(|a| largest(&power.row(a)[..n])).fold(0.0, f64::max);
                power = power.scaled(1.0 / size);
                (power, scale) = (power.times(&power), 2.0 * (scale + libm::log(size)));
            }
            let row = power.row(from);
            let term = |(k, &state): (usize, &usize)| {
                row[k] * ending(state, j) + row[n + k] * ending(state, 0)
            };
            (way.iter().enumerate().map(term).sum::<f64>(), scale)
        };
        let entries: Vec<(f64, f64)> = (0..width).map(entry).collect();
        let scale = entries[0].1;
        (entries.iter().map(|(value, own)| value * libm::exp(own - scale)).collect(), scale)
    }
}
