//! The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough
//! 2002).
//!
//! At the disease-free state, `F` holds the derivatives of the new infections by the infected
//! compartments and `V` those of all other losses. R0 is the spectral radius of `M = V⁻¹F`.

mod choice;
mod closed_form;
mod dense;
mod perron;
mod sparse;

use std::collections::HashSet;

use epifolio_models::internal::{Direction, Name, Program, TIME, list_some};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::largest;

use crate::Unsolved;
use crate::jacobian::MOST_DENSE;
use crate::shared::substitute_all;
use crate::steady::{DiseaseFree, Rest, drifting, require_timeless};
use dense::Dense;
use sparse::Sparse;

/// The choices behind an R0.
#[derive(Clone, Debug, Default)]
pub struct ReproductionOptions {
    /// Positions of the flows that count as new infections.
    pub new_infections: Option<Vec<usize>>,
    /// The disease-free state as expressions of the parameters, in place of the computed one.
    pub disease_free: Option<Vec<Expr>>,
    /// The time at which to freeze rates that change.
    pub at_time: Option<f64>,
}

/// A model compiled for computing R0.
#[derive(Clone, Debug)]
pub struct NextGeneration {
    model: Model,
    new_infections: Vec<usize>,
    /// Where the default choice of new infections may not be the author's.
    doubts: Vec<String>,
    disease_free: DiseaseFree,
    stated: Option<(Vec<Expr>, Program)>,
    matrices: Matrices,
    /// Flows that add to the infected even when there are none, with their rates then.
    imports: Vec<(usize, Expr)>,
    drifting: Vec<Expr>,
}

/// `F` and `V`, whose rows and columns are the infected compartments.
#[derive(Clone, Debug)]
enum Matrices {
    Dense(Dense),
    Sparse(Sparse),
}

/// The dominant eigenvalue, with what its parts and derivatives are found from.
#[derive(Clone, Debug)]
enum Spectrum {
    Dense(dense::Solution),
    Sparse(sparse::Solution),
}

/// Why there is no R0. Infected compartments go by their position among the infected.
enum Fault {
    NoDerivative(usize),
    NegativeInfections(usize),
    Endless(Vec<usize>),
    NoConvergence,
}

/// The flows that change the infected compartments: a rate, and for each compartment that it changes,
/// its position among the infected, the change, and whether that is a new infection.
type Term = (Expr, Vec<(usize, f64, bool)>);

/// R0 and what it was computed from.
#[derive(Clone, Debug)]
pub struct Reproduction {
    state: Vec<f64>,
    rest: Option<Rest>,
    spectrum: Spectrum,
    warnings: Vec<String>,
}

impl Reproduction {
    /// The basic reproduction number.
    pub fn r0(&self) -> f64 {
        match &self.spectrum {
            Spectrum::Dense(found) => found.radius(),
            Spectrum::Sparse(found) => found.radius,
        }
    }

    /// How much of R0 is transmitted from each infected compartment. The parts add up to R0.
    /// `None` where separate cycles of infection tie for the largest.
    pub fn parts(&self) -> Option<Vec<f64>> {
        match &self.spectrum {
            Spectrum::Dense(found) => found.parts(),
            Spectrum::Sparse(found) => found.parts.clone(),
        }
    }

    /// The disease-free state. A compartment that only ever accumulates is NaN.
    pub fn disease_free(&self) -> Vec<f64> {
        let mut state = self.state.clone();
        self.rest.iter().flat_map(|rest| &rest.accumulating).for_each(|&i| state[i] = f64::NAN);
        state
    }

    /// What to bear in mind.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Whether the disease-free state took its totals from the initial values.
    #[doc(hidden)]
    pub fn is_closed(&self) -> bool {
        self.rest.as_ref().is_some_and(|rest| rest.is_closed)
    }
}

/// The derivatives of R0, of its parts, and of the disease-free state.
type Slopes = (f64, Vec<f64>, Vec<f64>);

impl NextGeneration {
    /// Compiles `model`, counting the flows into the infected set from outside it as new infections.
    pub fn new(model: &Model) -> Result<Self, Unsolved> {
        Self::with_options(model, ReproductionOptions::default())
    }

