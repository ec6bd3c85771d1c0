//! Setting aside an infection that has died away under a fast rhythm, such as a daily dose.
//!
//! Its ripples would cost nearly all the steps of the run, and matter only if it returns. So the
//! other compartments go on without it, and short trials along their way confirm that it would still
//! be dwindling and would not move them. If one does not, the run is followed in full after all.

use std::collections::HashSet;
use std::ops::ControlFlow;

use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::ode::{self, Care, Step, Trajectory};

use super::Simulator;
use crate::process::{Blueprint, Grade, Process, Schedule, Slopes, repeats_within};
use crate::shared::substitute_all;

/// A count has died away below this share of its peak.
const DEEP: f64 = 1e-9;
/// The state is looked at after each this many steps.
const REVIEW: usize = 512;
/// Trials are spread over the run, and one follows each change of any slow switch.
const TRIALS: usize = 16;
const SLOW_CHANGES: usize = 256;
/// A trial lasts this share of the run, and for at least this many stops.
const TRIAL_SHARE: f64 = 0.0025;
const TRIAL_STOPS: usize = 36;
const TRIAL_TOLERANCE: f64 = 1e-3;
/// How far the ripples may rise in a trial.
const RIPPLE: f64 = 1e3;
/// A fast rhythm has been through its cycle within this share of the time before the rest.
const SOON: f64 = 0.02;
const GOLDEN: f64 = 0.618_033_988_749_895;

/// The compartments that are set aside, from when, and the equations of the others.
#[derive(Debug)]
pub(super) struct Rest {
    pub(super) from: f64,
    pub(super) resting: Vec<usize>,
    pub(super) blueprint: Blueprint,
    /// The outputs that depend on time alone, and have been through their whole cycle by then.
    pub(super) repeating: Vec<bool>,
    /// A time by which they already had.
    pub(super) repeats_from: f64,
}

/// Looks on at a run for the moment to set something aside.
pub(super) struct Watch<'a> {
    simulator: &'a Simulator,
    values: &'a Values,
    span: (f64, f64),
    /// The steps that the run has to be on course for.
    worth: usize,
    steps: usize,
    peaks: Vec<f64>,
    /// The last set of counts that proved to be fed from outside.
    refused: Vec<usize>,
}

/// The equations with these values, and with the `empty` compartments at zero.
fn without(model: &Model, equations: &[Expr], values: &Values, empty: &[usize]) -> Vec<Expr> {
    let empty: HashSet<&usize> = empty.iter().collect();
    substitute_all(equations, |name| match model.compartment(name) {
        Some(i) => empty.contains(&i).then_some(0.0),
        None => model.parameter(name).map(|k| values.parameters()[k]),
    })
}

impl<'a> Watch<'a> {
    pub(super) fn new(
        simulator: &'a Simulator,
        values: &'a Values,
        span: (f64, f64),
        worth: usize,
    ) -> Self {
        let peaks = values.start().to_vec();
        Self { simulator, values, span, worth, steps: 0, peaks, refused: Vec::new() }
    }

    pub(super) fn see(&mut self, step: &Step<'_>) -> Option<Rest> {
        self.steps += 1;
        let count = |i: usize| step.component_at(step.end, i);
        if self.steps.is_multiple_of(4) {
            self.peaks.iter_mut().enumerate().for_each(|(i, peak)| *peak = peak.max(count(i)));
        }
        let done = (step.end - self.span.0) / (self.span.1 - self.span.0);
        let is_costly = self.steps as f64 > self.worth as f64 * done.max(0.1) && done < 0.5;
        if !(self.steps.is_multiple_of(REVIEW) && is_costly) {
            return None;
        }
        let deep = (0..self.peaks.len()).filter(|&i| count(i) <= DEEP * self.peaks[i]);
        let mut resting: Vec<usize> = deep.collect();
        if resting == self.refused {
            return None;
        }
        self.refused.clone_from(&resting);
        let Blueprint { model, dynamics, .. } = &self.simulator.blueprint;
        while resting.iter().any(|&i| count(i) > 0.0) {
            let equations = without(model, &dynamics.terms.equations, self.values, &resting);
            if resting.iter().all(|&i| equations[i].is_zero()) {
                let blueprint = Blueprint::new(model, &equations, &[]);
                let repeating_within = |length: f64| -> Vec<bool> {
                    let repeats = |output: &Expr| {
                        !model.depends_on_state(output)
                            && repeats_within(&model.specialise(output, self.values), length)
                    };
                    self.simulator.outputs().iter().map(repeats).collect()
                };
                let (from, length) = (step.end, step.end - self.span.0);
                let repeating = repeating_within(length);
                let is_soon = repeating_within(SOON * length) == repeating;
                let repeats_from = if is_soon { self.span.0 + SOON * length } else { from };
                return Some(Rest { from, resting, blueprint, repeating, repeats_from });
            }
            resting.retain(|&i| equations[i].is_zero());
        }
        None
    }
}

