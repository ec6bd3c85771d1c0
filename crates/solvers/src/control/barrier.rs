//! The barrier method on one mesh.
//!
//! The limits are elastic: each may be exceeded at a price, which rises until they hold. So the
//! first guess need not meet them, and limits that cannot be met show as such.

use super::collocation::{COSTS, Factored, Linearised, Span, Transcription};

use super::feedback::MOST_GROWTH;
use super::kinks::{MOST_ROUNDING, Tether};
use super::line_search::Newton;
use super::plan::Plan;
use super::riccati::{Changes, Feedback};
use super::{Applies, Functions};
use crate::linear::{Matrix, add_scaled, largest};

const MAX_ITERATIONS: usize = 500;
/// Iterations times intervals.
const MAX_WORK: usize = 400_000;
/// The most numbers that the factors of all intervals may keep.
const MOST_FACTORED: usize = 4_000_000;
/// A step keeps at least this share of the distance to a bound.
pub(super) const MARGIN: f64 = 0.005;
/// A change of the merit below this share of the cost is rounding.
const NOISE: f64 = 1e-13;
/// Below this share of the cost, the weight of a barrier for the bounds alone can fall quickly.
const NEAR: f64 = 2e-6;
/// The highest price for exceeding a limit, relative to the cost.
const MAX_PRICE: f64 = 1e7;
/// Kinks are rounded over this many times the barrier's relative weight.
const ROUNDING: f64 = 30.0;

/// Why the method stopped short.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stall {
    /// No step lowers the merit, as when the mesh is too coarse.
    NoDescent,
    /// The derivatives are not finite.
    Undefined,
    /// The state grows out of all proportion.
    RunsAway,
    /// The limit at this position stays exceeded at any price.
    Infeasible(usize),
}

/// The slack `s` and the excess `e` that minimise `price·e − weight·log(s·e)` with `s = e − limit`.
fn slacks(limit: f64, weight: f64, price: f64) -> (f64, f64) {
    let a = weight / price;
    let smaller = a + a * a / ((a * a + 0.25 * limit * limit).sqrt() + 0.5 * limit.abs());
    if limit < 0.0 { (smaller - limit, smaller) } else { (smaller, smaller + limit) }
}

pub(super) struct Barrier<'a, 'b, F> {
    pub(super) problem: &'a mut Transcription<'b, F>,
    /// The barrier's weight, spread over the horizon, and the price of excess.
    weight: f64,
    price: f64,
    /// Each control's multipliers of its lower and upper bounds.
    bounds: [Matrix; 2],
    tether: Option<Tether>,
}

