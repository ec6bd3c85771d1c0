//! A plan's multipliers of its limits, as the adjoint equations take them.
//!
//! The plan has them at points. Where the control acts on a limit at once, they stand for a density;
//! where it acts through other states, they may really be impulses. Either reading gives a valid
//! certificate.

use epifolio_solvers::control::{Applies, INSIDE, Layout, NODES, Plan};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Density,
    Impulses,
}

/// A multiplier of a limit at one time in an interval.
#[derive(Clone, Copy)]
pub(super) struct Impulse {
    pub(super) time: f64,
    pub(super) interval: usize,
    pub(super) limit: usize,
    pub(super) size: f64,
}

/// The time at which a limit is read in interval `k`; for an average, the middle.
pub(super) fn time_of(plan: &Plan, applies: Applies, k: usize) -> f64 {
    match applies {
        Applies::AtTheEnd => plan.times[k + 1],
        // Before any events there.
        Applies::AtNodes | Applies::BeforeEvents => plan.times[k + 1] * (1.0 - 4.0 * f64::EPSILON),
        Applies::Inside | Applies::OnAverage => plan.times[k] + 0.5 * plan.width(k),
    }
}

/// The gentler of the slopes from the mean over interval `k` to its neighbours'.
fn gentler_slope(plan: &Plan, k: usize, mean: impl Fn(usize) -> f64) -> f64 {
    let middle = |k: usize| time_of(plan, Applies::OnAverage, k);
    let neighbours =
        [k.wrapping_sub(1), k + 1].into_iter().filter(|&other| other < plan.intervals());
    let slopes = neighbours.map(|other| (mean(other) - mean(k)) / (middle(other) - middle(k)));
    slopes.min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

/// Whether a limit can bind at this node alone, as the last before the end or a jump.
fn is_seam(plan: &Plan, layout: &Layout, node: usize) -> bool {
    node == plan.intervals() || layout.has_event_at(plan.times[node])
}

impl Reading {
    /// The impulses, earliest first.
    pub(super) fn impulses(self, plan: &Plan, layout: &Layout) -> Vec<Impulse> {
        let mut impulses = Vec::new();
        for (limit, &applies) in layout.limits.iter().enumerate() {
            let is_impulse = |&k: &usize| match (applies, self) {
                (Applies::AtNodes | Applies::Inside, Reading::Impulses) => true,
                (Applies::AtNodes, _) => is_seam(plan, layout, k + 1),
                (Applies::BeforeEvents, _) => layout.has_event_at(plan.times[k + 1]),
                (Applies::AtTheEnd, _) => k + 1 == plan.intervals(),
                (Applies::Inside | Applies::OnAverage, _) => false,
            };
            for interval in (0..plan.intervals()).filter(is_impulse) {
                let size = plan.multipliers[(interval, limit)];
                let at = |stage: usize, share: f64| {
                    let time =
                        plan.times[interval + 1] - (1.0 - NODES[stage]) * plan.width(interval);
                    Impulse { time, interval, limit, size: share * size }
                };
                match applies {
                    Applies::Inside => {
                        impulses.extend((0..3).map(|stage| at(stage, INSIDE[stage])))
                    }
                    _ => impulses.push(at(2, 1.0)),
                }
            }
        }
        impulses.sort_by(|a, b| a.time.total_cmp(&b.time));
        impulses
    }

    /// The weight, from 0 to 1, of the branch above a kink at a time in interval `k`.
    pub(super) fn weight_above(self, plan: &Plan, kink: usize, k: usize, time: f64) -> f64 {
        let (mean, own_change) = plan.side(kink, k);
        let change = match self {
            Reading::Density => gentler_slope(plan, k, |k| plan.side(kink, k).0) * plan.width(k),
            Reading::Impulses => own_change,
        };
        let (most, gone) = (2.0 * (1.0 - mean.abs()), (time - plan.times[k]) / plan.width(k));
        0.5 * (1.0 + mean + change.max(-most).min(most) * (gone - 0.5))
    }

    /// What the impulses leave of a limit's multiplier, at a time in interval `k`.
    pub(super) fn density(
        self,
        plan: &Plan,
        layout: &Layout,
        limit: usize,
        k: usize,
        time: f64,
    ) -> f64 {
        let applies = layout.limits[limit];
        let (of, count) = (|k: usize| plan.multipliers[(k, limit)], plan.intervals());
        // What falls to a node is spread over the intervals on either side.
        let around = |node: usize| {
            let width = plan.times[(node + 1).min(count)] - plan.times[node.saturating_sub(1)];
            let [before, after] =
                [node.wrapping_sub(1), node].map(|k| if k < count { of(k) } else { 0.0 });
            match applies {
                Applies::Inside => 0.5 * (before + after) / width,
                _ if is_seam(plan, layout, node) => 0.0,
                _ => before / width,
            }
        };
        match (applies, self) {
            (Applies::AtNodes | Applies::Inside, Reading::Density) => around(k) + around(k + 1),
            (Applies::OnAverage, _) => {
                let mean = |k: usize| of(k) / plan.width(k);
                mean(k) + gentler_slope(plan, k, mean) * (time - time_of(plan, applies, k))
            }
            _ => 0.0,
        }
    }
}
