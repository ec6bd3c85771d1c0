//! The largest and smallest value of each output in each lane, found as [`super::extremes`] does.

use epifolio_solvers::ode::together::Steps;
use epifolio_tape::lanes::{LaneSet, Lanes, vectorised};

use super::extremes::TIE;
use crate::batch::LaneMachine;

const MAX_ITERATIONS: usize = 60;

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) max: Lanes,
    pub(super) min: Lanes,
    pub(super) time_of_max: Lanes,
    /// The last value at a stop that tied with a maximum found elsewhere.
    level: Lanes,
}

impl Record {
    #[inline(always)]
    fn include(&mut self, lanes: LaneSet, time: &Lanes, value: &Lanes) {
        let Self { max, min, .. } = *self;
        let is_higher = |lane: usize| lanes.has(lane) & (value[lane] > max[lane]);
        self.time_of_max.take_where(time, is_higher);
        self.max.take_where(value, is_higher);
        self.min.take_where(value, |lane| lanes.has(lane) & (value[lane] < min[lane]));
    }

    fn ties(&self, lane: usize, value: f64) -> bool {
        (self.max[lane] - value).abs() <= TIE * value.abs()
    }

    fn include_stop(&mut self, lanes: LaneSet, time: &Lanes, value: &Lanes) {
        for lane in lanes.lanes() {
            if self.ties(lane, value[lane]) && self.time_of_max[lane] != time[lane] {
                self.level[lane] = value[lane];
            }
        }
    }

    /// The lanes whose maximum lies on a plateau inside the span, where it takes a whole course to
    /// place it.
    pub(super) fn on_plateau(&self, (start, end): (f64, f64)) -> LaneSet {
        LaneSet::of(|lane| {
            self.ties(lane, self.level[lane]) && ![start, end].contains(&self.time_of_max[lane])
        })
    }

    /// An end of the run counts as an extreme that it is very close to.
    pub(super) fn include_end(&mut self, lanes: LaneSet, time: f64, value: &Lanes) {
        self.include(lanes, &Lanes::all(time), value);
        for lane in lanes.lanes() {
            let is_tied = |extreme: f64| (extreme - value[lane]).abs() <= TIE * value[lane].abs();
            if is_tied(self.max[lane]) {
                (self.max[lane], self.time_of_max[lane]) = (value[lane], time);
            }
            if is_tied(self.min[lane]) {
                self.min[lane] = value[lane];
            }
        }
    }
}

/// Follows the outputs of a program along the steps.
pub(super) struct Records<'a> {
    pub(super) all: Vec<Record>,
    machine: LaneMachine<'a>,
    state: Vec<Lanes>,
    values: Vec<Lanes>,
    rates: Vec<Lanes>,
    earlier: Vec<Lanes>,
    later: Vec<Lanes>,
    /// The middle of each lane's last stretch between stops.
    middle: Lanes,
}

impl<'a> Records<'a> {
    pub(super) fn new(machine: LaneMachine<'a>, size: usize, start: f64, first: &[Lanes]) -> Self {
        let only = |&value: &Lanes| Record {
            max: value,
            min: value,
            time_of_max: Lanes::all(start),
            level: Lanes::NAN,
        };
        let [values, rates, earlier, later] = [(); 4].map(|()| first.to_vec());
        Self {
            all: first.iter().map(only).collect(),
            machine,
            state: vec![Lanes::ZERO; size],
            values,
            rates,
            earlier,
            later,
            middle: Lanes::NAN,
        }
    }

    fn read(&mut self, steps: &Steps<'_>, time: &Lanes) {
        steps.state_at(time, &mut self.state);
        self.machine.run(time, &self.state, steps.middle, &mut self.values);
        steps.velocity_at(time, &mut self.state);
        self.machine.run_rates(&self.state, &mut self.rates);
    }

    /// Takes in a step, and returns the lanes in which an output is undefined.
    pub(super) fn observe(&mut self, steps: &Steps<'_>) -> LaneSet {
        vectorised(
            #[inline(always)]
            || {
                let times =
                    [*steps.start, Lanes::all(0.5) * (*steps.start + *steps.end), *steps.end];
                let width = *steps.end - *steps.start;
                let (mut undefined, mut turning) = (LaneSet::NONE, Vec::new());
                let stopped =
                    LaneSet::of(|lane| steps.middle[lane] != self.middle[lane]).and(steps.taken);
                self.middle.take_where(steps.middle, |lane| stopped.has(lane));
                for (k, time) in times.iter().enumerate() {
                    self.read(steps, time);
                    for (output, record) in self.all.iter_mut().enumerate() {
                        let (value, rate, earlier) =
                            (&self.values[output], &self.rates[output], &self.earlier[output]);
                        undefined = undefined
                            .or(LaneSet::of(|lane| !(value[lane] + 0.0 * rate[lane]).is_finite()));
                        if k == 0 && !stopped.is_empty() {
                            record.include_stop(stopped, time, value);
                        }
                        record.include(steps.taken, time, value);
                        let reach = *value - (*rate - *earlier) * width;
                        let turns = LaneSet::of(|lane| {
                            (rate[lane] * earlier[lane].signum() < 0.0)
                                & ((reach[lane] < record.min[lane])
                                    | (reach[lane] > record.max[lane]))
                        });
                        if k > 0 && !turns.and(steps.taken).is_empty() {
                            turning.push((output, turns.and(steps.taken)));
                        }
                    }
                    std::mem::swap(&mut self.later, &mut self.rates);
                    for (output, lanes) in turning.drain(..) {
                        self.locate(steps, output, lanes, [times[k - 1], *time]);
                    }
                    std::mem::swap(&mut self.earlier, &mut self.later);
                }
                undefined.and(steps.taken)
            },
        )
    }

    /// Finds where an output's rate passes zero between two times, by the Illinois method.
    fn locate(
        &mut self,
        steps: &Steps<'_>,
        output: usize,
        lanes: LaneSet,
        [mut a, mut b]: [Lanes; 2],
    ) {
        let (mut fa, mut fb, mut open) = (self.earlier[output], self.later[output], lanes);
        let mut time = b;
        for _ in 0..MAX_ITERATIONS {
            for lane in open.lanes() {
                time[lane] = b[lane] - fb[lane] * (b[lane] - a[lane]) / (fb[lane] - fa[lane]);
            }
            self.read(steps, &time);
            for lane in open.lanes() {
                let rate = self.rates[output][lane];
                let is_near =
                    (time[lane] - b[lane]).abs() <= 1e-9 * (steps.end[lane] - steps.start[lane]);
                if is_near || rate == 0.0 || !rate.is_finite() {
                    open.remove(lane);
                } else if (rate < 0.0) == (fb[lane] < 0.0) {
                    fa[lane] *= 0.5;
                } else {
                    (a[lane], fa[lane]) = (b[lane], fb[lane]);
                }
                (b[lane], fb[lane]) = (time[lane], rate);
            }
            if open.is_empty() {
                break;
            }
        }
        self.all[output].include(lanes, &time, &self.values[output]);
    }
}
