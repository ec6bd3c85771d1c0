//! One exact event in each of many runs, side by side, for rates that hold until a stop.

use epifolio_models::Values;
use epifolio_tape::lanes::{LANES, LaneSet, Lanes};
use epifolio_tape::{Arithmetic, Banks, Slot, Step, Tape};

use super::JumpProcess;
use crate::batch::Runner;

/// Random numbers for all lanes.
pub(super) trait Chance {
    fn exponentials(&mut self, drawn: &mut Lanes);
    /// The `idle` lanes may get anything.
    fn uniforms(&mut self, idle: LaneSet, drawn: &mut Lanes);
}

/// The tapes' memory: the sum of the rates, the least of zero and the rates or the counts, what is left of
/// the draw, and four slots for working. Then come zero, and each size of change.
const TOTAL: u32 = 0;
const LEAST: u32 = 1;
const LEFT: u32 = 2;
const PASSED: [u32; 2] = [3, 4];
const FIRES: u32 = 5;
const CHANGE: u32 = 6;
const ZERO: u32 = 7;

/// The part of an event that depends on the flows. The tapes read the rates and write the state.
#[derive(Debug)]
pub(super) struct Firing {
    adding: Tape,
    choosing: Tape,
    constants: Vec<f64>,
}

impl Firing {
    pub(super) fn new(effects: &[Vec<(usize, f64)>]) -> Self {
        use Arithmetic::{Add, And, Below, Except, Lesser, Subtract};
        let [total, least, left, fires, change, zero] =
            [TOTAL, LEAST, LEFT, FIRES, CHANGE, ZERO].map(Slot::Memory);
        let mut adding = vec![Step::copy(total, zero), Step::copy(least, zero)];
        let mut choosing = vec![Step::copy(Slot::Memory(PASSED[1]), zero), Step::copy(least, zero)];
        let (mut constants, mut drained) = (vec![0.0], Vec::new());
        for (effect, flow) in effects.iter().zip(0..) {
            let rate = Slot::Input(flow);
            adding.extend([
                Step::new(total, Add, total, rate),
                Step::new(least, Lesser, rate, least),
            ]);
            // The flow that fires is the one whose rate takes what is left of the draw below zero.
            let [now, before] = [flow, flow + 1].map(|k| Slot::Memory(PASSED[k as usize % 2]));
            choosing.extend([
                Step::new(left, Subtract, left, rate),
                Step::new(now, Below, left, zero),
                Step::new(fires, Except, before, now),
            ]);
            for &(index, size) in effect {
                let place =
                    constants.iter().position(|known| *known == size).unwrap_or(constants.len());
                constants.extend((place == constants.len()).then_some(size));
                let count = Slot::Output(index as u32);
                choosing.push(Step::new(change, And, fires, Slot::Memory(ZERO + place as u32)));
                choosing.push(Step::new(count, Add, count, change));
                drained.extend((size < 0.0).then_some(index as u32));
            }
        }
        drained.sort_unstable();
        drained.dedup();
        choosing.extend(
            drained.iter().map(|&index| Step::new(least, Lesser, Slot::Output(index), least)),
        );
        let tape = |steps: &[Step]| Tape::new(steps, &|slot| slot <= LEFT as usize);
        Self { adding: tape(&adding), choosing: tape(&choosing), constants }
    }
}

pub(super) struct Front<'a> {
    process: &'a JumpProcess,
    firing: &'a Firing,
    machine: Runner<'a>,
    rates: Vec<Lanes>,
    memory: Vec<Lanes>,
    pub(super) time: Lanes,
    pub(super) stop: Lanes,
    /// The time at which the rates are read.
    pub(super) clock: Lanes,
    drawn: Lanes,
    wait: Lanes,
}

/// What became of the busy lanes in one round.
#[derive(Default)]
pub(super) struct Round {
    /// Those that stay as they were, since their rates are negative or undefined, or promise too many events.
    pub(super) left: LaneSet,
    /// Those in which a compartment has fallen below zero.
    pub(super) drained: LaneSet,
    /// Those in which rounding left the draw between the flows, so that none fired.
    pub(super) missed: LaneSet,
    pub(super) stopped: LaneSet,
}

