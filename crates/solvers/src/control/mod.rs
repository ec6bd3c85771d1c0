//! Optimal control by a direct method.
//!
//! Controls lie in `[0, 1]` and have a free mean on each interval of a mesh, over which the state is
//! carried by Radau collocation. A primal-dual barrier method finds them. Its Newton step is a
//! Riccati recursion, so an iteration takes time linear in the mesh, and each trial control is
//! simulated under the step's feedback, so every iterate is a true trajectory.

mod barrier;
mod collocation;
mod mesh;
mod riccati;

pub use barrier::{Stall, optimise};
pub use collocation::{Plan, Transcription};
pub use mesh::{refine, shape_splits, slopes, state_splits};

use crate::linear::Matrix;

/// The functions of a problem at a point `z`, which is the state followed by the controls. Their
/// outputs are the state's rates, the running cost, the terminal cost, and then the limits.
pub trait Functions {
    fn values(&mut self, time: f64, z: &[f64], outputs: &mut [f64]);

    /// A row for each output.
    fn gradients(&mut self, time: f64, z: &[f64], gradients: &mut Matrix);

    /// The second derivatives of the weighted sum of the outputs.
    fn hessian(&mut self, time: f64, z: &[f64], weights: &[f64], hessian: &mut Matrix);
}

/// Where a limit has to be at most 0. Limits should be scaled to about 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applies {
    /// At the end of each interval: for a limit on the state alone.
    AtNodes,
    /// On average over each interval: for one that involves a control.
    OnAverage,
    AtTheEnd,
}

/// The sizes and the start of a problem.
#[derive(Clone, Debug)]
pub struct Layout {
    pub start: Vec<f64>,
    /// The states that the true dynamics keep from going negative.
    pub stays_positive: Vec<bool>,
    /// A positive size for the cost, where a plan's own is next to nothing.
    pub least_cost: f64,
    pub controls: usize,
    pub limits: Vec<Applies>,
}
