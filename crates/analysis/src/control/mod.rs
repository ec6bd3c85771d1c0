//! Optimal control: several starts on a coarse mesh, refinement of the best, and a certificate.

mod certificate;
mod constants;
mod ends;
mod functions;
mod jumps;
mod kinks;
mod multipliers;
mod policy;
mod pontryagin;
mod problem;
mod refinement;
mod search;
mod settings;
mod solution;
mod steering;
mod steps;
mod strategies;
mod timetable;
mod trial;
mod verdict;
mod windows;

use std::sync::Arc;

use epifolio_models::internal::Name;
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{Plan, Stall, Transcription, slopes};
use epifolio_words::{Message, message};

use crate::{Course, Unsolved};
use functions::{Bound, Compiled};
use policy::{Curve, Piece};
pub use pontryagin::Conditions;
use problem::{Bounds, Control, ControlProblem, Limit, Posed};
pub use settings::OptimalControl;
pub use solution::{Bounded, Printed, Solution, Summary, Trace};
use steering::Steering;
pub use strategies::{Outcome, Policy, Strategies};
use trial::{Form, Trial};
use verdict::GOOD;

const MAX_VARIABLES: usize = 60;
const MAX_INTERVALS: usize = 20_000;

/// A control problem with its values, ready to be solved or to have policies tried on it.
struct Controller<'a> {
    model: &'a Model,
    values: &'a Values,
    problem: &'a ControlProblem,
    posed: Posed,
    compiled: Compiled,
    trial: Trial,
    /// The times at which the problem itself jumps, with the end.
    breaks: Vec<f64>,
}

/// An optimal control with its certificate.
#[derive(Clone)]
struct Optimum {
    /// Each control, as it is decided.
    controls: Vec<Curve>,
    /// The objective, from an accurate simulation of those controls.
    objective: f64,
    /// An estimate of how far that is from the optimum's.
    error: f64,
    /// The same for the curves, as a share of their size. At an optimum, J is flat in them.
    curve_error: f64,
    /// For each control, any stretch in which it switches too fast to be determined.
    chatter: Vec<Option<[f64; 2]>>,
    /// The gap in Pontryagin's conditions, relative to the size of the objective.
    residual: f64,
    intervals: usize,
    /// The objectives of the other local optima that some start ended in, roughly.
    others: Vec<f64>,
    warnings: Vec<Message>,
    steered: Option<Arc<(Trial, Steering)>>,
    /// What the objective is large or small against.
    scale: f64,
}

impl Optimum {
    /// Whether the state would run away from small errors if the controls did not follow it.
    fn needs_feedback(&self) -> bool {
        self.steered.is_some()
    }
}

impl<'a> Controller<'a> {
    fn of_posed(
        model: &'a Model,
        values: &'a Values,
        problem: &'a ControlProblem,
        posed: Posed,
    ) -> Result<Self, Unsolved> {
        if posed.equations.len() + posed.variables.len() > MAX_VARIABLES {
            let message = message!("optimal-control-limited", max_variables = MAX_VARIABLES);
            return Err(Unsolved::new(message, "merge some groups"));
        }
        let trial = Trial::new(model, values, problem, &posed, &Form::Curves);
        let compiled = Compiled::new(model, values, &posed, problem.until);
        // An event has to fall on a node exactly, so it replaces any break beside it.
        let (mut breaks, events) = (trial.breaks()?, &compiled.layout.events);
        breaks.retain(|time| {
            *time == problem.until
                || events.iter().all(|event| (time - event).abs() > 1e-9 * problem.until)
        });
        breaks.extend(events.iter().filter(|time| **time < problem.until));
        breaks.sort_by(f64::total_cmp);
        Ok(Self { compiled, model, values, problem, posed, trial, breaks })
    }

    fn bounds(&self) -> &[Bounds] {
        &self.posed.bounds
    }

    /// A cost to minimise as the user's objective.
    fn objective(&self, cost: f64) -> f64 {
        if self.problem.maximises { -cost } else { cost }
    }

    fn transcription(&self) -> Transcription<'_, Bound<'_>> {
        Transcription::new(&self.compiled.layout, self.compiled.bind(self.values))
    }

    fn solve(&self) -> Result<Optimum, Unsolved> {
        self.refuse_unbounded()?;
        let mut candidates = self.candidates().map_err(|stall| self.explain(stall))?;
        self.check_jumps(&candidates[0])?;
        let coarse_best = candidates[0].cost();
        // On the coarse mesh a close rival could be the better one.
        let (rivals, margin) = if self.compiled.layout.is_plain() { (3, 2e-3) } else { (4, 2e-2) };
        let is_close = |plan: &&Plan| plan.cost() - coarse_best < margin * plan.cost_scale();
        let behind = candidates
            .split_off(candidates.iter().take(rivals).take_while(is_close).count().max(1));
        let (best, mut others) = self.finish(candidates)?;
        let jump = self.check_jumps(&best.plan)?;
        others.extend(behind.iter().map(Plan::cost));
        others.retain(|cost| cost - best.cost > 1e-5 * best.scale() + 3.0 * best.error());
        others.sort_by(f64::total_cmp);
        Ok(Optimum {
            controls: self.decided(&best.acting),
            chatter: best.chatter.clone(),
            curve_error: (best.error() / best.scale()).sqrt(),
            objective: self.objective(best.cost),
            error: best.error(),
            residual: best.residual,
            intervals: best.plan.intervals(),
            others: others.into_iter().map(|cost| self.objective(cost)).collect(),
            warnings: [
                self.posed.warnings.clone(),
                self.doubts(best.error(), best.scale(), &best.chatter),
                Vec::from_iter(jump),
            ]
            .concat(),
            scale: best.scale(),
            steered: best.steered,
        })
    }

