//! Chosen readings of many simulations, solved side by side without keeping their trajectories.

use std::borrow::Cow;
use std::sync::OnceLock;

use epifolio_models::internal::{Name, Program, TIME};
use epifolio_models::{Expr, Values};
use epifolio_solvers::lanes::{LANES, LaneSet, Lanes};
use epifolio_solvers::ode::together::{self, Problem, Steps, System};
use rayon::prelude::*;

use super::Simulator;
use super::dynamics::is_switch;
use super::records::Records;
use crate::batch::{Chained, LaneMachine, Measure, Spread};
use crate::shared::rewrite_all;

/// The time at which switches in time are read: the middle of a stretch between stops.
const MIDDLE: &str = "@middle";
/// How many times in a step the switches that follow the state are looked at.
const LOOKS: u32 = 8;

/// One number from a simulation. Outputs go by their position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    At(usize, f64),
    Max(usize),
    Min(usize),
    TimeOfMax(usize),
}

/// A simulation compiled for taking the same readings of many runs.
pub struct Courses<'a> {
    simulator: &'a Simulator,
    span: (f64, f64),
    readings: Vec<Reading>,
    rates: Program,
    /// The switches that follow the state. A run in which one flips is solved alone.
    switches: Program,
    /// The outputs that are read at given times, and those whose extremes are wanted.
    sampled: Chosen,
    watched: Chosen,
    /// Rising times, each with its readings and their places among the sampled outputs.
    samples: Vec<(f64, Vec<(usize, usize)>)>,
    /// The parameters that the stops depend on, and the stops for some values of them.
    timing: Vec<usize>,
    known_stops: OnceLock<(Vec<f64>, Option<Vec<f64>>)>,
}

struct Chosen {
    outputs: Vec<usize>,
    program: Program,
}

impl Chosen {
    fn place(&self, output: usize) -> usize {
        self.outputs.partition_point(|&other| other < output)
    }
}

impl Simulator {
    /// Compiles `readings` of the runs from `start` to `until`.
    #[doc(hidden)]
    pub fn courses(&self, start: f64, until: f64, readings: Vec<Reading>) -> Courses<'_> {
        let model = &self.model;
        let middle = Expr::symbol(MIDDLE);
        let compile = |exprs: &[Expr]| {
            let held = rewrite_all(exprs, |part| {
                (is_switch(part) && !model.depends_on_state(part))
                    .then(|| part.substitute(|name| (name == TIME).then(|| middle.clone())))
            });
            model.compile(&held, &[Name::from(MIDDLE)])
        };
        let choose = |is_timed: bool| {
            let outputs = readings.iter().filter_map(|reading| match *reading {
                Reading::At(output, _) => is_timed.then_some(output),
                Reading::Max(output) | Reading::Min(output) | Reading::TimeOfMax(output) => {
                    (!is_timed).then_some(output)
                }
            });
            let mut outputs: Vec<usize> = outputs.collect();
            outputs.sort_unstable();
            outputs.dedup();
            let exprs: Vec<Expr> = outputs.iter().map(|&k| self.outputs[k].clone()).collect();
            Chosen { program: compile(&exprs), outputs }
        };
        let (sampled, watched) = (choose(true), choose(false));
        let mut timed: Vec<(f64, (usize, usize))> = Vec::new();
        for (k, reading) in readings.iter().enumerate() {
            if let Reading::At(output, time) = *reading {
                timed.push((time, (k, sampled.place(output))));
            }
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let samples = timed.chunk_by(|a, b| a.0 == b.0);
        let switches = self.dynamics.switches.iter().zip(&self.dynamics.follows_state);
        let switches: Vec<Expr> = switches.filter(|one| *one.1).map(|one| one.0.clone()).collect();
        let timing = self.dynamics.landmarks.iter().flat_map(Expr::symbols);
        Courses {
            simulator: self,
            span: (start, until),
            rates: compile(&self.dynamics.equations),
            switches: compile(&switches),
            samples: samples
                .map(|same| (same[0].0, same.iter().map(|one| one.1).collect()))
                .collect(),
            timing: timing.filter_map(|name| model.parameter(&name)).collect(),
            known_stops: OnceLock::new(),
            sampled,
            watched,
            readings,
        }
    }
}

