//! How likely a row of the data is for each particle.

use epifolio_models::Values;
use epifolio_models::internal::{Machine, Program};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes};

use super::Engine;
use crate::batch::Runner;

/// Counts of people take few values, so a dear function of them is looked up among its last results.
struct Recent(Vec<([u64; 3], f64)>);

impl Recent {
    const BITS: u32 = 8;

    fn new() -> Self {
        Self(vec![([u64::MAX; 3], f64::NAN); 1 << Self::BITS])
    }

    #[inline]
    fn get(&mut self, key: [u64; 3], compute: impl FnOnce() -> f64) -> f64 {
        let mixed = key[0].rotate_left(32) ^ key[1].rotate_left(20) ^ key[2];
        let slot =
            &mut self.0[(mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - Self::BITS)) as usize];
        if (slot.0[0] ^ key[0]) | (slot.0[1] ^ key[1]) | (slot.0[2] ^ key[2]) != 0 {
            *slot = (key, compute());
        }
        slot.1
    }
}

/// A program's outputs for blocks of particles.
pub(super) struct Reader<'a> {
    together: Runner<'a>,
    alone: Machine<'a>,
    outputs: Vec<Lanes>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(program: &'a Program, values: &Values) -> Self {
        let parameters: Vec<Lanes> = values.parameters().iter().copied().map(Lanes::all).collect();
        Self {
            together: Runner::new(program, &parameters),
            alone: program.bind(values.parameters()),
            outputs: vec![Lanes::ZERO; program.output_count()],
        }
    }

    pub(super) fn read(&mut self, time: f64, state: &[Lanes]) -> &mut [Lanes] {
        self.together.run(&Lanes::all(time), state, None, &mut self.outputs);
        // Only the plain machine gets past an overflow on the way to a finite value.
        let sum = self.outputs.iter().fold(Lanes::ZERO, |sum, output| sum + *output);
        for lane in LaneSet::of(|lane| !sum[lane].is_finite()).lanes() {
            Lanes::set_row(
                &mut self.outputs,
                lane,
                &self.alone.outputs_at(time, &Lanes::row(state, lane)),
            );
        }
        &mut self.outputs
    }

    /// The observation model's outputs in a row, as increases where they are such.
    pub(super) fn observed(
        &mut self,
        engine: &Engine<'_>,
        block: &[Lanes],
        row: usize,
    ) -> &[Lanes] {
        let (state, before) = block.split_at(engine.process.width());
        let outputs = self.read(engine.data.times[row], state);
        for (k, _) in engine.observation.outputs.iter().enumerate().filter(|one| one.1.is_increase)
        {
            outputs[k] = outputs[k] - before[k];
        }
        outputs
    }
}

pub(super) struct Weigher<'a> {
    engine: &'a Engine<'a>,
    reader: Reader<'a>,
    has_increases: bool,
    recent: Recent,
}

impl<'a> Weigher<'a> {
    pub(super) fn new(engine: &'a Engine<'a>, values: &Values) -> Self {
        let has_increases = engine.observation.outputs.iter().any(|output| output.is_increase);
        Self {
            engine,
            reader: Reader::new(&engine.predictions, values),
            has_increases,
            recent: Recent::new(),
        }
    }

    /// Notes the outputs at `time` in the block, for their increases from then on.
    pub(super) fn remember(&mut self, block: &mut [Lanes], time: f64) {
        if self.has_increases {
            let (state, before) = block.split_at_mut(self.engine.process.width());
            before.copy_from_slice(self.reader.read(time, state));
        }
    }

    /// Writes each particle's log density of a row.
    pub(super) fn weigh(&mut self, block: &[Lanes], row: usize, weights: &mut [f64]) {
        let Engine { observation, data, .. } = self.engine;
        let outputs = self.reader.observed(self.engine, block, row);
        weights.fill(0.0);
        for (column, series) in data.series.iter().enumerate().filter(|one| !one.1[row].is_nan()) {
            let cell = (row * data.series.len() + column) as u64;
            for (lane, weight) in (0..LANES).zip(&mut *weights) {
                let (loss, mean, dispersion) =
                    observation.cell(data, (column, row), |k| outputs[k][lane], 0.0);
                let key = [mean.to_bits(), dispersion.to_bits(), cell];
                *weight += self.recent.get(key, || loss.log_density(series[row], mean, dispersion));
            }
        }
    }

    /// Turns logarithms into weights, of which `top` becomes 1, and returns their sum.
    pub(super) fn unlog(&mut self, weights: &mut [f64], top: f64) -> f64 {
        let unlog = |weight: &mut f64| {
            let log = *weight - top;
            *weight = self.recent.get([log.to_bits(), 0, u64::MAX], || libm::exp(log));
            *weight
        };
        weights.iter_mut().map(unlog).sum()
    }
}