impl Rest {
    /// Whether the trials confirm `trajectory`, in which the resting counts keep their last values.
    pub(super) fn holds(
        &self,
        simulator: &Simulator,
        values: &Values,
        (stops, grade): (&[f64], Grade),
        trajectory: &Trajectory,
    ) -> bool {
        let stops = &stops[stops.partition_point(|stop| *stop <= self.from)..];
        let Some(&end) = stops.last() else { return false };
        let length = (end - self.from) * TRIAL_SHARE.max(TRIAL_STOPS as f64 / stops.len() as f64);
        let landmarks = &simulator.blueprint.landmarks;
        let mut starts =
            landmarks.slow(&simulator.blueprint.model, values, (self.from, end), SLOW_CHANGES);
        starts.extend(
            (0..TRIALS).map(|k| self.from + (end - self.from) * (k as f64 * GOLDEN).fract()),
        );
        starts.push(end);
        let passes = |&start: &f64| {
            let start = start.min(end - length);
            let inside = &stops[stops.partition_point(|stop| *stop <= start)..];
            let inside = &inside[..inside.partition_point(|stop| *stop < start + length)];
            let stops = [inside, &[start + length]].concat();
            let grade = Grade { tolerance: TRIAL_TOLERANCE, care: Care::default(), ..grade };
            self.passes(simulator, values, (start, &stops, grade), trajectory)
        };
        starts.len() as f64 * length < end - self.from && starts.iter().all(passes)
    }

    /// Runs the whole model for a while from where the others have got to.
    fn passes(
        &self,
        simulator: &Simulator,
        values: &Values,
        (start, stops, grade): (f64, &[f64], Grade),
        trajectory: &Trajectory,
    ) -> bool {
        let end = stops[stops.len() - 1];
        let state_at = |time: f64| {
            let mut state = vec![0.0; simulator.blueprint.size()];
            trajectory.step_at(time).state_at(time, &mut state);
            state[..values.start().len()].iter_mut().for_each(|count| *count = count.max(0.0));
            state
        };
        let (first, expected) = (state_at(start), state_at(end));
        // The highest that each resting count gets in each third of the trial.
        let mut heights = vec![[0.0f64; 3]; self.resting.len()];
        let given = (values, Slopes::None, Schedule::NONE);
        let Ok(mut trial) = Process::from_state(&simulator.blueprint, given, start, first.clone())
        else {
            return false;
        };
        let outcome = trial.advance(stops, grade, |step, _| {
            let third = ((3.0 * (step.end - start) / (end - start)) as usize).min(2);
            for (heights, &i) in heights.iter_mut().zip(&self.resting) {
                heights[third] = heights[third].max(step.component_at(step.end, i));
            }
            ControlFlow::Continue(())
        });
        let state = trial.state();
        let highest = self.resting.iter().map(|&i| first[i]).fold(0.0, f64::max);
        let dwindles = |[early, middle, late]: [f64; 3]| {
            late <= middle.max(ode::SMALLEST) && early.max(middle) <= RIPPLE * highest
        };
        let is_unmoved = |i: usize| {
            self.resting.contains(&i)
                || (state[i] - expected[i]).abs() <= 30.0 * TRIAL_TOLERANCE * expected[i].abs()
        };
        outcome.is_ok() && heights.into_iter().all(dwindles) && (0..state.len()).all(is_unmoved)
    }
}
