//! A model with its experiments, ready to be solved.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use epifolio_analysis::Unsolved;
use epifolio_models::internal::did_you_mean;
use epifolio_models::{Expr, Model};

use super::{Accuracy, Following, Kinds, Precision};
use crate::appearance::Appearance;
use crate::error::{Code, Error, Result};
use crate::input::Item;
use crate::model::Annotations;
use crate::scope::{Changes, Loan, Query, Reference, Sweep, references_in};
use crate::selection::Selection;

pub struct Plan<K> {
    pub model: Model,
    pub annotations: Annotations,
    pub experiments: Vec<Experiment<K>>,
    /// The whole file and its folder, if some experiment has to be read again at other values.
    pub(crate) source: Option<(Item, PathBuf)>,
}

pub struct Experiment<K> {
    pub name: String,
    pub span: Range<usize>,
    pub title: Option<String>,
    /// The name of its kind.
    pub run: &'static str,
    pub about: Option<String>,
    /// Its settings at the declared values. [`super::Context::kind`] has them at those in force.
    pub kind: Arc<K>,
    pub(crate) following: Option<Arc<Following<K>>>,
    /// As written, and completed from the experiment that it is `like`.
    pub(crate) settings: Item,
    /// The results and experiments that it names.
    pub(crate) references: Vec<Reference>,
    /// What it has taken from others, once they are solved.
    pub(crate) loan: Option<Result<Arc<Loan>>>,
    /// What replaces the declared values: by its own `using`, or by that of all whom it asks.
    pub estimates: Changes,
    /// The experiment whose estimates those are.
    pub using: Option<usize>,
    /// Its `set`, without what it takes over from those that it asks.
    pub(crate) own_set: Changes,
    /// The paths of its results.
    pub outline: Vec<String>,
    pub set: Changes,
    pub vary: Sweep,
    /// A name for each point of `vary`, or none.
    pub labels: Vec<String>,
    pub figure: Appearance,
    pub(crate) locked: Selection,
    /// How much looser than six digits its results are.
    pub(crate) looseness: f64,
    /// What limits its digits, in itself or in those that it asks.
    pub(crate) precision: Precision,
    /// The largest relative error that is usual in the results that it asks for.
    pub(crate) inherited_error: f64,
    /// The length of the longest chain of experiments that it asks.
    pub(crate) depth: usize,
    /// About how many solutions one of its own takes, through that chain.
    pub work: f64,
}

impl<K: Kinds> Experiment<K> {
    /// The error to expect in a result that comes with no bound of its own.
    pub(crate) fn usual_accuracy(&self, path: &str) -> Accuracy {
        let Accuracy { relative, absolute } = self.kind.accuracy(path);
        Accuracy {
            relative: (relative * self.looseness).max(self.inherited_error),
            absolute: absolute * self.looseness,
        }
    }
}

impl<K> Clone for Experiment<K> {
    fn clone(&self) -> Self {
        Self {
            name: self.name.clone(),
            span: self.span.clone(),
            title: self.title.clone(),
            about: self.about.clone(),
            kind: self.kind.clone(),
            following: self.following.clone(),
            settings: self.settings.clone(),
            references: self.references.clone(),
            loan: self.loan.clone(),
            estimates: self.estimates.clone(),
            own_set: self.own_set.clone(),
            outline: self.outline.clone(),
            set: self.set.clone(),
            vary: self.vary.clone(),
            labels: self.labels.clone(),
            figure: self.figure.clone(),
            locked: self.locked.clone(),
            ..*self
        }
    }
}

impl<K> Clone for Plan<K> {
    fn clone(&self) -> Self {
        Self {
            model: self.model.clone(),
            annotations: self.annotations.clone(),
            experiments: self.experiments.clone(),
            source: self.source.clone(),
        }
    }
}

impl<K> Experiment<K> {
    pub(crate) fn needs_loan(&self) -> bool {
        self.references.iter().any(|to| to.tie.is_loan())
    }
}

impl<K> Plan<K> {
    pub fn position(&self, experiment: &str) -> Result<usize> {
        let names = || self.experiments.iter().map(|known| known.name.as_str());
        names().position(|name| name == experiment).ok_or_else(|| {
            Error::new(
                Code::UnknownName,
                format!("there is no experiment `{experiment}`"),
                did_you_mean(experiment, names()),
            )
        })
    }

    /// An analysis's failure, pointing at the part of the model that it blames.
    pub(crate) fn blame(&self, failure: impl Into<Unsolved>) -> Error {
        let Unsolved { said, hint, origin, .. } = failure.into();
        let error = Error::unsolved(*said, hint);
        match origin.and_then(|origin| self.annotations.span(origin)) {
            Some(span) => error.at(span),
            None => error,
        }
    }

    /// The query for an expression whose results are known to exist.
    pub fn query(&self, expr: Expr) -> Query {
        let position = |wanted: &str| self.experiments.iter().position(|one| one.name == wanted);
        let references = references_in(&expr, position);
        Query { shown: expr.clone(), meanings: Vec::new(), expr, references }
    }
}
