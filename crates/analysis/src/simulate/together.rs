//! Chosen readings of many simulations, solved side by side without keeping their trajectories.

mod batch;
mod pulses;

use std::borrow::Cow;
use std::sync::OnceLock;

use epifolio_models::internal::{Name, Program, TIME};
use epifolio_models::{Expr, Values};
use epifolio_solvers::ode::together::{self, Problem};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes};
use rayon::prelude::*;

use super::confirm::{ROUGHER, ROUGHEST, gain};
use super::records::Records;
use super::task::{Resting, Task};
use super::{Reading, Schedule, Simulator};
use crate::batch::{LaneMachine, Measure, Runner, Spread};
use crate::process::{Grade, corners, crests, has_series, is_switch};
use crate::shared::rewrite_all;
use batch::Batch;
use pulses::{Pulses, suits_lanes};

/// The time at which switches in time are read: the middle of a stretch between stops.
const MIDDLE: &str = "@middle";
/// The same time as a fixed input, so that the rates look a series up only when a stretch begins.
const STRETCH: &str = "@stretch";

/// A simulation compiled for taking the same readings of many runs.
pub struct Courses<'a> {
    simulator: &'a Simulator,
    tolerance: f64,
    span: (f64, f64),
    readings: Vec<Reading>,
    /// Triggered events and delays make each run go its own way.
    suits_lanes: bool,
    rates: Program,
    /// The switches that follow the state, in the rates and in the watched outputs. A run in which one
    /// flips is solved alone.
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

