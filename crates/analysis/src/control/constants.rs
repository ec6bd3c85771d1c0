//! A free final time and a peak: constants that are chosen together with the controls.
//!
//! The run gets a prelude in which the model stands still, and a further control sets a further state
//! to each constant. Time then runs faster or slower by the one, and the other is a limit that costs
//! its height. That is an ordinary problem, whose certificate covers the constants too.

use epifolio_models::internal::{Func, Name, TIME};
use epifolio_models::{Expr, Model, Values};

use epifolio_words::message;

use super::kinks::switches_in_time;
use super::policy::Piece;
use super::problem::{Posed, choose};
use super::verdict::GOOD;
use super::{Bounds, Control, ControlProblem, Controller, Curve, Limit, Optimum};
use crate::Unsolved;
use crate::error::short;

/// The prelude's length as a share of the run: one interval of the first mesh.
const PRELUDE: f64 = 1.0 / 47.0;

/// A problem with its values. Its `until` is the latest end.
#[derive(Clone, Copy)]
pub(super) struct Stated<'a> {
    pub(super) model: &'a Model,
    pub(super) values: &'a Values,
    pub(super) problem: &'a ControlProblem,
    pub(super) peak: Option<&'a Expr>,
}

/// An optimum, the end of its run, and the error of that.
pub(super) type Ended = (Optimum, f64, f64);

/// A constant that goes from the first of `ends` to the second as its state goes from 0 to 1.
struct Dial {
    state: Name,
    ends: [f64; 2],
}

impl Dial {
    fn expr(&self) -> Expr {
        let turned = Expr::symbol(self.state.clone()).scaled(self.ends[1] - self.ends[0]);
        &Expr::number(self.ends[0]) + &turned
    }
}

/// Puts the prelude before a problem, whose last states are those of the `dials`.
fn add_prelude(posed: &mut Posed, length: f64, pace: &Expr, dials: usize) {
    let (zero, start) = (Expr::number(0.0), Expr::number(length));
    let has_begun = Expr::call(Func::AtLeast, vec![Expr::time(), start.clone()]);
    let time = &(&Expr::time() - &start) * pace;
    let timed =
        |expr: &Expr, time: &Expr| expr.substitute(|name| (name == TIME).then(|| time.clone()));
    for rate in posed.equations.iter_mut().chain([&mut posed.running]) {
        *rate = choose(has_begun.clone(), pace * &timed(rate, &time), zero.clone());
    }
    posed.terminal = timed(&posed.terminal, &time);
    let waiting = choose(has_begun.clone(), time, zero.clone());
    posed.limits.iter_mut().for_each(|limit| limit.0 = timed(&limit.0, &waiting));
    posed.bounds.iter_mut().for_each(|bounds| bounds.delay = 0.0);
    let first = posed.equations.len() - dials;
    for rate in &mut posed.equations[first..] {
        let variable = Name::from(format!("@control{}", posed.variables.len()));
        *rate = choose(
            has_begun.clone(),
            zero.clone(),
            Expr::symbol(variable.clone()).scaled(1.0 / length),
        );
        posed.variables.push(variable);
        posed.bounds.push(Bounds { low: 0.0, high: 1.0, delay: 0.0 });
    }

    posed.begins = length;
}

/// The part of a curve after the prelude, stretched to end at `until`.
fn after_prelude(curve: &Curve, length: f64, until: f64) -> Curve {
    let own: Vec<&Piece> =
        curve.0.iter().filter(|piece| piece.times[0] + piece.times[1] > 2.0 * length).collect();
    let (first, last) = (own[0].times[0], own[own.len() - 1].times[1]);
    let stretched = |piece: &&Piece| Piece {
        times: piece.times.map(|time| (time - first) / (last - first) * until),
        ..**piece
    };
    Curve(own.iter().map(stretched).collect())
}