    fn decided(&self, acting: &[Curve]) -> Vec<Curve> {
        acting
            .iter()
            .zip(self.bounds())
            .map(|(curve, bounds)| curve.rotated(bounds.delay))
            .collect()
    }

    /// The plan's steps as curves in the controls' own units.
    fn curves(&self, plan: &Plan) -> Vec<Curve> {
        // Other slopes than those optimised with would miss the limits by a little.
        let slopes = if self.compiled.layout.is_plain() {
            slopes(plan, &self.breaks)
        } else {
            plan.slopes.clone()
        };
        let curve = |(c, bounds): (usize, &Bounds)| {
            let piece = |k: usize| {
                let value = |side: f64| match plan.controls[(k, c)]
                    + side * slopes[(k, c)] * plan.width(k)
                {
                    // The barrier keeps a control just off the bound that it rests on.
                    ..3e-6 => bounds.low,
                    share if share > 1.0 - 3e-6 => bounds.high,
                    share => bounds.low + share * (bounds.high - bounds.low),
                };
                Piece { times: [plan.times[k], plan.times[k + 1]], values: [-0.5, 0.5].map(value) }
            };
            Curve((0..plan.intervals()).map(piece).collect())
        };
        self.bounds().iter().enumerate().map(curve).collect()
    }

    /// A plan as a feedback law, with the simulation that takes it, if it needs one.
    fn steered(&self, plan: &Plan) -> Result<Option<Arc<(Trial, Steering)>>, Unsolved> {
        if !plan.is_unstable {
            return Ok(None);
        }
        let (steering, names) = (self.steering(plan), self.model.state_names());
        let states: Vec<Name> = self.compiled.kept.iter().map(|&i| names[i].clone()).collect();
        let (values, form) =
            (self.offset_values(&steering)?, Form::Steered(&states, &steering.offsets));
        Ok(Some(Arc::new((
            Trial::new(self.model, &values, self.problem, &self.posed, &form),
            steering,
        ))))
    }

    /// The course under the optimal control, with the simulation that it comes from.
    fn replay<'b>(&'b self, optimum: &'b Optimum) -> Result<(&'b Trial, Course<'b>), Unsolved> {
        Ok(match optimum.steered.as_deref() {
            Some((trial, steering)) => (trial, trial.run_steered(steering)?),
            None => (&self.trial, self.trial.run(&optimum.controls)?),
        })
    }

    /// The failure of a plan that takes more out of a compartment than is in it.
    fn overdrawn(&self, plan: &Plan) -> Option<Unsolved> {
        let (start, compartments) = (&self.compiled.layout.start, self.model.compartments());
        let peaks = plan.peaks(start);
        let is_below =
            |i: usize| (1..=plan.intervals()).any(|k| plan.state(k, start)[i] < -1e-3 * peaks[i]);
        let mut counts = self.compiled.kept.iter().enumerate().filter(|&(i, _)| is_below(i));
        let name = counts.find_map(|(_, &state)| compartments.get(state))?.name();
        Some(Unsolved::new(
            message!("best-control-found", name),
            format!("add the limit `{name} >= 0` to `subject_to`"),
        ))
    }

    fn limit_text(&self, limit: usize) -> &str {
        let limits = &self.posed.limits;
        let is_source = |own: &Expr| {
            *own == limits[limit].0
                || self.posed.timetable.ahead(own).as_ref() == Some(&limits[limit].0)
        };
        &self.problem.limits[limits.iter().position(|own| is_source(&own.0)).unwrap_or(limit)].text
    }

    fn explain(&self, stall: Stall) -> Unsolved {
        match stall {
            Stall::NoDescent | Stall::Undefined if !self.compiled.jumps.is_empty() => {
                self.refuse_jump(0)
            }
            Stall::NoDescent | Stall::RunsAway | Stall::Undefined
                if let Some(name) = self.posed.timetable.overdraws(self.model, self.values) =>
            {
                Unsolved::new(
                    message!("optimal-control-did"),
                    format!(
                        "an event can take more out of `{name}` than is in it: add the limit `{name} >= 0` to `subject_to`"
                    ),
                )
            }
            Stall::Infeasible(limit) => Unsolved::new(
                message!("no-control-within", limit_text = self.limit_text(limit)),
                "the problem is infeasible as far as several starts can tell: loosen the limit, or widen the bounds",
            ),
            Stall::Undefined => Unsolved::new(
                message!("rates-objective-no"),
                "look for a root, a logarithm or a division that meets 0",
            ),
            Stall::RunsAway => Unsolved::new(
                message!("state-grows-out"),
                "widen the bounds of the controls, or shorten the run",
            ),
            Stall::NoDescent => Unsolved::new(
                message!("optimal-control-did"),
                "if a cost is linear, add a small quadratic one; or round off a `max`, `min` or `abs` that the best course may run along",
            ),
        }
    }

    /// The objective of a course, and whether it keeps to the limits.
    fn judge(&self, trial: &Trial, course: &Course<'_>) -> (f64, bool) {
        (
            self.objective(trial.score(course).cost),
            trial.worst_limit(course).1 <= 10.0 * GOOD.excess,
        )
    }

    /// A simulation of the policy that gives each control as a formula in time.
    fn trial_of(&self, formulas: &[Expr]) -> Trial {
        Trial::new(self.model, self.values, self.problem, &self.posed, &Form::Formulas(formulas))
    }
}
