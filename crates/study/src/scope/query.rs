//! An expression of experiments' results and the parameters, as in `of = "100 * outbreak.max.I"`.

use epifolio_models::Expr;
use epifolio_models::internal::{Func, Name, Node, did_you_mean};

use super::Scope;
use crate::error::Result;
use crate::input::Item;

#[derive(Clone, Debug)]
pub struct Query {
    /// Results appear as symbols named `experiment.path`, and definitions are written out.
    pub expr: Expr,
    /// The expression with the author's own names.
    pub shown: Expr,
    /// What each of those names stands for. A printed formula also has the abbreviations that it might use.
    pub(crate) meanings: Vec<(Name, Expr)>,
    pub references: Vec<Reference>,
}

#[derive(Clone, Debug)]
pub struct Reference {
    pub symbol: Name,
    pub experiment: usize,
    pub path: String,
    pub tie: Tie,
}

/// How an experiment depends on one that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tie {
    /// It solves the other at its own values, and takes over what that one sets.
    Asks,
    /// The same, but it takes over nothing.
    Derives,
    /// It needs the other's own solution.
    Follows,
    /// A result of that solution is in one of its settings.
    Borrows,
    /// The estimates of that solution replace the declared values.
    Uses,
}

impl Tie {
    /// Whether the other is solved as it stands, whatever the values of the one that names it.
    pub(crate) fn is_one_way(self) -> bool {
        !matches!(self, Self::Asks | Self::Derives)
    }

    pub(crate) fn is_loan(self) -> bool {
        matches!(self, Self::Borrows | Self::Uses)
    }
}

/// A path without its positions in lists, as outlines have it.
pub(crate) fn outline_form(path: &str) -> String {
    path.split('.').filter(|step| step.parse::<usize>().is_err()).collect::<Vec<_>>().join(".")
}

impl Query {
    /// Whether its value is true or false, rather than a number.
    pub fn is_condition(&self) -> bool {
        let is_flag = |name: &Name| {
            [
                ".stable",
                ".holds",
                ".start_inside",
                ".never_negative",
                ".never_rises",
                ".feasible",
                ".converged",
            ]
            .iter()
            .any(|ending| name.ends_with(ending))
                || [".determined.", ".dominated.", ".hopf.supercritical", ".transcritical.backward"]
                    .iter()
                    .any(|part| name.contains(part))
        };
        let mut branches = vec![&self.expr];
        while let Some(expr) = branches.pop() {
            match expr.node() {
                Node::Call(Func::If, parts) => branches.extend(&parts[1..]),
                Node::Call(func, _) if func.is_condition() => {}
                Node::Symbol(name) if is_flag(name) => {}
                _ => return false,
            }
        }
        true
    }
}

impl Scope<'_> {
    /// The position of another experiment, which is asked for as a whole.
    pub(crate) fn experiment(&self, item: &Item) -> Result<usize> {
        let experiment = item.choice("experiment", &self.experiments)?;
        let whole = Reference {
            symbol: item.text()?.into(),
            experiment,
            path: String::new(),
            tie: Tie::Asks,
        };
        self.references.borrow_mut().push((whole, item.span.clone()));
        Ok(experiment)
    }

    /// What a name with a dot stands for, or a hint.
    pub(super) fn result(&self, name: &str) -> Option<std::result::Result<Expr, String>> {
        let (experiment, _) = name.split_once('.')?;
        Some(match self.experiments.contains(&experiment) {
            true => Ok(Expr::symbol(name)),
            false => Err(format!(
                "there is no experiment `{experiment}`: {}",
                did_you_mean(experiment, self.experiments.iter().copied())
            )),
        })
    }

    /// An expression of results and parameters.
    pub(crate) fn query(&self, item: &Item) -> Result<Query> {
        let query = self.query_with_state(item)?;
        let changing = query
            .expr
            .symbols()
            .into_iter()
            .find(|name| !name.contains('.') && self.model.parameter(name).is_none());
        match changing {
            None => Ok(query),
            Some(name) => {
                let name = Expr::symbol(name);
                let hint = format!("name an experiment's result, as in `course.final.{name}`");
                Err(item.wrong(format!("`{name}` has no single value"), hint))
            }
        }
    }

    /// An expression of results and any of the model's names.
    pub(crate) fn query_with_state(&self, item: &Item) -> Result<Query> {
        self.read_query(item, &|_| None)
    }

    pub(crate) fn read_query(
        &self,
        item: &Item,
        local: &dyn Fn(&str) -> Option<std::result::Result<Expr, String>>,
    ) -> Result<Query> {
        let text = item.formula()?;
        let meaning = |name: &str| {
            local(name).or_else(|| self.result(name)).unwrap_or_else(|| {
 self.meaning(name).map_err(|hint| match self.experiments.contains(&name) {
                    true => format!("name one of its results, as in `{name}.R0` or `{name}.max.I`"),
                    false if hint.starts_with("declare") || ["R0", "J", "value"].contains(&name) => "put the experiment's name before a result, as in `r0.R0`, or declare it as a parameter".into(),
                    false => hint,
                })
            })
        };
        let mut meanings = Vec::new();
        let mut noted = |name: &str| {
            meaning(name).inspect(|expr| meanings.push((Name::from(name), self.model.inline(expr))))
        };
        let expr = self.model.parse_with(&text, &mut noted).map_err(|error| item.locate(error))?;
        let expr = self.model.inline(&expr);
        let references = self.references_in(&expr);
        self.references
            .borrow_mut()
            .extend(references.iter().map(|reference| (reference.clone(), item.span.clone())));
        let shown = self.model.parse_to_show(&text).unwrap_or_else(|_| expr.clone());
        Ok(Query { shown, meanings, expr, references })
    }

    pub(crate) fn references_in(&self, expr: &Expr) -> Vec<Reference> {
        references_in(expr, |wanted| self.experiments.iter().position(|name| *name == wanted))
    }
}

pub(crate) fn references_in(
    expr: &Expr,
    position: impl Fn(&str) -> Option<usize>,
) -> Vec<Reference> {
    let reference = |symbol: Name| {
        let (experiment, path) = symbol.split_once('.')?;
        Some(Reference {
            experiment: position(experiment)?,
            path: path.into(),
            symbol: symbol.clone(),
            tie: Tie::Asks,
        })
    };
    expr.symbols().into_iter().filter_map(reference).collect()
}
