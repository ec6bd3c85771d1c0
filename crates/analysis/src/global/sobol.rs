//! Sobol's indices: first-order ones by Saltelli and others (2010), and total ones by Jansen (1999).
//!
//! Each base point gives the runs `a` and `b`, and for each input a run `m` that is `a` with that
//! input from `b`. Only sums are kept, so memory does not grow with the runs.

use epifolio_solvers::design::SobolPoints;
use epifolio_solvers::linear::add_scaled;
use epifolio_tape::lanes::{LANES, Lanes};
use epifolio_words::message;
use rayon::prelude::*;

use super::{Distribution, FLAT, Index, Variation, check_size, measure_of};
use crate::Unsolved;
use crate::batch::Measure;
use crate::estimate::NORMAL_95;
use crate::progress::Task;
use crate::sampling::require_within;
use crate::sampling_error::{interval_error, mean_and_sd, mean_error};

const MAX_RUNS: usize = 1_000_000_000;
/// Inputs times results.
const MAX_INDICES: usize = 20_000;
/// The base points are shared out in this many parts whatever the number of threads, so that the
/// sums are always rounded alike.
const PARTS: usize = 256;
/// Consecutive stretches of the sequence are each well spread, so their scatter shows the error.
const STRETCHES: usize = 16;

/// The share of the variance of results that each input causes, alone and with the others.
///
/// ```
/// use epifolio_analysis::global::{Distribution, Family, Sobol};
///
/// let range = Distribution::of(Family::Uniform, (0.0, 1.0))?;
/// let sums = |x: &[f64]| Some(vec![x[0] + x[1], x[0] + 2.0 * x[1]]);
/// let found = Sobol::new(vec![range.clone(), range]).solve(2, sums)?;
/// for (shares, exact) in found.iter().zip([0.5, 0.2]) {
///     let [first, _total] = shares.indices.as_ref().ok_or("it is constant")?[0];
///     assert!((first.value - exact).abs() < 0.005);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Sobol {
    inputs: Vec<Distribution>,
    samples: usize,
    seed: u64,
    accuracy: f64,
}

/// Sobol's indices of one result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Shares {
    /// What the result did.
    pub variation: Variation,
    /// The first-order and the total index of each input. `None` if the result is constant, or
    /// undefined anywhere.
    pub indices: Option<Vec<[Index; 2]>>,
}

struct Design<'a> {
    measure: &'a dyn Measure,
    inputs: &'a [Distribution],
    points: SobolPoints,
    samples: usize,
    /// Each result is centred and scaled by two numbers, which keeps its sums accurate.
    units: Vec<(f64, f64)>,
}

/// Sums over base points, with `w = (a² + b²)/2` and `d = m − a`.
#[derive(Clone)]
struct Sums {
    /// Of the defined `a` and `b`: 1, the value, and its square. Then `w²`.
    base: [f64; 4],
    /// For each input: `d`; then for `u = b·d` and for `u = d²/2` in turn, `u`, `u²` and `u·w`.
    inputs: Vec<[f64; 7]>,
    least: f64,
    most: f64,
    undefined: usize,
    undefined_at: Option<Vec<f64>>,
}

impl Sums {
    fn new(inputs: usize) -> Self {
        Self {
            base: [0.0; 4],
            inputs: vec![[0.0; 7]; inputs],
            least: f64::NAN,
            most: f64::NAN,
            undefined: 0,
            undefined_at: None,
        }
    }

    fn join(mut self, later: Self) -> Self {
        add_scaled(&mut self.base, 1.0, &later.base);
        add_scaled(self.inputs.as_flattened_mut(), 1.0, later.inputs.as_flattened());
        Self {
            least: self.least.min(later.least),
            most: self.most.max(later.most),
            undefined: self.undefined + later.undefined,
            undefined_at: self.undefined_at.or(later.undefined_at),
            ..self
        }
    }

    fn note(&mut self, results: &Lanes, points: &[Lanes], count: usize) {
        for (lane, &value) in results.0[..count].iter().enumerate() {
            if value.is_finite() {
                (self.least, self.most) = (self.least.min(value), self.most.max(value));
            } else {
                self.undefined += 1;
                self.undefined_at.get_or_insert_with(|| Lanes::row(points, lane));
            }
        }
    }

