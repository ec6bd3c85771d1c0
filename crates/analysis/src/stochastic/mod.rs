//! The model as a jump process: each flow moves whole people, at random times.

mod events;
mod front;
mod jumps;
mod master;
mod mover;
mod outcomes;
mod runs;
mod together;

use std::sync::{Arc, OnceLock};

use epifolio_models::internal::{Machine, Name, Node, Program, TIME};
use epifolio_models::{Expr, Feature, Model, Values};
use epifolio_words::{Message, message};

use crate::error::short;
use crate::process::Blueprint;
use crate::shared::{are_read, rewrite_all};
use crate::{Simulator, Unsolved};
use events::Conditions;
pub(crate) use events::Memory;
pub(crate) use mover::Mover;
pub use outcomes::Outcomes;
pub use runs::{Ensemble, MAX_KEPT, MAX_RUNS, RandomRuns};

const MAX_EVENTS: usize = 1_000_000_000;
/// A step of a leaping run is one leap, or a few exact events where no leap would pay.
const MAX_LEAPS: usize = 200_000;

/// How random runs are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Exact, unless there are so many events that it would take long.
    Automatic,
    /// Event by event.
    Exact,
    /// Many events at a time where numbers are large, which is approximate.
    Leaping,
    /// No runs, but the master equation, which gives the distribution itself.
    Master,
}

/// A model compiled as a jump process.
#[derive(Clone, Debug)]
pub(crate) struct JumpProcess {
    model: Model,
    blueprint: Blueprint,
    conditions: Option<Conditions>,
    /// What one event of each flow does to the compartments, and to the totals that count it.
    effects: Vec<Vec<(usize, f64)>>,
    /// The same as tapes, once runs go side by side.
    firing: Arc<OnceLock<front::Firing>>,
    /// The totals that count no flow, and so are integrals.
    integrals: Vec<usize>,
    /// The rate of each flow, then each integrand.
    rates: Program,
    pub(crate) names: Vec<Name>,
    pub(crate) outputs: Program,
    /// Whether the rates have to be integrated over time.
    is_timed: bool,
    /// Whether they change in steps, and are read at the middle of each instead.
    has_steps: bool,
    holds_between_stops: bool,
    /// Whether any rate or condition depends on each compartment or total.
    is_read: Vec<bool>,
}

fn too_many_leaps() -> Unsolved {
    Unsolved::new(
        message!("leaping-run-takes", max_leaps = MAX_LEAPS),
        "shorten it, or take out a flow that is far faster than the others",
    )
}

fn too_many_events() -> Unsolved {
    Unsolved::new(
        message!("random-run-more", max_events = MAX_EVENTS),
        "shorten it, or use `method = \"leaping\"`",
    )
}

impl JumpProcess {
    pub(crate) fn new(model: &Model) -> Result<Self, Unsolved> {
        if model.features().contains(&Feature::Delays) {
            let hint = "put a chain of stages in place of the delay";
            return Err(Unsolved::new(message!("random-runs-no-delays"), hint));
        }
        let count = model.compartments().len();
        let mut rates: Vec<Expr> =
            model.flows().iter().map(|flow| model.inline(flow.rate())).collect();
        let mut effects: Vec<_> = model.flows().iter().map(|flow| flow.changes()).collect();
        let mut integrals = Vec::new();
        for (index, total) in model.totals().iter().enumerate() {
            let integrand = model.inline(total.expr());
            let flow_of = |part: &Expr| {
                rates[..effects.len()].iter().position(|rate| {
                    rate == part
                        || rate.expanded().is_some_and(|rate| Some(rate) == part.expanded())
                })
            };
            match flow_of(&integrand)
                .map(|flow| vec![flow])
                .or_else(|| integrand.terms().iter().map(flow_of).collect())
            {
                Some(flows) => {
                    flows.into_iter().for_each(|flow| effects[flow].push((count + index, 1.0)))
                }
                None if rates
                    .iter()
                    .chain([&integrand])
                    .any(|rate| rate.mentions(total.name())) =>
                {
                    let message = message!("rate-depends-total", name = total.name());
                    return Err(Unsolved::new(
                        message,
                        "in random runs a rate can depend only on a total that counts a flow",
                    ));
                }
                None => {
                    integrals.push(count + index);
                    rates.push(integrand);
                }
            }
        }
        let (names, outputs): (Vec<Name>, Vec<Expr>) =
            Simulator::outputs_of(model).into_iter().unzip();
        let blueprint = Blueprint::new(model, &model.state_equations(), &outputs);
        let (is_plain, model) = (model.features().is_empty(), blueprint.model.clone());
        let holds_between_stops = holds_between_stops(&model, &rates);
        let mentions_time = rates.iter().any(|rate| rate.mentions(TIME));
        // Reading and integrating round differently, and locked runs of plain models were integrated.
        let has_steps = mentions_time && holds_between_stops && !is_plain;
        Ok(Self {
            is_read: are_read(
                &model.state_names(),
                &[&rates[..], &blueprint.rules.triggers].concat(),
            ),
            is_timed: mentions_time && !has_steps,
            rates: model.compile(&rates, &[]),
            outputs: model.compile(&outputs, &[]),
            conditions: Conditions::new(&blueprint, &integrals),
            blueprint,
            model,
            has_steps,
            holds_between_stops,
            names,
            effects,
            firing: Arc::default(),
            integrals,
        })
    }

