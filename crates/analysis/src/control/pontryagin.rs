//! Pontryagin's conditions as formulas, and what a paper's own version of them leads to.

use epifolio_models::internal::{Func, Name, Program, TIME};
use epifolio_models::{Expr, Model};
use epifolio_solvers::control::Plan;
use epifolio_solvers::linear::Matrix;
use epifolio_words::message;

use super::certificate::Adjoint;
use super::kinks::is_rough;
use super::policy::Piece;
use super::{ControlProblem, Controller, Curve, Optimum};
use crate::Unsolved;

const MAX_SWEEPS: usize = 300;

/// The conditions in current value: `H = L + λ·f` and `λ' = rλ − ∂H/∂x`, without delays or limits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conditions {
    /// The adjoint's symbol for each state that has one, with the state's name.
    pub adjoints: Vec<(Name, Name)>,
    /// `H`.
    pub hamiltonian: Expr,
    /// The rate of change of each adjoint.
    pub rates: Vec<Expr>,
    /// Each control's `∂H/∂u`.
    pub switching: Vec<Expr>,
    /// Each control in terms of the state and the adjoints, where `H` is quadratic in it.
    pub laws: Vec<Option<Expr>>,
    /// Whether `H` has a kink or a jump in each control.
    pub kinked: Vec<bool>,
    /// Whether it has one in the state.
    pub has_kinked_state: bool,
}

impl ControlProblem {
    pub(super) fn conditions(&self, model: &Model) -> Conditions {
        let (states, equations) = (model.state_names(), model.state_equations());
        let is_read = |name: &Name| {
            equations
                .iter()
                .chain([&self.integrand, &self.terminal])
                .any(|expr| model.inline(expr).mentions(name))
        };
        let is_free = |letter: &&str| {
            states.iter().all(|name| model.meaning(&format!("{letter}_{name}")).is_err())
        };
        let letter = ["lambda", "psi", "xi"].into_iter().find(is_free).unwrap_or("adjoint");
        let count = model.compartments().len();
        let adjoint = |i: usize| Name::from(format!("{letter}_{}", states[i]));
        let having: Vec<usize> =
            (0..states.len()).filter(|&i| i < count || is_read(&states[i])).collect();

        // Each flow is worth its rate times the difference of the adjoints at its ends.
        let worth = |flow: &epifolio_models::Flow| {
            Expr::sum(
                flow.changes()
                    .into_iter()
                    .map(|(i, change)| Expr::symbol(adjoint(i)).scaled(change)),
            )
        };
        let mut parts: Vec<(Expr, Expr)> =
            self.integrand.terms().iter().map(|term| (Expr::number(1.0), term.clone())).collect();
        parts.extend(model.flows().iter().map(|flow| (worth(flow), flow.rate().clone())));
        parts.extend(
            having[count..]
                .iter()
                .map(|&i| (Expr::symbol(adjoint(i)), model.totals()[i - count].expr().clone())),
        );
        let named: Vec<(Expr, Expr)> = model
            .definitions()
            .iter()
            .map(|one| (model.inline(one.expr()), Expr::symbol(one.name())))
            .collect();
        let with_names = |expr: &Expr| {
            expr.rewrite(&mut |part| {
                named
                    .iter()
                    .find(|(inlined, _)| inlined == part && part.size() > 1)
                    .map(|pair| pair.1.clone())
            })
        };
        let slope = |name: &str, sign: f64| {
            Expr::sum(parts.iter().map(|(worth, rate)| {
                let slope = with_names(&self.open(model, rate).derivative(name).simplified());
                (worth * &slope).scaled(sign).simplified()
            }))
        };
        let hamiltonian = Expr::sum(parts.iter().map(|(worth, rate)| worth * rate));
        let mut rough = Vec::new();
        self.open(model, &hamiltonian)
            .walk(&mut |part| rough.extend(is_rough(part).then(|| part.clone())));
        let kinked: Vec<bool> = self
            .controls
            .iter()
            .map(|control| rough.iter().any(|part| part.mentions(&control.name)))
            .collect();
        let law = |((control, switching), &is_kinked): ((&super::Control, &Expr), &bool)| {
            let curvature = self.open(model, switching).derivative(&control.name).simplified();
            let at_zero = self
                .open(model, switching)
                .substitute(|name| (name == &*control.name).then(|| Expr::number(0.0)));
            let root = with_names(&(&at_zero.negated_terms() / &curvature).simplified());
            let floored = Expr::call(Func::Max, vec![control.low.clone(), root]);
            (!curvature.is_zero() && !curvature.mentions(&control.name) && !is_kinked)
                .then(|| Expr::call(Func::Min, vec![floored, control.high.clone()]))
        };
        let switching: Vec<Expr> =
            self.controls.iter().map(|control| slope(&control.name, 1.0)).collect();
        Conditions {
            hamiltonian,
            has_kinked_state: rough.iter().any(|part| model.depends_on_state(part)),
            rates: having
                .iter()
                .map(|&i| &slope(&states[i], -1.0) + &(&self.discount * &Expr::symbol(adjoint(i))))
                .collect(),
            laws: self.controls.iter().zip(&switching).zip(&kinked).map(law).collect(),
            adjoints: having.iter().map(|&i| (adjoint(i), states[i].clone())).collect(),
            switching,
            kinked,
        }
    }
}

