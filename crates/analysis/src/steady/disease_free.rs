//! The disease-free state: where the population settles with everyone susceptible and no infection.

use std::sync::{Arc, OnceLock};

use epifolio_models::internal::{Direction, Node};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{add_scaled, largest};
use epifolio_solvers::ode::Cause;
use epifolio_words::message;

use super::approach::{Approach, SPANS};
use super::balance::{Balance, Bound, support_of};
use super::laws::{Law, anchored};
use super::population::{Population, Reading, Undoing};
use crate::Unsolved;
use crate::shared::{are_read, substitute_all};

const MAX_STEPS: usize = 100_000;

#[derive(Clone, Debug)]
pub(crate) struct DiseaseFree {
    /// The equations with the infected compartments held empty.
    pub(crate) balance: Balance,
    /// The equations as they are, made when their conserved totals are first needed.
    whole: Arc<OnceLock<Balance>>,
    time: Option<Expr>,
    pub(super) population: Population,
    is_affine: bool,
    /// Whether any rate depends on the compartment.
    pub(crate) is_read: Vec<bool>,
    /// The uninfected compartments that anyone is born into.
    breeding: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Rest {
    pub(crate) state: Vec<f64>,
    /// Compartments that only collect people, and have no value here. Their state is left at zero.
    pub(crate) accumulating: Vec<usize>,
    /// Those, and the others that collect people on the way here.
    aside: Vec<usize>,
    support: Vec<usize>,
    pub(crate) laws: Vec<Law>,
    undoing: Undoing,
}

/// Another disease-free state, which the model allows as well.
pub(crate) struct Rival {
    pub(crate) rest: Rest,
    /// How infection was undone, or `None` if empty compartments were given a start.
    pub(crate) reading: Option<Reading>,
    /// The compartments that are treated differently.
    pub(crate) about: Vec<usize>,
}

impl Rest {
    /// Whether a conserved total makes it depend on the initial values.
    pub(crate) fn is_closed(&self) -> bool {
        !self.laws.is_empty()
    }

    /// The state, with NaN where it has no value.
    pub(crate) fn shown(&self) -> Vec<f64> {
        let mut state = self.state.clone();
        self.accumulating.iter().for_each(|&i| state[i] = f64::NAN);
        state
    }
}

impl DiseaseFree {
    pub(crate) fn new(model: &Model, time: Option<&Expr>) -> Self {
        let is_infected = |i: usize| model.infected().binary_search(&i).is_ok();
        let all = model.inlined_equations();
        let is_read = are_read(&model.compartment_names(), &all);
        let mut equations =
            substitute_all(&all, |name| is_infected(model.compartment(name)?).then_some(0.0));
        model.infected().iter().for_each(|&i| equations[i] = Expr::number(0.0));
        let changes = model.flows().iter().map(|flow| flow.changes());
        let births = changes.filter(|changes| changes.iter().map(|one| one.1).sum::<f64>() > 0.0);
        let mut breeding: Vec<usize> =
            births.flatten().filter(|one| one.1 > 0.0).map(|one| one.0).collect();
        breeding.retain(|&i| is_read[i] && !equations[i].is_zero());
        breeding.sort_unstable();
        breeding.dedup();
        Self {
            is_affine: equations.iter().all(|equation| is_affine(equation, model)),
            balance: Balance::new(model, equations, time),
            whole: Arc::default(),
            time: time.cloned(),
            population: Population::of(model, &is_read),
            is_read,
            breeding,
        }
    }

    pub(crate) fn settle(&self, values: &Values) -> Result<Rest, Unsolved> {
        let rest = self.settle_by(values, Reading::Usual)?;
        // Initial values that leave everything empty say nothing about who is there.
        let is_blank =
            self.is_deserted(&rest.state) && self.is_deserted(&rest.undoing.apply(values.start()));
        Ok(is_blank.then(|| self.invaded(values, &rest)).flatten().map_or(rest, |rival| rival.rest))
    }

    /// The initial values with infection undone.
    pub(crate) fn undone(&self, values: &Values) -> Vec<f64> {
        self.population.undoing(values.start(), Reading::Usual).apply(values.start())
    }

    /// Whether nobody is left but the dead and the counted.
    fn is_deserted(&self, state: &[f64]) -> bool {
        state.iter().zip(&self.is_read).all(|(count, is_read)| *count == 0.0 || !is_read)
    }

