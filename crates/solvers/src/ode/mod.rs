//! Initial value problems, with dense output and error control relative to each component.
//!
//! An explicit method starts, and hands over to an implicit one if the problem turns stiff. A large
//! system then goes on by a multistep method.

mod choice;
mod driver;
mod explicit;
mod factors;
mod implicit;
mod multistep;
mod step;
pub mod together;
mod trial;
mod weights;

pub use driver::{solve, solve_seeing, solve_with};
pub use step::{Step, Trajectory, standing};
pub use weights::{Component, ONSET, SMALLEST};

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

    /// What [`Self::begin`] found.
    fn outlook(&self) -> Outlook {
        Outlook { pause: f64::INFINITY, has_jumped: false, is_refused: false }
    }

    /// Sets the components that are [`Component::Given`], and their derivatives.
    fn fill_given(&mut self, _time: f64, _state: &mut [f64]) {}

    /// The longest step over which they are known in advance.
    fn reach(&self) -> f64 {
        f64::INFINITY
    }

    /// Whether the rates in a trial step needed that step itself. The system then takes it as its
    /// guess, and the step is tried again.
    fn reconsiders(&mut self, _step: &Step<'_>) -> bool {
        false
    }

    /// Whether any switch depends on the state.
    fn can_switch(&self) -> bool {
        false
    }

    /// A time inside a step at which the rates may do something that neither of its ends shows.
    fn grazes(&mut self, _step: &Step<'_>) -> Option<f64> {
        None
    }

    /// Whether a switch here is no longer as [`Self::begin`] fixed it.
    fn has_switched(&mut self, _time: f64, _state: &[f64]) -> bool {
        false
    }
}

/// What a system knows of a stretch that it has begun.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    /// A later time at which to stop, besides the problem's own.
    pub pause: f64,
    /// Whether it changed the state.
    pub has_jumped: bool,
    pub is_refused: bool,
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
    /// The components that need it all the same.
    pub followed: &'a [usize],
    pub max_steps: usize,
}

impl Problem<'_> {
    fn end(&self) -> f64 {
        self.stops.last().copied().unwrap_or(self.start)
    }
}

/// Where to take more care than the tolerance asks for, or less.
#[derive(Clone, Copy, Debug)]
pub struct Care {
    /// The least number of steps from one stop to the next.
    pub pieces: u32,
    /// What takes the place of [`ONSET`].
    pub onset: f64,
    pub easing: Option<Easing>,
}

impl Default for Care {
    fn default() -> Self {
        Self { pieces: 1, onset: ONSET, easing: None }
    }
}

/// A looser tolerance for counts that have sunk far below their peak, whose every ripple would
/// otherwise be followed through hundreds of orders of magnitude.
#[derive(Clone, Copy, Debug)]
pub struct Easing {
    pub tolerance: f64,
    /// It begins once the run is on course for this many steps.
    pub worth: usize,
    /// What then takes the place of [`Care::pieces`].
    pub pieces: u32,
}

/// The work that a solution took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub explicit_steps: usize,
    pub implicit_steps: usize,
    pub rejected_steps: usize,
    /// A component that fell below [`SMALLEST`] and later grew again by itself.
    pub underflow: Option<usize>,
    /// Whether [`Care::easing`] began.
    pub is_eased: bool,
}

impl Effort {
    pub fn steps(&self) -> usize {
        self.explicit_steps + self.implicit_steps
    }

    /// The work of this solution and of one that continues it.
    #[must_use]
    pub fn and(self, later: Self) -> Self {
        Self {
            explicit_steps: self.explicit_steps + later.explicit_steps,
            implicit_steps: self.implicit_steps + later.implicit_steps,
            rejected_steps: self.rejected_steps + later.rejected_steps,
            underflow: self.underflow.or(later.underflow),
            is_eased: self.is_eased || later.is_eased,
        }
    }

    fn attempts(&self) -> usize {
        self.steps() + self.rejected_steps
    }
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
    /// The system would not go on, and knows why.
    Refused,
}
