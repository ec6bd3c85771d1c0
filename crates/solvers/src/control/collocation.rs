//! One interval of the mesh: its step by three-stage Radau IIA, and that step's derivatives.

use super::plan::Plan;
use super::{Applies, Functions, Layout};
use crate::linear::{Lu, Matrix, add_scaled, dot, largest};

const ROOT_6: f64 = 2.449_489_742_783_178;
pub const NODES: [f64; 3] = [(4.0 - ROOT_6) / 10.0, (4.0 + ROOT_6) / 10.0, 1.0];
const A: [[f64; 3]; 3] = [
    [
        (88.0 - 7.0 * ROOT_6) / 360.0,
        (296.0 - 169.0 * ROOT_6) / 1800.0,
        (-2.0 + 3.0 * ROOT_6) / 225.0,
    ],
    [
        (296.0 + 169.0 * ROOT_6) / 1800.0,
        (88.0 + 7.0 * ROOT_6) / 360.0,
        (-2.0 - 3.0 * ROOT_6) / 225.0,
    ],
    [(16.0 - ROOT_6) / 36.0, (16.0 + ROOT_6) / 36.0, 1.0 / 9.0],
];
pub(super) const WEIGHTS: [f64; 3] = A[2];
/// The stages' weights in the middle Bernstein coefficient of the parabola through them.
pub const INSIDE: [f64; 3] = {
    const fn weight(own: f64, a: f64, b: f64) -> f64 {
        (a * b - 0.5 * (a + b)) / ((own - a) * (own - b))
    }
    let [a, b, c] = NODES;
    [weight(a, b, c), weight(b, a, c), weight(c, a, b)]
};
const MAX_ITERATIONS: usize = 20;

/// The running and the terminal cost come before the limits.
pub(super) const COSTS: usize = 2;

/// An interval's derivatives by its starting state and its controls.
pub(super) struct Linearised {
    /// Of the state at its end.
    pub(super) step: Matrix,
    /// Of its costs and limits.
    pub(super) gradients: Matrix,
    /// Of its part of the Lagrangian, twice.
    pub(super) hessian: Matrix,
    /// None where they would take too much memory.
    pub(super) factored: Option<Factored>,
}

/// What linearising an interval leaves behind, with which a step near to it is quickly solved.
pub(super) struct Factored {
    pub(super) lu: Lu,
    /// For each variable, the derivatives of the stages by it.
    pub(super) sensitivities: Matrix,
}

impl Factored {
    pub(super) fn new(n: usize, variables: usize) -> Self {
        Self { lu: Lu::with_size(3 * n), sensitivities: Matrix::zeros(variables, 3 * n) }
    }
}

/// A problem with the scratch space for stepping it.
pub struct Transcription<'a, F> {
    pub(super) layout: &'a Layout,
    pub(super) functions: F,
    own: Factored,
    pub(super) point: Vec<f64>,
    controls: Matrix,
    outputs: Matrix,
    gradients: [Matrix; 3],
    curvature: Matrix,
    scratch: Vec<f64>,
    weights: Vec<f64>,
}

/// When and for how long an interval runs.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) start: f64,
    pub(super) width: f64,
    /// The node that it ends at, if it is a whole interval.
    pub(super) node: Option<f64>,
    pub(super) is_last: bool,
}

impl Span {
    #[inline]
    pub(super) fn of(plan: &Plan, k: usize) -> Self {
        Self {
            start: plan.times[k],
            width: plan.width(k),
            node: Some(plan.times[k + 1]),
            is_last: k + 1 == plan.intervals(),
        }
    }

    /// The last stage is taken just inside, on this side of a switch at the node.
    #[inline]
    pub(super) fn time(&self, stage: usize) -> f64 {
        let end = self.start + self.width;
        (self.start + NODES[stage] * self.width).min(end - 4.0 * f64::EPSILON * end.abs())
    }

    /// The weight of each stage in a cost or a limit; none where it does not apply.
    #[inline]
    pub(super) fn quadrature(&self, layout: &Layout, value: usize) -> Option<[f64; 3]> {
        match value.checked_sub(COSTS).map(|limit| layout.limits[limit]) {
            None if value == 0 => Some(A[2].map(|weight| weight * self.width)),
            Some(Applies::OnAverage) => Some(A[2]),
            Some(Applies::AtNodes) => Some([0.0, 0.0, 1.0]),
            Some(Applies::Inside) => Some(INSIDE),
            Some(Applies::BeforeEvents) => {
                self.node.filter(|&time| layout.has_event_at(time)).map(|_| [0.0, 0.0, 1.0])
            }
            None | Some(Applies::AtTheEnd) => self.is_last.then_some([0.0, 0.0, 1.0]),
        }
    }
}

