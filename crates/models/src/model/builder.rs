//! From a model's text to a checked model.

use std::collections::HashMap;

use super::order::dependency_order;
use super::{Compartment, Flow, Model, Parameter, Quantity, recover};
use crate::error::{ModelError, Origin, Problem, Section};
use crate::expr::{Expr, Name, TIME, is_name};

/// How deep an expression may be once its definitions are written out.
const MAX_INLINED_DEPTH: usize = 500;

/// The sections that declare names.
const DECLARING: [Section; 4] =
    [Section::Compartments, Section::Parameters, Section::Definitions, Section::Totals];

/// A model's description as text, in the syntax of a study file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder {
    entries: HashMap<Section, Vec<Entry>>,
}

#[derive(Clone, Debug)]
struct Entry {
    name: Name,
    text: String,
    origin: Origin,
}

impl Entry {
    fn error(&self, problem: Problem, message: String, hint: &str) -> ModelError {
        ModelError::new(problem, message, hint).within(self.origin)
    }

    fn parse(&self, model: &Model) -> Result<Expr, ModelError> {
        model.parse(&self.text).map_err(|error| error.within(self.origin))
    }
}

impl ModelBuilder {
    #[doc(hidden)]
    pub fn entry(mut self, section: Section, name: &str, text: &str) -> Self {
        let list = self.entries.entry(section).or_default();
        let origin = Origin { section, index: list.len() };
        list.push(Entry { name: name.into(), text: text.into(), origin });
        self
    }

    /// Adds a compartment with its initial value.
    pub fn compartment(self, name: &str, start: &str) -> Self {
        self.entry(Section::Compartments, name, start)
    }

    /// Adds a parameter, whose value may be an expression of others.
    pub fn parameter(self, name: &str, value: &str) -> Self {
        self.entry(Section::Parameters, name, value)
    }

    /// Names an expression.
    pub fn definition(self, name: &str, expr: &str) -> Self {
        self.entry(Section::Definitions, name, expr)
    }

    /// Adds the running integral of `rate`.
    pub fn total(self, name: &str, rate: &str) -> Self {
        self.entry(Section::Totals, name, rate)
    }

    /// Adds a flow, written `FROM -> TO : rate`.
    pub fn flow(self, flow: &str) -> Self {
        self.entry(Section::Flows, "", flow)
    }

    /// Gives a compartment's rate of change, in a model that has no flows.
    pub fn equation(self, compartment: &str, rate: &str) -> Self {
        self.entry(Section::Equations, compartment, rate)
    }

    /// Marks a compartment as infected.
    pub fn infected(self, compartment: &str) -> Self {
        self.entry(Section::Infected, compartment, "")
    }

    /// Checks the description, and stops at its first mistake.
    pub fn build(&self) -> Result<Model, ModelError> {
        let mut model = Model {
            names: self.declare_names()?,
            compartments: Vec::new(),
            parameters: Vec::new(),
            definitions: Vec::new(),
            totals: Vec::new(),
            flows: Vec::new(),
            infected: Vec::new(),
            typed_as_equations: !self.section(Section::Equations).is_empty(),
            inlined: HashMap::new(),
            input_order: Vec::new(),
        };
        self.read_declarations(&mut model)?;
        self.inline_definitions(&mut model)?;
        self.order_inputs(&mut model)?;
        self.read_infected(&mut model)?;
        let values = model.values()?;
        if model.typed_as_equations {
            self.read_equations(&mut model)?;
            model.flows = recover::flows(&model, &values);
        } else {
            self.read_flows(&mut model)?;
        }
        model.check_rates(&values)?;
        Ok(model)
    }

    fn section(&self, section: Section) -> &[Entry] {
        self.entries.get(&section).map_or(&[], Vec::as_slice)
    }

    fn declare_names(&self) -> Result<HashMap<Name, Origin>, ModelError> {
        if self.section(Section::Compartments).is_empty() {
            let hint = "list them under [compartments], each with its initial value";
            return Err(ModelError::new(Problem::Structure, "the model has no compartments", hint));
        }
        let mut names = HashMap::new();
        for entry in DECLARING.iter().flat_map(|&section| self.section(section)) {
            let name = &entry.name;
            if !is_name(name) {
                let hint = "a name starts with a letter and has only letters, digits and `_`; \
                            `and`, `or` and `not` are taken";
                return Err(entry.error(
                    Problem::Syntax,
                    format!("`{name}` cannot be a name"),
                    hint,
                ));
            }
            if let Some(earlier) = names.insert(name.clone(), entry.origin) {
                let list = format!("{:?}", earlier.section).to_lowercase();
                let hint = format!("it is already among the {list}: rename one of the two");
                return Err(entry.error(
                    Problem::Duplicate,
                    format!("`{name}` is used twice"),
                    &hint,
                ));
            }
        }
        Ok(names)
    }

    fn read_declarations(&self, model: &mut Model) -> Result<(), ModelError> {
        for entry in DECLARING.iter().flat_map(|&section| self.section(section)) {
            let (name, expr) = (entry.name.clone(), entry.parse(model)?);
            match entry.origin.section {
                Section::Compartments => {
                    let (equation, origin) = (Expr::number(0.0), entry.origin);
                    model.compartments.push(Compartment { name, start: expr, equation, origin });
                }
                Section::Parameters => model.parameters.push(Parameter { name, value: expr }),
                Section::Definitions => model.definitions.push(Quantity { name, expr }),
                _ => model.totals.push(Quantity { name, expr }),
            }
        }
        Ok(())
    }

