//! The names that a description declares, and the expression that each one gets.

use std::collections::HashMap;

use super::builder::{Cell, Content, Entry, ModelBuilder};
use super::written::Line;
use super::{Compartment, Model, Parameter, Quantity};
use crate::error::{ModelError, Origin, Problem, Section};
use crate::expr::{Expr, Name, is_name};
use crate::groups::{Budget, Groups, Pattern, Reference, Subscript};
use crate::syntax::parse_template;

/// The sections that declare names.
const DECLARING: [Section; 4] =
    [Section::Compartments, Section::Parameters, Section::Definitions, Section::Totals];

/// The most compartments that families may make.
const MAX_COMPARTMENTS: usize = 10_000;

impl ModelBuilder {
    /// The indices alone, which say what shape a list of values must have.
    #[doc(hidden)]
    pub fn indices(&self) -> Result<Groups, ModelError> {
        let mut groups = Groups::default();
        for entry in self.section(Section::Groups) {
            match &entry.content {
                Content::Labels(labels) => groups.add_index(&entry.name, labels),
                _ => groups.add_index_like(&entry.name, entry.text()),
            }
            .map_err(|error| error.within(entry.origin))?;
        }
        Ok(groups)
    }

    /// A model in which every name is known, and every expression is 0 or the total of a family.
    pub(super) fn declare(&self, budget: &mut Budget) -> Result<Model, ModelError> {
        if self.section(Section::Compartments).is_empty() {
            let hint = "list them under [compartments], each with its initial value";
            return Err(ModelError::new(Problem::Structure, "the model has no compartments", hint));
        }
        let (mut model, mut groups) = (Model::empty(), self.indices()?);
        let mut families = Vec::new();
        for entry in DECLARING.iter().flat_map(|&section| self.section(section)) {
            let added = match groups.covered_by(&entry.name) {
                Some((name, indices)) => {
                    families.push((name, entry.origin));
                    model.add_family(name, indices, entry.origin, &mut groups, budget)
                }
                None if entry.name.contains('[') && entry.name.ends_with(']') => Ok(()),
                None => check_name(&entry.name, &groups)
                    .and_then(|()| model.add(entry.name.clone(), entry.origin, &groups)),
            };
            added.map_err(|error| error.within(entry.origin))?;
        }
        for series in &self.series {
            let declared = Origin { section: Section::Definitions, ..series.origin };
            check_name(&series.name, &groups)
                .and_then(|()| model.add(series.name.clone(), declared, &groups))
                .map_err(|error| error.within(series.origin))?;
            let last = model.definitions.len() - 1;
            model.definitions[last].set(series.formula()?, series.origin);
        }
        model.series.clone_from(&self.series);
        for (name, origin) in families {
            model.add_total(name, origin, &groups)?;
        }
        model.groups = groups.into();
        Ok(model)
    }

    pub(super) fn read_declarations(
        &self,
        model: &mut Model,
        budget: &mut Budget,
    ) -> Result<(), ModelError> {
        for section in DECLARING {
            for (index, (expr, origin)) in self.read_section(section, model, budget)? {
                match section {
                    Section::Compartments => {
                        let compartment = &mut model.compartments[index];
                        (compartment.start, compartment.declared) = (expr, origin);
                    }
                    Section::Parameters => {
                        let parameter = &mut model.parameters[index];
                        (parameter.value, parameter.origin) = (expr, origin);
                    }
                    Section::Definitions => model.definitions[index].set(expr, origin),
                    _ => model.totals[index].set(expr, origin),
                }
            }
        }
        Ok(())
    }

    /// The expression that a section gives to each position, and the entry that gives it. Of two
    /// entries that cover an element, the one with fewer indices wins, and then the later one.
    pub(super) fn read_section(
        &self,
        section: Section,
        model: &mut Model,
        budget: &mut Budget,
    ) -> Result<HashMap<usize, (Expr, Origin)>, ModelError> {
        let mut given: HashMap<usize, (Expr, Origin)> = HashMap::new();
        let mut breadths = Vec::new();
        for entry in self.section(section) {
            let (line, exprs) =
                model.read_entry(entry, budget).map_err(|error| error.within(entry.origin))?;
            let breadth = line.part.as_ref().map_or(0, |part| part.indices().len());
            breadths.push(breadth);
            for (index, expr) in exprs {
                match given.get(&index).map(|(_, origin)| breadths[origin.index]) {
                    Some(0) if breadth == 0 => return Err(entry.given_twice()),
                    Some(earlier) if earlier < breadth => {}
                    Some(_) if model.groups.covered_by(&entry.name).is_some() => {
                        return Err(entry.given_twice());
                    }
                    _ => drop(given.insert(index, (expr, entry.origin))),
                }
            }
            model.lines.push(line);
        }
        Ok(given)
    }
}

