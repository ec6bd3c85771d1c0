//! Proposes starts for the descents, from rough simulations that run side by side.

use epifolio_models::Values;
use epifolio_solvers::design::latin_column;
use epifolio_solvers::evolve::evolve;
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::LANES;

use super::Problem;
use crate::batch::Spread;

type Predictor<'a> = Box<dyn Fn(&[Vec<f64>]) -> Vec<Vec<f64>> + Sync + 'a>;

pub(super) struct Search<'a> {
    pub(super) problem: &'a Problem<'a>,
    predict: Predictor<'a>,
    seed: u64,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        declared: &Values,
        seed: u64,
        tolerance: Option<f64>,
    ) -> Self {
        let spread = Spread::new(&problem.observation.model, declared, &problem.space.inputs)
            .with_tolerance(tolerance);
        let predict = Box::new(problem.observation.predictor(spread, &problem.data.times));
        Self { problem, predict, seed }
    }

    pub(super) fn losses(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let space = self.problem.space;
        let column = |k: usize| points.iter().map(|x| space.axes[k].value(x[k])).collect();
        let means = (self.predict)(&(0..space.inputs.len()).map(column).collect::<Vec<_>>());
        means
            .iter()
            .zip(points)
            .map(|(means, x)| self.problem.likelihood(x).loss_of(means))
            .collect()
    }

    /// The points that have a loss, best first.
    pub(super) fn ranked(&self, points: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
        let mut all: Vec<(f64, Vec<f64>)> = self.losses(&points).into_iter().zip(points).collect();
        all.retain(|point| point.0.is_finite());
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        all.into_iter().map(|point| point.1).collect()
    }

    /// The variables at these shares of the unknowns' ranges.
    fn at_shares(&self, shares: &[f64]) -> Vec<f64> {
        let space = self.problem.space;
        let each = space.ranges().zip(&space.axes).zip(shares);
        each.map(|((range, axis), &share)| axis.variable(range.at(share))).collect()
    }

    /// The best member of an evolved population, and a middling one.
    pub(super) fn evolved(&self, declared: &[f64]) -> Vec<Vec<f64>> {
        let space = self.problem.space;
        let each = space.ranges().zip(&space.axes).zip(declared);
        let guess: Vec<f64> = each.map(|((range, axis), &x)| range.share(axis.value(x))).collect();
        let losses = |members: &[Vec<f64>]| {
            self.losses(&members.iter().map(|shares| self.at_shares(shares)).collect::<Vec<_>>())
        };
        let members = evolve(losses, &guess, &vec![(0.0, 1.0); guess.len()], self.seed);
        [0, members.len() / 2].map(|k| self.at_shares(&members[k])).into()
    }

    /// A Latin hypercube. Every other point is spread evenly over the axes and not over the ranges,
    /// which reaches tiny values in a range that begins at 0.
    pub(super) fn scattered(&self, count: usize, stream: u64) -> Vec<Vec<f64>> {
        let (axes, mut random) =
            (&self.problem.space.axes, Random::stream(self.seed ^ 0x5eed, stream));
        let columns: Vec<Vec<f64>> =
            axes.iter().map(|_| latin_column(count, &mut random)).collect();
        let point = |k: usize| {
            let shares = columns.iter().map(|column| column[k]);
            match k % 2 {
                0 => self.at_shares(&shares.collect::<Vec<_>>()),
                _ => axes
                    .iter()
                    .zip(shares)
                    .map(|(axis, share)| axis.bounds.0 + share * axis.width())
                    .collect(),
            }
        };
        (0..count).map(point).collect()
    }

    /// Independent starts, with one variable perhaps held at a value: the best of a scattered sample,
    /// and as many from all through the rest.
    pub(super) fn starts(
        &self,
        count: usize,
        stream: u64,
        held: Option<(usize, f64)>,
    ) -> Vec<Vec<f64>> {
        let mut points = self.scattered((6 * count).next_multiple_of(LANES), stream);
        if let Some((index, at)) = held {
            points.iter_mut().for_each(|x| x[index] = at);
        }
        let mut best = self.ranked(points);
        let rest = best.split_off(count.div_ceil(2).min(best.len()));
        let spacing = (rest.len() / (count / 2 + 1)).max(1);
        best.extend(rest.into_iter().skip(spacing).step_by(spacing).take(count / 2));
        best
    }
}
