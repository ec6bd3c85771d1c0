//! The filter's likelihood as a noisy function of some variables, and how many particles it needs.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use epifolio_models::Values;
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::LANES;
use epifolio_words::message;
use rayon::prelude::*;

use super::Engine;
use crate::Unsolved;
use crate::sampling::ellipsoid::log_sum;
use crate::sampling_error::mean_and_sd;

/// The numbers of particles among which one is chosen.
const FEWEST: usize = 2 * LANES;
const MOST: usize = 1 << 15;
/// The passes from which their scatter is told.
const REPEATS: usize = 48;

/// How far a pass came, and its log-likelihood up to there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score {
    /// The rows from that at which the particles collapsed.
    pub(crate) missed: usize,
    pub(crate) log: f64,
    pub(crate) has_leapt: bool,
}

impl Score {
    /// The model could not be run.
    pub(crate) const FAILED: Self = Self { missed: usize::MAX, log: 0.0, has_leapt: false };

    pub(crate) fn value(&self) -> f64 {
        if self.missed == 0 { self.log } else { f64::NEG_INFINITY }
    }

    /// The best comes first.
    pub(super) fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.missed.cmp(&other.missed).then(other.log.total_cmp(&self.log))
    }

    pub(super) fn better(self, other: Self) -> Self {
        std::cmp::min_by(self, other, Self::order)
    }
}

/// The logarithm of the mean likelihood, which has none of the bias of the mean logarithm, and its standard error.
pub(super) fn averaged(scores: &[Score]) -> (f64, f64) {
    let count = scores.len() as f64;
    let log = log_sum(scores.iter().map(Score::value)) - libm::log(count);
    let ratios: Vec<f64> = scores.iter().map(|score| libm::exp(score.value() - log)).collect();
    (log, mean_and_sd(&ratios)[1] / count.sqrt())
}

/// The model's values at a point, and what is added to the log-likelihood there.
type Meaning<'a> = dyn Fn(&[f64]) -> Result<(Values, f64), Unsolved> + Sync + 'a;

pub(crate) struct Noisy<'a> {
    engine: &'a Engine<'a>,
    meaning: &'a Meaning<'a>,
    /// The bounds of every variable.
    pub(super) bounds: (f64, f64),
    passes: AtomicUsize,
    has_leapt: AtomicBool,
}

impl<'a> Noisy<'a> {
    pub(crate) fn new(
        engine: &'a Engine<'a>,
        meaning: &'a Meaning<'a>,
        bounds: (f64, f64),
    ) -> Self {
        Self {
            engine,
            meaning,
            bounds,
            passes: AtomicUsize::new(0),
            has_leapt: AtomicBool::new(false),
        }
    }

    pub(crate) fn passes(&self) -> usize {
        self.passes.load(Ordering::Relaxed)
    }

    /// Whether a particle has leapt since this was last asked.
    pub(crate) fn has_leapt_lately(&self) -> bool {
        self.has_leapt.swap(false, Ordering::Relaxed)
    }

    fn attempt(&self, at: &[f64], particles: usize, seed: u64) -> Result<Score, Unsolved> {
        let (values, added) = (self.meaning)(at)?;
        let score = self.engine.pass(&values, (particles, seed), None)?;
        self.passes.fetch_add(1, Ordering::Relaxed);
        self.has_leapt.fetch_or(score.has_leapt, Ordering::Relaxed);
        Ok(if added.is_finite() {
            Score { log: score.log + added, ..score }
        } else {
            Score::FAILED
        })
    }

    pub(crate) fn score(&self, at: &[f64], particles: usize, seed: u64) -> Score {
        self.attempt(at, particles, seed).unwrap_or(Score::FAILED)
    }

    pub(super) fn scores(
        &self,
        points: &[Vec<f64>],
        particles: usize,
        random: &mut Random,
    ) -> Vec<Score> {
        let seeds: Vec<u64> = points.iter().map(|_| random.seed()).collect();
        points.par_iter().zip(seeds).map(|(at, seed)| self.score(at, particles, seed)).collect()
    }

    pub(super) fn repeated(
        &self,
        at: &[f64],
        (count, particles): (usize, usize),
        random: &mut Random,
    ) -> Vec<Score> {
        self.scores(&vec![at.to_vec(); count], particles, random)
    }

    /// Why there is no likelihood at a point.
    pub(crate) fn explain(&self, at: &[f64]) -> Unsolved {
        let particles = self.within_limits(MOST);
        let cause = match self.attempt(at, particles, 0) {
            Ok(score) if (1..usize::MAX).contains(&score.missed) => {
                self.engine.collapse(score, particles)
            }
            Ok(_) => Unsolved::new(message!("particles-rarely-pass"), "ask for more `particles`"),
            Err(failure) => failure,
        };
        cause.reworded(|why| message!("priors-give-no-likelihood", why))
    }

    /// The number of particles that was set, or else the nearest to this that can be chosen.
    pub(crate) fn within_limits(&self, particles: usize) -> usize {
        self.engine
            .settings
            .particles
            .unwrap_or(particles.clamp(FEWEST, MOST))
            .next_multiple_of(LANES)
    }

    /// The standard deviation of the log-likelihood at these points. A collapse counts as a very low one.
    pub(super) fn scatter(
        &self,
        points: &[Vec<f64>],
        (passes, particles): (usize, usize),
        random: &mut Random,
    ) -> f64 {
        let variance = |at: &Vec<f64>| {
            let scores = self.repeated(at, ((passes / points.len()).max(4), particles), random);
            let best = scores.iter().map(Score::value).fold(f64::NEG_INFINITY, f64::max);
            let logs: Vec<f64> = scores
                .iter()
                .map(|one| if one.missed == 0 { one.log } else { best - 5.0 })
                .collect();
            if best.is_finite() { mean_and_sd(&logs)[1].powi(2) } else { 25.0 }
        };
        (points.iter().map(variance).sum::<f64>() / points.len() as f64).sqrt()
    }

    /// The number of particles that gives a scatter of about `aim` at these points, and the scatter that it gives.
    pub(crate) fn particles_for(
        &self,
        points: &[Vec<f64>],
        (mut particles, aim): (usize, f64),
        random: &mut Random,
    ) -> (usize, f64) {
        let mut scatter = self.scatter(points, (REPEATS, particles), random);
        for _ in 0..5 {
            let wanted = self.within_limits(
                (particles as f64 * (scatter / aim).powi(2).clamp(0.25, 6.0)) as usize,
            );
            if wanted == particles || (0.7 * aim..1.1 * aim).contains(&scatter) {
                break;
            }
            (particles, scatter) = (wanted, self.scatter(points, (REPEATS, wanted), random));
        }
        (particles, scatter)
    }
}
