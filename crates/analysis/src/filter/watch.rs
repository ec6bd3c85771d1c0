//! What a pass shows beside its likelihood: the filtered state, and its own errors.
//!
//! The descendants of different first particles are as good as independent, so the scatter among those
//! families gives standard errors from one pass (Chan and Lai 2013). Resampling keeps each family together.

use epifolio_models::Values;
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::{LANES, Lanes};
use rayon::prelude::*;

use super::Engine;
use super::weigher::Reader;
use crate::progress::Task;
use crate::sampling_error::quantile;

/// So many blocks of particles, evenly spread, show what a row is expected to hold.
const EXPECTING: usize = 64;

/// An output at one time.
#[derive(Clone, Copy)]
pub(super) struct Seen {
    pub(super) mean: f64,
    pub(super) sd: f64,
    pub(super) se: f64,
}

pub(super) struct Watch<'a> {
    engine: &'a Engine<'a>,
    values: &'a Values,
    task: &'a Task,
    families: Vec<u32>,
    spare: Vec<u32>,
    /// For each row so far, each output.
    pub(super) rows: Vec<Vec<Seen>>,
    /// For each row, how many particles of equal weight its weights are worth.
    pub(super) effective: Vec<f64>,
    /// For each column, what was expected of each row so far.
    pub(super) expected: Vec<Vec<[f64; 3]>>,
    /// The sum of the squares of the families' shares of the weight.
    pub(super) concentration: f64,
    /// How much of that resampling has caused, before the last row and with it. What it gives to one
    /// family it takes from another, which leaves the likelihood alone.
    reshuffled: [f64; 2],
}

/// Weighted sums of one output's distance `x` from a guess at its mean. With `a` a family's sum of
/// weights and `b` its sum of weighted `x`, they are of `b`, weighted `x²`, `b²` and `a·b`.
type Sums = [f64; 4];

impl<'a> Watch<'a> {
    pub(super) fn new(
        engine: &'a Engine<'a>,
        values: &'a Values,
        particles: usize,
        task: &'a Task,
    ) -> Self {
        let (families, spare) = ((0..particles as u32).collect(), Vec::new());
        let (rows, effective) = (Vec::new(), Vec::new());
        Self {
            engine,
            values,
            task,
            families,
            spare,
            rows,
            effective,
            expected: vec![Vec::new(); engine.data.series.len()],
            concentration: 0.0,
            reshuffled: [0.0; 2],
        }
    }

    /// The standard error of the log-likelihood so far.
    pub(super) fn se(&self) -> f64 {
        let scatter = (self.concentration - 1.0 / self.families.len() as f64).max(0.0);
        (scatter - self.reshuffled[0]).max(0.25 * scatter).sqrt()
    }

