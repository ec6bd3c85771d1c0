//! The chance of a history whose true states are not all known, by the forward and backward algorithm.

use epifolio_solvers::linear::{Matrix, add_scaled};

use super::MultiState;
use super::histories::Piece;
use super::rows::{add_rows, with_width};

/// A chance below this is scaled up, before a long history can take it to 0.
const TINY: f64 = 1e-100;

impl MultiState {
    /// The true states that may be recorded as one of `recorded`.
    pub(super) fn true_states(&self, recorded: u64) -> u64 {
        let mistaken = self.mistakes.iter().filter(|ends| recorded >> ends.1 & 1 == 1);
        mistaken.fold(recorded, |bits, ends| bits | 1 << ends.0)
    }

    /// Whether no rate or chance is negative, and no state's mistakes have a chance above 1.
    pub(super) fn is_possible(&self, quantities: &[f64]) -> bool {
        let chances = || self.mistakes.iter().zip(&quantities[self.moves.len()..]);
        let total =
            |truly: usize| chances().filter(|one| one.0.0 == truly).map(|one| one.1).sum::<f64>();
        !quantities.iter().any(|one| *one < 0.0)
            && !self.mistakes.iter().any(|ends| total(ends.0) > 1.0)
    }

    /// For each true state, the chance of being recorded as one of `recorded`. `quantities` has a row for
    /// each move and then for each mistake.
    pub(super) fn record_chances(&self, quantities: &Matrix, recorded: u64) -> Matrix {
        let has = |state: usize| f64::from(recorded >> state & 1 == 1);
        let mut chances = Matrix::from_fn(self.size, quantities.row(0).len(), |state, j| {
            has(state) * f64::from(j == 0)
        });
        for (k, &(truly, seen)) in self.mistakes.iter().enumerate() {
            add_scaled(
                chances.row_mut(truly),
                has(seen) - has(truly),
                quantities.row(self.moves.len() + k),
            );
        }
        chances
    }
}

/// The room that the algorithm works in.
pub(super) struct Passes {
    size: usize,
    /// The chance of each state at the start, and for each piece before and after its record is weighed.
    forward: Vec<f64>,
    /// What each piece's chances were multiplied by.
    factors: Vec<f64>,
    /// The chance of the rest of the history from each state, after and before a piece.
    backward: [Vec<f64>; 2],
    chance: Vec<f64>,
}

impl Passes {
    pub(super) fn new(size: usize, width: usize) -> Self {
        let (backward, chance) = ([vec![0.0; size], vec![0.0; size]], vec![0.0; width]);
        Self { size, forward: Vec::new(), factors: Vec::new(), backward, chance }
    }

    /// The chance of `chain` times a factor, with its derivatives, and the logarithm of that factor.
    pub(super) fn chance(
        &mut self,
        chain: &[Piece],
        legs: &[&[f64]],
        records: &[Matrix],
    ) -> (&[f64], f64) {
        let (chance, scale) = self.forwards(chain, legs, records);
        if self.chance.len() > 1 {
            self.backwards(chain, legs, records);
        }
        self.chance[0] = chance;
        (&self.chance, scale)
    }

    fn forwards(&mut self, chain: &[Piece], legs: &[&[f64]], records: &[Matrix]) -> (f64, f64) {
        let (n, mut total, mut scale) = (self.size, 0.0, 0.0);
        self.forward.clear();
        self.forward.resize((1 + 2 * chain.len()) * n, 0.0);
        self.forward[..n].fill(1.0);
        self.factors.clear();
        for (k, piece) in chain.iter().enumerate() {
            let (at, later) = self.forward[2 * k * n..][..3 * n].split_at_mut(n);
            let (arrived, weighed) = later.split_at_mut(n);
            for &(leg, from, to) in &piece.legs {
                arrived[usize::from(to)] += at[usize::from(from)] * legs[leg][0];
            }
            total = 0.0;
            for state in 0..n {
                let seen = piece.record.map_or(1.0, |record| records[record][(state, 0)]);
                weighed[state] = arrived[state] * seen;
                total += weighed[state];
            }
            let factor = if 0.0 < total && total < TINY { 1.0 / total } else { 1.0 };
            if factor != 1.0 {
                weighed.iter_mut().for_each(|chance| *chance *= factor);
                (total, scale) = (total * factor, scale + libm::log(factor));
            }
            self.factors.push(factor);
        }
        (total, scale)
    }

    /// Adds up the derivatives of each leg and record, times the chance of all before and after it.
    fn backwards(&mut self, chain: &[Piece], legs: &[&[f64]], records: &[Matrix]) {
        let (n, [after, before]) = (self.size, &mut self.backward);
        with_width(
            self.chance.len(),
            #[inline(always)]
            |width| {
                let (sum, mut after, mut before) =
                    (&mut self.chance[..width], &mut after[..n], &mut before[..n]);
                sum.fill(0.0);
                after.fill(1.0);
                for (k, piece) in chain.iter().enumerate().rev() {
                    let (at, arrived) = self.forward[2 * k * n..][..2 * n].split_at(n);
                    for state in 0..n {
                        (after[state], before[state]) = (after[state] * self.factors[k], 0.0);
                        if let Some(record) = piece.record {
                            let seen = &records[record].row(state)[..width];
                            if arrived[state] != 0.0 {
                                add_rows(sum, &[arrived[state] * after[state]], seen);
                            }
                            after[state] *= seen[0];
                        }
                    }
                    for &(leg, from, to) in &piece.legs {
                        let (from, onward, row) =
                            (usize::from(from), after[usize::from(to)], &legs[leg][..width]);
                        add_rows(sum, &[at[from] * onward], row);
                        before[from] += row[0] * onward;
                    }
                    std::mem::swap(&mut after, &mut before);
                }
            },
        );
    }
}
