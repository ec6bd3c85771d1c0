//! Random points of a box, with a density in proportion to `exp(−loss)`.
//!
//! This is sequential Monte Carlo (Del Moral, Doucet and Jasra 2006). The points start from Student
//! distributions around the optima, along their profiles, and wherever trial points show that those are too
//! sparse (Raftery and Bao 2010). They are reweighted in as many stages as
//! keep half of them alive, and after each stage Metropolis steps along their own differences
//! (ter Braak 2006) part the copies. So the start decides the cost, and not the distribution.

use epifolio_solvers::descent::{Local, Low};
use epifolio_solvers::linear::{Matrix, dot};
use epifolio_solvers::random::Random;
use epifolio_solvers::roots::edge;
use rayon::prelude::*;

/// The degrees of freedom of the starting distributions.
const FREEDOM: f64 = 7.0;
const MOST_STAGES: usize = 40;
const MOST_SWEEPS: usize = 40;
/// The steps go on until the points are worth this share of as many independent ones.
const WORTH: f64 = 0.8;
/// How often a start may fall outside the box.
const MOST_TRIES: usize = 10_000;
/// The rounds of trial points, their size, and the lumps that each may add.
const MOST_ROUNDS: usize = 6;
const TRIAL_POINTS: usize = 2000;
const NEW_LUMPS: usize = 16;
/// A trial point with this many times the mean weight lies where the start is too sparse.
const HEAVY: f64 = 8.0;
/// So long as those hold less than this share of all the weight, no lump is added.
const NEGLIGIBLE: f64 = 0.01;

/// A Student distribution whose inverse scale is `factor` times its transpose.
struct Lump {
    centre: Vec<f64>,
    factor: Matrix,
    /// The logarithm of its density at the centre, times its share of the mixture.
    peak: f64,
}

impl Lump {
    /// `unit` is the change of the loss that changes −log L by 1.
    fn around(
        centre: &[f64],
        local: &Local,
        unit: f64,
        share: f64,
        bounds: &[(f64, f64)],
    ) -> Option<Self> {
        let (size, mut factor) = (bounds.len(), local.curvature.scaled(1.0 / unit));
        for i in 0..size {
            // The box limits a flat direction, and the slope one that is held.
            factor[(i, i)] = factor[(i, i)] * (1.0 + 1e-10)
                + (4.0 / (bounds[i].1 - bounds[i].0)).powi(2)
                + (0.5 * local.gradient[i] / unit).powi(2);
            for j in 0..=i {
                let rest = factor[(i, j)] - dot(&factor.row(i)[..j], &factor.row(j)[..j]);
                factor[(i, j)] = if j < i { rest / factor[(j, j)] } else { rest.sqrt() };
            }
        }
        let peak = libm::log(share) + (0..size).map(|i| libm::log(factor[(i, i)])).sum::<f64>();
        peak.is_finite().then(|| Self { centre: centre.to_vec(), factor, peak })
    }

    fn draw(&self, random: &mut Random) -> Vec<f64> {
        let size = self.centre.len();
        let stretch = (0.5 * FREEDOM / random.gamma(0.5 * FREEDOM)).sqrt();
        let mut step = vec![0.0; size];
        for i in (0..size).rev() {
            let known: f64 = (i + 1..size).map(|j| self.factor[(j, i)] * step[j]).sum();
            step[i] = (stretch * random.normal() - known) / self.factor[(i, i)];
        }
        self.centre.iter().zip(step).map(|(x, step)| x + step).collect()
    }

    fn log_density(&self, x: &[f64]) -> f64 {
        let size = x.len();
        let score = |j: usize| {
            (j..size).map(|i| self.factor[(i, j)] * (x[i] - self.centre[i])).sum::<f64>()
        };
        let squares: f64 = (0..size).map(|j| score(j).powi(2)).sum();
        self.peak - 0.5 * (FREEDOM + size as f64) * libm::log1p(squares / FREEDOM)
    }
}

#[derive(Clone)]
pub(crate) struct Point {
    pub(crate) at: Vec<f64>,
    pub(crate) loss: f64,
    /// The logarithm of the starting density.
    start: f64,
}

