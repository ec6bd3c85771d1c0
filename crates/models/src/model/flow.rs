//! A flow of people between compartments, and its syntax.

use std::collections::HashSet;

use super::Model;
use crate::error::{ModelError, Origin, Problem, Section};
use crate::expr::{Expr, is_name};
use crate::groups::{Budget, Family, Groups, Pattern, Reference};
use crate::syntax::parse_template;

/// Compartments by position, each with how many people one event moves.
pub(super) type Side = Vec<(usize, f64)>;

const ARROWS: [&str; 5] = ["-->", "->", "−>", "–>", "→"];
const FORM: &str = "write a flow as `FROM -> TO : rate`; an empty side is birth or death";

/// People moving from some compartments to others.
#[derive(Clone, Debug)]
pub struct Flow {
    pub(super) from: Side,
    pub(super) to: Side,
    pub(super) rate: Expr,
    pub(super) origin: Origin,
}

impl Flow {
    /// The compartments left, by position, each with the number of people per event.
    pub fn from(&self) -> &[(usize, f64)] {
        &self.from
    }

    /// The compartments entered, likewise.
    pub fn to(&self) -> &[(usize, f64)] {
        &self.to
    }

    /// Events per unit of time.
    pub fn rate(&self) -> &Expr {
        &self.rate
    }

    /// The net effect of one event on each compartment that it changes.
    pub fn changes(&self) -> Vec<(usize, f64)> {
        let mut changes = self.to.clone();
        for &(compartment, count) in &self.from {
            add(&mut changes, compartment, -count);
        }
        changes.retain(|(_, change)| *change != 0.0);
        changes
    }

    #[doc(hidden)]
    pub fn origin(&self) -> Origin {
        self.origin
    }

    /// `S -> I`.
    #[doc(hidden)]
    pub fn route(&self, model: &Model) -> String {
        self.write_route(|index| model.compartments[index].name())
    }

    /// `S -> I` for a flow from `S_young` to `I_young`.
    #[doc(hidden)]
    pub fn route_of_families(&self, model: &Model) -> String {
        self.write_route(|index| model.groups.stem(model.compartments[index].name()))
    }

    fn write_route<'a>(&self, name_of: impl Fn(usize) -> &'a str) -> String {
        let side = |side: &Side| {
            let member = |&(index, count): &(usize, f64)| match name_of(index) {
                name if count == 1.0 => name.to_string(),
                name => format!("{count} {name}"),
            };
            side.iter().map(member).collect::<Vec<_>>().join(" + ")
        };
        format!("{} -> {}", side(&self.from), side(&self.to)).trim().to_string()
    }

    /// `S -> I : beta*S*I`.
    #[doc(hidden)]
    pub fn describe(&self, model: &Model) -> String {
        format!("{} : {}", self.route(model), self.rate)
    }
}

/// The two sides of a flow as written, which may have indices.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub(super) sides: [Vec<(End, f64)>; 2],
}

#[derive(Clone, Debug)]
pub(super) enum End {
    One(usize),
    Each(Reference),
}

impl From<&Flow> for Route {
    fn from(flow: &Flow) -> Self {
        let ends = |side: &Side| side.iter().map(|&(one, count)| (End::One(one), count)).collect();
        Self { sides: [ends(&flow.from), ends(&flow.to)] }
    }
}

fn add(side: &mut Side, compartment: usize, count: f64) {
    match side.iter_mut().find(|(index, _)| *index == compartment) {
        Some((_, total)) => *total += count,
        None => side.push((compartment, count)),
    }
}

impl Route {
    /// Reads `2 A + B -> C` or `S[a] -> S[a+1]`.
    fn parse(text: &str, model: &Model) -> Result<Self, ModelError> {
        let (from, to) = split_at_arrow(text)?;
        let from = parse_side(from, model)?;
        let to = parse_side(to, model).map_err(|error| error.shifted(text.len() - to.len()))?;
        Ok(Self { sides: [from, to] })
    }

    pub(super) fn references(&self) -> impl Iterator<Item = &Reference> {
        self.sides.iter().flatten().filter_map(|(end, _)| match end {
            End::Each(reference) => Some(reference),
            End::One(_) => None,
        })
    }

    fn indices(&self) -> Vec<usize> {
        let mut indices = Vec::new();
        for index in self.references().flat_map(Reference::indices) {
            indices.extend((!indices.contains(&index)).then_some(index));
        }
        indices
    }

