//! Backward differentiation formulas of orders 1 to 5, in differences at a step that changes only now
//! and then (Shampine and Reichelt 1997).
//!
//! A step needs about one evaluation of the rates and one real solve, where Radau's needs ten and new
//! factors. It starts slowly and is less stable, so it serves only long stretches of large systems.

use std::array::from_fn;
use std::sync::Arc;

use epifolio_tape::lanes::vectorised;

use super::System;
use super::trial::{Point, Trial};
use super::weights::Weights;
use crate::linear::{SparseLu, Sparsity, add_scaled};

const HIGHEST: usize = 5;
/// The sums `1 + 1/2 + … + 1/order`.
const GAMMA: [f64; HIGHEST + 1] = [0.0, 1.0, 1.5, 11.0 / 6.0, 25.0 / 12.0, 137.0 / 60.0];
/// The error that is estimated is the one that is made, where the other methods make far less. This
/// evens that out, but for a tolerance that is near to rounding.
const MARGIN: f64 = 20.0;
pub(super) const ROUNDING: f64 = 5e-14;
const MAX_ITERATIONS: usize = 4;
/// Newton's method stops when this share of the tolerance is left to correct.
const ENOUGH: f64 = 0.1;
/// The matrix is factored again after this many steps, which also measures anew how well it steers.
const STALE: usize = 25;
/// A longer step is worth new factors only if it is this many times as long.
const WORTH_CHANGING: f64 = 1.25;
/// After this many rejections in a row, the rest of the stretch is left to Radau's method.
const MOST_REJECTIONS: u32 = 12;

pub(super) struct Multistep {
    order: usize,
    step: f64,
    /// The steps taken at this length and order, and with these factors.
    equal_steps: usize,
    age: usize,
    rejections: u32,
    /// Backward differences of the solution, from the first to one beyond the next order's.
    differences: [Vec<f64>; HIGHEST + 2],
    entries: Vec<f64>,
    is_jacobian_due: bool,
    factors: SparseLu<f64>,
    block: usize,
    /// The multiple of the identity in the factors, and the ratio of successive corrections.
    shift: f64,
    contraction: f64,
    /// The trial step's distance from its prediction.
    correction: Vec<f64>,
    scratch: Vec<f64>,
}

/// The largest of `changes` relative to what this method allows, and its component.
#[inline(always)]
fn worst(weights: &Weights<'_>, changes: &[f64], old: &[f64], new: &[f64]) -> (f64, usize) {
    let (size, component) = weights.worst(changes, old, new);
    (size * (weights.tolerance / ROUNDING).clamp(1.0, MARGIN), component)
}

impl Multistep {
    pub(super) fn new(size: usize, sparsity: Arc<Sparsity>) -> Self {
        Self {
            order: 0,
            step: 0.0,
            equal_steps: 0,
            age: 0,
            rejections: 0,
            differences: from_fn(|_| vec![0.0; size]),
            entries: vec![0.0; sparsity.entry_count()],
            is_jacobian_due: true,
            block: sparsity.visible(),
            factors: SparseLu::new(sparsity),
            shift: f64::NAN,
            contraction: 1.0,
            correction: vec![0.0; size],
            scratch: vec![0.0; size],
        }
    }

    /// Forgets the past, as it has to where the rates may have jumped.
    pub(super) fn restart(&mut self) {
        (self.order, self.rejections, self.is_jacobian_due, self.shift) = (0, 0, true, f64::NAN);
    }

    pub(super) fn is_stuck(&self) -> bool {
        self.rejections > MOST_REJECTIONS
    }

    /// The power of the step in its error.
    pub(super) fn power(&self) -> f64 {
        self.order as f64 + 1.0
    }

    pub(super) fn attempt(
        &mut self,
        system: &mut impl System,
        from: &Point,
        h: f64,
        weights: &Weights<'_>,
        trial: &mut Trial,
    ) {
        if self.order == 0 {
            (self.order, self.step, self.equal_steps) = (1, h, 0);
            self.differences[0]
                .iter_mut()
                .zip(&from.rates)
                .for_each(|(first, rate)| *first = h * rate);
        } else if (h - self.step).abs() > 4.0 * f64::EPSILON * (from.time.abs() + h) {
            self.rescale(h);
        }
        (trial.error, self.rejections) = (f64::INFINITY, self.rejections + 1);
        let shift = GAMMA[self.order] / self.step;
        let mut is_fresh = false;
        loop {
            if shift != self.shift || self.age >= STALE {
                if std::mem::take(&mut self.is_jacobian_due) {
                    system.sparse_jacobian(from.time, &from.state, &mut self.entries);
                    is_fresh = true;
                }
                let is_regular = self.factors.factor(&self.entries, |_| shift);
                (self.shift, self.age, self.contraction) =
                    (if is_regular { shift } else { f64::NAN }, 0, 1.0);
            }
            let is_solved = shift == self.shift
                && vectorised(
                    #[inline(always)]
                    || self.solve(system, from, h, weights, trial),
                );
            if is_solved || is_fresh {
                return;
            }
            (self.is_jacobian_due, self.shift) = (true, f64::NAN);
        }
    }