/// Gives a lane's values, and whether one of its inputs was set.
type Origins<'a> = (&'a dyn Fn(usize) -> Option<Values>, &'a dyn Fn(usize, usize) -> bool);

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
        let (model, dynamics) = (&self.blueprint.model, &self.blueprint.dynamics);
        let held = |exprs: &[Expr], for_series: &str| {
            rewrite_all(exprs, |part| {
                (is_switch(part) && !model.depends_on_state(part)).then(|| {
                    let middle = Expr::symbol(if has_series(part) { for_series } else { MIDDLE });
                    part.substitute(|name| (name == TIME).then(|| middle.clone()))
                })
            })
        };
        let compile = |exprs: &[Expr]| model.compile(&held(exprs, MIDDLE), &[Name::from(MIDDLE)]);
        let moving = [&[Name::from(TIME)], &model.state_names()[..], &[MIDDLE.into()]].concat();
        let fixed = [model.parameter_names(), vec![STRETCH.into()]].concat();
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
            let exprs: Vec<Expr> = outputs.iter().map(|&k| self.outputs()[k].clone()).collect();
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
        let switches = dynamics.switches.iter().zip(&dynamics.follows_state);
        let mut switches: Vec<Expr> =
            switches.filter(|one| *one.1).map(|one| one.0.clone()).collect();
        let exprs: Vec<Expr> = watched.outputs.iter().map(|&k| self.outputs()[k].clone()).collect();
        switches.extend(corners(model, &exprs));
        switches.extend(crests(model, &[&dynamics.terms.equations[..], &exprs].concat()));
        let timing = self.blueprint.landmarks.all().flat_map(Expr::symbols);
        Courses {
            simulator: self,
            tolerance: self.tolerance,
            span: (start, until),
            suits_lanes: suits_lanes(&self.blueprint),
            rates: Program::compile(&held(&dynamics.terms.equations, STRETCH), &moving, &fixed),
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
        let mut task =
            Task::new(self.simulator, values, None, Schedule::default(), self.span).ok()?;
        let times = self.samples.iter().map(|sample| sample.0.clamp(self.span.0, self.span.1));
        task.read_at = self.watched.outputs.is_empty().then(|| times.collect());
        let grade = Grade { tolerance: self.tolerance, ..task.usual_grade() };
        Some(task.solve(grade, &Resting::Never).ok()?.read(&self.readings))
    }

    /// The readings of each run, on every core; `None` for one that has to be solved alone.
    pub fn read_together(&self, all: &[&Values]) -> Vec<Option<Vec<f64>>> {
        self.read_at(all, self.tolerance)
    }

    /// The same, but also `None` for a run that a rough one does not confirm.
    pub fn confirm_together(&self, all: &[&Values]) -> Vec<Option<Vec<f64>>> {
        let (rows, rougher) = (self.read_together(all), ROUGHER * self.tolerance);
        if rougher > ROUGHEST {
            return rows;
        }
        let ((start, end), allowed) = (self.span, self.simulator.aim() * gain(ROUGHER, 1.0));
        let agrees = |(reading, (ours, theirs)): (&Reading, (&f64, f64))| match reading {
            // A rough run cannot tell a tie with an end.
            Reading::TimeOfMax(_) if [start, end].contains(ours) => true,
            Reading::TimeOfMax(_) => (ours - theirs).abs() <= allowed * (end - start),
            _ => (ours - theirs).abs() <= allowed * ours.abs(),
        };
        let confirmed = |(row, rough): (Option<Vec<f64>>, Option<Vec<f64>>)| {
            let (row, rough) = row.zip(rough)?;
            self.readings.iter().zip(row.iter().zip(rough)).all(agrees).then_some(row)
        };
        rows.into_iter().zip(self.read_at(all, rougher)).map(confirmed).collect()
    }

    fn read_at(&self, all: &[&Values], tolerance: f64) -> Vec<Option<Vec<f64>>> {
        let batch = |all: &[&Values]| {
            let inputs =
                Lanes::gather(&all.iter().map(|values| values.inputs()).collect::<Vec<_>>());
            let is_pinned =
                |lane: usize, input| all.get(lane).is_some_and(|one| one.is_pinned(input));
            let (results, solved) = self.solve(
                &inputs,
                all.len(),
                tolerance,
                (&|lane| Some(all[lane].clone()), &is_pinned),
            );
            (0..all.len()).map(move |lane| solved.has(lane).then(|| Lanes::row(&results, lane)))
        };
        all.par_chunks(LANES).flat_map_iter(batch).collect()
    }

    /// The readings as a function of the inputs that `spread` varies.
    pub fn over(self, spread: Spread<'a>) -> Box<dyn Measure + 'a> {
        Box::new((Self { tolerance: spread.tolerance.unwrap_or(self.tolerance), ..self }, spread))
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
        tolerance: f64,
        (values, is_pinned): Origins<'_>,
    ) -> (Vec<Lanes>, LaneSet) {
        if !self.suits_lanes {
            return (vec![Lanes::NAN; self.readings.len()], LaneSet::NONE);
        }
        let blueprint = &self.simulator.blueprint;
        let (parameters, initial) =
            inputs.split_at(self.simulator.blueprint.model.parameters().len());
        let (start, until) = self.span;
        let mut lanes = LaneSet::first(if start < until { count } else { 0 });
        for (input, value) in inputs.iter().enumerate() {
            let least = if input < parameters.len() { f64::MIN } else { 0.0 };
            lanes = lanes.and(LaneSet::of(|lane| (least..=f64::MAX).contains(&value[lane])));
        }
        let mut state = initial.to_vec();
        state.resize(blueprint.size(), Lanes::ZERO);
        blueprint.rules.changing.iter().for_each(|&(k, place)| state[place] = parameters[k]);
        let mut pulses = Pulses::new(blueprint, parameters, self.span, is_pinned);
        if let Some(pulses) = &mut pulses {
            lanes = lanes.without(pulses.apply(lanes, &Lanes::all(start), &mut state)[1]);
        }
        let stops: [_; LANES] = std::array::from_fn(|lane| {
            let stops = lanes.has(lane).then(|| self.stops(inputs, lane, values))??;
            let Some(pulses) = &pulses else { return Some(stops) };
            pulses.among(lane, start, &stops).map(Cow::Owned)
        });
        let problem = Problem {
            lanes: LaneSet::of(|lane| stops[lane].is_some()),
            counts: initial.len(),
            start,
            stops: stops
                .each_ref()
                .map(|stops| stops.as_deref().unwrap_or(std::slice::from_ref(&self.span.1))),
            tolerance,
            has_many_stops: !blueprint.model.features().is_empty(),
        };
        let mut batch = Batch::new(self, parameters, &state, pulses);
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
        // An overflow on the way to a finite value is mended only in a run that is solved alone.
        let timed =
            results.iter().zip(&self.readings).filter(|one| matches!(one.1, Reading::At(..)));
        let solved = timed.fold(solved, |solved, (result, _)| {
            solved.and(LaneSet::of(|lane| result[lane].is_finite()))
        });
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
                    let record = &records[self.watched.place(output)];
                    *result = record.time_of_max;
                    defined = defined.without(record.on_plateau(self.span));
                }
            }
        }
        (results, defined)
    }
}

fn outputs_at(program: &Program, parameters: &[Lanes], time: f64, state: &[Lanes]) -> Vec<Lanes> {
    let (time, mut outputs) = (Lanes::all(time), vec![Lanes::ZERO; program.output_count()]);
    if !outputs.is_empty() {
        Runner::new(program, parameters).run(&time, state, Some(&time), &mut outputs);
    }
    outputs
}

impl Measure for (Courses<'_>, Spread<'_>) {
    fn measure(&self, points: &[Lanes], count: usize) -> Vec<Lanes> {
        let (courses, spread) = self;
        let values = |lane: usize| spread.values(&Lanes::row(points, lane));
        let (mut results, solved) = courses.solve(
            &spread.inputs(points),
            count,
            courses.tolerance,
            (&values, &|_, input| spread.pins(input)),
        );
        for lane in LaneSet::first(count).without(solved).lanes() {
            let row = values(lane).and_then(|values| courses.read_alone(&values));
            let row = row.unwrap_or_else(|| vec![f64::NAN; results.len()]);
            Lanes::set_row(&mut results, lane, &row);
        }
        results
    }
}