impl Point {
    fn log_density(&self, stage: f64) -> f64 {
        (1.0 - stage) * self.start - stage * self.loss
    }
}

/// −log L at each point, infinite where it is undefined.
pub(crate) type Losses<'a> = dyn Fn(&[Vec<f64>]) -> Vec<f64> + 'a;

pub(crate) struct Cloud {
    lumps: Vec<Lump>,
    shares: Vec<f64>,
    unit: f64,
    bounds: Vec<(f64, f64)>,
    random: Random,
}

impl Cloud {
    /// Half of the points start around `best`, and the rest around `others`.
    pub(crate) fn new(
        best: &Low,
        others: &[Low],
        unit: f64,
        bounds: Vec<(f64, f64)>,
        seed: u64,
    ) -> Self {
        let weight = |low: &Low| libm::exp(0.5 * (best.value() - low.value()) / unit);
        let total: f64 = others.iter().map(weight).sum();
        let all = others.iter().map(|low| (low, weight(low) / total)).chain([(best, 1.0)]);
        let (lumps, shares) = all
            .filter_map(|(low, share)| {
                Some((Lump::around(&low.at, &low.local, unit, share, &bounds)?, share))
            })
            .unzip();
        Self { lumps, shares, unit, bounds, random: Random::stream(seed, u64::MAX) }
    }

    fn is_inside(&self, x: &[f64]) -> bool {
        x.iter().zip(&self.bounds).all(|(x, bound)| (bound.0..=bound.1).contains(x))
    }

    /// Points of the starting distribution.
    pub(crate) fn starts(&mut self, count: usize) -> Option<Vec<Vec<f64>>> {
        let total = self.shares.iter().sum();
        let mut start = || {
            for _ in 0..MOST_TRIES {
                let lump = self.lumps.get(self.random.weighted(&self.shares, total))?;
                let x = lump.draw(&mut self.random);
                if self.is_inside(&x) {
                    return Some(x);
                }
            }
            None
        };
        (0..count).map(|_| start()).collect()
    }

    fn weigh(&self, places: Vec<Vec<f64>>, losses: &Losses<'_>) -> Vec<Point> {
        let point = |(loss, at): (f64, Vec<f64>)| {
            let parts: Vec<f64> = self.lumps.iter().map(|lump| lump.log_density(&at)).collect();
            let most = parts.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let sum: f64 = parts.iter().map(|part| libm::exp(part - most)).sum();
            Point { at, loss, start: most + libm::log(sum) }
        };
        if places.is_empty() {
            Vec::new()
        } else {
            losses(&places).into_par_iter().zip(places).map(point).collect()
        }
    }

    /// Adds lumps where the start falls short of the goal. No later step makes up for a long, low ridge
    /// on which hardly a point has started. `local` gives the curvature at a point.
    pub(crate) fn cover(
        &mut self,
        losses: &Losses<'_>,
        local: &dyn Fn(&[f64]) -> Option<Local>,
    ) -> Option<()> {
        for _ in 0..MOST_ROUNDS {
            let starts = self.starts(TRIAL_POINTS)?;
            let mut points = self.weigh(starts, losses);
            points.retain(|point| point.loss.is_finite());
            let mut weights = weights(&points, 1.0);
            let total: f64 = weights.iter().sum();
            let least = HEAVY * total / points.len() as f64;
            weights.iter_mut().for_each(|weight| *weight *= f64::from(*weight > least));
            let lacking = weights.iter().sum::<f64>() / total;
            if lacking.is_nan() || lacking < NEGLIGIBLE {
                break;
            }
            let share = lacking * self.shares.iter().sum::<f64>() / NEW_LUMPS as f64;
            for Point { at, .. } in self.resample(&points, &weights, NEW_LUMPS) {
                // The slope off a ridge says nothing of its length.
                let level =
                    local(&at).map(|local| Local { gradient: vec![0.0; at.len()], ..local });
                if let Some(lump) = level
                    .and_then(|local| Lump::around(&at, &local, self.unit, share, &self.bounds))
                {
                    self.lumps.push(lump);
                    self.shares.push(share);
                }
            }
        }
        Some(())
    }

