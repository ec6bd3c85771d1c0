//! What the kinds that can use a particle filter share.

use epifolio_analysis::batch::LANES;
use epifolio_analysis::filter::{Filter, Filtered, MAX_KEPT, MAX_PARTICLES};
use epifolio_analysis::observation::Data;
use epifolio_analysis::process::beyond_series;
use epifolio_analysis::stochastic::Method;
use epifolio_models::{Model, Values};
use epifolio_words::Message;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Code, Result};
use crate::input::{Item, Whole, optional};
use crate::kinds::observed::Observed;
use crate::kinds::stochastic::about_leaps;

/// The bound on a sampled result's error is so many of its standard errors.
pub(super) const STANDARD_ERRORS: f64 = 4.0;
/// Enough to draw what a filter expects.
const DRAWN_PARTICLES: usize = 2048;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Moving {
    /// How many particles the filter of a random process has. A `filter` has 10,000 by default, and a fit or a posterior chooses.
    particles: Option<Whole>,
    /// Whether the particles move event by event or in leaps; by default they leap only through thousands of events.
    method: Option<Pace>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename = "method", rename_all = "lowercase")]
enum Pace {
    Auto,
    Exact,
    Leaping,
}

#[derive(Deserialize, JsonSchema)]
pub(in crate::kinds) struct Process {
    /// Whether the model follows its equations, as by default, or moves whole people at random.
    process: Option<Nature>,
    #[serde(rename = "+moving")]
    moving: Moving,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename = "process", rename_all = "lowercase")]
enum Nature {
    Equations,
    Random,
}

#[derive(Clone, Copy)]
pub struct Particles {
    pub(in crate::kinds) count: Option<usize>,
    pub(in crate::kinds) method: Method,
}

impl Moving {
    pub(super) fn read(&self, model: &Model) -> Result<Particles> {
        Ok(Particles {
            count: optional(&self.particles, |item| item.count(LANES, Particles::most(model)))?,
            method: [Method::Automatic, Method::Exact, Method::Leaping]
                [self.method.map_or(0, |pace| pace as usize)],
        })
    }
}

impl Process {
    /// The particles, if it is random. `settings` are the whole experiment's.
    pub(in crate::kinds) fn read(
        &self,
        settings: &Item,
        model: &Model,
    ) -> Result<Option<Particles>> {
        let is_random = self.process == Some(Nature::Random);
        let (foreign, message, hint) = match is_random {
            true => (
                ["simulate", "repeats"],
                "data cannot be made up for a random process",
                "give it `data`",
            ),
            false => (
                ["particles", "method"],
                "only a random process has particles",
                "add `process = \"random\"`, or remove this",
            ),
        };
        match foreign.iter().find_map(|key| settings.get(key)) {
            Some(item) => Err(item.error(Code::Structure, message, hint)),
            None => is_random.then(|| self.moving.read(model)).transpose(),
        }
    }
}

impl Particles {
    pub(super) fn most(model: &Model) -> usize {
        MAX_PARTICLES.min(MAX_KEPT / model.state_names().len().max(1))
    }

    pub(in crate::kinds) fn warning(self, has_leapt: bool) -> Option<Message> {
        about_leaps(self.method, has_leapt)
    }

    /// A filter at estimated values, for a figure. `needed` is the number of particles that they took.
    pub(in crate::kinds) fn at_estimates(
        self,
        observed: &Observed,
        values: &Values,
        needed: usize,
    ) -> Option<Filtered> {
        let data = observed.data.until(observed.until);
        let filter =
            Filter::new(&observed.model, &data).with_method(self.method).with_rounded_start(true);
        filter.with_particles(needed.max(DRAWN_PARTICLES)).run(values).ok()
    }
}

/// The warnings about the data, and about series that do not last as long as its `fitted` rows.
pub(in crate::kinds) fn about_data(
    observed: &Observed,
    fitted: &Data,
    model: &Model,
) -> Vec<Message> {
    let end = fitted.times().last().copied().unwrap_or(observed.start);
    [observed.warnings.clone(), beyond_series(model, (observed.start, end))].concat()
}
