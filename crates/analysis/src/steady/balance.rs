//! What every steady state needs: rates split into gains and losses, conserved totals, Jacobians.

use std::collections::HashMap;

use epifolio_models::internal::{Direction, Func, Machine, Node, Program, Section, TIME};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{Dependence, Matrix, dependent_rows, dot, largest};
use epifolio_solvers::random::Random;

use crate::Unsolved;
use crate::shared::substitute_all;

/// A model's equations, compiled for looking at states of rest.
#[derive(Clone, Debug)]
pub(crate) struct Balance {
    pub(crate) model: Model,
    pub(crate) equations: Vec<Expr>,
    pub(super) rates: Program,
    /// Each compartment's gains, then each one's losses.
    sides: Program,
}

/// `expr` as a gain minus a loss, neither of which is negative at a non-negative state.
fn sides(expr: &Expr, model: &Model, done: &mut HashMap<Expr, [Expr; 2]>) -> [Expr; 2] {
    if let Some(known) = done.get(expr) {
        return known.clone();
    }
    let zero = Expr::number(0.0);
    let result = match expr.node() {
        Node::Symbol(name) if model.compartment(name).is_some() => [expr.clone(), zero],
        Node::Sum(terms) if model.depends_on_state(expr) => {
            let parts: Vec<[Expr; 2]> = terms.iter().map(|term| sides(term, model, done)).collect();
            [0, 1].map(|side| Expr::sum(parts.iter().map(|part| part[side].clone())))
        }
        Node::Product(factors) => {
            factors.iter().fold([Expr::number(1.0), zero], |[gain, loss], factor| {
                let [up, down] = sides(factor, model, done);
                [&(&gain * &up) + &(&loss * &down), &(&gain * &down) + &(&loss * &up)]
            })
        }
        _ => [expr.clone(), -expr].map(|side| Expr::call(Func::Max, vec![side, zero.clone()])),
    };
    done.insert(expr.clone(), result.clone());
    result
}

impl Balance {
    /// With `time`, the rates are taken as they are at that time.
    pub(crate) fn new(model: &Model, equations: Vec<Expr>, time: Option<f64>) -> Self {
        let equations = substitute_all(&equations, |name| time.filter(|_| name == TIME));
        let mut done = HashMap::new();
        let split: Vec<[Expr; 2]> =
            equations.iter().map(|equation| sides(equation, model, &mut done)).collect();
        let both: Vec<Expr> =
            (0..2).flat_map(|side| split.iter().map(move |pair| pair[side].clone())).collect();
        Self {
            model: model.clone(),
            rates: model.compile(&equations, &[]),
            sides: model.compile(&both, &[]),
            equations,
        }
    }

    pub(crate) fn bind<'a>(&'a self, values: &'a Values) -> Bound<'a> {
        Bound {
            size: self.equations.len(),
            scale: Some(largest(values.start())).filter(|scale| *scale > 0.0).unwrap_or(1.0),
            rates: self.rates.bind(values.parameters()),
            sides: self.sides.bind(values.parameters()),
        }
    }
}

/// The names that stop `exprs` from being the same at all times: time itself, and totals.
pub(crate) fn drifting(model: &Model, exprs: &[Expr]) -> Vec<Expr> {
    let drifts = |name: &str| name == TIME || model.position(Section::Totals, name).is_some();
    let mut known = HashMap::new();
    exprs.iter().filter(|expr| expr.mentions_sharing(&drifts, &mut known)).cloned().collect()
}

/// Fails if any of the `suspects`, from [`drifting`], still drifts with these values.
pub(crate) fn require_timeless(
    model: &Model,
    suspects: &[Expr],
    values: &Values,
    what: &str,
) -> Result<(), Unsolved> {
    let suspects =
        substitute_all(suspects, |name| Some(values.parameters()[model.parameter(name)?]));
    match drifting(model, &suspects).first() {
        None => Ok(()),
        Some(rate) if rate.mentions(TIME) => Err(Unsolved::new(
            format!("the rates change with time, so the model has no {what}"),
            "switch the forcing off with `set`, or freeze the rates with `at_time = 0`",
        )),
        Some(_) => Err(Unsolved::new(
            format!("the rates depend on a running total, so the model has no {what}"),
            "make that total a compartment, or switch its effect off with `set`",
        )),
    }
}

/// A [`Balance`] with its parameters.
pub(crate) struct Bound<'a> {
    pub(crate) size: usize,
    /// The size of the population.
    pub(crate) scale: f64,
    pub(crate) rates: Machine<'a>,
    pub(crate) sides: Machine<'a>,
}

