//! The kinks of a problem: `max`, `min`, `abs`, and comparisons whose two branches meet.
//!
//! Each becomes its exact self plus a *bump* times the change in its slope. The optimiser takes
//! bumps that round the kinks off, and the certificate bumps that blend their two branches.

mod sampling;
mod sizes;

use std::collections::HashMap;

use epifolio_models::Expr;
use epifolio_models::internal::{Func, Name, Node, TIME};

use super::problem::choose;
use crate::shared::walk_all;
pub(super) use sampling::Space;

/// Keeps a rounding defined where both sides of its kink are 0.
const TINY: f64 = 1e-120;

pub(super) struct Kink {
    /// Zero on the kink, and positive above it.
    pub(super) guard: Expr,
    /// Four times the product of the guard's positive and negative parts. As the rounding is in
    /// proportion to it, it suits any units, and makes no flow out of an empty compartment.
    breadth: Expr,
}

/// A problem's functions, with a symbol in place of each kink's bump.
pub(super) struct Kinks {
    outputs: Vec<Expr>,
    /// Inner ones first.
    pub(super) list: Vec<Kink>,
    /// The stepwise parts at which a function jumps.
    pub(super) jumps: Vec<Expr>,
}

/// Whether `part` is a function with a kink or a jump.
pub(super) fn is_rough(part: &Expr) -> bool {
    matches!(as_abs(part.clone()).node(), Node::Call(func, _) if func.is_stepwise() || matches!(func, Func::Min | Func::Max | Func::Abs))
}

/// `sqrt(x^2)` as `abs(x)`.
fn as_abs(expr: Expr) -> Expr {
    let (square, root) = expr.split_exponent();
    match square.split_exponent() {
        (base, 2.0) if root == 0.5 => Expr::call(Func::Abs, vec![base]),
        _ => expr,
    }
}

fn bump(position: usize) -> Expr {
    Expr::symbol(format!("@bump{position}"))
}

fn is_bump(name: &str) -> bool {
    name.starts_with("@bump")
}

fn without_bumps(expr: &Expr) -> Expr {
    expr.substitute(|name| is_bump(name).then(|| Expr::number(0.0)))
}

fn by_side(guard: &Expr, above: Expr, below: Expr) -> Expr {
    choose(Expr::call(Func::AtLeast, vec![guard.clone(), Expr::number(0.0)]), above, below)
}

/// For an inequality or a sign, what it tests against 0, and its values above and below.
fn as_test(part: &Expr) -> Option<(Expr, [f64; 2])> {
    match (part.node(), part.children()) {
        (Node::Call(Func::Greater | Func::AtLeast, _), [a, b]) => Some((a - b, [1.0, 0.0])),
        (Node::Call(Func::Less | Func::AtMost, _), [a, b]) => Some((b - a, [1.0, 0.0])),
        (Node::Call(Func::Sign, _), [a]) => Some((a.clone(), [1.0, -1.0])),
        _ => None,
    }
}

impl Kink {
    /// What the guard is large or small against.
    pub(super) fn size(&self) -> Expr {
        self.rounded_size(&Expr::number(1.0))
    }

    fn rounded_size(&self, rounding: &Expr) -> Expr {
        let widening = &rounding.powf(2.0) * &self.breadth;
        Expr::sum([self.guard.powf(2.0), widening, Expr::number(TINY)]).powf(0.5)
    }

    /// The bump that turns `max(0, guard)` into a hyperbola, written so that nothing cancels.
    pub(super) fn rounded(&self, rounding: &Expr) -> Expr {
        let (size, top) =
            (self.rounded_size(rounding), (&rounding.powf(2.0) * &self.breadth).scaled(0.5));
        by_side(&self.guard, &top / &(&size + &self.guard), &top / &(&size - &self.guard))
    }

    /// The bump that turns `max(0, guard)` into `weight*guard`.
    pub(super) fn blended(&self, weight: &Expr) -> Expr {
        &by_side(&self.guard, weight - &Expr::number(1.0), weight.clone()) * &self.guard
    }
}

impl Kinks {
    pub(super) fn of(outputs: Vec<Expr>, space: &Space<'_>) -> Self {
        let mut is_smooth = true;
        walk_all(&outputs, |_, part| is_smooth &= !(is_rough(part) && space.moves(part)));
        if is_smooth {
            return Self { outputs, list: Vec::new(), jumps: Vec::new() };
        }
        let mut finder = Finder { space, kinks: Vec::new(), done: HashMap::new() };
        let (outputs, open): (Vec<_>, Vec<_>) = outputs.iter().map(|one| finder.visit(one)).unzip();
        Self {
            outputs,
            list: finder.kinks,
            jumps: open.concat().iter().map(without_bumps).collect(),
        }
    }

    /// The functions and the kinks, with each bump as `shape` gives it.
    pub(super) fn shaped(&self, shape: impl Fn(usize, &Kink) -> Expr) -> (Vec<Expr>, Vec<Kink>) {
        let mut bumps = HashMap::new();
        let mut kinks = Vec::new();
        for (position, kink) in self.list.iter().enumerate() {
            let guard = kink.guard.rewrite(&mut |part| bumps.get(part).cloned());
            kinks.push(Kink { guard, breadth: kink.breadth.clone() });
            bumps.insert(bump(position), shape(position, &kinks[position]));
        }
        let filled = |output: &Expr| output.rewrite(&mut |part| bumps.get(part).cloned());
        (
            if kinks.is_empty() {
                self.outputs.clone()
            } else {
                self.outputs.iter().map(filled).collect()
            },
            kinks,
        )
    }
}

