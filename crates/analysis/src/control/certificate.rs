//! How far a control is from meeting Pontryagin's conditions.
//!
//! The adjoint equations are solved backwards along an accurate simulation. The *gap* is how much
//! the Hamiltonian could be lowered by another admissible control, integrated over time.
//!
//! At a kink the adjoints follow the plan's blend of its two branches. That is the true slope off
//! the kink, and any blend is allowed on it, so what the blend differs by is part of the gap.

use epifolio_models::internal::Machine;
use epifolio_solvers::control::{Functions, Plan};
use epifolio_solvers::linear::{Matrix, add_scaled, dot, largest};
use epifolio_solvers::ode::{self, Component, Problem, System, Trajectory};

use super::functions::{Bound, Compiled};
use super::multipliers::{Impulse, Reading};
use super::policy::Curve;
use super::problem::Bounds;
use super::steering::Steering;
use super::{Controller, Trial};
use crate::Course;

/// The values that a control tries where the Hamiltonian has kinks in it, in each of some rounds.
const SCAN: i32 = 4;
const SCAN_ROUNDS: usize = 9;

/// Gauss's two points on an interval.
const POINTS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// The adjoint equations, in the time that is left.
pub(super) struct Adjoint<'a> {
    compiled: &'a Compiled,
    functions: Bound<'a>,
    course: &'a Course<'a>,
    acting: &'a [Curve],
    bounds: &'a [Bounds],
    plan: &'a Plan,
    /// Other equations to use in place of the true ones: of time, state, controls and adjoints.
    pub(super) replacement: Option<Machine<'a>>,
    /// The simulation that the course comes from.
    pub(super) trial: &'a Trial,
    /// The feedback that the course was run under, if it was.
    pub(super) steering: Option<&'a Steering>,
    pub(super) reading: Reading,
    /// Those that the solution has yet to meet.
    impulses: Vec<Impulse>,
    /// The nodes with pulses that it has yet to meet.
    pulses: Vec<usize>,
    interval: usize,
    point: Vec<f64>,
    /// The adjoints, then the weight of the running cost, the terminal cost and each limit.
    weights: Vec<f64>,
    gradients: Matrix,
}

impl<'a> Adjoint<'a> {
    pub(super) fn new(
        controller: &'a Controller<'_>,
        course: &'a Course<'a>,
        acting: &'a [Curve],
        plan: &'a Plan,
    ) -> Self {
        let (compiled, bounds) = (&controller.compiled, controller.bounds());
        let functions = compiled.bind_exact(controller.values);
        let (variables, outputs) = (
            compiled.kept.len() + acting.len(),
            compiled.kept.len() + 2 + compiled.layout.limits.len(),
        );
        let (point, weights, gradients) =
            (vec![0.0; variables], vec![0.0; outputs], Matrix::zeros(outputs, variables));
        Self {
            compiled,
            functions,
            course,
            acting,
            bounds,
            plan,
            replacement: None,
            trial: &controller.trial,
            steering: None,
            reading: Reading::Density,
            impulses: Vec::new(),
            pulses: Vec::new(),
            interval: 0,
            point,
            weights,
            gradients,
        }
    }

    fn until(&self) -> f64 {
        self.plan.times[self.plan.intervals()]
    }

    /// The size of the state: at the end, unless feedback has taken it to nothing by then.
    fn size(&self) -> f64 {
        largest(&self.point[..self.compiled.kept.len()]).max(self.compiled.layout.least_state)
    }

    /// The time when so much is `left`, kept short of the end of the current interval.
    fn within(&self, left: f64) -> f64 {
        (self.until() - left).min(self.plan.times[self.interval + 1].next_down())
    }

    fn blend(&mut self, time: f64) {
        let (plan, k) = (self.plan, self.interval);
        let weight = |kink| match time {
            _ if self.replacement.is_some() => None,
            _ if time == plan.times[k + 1] => Some(0.5 + 0.5 * plan.side_at_end(kink, k)),
            _ => Some(self.reading.weight_above(plan, kink, k, time)),
        };
        self.functions.blend(self.compiled.layout.kinks, weight);
    }