    /// `results` are those of `a`, `b` and each `m`.
    fn add(&mut self, results: &[Lanes], count: usize) {
        let (a, b) = (results[0], results[1]);
        let w = Lanes::all(0.5) * (a * a + b * b);
        for lane in 0..count {
            for value in [a[lane], b[lane]].into_iter().filter(|value| value.is_finite()) {
                add_scaled(&mut self.base, 1.0, &[1.0, value, value * value]);
            }
            self.base[3] += w[lane] * w[lane];
        }
        for (k, &mixed) in results[2..].iter().enumerate() {
            let d = mixed - a;
            for lane in 0..count {
                let (d, w) = (d[lane], w[lane]);
                let (u, v) = (b[lane] * d, 0.5 * d * d);
                add_scaled(&mut self.inputs[k], 1.0, &[d, u, u * u, u * w, v, v * v, v * w]);
            }
        }
    }
}

impl Design<'_> {
    /// The inputs of the runs `a` (side 0) or `b` (side 1), from base point `first`.
    fn side(&self, side: usize, first: usize) -> Vec<Lanes> {
        let column = |(k, input): (usize, &Distribution)| {
            let shares = self.points.coordinates(2 * k + side, first);
            Lanes::from_fn(|lane| input.quantile(shares[lane]))
        };
        self.inputs.iter().enumerate().map(column).collect()
    }

    /// Adds a batch of base points to each result's sums, and returns the number of runs. Those of one
    /// base point are made side by side: they take about as many steps, so few lanes stand idle.
    fn add_batch(&self, first: usize, sums: &mut [Sums]) -> usize {
        let count = LANES.min(self.samples - first);
        let ([a, b], width) = ([0, 1].map(|side| self.side(side, first)), self.inputs.len() + 2);
        let mut results = vec![Lanes::ZERO; width * sums.len()];
        for start in (0..count * width).step_by(LANES) {
            let runs = LANES.min(count * width - start);
            let seats: [(usize, usize); LANES] = std::array::from_fn(|lane| {
                let run = start + lane.min(runs - 1);
                (run / width, run % width)
            });
            let column = |k: usize| {
                Lanes(seats.map(|(point, which)| {
                    if which == 1 || which == k + 2 { b[k][point] } else { a[k][point] }
                }))
            };
            let points: Vec<Lanes> = (0..a.len()).map(column).collect();
            for (k, found) in self.measure.measure(&points, runs).iter().enumerate() {
                sums[k].note(found, &points, runs);
                let (centre, scale) = self.units[k];
                for (lane, &(point, which)) in seats[..runs].iter().enumerate() {
                    results[k * width + which][point] = (found[lane] - centre) / scale;
                }
            }
        }
        sums.iter_mut().zip(results.chunks(width)).for_each(|(sums, own)| sums.add(own, count));
        count * width
    }
}

impl Sobol {
    /// The inputs are independent.
    pub fn new(inputs: Vec<Distribution>) -> Self {
        Self { inputs, samples: 4096, seed: 1, accuracy: FLAT }
    }

    /// Sets the number of base points, which is otherwise 4096. Each takes two runs, and one for each input.
    #[must_use]
    pub fn with_samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// Sets the seed, which is otherwise 1.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the relative error of the results, which is otherwise 1e-7. One that varies by no more is constant.
    #[must_use]
    pub fn with_accuracy(self, accuracy: f64) -> Self {
        Self { accuracy, ..self }
    }

    /// `results` gives `count` numbers for a point of the inputs, or nothing where it fails. Each gets an answer.
    pub fn solve(
        &self,
        count: usize,
        results: impl Fn(&[f64]) -> Option<Vec<f64>> + Sync,
    ) -> Result<Vec<Shares>, Unsolved> {
        self.solve_measure(count, &measure_of(count, results))
    }

    #[doc(hidden)]
    pub fn solve_measure(
        &self,
        count: usize,
        measure: &dyn Measure,
    ) -> Result<Vec<Shares>, Unsolved> {
        let inputs = self.inputs.len();
        check_size([inputs, count, self.samples], (LANES, MAX_RUNS / (inputs + 2)))?;
        require_within(message!("count-of-results"), count, (1, MAX_INDICES / inputs))?;
        Ok(self.run(measure))
    }