impl Entry {
    fn given_twice(&self) -> ModelError {
        let what = if self.origin.section == Section::Equations { "equations" } else { "values" };
        self.error(Problem::Duplicate, format!("`{}` has two {what}", self.name), "keep one")
    }
}

impl Quantity {
    fn set(&mut self, expr: Expr, origin: Origin) {
        (self.expr, self.origin) = (expr, origin);
    }
}

fn check_name(name: &str, groups: &Groups) -> Result<(), ModelError> {
    if !is_name(name) {
        let hint = "a name starts with a letter and has only letters, digits and `_`; \
                    `and`, `or` and `not` are taken";
        return Err(ModelError::new(Problem::Syntax, format!("`{name}` cannot be a name"), hint));
    }
    match groups.index(name) {
        Some(_) => Err(used_twice(name, "it is already an index under [groups]")),
        None => Ok(()),
    }
}

fn used_twice(name: &str, why: &str) -> ModelError {
    let hint = format!("{why}: rename one of the two");
    ModelError::new(Problem::Duplicate, format!("`{name}` is used twice"), hint)
}

impl Model {
    fn count_of(&self, section: Section) -> usize {
        match section {
            Section::Compartments => self.compartments.len(),
            Section::Parameters => self.parameters.len(),
            Section::Definitions => self.definitions.len(),
            _ => self.totals.len(),
        }
    }

    fn add(&mut self, name: Name, origin: Origin, groups: &Groups) -> Result<(), ModelError> {
        let (section, zero) = (origin.section, Expr::number(0.0));
        let place = Origin { section, index: self.count_of(section) };
        if let Some(earlier) = self.names.insert(name.clone(), place) {
            let list = format!("{:?}", earlier.section).to_lowercase();
            let mut why = format!("it is already among the {list}");
            if groups.element(&name).is_some() {
                why += &format!(", and it is the plain name of `{}`", groups.in_brackets(&name));
            }
            return Err(used_twice(&name, &why));
        }
        match section {
            Section::Compartments => self.compartments.push(Compartment {
                name,
                start: zero.clone(),
                equation: zero,
                declared: origin,
                origin,
            }),
            Section::Parameters => self.parameters.push(Parameter { name, value: zero, origin }),
            Section::Definitions => self.definitions.push(Quantity { name, expr: zero, origin }),
            _ => self.totals.push(Quantity { name, expr: zero, origin }),
        }
        Ok(())
    }

    fn add_family(
        &mut self,
        name: &str,
        indices: Vec<usize>,
        origin: Origin,
        groups: &mut Groups,
        budget: &mut Budget,
    ) -> Result<(), ModelError> {
        check_name(name, groups)?;
        let (first, count) = (self.count_of(origin.section), groups.count(&indices));
        let in_all = first.saturating_add(count);
        if origin.section == Section::Compartments && in_all > MAX_COMPARTMENTS {
            let message =
                format!("this makes {in_all} compartments, above the limit of {MAX_COMPARTMENTS}");
            return Err(ModelError::new(Problem::Limit, message, "use fewer groups"));
        }
        budget.spend_on_elements(count)?;
        let elements = groups.declare(name, indices, (origin.section, first))?.elements.clone();
        for element in elements {
            check_name(&element, groups).and_then(|()| self.add(element, origin, groups))?;
        }
        Ok(())
    }

    /// Makes the bare name of a family of compartments or totals mean their sum.
    fn add_total(&mut self, name: &str, origin: Origin, groups: &Groups) -> Result<(), ModelError> {
        let Some(family) = groups.family(name).filter(|family| family.has_total()) else {
            return Ok(());
        };
        if self.names.contains_key(name) {
            let why = format!("it already means the total of `{}`", groups.heading(family));
            return Err(used_twice(name, &why).within(self.origin_of(name)));
        }
        let place = Origin { section: Section::Definitions, index: self.definitions.len() };
        let expr = Expr::sum(family.elements.iter().cloned().map(Expr::symbol));
        self.names.insert(name.into(), place);
        self.definitions.push(Quantity { name: name.into(), expr, origin });
        Ok(())
    }

