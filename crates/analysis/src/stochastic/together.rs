//! Exact random runs side by side, for rates that hold between stops.
//!
//! Each run draws the same numbers and does the same arithmetic as in [`super::jumps`], and so has
//! the same outcome. One that meets anything unusual leaves, to be done alone.

use std::ops::Range;

use epifolio_models::Values;
use epifolio_models::internal::Machine;
use epifolio_solvers::random::Streams;
use epifolio_tape::lanes::{LANES, LaneSet, Lanes, vectorised};

use super::JumpProcess;
use super::front::{Chance, Front};

/// A run with more events than this leaves, since it may never end.
const MAX_EVENTS: usize = 20_000_000;

/// The run that a lane is doing.
struct Seat {
    run: usize,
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
    front: Front<'a>,
    outputs: Machine<'a>,
    seats: [Seat; LANES],
    streams: Streams,
    busy: LaneSet,
    round: usize,
    state: Vec<Lanes>,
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
    let empty = |_| Seat { run: 0, times_passed: 0, began: 0, rows: Vec::new() };
    let mut batch = Batch {
        process,
        start,
        times,
        stops,
        seed,
        first: runs.start,
        finished: vec![None; runs.len()],
        waiting: runs,
        front: Front::new(process, values),
        outputs: process.outputs.bind(values.parameters()),
        seats: std::array::from_fn(empty),
        streams: Streams::default(),
        busy: LaneSet::NONE,
        round: 0,
        state: vec![Lanes::ZERO; start.len()],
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
        self.streams.start(lane, self.seed, run as u64);
        let rows = Vec::with_capacity(self.times.len() * self.process.outputs.output_count());
        self.seats[lane] = Seat { run, times_passed: 0, began: self.round, rows };
        self.front.time[lane] = 0.0;
        Lanes::set_row(&mut self.state, lane, self.start);
        self.pass_stop(lane);
    }

    /// Records the times that a lane has reached, and sets its next stop or its next run.
    fn pass_stop(&mut self, lane: usize) {
        let (seat, now) = (&mut self.seats[lane], self.front.time[lane]);
        while let Some(&time) = self.times.get(seat.times_passed) {
            if now < time {
                self.front.stop[lane] =
                    self.stops[self.stops.partition_point(|stop| *stop <= now)].min(time);
                return;
            }
            seat.rows.extend(self.outputs.outputs_at(time, &Lanes::row(&self.state, lane)));
            seat.times_passed += 1;
        }
        self.finished[seat.run - self.first] = Some(std::mem::take(&mut seat.rows));
        self.seat_next(lane);
    }

    #[inline(always)]
    fn event(&mut self) {
        if self.process.has_steps {
            let Front { time, stop, clock, .. } = &mut self.front;
            clock.update(|lane, _| 0.5 * (time[lane] + stop[lane]));
        }
        let round =
            self.front.event(&mut self.state, (self.busy, f64::INFINITY), &mut self.streams);
        let odd = round.left.or(round.drained).or(round.missed);
        odd.lanes().for_each(|lane| self.seat_next(lane));
        round.stopped.without(odd).lanes().for_each(|lane| self.pass_stop(lane));
    }
}

impl Chance for Streams {
    #[inline(always)]
    fn exponentials(&mut self, drawn: &mut Lanes) {
        self.exponentials(drawn);
    }

    #[inline(always)]
    fn uniforms(&mut self, idle: LaneSet, drawn: &mut Lanes) {
        self.uniforms(idle, drawn);
    }
}