impl<'a> Courses<'a> {
    /// The readings of one run, by the solver that takes anything.
    pub fn read_alone(&self, values: &Values) -> Option<Vec<f64>> {
        let course = self.simulator.run(values, self.span.0, self.span.1).ok()?;
        let extremes = if self.watched.outputs.is_empty() { Vec::new() } else { course.extremes() };
        let rows = course.sample(&self.samples.iter().map(|sample| sample.0).collect::<Vec<_>>());
        let read = |reading: &Reading| match *reading {
            Reading::At(output, time) => {
                rows[self.samples.partition_point(|sample| sample.0 < time)][output]
            }
            Reading::Max(output) => extremes[output].max.value,
            Reading::Min(output) => extremes[output].min.value,
            Reading::TimeOfMax(output) => extremes[output].max.time,
        };
        Some(self.readings.iter().map(read).collect())
    }

    /// The readings of each run, on every core; `None` for one that has to be solved alone.
    pub fn read_together(&self, all: &[&Values]) -> Vec<Option<Vec<f64>>> {
        let batch = |all: &[&Values]| {
            let inputs =
                Lanes::gather(&all.iter().map(|values| values.inputs()).collect::<Vec<_>>());
            let (results, solved) = self.solve(&inputs, all.len(), &|lane| Some(all[lane].clone()));
            (0..all.len()).map(move |lane| solved.has(lane).then(|| Lanes::row(&results, lane)))
        };
        all.par_chunks(LANES).flat_map_iter(batch).collect()
    }

    /// The readings as a function of the inputs that `spread` varies.
    pub fn over(self, spread: Spread<'a>) -> Box<dyn Measure + 'a> {
        Box::new((self, spread))
    }

    fn stops(
        &self,
        inputs: &[Lanes],
        lane: usize,
        values: &dyn Fn(usize) -> Option<Values>,
    ) -> Option<Cow<'_, [f64]>> {
        let timing = || self.timing.iter().map(|&parameter| inputs[parameter][lane]);
        let find = || self.simulator.stops(&values(lane)?, self.span.0, self.span.1).ok();
        match self.known_stops.get_or_init(|| (timing().collect(), find())) {
            (known, Some(stops)) if timing().eq(known.iter().copied()) => Some(stops.into()),
            _ => find().map(Cow::Owned),
        }
    }

    /// The readings, and the lanes in which they hold.
    fn solve(
        &self,
        inputs: &[Lanes],
        count: usize,
        values: &dyn Fn(usize) -> Option<Values>,
    ) -> (Vec<Lanes>, LaneSet) {
        let (parameters, initial) = inputs.split_at(self.simulator.model.parameters().len());
        let (start, until) = self.span;
        let mut lanes = LaneSet::first(if start < until { count } else { 0 });
        for (input, value) in inputs.iter().enumerate() {
            let least = if input < parameters.len() { f64::MIN } else { 0.0 };
            lanes = lanes.and(LaneSet::of(|lane| (least..=f64::MAX).contains(&value[lane])));
        }
        let stops: [_; LANES] = std::array::from_fn(|lane| {
            lanes.has(lane).then(|| self.stops(inputs, lane, values)).flatten()
        });
        let problem = Problem {
            lanes: LaneSet::of(|lane| stops[lane].is_some()),
            counts: initial.len(),
            start,
            stops: stops
                .each_ref()
                .map(|stops| stops.as_deref().unwrap_or(std::slice::from_ref(&self.span.1))),
            tolerance: self.simulator.tolerance,
        };
        let mut state = initial.to_vec();
        state.resize(self.simulator.dynamics.size, Lanes::ZERO);
        let mut batch = Batch::new(self, parameters, &state);
        let watched_at =
            |time: f64, state: &[Lanes]| outputs_at(&self.watched.program, parameters, time, state);
        let first = watched_at(start, &state);
        batch.records = (!first.is_empty()).then(|| {
            Records::new(
                LaneMachine::new(&self.watched.program, parameters),
                state.len(),
                start,
                &first,
            )
        });
        let solved = together::solve(&mut batch, &problem, &mut state);

        let mut results = batch.results;
        if let Some((_, readings)) = self.samples.last().filter(|sample| sample.0 == until) {
            let last = outputs_at(&self.sampled.program, parameters, until, &state);
            readings.iter().for_each(|&(reading, place)| results[reading] = last[place]);
        }
        let Some(Records { all: mut records, .. }) = batch.records else {
            return (results, solved);
        };
        let mut defined = solved;
        for (time, values) in [(until, watched_at(until, &state)), (start, first)] {
            for (record, value) in records.iter_mut().zip(&values) {
                defined = defined.and(LaneSet::of(|lane| value[lane].is_finite()));
                record.include_end(defined, time, value);
            }
        }
        for (result, reading) in results.iter_mut().zip(&self.readings) {
            match *reading {
                Reading::At(..) => {}
                Reading::Max(output) => *result = records[self.watched.place(output)].max,
                Reading::Min(output) => *result = records[self.watched.place(output)].min,
                Reading::TimeOfMax(output) => {
                    *result = records[self.watched.place(output)].time_of_max
                }
            }
        }
        (results, defined)
    }
}