impl Bound<'_> {
    pub(crate) fn rates_at(&mut self, state: &[f64]) -> Vec<f64> {
        self.rates.outputs_at(0.0, state)
    }

    /// Each compartment's gains plus its losses: what its net rate is small or large against.
    pub(crate) fn turnover(&mut self, state: &[f64]) -> Vec<f64> {
        let sides = self.sides.outputs_at(0.0, state);
        (0..self.size).map(|i| sides[i] + sides[self.size + i]).collect()
    }

    pub(crate) fn jacobian(&mut self, state: &[f64]) -> Matrix {
        self.rates_at(state);
        let mut columns = Matrix::identity(self.size);
        let mut unit = vec![0.0; self.size];
        for j in 0..self.size {
            unit.copy_from_slice(columns.row(j));
            self.rates.run_slopes(0.0, &unit, columns.row_mut(j));
        }
        columns.transposed()
    }

    /// A state with nothing special about it, positive on `support` and zero elsewhere.
    pub(crate) fn generic_state(&self, support: &[usize], random: &mut Random) -> Vec<f64> {
        let mut state = vec![0.0; self.size];
        support.iter().for_each(|&i| state[i] = self.scale * random.log_between(1e-4, 4.0));
        state
    }

    /// `support` with every compartment that people then flow into.
    pub(crate) fn closure(&mut self, support: &[usize]) -> Vec<usize> {
        let mut random = Random::new(1);
        let mut support = support.to_vec();
        loop {
            let rates = [(); 3]
                .map(|()| self.rates.outputs_at(0.0, &self.generic_state(&support, &mut random)));
            let is_fed = |i: usize| rates.iter().any(|rates| rates[i].abs() > 0.0);
            let grown: Vec<usize> =
                (0..self.size).filter(|&i| is_fed(i) || support.contains(&i)).collect();
            if grown.len() == support.len() {
                return grown;
            }
            support = grown;
        }
    }

    /// The weighted sums over `support` that never change while the rest is empty. They are found
    /// from the rates themselves, so births that balance deaths count too.
    pub(crate) fn laws(&mut self, support: &[usize]) -> Vec<Dependence> {
        let mut random = Random::new(2);
        let samples = 2 * support.len() + 6;
        let [mut rates, mut sizes] = [(); 2].map(|()| Matrix::zeros(support.len(), samples));
        for sample in 0..samples {
            let state = self.generic_state(support, &mut random);
            let (net, turnover) = (self.rates_at(&state), self.turnover(&state));
            if net.iter().chain(&turnover).all(|rate| rate.is_finite()) {
                for (row, &i) in support.iter().enumerate() {
                    (rates[(row, sample)], sizes[(row, sample)]) = (net[i], turnover[i]);
                }
            }
        }
        let spread = |law: Dependence| {
            let mut weights = vec![0.0; self.size];
            support.iter().zip(law.weights).for_each(|(&i, weight)| weights[i] = weight);
            Dependence { row: support[law.row], weights }
        };
        dependent_rows(&rates, &sizes).into_iter().map(spread).collect()
    }

    /// Solves the linearised conditions for rest on `support`: `J·change = -rates`, except that
    /// each law's row asks for `totals` in its place.
    pub(crate) fn linear_rest(
        &mut self,
        state: &[f64],
        support: &[usize],
        laws: &[Dependence],
        rates: &[f64],
        totals: &[f64],
    ) -> Option<Vec<f64>> {
        let mut matrix = self.jacobian(state);
        let mut right: Vec<f64> = rates.iter().map(|rate| -rate).collect();
        for law in laws {
            matrix.row_mut(law.row).copy_from_slice(&law.weights);
            right[law.row] = dot(&law.weights, totals);
        }
        let right: Vec<f64> = support.iter().map(|&i| right[i]).collect();
        let mut change = vec![0.0; self.size];
        support
            .iter()
            .zip(matrix.select(support, support).solve(&right)?)
            .for_each(|(&i, x)| change[i] = x);
        Some(change)
    }

    /// The derivative of a state of rest along a direction in which the start moves at `start`.
    /// `None` if it is not determined, or if the direction changes what is conserved.
    pub(crate) fn rest_slope(
        &mut self,
        state: &[f64],
        support: &[usize],
        laws: &[Dependence],
        direction: &Direction,
        start: &[f64],
    ) -> Option<Vec<f64>> {
        let still = vec![0.0; self.size];
        let generic = self.generic_state(support, &mut Random::new(3));
        self.rates.set_fixed_slopes(&direction.parameters);
        let [push, anywhere] = [state, &generic].map(|state| {
            self.rates.outputs_at(0.0, state);
            self.rates.output_slopes(0.0, &still)
        });
        self.rates.hold_fixed();
        let is_broken =
            |law: &Dependence| dot(&law.weights, &anywhere).abs() > 1e-10 * largest(&anywhere);
        if laws.iter().any(is_broken) {
            return None;
        }
        self.linear_rest(state, support, laws, &push, start)
    }

    /// The Jacobian on `support`, within the states that have the same conserved totals.
    pub(crate) fn reduced_jacobian(
        &mut self,
        state: &[f64],
        support: &[usize],
        laws: &[Dependence],
    ) -> Matrix {
        let full = self.jacobian(state);
        let free: Vec<usize> =
            support.iter().copied().filter(|&i| laws.iter().all(|law| law.row != i)).collect();
        Matrix::from_fn(free.len(), free.len(), |i, j| {
            let (i, j) = (free[i], free[j]);
            full[(i, j)] - laws.iter().map(|law| full[(i, law.row)] * law.weights[j]).sum::<f64>()
        })
    }
}
