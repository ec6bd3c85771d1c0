//! Passes over many expressions at once, so that a sum which they all share is visited once.

use std::collections::{HashMap, HashSet};

use epifolio_models::Expr;
use epifolio_models::internal::Name;

/// Calls `visit` once on each distinct part of any of them, with the position of the first that has it.
pub(crate) fn walk_all<'a>(
    exprs: impl IntoIterator<Item = &'a Expr>,
    mut visit: impl FnMut(usize, &Expr),
) {
    let mut seen = HashSet::new();
    for (index, expr) in exprs.into_iter().enumerate() {
        expr.walk_while(&mut |part| {
            let is_new = seen.insert(part.clone());
            if is_new {
                visit(index, part);
            }
            is_new
        });
    }
}

/// Whether each of `names` appears in any of them.
pub(crate) fn are_read(names: &[Name], exprs: &[Expr]) -> Vec<bool> {
    let mut read = HashSet::new();
    walk_all(exprs, |_, part| read.extend(part.as_symbol().cloned()));
    names.iter().map(|name| read.contains(name)).collect()
}

pub(crate) fn rewrite_all(
    exprs: &[Expr],
    mut rule: impl FnMut(&Expr) -> Option<Expr>,
) -> Vec<Expr> {
    let mut done = HashMap::new();
    exprs.iter().map(|expr| expr.rewrite_sharing(&mut rule, &mut done)).collect()
}

pub(crate) fn substitute_all(exprs: &[Expr], value_of: impl Fn(&str) -> Option<f64>) -> Vec<Expr> {
    rewrite_all(exprs, |part| value_of(part.as_symbol()?).map(Expr::number))
}