/// Improves a simulated plan. The barrier's weight falls from `first` to `last`, relative to the cost.
pub fn optimise<F: Functions>(
    problem: &mut Transcription<'_, F>,
    plan: &mut Plan,
    first: f64,
    last: f64,
) -> Result<(), Stall> {
    let layout = problem.layout;
    let (count, n, m) = (plan.intervals(), layout.start.len(), layout.controls);
    let initial_scale = plan.cost_scale().max(layout.least_cost).max(layout.earlier_cost);
    plan.first_cost = plan.first_cost.max(initial_scale);
    let price = plan.price.max(3.0 * initial_scale);
    let mut barrier = Barrier {
        tether: Tether::of(plan, layout),
        problem,
        weight: first * initial_scale,
        price,

        bounds: [(); 2].map(|()| Matrix::zeros(count, m)),
    };
    let (mut feedback, mut trial) = (Feedback::new(count, n, m), plan.clone());
    barrier.round(plan, first, MOST_ROUNDING, &mut trial)?;
    let mut distances = barrier.problem.distances(plan);
    plan.centre_sides(&distances);
    barrier.update_multipliers(plan, None, None);
    let linearised = |_| Linearised {
        step: Matrix::zeros(n, n + m),
        gradients: Matrix::zeros(COSTS + layout.limits.len(), n + m),
        hessian: Matrix::zeros(n + m, n + m),
        factored: (9 * n * n * count <= MOST_FACTORED).then(|| Factored::new(n, n + m)),
    };
    let mut intervals: Vec<Linearised> = (0..count).map(linearised).collect();

    let (mut damping, mut quiet_steps) = (0.0, 0);
    for iteration in 0..MAX_ITERATIONS.min(MAX_WORK / count).max(60) {
        plan.most_iterations = plan.most_iterations.max(iteration);
        let scale = plan.cost_scale().max(1e-9 * initial_scale).max(layout.earlier_cost);
        let noise = NOISE * scale * if plan.is_unstable { 100.0 } else { 1.0 };
        barrier.linearise(plan, &mut intervals)?;
        damping = if damping < 1e-11 * scale { 0.0 } else { 0.2 * damping };
        let length = loop {
            if feedback.solve(&intervals, |k, gradient, hessian| {
                barrier.add_terms(plan, k, &intervals[k], damping, gradient, hessian)
            }) && let Some(length) = barrier.search(
                plan,
                &Newton { feedback: &feedback, intervals: &intervals, damping },
                noise,
                &mut trial,
            ) {
                break length;
            }
            damping = f64::max(8.0 * damping, 1e-8 * scale);
            if damping > 1e9 * scale {
                return Err(Stall::NoDescent);
            }
        };

        plan.take_course(&mut trial);
        plan.price = barrier.price;
        plan.gains.entries_mut().copy_from_slice(feedback.gains.entries());
        let before = std::mem::replace(&mut distances, barrier.problem.distances(plan));
        plan.move_sides(&before, &distances);
        // Along limits and kinks a step is often cut short, and the whole of it shows what blocked it.
        let predicted = (!layout.is_plain()).then(|| feedback.predicted_changes(&intervals));
        barrier.update_multipliers(plan, Some(&trial), predicted.as_ref());

        let is_quiet = -feedback.slope <= 10.0 * noise && damping < scale;
        if !is_quiet
            && (-feedback.slope > barrier.weight
                || damping > (100.0 * barrier.weight).max(1e-6 * scale)
                || length < 0.4)
        {
            continue;
        }
        if largest(plan.multipliers.entries()) > 0.7 * barrier.price {
            if barrier.price > MAX_PRICE * scale.max(initial_scale) {
                return Err(Stall::Infeasible(plan.worst_limit().0));
            }
            barrier.price *= 10.0;
        } else if barrier.weight > 1.5 * last * scale {
            let fall = match plan.multipliers.entries() {
                [] if layout.kinks > 0 => 0.25,
                [] if length == 1.0 && damping == 0.0 && barrier.weight < NEAR * scale => 0.01,
                [] => 0.1,
                _ => 0.25,
            };
            barrier.weight = (fall * barrier.weight).max(last * scale);
            barrier.round(plan, barrier.weight / scale, plan.rounding, &mut trial)?;
            distances = barrier.problem.distances(plan);
        } else {
            quiet_steps += 1;
            let is_settled = -feedback.slope < 1e-2 * barrier.weight && quiet_steps > 1;
            // Feedback holds a state at zero with controls that are tiny themselves.
            let is_still = !plan.is_unstable && largest(feedback.ahead.entries()) < 1e-6;
            if is_still
                || is_settled && (plan.is_unstable || !layout.is_plain())
                || quiet_steps > 8
                || last > 5e-8
            {
                plan.amplification = plan.amplification(&layout.start, &intervals);
                plan.is_unstable |= plan.amplification > MOST_GROWTH;
                return Ok(());
            }
        }
    }
    Err(Stall::NoDescent)
}

impl<F: Functions> Barrier<'_, '_, F> {
    fn share(plan: &Plan, k: usize) -> f64 {
        plan.width(k) / (plan.times[plan.intervals()] - plan.times[0])
    }

    /// Rounds the kinks to suit a relative weight, and simulates the plan again with them.
    fn round(
        &mut self,
        plan: &mut Plan,
        weight: f64,
        most: f64,
        trial: &mut Plan,
    ) -> Result<(), Stall> {
        if self.problem.layout.kinks == 0 {
            return Ok(());
        }
        plan.rounding = (ROUNDING * weight / plan.sharpness).min(most);
        self.problem.functions.round(plan.rounding);
        let still = plan.controls.scaled(0.0);
        let gains = plan.gains.scaled(f64::from(plan.is_unstable));
        if !self.roll_out(plan, &still, &gains, &[], trial) {
            return Err(Stall::NoDescent);
        }
        plan.take_course(trial);
        Ok(())
    }

    fn linearise(&mut self, plan: &Plan, intervals: &mut [Linearised]) -> Result<(), Stall> {
        let mut adjoint = vec![0.0; self.problem.layout.start.len()];
        for (k, into) in intervals.iter_mut().enumerate().rev() {
            let later = plan.is_unstable.then(|| adjoint.clone());
            if !self.problem.linearise(plan, k, &mut adjoint, into) {
                return Err(Stall::Undefined);
            }
            if let Some(later) = later {
                plan.close_loop(k, into, &later, &mut adjoint);
            }
        }
        Ok(())
    }

