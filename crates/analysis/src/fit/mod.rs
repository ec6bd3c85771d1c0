//! Fits parameters and initial values to series: an evolutionary search, then a polish with exact
//! gradients, then profiles.

mod loss;
mod profile;
mod search;

use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{Matrix, add_scaled, dot};
use epifolio_solvers::minimise::{Local, Minimum, Objective, minimise};
use epifolio_solvers::random::Random;
use rayon::prelude::*;

use crate::estimate::Estimate;
use crate::{Simulator, Unsolved};
pub use loss::Loss;

/// The sizes between which a negative binomial's is sought. At the top it is a Poisson distribution.
const SIZES: (f64, f64) = (1e-2, 1e6);

/// An input to estimate, within bounds.
#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    pub input: usize,
    pub low: f64,
    pub high: f64,
}

/// Observations of each series at rising times. A missing one is NaN.
#[derive(Clone, Debug)]
pub struct Observations {
    pub times: Vec<f64>,
    pub series: Vec<Vec<f64>>,
}

/// A model compiled for fitting.
#[derive(Clone, Debug)]
pub struct Fitter {
    model: Model,
    accurate: Simulator,
    /// For the search, which needs only a few digits.
    rough: Simulator,
    /// Whether each series is the increase of its expression since the time before.
    per_interval: Vec<bool>,
    unknowns: Vec<Unknown>,
    loss: Loss,
    start: f64,
}

#[derive(Clone, Debug)]
pub struct Fit {
    /// One for each unknown, and for a negative binomial one more: its size.
    pub estimates: Vec<Estimate>,
    pub loss: f64,
    /// Each estimate's profile, as the rise of the loss over the rise that marks the interval.
    pub profiles: Vec<Vec<(f64, f64)>>,
    at: Vec<f64>,
}

/// One fit: a fitter, the data, and the changes that give the other inputs their values.
pub struct Fitting<'a> {
    pub fitter: &'a Fitter,
    pub data: &'a Observations,
    pub changes: &'a [(usize, f64)],
}

impl Unknown {
    /// A range that spans decades is searched in the logarithm.
    pub fn is_logarithmic(&self) -> bool {
        self.low > 0.0 && self.high >= 20.0 * self.low
    }

    fn unit(&self) -> f64 {
        0.2 * (self.high - self.low)
    }

    fn variable(&self, value: f64) -> f64 {
        if self.is_logarithmic() { libm::log(value.max(self.low)) } else { value / self.unit() }
    }

    fn value(&self, variable: f64) -> f64 {
        let value =
            if self.is_logarithmic() { libm::exp(variable) } else { variable * self.unit() };
        // A value on a bound is that bound exactly, whatever the rounding.
        let is_near = |bound: &f64| (value - bound).abs() <= 1e-13 * bound.abs();
        [self.low, self.high].into_iter().find(is_near).unwrap_or(value)
    }
}

impl Fitter {
    /// `series` are the observed expressions, each with whether it is counted per interval.
    pub fn new(
        model: &Model,
        series: &[(Expr, bool)],
        unknowns: Vec<Unknown>,
        loss: Loss,
        start: f64,
    ) -> Self {
        let accurate = Simulator::of(
            model,
            &model.state_equations(),
            series.iter().map(|one| ("@".into(), model.inline(&one.0))).collect(),
        );
        let per_interval = series.iter().map(|one| one.1).collect();
        Self {
            model: model.clone(),
            rough: accurate.clone().with_tolerance(1e-5),
            accurate,
            per_interval,
            unknowns,
            loss,
            start,
        }
    }

    /// The unknowns, followed by the size if there is one.
    fn variables(&self) -> Vec<Unknown> {
        let size = Unknown { input: usize::MAX, low: SIZES.0, high: SIZES.1 };
        self.unknowns
            .iter()
            .copied()
            .chain((self.loss == Loss::NegativeBinomial).then_some(size))
            .collect()
    }

