//! Random numbers that depend on a seed alone, on every machine and any number of threads.

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, Gamma, Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// One of many independent streams from a seed.
    pub fn stream(seed: u64, index: u64) -> Self {
        Self::new(Self::new(seed).0.random::<u64>() ^ index.wrapping_mul(0xd134_2543_de82_ef95))
    }

    pub fn bits(&mut self) -> u32 {
        self.0.random()
    }

    /// With mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// With scale 1.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |gamma| self.0.sample(gamma))
    }

    pub fn poisson(&mut self, mean: f64) -> f64 {
        Poisson::new(mean).map_or(mean.max(0.0), |poisson| self.0.sample(poisson))
    }

    /// A position, with chances in proportion to `weights`, which add up to `total`.
    #[inline]
    pub fn weighted(&mut self, weights: &[f64], total: f64) -> usize {
        let mut left = self.between(0.0, total);
        let passes = |weight: &f64| {
            left -= weight;
            left < 0.0
        };
        weights
            .iter()
            .position(passes)
            .or_else(|| weights.iter().rposition(|weight| *weight > 0.0))
            .unwrap_or(0)
    }

    /// Uniform on `[low, high)`.
    #[inline]
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// Uniform in the logarithm.
    pub fn log_between(&mut self, low: f64, high: f64) -> f64 {
        libm::exp(self.between(libm::log(low), libm::log(high)))
    }

    /// Uniform on `0..count`.
    pub fn index(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }
}
