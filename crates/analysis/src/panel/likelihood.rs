//! The multi-state likelihood (Kalbfleisch and Lawless 1985), with its exact gradient.
//!
//! No entry into an exactly timed state goes unseen, so between visits the chain runs without those
//! moves. Probabilities come from uniformisation, which needs no distinct rates.

use epifolio_models::internal::Machine;
use epifolio_solvers::descent::{Local, Objective};
use epifolio_solvers::linear::{Matrix, add_scaled};
use epifolio_tape::lanes::vectorised;
use rayon::prelude::*;

use super::MultiState;
use super::hidden::Passes;
use super::histories::{Histories, Leg};
use super::remote::REMOTE;
use super::rows::{add_product, add_rows, width_for, with_width};
use crate::estimate::Axis;
use crate::stages::transition_row;

/// Above this many expected jumps, squaring a matrix is quicker than the series.
const LONGEST_SERIES: f64 = 300.0;

/// Minus the log likelihood, as a function of the scaled parameters.
#[derive(Clone, Copy)]
pub(super) struct Likelihood<'a> {
    pub(super) model: &'a MultiState,
    pub(super) data: &'a Histories,
    pub(super) parameters: &'a [f64],
    pub(super) axes: &'a [Axis],
    /// Whether each move is taken to have happened at the visit, by the shortest way. That is
    /// cheap and nearly concave, so it gives a start from any values.
    pub(super) is_crude: bool,
}

