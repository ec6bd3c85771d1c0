//! One pass of the particles through the data.
//!
//! Particles lie in blocks of lanes: the state, and after it each observed output as it was at the time
//! before. Parts of a size that depends only on their number have their own random streams.

use epifolio_models::internal::Program;
use epifolio_models::{Expr, Values};
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::{LANES, Lanes};
use epifolio_words::message;
use rayon::prelude::*;

use super::watch::Watch;
use super::weigher::Weigher;
use super::{Score, Settings, require_densities};
use crate::Unsolved;
use crate::error::short;
use crate::observation::{Data, ObservationModel};
use crate::stochastic::{JumpProcess, Memory, Mover};

/// A part has at least this many blocks, and there are at most this many parts.
const LEAST_BLOCKS: usize = 16;
const MOST_PARTS: usize = 64;

/// A model compiled for filtering some data.
pub(crate) struct Engine<'a> {
    pub(super) observation: &'a ObservationModel,
    pub(super) data: &'a Data,
    pub(crate) process: JumpProcess,
    pub(crate) settings: Settings,
    /// The observation model's outputs.
    pub(super) predictions: Program,
}

struct Part<'a> {
    mover: Mover<'a>,
    weigher: Weigher<'a>,
    particles: Vec<Lanes>,
    /// One for each particle, if the model has events.
    memories: Vec<Memory<'a>>,
    /// Their logarithms until a row's greatest is known.
    weights: Vec<f64>,
}

/// The particles after a row, and which of them each particle of the next row continues.
struct Generation<'a> {
    memories: Vec<Memory<'a>>,
    parts: Vec<Vec<Lanes>>,
    parents: Vec<u32>,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(
        observation: &'a ObservationModel,
        data: &'a Data,
        settings: Settings,
    ) -> Result<Self, Unsolved> {
        settings.check(&observation.model)?;
        require_densities(observation, data)?;
        let process = JumpProcess::new(&observation.model)?;
        let exprs: Vec<Expr> = observation.outputs.iter().map(|one| one.expr.clone()).collect();
        Ok(Self { predictions: process.compile(&exprs), observation, data, process, settings })
    }

    /// Why a pass ended early.
    pub(super) fn collapse(&self, score: Score, particles: usize) -> Unsolved {
        let time = short(self.data.times[self.data.times.len() - score.missed]);
        Unsolved::new(
            message!("particles-collapse", particles, time),
            "check that row; or ask for more `particles`, other values, or a loss that allows more noise",
        )
    }

    /// `particles` is a multiple of the lanes. Only a pass that is watched uses more than one core.
    pub(super) fn pass(
        &self,
        values: &Values,
        (particles, seed): (usize, u64),
        mut watch: Option<&mut Watch<'_>>,
    ) -> Result<Score, Unsolved> {
        let (times, size) = (&self.data.times, self.process.width());
        let (span, width) = (
            (self.observation.start, times[times.len() - 1]),
            size + self.observation.outputs.len(),
        );
        let (stops, blocks) = (self.process.stops(values, span)?, particles / LANES);
        // A power of two, so that finding a particle's part takes no division.
        let each =
            if watch.is_some() { blocks.div_ceil(MOST_PARTS).max(LEAST_BLOCKS) } else { blocks }
                .next_power_of_two();
        let part = |first: usize| {
            let (count, random) =
                (each.min(blocks - first), Random::stream(seed, 1 + first as u64));
            let mut mover =
                Mover::new((&self.process, self.settings.method), values, (span, &stops), random)?;
            let mut memories = Vec::new();
            let (mut weigher, mut particles) =
                (Weigher::new(self, values), vec![Lanes::ZERO; count * width]);
            for block in particles.chunks_mut(width) {
                mover.begin(&mut block[..size], &mut memories)?;
                weigher.remember(block, span.0);
            }
            Ok(Part { mover, weigher, particles, memories, weights: vec![0.0; count * LANES] })
        };
        let mut parts =
            (0..blocks).step_by(each).map(part).collect::<Result<Vec<_>, Unsolved>>()?;
        let mut before = Generation {
            memories: parts.iter_mut().flat_map(|part| part.memories.drain(..)).collect(),
            parts: parts.iter().map(|part| part.particles.clone()).collect(),
            parents: (0..particles as u32).collect(),
        };
        let (mut random, mut log, mut now) = (Random::stream(seed, 0), 0.0, span.0);
        for (row, &time) in times.iter().enumerate() {
            let tops = on_each(&mut parts, |(k, part)| {
                let blocks = part.particles.chunks_mut(width).zip(part.weights.chunks_mut(LANES));
                for ((block, weights), parents) in
                    blocks.zip(before.parents[k * each * LANES..].chunks(LANES))
                {
                    before.gather(parents, each, block);
                    let first = part.memories.len();
                    if !before.memories.is_empty() {
                        part.memories
                            .extend(parents.iter().map(|&k| before.memories[k as usize].clone()));
                    }
                    if time > now {
                        part.weigher.remember(block, now);
                        part.mover.advance(
                            (&mut block[..size], &mut part.memories[first..]),
                            (now, time),
                        )?;
                    }
                    part.weigher.weigh(block, row, weights);
                }
                Ok(part.weights.iter().copied().fold(f64::NEG_INFINITY, f64::max))
            });
            let tops = tops.into_iter().collect::<Result<Vec<f64>, Unsolved>>()?;
            let top = tops.into_iter().fold(f64::NEG_INFINITY, f64::max);
            if top == f64::NEG_INFINITY {
                return Ok(Score { missed: times.len() - row, log, has_leapt: false });
            }
            let total: f64 =
                on_each(&mut parts, |(_, part)| part.weigher.unlog(&mut part.weights, top))
                    .iter()
                    .sum();
            log += top + libm::log(total / particles as f64);
            let weights = parts.iter().flat_map(|part| &part.weights);
            resample(weights, total, random.between(0.0, 1.0), &mut before.parents);
            if let Some(watch) = &mut watch {
                let all: Vec<_> =
                    parts.iter().map(|part| (&part.particles[..], &part.weights[..])).collect();
                watch.see(time, &all, total, &before.parents);
            }
            parts
                .iter_mut()
                .zip(&mut before.parts)
                .for_each(|(part, old)| std::mem::swap(&mut part.particles, old));
            before.memories = parts.iter_mut().flat_map(|part| part.memories.drain(..)).collect();
            now = time;
        }
        Ok(Score { missed: 0, log, has_leapt: parts.iter().any(|part| part.mover.has_leapt()) })
    }
}

