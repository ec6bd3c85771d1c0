//! A free end in a problem that jumps at fixed times, as the best of many fixed ends.

use epifolio_solvers::control::Applies;
use epifolio_solvers::roots::evenly;
use rayon::prelude::*;

use super::kinks::switches_in_time;
use super::{Controller, Optimum};
use crate::Unsolved;

/// The evenly spaced ends that are tried first.
const FIRST_TRIES: usize = 7;
/// An end is found to the first share of its range, and to the second if J is still in doubt.
const FOUND: [f64; 2] = [1e-3, 1e-6];
const SETTLED: f64 = 1e-6;
/// The instant before a jump is earlier by this share.
const JUST_BEFORE: f64 = 1e-7;

type Solver<'a> = dyn Fn(f64) -> Result<Optimum, Unsolved> + Sync + 'a;

struct Tried {
    until: f64,
    /// Infinite if the problem with this end failed.
    cost: f64,
    found: Result<Optimum, Unsolved>,
}

/// Rising ends between which the best cost has no jump.
struct Stretch(Vec<Tried>);

impl Stretch {
    /// The place of its lowest cost, and those on either side. At an edge, a side is the place itself.
    fn bracket(&self) -> (usize, [usize; 2]) {
        let places = (0..self.0.len()).rev();
        let best = places.min_by(|&a, &b| self.0[a].cost.total_cmp(&self.0[b].cost)).unwrap_or(0);
        (best, [best.saturating_sub(1), (best + 1).min(self.0.len() - 1)])
    }

    fn lowest(&self) -> f64 {
        self.0[self.bracket().0].cost
    }

    fn widths(&self) -> [f64; 2] {
        let (best, sides) = self.bracket();
        sides.map(|k| (self.0[k].until - self.0[best].until).abs())
    }

    /// How much lower the cost may be between the ends that were tried.
    fn doubt(&self) -> f64 {
        let (best, sides) = self.bracket();
        let rises = sides.map(|k| self.0[k].cost - self.0[best].cost);
        let rise = rises.into_iter().filter(|rise| rise.is_finite()).fold(0.0, f64::max);
        // Beside an end that fails, the cost may go on falling as it does on the other side.
        rise * if rises.contains(&f64::INFINITY) { 3.0 } else { 0.5 }
    }

    /// Narrows the bracket by golden sections, and gives the errors of its lowest cost and of that end.
    fn refine(&mut self, range: f64, attempt: impl Fn(f64) -> Tried) -> (f64, f64) {
        loop {
            let ((best, sides), [before, after]) = (self.bracket(), self.widths());
            let Ok(optimum) = &self.0[best].found else { return (0.0, 0.0) };
            let (width, is_at_edge) = (before.max(after), sides.contains(&best));
            let meets_a_failure = sides.iter().any(|&k| self.0[k].found.is_err());
            if width <= FOUND[0] * range {
                // The cost rises from the edge, so the edge is the end.
                if is_at_edge && !meets_a_failure {
                    return (0.0, 0.0);
                }
                if meets_a_failure
                    || width <= FOUND[1] * range
                    || self.doubt() <= SETTLED * optimum.scale + optimum.error
                {
                    return (self.doubt(), width);
                }
            }
            let (place, step) = if before > after { (best, -before) } else { (best + 1, after) };
            self.0.insert(place, attempt(self.0[best].until + 0.382 * step));
        }
    }
}

impl Controller<'_> {
    /// The times at which a slightly later end can cost much more or less.
    fn seams(&self) -> Vec<f64> {
        let limits = self.posed.limits.iter().filter(|limit| limit.1 != Applies::OnAverage);
        let is_timed = switches_in_time(
            limits.map(|limit| &limit.0).chain([&self.posed.terminal]).chain(&self.posed.peak),
        );
        let pulses = self.posed.timetable.pulses.iter().map(|pulse| pulse.time);
        if is_timed { self.breaks.clone() } else { pulses.collect() }
    }

    /// The optimum with the best end, that end, and its error. `solve` fixes the end.
    pub(super) fn best_end(
        &self,
        earliest: f64,
        solve: &Solver<'_>,
    ) -> Result<(Optimum, f64, f64), Unsolved> {
        let latest = self.problem.until;
        let attempt = |until: f64| {
            let found = solve(until);
            let cost = found.as_ref().map_or(f64::INFINITY, |one| self.objective(one.objective));
            Tried { until, cost, found }
        };
        let seams: Vec<f64> =
            self.seams().into_iter().filter(|time| earliest < *time && *time <= latest).collect();
        let starts = [earliest].into_iter().chain(seams.iter().copied());
        let stops = seams.iter().map(|time| time * (1.0 - JUST_BEFORE)).chain([latest]);
        let scan = |(from, to): (f64, f64)| {
            let count = (FIRST_TRIES as f64 * (to - from) / (latest - earliest)).round() as usize;
            let ends = if to > from { evenly(from, to, count.max(3)) } else { vec![from] };
            Stretch(ends.into_par_iter().map(attempt).collect())
        };
        let mut stretches: Vec<Stretch> =
            starts.zip(stops).collect::<Vec<_>>().into_par_iter().map(scan).collect();
        stretches.sort_by(|a, b| a.lowest().total_cmp(&b.lowest()));
        let mut best = stretches.remove(0);
        let (mut doubt, mut width) = best.refine(latest - earliest, attempt);
        for mut other in stretches {
            if other.lowest() - 2.0 * other.doubt() < best.lowest() {
                let errors = other.refine(latest - earliest, attempt);
                if other.lowest() < best.lowest() {
                    (best, (doubt, width)) = (other, errors);
                }
            }
        }
        let Tried { until, found, .. } = best.0.swap_remove(best.bracket().0);
        let mut optimum = found?;
        optimum.error += doubt;
        optimum.warnings.retain(|warning| warning.id() != Some("j-known-only"));
        optimum.warnings.extend(self.doubts(optimum.error, optimum.scale, &[]));
        let error = if width > 0.0 { width.max(optimum.curve_error * until) } else { 0.0 };
        Ok((optimum, until, error))
    }
}
