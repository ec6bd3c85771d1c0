//! Values of the unknowns, drawn in proportion to their likelihood.

use epifolio_models::Expr;
use epifolio_solvers::descent::{Low, Objective};
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::LANES;
use rayon::prelude::*;

use super::search::Search;
use super::{Fit, Solved};
use crate::estimate::{Cloud, Losses, Profiler, RISE_95, Side, Terrain, precision};

/// Runs side by side serve if they give −log L to within this.
const AGREEING: f64 = 0.02;
/// Profiles are followed to this many times the rise of a 95% interval. A plateau can hold much of the
/// probability even where it is that low.
const FOLLOWED: f64 = 4.0;
/// Two decades, less rounding.
const WIDE: f64 = 99.999;

impl Fit {
    /// Each draw has the unknowns, and then the shared size or the standard deviation for squares, if
    /// there is one. They come with how many independent draws they are worth.
    ///
    /// Before the data, an unknown is uniform within its bounds, or its logarithm is if it is a scale. For
    /// squares, an unknown standard deviation that is uniform in its logarithm is integrated out. All large
    /// sizes of a negative binomial give Poisson's distribution, and would outweigh the rest by their
    /// number, so above 1 it is `1/√size` that counts as uniform.
    pub(crate) fn plausible(&self, count: usize, seed: u64) -> Option<(Vec<Vec<f64>>, f64)> {
        let problem = self.problem();
        let (is_squares, axes) = (problem.observation.is_squares(), &problem.space.axes);
        let observed = self.data.present().count() as f64;
        // Data without noise have a sum of squares that is only the solver's error.
        let floor = if is_squares { self.rise / (problem.rise(0.0))(1.0) } else { 0.0 };
        let minus_log =
            |loss: f64| if is_squares { 0.5 * observed * libm::log(loss.max(floor)) } else { loss };
        let loss = Solved { problem: &problem, tolerance: self.tolerance };
        let terrain = Terrain { loss: &loss, axes, rise: &|_| FOLLOWED * self.rise };
        let best = terrain.polish(&self.at, precision::PROFILE)?;
        let mut others: Vec<Low> =
            self.others.iter().filter_map(|x| terrain.polish(x, precision::PROFILE)).collect();
        let profiler = Profiler::new(terrain, &best);
        let walk = |k: usize| {
            let mut side = Side::new(k / 2, [-1.0, 1.0][k % 2]);
            profiler.walk(&mut side, best.clone());
            side.points.retain(|low| profiler.height(low) < 1.5);
            let spacing = side.points.len().div_ceil(16).max(1);
            side.points.into_iter().step_by(spacing)
        };
        others.extend((0..2 * axes.len()).into_par_iter().flat_map_iter(walk).collect::<Vec<_>>());
        let mut cloud = Cloud::new(&best, &others, self.rise / RISE_95, terrain.bounds(), seed);

        let search = Search::new(&problem, &self.values().ok()?, seed, Some(self.tolerance));
        let is_size = |&i: &usize| {
            self.estimated().get(i).is_none_or(|&input| problem.observation.is_size(input))
        };
        let sizes: Vec<usize> = (0..axes.len()).filter(is_size).collect();
        let plain: Vec<usize> =
            (0..axes.len()).filter(|i| !is_size(i) && !self.is_scale(*i)).collect();
        let prior = |x: &[f64]| {
            sizes.iter().map(|&i| 0.5 * libm::log1p(axes[i].value(x[i]).abs())).sum::<f64>()
                - plain.iter().map(|&i| libm::log(axes[i].speed(x[i]))).sum::<f64>()
        };
        let with_prior = |(loss, x): (f64, &Vec<f64>)| minus_log(loss) + prior(x);
        let together = |points: &[Vec<f64>]| -> Vec<f64> {
            search.losses(points).into_iter().zip(points).map(with_prior).collect()
        };
        let one_by_one = |points: &[Vec<f64>]| -> Vec<f64> {
            points.par_iter().map(|x| with_prior((loss.value(x), x))).collect()
        };
        let (trial, far) = (cloud.starts(LANES)?, with_prior((best.value(), &best.at)) + 20.0);
        let mut pairs = together(&trial).into_iter().zip(one_by_one(&trial));
        let is_together = pairs.all(|(a, b)| a.min(b) > far || (a - b).abs() < AGREEING);
        let losses: &Losses<'_> = if is_together { &together } else { &one_by_one };
        cloud.cover(losses, &|x| loss.local(x))?;
        let (points, effective) = cloud.sample(count, losses)?;
        let mut random = Random::stream(seed, u64::MAX - 1);
        let draws = points.into_iter().map(|point| {
            let values = axes.iter().zip(&point.at).map(|(axis, &x)| axis.value(x));
            let squares = libm::exp(2.0 * (point.loss - prior(&point.at)) / observed);
            values
                .chain(is_squares.then(|| (0.5 * squares / random.gamma(0.5 * observed)).sqrt()))
                .collect()
        });
        Some((draws.collect(), effective))
    }

    /// Whether the bounds of an unknown say that not even its order of magnitude is known. A share that
    /// only says what is observed is no scale, since `p` and `1 - p` have to count alike.
    fn is_scale(&self, index: usize) -> bool {
        let (observation, unknown) =
            (&self.estimation.observation, self.estimation.space.unknowns[index]);
        let (model, name) = (&observation.model, observation.model.input_name(unknown.input));
        let reads = |expr: &Expr| model.open_towards(expr, &[name.into()]).mentions(name);
        let means = observation.outputs[..observation.columns().len()].iter().map(|one| &one.expr);
        let is_share = unknown.high <= 1.0
            && unknown.input < model.parameters().len()
            && means.chain(model.totals().iter().map(|total| total.expr())).any(reads)
            && !model.inlined_equations().iter().any(reads);
        unknown.low > 0.0 && unknown.high >= WIDE * unknown.low && !is_share
    }

    /// The positions of the estimated inputs.
    pub(crate) fn estimated(&self) -> &[usize] {
        &self.estimation.space.inputs
    }
}
