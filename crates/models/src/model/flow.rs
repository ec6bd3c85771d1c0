//! A flow of people between compartments, and its syntax.

use super::Model;
use crate::error::{ModelError, Origin, Problem};
use crate::expr::Expr;
use crate::suggest::did_you_mean;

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
        let side = |side: &Side| {
            let member = |&(index, count): &(usize, f64)| match model.compartments[index].name() {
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

    pub(super) fn parse(text: &str, model: &Model, origin: Origin) -> Result<Self, ModelError> {
        let Some((route, rate)) = text.split_once(':') else {
            return Err(
                ModelError::new(Problem::Syntax, "this flow has no rate", FORM).at(0..text.len())
            );
        };
        let (from, to) = parse_route(route, model)?;
        let rate = model.parse(rate).map_err(|error| error.shifted(route.len() + 1))?;
        let flow = Flow { from, to, rate, origin };
        if flow.changes().is_empty() {
            let hint = "name different compartments on the two sides of `->`";
            return Err(ModelError::new(Problem::Structure, "this flow moves nobody", hint)
                .at(0..route.len()));
        }
        Ok(flow)
    }
}

fn add(side: &mut Side, compartment: usize, count: f64) {
    match side.iter_mut().find(|(index, _)| *index == compartment) {
        Some((_, total)) => *total += count,
        None => side.push((compartment, count)),
    }
}

/// Reads `2 A + B -> C` into its two sides, each in the order of the compartments.
pub fn parse_route(text: &str, model: &Model) -> Result<(Side, Side), ModelError> {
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
    let offset = text.len() - to.len();
    Ok((parse_side(from, model)?, parse_side(to, model).map_err(|error| error.shifted(offset))?))
}

fn parse_side(text: &str, model: &Model) -> Result<Side, ModelError> {
    let mut side = Side::new();
    if matches!(text.trim(), "" | "∅") {
        return Ok(side);
    }
    let mut start = 0;
    for member in text.split('+') {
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
        add(
            &mut side,
            model.require_compartment(name).map_err(|e| e.at(end - name.len()..end))?,
            count,
        );
        start += member.len() + 1;
    }
    side.sort_by_key(|(index, _)| *index);
    Ok(side)
}

impl Model {
    /// The position of a compartment, or an error with a hint.
    #[doc(hidden)]
    pub fn require_compartment(&self, name: &str) -> Result<usize, ModelError> {
        self.compartment(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.compartments.iter().map(|c| c.name()));
            ModelError::new(Problem::UnknownName, format!("`{name}` is not a compartment"), hint)
        })
    }
}