    fn run(&self, measure: &dyn Measure) -> Vec<Shares> {
        let (inputs, samples) = (&self.inputs[..], self.samples);
        let points = SobolPoints::new(2 * inputs.len(), self.seed);
        let mut design = Design { measure, inputs, points, samples, units: Vec::new() };
        let units = |pilot: &Lanes| {
            let defined: Vec<f64> = pilot.0.into_iter().filter(|value| value.is_finite()).collect();
            let [centre, sd] = mean_and_sd(&defined);
            let scale = [sd, centre.abs()].into_iter().find(|scale| scale.is_normal());
            (if centre.is_finite() { centre } else { 0.0 }, scale.unwrap_or(1.0))
        };
        design.units = measure.measure(&design.side(0, 0), LANES).iter().map(units).collect();
        let (task, batches) =
            (Task::begin("runs", samples * (inputs.len() + 2)), samples.div_ceil(LANES));
        let part = |part: usize| {
            let mut sums = vec![Sums::new(inputs.len()); design.units.len()];
            for batch in batches * part / PARTS..batches * (part + 1) / PARTS {
                task.advance(design.add_batch(batch * LANES, &mut sums));
            }
            sums
        };
        let parts: Vec<Vec<Sums>> = (0..PARTS).into_par_iter().with_max_len(1).map(part).collect();
        let of_result = |(k, &units): (usize, &(f64, f64))| {
            self.shares(&parts.iter().map(|sums| sums[k].clone()).collect::<Vec<_>>(), units)
        };
        design.units.iter().enumerate().map(of_result).collect()
    }

    fn shares(&self, parts: &[Sums], (centre, scale): (f64, f64)) -> Shares {
        let (samples, inputs) = (self.samples, self.inputs.len());
        let (runs, batches) = (samples * (inputs + 2), samples.div_ceil(LANES));
        let joined = |parts: &[Sums]| parts.iter().cloned().fold(Sums::new(inputs), Sums::join);
        let stretches: Vec<Sums> = parts.chunks(PARTS / STRETCHES).map(joined).collect();
        let sums = joined(parts);
        let [defined, sum, squares, w_squares] = sums.base;
        let (mean, count) = (sum / defined, samples as f64);
        let variance = (squares / defined - mean * mean).max(0.0);
        let variation = Variation {
            runs,
            undefined: sums.undefined,
            undefined_at: sums.undefined_at.clone(),
            mean: centre + scale * mean,
            sd: scale * variance.sqrt(),
            least: sums.least,
            most: sums.most,
        };
        // By the delta method, an index s varies as the mean of (u − s·w) over the variance.
        let index = |part: &dyn Fn(&Sums) -> f64, [u, u_squares, u_w]: [f64; 3]| {
            let value = part(&sums) / count / variance;
            let spread = (u_squares - 2.0 * value * u_w + value * value * w_squares) / count
                - (u / count - value * squares / defined).powi(2);
            let reach = NORMAL_95 * (spread.max(0.0) / count).sqrt() / variance;
            let interval = [value - reach, value + reach];
            let excess = |one: &Sums| {
                let [runs, sum, squares, _] = one.base;
                part(one) - 0.5 * value * (squares - 2.0 * mean * sum + mean * mean * runs)
            };
            let scatter = mean_and_sd(&stretches.iter().map(excess).collect::<Vec<_>>())[1];
            let error = match batches >= STRETCHES {
                true => mean_error(scatter * STRETCHES as f64 / count / variance, STRETCHES),
                false => interval_error(value, interval),
            };
            Index { value, interval, error }
        };
        let both = |(k, &[_, u, uu, uw, v, vv, vw]): (usize, &[f64; 7])| {
            let first = |sums: &Sums| sums.inputs[k][1] - mean * sums.inputs[k][0];
            [index(&first, [u, uu, uw]), index(&|sums| sums.inputs[k][4], [v, vv, vw])]
        };
        let has_indices =
            variation.undefined == 0 && !variation.is_constant(self.accuracy) && variance > 0.0;
        Shares {
            indices: has_indices.then(|| sums.inputs.iter().enumerate().map(both).collect()),
            variation,
        }
    }
}
