//! Initial value problems, with dense output and error control relative to each component.
//!
//! An explicit method starts, and hands over to an implicit one if the problem turns stiff.

mod driver;
mod explicit;
mod factors;
mod implicit;
mod step;
pub mod together;
mod trial;
mod weights;

pub use driver::solve;
pub use step::{Step, Trajectory};
pub use weights::{Component, SMALLEST};

use std::sync::Arc;

use crate::linear::{Matrix, Sparsity};

/// `x' = f(t, x)`.
pub trait System {
    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]);

    /// `∂f/∂x`. It only steers Newton's method, so it may be approximate.
    fn jacobian(&mut self, _time: f64, _state: &[f64], _jacobian: &mut Matrix) {}

    /// The pattern of a Jacobian that is too large to be dense.
    fn sparsity(&self) -> Option<Arc<Sparsity>> {
        None
    }

    /// The entries of that pattern, which then take the place of [`Self::jacobian`].
    fn sparse_jacobian(&mut self, _time: f64, _state: &[f64], _entries: &mut [f64]) {}

    /// Fixes the branch of every switch for a smooth stretch from `time` to `until` at most.
    fn begin(&mut self, _time: f64, _until: f64, _state: &mut [f64]) {}

    /// Whether any switch depends on the state.
    fn can_switch(&self) -> bool {
        false
    }

    /// Whether a switch here is no longer as [`Self::begin`] fixed it.
    fn has_switched(&mut self, _time: f64, _state: &[f64]) -> bool {
        false
    }
}

/// What to solve, and how well.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub components: &'a [Component],
    pub start: f64,
    /// Rising times at which the rates may jump. The last is the end.
    pub stops: &'a [f64],
    /// The relative error allowed in a step.
    pub tolerance: f64,
    /// Values below this need no relative accuracy.
    pub negligible: f64,
    pub max_steps: usize,
}

/// The work that a solution took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub explicit_steps: usize,
    pub implicit_steps: usize,
    pub rejected_steps: usize,
    /// A component that fell below [`SMALLEST`] and later grew again by itself.
    pub underflow: Option<usize>,
}

/// Why and where the solver stopped.
#[derive(Clone, Debug)]
pub struct Failure {
    pub cause: Cause,
    pub time: f64,
    pub state: Vec<f64>,
    pub component: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// The rates push a count below zero.
    Negative,
    /// The rates are NaN or infinite.
    Undefined,
    /// The solution grows without bound.
    BlowUp,
    /// The step shrank to nothing.
    Singular,
    /// A switch flips back and forth without time advancing.
    Chatter,
    TooManySteps,
}
