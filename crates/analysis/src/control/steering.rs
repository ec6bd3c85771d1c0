//! An unstable plan as a feedback law, which is the only form in which it can be simulated.

use epifolio_models::internal::{Func, Name};
use epifolio_models::{Expr, Values};
use epifolio_solvers::control::Plan;
use epifolio_solvers::linear::{add_scaled, dot};

use super::Controller;
use super::problem::Bounds;
use crate::simulate::Schedule;

/// A compartment that a control can drain is simulated from this share of its peak below zero. When
/// the control holds it at zero, rounding would otherwise take it under and end the run.
const OFFSET: f64 = 1e-5;
/// The terms of a cubic.
const TERMS: usize = 4;

/// On each interval, each control is a cubic in time plus a gain times each state.
#[derive(Clone, Debug)]
pub(super) struct Steering {
    /// Each row is the interval's start and width, and then each control's cubic and gains.
    pub(super) schedule: Schedule,
    /// What is added to each of the states that matter while it is simulated.
    pub(super) offsets: Vec<f64>,
}

/// The parameters that a row of the schedule sets, and each control's law in terms of them.
pub(super) fn laws(states: &[Name], bounds: &[Bounds]) -> (Vec<Name>, Vec<Expr>) {
    let count = 2 + bounds.len() * (TERMS + states.len());
    let names: Vec<Name> = (0..count).map(|k| format!("@steering{k}").into()).collect();
    let symbols: Vec<Expr> = names.iter().cloned().map(Expr::symbol).collect();
    let gone = &(&Expr::time() - &symbols[0]) / &symbols[1];
    let law = |(own, bounds): (&[Expr], &Bounds)| {
        let cubic = own[..TERMS].iter().rev().fold(Expr::number(0.0), |x, a| &(&x * &gone) + a);
        let feedback =
            own[TERMS..].iter().zip(states).map(|(gain, x)| gain * &Expr::symbol(x.clone()));
        let floored = Expr::call(
            Func::Max,
            vec![Expr::sum(feedback.chain([cubic])), Expr::number(bounds.low)],
        );
        Expr::call(Func::Min, vec![floored, Expr::number(bounds.high)])
    };
    let laws = symbols[2..].chunks_exact(TERMS + states.len()).zip(bounds).map(law).collect();
    (names, laws)
}

impl Steering {
    /// Control `c` at a time in interval `k`, before it is held within its bounds.
    pub(super) fn control(&self, k: usize, c: usize, time: f64, state: &[f64]) -> f64 {
        let row = &self.schedule.rows[k];
        let (own, gone) = (&row[2 + c * (TERMS + state.len())..], (time - row[0]) / row[1]);
        own[..TERMS].iter().rev().fold(0.0, |x, a| x * gone + a) + dot(&own[TERMS..], state)
    }
}

impl Controller<'_> {
    /// The law that corrects a plan's controls by its gains for any departure from its course.
    pub(super) fn steering(&self, plan: &Plan) -> Steering {
        let (start, kept) = (&self.compiled.layout.start, &self.compiled.kept);
        let row = |k: usize| {
            let mut row = vec![plan.times[k], plan.width(k)];
            for (c, (gains, bounds)) in
                plan.gains.row(k).chunks_exact(start.len()).zip(self.bounds()).enumerate()
            {
                // The plan's cubic does not hold across a pulse, so that interval gets no feedback.
                let is_open = self.compiled.layout.has_pulse_at(plan.times[k]);
                let gains: &[f64] = if is_open { &vec![0.0; gains.len()] } else { gains };
                let rise = plan.slopes[(k, c)] * plan.width(k);
                let mut cubic = [plan.controls[(k, c)] - 0.5 * rise, rise, 0.0, 0.0];
                for (i, gain) in gains.iter().enumerate() {
                    add_scaled(&mut cubic, -gain, &plan.cubic(start, k, i));
                }
                let first = row.len();
                row.extend(
                    cubic.iter().chain(gains).map(|share| share * (bounds.high - bounds.low)),
                );
                row[first] += bounds.low;
            }
            row
        };
        let is_offset = |i: usize| {
            let compartment = self.model.compartments().get(kept[i]);
            self.compiled.layout.is_drained
                && compartment.is_some_and(|one| !self.posed.timetable.involves(one.name()))
        };
        let peaks = plan.peaks(start).into_iter().enumerate();
        Steering {
            schedule: Schedule {
                starts: plan.times[..plan.intervals()].to_vec(),
                rows: (0..plan.intervals()).map(row).collect(),
            },
            offsets: peaks
                .map(|(i, peak)| if is_offset(i) { OFFSET * peak } else { 0.0 })
                .collect(),
        }
    }

    /// The values with the offsets added to the initial ones.
    pub(super) fn offset_values(&self, steering: &Steering) -> Result<Values, crate::Unsolved> {
        let mut inputs: Vec<(usize, f64)> =
            self.values.inputs().iter().copied().enumerate().collect();
        let first = self.values.parameters().len();
        for (i, offset) in self.compiled.kept.iter().zip(&steering.offsets) {
            inputs.get_mut(first + i).into_iter().for_each(|input| input.1 += offset);
        }
        Ok(self.model.values_from(&inputs)?)
    }
}
