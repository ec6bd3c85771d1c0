//! Many random runs, and what they show.

use epifolio_models::{Model, Values};
use epifolio_solvers::random::Random;
use epifolio_tape::lanes::LANES;
use epifolio_words::message;
use rayon::prelude::*;

use super::{
    JumpProcess, MAX_EVENTS, MAX_LEAPS, Method, Outcomes, jumps, together, too_many_events,
    too_many_leaps,
};
use crate::Unsolved;
use crate::progress::Task;
use crate::sampling::require_within;
use crate::sampling_error::share_error;

/// The most runs.
pub const MAX_RUNS: usize = 10_000_000;
/// The most numbers that quantiles may need: runs times times times quantities.
pub const MAX_KEPT: usize = 100_000_000;
/// Above about this many events in all, runs leap unless told not to.
const EXACT_EVENTS: usize = 300_000_000;
const PILOT_EVENTS: usize = 300_000;
/// Runs are shared out in parts of at most this many, which reports a runaway model early.
const PART: usize = 256;

/// The distribution of a model's course when each flow moves whole people, at random times.
///
/// ```
/// use epifolio_analysis::stochastic::{Method, RandomRuns};
/// use epifolio_models::Model;
///
/// let model = Model::builder().compartment("I", "3").flow("I -> : I").infected("I").build()?;
/// let runs = RandomRuns::new(&model)?.with_runs(2000).with_seed(1);
/// let sample = runs.solve(&model.values()?, &[1.0])?;
/// let exact = runs.with_method(Method::Master).solve(&model.values()?, &[1.0])?;
/// assert!((exact.extinct - (1.0 - (-1.0_f64).exp()).powi(3)).abs() < 1e-12);
/// assert!((sample.extinct - exact.extinct).abs() < sample.error_of(sample.extinct));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct RandomRuns {
    process: JumpProcess,
    method: Method,
    runs: usize,
    seed: u64,
}

/// What random runs show.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ensemble {
    /// The outcomes at each time.
    pub at: Vec<Outcomes>,
    /// The chance that nobody is infected at the last time.
    pub extinct: f64,
    /// The method that was used, which is never the automatic one.
    pub method: Method,
    runs: usize,
}

impl Ensemble {
    /// How far a chance that these runs give may be from that of infinitely many.
    pub fn error_of(&self, chance: f64) -> f64 {
        if self.method == Method::Master { 0.0 } else { share_error(chance, self.runs) }
    }
}

impl RandomRuns {
    /// Compiles `model` for 1000 runs by the automatic method, with the seed 1.
    pub fn new(model: &Model) -> Result<Self, Unsolved> {
        Ok(Self {
            process: JumpProcess::new(model)?,
            method: Method::Automatic,
            runs: 1000,
            seed: 1,
        })
    }

    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the number of runs.
    #[must_use]
    pub fn with_runs(self, runs: usize) -> Self {
        Self { runs, ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// What the outcomes have, in order: the same as a simulation.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.process.names.iter().map(|name| &**name)
    }

    /// The outcomes at `times`, which rise from 0 or later. The runs start at 0.
    pub fn solve(&self, values: &Values, times: &[f64]) -> Result<Ensemble, Unsolved> {
        let is_in_order =
            times.is_sorted() && times.iter().all(|time| (0.0..f64::INFINITY).contains(time));
        if !is_in_order || times.last() <= Some(&0.0) {
            return Err(Unsolved::new(message!("times-of-runs"), "put them in order"));
        }
        let most = MAX_RUNS.min(MAX_KEPT / (times.len() * self.process.names.len()).max(1));
        require_within(message!("count-of-runs"), self.runs, (2, most))?;
        self.process.solve(values, times, self.method, self.runs, self.seed)
    }
}

impl JumpProcess {
    /// The outcomes at rising `times`, the last of which is the end.
    fn solve(
        &self,
        values: &Values,
        times: &[f64],
        method: Method,
        runs: usize,
        seed: u64,
    ) -> Result<Ensemble, Unsolved> {
        self.require_whole_people(values)?;
        let start = self.start(values, 0.0);
        let (at, method) = match method {
            Method::Master => (self.master(values, &start, times)?, method),
            _ => self.sample(values, &start, times, method, runs, seed)?,
        };
        Ok(Ensemble { extinct: at[at.len() - 1].extinct(), at, method, runs })
    }

    fn sample(
        &self,
        values: &Values,
        start: &[f64],
        times: &[f64],
        method: Method,
        runs: usize,
        seed: u64,
    ) -> Result<(Vec<Outcomes>, Method), Unsolved> {
        let stops = self.stops(values, (0.0, times[times.len() - 1]))?;
        let begin = |index: usize, leaps: bool, limit: usize| {
            jumps::Run::new(self, values, start, Random::stream(seed, index as u64), leaps, limit)
        };
        let run = |index, leaps, limit| begin(index, leaps, limit).record(values, times, &stops);
        // Reaching the limit takes a minute, where leaps show at once that it is far exceeded.
        if method == Method::Exact && matches!(run(0, false, PILOT_EVENTS), Ok(None)) {
            let mut pilot = begin(0, true, PILOT_EVENTS);
            if pilot.record(values, times, &stops).is_ok() && pilot.leapt > 2.0 * MAX_EVENTS as f64
            {
                return Err(too_many_events());
            }
        }
        // A few runs show whether all can be exact. Several, since the first may die out at once.
        let is_long = |index: usize| {
            matches!(run(index, false, (EXACT_EVENTS / runs).clamp(20_000, 3_000_000)), Ok(None))
        };
        let leaps = method == Method::Leaping
            || (method == Method::Automatic && (0..runs.min(12)).any(is_long));
        let alone = |index: usize| match leaps {
            true => run(index, true, MAX_LEAPS * jumps::BURST)?.ok_or_else(too_many_leaps),
            false => run(index, false, MAX_EVENTS)?.ok_or_else(too_many_events),
        };
        let task = Task::begin("runs", runs);
        let is_together = !leaps && !self.is_timed && self.conditions.is_none() && runs >= LANES;
        let threads = rayon::current_num_threads();
        let size = if is_together { runs.div_ceil(threads).min(PART) } else { 1 };
        let part = |first: usize| {
            let indices = first..runs.min(first + size);
            let rows = match is_together {
                true => together::record(self, values, start, times, &stops, seed, indices.clone()),
                false => vec![None; indices.len()],
            };
            let finish =
                |(row, index): (Option<Vec<f64>>, usize)| row.map_or_else(|| alone(index), Ok);
            let rows = rows.into_iter().zip(indices).map(finish).inspect(|_| task.advance(1));
            rows.collect::<Result<Vec<_>, _>>()
        };
        let width = self.outputs.output_count();
        let mut at = vec![Outcomes::of_sample(width); times.len()];
        let firsts: Vec<usize> = (0..runs).step_by(size).collect();
        for round in firsts.chunks(if is_together { 4 * threads } else { PART }) {
            let parts: Vec<_> =
                round.par_iter().with_max_len(1).map(|&first| part(first)).collect();
            let parts = parts.into_iter().collect::<Result<Vec<_>, _>>()?;
            at.par_iter_mut().enumerate().for_each(|(k, outcomes)| {
                for row in parts.iter().flatten() {
                    outcomes.add(&row[k * width..][..width], 1.0, self.model.infected());
                }
                outcomes.merge();
            });
        }
        Ok((at, if leaps { Method::Leaping } else { Method::Exact }))
    }
}
