//! An optimal control problem as the user states it, and as the solvers take it.

use epifolio_models::internal::{Func, Name, Node, TIME};
use epifolio_models::{Expr, Feature, Model, Values};
use epifolio_solvers::control::Applies;
use epifolio_words::{Message, message};

use super::timetable::Timetable;
use crate::Unsolved;

/// A parameter that becomes a function of time. Its settings are expressions of the parameters.
#[derive(Clone, Debug)]
pub(super) struct Control {
    pub(super) name: Name,
    pub(super) low: Expr,
    pub(super) high: Expr,
    /// How long after it is decided it acts.
    pub(super) delay: Expr,
}

/// `smaller <= larger`, throughout or at the end.
#[derive(Clone, Debug)]
pub(super) struct Limit {
    pub(super) smaller: Expr,
    pub(super) larger: Expr,
    pub(super) is_final: bool,
    /// As the user wrote it.
    pub(super) text: String,
}

#[derive(Clone, Debug)]
pub(super) struct ControlProblem {
    pub(super) controls: Vec<Control>,
    pub(super) integrand: Expr,
    pub(super) terminal: Expr,
    pub(super) maximises: bool,
    pub(super) discount: Expr,
    pub(super) until: f64,
    pub(super) limits: Vec<Limit>,
}

/// A control's settings as numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bounds {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) delay: f64,
}

impl Bounds {
    /// What a control is while it does nothing, given its parameter's `own` value.
    pub(super) fn idle(&self, own: f64) -> f64 {
        if (self.low..=self.high).contains(&0.0) { 0.0 } else { own }
    }
}

/// A problem to minimise, with no delay left in it.
///
/// Its variables are the controls as they act. A control delayed by τ has nothing to act with on
/// `[0, τ)`, and its decisions in the last τ never act, so the first stretch stands for the last.
pub(super) struct Posed {
    pub(super) bounds: Vec<Bounds>,
    /// The symbol of each control's variable.
    pub(super) variables: Vec<Name>,
    /// Of the compartments and totals.
    pub(super) equations: Vec<Expr>,
    pub(super) running: Expr,
    pub(super) terminal: Expr,
    /// Each is at most 0, and of a size near 1. The user's are followed by repeats
    /// inside the intervals, of those that some control reaches only through another state, and
    /// by what events make of them.
    pub(super) limits: Vec<(Expr, Applies)>,
    /// What a simulation adds the largest value of to the cost. The optimiser does not see it.
    pub(super) peak: Option<Expr>,
    /// The time at which the model begins to move.
    pub(super) begins: f64,
    /// What each control's name stands for in the model.
    acting: Vec<Expr>,
    pub(super) timetable: Timetable,
    pub(super) warnings: Vec<Message>,
}

pub(super) fn choose(test: Expr, yes: Expr, no: Expr) -> Expr {
    Expr::call(Func::If, vec![test, yes, no])
}

/// The time at which a control that acts now was decided.
pub(super) fn decided_at(delay: f64, until: f64) -> Expr {
    let earlier = &Expr::time() - &Expr::number(delay);
    if delay == 0.0 {
        earlier
    } else {
        choose(has_begun(delay), earlier.clone(), &earlier + &Expr::number(until))
    }
}

fn has_begun(delay: f64) -> Expr {
    Expr::call(Func::AtLeast, vec![Expr::time(), Expr::number(delay)])
}

/// The terms of `expr`, with products multiplied into their sums.
fn summands(expr: &Expr) -> Vec<Expr> {
    match expr.node() {
        Node::Sum(terms) => terms.iter().flat_map(summands).collect(),
        Node::Product(factors) if expr.size() < 200 => {
            factors.iter().fold(vec![Expr::number(1.0)], |so_far, factor| {
                so_far
                    .iter()
                    .flat_map(|left| summands(factor).into_iter().map(move |right| left * &right))
                    .collect()
            })
        }
        _ => vec![expr.clone()],
    }
}

