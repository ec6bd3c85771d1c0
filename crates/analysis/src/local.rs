//! Local sensitivity: how a result changes with a small change of one input.

use epifolio_models::internal::Direction;
use epifolio_models::{Model, ModelError, Values};
use epifolio_words::message;

use crate::simulate::{Extreme, Reading};
use crate::{Course, NextGeneration, Simulator, Unsolved};

/// An index below this is what rounding leaves of an exact zero.
const NOISE: f64 = 1e-11;

/// A small relative change of one parameter or initial value. Whatever is computed from it follows.
///
/// ```
/// use epifolio_analysis::{NextGeneration, Simulator, local::Change, simulate::Reading};
/// # use epifolio_models::Model;
/// let model = Model::builder()
///     .compartment("S", "1").compartment("I", "1e-12")
///     .parameter("beta", "0.3").parameter("gamma", "0.1")
///     .flow("S -> I : beta*S*I").flow("I -> S : gamma*I").infected("I")
///     .build()?;
/// let values = model.values()?;
/// let gamma = Change::of(&model, &values, "gamma")?;
/// assert!((gamma.of_r0(&NextGeneration::new(&model)?)? + 1.0).abs() < 1e-9);
/// // Early on, I is proportional to exp((beta − gamma)·t).
/// let index = gamma.of_reading(&Simulator::new(&model), (0.0, 20.0), Reading::At(1, 20.0))?;
/// assert!((index + 0.1 * 20.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Change<'a> {
    values: &'a Values,
    direction: Direction,
}

/// The normalised sensitivity index, or elasticity, of a result that changes at `slope` with the
/// logarithm of an input.
#[doc(hidden)]
pub fn index(slope: f64, result: f64) -> f64 {
    Some(slope / result).filter(|index| index.is_nan() || index.abs() >= NOISE).unwrap_or(0.0)
}

fn defined(slope: Option<f64>, result: f64) -> Result<f64, Unsolved> {
    let found = slope.map(|slope| index(slope, result)).filter(|index| index.is_finite());
    found.ok_or_else(|| {
        Unsolved::new(message!("no-exact-index"), "compare the results at two values")
    })
}

impl<'a> Change<'a> {
    /// A change of the parameter of this name, or of that compartment's initial value.
    pub fn of(model: &Model, values: &'a Values, name: &str) -> Result<Self, ModelError> {
        Ok(Self { values, direction: model.relative_direction(values, model.require_input(name)?) })
    }

    /// The index of R0, from its exact derivative. A large model has none.
    pub fn of_r0(&self, matrices: &NextGeneration) -> Result<f64, Unsolved> {
        let found = matrices.solve(self.values)?;
        defined(
            matrices.slopes(self.values, &found, &self.direction).map(|slopes| slopes.0),
            found.r0(),
        )
    }

    /// The index of a reading of a run over `span`, from the sensitivity equations.
    pub fn of_reading(
        &self,
        simulator: &Simulator,
        span: (f64, f64),
        reading: Reading,
    ) -> Result<f64, Unsolved> {
        let course = simulator.run_along(self.values, Some(&self.direction), span.0, span.1)?;
        defined(slope_of(&course, reading), course.read(&[reading])[0])
    }
}

fn slope_of(course: &Course<'_>, reading: Reading) -> Option<f64> {
    let output = reading.output();
    let both = || course.extremes()[output];
    let moved = |extreme: Extreme| course.extreme_slope(output, extreme);
    match reading {
        // A value at the very time of an event that moves has no derivative.
        Reading::At(_, time) if course.instant_slope(time) != Some(0.0) => None,
        Reading::At(_, time) => Some(course.sample_slopes(&[time])?[0][output]),
        Reading::Max(_) => Some(moved(both().max)?.value),
        Reading::Min(_) => Some(moved(both().min)?.value),
        Reading::TimeOfMax(_) => Some(moved(both().max)?.time),
    }
}