struct Finder<'a> {
    space: &'a Space<'a>,
    kinks: Vec<Kink>,
    done: HashMap<Expr, (Expr, Vec<Expr>)>,
}

impl Finder<'_> {
    /// `expr` with its bumps, and the stepwise parts at which it still jumps. A jump may close
    /// further out, as in `(I > cap)*(I - cap)`.
    fn visit(&mut self, expr: &Expr) -> (Expr, Vec<Expr>) {
        if let Some(known) = self.done.get(expr) {
            return known.clone();
        }
        let (children, inner): (Vec<_>, Vec<_>) =
            expr.children().iter().map(|part| self.visit(part)).unzip();
        let (mut new, mut steps) = (as_abs(expr.with_children(children)), inner.concat());
        let func = match new.node() {
            Node::Call(func, _) if is_rough(&new) && self.space.moves(&new) => Some(*func),
            _ => None,
        };
        match (func, &new.children().to_vec()[..]) {
            (Some(Func::Max), [a, b]) => new = self.kinked(&(a - b), a, b, 1.0),
            (Some(Func::Min), [a, b]) => new = self.kinked(&(a - b), b, a, -1.0),
            (Some(Func::Abs), [a]) => new = self.kinked(a, a, &a.negated_terms(), 2.0),
            (Some(func), _) if func.is_inequality() || !func.is_condition() => {
                steps.push(new.clone())
            }
            _ => {}
        }
        let (mut open, mut closed) = (Vec::new(), Vec::new());
        for step in steps {
            let guard = as_test(&step).map(|test| test.0);
            if open.contains(&step) || guard.as_ref().is_some_and(|guard| closed.contains(guard)) {
                continue;
            }
            match guard.and_then(|guard| Some((self.joined(&new, &guard)?, guard))) {
                Some((joined, guard)) => {
                    closed.extend([guard.negated_terms(), guard]);
                    new = joined;
                }
                None => open.push(step),
            }
        }
        self.done.insert(expr.clone(), (new.clone(), open.clone()));
        (new, open)
    }

    fn position(&self, guard: &Expr) -> Option<usize> {
        let opposite = guard.negated_terms();
        self.kinks.iter().position(|kink| kink.guard == *guard || kink.guard == opposite)
    }

    fn bump_at(&mut self, guard: &Expr) -> Expr {
        bump(self.position(guard).unwrap_or_else(|| {
            let breadth = Expr::product(self.space.parts(guard)).scaled(4.0);
            self.kinks.push(Kink { guard: guard.clone(), breadth });
            self.kinks.len() - 1
        }))
    }

    /// Two branches whose slopes by the guard differ by `bend`. A guard of one sign has no kink.
    fn kinked(&mut self, guard: &Expr, above: &Expr, below: &Expr, bend: f64) -> Expr {
        match self.space.parts(guard) {
            [_, negative] if negative.is_zero() => above.clone(),
            [positive, _] if positive.is_zero() => below.clone(),
            _ => &by_side(guard, above.clone(), below.clone()) + &self.bump_at(guard).scaled(bend),
        }
    }

    /// `expr` as it is above the guard's zero (side 0) or below it (side 1).
    fn branch(&self, expr: &Expr, guard: &Expr, side: usize) -> Expr {
        let (opposite, own_bump) = (guard.negated_terms(), self.position(guard).map(bump));
        expr.rewrite(&mut |part| match as_test(part) {
            Some((tested, values)) if tested == *guard => Some(Expr::number(values[side])),
            Some((tested, values)) if tested == opposite => Some(Expr::number(values[1 - side])),
            _ => (Some(part) == own_bump.as_ref()).then(|| Expr::number(0.0)),
        })
    }

    /// `expr` with a bump where the guard is zero, if its branches meet there.
    fn joined(&mut self, expr: &Expr, guard: &Expr) -> Option<Expr> {
        let [above, below] = [0, 1].map(|side| self.branch(expr, guard, side));
        let gap = &above - &below;
        let crossings = self.space.crossings(&without_bumps(guard));
        if !self.space.vanishes(&without_bumps(&gap), &crossings) {
            return None;
        }
        // On the kink the gap's gradient is the guard's, times the bend.
        let names: Vec<Name> = self.space.variables_in(guard);
        let along =
            |of: &Expr| Expr::sum(names.iter().map(|x| &of.derivative(x) * &guard.derivative(x)));
        let bend = &along(&gap) / &along(guard);
        // A branch such as `(I - cap)^1.5` has no value on the other side, and no kink either.
        Some(match self.space.is_defined(&without_bumps(&bend), &crossings) {
            true => &by_side(guard, above, below) + &(&bend * &self.bump_at(guard)),
            false => expr.clone(),
        })
    }
}

/// Whether any of the expressions jumps or bends in a way that depends on the time.
pub(super) fn switches_in_time<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> bool {
    let mut found = false;
    walk_all(exprs, |_, part| found |= is_rough(part) && part.mentions(TIME));
    found
}
