//! The course of a model over time, and its exact derivatives.
//!
//! [`Simulator::run`] solves once. [`Simulator::confirm`] solves again at other tolerances, and says
//! how far each number can be trusted.
//!
//! ```
//! use epifolio_analysis::simulate::{Reading, Simulator, TinyValues};
//! use epifolio_models::{EventBuilder, Model};
//!
//! let model = Model::builder()
//!     .compartment("I", "10")
//!     .parameter("growth", "0.2")
//!     .flow("-> I : growth*I")
//!     .event(EventBuilder::new("lockdown").when("I > 1000").set("growth", "-0.1"))
//!     .build()?;
//! let simulator = Simulator::new(&model);
//! assert_eq!(simulator.names().collect::<Vec<_>>(), ["I", "growth"]);
//!
//! let readings = [Reading::Max(0), Reading::At(1, 60.0)];
//! let found = simulator.confirm(&model.values()?, (0.0, 60.0), &readings, TinyValues::WhileCheap)?;
//! assert!(found.doubts.is_empty() && (found.values[0] - 1000.0).abs() <= found.errors[0]);
//! assert_eq!(found.values[1], -0.1);
//!
//! let began = found.course.event_times()[0][0];
//! assert!((began - 100f64.ln() / 0.2).abs() <= found.event_errors[0][0]);
//! assert!((found.course.extremes()[0].max.time - began).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod confirm;
mod extremes;
mod gradient;
mod readings;
mod readout;
mod records;
mod regrowth;
mod rest;
mod run;
mod slopes;
mod task;
mod together;

use std::sync::Arc;

use epifolio_models::internal::{Direction, Name};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::ode::{Effort, SMALLEST, Trajectory};
use epifolio_words::{Message, Warnings};

use crate::Unsolved;
pub(crate) use crate::process::Schedule;
use crate::process::{Blueprint, Grade, Stop, corners};
pub use confirm::{Confirmed, Doubt, TinyValues, Why};
pub use extremes::{Extreme, Extremes};
pub use readings::Reading;
use readout::{Readout, Slide};
use rest::Rest;
pub use run::Run;
use task::{Resting, Task};
#[doc(hidden)]
pub use together::Courses;

/// The relative error allowed in a step, which leaves six digits after thousands of steps.
pub const DEFAULT_TOLERANCE: f64 = 1e-10;
/// Below this, rounding outweighs the error of a step.
const TIGHTEST: f64 = 1e-14;

/// A model compiled for simulation.
#[derive(Clone, Debug)]
pub struct Simulator {
    blueprint: Blueprint,
    names: Vec<Name>,
    /// The compartment that each output is, if it is one.
    compartments: Vec<Option<usize>>,
    /// Whether an output can jump or bend where the state passes some level.
    has_corners: bool,
    tolerance: f64,
}

/// One solution, which can be read at any time in its span.
#[derive(Clone, Debug)]
pub struct Course<'a> {
    simulator: &'a Simulator,
    values: Values,
    direction: Option<Direction>,
    span: (f64, f64),
    trajectory: Trajectory,
    /// When each switch and event happened, and how fast that time moves along the first direction.
    moving_instants: Vec<(f64, f64)>,
    event_times: Vec<Vec<f64>>,
    slides: Vec<Slide>,
    schedule: Schedule,
    /// The stops that the solver passed over after something was set aside, where outputs may still turn.
    passed: Vec<Stop>,
    rest: Option<Arc<Rest>>,
    grade: Grade,
    effort: Effort,
    warnings: Warnings,
}

impl Simulator {
    /// Compiles `model`.
    pub fn new(model: &Model) -> Self {
        Self::of(model, &model.state_equations(), Self::outputs_of(model))
    }

    /// The compartments, definitions, totals and parameters that change, each with its inlined expression.
    #[doc(hidden)]
    pub fn outputs_of(model: &Model) -> Vec<(Name, Expr)> {
        let others = model.definitions().iter().chain(model.totals()).map(|one| one.name().into());
        let mut changing = model.changing_parameters().to_vec();
        changing.sort_unstable();
        let changing = changing.into_iter().map(|k| model.input_name(k).into());
        let names = model.compartment_names().into_iter().chain(others).chain(changing);
        names.map(|name: Name| (name.clone(), model.inline(&Expr::symbol(name)))).collect()
    }

    /// Compiles other equations and outputs in the model's names.
    pub(crate) fn of(model: &Model, equations: &[Expr], outputs: Vec<(Name, Expr)>) -> Self {
        let (names, outputs): (Vec<Name>, Vec<Expr>) = outputs.into_iter().unzip();
        let blueprint = Blueprint::new(model, equations, &outputs);
        Self {
            compartments: outputs.iter().map(|one| model.compartment(one.as_symbol()?)).collect(),
            has_corners: !corners(&blueprint.model, &blueprint.dynamics.terms.outputs).is_empty(),
            blueprint,
            names,
            tolerance: DEFAULT_TOLERANCE,
        }
    }

    /// The outputs, in terms of the blueprint's state.
    fn outputs(&self) -> &[Expr] {
        &self.blueprint.dynamics.terms.outputs
    }

    /// The times at which a function of time jumps or bends, ending with `until`.
    pub(crate) fn stops(
        &self,
        values: &Values,
        start: f64,
        until: f64,
    ) -> Result<Vec<f64>, Unsolved> {
        let stops = self.blueprint.stops(values, (start, until))?;
        Ok(stops.iter().map(|stop| stop.time).collect())
    }