impl ControlProblem {
    fn position(&self, name: &str) -> Option<usize> {
        self.controls.iter().position(|control| &*control.name == name)
    }

    /// `expr` with its definitions written out, and the parameters that follow a control too.
    pub(super) fn open(&self, model: &Model, expr: &Expr) -> Expr {
        model.open_towards(
            expr,
            &self.controls.iter().map(|control| control.name.clone()).collect::<Vec<_>>(),
        )
    }

    fn bounds(
        &self,
        model: &Model,
        values: &Values,
        control: &Control,
    ) -> Result<Bounds, Unsolved> {
        let [low, high, delay] = [&control.low, &control.high, &control.delay]
            .map(|expr| model.inline(expr).eval(|name| model.value_of(values, name)));
        let name = &control.name;
        if !(low < high && (high - low).is_finite()) {
            return Err(Unsolved::new(
                message!("bounds-reversed-equal", name, low, high),
                "put the lower bound first",
            ));
        }
        if !(0.0..self.until).contains(&delay) {
            return Err(Unsolved::new(
                message!("delay-outside-run", name, delay),
                "make it at least 0, and less than `until`",
            ));
        }
        Ok(Bounds { low, high, delay })
    }

    fn require_no_delays(&self, model: &Model) -> Result<(), Unsolved> {
        let limits = self.limits.iter().flat_map(|limit| [&limit.smaller, &limit.larger]);
        let mut own = limits.chain([&self.integrand, &self.terminal]);
        if model.features().contains(&Feature::Delays) || own.any(Expr::has_delay) {
            let hint = "put a chain of stages in its place; a control that acts late has the setting `delay`";
            return Err(Unsolved::new(message!("control-delay"), hint));
        }

        Ok(())
    }

    pub(super) fn pose(&self, model: &Model, values: &Values) -> Result<Posed, Unsolved> {
        self.require_no_delays(model)?;
        let bounds = self
            .controls
            .iter()
            .map(|control| self.bounds(model, values, control))
            .collect::<Result<Vec<_>, _>>()?;
        let variables: Vec<Name> =
            (0..bounds.len()).map(|k| format!("@control{k}").into()).collect();
        let acting = |(k, bounds): (usize, &Bounds)| {
            let variable = Expr::symbol(variables[k].clone());
            let idle = bounds.idle(model.value_of(values, &self.controls[k].name));
            if bounds.delay == 0.0 {
                variable
            } else {
                choose(has_begun(bounds.delay), variable, Expr::number(idle))
            }
        };
        let mut posed = Posed {
            timetable: Timetable::of(self, model, values)?,
            acting: bounds.iter().enumerate().map(acting).collect(),
            equations: Vec::new(),
            running: Expr::number(0.0),
            terminal: Expr::number(0.0),
            limits: Vec::new(),
            warnings: Vec::new(),
            peak: None,
            begins: 0.0,
            bounds,
            variables,
        };
        let discounted = |expr: &Expr| {
            let factor = Expr::call(Func::Exp, vec![-&(&self.discount * &Expr::time())]);
            self.open(model, &(&factor * expr)).scaled(if self.maximises { -1.0 } else { 1.0 })
        };
        posed.equations = model
            .state_equations()
            .iter()
            .map(|equation| self.acted(model, &posed, equation))
            .collect();
        posed.terminal = self.acted(model, &posed, &discounted(&self.terminal));
        posed.running = self.running_cost(model, &discounted(&self.integrand), &mut posed);
        posed.limits = self
            .limits
            .iter()
            .map(|limit| self.scaled_limit(model, values, &posed, limit))
            .collect::<Result<_, _>>()?;
        let states = model.state_names();
        let is_indirect = |limit: &Expr| {
            let rates =
                states.iter().zip(&posed.equations).map(|(x, rate)| &limit.derivative(x) * rate);
            let rate = Expr::sum(rates);
            !posed.variables.iter().all(|control| rate.mentions(control))
        };
        let at_nodes = posed
            .limits
            .iter()
            .filter(|limit| limit.1 == Applies::AtNodes && is_indirect(&limit.0));
        let inside: Vec<_> = at_nodes.map(|limit| (limit.0.clone(), Applies::Inside)).collect();
        let at_nodes = posed.limits.iter().filter(|limit| limit.1 == Applies::AtNodes);
        let ahead: Vec<_> = at_nodes
            .filter_map(|limit| Some((posed.timetable.ahead(&limit.0)?, Applies::BeforeEvents)))
            .collect();
        posed.limits.extend(inside.into_iter().chain(ahead));
        Ok(posed)
    }