/// Calls a method with the numbers of states and controls, as constants where they are the usual ones,
/// so that the compiler can unroll its loops.
macro_rules! sized {
    ($problem:ident.$method:ident($($argument:expr),*)) => {
        match ($problem.layout.start.len(), $problem.layout.controls) {
            (2, 1) => $problem.$method((2, 1), $($argument),*),
            (3, 1) => $problem.$method((3, 1), $($argument),*),
            (3, 2) => $problem.$method((3, 2), $($argument),*),
            (4, 1) => $problem.$method((4, 1), $($argument),*),
            (4, 2) => $problem.$method((4, 2), $($argument),*),
            sizes => $problem.$method(sizes, $($argument),*),
        }
    };
}

impl<'a, F: Functions> Transcription<'a, F> {
    pub fn new(layout: &'a Layout, functions: F) -> Self {
        let n = layout.start.len();
        let (variables, outputs) = (n + layout.controls, n + COSTS + layout.limits.len());
        Self {
            layout,
            functions,
            own: Factored::new(n, variables),
            point: vec![0.0; variables],
            controls: Matrix::zeros(3, layout.controls),
            outputs: Matrix::zeros(3, outputs),
            gradients: std::array::from_fn(|_| Matrix::zeros(outputs, variables)),
            curvature: Matrix::zeros(variables, variables),
            scratch: vec![0.0; 3 * n + variables],
            weights: vec![0.0; outputs],
        }
    }

    #[inline(always)]
    pub(super) fn place(&mut self, (n, m): (usize, usize), stages: &[f64], stage: usize) {
        self.point[..n].copy_from_slice(&stages[stage * n..][..n]);
        self.point[n..][..m].copy_from_slice(&self.controls.row(stage)[..m]);
    }

    /// Sets the controls at each stage, from their means and slopes over the span.
    pub(super) fn steer(&mut self, span: Span, means: &[f64], slopes: &[f64]) {
        for (stage, node) in NODES.iter().enumerate() {
            self.controls.row_mut(stage).copy_from_slice(means);
            add_scaled(self.controls.row_mut(stage), (node - 0.5) * span.width, slopes);
        }
    }

    /// Factors the Jacobian of the stage equations.
    fn factor(&mut self, span: Span, stages: &[f64]) -> bool {
        sized!(self.factor_sized(span, stages))
    }

    #[inline(always)]
    fn factor_sized(&mut self, (n, m): (usize, usize), span: Span, stages: &[f64]) -> bool {
        for j in 0..3 {
            self.place((n, m), stages, j);
            self.functions.gradients(span.time(j), &self.point, &mut self.gradients[j]);
            for (i, weights) in A.iter().enumerate() {
                for row in 0..n {
                    let block = &mut self.own.lu.matrix.row_mut(i * n + row)[j * n..][..n];
                    block
                        .iter_mut()
                        .zip(&self.gradients[j].row(row)[..n])
                        .for_each(|(entry, slope)| *entry = -span.width * weights[j] * slope);
                    block[row] += f64::from(i == j);
                }
            }
        }
        self.own
            .lu
            .row_sizes
            .iter_mut()
            .zip(stages)
            .for_each(|(size, x)| *size = x.abs().max(1e-100));
        self.own.lu.factor()
    }

    /// Solves an interval as last steered, from the guess in `stages`. False if the step is too long to be solved.
    /// The factors of a step that is `near` serve for as long as they steer well.
    pub(super) fn step(
        &mut self,
        span: Span,
        near: Option<&Lu>,
        state: &[f64],
        stages: &mut [f64],
        values: &mut [f64],
    ) -> bool {
        sized!(self.step_sized(span, near, state, stages, values))
    }

