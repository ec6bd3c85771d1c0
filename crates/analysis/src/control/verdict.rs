//! How a plan fares when it is simulated accurately, by a method that shares nothing with the optimiser's.

use std::sync::Arc;

use epifolio_solvers::control::Plan;
use epifolio_words::{Message, message};

use super::certificate::Adjoint;
use super::multipliers::Reading;
use super::{Bounds, Controller, Curve, Steering, Trial};
use crate::Unsolved;
use crate::error::short;

/// What a verdict has to reach.
#[derive(Clone, Copy)]
pub(super) struct Standard {
    pub(super) residual: f64,
    /// The share by which a limit is exceeded.
    pub(super) excess: f64,
}

pub(super) const AIM: Standard = Standard { residual: 3e-7, excess: 1e-6 };
pub(super) const GOOD: Standard = Standard { residual: 1e-4, excess: 1e-4 };
/// Along limits and kinks this still gives an answer, with a warning about its digits.
pub(super) const ROUGH: Standard = Standard { residual: 1e-3, excess: 1e-4 };
/// The share of the cost above which its error is reported.
const WORTH_A_WARNING: f64 = 1e-5;

pub(super) struct Verdict {
    pub(super) plan: Plan,
    pub(super) acting: Vec<Curve>,
    pub(super) steered: Option<Arc<(Trial, Steering)>>,
    pub(super) cost: f64,
    pub(super) residual: f64,
    pub(super) excess: f64,
    /// Each interval's part of the residual, and its largest excess.
    pub(super) gaps: Vec<f64>,
    pub(super) excesses: Vec<f64>,
    /// How far the cost is from that on the mesh before.
    pub(super) change: f64,
    /// For each control, any stretch in which it switches as fast as the mesh allows.
    pub(super) chatter: Vec<Option<[f64; 2]>>,
}

impl Verdict {
    pub(super) fn scale(&self) -> f64 {
        self.plan.positive_scale()
    }

    /// How far the simulation's cost is from the optimiser's own, as a share of it.
    pub(super) fn drift(&self) -> f64 {
        (self.cost - self.plan.cost()).abs() / self.scale()
    }

    pub(super) fn meets(&self, standard: Standard) -> bool {
        self.residual <= standard.residual
            && self.excess <= standard.excess
            && self.drift() <= GOOD.residual
    }

    /// An estimate of the cost's error. Along a limit or a kink the residual overstates it, and the
    /// change from the last mesh is the better guide.
    pub(super) fn error(&self) -> f64 {
        let gain = self.residual * self.scale();
        let error = match self.meets(AIM) || !self.meets(GOOD) {
            true => gain,
            // Other patterns of switches differ by about this much.
            false if self.chatter.iter().any(Option::is_some) => {
                self.change.max(2.0 * gain).min(10.0 * gain)
            }
            false => self.change.max(0.1 * gain).min(10.0 * gain),
        };
        let rounding = if self.meets(AIM) { 0.0 } else { self.drift() };
        let worth =
            |(k, excess): (usize, &f64)| excess * self.plan.multipliers.row(k).iter().sum::<f64>();
        let overdraft = self
            .excesses
            .iter()
            .enumerate()
            .map(worth)
            .sum::<f64>()
            .min(self.excess * self.scale());
        error.max(overdraft).max(rounding.max(1e-9) * self.scale())
    }
}

impl Controller<'_> {
    pub(super) fn chatter(&self, decided: &[Curve]) -> Vec<Option<[f64; 2]>> {
        let of =
            |(curve, bounds): (&Curve, &Bounds)| curve.chatter(0.2 * (bounds.high - bounds.low));
        decided.iter().zip(self.bounds()).map(of).collect()
    }

    /// What an accepted verdict leaves undetermined.
    pub(super) fn doubts(
        &self,
        error: f64,
        scale: f64,
        chatter: &[Option<[f64; 2]>],
    ) -> Vec<Message> {
        let share = error / scale;
        let digits = (share > WORTH_A_WARNING).then(|| {
            let rough: f64 = format!("{error:.0e}").parse().unwrap_or(f64::NAN);
            message!("j-known-only", rough = short(rough))
        });
        let chatter = self.problem.controls.iter().zip(chatter).filter_map(|(control, times)| {
            let [from, to] = (*times)?.map(short);
            Some(message!("between-t-switches", from, to, name = control.name))
        });
        digits.into_iter().chain(chatter).collect()
    }

    pub(super) fn certify(
        &self,
        plan: &Plan,
        earlier: Option<&Verdict>,
    ) -> Result<Verdict, Unsolved> {
        let plan = &plan.with_idle_limits_freed(&self.compiled.layout);
        let (acting, steered) = (self.curves(plan), self.steered(plan)?);
        let (trial, course) = match steered.as_deref() {
            Some((trial, steering)) => (trial, trial.run_steered(steering)),
            None => (&self.trial, self.trial.run_acting(&acting)),
        };
        let course = course.map_err(|failure| Unsolved {
            hint: format!("limit it with `subject_to`, or {}", failure.hint),
            ..failure.reworded(|why| message!("under-best-control", why))
        })?;
        let mut adjoint = Adjoint::new(self, &course, &acting, plan);
        adjoint.trial = trial;
        adjoint.steering = steered.as_deref().map(|both| &both.1);
        let readings = 1 + usize::from(!self.compiled.layout.is_plain());
        let gaps = [Reading::Density, Reading::Impulses].into_iter().take(readings).filter_map(
            |reading| {
                adjoint.reading = reading;
                adjoint.gaps()
            },
        );
        let total = |gaps: &Vec<f64>| gaps.iter().sum::<f64>();
        let gaps = gaps.min_by(|a, b| total(a).total_cmp(&total(b))).ok_or_else(|| {
            Unsolved::new(
                message!("adjoint-equations-cannot"),
                "look for a rate with no derivative",
            )
        })?;
        let slackness = trial.slackness(&course, plan);
        let residual = (total(&gaps) + total(&slackness).abs()) / plan.positive_scale();
        let gaps: Vec<f64> =
            gaps.iter().zip(slackness).map(|(gap, slack)| gap + slack.abs()).collect();
        let excesses = trial.excesses(&course, plan);
        let (cost, excess) = (trial.score(&course).cost, trial.worst_limit(&course).1);
        let change = earlier.map_or(f64::INFINITY, |earlier| (cost - earlier.cost).abs());
        let chatter = self.chatter(&self.decided(&acting));
        Ok(Verdict {
            chatter,
            plan: plan.clone(),
            change,
            excess,
            acting,
            steered,
            cost,
            gaps,
            excesses,
            residual,
        })
    }
}
