//! Controls on a mesh, with the trajectory and the multipliers that go with them.

use super::collocation::COSTS;
use super::kinks::MOST_ROUNDING;
use super::{Applies, Layout};
use crate::linear::Matrix;

/// Controls on a mesh, with the trajectory that they give.
#[derive(Clone, Debug)]
pub struct Plan {
    pub times: Vec<f64>,
    /// A row for each interval.
    pub controls: Matrix,
    /// How fast each control changes within each interval. It is not optimised, but taken from the
    /// last mesh, which raises the order of accuracy at no cost.
    pub slopes: Matrix,
    /// Each interval's multiplier of each limit.
    pub multipliers: Matrix,
    /// Whether small errors grow so much that the plan has to be followed by feedback.
    pub is_unstable: bool,
    /// For each interval, how each control in turn responds to a change in each state.
    pub gains: Matrix,
    /// How much a relative error in the state grows, against its peak, under fixed controls.
    pub amplification: f64,
    /// How much finer than usual the kinks are rounded.
    pub sharpness: f64,
    /// The most iterations that any optimisation of it has taken.
    pub(super) most_iterations: usize,
    /// The largest cost that any optimisation of it began with.
    pub(super) first_cost: f64,
    /// The distance over which the kinks are rounded.
    pub(super) rounding: f64,
    /// Each stage's side of each kink.
    pub(super) sides: Matrix,
    /// The price of exceeding a limit that was last needed.
    pub(super) price: f64,
    /// Each interval's three stages; the last is the state at its end.
    pub(super) stages: Matrix,
    /// Each interval's costs and limits.
    pub(super) values: Matrix,
}

impl Plan {
    /// A plan that has not been simulated yet.
    pub fn new(layout: &Layout, times: Vec<f64>, controls: Matrix) -> Self {
        let count = times.len() - 1;
        Self {
            multipliers: Matrix::zeros(count, layout.limits.len()),
            stages: Matrix::from_fn(count, 3 * layout.start.len(), |_, _| f64::NAN),
            values: Matrix::zeros(count, COSTS + layout.limits.len()),
            is_unstable: false,
            amplification: 1.0,
            sharpness: 1.0,
            most_iterations: 0,
            first_cost: 0.0,
            gains: Matrix::zeros(count, layout.controls * layout.start.len()),
            sides: Matrix::zeros(count, 3 * layout.kinks),
            rounding: MOST_ROUNDING,
            price: 0.0,
            slopes: Matrix::zeros(count, layout.controls),
            times,
            controls,
        }
    }

    /// One unstable plan from several that follow each other: the first so many intervals of each.
    pub fn joined(layout: &Layout, parts: &[(Plan, usize)]) -> Self {
        let rows: Vec<(&Plan, usize)> =
            parts.iter().flat_map(|(plan, count)| (0..*count).map(move |k| (plan, k))).collect();
        let stacked = |of: fn(&Plan) -> &Matrix| {
            let columns = of(&parts[0].0).row(0).len();
            Matrix::from_fn(rows.len(), columns, |row, j| of(rows[row].0)[(rows[row].1, j)])
        };
        let ends = rows.iter().map(|(plan, k)| plan.times[k + 1]);
        let times = [parts[0].0.times[0]].into_iter().chain(ends).collect();
        Self {
            is_unstable: true,
            gains: stacked(|plan| &plan.gains),
            stages: stacked(|plan| &plan.stages),
            values: stacked(|plan| &plan.values),
            ..Self::new(layout, times, stacked(|plan| &plan.controls))
        }
    }

    /// Exchanges controls and trajectory with a trial on the same mesh.
    pub(super) fn take_course(&mut self, trial: &mut Plan) {
        std::mem::swap(&mut self.controls, &mut trial.controls);
        std::mem::swap(&mut self.stages, &mut trial.stages);
        std::mem::swap(&mut self.values, &mut trial.values);
    }

    /// The interval that holds `time`; at a node, the later one.
    pub fn interval_at(&self, time: f64) -> usize {
        self.times.partition_point(|node| *node <= time).clamp(1, self.intervals()) - 1
    }

    pub fn intervals(&self) -> usize {
        self.times.len() - 1
    }

    pub fn width(&self, k: usize) -> f64 {
        self.times[k + 1] - self.times[k]
    }

    pub fn cost(&self) -> f64 {
        (0..self.intervals()).map(|k| self.values[(k, 0)] + self.values[(k, 1)]).sum()
    }

    /// What the cost is small or large against: the sum of the sizes of its terms.
    pub fn cost_scale(&self) -> f64 {
        (0..self.intervals()).map(|k| self.values[(k, 0)].abs() + self.values[(k, 1)].abs()).sum()
    }

    /// The same, but never nothing, even where the best cost is.
    pub fn positive_scale(&self) -> f64 {
        self.cost_scale().max(1e-11 * self.first_cost).max(1e-100)
    }

    /// The same plan, in which limits at single times have no multiplier if they are far from binding. The
    /// barrier leaves them a little, which is too much beside a best cost of nothing.
    pub fn with_idle_limits_freed(&self, layout: &Layout) -> Self {
        let mut freed = self.clone();
        let single = layout
            .limits
            .iter()
            .enumerate()
            .filter(|one| matches!(one.1, Applies::BeforeEvents | Applies::AtTheEnd));
        for (limit, _) in single {
            for k in (0..self.intervals()).filter(|&k| self.values[(k, COSTS + limit)] < -1e-3) {
                freed.multipliers[(k, limit)] = 0.0;
            }
        }
        freed
    }

    /// The limit that is most exceeded, and by how much.
    pub fn worst_limit(&self) -> (usize, f64) {
        let all = (0..self.intervals())
            .flat_map(|k| self.values.row(k)[COSTS..].iter().copied().enumerate());
        all.fold((0, 0.0), |worst, limit| if limit.1 > worst.1 { limit } else { worst })
    }

    /// The state at the start of interval `k`.
    pub fn state<'a>(&'a self, k: usize, start: &'a [f64]) -> &'a [f64] {
        if k == 0 { start } else { &self.stages.row(k - 1)[2 * start.len()..] }
    }

    /// The largest size of each state at a node. It is positive.
    pub fn peaks(&self, start: &[f64]) -> Vec<f64> {
        let sizes = |i: usize| (0..=self.intervals()).map(move |k| self.state(k, start)[i].abs());
        (0..start.len()).map(|i| sizes(i).fold(1e-100, f64::max)).collect()
    }
}
