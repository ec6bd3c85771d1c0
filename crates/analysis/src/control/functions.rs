//! A posed problem compiled with its exact first and second derivatives, for controls in `[0, 1]`.

use epifolio_models::internal::{Machine, Name, Program};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{Functions, Layout};
use epifolio_solvers::linear::Matrix;
use epifolio_solvers::random::Random;

use super::problem::Posed;

pub(super) struct Compiled {
    pub(super) layout: Layout,
    /// The positions, among the compartments and totals, of those that the optimum depends on.
    pub(super) kept: Vec<usize>,
    values: Program,
    gradients: Sparse,
    hessian: Sparse,
}

/// The entries of a matrix that are not always zero.
struct Sparse {
    program: Program,
    places: Vec<(usize, usize)>,
}

/// The states that the costs and limits depend on, directly or through others.
fn relevant_states(model: &Model, posed: &Posed) -> Vec<usize> {
    let names = model.state_names();
    let roots: Vec<&Expr> = [&posed.running, &posed.terminal]
        .into_iter()
        .chain(posed.limits.iter().map(|limit| &limit.0))
        .collect();
    let direct: Vec<usize> = (0..names.len())
        .filter(|&i| i == 0 || roots.iter().any(|root| root.mentions(&names[i])))
        .collect();
    let is_kept = epifolio_solvers::linear::reachable(names.len(), &direct, |from, to| {
        posed.equations[from].mentions(&names[to])
    });
    (0..names.len()).filter(|&i| is_kept[i]).collect()
}

impl Compiled {
    pub(super) fn new(model: &Model, values: &Values, posed: &Posed, until: f64) -> Self {
        let (kept, names) = (relevant_states(model, posed), model.state_names());
        let in_unit_box = |expr: &Expr| {
            expr.substitute(|name| {
                let bounds = posed.bounds
                    [posed.variables.iter().position(|variable| &**variable == name)?];
                Some(
                    &Expr::number(bounds.low)
                        + &Expr::symbol(name).scaled(bounds.high - bounds.low),
                )
            })
        };
        let rates = kept.iter().map(|&i| &posed.equations[i]);
        let outputs: Vec<Expr> = rates
            .chain([&posed.running, &posed.terminal])
            .chain(posed.limits.iter().map(|limit| &limit.0))
            .map(in_unit_box)
            .collect();
        let variables: Vec<Name> =
            kept.iter().map(|&i| names[i].clone()).chain(posed.variables.clone()).collect();
        let weights: Vec<Name> = (0..outputs.len()).map(|k| format!("@weight{k}").into()).collect();
        let moving =
            [&[Name::from(epifolio_models::internal::TIME)], &variables[..], &weights].concat();
        let compile = |exprs: &[Expr]| Program::compile(exprs, &moving, &model.parameter_names());
        let sparse = |entries: Vec<((usize, usize), Expr)>| {
            let (places, exprs): (Vec<_>, Vec<_>) =
                entries.into_iter().filter(|entry| !entry.1.is_zero()).unzip();
            Sparse { program: compile(&exprs), places }
        };
        let first: Vec<Vec<Expr>> = outputs
            .iter()
            .map(|output| variables.iter().map(|name| output.derivative(name)).collect())
            .collect();
        // A weight of zero also switches off a second derivative that is undefined, as a terminal cost's may be.
        let weighted = |weight: &Name, second: Expr| match second.as_number() {
            Some(_) => &Expr::symbol(weight.clone()) * &second,
            None => super::problem::choose(
                Expr::symbol(weight.clone()),
                &Expr::symbol(weight.clone()) * &second,
                Expr::number(0.0),
            ),
        };
        let second = |i: usize, j: usize| {
            Expr::sum(
                first
                    .iter()
                    .zip(&weights)
                    .map(|(row, weight)| weighted(weight, row[i].derivative(&variables[j]))),
            )
        };
        let program = compile(&outputs);
        let start: Vec<f64> =
            kept.iter().map(|&i| values.start().get(i).copied().unwrap_or(0.0)).collect();
        let stays_positive = (0..kept.len())
            .map(|i| {
                kept[i] < values.start().len()
                    && is_never_drained(&program, values, &start, variables.len(), i)
            })
            .collect();
        let cost_at = |share: f64| {
            let outputs = program
                .bind(values.parameters())
                .outputs_at(0.0, &[&start[..], &vec![share; posed.variables.len()]].concat());
            outputs[kept.len()].abs() * until + outputs[kept.len() + 1].abs()
        };
        let least_cost = Some(1e-3 * cost_at(0.1).max(cost_at(0.9)))
            .filter(|cost| cost.is_normal())
            .unwrap_or(1e-9);
        Self {
            layout: Layout {
                least_cost,
                start,
                stays_positive,
                controls: posed.variables.len(),
                limits: posed.limits.iter().map(|limit| limit.1).collect(),
            },
            gradients: sparse(
                first
                    .iter()
                    .enumerate()
                    .flat_map(|(i, row)| {
                        row.iter().cloned().enumerate().map(move |(j, expr)| ((i, j), expr))
                    })
                    .collect(),
            ),
            hessian: sparse(
                (0..variables.len())
                    .flat_map(|i| (0..=i).map(move |j| (i, j)))
                    .map(|(i, j)| ((i, j), second(i, j)))
                    .collect(),
            ),
            values: program,
            kept,
        }
    }

