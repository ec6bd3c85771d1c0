//! One batch of runs under way: its rates, and what is read from its steps.

use epifolio_solvers::ode::together::{Steps, System};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes};

use super::pulses::Pulses;
use super::{Courses, outputs_at};
use crate::batch::Runner;
use crate::simulate::records::Records;

/// How many times in a step the switches that follow the state are looked at.
const LOOKS: u32 = 8;

pub(super) struct Batch<'a> {
    courses: &'a Courses<'a>,
    rates: Runner<'a>,
    pulses: Option<Pulses<'a>>,
    /// With the values that the switches have at the start.
    switches: Option<(Runner<'a>, Vec<Lanes>)>,
    /// If there is a sample before the end.
    sampler: Option<Runner<'a>>,
    pub(super) records: Option<Records<'a>>,
    samples_taken: [usize; LANES],
    state: Vec<Lanes>,
    outputs: Vec<Lanes>,
    pub(super) results: Vec<Lanes>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(
        courses: &'a Courses<'a>,
        parameters: &[Lanes],
        state: &[Lanes],
        pulses: Option<Pulses<'a>>,
    ) -> Self {
        let machine = |program| Runner::new(program, parameters);
        let modes = outputs_at(&courses.switches, parameters, courses.span.0, state);
        let is_sampled = courses.samples.first().is_some_and(|sample| sample.0 < courses.span.1);
        Self {
            courses,
            rates: machine(&courses.rates).with_late_input(parameters.len()),
            pulses,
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

    fn begin(
        &mut self,
        lanes: LaneSet,
        time: &Lanes,
        middle: &Lanes,
        state: &mut [Lanes],
    ) -> [LaneSet; 2] {
        self.rates.set_late_input(middle);
        let Some(pulses) = &mut self.pulses else { return [LaneSet::NONE; 2] };
        let [jumped, spoilt] = pulses.apply(lanes, time, state);
        if let Some((machine, modes)) = self.switches.as_mut().filter(|_| !jumped.is_empty()) {
            machine.run(time, state, Some(middle), &mut self.outputs);
            for (mode, now) in modes.iter_mut().zip(&self.outputs) {
                mode.take_where(now, |lane| jumped.has(lane));
            }
        }
        [jumped, spoilt]
    }

    fn observe(&mut self, steps: &Steps<'_>) -> LaneSet {
        self.take_samples(steps);
        let undefined =
            self.records.as_mut().map_or(LaneSet::NONE, |records| records.observe(steps));
        undefined.or(self.flipped(steps))
    }
}
