//! A run under way, as the solver sees it.

mod crossing;
mod events;

use std::sync::Arc;

use epifolio_models::{Expr, Values};
use epifolio_solvers::linear::{Matrix, Sparsity};
use epifolio_solvers::ode::{Outlook, Step, System};

use super::actions::Actions;
use super::agenda::Agenda;
use super::blueprint::Blueprint;
use super::dynamics::Schedule;
use super::past::Past;
use super::regime::{Regime, Slopes};
use crate::Unsolved;

use crossing::Instant;
use events::Note;

/// With more components than this, sparse factors make an implicit step quicker.
const MOST_DENSE: usize = 16;

#[derive(Clone)]
pub(super) struct Running<'a> {
    pub(super) blueprint: &'a Blueprint,
    pub(super) values: &'a Values,
    pub(super) slopes: Slopes<'a>,
    schedule: &'a Schedule,
    pub(super) regime: Regime<'a>,
    actions: Option<Actions<'a>>,
    pub(super) agenda: Option<Agenda<'a, Note>>,
    pub(super) past: Option<Past<'a>>,
    /// The state of a stage, with what it recalls.
    recalled: Vec<f64>,
    /// The value of each guard that is slid along, as the last step left it.
    levels: Vec<f64>,
    instant: Instant,
    has_begun: bool,
    pub(super) last_flipped: Option<&'a Expr>,
    /// When each switch and event happened, and how fast that time moves along the first direction.
    pub(super) moving_instants: Vec<(f64, f64)>,
    /// Why the run cannot go on, where the solver would not know.
    pub(super) refusal: Option<Unsolved>,
}

impl<'a> Running<'a> {
    pub(super) fn new(
        blueprint: &'a Blueprint,
        (values, slopes, schedule): (&'a Values, Slopes<'a>, &'a Schedule),
        (time, state): (f64, &[f64]),
    ) -> Result<Self, Unsolved> {
        let (parameters, directions) = (values.parameters(), slopes.directions());
        let actions = blueprint.rules.bind(values, directions);
        let past = blueprint
            .recalls
            .as_ref()
            .map(|all| Past::new(all, parameters, directions, (time, state)));
        Ok(Self {
            blueprint,
            values,
            slopes,
            schedule,
            regime: Regime::new(&blueprint.dynamics, parameters, slopes),
            agenda: actions.as_ref().map(|actions| actions.agenda(time)).transpose()?,
            actions,
            recalled: if past.is_some() { state.to_vec() } else { Vec::new() },
            past,
            levels: Vec::new(),
            instant: Instant::new(directions.len()),
            has_begun: false,
            last_flipped: None,
            moving_instants: Vec::new(),
            refusal: None,
        })
    }

    /// Takes note of an accepted step.
    pub(super) fn accept(&mut self, step: &Step<'_>) {
        if let Some(past) = &mut self.past {
            past.remember(step);
        }
        if self.regime.dynamics.is_sliding() {
            // Just inside the step, where a switch in time has yet to move a guard.
            let mut state = vec![0.0; self.regime.dynamics.size];
            step.state_at(step.end, &mut state);
            let inside = step.end.next_down().next_down().max(step.start);
            self.levels = self.guards(inside, &state).map(|guard| guard.0).collect();
        }
    }
}

impl System for Running<'_> {
    #[inline]
    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) {
        let Some(past) = &mut self.past else { return self.regime.rates(time, state, rates) };
        self.recalled.copy_from_slice(state);
        past.recall(time, &mut self.recalled);
        self.regime.rates(time, &self.recalled, rates);
    }

    fn jacobian(&mut self, time: f64, state: &[f64], jacobian: &mut Matrix) {
        self.regime.jacobian(time, state, jacobian);
    }

    /// With a pattern, the solver factors one block and uses it for every direction.
    fn sparsity(&self) -> Option<Arc<Sparsity>> {
        let dynamics = &self.blueprint.dynamics;
        let is_sparse =
            dynamics.size > MOST_DENSE || matches!(self.slopes, Slopes::Abreast([_, ..]));
        is_sparse.then(|| dynamics.jacobian().sparsity.clone())
    }

    /// A slide has another pattern, so it is steered by the Jacobian of the side arrived at.
    fn sparse_jacobian(&mut self, time: f64, state: &[f64], entries: &mut [f64]) {
        let (dynamics, mut beside) = (&self.blueprint.dynamics, None);
        if self.regime.dynamics.is_sliding() {
            beside = Some(self.regime_of(dynamics, time, state));
        }
        let machine = &mut beside.as_mut().unwrap_or(&mut self.regime).rates;
        machine.run_at(time, &state[..dynamics.size], &mut []);
        entries.copy_from_slice(&dynamics.jacobian().entries(&dynamics.rates, machine));
    }

    fn begin(&mut self, time: f64, until: f64, state: &mut [f64]) {
        self.refusal = self.cross(time, until, state).err();
    }

    fn outlook(&self) -> Outlook {
        let (event, echo) =
            (self.agenda.as_ref().map(Agenda::next_time), self.past.as_ref().map(Past::next_time));
        Outlook {
            pause: event.into_iter().chain(echo).fold(f64::INFINITY, f64::min),
            has_jumped: self.instant.has_jumped,
            is_refused: self.refusal.is_some(),
        }
    }

    fn can_switch(&self) -> bool {
        self.regime.dynamics.follows_state.contains(&true)
            || self.past.as_ref().is_some_and(Past::can_switch)
    }

    fn grazes(&mut self, step: &Step<'_>) -> Option<f64> {
        self.regime.grazing.find(step)
    }

    fn has_switched(&mut self, time: f64, state: &[f64]) -> bool {
        self.regime.has_switched(time, state)
            || self.past.as_mut().is_some_and(|past| past.has_switched(time, state))
    }

    fn fill_given(&mut self, time: f64, state: &mut [f64]) {
        self.past.iter_mut().for_each(|past| past.recall(time, state));
    }

    fn reach(&self) -> f64 {
        self.past.as_ref().map_or(f64::INFINITY, Past::shortest_lag)
    }

    fn reconsiders(&mut self, step: &Step<'_>) -> bool {
        self.past.as_mut().is_some_and(|past| past.reconsider(step))
    }
}