impl<'a> Front<'a> {
    pub(super) fn new(process: &'a JumpProcess, values: &Values) -> Self {
        let parameters: Vec<Lanes> = values.parameters().iter().copied().map(Lanes::all).collect();
        let firing = process.firing.get_or_init(|| Firing::new(&process.effects));
        let numbers = [0.0; ZERO as usize].iter().chain(&firing.constants);
        Self {
            process,
            firing,
            machine: Runner::new(&process.rates, &parameters),
            rates: vec![Lanes::ZERO; process.rates.output_count()],
            memory: numbers.copied().map(Lanes::all).collect(),
            time: Lanes::ZERO,
            stop: Lanes::ZERO,
            clock: Lanes::ZERO,
            drawn: Lanes::ZERO,
            wait: Lanes::ZERO,
        }
    }

    /// In each busy lane, waits for the next event or for the stop, whichever comes first. A lane that
    /// expects `most` events before its stop leaves.
    #[inline(always)]
    pub(super) fn event(
        &mut self,
        state: &mut [Lanes],
        (busy, most): (LaneSet, f64),
        chance: &mut impl Chance,
    ) -> Round {
        let Self { process, firing, machine, rates, memory, time, stop, clock, drawn, wait } = self;
        machine.run(clock, state, None, rates);
        firing.adding.run(Banks { memory, inputs: rates, outputs: &mut [] });
        chance.exponentials(drawn);
        let [total, least, left, ..] = &mut memory[..] else { unreachable!("the slots are there") };
        wait.update(|lane, _| drawn[lane] / total[lane]);
        let room = |lane: usize| stop[lane] - time[lane];
        let is_sound = |lane: usize| (least[lane] >= 0.0) & (total[lane] * room(lane) < most);
        // Nearly always every lane fires, and then nothing has to be picked out.
        let firing_now = LaneSet::of(|lane| is_sound(lane) & (wait[lane] < room(lane))).and(busy);
        let is_usual = firing_now == LaneSet::ALL;
        let going = if is_usual { busy } else { LaneSet::of(is_sound).and(busy) };
        for (&index, rate) in process.integrals.iter().zip(&rates[process.effects.len()..]) {
            state[index].update(|lane, area| {
                let span = if wait[lane] < room(lane) { wait[lane] } else { room(lane) };
                if going.has(lane) { area + rate[lane] * span } else { area }
            });
        }
        chance.uniforms(going.without(firing_now), drawn);
        if is_usual {
            for lane in 0..LANES {
                (time[lane], left[lane]) = (time[lane] + wait[lane], drawn[lane] * total[lane]);
            }
        } else {
            for lane in 0..LANES {
                let unfired = if going.has(lane) { stop[lane] } else { time[lane] };
                let fired = (time[lane] + wait[lane], drawn[lane] * total[lane]);
                (time[lane], left[lane]) =
                    if firing_now.has(lane) { fired } else { (unfired, f64::NAN) };
            }
        }
        firing.choosing.run(Banks { memory, inputs: rates, outputs: state });

        let (least, left) = (&memory[LEAST as usize], &memory[LEFT as usize]);
        let is_drained = |lane: usize| least[lane] < 0.0;
        let is_missed = |lane: usize| left[lane] >= 0.0;
        let is_stopped = |lane: usize| time[lane] >= stop[lane];
        let odd =
            LaneSet::of(|lane| is_drained(lane) | is_missed(lane) | is_stopped(lane)).and(going);
        let mut round = Round { left: busy.without(going), ..Round::default() };
        for lane in odd.lanes() {
            let sets = [&mut round.drained, &mut round.missed, &mut round.stopped];
            let chosen =
                sets.into_iter().zip([is_drained(lane), is_missed(lane), is_stopped(lane)]);
            chosen.filter(|one| one.1).for_each(|one| one.0.insert(lane));
        }
        round
    }
}