    pub(crate) fn has_died_out(&self, values: &Values, rest: &Rest) -> bool {
        self.is_deserted(&rest.state) && !self.is_deserted(&rest.undoing.apply(values.start()))
    }

    /// Whether nothing changes at `state` but the compartments that only collect.
    pub(crate) fn is_at_rest(&self, values: &Values, state: &[f64]) -> bool {
        let read: Vec<usize> = (0..state.len()).filter(|&i| self.is_read[i]).collect();
        self.balance.bind(values).is_still(state, &read, 1e-9)
    }

    /// The naive classes that start with people and lose them all, with no births to replace them.
    pub(crate) fn drained(&self, values: &Values, rest: &Rest) -> Vec<usize> {
        let is_drained = |i: &usize| {
            values.start()[*i] > 0.0
                && rest.state[*i] == 0.0
                && self.breeding.binary_search(i).is_err()
        };
        self.population.naive.iter().copied().filter(is_drained).collect()
    }

    pub(crate) fn rivals(&self, values: &Values, rest: &Rest) -> Vec<Rival> {
        let by_reading = |reading: Reading| {
            let about = self.population.open_to(reading, values.start());
            (rest.is_closed() && !about.is_empty()).then_some(())?;
            Some(Rival {
                rest: self.settle_by(values, reading).ok()?,
                reading: Some(reading),
                about,
            })
        };
        let readings = [Reading::LeastAtRisk, Reading::Opposite].into_iter().filter_map(by_reading);
        readings.chain(self.invaded(values, rest)).collect()
    }

    /// Where the population settles once a few enter the empty compartments that can grow by themselves.
    fn invaded(&self, values: &Values, rest: &Rest) -> Option<Rival> {
        let about: Vec<usize> =
            self.breeding.iter().copied().filter(|&i| rest.state[i] == 0.0).collect();
        if about.is_empty() {
            return None;
        }
        let (mut bound, mut state) = (self.balance.bind(values), rest.state.clone());
        about.iter().for_each(|&i| state[i] = 1e-9 * bound.scale);
        let mut invaders = bound.occupancy(&support_of(&state)).support();
        invaders.retain(|&i| rest.state[i] == 0.0 && self.is_read[i]);
        bound.is_unstable(&state, &invaders, &[]).then_some(())?;
        let undoing = rest.undoing.clone();
        Some(Rival {
            rest: Rest { undoing, ..self.settle_from(values, state).ok()? },
            reading: None,
            about,
        })
    }

    fn settle_by(&self, values: &Values, reading: Reading) -> Result<Rest, Unsolved> {
        let mut undoing = self.population.undoing(values.start(), reading);
        let rest = self.settle_from(values, undoing.apply(values.start()))?;
        if rest.is_closed() && self.keep_totals(values, &mut undoing) {
            return Ok(Rest {
                undoing: undoing.clone(),
                ..self.settle_from(values, undoing.apply(values.start()))?
            });
        }
        Ok(Rest { undoing, ..rest })
    }

    /// Where the flows do not show whence a compartment's people came, a total that the model
    /// conserves does. True if that returns anyone.
    fn keep_totals(&self, values: &Values, undoing: &mut Undoing) -> bool {
        let (start, model) = (values.start(), &self.balance.model);
        let untraced = self.population.untraced(start);
        if untraced.is_empty() || self.population.naive.is_empty() {
            return false;
        }
        let whole = || Balance::new(model, model.inlined_equations(), self.time.as_ref());
        let read: Vec<usize> = (0..start.len()).filter(|&i| self.is_read[i]).collect();
        let laws = self.whole.get_or_init(whole).bind(values).laws(&read);
        let is_naive = |i: usize| self.population.naive.binary_search(&i).is_ok();
        let before = undoing.returned.len();
        for law in anchored(&laws, |i| if is_naive(i) { start[i] } else { -1.0 }) {
            for &(i, weight) in law.weights.iter().filter(|term| term.1 > 0.0 && is_naive(law.row))
            {
                if untraced.binary_search(&i).is_ok() {
                    undoing.emptied.push(i);
                    undoing.returned.push((i, law.row, weight));
                }
            }
        }
        undoing.returned.len() > before
    }