impl Likelihood<'_> {
    fn machine(&self, x: &[f64]) -> Machine<'_> {
        let mut machine = self.model.rates.bind(self.parameters);
        let inputs = machine.inputs().iter_mut().skip(self.model.given());
        inputs.zip(x).zip(self.axes).for_each(|((input, &x), axis)| *input = axis.value(x));
        machine
    }

    /// A row for each move and mistake: its rate or chance, and then its derivatives. `None` if
    /// one is invalid.
    fn rates(
        &self,
        machine: &mut Machine<'_>,
        x: &[f64],
        group: usize,
        width: usize,
    ) -> Option<Matrix> {
        let count = self.model.quantities();
        machine.inputs()[..self.model.given()].copy_from_slice(&self.data.groups[group]);
        let mut outputs = vec![0.0; count * width.min(1 + x.len())];
        self.model.run(machine, &mut outputs);
        let rates = Matrix::from_fn(count, width, |m, j| {
            let speed = || j.checked_sub(1).map_or(1.0, |j| self.axes[j].speed(x[j]));
            outputs.get(j * count + m).map_or(0.0, |output| output * speed())
        });
        (rates.is_finite() && self.model.is_possible(&outputs[..count])).then_some(rates)
    }

    /// Whether a rate or a chance is impossible at `x`, for any of the covariates.
    pub(super) fn is_impossible(&self, x: &[f64]) -> bool {
        let (mut machine, mut rates) = (self.machine(x), vec![0.0; self.model.quantities()]);
        self.data.groups.iter().any(|group| {
            machine.inputs()[..group.len()].copy_from_slice(group);
            machine.run(&mut rates);
            !self.model.is_possible(&rates)
        })
    }

    /// Each leg of a batch: its chance or density, then its derivatives.
    fn batch(&self, rates: &Matrix, batch: &[usize], width: usize) -> Vec<f64> {
        let legs = batch.iter().map(|&leg| &self.data.legs[leg]);
        let (n, moves, exact, from) =
            (self.model.size, &self.model.moves, &self.model.exact, self.data.legs[batch[0]].from);
        let ending =
            |at: &[f64], to: usize, sum: &mut [f64]| match exact[to] && to != from {
                true => moves.iter().enumerate().filter(|(_, ends)| ends.1 == to).for_each(
                    |(m, ends)| add_product(sum, 1.0, &at[ends.0 * width..][..width], rates.row(m)),
                ),
                false => sum.copy_from_slice(&at[to * width..][..width]),
            };
        let leaving = |state: usize| {
            moves
                .iter()
                .enumerate()
                .filter(|(_, ends)| ends.0 == state)
                .map(|(m, _)| rates[(m, 0)])
                .sum::<f64>()
        };
        let pace = (0..n).map(leaving).fold(1e-300, f64::max);
        let longest = legs
            .clone()
            .map(|leg| pace * leg.duration)
            .filter(|jumps| *jumps <= LONGEST_SERIES)
            .fold(0.0, f64::max);
        let terms = |jumps: f64| n + 8 + (jumps + 9.0 * jumps.sqrt()) as usize;

        // For each last state, its chance after each number of jumps.
        let (mut tables, mut at) = (vec![Vec::new(); n], vec![0.0; n * width]);
        let length = terms(longest) * width;
        legs.clone().for_each(|leg| tables[leg.to].resize(length, 0.0));
        at[from * width] = 1.0;
        let mut before = at.clone();
        for jump in 0..terms(longest) {
            tables
                .iter_mut()
                .enumerate()
                .filter(|(_, table)| !table.is_empty())
                .for_each(|(to, table)| ending(&at, to, &mut table[jump * width..][..width]));
            before.copy_from_slice(&at);
            for (m, &(a, b)) in moves.iter().enumerate() {
                add_product(
                    &mut at[a * width..][..width],
                    -1.0 / pace,
                    &before[a * width..][..width],
                    rates.row(m),
                );
                add_product(
                    &mut at[b * width..][..width],
                    f64::from(!exact[b]) / pace,
                    &before[a * width..][..width],
                    rates.row(m),
                );
            }
        }
        let generator = |j: usize| self.model.generator(rates, j);
        let mut by_squaring = |leg: &Leg, result: &mut [f64]| {
            for j in 0..width {
                let change = (j > 0).then(|| generator(j));
                let (value, slope) =
                    transition_row(&generator(0), change.as_ref(), from, leg.duration);
                (0..n).for_each(|state| {
                    at[state * width + j] = if j == 0 { value[state] } else { slope[state] }
                });
            }
            ending(&at, leg.to, result);
        };
        let mut results = vec![0.0; batch.len() * width];
        // Neighbouring legs often differ only in their last state, and share their Poisson weights.
        let (mut weights, mut weighed) = (vec![0.0; terms(longest)], f64::NAN);
        with_width(
            width,
            #[inline(always)]
            |width| {
                for (leg, result) in legs.clone().zip(results.chunks_exact_mut(width)) {
                    let jumps = pace * leg.duration;
                    if jumps > LONGEST_SERIES {
                        by_squaring(leg, result);
                        continue;
                    }
                    let weights = &mut weights[..terms(jumps)];
                    if jumps != weighed {
                        let mut poisson = libm::exp(-jumps);
                        for (weight, next) in weights.iter_mut().zip(1..) {
                            (*weight, poisson) = (poisson, poisson * (jumps / f64::from(next)));
                        }
                        weighed = jumps;
                    }
                    add_rows(result, weights, &tables[leg.to]);
                }
            },
        );
        results
    }

    /// With the first `count` derivatives: none or all.
    fn evaluate(&self, x: &[f64], count: usize) -> Option<Local> {
        let width = width_for(count);
        let mut total = Local {
            value: 0.0,
            gradient: vec![0.0; count],
            curvature: Matrix::zeros(count, count),
        };
        if self.is_crude {
            return self.add_crude(x, width, &mut total).map(|()| total);
        }
        let data = self.data;
        let of_batch = |machine: &mut Machine<'_>, batch: &Vec<usize>| {
            Some(self.batch(
                &self.rates(machine, x, data.legs[batch[0]].group, width)?,
                batch,
                width,
            ))
        };
        let batches: Vec<Vec<f64>> = data
            .batches
            .par_iter()
            .with_min_len(64)
            .map_init(|| self.machine(x), of_batch)
            .collect::<Option<_>>()?;
        let mut legs: Vec<&[f64]> = vec![&[]; data.legs.len()];
        for (batch, results) in data.batches.iter().zip(&batches) {
            batch.iter().zip(results.chunks_exact(width)).for_each(|(&leg, row)| legs[leg] = row);
        }
        let mut machine = self.machine(x);
        for (leg, &weight) in data.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            if legs[leg][0] < REMOTE {
                let rates = self.rates(&mut machine, x, data.legs[leg].group, width)?;
                let (chance, scale) = self.model.remote_leg(&rates, &data.legs[leg], width);
                add_logarithm(&mut total, weight, weight, &chance);
                total.value -= weight * scale;
            } else {
                add_logarithm(&mut total, weight, weight, legs[leg]);
            }
        }
        let chances = |&(group, recorded): &(usize, u64)| {
            Some(self.model.record_chances(&self.rates(&mut machine, x, group, width)?, recorded))
        };
        let records: Vec<Matrix> = data.records.iter().map(chances).collect::<Option<_>>()?;
        let mut passes = Passes::new(self.model.size, width);
        for chain in &data.chains {
            let (chance, scale) = passes.chance(chain, &legs, &records);
            add_logarithm(&mut total, 1.0, 1.0, chance);
            total.value += scale;
        }
        Some(total).filter(|total| total.value.is_finite())
    }

    /// The Poisson likelihood of the counts of moves against the time at risk.
    fn add_crude(&self, x: &[f64], width: usize, total: &mut Local) -> Option<()> {
        let (mut machine, moves) = (self.machine(x), &self.model.moves);
        for batch in &self.data.batches {
            let rates = self.rates(&mut machine, x, self.data.legs[batch[0]].group, width)?;
            let (mut counts, mut exposures) = (vec![0.0; moves.len()], vec![0.0; self.model.size]);
            for (leg, weight) in
                batch.iter().map(|&leg| (self.data.legs[leg], self.data.crude_weights[leg]))
            {
                let way = &self.model.ways[leg.from * self.model.size + leg.to];
                way.iter().for_each(|&m| counts[m] += weight);
                let states =
                    way.iter().map(|&m| moves[m].0).chain(way.is_empty().then_some(leg.from));
                states.for_each(|state| {
                    exposures[state] += weight * leg.duration / way.len().max(1) as f64
                });
                // A trace of every move keeps those that were never seen from a rate of 0.
                (0..moves.len())
                    .filter(|&m| moves[m].0 == leg.from)
                    .for_each(|m| counts[m] += 0.002 * weight);
            }
            for m in (0..moves.len()).filter(|&m| rates[(m, 0)] > 0.0) {
                let exposure = exposures[moves[m].0];
                add_logarithm(total, counts[m], exposure * rates[(m, 0)], rates.row(m));
                total.value += exposure * rates[(m, 0)];
                add_scaled(&mut total.gradient, exposure, &rates.row(m)[1..]);
            }
        }
        total.value.is_finite().then_some(())
    }
}

/// Adds `weight` times minus the logarithm of a quantity, given with its derivatives, and
/// `information` times the square of its score to the curvature.
fn add_logarithm(total: &mut Local, weight: f64, information: f64, quantity: &[f64]) {
    total.value -= weight * libm::log(quantity[0]);
    let (value, slopes) = (quantity[0], &quantity[1..=total.gradient.len()]);
    if slopes.is_empty() {
        return;
    }
    vectorised(
        #[inline(always)]
        || {
            add_rows(&mut total.gradient, &[-weight / value], slopes);
            for (i, slope) in slopes.iter().enumerate() {
                add_rows(
                    total.curvature.row_mut(i),
                    &[information * (slope / value) / value],
                    slopes,
                );
            }
        },
    );
}

impl Objective for Likelihood<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.evaluate(x, 0).map_or(f64::INFINITY, |local| local.value)
    }

    fn local(&self, x: &[f64]) -> Option<Local> {
        self.evaluate(x, x.len()).filter(|local| local.curvature.is_finite())
    }
}
