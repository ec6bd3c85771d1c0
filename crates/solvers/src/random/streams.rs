//! A stream of [`Random`] for each lane, drawn side by side and to the same bits.

use std::convert::Infallible;
use std::sync::LazyLock;

use epifolio_tape::lanes::{LANES, LaneSet, Lanes};
use rand::{Rng, RngExt, SeedableRng, TryRng};
use rand_distr::Exp1;
use rand_xoshiro::SplitMix64;

use super::{ONE, stream_seed};

/// The width of each layer of the library's ziggurat, and of the next. A draw at the very left of a layer
/// is that width times 2⁻⁵³.
static LAYERS: LazyLock<[[f64; 2]; 256]> = LazyLock::new(|| {
    let width = |layer: usize| match layer {
        // The top layer is never decided at once.
        255.. => 0.0,
        _ => Resumed(Some(layer as u64), [1; 4]).sample::<f64, _>(Exp1) / (0.5 * f64::EPSILON),
    };
    std::array::from_fn(|layer| [width(layer), width(layer + 1)])
});

/// The four words of xoshiro256++ in each lane.
#[repr(align(64))]
pub struct Streams {
    words: [[u64; LANES]; 4],
    layers: &'static [[f64; 2]; 256],
}

/// One stream, which may first give back a number that was already drawn.
struct Resumed(Option<u64>, [u64; 4]);

#[inline(always)]
fn advance([a, b, c, d]: [u64; 4]) -> (u64, [u64; 4]) {
    let (drawn, e, f) = (a.wrapping_add(d).rotate_left(23).wrapping_add(a), c ^ a, d ^ b);
    (drawn, [a ^ f, b ^ e, e ^ (b << 17), f.rotate_left(45)])
}

impl TryRng for Resumed {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0.take().unwrap_or_else(|| {
            let drawn;
            (drawn, self.1) = advance(self.1);
            drawn
        }))
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        bytes.fill_with(|| self.next_u32() as u8);
        Ok(())
    }
}

impl Default for Streams {
    fn default() -> Self {
        Self { words: [[1; LANES]; 4], layers: &LAYERS }
    }
}

impl Streams {
    /// Gives a lane the numbers of [`super::Random::stream`].
    pub fn start(&mut self, lane: usize, seed: u64, index: u64) {
        let mut source = SplitMix64::seed_from_u64(stream_seed(seed, index));
        self.set(lane, std::array::from_fn(|_| source.next_u64()));
    }

    #[inline(always)]
    fn get(&self, lane: usize) -> [u64; 4] {
        let [a, b, c, d] = &self.words;
        [a[lane], b[lane], c[lane], d[lane]]
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, words: [u64; 4]) {
        let [a, b, c, d] = &mut self.words;
        [a[lane], b[lane], c[lane], d[lane]] = words;
    }

    #[inline(always)]
    fn draw(&mut self, lane: usize) -> u64 {
        let (drawn, words) = advance(self.get(lane));
        self.set(lane, words);
        drawn
    }

    /// With mean 1.
    #[inline(always)]
    pub fn exponentials(&mut self, drawn: &mut Lanes) {
        let (mut bits, mut inner) = ([0; LANES], Lanes::ZERO);
        for (lane, bits) in bits.iter_mut().enumerate() {
            *bits = self.draw(lane);
        }
        for (lane, bits) in bits.iter().enumerate() {
            let [width, next] = self.layers[*bits as u8 as usize];
            drawn[lane] = (f64::from_bits(bits >> 12 | ONE) - (1.0 - 0.5 * f64::EPSILON)) * width;
            inner[lane] = next;
        }
        for lane in LaneSet::of(|lane| drawn[lane] >= inner[lane]).lanes() {
            let mut stream = Resumed(Some(bits[lane]), self.get(lane));
            drawn[lane] = stream.sample(Exp1);
            self.set(lane, stream.1);
        }
    }

    /// On `[0, 1)`. The `idle` lanes keep their place in their streams.
    #[inline(always)]
    pub fn uniforms(&mut self, idle: LaneSet, drawn: &mut Lanes) {
        let before = if idle.is_empty() { None } else { Some(self.words) };
        for lane in 0..LANES {
            // The top 53 bits, without a conversion that narrow vectors lack.
            let bits = self.draw(lane);
            let last = (bits >> 11 & 1).wrapping_neg() & (0.5 * f64::EPSILON).to_bits();
            drawn[lane] = f64::from_bits(bits >> 12 | ONE) - 1.0 + f64::from_bits(last);
        }
        if let Some(words) = &before {
            idle.lanes().for_each(|lane| self.set(lane, words.each_ref().map(|word| word[lane])));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Random;
    use super::*;

    #[test]
    fn each_lane_has_the_numbers_of_its_own_stream() {
        let (mut streams, mut drawn) = (Streams::default(), Lanes::ZERO);
        let mut alone: [Random; LANES] = std::array::from_fn(|lane| Random::stream(7, lane as u64));
        (0..LANES).for_each(|lane| streams.start(lane, 7, lane as u64));
        for round in 0..20_000 {
            streams.exponentials(&mut drawn);
            assert_eq!(drawn, Lanes::from_fn(|lane| alone[lane].exponential()));
            let idle = LaneSet::of(|lane| lane == round % 50);
            streams.uniforms(idle, &mut drawn);
            for lane in LaneSet::first(LANES).without(idle).lanes() {
                assert_eq!(drawn[lane], alone[lane].between(0.0, 1.0));
            }
        }
    }
}
