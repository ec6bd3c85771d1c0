//! Which method takes the next step.

use super::factors::Factors;
use super::implicit::Implicit;
use super::multistep::{Multistep, ROUNDING};
use super::{Component, Problem, System};

/// An accurate explicit step is far shorter than this many of the fastest time scale, unless that
/// time scale is all that limits it.
const STIFF_STEP: f64 = 0.6;
const STIFF_STEPS_IN_A_ROW: u32 = 15;
const FEW_STEPS: f64 = 1000.0;
/// The methods are compared over this many stops.
const REVIEW: usize = 64;

/// A multistep method takes over a system of at least this size, with this many steps to the next stop.
const LARGE: usize = 100;
const LONG: f64 = 50.0;

pub(super) struct Choice {
    multistep: Option<Multistep>,
    /// `None` until it has had its turn in this stretch.
    is_multistep: Option<bool>,
    implicit: Option<Implicit>,
    is_implicit: bool,
    stiff_steps: u32,
    /// How many explicit steps an implicit one costs.
    price: f64,
    /// The time that an explicit attempt covered, when that was last seen.
    explicit_pace: f64,
    /// The time and the number of attempts at the last review or change of method.
    reviewed: (f64, usize),
    stops: usize,
    /// The reviews to wait before the implicit method is tried again, and the wait after that.
    waits: (usize, usize),
}

impl Choice {
    pub(super) fn new(start: f64) -> Self {
        Self {
            multistep: None,
            is_multistep: None,
            implicit: None,
            is_implicit: false,
            stiff_steps: 0,
            price: 0.0,
            explicit_pace: 0.0,
            reviewed: (start, 0),
            stops: 0,
            waits: (0, 16),
        }
    }

    pub(super) fn implicit(&mut self) -> Option<&mut Implicit> {
        self.implicit.as_mut().filter(|_| self.is_implicit)
    }

    pub(super) fn multistep(&mut self) -> Option<&mut Multistep> {
        self.multistep.as_mut().filter(|_| self.is_multistep == Some(true))
    }

    /// Takes note of the start of a smooth stretch.
    pub(super) fn note_beginning(&mut self) {
        self.is_multistep = None;
    }

    /// Takes note of a step by Radau's method, at whose pace the stretch needs `steps` more.
    pub(super) fn note_implicit(
        &mut self,
        system: &impl System,
        problem: &Problem<'_>,
        steps: f64,
    ) {
        let size = problem.components.len();
        if self.is_multistep.is_some()
            || size < LARGE
            || steps < LONG
            || problem.tolerance < ROUNDING
        {
            return;
        }
        let sparsity = system.sparsity().filter(|sparsity| {
            sparsity.visible() >= LARGE && !problem.components.contains(&Component::Given)
        });
        self.is_multistep = Some(sparsity.is_some());
        if let Some(sparsity) = sparsity {
            self.multistep.get_or_insert_with(|| Multistep::new(size, sparsity)).restart();
        }
    }

    /// Takes note of a rejected step. True if the multistep method has given up.
    pub(super) fn note_rejection(&mut self) -> bool {
        let is_stuck = self.multistep().is_some_and(|method| method.is_stuck());
        self.is_multistep = self.is_multistep.map(|is_on| is_on && !is_stuck);
        is_stuck
    }

    /// The power of the step in the error of the method in use.
    pub(super) fn power(&mut self) -> f64 {
        let of_one_step = if self.is_implicit { 4.0 } else { 5.0 };
        self.multistep().map_or(of_one_step, |method| method.power())
    }

    /// Takes note of an explicit step of length `h`, which spanned `stiffness` of the fastest time
    /// scale. `now` is the time and the number of attempts so far.
    pub(super) fn note_explicit(
        &mut self,
        system: &impl System,
        problem: &Problem<'_>,
        now: (f64, usize),
        h: f64,
        stiffness: impl FnOnce() -> f64,
    ) {
        // With few steps left no change of method could pay, and so the stiffness is not even estimated.
        let is_long = (problem.end() - now.0) / h > FEW_STEPS.min(0.25 * problem.max_steps as f64);
        let is_due = is_long && (self.waits.0 == 0 || h < 0.1 * self.explicit_pace);
        self.stiff_steps = match is_due && stiffness() > STIFF_STEP {
            true => self.stiff_steps + 1,
            false => self.stiff_steps.saturating_sub(1),
        };
        if self.stiff_steps < STIFF_STEPS_IN_A_ROW {
            return;
        }
        let (size, sparsity) = (problem.components.len(), system.sparsity());
        self.price = Factors::price(size, sparsity.as_deref());
        // A large system cannot keep as many steps as the explicit method might still be worth.
        let affordable = (400.0 * self.price).min(0.5 * problem.max_steps as f64);
        if (problem.end() - now.0) / h > affordable {
            self.implicit.get_or_insert_with(|| Implicit::new(size, Factors::new(size, sparsity)));
            (self.is_implicit, self.explicit_pace, self.stiff_steps) = (true, h, 0);
            (self.reviewed, self.stops) = (now, 0);
        }
    }

    /// Takes note of a stop. Under a fast rhythm implicit steps cannot grow long enough to pay, and
    /// the explicit method then gets the run back.
    pub(super) fn note_stop(&mut self, now: (f64, usize)) {
        self.stops += 1;
        if self.stops < REVIEW {
            return;
        }
        let pace = (now.0 - self.reviewed.0) / (now.1 - self.reviewed.1) as f64;
        (self.reviewed, self.stops) = (now, 0);
        if !self.is_implicit {
            (self.explicit_pace, self.waits.0) = (pace, self.waits.0.saturating_sub(1));
        } else if pace < 0.6 * self.price * self.explicit_pace {
            (self.is_implicit, self.waits) = (false, (self.waits.1, 4 * self.waits.1));
        }
    }
}
