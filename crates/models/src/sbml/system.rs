//! What an SBML model means, in amounts and in the names that its study will use.

use std::collections::HashMap;
use std::ops::Range;

use super::names::Names;
use super::{Heading, Label};
use crate::expr::{Expr, Name};

/// A model read from SBML, before it is settled which of its quantities can be compartments.
#[derive(Debug)]
pub struct System {
    pub heading: Heading,
    /// What was assumed, renamed or left out.
    pub remarks: Vec<String>,
    /// Whether it was exported from a study, so that its compartments are known to be such.
    pub is_from_study: bool,
    pub(super) quantities: Vec<Quantity>,
    pub(super) transfers: Vec<Transfer>,
    pub(super) infected: Vec<Name>,
    /// The states that start below zero.
    pub(super) negative: Vec<Name>,
    pub(super) names: Names,
    /// `t`, unless the model has a `t` of its own.
    pub(super) time: Name,
    pub(super) place: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Quantity {
    pub(super) name: Name,
    pub(super) role: Role,
    /// The formula of a definition, or else the value at time 0.
    pub(super) value: Expr,
    pub(super) label: Label,
    pub(super) place: Range<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Role {
    Parameter,
    Definition,
    /// Changed by a rate of its own, or else by the transfers.
    State(Option<Rate>),
    Total(Rate),
}

#[derive(Clone, Debug)]
pub(super) struct Rate {
    pub(super) expr: Expr,
    pub(super) place: Range<usize>,
}

/// All or part of a reaction.
#[derive(Clone, Debug)]
pub(super) struct Transfer {
    pub(super) from: Vec<(Name, f64)>,
    pub(super) to: Vec<(Name, f64)>,
    pub(super) rate: Rate,
    pub(super) about: Option<String>,
}

impl Transfer {
    /// What each of its sides gains for one event, which is negative on the first.
    pub(super) fn changes(&self) -> impl Iterator<Item = (&Name, f64)> {
        let losses = self.from.iter().map(|(name, count)| (name, -count));
        losses.chain(self.to.iter().map(|(name, count)| (name, *count)))
    }
}

/// The terms that the transfers add to each state's rate of change.
pub(super) fn terms_by_state(transfers: &[Transfer]) -> HashMap<&Name, Vec<Expr>> {
    let mut terms: HashMap<&Name, Vec<Expr>> = HashMap::new();
    for transfer in transfers {
        for (name, change) in transfer.changes() {
            terms.entry(name).or_default().push(transfer.rate.expr.scaled(change));
        }
    }
    terms
}

impl Quantity {
    /// Its rate of change, given [`terms_by_state`]. A definition has none of its own.
    pub(super) fn rate(&self, terms: &HashMap<&Name, Vec<Expr>>) -> Option<Rate> {
        match &self.role {
            Role::Definition => None,
            Role::State(Some(rate)) | Role::Total(rate) => Some(rate.clone()),
            Role::State(None) | Role::Parameter => {
                let expr = Expr::sum(terms.get(&self.name).cloned().unwrap_or_default());
                Some(Rate { expr, place: self.place.clone() })
            }
        }
    }
}