    pub(super) fn bind(&self, values: &Values) -> Bound<'_> {
        let [outputs, gradients, hessian] =
            [&self.values, &self.gradients.program, &self.hessian.program]
                .map(|program| program.bind(values.parameters()));
        Bound {
            compiled: self,
            outputs,
            gradients,
            hessian,
            entries: vec![0.0; self.gradients.places.len().max(self.hessian.places.len())],
        }
    }
}

/// Whether state `i` never falls while it is empty, at any of some random points.
fn is_never_drained(
    program: &Program,
    values: &Values,
    start: &[f64],
    variables: usize,
    i: usize,
) -> bool {
    let (mut machine, mut random) = (program.bind(values.parameters()), Random::new(6));
    let scale = start.iter().fold(1e-9, |most, x| x.max(most));
    (0..20).all(|_| {
        let draw = |v: usize| {
            if v < start.len() {
                f64::from(v != i) * scale * random.log_between(1e-6, 1.0)
            } else {
                random.between(0.0, 1.0)
            }
        };
        machine.outputs_at(0.0, &(0..variables).map(draw).collect::<Vec<_>>())[i] >= 0.0
    })
}

pub(super) struct Bound<'a> {
    compiled: &'a Compiled,
    outputs: Machine<'a>,
    gradients: Machine<'a>,
    hessian: Machine<'a>,
    entries: Vec<f64>,
}

impl Functions for Bound<'_> {
    #[inline]
    fn values(&mut self, time: f64, z: &[f64], outputs: &mut [f64]) {
        self.outputs.run_at(time, z, outputs);
    }

    #[inline]
    fn gradients(&mut self, time: f64, z: &[f64], gradients: &mut Matrix) {
        self.gradients.run_at(time, z, &mut self.entries);
        self.compiled
            .gradients
            .places
            .iter()
            .zip(&self.entries)
            .for_each(|(&at, &entry)| gradients[at] = entry);
    }

    #[inline]
    fn hessian(&mut self, time: f64, z: &[f64], weights: &[f64], hessian: &mut Matrix) {
        self.hessian.inputs()[1 + z.len()..].copy_from_slice(weights);
        self.hessian.run_at(time, z, &mut self.entries);
        for (&(i, j), &entry) in self.compiled.hessian.places.iter().zip(&self.entries) {
            (hessian[(i, j)], hessian[(j, i)]) = (entry, entry);
        }
    }
}