    /// Sets the relative error allowed in a step.
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: tolerance.clamp(TIGHTEST, 0.1), ..self }
    }

    /// What a course reports, in order: compartments, definitions (series among them), totals, and the
    /// parameters that events change.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| &**name)
    }

    /// Solves from the initial values at `start` to `until`. It is a single solve: to know its
    /// digits, use [`Self::confirm`].
    pub fn run(&self, values: &Values, start: f64, until: f64) -> Result<Course<'_>, Unsolved> {
        self.run_along(values, None, start, until)
    }

    /// With a direction, also solves for the derivative of the state along it. The direction should
    /// be a relative change, so that the derivative is about as large as the state.
    #[doc(hidden)]
    pub fn run_along(
        &self,
        values: &Values,
        direction: Option<&Direction>,
        start: f64,
        until: f64,
    ) -> Result<Course<'_>, Unsolved> {
        self.solve(values, direction, Schedule::default(), start, until)
    }

    /// Solves from time 0 with parameters that change in steps.
    pub(crate) fn run_scheduled(
        &self,
        values: &Values,
        schedule: Schedule,
        until: f64,
    ) -> Result<Course<'_>, Unsolved> {
        self.solve(values, None, schedule, 0.0, until)
    }

    fn solve(
        &self,
        values: &Values,
        direction: Option<&Direction>,
        schedule: Schedule,
        start: f64,
        until: f64,
    ) -> Result<Course<'_>, Unsolved> {
        let task = Task::new(self, values, direction, schedule, (start, until))?;
        task.solve(task.usual_grade(), &Resting::Never)
    }
}

fn drop_underflow(values: &Values, state: &mut [f64]) {
    let counts = state.iter_mut().take(values.start().len());
    counts.filter(|count| **count < SMALLEST).for_each(|count| *count = 0.0);
}

impl Course<'_> {
    /// Everything in [`Simulator::names`] at `time`, after any event at that time. Outside the span,
    /// it is all NaN.
    pub fn at(&self, time: f64) -> Vec<f64> {
        self.sample(&[time]).remove(0)
    }

    /// A row of outputs for each time.
    pub fn sample(&self, times: &[f64]) -> Vec<Vec<f64>> {
        let (mut readout, size) = (Readout::new(self, None), self.simulator.blueprint.size());
        let row = |&time: &f64| readout.at(time).outputs_at(time, &self.state(time)[..size]);
        times.iter().map(row).collect()
    }

    /// For each of the model's events, the times at which it was carried out.
    pub fn event_times(&self) -> &[Vec<f64>] {
        &self.event_times
    }

    /// What to bear in mind: a series that ran out, a slide along a switch, or a loss of accuracy.
    pub fn warnings(&self) -> &[String] {
        &self.warnings.english
    }

    #[doc(hidden)]
    pub fn messages(&self) -> &[Message] {
        &self.warnings.messages
    }
}

#[doc(hidden)]
impl Course<'_> {
    pub fn is_stiff(&self) -> bool {
        self.effort.implicit_steps > 0
    }

    pub fn step_count(&self) -> usize {
        self.trajectory.step_count()
    }

    /// The state, followed by its derivative if there is a direction.
    fn state(&self, time: f64) -> Vec<f64> {
        let mut state = vec![
            f64::NAN;
            self.simulator.blueprint.size()
                * (1 + usize::from(self.direction.is_some()))
        ];
        if (self.span.0..=self.span.1).contains(&time) {
            self.trajectory.step_at(time).state_at(time, &mut state);
        }
        drop_underflow(&self.values, &mut state);
        state
    }

    /// Writes the chosen compartments and totals at `time` to the start of `into`.
    pub(crate) fn components_at(&self, time: f64, chosen: &[usize], into: &mut [f64]) {
        let step = self.trajectory.step_at(time);
        into.iter_mut()
            .zip(chosen)
            .for_each(|(value, &component)| *value = step.component_at(time, component));
    }

    /// The derivatives of [`Self::sample`] along the direction that the course was run with.
    pub fn sample_slopes(&self, times: &[f64]) -> Option<Vec<Vec<f64>>> {
        let mut readout = Readout::new(self, Some(self.direction.as_ref()?));
        let row = |&time: &f64| {
            let (machine, both) = (readout.at(time), self.state(time));
            let (state, slope) = both.split_at(self.simulator.blueprint.size());
            machine.outputs_at(time, state);
            machine.output_slopes(0.0, slope)
        };
        Some(times.iter().map(row).collect())
    }

    /// Times that trace the curves well: evenly spaced ones, and more where the steps were short.
    pub fn drawing_times(&self, count: usize) -> Vec<f64> {
        let (start, end) = self.span;
        let mut times = epifolio_solvers::roots::evenly(start, end, count);
        let mut last = start;
        // An outbreak may be over within a sliver of a long run.
        let stride = self.trajectory.steps().count().div_ceil(4 * count).max(1);
        for (k, step) in self.trajectory.steps().enumerate() {
            if k % stride == 0 || step.end - last > 0.2 * (end - start) / count as f64 {
                times.push(step.end);
                last = step.end;
            }
        }
        // Both sides of a jump, so that it is drawn upright.
        let jumps = self.event_times.iter().flatten().filter(|time| **time > start).take(count);
        times.extend(jumps.flat_map(|time| [time.next_down(), *time]));
        times.sort_by(f64::total_cmp);
        times
    }
}