    #[inline(always)]
    fn step_sized(
        &mut self,
        (n, m): (usize, usize),
        span: Span,
        mut near: Option<&Lu>,
        state: &[f64],
        stages: &mut [f64],
        values: &mut [f64],
    ) -> bool {
        let (state, stages) = (&state[..n], &mut stages[..3 * n]);
        let (mut previous, mut is_stale) = (f64::INFINITY, near.is_none());
        for _ in 0..MAX_ITERATIONS {
            for stage in 0..3 {
                self.place((n, m), stages, stage);
                self.functions.values(span.time(stage), &self.point, self.outputs.row_mut(stage));
            }
            if previous <= 1e-13 {
                for (index, value) in values.iter_mut().enumerate() {
                    let weighted = |weights: [f64; 3]| {
                        (0..3)
                            .filter(|&s| weights[s] != 0.0)
                            .map(|s| weights[s] * self.outputs[(s, n + index)])
                            .sum()
                    };
                    *value = span.quadrature(self.layout, index).map_or(0.0, weighted);
                }
                let is_negative = |i: usize| {
                    self.layout.stays_positive[i]
                        && stages[2 * n + i] < -0.01 * state[i].abs()
                        && state[i] > 0.0
                };
                // A count that has been drained below zero can take others with it.
                let is_overdrawn = || {
                    self.layout.is_drained
                        && (0..n).any(|i| !self.layout.stays_positive[i] && stages[2 * n + i] < 0.0)
                };
                return values.iter().all(|value| value.is_finite())
                    && (!(0..n).any(is_negative) || is_overdrawn());
            }
            near = near.filter(|_| !is_stale);
            if is_stale && !self.factor(span, stages) {
                return false;
            }
            for (i, correction) in self.scratch[..3 * n].chunks_exact_mut(n).enumerate() {
                correction.copy_from_slice(state);
                add_scaled(correction, -1.0, &stages[i * n..]);
                (0..3).for_each(|j| {
                    add_scaled(correction, span.width * A[i][j], &self.outputs.row(j)[..n])
                });
            }
            near.unwrap_or(&self.own.lu).solve(&mut self.scratch[..3 * n]);
            add_scaled(stages, 1.0, &self.scratch[..3 * n]);
            let mut change = 0.0_f64;
            for i in 0..n {
                let size = state[i].abs().max(stages[2 * n + i].abs()).max(self.layout.least_state);
                let own = largest(&[0, 1, 2].map(|stage| self.scratch[stage * n + i])) / size;
                change = if own <= change || change.is_nan() { change } else { own };
            }
            if !change.is_finite() {
                return false;
            }
            is_stale = change > 0.05 * previous || change > 0.05;
            // Borrowed factors are off by about the distance whose square the first correction is.
            let contraction = if near.is_some() && previous.is_infinite() {
                change.sqrt()
            } else {
                change / previous.min(1.0)
            };
            // The next correction would be below rounding, or this one is already just rounding.
            let is_done = change * contraction.min(1.0) <= 1e-15
                || (change < 1e-9 && change >= 0.5 * previous);
            previous = if is_done { 0.0 } else { change };
        }
        false
    }

    /// Simulates a plan from scratch. Fails with the first interval that is too long to be solved.
    pub fn simulate(&mut self, plan: &mut Plan) -> Result<(), usize> {
        let mut state = self.layout.start.clone();
        self.functions.round(plan.rounding);
        (0..plan.intervals()).try_for_each(|k| self.advance(plan, k, &mut state))
    }

    /// Carries `state` over interval `k` of a plan.
    pub(super) fn advance(
        &mut self,
        plan: &mut Plan,
        k: usize,
        state: &mut [f64],
    ) -> Result<(), usize> {
        let span = Span::of(plan, k);
        self.enter(span.start, state);
        let stages = plan.stages.row_mut(k);
        stages.chunks_exact_mut(state.len()).for_each(|stage| stage.copy_from_slice(state));
        self.steer(span, plan.controls.row(k), plan.slopes.row(k));
        if !self.step(span, None, state, stages, plan.values.row_mut(k)) {
            return Err(k);
        }
        state.copy_from_slice(&stages[2 * state.len()..]);
        Ok(())
    }

    /// Differentiates interval `k`, given the adjoint at its end, and moves that to its start.
    pub(super) fn linearise(
        &mut self,
        plan: &Plan,
        k: usize,
        adjoint: &mut [f64],
        into: &mut Linearised,
    ) -> bool {
        let is_defined = sized!(self.linearise_sized(plan, k, adjoint, into));
        if let Some(factored) = &mut into.factored {
            std::mem::swap(factored, &mut self.own);
        }
        if !self.layout.has_pulse_at(plan.times[k]) {
            return is_defined;
        }
        self.linearise_pulse(plan.times[k], plan.state(k, &self.layout.start), adjoint, into);
        is_defined && into.hessian.is_finite()
    }

