//! Takes a block of runs from one time to another, so that a filter can copy and resume them in between.

use epifolio_models::Values;
use epifolio_solvers::random::{LaneRandom, Random};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes, vectorised};

use super::front::{Chance, Front};
use super::jumps::{BURST, Run};
use super::{JumpProcess, MAX_EVENTS, MAX_LEAPS, Memory, Method, too_many_events, too_many_leaps};
use crate::Unsolved;
use crate::batch::Runner;

/// Unless told otherwise, a run leaps where it expects more events than this before its next stop.
/// Leaps are then the quicker way.
const EXACT_EVENTS: usize = 5_000;
/// A run that was told to be exact goes on alone after this many, so that it meets its limit soon.
const SHARED_EVENTS: usize = 2_000_000;

pub(crate) struct Mover<'a> {
    process: &'a JumpProcess,
    method: Method,
    start: Vec<f64>,
    span: (f64, f64),
    stops: &'a [f64],
    front: Front<'a>,
    /// The events' conditions, as they were when the lanes set out and as they are now.
    conditions: Option<(Runner<'a>, [Vec<Lanes>; 2])>,
    random: LaneRandom,
    alone: Run<'a>,
}

impl Chance for LaneRandom {
    #[inline(always)]
    fn exponentials(&mut self, drawn: &mut Lanes) {
        *drawn = self.exponential();
    }

    #[inline(always)]
    fn uniforms(&mut self, _: LaneSet, drawn: &mut Lanes) {
        *drawn = self.uniform();
    }
}

