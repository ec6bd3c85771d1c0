//! Forecasts of what will be observed, with the uncertainty of the unknowns and the noise of an
//! observation. [`Forecaster`] has an example.

mod band;
mod courses;
mod draws;
mod score;
mod targets;

use epifolio_solvers::random::Random;
use epifolio_words::{Message, Warnings, message};
use rayon::prelude::*;

use crate::Unsolved;
use crate::error::short;
use crate::fit::Fit;
use crate::observation::{Data, ObservationModel};
pub use band::{Band, LEVELS};
use courses::Courses;
pub use draws::Draws;
pub use score::Score;
use targets::Target;

/// Fewer draws than this cannot find their way through a likelihood.
const LEAST_DRAWS: usize = 500;
/// The samples times the number of values that each predicts.
const MOST_VALUES: usize = 200_000_000;

/// The settings of a forecast.
///
/// ```
/// use epifolio_analysis::fit::{Estimation, Unknown};
/// use epifolio_analysis::forecast::Forecaster;
/// use epifolio_analysis::observation::{Column, Data, Loss, ObservationModel};
/// use epifolio_models::Model;
///
/// let model = Model::builder()
///     .compartment("H", "0")
///     .parameter("admissions", "5")
///     .flow("-> H : admissions")
///     .flow("H -> : 0.2*H")
///     .build()?;
/// let beds = Column::new("beds", model.parse("H")?, Loss::Poisson);
/// let ward = ObservationModel::new(&model, vec![beds], 0.0)?;
/// let unknowns = vec![Unknown::new(&model, "admissions", 1.0, 100.0)?];
/// let data = Data::new(vec![20.0, 30.0, 40.0, 50.0], vec![vec![95.0, 104.0, 99.0, 108.0]]);
/// let fit = Estimation::new(ward, unknowns)?.with_until(40.0).solve(&model.values()?, &data)?;
///
/// let forecast = Forecaster::new(vec![50.0]).with_samples(1000).solve(&fit, &data)?;
/// let beds = &forecast.columns[0];
/// assert!(beds.bands[0].lower() < 85.0 && beds.bands[0].upper() > 115.0);
/// assert_eq!(beds.score.map(|score| score.coverage), Some(1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Forecaster {
    times: Vec<f64>,
    samples: usize,
    seed: u64,
    scenario: Vec<(String, String)>,
}

/// The answer of a [`Forecaster`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// One for each column of the observation model.
    pub columns: Vec<ColumnForecast>,
    /// The time of the last fitted observation, from which a scenario acts.
    pub last_fitted: f64,
    /// About how many independent samples the forecast is worth.
    pub effective_samples: usize,
    warnings: Warnings,
}

/// The forecast of one column.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ColumnForecast {
    /// One for each time that was asked for, in that order.
    pub bands: Vec<Band>,
    /// Against the observations after the last fitted time that are at those times, if there are any.
    pub score: Option<Score>,
}

impl Forecast {
    /// What was assumed, and what casts doubt on the forecast.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.english
    }

    #[doc(hidden)]
    pub fn messages(&self) -> &[Message] {
        &self.warnings.messages
    }
}

impl Forecaster {
    /// A forecast at these times. Those among the fitted rows give the band in which the fit expects them.
    ///
    /// A column of increases counts since the row before if the data have a row at the time. Otherwise it
    /// counts since the latest earlier time of the data or of the forecast.
    pub fn new(times: Vec<f64>) -> Self {
        Self { times, samples: 4000, seed: 1, scenario: Vec::new() }
    }

    /// Sets how many observations are drawn at each time. It is 4000 by default, and at least 100.
    #[must_use]
    pub fn with_samples(self, samples: usize) -> Self {
        Self { samples: samples.max(100), ..self }
    }

    /// Sets the seed, which is 1 by default. Scenarios with the same seed share their draws of the unknowns.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Changes a parameter or a compartment at the last fitted time, as an event does. `value` is an
    /// expression such as `0.5*beta`, which is read for each draw.
    #[must_use]
    pub fn with_change(mut self, name: &str, value: &str) -> Self {
        self.scenario.push((name.into(), value.into()));
        self
    }