    /// `parts` are blocks of particles with their weights, which add up to `total`.
    pub(super) fn see(
        &mut self,
        time: f64,
        parts: &[(&[Lanes], &[f64])],
        total: f64,
        parents: &[u32],
    ) {
        let (size, each) = (self.engine.process.width(), parts[0].1.len());
        let width = parts[0].0.len() / (each / LANES);
        self.expect(&parts.iter().flat_map(|part| part.0.chunks(width)).collect::<Vec<_>>());
        let program = &self.engine.process.outputs;
        let (some, lane) = (parents[0] as usize, parents[0] as usize % LANES);
        let block = &parts[some / each].0[some % each / LANES * width..][..size];
        let guess =
            program.bind(self.values.parameters()).outputs_at(time, &Lanes::row(block, lane));
        // A part answers for the families that begin in it, which may run on into the next.
        let start_of = |part: usize| match self.families.get((part * each).wrapping_sub(1)) {
            Some(before) => self.families.partition_point(|family| family <= before),
            None => (part * each).min(self.families.len()),
        };
        let of_part = |part: usize| {
            let (mut reader, range) =
                (Reader::new(program, self.values), start_of(part)..start_of(part + 1));
            let (mut sums, mut open) =
                (vec![Sums::default(); guess.len()], vec![[0.0; 2]; guess.len()]);
            for first in (range.start / LANES * LANES..range.end).step_by(LANES) {
                let (particles, weights) = parts[first / each];
                let outputs = reader.read(time, &particles[first % each / LANES * width..][..size]);
                let own = range.start.max(first)..range.end.min(first + LANES);
                let (weights, mut ends) = (&weights[first % each..][..LANES], [0.0; LANES]);
                own.clone().for_each(|k| {
                    ends[k % LANES] = f64::from(self.families.get(k + 1) != Some(&self.families[k]))
                });
                for (k, output) in outputs.iter().enumerate() {
                    let (mut sum, [mut a, mut b]) = (sums[k], open[k]);
                    for lane in own.clone().map(|particle| particle % LANES) {
                        let (weight, is_end) = (weights[lane], ends[lane]);
                        let x = if weight > 0.0 { output[lane] - guess[k] } else { 0.0 };
                        (a, b) = (a + weight, b + weight * x);
                        let more = [weight * x, weight * x * x, is_end * b * b, is_end * a * b];
                        sum = std::array::from_fn(|j| sum[j] + more[j]);
                        (a, b) = (a * (1.0 - is_end), b * (1.0 - is_end));
                    }
                    (sums[k], open[k]) = (sum, [a, b]);
                }
            }
            sums
        };
        let sums: Vec<Vec<Sums>> = (0..parts.len()).into_par_iter().map(of_part).collect();
        self.descend(parts.iter().flat_map(|part| part.1).map(|weight| weight / total), parents);
        let seen = |(k, guess): (usize, &f64)| {
            let [x, xx, bb, ab] =
                std::array::from_fn(|j| sums.iter().map(|part| part[k][j]).sum::<f64>() / total);
            let variance = (bb - 2.0 * x * ab) / total + x * x * self.concentration;
            Seen { mean: guess + x, sd: (xx - x * x).abs().sqrt(), se: variance.abs().sqrt() }
        };
        self.rows.push(guess.iter().enumerate().map(seen).collect());
        self.task.advance(1);
    }

    /// Draws the next row for particles that have not been weighed by it.
    fn expect(&mut self, blocks: &[&[Lanes]]) {
        let (Engine { observation, data, predictions, .. }, row) = (self.engine, self.rows.len());
        let (mut reader, mut random) =
            (Reader::new(predictions, self.values), Random::new(row as u64));
        let mut drawn = vec![Vec::new(); self.expected.len()];
        for block in blocks.iter().step_by(blocks.len().div_ceil(EXPECTING)) {
            let outputs = reader.observed(self.engine, block, row);
            for (column, all) in drawn.iter_mut().enumerate() {
                let draw = |lane: usize| {
                    let (loss, mean, dispersion) =
                        observation.cell(data, (column, row), |k| outputs[k][lane], 0.0);
                    loss.draw(mean, dispersion, &mut random)
                };
                all.extend((0..LANES).map(draw).filter(|value| value.is_finite()));
            }
        }
        for (rows, mut all) in self.expected.iter_mut().zip(drawn) {
            all.sort_unstable_by(f64::total_cmp);
            let point = |share| if all.len() < 2 { f64::NAN } else { quantile(&all, share) };
            rows.push([0.025, 0.5, 0.975].map(point));
        }
    }

    /// Weighs the families, and hands them on to the next generation.
    fn descend(&mut self, shares: impl Iterator<Item = f64>, parents: &[u32]) {
        let (count, mut tally) = (parents.len(), vec![(0.0, 0.0); parents.len()]);
        let mut squares = 0.0;
        for (share, &family) in shares.zip(&self.families) {
            tally[family as usize].0 += share;
            squares += share * share;
        }
        self.spare.clear();
        self.spare.extend(parents.iter().map(|&parent| self.families[parent as usize]));
        std::mem::swap(&mut self.families, &mut self.spare);
        let one = 1.0 / count as f64;
        self.families.iter().for_each(|&family| tally[family as usize].1 += one);
        let moved: f64 = tally.iter().map(|(share, kept)| (kept - share).powi(2)).sum();
        self.concentration = tally.iter().map(|(share, _)| share * share).sum();
        self.reshuffled = [self.reshuffled[1], self.reshuffled[1] + moved];
        self.effective.push(1.0 / squares);
    }
}