    fn settle_from(&self, values: &Values, start: Vec<f64>) -> Result<Rest, Unsolved> {
        let mut bound = self.balance.bind(values);
        let occupancy = bound.occupancy(&support_of(&start));
        let (aside, support): (Vec<usize>, Vec<usize>) = occupancy
            .support()
            .into_iter()
            .partition(|&i| !self.is_read[i] && occupancy.changes(i));
        let mut rest = Rest { laws: bound.laws(&support), aside, support, ..Rest::default() };
        let mut state = start.clone();
        rest.aside.iter().for_each(|&i| state[i] = 0.0);
        let mut state = self.approach(&mut bound, state, &rest)?;
        bound.fill_aside(&mut state, &rest.aside, &rest.support, &start);
        rest.accumulating = rest.aside.iter().copied().filter(|&i| state[i].is_nan()).collect();
        rest.accumulating.iter().for_each(|&i| state[i] = 0.0);
        Ok(Rest { state, ..rest })
    }

    /// Simulates until it is plain which state of rest the run is heading for.
    fn approach(
        &self,
        bound: &mut Bound<'_>,
        state: Vec<f64>,
        rest: &Rest,
    ) -> Result<Vec<f64>, Unsolved> {
        let tolerance = if bound.is_large() { 1e-6 } else { 1e-9 };
        let mut run = Approach::new(state, &rest.aside, tolerance, MAX_STEPS);
        for _ in 0..SPANS {
            if let Some(settled) = self.rest_near(bound, &run.state, rest) {
                return Ok(settled);
            }
            run.advance(bound)
                .map_err(|failure| self.unsettled(failure.cause, failure.component))?;
            if run.has_outgrown(1e25 * bound.scale) {
                break;
            }
        }
        let biggest =
            rest.support.iter().copied().max_by(|&a, &b| run.state[a].total_cmp(&run.state[b]));
        let cause =
            if run.has_outgrown(1e6 * bound.scale) { Cause::BlowUp } else { Cause::Singular };
        Err(self.unsettled(cause, biggest.unwrap_or(0)))
    }

    /// The stable state of rest that `state` is heading for, if that is already plain.
    fn rest_near(&self, bound: &mut Bound<'_>, state: &[f64], rest: &Rest) -> Option<Vec<f64>> {
        let Rest { support, laws, .. } = rest;
        let rates = bound.rates_at(state);
        if support.iter().all(|&i| rates[i] == 0.0) {
            return Some(state.to_vec());
        }
        let (mut found, still) = (state.to_vec(), vec![0.0; state.len()]);
        for round in 0..60 {
            let rates = bound.rates_at(&found);
            let Some(change) = bound.linear_rest(&found, support, laws, &rates, &still) else {
                // On a curve of equilibria Newton's method has no step, and only the run can tell.
                return bound.is_still(state, support, 1e-13).then(|| state.to_vec());
            };
            add_scaled(&mut found, 1.0, &change);
            let size = largest(&found).max(largest(state));
            let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= 0.01 * a.abs() + 1e-9 * size;
            if !self.is_affine && !found.iter().zip(state).all(is_near) {
                return None;
            }
            let is_small =
                |(change, x): (&f64, &f64)| change.abs() <= 1e-11 * x.abs() + 1e-15 * size;
            if change.iter().zip(&found).all(is_small)
                || round > 1 && bound.is_still(&found, support, 1e-14)
            {
                found.iter_mut().filter(|x| x.abs() <= 1e-14 * size).for_each(|x| *x = 0.0);
                let is_possible = found.iter().all(|x| *x >= 0.0);
                return (is_possible && !bound.is_unstable(&found, support, laws)).then_some(found);
            }
        }
        None
    }

    fn unsettled(&self, cause: Cause, compartment: usize) -> Unsolved {
        let name = self.balance.model.compartments()[compartment].name();
        let what = match cause {
            Cause::BlowUp => message!("grows-without-limit", name),
            Cause::Negative => message!("driven-negative", name),
            Cause::Undefined => message!("rate-cannot-computed-words", name),
            _ => message!("population-does-not"),
        };
        Unsolved::new(
            message!("no-disease-free-state-without", what),
            format!(
                "balance the births and deaths, or name the state, as in `disease_free = {{ {name} = 1000 }}`"
            ),
        )
    }

    /// The derivative of the state along a direction. It is NaN for a compartment that collects people.
    pub(crate) fn slope(
        &self,
        values: &Values,
        rest: &Rest,
        direction: &Direction,
    ) -> Option<Vec<f64>> {
        let (mut bound, moved) = (self.balance.bind(values), rest.undoing.apply(&direction.start));
        let mut slope =
            bound.rest_slope(&rest.state, &rest.support, &rest.laws, direction, &moved)?;
        rest.aside.iter().for_each(|&i| slope[i] = f64::NAN);
        Some(slope)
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