    /// Forecasts from a fit. `data` are all the rows, with those that the fit held out.
    pub fn solve(&self, fit: &Fit, data: &Data) -> Result<Forecast, Unsolved> {
        let observation = &fit.estimation.observation;
        self.check(observation, data)?;
        let draws = Draws::of_fit(fit, self.samples.max(LEAST_DRAWS), self.seed)?;
        self.solve_draws(observation, &draws, data)
    }

    /// Forecasts from given draws, such as a posterior's.
    pub fn solve_draws(
        &self,
        observation: &ObservationModel,
        draws: &Draws,
        data: &Data,
    ) -> Result<Forecast, Unsolved> {
        self.check(observation, data)?;
        draws.check(observation)?;
        let mut warnings = Warnings::from(draws.warnings.clone());
        let courses = Courses::solve(self, observation, draws, data)?;
        warnings.extend(courses.warnings.iter().cloned());
        let effective = (draws.effective as usize).clamp(1, self.samples);
        let band = |target: &Target| {
            let mut random =
                Random::stream(self.seed ^ target.time.to_bits(), target.column as u64);
            let Target { column, time, .. } = *target;
            let (loss, cells) = (observation.columns()[column].loss(), courses.cells(target));
            Band::draw(target, loss, &cells, (self.samples, effective), &mut random).ok_or_else(
                || {
                    let name = observation.columns()[column].name();
                    let message = message!("forecast-undefined", name, time = short(time));
                    Unsolved::new(message, "check its `of`, `sd`, `size` and `out_of` at that time")
                },
            )
        };
        let mut columns = Vec::new();
        for column in 0..observation.columns().len() {
            let targets = Target::all(observation, data, column, &self.times);
            warnings.extend(targets::warnings(observation, data, &targets));
            warnings.extend(targets.iter().find_map(|target| courses.negative(target)));
            let bands: Vec<_> = targets.par_iter().map(band).collect();
            let bands: Vec<Band> = bands.into_iter().collect::<Result<_, _>>()?;
            warnings.extend(bands.iter().find(|band| band.mean.is_nan()).map(|band| {
                message!(
                    "forecast-mean-lost",
                    name = observation.columns()[column].name(),
                    time = short(band.time)
                )
            }));
            let mut scored = Vec::new();
            for (_, row, seen) in data.present().filter(|cell| cell.0 == column) {
                let time = data.times[row];
                let Some(k) =
                    self.times.iter().position(|&own| own == time && time > draws.last_fitted)
                else {
                    continue;
                };
                // Rows at one time may differ in their trials.
                let own = targets[k].in_row(data, row);
                scored.push((if own == targets[k] { bands[k] } else { band(&own)? }, seen));
            }
            columns.push(ColumnForecast { bands, score: Score::of(&scored) });
        }
        let is_held_out = |time: f64| time > draws.last_fitted;
        if self.times.iter().any(|&time| is_held_out(time))
            && data.present().any(|cell| is_held_out(data.times[cell.1]))
            && columns.iter().all(|column| column.score.is_none())
        {
            warnings.extend([message!("forecast-not-scored")]);
        }
        Ok(Forecast {
            columns,
            last_fitted: draws.last_fitted,
            effective_samples: effective,
            warnings,
        })
    }

    fn check(&self, observation: &ObservationModel, data: &Data) -> Result<(), Unsolved> {
        observation.check(data)?;
        let is_valid = |time: &f64| time.is_finite() && *time >= observation.start;
        if self.times.is_empty() || !self.times.iter().all(is_valid) {
            let message = message!("forecast-needs-times", start = short(observation.start));
            return Err(Unsolved::new(message, "list them under `times`"));
        }
        let each =
            2 * self.times.len() * observation.outputs.len() + observation.model.input_count();
        if self.samples.saturating_mul(each) > MOST_VALUES {
            let message = message!("forecast-too-large", most = MOST_VALUES / each);
            return Err(Unsolved::new(message, "ask for fewer samples or fewer times"));
        }
        Ok(())
    }
}