    /// `expr` with the controls as they act.
    pub(super) fn acted(&self, model: &Model, posed: &Posed, expr: &Expr) -> Expr {
        posed
            .timetable
            .applied(&self.open(model, expr))
            .substitute(|name| Some(posed.acting[self.position(name)?].clone()))
    }

    /// A term of delayed controls alone is paid when they are decided, and any other when they act.
    fn running_cost(&self, model: &Model, cost: &Expr, posed: &mut Posed) -> Expr {
        if posed.bounds.iter().all(|bounds| bounds.delay == 0.0) {
            return self.acted(model, posed, cost);
        }
        let mut is_ambiguous = false;
        let timed = |term: &Expr| {
            let delays: Vec<f64> = term
                .symbols()
                .iter()
                .filter_map(|name| Some(posed.bounds[self.position(name)?].delay))
                .collect();
            match delays.iter().find(|delay| **delay > 0.0) {
                Some(&delay)
                    if !model.depends_on_state(term)
                        && delays.iter().all(|other| *other == delay) =>
                {
                    term.substitute(|name| match name {
                        TIME => Some(decided_at(delay, self.until)),
                        _ => Some(Expr::symbol(posed.variables[self.position(name)?].clone())),
                    })
                }
                delayed => {
                    is_ambiguous |= delayed.is_some();
                    self.acted(model, posed, term)
                }
            }
        };
        let running = Expr::sum(summands(&posed.timetable.applied(cost)).iter().map(timed));
        posed.warnings.extend(is_ambiguous.then(|| message!("term-objective-joins")));
        running
    }

    fn scaled_limit(
        &self,
        model: &Model,
        values: &Values,
        posed: &Posed,
        limit: &Limit,
    ) -> Result<(Expr, Applies), Unsolved> {
        let sides = [&limit.smaller, &limit.larger].map(|side| self.acted(model, posed, side));
        let excess = &sides[0] - &sides[1];
        let variable = |name: &str| posed.variables.iter().position(|variable| &**variable == name);
        let at_start = |name: &str| match variable(name) {
            Some(k) => posed.bounds[k].high,
            None => model.input(name).map_or(0.0, |input| values.inputs()[input]),
        };
        let sizes = sides.each_ref().map(|side| side.eval(at_start).abs());
        let fixed = (0..2).find(|&k| {
            sizes[k] > 0.0
                && !model.depends_on_state(&sides[k])
                && !sides[k].mentions_any(|name| variable(name).is_some())
        });
        let size = Some(fixed.map_or(sizes[0].max(sizes[1]), |k| sizes[k]))
            .filter(|size| size.is_normal())
            .unwrap_or(1.0);
        let applies = match excess.mentions_any(|name| variable(name).is_some()) {
            _ if limit.is_final => Applies::AtTheEnd,
            true => Applies::OnAverage,
            false => Applies::AtNodes,
        };
        if applies == Applies::AtNodes
            && posed.timetable.after(0.0, &excess).eval(at_start) > 1e-12 * size
        {
            let message = message!("no-control-can", text = limit.text);
            return Err(Unsolved::new(
                message,
                "loosen it, or write `final.` before a name to limit only its last value",
            ));
        }
        Ok((excess.scaled(1.0 / size), applies))
    }
}
