//! Where a method steps from, and what it proposes.

use super::step::Polynomial;

#[derive(Clone)]
pub(super) struct Point {
    pub(super) time: f64,
    pub(super) state: Vec<f64>,
    pub(super) rates: Vec<f64>,
}

/// A step that may yet be rejected.
pub(super) struct Trial {
    pub(super) end: Point,
    pub(super) polynomials: Vec<Polynomial>,
    /// Relative to what is allowed.
    pub(super) error: f64,
    pub(super) worst: usize,
}
