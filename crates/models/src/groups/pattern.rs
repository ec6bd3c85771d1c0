//! Writes out an expression with indices, for one choice of groups after another.
//!
//! A part is written once for each choice of the indices that it has, and then shared. So a force of
//! infection that sums over all groups costs its length once, however many flows use it.

use std::collections::HashMap;

use super::{Groups, Reference};
use crate::error::{ModelError, Problem};
use crate::expr::{Expr, Func, Node};

/// The most names, numbers and operations that a model may have once its groups are written out.
const MAX_PARTS: usize = 10_000_000;

/// What a name stands for, or a hint if it is unknown.
pub(crate) type Meaning<'a> = dyn FnMut(&str) -> Result<Expr, String> + 'a;

/// Counts work before it is done.
#[derive(Default)]
pub(crate) struct Budget {
    spent: usize,
}

impl Budget {
    /// An element or a flow costs about as much as four parts of an expression.
    pub(crate) fn spend_on_elements(&mut self, count: usize) -> Result<(), ModelError> {
        self.spend(count.saturating_mul(4))
    }

    pub(crate) fn spend(&mut self, parts: usize) -> Result<(), ModelError> {
        self.spent = self.spent.saturating_add(parts);
        if self.spent <= MAX_PARTS {
            return Ok(());
        }
        let message = format!(
            "written out for every group this makes {} parts, above the limit of {MAX_PARTS}",
            self.spent
        );
        let hint = "use fewer groups, or take what does not depend on an index out of its sum";
        Err(ModelError::new(Problem::Limit, message, hint))
    }
}

pub(crate) struct Pattern {
    shape: Shape,
    /// The indices that its value depends on, in order.
    free: Vec<usize>,
    /// Its value for each choice of them, if it is asked for more than once.
    known: Option<HashMap<usize, Expr>>,
}

enum Shape {
    Fixed(Expr),
    /// An index as its group's number, or as its place in the list if the groups are named.
    Index(usize),
    Element {
        before: String,
        reference: Reference,
        after: String,
    },
    Sum(usize, Box<Pattern>),
    /// The operation at the top of the expression, on these operands.
    Operation(Expr, Vec<Pattern>),
}

fn union(a: &[usize], b: &[usize]) -> Vec<usize> {
    let mut all = [a, b].concat();
    all.sort_unstable();
    all.dedup();
    all
}

impl Pattern {
    pub(crate) fn new(expr: &Expr, groups: &Groups) -> Result<Self, ModelError> {
        let of = |shape, free| Self { shape, free, known: None };
        let index_of = |expr: &Expr| groups.index(expr.as_symbol()?);
        let is_named = |index: usize| groups.indices[index].numbers().is_none();
        Ok(match (expr.node(), expr.children()) {
            _ if groups.is_empty() => of(Shape::Fixed(expr.clone()), Vec::new()),
            _ if let Some(index) = index_of(expr) => match is_named(index) {
                true => return Err(no_number(&groups.indices[index].name)),
                false => of(Shape::Index(index), vec![index]),
            },
            (Node::Symbol(name), _)
                if let Some((before, step, after)) = Groups::around(name)
                    && let Some(reference) = groups.reference(step)? =>
            {
                let free = union(&reference.indices(), &[]);
                of(Shape::Element { before: before.into(), reference, after: after.into() }, free)
            }
            (Node::Call(Func::Sum, _), [index, term]) if let Some(index) = index_of(index) => {
                let term = Self::new(term, groups)?;
                let free = term.free.iter().copied().filter(|&other| other != index).collect();
                of(Shape::Sum(index, Box::new(term)), free)
            }
            (Node::Call(func, _), [a, b])
                if func.is_comparison()
                    && let Some((a, b)) = index_of(a).zip(index_of(b))
                    && groups.indices[a].has_groups_of(&groups.indices[b]) =>
            {
                let sides = [a, b].map(|index| of(Shape::Index(index), vec![index]));
                of(Shape::Operation(expr.clone(), sides.into()), union(&[a], &[b]))
            }
            (_, parts) => {
                let parts = parts.iter().map(|part| Self::new(part, groups));
                let parts = parts.collect::<Result<Vec<_>, _>>()?;
                let free = parts.iter().fold(Vec::new(), |free, part| union(&free, &part.free));
                match parts.iter().all(|part| matches!(part.shape, Shape::Fixed(_))) {
                    true => of(Shape::Fixed(expr.clone()), free),
                    false => of(Shape::Operation(expr.clone(), parts), free),
                }
            }
        })
    }

    /// Prepares for being written once for each choice of `indices`, and counts the parts that makes.
    pub(crate) fn plan(&mut self, groups: &Groups, indices: &[usize]) -> usize {
        let inner = match &mut self.shape {
            Shape::Fixed(_) => return groups.count(indices),
            Shape::Sum(index, term) => term.plan(groups, &union(&self.free, &[*index])),
            Shape::Operation(_, parts) => parts
                .iter_mut()
                .map(|part| part.plan(groups, &self.free))
                .fold(0, usize::saturating_add),
            _ => 0,
        };
        self.known = (self.free.len() < indices.len()).then(HashMap::new);
        inner.saturating_add(groups.count(indices))
    }

    pub(crate) fn write(
        &mut self,
        groups: &Groups,
        choice: &mut [usize],
        meaning: &mut Meaning<'_>,
    ) -> Result<Expr, ModelError> {
        let key = self.free.iter().fold(0, |key, &i| key * groups.indices[i].count() + choice[i]);
        if let Some(known) = self.known.as_ref().and_then(|known| known.get(&key)) {
            return Ok(known.clone());
        }
        let expr = self.shape.write(groups, choice, meaning)?;
        if let Some(known) = &mut self.known {
            known.insert(key, expr.clone());
        }
        Ok(expr)
    }
}

impl Shape {
    fn write(
        &mut self,
        groups: &Groups,
        choice: &mut [usize],
        meaning: &mut Meaning<'_>,
    ) -> Result<Expr, ModelError> {
        Ok(match self {
            Shape::Fixed(expr) => expr.clone(),
            Shape::Index(index) => {
                let (numbers, group) = (groups.indices[*index].numbers(), choice[*index]);
                Expr::number(numbers.map_or(group as f64, |numbers| numbers[group]))
            }
            Shape::Element { before, reference, after } => {
                let Some(element) = groups.name_at(reference, choice) else {
                    return Ok(Expr::number(0.0));
                };
                let name = [before, &**element, after].concat();
                meaning(&name).map_err(|hint| {
                    ModelError::new(Problem::UnknownName, format!("unknown name `{name}`"), hint)
                })?
            }
            Shape::Sum(index, term) => {
                let (outer, mut terms) = (choice[*index], Vec::new());
                for group in 0..groups.indices[*index].count() {
                    choice[*index] = group;
                    terms.push(term.write(groups, choice, meaning)?);
                }
                choice[*index] = outer;
                Expr::sum(terms)
            }
            Shape::Operation(top, parts) => {
                let parts = parts.iter_mut().map(|part| part.write(groups, choice, meaning));
                top.with_shared_children(parts.collect::<Result<_, _>>()?)
            }
        })
    }
}

fn no_number(index: &str) -> ModelError {
    let hint = format!(
        "declare a parameter with a value for each, as in `\"x[{index}]\" = [1, 2]`; such an index \
         can only be compared with another over the same groups"
    );
    let message = format!("`{index}` is not a number, since its groups are named");
    ModelError::new(Problem::Structure, message, hint)
}
