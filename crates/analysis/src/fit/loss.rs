//! How far a prediction is from an observation.

use epifolio_solvers::random::Random;
use statrs::function::gamma::digamma;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Squares,
    Poisson,
    /// With the variance `mean + mean²/size`.
    NegativeBinomial,
}

/// One observation's loss, with its derivatives by the mean and by the logarithm of the size, and
/// their expected second derivatives.
#[derive(Default)]
pub(super) struct Term {
    pub(super) value: f64,
    pub(super) slope: [f64; 2],
    pub(super) curvature: [f64; 2],
}

impl Loss {
    pub(super) fn term(self, observed: f64, mean: f64, size: f64) -> Term {
        if self == Loss::Squares {
            return Term {
                value: (mean - observed).powi(2),
                slope: [2.0 * (mean - observed), 0.0],
                curvature: [2.0, 0.0],
            };
        }
        // A mean of zero is no fault where nothing was observed.
        let mean = if observed == 0.0 { mean.max(1e-100) } else { mean };
        let constant = libm::lgamma(observed + 1.0);
        if self == Loss::Poisson {
            let value = mean - observed * libm::log(mean) + constant;
            return Term {
                value,
                slope: [1.0 - observed / mean, 0.0],
                curvature: [1.0 / mean, 0.0],
            };
        }
        let (variance, log_share) = (mean + mean * mean / size, libm::log1p(mean / size));
        let by_size = size
            * (digamma(size) - digamma(observed + size)
                + log_share
                + (observed - mean) / (size + mean));
        Term {
            value: libm::lgamma(size) - libm::lgamma(observed + size)
                + constant
                + size * log_share
                + observed * libm::log1p(size / mean),
            slope: [(mean - observed) / variance, by_size],
            curvature: [1.0 / variance, 0.5 * (mean / (mean + size)).powi(2)],
        }
    }

    /// A random observation. `spread` is the standard deviation for squares, or else the size.
    pub(super) fn draw(self, mean: f64, spread: f64, random: &mut Random) -> f64 {
        match self {
            Loss::Squares => mean + spread * random.normal(),
            Loss::Poisson => random.poisson(mean),
            Loss::NegativeBinomial => {
                let mixed = mean * random.gamma(spread) / spread;
                random.poisson(mixed)
            }
        }
    }
}