impl Controller<'_> {
    /// The controls that solve Pontryagin's conditions when the adjoints have the given `rates`, by
    /// damped sweeps from the true optimum. It shows whether a slip in printed equations matters.
    pub(super) fn sweep(
        &self,
        optimum: &Optimum,
        adjoints: &[(Name, Name)],
        rates: &[Expr],
    ) -> Result<Vec<Curve>, Unsolved> {
        if !self.problem.limits.is_empty() || self.bounds().iter().any(|bounds| bounds.delay > 0.0)
        {
            return Err(Unsolved::new(
                message!("printed-adjoints-cannot"),
                "try them on the problem without",
            ));
        }
        let program = self.replacement(adjoints, rates);
        let mut curves = optimum.controls.clone();
        let times: Vec<f64> =
            curves[0].0.iter().map(|piece| piece.times[0]).chain([self.problem.until]).collect();
        let mut plan = Plan::new(
            &self.compiled.layout,
            times.clone(),
            Matrix::from_fn(times.len() - 1, curves.len(), |_, _| 0.5),
        );
        // Only its scale is used, so it does not matter if this stops early.
        let _ = self.transcription().simulate(&mut plan);
        let (mut damping, mut previous) = (1.0, f64::INFINITY);
        for _ in 0..MAX_SWEEPS {
            let course = self.trial.run_acting(&curves)?;
            let mut adjoint = Adjoint::new(self, &course, &curves, &plan);
            adjoint.replacement = Some(program.bind(self.values.parameters()));
            let Some(solution) = adjoint.solve() else { break };
            // Just inside each interval, since the adjoints jump at a pulse.
            let ends = |k: usize| [1e-7, 1.0 - 1e-7].map(|share| times[k] + share * plan.width(k));
            let best: Vec<[Vec<f64>; 2]> = (0..plan.intervals())
                .map(|k| ends(k).map(|time| adjoint.best_controls(&solution, k, time).0))
                .collect();
            let mut change = 0.0;
            for (c, (curve, bounds)) in curves.iter_mut().zip(self.bounds()).enumerate() {
                for (Piece { values, .. }, best) in curve.0.iter_mut().zip(&best) {
                    for (value, best) in values.iter_mut().zip(best) {
                        let step = bounds.low + best[c] * (bounds.high - bounds.low) - *value;
                        *value += damping * step;
                        change = f64::max(change, step.abs() / (bounds.high - bounds.low));
                    }
                }
            }
            if change < 1e-6 {
                return Ok(curves);
            }
            damping *= if change > 0.95 * previous { 0.6 } else { 1.0 };
            previous = change;
        }
        Err(Unsolved::new(
            message!("conditions-printed-adjoints"),
            "compare the formulas with claims instead",
        ))
    }

    /// The given equations as the certificate takes them: backwards, in present value, for a
    /// minimum, and with controls in `[0, 1]`.
    fn replacement(&self, adjoints: &[(Name, Name)], rates: &[Expr]) -> Program {
        let names = self.model.state_names();
        let states: Vec<Name> = self.compiled.kept.iter().map(|&i| names[i].clone()).collect();
        let kept: Vec<Option<usize>> =
            states.iter().map(|state| adjoints.iter().position(|pair| pair.1 == *state)).collect();
        let symbols: Vec<Name> =
            kept.iter().map(|at| at.map_or("@".into(), |at| adjoints[at].0.clone())).collect();
        let discount = self.model.inline(&self.problem.discount);
        let to_current =
            Expr::call(Func::Exp, vec![&discount * &Expr::time()]).scaled(self.objective(1.0));
        let convert = |name: &str| match self
            .problem
            .controls
            .iter()
            .position(|control| &*control.name == name)
        {
            Some(c) => Some(
                &Expr::number(self.bounds()[c].low)
                    + &Expr::symbol(self.posed.variables[c].clone())
                        .scaled(self.bounds()[c].high - self.bounds()[c].low),
            ),
            None if symbols.iter().any(|symbol| &**symbol == name) => {
                Some(&to_current * &Expr::symbol(name))
            }
            // The adjoint of a state that nothing depends on is zero.
            None => adjoints.iter().any(|pair| &*pair.0 == name).then(|| Expr::number(0.0)),
        };
        let backwards = |(at, symbol): (&Option<usize>, &Name)| {
            let rate = at.map_or(Expr::number(0.0), |at| {
                self.posed
                    .timetable
                    .applied(&self.problem.open(self.model, &rates[at]))
                    .substitute(convert)
            });
            &(&discount * &Expr::symbol(symbol.clone())) - &(&rate / &to_current)
        };
        let moving = [&[Name::from(TIME)], &states[..], &self.posed.variables, &symbols].concat();
        Program::compile(
            &kept.iter().zip(&symbols).map(backwards).collect::<Vec<_>>(),
            &moving,
            &self.model.parameter_names(),
        )
    }
}
