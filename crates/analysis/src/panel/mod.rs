//! Estimates the rates of one person's Markov chain from patient histories.

mod histories;
mod likelihood;
mod prevalence;
mod simulate;

use epifolio_models::internal::{Func, Name, Node, Program};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::evolve::golden_sections;
use epifolio_solvers::linear::Matrix;
use epifolio_solvers::minimise::{Objective, minimise};

use crate::Unsolved;
use crate::estimate::{Estimate, NORMAL_95};
use crate::stages::as_move;
pub use histories::{Histories, Impossible, Visit};
use likelihood::Likelihood;
pub use prevalence::Prevalence;
pub use simulate::Cohort;

const MAX_STATES: usize = 63;
/// An interval wider than this on either side, in the logarithm, says nothing.
const WIDEST: f64 = 7.0;

/// A chain compiled for estimation.
#[derive(Clone, Debug)]
pub struct MultiState {
    /// The compartments, and one more state for those who have left the model.
    size: usize,
    moves: Vec<(usize, usize)>,
    /// For each pair of states, the moves of a shortest way between them.
    ways: Vec<Vec<usize>>,
    exact: Vec<bool>,
    /// The rates and their derivatives, from the covariates and the estimated parameters.
    rates: Program,
    covariates: usize,
    /// The positions of the covariates and then the estimated parameters.
    moving: Vec<usize>,
    /// Whether each estimated parameter scales a rate, rather than being an effect of either sign.
    is_rate: Vec<bool>,
}

#[derive(Clone, Copy)]
enum Scale {
    Logarithmic,
    Linear { unit: f64 },
}

impl Scale {
    fn value(self, x: f64) -> f64 {
        if let Scale::Linear { unit } = self { x * unit } else { libm::exp(x) }
    }

    fn speed(self, x: f64) -> f64 {
        if let Scale::Linear { unit } = self { unit } else { libm::exp(x) }
    }

    fn variable(self, value: f64) -> f64 {
        if let Scale::Linear { unit } = self {
            value / unit
        } else {
            libm::log(if value > 0.0 { value } else { 0.1 })
        }
    }
}

#[derive(Clone, Debug)]
pub struct PanelFit {
    pub estimates: Vec<Estimate>,
    pub minus_2_log_l: f64,
    /// The same at the values that the search started from.
    pub at_declared: f64,
}

fn scales_a_rate(name: &str, rates: &[Expr], covariates: &[Name]) -> bool {
    let mut is_in_exponent = false;
    for rate in rates {
        rate.walk(&mut |part| is_in_exponent |= matches!(part.node(), Node::Call(Func::Exp, inner) if inner[0].mentions(name)) || matches!(part.node(), Node::Power([_, exponent]) if exponent.mentions(name)));
    }
    let is_added_effect = |rate: &Expr| {
        let has_covariate =
            |term: &Expr| covariates.iter().any(|covariate| term.mentions(covariate));
        rate.factors()
            .iter()
            .filter(|factor| factor.terms().len() > 1)
            .flat_map(Expr::terms)
            .any(|term| term.mentions(name) && has_covariate(term))
    };
    !is_in_exponent && !rates.iter().any(is_added_effect)
}

impl MultiState {
    /// All arguments are positions: of compartments whose entry is timed exactly, and of parameters.
    pub fn new(
        model: &Model,
        exact: &[usize],
        covariates: &[usize],
        estimated: &[usize],
    ) -> Result<Self, Unsolved> {
        let size = model.compartments().len() + 1;
        if size > MAX_STATES + 1 {
            return Err(Unsolved::new(
                format!("`panel` is limited to {MAX_STATES} compartments"),
                "merge some",
            ));
        }
        let moving = [covariates, estimated].concat();
        let names: Vec<Name> =
            moving.iter().map(|&index| model.parameters()[index].name().into()).collect();
        let flows = model.flows().iter().filter(|flow| !flow.from().is_empty());
        let (moves, rates): (Vec<_>, Vec<Expr>) =
            flows.map(|flow| as_move(flow, model)).collect::<Result<_, _>>()?;
        let rates: Vec<Expr> = rates.iter().map(|rate| model.open_towards(rate, &names)).collect();
        if let Some(unused) =
            names.iter().find(|name| !rates.iter().any(|rate| rate.mentions(name)))
        {
            return Err(Unsolved::new(
                format!("no rate depends on `{unused}`"),
                "put it in a flow, or leave it out here",
            ));
        }
        let (covariate_names, unknowns) = names.split_at(covariates.len());
        let slopes =
            unknowns.iter().flat_map(|name| rates.iter().map(move |rate| rate.derivative(name)));
        // A moving input hides the fixed one of the same name.
        let fixed: Vec<Name> = model
            .parameter_names()
            .into_iter()
            .map(|name| if names.contains(&name) { "@".into() } else { name })
            .collect();
        Ok(Self {
            rates: Program::compile(
                &rates.iter().cloned().chain(slopes).collect::<Vec<_>>(),
                &names,
                &fixed,
            ),
            is_rate: unknowns
                .iter()
                .map(|name| scales_a_rate(name, &rates, covariate_names))
                .collect(),
            exact: (0..size).map(|state| exact.contains(&state)).collect(),
            ways: (0..size).flat_map(|from| shortest_ways(&moves, size, from)).collect(),
            covariates: covariates.len(),
            size,
            moves,
            moving,
        })
    }

    fn is_absorbing(&self, state: usize) -> bool {
        self.moves.iter().all(|ends| ends.0 != state)
    }

    /// The rates, and after them their derivatives, for the covariates and then the estimates.
    fn outputs(&self, values: &Values, inputs: &[f64]) -> Vec<f64> {
        let (mut machine, mut outputs) =
            (self.rates.bind(values.parameters()), vec![0.0; self.rates.output_count()]);
        machine.inputs().copy_from_slice(inputs);
        machine.run(&mut outputs);
        outputs
    }

