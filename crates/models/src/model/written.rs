//! The model as its author wrote it, with subscripts and sums. These expressions are only fit to be
//! shown: their symbols are spelt like `S[a]`.

use super::Model;
use super::flow::{End, Route};
use crate::error::Section;
use crate::expr::{Expr, Func, Node};
use crate::groups::{Family, Groups, Reference, Subscript};

/// An entry of a table of the description.
#[derive(Clone, Debug)]
pub struct Line {
    pub section: Section,
    pub left: Expr,
    /// The part of a family that it is about.
    pub part: Option<Reference>,
    /// None for a list of values.
    pub right: Option<Expr>,
}

/// A flow, which may stand for one in each group.
#[derive(Clone, Debug)]
pub struct WrittenFlow {
    /// Symbols, each with the number of people per event.
    pub from: Vec<(Expr, f64)>,
    pub to: Vec<(Expr, f64)>,
    pub rate: Expr,
}

#[doc(hidden)]
impl Model {
    /// The entries of a section, in order.
    pub fn lines(&self, section: Section) -> impl Iterator<Item = &Line> {
        self.lines.iter().filter(move |line| line.section == section)
    }

    /// The flows as typed, or else as recovered from the equations, one for each group.
    pub fn written_flows(&self) -> Vec<WrittenFlow> {
        let written = |(route, rate): &(Route, Expr)| {
            let [from, to] = route.sides.each_ref().map(|side| {
                side.iter().map(|(end, count)| (self.symbol_of(end), *count)).collect()
            });
            WrittenFlow { from, to, rate: rate.clone() }
        };
        match self.typed_as_equations {
            true => {
                self.flows.iter().map(|flow| written(&(flow.into(), flow.rate.clone()))).collect()
            }
            false => self.routes.iter().map(written).collect(),
        }
    }

    /// The rate of change of each compartment or family.
    pub fn written_equations(&self) -> Vec<(Expr, Expr)> {
        if self.groups.is_empty() {
            let equation =
                |one: &super::Compartment| (Expr::symbol(one.name()), one.equation.clone());
            return self.compartments.iter().map(equation).collect();
        }
        if self.typed_as_equations {
            let equation = |line: &Line| Some((line.left.clone(), line.right.clone()?));
            return self.lines(Section::Equations).filter_map(equation).collect();
        }
        let is_declaration = |line: &&Line| {
            let whole = |part| self.groups.whole(&self.groups.family_of(part).name);
            line.part.as_ref().is_none_or(|part| whole(part).as_ref() == Some(part))
        };
        let declarations = self.lines(Section::Compartments).filter(is_declaration);
        declarations.map(|line| (line.left.clone(), self.balance_of(line))).collect()
    }

    /// The bare name of each family that has a total, and the sum that it stands for.
    pub fn written_totals(&self) -> Vec<(Expr, Expr)> {
        let groups = &self.groups;
        let total = |family: &Family| {
            let sum = groups.summed(Expr::symbol(groups.heading(family)), &family.indices);
            (Expr::symbol(family.name.clone()), sum)
        };
        groups.families().iter().filter(|family| family.has_total()).map(total).collect()
    }

    fn symbol_of(&self, end: &End) -> Expr {
        match end {
            End::One(compartment) => Expr::symbol(self.compartments[*compartment].name.clone()),
            End::Each(reference) => Expr::symbol(self.groups.spell(reference)),
        }
    }

    /// What the flows bring to a compartment or family, less what they take.
    fn balance_of(&self, line: &Line) -> Expr {
        let family = line.part.as_ref().map(|part| part.family);
        let mut terms = Vec::new();
        for (route, rate) in &self.routes {
            for (side, sign) in route.sides.iter().zip([-1.0, 1.0]) {
                for (end, count) in side {
                    let symbol = self.symbol_of(end);
                    let end = symbol.as_symbol().and_then(|name| self.groups.behind(name));
                    if end.as_ref().map_or(symbol == line.left, |end| Some(end.family) == family) {
                        let term = Term::new(&self.groups, route, rate).seen_from(end.as_ref());
                        terms.push(term.scaled(sign * count));
                    }
                }
            }
        }
        terms.sort_by_key(Expr::has_minus_sign);
        Expr::sum(terms)
    }
}

/// A flow's rate, on its way into the equation of one of its ends.
struct Term<'a> {
    groups: &'a Groups,
    rate: Expr,
    /// The subscripts of all the flow's ends. It exists only where they all do.
    ends: Vec<Subscript>,
}

impl<'a> Term<'a> {
    fn new(groups: &'a Groups, route: &Route, rate: &Expr) -> Self {
        let ends = route.references().flat_map(|end| end.subscripts.clone()).collect();
        Self { groups, rate: rate.clone(), ends }
    }

