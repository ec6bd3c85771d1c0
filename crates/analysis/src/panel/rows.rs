//! Quantities as rows: a value, and then its derivatives.

use epifolio_tape::lanes::vectorised;

/// The length of a row with this many derivatives. Zeros fill it up to whole vector registers.
pub(super) fn width_for(derivatives: usize) -> usize {
    if derivatives == 0 { 1 } else { (derivatives + 1).next_multiple_of(4) }
}

/// Runs `work`, which has to be inlined, in a copy that knows the width if that is a usual one.
#[inline(always)]
pub(super) fn with_width<T>(width: usize, mut work: impl FnMut(usize) -> T) -> T {
    vectorised(
        #[inline(always)]
        || match width {
            1 => work(1),
            4 => work(4),
            8 => work(8),
            12 => work(12),
            16 => work(16),
            _ => work(width),
        },
    )
}

/// Adds `factor·a·b`, by the product rule.
#[inline(always)]
pub(super) fn add_product(sum: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    let (by_b, by_a) = (factor * a[0], factor * b[0]);
    let (a, b) = (&a[..sum.len()], &b[..sum.len()]);
    for j in 0..sum.len() {
        sum[j] = sum[j] + by_b * b[j] + by_a * if j == 0 { 0.0 } else { a[j] };
    }
}

/// Adds the rows of `table`, each times its weight.
#[inline(always)]
pub(super) fn add_rows(sum: &mut [f64], weights: &[f64], table: &[f64]) {
    for (weight, row) in weights.iter().zip(table.chunks_exact(sum.len())) {
        for j in 0..sum.len() {
            sum[j] += weight * row[j];
        }
    }
}
