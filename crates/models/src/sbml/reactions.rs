//! Turns reactions into transfers.

use std::collections::HashMap;

use super::Result;
use super::document::references;
use super::system::{Rate, Role, Transfer};
use super::translate::{NO_STOICHIOMETRY, Translator};
use super::xml::{Element, NOT_VALID};
use crate::error::Problem;
use crate::expr::{Expr, Name, Node, is_name};

/// The species that a reaction changes at one multiple of its rate.
struct Part {
    multiple: Expr,
    from: Vec<(Name, f64)>,
    to: Vec<(Name, f64)>,
}

impl Part {
    fn add(&mut self, species: &Name, change: f64) {
        let side = if change < 0.0 { &mut self.from } else { &mut self.to };
        match side.iter_mut().find(|(name, _)| name == species) {
            Some((_, count)) => *count += change.abs(),
            None => side.push((species.clone(), change.abs())),
        }
    }

    /// Takes away what stands on both sides, so that `S + I -> 2 I` is `S -> I`.
    fn cancel(&mut self) {
        for (name, used) in &mut self.from {
            if let Some((_, made)) = self.to.iter_mut().find(|(other, _)| other == name) {
                let both = used.min(*made);
                (*used, *made) = (*used - both, *made - both);
            }
        }
        self.from.retain(|(_, count)| *count > 0.0);
        self.to.retain(|(_, count)| *count > 0.0);
    }

    /// The forward and backward rates, if `rate` is a difference of terms in the reactants and
    /// terms in the products.
    fn directions(&self, rate: &Expr) -> Option<[Expr; 2]> {
        let is_difference = |factor: &&Expr| matches!(factor.node(), Node::Sum(terms) if terms.iter().any(Expr::has_minus_sign));
        let (differences, others): (Vec<&Expr>, Vec<&Expr>) =
            rate.factors().iter().partition(is_difference);
        let [difference] = differences[..] else { return None };
        let common = Expr::product(others.into_iter().cloned());
        let (backward, forward): (Vec<Expr>, Vec<Expr>) =
            difference.terms().iter().map(|term| &common * term).partition(Expr::has_minus_sign);
        let draws_on = |terms: &[Expr], side: &[(Name, f64)]| {
            let mentions_side = |term: &Expr| side.iter().any(|(name, _)| term.mentions(name));
            !terms.is_empty() && terms.iter().all(mentions_side)
        };
        (draws_on(&forward, &self.from) && draws_on(&backward, &self.to))
            .then(|| [Expr::sum(forward), Expr::sum(backward).negated_terms()])
    }
}

fn local_parameters(reaction: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let lists = reaction.child("kineticLaw").into_iter();
    lists.flat_map(|law| law.listed("listOfParameters").chain(law.listed("listOfLocalParameters")))
}

impl<'a> Translator<'a> {
    pub(super) fn read_reactions(&mut self) -> Result<()> {
        let model = self.document.model;
        let mut uses: HashMap<&str, usize> = HashMap::new();
        for local in model.listed("listOfReactions").flat_map(local_parameters) {
            *uses.entry(local.id("id")?).or_default() += 1;
        }
        for reaction in model.listed("listOfReactions") {
            self.read_reaction(reaction, &uses)?;
        }
        Ok(())
    }

    fn read_reaction(&mut self, reaction: Element<'a>, uses: &HashMap<&str, usize>) -> Result<()> {
        let (id, document) = (reaction.id("id")?, self.document);
        let parts = self.parts(reaction)?;
        let Some(law) = reaction.child("kineticLaw").and_then(Element::math) else {
            if parts.is_empty() && !document.is_mentioned(id) {
                self.remark("left out, having no rate and changing nothing", id);
                return Ok(());
            }
            let message = format!("the reaction `{id}` has no kinetic law");
            let hint = "a model can be simulated only if each reaction has a rate";
            return Err(reaction.error(Problem::Structure, message, hint));
        };
        self.read_locals(reaction, uses)?;
        let mut rate = self.read(law)?;
        self.symbols.locals.clear();
        if parts.len() != 1 || document.is_mentioned(id) {
            let name = self.symbols.name_of[id].clone();
            self.declare(name.clone(), Role::Definition, rate, reaction);
            rate = Expr::symbol(name);
        }
        let about = reaction.words("name").or((!document.is_ours()).then(|| id.into()));
        let is_reversible = reaction.truth("reversible")?.unwrap_or(true);
        for part in parts {
            let rate = &part.multiple * &rate;
            let transfer = |from: &[_], to: &[_], expr, about| {
                let rate = Rate { expr, place: law.place() };
                Transfer { from: from.to_vec(), to: to.to_vec(), rate, about }
            };
            match part.directions(&rate).filter(|_| is_reversible) {
                Some([forward, backward]) => {
                    let reversed = about.as_ref().map(|about| format!("{about}, backwards"));
                    self.transfers.push(transfer(&part.from, &part.to, forward, about.clone()));
                    self.transfers.push(transfer(&part.to, &part.from, backward, reversed));
                }
                None => self.transfers.push(transfer(&part.from, &part.to, rate, about.clone())),
            }
        }
        Ok(())
    }