    #[doc(hidden)]
    pub fn with_options(model: &Model, options: ReproductionOptions) -> Result<Self, Unsolved> {
        if model.infected().is_empty() {
            let hint = "list them under [model], as in `infected = [\"E\", \"I\"]`";
            return Err(Unsolved::new("R0 needs to know which compartments are infected", hint));
        }

        let (new_infections, doubts) = match options.new_infections {
            Some(chosen) => (chosen, Vec::new()),
            None => choice::by_default(model),
        };
        let rank = |compartment: usize| model.infected().binary_search(&compartment).ok();
        let (is_new, mut positions, mut terms) =
            (HashSet::<&usize>::from_iter(&new_infections), Vec::new(), Vec::new());
        for (k, flow) in model.flows().iter().enumerate() {
            let ranked = |(i, change): (usize, f64)| {
                Some((rank(i)?, change, change > 0.0 && is_new.contains(&k)))
            };
            let changes: Vec<_> = flow.changes().into_iter().filter_map(ranked).collect();
            if !changes.is_empty() {
                positions.push(k);
                terms.push((model.inline(flow.rate()), changes));
            }
        }
        let at_rest = |name: &str| match name {
            TIME => options.at_time,
            _ => rank(model.compartment(name)?).map(|_| 0.0),
        };
        let rates: Vec<Expr> = terms.iter().map(|term| term.0.clone()).collect();
        let imports = positions.into_iter().zip(substitute_all(&rates, at_rest));
        let imports: Vec<(usize, Expr)> = imports.filter(|(_, rate)| !rate.is_zero()).collect();
        let is_large = model.compartments().len() > MOST_DENSE
            && model.infected().len() > closed_form::MAX_INFECTED;
        let (matrices, mut exprs) = if is_large {
            let (sparse, exprs) = Sparse::new(model, &terms, options.at_time);
            (Matrices::Sparse(sparse), exprs)
        } else {
            let dense = Dense::new(model, &terms, at_rest);
            let exprs = dense.entries.iter().map(|entry| entry.expr.clone()).collect();
            (Matrices::Dense(dense), exprs)
        };
        let disease_free = DiseaseFree::new(model, options.at_time);
        exprs.extend(imports.iter().map(|(_, rate)| rate.clone()));
        exprs.extend(
            disease_free
                .balance
                .equations
                .iter()
                .filter(|_| options.disease_free.is_none())
                .cloned(),
        );
        Ok(Self {
            model: model.clone(),
            stated: options.disease_free.map(|state| (state.clone(), model.compile(&state, &[]))),
            drifting: drifting(model, &exprs),
            new_infections,
            doubts,
            disease_free,
            matrices,
            imports,
        })
    }

    /// Positions of the flows that count as new infections.
    #[doc(hidden)]
    pub fn new_infections(&self) -> &[usize] {
        &self.new_infections
    }

    /// Computes R0.
    pub fn solve(&self, values: &Values) -> Result<Reproduction, Unsolved> {
        require_timeless(&self.model, &self.drifting, values, "single R0")?;
        self.refuse_imports(values, None)?;
        let mut warnings = self.doubts.clone();
        let (state, rest) = match &self.stated {
            Some((_, program)) => (self.stated_state(program, values, &mut warnings)?, None),
            None => {
                self.disease_free.settle(values).map(|rest| (rest.state.clone(), Some(rest)))?
            }
        };
        self.refuse_imports(values, Some(&state))?;
        if largest(&state) == 0.0
            && largest(values.start()) > 0.0
            && state.len() > self.model.infected().len()
        {
            warnings.push("without infection the population dies out, so R0 is that of an empty population: name another state in `disease_free`".into());
        }
        let spectrum = match &self.matrices {
            Matrices::Dense(matrices) => matrices.solve(values, &state).map(Spectrum::Dense),
            Matrices::Sparse(matrices) => matrices.solve(values, &state).map(Spectrum::Sparse),
        };
        Ok(Reproduction {
            spectrum: spectrum.map_err(|fault| self.explain(fault))?,
            state,
            rest,
            warnings,
        })
    }

    fn explain(&self, fault: Fault) -> Unsolved {
        let name = |rank: usize| self.model.compartments()[self.model.infected()[rank]].name();
        match fault {
            Fault::NoDerivative(j) => Unsolved::new(
                format!(
                    "R0 is not defined: the rates have no derivative by `{}` at the disease-free state",
                    name(j)
                ),
                "look for a power below 1, or a division by a group that is empty there",
            ),
            Fault::NegativeInfections(j) => Unsolved::new(
                format!("R0 is not defined: the new infections from `{}` are negative", name(j)),
                "check the parameters, and give gains and losses flows of their own",
            ),
            Fault::Endless(ranks) => Unsolved::new(
                format!(
                    "R0 is not finite: infection in {} does not end even without new infections",
                    list_some(&ranks.into_iter().map(name).collect::<Vec<_>>())
                ),
                "give the infected a way out at a positive rate, and check `new_infections`",
            ),
            Fault::NoConvergence => Unsolved::new(
                "the eigenvalues of the next-generation matrix did not converge",
                "check the size of the parameters",
            ),
        }
    }