fn on_each<'a, T: Send>(
    parts: &mut [Part<'a>],
    work: impl Fn((usize, &mut Part<'a>)) -> T + Sync + Send,
) -> Vec<T> {
    match parts {
        [only] => vec![work((0, only))],
        _ => parts.par_iter_mut().enumerate().with_max_len(1).map(work).collect(),
    }
}

impl Generation<'_> {
    /// Fills a block with copies of its parents. A part has `each` blocks.
    fn gather(&self, parents: &[u32], each: usize, block: &mut [Lanes]) {
        let width = block.len();
        for (lane, &parent) in parents.iter().enumerate() {
            let (from, seat) = (parent as usize / LANES, parent as usize % LANES);
            let source =
                &self.parts[from >> each.trailing_zeros()][(from & (each - 1)) * width..][..width];
            block.iter_mut().zip(source).for_each(|(to, from)| to[lane % LANES] = from[seat]);
        }
    }
}

/// Systematic resampling: the parents are where evenly spaced marks fall among the weights, and so are in order.
fn resample<'a>(
    weights: impl Iterator<Item = &'a f64>,
    total: f64,
    offset: f64,
    parents: &mut [u32],
) {
    let (scale, mut passed, mut last) = (parents.len() as f64 / total, offset, 0);
    // Each particle claims the first mark that is still free. One without children loses it to the next.
    parents.fill(0);
    for (particle, &weight) in (0..).zip(weights) {
        if let Some(first) = parents.get_mut(passed as usize) {
            last = if weight > 0.0 { particle } else { last };
            *first = last;
        }
        passed += scale * weight;
    }
    let mut latest = 0;
    for parent in parents {
        latest = latest.max(*parent);
        *parent = latest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_particle_gets_its_share_of_children_to_within_one() {
        let mut random = Random::new(1);
        for _ in 0..200 {
            let weights: Vec<f64> =
                (0..40).map(|_| (random.exponential() - 0.8).max(0.0).powi(2)).collect();
            let (total, mut parents) = (weights.iter().sum::<f64>(), vec![0; 40]);
            resample(weights.iter(), total, random.between(0.0, 1.0), &mut parents);
            for (particle, weight) in (0..).zip(&weights) {
                let children = parents.iter().filter(|parent| **parent == particle).count();
                assert!((children as f64 - 40.0 * weight / total).abs() < 1.0);
            }
        }
    }
}
