//! Optimal control by a direct method.
//!
//! Controls lie in `[0, 1]` and have a free mean on each interval of a mesh, over which the state is
//! carried by Radau collocation. A primal-dual barrier method finds them. Its Newton step is a
//! Riccati recursion, so an iteration takes time linear in the mesh, and each trial control is
//! simulated under the step's feedback, so every iterate is a true trajectory.

mod barrier;
mod collocation;
mod feedback;
mod kinks;
mod line_search;
mod mesh;
mod plan;
mod pulses;
mod riccati;

pub use barrier::{Stall, optimise};
pub use collocation::{INSIDE, NODES, Transcription};
pub use kinks::rounded_size;
pub use mesh::{graded, refine, shape_splits, slopes, state_splits};
pub use plan::Plan;

use crate::linear::Matrix;

/// The functions of a problem at a point `z`, which is the state followed by the controls. Their
/// outputs are the state's rates, the running cost, the terminal cost, and then the limits.
pub trait Functions {
    fn values(&mut self, time: f64, z: &[f64], outputs: &mut [f64]);

    /// A row for each output.
    fn gradients(&mut self, time: f64, z: &[f64], gradients: &mut Matrix);

    /// The second derivatives of the weighted sum of the outputs. Each kink curves as its entry in
    /// `sides` implies.
    fn hessian(
        &mut self,
        time: f64,
        z: &[f64],
        weights: &[f64],
        sides: &[f64],
        hessian: &mut Matrix,
    );

    /// How far the point is above each kink, from −1 to 1.
    fn distances(&mut self, time: f64, z: &[f64], distances: &mut [f64]);

    /// Sets the distance over which each kink is rounded, as in [`rounded_size`].
    fn round(&mut self, rounding: f64);

    /// The state just after the pulse at `time`, from that just before.
    fn pulse(&mut self, time: f64, state: &mut [f64]);

    /// Its derivatives, a row for each state, and the second derivatives of its weighted sum.
    fn pulse_derivatives(&mut self, time: f64, state: &[f64], weights: &[f64]) -> [Matrix; 2];
}

/// Where a limit has to be at most 0. Limits should be scaled to about 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applies {
    /// At the end of each interval: for a limit on the state alone.
    AtNodes,
    /// Within each interval, through a bound on its course there. With nodes alone, a control that acts
    /// through another state could gain by alternating, and pushing the limit over between them.
    Inside,
    /// On average over each interval: for one that involves a control.
    OnAverage,
    /// At the end of each interval that events follow: for what they will make of a limit.
    BeforeEvents,
    AtTheEnd,
}

/// The sizes and the start of a problem.
#[derive(Clone, Debug)]
pub struct Layout {
    pub start: Vec<f64>,
    /// The states that the true dynamics keep from going negative.
    pub stays_positive: Vec<bool>,
    /// Whether the controls or the model can push a count below zero.
    pub is_drained: bool,
    /// A positive size for the cost, where a plan's own is next to nothing.
    pub least_cost: f64,
    /// The size of any cost that was incurred before the start.
    pub earlier_cost: f64,
    /// A positive size below which a state may be just the rounding of larger terms.
    pub least_state: f64,
    pub controls: usize,
    pub limits: Vec<Applies>,
    pub kinks: usize,
    /// Rising times at which the state jumps. Each has to be a node of the mesh, and none its end.
    pub pulses: Vec<f64>,
    /// Rising times at which the state or the functions may jump, each a node of the mesh or its end.
    pub events: Vec<f64>,
}

impl Layout {
    pub fn has_pulse_at(&self, time: f64) -> bool {
        self.pulses.binary_search_by(|pulse| pulse.total_cmp(&time)).is_ok()
    }

    pub fn has_event_at(&self, time: f64) -> bool {
        self.events.binary_search_by(|event| event.total_cmp(&time)).is_ok()
    }

    /// Whether there are no limits and no kinks, along which an optimum could run.
    pub fn is_plain(&self) -> bool {
        self.limits.is_empty() && self.kinks == 0
    }
}
