//! The distribution of one observation to come.

use epifolio_solvers::random::Random;

use super::targets::Target;
use crate::observation::Loss;
use crate::sampling_error::{mean_error, share_error};

/// The levels of the 23 quantiles that forecast hubs take.
pub const LEVELS: [f64; 23] = [
    0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75,
    0.8, 0.85, 0.9, 0.95, 0.975, 0.99,
];
/// The positions among them of 2.5% and 97.5%.
pub(super) const ENDS: [usize; 2] = [1, 21];

/// The forecast of one column at one time, with the noise of an observation.
///
/// An error bounds how far a number may be from that of infinitely many samples: four standard errors.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Band {
    /// When it is observed.
    pub time: f64,
    /// For a column of increases, from when it counts.
    pub since: f64,
    /// The expected observation. It is NaN if it rests on too few of the draws to be known.
    pub mean: f64,
    /// The error of the mean.
    pub mean_error: f64,
    /// One for each of the [`LEVELS`].
    pub quantiles: [f64; 23],
    /// The error of each.
    pub quantile_errors: [f64; 23],
}

/// Whether a hundredth of the values make up most of their total size.
fn rests_on_few(values: impl Iterator<Item = f64>) -> bool {
    let mut sizes: Vec<f64> = values.map(f64::abs).collect();
    sizes.sort_by(f64::total_cmp);
    let (most, few) = sizes.split_at(sizes.len() - sizes.len() / 100);
    few.iter().sum::<f64>() > most.iter().sum::<f64>()
}

impl Band {
    /// The 2.5% point.
    pub fn lower(&self) -> f64 {
        self.quantiles[ENDS[0]]
    }

    /// The 50% point.
    pub fn median(&self) -> f64 {
        self.quantiles[LEVELS.len() / 2]
    }

    /// The 97.5% point.
    pub fn upper(&self) -> f64 {
        self.quantiles[ENDS[1]]
    }

    /// From each draw's prediction and dispersion. `None` if one of them gives no distribution.
    pub(super) fn draw(
        target: &Target,
        loss: Loss,
        cells: &[(f64, f64)],
        (samples, effective): (usize, usize),
        random: &mut Random,
    ) -> Option<Self> {
        let cycle = cells.iter().cycle().take(samples);
        let mut drawn: Vec<f64> = cycle.map(|cell| loss.draw(cell.0, cell.1, random)).collect();
        drawn.sort_by(f64::total_cmp);
        let point =
            |level: f64| drawn[((level * samples as f64).ceil() as usize).clamp(1, samples) - 1];
        let error = |level: f64| {
            let reach = share_error(level, effective);
            (point(level + reach) - point(level)).max(point(level) - point(level - reach))
        };
        // Each draw's own mean is known, so the noise adds no error to the mean.
        let means = cells.iter().map(|cell| loss.moments(cell.0, cell.1).0);
        let mean = means.clone().sum::<f64>() / cells.len() as f64;
        let variance =
            means.clone().map(|own| (own - mean).powi(2)).sum::<f64>() / cells.len() as f64;
        let error_of_mean = mean_error(variance.sqrt(), effective) + 1e-6 * mean.abs();
        let is_lost =
            (error_of_mean > mean.abs() || !error_of_mean.is_finite()) && rests_on_few(means);
        (drawn[0].is_finite() && drawn[samples - 1].is_finite()).then(|| Self {
            time: target.time,
            since: target.since,
            mean: if is_lost { f64::NAN } else { mean },
            mean_error: error_of_mean,
            quantiles: LEVELS.map(point),
            quantile_errors: LEVELS.map(error),
        })
    }
}
