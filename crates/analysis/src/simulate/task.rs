//! One initial value problem, ready to be solved as often and as tightly as its check needs.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::process::beyond_series;
use epifolio_models::internal::{Direction, TIME};
use epifolio_models::{Expr, Values};
use epifolio_solvers::linear::largest;
use epifolio_solvers::ode::{Care, Cause, Effort, Trajectory};
use epifolio_words::{Message, Warnings, message};

use super::readout::Slide;
use super::rest::{Rest, Watch};
use super::{Course, Simulator};
use crate::Unsolved;
use crate::error::{short, some_of};
use crate::process::{Grade, Process, Schedule, Slopes, Stop, Stopped, failure};

/// A run keeps its steps, so their number is limited by this many numbers in all.
const MAX_KEPT: usize = 20_000_000;
pub(super) const MAX_STEPS: usize = 2_000_000;

/// Whether a run sets aside what has died away.
pub(super) enum Resting {
    Never,
    /// If it is on course for this many steps.
    IfWorth(usize),
    /// As an earlier run did.
    As(Arc<Rest>),
}

pub(super) struct Task<'a> {
    simulator: &'a Simulator,
    values: Values,
    direction: Option<Direction>,
    schedule: Schedule,
    pub(super) span: (f64, f64),
    landmarks: Vec<Stop>,
    /// Those, and the changes of the schedule.
    pub(super) stops: Vec<f64>,
    /// The only times at which the run will be read, if those are known. They rise.
    pub(super) read_at: Option<Vec<f64>>,
}

pub(super) fn check_span(start: f64, until: f64) -> Result<(), Unsolved> {
    if start < until && (until - start).is_finite() {
        return Ok(());
    }
    Err(Unsolved::new(
        message!("cannot-simulate", start, until),
        "the end must come after the start",
    ))
}

impl<'a> Task<'a> {
    pub(super) fn new(
        simulator: &'a Simulator,
        values: &Values,
        direction: Option<&Direction>,
        schedule: Schedule,
        (start, until): (f64, f64),
    ) -> Result<Self, Unsolved> {
        check_span(start, until)?;
        let landmarks = simulator.blueprint.stops(values, (start, until))?;
        let mut stops: Vec<f64> = landmarks.iter().map(|stop| stop.time).collect();
        stops.extend(schedule.starts.iter().filter(|time| **time < until));
        stops.sort_by(f64::total_cmp);
        Ok(Self {
            simulator,
            values: values.clone(),
            direction: direction.cloned(),
            schedule,
            span: (start, until),
            landmarks,
            stops,
            read_at: None,
        })
    }

    /// What the simulator was told to do.
    pub(super) fn usual_grade(&self) -> Grade {
        let size = self.simulator.blueprint.size() * (1 + usize::from(self.direction.is_some()));
        Grade {
            tolerance: self.simulator.tolerance,
            care: Care::default(),
            negligible: 0.0,
            max_steps: MAX_STEPS.min(MAX_KEPT / size),
        }
    }

    /// Solves at this grade, or failing that without relative accuracy for tiny values.
    pub(super) fn solve(&self, grade: Grade, resting: &Resting) -> Result<Course<'a>, Unsolved> {
        match self.attempt(grade, resting) {
            // A quantity that is only the rounding of larger ones has no relative accuracy.
            Err((Cause::TooManySteps | Cause::Singular, _)) => {
                let size = Some(largest(self.values.start())).filter(|size| *size > 0.0);
                let negligible = 1e-4 * size.unwrap_or(1.0);
                self.attempt(Grade { negligible, ..grade }, &Resting::Never).map_err(|stop| *stop.1)
            }
            outcome => outcome.map_err(|stop| *stop.1),
        }
    }

    /// Solves at exactly this grade. Counts that could grow back are never negligible.
    pub(super) fn attempt(&self, grade: Grade, resting: &Resting) -> Result<Course<'a>, Stopped> {
        if grade.negligible == 0.0 {
            return self.attempt_following(grade, resting, &[], self.read_at.as_deref());
        }
        let mut followed = BTreeSet::new();
        loop {
            let (known, list) = (followed.len(), Vec::from_iter(followed.iter().copied()));
            let mut course = self.attempt_following(grade, resting, &list, None)?;
            followed.extend(course.seeds());
            if followed.len() == known {
                course.warnings.extend([failure::relaxed(course.noise())]);
                return Ok(course);
            }
        }
    }

    fn attempt_following(
        &self,
        grade: Grade,
        resting: &Resting,
        followed: &[usize],
        read_at: Option<&[f64]>,
    ) -> Result<Course<'a>, Stopped> {
        let (simulator, (start, end)) = (self.simulator, self.span);
        let mut course = Course {
            simulator,
            values: self.values.clone(),
            direction: self.direction.clone(),
            span: self.span,
            trajectory: Trajectory::default(),
            moving_instants: Vec::new(),
            event_times: Vec::new(),
            slides: Vec::new(),
            schedule: self.schedule.clone(),
            passed: Vec::new(),
            rest: None,
            grade,
            effort: Effort::default(),
            warnings: Warnings::default(),
        };
        let (mut stops, mut watch) = (Cow::from(&self.stops), None);
        match resting {
            Resting::IfWorth(worth)
                if simulator.blueprint.model.features().is_empty()
                    && simulator.blueprint.recalls.is_none() =>
            {
                watch = Some(Watch::new(simulator, &self.values, self.span, *worth))
            }
            Resting::As(rest) => {
                stops.to_mut().retain(|stop| *stop < rest.from);
                stops.to_mut().push(rest.from);
                course.rest = Some(rest.clone());
            }
            _ => {}
        }
        let slopes = self.direction.as_ref().map_or(Slopes::None, Slopes::Along);
        let given = (&self.values, slopes, &self.schedule);
        let mut process = Process::start(&simulator.blueprint, given, start)?;
        process.followed = followed.into();
        course.advance(&mut process, &stops, watch, read_at)?;
        if let Some(rest) = course.rest.clone() {
            let mut state = process.state().to_vec();
            if let Resting::As(_) = resting {
                // Each run holds them at another level, which shows the results that depend on it.
                rest.resting.iter().for_each(|&i| state[i] *= grade.tolerance * grade.tolerance);
            }
            let own = rest.blueprint.stops(&self.values, (rest.from, end));
            let own = own.map_err(|why| (Cause::TooManySteps, Box::new(why)))?;
            let own: Vec<f64> = own.iter().map(|stop| stop.time).collect();
            let mut later = Process::from_state(&rest.blueprint, given, rest.from, state)?;
            let outcome = course.advance(&mut later, &own, None, None);
            let holds = || rest.holds(simulator, &self.values, (&stops, grade), &course.trajectory);
            // The others' equations have no outputs to slide with them.
            if !course.slides.is_empty()
                || matches!(resting, Resting::IfWorth(_)) && !(outcome.is_ok() && holds())
            {
                return self.attempt(grade, &Resting::Never);
            }
            outcome?;
            let mut outputs = simulator.outputs().iter().zip(&rest.repeating);
            if outputs.any(|(output, repeats)| output.mentions(TIME) && !repeats) {
                course.passed =
                    self.landmarks.iter().copied().filter(|stop| stop.time > rest.from).collect();
            }
        }
        course.warnings.extend(course.remarks());
        Ok(course)
    }
}

