//! Puts a solver's failure in the model's own words.

use epifolio_models::internal::TIME;
use epifolio_models::{Expr, Flow, Model, Values};
use epifolio_solvers::ode::{Cause, Component, Failure, SMALLEST};
use epifolio_words::{Message, message};

use super::Blueprint;
use crate::Unsolved;
use crate::error::short;

pub(crate) fn underflow(model: &Model, component: usize) -> Message {
    let name = &model.state_names()[component];
    message!("falls-below-smallest", name, size = format!("{SMALLEST:e}"))
}

pub(crate) fn relaxed(noise: f64) -> Message {
    message!("tiny-values-could", error = short(noise))
}

pub(super) fn explain(
    blueprint: &Blueprint,
    values: &Values,
    failure: &Failure,
    last_flipped: Option<&Expr>,
    max_steps: usize,
) -> Unsolved {
    let (model, names) = (&blueprint.model, blueprint.model.state_names());
    let component = failure.component % names.len();
    let (name, time) = (names[component].trim_start_matches('@'), short(failure.time));
    let explained = match failure.cause {
        Cause::Negative if blueprint.components[component] != Component::Count => Unsolved::new(
            message!("runs-out-t", name, time, culprit = message!("a-delayed-flow")),
            "a delayed flow also takes those who entered before the start: put them in the compartment, or give a [history] in which there are none",
        ),
        Cause::Negative => {
            let drain = strongest_drain(model, values, failure, component);
            let culprit = drain
                .map_or(message!("equation"), |flow| message!("flow", flow = flow.describe(model)));
            let message = message!("runs-out-t", name, time, culprit);
            let hint = format!(
                "make that rate vanish with `{name}`, as in `rate*{name}/({name} + 1)`, or end the run earlier"
            );
            Unsolved::new(message, hint).blaming(drain.map(Flow::origin))
        }
        Cause::Undefined | Cause::Refused => {
            let (origin, why) = model.why_undefined(values, failure.time, &failure.state).unzip();
            let why = why.unwrap_or_else(|| message!("rate-no-finite", name));
            let message = message!("rate-cannot-computed", time, why);
            Unsolved::new(
                message,
                "change the values, or guard the rate, as in `if(N > 0, I/N, 0)`",
            )
            .blaming(origin)
        }
        Cause::BlowUp => Unsolved::new(
            message!("grows-without-bound", name, time),
            "look for a missing loss, or a wrong sign or power, in the rates that feed it",
        ),
        Cause::Singular => {
            let later = failure.time + 1e-9 * failure.time.abs();
            let (origin, why) = model.why_undefined(values, later, &failure.state).unzip();
            let why = why.unwrap_or_else(|| message!("rate-becomes-infinite", name));
            let hint = "look for a division by zero, or a root or logarithm of a negative number";
            Unsolved::new(message!("solution-cannot-go", time, why), hint).blaming(origin)
        }
        Cause::Chatter => {
            let switch = last_flipped
                .map_or(message!("switch"), |switch| format!("`{switch}`").replace('@', "").into());
            Unsolved::new(
                message!("flips-back-forth", switch, time),
                "a switch that a `delay` or an event's `set` reads cannot be slid along; use a smooth rate, as in `rate*X/(X + 1)`",
            )
        }
        Cause::TooManySteps => Unsolved::new(
            message!("limit-steps-reached", max_steps, time, name),
            "shorten the run, or loosen `tolerance`",
        ),
    };
    let emptied = (failure.cause == Cause::Negative).then_some(component);
    Unsolved { emptied, stopped_at: Some((failure.time, failure.state.clone())), ..explained }
}

/// The flow that takes most from an empty compartment.
fn strongest_drain<'a>(
    model: &'a Model,
    values: &Values,
    failure: &Failure,
    empty: usize,
) -> Option<&'a Flow> {
    let names = model.state_names();
    let value_of = |name: &str| match names.iter().position(|known| &**known == name) {
        Some(index) => failure.state[index],
        None if name == TIME => failure.time,
        None => model.value_of(values, name),
    };
    let effect = |flow: &Flow| {
        let change = flow.changes().into_iter().find(|(index, _)| *index == empty)?.1;
        Some(change * model.inline(flow.rate()).eval(value_of)).filter(|effect| *effect < 0.0)
    };
    let drains = model.flows().iter().filter_map(|flow| Some((flow, effect(flow)?)));
    drains.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(flow, _)| flow)
}
