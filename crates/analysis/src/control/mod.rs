//! Optimal control: several starts on a coarse mesh, refinement of the best, and a certificate.

mod certificate;
mod functions;
mod policy;
mod pontryagin;
mod problem;
mod search;
mod strategies;

use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{
    Plan, Stall, Transcription, refine, shape_splits, slopes, state_splits,
};

use crate::error::short;
use crate::{Course, Unsolved};
use certificate::Adjoint;
use functions::{Bound, Compiled};
use policy::Piece;
pub use policy::{Curve, Trial};
pub use pontryagin::Conditions;
use problem::Posed;
pub use problem::{Bounds, Control, ControlProblem, Limit};

const MAX_VARIABLES: usize = 60;
const MIN_INTERVALS: f64 = 240.0;
const MAX_INTERVALS: usize = 20_000;
const MAX_ROUNDS: usize = 14;
/// Past this many rounds or intervals, a control that still bends is let be: it may be ringing on a
/// singular arc. The certificate then decides.
const SHAPE_ROUNDS: usize = 7;
const SHAPE_INTERVALS: usize = 2500;

/// The residual aimed at, and the largest that is accepted.
const RESIDUALS: [f64; 2] = [3e-7, 1e-4];
/// The same for the share by which a limit is exceeded.
const EXCESSES: [f64; 2] = [1e-6, 1e-4];

/// A control problem with its values, ready to be solved or to have policies tried on it.
pub struct Controller<'a> {
    model: &'a Model,
    values: &'a Values,
    problem: &'a ControlProblem,
    posed: Posed,
    compiled: Compiled,
    pub trial: Trial,
    /// The times at which the problem itself jumps, with the end.
    breaks: Vec<f64>,
}

/// An optimal control with its certificate.
#[derive(Clone, Debug)]
pub struct Optimum {
    /// Each control, as it is decided.
    pub controls: Vec<Curve>,
    /// The objective, from an accurate simulation of those controls.
    pub objective: f64,
    /// The gap in Pontryagin's conditions, relative to the size of the objective.
    pub residual: f64,
    pub intervals: usize,
    /// The objectives of the other local optima that some start ended in, roughly.
    pub others: Vec<f64>,
    pub warnings: Vec<String>,
}

/// How a plan fares when it is simulated accurately.
struct Verdict {
    acting: Vec<Curve>,
    cost: f64,
    gaps: Vec<f64>,
    residual: f64,
    excess: f64,
}

impl<'a> Controller<'a> {
    pub fn new(
        model: &'a Model,
        values: &'a Values,
        problem: &'a ControlProblem,
    ) -> Result<Self, Unsolved> {
        let posed = problem.pose(model, values)?;
        if posed.equations.len() + posed.variables.len() > MAX_VARIABLES {
            let message = format!(
                "optimal control is limited to {MAX_VARIABLES} compartments, totals and controls"
            );
            return Err(Unsolved::new(message, "merge some groups"));
        }
        let trial = Trial::new(model, values, problem, &posed, None);
        let breaks = trial.breaks()?;
        Ok(Self {
            compiled: Compiled::new(model, values, &posed, problem.until),
            model,
            values,
            problem,
            posed,
            trial,
            breaks,
        })
    }

    pub fn bounds(&self) -> &[Bounds] {
        &self.posed.bounds
    }

    /// A cost to minimise as the user's objective.
    fn objective(&self, cost: f64) -> f64 {
        if self.problem.maximises { -cost } else { cost }
    }

    fn transcription(&self) -> Transcription<'_, Bound<'_>> {
        Transcription::new(&self.compiled.layout, self.compiled.bind(self.values))
    }