    /// Each series at `times` in turn, from rows of outputs that begin with the start's.
    fn flatten(&self, rows: &[Vec<f64>], times: &[f64]) -> Vec<f64> {
        let before = |k: usize| times.partition_point(|time| *time < times[k]);
        let of_series = |(s, &is_count): (usize, &bool)| {
            (0..times.len())
                .map(move |k| rows[k + 1][s] - if is_count { rows[before(k)][s] } else { 0.0 })
        };
        self.per_interval.iter().enumerate().flat_map(of_series).collect()
    }

    fn means(&self, values: &Values, times: &[f64]) -> Result<Vec<f64>, Unsolved> {
        let course = self.accurate.run(values, self.start, times[times.len() - 1])?;
        Ok(self.flatten(&course.sample(&[&[self.start], times].concat()), times))
    }

    /// Made-up observations of the model with these values.
    pub fn simulate(
        &self,
        values: &Values,
        times: &[f64],
        spread: f64,
        random: &mut Random,
    ) -> Result<Observations, Unsolved> {
        let drawn: Vec<f64> = self
            .means(values, times)?
            .into_iter()
            .map(|mean| self.loss.draw(mean, spread, random))
            .collect();
        Ok(Observations {
            times: times.to_vec(),
            series: drawn.chunks(times.len()).map(<[f64]>::to_vec).collect(),
        })
    }
}

