//! The numbers that a model runs with: its parameters and initial values, together its inputs.

use std::collections::HashMap;
use std::convert::Infallible;

use super::Model;
use crate::error::{ModelError, Origin, Problem, Section};
use crate::expr::{Expr, Name, TIME};
use epifolio_words::{Message, message};

/// A value for each parameter and each initial value.
#[derive(Clone, Debug, PartialEq)]
pub struct Values {
    inputs: Vec<f64>,
    parameter_count: usize,
    /// The inputs that were set, and so no longer follow their expression.
    pinned: Vec<bool>,
}

/// How fast each input changes when one is moved and those computed from it follow.
#[derive(Clone, Debug)]
pub struct Direction {
    pub parameters: Vec<f64>,
    pub start: Vec<f64>,
}

impl Values {
    /// The parameters, in the model's order.
    pub fn parameters(&self) -> &[f64] {
        &self.inputs[..self.parameter_count]
    }

    /// The initial value of each compartment.
    pub fn start(&self) -> &[f64] {
        &self.inputs[self.parameter_count..]
    }

    /// The values for [`Model::extended`], with zeros for `count` further parameters.
    #[doc(hidden)]
    pub fn extended(&self, count: usize) -> Self {
        let inputs = [self.parameters(), &vec![0.0; count], self.start()].concat();
        let (parameters, start) = self.pinned.split_at(self.parameter_count);
        Self {
            pinned: [parameters, &vec![true; count], start].concat(),
            inputs,
            parameter_count: self.parameter_count + count,
        }
    }

    /// The inputs that were set, by position.
    #[doc(hidden)]
    pub fn pinned(&self) -> Vec<(usize, f64)> {
        self.inputs.iter().copied().enumerate().filter(|input| self.pinned[input.0]).collect()
    }

    #[doc(hidden)]
    pub fn is_pinned(&self, input: usize) -> bool {
        self.pinned[input]
    }

    /// The parameters and then the initial values.
    #[doc(hidden)]
    pub fn inputs(&self) -> &[f64] {
        &self.inputs
    }
}

impl Model {
    /// The values as declared.
    pub fn values(&self) -> Result<Values, ModelError> {
        self.values_with(&[])
    }

    /// The values with some parameters or initial values replaced. Those computed from them follow.
    /// A name may have subscripts, as `I[young]` and `beta[a]` do.
    pub fn values_with(&self, changes: &[(&str, f64)]) -> Result<Values, ModelError> {
        let mut inputs = Vec::new();
        for &(name, value) in changes {
            inputs.extend(self.require_inputs(name)?.into_iter().map(|input| (input, value)));
        }
        self.values_from(&inputs)
    }
}

#[doc(hidden)]
impl Model {
    pub fn input_count(&self) -> usize {
        self.parameters.len() + self.compartments.len()
    }

    /// The position of a parameter, or of a compartment's initial value, among the inputs.
    pub fn input(&self, name: &str) -> Option<usize> {
        self.parameter(name).or_else(|| Some(self.parameters.len() + self.compartment(name)?))
    }

    pub fn input_name(&self, input: usize) -> &str {
        match input.checked_sub(self.parameters.len()) {
            None => &self.parameters[input].name,
            Some(index) => &self.compartments[index].name,
        }
    }

    pub fn require_input(&self, name: &str) -> Result<usize, ModelError> {
        self.input(&self.element_named(name)?).ok_or_else(|| {
            let name = name.split('[').next().unwrap_or(name);
            let hint = match self.groups.family(name).is_some() || self.names.contains_key(name) {
                true => "it is computed from the others; make it a parameter to set it".into(),
                false => self.suggest(name, (0..self.input_count()).map(|i| self.input_name(i))),
            };
            let message = format!("`{name}` is not a parameter or a compartment");
            ModelError::new(Problem::UnknownName, message, hint)
        })
    }

    /// How an input is computed from the others.
    pub fn input_expr(&self, input: usize) -> Expr {
        let expr = match input.checked_sub(self.parameters.len()) {
            None => &self.parameters[input].value,
            Some(index) => &self.compartments[index].start,
        };
        if expr.as_number().is_some() { expr.clone() } else { self.inline(expr) }
    }

    /// The values with inputs replaced by position. A later change wins.
    pub fn values_from(&self, changes: &[(usize, f64)]) -> Result<Values, ModelError> {
        let count = self.input_count();
        let parameter_count = self.parameters.len();
        let mut values =
            Values { inputs: vec![0.0; count], pinned: vec![false; count], parameter_count };
        for &(input, value) in changes {
            values.inputs[input] = value;
            values.pinned[input] = true;
        }
        let known = &mut HashMap::new();
        let written_out = || self.input_order.iter().map(|&input| self.input_expr(input)).collect();
        for (&input, expr) in self.input_order.iter().zip(self.input_exprs.get_or_init(written_out))
        {
            if !values.pinned[input] {
                values.inputs[input] =
                    expr.eval_sharing(|name| self.value_of(&values, name), known);
            }
            self.check_input(&values, input)?;
        }
        Ok(values)
    }

