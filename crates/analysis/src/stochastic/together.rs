//! Exact random runs side by side, for rates that do not change with time.
//!
//! Each run draws the same numbers and does the same arithmetic as in [`super::jumps`], and so has
//! the same outcome. One that meets anything unusual leaves, to be done alone.

use std::ops::Range;

use epifolio_models::Values;
use epifolio_models::internal::Machine;
use epifolio_solvers::lanes::{LANES, LaneSet, Lanes, vectorised};
use epifolio_solvers::random::Random;

use super::JumpProcess;
use crate::batch::Chained;

/// A run with more events than this leaves, since it may never end.
const MAX_EVENTS: usize = 20_000_000;

/// The run that a lane is doing.
struct Seat {
    run: usize,
    random: Random,
    times_passed: usize,
    began: usize,
    rows: Vec<f64>,
}

struct Batch<'a> {
    process: &'a JumpProcess,
    start: &'a [f64],
    times: &'a [f64],
    stops: &'a [f64],
    seed: u64,
    first: usize,
    waiting: Range<usize>,
    finished: Vec<Option<Vec<f64>>>,
    machine: Chained,
    outputs: Machine<'a>,
    seats: [Seat; LANES],
    busy: LaneSet,
    round: usize,
    time: Lanes,
    stop: Lanes,
    state: Vec<Lanes>,
    rates: Vec<Lanes>,
}

/// For each of `runs`, the outputs at each time in turn, or `None` if it has to be done alone.
pub(super) fn record(
    process: &JumpProcess,
    values: &Values,
    start: &[f64],
    times: &[f64],
    stops: &[f64],
    seed: u64,
    runs: Range<usize>,
) -> Vec<Option<Vec<f64>>> {
    let parameters: Vec<Lanes> = values.parameters().iter().copied().map(Lanes::all).collect();
    let empty =
        |_| Seat { run: 0, random: Random::new(0), times_passed: 0, began: 0, rows: Vec::new() };
    let mut batch = Batch {
        process,
        start,
        times,
        stops,
        seed,
        first: runs.start,
        finished: vec![None; runs.len()],
        waiting: runs,
        machine: Chained::new(&process.rates, &parameters),
        outputs: process.outputs.bind(values.parameters()),
        seats: std::array::from_fn(empty),
        busy: LaneSet::NONE,
        round: 0,
        time: Lanes::ZERO,
        stop: Lanes::ZERO,
        state: vec![Lanes::ZERO; start.len()],
        rates: vec![Lanes::ZERO; process.rates.output_count()],
    };
    (0..LANES).for_each(|lane| batch.seat_next(lane));
    vectorised(
        #[inline(always)]
        || {
            while !batch.busy.is_empty() {
                batch.event();
                batch.round += 1;
                if batch.round.is_multiple_of(4096) && batch.has_runaway() {
                    break;
                }
            }
        },
    );
    batch.finished
}

impl Batch<'_> {
    fn has_runaway(&self) -> bool {
        self.busy.lanes().any(|lane| self.round - self.seats[lane].began > MAX_EVENTS)
    }

    fn seat_next(&mut self, lane: usize) {
        self.busy.remove(lane);
        let Some(run) = self.waiting.next() else { return };
        self.busy.insert(lane);
        let (random, began) = (Random::stream(self.seed, run as u64), self.round);
        let rows = Vec::with_capacity(self.times.len() * self.process.outputs.output_count());
        self.seats[lane] = Seat { run, random, times_passed: 0, began, rows };
        self.time[lane] = 0.0;
        Lanes::set_row(&mut self.state, lane, self.start);
        self.pass_stop(lane);
    }

    /// Records the times that a lane has reached, and sets its next stop or its next run.
    fn pass_stop(&mut self, lane: usize) {
        let (seat, now) = (&mut self.seats[lane], self.time[lane]);
        while let Some(&time) = self.times.get(seat.times_passed) {
            if now < time {
                self.stop[lane] =
                    self.stops[self.stops.partition_point(|stop| *stop <= now)].min(time);
                return;
            }
            seat.rows.extend(self.outputs.outputs_at(time, &Lanes::row(&self.state, lane)));
            seat.times_passed += 1;
        }
        self.finished[seat.run - self.first] = Some(std::mem::take(&mut seat.rows));
        self.seat_next(lane);
    }

    /// In each lane, waits for the next event or for the stop, whichever comes first.
    #[inline(always)]
    fn event(&mut self) {
        let process = self.process;
        self.machine.run(&self.time, &self.state, None, &mut self.rates);
        let (rates, integrands) = self.rates.split_at(process.effects.len());
        let (mut total, mut least) = (Lanes::ZERO, Lanes::ZERO);
        for rate in rates {
            total = total + *rate;
            least = least.least(rate);
        }
        let mut needed = Lanes::ZERO;
        self.busy.lanes().for_each(|lane| needed[lane] = self.seats[lane].random.exponential());
        let (wait, room) =
            (Lanes::from_fn(|lane| needed[lane] / total[lane]), self.stop - self.time);
        for (&index, rate) in process.integrals.iter().zip(integrands) {
            self.state[index] = self.state[index] + *rate * room.least(&wait);
        }
        let firing = LaneSet::of(|lane| wait[lane] < room[lane]).and(self.busy);
        let mut drawn = Lanes::NAN;
        firing
            .lanes()
            .for_each(|lane| drawn[lane] = self.seats[lane].random.between(0.0, total[lane]));
        self.time = self.time + wait;
        self.time.take_where(&self.stop, |lane| wait[lane] >= room[lane]);

        // The flow that fires is the one whose rate takes what is left of the draw below zero.
        let mut left = drawn;
        for (rate, effect) in rates.iter().zip(&process.effects) {
            let (before, after) = (left, left - *rate);
            let mut fires = Lanes::ZERO;
            fires.take_where(&Lanes::all(1.0), |lane| (before[lane] >= 0.0) & (after[lane] < 0.0));
            for &(index, change) in effect {
                self.state[index] = self.state[index] + fires * Lanes::all(change);
                least = least.least(&self.state[index]);
            }
            left = after;
        }
        let is_odd =
            |lane: usize| (least[lane] < 0.0) | (left[lane] >= 0.0) | !total[lane].is_finite();
        let odd = LaneSet::of(is_odd).and(self.busy);
        let stopped = LaneSet::of(|lane| self.time[lane] >= self.stop[lane]).and(self.busy);
        odd.lanes().for_each(|lane| self.seat_next(lane));
        stopped.without(odd).lanes().for_each(|lane| self.pass_stop(lane));
    }
}
