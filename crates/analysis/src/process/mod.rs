//! The one place where a model's dynamics are interpreted: its rates, switches, events, series and
//! delays. A [`Process`] can be started, advanced to a time, copied and resumed.

pub(crate) mod actions;
pub(crate) mod agenda;
mod blueprint;
mod coverage;
mod dynamics;
pub(crate) mod failure;
mod grazing;
mod landmarks;
mod past;
mod regime;
mod running;
mod sliding;
mod tangents;

use std::ops::ControlFlow;
use std::sync::Arc;

use epifolio_models::{Expr, Values};
use epifolio_solvers::ode::{self, Care, Cause, Component, Effort, Failure, Problem, Step, System};

use crate::Unsolved;
pub(crate) use blueprint::Blueprint;
#[doc(hidden)]
pub use coverage::beyond_series;
pub(crate) use dynamics::{Dynamics, Schedule, is_switch};
pub(crate) use grazing::{corners, corners_where, crests};
pub(crate) use landmarks::{Stop, has_series, repeats_within};
pub(crate) use regime::Slopes;
use running::Running;
pub(crate) use tangents::Tangents;

/// A count that a delay drains may stray below zero by this many times the tolerance, of its peak.
const STRAY: f64 = 1e4;

/// How well to solve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grade {
    pub(crate) tolerance: f64,
    pub(crate) care: Care,
    pub(crate) negligible: f64,
    pub(crate) max_steps: usize,
}

pub(crate) type Stopped = (Cause, Box<Unsolved>);

/// A run at some time, with all that it needs to go on.
#[derive(Clone)]
pub(crate) struct Process<'a> {
    running: Running<'a>,
    time: f64,
    /// It is followed by its derivative along each direction.
    state: Vec<f64>,
    components: Vec<Component>,
    /// The compartments that the solver does not keep from turning negative, each with its peak.
    drained: Vec<(usize, f64)>,
    /// The counts that keep their relative accuracy whatever a grade calls negligible.
    pub(crate) followed: Vec<usize>,
}

impl Blueprint {
    /// The times at which a run stops whatever its state does, ending with the span's end.
    pub(crate) fn stops(&self, values: &Values, span: (f64, f64)) -> Result<Vec<Stop>, Unsolved> {
        self.landmarks.stops(&self.model, values, span)
    }
}

impl Dynamics {
    /// The switches that are slid along.
    pub(crate) fn slid(&self) -> impl Iterator<Item = &Expr> {
        self.terms.slides.iter().map(|slide| &slide.switch)
    }
}