    /// The sides for one choice of groups, each in the order of the compartments. There are none
    /// if an end lies beyond the first or last group.
    fn at(&self, groups: &Groups, choice: &[usize]) -> Option<(Side, Side)> {
        let [from, to] = self.sides.each_ref().map(|ends| {
            let mut side = Side::new();
            for (end, count) in ends {
                let compartment = match end {
                    End::One(compartment) => *compartment,
                    End::Each(each) => groups.family_of(each).first + groups.place(each, choice)?,
                };
                add(&mut side, compartment, *count);
            }
            side.sort_by_key(|(index, _)| *index);
            Some(side)
        });
        from.zip(to)
    }
}

fn split_at_arrow(text: &str) -> Result<(&str, &str), ModelError> {
    let syntax = |message, hint| ModelError::new(Problem::Syntax, message, hint).at(0..text.len());
    let Some((from, to)) = ARROWS.iter().find_map(|arrow| text.split_once(arrow)) else {
        return Err(syntax("this flow has no arrow", FORM));
    };
    if from.ends_with('<') || ARROWS.iter().any(|arrow| to.contains(arrow)) {
        return Err(syntax(
            "a flow goes one way, in one step",
            "write each step as a flow of its own",
        ));
    }
    Ok((from, to))
}

/// Reads `2 A + B -> C` into its two sides, each in the order of the compartments.
pub fn parse_route(text: &str, model: &Model) -> Result<(Side, Side), ModelError> {
    let route = Route::parse(text, model)?;
    let sides = route.indices().is_empty().then(|| route.at(&model.groups, &[])).flatten();
    sides.ok_or_else(|| ModelError::new(Problem::Structure, "one route belongs here", FORM))
}

fn parse_side(text: &str, model: &Model) -> Result<Vec<(End, f64)>, ModelError> {
    let mut side = Vec::new();
    if matches!(text.trim(), "" | "∅") {
        return Ok(side);
    }
    let (mut start, mut is_in_brackets) = (0, false);
    let is_plus = |c| {
        is_in_brackets = c == '[' || is_in_brackets && c != ']';
        c == '+' && !is_in_brackets
    };
    for member in text.split(is_plus) {
        let end = start + member.trim_end().len();
        let trimmed = member.trim();
        let name = trimmed.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
        let count = match &trimmed[..trimmed.len() - name.len()] {
            "" => Some(1.0),
            digits => digits.parse().ok().filter(|count: &f64| *count > 0.0 && count.is_finite()),
        };
        let name = name.trim_start_matches(|c: char| c.is_whitespace() || "*·×".contains(c));
        let Some(count) = count.filter(|_| !name.is_empty()) else {
            let error = ModelError::new(Problem::Syntax, "a compartment belongs here", FORM);
            return Err(error.at(end - trimmed.len()..end));
        };
        side.push((model.end_named(name).map_err(|e| e.at(end - name.len()..end))?, count));
        start += member.len() + 1;
    }
    Ok(side)
}

impl Model {
    /// The position of a compartment, or an error with a hint.
    #[doc(hidden)]
    pub fn require_compartment(&self, name: &str) -> Result<usize, ModelError> {
        self.compartment(&self.element_named(name)?).ok_or_else(|| self.no_compartment(name))
    }

    fn no_compartment(&self, name: &str) -> ModelError {
        let mut hint = self.suggest(name, self.compartments.iter().map(|c| c.name()));
        if hint.starts_with("choose") && is_name(name) && !self.names.contains_key(name) {
            hint = format!("declare it under [compartments], as in `{name} = 0`, or {hint}");
        }
        ModelError::new(Problem::UnknownName, format!("`{name}` is not a compartment"), hint)
    }

    fn end_named(&self, name: &str) -> Result<End, ModelError> {
        let is_of_compartments = |family: &Family| family.section == Section::Compartments;
        match (self.groups.reference(name)?, self.groups.family(name)) {
            (Some(each), _) if is_of_compartments(self.groups.family_of(&each)) => {
                Ok(End::Each(each))
            }
            (_, Some(family)) if is_of_compartments(family) => Err(ModelError::new(
                Problem::Structure,
                format!("`{name}` has groups, so it needs subscripts here"),
                format!("write `{}` for a flow in each group", self.groups.heading(family)),
            )),
            _ => self.compartment(name).map(End::One).ok_or_else(|| self.no_compartment(name)),
        }
    }

