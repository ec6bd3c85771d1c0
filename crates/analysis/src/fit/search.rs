//! The rough search over the whole box, with each generation simulated side by side.

use epifolio_models::Values;
use epifolio_solvers::evolve::evolve;
use rayon::prelude::*;

use super::Fitting;
use crate::batch::{Spread, tabulate};
use crate::simulate::Reading;

impl Fitting<'_> {
    /// A population, best first.
    pub(super) fn search(&self, declared: &Values, guess: &[f64], seed: u64) -> Vec<Vec<f64>> {
        let (fitter, times) = (self.fitter, &self.data.times);
        let (all, series) = ([&[fitter.start], &times[..]].concat(), fitter.per_interval.len());
        let readings = all.iter().flat_map(|&time| (0..series).map(move |k| Reading::At(k, time)));
        let varied: Vec<usize> = fitter.unknowns.iter().map(|unknown| unknown.input).collect();
        let courses = fitter.rough.courses(fitter.start, all[all.len() - 1], readings.collect());
        let measure = courses.over(Spread::new(&fitter.model, declared, &varied));
        let score_all = |members: &[Vec<f64>]| {
            let column =
                |k: usize| members.iter().map(|x| fitter.unknowns[k].value(x[k])).collect();
            let readings = tabulate(&*measure, &(0..varied.len()).map(column).collect::<Vec<_>>());
            let score = |(member, x): (usize, &Vec<f64>)| {
                let row = |at: &[Vec<f64>]| at.iter().map(|reading| reading[member]).collect();
                let rows: Vec<Vec<f64>> = readings.chunks(series).map(row).collect();
                let loss = self.loss_of(&fitter.flatten(&rows, times), x);
                if loss.is_finite() { loss } else { f64::INFINITY }
            };
            members.par_iter().enumerate().map(score).collect()
        };
        evolve(score_all, guess, &self.bounds(), seed)
    }
}
