//! The likelihood of data when the model is a jump process, and the values that make it greatest.

mod answer;
mod doubt;
mod explore;
mod maximum;
mod noisy;
mod pass;
mod profile;
mod surface;
mod watch;
mod weigher;

use epifolio_models::{Model, Values};
use epifolio_tape::lanes::LANES;
use epifolio_words::message;

use crate::Unsolved;
use crate::observation::{Data, ObservationModel};
use crate::sampling::require_within;
use crate::stochastic::Method;
pub use answer::{Filtered, Track};
pub use doubt::Doubt;
pub(crate) use explore::{Region, regions};
pub use maximum::{RandomEstimate, RandomEstimates, RandomFit};
pub(crate) use noisy::{Noisy, Score};
pub(crate) use pass::Engine;
pub use profile::End;

/// The most particles.
pub const MAX_PARTICLES: usize = 10_000_000;
/// The most numbers that they may hold: particles times compartments and totals.
pub const MAX_KEPT: usize = 100_000_000;
/// The most unknowns of a fit or a posterior that uses the filter, which has no gradients to go by.
pub const MAX_RANDOM_UNKNOWNS: usize = 16;

/// How the filter runs. Without a number of particles, one is chosen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    pub(crate) method: Method,
    pub(crate) particles: Option<usize>,
}

impl Settings {
    pub(crate) const AUTOMATIC: Self = Self { method: Method::Automatic, particles: None };

    pub(crate) fn check(&self, model: &Model) -> Result<(), Unsolved> {
        if self.method == Method::Master {
            return Err(Unsolved::new(message!("filter-needs-runs"), "use exact or leaping runs"));
        }
        let most = MAX_PARTICLES.min(MAX_KEPT / model.state_names().len().max(1));
        require_within(
            message!("count-of-particles"),
            self.particles.unwrap_or(LANES),
            (LANES, most),
        )
    }
}

/// Refuses columns that do not give each observation a density, and data that no values could give.
pub(crate) fn require_densities(
    observation: &ObservationModel,
    data: &Data,
) -> Result<(), Unsolved> {
    if observation.is_squares() {
        let hint = "choose a `loss`, such as \"poisson\", or \"normal\" with an `sd`";
        return Err(Unsolved::new(message!("needs-a-likelihood"), hint));
    }
    if let Some(column) = observation.columns().iter().find(|column| column.has_shared_size()) {
        let hint = "give it a `size`, which may be a parameter that is unknown too";
        return Err(Unsolved::new(message!("needs-a-size", name = column.name()), hint));
    }
    observation.check(data)
}

/// A bootstrap particle filter (Gordon, Salmond and Smith 1993) with systematic resampling. It gives the
/// likelihood of the data, and the state at each of their times given the rows so far.
///
/// ```
/// use epifolio_analysis::filter::Filter;
/// use epifolio_analysis::observation::{Column, Data, Loss, ObservationModel};
/// use epifolio_models::Model;
///
/// let model = Model::builder().compartment("C", "0").flow("-> C : 4").build()?;
/// let half = Column::new("seen", model.parse("0.5")?, Loss::Binomial).with_dispersion(model.parse("C")?);
/// let observation = ObservationModel::new(&model, vec![half], 0.0)?;
/// // Each arrival is seen with chance a half, and none was: a Poisson count with the mean 2 was 0.
/// let data = Data::new(vec![1.0], vec![vec![0.0]]);
/// let filtered = Filter::new(&observation, &data).run(&model.values()?)?;
/// assert!((filtered.log_likelihood + 2.0).abs() < 4.0 * filtered.se);
/// assert!((filtered.tracks[0].mean[0] - 2.0).abs() < filtered.tracks[0].error[0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Filter<'a> {
    observation: &'a ObservationModel,
    data: &'a Data,
    method: Method,
    particles: usize,
    rounds_start: bool,
    seed: u64,
}

impl<'a> Filter<'a> {
    /// 10,000 particles by the automatic method, with the seed 1.
    pub fn new(observation: &'a ObservationModel, data: &'a Data) -> Self {
        Self {
            observation,
            data,
            method: Method::Automatic,
            particles: 10_000,
            rounds_start: false,
            seed: 1,
        }
    }

    /// Sets the number of particles. It is rounded up to a multiple of 32.
    #[must_use]
    pub fn with_particles(self, particles: usize) -> Self {
        Self { particles, ..self }
    }

    /// Sets how the particles move. The automatic method leaps only where a particle expects thousands of
    /// events before the next row.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Takes a fraction of a person at the start as the chance of one more, as a fit does. It is otherwise refused.
    #[must_use]
    pub fn with_rounded_start(self, rounds_start: bool) -> Self {
        Self { rounds_start, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Refuses settings, data and models that cannot be filtered, without running anything.
    pub fn check(&self) -> Result<(), Unsolved> {
        self.engine().map(drop)
    }

    fn engine(&self) -> Result<Engine<'a>, Unsolved> {
        Engine::new(
            self.observation,
            self.data,
            Settings { method: self.method, particles: Some(self.particles) },
        )
    }

    /// Runs the filter. If no particle can give some row, the failure names its time.
    pub fn run(&self, values: &Values) -> Result<Filtered, Unsolved> {
        let engine = self.engine()?;
        if !self.rounds_start {
            engine.process.require_whole_people(values)?;
        }
        engine.filter(values, self.particles.next_multiple_of(LANES), self.seed)
    }
}
