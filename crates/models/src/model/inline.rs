//! Writes out definitions.

use std::collections::HashMap;

use super::Model;
use crate::expr::Expr;

impl Model {
    /// `expr` with its definitions written out.
    #[doc(hidden)]
    pub fn inline(&self, expr: &Expr) -> Expr {
        match self.groups.is_empty() {
            true => expr.substitute(|name| self.inlined.get(name).cloned()),
            false => self.inline_sharing(expr, &mut HashMap::new()),
        }
    }

    /// Like [`Self::inline`], and keeps the sums over many groups, so that they are never walked again.
    pub(super) fn inline_and_keep(&mut self, expr: &Expr) -> Expr {
        if self.groups.is_empty() {
            return self.inline(expr);
        }
        let mut done = HashMap::new();
        let inlined = self.inline_sharing(expr, &mut done);
        let mut sums: Vec<_> = done.into_iter().filter(|(_, sum)| sum.is_wide_sum()).collect();
        // Equal sums may differ in order, and the one that is kept must not depend on hashing.
        sums.sort_by_key(|(part, _)| part.fingerprint());
        for (part, sum) in sums {
            self.inlined_sums.entry(sum.clone()).or_insert_with(|| sum.clone());
            self.inlined_sums.entry(part).or_insert(sum);
        }
        inlined
    }

    fn inline_sharing(&self, expr: &Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
        if expr.children().is_empty() {
            return expr
                .as_symbol()
                .and_then(|name| self.inlined.get(name))
                .unwrap_or(expr)
                .clone();
        }
        if let Some(known) = self.inlined_sums.get(expr).or_else(|| done.get(expr)) {
            return known.clone();
        }
        let children = expr.children().iter().map(|part| self.inline_sharing(part, done));
        let inlined = expr.with_shared_children(children.collect());
        if expr.size() > Expr::WORTH_REMEMBERING || inlined.is_wide_sum() {
            done.insert(expr.clone(), inlined.clone());
        }
        inlined
    }
}
