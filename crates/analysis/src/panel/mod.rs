//! Estimates the rates of one person's Markov chain from patient histories. [`PanelSettings`] has an example.

mod clock;
mod covariates;
mod hidden;
mod histories;
mod likelihood;
mod maximum;
mod prevalence;
mod remote;
mod rows;
mod settings;
mod simulate;
mod wald;

use epifolio_models::Values;
use epifolio_models::internal::{Machine, Program};
use epifolio_words::message;

use crate::Unsolved;
use crate::estimate::{Axis, Inference};
use clock::Steps;
pub use histories::{Histories, Impossible, Visit};
pub use maximum::PanelOptions;
pub use prevalence::Prevalence;
pub use settings::PanelSettings;
pub use simulate::Cohort;

/// A chain compiled for estimation.
#[derive(Clone, Debug)]
pub struct MultiState {
    /// The compartments, and one more state for those who have left the model.
    size: usize,
    moves: Vec<(usize, usize)>,
    /// For each pair of states, the moves of a shortest way between them.
    ways: Vec<Vec<usize>>,
    exact: Vec<bool>,
    /// Each true state, with another that it may be recorded as.
    mistakes: Vec<(usize, usize)>,
    steps: Steps,
    /// The rates and the chances of mistakes, and their derivatives. Its moving inputs are the
    /// covariates, the steps and the estimated parameters.
    rates: Program,
    covariates: usize,
    /// For each covariate, whether each rate and chance depends on it.
    readers: Vec<Vec<bool>>,
    /// The positions of the covariates and then the estimated parameters.
    moving: Vec<usize>,
    /// Whether each estimated parameter scales a rate, rather than being an effect of either sign.
    is_rate: Vec<bool>,
    /// Whether each is itself the chance of a mistake.
    is_chance: Vec<bool>,
    /// Whether each is in a rhythm or a condition, where its best value can lie in a narrow dip.
    is_scanned: Vec<bool>,
}

/// The maximum of the likelihood of some histories.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PanelFit {
    /// With an estimate for each estimated parameter.
    pub inference: Inference,
    /// −2 log L at the maximum.
    pub minus_2_log_l: f64,
    /// The same at the values that the search started from.
    pub at_declared: f64,
}

fn unsuited() -> Unsolved {
    Unsolved::new(
        message!("histories-unsuited"),
        "make them with this chain, and give each visit a time and its covariates",
    )
}

impl MultiState {
    /// How many of the program's inputs come from the data: the covariates and the steps.
    fn given(&self) -> usize {
        self.covariates + self.steps.len()
    }

    /// How many rates and chances of mistakes there are.
    fn quantities(&self) -> usize {
        self.moves.len() + self.mistakes.len()
    }

    fn is_absorbing(&self, state: usize) -> bool {
        self.moves.iter().all(|ends| ends.0 != state)
    }

    /// The rates, and after them their derivatives, for the covariates, the steps and then the estimates.
    fn outputs(&self, values: &Values, inputs: &[f64]) -> Vec<f64> {
        let (mut machine, mut outputs) =
            (self.rates.bind(values.parameters()), vec![0.0; self.rates.output_count()]);
        machine.inputs().copy_from_slice(inputs);
        self.run(&mut machine, &mut outputs);
        outputs
    }

    /// Writes as many of the outputs as fit. Where the formula of a derivative is 0 times ∞, as that of
    /// `dose^power` is at a dose of 0, the rate's own slope stands in.
    fn run(&self, machine: &mut Machine<'_>, outputs: &mut [f64]) {
        machine.run(outputs);
        for (j, slopes) in outputs.chunks_mut(self.quantities()).skip(1).enumerate() {
            if slopes.iter().any(|slope| !slope.is_finite()) {
                let moved = (0..self.given() + self.is_rate.len())
                    .map(|k| f64::from(k == self.given() + j));
                let moved: Vec<f64> = moved.collect();
                machine.run_slopes(moved[0], &moved[1..], slopes);
            }
        }
    }

    fn declared(&self, values: &Values) -> Vec<f64> {
        self.moving.iter().map(|&index| values.parameters()[index]).collect()
    }

    /// Each parameter's axis, and how far the covariates are from being centred, which widens the
    /// intervals of the rates at covariates of 0.
    fn axes(&self, values: &Values, data: &Histories) -> (Vec<Axis>, f64) {
        let (declared, count) = (&self.declared(values)[self.covariates..], self.quantities());
        let samples = |effects: f64| -> Vec<Vec<f64>> {
            let each = self.is_rate.iter().zip(declared);
            let at: Vec<f64> =
                each.map(|(&is_rate, value)| if is_rate { 1.0 } else { effects * value }).collect();
            let groups = data.groups.iter().step_by(data.groups.len() / 50 + 1);
            groups.map(|group| self.outputs(values, &[group, &at[..]].concat())).collect()
        };
        // With every effect at 0 some have no influence, as the midpoint of a flat logistic curve has none.
        let neutral = samples(0.0);
        let has_influence = |j: usize| {
            neutral.iter().any(|outputs| {
                outputs[(j + 1) * count..][..count].iter().any(|slope| slope.is_normal())
            })
        };
        let samples = if (0..declared.len()).all(has_influence) { neutral } else { samples(1.0) };
        let mut offset: f64 = 0.0;
        let axis = |j: usize| {
            let effect = |outputs: &Vec<f64>| {
                (0..count)
                    .map(|m| outputs[(j + 1) * count + m] / outputs[m])
                    .filter(|x| x.is_finite())
                    .sum::<f64>()
            };
            let (low, high) = samples
                .iter()
                .map(effect)
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| {
                    (x.min(low), x.max(high))
                });
            if self.is_chance[j] {
                return Axis::logistic();
            }
            if self.is_rate[j] && declared[j] >= 0.0 {
                return Axis::logarithmic(1.0, 0.0);
            }
            let spread = [high - low, high.abs()]
                .into_iter()
                .find(|size| *size > 1e-9 * high.abs())
                .unwrap_or(1.0);
            offset += low.abs().min(high.abs()) / spread;
            Axis::linear(1.0 / spread)
        };
        ((0..declared.len()).map(axis).collect(), offset)
    }
}
