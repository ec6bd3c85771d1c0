//! Looks inside the steps of a course for the turns, jumps and plateaus of its outputs.

use std::ops::Range;

use epifolio_solvers::ode::{SMALLEST, Step};
use epifolio_solvers::roots::{edge, root_between};

use super::{Extreme, Extremes, TIE};
use crate::process::Stop;
use crate::simulate::readout::Readout;
use crate::simulate::{Course, drop_underflow};

/// A maximum lies on a plateau if it ties with the value this share of the run away.
const PLATEAU: f64 = 0.005;
const HALVINGS: usize = 60;

/// The outputs and their rates of change at one time.
#[derive(Clone)]
struct Sample {
    time: f64,
    values: Vec<f64>,
    rates: Vec<f64>,
}

/// One output of a [`Sample`].
#[derive(Clone, Copy)]
struct Point {
    time: f64,
    value: f64,
    rate: f64,
}

impl Sample {
    fn point(&self, output: usize) -> Point {
        Point { time: self.time, value: self.values[output], rate: self.rates[output] }
    }
}

/// The change from `a` to `b` that their rates do not account for.
fn unexplained(a: Point, b: Point) -> f64 {
    (b.value - a.value - 0.5 * (a.rate + b.rate) * (b.time - a.time)).abs()
}

/// Reads the outputs inside the steps of a course.
pub(super) struct Reader<'a> {
    course: &'a Course<'a>,
    readout: Readout<'a>,
    state: Vec<f64>,
    sample: Sample,
}

impl<'a> Reader<'a> {
    pub(super) fn new(course: &'a Course<'a>) -> Self {
        let zeros = vec![0.0; course.simulator.outputs().len()];
        Self {
            course,
            readout: Readout::new(course, None),
            state: vec![0.0; course.simulator.blueprint.size()],
            sample: Sample { time: 0.0, values: zeros.clone(), rates: zeros },
        }
    }

    fn read(&mut self, step: &Step<'_>, time: f64) {
        step.state_at(time, &mut self.state);
        drop_underflow(&self.course.values, &mut self.state);
        // The end of a step belongs to the branch before a switch.
        let inside = time.min(step.end.next_down().next_down()).max(step.start);
        self.readout.machine.run_at(inside, &self.state, &mut self.sample.values);
        step.velocity_at(time, &mut self.state);
        self.readout.machine.run_slopes(1.0, &self.state, &mut self.sample.rates);
        self.sample.time = time;
    }

    /// Leaves the other outputs as some earlier reading had them.
    fn read_compartments(&mut self, step: &Step<'_>, time: f64) {
        let places = || {
            self.course
                .simulator
                .compartments
                .iter()
                .enumerate()
                .filter_map(|(output, i)| Some((output, (*i)?)))
        };
        step.state_at(time, &mut self.state);
        drop_underflow(&self.course.values, &mut self.state);
        places().for_each(|(output, i)| self.sample.values[output] = self.state[i]);
        step.velocity_at(time, &mut self.state);
        places().for_each(|(output, i)| self.sample.rates[output] = self.state[i]);
        self.sample.time = time;
    }

    /// A compartment is read alone, or a model's peaks would cost the square of its size.
    fn point(&mut self, step: &Step<'_>, output: usize, time: f64) -> Point {
        let Some(i) = self.course.simulator.compartments[output] else {
            self.read(step, time);
            return self.sample.point(output);
        };
        let (count, rate) = (step.component_at(time, i), step.component_velocity_at(time, i));
        Point { time, value: if count < SMALLEST { 0.0 } else { count }, rate }
    }