    /// A local parameter keeps its id if nothing else has it, and otherwise gains its reaction's.
    fn read_locals(&mut self, reaction: Element<'a>, uses: &HashMap<&str, usize>) -> Result<()> {
        for local in local_parameters(reaction) {
            let id = local.id("id")?;
            let mut meaning = None;
            if let Some(value) = local.number("value")? {
                let is_free = uses[id] == 1 && is_name(id) && !self.symbols.names.is_taken(id);
                let wish = if is_free { id.into() } else { format!("{id}_{}", reaction.id("id")?) };
                let name = self.symbols.names.fresh(&wish);
                self.declare(name.clone(), Role::Parameter, Expr::number(value), local);
                meaning = Some(Expr::symbol(name));
            }
            if self.symbols.locals.insert(id, meaning).is_some() {
                let message = format!("the id `{id}` is used twice");
                return Err(local.error(Problem::Duplicate, message, NOT_VALID));
            }
        }
        Ok(())
    }

    /// A flow moves fixed numbers, so a conversion factor or a stoichiometry that is not a plain
    /// number goes into the rate of a part of its own.
    fn parts(&mut self, reaction: Element<'a>) -> Result<Vec<Part>> {
        let document = self.document;
        let mut parts: Vec<Part> = Vec::new();
        for (reference, sign) in references(reaction) {
            let (id, species) = document.find(reference, "species", &["species"])?;
            if species.truth("boundaryCondition")? == Some(true) {
                continue;
            }
            if document.has_rule(id) || species.truth("constant")? == Some(true) {
                let message =
                    format!("this reaction changes `{id}`, which is constant or has a rule");
                let hint = "if the reaction should leave it alone, set its `boundaryCondition`";
                return Err(reference.error(Problem::Structure, message, hint));
            }
            let moved = &self.stoichiometry(reference, reaction)? * &self.conversion(species)?;
            let (count, multiple) = moved.split_coefficient();
            if !count.is_finite() {
                return Err(reference.invalid(format!("the stoichiometry of `{id}` is not finite")));
            }
            let known = parts.iter().position(|part| part.multiple == multiple);
            let index = known.unwrap_or_else(|| {
                parts.push(Part { multiple, from: Vec::new(), to: Vec::new() });
                parts.len() - 1
            });
            parts[index].add(&self.symbols.name_of[id], sign * count);
        }
        parts.retain_mut(|part| {
            let as_written = (part.from.clone(), part.to.clone());
            part.cancel();
            let moves_any = !(part.from.is_empty() && part.to.is_empty());
            if document.is_ours() {
                (part.from, part.to) = as_written;
                part.to.retain(|(_, count)| *count > 0.0);
            }
            moves_any
        });
        Ok(parts)
    }

    fn stoichiometry(&mut self, reference: Element<'a>, reaction: Element<'a>) -> Result<Expr> {
        let document = self.document;
        if let Some(math) = reference.child("stoichiometryMath").and_then(Element::math) {
            return self.read(math);
        }
        let id = reference.attribute("id");
        if let Some(id) = id.filter(|id| document.is_mentioned(id) || document.is_set(id)) {
            return self.symbols.meaning(id, reference);
        }
        let given = reference.number("stoichiometry")?;
        if given.is_none() && !document.is_level_2 {
            self.remark(NO_STOICHIOMETRY, reaction.id("id")?);
        }
        Ok(Expr::number(given.unwrap_or(1.0)))
    }

    fn conversion(&self, species: Element<'a>) -> Result<Expr> {
        let mut owners = [species, self.document.model].into_iter();
        match owners.find(|owner| owner.attribute("conversionFactor").is_some()) {
            Some(owner) => {
                let (id, _) = self.document.find(owner, "conversionFactor", &["parameter"])?;
                self.symbols.meaning(id, owner)
            }
            None => Ok(Expr::number(1.0)),
        }
    }
}