    fn inline_definitions(&self, model: &mut Model) -> Result<(), ModelError> {
        let entries: Vec<&Entry> = self.section(Section::Definitions).iter().collect();
        let exprs: Vec<Expr> = model.definitions.iter().map(|one| one.expr.clone()).collect();
        for index in in_order(&entries, &exprs, |name| model.position(Section::Definitions, name))?
        {
            let (entry, inlined) = (entries[index], model.inline(&exprs[index]));
            if inlined.depth() > MAX_INLINED_DEPTH {
                let message =
                    format!("`{}` is more than {MAX_INLINED_DEPTH} levels deep", entry.name);
                return Err(entry.error(
                    Problem::Limit,
                    message,
                    "shorten the chain of definitions",
                ));
            }
            model.inlined.insert(entry.name.clone(), inlined);
        }
        Ok(())
    }

    /// In an initial value, a compartment's name stands for its own initial value.
    fn order_inputs(&self, model: &mut Model) -> Result<(), ModelError> {
        let sections = [Section::Parameters, Section::Compartments];
        let entries: Vec<&Entry> =
            sections.iter().flat_map(|&section| self.section(section)).collect();
        let exprs: Vec<Expr> = (0..entries.len()).map(|input| model.input_expr(input)).collect();
        for (entry, expr) in entries.iter().zip(&exprs) {
            let is_parameter = entry.origin.section == Section::Parameters;
            let is_allowed = |name: &str| match is_parameter {
                true => model.parameter(name).is_some(),
                false => model.input(name).is_some(),
            };
            if let Some(name) = expr.symbols().iter().find(|name| !is_allowed(name)) {
                let changing = if &**name == TIME { "t" } else { name };
                let message =
                    format!("`{}` must be a constant, but depends on `{changing}`", entry.name);
                let hint = "what changes with time or with the state belongs under [definitions]";
                return Err(entry.error(Problem::Structure, message, hint));
            }
        }
        model.input_order = in_order(&entries, &exprs, |name| model.input(name))?;
        Ok(())
    }

    fn read_infected(&self, model: &mut Model) -> Result<(), ModelError> {
        for entry in self.section(Section::Infected) {
            let index =
                model.require_compartment(&entry.name).map_err(|e| e.within(entry.origin))?;
            if model.infected.contains(&index) {
                let message = format!("`{}` is listed twice", entry.name);
                return Err(entry.error(Problem::Duplicate, message, "list it once"));
            }
            model.infected.push(index);
        }
        model.infected.sort_unstable();
        Ok(())
    }

    fn read_flows(&self, model: &mut Model) -> Result<(), ModelError> {
        let mut terms = vec![Vec::new(); model.compartments.len()];
        for entry in self.section(Section::Flows) {
            let flow = Flow::parse(&entry.text, model, entry.origin)
                .map_err(|e| e.within(entry.origin))?;
            for (compartment, change) in flow.changes() {
                terms[compartment].push(flow.rate.scaled(change));
            }
            model.flows.push(flow);
        }
        if model.flows.is_empty() {
            let hint = "give `flows` under [model], or a table of [equations]";
            return Err(ModelError::new(
                Problem::Structure,
                "the model has no flows or equations",
                hint,
            ));
        }
        for (compartment, mut terms) in model.compartments.iter_mut().zip(terms) {
            terms.sort_by_key(Expr::has_minus_sign);
            compartment.equation = Expr::sum(terms);
        }
        Ok(())
    }

    fn read_equations(&self, model: &mut Model) -> Result<(), ModelError> {
        if let Some(flow) = self.section(Section::Flows).first() {
            let message = "the model has both flows and equations".into();
            return Err(flow.error(
                Problem::Structure,
                message,
                "keep one: the other is derived from it",
            ));
        }
        let mut given = vec![false; model.compartments.len()];
        for entry in self.section(Section::Equations) {
            let index =
                model.require_compartment(&entry.name).map_err(|e| e.within(entry.origin))?;
            if std::mem::replace(&mut given[index], true) {
                let message = format!("`{}` has two equations", entry.name);
                return Err(entry.error(Problem::Duplicate, message, "keep one"));
            }
            model.compartments[index].equation = entry.parse(model)?;
            model.compartments[index].origin = entry.origin;
        }
        match given.iter().position(|given| !given) {
            None => Ok(()),
            Some(index) => {
                let entry = &self.section(Section::Compartments)[index];
                let hint =
                    format!("add one under [equations]; `{} = 0` keeps it constant", entry.name);
                Err(entry.error(
                    Problem::Structure,
                    format!("`{}` has no equation", entry.name),
                    &hint,
                ))
            }
        }
    }
}

fn in_order(
    entries: &[&Entry],
    exprs: &[Expr],
    position: impl Fn(&str) -> Option<usize>,
) -> Result<Vec<usize>, ModelError> {
    let needs = |expr: &Expr| expr.symbols().iter().filter_map(|name| position(name)).collect();
    dependency_order(&exprs.iter().map(needs).collect::<Vec<_>>()).map_err(|circle| {
        let names: Vec<&str> =
            circle.iter().chain(&circle[..1]).map(|&i| &*entries[i].name).collect();
        let message = format!("circular definition: {}", names.join(" → "));
        entries[circle[0]].error(
            Problem::Circular,
            message,
            "write one of these without the others",
        )
    })
}
