//! All non-negative equilibria, and their stability.
//!
//! At an equilibrium, nobody flows into the empty compartments. Those sets are enumerated, and on
//! each, Newton's method starts from many seeded guesses. That is a search, not a proof.

mod balance;
mod disease_free;
mod face;
mod follow;
mod relaxation;
mod search;
mod susceptible;

use epifolio_models::internal::{Direction, Func, Node};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{Dependence, Matrix, dot, eigenvalue_slope, eigenvalues, largest};

use crate::Unsolved;
use crate::shared::walk_all;
pub(crate) use balance::{Balance, Bound, drifting, require_timeless};
pub(crate) use disease_free::{DiseaseFree, Rest};
use face::Face;

const MAX_FACES: usize = 256;
const MAX_COMPARTMENTS: usize = 300;

/// A model compiled for finding equilibria.
#[derive(Clone, Debug)]
pub struct EquilibriumFinder {
    balance: Balance,
    disease_free: DiseaseFree,
    drifting: Vec<Expr>,
    is_piecewise: bool,
}

/// A state at which nothing changes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// The size of each compartment.
    pub state: Vec<f64>,
    /// Whether small disturbances that keep the conserved totals die out. `None` where the
    /// linearisation cannot tell.
    pub stable: Option<bool>,
    /// The Jacobian's eigenvalues as `[re, im]` by falling real part, without the zero of each
    /// conserved total. `None` where the rates have no derivative.
    pub eigenvalues: Option<Vec<[f64; 2]>>,
    /// Whether any infected compartment is occupied.
    pub is_endemic: bool,
    /// False if it stands for a whole line or plane of equilibria.
    pub is_isolated: bool,
}

/// The equilibria of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibria {
    /// The disease-free ones first, then by the number infected.
    pub points: Vec<Equilibrium>,
    /// The position of the disease-free point that the population settles to without infection.
    pub disease_free: Option<usize>,
    /// The position of a stable endemic point, or else of the one with most infected.
    pub endemic: Option<usize>,
    /// What limits the answer.
    pub warnings: Vec<String>,
    #[doc(hidden)]
    pub conserved: usize,
}

fn is_same(a: &[f64], b: &[f64], relative: f64, absolute: f64) -> bool {
    a.iter().zip(b).all(|(a, b)| (a - b).abs() <= relative * a.max(*b) + absolute)
}

fn support_of(state: &[f64]) -> Vec<usize> {
    (0..state.len()).filter(|&i| state[i] > 0.0).collect()
}

impl EquilibriumFinder {
    /// Compiles `model`.
    pub fn new(model: &Model) -> Self {
        Self::at_time(model, None)
    }

    #[doc(hidden)]
    pub fn at_time(model: &Model, time: Option<f64>) -> Self {
        let balance = Balance::new(model, model.inlined_equations(), time);
        let mut is_piecewise = false;
        walk_all(&balance.equations, |_, part| {
            let is_kink = |func: &Func| func.is_stepwise() || matches!(func, Func::Min | Func::Max);
            is_piecewise |= matches!(part.node(), Node::Call(func, _) if is_kink(func))
                && model.depends_on_state(part);
        });
        let drifting = drifting(model, &balance.equations);
        Self { disease_free: DiseaseFree::new(model, time), balance, drifting, is_piecewise }
    }