    /// The part of a family that an entry is about, and where its elements start in their list.
    fn subject_of(&self, entry: &Entry) -> Result<(Option<Reference>, usize), ModelError> {
        let (key, section) = (&*entry.name, entry.origin.section);
        let is_of_compartments = matches!(section, Section::Equations | Section::History);
        let home = if is_of_compartments { Section::Compartments } else { section };
        match self.groups.reference(key)? {
            Some(part) if self.groups.family_of(&part).section == home => {
                let first = self.groups.family_of(&part).first;
                Ok((Some(part), first))
            }
            Some(part) => {
                let family = self.groups.family_of(&part);
                let list = format!("{:?}", family.section).to_lowercase();
                Err(used_twice(&family.name, &format!("it is already among the {list}")))
            }
            None if is_of_compartments => Ok((None, self.require_compartment(key)?)),
            None => Ok((None, self.names[key].index)),
        }
    }

    /// An entry as written, and its expression for each position that it covers.
    fn read_entry(
        &self,
        entry: &Entry,
        budget: &mut Budget,
    ) -> Result<(Line, Vec<(usize, Expr)>), ModelError> {
        let (groups, (part, first)) = (&*self.groups, self.subject_of(entry)?);
        let indices = groups.indices_in(&entry.name);
        let mut subscripts = part.iter().flat_map(|part| &part.subscripts);
        if subscripts.any(|one| matches!(one, Subscript::Index { shift, .. } if *shift != 0)) {
            let hint = "write an index or a group here, and the neighbour on the right side";
            return Err(ModelError::new(Problem::Syntax, "a neighbour cannot be declared", hint));
        }
        let left = Expr::symbol(part.as_ref().map_or(entry.name.to_string(), |p| groups.spell(p)));
        let meaning = &mut |name: &str| self.meaning(name);
        let mut read = |text: &str, choices: &[usize]| {
            let template = parse_template(text, groups, &mut |name| self.meaning(name))?;
            template.allow_only(&indices, groups)?;
            let mut pattern = Pattern::new(&template.expr, groups)?;
            budget.spend(pattern.plan(groups, choices))?;
            Ok::<_, ModelError>((template.expr, pattern))
        };
        let mut formula = match &entry.content {
            Content::List(_) => None,
            _ => Some(read(entry.text(), &indices)?),
        };
        if let (Section::Equations, Some(part), Some((rate, _))) =
            (entry.origin.section, &part, &formula)
        {
            self.check_subscript_kept(part, rate)?;
        }
        let mut exprs = Vec::new();
        for (item, mut choice) in groups.choices(&indices).enumerate() {
            let expr = match (&mut formula, entry.cell(item)) {
                (Some((_, pattern)), _) => pattern.write(groups, &mut choice, meaning)?,
                (_, Some(Cell::Formula(text))) => read(text, &[])
                    .and_then(|(_, mut pattern)| pattern.write(groups, &mut choice, meaning))
                    .map_err(|error| ModelError { item: Some(item), ..error })?,
                (_, Some(Cell::Number(value))) => Expr::number(*value),
                (_, None) => Expr::number(f64::NAN),
            };
            let place = part.as_ref().and_then(|part| groups.place(part, &choice));
            exprs.push((first + place.unwrap_or(0), expr));
        }
        let right = formula.map(|formula| formula.0);
        Ok((Line { section: entry.origin.section, left, part, right }, exprs))
    }

    /// Refuses `I[a] -> R[a] : gamma*I`, which would take the total out of every group.
    pub(super) fn check_subscript_kept(
        &self,
        source: &Reference,
        rate: &Expr,
    ) -> Result<(), ModelError> {
        let family = self.groups.family_of(source);
        let is_element =
            |name: &str| self.groups.behind(name).is_some_and(|one| one.family == source.family);
        if source.indices().is_empty()
            || !rate.mentions(&family.name)
            || rate.mentions_any(is_element)
        {
            return Ok(());
        }
        let message = format!("this rate has the total `{}`, but none of its groups", family.name);
        let hint = format!(
            "write `{}`; if the total is meant, give it a name under [definitions]",
            self.groups.spell(source)
        );
        Err(ModelError::new(Problem::Structure, message, hint))
    }
}