    /// `count` points, and about how many independent ones they are worth.
    pub(crate) fn sample(mut self, count: usize, losses: &Losses<'_>) -> Option<(Vec<Point>, f64)> {
        let starts = self.starts(count)?;
        let mut points = self.weigh(starts, losses);
        points.retain(|point| point.loss.is_finite());
        let (mut stage, mut effective, mut reach) = (0.0, points.len() as f64, 1.0);
        for _ in 0..if points.len() < 10 { 0 } else { MOST_STAGES } {
            let is_gentle = |next: f64| surviving(&weights(&points, next - stage)) >= 0.5;
            let next = if is_gentle(1.0) { 1.0 } else { edge(is_gentle, (stage, 1.0), 50).0 };
            let weights = weights(&points, next - stage);
            effective *= surviving(&weights);
            (points, stage) = (self.resample(&points, &weights, count), next);
            let (before, excess) = (points.clone(), count as f64 / effective - 1.0);
            for _ in 0..MOST_SWEEPS {
                if effective >= WORTH * count as f64 {
                    break;
                }
                let accepted = self.sweep(&mut points, (stage, reach), losses);
                reach = (reach * libm::exp(2.0 * (accepted - 0.3))).min(1.5);
                effective = count as f64 / (1.0 + excess * memory(&before, &points).powi(2));
            }
            if stage == 1.0 {
                return Some((points, effective));
            }
        }
        None
    }

    /// Systematic resampling.
    fn resample(&mut self, points: &[Point], weights: &[f64], count: usize) -> Vec<Point> {
        let (spacing, offset) =
            (weights.iter().sum::<f64>() / count as f64, self.random.between(0.0, 1.0));
        let (mut k, mut passed) = (0, weights[0]);
        let pick = |place: usize| {
            while passed < (place as f64 + offset) * spacing && k + 1 < points.len() {
                k += 1;
                passed += weights[k];
            }
            points[k].clone()
        };
        (0..count).map(pick).collect()
    }

    /// One step for each point. It gives the share that were accepted.
    fn sweep(
        &mut self,
        points: &mut [Point],
        (stage, reach): (f64, f64),
        losses: &Losses<'_>,
    ) -> f64 {
        let usual = reach * 2.38 / (2.0 * self.bounds.len() as f64).sqrt();
        let (mut movers, mut places) = (Vec::new(), Vec::new());
        for (k, point) in points.iter().enumerate() {
            let [a, b] = [(); 2].map(|()| &points[self.random.index(points.len())].at);
            // A whole difference can lead from one valley to another.
            let share = if self.random.index(10) == 0 {
                1.0
            } else {
                usual * self.random.log_between(0.5, 2.0)
            };
            let x: Vec<f64> = (0..a.len()).map(|i| point.at[i] + share * (a[i] - b[i])).collect();
            if self.is_inside(&x) {
                movers.push(k);
                places.push(x);
            }
        }
        let mut accepted = 0.0;
        for (k, trial) in movers.into_iter().zip(self.weigh(places, losses)) {
            if points[k].log_density(stage) - trial.log_density(stage) < self.random.exponential() {
                (points[k], accepted) = (trial, accepted + 1.0);
            }
        }
        accepted / points.len() as f64
    }
}

/// The weights that take the points this much further towards their goal.
fn weights(points: &[Point], further: f64) -> Vec<f64> {
    let gain = |point: &Point| -further * (point.loss + point.start);
    let most = points.iter().map(gain).fold(f64::NEG_INFINITY, f64::max);
    points.iter().map(|point| libm::exp(gain(point) - most)).collect()
}

/// Kish's effective share.
fn surviving(weights: &[f64]) -> f64 {
    weights.iter().sum::<f64>().powi(2) / dot(weights, weights) / weights.len() as f64
}

/// The largest correlation of a variable with what it was before.
fn memory(before: &[Point], after: &[Point]) -> f64 {
    let correlation = |i: usize| {
        let [a, b] = [before, after].map(|points| {
            let mean = points.iter().map(|point| point.at[i]).sum::<f64>() / points.len() as f64;
            points.iter().map(|point| point.at[i] - mean).collect::<Vec<_>>()
        });
        (dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()).min(1.0)
    };
    (0..before[0].at.len()).map(correlation).fold(0.0, f64::max)
}
