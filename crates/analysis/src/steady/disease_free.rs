//! The disease-free state: where the population settles with everyone susceptible and no infection.

use std::sync::Arc;

use epifolio_models::internal::{Direction, Node, Program};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{Dependence, Matrix, add_scaled, eigenvalues, largest};
use epifolio_solvers::ode::{self, Cause, Component, Problem, System};

use super::balance::{Balance, Bound};
use super::support_of;
use super::susceptible::everyone_susceptible;
use crate::Unsolved;
use crate::jacobian::{Jacobian, MOST_DENSE};
use crate::shared::{are_read, substitute_all};

#[derive(Clone, Debug)]
pub(crate) struct DiseaseFree {
    /// The equations with the infected compartments held empty.
    pub(crate) balance: Balance,
    /// The start with infection undone, in terms of the initial values.
    start_program: Program,
    pub(super) is_affine: bool,
    /// Whether any rate depends on the compartment.
    pub(super) is_read: Vec<bool>,
    /// For a large model.
    jacobian: Option<Arc<Jacobian>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Rest {
    pub(crate) state: Vec<f64>,
    /// Compartments that only collect people, and so never settle. Their state is left at zero.
    pub(crate) accumulating: Vec<usize>,
    support: Vec<usize>,
    laws: Vec<Dependence>,
    /// Whether a conserved total makes it depend on the initial values.
    pub(crate) is_closed: bool,
}

impl Rest {
    /// A state that was found without its conserved totals, and so has no derivative.
    pub(super) fn bare(state: Vec<f64>, accumulating: Vec<usize>, is_closed: bool) -> Self {
        Self { state, accumulating, support: Vec::new(), laws: Vec::new(), is_closed }
    }
}

impl DiseaseFree {
    pub(crate) fn new(model: &Model, time: Option<f64>) -> Self {
        let is_infected = |name: &str| {
            model.compartment(name).is_some_and(|i| model.infected().binary_search(&i).is_ok())
        };
        let all = model.inlined_equations();
        let is_read = are_read(&model.compartment_names(), &all);
        let mut equations = substitute_all(&all, |name| is_infected(name).then_some(0.0));
        model.infected().iter().for_each(|&i| equations[i] = Expr::number(0.0));
        let is_affine = equations.iter().all(|equation| is_affine(equation, model));
        let start = everyone_susceptible(model, &is_read);
        let balance = Balance::new(model, equations, time);
        let all: Vec<usize> = (0..is_read.len()).collect();
        Self {
            jacobian: (all.len() > MOST_DENSE)
                .then(|| Arc::new(Jacobian::new(&balance.rates, &all))),
            balance,
            start_program: model.compile(&start, &[]),
            is_affine,
            is_read,
        }
    }

    pub(crate) fn settle(&self, values: &Values) -> Result<Rest, Unsolved> {
        let mut bound = self.balance.bind(values);
        let mut state =
            self.start_program.bind(values.parameters()).outputs_at(0.0, values.start());
        if let Some(jacobian) = &self.jacobian {
            return self.relax(jacobian, values, state);
        }
        let mut support = bound.closure(&support_of(&state));
        let laws = bound.laws(&support);
        let only_collects =
            |i: &mut usize| !self.is_read[*i] && laws.iter().all(|law| law.weights[*i] == 0.0);
        let accumulating: Vec<usize> = support.extract_if(.., only_collects).collect();
        let rest =
            Rest { state: Vec::new(), accumulating, support, is_closed: !laws.is_empty(), laws };

        let quickest = largest(bound.jacobian(&state).entries());
        let mut span = if quickest.is_normal() { 1.0 / quickest } else { 1.0 };
        let components = vec![Component::Count; state.len()];
        let limit = 1e25 * bound.scale;
        for _ in 0..20 {
            rest.accumulating.iter().for_each(|&i| state[i] = 0.0);
            if let Some(settled) = self.rest_near(&mut bound, &state, &rest) {
                return Ok(Rest { state: settled, ..rest });
            }
            let negligible = 1e-9
                * support_of(&state)
                    .into_iter()
                    .map(|i| state[i])
                    .fold(bound.scale, f64::min)
                    .max(1e-9 * bound.scale);
            let problem = Problem {
                components: &components,
                start: 0.0,
                stops: &[span],
                tolerance: 1e-9,
                negligible,
                max_steps: 50_000,
            };
            match ode::solve(&mut bound, &problem, &mut state, |_| {}) {
                Err(failure) => return Err(self.unsettled(failure.cause, failure.component)),
                Ok(_) if largest(&state) > limit => break,
                Ok(_) => span *= 10.0,
            }
        }
        let biggest = rest.support.iter().copied().max_by(|&a, &b| state[a].total_cmp(&state[b]));
        let cause =
            if largest(&state) > 1e6 * bound.scale { Cause::BlowUp } else { Cause::Singular };
        Err(self.unsettled(cause, biggest.unwrap_or(0)))
    }

