//! How far a control is from meeting Pontryagin's conditions.
//!
//! The adjoint equations are solved backwards along an accurate simulation. The *gap* is how much
//! the Hamiltonian could be lowered by another admissible control, integrated over time.

use epifolio_models::internal::Machine;
use epifolio_solvers::control::{Applies, Functions, Plan};
use epifolio_solvers::linear::{Matrix, add_scaled, dot, largest};
use epifolio_solvers::ode::{self, Component, Problem, System, Trajectory};

use super::functions::{Bound, Compiled};
use super::policy::Curve;
use super::problem::Bounds;
use crate::Course;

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
    interval: usize,
    point: Vec<f64>,
    /// The adjoints, then the weight of the running cost, the terminal cost and each limit.
    weights: Vec<f64>,
    gradients: Matrix,
}

impl<'a> Adjoint<'a> {
    pub(super) fn new(
        compiled: &'a Compiled,
        functions: Bound<'a>,
        course: &'a Course<'a>,
        acting: &'a [Curve],
        bounds: &'a [Bounds],
        plan: &'a Plan,
    ) -> Self {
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
            interval: 0,
            point,
            weights,
            gradients,
        }
    }

    fn until(&self) -> f64 {
        self.plan.times[self.plan.intervals()]
    }

    /// A multiplier at a node is spread over the intervals on either side, as a density.
    fn density(&self, limit: usize, time: f64) -> f64 {
        let (plan, k) = (self.plan, self.interval);
        let at_end_of = |k: usize| {
            if k + 1 < plan.intervals() {
                plan.multipliers[(k, limit)] / (plan.width(k) + plan.width(k + 1))
            } else {
                0.0
            }
        };
        match self.compiled.layout.limits[limit] {
            Applies::AtNodes => at_end_of(k) + k.checked_sub(1).map_or(0.0, at_end_of),
            Applies::OnAverage => {
                let (mean, middle) = (
                    |k: usize| plan.multipliers[(k, limit)] / plan.width(k),
                    |k: usize| plan.times[k] + 0.5 * plan.width(k),
                );
                let neighbours = [k.wrapping_sub(1), k + 1]
                    .into_iter()
                    .filter(|&other| other < plan.intervals());
                let slopes =
                    neighbours.map(|other| (mean(other) - mean(k)) / (middle(other) - middle(k)));
                mean(k)
                    + slopes.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
                        * (time - middle(k))
            }
            Applies::AtTheEnd => 0.0,
        }
    }

    /// Moves to a time in the current interval, and returns that time kept just inside it.
    fn visit(&mut self, time: f64, adjoints: &[f64]) -> f64 {
        let (n, times) = (adjoints.len(), &self.plan.times[self.interval..]);
        let time = time.min(times[1] * (1.0 - 4.0 * f64::EPSILON)).max(times[0]);
        self.course.components_at(time, &self.compiled.kept, &mut self.point);
        for (c, (curve, bounds)) in self.acting.iter().zip(self.bounds).enumerate() {
            self.point[n + c] =
                (curve.0[self.interval].at(time) - bounds.low) / (bounds.high - bounds.low);
        }
        self.weights[..n].copy_from_slice(adjoints);
        (self.weights[n], self.weights[n + 1]) = (1.0, 0.0);
        (0..self.compiled.layout.limits.len())
            .for_each(|limit| self.weights[n + 2 + limit] = self.density(limit, time));
        self.functions.gradients(time, &self.point, &mut self.gradients);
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

    pub(super) fn solve(&mut self) -> Option<Trajectory> {
        let (n, until, last) = (self.compiled.kept.len(), self.until(), self.plan.intervals() - 1);
        let mut adjoints = vec![0.0; n];
        self.interval = last;
        self.visit(until, &adjoints);
        (self.weights[n], self.weights[n + 1]) = (0.0, 1.0);
        for (limit, applies) in self.compiled.layout.limits.iter().enumerate() {
            self.weights[n + 2 + limit] = if *applies == Applies::OnAverage {
                0.0
            } else {
                self.plan.multipliers[(last, limit)]
            };
        }
        self.gradient(&mut adjoints);
        let stops: Vec<f64> =
            self.plan.times.iter().rev().skip(1).map(|time| until - time).collect();
        let negligible = 1e-6 * self.plan.cost_scale() / largest(&self.point[..n]).max(1e-100);
        let problem = Problem {
            components: &vec![Component::Signed; n],
            start: 0.0,
            stops: &stops,
            tolerance: 1e-9,
            negligible,
            max_steps: 1_000_000,
        };
        let mut trajectory = Trajectory::default();
        ode::solve(self, &problem, &mut adjoints, |step| trajectory.push(step))
            .ok()
            .map(|_| trajectory)
    }

    /// The controls in `[0, 1]` that minimise the Hamiltonian at a time in interval `k`, and by how
    /// much they lower it. Each in turn tries its bounds and Newton's step.
    pub(super) fn best_controls(
        &mut self,
        adjoints: &Trajectory,
        k: usize,
        time: f64,
    ) -> (Vec<f64>, f64) {
        let (n, size) = (self.compiled.kept.len(), self.point.len());
        let mut here = vec![0.0; n];
        adjoints.step_at(self.until() - time).state_at(self.until() - time, &mut here);
        self.interval = k;
        let time = self.visit(time, &here);
        let (mut gradient, mut hessian) = (vec![0.0; size], Matrix::zeros(size, size));
        let (mut base, mut outputs) = (self.weights.clone(), self.weights.clone());
        self.functions.values(time, &self.point, &mut base);
        let mut gain = 0.0;
        for c in n..size {
            self.functions.gradients(time, &self.point, &mut self.gradients);
            self.gradient(&mut gradient);
            self.functions.hessian(time, &self.point, &self.weights, &mut hessian);
            let mut best = self.point[c];
            for candidate in [0.0, 1.0, (best - gradient[c] / hessian[(c, c)]).clamp(0.0, 1.0)] {
                self.point[c] = candidate;
                self.functions.values(time, &self.point, &mut outputs);
                add_scaled(&mut outputs, -1.0, &base);
                outputs
                    .iter_mut()
                    .zip(&self.weights)
                    .filter(|(_, weight)| **weight == 0.0)
                    .for_each(|(change, _)| *change = 0.0);
                if -dot(&outputs, &self.weights) > gain {
                    (best, gain) = (candidate, -dot(&outputs, &self.weights));
                }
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
        Some((0..plan.intervals()).map(gap).collect())
    }
}

impl System for Adjoint<'_> {
    fn rates(&mut self, left: f64, adjoints: &[f64], rates: &mut [f64]) {
        let time = self.visit(self.until() - left, adjoints);
        match &mut self.replacement {
            Some(machine) => {
                machine.inputs()[1 + self.point.len()..].copy_from_slice(adjoints);
                machine.run_at(time, &self.point, rates);
            }
            None => self.gradient(rates),
        }
    }

    fn jacobian(&mut self, left: f64, adjoints: &[f64], jacobian: &mut Matrix) {
        self.visit(self.until() - left, adjoints);
        let n = adjoints.len();
        (0..n * n).for_each(|at| jacobian[(at / n, at % n)] = self.gradients[(at % n, at / n)]);
    }

    fn begin(&mut self, left: f64, stop: f64, _: &mut [f64]) {
        let middle = self.until() - 0.5 * (left + stop);
        self.interval =
            self.plan.times.partition_point(|time| *time <= middle).clamp(1, self.plan.intervals())
                - 1;
    }
}
