//! The exponential of a matrix of transition rates.

use super::Matrix;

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
    for done in 1..=squarings as u32 {
        sum = sum.times(&sum);
        for i in blocks.iter().filter(|block| block.len() == 1).map(|block| block[0]) {
            sum[(i, i)] = libm::exp(rates[(i, i)] * step * libm::exp2(f64::from(done)));
        }
    }
    sum
}
