//! The library as a notebook cell uses it: adding to a study, asking it a question, and showing
//! the outcome.

mod additions;
mod answer;
mod display;
mod html;
mod latex;
mod overview;
#[cfg(test)]
mod tests;

pub use answer::Answer;

/// Panics unless `computed` is within `tolerance` of `expected`, as a share of `expected`.
///
/// ```
/// epifolio_report::assert_close(3.0000001, 0.3 / 0.1, 1e-6);
/// ```
///
/// ```should_panic
/// epifolio_report::assert_close(3.001, 0.3 / 0.1, 1e-6);
/// ```
#[track_caller]
pub fn assert_close(computed: f64, expected: f64, tolerance: f64) {
    assert!(
        expected.is_finite() && (computed - expected).abs() <= tolerance * expected.abs(),
        "computed {computed}, but expected {expected} to a relative error of {tolerance:e}"
    );
}