impl Course<'_> {
    /// Adds the steps up to the last stop, or to where `watch` sets something aside.
    fn advance(
        &mut self,
        process: &mut Process<'_>,
        stops: &[f64],
        mut watch: Option<Watch<'_>>,
        read_at: Option<&[f64]>,
    ) -> Result<(), Stopped> {
        let effort = process.advance(stops, self.grade, |step, dynamics| {
            let is_read = |times: &[f64]| {
                times
                    .get(times.partition_point(|time| *time < step.start))
                    .is_some_and(|time| *time <= step.end)
            };
            if read_at.is_none_or(is_read) {
                self.trajectory.push(step);
            }
            match self.slides.last_mut() {
                _ if !dynamics.is_sliding() => {}
                Some(last)
                    if last.span.1 == step.start && Arc::ptr_eq(&last.dynamics, dynamics) =>
                {
                    last.span.1 = step.end
                }
                _ => self
                    .slides
                    .push(Slide { span: (step.start, step.end), dynamics: dynamics.clone() }),
            }
            let Some(rest) = watch.as_mut().and_then(|watch| watch.see(step)) else {
                return ControlFlow::Continue(());
            };
            self.rest = Some(Arc::new(rest));
            ControlFlow::Break(())
        })?;
        self.effort = self.effort.and(effort);
        self.moving_instants.extend(process.moving_instants());
        self.event_times = process.event_times().to_vec();
        Ok(())
    }

    fn remarks(&self) -> Vec<Message> {
        let (blueprint, start) = (&self.simulator.blueprint, self.span.0);
        let underflow = self.effort.underflow.map(|i| i % blueprint.size());
        let mut remarks =
            Vec::from_iter(underflow.map(|i| failure::underflow(&blueprint.model, i)));
        remarks.extend(beyond_series(&blueprint.model, self.span));
        let (rules, model) = (&blueprint.rules, &blueprint.model);
        let is_past = |time: &Expr| {
            model.inline(time).eval(|name| model.value_of(&self.values, name)) < start
        };
        let missed = rules
            .events
            .iter()
            .filter(|event| event.every().is_none() && event.at().iter().any(is_past));
        remarks.extend(missed.map(|event| {
            message!("event-before-start", name = event.name(), start = short(start))
        }));
        let acted = rules.rules.iter().zip(&self.event_times).filter(|one| !one.1.is_empty());
        let followers = acted.flat_map(|one| one.0.followers.concat()).map(|k| rules.changing[k]);
        let stuck: BTreeSet<_> = followers.filter(|one| self.values.is_pinned(one.0)).collect();
        if !stuck.is_empty() {
            let names = blueprint.model.state_names();
            let names: Vec<_> = stuck.iter().map(|one| &names[one.1]).collect();
            remarks.push(message!("does-not-follow-events", names = some_of(&names)));
        }
        let mut slid: Vec<(&Expr, (f64, f64), f64)> = Vec::new();
        for Slide { span, dynamics } in &self.slides {
            for switch in dynamics.slid() {
                match slid.iter_mut().find(|known| known.0 == switch) {
                    Some((_, whole, length)) => {
                        (whole.1, *length) = (span.1, *length + span.1 - span.0)
                    }
                    None => slid.push((switch, *span, span.1 - span.0)),
                }
            }
        }
        remarks.extend(slid.into_iter().map(|(switch, (from, to), length)| {
            let (is_unbroken, switch) =
                (length > 0.999 * (to - from), switch.to_string().replace('@', ""));
            let (from, to) = (short(from), short(to));
            match is_unbroken {
                true => message!("slid-along", switch, from, to),
                false => message!("slid-along-at-times", switch, from, to),
            }
        }));
        remarks
    }
}
