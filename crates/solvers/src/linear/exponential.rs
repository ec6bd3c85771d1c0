//! What a matrix of transition rates implies: its exponential, and expected stays.

use super::{Matrix, add_scaled};

/// `exp(rates · time)`.
///
/// Shifting the diagonal makes every term of the series non-negative, so that even a tiny
/// probability has full relative accuracy, and equal rates need no special case.
pub fn exponential(rates: &Matrix, time: f64) -> Matrix {
    let n = rates.rows();
    let shift = (0..n).map(|i| -rates[(i, i)]).fold(0.0, f64::max);
    let squarings = libm::log2(shift * time).ceil().clamp(0.0, 1000.0);
    let step = time / libm::exp2(squarings);
    let mut shifted = rates.scaled(step);
    shifted.add_scaled(shift * step, &Matrix::identity(n));

    let mut term = Matrix::identity(n).scaled(libm::exp(-shift * step));
    let mut sum = term.clone();
    for order in 1..200 {
        term = term.times(&shifted).scaled(1.0 / f64::from(order));
        sum.add_scaled(1.0, &term);
        let mut pairs = term.entries().iter().zip(sum.entries());
        if pairs.all(|(term, sum)| term.abs() <= 1e-17 * sum.abs()) {
            break;
        }
    }
    // Squaring doubles the error of a diagonal entry each time. Where a state is on no cycle, that
    // entry is known exactly, which keeps slow states accurate beside very fast ones.
    let blocks = super::strong_components(rates);
    // Within a cycle, keeping each row's sum at 1 does the same.
    let is_stochastic = (0..n).all(|i| {
        rates.row(i).iter().sum::<f64>().abs() <= 1e-14 * rates[(i, i)].abs()
            && (0..n).all(|j| i == j || rates[(i, j)] >= 0.0)
    });
    for done in 1..=squarings as u32 {
        sum = sum.times(&sum);
        for i in (0..n).filter(|_| is_stochastic) {
            let total: f64 = sum.row(i).iter().sum();
            sum.row_mut(i).iter_mut().for_each(|entry| *entry /= total);
        }
        for i in blocks.iter().filter(|block| block.len() == 1).map(|block| block[0]) {
            sum[(i, i)] = libm::exp(rates[(i, i)] * step * libm::exp2(f64::from(done)));
        }
    }
    sum
}

/// The expected time in each of the first `count` states of a chain, from each of them, before it
/// leaves them for good: `(−Q)⁻¹` on those states. `None` if it may never leave.
///
/// Each pivot is a sum of rates, not a difference (Grassmann, Taksar and Heyman 1985), so a rare
/// exit keeps its accuracy beside frequent returns.
pub fn expected_stays(rates: &Matrix, count: usize) -> Option<Matrix> {
    let (mut moves, mut stays) = (rates.clone(), Matrix::identity(count));
    for k in 0..count {
        moves[(k, k)] = 0.0;
        let leaving: f64 = moves.row(k).iter().sum();
        moves.row_mut(k).iter_mut().chain(stays.row_mut(k)).for_each(|entry| *entry /= leaving);
        let (onward, time) = (moves.row(k).to_vec(), stays.row(k).to_vec());
        for i in (0..count).filter(|&i| i != k) {
            let through = std::mem::take(&mut moves[(i, k)]);
            add_scaled(moves.row_mut(i), through, &onward);
            add_scaled(stays.row_mut(i), through, &time);
        }
    }
    Some(stays).filter(Matrix::is_finite)
}
