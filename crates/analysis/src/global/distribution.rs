//! The distributions that an uncertain input may have.

use statrs::distribution::{Beta, ContinuousCDF, Gamma, LogNormal, Normal, Triangular};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Uniform,
    LogUniform,
    Triangular { mode: f64 },
    Normal { mean: f64, sd: f64 },
    LogNormal { mean: f64, sd: f64 },
    Gamma { mean: f64, sd: f64 },
    Beta { mean: f64, sd: f64 },
}

type Curve = Box<dyn ContinuousCDF<f64, f64> + Send + Sync>;

/// A shape between two bounds. Where the shape reaches further, it is cut off there.
pub struct Distribution {
    pub shape: Shape,
    pub bounds: (f64, f64),
    /// The shape's own distribution function, where it has one, and that function at the bounds.
    curve: Option<(Curve, f64, f64)>,
    /// What the curve's values are multiplied by.
    scale: f64,
}

impl Distribution {
    /// Fails with what the shape requires.
    pub fn new(shape: Shape, (low, high): (f64, f64)) -> Result<Self, &'static str> {
        fn boxed<E>(
            curve: Result<impl ContinuousCDF<f64, f64> + Send + Sync + 'static, E>,
        ) -> Option<Curve> {
            Some(Box::new(curve.ok()?))
        }
        let mut plain = Self { shape, bounds: (low, high), curve: None, scale: 1.0 };
        // Beyond these, the inverse of a gamma or beta distribution is slow and inaccurate.
        let is_moderate = |size: &f64| (1e-2..=1e6).contains(size);
        let (curve, requirement) = match shape {
            Shape::LogUniform if low <= 0.0 => {
                return Err("a log-uniform distribution needs bounds above 0");
            }
            Shape::Uniform | Shape::LogUniform => return Ok(plain),
            Shape::Triangular { mode } => {
                (boxed(Triangular::new(low, high, mode)), "the mode must lie between the bounds")
            }
            Shape::Normal { mean, sd } => {
                (boxed(Normal::new(mean, sd)), "the standard deviation must be above 0")
            }
            Shape::LogNormal { mean, sd } => {
                let variance = libm::log1p((sd / mean).powi(2));
                let curve = LogNormal::new(libm::log(mean) - 0.5 * variance, variance.sqrt());
                (boxed(curve), "a log-normal distribution needs a mean above 0")
            }
            Shape::Gamma { mean, sd } => {
                plain.scale = sd * sd / mean;
                let size = Some(mean * mean.abs() / (sd * sd)).filter(is_moderate);
                (
                    size.and_then(|size| boxed(Gamma::new(size, 1.0))),
                    "a gamma distribution needs a mean above 0, and a standard deviation from a thousandth of it to ten times it",
                )
            }
            Shape::Beta { mean, sd } => {
                let size = mean * (1.0 - mean) / (sd * sd) - 1.0;
                let sizes = Some([mean * size, (1.0 - mean) * size])
                    .filter(|both| both.iter().all(is_moderate));
                (
                    sizes.and_then(|[a, b]| boxed(Beta::new(a, b))),
                    "a beta distribution needs a mean between 0 and 1, and a standard deviation clearly below sqrt(mean*(1 - mean)) but not a thousand times smaller",
                )
            }
        };
        let curve = curve.ok_or(requirement)?;
        let [below, above] = [low, high].map(|bound| curve.cdf(bound / plain.scale));
        if above - below < 1e-6 {
            return Err("almost none of the distribution lies between the bounds");
        }
        Ok(Self { curve: Some((curve, below, above)), ..plain })
    }

    /// The value below which this share of the distribution lies.
    #[inline]
    pub fn quantile(&self, share: f64) -> f64 {
        let (low, high) = self.bounds;
        match &self.curve {
            Some((curve, below, above)) => {
                let share = (below + share * (above - below)).clamp(1e-300, 1.0 - f64::EPSILON);
                (self.scale * curve.inverse_cdf(share)).clamp(low, high)
            }
            None if self.shape == Shape::LogUniform => {
                libm::exp(libm::log(low) * (1.0 - share) + libm::log(high) * share)
            }
            None => low + share * (high - low),
        }
    }
}