    /// Fills in the rates. One that is undefined because its compartment is empty is 0.
    #[inline]
    fn rates_at(
        &self,
        machine: &mut Machine<'_>,
        time: f64,
        state: &[f64],
        rates: &mut [f64],
    ) -> Result<f64, Unsolved> {
        machine.run_at(time, state, rates);
        let flows = &mut rates[..self.effects.len()];
        for (flow, rate) in
            flows.iter_mut().enumerate().filter(|(_, rate)| !(0.0..f64::INFINITY).contains(*rate))
        {
            if !(rate.is_nan() && self.lacks_people(flow, state) || (-1e-9..0.0).contains(rate)) {
                return Err(self.blame(
                    flow,
                    |flow| message!("flow-negative-undefined", flow, time = short(time)),
                    "write a net rate as two flows, one each way",
                ));
            }
            *rate = 0.0;
        }
        Ok(flows.iter().sum())
    }

    fn lacks_people(&self, flow: usize, state: &[f64]) -> bool {
        self.effects[flow].iter().any(|&(i, change)| state[i] + change < 0.0)
    }

    fn blame(&self, flow: usize, what: impl FnOnce(String) -> Message, hint: &str) -> Unsolved {
        let flow = &self.model.flows()[flow];
        Unsolved::new(what(flow.describe(&self.model)), hint).blaming(Some(flow.origin()))
    }

    fn drained(&self, flow: usize) -> Unsolved {
        self.blame(
            flow,
            |flow| message!("flow-takes-someone", flow),
            "make its rate vanish with the compartment that it leaves",
        )
    }

    pub(crate) fn require_whole_people(&self, values: &Values) -> Result<(), Unsolved> {
        let Some(i) = values.start().iter().position(|&count| !is_whole(count)) else {
            return Ok(());
        };
        let name = self.model.compartments()[i].name();
        Err(Unsolved::new(
            message!("starts-but-random", name, start = values.start()[i]),
            "give the initial values as numbers of people, not as shares",
        ))
    }

    /// How many numbers a state has.
    pub(crate) fn width(&self) -> usize {
        self.is_read.len()
    }

    /// The state at the start, without rounding errors.
    fn start(&self, values: &Values, time: f64) -> Vec<f64> {
        let mut state = self.blueprint.initial(values, &[], time);
        let people = state[..values.start().len()].iter_mut();
        people.filter(|count| is_whole(**count)).for_each(|count| *count = count.round());
        state
    }

    fn has_drifting_conditions(&self) -> bool {
        self.conditions.as_ref().is_some_and(|conditions| conditions.drifting.is_some())
    }

    /// The times at which a rate jumps or bends, ending with the end of the span.
    pub(crate) fn stops(&self, values: &Values, span: (f64, f64)) -> Result<Vec<f64>, Unsolved> {
        Ok(self.blueprint.stops(values, span)?.iter().map(|stop| stop.time).collect())
    }

    /// A program of the time and the state, for expressions whose definitions are written out.
    pub(crate) fn compile(&self, exprs: &[Expr]) -> Program {
        self.model.compile(exprs, &[])
    }
}

fn is_whole(count: f64) -> bool {
    (count - count.round()).abs() <= 1e-9 * count
}

/// Whether time enters only through steps that do not depend on the state.
fn holds_between_stops(model: &Model, rates: &[Expr]) -> bool {
    let is_step = |part: &Expr| matches!(part.node(), Node::Call(func, _) if func.is_stepwise());
    let frozen = rewrite_all(rates, |part| {
        (is_step(part) && !model.depends_on_state(part)).then(|| Expr::symbol("@step"))
    });
    !frozen.iter().any(|rate| rate.mentions(TIME))
}