impl<'a> Process<'a> {
    /// A run from the initial values. Its first advance carries out the events at `start`.
    pub(crate) fn start(
        blueprint: &'a Blueprint,
        given: (&'a Values, Slopes<'a>, &'a Schedule),
        start: f64,
    ) -> Result<Self, Stopped> {
        Self::from_state(
            blueprint,
            given,
            start,
            blueprint.initial(given.0, given.1.directions(), start),
        )
    }

    /// A run that starts from another state.
    pub(crate) fn from_state(
        blueprint: &'a Blueprint,
        given: (&'a Values, Slopes<'a>, &'a Schedule),
        time: f64,
        state: Vec<f64>,
    ) -> Result<Self, Stopped> {
        let running = Running::new(blueprint, given, (time, &state));
        let slopes = (0..blueprint.size()).map(Component::SlopeOf).cycle();
        let compartments = 0..blueprint.model.compartments().len();
        let drained = compartments.filter(|&i| blueprint.components[i] != Component::Count);
        Ok(Self {
            running: running.map_err(|why| (Cause::Refused, Box::new(why)))?,
            components: blueprint
                .components
                .iter()
                .copied()
                .chain(slopes)
                .take(state.len())
                .collect(),
            followed: Vec::new(),
            drained: drained.map(|i| (i, state[i])).collect(),
            time,
            state,
        })
    }

    pub(crate) fn time(&self) -> f64 {
        self.time
    }

    pub(crate) fn state(&self) -> &[f64] {
        &self.state
    }

    /// The equations in force, which differ from the model's while it slides.
    pub(crate) fn dynamics(&self) -> &'a Arc<Dynamics> {
        self.running.regime.dynamics
    }

    /// For each event, when it was carried out.
    pub(crate) fn event_times(&self) -> &[Vec<f64>] {
        self.running.agenda.as_ref().map_or(&[], |agenda| agenda.times())
    }

    /// When each switch and event happened, and how fast that time moves along the first direction.
    pub(crate) fn moving_instants(&self) -> &[(f64, f64)] {
        &self.running.moving_instants
    }

    /// Goes on to the last of the `stops`, which have to include those of [`Blueprint::stops`], or
    /// until `observe` has seen enough. If the model has events, the last step that it sees has no
    /// length, and holds the state after those at the end.
    pub(crate) fn advance(
        &mut self,
        stops: &[f64],
        grade: Grade,
        mut observe: impl FnMut(&Step<'_>, &'a Arc<Dynamics>) -> ControlFlow<()>,
    ) -> Result<Effort, Stopped> {
        let Self { running, time, state, components, drained, followed } = self;
        let Grade { tolerance, care, negligible, max_steps } = grade;
        let problem =
            Problem { components, start: *time, stops, tolerance, negligible, followed, max_steps };
        let mut emptied = None;
        let outcome = ode::solve_seeing(running, &problem, care, state, |running, step| {
            running.accept(step);
            *time = step.end;
            emptied =
                run_out(drained, step, (STRAY * tolerance).min(0.1), running.blueprint.size());
            if emptied.is_some() {
                ControlFlow::Break(())
            } else {
                observe(step, running.regime.dynamics)
            }
        });
        let effort = outcome.and_then(|effort| emptied.map_or(Ok(effort), Err));
        let effort = effort.map_err(|failure| self.explain(&failure, max_steps))?;
        if self.running.agenda.is_some() && stops.last().is_none_or(|end| *end == self.time) {
            self.running.begin(self.time, self.time, &mut self.state);
            if let Some(why) = self.running.refusal.take() {
                return Err((Cause::Refused, Box::new(why)));
            }
            let _ = ode::standing(self.time, &self.state, |step| observe(step, self.dynamics()));
        }
        Ok(effort)
    }

    fn explain(&mut self, failure: &Failure, max_steps: usize) -> Stopped {
        let Running { blueprint, values, last_flipped, .. } = self.running;
        let explained = || failure::explain(blueprint, values, failure, last_flipped, max_steps);
        (failure.cause, Box::new(self.running.refusal.take().unwrap_or_else(explained)))
    }
}

/// The failure, if one of these counts has fallen below zero by more than `share` of its peak.
fn run_out(
    drained: &mut [(usize, f64)],
    step: &Step<'_>,
    share: f64,
    size: usize,
) -> Option<Failure> {
    drained.iter_mut().find_map(|(component, peak)| {
        let count = step.component_at(step.end, *component);
        *peak = peak.max(count);
        let others = || (0..size).map(|i| step.component_at(step.end, i));
        let is_out = count < -share * *peak && count < -1e-13 * others().fold(0.0, f64::max);
        is_out.then(|| Failure {
            cause: Cause::Negative,
            time: step.end,
            state: others().collect(),
            component: *component,
        })
    })
}

#[cfg(test)]
mod tests {
    use epifolio_models::Model;

    use super::*;

    #[test]
    fn memory_follows_the_lag_and_not_the_horizon() {
        let model = Model::builder().compartment("X", "0.5").flow("-> X : 1.8*X*(1 - delay(X, 1))");
        let model = model.build().unwrap();
        let (blueprint, values) =
            (Blueprint::new(&model, &model.state_equations(), &[]), model.values().unwrap());
        let mut process =
            Process::start(&blueprint, (&values, Slopes::None, Schedule::NONE), 0.0).unwrap();
        let grade =
            Grade { tolerance: 1e-8, care: Care::default(), negligible: 0.0, max_steps: 1_000_000 };
        let effort = process.advance(&[500.0], grade, |_, _| ControlFlow::Continue(())).unwrap();
        assert!(100 * process.running.past.unwrap().steps_kept() < effort.steps());
    }
}