    /// The term in the indices that the end's family was declared with, summed over any others.
    fn seen_from(mut self, end: Option<&Reference>) -> Expr {
        let slots = end.map_or(&[][..], |end| &self.groups.family_of(end).indices);
        let mut own = end.map_or_else(Vec::new, |end| end.subscripts.clone());
        let (mut conditions, mut settled) = (Vec::new(), Vec::new());
        for (k, &slot) in slots.iter().enumerate() {
            if let Subscript::Index { index, shift } = own[k]
                && !settled.contains(&index)
            {
                let rename = Renaming { from: index, to: slot, shift };
                self.rate = rename.expr(&self.rate, self.groups);
                own.iter_mut().chain(&mut self.ends).for_each(|one| *one = rename.subscript(*one));
                settled.push(slot);
            }
        }
        for (k, &slot) in slots.iter().enumerate().filter(|(_, slot)| !settled.contains(slot)) {
            // A free index of the flow that has this name has to make way.
            let is_used = |i: usize| self.ends.iter().any(|one| index_of(one) == Some(i));
            if let Some(spare) = self.groups.spare_index(slot, |i| is_used(i) || slots.contains(&i))
                && is_used(slot)
            {
                let rename = Renaming { from: slot, to: spare, shift: 0 };
                self.rate = rename.expr(&self.rate, self.groups);
                own.iter_mut().chain(&mut self.ends).for_each(|one| *one = rename.subscript(*one));
            }
            let value = match own[k] {
                Subscript::Group(group) => self.groups.label_symbol(slot, group),
                Subscript::Index { index, shift } => self.groups.index_symbol(index, shift),
            };
            conditions
                .push(Expr::call(Func::Equal, vec![self.groups.index_symbol(slot, 0), value]));
        }
        let mut summed: Vec<usize> = self.ends.iter().filter_map(index_of).collect();
        summed.retain(|index| !settled.contains(index));
        summed.sort_unstable();
        summed.dedup();
        let mut limits: Vec<Expr> = Vec::new();
        for limit in self.ends.iter().filter_map(|end| self.limit(*end)) {
            limits.extend((!limits.contains(&limit)).then_some(limit));
        }
        let term = Expr::product([self.rate].into_iter().chain(limits));
        let term = self.groups.summed(term, &summed);
        Expr::product([term].into_iter().chain(conditions))
    }

    /// The condition under which a neighbour exists.
    fn limit(&self, end: Subscript) -> Option<Expr> {
        let Subscript::Index { index, shift } = end else { return None };
        let last = self.groups.indices()[index].count() - 1;
        let reach = shift.unsigned_abs().checked_sub(1)?.min(last);
        let (func, group) =
            if shift > 0 { (Func::Less, last - reach) } else { (Func::Greater, reach) };
        let func = if reach == 0 { Func::Unequal } else { func };
        let sides =
            vec![self.groups.index_symbol(index, 0), self.groups.label_symbol(index, group)];
        Some(Expr::call(func, sides))
    }
}

fn index_of(subscript: &Subscript) -> Option<usize> {
    match subscript {
        Subscript::Index { index, .. } => Some(*index),
        Subscript::Group(_) => None,
    }
}

/// Calls `from + shift` by the name `to`, and what was called `to` by the name `from`.
#[derive(Clone, Copy)]
struct Renaming {
    from: usize,
    to: usize,
    shift: isize,
}

impl Renaming {
    fn subscript(self, subscript: Subscript) -> Subscript {
        match subscript {
            Subscript::Index { index, shift } if index == self.from => {
                Subscript::Index { index: self.to, shift: shift - self.shift }
            }
            Subscript::Index { index, shift } if index == self.to => {
                Subscript::Index { index: self.from, shift }
            }
            other => other,
        }
    }

    fn expr(self, expr: &Expr, groups: &Groups) -> Expr {
        expr.rewrite(&mut |part| match part.node() {
            // Inside a sum over it, the index is another one and does not move.
            Node::Call(Func::Sum, sides)
                if self.shift != 0 && sides[0] == groups.index_symbol(self.from, 0) =>
            {
                Some(Self { shift: 0, ..self }.expr(part, groups))
            }
            Node::Symbol(name) if let Some(index) = groups.index(name) => {
                match self.subscript(Subscript::Index { index, shift: 0 }) {
                    Subscript::Index { index, shift } => Some(groups.index_symbol(index, shift)),
                    Subscript::Group(_) => None,
                }
            }
            Node::Symbol(name) => {
                let mut reference = groups.reference(name).ok()??;
                reference.subscripts.iter_mut().for_each(|one| *one = self.subscript(*one));
                Some(Expr::symbol(groups.spell(&reference)))
            }
            _ => None,
        })
    }
}

impl Groups {
    /// `a`, or a neighbour: `a - 1` if that is its number, and else `a` with the shift below it.
    fn index_symbol(&self, index: usize, shift: isize) -> Expr {
        let index = &self.indices()[index];
        let is_uneven = |numbers: &[f64]| numbers.windows(2).any(|pair| pair[1] - pair[0] != 1.0);
        match shift != 0 && index.numbers().is_some_and(is_uneven) {
            true => Expr::symbol(format!("{}_{shift:+}", index.name)),
            false => &Expr::symbol(index.name.clone()) + &Expr::number(shift as f64),
        }
    }

    fn summed(&self, term: Expr, indices: &[usize]) -> Expr {
        let over =
            |term, &index: &usize| Expr::call(Func::Sum, vec![self.index_symbol(index, 0), term]);
        indices.iter().rev().fold(term, over)
    }

    /// A group by itself is spelt `[young]`.
    fn label_symbol(&self, index: usize, group: usize) -> Expr {
        Expr::symbol(format!("[{}]", self.indices()[index].labels()[group]))
    }

    fn spare_index(&self, like: usize, is_taken: impl Fn(usize) -> bool) -> Option<usize> {
        let all = self.indices();
        (0..all.len()).find(|&index| all[index].has_groups_of(&all[like]) && !is_taken(index))
    }
}