    /// The flows that a text stands for: one for each choice of the indices in its route, but for
    /// those that would move nobody.
    fn parse_flows(
        &self,
        text: &str,
        origin: Origin,
        budget: &mut Budget,
    ) -> Result<(Vec<Flow>, (Route, Expr)), ModelError> {
        let Some((sides, rate)) = text.split_once(':') else {
            return Err(
                ModelError::new(Problem::Syntax, "this flow has no rate", FORM).at(0..text.len())
            );
        };
        let (groups, route) = (&*self.groups, Route::parse(sides, self)?);
        let (indices, meaning) = (route.indices(), &mut |name: &str| self.meaning(name));
        let rate = parse_template(rate, groups, meaning)
            .and_then(|rate| rate.allow_only(&indices, groups).map(|()| rate.expr))
            .map_err(|error| error.shifted(sides.len() + 1))?;
        let mut pattern = Pattern::new(&rate, groups)?;
        budget.spend_on_elements(groups.count(&indices))?;
        budget.spend(pattern.plan(groups, &indices))?;
        let mut flows = Vec::new();
        for mut choice in groups.choices(&indices) {
            if let Some((from, to)) = route.at(groups, &choice).filter(|(from, to)| from != to) {
                let rate = pattern.write(groups, &mut choice, meaning)?;
                flows.push(Flow { from, to, rate, origin });
            }
        }
        if flows.is_empty() && (indices.is_empty() || groups.count(&indices) > 1) {
            let hint = "name different compartments on the two sides of `->`";
            return Err(ModelError::new(Problem::Structure, "this flow moves nobody", hint)
                .at(0..sides.len()));
        }
        // A formula such as `if(a == b, …, 0)` picks the groups that have the flow.
        flows.retain(|flow| indices.is_empty() || !flow.rate.is_zero());
        Ok((flows, (route, rate)))
    }

    pub(super) fn add_flows(
        &mut self,
        text: &str,
        origin: Origin,
        budget: &mut Budget,
    ) -> Result<(), ModelError> {
        let (flows, (route, rate)) = self.parse_flows(text, origin, budget)?;
        for (end, _) in &route.sides[0] {
            if let End::Each(source) = end {
                self.check_subscript_kept(source, &rate)?;
            }
        }
        self.flows.extend(flows);
        self.routes.push((route, rate));
        Ok(())
    }

    /// The positions of the flows on a route, or of those written out with their rate. Families
    /// without subscripts, as in `S -> E`, stand for any of their groups.
    #[doc(hidden)]
    pub fn flows_named(&self, text: &str) -> Result<Vec<usize>, ModelError> {
        let positions = |matches: &dyn Fn(&Flow) -> bool| {
            (0..self.flows.len()).filter(|&k| matches(&self.flows[k])).collect()
        };
        let words = |route: &str| route.split_whitespace().collect::<String>();
        if let Ok((from, to)) = split_at_arrow(text).map(|(from, to)| (words(from), words(to)))
            && !self.groups.is_empty()
        {
            let route = format!("{from}->{to}");
            let found: Vec<usize> =
                positions(&|flow| words(&flow.route_of_families(self)) == route);
            if !found.is_empty() {
                return Ok(found);
            }
        }
        let key = |from: &Side, to: &Side| format!("{from:?} {to:?}");
        if text.contains(':') {
            let origin = Origin { section: Section::Flows, index: 0 };
            let named = self.parse_flows(text, origin, &mut Budget::default())?.0;
            let named: HashSet<_> = named.iter().map(|f| (key(&f.from, &f.to), &f.rate)).collect();
            return Ok(positions(&|flow| named.contains(&(key(&flow.from, &flow.to), &flow.rate))));
        }
        let route = Route::parse(text, self)?;
        let indices = route.indices();
        Budget::default().spend_on_elements(self.groups.count(&indices))?;
        let sides = self.groups.choices(&indices).filter_map(|at| route.at(&self.groups, &at));
        let named: HashSet<_> = sides.map(|(from, to)| key(&from, &to)).collect();
        Ok(positions(&|flow| named.contains(&key(&flow.from, &flow.to))))
    }
}

impl Model {
    /// The sets of compartments that flows join, and that nobody enters or leaves.
    #[doc(hidden)]
    pub fn closed_populations(&self) -> Vec<Vec<usize>> {
        let count = self.compartments().len();
        let (mut neighbours, mut is_open) = (vec![Vec::new(); count], vec![false; count]);
        for changes in self.flows().iter().map(Flow::changes) {
            let is_balanced = changes.iter().map(|change| change.1).sum::<f64>() == 0.0;
            for &(i, _) in &changes {
                is_open[i] |= !is_balanced;
                neighbours[i].extend(changes.iter().map(|change| change.0));
            }
        }
        let mut is_seen = vec![false; count];
        let joined_to = |first: usize| {
            let (mut members, mut waiting) = (Vec::new(), vec![first]);
            while let Some(i) = waiting.pop() {
                if !std::mem::replace(&mut is_seen[i], true) {
                    members.push(i);
                    waiting.extend(&neighbours[i]);
                }
            }
            members
        };
        (0..count)
            .map(joined_to)
            .filter(|members| members.len() > 1 && members.iter().all(|&i| !is_open[i]))
            .collect()
    }
}