impl<'a> Mover<'a> {
    /// `stops` are the process's own over `span`.
    pub(crate) fn new(
        (process, method): (&'a JumpProcess, Method),
        values: &Values,
        (span, stops): ((f64, f64), &'a [f64]),
        mut random: Random,
    ) -> Result<Self, Unsolved> {
        let (start, lanes) = (process.start(values, span.0), LaneRandom::new(&mut random));
        let mut alone = Run::new(process, values, &start, random, false, 0);
        alone.prepare(values, span.0)?;
        let conditions = process.conditions.as_ref().map(|conditions| {
            let parameters: Vec<Lanes> =
                values.parameters().iter().copied().map(Lanes::all).collect();
            let flags = vec![Lanes::ZERO; conditions.whole.output_count()];
            (Runner::new(&conditions.whole, &parameters), [flags.clone(), flags])
        });
        let front = Front::new(process, values);
        Ok(Self { process, method, start, span, stops, front, conditions, random: lanes, alone })
    }

    pub(crate) fn has_leapt(&self) -> bool {
        self.alone.leapt > 0.0
    }

    /// Fills a block with new runs, and adds their memories if the model has events.
    pub(crate) fn begin(
        &mut self,
        block: &mut [Lanes],
        memories: &mut Vec<Memory<'a>>,
    ) -> Result<(), Unsolved> {
        block.iter_mut().zip(&self.start).for_each(|(column, &count)| *column = Lanes::all(count));
        if self.conditions.is_some() || self.start.iter().any(|count| count.fract() != 0.0) {
            for lane in 0..LANES {
                self.load(block, lane, self.span.0);
                self.alone.round();
                self.alone.resume(None, false)?;
                Lanes::set_row(block, lane, &self.alone.state);
                memories.extend(self.alone.memory());
            }
        }
        Ok(())
    }

    fn load(&mut self, block: &[Lanes], lane: usize, time: f64) {
        self.alone.state.iter_mut().zip(block).for_each(|(count, column)| *count = column[lane]);
        self.alone.time = time;
    }

    fn store(&self, (block, memories): (&mut [Lanes], &mut [Memory<'a>]), lane: usize) {
        Lanes::set_row(block, lane, &self.alone.state);
        if let Some(memory) = self.alone.memory() {
            memories[lane] = memory;
        }
    }

    /// There are no memories if the model has no events.
    pub(crate) fn advance(
        &mut self,
        (block, memories): (&mut [Lanes], &mut [Memory<'a>]),
        (mut from, to): (f64, f64),
    ) -> Result<(), Unsolved> {
        let is_steady = self.process.holds_between_stops && !self.process.has_drifting_conditions();
        if !is_steady || self.method == Method::Leaping {
            return (0..LANES).try_for_each(|lane| {
                self.advance_alone((block, memories), lane, (from, to), false)
            });
        }
        self.front.time = Lanes::all(from);
        while from < to {
            let stop = self.stops[self.stops.partition_point(|stop| *stop <= from)].min(to);
            self.front.stop = Lanes::all(stop);
            for (lane, memory) in memories.iter().enumerate() {
                self.front.stop[lane] = stop.min(memory.next_time());
            }
            let clock = 0.5 * (from + stop);
            let [left, drained, flipped] = vectorised(
                #[inline(always)]
                || self.advance_together(block, clock),
            );
            if let Some(lane) = drained.lanes().next() {
                return Err(self.alone.blame_for(&Lanes::row(block, lane), clock));
            }
            for lane in (0..memories.len()).filter(|&lane| !left.has(lane)) {
                if flipped.has(lane) || memories[lane].next_time() <= self.front.time[lane] {
                    self.load(block, lane, self.front.time[lane]);
                    self.alone.resume(Some(&memories[lane]), false)?;
                    self.store((block, memories), lane);
                }
            }
            for lane in left.lanes() {
                self.advance_alone((block, memories), lane, (self.front.time[lane], stop), true)?;
                self.front.time[lane] = stop;
            }
            if self.front.time.0.iter().all(|time| *time >= stop) {
                from = stop;
            }
        }
        Ok(())
    }

    /// Takes each lane to its stop. Returns those that have to go on alone, those that have run below
    /// zero, and those that have paused because a condition has changed.
    #[inline(always)]
    fn advance_together(&mut self, block: &mut [Lanes], clock: f64) -> [LaneSet; 3] {
        let Self { front, conditions, random, .. } = self;
        let most = if self.method == Method::Exact { SHARED_EVENTS } else { EXACT_EVENTS };
        let mut busy = LaneSet::of(|lane| front.time[lane] < front.stop[lane]);
        let (mut left, mut flipped) = (LaneSet::NONE, LaneSet::NONE);
        front.clock = Lanes::all(clock);
        if let Some((machine, [held, _])) = conditions {
            machine.run(&front.time, block, None, held);
        }
        for _ in 0..2 * most {
            let round = front.event(block, (busy, most as f64), random);
            if let Some((machine, [held, holding])) = conditions {
                machine.run(&front.time, block, None, holding);
                for (before, now) in held.iter().zip(&*holding) {
                    let changed =
                        LaneSet::of(|lane| (before[lane].abs() > 0.0) != (now[lane].abs() > 0.0));
                    flipped = flipped.or(changed);
                }
            }
            (busy, left) =
                (busy.without(round.stopped.or(round.left).or(flipped)), left.or(round.left));
            if busy.is_empty() || !round.drained.is_empty() {
                return [left, round.drained, flipped];
            }
        }
        [left.or(busy), LaneSet::NONE, flipped]
    }

    /// An automatic run is exact for a while, unless it is known to be long.
    fn advance_alone(
        &mut self,
        (block, memories): (&mut [Lanes], &mut [Memory<'a>]),
        lane: usize,
        (from, to): (f64, f64),
        may_be_long: bool,
    ) -> Result<(), Unsolved> {
        self.load(block, lane, from);
        let (run, length) = (&mut self.alone, self.span.1 - self.span.0);
        run.resume(memories.get(lane), true)?;
        let exact = match self.method {
            Method::Exact => MAX_EVENTS,
            Method::Leaping => 0,
            _ if may_be_long && run.expects(to)? >= EXACT_EVENTS as f64 => 0,
            _ => EXACT_EVENTS,
        };
        if exact == 0 || !run.allow(false, exact).advance(to, self.stops, length)? {
            if self.method == Method::Exact {
                return Err(too_many_events());
            }
            if !run.allow(true, MAX_LEAPS * BURST).advance(to, self.stops, length)? {
                return Err(too_many_leaps());
            }
        }
        self.store((block, memories), lane);
        Ok(())
    }
}