    /// Finds the equilibria that have the same conserved totals as the start.
    pub fn solve(&self, values: &Values) -> Result<Equilibria, Unsolved> {
        let model = &self.balance.model;
        require_timeless(model, &self.drifting, values, "equilibrium")?;
        let mut bound = self.balance.bind(values);
        if bound.size > MAX_COMPARTMENTS {
            let message =
                format!("the search for equilibria is limited to {MAX_COMPARTMENTS} compartments");
            return Err(Unsolved::new(message, "simulate for a long time to find a stable one"));
        }
        let everything: Vec<usize> = (0..bound.size).collect();
        let laws = bound.laws(&everything);
        let settled = self.disease_free.settle(values).ok().map(|rest| rest.state);
        let mut warnings = Vec::new();
        let (mut points, mut is_exhaustive) = (Vec::<Equilibrium>::new(), true);
        let mut supports = self.supports(&mut bound, &mut warnings);
        // The largest faces go last, so that a family is first met at its simplest point.
        supports.sort_by_key(Vec::len);
        for support in supports {
            let face = Face::new(&mut bound, support, &laws, values.start());
            let mut known: Vec<&[f64]> =
                settled.iter().map(Vec::as_slice).chain([values.start()]).collect();
            known.extend(points.iter().map(|point| point.state.as_slice()));
            let (mut roots, is_complete) = search::roots(&mut bound, &face, &known, values);
            is_exhaustive &= is_complete;
            roots.retain(|root| {
                let is_known = |point: &Equilibrium| {
                    is_same(&point.state, &root.state, 0.0, 1e-6 * largest(&root.state))
                };
                holds(&mut bound, &root.state, &laws, values.start())
                    && !(root.is_singular && points.iter().any(is_known))
            });
            if !roots.is_empty()
                && (face.has_families() || roots.iter().filter(|root| root.is_singular).count() > 1)
            {
                let is_within = |point: &Equilibrium| {
                    support_of(&point.state).iter().all(|i| face.support.contains(i))
                };
                let is_endemic = model.infected().iter().any(|i| face.support.contains(i));
                if face.has_families() {
                    points.retain(|point| !(is_within(point) && point.is_endemic == is_endemic));
                }
                let simplest = settled
                    .as_ref()
                    .filter(|state| !is_endemic && holds(&mut bound, state, &laws, values.start()));
                let member =
                    self.classify(&mut bound, simplest.unwrap_or(&roots[0].state).clone(), &laws);
                points.push(Equilibrium { is_isolated: false, ..member });
            } else {
                points.extend(
                    roots.into_iter().map(|root| self.classify(&mut bound, root.state, &laws)),
                );
            }
        }
        let infected =
            |point: &Equilibrium| model.infected().iter().map(|&i| point.state[i]).sum::<f64>();
        let total = |point: &Equilibrium| point.state.iter().sum::<f64>();
        points.sort_by(|a, b| {
            infected(a).total_cmp(&infected(b)).then(total(b).total_cmp(&total(a)))
        });
        warnings.extend(self.caveats(&points, &laws));
        warnings.extend((!is_exhaustive).then(|| {
            "the search kept finding new equilibria until its limit, so some may be missing".into()
        }));

        let is_settled = |point: &Equilibrium| {
            settled.as_ref().is_some_and(|state| is_same(state, &point.state, 1e-6, 0.0))
        };
        let first_free = points.iter().position(|point| !point.is_endemic);
        let stable_endemic =
            points.iter().rposition(|point| point.is_endemic && point.stable == Some(true));
        Ok(Equilibria {
            disease_free: points
                .iter()
                .position(is_settled)
                .or(first_free)
                .filter(|_| !model.infected().is_empty()),
            endemic: stable_endemic.or(points.iter().rposition(|point| point.is_endemic)),
            conserved: laws.len(),
            points,
            warnings,
        })
    }

    /// The sets of compartments that can be occupied while the rest stay empty.
    fn supports(&self, bound: &mut Bound<'_>, warnings: &mut Vec<String>) -> Vec<Vec<usize>> {
        let n = bound.size;
        if self.is_piecewise && n <= MAX_FACES.ilog2() as usize {
            // A switch can shut a flow off in part of the space, so any set may do.
            return (0..1 << n)
                .map(|bits| (0..n).filter(|i| bits >> i & 1 == 1).collect())
                .collect();
        }
        let mut supports = vec![bound.closure(&[])];
        let mut next = 0;
        while let Some(support) = supports.get(next).cloned() {
            for extra in (0..n).filter(|i| !support.contains(i)) {
                let grown = bound.closure(&[&support[..], &[extra]].concat());
                if !supports.contains(&grown) {
                    supports.push(grown);
                }
            }
            next += 1;
            if supports.len() > MAX_FACES {
                warnings.push(format!("more than {MAX_FACES} sets of compartments can be empty, and not all were searched: some equilibria may be missing"));
                supports.truncate(MAX_FACES);
                let infected = self.balance.model.infected();
                let healthy: Vec<usize> = (0..n).filter(|i| !infected.contains(i)).collect();
                for essential in [healthy, (0..n).collect()] {
                    supports.extend((!supports.contains(&essential)).then_some(essential));
                }
                break;
            }
        }
        supports
    }