impl Fitting<'_> {
    fn values(&self, x: &[f64]) -> Result<Values, Unsolved> {
        let estimated = self
            .fitter
            .unknowns
            .iter()
            .zip(x)
            .map(|(unknown, &x)| (unknown.input, unknown.value(x)));
        Ok(self
            .fitter
            .model
            .values_from(&self.changes.iter().copied().chain(estimated).collect::<Vec<_>>())?)
    }

    /// The observations that are there, each with its place among all series and times.
    fn observed(&self) -> impl Iterator<Item = (usize, f64)> {
        self.data
            .series
            .iter()
            .flatten()
            .copied()
            .enumerate()
            .filter(|observed| !observed.1.is_nan())
    }

    fn loss_of(&self, means: &[f64], x: &[f64]) -> f64 {
        let size = libm::exp(x[x.len() - 1]);
        self.observed()
            .map(|(k, observed)| self.fitter.loss.term(observed, means[k], size).value)
            .sum()
    }

    fn loss_at(&self, x: &[f64]) -> Result<f64, Unsolved> {
        let loss = self.loss_of(&self.fitter.means(&self.values(x)?, &self.data.times)?, x);
        Some(loss).filter(|loss| loss.is_finite()).ok_or_else(|| {
            Unsolved::new(
                "the model gives 0, less or nothing where something was observed",
                "start the model before the first observation, with some infected",
            )
        })
    }

    /// The predictions at `times`, and their derivatives by each unknown's variable.
    fn linearised(&self, x: &[f64], times: &[f64]) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
        let (fitter, values) = (self.fitter, self.values(x).ok()?);
        let all = [&[fitter.start], times].concat();
        let along = |unknown: &Unknown| {
            let mut direction = fitter.model.direction(&values, unknown.input);
            let speed = if unknown.is_logarithmic() {
                values.inputs()[unknown.input]
            } else {
                unknown.unit()
            };
            direction
                .parameters
                .iter_mut()
                .chain(&mut direction.start)
                .for_each(|rate| *rate *= speed);
            let course = fitter
                .accurate
                .run_along(&values, Some(&direction), fitter.start, all[all.len() - 1])
                .ok()?;
            Some(fitter.flatten(&course.sample_slopes(&all)?, times))
        };
        Some((
            fitter.means(&values, times).ok()?,
            fitter.unknowns.iter().map(along).collect::<Option<_>>()?,
        ))
    }

    fn bounds(&self) -> Vec<(f64, f64)> {
        self.fitter
            .variables()
            .iter()
            .map(|unknown| (unknown.variable(unknown.low), unknown.variable(unknown.high)))
            .collect()
    }

    /// What a change of the loss is small against. Data without noise would otherwise make rounding
    /// look like evidence.
    fn loss_scale(&self, loss: f64) -> f64 {
        match self.fitter.loss {
            Loss::Squares => loss
                .max(1e-12 * self.observed().map(|observed| observed.1 * observed.1).sum::<f64>())
                .max(1e-200),
            _ => 10.0,
        }
    }

    fn polish(&self, from: &[f64], bounds: &[(f64, f64)], precision: f64) -> Minimum {
        minimise(self, from, bounds, |loss| precision * self.loss_scale(loss))
    }

    pub fn solve(&self, seed: u64) -> Result<Fit, Unsolved> {
        let (bounds, unknowns) = (self.bounds(), self.fitter.variables());
        if self.observed().count() < unknowns.len() {
            let message = format!(
                "{} observations cannot determine {} parameters",
                self.observed().count(),
                unknowns.len()
            );
            return Err(Unsolved::new(message, "estimate fewer"));
        }
        let declared = self.fitter.model.values_from(self.changes)?;
        let guess: Vec<f64> = unknowns
            .iter()
            .map(|unknown| {
                unknown.variable(declared.inputs().get(unknown.input).copied().unwrap_or(10.0))
            })
            .collect();
        let members = self.search(&declared, &guess, seed);
        self.loss_at(&members[0]).map_err(|failure| Unsolved {
            message: format!("no values within the bounds can be fitted: {}", failure.message),
            ..failure
        })?;
        let polished: Vec<Minimum> = [&members[0], &members[members.len() / 2], &guess]
            .par_iter()
            .map(|from| self.polish(from, &bounds, 1e-13))
            .collect();
        let best = polished
            .into_iter()
            .filter(|minimum| minimum.is_converged)
            .min_by(|a, b| a.value.total_cmp(&b.value));
        self.with_intervals(best.ok_or_else(|| {
            Unsolved::new(
                "the fit did not converge",
                "narrow the bounds, or estimate fewer parameters",
            )
        })?)
    }

    /// Each series at `times`, with the half width of its 95% band by the delta method.
    pub fn curves(&self, fit: &Fit, times: &[f64]) -> Option<Vec<Vec<(f64, f64)>>> {
        let (means, slopes) = self.linearised(&fit.at, times)?;
        let mut curvature = self.local(&fit.at)?.curvature?;
        // The bounds keep what the data do not determine from being anything at all.
        curvature.add_scaled(1e-3 * self.rise(fit.loss), &Matrix::identity(fit.at.len()));
        let spread = curvature.inverse()?.scaled(2.0 * self.rise(fit.loss));
        let point = |(k, &mean): (usize, &f64)| {
            let gradient: Vec<f64> = slopes.iter().map(|slope| slope[k]).collect();
            (mean, dot(&gradient, &spread.apply(&gradient)).sqrt())
        };
        Some(
            means
                .iter()
                .enumerate()
                .map(point)
                .collect::<Vec<_>>()
                .chunks(times.len())
                .map(<[_]>::to_vec)
                .collect(),
        )
    }
}

impl Objective for Fitting<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.loss_at(x).unwrap_or(f64::INFINITY)
    }

    fn local(&self, x: &[f64]) -> Option<Local> {
        let ((means, slopes), last) = (self.linearised(x, &self.data.times)?, x.len() - 1);
        let (mut value, mut gradient, mut curvature) =
            (0.0, vec![0.0; x.len()], Matrix::zeros(x.len(), x.len()));
        for (k, observed) in self.observed() {
            let (term, row) = (
                self.fitter.loss.term(observed, means[k], libm::exp(x[last])),
                slopes.iter().map(|slope| slope[k]).collect::<Vec<_>>(),
            );
            value += term.value;
            add_scaled(&mut gradient, term.slope[0], &row);
            row.iter().enumerate().for_each(|(i, slope)| {
                add_scaled(curvature.row_mut(i), term.curvature[0] * slope, &row)
            });
            gradient[last] += term.slope[1];
            curvature[(last, last)] += term.curvature[1];
        }
        (value.is_finite() && curvature.is_finite()).then_some(Local {
            value,
            gradient,
            curvature: Some(curvature),
        })
    }
}