    /// The stable state of rest that `state` is heading for, if that is already plain.
    fn rest_near(&self, bound: &mut Bound<'_>, state: &[f64], rest: &Rest) -> Option<Vec<f64>> {
        let rates = bound.rates_at(state);
        if rest.support.iter().all(|&i| rates[i] == 0.0) {
            return Some(state.to_vec());
        }
        let (mut found, still) = (state.to_vec(), vec![0.0; state.len()]);
        for _ in 0..60 {
            let rates = bound.rates_at(&found);
            let change = bound.linear_rest(&found, &rest.support, &rest.laws, &rates, &still)?;
            add_scaled(&mut found, 1.0, &change);
            let size = largest(&found).max(largest(state));
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 0.01 * a.abs() + 1e-9 * size;
            if !self.is_affine && !found.iter().zip(state).all(is_near) {
                return None;
            }
            if change
                .iter()
                .zip(&found)
                .all(|(change, x)| change.abs() <= 1e-11 * x.abs() + 1e-15 * size)
            {
                found.iter_mut().filter(|x| x.abs() <= 1e-14 * size).for_each(|x| *x = 0.0);
                let growth =
                    eigenvalues(&bound.reduced_jacobian(&found, &rest.support, &rest.laws));
                let is_stable = growth.is_none_or(|all| all.iter().all(|value| value[0] <= 0.0));
                return (is_stable && found.iter().all(|x| *x >= 0.0)).then_some(found);
            }
        }
        None
    }

    pub(super) fn unsettled(&self, cause: Cause, compartment: usize) -> Unsolved {
        let name = self.balance.model.compartments()[compartment].name();
        let what = match cause {
            Cause::BlowUp => format!("`{name}` grows without limit"),
            Cause::Negative => format!("`{name}` is driven negative"),
            Cause::Undefined => format!("the rate of `{name}` cannot be computed"),
            _ => "the population does not settle".into(),
        };
        Unsolved::new(
            format!("there is no disease-free state: without infection, {what}"),
            format!(
                "balance the births and deaths, or name the state, as in `disease_free = {{ {name} = 1000 }}`"
            ),
        )
    }

    pub(crate) fn slope(
        &self,
        values: &Values,
        rest: &Rest,
        direction: &Direction,
    ) -> Option<Vec<f64>> {
        if self.jacobian.is_some() {
            return None;
        }
        let mut start = self.start_program.bind(values.parameters());
        start.outputs_at(0.0, values.start());
        let moved = start.output_slopes(0.0, &direction.start);
        self.balance.bind(values).rest_slope(
            &rest.state,
            &rest.support,
            &rest.laws,
            direction,
            &moved,
        )
    }
}

/// Whether `expr` is a constant plus constant multiples of compartments.
fn is_affine(expr: &Expr, model: &Model) -> bool {
    let moving: Vec<&Expr> =
        expr.children().iter().filter(|part| model.depends_on_state(part)).collect();
    match expr.node() {
        Node::Sum(_) => moving.iter().all(|term| is_affine(term, model)),
        Node::Product(_) if moving.len() == 1 => is_affine(moving[0], model),
        _ => moving.is_empty(),
    }
}

impl System for Bound<'_> {
    fn rates(&mut self, _: f64, state: &[f64], rates: &mut [f64]) {
        self.rates.run_at(0.0, state, rates);
    }

    fn jacobian(&mut self, _: f64, state: &[f64], jacobian: &mut Matrix) {
        *jacobian = Bound::jacobian(self, state);
    }
}