    #[inline(always)]
    fn linearise_sized(
        &mut self,
        (n, m): (usize, usize),
        plan: &Plan,
        k: usize,
        adjoint: &mut [f64],
        into: &mut Linearised,
    ) -> bool {
        let (span, stages, layout) = (Span::of(plan, k), plan.stages.row(k), self.layout);
        let (variables, adjoint) = (n + m, &mut adjoint[..n]);
        self.steer(span, plan.controls.row(k), plan.slopes.row(k));
        if !self.factor(span, stages) {
            return false;
        }
        for v in 0..variables {
            let column = &mut self.own.sensitivities.row_mut(v)[..3 * n];
            for (index, entry) in column.iter_mut().enumerate() {
                let (i, row) = (index / n, index % n);
                *entry = if v < n {
                    f64::from(row == v)
                } else {
                    (0..3).map(|j| span.width * A[i][j] * self.gradients[j][(row, v)]).sum()
                };
            }
        }
        let columns = &mut self.own.sensitivities.entries_mut()[..3 * n * variables];
        self.own.lu.solve_all(3 * n, columns);
        for (v, column) in columns.chunks_exact(3 * n).enumerate() {
            (0..n).for_each(|row| into.step[(row, v)] = column[2 * n + row]);
        }
        // The derivative of a function of stage `j` by variable `v`, from its gradient there.
        let sensitivities = &self.own.sensitivities.entries()[..3 * n * variables];
        let chain = |gradient: &[f64], j: usize, v: usize| {
            dot(&sensitivities[(3 * v + j) * n..][..n], &gradient[..n])
                + if v < n { 0.0 } else { gradient[v] }
        };
        let multiplier = |value: usize| {
            value.checked_sub(COSTS).map_or(1.0, |limit| plan.multipliers[(k, limit)])
        };
        let quadrature = |value: usize, j: usize| {
            span.quadrature(layout, value).map_or(0.0, |weights| weights[j])
        };

        let (of_stages, product) = self.scratch[..3 * n + variables].split_at_mut(3 * n);
        of_stages.fill(0.0);
        of_stages[2 * n..].copy_from_slice(adjoint);
        into.gradients.entries_mut().fill(0.0);
        for (value, j) in
            (0..into.gradients.rows()).flat_map(|value| (0..3).map(move |j| (value, j)))
        {
            let (weight, gradient) = (quadrature(value, j), self.gradients[j].row(n + value));
            if weight != 0.0 {
                (0..variables)
                    .for_each(|v| into.gradients[(value, v)] += weight * chain(gradient, j, v));
                add_scaled(&mut of_stages[j * n..][..n], weight * multiplier(value), gradient);
            }
        }
        self.own.lu.solve_transposed(of_stages);
        adjoint
            .iter_mut()
            .enumerate()
            .for_each(|(row, entry)| *entry = (0..3).map(|i| of_stages[i * n + row]).sum());

        into.hessian.entries_mut().fill(0.0);
        for j in 0..3 {
            let sides = &plan.sides.row(k)[j * layout.kinks..][..layout.kinks];
            for (output, weight) in self.weights.iter_mut().enumerate() {
                *weight = match output.checked_sub(n) {
                    None => (0..3).map(|i| span.width * A[i][j] * of_stages[i * n + output]).sum(),
                    Some(value) => quadrature(value, j) * multiplier(value),
                };
            }
            self.point[..n].copy_from_slice(&stages[j * n..][..n]);
            self.point[n..][..m].copy_from_slice(&self.controls.row(j)[..m]);
            self.functions.hessian(
                span.time(j),
                &self.point,
                &self.weights,
                sides,
                &mut self.curvature,
            );
            let curvature = &self.curvature.entries()[..variables * variables];
            let hessian = &mut into.hessian.entries_mut()[..variables * variables];
            for v in 0..variables {
                product.iter_mut().enumerate().for_each(|(row, entry)| {
                    *entry = chain(&curvature[row * variables..][..variables], j, v)
                });
                (0..variables).for_each(|w| hessian[w * variables + v] += chain(product, j, w));
            }
        }
        into.hessian.is_finite() && into.gradients.is_finite()
    }
}