    fn stated_state(
        &self,
        program: &Program,
        values: &Values,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<f64>, Unsolved> {
        let state = program.bind(values.parameters()).outputs_at(0.0, values.start());
        if !state.iter().all(|count| *count >= 0.0 && count.is_finite()) {
            return Err(Unsolved::new(
                "the state in `disease_free` is negative or undefined",
                "check its expressions",
            ));
        }
        let mut bound = self.disease_free.balance.bind(values);
        if bound
            .rates_at(&state)
            .iter()
            .zip(bound.turnover(&state))
            .any(|(rate, turnover)| rate.abs() > 1e-9 * turnover)
        {
            warnings.push("the state in `disease_free` is not at rest, so this R0 holds only while the population is near it".into());
        }
        Ok(state)
    }

    /// Fails if people become infected with nobody to infect them. Without a state, only the flows
    /// that do so whatever the state are looked at.
    fn refuse_imports(&self, values: &Values, state: Option<&[f64]>) -> Result<(), Unsolved> {
        let model = &self.model;
        let value_of = |name: &str| match model.compartment(name) {
            Some(i) => state.map_or(f64::NAN, |state| state[i]),
            None if name == TIME => 0.0,
            None => model.value_of(values, name),
        };
        for (k, rate) in &self.imports {
            let flow = &model.flows()[*k];
            let is_fed_by = |name: &&Name| {
                model.compartment(name).is_some()
                    && rate.derivative(name).eval(value_of).abs() > 0.0
            };
            let (is_running, source) = (
                rate.eval(value_of).abs() > 0.0,
                rate.symbols().iter().find(is_fed_by).filter(|_| state.is_some()).cloned(),
            );
            let error = if (is_running || source.is_some())
                && choice::infected_gain(flow, model) <= 0.0
            {
                let message = format!(
                    "there is no disease-free state: the flow `{}` takes people from an infected compartment even when it is empty",
                    flow.describe(model)
                );
                Unsolved::new(
                    message,
                    "a rate is people per unit of time, so it should have the compartment left as a factor",
                )
            } else if is_running {
                let message = format!(
                    "there is no disease-free state, and so no R0: the flow `{}` goes on when nobody is infected",
                    flow.describe(model)
                );
                Unsolved::new(
                    message,
                    "to find R0 without this inflow of infection, `set` its rate to 0",
                )
            } else if let Some(source) = source {
                let message = format!(
                    "`{source}` returns to infection without any contact, by `{}`, so R0 would miss those cases",
                    flow.describe(model)
                );
                Unsolved::new(
                    message,
                    format!(
                        "add `{source}` to `infected`; or, if this is infection from outside, `set` its rate to 0"
                    ),
                )
            } else {
                continue;
            };
            return Err(error.blaming(Some(flow.origin())));
        }
        Ok(())
    }

    /// Exact derivatives along a direction, through the disease-free state and the eigenvalue. A
    /// large model has none.
    #[doc(hidden)]
    pub fn slopes(
        &self,
        values: &Values,
        found: &Reproduction,
        direction: &Direction,
    ) -> Option<Slopes> {
        let (Matrices::Dense(matrices), Spectrum::Dense(solution)) =
            (&self.matrices, &found.spectrum)
        else {
            return None;
        };
        let along = |program: &Program, state: &[f64], change: &[f64]| {
            let mut machine = program.bind(values.parameters());
            machine.outputs_at(0.0, state);
            machine.set_fixed_slopes(&direction.parameters);
            machine.output_slopes(0.0, change)
        };
        let state = match (&self.stated, &found.rest) {
            (Some((_, program)), _) => along(program, values.start(), &direction.start),
            (_, rest) => self.disease_free.slope(values, rest.as_ref()?, direction)?,
        };
        let (r0, parts) =
            matrices.slopes(solution, &along(&matrices.program, &found.state, &state))?;
        Some((r0, parts, state))
    }
}
