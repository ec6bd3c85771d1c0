//! The basic reproduction number, by the next-generation matrix (van den Driessche and Watmough
//! 2002).
//!
//! At the disease-free state, `F` holds the derivatives of the new infections by the infected
//! compartments and `V` those of all other losses. R0 is the spectral radius of `M = V⁻¹F`.

mod choice;
mod closed_form;
mod perron;

use std::collections::BTreeMap;

use epifolio_models::internal::{Direction, Name, Program, TIME, list_some};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::linear::{Matrix, largest, reachable};

use crate::Unsolved;
use crate::steady::{DiseaseFree, Rest, drifting, require_timeless};
use perron::Perron;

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
    entries: Vec<Entry>,
    matrices: Program,
    /// Flows that add to the infected even when there are none, with their rates then.
    imports: Vec<(usize, Expr)>,
    drifting: Vec<Expr>,
}

/// A non-zero entry of `F` or `V`, whose rows and columns are the infected compartments.
#[derive(Clone, Debug)]
struct Entry {
    is_new: bool,
    at: (usize, usize),
    expr: Expr,
}

/// R0 and what it was computed from.
#[derive(Clone, Debug)]
pub struct Reproduction {
    state: Vec<f64>,
    rest: Option<Rest>,
    /// The infected compartments, by position among them, from which infection can follow.
    active: Vec<usize>,
    infected_count: usize,
    v_inverse: Matrix,
    perron: Perron,
    warnings: Vec<String>,
}

impl Reproduction {
    /// The basic reproduction number.
    pub fn r0(&self) -> f64 {
        self.perron.radius
    }

    /// How much of R0 is transmitted from each infected compartment. The parts add up to R0.
    /// `None` where separate cycles of infection tie for the largest.
    pub fn parts(&self) -> Option<Vec<f64>> {
        Some(self.spread(self.perron.parts()?))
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
        self.rest.as_ref().is_some_and(Rest::is_closed)
    }

    fn spread(&self, of_active: Vec<f64>) -> Vec<f64> {
        let mut all = vec![0.0; self.infected_count];
        self.active.iter().zip(of_active).for_each(|(&i, part)| all[i] = part);
        all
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
        let rank_of = |name: &str| rank(model.compartment(name)?);
        let at_rest = |expr: &Expr| {
            expr.substitute(|name| {
                if name == TIME { options.at_time } else { rank_of(name).map(|_| 0.0) }
                    .map(Expr::number)
            })
        };
        let mut terms: BTreeMap<(bool, (usize, usize)), Vec<Expr>> = BTreeMap::new();
        let mut imports = Vec::new();
        for (k, flow) in model.flows().iter().enumerate() {
            let changes: Vec<(usize, f64)> =
                flow.changes().into_iter().filter_map(|(i, c)| Some((rank(i)?, c))).collect();
            if changes.is_empty() {
                continue;
            }
            let rate = model.inline(flow.rate());
            imports.extend(Some((k, at_rest(&rate))).filter(|(_, rate)| !rate.is_zero()));
            for (column, name) in
                rate.symbols().iter().filter_map(|name| Some((rank_of(name)?, name)))
            {
                let slope = at_rest(&rate.derivative(name));
                for &(row, change) in &changes {
                    let is_new = change > 0.0 && new_infections.contains(&k);
                    terms
                        .entry((is_new, (row, column)))
                        .or_default()
                        .push(slope.scaled(if is_new { change } else { -change }));
                }
            }
        }
        let entries = terms.into_iter().map(|((is_new, at), terms)| Entry {
            is_new,
            at,
            expr: Expr::sum(terms),
        });
        let entries: Vec<Entry> = entries.filter(|entry| !entry.expr.is_zero()).collect();
        let mut exprs: Vec<Expr> = entries.iter().map(|entry| entry.expr.clone()).collect();
        let matrices = model.compile(&exprs, &[]);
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
            entries,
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
        let [f, v] = self.fill(&self.matrices.bind(values.parameters()).outputs_at(0.0, &state));
        let count = f.rows();
        let name = |rank: usize| self.model.compartments()[self.model.infected()[rank]].name();
        let in_column = |matrix: &Matrix, is_bad: fn(f64) -> bool| {
            (0..count).find(|&j| matrix.column(j).into_iter().any(is_bad))
        };
        if let Some(j) =
            [&f, &v].into_iter().find_map(|matrix| in_column(matrix, |entry| !entry.is_finite()))
        {
            let message = format!(
                "R0 is not defined: the rates have no derivative by `{}` at the disease-free state",
                name(j)
            );
            return Err(Unsolved::new(
                message,
                "look for a power below 1, or a division by a group that is empty there",
            ));
        }
        if let Some(j) = in_column(&f, |entry| entry < 0.0) {
            let message =
                format!("R0 is not defined: the new infections from `{}` are negative", name(j));
            return Err(Unsolved::new(
                message,
                "check the parameters, and give gains and losses flows of their own",
            ));
        }
        let infectious: Vec<usize> = (0..count).filter(|&j| largest(&f.column(j)) > 0.0).collect();
        let leads_on = reachable(count, &infectious, |to, from| v[(to, from)] != 0.0);
        let active: Vec<usize> = (0..count).filter(|&i| leads_on[i]).collect();
        let is_duration = |inverse: &Matrix| {
            let longest = largest(inverse.entries());
            let fastest = largest(v.select(&active, &active).entries());
            inverse.entries().iter().all(|stay| *stay >= -1e-12 * longest)
                && longest * fastest < 1e15
        };
        let v_inverse =
            v.select(&active, &active).inverse().filter(is_duration).ok_or_else(|| {
                let names: Vec<&str> = active.iter().map(|&i| name(i)).collect();
                let message = format!(
                    "R0 is not finite: infection in {} does not end even without new infections",
                    list_some(&names)
                );
                Unsolved::new(
                    message,
                    "give the infected a way out at a positive rate, and check `new_infections`",
                )
            })?;
        let perron = Perron::of(v_inverse.times(&f.select(&active, &active))).ok_or_else(|| {
            Unsolved::new(
                "the eigenvalues of the next-generation matrix did not converge",
                "check the size of the parameters",
            )
        })?;
        Ok(Reproduction { state, rest, active, infected_count: count, v_inverse, perron, warnings })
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
                Unsolved::new(message, format!("add `{source}` to `infected`"))
            } else {
                continue;
            };
            return Err(error.blaming(Some(flow.origin())));
        }
        Ok(())
    }

    /// `[F, V]` from the values of the entries.
    fn fill(&self, values: &[f64]) -> [Matrix; 2] {
        let count = self.model.infected().len();
        let mut matrices = [(); 2].map(|()| Matrix::zeros(count, count));
        self.entries
            .iter()
            .zip(values)
            .for_each(|(entry, &value)| matrices[usize::from(!entry.is_new)][entry.at] = value);
        matrices
    }

    /// Exact derivatives along a direction, through the disease-free state and the eigenvalue.
    #[doc(hidden)]
    pub fn slopes(
        &self,
        values: &Values,
        found: &Reproduction,
        direction: &Direction,
    ) -> Option<Slopes> {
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
        let [f, v] = self.fill(&along(&self.matrices, &found.state, &state));
        let [mut change, v] = [f, v].map(|matrix| matrix.select(&found.active, &found.active));
        change.add_scaled(-1.0, &v.times(&found.perron.matrix));
        let (r0, parts) = found.perron.slopes(&found.v_inverse.times(&change))?;
        Some((r0, found.spread(parts), state))
    }
}