    /// Moves to a time in the current interval, and returns that time kept just inside it.
    fn visit(&mut self, time: f64, adjoints: &[f64]) -> f64 {
        let (n, times) = (adjoints.len(), &self.plan.times[self.interval..]);
        self.blend(time);
        let time = time.min(times[1] * (1.0 - 4.0 * f64::EPSILON)).max(times[0]);
        self.trial.states_at(self.course, time, &self.compiled.kept, &mut self.point);
        for (c, (curve, bounds)) in self.acting.iter().zip(self.bounds).enumerate() {
            let value = match self.steering {
                Some(steering) => steering
                    .control(self.interval, c, time, &self.point[..n])
                    .clamp(bounds.low, bounds.high),
                None => curve.0[self.interval].at(time),
            };
            self.point[n + c] = (value - bounds.low) / (bounds.high - bounds.low);
        }
        self.weights[..n].copy_from_slice(adjoints);
        (self.weights[n], self.weights[n + 1]) = (1.0, 0.0);
        for limit in 0..self.compiled.layout.limits.len() {
            self.weights[n + 2 + limit] =
                self.reading.density(self.plan, &self.compiled.layout, limit, self.interval, time);
        }

        if self.steering.is_some() {
            // Closing the loop has filled entries that the functions leave at zero.
            self.gradients.entries_mut().fill(0.0);
        }
        self.functions.gradients(time, &self.point, &mut self.gradients);
        // A blend can be just below zero where a root needs it not to be.
        if self.compiled.layout.kinks > 0 && !self.gradients.is_finite() {
            self.functions.blend(self.compiled.layout.kinks, |_| None);
            self.functions.gradients(time, &self.point, &mut self.gradients);
        }
        time
    }