    /// Each limit that applies to interval `k`, with its barrier's weight, its slack and its excess.
    pub(super) fn limits<'p>(
        &'p self,
        plan: &'p Plan,
        k: usize,
    ) -> impl Iterator<Item = (usize, f64, (f64, f64))> + 'p {
        let layout = self.problem.layout;
        // A limit that is met at one point has a large multiplier there, and its slack must stay
        // above rounding however short the interval.
        let weight = move |limit: usize| match layout.limits[limit] {
            Applies::BeforeEvents | Applies::AtTheEnd => self.weight.max(1e-9 * self.price),
            _ => self.weight * 0.5 * (Self::share(plan, k) + 1.0 / plan.intervals() as f64),
        };
        let applying = (0..layout.limits.len())
            .filter(move |limit| Span::of(plan, k).quadrature(layout, COSTS + limit).is_some());
        applying.map(move |limit| {
            (
                limit,
                weight(limit),
                slacks(plan.values[(k, COSTS + limit)], weight(limit), self.price),
            )
        })
    }

    /// The barrier's curvature in a limit, in primal-dual form.
    pub(super) fn stiffness(&self, multiplier: f64, (slack, excess): (f64, f64)) -> f64 {
        1.0 / (slack / multiplier + excess / (self.price - multiplier))
    }

    pub(super) fn merit(&self, plan: &Plan) -> f64 {
        let of_interval = |k: usize| {
            let bounds: f64 = plan.controls.row(k).iter().map(|u| libm::log(u * (1.0 - u))).sum();
            let limits = self.limits(plan, k).map(|(_, weight, (slack, excess))| {
                self.price * excess - weight * libm::log(slack * excess)
            });
            let tether = self.tether.as_ref().map_or(0.0, |tether| tether.cost(plan, k));
            tether + limits.sum::<f64>() - self.weight * Self::share(plan, k) * bounds
        };
        plan.cost() + (0..plan.intervals()).map(of_interval).sum::<f64>()
    }

    pub(super) fn add_terms(
        &self,
        plan: &Plan,
        k: usize,
        interval: &Linearised,
        damping: f64,
        gradient: &mut [f64],
        hessian: &mut Matrix,
    ) {
        let (n, share) = (interval.step.rows(), Self::share(plan, k));
        (0..COSTS).for_each(|cost| add_scaled(gradient, 1.0, interval.gradients.row(cost)));
        for (c, &u) in plan.controls.row(k).iter().enumerate() {
            gradient[n + c] += self.weight * share * (1.0 / (1.0 - u) - 1.0 / u);
            hessian[(n + c, n + c)] +=
                self.bounds[0][(k, c)] / u + self.bounds[1][(k, c)] / (1.0 - u) + damping * share;
        }
        if let Some(tether) = &self.tether {
            tether.add_terms(plan, k, gradient, hessian);
        }
        for (limit, weight, slacks) in self.limits(plan, k) {
            let (normal, stiffness) = (
                interval.gradients.row(COSTS + limit),
                self.stiffness(plan.multipliers[(k, limit)], slacks),
            );
            add_scaled(gradient, weight / slacks.0, normal);
            normal
                .iter()
                .enumerate()
                .for_each(|(v, entry)| add_scaled(hessian.row_mut(v), stiffness * entry, normal));
        }
    }

    /// Moves the multipliers by their Newton step from the plan `before`, or else centres them. The
    /// step's `predicted` changes serve if given, since the real ones end in rounding noise.
    fn update_multipliers(
        &mut self,
        plan: &mut Plan,
        before: Option<&Plan>,
        predicted: Option<&Changes>,
    ) {
        let near = |wanted: f64, old: f64, centre: f64| {
            wanted.max(MARGIN * old).clamp(1e-4 * centre, 1e4 * centre)
        };
        for k in 0..plan.intervals() {
            let weight = self.weight * Self::share(plan, k);
            for (side, c) in
                (0..2).flat_map(|side| (0..plan.controls.row(k).len()).map(move |c| (side, c)))
            {
                let gap = |plan: &Plan| {
                    if side == 0 { plan.controls[(k, c)] } else { 1.0 - plan.controls[(k, c)] }
                };
                let (old, centre) = (self.bounds[side][(k, c)], weight / gap(plan));
                self.bounds[side][(k, c)] = before.map_or(centre, |before| {
                    let change = predicted.map_or(gap(plan) - gap(before), |predicted| {
                        [1.0, -1.0][side] * predicted.controls[(k, c)]
                    });

                    near((weight - old * change) / gap(before), old, centre)
                });
            }
            for limit in 0..self.problem.layout.limits.len() {
                let find = |plan| self.limits(plan, k).find(|entry| entry.0 == limit);
                let Some((_, weight, (slack, _))) = find(plan) else { continue };
                let (old, at) = (plan.multipliers[(k, limit)], (k, COSTS + limit));
                let stepped = before.and_then(|before| {
                    let slacks = find(before)?.2;
                    let change = predicted
                        .map_or(plan.values[at] - before.values[at], |predicted| {
                            predicted.values[at]
                        });
                    Some(near(
                        weight / slacks.0 + self.stiffness(old, slacks) * change,
                        old,
                        weight / slack,
                    ))
                });
                plan.multipliers[(k, limit)] =
                    stepped.unwrap_or(weight / slack).min(self.price * (1.0 - 1e-12));
            }
        }
    }
}