    fn declared(&self, values: &Values) -> Vec<f64> {
        self.moving.iter().map(|&index| values.parameters()[index]).collect()
    }

    /// Each parameter's scale, and how far the covariates are from being centred, which widens the
    /// intervals of the rates at covariates of 0.
    fn scales(&self, values: &Values, data: &Histories) -> (Vec<Scale>, f64) {
        let (declared, count) = (&self.declared(values)[self.covariates..], self.moves.len());
        let neutral: Vec<f64> = self.is_rate.iter().copied().map(f64::from).collect();
        let samples: Vec<Vec<f64>> = data
            .groups
            .iter()
            .step_by(data.groups.len() / 50 + 1)
            .map(|group| self.outputs(values, &[group, &neutral[..]].concat()))
            .collect();
        let mut offset: f64 = 0.0;
        let scale = |j: usize| {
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
            if self.is_rate[j] && declared[j] >= 0.0 {
                return Scale::Logarithmic;
            }
            let spread = [high - low, high.abs()]
                .into_iter()
                .find(|size| *size > 1e-9 * high.abs())
                .unwrap_or(1.0);
            offset += low.abs().min(high.abs()) / spread;
            Scale::Linear { unit: 1.0 / spread }
        };
        ((0..declared.len()).map(scale).collect(), offset)
    }

    /// Maximum likelihood, with intervals from the observed information.
    pub fn fit(
        &self,
        values: &Values,
        data: &Histories,
        by_golden_section: bool,
    ) -> Result<PanelFit, Unsolved> {
        let (scales, offset) = self.scales(values, data);
        let declared: Vec<f64> = scales
            .iter()
            .zip(&self.declared(values)[self.covariates..])
            .map(|(scale, &value)| scale.variable(value))
            .collect();
        let neutral: Vec<f64> = scales
            .iter()
            .zip(&declared)
            .map(|(scale, &x)| if matches!(scale, Scale::Logarithmic) { x } else { 0.0 })
            .collect();
        let bounds = vec![(-600.0, 600.0); scales.len()];
        let mut likelihood = Likelihood {
            model: self,
            data,
            parameters: values.parameters(),
            scales,
            is_crude: true,
        };
        let first = if likelihood.value(&neutral) <= likelihood.value(&declared) {
            &neutral
        } else {
            &declared
        };
        let crude = minimise(&likelihood, first, &bounds, |_| 1e-4).at;
        likelihood.is_crude = false;
        let at_declared = likelihood.value(&declared);
        let start = if at_declared < likelihood.value(&crude) { &declared } else { &crude };
        if !likelihood.value(start).is_finite() {
            return Err(Unsolved::new(
                "the histories are impossible at these rates",
                "a move that was seen may have a rate that is fixed at 0, or negative",
            ));
        }
        let found = match by_golden_section {
            true => golden_sections(|x| likelihood.value(x), start),
            false => {
                Some(minimise(&likelihood, start, &bounds, |value| 1e-14 * value.abs().max(1e4)))
                    .filter(|found| found.is_converged)
                    .map(|found| found.at)
            }
        };
        let x = found.ok_or_else(|| {
            Unsolved::new(
                "the likelihood's maximum was not found: the data may not determine the rates",
                "estimate fewer parameters, or centre the covariates",
            )
        })?;
        let variances = information(&likelihood, &x).and_then(|information| information.inverse());
        let estimate = |(j, scale): (usize, &Scale)| {
            let half = variances
                .as_ref()
                .map(|variances| NORMAL_95 * variances[(j, j)].sqrt())
                .filter(|half| *half < WIDEST * (1.0 + offset));
            Estimate {
                value: scale.value(x[j]),
                interval: [-1.0, 1.0]
                    .map(|sign| half.map_or(f64::NAN, |half| scale.value(x[j] + sign * half))),
                is_on_bound: false,
            }
        };
        Ok(PanelFit {
            estimates: likelihood.scales.iter().enumerate().map(estimate).collect(),
            minus_2_log_l: 2.0 * likelihood.value(&x),
            at_declared: 2.0 * at_declared,
        })
    }
}

/// The Hessian, by differences of the exact gradient. A slight ridge gives a flat direction a huge
/// variance in place of none.
fn information(likelihood: &Likelihood<'_>, x: &[f64]) -> Option<Matrix> {
    let column = |j: usize| {
        let step = 1e-4 / f64::max(1.0, x[j].abs() / 5.0);
        let [low, high] = [-step, step]
            .map(|change| likelihood.local(&[&x[..j], &[x[j] + change], &x[j + 1..]].concat()));
        Some(
            high?
                .gradient
                .iter()
                .zip(low?.gradient)
                .map(|(high, low)| (high - low) / (2.0 * step))
                .collect::<Vec<_>>(),
        )
    };
    let columns: Vec<Vec<f64>> = (0..x.len()).map(column).collect::<Option<_>>()?;
    Some(Matrix::from_fn(x.len(), x.len(), |i, j| {
        0.5 * (columns[i][j] + columns[j][i]) + 1e-10 * f64::from(i == j)
    }))
}

/// For each state, the moves of a shortest way to it from `from`.
fn shortest_ways(moves: &[(usize, usize)], size: usize, from: usize) -> Vec<Vec<usize>> {
    let (mut ways, mut reached) = (vec![Vec::new(); size], vec![from]);
    for next in 0..size {
        for (m, &(a, b)) in moves.iter().enumerate() {
            if reached.get(next) == Some(&a) && !reached.contains(&b) {
                ways[b] = [&ways[a][..], &[m]].concat();
                reached.push(b);
            }
        }
    }
    ways
}