    /// The weighted sum of the gradients: that of the Hamiltonian.
    fn gradient(&self, into: &mut [f64]) {
        into.fill(0.0);
        self.weights
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0)
            .for_each(|(k, &weight)| add_scaled(into, weight, self.gradients.row(k)));
    }

    /// Carries the adjoints back across a pulse that comes when so much is `left`.
    fn take_pulse(&mut self, left: f64, adjoints: &mut [f64]) {
        let (until, times) = (self.until(), &self.plan.times);
        let Some(node) = self.pulses.pop_if(|node| until - times[*node] <= left) else { return };
        self.interval = node - 1;
        self.visit(times[node], adjoints);
        let (after, before) = (adjoints.to_vec(), &self.point[..adjoints.len()]);
        let [slopes, _] = self.functions.pulse_derivatives(times[node], before, &after);
        adjoints.fill(0.0);
        after
            .iter()
            .enumerate()
            .for_each(|(i, &weight)| add_scaled(adjoints, weight, slopes.row(i)));
    }

    /// Adds the impulses that come when no more than `left` is left.
    fn take_impulses(&mut self, left: f64, adjoints: &mut [f64]) {
        let until = self.until();
        while let Some(impulse) = self.impulses.pop_if(|last| until - last.time <= left) {
            self.interval = impulse.interval;
            self.visit(impulse.time, adjoints);
            add_scaled(
                adjoints,
                impulse.size,
                self.gradients.row(adjoints.len() + 2 + impulse.limit),
            );
        }
    }

    /// Under feedback, the controls' gradients count towards those of the states that they follow.
    /// The Hamiltonian's are zero at an optimum, and it keeps errors in the adjoints from growing.
    fn close_loop(&mut self) {
        let n = self.compiled.kept.len();
        for output in (0..self.gradients.rows()).filter(|_| self.steering.is_some()) {
            let (by_states, by_controls) = self.gradients.row_mut(output).split_at_mut(n);
            for (&slope, gains) in
                by_controls.iter().zip(self.plan.gains.row(self.interval).chunks_exact(n))
            {
                add_scaled(by_states, slope, gains);
            }
        }
    }

    pub(super) fn solve(&mut self) -> Option<Trajectory> {
        let (n, until, last) = (self.compiled.kept.len(), self.until(), self.plan.intervals() - 1);
        let mut adjoints = vec![0.0; n];
        self.interval = last;
        self.visit(until, &adjoints);
        adjoints.copy_from_slice(&self.gradients.row(n + 1)[..n]);
        self.impulses = self.reading.impulses(self.plan, &self.compiled.layout);
        self.pulses =
            (1..=last).filter(|&k| self.compiled.layout.has_pulse_at(self.plan.times[k])).collect();
        self.take_impulses(0.0, &mut adjoints);
        let times = self.plan.times[..=last]
            .iter()
            .copied()
            .chain(self.impulses.iter().map(|one| one.time));
        let mut stops: Vec<f64> = times.map(|time| until - time).collect();
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        // Under feedback the controls carry the simulation's own error, which no step could follow.
        let share = if self.steering.is_some() { 1e-1 } else { 1e-6 };
        let negligible = share * self.plan.positive_scale() / self.size().max(1e-100);
        let problem = Problem {
            components: &vec![Component::Signed; n],
            start: 0.0,
            stops: &stops,
            tolerance: 1e-9,
            negligible,
            followed: &[],
            max_steps: 1_000_000,
        };
        let mut trajectory = Trajectory::default();
        ode::solve(self, &problem, &mut adjoints, |step| trajectory.push(step))
            .ok()
            .map(|_| trajectory)
    }

    /// The controls in `[0, 1]` that minimise the Hamiltonian at a time in interval `k`, and by how
    /// much they lower it.
    pub(super) fn best_controls(
        &mut self,
        adjoints: &Trajectory,
        k: usize,
        time: f64,
    ) -> (Vec<f64>, f64) {
        let mut here = vec![0.0; self.compiled.kept.len()];
        adjoints.step_at(self.until() - time).state_at(self.until() - time, &mut here);
        self.interval = k;
        let time = self.visit(time, &here);
        if self.compiled.layout.kinks == 0 {
            return self.descend(time);
        }
        let (point, mut blended) = (self.point.clone(), self.weights.clone());
        self.functions.values(time, &point, &mut blended);
        // On a kink that joins a control with the state, the blend too has to be at its lowest.
        let blended_gain =
            if self.compiled.is_rough_in_controls { self.descend(time).1 } else { 0.0 };
        self.point = point;
        self.functions.blend(self.compiled.layout.kinks, |_| None);
        let slack = self.rise(time, &blended, &mut blended.clone()).abs();
        let (best, gain) = self.descend(time);
        (best, gain.max(blended_gain) + slack)
    }

    /// How much higher the Hamiltonian is here than with the outputs `base`.
    fn rise(&mut self, time: f64, base: &[f64], changes: &mut [f64]) -> f64 {
        self.functions.values(time, &self.point, changes);
        add_scaled(changes, -1.0, base);
        let unused = changes.iter_mut().zip(&self.weights).filter(|(_, weight)| **weight == 0.0);
        unused.for_each(|(change, _)| *change = 0.0);
        dot(changes, &self.weights)
    }

    /// Lowers the Hamiltonian by each control in turn, which tries its bounds and Newton's step, and
    /// among kinks a finer and finer grid.
    fn descend(&mut self, time: f64) -> (Vec<f64>, f64) {
        let (n, size) = (self.compiled.kept.len(), self.point.len());
        let (mut gradient, mut hessian) = (vec![0.0; size], Matrix::zeros(size, size));
        let (mut base, mut changes) = (self.weights.clone(), self.weights.clone());
        self.functions.values(time, &self.point, &mut base);
        let mut gain = 0.0;
        for c in n..size {
            self.functions.gradients(time, &self.point, &mut self.gradients);
            self.gradient(&mut gradient);
            self.functions.hessian(time, &self.point, &self.weights, &[], &mut hessian);
            let (mut best, is_rough) = (self.point[c], self.compiled.is_rough_in_controls);
            let mut attempt = |candidate: f64, best: &mut f64| {
                self.point[c] = candidate.clamp(0.0, 1.0);
                let fall = -self.rise(time, &base, &mut changes);
                if fall > gain {
                    (*best, gain) = (self.point[c], fall);
                }
            };
            for candidate in [0.0, 1.0, best - gradient[c] / hessian[(c, c)]] {
                attempt(candidate, &mut best);
            }
            let (mut centre, mut spacing) = (0.5, 0.5);
            for _ in (0..SCAN_ROUNDS).filter(|_| is_rough) {
                spacing /= f64::from(SCAN);
                (1 - SCAN..SCAN).for_each(|k| attempt(centre + f64::from(k) * spacing, &mut best));
                centre = best;
            }
            self.point[c] = best;
        }
        (self.point[n..].to_vec(), gain)
    }

    /// The controls that minimise the Hamiltonian in the middle of each interval, with their gain.
    pub(super) fn preferences(&mut self) -> Option<Vec<(Vec<f64>, f64)>> {
        let (adjoints, plan) = (self.solve()?, self.plan);
        Some(
            (0..plan.intervals())
                .map(|k| self.best_controls(&adjoints, k, plan.times[k] + 0.5 * plan.width(k)))
                .collect(),
        )
    }

    /// The gap in each interval.
    pub(super) fn gaps(&mut self) -> Option<Vec<f64>> {
        let (adjoints, plan) = (self.solve()?, self.plan);
        let gap = |k: usize| {
            POINTS
                .iter()
                .map(|share| {
                    0.5 * plan.width(k)
                        * self.best_controls(&adjoints, k, plan.times[k] + share * plan.width(k)).1
                })
                .sum()
        };
        let mut gaps: Vec<f64> = (0..plan.intervals()).map(gap).collect();
        gaps[plan.intervals() - 1] += self.terminal_slack();
        Some(gaps)
    }

    /// By how much blending its kinks changes the terminal cost.
    fn terminal_slack(&mut self) -> f64 {
        let n = self.compiled.kept.len();
        self.interval = self.plan.intervals() - 1;
        let time = self.visit(self.until(), &vec![0.0; n]);
        let [mut blended, mut exact] = [(); 2].map(|()| self.weights.clone());
        self.functions.values(time, &self.point, &mut blended);
        self.functions.blend(self.compiled.layout.kinks, |_| None);
        self.functions.values(time, &self.point, &mut exact);
        (exact[n + 1] - blended[n + 1]).abs()
    }
}

impl System for Adjoint<'_> {
    fn rates(&mut self, left: f64, adjoints: &[f64], rates: &mut [f64]) {
        let time = self.visit(self.within(left), adjoints);
        match &mut self.replacement {
            Some(machine) => {
                machine.inputs()[1 + self.point.len()..].copy_from_slice(adjoints);
                machine.run_at(time, &self.point, rates);
            }
            None => {
                self.close_loop();
                self.gradient(rates);
            }
        }
    }

    fn jacobian(&mut self, left: f64, adjoints: &[f64], jacobian: &mut Matrix) {
        self.visit(self.until() - left, adjoints);
        self.close_loop();
        let n = adjoints.len();
        (0..n * n).for_each(|at| jacobian[(at / n, at % n)] = self.gradients[(at % n, at / n)]);
    }

    fn begin(&mut self, left: f64, stop: f64, adjoints: &mut [f64]) {
        self.take_pulse(left, adjoints);
        self.take_impulses(left, adjoints);
        self.interval = self.plan.interval_at(self.until() - 0.5 * (left + stop));
    }
}
