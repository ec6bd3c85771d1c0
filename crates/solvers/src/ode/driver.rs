//! The stepping loop: step sizes, stops, switches, and counts that reach zero.

mod given;

use std::ops::ControlFlow;

use super::choice::Choice;
use super::explicit::Explicit;
use super::trial::{Point, Trial};
use super::weights::{Component, SMALLEST, Weights};
use super::{Care, Cause, Effort, Failure, Problem, Step, System};
use crate::linear::largest;
use crate::roots::edge;
use given::Given;

/// Switches that follow each other with no time between, before it is called chatter.
const MAX_IDLE_SWITCHES: usize = 200;
/// Where a count that has underflowed is kept, so that its return can be noticed.
const HELD: f64 = SMALLEST * 1e-15;

/// Advances `state` to the last stop, showing each step to `observe`. No step allocates.
pub fn solve(
    system: &mut impl System,
    problem: &Problem<'_>,
    state: &mut [f64],
    mut observe: impl FnMut(&Step<'_>),
) -> Result<Effort, Failure> {
    solve_with(system, problem, Care::default(), state, |step| {
        observe(step);
        ControlFlow::Continue(())
    })
}

/// [`solve`] with other care than the usual, which ends after any step at which `observe` says so.
pub fn solve_with(
    system: &mut impl System,
    problem: &Problem<'_>,
    care: Care,
    state: &mut [f64],
    mut observe: impl FnMut(&Step<'_>) -> ControlFlow<()>,
) -> Result<Effort, Failure> {
    solve_seeing(system, problem, care, state, |_, step| observe(step))
}

/// [`solve_with`] for an observer that needs the system too.
pub fn solve_seeing<S: System>(
    system: &mut S,
    problem: &Problem<'_>,
    care: Care,
    state: &mut [f64],
    mut observe: impl FnMut(&mut S, &Step<'_>) -> ControlFlow<()>,
) -> Result<Effort, Failure> {
    let size = state.len();
    let now = Point { time: problem.start, state: state.to_vec(), rates: vec![0.0; size] };
    let mut driver = Driver {
        system,
        problem,
        care,
        weights: Weights::new(problem, care.onset, state),
        trial: Trial { end: now.clone(), polynomials: vec![[0.0; 5]; size], error: 0.0, worst: 0 },
        now,
        explicit: Explicit::new(size),
        choice: Choice::new(problem.start),
        given: Given::of(problem.components),
        step: f64::INFINITY,
        idle_switches: 0,
        underflowed: vec![false; size],
        effort: Effort::default(),
        is_halted: false,
    };
    for &stop in problem.stops {
        while driver.now.time < stop && !driver.is_halted {
            driver.smooth_stretch(stop, &mut observe)?;
        }
        if driver.is_halted {
            break;
        }
        driver.choice.note_stop((stop, driver.effort.attempts()));
    }
    state.copy_from_slice(&driver.now.state);
    Ok(driver.effort)
}

struct Driver<'a, S> {
    system: &'a mut S,
    problem: &'a Problem<'a>,
    care: Care,
    weights: Weights<'a>,
    now: Point,
    trial: Trial,
    explicit: Explicit,
    choice: Choice,
    given: Option<Given>,
    step: f64,
    idle_switches: usize,
    underflowed: Vec<bool>,
    effort: Effort,
    is_halted: bool,
}

impl<S: System> Driver<'_, S> {
    fn failure(&self, cause: Cause, component: usize) -> Failure {
        Failure { cause, time: self.now.time, state: self.now.state.clone(), component }
    }

    /// Steps until `stop`, a switch, or a count's arrival at zero.
    fn smooth_stretch(
        &mut self,
        stop: f64,
        observe: &mut impl FnMut(&mut S, &Step<'_>) -> ControlFlow<()>,
    ) -> Result<(), Failure> {
        let stop = self.begin(stop)?;
        let began = self.now.time;
        let longest = match self.care.pieces {
            1 => f64::INFINITY,
            pieces => ((stop - began) / f64::from(pieces)).max(1e-12 * began.abs()),
        };
        let (mut most_growth, mut has_grazed) = (10.0, false);
        while self.now.time < stop && !self.is_halted {
            if self.effort.attempts() >= self.problem.max_steps {
                return Err(self.failure(Cause::TooManySteps, self.trial.worst));
            }
            let step = self.within_reach(self.step.min(longest));
            let end = if self.now.time + 1.01 * step >= stop { stop } else { self.now.time + step };
            let h = end - self.now.time;
            if end < stop && h <= 8.0 * f64::EPSILON * self.now.time.abs().max(1e-200) {
                return self.pass_singularity();
            }
            self.attempt(h);
            if self.given.is_some()
                && let Some(mut given) = self.given.take()
            {
                self.complete(h, &mut given);
                self.given = Some(given);
            }
            let trial = &mut self.trial;
            trial.end.time = end;
            let factor =
                (0.85 * libm::pow(trial.error, -1.0 / self.choice.power())).clamp(0.2, most_growth);
            if trial.error > 1.0 {
                self.effort.rejected_steps += 1;
                (self.step, most_growth) = (h * factor, 1.0);
                if self.choice.note_rejection() {
                    // The multistep method knew the rates only roughly.
                    self.system.rates(self.now.time, &self.now.state, &mut self.now.rates);
                }
                continue;
            }
            let is_first = self.now.time == began;
            // The step is taken again, to end where the rates differ. Once is enough, even for noise.
            if !std::mem::take(&mut has_grazed) {
                let Trial { polynomials, .. } = &self.trial;
                let step = Step { start: self.now.time, end, width: h, is_first, polynomials };
                let shorter = self.system.grazes(&step).map(|time| time - step.start);
                if let Some(shorter) = shorter.filter(|length| *length > 1e-11 * end.abs().max(h)) {
                    (self.step, has_grazed) = (shorter, true);
                    continue;
                }
            }
            // A step cut short by a stop says nothing against the longer one.
            self.step = if end == stop { self.step.max(h * factor) } else { h * factor };
            most_growth = 10.0;
            self.count_step(h, stop);
            self.keep_spent_counts_down();
            if self.accept(is_first, stop, observe)? {
                return self.count_switch(began);
            }
        }
        Ok(())
    }

    #[inline]
    fn attempt(&mut self, h: f64) {
        let (system, trial) = (&mut *self.system, &mut self.trial);
        if let Some(method) = self.choice.multistep() {
            return method.attempt(system, &self.now, h, &self.weights, trial);
        }
        match self.choice.implicit() {
            Some(method) => method.attempt(system, &self.now, h, &self.weights, trial),
            None => self.explicit.attempt(system, &self.now, h, &self.weights, trial),
        }
    }

    /// Gives the time at which the stretch has to end.
    fn begin(&mut self, stop: f64) -> Result<f64, Failure> {
        self.choice.note_beginning();
        let Point { time, state, rates } = &mut self.now;
        self.system.begin(*time, stop, state);
        let outlook = self.system.outlook();
        if outlook.is_refused {
            return Err(self.failure(Cause::Refused, 0));
        }
        if outlook.has_jumped {
            self.weights.update(state);
        }
        self.system.rates(*time, state, rates);
        if let Some(component) = rates.iter().position(|rate| !rate.is_finite()) {
            return Err(self.failure(Cause::Undefined, component));
        }
        self.weights.reopen(state);
        if self.step.is_infinite() {
            let moving = state.iter().zip(rates.iter()).filter(|(x, _)| **x != 0.0);
            let quickest = moving.map(|(x, rate)| (x / rate).abs()).fold(stop - *time, f64::min);
            self.step = (0.01 * quickest).max(1e-9 * (stop - *time));
        }
        self.step = self.step.max(1e-12 * time.abs());
        Ok(stop.min(outlook.pause))
    }

    fn count_step(&mut self, h: f64, stop: f64) {
        if let Some(method) = self.choice.multistep() {
            self.effort.implicit_steps += 1;
            self.step = method.accept(&self.now, &self.trial, &self.weights);
        } else if self.choice.implicit().is_some() {
            self.effort.implicit_steps += 1;
            self.choice.note_implicit(
                self.system,
                self.problem,
                (stop - self.trial.end.time) / self.step,
            );
        } else {
            self.effort.explicit_steps += 1;
            let stiffness = || self.explicit.stiffness(h, &self.trial.end.state, &self.weights);
            let now = (self.now.time, self.effort.attempts());
            self.choice.note_explicit(self.system, self.problem, now, h, stiffness);
        }
        let Some(easing) = self.care.easing else { return };
        // The first steps say little about the pace of the rest.
        let done = (self.now.time - self.problem.start) / (self.problem.end() - self.problem.start);
        if self.effort.steps() as f64 > easing.worth as f64 * done.max(0.1) {
            self.weights.easing = (easing.tolerance / self.problem.tolerance).max(1.0);
            self.care = Care { pieces: easing.pieces, easing: None, ..self.care };
            self.effort.is_eased = true;
        }
    }

    /// No error control holds a count that has underflowed, so a step that is long for its rate of
    /// loss can blow it up. It cannot rise while it is losing.
    fn keep_spent_counts_down(&mut self) {
        let Trial { end, polynomials, .. } = &mut self.trial;
        let own = self.now.state[..self.weights.own].iter().enumerate();
        for (i, &old) in own.filter(|one| *one.1 <= SMALLEST) {
            let is_noise = end.state[i] < self.problem.tolerance * self.weights.size(i, old, old);
            let is_losing = self.now.rates[i] <= 0.0 && end.rates[i] < 0.0;
            let is_count = self.problem.components[i] == Component::Count;
            if is_count && is_noise && is_losing && end.state[i] > old {
                (end.state[i], end.rates[i]) = (old, self.now.rates[i]);
                polynomials[i] = [old, 0.0, 0.0, 0.0, 0.0];
            }
        }
    }

    /// Moves to the end of the trial step, or to a switch inside it. True at a switch.
    fn accept(
        &mut self,
        is_first: bool,
        stop: f64,
        observe: &mut impl FnMut(&mut S, &Step<'_>) -> ControlFlow<()>,
    ) -> Result<bool, Failure> {
        let Trial { end, polynomials, .. } = &mut self.trial;
        let mut step = Step {
            start: self.now.time,
            end: end.time,
            width: end.time - self.now.time,
            is_first,
            polynomials,
        };
        let switch = first_switch(self.system, &step, &mut self.now.state);
        if let Some(time) = switch {
            (step.end, end.time) = (time, time);
            step.state_at(time, &mut end.state);
        }
        let mut adjusted = false;
        for i in (0..self.weights.own).filter(|&i| self.problem.components[i] == Component::Count) {
            let x = end.state[i];
            if x < -SMALLEST {
                let noise = match self.weights.peaks[i] {
                    peak if peak > 1e-13 * largest(&end.state) => 1e-9 * peak,
                    _ => 1e-13 * largest(&end.state),
                };
                let Point { time, state, rates } = &mut self.now;
                *time = edge(|t| step.component_at(t, i) > 0.0, (step.start, step.end), 80).0;
                step.state_at(*time, state);
                state[i] = 0.0;
                self.system.rates(*time, state, rates);
                if rates[i] < 0.0 && x < -noise {
                    return Err(Failure {
                        cause: Cause::Negative,
                        time: *time,
                        state: state.clone(),
                        component: i,
                    });
                }
                if rates[i] >= 0.0 || switch.is_some() {
                    (end.state[i], adjusted) = (0.0, true);
                }
            } else if x < HELD && x != 0.0 {
                // One that is only just rising from zero has lost nothing.
                self.underflowed[i] = self.weights.peaks[i] > 1e3 * SMALLEST;
                (end.state[i], adjusted) = (HELD, true);
            } else if x > 1e3 * SMALLEST && std::mem::take(&mut self.underflowed[i]) && x < 1e-200 {
                self.effort.underflow = Some(i);
            }
        }
        self.is_halted = observe(self.system, &step).is_break();
        std::mem::swap(&mut self.now, end);
        self.weights.update(&self.now.state);
        if adjusted && switch.is_none() && self.now.time < stop {
            self.system.rates(self.now.time, &self.now.state, &mut self.now.rates);
        }
        Ok(switch.is_some())
    }

    fn count_switch(&mut self, began: f64) -> Result<(), Failure> {
        let is_idle =
            self.now.time - began <= 1e-7 * (self.now.time - self.problem.start).max(self.step);
        self.idle_switches = if is_idle { self.idle_switches + 1 } else { 0 };
        if self.idle_switches > MAX_IDLE_SWITCHES {
            Err(self.failure(Cause::Chatter, 0))
        } else {
            Ok(())
        }
    }

    /// The step has shrunk to nothing. A count that runs out in finite time, as under a fractional
    /// power, is set to zero; anything else is a failure.
    fn pass_singularity(&mut self) -> Result<(), Failure> {
        let Point { time, state, rates } = &mut self.now;
        let is_sudden = |x: f64, rate: f64| x.abs() <= 1e-9 * time.abs() * rate.abs();
        let mut emptied = None;
        for (i, (x, &rate)) in state.iter_mut().zip(rates.iter()).enumerate() {
            if *x * rate > 0.0
                && is_sudden(*x, rate)
                && x.abs() >= self.weights.peaks[i]
                && x.abs() > 1e3
            {
                return Err(self.failure(Cause::BlowUp, i));
            }
            let is_spent = *x > 0.0 && rate < 0.0 && *x < 1e-6 * self.weights.peaks[i];
            if self.problem.components[i] == Component::Count && is_spent && is_sudden(*x, rate) {
                (*x, emptied) = (0.0, Some(i));
            }
        }
        let Some(i) = emptied else {
            let worst = self.trial.worst;
            let cause =
                if self.now.state[worst].abs() > 1e150 { Cause::BlowUp } else { Cause::Singular };
            return Err(self.failure(cause, worst));
        };
        self.system.rates(*time, state, rates);
        if rates[i] < 0.0 && !self.system.has_switched(*time, state) {
            return Err(self.failure(Cause::Negative, i));
        }
        self.weights.update(&self.now.state);
        self.step = f64::INFINITY;
        Ok(())
    }
}

/// The first time in the step at which a switch has flipped.
fn first_switch(system: &mut impl System, step: &Step<'_>, state: &mut [f64]) -> Option<f64> {
    const LOOKS: u32 = 8;
    if !system.can_switch() {
        return None;
    }
    let mut is_before = |time: f64| {
        step.state_at(time, state);
        !system.has_switched(time, state)
    };
    let look =
        |k: u32| step.end - (step.end - step.start) * f64::from(LOOKS - k) / f64::from(LOOKS);
    let after = (1..=LOOKS).find(|&k| !is_before(look(k)))?;
    Some(edge(is_before, (look(after - 1).max(step.start), look(after)), 80).1)
}