    /// Turns the differences into those of the same polynomial at another step.
    fn rescale(&mut self, step: f64) {
        let ratio = step / self.step;
        for later in 0..self.order {
            // The weight of a difference in the polynomial's values at the new points, differenced in turn.
            let mut values: [f64; HIGHEST + 1] = from_fn(|back| {
                (0..=later).map(|m| (m as f64 - back as f64 * ratio) / (m + 1) as f64).product()
            });
            let (earlier, own) = self.differences.split_at_mut(later);
            for k in 0..=later {
                (0..HIGHEST - k).for_each(|back| values[back] -= values[back + 1]);
                match earlier.get_mut(k) {
                    Some(difference) => add_scaled(difference, values[0], &own[0]),
                    None => own[0].iter_mut().for_each(|x| *x *= values[0]),
                }
            }
        }
        (self.step, self.equal_steps) = (step, 0);
    }

    /// Predicts and corrects. False if the corrections do not converge.
    #[inline(always)]
    fn solve(
        &mut self,
        system: &mut impl System,
        from: &Point,
        h: f64,
        weights: &Weights<'_>,
        trial: &mut Trial,
    ) -> bool {
        let Point { state, rates, .. } = &mut trial.end;
        state.copy_from_slice(&from.state);
        // The slope that the formula gives the solution, which the rates have to match.
        rates.fill(0.0);
        self.correction.fill(0.0);
        for (difference, gamma) in self.differences[..self.order].iter().zip(&GAMMA[1..]) {
            add_scaled(state, 1.0, difference);
            add_scaled(rates, gamma / self.step, difference);
        }

        let mut previous = f64::INFINITY;
        for iteration in 0..MAX_ITERATIONS {
            system.rates(from.time + h, state, &mut self.scratch);
            add_scaled(&mut self.scratch, -1.0, rates);
            self.scratch.chunks_mut(self.block).for_each(|block| self.factors.solve(block));
            add_scaled(state, 1.0, &self.scratch);
            add_scaled(rates, self.shift, &self.scratch);
            add_scaled(&mut self.correction, 1.0, &self.scratch);
            let size;
            (size, trial.worst) = worst(weights, &self.scratch, &from.state, state);
            if !size.is_finite() || size > 2.0 * previous {
                return false;
            }
            if iteration > 0 {
                self.contraction = (size / previous).max(0.1 * self.contraction).min(1.0);
                self.is_jacobian_due |= size > 0.01 * previous;
            }
            if size * self.contraction
                <= ENOUGH.max(20.0 * f64::EPSILON / ROUNDING.max(weights.tolerance / MARGIN))
            {
                let whole = match iteration {
                    0 => (size, trial.worst),
                    _ => worst(weights, &self.correction, &from.state, state),
                };
                (trial.error, trial.worst) = (whole.0 / self.power(), whole.1);
                self.interpolate(from, trial);
                return true;
            }
            previous = size;
        }
        false
    }

    /// The polynomial through the last points. Its term of degree 5 is replaced by the nearest quartic.
    #[inline(always)]
    fn interpolate(&self, from: &Point, trial: &mut Trial) {
        let size = from.state.len();
        let differences: [&[f64]; HIGHEST] = from_fn(|k| &self.differences[k][..size]);
        let each = from.state.iter().zip(&trial.end.state).zip(&self.correction);
        for (i, (polynomial, ((&old, new), &correction))) in
            trial.polynomials.iter_mut().zip(each).enumerate()
        {
            let (mut sum, mut after) = (correction, [0.0; HIGHEST]);
            for k in (1..HIGHEST).rev() {
                if k < self.order {
                    sum += differences[k][i];
                    after[k] = sum;
                }
            }
            let [_, second, third, fourth, fifth] = after;
            *polynomial = [
                old,
                new - old,
                -(0.5 * second + (1.0 / 6.0) * third + (1.0 / 12.0) * fourth + 0.05 * fifth),
                -((1.0 / 6.0) * (third + fourth) + 0.15 * fifth),
                (1.0 / 24.0) * fourth + 0.0625 * fifth,
            ];
        }
    }

    /// Takes the trial step into the differences, and gives the length of the next.
    pub(super) fn accept(&mut self, from: &Point, trial: &Trial, weights: &Weights<'_>) -> f64 {
        let order = self.order;
        (self.equal_steps, self.age, self.rejections) = (self.equal_steps + 1, self.age + 1, 0);
        let [highest, beyond, ..] = &mut self.differences[order..] else {
            unreachable!("there are two more")
        };
        beyond
            .iter_mut()
            .zip(&self.correction)
            .zip(&*highest)
            .for_each(|((x, new), old)| *x = new - old);
        std::mem::swap(highest, &mut self.correction);
        for k in (0..order).rev() {
            let (lower, higher) = self.differences.split_at_mut(k + 1);
            vectorised(
                #[inline(always)]
                || add_scaled(&mut lower[k], 1.0, &higher[0]),
            );
        }
        if self.equal_steps <= order {
            return self.step;
        }
        let growth = |other: usize| {
            let power = other as f64 + 1.0;
            let error =
                worst(weights, &self.differences[other], &from.state, &trial.end.state).0 / power;
            (other, 0.8 * libm::pow(error, -1.0 / power))
        };
        let orders = (order - 1).max(1)..=(order + 1).min(HIGHEST);
        let (best, factor) =
            orders.map(growth).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((order, 1.0));
        if best == order && (0.9..WORTH_CHANGING).contains(&factor) {
            // The next look is after as many steps again.
            self.equal_steps = 1;
            return self.step;
        }
        (self.order, self.equal_steps) = (best, 0);
        self.step * factor.min(10.0)
    }
}
