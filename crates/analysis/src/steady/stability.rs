//! Whether small disturbances of a state of rest die out.

use epifolio_solvers::linear::{
    Matrix, PivotedLu, components_in_order, eigenvalue_errors, eigenvalues, largest,
};
use epifolio_solvers::random::Random;

use super::balance::Bound;
use super::laws::{Law, anchored};
use super::linearised::Restricted;

/// Past this many compartments, stability is decided without the eigenvalues.
pub(crate) const MOST_EIGENVALUES: usize = 500;

/// The shifts of the Cayley transforms fall by this factor, from the fastest rate to 1e-12 of it.
const SHIFT_RATIO: f64 = 6.0;
const SHIFTS: i32 = 16;
/// The multiplications that following a disturbance may take.
const MAX_WORK: usize = 2_000_000_000;

#[derive(Clone, Debug, Default)]
pub(super) struct Stability {
    pub(super) is_stable: Option<bool>,
    /// One that rounding leaves no digit of is NaN.
    pub(super) eigenvalues: Option<Vec<[f64; 2]>>,
    /// The largest relative error of an eigenvalue, if that was estimated.
    pub(super) error: f64,
}

/// The Jacobian on `support`, within the states that have the same conserved totals.
///
/// Each total is taken out at the far end of the flows, so that a chain of stages stays a triangle.
pub(super) fn reduced(full: &Matrix, support: &[usize], laws: &[Law]) -> Matrix {
    let mut within = full.select(support, support);
    if laws.is_empty() {
        return within;
    }
    let (mut rank, mut place) = (vec![f64::MIN; full.rows()], vec![None; full.rows()]);
    for (order, block) in components_in_order(&within).into_iter().enumerate() {
        block
            .into_iter()
            .for_each(|k| (rank[support[k]], place[support[k]]) = (-(order as f64), Some(k)));
    }
    let mut is_free = vec![true; support.len()];
    for law in anchored(laws, |i| rank[i]) {
        let Some(row) = place[law.row] else { continue };
        is_free[row] = false;
        for (j, weight) in law.weights.iter().filter_map(|&(j, weight)| Some((place[j]?, weight))) {
            (0..support.len()).for_each(|i| within[(i, j)] -= full[(support[i], law.row)] * weight);
        }
    }
    let free: Vec<usize> = (0..support.len()).filter(|&k| is_free[k]).collect();
    within.select(&free, &free)
}

impl Stability {
    /// From a Jacobian whose entries are differences of rates up to `fastest`. Only a `thorough` one
    /// has the errors of the eigenvalues.
    pub(super) fn of(
        full: &Matrix,
        support: &[usize],
        laws: &[Law],
        fastest: f64,
        is_thorough: bool,
    ) -> Self {
        let matrix = reduced(full, support, laws);
        let Some(mut all) = eigenvalues(&matrix) else { return Self::default() };
        let noise = 1e-13 * fastest.max(largest(all.as_flattened()));
        let errors =
            if is_thorough { eigenvalue_errors(&matrix, &all) } else { vec![0.0; all.len()] };
        let (mut growth, mut error) = ([f64::MIN; 2], 0.0);
        for (value, own) in all.iter_mut().zip(errors) {
            // The nearest of a scattered ring is much nearer than its centre.
            let (own, doubt) = if own > noise { (own, 20.0 * own) } else { (0.0, 0.0) };
            value.iter_mut().filter(|part| part.abs() <= noise).for_each(|part| *part = 0.0);
            growth = [growth[0].max(value[0] - doubt), growth[1].max(value[0] + doubt)];
            let size = value[0].hypot(value[1]);
            error = f64::max(error, own / size.max(noise));
            if doubt > 0.1 * size {
                *value = [f64::NAN; 2];
            }
        }
        let is_decided = growth[0] > 0.0 || growth[1] < 0.0;
        Self { is_stable: is_decided.then_some(growth[1] < 0.0), eigenvalues: Some(all), error }
    }
}