    fn check_input(&self, values: &Values, input: usize) -> Result<(), ModelError> {
        let (name, value) = (self.input_name(input), values.inputs[input]);
        let error = if !value.is_finite() {
            let why = self.input_expr(input).why_undefined(&|name| self.value_of(values, name));
            let message =
                message!("no-value", name, unwrap_or = why.unwrap_or(message!("not-finite")));
            ModelError::new(
                Problem::NotFinite,
                message,
                "check the values that it is computed from",
            )
        } else if value < 0.0 && input >= values.parameter_count {
            let message = message!("negative-start", name, value);
            ModelError::new(Problem::NegativeStart, message, "a compartment starts at 0 or above")
        } else {
            return Ok(());
        };
        Err(error.within(self.origin_of(name)))
    }

    /// A parameter's value or a compartment's start; NaN for any other name.
    pub fn value_of(&self, values: &Values, name: &str) -> f64 {
        self.input(name).map_or(f64::NAN, |input| values.inputs[input])
    }

    /// `expr` with its definitions written out, and the parameters that follow any of `moving` too.
    pub fn open_towards(&self, expr: &Expr, moving: &[Name]) -> Expr {
        let is_moving = |name: &str| moving.iter().any(|one| &**one == name);
        let mut opened: HashMap<&str, Expr> = HashMap::new();
        for &input in self
            .input_order
            .iter()
            .filter(|&&input| input < self.parameters.len() && !is_moving(self.input_name(input)))
        {
            let formula = self.input_expr(input).substitute(|name| opened.get(name).cloned());
            opened
                .extend(formula.mentions_any(is_moving).then(|| (self.input_name(input), formula)));
        }
        self.inline(expr).substitute(|name| opened.get(name).cloned())
    }

    /// `expr` with numbers in place of the parameters.
    pub fn specialise(&self, expr: &Expr, values: &Values) -> Expr {
        expr.substitute(|name| Some(Expr::number(values.inputs[self.parameter(name)?])))
    }

    /// The direction in which the input at position `moved` grows at rate 1.
    pub fn direction(&self, values: &Values, moved: usize) -> Direction {
        let mut rates = vec![0.0; self.input_count()];
        rates[moved] = 1.0;
        for &input in
            self.input_order.iter().filter(|&&input| input != moved && !values.pinned[input])
        {
            let expr = self.input_expr(input);
            for name in expr.symbols() {
                let rate = self.input(&name).map_or(0.0, |source| rates[source]);
                if rate != 0.0 {
                    let value_of =
                        &mut |name: &str| Ok::<_, Infallible>(self.value_of(values, name));
                    let Ok(slope) = expr.slope_at(&name, value_of);
                    rates[input] += rate * slope;
                }
            }
        }
        Direction { start: rates.split_off(values.parameter_count), parameters: rates }
    }

    /// The direction in which that input grows in proportion to itself.
    pub fn relative_direction(&self, values: &Values, moved: usize) -> Direction {
        let mut direction = self.direction(values, moved);
        direction
            .parameters
            .iter_mut()
            .chain(&mut direction.start)
            .for_each(|rate| *rate *= values.inputs[moved]);
        direction
    }

    /// Finds a rate that cannot be computed at the start.
    fn undefined_rate(
        &self,
        value_of: &impl Fn(&str) -> f64,
        timeless: bool,
    ) -> Option<(Origin, Message)> {
        let flows = self.flows.iter().filter(|_| !self.typed_as_equations);
        let flows = flows.map(|flow| (flow.origin, &flow.rate));
        let equations = self.compartments.iter().filter(|_| self.typed_as_equations);
        let equations = equations.map(|compartment| (compartment.origin, &compartment.equation));
        let totals = self.totals.iter().map(|total| (total.origin, &total.expr));
        let known = &mut HashMap::new();
        flows.chain(equations).chain(totals).find_map(|(origin, rate)| {
            let rate = Some(self.inline(rate))
                .filter(|rate| !(timeless && rate.mentions(TIME) || rate.has_delay()))?;
            let rate = Some(rate).filter(|rate| !rate.eval_sharing(value_of, known).is_finite())?;
            Some((origin, rate.why_undefined(value_of)?))
        })
    }

    /// The first rate that cannot be computed at this time and state, and why.
    pub fn why_undefined(
        &self,
        values: &Values,
        time: f64,
        state: &[f64],
    ) -> Option<(Origin, Message)> {
        let value_of = |name: &str| match self.names.get(name) {
            None => time,
            Some(Origin { section: Section::Parameters, index }) => values.inputs[*index],
            Some(Origin { section, index }) => {
                let offset = if *section == Section::Totals { self.compartments.len() } else { 0 };
                state.get(offset + index).copied().unwrap_or(0.0)
            }
        };
        self.undefined_rate(&value_of, time.is_nan())
    }

    /// Rates that depend on time wait for an experiment, which says when to start.
    pub(super) fn check_rates(&self, values: &Values) -> Result<(), ModelError> {
        let Some((origin, why)) = self.why_undefined(values, f64::NAN, values.start()) else {
            return Ok(());
        };
        let message = message!("rate-cannot-computed", why);
        let hint = "change the values, or guard the rate, as in `if(N > 0, I/N, 0)`";
        Err(ModelError::new(Problem::NotFinite, message, hint).within(origin))
    }
}
