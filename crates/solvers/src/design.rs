//! Points that fill the unit cube more evenly than random ones.

use sobol::Sobol;
use sobol::params::JoeKuoD6;

use crate::random::Random;
use epifolio_tape::lanes::{LANES, Lanes};

/// Sobol's sequence with Joe and Kuo's (2008) direction numbers, and a nested scramble of its digits.
pub struct SobolPoints(Vec<Dimension>);

/// Digits are kept in reverse, so that a carry runs from the coarse ones to the fine.
struct Dimension {
    directions: Vec<u32>,
    /// The first points, before scrambling.
    first: [u32; LANES],
    /// An offset and a multiplier for each round of the scramble.
    keys: [[u32; 2]; 4],
}

impl SobolPoints {
    /// There are direction numbers for at most 1,000 dimensions.
    pub fn new(dimensions: usize, seed: u64) -> Self {
        let table = if dimensions <= 100 { JoeKuoD6::minimal() } else { JoeKuoD6::standard() };
        let mut random = Random::new(seed);
        let dimension = |directions: Vec<u32>| {
            let directions: Vec<u32> = directions.into_iter().map(u32::reverse_bits).collect();
            Dimension {
                first: std::array::from_fn(|index| digits(&directions, index)),
                keys: std::array::from_fn(|_| std::array::from_fn(|_| random.bits())),
                directions,
            }
        };
        let all = Sobol::<f32>::init_direction_vals(dimensions, 32, &table);
        Self(all.into_iter().map(dimension).collect())
    }

    /// One coordinate of the points from `first`, a multiple of [`LANES`]. It is never 0 or 1.
    pub fn coordinates(&self, dimension: usize, first: usize) -> Lanes {
        let Dimension { directions, first: near, keys } = &self.0[dimension];
        let far = digits(directions, first);
        // Each step changes a digit by the coarser ones alone, as Owen's (1995) scramble does.
        let round = |x: u32, &[offset, multiplier]: &[u32; 2]| {
            let x = x.wrapping_add(offset);
            x ^ x.wrapping_mul(multiplier << 1)
        };
        Lanes::from_fn(|lane| {
            let scrambled = keys.iter().fold(far ^ near[lane], round).reverse_bits();
            (f64::from(scrambled) + 0.5) / (f64::from(u32::MAX) + 1.0)
        })
    }
}

fn digits(directions: &[u32], index: usize) -> u32 {
    let chosen = directions.iter().enumerate().filter(|(bit, _)| index >> bit & 1 == 1);
    chosen.fold(0, |digits, (_, direction)| digits ^ direction)
}

/// One coordinate of a Latin hypercube: a value in each of `count` equal slices, in random order.
pub fn latin_column(count: usize, random: &mut Random) -> Vec<f64> {
    let inside = |slice: usize| (slice as f64 + random.between(1e-6, 1.0 - 1e-6)) / count as f64;
    let mut column: Vec<f64> = (0..count).map(inside).collect();
    for last in (1..count).rev() {
        column.swap(last, random.index(last + 1));
    }
    column
}
