//! What can be said about unknowns from a loss, whatever the data: its optima, the directions along
//! which it is flat, and its profiles. `fit` and `panel` both stand on this.

mod axis;
mod cloud;
mod dips;
mod extent;
mod intervals;
mod optima;
mod poles;
mod profile;
mod pull;
mod recovery;
mod ridges;
mod terrain;

pub(crate) use axis::Axis;
pub(crate) use cloud::{Cloud, Losses};
pub(crate) use dips::{dips, with};
pub(crate) use extent::Region;
pub(crate) use intervals::{Intervals, Setback};
pub(crate) use optima::Optima;
pub(crate) use profile::{End, Profiler, Side};
pub(crate) use pull::Function;
pub use recovery::{Recovered, Recovery};
pub use ridges::Combination;
pub(crate) use ridges::Ridges;
pub(crate) use terrain::{Terrain, precision};

/// The 97.5% point of the normal distribution.
pub(crate) const NORMAL_95: f64 = 1.959_963_984_540_054;
/// The rise of −log L that marks a 95% interval.
pub(crate) const RISE_95: f64 = 0.5 * NORMAL_95 * NORMAL_95;

/// What a fit says about one unknown.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The value that fits best.
    pub value: f64,
    /// About how far `value` may be from the exact optimum.
    pub error: f64,
    /// The 95% interval. An end that the data leave open, or that was not found, is NaN.
    pub interval: [f64; 2],
    /// Whether `value` is one of its bounds.
    pub is_on_bound: bool,
    /// Whether the data leave both ends open, so that `value` is only where the search stopped.
    pub is_arbitrary: bool,
}

impl Estimate {
    /// Whether the interval has both ends.
    pub fn is_determined(&self) -> bool {
        self.interval.iter().all(|end| end.is_finite())
    }

    /// About how far each end may be from the exact one: a profile's height is good to 3e-4.
    pub fn interval_errors(&self) -> [f64; 2] {
        self.interval.map(|end| self.error + 3e-4 * (end - self.value).abs())
    }

    /// Whether the interval holds `truth`. An open end excludes nothing.
    pub fn covers(&self, truth: f64) -> bool {
        !(truth < self.interval[0] || truth > self.interval[1])
    }
}

/// What the checks of a fit found. Unknowns go by their position.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Caveat {
    /// A change in one of these can be made up for by the others.
    Inseparable {
        /// Their positions.
        unknowns: Vec<usize>,
        /// What the data do determine, if it is simple.
        combination: Option<Combination>,
    },
    /// A separate optimum that the data hardly rule out, by the unknowns in which it differs most.
    Rival {
        /// Its loss.
        loss: f64,
        /// That of the best optimum.
        best: f64,
        /// Positions, each with its value there.
        values: Vec<(usize, f64)>,
    },
    /// Of this many independent starts, only one reached the best optimum.
    FoundOnce {
        /// How many there were.
        starts: usize,
    },
    /// The profile was still within the limit at this value, and could not be followed further.
    Lost {
        /// Whose profile it is.
        unknown: usize,
        /// How far it came.
        at: f64,
    },
    /// The profile reaches its limit at this value only because the unknown `by` has met a bound.
    Held {
        /// Whose profile it is.
        unknown: usize,
        /// How far it came.
        at: f64,
        /// Whose bound it is.
        by: usize,
    },
    /// An end of the interval is the profile's, since the curvature put it far too near.
    Lopsided {
        /// Whose profile it is.
        unknown: usize,
    },
    /// The loss changes noticeably when the model is solved more accurately.
    Imprecise,
}

/// The estimates, with whatever casts doubt on them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Inference {
    /// One for each unknown.
    pub estimates: Vec<Estimate>,
    /// Empty for an ordinary fit.
    pub caveats: Vec<Caveat>,
}