impl Bound<'_> {
    /// The largest rate per head at which anyone comes or goes.
    pub(super) fn fastest(&mut self, state: &[f64]) -> f64 {
        let per_head = self.turnover(state).into_iter().zip(state).filter(|(_, x)| **x > 0.0);
        per_head.map(|(turnover, x)| turnover / x).fold(0.0, f64::max)
    }

    /// Against disturbances of `support` that keep the totals of `laws`.
    pub(super) fn stability(
        &mut self,
        state: &[f64],
        support: &[usize],
        laws: &[Law],
        is_thorough: bool,
    ) -> Stability {
        if self.size > MOST_EIGENVALUES {
            return Stability {
                is_stable: self.dies_out(state, support, laws),
                ..Stability::default()
            };
        }
        Stability::of(&self.jacobian(state), support, laws, self.fastest(state), is_thorough)
    }

    /// The verdict alone, by the quicker way.
    pub(super) fn is_stable(
        &mut self,
        state: &[f64],
        support: &[usize],
        laws: &[Law],
    ) -> Option<bool> {
        match self.is_large() {
            true => self.dies_out(state, support, laws),
            false => self.stability(state, support, laws, false).is_stable,
        }
    }

    /// Whether a disturbance is known to grow. Where it only moves people about or removes them, it cannot.
    pub(super) fn is_unstable(&mut self, state: &[f64], support: &[usize], laws: &[Law]) -> bool {
        !(self.is_large() && self.only_moves(state, support))
            && self.is_stable(state, support, laws) == Some(false)
    }

    /// Whether the Jacobian has nothing negative off its diagonal, and no column whose sum is positive.
    fn only_moves(&mut self, state: &[f64], support: &[usize]) -> bool {
        let (jacobian, entries) = (self.balance.jacobian(), self.jacobian_entries(state));
        // For each column, the sum of its entries and of their sizes.
        let mut sums = vec![None; self.size];
        support.iter().for_each(|&i| sums[i] = Some([0.0; 2]));
        for (&(row, column), &entry) in jacobian.places().iter().zip(&entries) {
            if entry == 0.0 || sums.get(row).is_none_or(Option::is_none) {
                continue;
            }
            match sums.get_mut(column) {
                Some(None) => {}
                Some(Some([sum, size])) if row == column || entry > 0.0 => {
                    (*sum, *size) = (*sum + entry, *size + entry.abs())
                }
                _ => return false,
            }
        }
        sums.iter().flatten().all(|[sum, size]| *sum <= 4.0 * f64::EPSILON * size)
    }

    /// Follows a random disturbance through the Cayley transforms `(σ − J)⁻¹(σ + J)`. Each shrinks
    /// just the modes that decay, and shrinks most those whose rate is near its `σ`.
    fn dies_out(&mut self, state: &[f64], support: &[usize], laws: &[Law]) -> Option<bool> {
        let mut random = Random::new(6);
        let floor = 1e-3 * largest(state).max(1e-100);
        let sizes: Vec<f64> = state.iter().map(|x| x.max(floor)).collect();
        let mut x = vec![0.0; self.size];
        support.iter().for_each(|&i| x[i] = sizes[i] * random.normal());
        let slopes = self.sloped_at(state).output_slopes(0.0, &x);
        support.iter().all(|&i| slopes[i].is_finite()).then_some(())?;
        let transforms = self.transforms(state, support, &sizes)?;
        let laws = anchored(laws, |i| sizes[i]);
        let length =
            |x: &[f64]| x.iter().zip(&sizes).map(|(x, size)| (x / size).abs()).fold(0.0, f64::max);
        let work: usize = transforms.iter().map(|(_, lu)| lu.work()).sum();
        let (sweeps, mut growth, mut midway) = ((MAX_WORK / work).clamp(200, 20_000), 0.0, 0.0);
        for sweep in 0..sweeps {
            let before = x.clone();
            for (shift, lu) in &transforms {
                let solved = lu.solve(&x);
                x.iter_mut().zip(solved).for_each(|(x, y)| *x = -2.0 * shift * y - *x);
            }
            laws.iter().for_each(|law| x[law.row] -= law.total(&x));
            let change: Vec<f64> = x.iter().zip(before).map(|(new, old)| new - old).collect();
            let grown = Some(length(&x)).filter(|grown| grown.is_finite())?;
            growth += libm::log10(grown);
            x.iter_mut().for_each(|x| *x /= grown);
            midway = if sweep == sweeps / 2 { growth } else { midway };
            // A wave that runs down a long chain can grow a great deal before it leaves.
            if !(-20.0..150.0).contains(&growth) {
                return Some(growth < 0.0);
            }
            if length(&change) < 1e-3 {
                return None;
            }
        }
        ((growth - midway).abs() > 4.0).then_some(growth < midway)
    }

    /// Each shift `σ`, with the factors of `J − σ`.
    fn transforms(
        &mut self,
        state: &[f64],
        support: &[usize],
        sizes: &[f64],
    ) -> Option<Vec<(f64, PivotedLu)>> {
        let (jacobian, entries) = (self.balance.jacobian(), self.jacobian_entries(state));
        let turnover = jacobian.turnover(&entries, sizes);
        let fastest = support.iter().map(|&i| turnover[i] / sizes[i]).fold(0.0, f64::max);
        let (mut matrix, mut order) =
            (Restricted::new(jacobian, &entries, sizes, support, &[]), None);
        let count = matrix.entries.len();
        let factor = |k: i32| {
            // The odd factor keeps a shift from meeting a rate of growth exactly.
            let shift = 0.937 * fastest * SHIFT_RATIO.powi(-k);
            matrix.entries.truncate(count);
            matrix.entries.extend(support.iter().map(|&i| (i, i, -shift)));
            Some((shift, matrix.factor(&mut order)?))
        };
        (0..SHIFTS).map(factor).collect()
    }
}
