//! The expressions of a claim, in which its own experiment's results need no prefix.

use epifolio_models::Expr;
use epifolio_models::internal::{Name, TIME, closest, did_you_mean};

use crate::error::Result;
use crate::input::Item;
use crate::kinds::Experiment;
use crate::scope::{Query, Scope, outline_form};

const MOST_ABBREVIATIONS: usize = 30;
/// Results that give way to a study's own names. They then need their experiment's name before them.
const YIELDING: [&str; 6] = ["F", "V", "next_generation", "growth_rate", "averaged", "until"];

/// The start of the paths of the state that a result is about: `points.1.state.` for `points.1.hurwitz.0`.
pub(super) fn state_behind(experiment: &Experiment, path: &str) -> Option<String> {
    let starts = path.match_indices('.').rev().map(|(at, _)| format!("{}.state", &path[..at]));
    let mut starts = starts.filter(|start| {
        let start = outline_form(start) + ".";
        experiment.outline.iter().any(|known| known.starts_with(&start))
    });
    starts.next().map(|start| start + ".")
}

fn hint_for_hidden_matrix(experiment: &str, name: &str) -> String {
    let whole = format!("{experiment}.{name}[0][1]");
    format!("the model has its own `{name}`: name the matrix with its experiment, as in `{whole}`")
}

impl Scope<'_> {
    /// An expression in a claim, where the experiment's own results need no prefix. In a printed
    /// formula the model's names come first, and a compartment stands for its size at the point that
    /// the claim is `about`.
    pub(super) fn claim_query(
        &self,
        item: &Item,
        own: &Experiment,
        about: Option<&[Query]>,
    ) -> Result<Query> {
        let is_formula = about.is_some();
        let result = |path: &str| Expr::symbol(format!("{}.{path}", own.name));
        let query = self.read_query(item, &|name| {
            let first = name.split('.').next().unwrap_or(name);
            let yields = YIELDING.contains(&first) && self.meaning(first).is_ok();
            let is_taken = yields || is_formula && self.meaning(name).is_ok();
            if yields && first != name && own.outline.contains(&outline_form(name)) {
                return Some(Err(hint_for_hidden_matrix(&own.name, first)));
            }
            let is_own = own.outline.contains(&outline_form(name)) && !is_taken;
            is_own.then(|| Ok(result(name))).or_else(|| {
                if self.meaning(name).is_ok()
                    || self.experiments.contains(&name.split('.').next()?) && name.contains('.')
                {
                    return None;
                }
                let near = closest(name, own.outline.iter().map(String::as_str)).is_some()
                    || name.contains('.');
                match own.kind.free_symbols().iter().any(|free| &**free == name) {
                    true => Some(Ok(Expr::symbol(name))),
                    false => near
                        .then(|| Err(did_you_mean(name, own.outline.iter().map(String::as_str)))),
                }
            })
        })?;
        let mut subjects = about.into_iter().flatten().flat_map(|about| &about.references);
        let subject = subjects.find(|to| self.experiments[to.experiment] == own.name);
        let state = subject.and_then(|to| state_behind(own, &to.path));
        let at_rest = |expr: &Expr| {
            expr.substitute(|name| {
                if let Some(path) = subject.and_then(|to| own.kind.point_result(name, &to.path)) {
                    return Some(result(&path));
                }
                self.model.compartment(name)?;
                Some(result(&own.kind.state_result(name).or_else(|| Some(state.clone()? + name))?))
            })
        };
        let expr = at_rest(&query.expr);
        let is_constant =
            |expr: &Expr| !expr.mentions_any(|name| self.model.parameter(name).is_none());
        let abbreviations = self.notation.iter().filter(|entry| is_formula && is_constant(entry.1));
        let mut abbreviations: Vec<_> =
            abbreviations.map(|(name, expr)| (Name::from(*name), expr.clone())).collect();
        abbreviations.sort_by(|a, b| a.0.cmp(&b.0));
        let meanings = query.meanings.iter().map(|(name, expr)| (name.clone(), at_rest(expr)));
        let meanings = meanings.chain(abbreviations.into_iter().take(MOST_ABBREVIATIONS)).collect();
        let is_known = |name: &Name| {
            let is_timed = &**name == TIME && !own.kind.times().is_empty();
            name.contains('.')
                || self.model.parameter(name).is_some()
                || is_timed
                || own.kind.free_symbols().contains(name)
        };
        if let Some(name) = expr.symbols().into_iter().find(|name| !is_known(name)) {
            let name = Expr::symbol(name).to_string();
            let results: Vec<&str> = own.outline.iter().map(String::as_str).collect();
            let about_it: Vec<&str> = results
                .iter()
                .copied()
                .filter(|path| path.ends_with(&format!(".{name}")))
                .collect();
            let hint = did_you_mean("", if about_it.is_empty() { results } else { about_it });
            return Err(item.wrong(format!("`{name}` has no single value here"), hint));
        }
        Ok(Query { references: self.references_in(&expr), expr, meanings, ..query })
    }
}