fn outputs_at(program: &Program, parameters: &[Lanes], time: f64, state: &[Lanes]) -> Vec<Lanes> {
    let (time, mut outputs) = (Lanes::all(time), vec![Lanes::ZERO; program.output_count()]);
    if !outputs.is_empty() {
        Chained::new(program, parameters).run(&time, state, Some(&time), &mut outputs);
    }
    outputs
}

impl Measure for (Courses<'_>, Spread<'_>) {
    fn measure(&self, points: &[Lanes], count: usize) -> Vec<Lanes> {
        let (courses, spread) = self;
        let values = |lane: usize| spread.values(&Lanes::row(points, lane));
        let (mut results, solved) = courses.solve(&spread.inputs(points), count, &values);
        for lane in LaneSet::first(count).without(solved).lanes() {
            let row = values(lane).and_then(|values| courses.read_alone(&values));
            let row = row.unwrap_or_else(|| vec![f64::NAN; results.len()]);
            Lanes::set_row(&mut results, lane, &row);
        }
        results
    }
}

/// One batch of runs under way.
struct Batch<'a> {
    courses: &'a Courses<'a>,
    rates: Chained,
    /// With the values that the switches have at the start.
    switches: Option<(Chained, Vec<Lanes>)>,
    /// If there is a sample before the end.
    sampler: Option<Chained>,
    records: Option<Records<'a>>,
    samples_taken: [usize; LANES],
    state: Vec<Lanes>,
    outputs: Vec<Lanes>,
    results: Vec<Lanes>,
}

impl<'a> Batch<'a> {
    fn new(courses: &'a Courses<'a>, parameters: &[Lanes], state: &[Lanes]) -> Self {
        let machine = |program| Chained::new(program, parameters);
        let modes = outputs_at(&courses.switches, parameters, courses.span.0, state);
        let is_sampled = courses.samples.first().is_some_and(|sample| sample.0 < courses.span.1);
        Self {
            courses,
            rates: machine(&courses.rates),
            outputs: vec![Lanes::ZERO; modes.len().max(courses.sampled.outputs.len())],
            switches: (!modes.is_empty()).then(|| (machine(&courses.switches), modes)),
            sampler: is_sampled.then(|| machine(&courses.sampled.program)),
            records: None,
            samples_taken: [0; LANES],
            state: state.to_vec(),
            results: vec![Lanes::NAN; courses.readings.len()],
        }
    }

    fn flipped(&mut self, steps: &Steps<'_>) -> LaneSet {
        let Some((machine, modes)) = &mut self.switches else { return LaneSet::NONE };
        let mut flipped = LaneSet::NONE;
        for look in 1..=LOOKS {
            let share = Lanes::all(f64::from(look) / f64::from(LOOKS));
            let time = *steps.start + share * (*steps.end - *steps.start);
            steps.state_at(&time, &mut self.state);
            machine.run(&time, &self.state, Some(steps.middle), &mut self.outputs);
            for (now, mode) in self.outputs.iter().zip(&*modes) {
                flipped = flipped.or(LaneSet::of(|lane| now[lane] != mode[lane]));
            }
        }
        flipped.and(steps.taken)
    }

    fn take_samples(&mut self, steps: &Steps<'_>) {
        let Some(sampler) = &mut self.sampler else { return };
        let samples = &self.courses.samples;
        loop {
            let time = Lanes::from_fn(|lane| {
                samples.get(self.samples_taken[lane]).map_or(f64::INFINITY, |sample| sample.0)
            });
            let due = LaneSet::of(|lane| time[lane] < steps.end[lane]).and(steps.taken);
            if due.is_empty() {
                return;
            }
            steps.state_at(&time, &mut self.state);
            sampler.run(&time, &self.state, Some(&time), &mut self.outputs);
            for lane in due.lanes() {
                for &(reading, place) in &samples[self.samples_taken[lane]].1 {
                    self.results[reading][lane] = self.outputs[place][lane];
                }
                self.samples_taken[lane] += 1;
            }
        }
    }
}

impl System for Batch<'_> {
    fn rates(&mut self, time: &Lanes, middle: &Lanes, state: &[Lanes], rates: &mut [Lanes]) {
        self.rates.run(time, state, Some(middle), rates);
    }

    fn observe(&mut self, steps: &Steps<'_>) -> LaneSet {
        self.take_samples(steps);
        let undefined =
            self.records.as_mut().map_or(LaneSet::NONE, |records| records.observe(steps));
        undefined.or(self.flipped(steps))
    }
}