impl<'a> Stated<'a> {
    pub(super) fn controller(self) -> Result<Controller<'a>, Unsolved> {
        let mut posed = self.problem.pose(self.model, self.values)?;
        posed.peak = self.peak.map(|peak| self.problem.acted(self.model, &posed, peak));
        Controller::of_posed(self.model, self.values, self.problem, posed)
    }

    /// With an `earliest` end, the end is free.
    pub(super) fn solve(self, earliest: Option<f64>) -> Result<Ended, Unsolved> {
        let controller = self.controller()?;
        if self.peak.is_some() && !controller.posed.timetable.pulses.is_empty() {
            return Err(Unsolved::new(
                message!("control-peak-pulses"),
                "limit the peak with `subject_to`, and `vary` that limit",
            ));
        }
        let Some(earliest) = earliest else {
            return match self.peak {
                Some(_) => self.with_constants(&controller, None),
                None => Ok((controller.solve()?, self.problem.until, 0.0)),
            };
        };
        // A switch at a fixed time would become a jump in the state.
        let posed = &controller.posed;
        let all =
            posed.equations.iter().chain([&posed.running, &posed.terminal]).chain(&posed.peak);
        let has_switch = !posed.timetable.pulses.is_empty()
            || switches_in_time(all.chain(posed.limits.iter().map(|limit| &limit.0)));
        let together = (!has_switch).then(|| self.with_constants(&controller, Some(earliest)).ok());
        together.flatten().map_or_else(
            || {
                let at = |until: f64| {
                    let problem = ControlProblem { until, ..self.problem.clone() };
                    Stated { problem: &problem, ..self }.solve(None).map(|ended| ended.0)
                };
                controller.best_end(earliest, &at)
            },
            Ok,
        )
    }

    /// Tries ranges for the peak until one holds it, and is not far too wide.
    fn with_constants(
        self,
        plain: &Controller<'_>,
        earliest: Option<f64>,
    ) -> Result<Ended, Unsolved> {
        if self.peak.is_none() {
            return self.within(plain, earliest, None).map(|found| found.0);
        }
        let held = |share: f64| {
            let level = |bounds: &Bounds| bounds.low + share * (bounds.high - bounds.low);
            let curves = plain
                .bounds()
                .iter()
                .map(|bounds| Curve::steps(&[0.0, self.problem.until], &[level(bounds)]));
            let course = plain.trial.run_acting(&curves.collect::<Vec<_>>())?;
            Ok([course.at(0.0).pop().unwrap_or_default(), plain.trial.peak(&course)])
        };
        let [none, half, full]: [Result<[f64; 2], Unsolved>; 3] = [0.0, 0.5, 1.0].map(held);
        let seen: Vec<[f64; 2]> = [&none, &half, &full].into_iter().flatten().copied().collect();
        half.or(none).or(full)?;
        let floor = seen.iter().map(|one| one[0]).fold(f64::INFINITY, f64::min);
        let room = |peak: f64| {
            Some((peak - floor).max(0.1 * peak.abs())).filter(|room| *room > 0.0).unwrap_or(1.0)
        };
        let mut height = 1.5 * room(seen.iter().map(|one| one[1]).fold(floor, f64::max));
        for _ in 0..8 {
            let (ended, peak) =
                self.within(plain, earliest, Some([floor + height, floor - 0.02 * height]))?;
            match room(peak) / height {
                0.999.. => height *= 8.0,
                share @ ..0.02 => height *= (3.0 * share).max(1e-4),
                _ => return Ok(ended),
            }
        }
        Err(Unsolved::new(message!("optimal-control-did"), "check that the peak has a lower limit"))
    }

    /// Solves with a prelude, and simulates the result without. Also gives the limit on the peak.
    fn within(
        self,
        plain: &Controller<'_>,
        earliest: Option<f64>,
        peaks: Option<[f64; 2]>,
    ) -> Result<(Ended, f64), Unsolved> {
        let (latest, length) = (self.problem.until, PRELUDE * self.problem.until);
        let end =
            earliest.map(|earliest| Dial { state: "@until".into(), ends: [earliest, latest] });
        let cap = peaks.map(|ends| Dial { state: "@peak".into(), ends });
        let names: Vec<Name> = end.iter().chain(&cap).map(|dial| dial.state.clone()).collect();
        let (model, mut problem) = (self.model.extended(&[], &names), self.problem.clone());
        if let Some((peak, cap)) = self.peak.zip(cap.as_ref()) {
            let text = format!("{peak} <= {}", short(cap.ends[0]));
            problem.limits.push(Limit {
                smaller: peak.clone(),
                larger: cap.expr(),
                is_final: false,
                text,
            });
        }
        let mut posed = problem.pose(&model, self.values)?;
        let pace = end.as_ref().map_or(Expr::number(1.0), |end| end.expr().scaled(1.0 / latest));
        add_prelude(&mut posed, length, &pace, names.len());
        posed.terminal = Expr::sum(cap.iter().map(Dial::expr).chain([posed.terminal]));
        let [low, high] = [0.0, 1.0].map(Expr::number);
        let control = |name: &Name| Control {
            name: format!("@{name}").into(),
            low: low.clone(),
            high: high.clone(),
            delay: low.clone(),
        };
        problem.controls.extend(names.iter().map(control));
        problem.until += length;
        let inner = Controller::of_posed(&model, self.values, &problem, posed)?.solve()?;

        let (curves, dialled) = inner.controls.split_at(self.problem.controls.len());
        let read = |dial: &Dial, curve: &Curve| {
            let share = curve.mean_between(0.0, length);
            if share > 1.0 - 1e-9 {
                dial.ends[1]
            } else {
                dial.ends[0] + share * (dial.ends[1] - dial.ends[0])
            }
        };
        let until = end.as_ref().map_or(latest, |end| read(end, &dialled[0]));
        let peak = cap.as_ref().map_or(f64::NAN, |cap| read(cap, &dialled[dialled.len() - 1]));
        let acting: Vec<Curve> =
            curves.iter().map(|curve| after_prelude(curve, length, until)).collect();
        let fixed = ControlProblem { until, ..self.problem.clone() };
        let outer = Stated { problem: &fixed, ..self }.controller()?;
        let replayed =
            outer.trial.run_acting(&acting).map(|course| outer.judge(&outer.trial, &course));
        let allowed = 10.0 * (inner.error + GOOD.residual * inner.scale);
        let until_error = if end.is_some() { inner.curve_error * until } else { 0.0 };
        let objective = match replayed {
            Ok((objective, true)) if (objective - inner.objective).abs() <= allowed => objective,
            _ if self.peak.is_none() && inner.needs_feedback() => {
                return Ok(((outer.solve()?, until, until_error), peak));
            }
            _ => {
                let hint = "if the state runs away from small errors, fix the end, or limit the peak with `subject_to`";
                return Err(Unsolved::new(message!("control-constants-unconfirmed"), hint));
            }
        };
        let (controls, error) =
            (outer.decided(&acting), inner.error + (objective - inner.objective).abs());
        let chatter = outer.chatter(&controls);
        let mut warnings =
            [plain.posed.warnings.clone(), outer.doubts(error, inner.scale, &chatter)].concat();
        warnings.extend(
            inner
                .warnings
                .iter()
                .filter(|warning| warning.id() == Some("rate-cost-jumps-best"))
                .cloned(),
        );
        let optimum =
            Optimum { controls, objective, error, chatter, warnings, steered: None, ..inner };
        Ok(((optimum, until, until_error), peak))
    }
}
