//! A checked model: compartments, parameters, definitions, totals and flows.

mod builder;
mod flow;
mod order;
mod recover;
mod values;

use std::collections::HashMap;

pub use builder::ModelBuilder;
pub use flow::{Flow, parse_route};
pub use values::{Direction, Values};

use crate::error::{ModelError, Origin, Section};
use crate::expr::{Expr, Name, TIME, parse};
use crate::program::Program;
use crate::suggest::closest;

/// A compartmental model, with every name resolved.
#[derive(Clone, Debug)]
pub struct Model {
    compartments: Vec<Compartment>,
    parameters: Vec<Parameter>,
    definitions: Vec<Quantity>,
    totals: Vec<Quantity>,
    flows: Vec<Flow>,
    infected: Vec<usize>,
    typed_as_equations: bool,
    names: HashMap<Name, Origin>,
    /// Each definition in terms of compartments, parameters and time alone.
    inlined: HashMap<Name, Expr>,
    /// Parameters and initial values, each after those that it is computed from.
    input_order: Vec<usize>,
}

/// A group of people that the model counts.
#[derive(Clone, Debug)]
pub struct Compartment {
    name: Name,
    start: Expr,
    equation: Expr,
    /// Where its equation was typed, or else where it was declared.
    origin: Origin,
}

/// A constant of the model.
#[derive(Clone, Debug)]
pub struct Parameter {
    name: Name,
    value: Expr,
}

/// A named expression: a definition, or the integrand of a total.
#[derive(Clone, Debug)]
pub struct Quantity {
    name: Name,
    expr: Expr,
}

impl Compartment {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its initial value, which may depend on parameters.
    pub fn start(&self) -> &Expr {
        &self.start
    }

    /// Its rate of change.
    pub fn equation(&self) -> &Expr {
        &self.equation
    }
}

impl Parameter {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its value, which may depend on other parameters.
    pub fn value(&self) -> &Expr {
        &self.value
    }
}

impl Quantity {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The expression, as typed.
    pub fn expr(&self) -> &Expr {
        &self.expr
    }
}

impl Model {
    /// An empty description, to be filled in any order.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    /// The compartments, in the order declared. States are listed in this order.
    pub fn compartments(&self) -> &[Compartment] {
        &self.compartments
    }

    /// The parameters, in the order declared.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The named expressions.
    pub fn definitions(&self) -> &[Quantity] {
        &self.definitions
    }

    /// The running integrals.
    pub fn totals(&self) -> &[Quantity] {
        &self.totals
    }

    /// The flows, as typed or as recovered from the equations.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// The positions of the infected compartments.
    pub fn infected(&self) -> &[usize] {
        &self.infected
    }

    /// Whether the flows were recovered from equations.
    pub fn is_typed_as_equations(&self) -> bool {
        self.typed_as_equations
    }

    /// The position of the compartment with this name.
    pub fn compartment(&self, name: &str) -> Option<usize> {
        self.position(Section::Compartments, name)
    }

    /// The position of the parameter with this name.
    pub fn parameter(&self, name: &str) -> Option<usize> {
        self.position(Section::Parameters, name)
    }

    /// Reads an expression of the model's names and time.
    pub fn parse(&self, text: &str) -> Result<Expr, ModelError> {
        parse(text, &mut |name| self.meaning(name))
    }
}

#[doc(hidden)]
impl Model {
    pub fn position(&self, section: Section, name: &str) -> Option<usize> {
        self.names.get(name).filter(|origin| origin.section == section).map(|origin| origin.index)
    }

    /// A copy with further parameters and totals, whose values and rates the caller supplies.
    pub fn extended(&self, parameters: &[Name], totals: &[Name]) -> Self {
        let (mut model, zero) = (self.clone(), Expr::number(0.0));
        for name in parameters {
            model.names.insert(
                name.clone(),
                Origin { section: Section::Parameters, index: model.parameters.len() },
            );
            model.parameters.push(Parameter { name: name.clone(), value: zero.clone() });
        }
        for name in totals {
            model.names.insert(
                name.clone(),
                Origin { section: Section::Totals, index: model.totals.len() },
            );
            model.totals.push(Quantity { name: name.clone(), expr: zero.clone() });
        }
        model
    }

    /// The symbol for one of the model's names, or a hint.
    pub fn meaning(&self, name: &str) -> Result<Expr, String> {
        match self.names.get_key_value(name) {
            Some((name, _)) => Ok(Expr::symbol(name.clone())),
            None => Err(hint_for_unknown(name, &self.names)),
        }
    }

    /// `expr` with its definitions written out.
    pub fn inline(&self, expr: &Expr) -> Expr {
        expr.substitute(|name| self.inlined.get(name).cloned())
    }

    pub fn compartment_names(&self) -> Vec<Name> {
        self.compartments.iter().map(|compartment| compartment.name.clone()).collect()
    }

    pub fn parameter_names(&self) -> Vec<Name> {
        self.parameters.iter().map(|parameter| parameter.name.clone()).collect()
    }

    /// The compartments and then the totals: what a simulation integrates.
    pub fn state_names(&self) -> Vec<Name> {
        let totals = self.totals.iter().map(|total| total.name.clone());
        self.compartment_names().into_iter().chain(totals).collect()
    }

    /// The compartments' rates of change, with definitions written out.
    pub fn inlined_equations(&self) -> Vec<Expr> {
        self.compartments.iter().map(|compartment| self.inline(&compartment.equation)).collect()
    }

    /// The rates of change of everything in [`Self::state_names`].
    pub fn state_equations(&self) -> Vec<Expr> {
        let totals = self.totals.iter().map(|total| self.inline(&total.expr));
        self.inlined_equations().into_iter().chain(totals).collect()
    }

    /// Whether an inlined expression depends on a compartment or a total.
    pub fn depends_on_state(&self, expr: &Expr) -> bool {
        let section = |name: &str| self.names.get(name).map(|origin| origin.section);
        expr.mentions_any(|name| {
            matches!(section(name), Some(Section::Compartments | Section::Totals))
        })
    }

    /// Compiles inlined expressions. Time, the state and `extra` move; the parameters are fixed.
    pub fn compile(&self, outputs: &[Expr], extra: &[Name]) -> Program {
        let moving = [&[Name::from(TIME)], &self.state_names()[..], extra].concat();
        Program::compile(outputs, &moving, &self.parameter_names())
    }
}

fn hint_for_unknown(name: &str, names: &HashMap<Name, Origin>) -> String {
    let mut known: Vec<&str> = names.keys().map(|name| &**name).collect();
    known.sort_unstable();
    let is_known = |part: &str| names.contains_key(part);
    let mut halves = name.char_indices().map(|(index, _)| name.split_at(index));
    match (halves.find(|(a, b)| is_known(a) && is_known(b)), closest(name, known)) {
        (Some((a, b)), _) => format!("did you mean the product `{a}*{b}`?"),
        (_, Some(candidate)) => format!("did you mean `{candidate}`?"),
        _ => format!("declare `{name}` as a parameter, a compartment or a definition"),
    }
}
