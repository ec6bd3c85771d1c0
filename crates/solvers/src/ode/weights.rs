//! The size against which each component's error is measured.

use std::array::from_fn;

use super::Problem;

/// Below this, a count is as good as zero: its digits can no longer be kept.
pub const SMALLEST: f64 = 1e-275;

/// A component that rises from zero has no relative accuracy to keep until it reaches this share
/// of the smallest initial value.
pub const ONSET: f64 = 1e-15;

/// Under [`super::Easing`], the error allowed in a count stops falling with it at this share of its
/// peak, until it amounts to the looser tolerance.
const SUNK: f64 = 1e-3;

/// A state with fewer components gains nothing from the vector units.
pub(super) const WIDE: usize = 16;

/// What a component of the state is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    /// Never negative, and accurate relative to itself however small it gets.
    Count,
    /// Of either sign, and accurate relative to the largest that it has been.
    Signed,
    /// Known to the system without integrating, and measured as a signed one is.
    Given,
    /// The derivative of the component at this position, and measured against that one. These come last,
    /// in blocks that have one for each of the others, in order.
    SlopeOf(usize),
}

/// Unlike `f64::max`, it is one instruction. It gives `b` if either is NaN.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

pub(super) struct Weights<'a> {
    components: &'a [Component],
    /// How many components come before the derivatives.
    pub(super) own: usize,
    pub(super) tolerance: f64,
    pub(super) peaks: Vec<f64>,
    floors: Vec<f64>,
    /// The floors, raised for the counts that have sunk.
    least_sizes: Vec<f64>,
    /// How many times the tolerance a sunken count is allowed.
    pub(super) easing: f64,
    /// For each component that is no derivative, its floor while it is zero, and once it has risen.
    limits: Vec<[f64; 2]>,
}

impl<'a> Weights<'a> {
    pub(super) fn new(problem: &Problem<'a>, onset: f64, state: &[f64]) -> Self {
        let counts = state
            .iter()
            .zip(problem.components)
            .filter(|(x, kind)| **x != 0.0 && !matches!(kind, Component::SlopeOf(_)));
        let onset = onset * counts.fold(1.0, |least, (x, _)| x.abs().min(least));
        let own = problem.components.partition_point(|kind| !matches!(kind, Component::SlopeOf(_)));
        let limits_above = |least: f64| [onset.max(least), least];
        let mut limits = vec![limits_above(problem.negligible.max(SMALLEST)); own];
        problem.followed.iter().for_each(|&i| limits[i] = limits_above(SMALLEST));
        let mut weights = Self {
            components: problem.components,
            own,
            tolerance: problem.tolerance,
            peaks: vec![0.0; state.len()],
            floors: vec![0.0; state.len()],
            least_sizes: vec![0.0; state.len()],
            easing: 1.0,
            limits,
        };
        weights.update(state);
        weights
    }

    pub(super) fn update(&mut self, state: &[f64]) {
        let (own, peaks, floors, least_sizes) =
            (self.own, &mut self.peaks, &mut self.floors, &mut self.least_sizes);
        peaks.iter_mut().zip(state).for_each(|(peak, x)| *peak = larger(x.abs(), *peak));
        let each = state
            .iter()
            .zip(&self.limits)
            .zip(self.components)
            .zip(&*peaks)
            .zip(floors.iter_mut().zip(&mut *least_sizes));
        for ((((&x, &[onset, least]), kind), peak), (floor, least_size)) in each {
            *floor = match *kind {
                Component::Count if x.abs() > onset => least,
                Component::Count if x == 0.0 => onset,
                Component::Count => larger(*floor, least),
                _ => larger(1e-3 * peak, onset),
            };
            *least_size = match *kind {
                Component::Count if self.easing > 1.0 => {
                    floor.max((SUNK * peak).min(self.easing * x.abs()))
                }
                _ => *floor,
            };
        }
        let (floors, of_slopes) = floors.split_at_mut(own);
        for block in of_slopes.chunks_mut(own.max(1)) {
            for ((floor, other), x) in block.iter_mut().zip(&*floors).zip(state) {
                *floor = larger(x.abs(), *other);
            }
        }
        least_sizes[own..].copy_from_slice(of_slopes);
    }

    /// Lets counts that had decayed away rise again from nothing, after the rates have jumped.
    pub(super) fn reopen(&mut self, state: &[f64]) {
        for i in (0..state.len()).filter(|&i| state[i].abs() <= SMALLEST) {
            self.floors[i] = self.floors[i].max(self.limits[i % self.own][0]);
            self.least_sizes[i] = self.floors[i];
        }
    }

    /// The size of component `i` over a step from `old` to `new`.
    #[inline]
    pub(super) fn size(&self, i: usize, old: f64, new: f64) -> f64 {
        larger(old.abs(), larger(new.abs(), self.least_sizes[i]))
    }

    /// The largest error relative to what is allowed, and its component. NaN counts as infinite.
    #[inline(always)]
    pub(super) fn worst(&self, errors: &[f64], old: &[f64], new: &[f64]) -> (f64, usize) {
        let (mut worst, first) = self.worst_by_fours(errors, old, new);
        for (i, ((error, &old), &new)) in errors.iter().zip(old).zip(new).enumerate().skip(first) {
            let relative = error.abs() / self.size(i, old, new);
            if relative.is_nan() || !new.is_finite() {
                return (f64::INFINITY, i);
            }
            if relative > worst.0 {
                worst = (relative, i);
            }
        }
        (worst.0 / self.tolerance, worst.1)
    }

    /// The worst of as many of the first components as the vector units can take, and how many those are.
    #[inline(always)]
    fn worst_by_fours(&self, errors: &[f64], old: &[f64], new: &[f64]) -> ((f64, usize), usize) {
        if errors.len() < WIDE {
            return ((0.0, 0), 0);
        }
        let [errors, old, new, least] =
            [errors, old, new, &self.least_sizes].map(|all| all.as_chunks::<4>().0);
        let (mut most, mut places, mut poison, mut place) = ([0.0; 4], [0.0; 4], [0.0; 4], 0.0);
        for (((error, old), new), least) in errors.iter().zip(old).zip(new).zip(least) {
            let relative: [f64; 4] =
                from_fn(|k| error[k].abs() / larger(old[k].abs(), larger(new[k].abs(), least[k])));
            places = from_fn(|k| if relative[k] > most[k] { place } else { places[k] });
            most = from_fn(|k| larger(relative[k], most[k]));
            poison = from_fn(|k| poison[k] + 0.0 * (relative[k] + new[k]));
            place += 4.0;
        }
        if poison != [0.0; 4] {
            return ((0.0, 0), 0);
        }
        let each = (0..4).map(|k| (most[k], places[k] as usize + k));
        let worst = each.max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
        (worst.unwrap_or_default(), 4 * errors.len())
    }
}