    /// Takes in the extremes of the `chosen` outputs over a span. Steps are cut at the `passed` stops.
    pub(super) fn scan(
        &mut self,
        span: (f64, f64),
        mut passed: &[Stop],
        chosen: Range<usize>,
        all: &mut [Extremes],
    ) {
        let (mut earlier, mut later) = (self.sample.clone(), self.sample.clone());
        let (Course { trajectory, simulator, rest, .. }, mut from) = (self.course, span.0);
        // In a whole scan, only the compartments may be left to read once the other outputs repeat.
        let plain_from = rest.as_ref().filter(|rest| {
            let mut outputs = simulator.compartments.iter().zip(&rest.repeating);
            span == self.course.span
                && outputs.all(|(compartment, repeats)| compartment.is_some() || *repeats)
        });
        let plain_from = plain_from.map_or(f64::INFINITY, |rest| rest.repeats_from);
        for index in trajectory.index_at(span.0)..=trajectory.index_at(span.1.next_down()) {
            let mut step = trajectory.step(index);
            let (end, mut is_new) = (step.end.min(span.1), step.is_first || from == span.0);
            passed = &passed[passed.partition_point(|stop| stop.time <= from)..];
            let inside = passed.iter().copied().take_while(|stop| stop.time < end);
            for to in inside.chain([Stop { time: end, is_jump: false }]) {
                step.end = to.time;
                let times = [from, 0.5 * (from + to.time), to.time];
                self.readout.at(times[1]);
                for (k, &time) in times.iter().enumerate().skip(usize::from(!is_new)) {
                    if from > plain_from {
                        self.read_compartments(&step, time)
                    } else {
                        self.read(&step, time)
                    }
                    std::mem::swap(&mut later, &mut self.sample);
                    for (extremes, &value) in all.iter_mut().zip(&later.values[chosen.clone()]) {
                        extremes.include(time, value);
                    }
                    for output in chosen.clone().filter(|_| k > 0) {
                        let turns = later.rates[output] * earlier.rates[output].signum() < 0.0;
                        let is_known = || {
                            rest.as_ref().is_some_and(|rest| {
                                from > rest.repeats_from && rest.repeating[output]
                            })
                        };
                        if (turns || simulator.has_corners) && !is_known() {
                            let (a, b) = (earlier.point(output), later.point(output));
                            self.look_between(&step, output, a, b, &mut all[output - chosen.start]);
                        }
                    }
                    std::mem::swap(&mut earlier, &mut later);
                }
                (from, is_new) = (to.time, to.is_jump);
            }
        }
    }

    /// Takes in a turn or a jump between two points, if it may set a record.
    fn look_between(
        &mut self,
        step: &Step<'_>,
        output: usize,
        a: Point,
        b: Point,
        both: &mut Extremes,
    ) {
        let width = 2.0 * (b.time - a.time);
        let known = both.min.value..=both.max.value;
        // The peak of a rhythm often lies on a stop, and has then been read already.
        let (still, moving) = if a.rate.abs() < b.rate.abs() { (a, b) } else { (b, a) };
        let is_read = still.rate.abs() < TIE * moving.rate.abs()
            && (still.value - moving.value) * (a.rate - b.rate) > 0.0;
        if b.rate * a.rate.signum() < 0.0
            && !is_read
            && !known.contains(&(b.value - (b.rate - a.rate) * width))
        {
            let turn = root_between(|time| self.point(step, output, time).rate, a.time, b.time);
            both.include(turn, self.point(step, output, turn).value);
        }
        let simulator = self.course.simulator;
        if !simulator.has_corners || simulator.compartments[output].is_some() {
            return;
        }
        let reach = (a.rate.abs() + b.rate.abs()) * width;
        let smooth = 0.25 * width * (a.rate - b.rate).abs() + 1e-3 * reach + TIE * b.value.abs();
        let (low, high) = (a.value.min(b.value) - reach, a.value.max(b.value) + reach);
        if unexplained(a, b) > smooth && !(known.contains(&low) && known.contains(&high)) {
            let (mut a, mut b) = (a, b);
            for _ in 0..HALVINGS {
                let middle = self.point(step, output, 0.5 * (a.time + b.time));
                both.include(middle.time, middle.value);
                *(if unexplained(a, middle) > unexplained(middle, b) { &mut b } else { &mut a }) =
                    middle;
            }
        }
    }

    pub(super) fn value(&mut self, output: usize, time: f64) -> f64 {
        self.readout.at(time);
        self.point(&self.course.trajectory.step_at(time), output, time).value
    }

    /// The time of a maximum that lies on a plateau, where the highest sample means nothing. A level
    /// that is met and then kept exactly counts from when it is met. One that is only approached
    /// counts at the switch that ends it.
    pub(super) fn place(&mut self, output: usize, max: Extreme) -> f64 {
        let (trajectory, (start, end)) = (&self.course.trajectory, self.course.span);
        let index = trajectory.index_at(max.time);
        let step = trajectory.step(index);
        if max.time == start || max.time == end || (step.is_first && step.start == max.time) {
            return max.time;
        }
        let is_tied = |value: f64| (value - max.value).abs() <= TIE * max.value.abs();
        if self.course.simulator.has_corners && self.point(&step, output, max.time).rate == 0.0 {
            let before = trajectory.step(index.saturating_sub(1)).start;
            if !is_tied(self.value(output, before)) {
                let is_met = |time: f64| self.value(output, time) >= max.value;
                return edge(is_met, (max.time, before), HALVINGS).0;
            }
        }
        let sides = [-PLATEAU, PLATEAU].map(|share| max.time + share * (end - start));
        if !sides
            .iter()
            .any(|time| (start..end).contains(time) && is_tied(self.value(output, *time)))
        {
            return max.time;
        }
        let level = (index + 1..trajectory.step_count()).map(|index| trajectory.step(index));
        let level = level.take_while(|step| is_tied(self.value(output, step.start.next_down())));
        level.filter(|step| step.is_first).last().map_or(max.time, |step| step.start)
    }
}