    fn adjoint<'b>(
        &'b self,
        course: &'b Course<'b>,
        acting: &'b [Curve],
        plan: &'b Plan,
    ) -> Adjoint<'b> {
        Adjoint::new(
            &self.compiled,
            self.compiled.bind(self.values),
            course,
            acting,
            &self.posed.bounds,
            plan,
        )
    }

    pub fn solve(&self) -> Result<Optimum, Unsolved> {
        self.refuse_unbounded()?;
        let mut candidates = self.candidates().map_err(|stall| self.explain(stall))?;
        let best = candidates[0].cost();
        // On the coarse mesh a close rival could be the better one.
        let rivals = candidates
            .iter()
            .take(3)
            .take_while(|plan| plan.cost() - best < 2e-3 * plan.cost_scale())
            .count();
        let others = candidates.split_off(rivals);
        let mut finished: Vec<Result<(Plan, Verdict), Unsolved>> =
            candidates.into_iter().map(|plan| self.finish(plan)).collect();
        let cost = |one: &Result<(Plan, Verdict), Unsolved>| {
            one.as_ref().map_or(f64::INFINITY, |one| one.1.cost)
        };
        finished.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let (plan, verdict) = finished.remove(0)?;
        let costs =
            finished.iter().flatten().map(|one| one.1.cost).chain(others.iter().map(Plan::cost));
        Ok(Optimum {
            controls: self.decided(&verdict.acting),
            objective: self.objective(verdict.cost),
            residual: verdict.residual,
            intervals: plan.intervals(),
            others: costs
                .filter(|cost| cost - verdict.cost > 1e-5 * plan.cost_scale())
                .map(|cost| self.objective(cost))
                .collect(),
            warnings: self.posed.warnings.clone(),
        })
    }

    fn decided(&self, acting: &[Curve]) -> Vec<Curve> {
        acting
            .iter()
            .zip(self.bounds())
            .map(|(curve, bounds)| curve.rotated(bounds.delay))
            .collect()
    }

    /// Refines the mesh until the estimates are met and the certificate holds.
    fn finish(&self, mut plan: Plan) -> Result<(Plan, Verdict), Unsolved> {
        let mut transcription = self.transcription();
        let (mut best, mut stall): (Option<(Plan, Verdict)>, _) = (None, Ok(()));
        let mut stalls = 0;
        for round in 0..MAX_ROUNDS {
            let mut splits = state_splits(&mut transcription, &plan, 1e-7);
            if round < SHAPE_ROUNDS && plan.intervals() < SHAPE_INTERVALS {
                // Where a limit is left, the control on a very short interval is barely determined.
                let (bend, shortest) =
                    if self.problem.limits.is_empty() { (1e-5, 4e-6) } else { (1e-4, 3e-4) };
                let shape = shape_splits(&plan, &self.breaks, bend, shortest * self.problem.until);
                splits.iter_mut().zip(shape).for_each(|(pieces, more)| *pieces = more.max(*pieces));
            }
            for (k, pieces) in splits.iter_mut().enumerate() {
                *pieces = (*pieces)
                    .max((0.999 * MIN_INTERVALS * plan.width(k) / self.problem.until).ceil()
                        as usize);
            }
            if round > 0
                && stall.is_ok()
                && (round >= SHAPE_ROUNDS || splits.iter().all(|pieces| *pieces == 1))
            {
                let verdict = self.certify(&plan)?;
                if verdict.residual <= RESIDUALS[0] && verdict.excess <= EXCESSES[0] {
                    return Ok((plan, verdict));
                }
                let mean = verdict.gaps.iter().sum::<f64>() / plan.intervals() as f64;
                let is_tight = |k: usize| verdict.excess > EXCESSES[0] && plan.is_near_limit(k);
                let is_slack =
                    verdict.residual * plan.cost_scale() > 3.0 * mean * plan.intervals() as f64;
                (0..splits.len())
                    .filter(|&k| verdict.gaps[k] > mean || is_tight(k) || is_slack)
                    .for_each(|k| {
                        splits[k] = splits[k].max(if is_tight(k) {
                            (verdict.excess / EXCESSES[0]).sqrt().clamp(1.0, 3.0) as usize + 1
                        } else {
                            2
                        })
                    });
                let is_stuck = best.as_ref().is_some_and(|(_, earlier)| {
                    verdict.residual + verdict.excess > 0.7 * (earlier.residual + earlier.excess)
                });
                best = Some((plan.clone(), verdict));
                if self.problem.limits.is_empty() {
                    self.jump(&mut plan);
                }
                if is_stuck && best.as_ref().is_some_and(|(_, verdict)| verdict.is_acceptable()) {
                    break;
                }
            }
            if splits.iter().sum::<usize>() > MAX_INTERVALS {
                break;
            }
            plan = refine(&self.compiled.layout, &plan, &self.breaks, &splits, 1e-9);
            // A finer mesh breaks the limits a little, so the barrier has to start above that.
            let (first, last) = if self.problem.limits.is_empty() {
                (if round == 0 { 1e-6 } else { 1e-10 }, 1e-15)
            } else {
                (1e-4, 3e-9)
            };
            stall = self.improve(&mut transcription, &mut plan, first, last);
            stalls += usize::from(stall.is_err());
            if stalls > 1 || matches!(stall, Err(Stall::Infeasible(_) | Stall::Undefined)) {
                break;
            }
        }
        match (best, stall) {
            (Some((plan, verdict)), _) if verdict.is_acceptable() => Ok((plan, verdict)),
            (Some((plan, verdict)), _) => Err(Unsolved::new(
                format!(
                    "the optimal control did not converge: on {} intervals, Pontryagin's conditions are still off by {} and the limits by {}",
                    plan.intervals(),
                    short(verdict.residual),
                    short(verdict.excess)
                ),
                "the best control may switch ever faster, as when its cost is concave; add a small quadratic cost",
            )),
            (None, stall) => Err(self.explain(stall.err().unwrap_or(Stall::NoDescent))),
        }
    }

    /// The plan's steps as curves in the controls' own units.
    fn curves(&self, plan: &Plan) -> Vec<Curve> {
        // Other slopes than those optimised with would miss the limits by a little.
        let slopes = if self.problem.limits.is_empty() {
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

    fn certify(&self, plan: &Plan) -> Result<Verdict, Unsolved> {
        let acting = self.curves(plan);
        let course = self.trial.run_acting(&acting).map_err(|failure| Unsolved {
            message: format!("under the best control found, {}", failure.message),
            hint: format!("limit it with `subject_to`, or {}", failure.hint),
            ..failure
        })?;
        let gaps = self.adjoint(&course, &acting, plan).gaps();
        let gaps = gaps.ok_or_else(|| {
            Unsolved::new(
                "the adjoint equations cannot be solved along the control found",
                "look for a rate with no derivative",
            )
        })?;
        let cost = self.trial.score(&course).cost;
        let residual = (gaps.iter().sum::<f64>() + self.trial.slackness(&course, plan))
            / plan.cost_scale().max(1e-100);
        Ok(Verdict { excess: self.trial.worst_limit(&course).1, acting, cost, gaps, residual })
    }

    fn explain(&self, stall: Stall) -> Unsolved {
        match stall {
            Stall::Infeasible(limit) => Unsolved::new(
                format!(
                    "no control within its bounds was found to meet the limit `{}`",
                    self.problem.limits[limit].text
                ),
                "the problem is infeasible as far as several starts can tell: loosen the limit, or widen the bounds",
            ),
            Stall::Undefined => Unsolved::new(
                "the rates or the objective have no finite value or derivative along the way",
                "look for a root, a logarithm or a division that meets 0",
            ),
            Stall::NoDescent => Unsolved::new(
                "the optimal control did not converge",
                "with a linear cost the best control may switch ever faster, which a small quadratic cost cures; rates and costs must also be smooth, with no `if`, `min` or `abs` of the state",
            ),
        }
    }

    /// The objective of a course, and whether it keeps to the limits.
    pub fn judge(&self, trial: &Trial, course: &Course<'_>) -> (f64, bool) {
        (
            self.objective(trial.score(course).cost),
            trial.worst_limit(course).1 <= 10.0 * EXCESSES[1],
        )
    }

    /// A simulation of the policy that gives each control as a formula in time.
    pub fn trial_of(&self, formulas: &[Expr]) -> Trial {
        Trial::new(self.model, self.values, self.problem, &self.posed, Some(formulas))
    }
}

impl Verdict {
    fn is_acceptable(&self) -> bool {
        self.residual <= RESIDUALS[1] && self.excess <= EXCESSES[1]
    }
}