    fn classify(&self, bound: &mut Bound<'_>, state: Vec<f64>, laws: &[Dependence]) -> Equilibrium {
        let jacobian = bound.reduced_jacobian(&state, &(0..bound.size).collect::<Vec<_>>(), laws);
        let mut eigenvalues = eigenvalues(&jacobian);
        if let Some(all) = &mut eigenvalues {
            let turnover = bound.turnover(&state);
            let per_head = support_of(&state).into_iter().map(|i| turnover[i] / state[i]);
            let noise = 1e-13 * per_head.fold(largest(all.as_flattened()), f64::max);
            all.as_flattened_mut()
                .iter_mut()
                .filter(|part| part.abs() <= noise)
                .for_each(|part| *part = 0.0);
        }
        let growth = eigenvalues.as_ref().map(|all| all.first().map_or(-1.0, |first| first[0]));
        Equilibrium {
            stable: growth.filter(|growth| *growth != 0.0).map(|growth| growth < 0.0),
            is_endemic: self.balance.model.infected().iter().any(|&i| state[i] > 0.0),
            is_isolated: true,
            eigenvalues,
            state,
        }
    }

    fn caveats(&self, points: &[Equilibrium], laws: &[Dependence]) -> Vec<String> {
        let mut caveats = Vec::new();
        if points.iter().any(|point| !point.is_isolated) {
            caveats.push("the equilibria form a continuum, so they cannot be counted: one point stands for each family".into());
        }
        if points.iter().any(|point| point.stable.is_none()) {
            caveats.push("the linearisation cannot decide the stability of an equilibrium".into());
        }
        for (i, compartment) in self.balance.model.compartments().iter().enumerate() {
            let name = compartment.name();
            let is_read = self.balance.equations.iter().any(|equation| equation.mentions(name));
            if !is_read && laws.iter().all(|law| law.weights[i] == 0.0) {
                caveats.push(format!("`{name}` only accumulates, which rules out any equilibrium that feeds it: if it is a count of events, move it to [totals]"));
            }
        }
        caveats
    }

    /// The derivative of an equilibrium's state along a direction, by the implicit function theorem.
    #[doc(hidden)]
    pub fn slope(
        &self,
        values: &Values,
        point: &Equilibrium,
        direction: &Direction,
    ) -> Option<Vec<f64>> {
        let mut bound = self.balance.bind(values);
        let support = support_of(&point.state);
        let everywhere = bound.laws(&(0..bound.size).collect::<Vec<_>>());
        // Each law is anchored at one of its occupied compartments.
        let own = bound.laws(&support);
        let anchored = own.iter().map(|law| {
            let agrees =
                |other: &&Dependence| support.iter().all(|&i| other.weights[i] == law.weights[i]);
            Some(Dependence {
                row: law.row,
                weights: everywhere.iter().find(agrees)?.weights.clone(),
            })
        });
        let laws = anchored.collect::<Option<Vec<_>>>().filter(|_| point.is_isolated)?;
        bound.rest_slope(&point.state, &support, &laws, direction, &direction.start)
    }

    /// The derivatives of an equilibrium's eigenvalues, as its state moves at `state_slope`. A
    /// repeated eigenvalue has none, and gives NaN.
    #[doc(hidden)]
    pub fn eigenvalue_slopes(
        &self,
        values: &Values,
        point: &Equilibrium,
        direction: &Direction,
        state_slope: &[f64],
    ) -> Option<Vec<[f64; 2]>> {
        let (model, names) = (&self.balance.model, self.balance.model.compartment_names());
        let entries: Vec<Expr> = self
            .balance
            .equations
            .iter()
            .flat_map(|rate| names.iter().map(|name| rate.derivative(name)))
            .collect();
        let program = model.compile(&entries, &[]);
        let mut machine = program.bind(values.parameters());
        let as_matrix = |entries: Vec<f64>| {
            Matrix::from_fn(names.len(), names.len(), |i, j| entries[i * names.len() + j])
        };
        let jacobian = as_matrix(machine.outputs_at(0.0, &point.state));
        machine.set_fixed_slopes(&direction.parameters);
        let change = as_matrix(machine.output_slopes(0.0, state_slope));
        let slope = |&value: &[f64; 2]| {
            eigenvalue_slope(&jacobian, &change, value).unwrap_or([f64::NAN; 2])
        };
        Some(point.eigenvalues.as_ref()?.iter().map(slope).collect())
    }
}

/// Whether `state` is at rest in every compartment and has the start's conserved totals.
fn holds(bound: &mut Bound<'_>, state: &[f64], laws: &[Dependence], start: &[f64]) -> bool {
    let keeps = |law: &Dependence| {
        (dot(&law.weights, state) - dot(&law.weights, start)).abs()
            <= 1e-9 * largest(start).max(largest(state))
    };
    let mut rates = bound.rates_at(state).into_iter().zip(bound.turnover(state));
    rates.all(|(rate, turnover)| rate.abs() <= 1e-9 * turnover && rate.is_finite())
        && laws.iter().all(keeps)
}
