//! Random numbers that depend on a seed alone, on every machine and any number of threads.

mod streams;

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, Gamma, Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use epifolio_tape::lanes::Lanes;

pub use streams::Streams;

pub struct Random(Xoshiro256PlusPlus);

fn stream_seed(seed: u64, index: u64) -> u64 {
    Random::new(seed).seed() ^ index.wrapping_mul(0xd134_2543_de82_ef95)
}

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// One of many independent streams from a seed.
    pub fn stream(seed: u64, index: u64) -> Self {
        Self::new(stream_seed(seed, index))
    }

    /// A seed for other streams.
    pub fn seed(&mut self) -> u64 {
        self.0.random()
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

/// Random numbers for all lanes at once, from several streams of xoshiro256+ that run side by side.
pub struct LaneRandom([[u64; STREAMS]; 4]);

const STREAMS: usize = 8;
const ONE: u64 = 1.0_f64.to_bits();

impl LaneRandom {
    pub fn new(source: &mut Random) -> Self {
        Self(std::array::from_fn(|_| std::array::from_fn(|_| source.seed())))
    }

    /// On `[0, 1)`.
    #[inline(always)]
    pub fn uniform(&mut self) -> Lanes {
        let ([a, b, c, d], mut drawn) = (&mut self.0, Lanes::ZERO);
        for part in drawn.0.as_chunks_mut::<STREAMS>().0 {
            for k in 0..STREAMS {
                part[k] = f64::from_bits(a[k].wrapping_add(d[k]) >> 12 | ONE) - 1.0;
                let shifted = b[k] << 17;
                c[k] ^= a[k];
                d[k] ^= b[k];
                b[k] ^= c[k];
                a[k] ^= d[k];
                c[k] ^= shifted;
                d[k] = d[k].rotate_left(45);
            }
        }
        drawn
    }

    /// With mean 1.
    #[inline(always)]
    pub fn exponential(&mut self) -> Lanes {
        let mut drawn = self.uniform();
        for value in &mut drawn.0 {
            *value = -log_without_branches(1.0 - *value);
        }
        drawn
    }
}

/// The logarithm of a normal number above 0, to eleven digits. A call of libm would keep the lanes apart.
#[inline(always)]
fn log_without_branches(x: f64) -> f64 {
    const WHOLE: f64 = (1_u64 << 52) as f64;
    // x = 2^exponent · m, with m between √½ and √2.
    let bits = x.to_bits().wrapping_add(ONE - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(bits >> 52 | WHOLE.to_bits()) - (WHOLE + 1023.0);
    let m = f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let s = (m - 1.0) / (m + 1.0);
    let z = s * s;
    let tail = 2.0 / 7.0 + z * (2.0 / 9.0 + z * (2.0 / 11.0 + z * (2.0 / 13.0)));
    exponent * LN_2 + s * (2.0 + z * (2.0 / 3.0 + z * (2.0 / 5.0 + z * tail)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lanes_have_the_numbers_of_xoshiro_and_their_logarithms() {
        let mut lanes = LaneRandom::new(&mut Random::new(1));
        let state: Vec<u8> = lanes.0.iter().flat_map(|word| word[3].to_le_bytes()).collect();
        let mut plain = rand_xoshiro::Xoshiro256Plus::from_seed(state.try_into().unwrap());
        for _ in 0..1000 {
            for &found in lanes.exponential().0[3..].iter().step_by(STREAMS) {
                let exact = -libm::log1p(-((plain.random::<u64>() >> 12) as f64) * f64::EPSILON);
                assert!((found - exact).abs() <= 1e-11 * exact, "{found} and {exact}");
            }
        }
    }
}
