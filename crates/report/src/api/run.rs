//! What came of running a study.

use std::fmt;

use epifolio_study::claims::{self, Verdict};
use epifolio_study::error::{self, Code};
use epifolio_study::run;
use epifolio_words::Language;
use polars::prelude::DataFrame;

use super::{Error, Value};
use crate::document::{Presentation, Svg};
use crate::sections::section;
use crate::terminal::{finding_text, run_text};

/// The results of a study's experiments, with the verdicts on its claims.
///
/// It prints as tables.
#[derive(Clone)]
pub struct Run {
    pub(super) inner: run::Run,
    findings: Vec<Finding>,
    errors: Vec<Error>,
}

/// A claim with its verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The experiment that the claim is about.
    pub experiment: String,
    /// Its place in the paper.
    pub place: String,
    /// How it fared.
    pub verdict: Verdict,
    /// The numbers, the condition or the formula, as the study file has them.
    pub printed: Vec<String>,
    /// The values that were compared with the printed numbers.
    pub computed: Vec<f64>,
    /// What was found, where the numbers do not say it all.
    pub evidence: Option<String>,
    /// The study's own reason why it differs or is unchecked.
    pub reason: Option<String>,
    inner: claims::Finding,
}

impl Run {
    pub(super) fn new(inner: run::Run) -> Self {
        let finding = |one: &claims::Finding| Finding {
            experiment: one.experiment.clone(),
            place: one.place.clone(),
            verdict: one.verdict,
            printed: one.printed.clone(),
            computed: one.computed.clone(),
            evidence: one.evidence.as_ref().map(ToString::to_string),
            reason: one.reason.clone(),
            inner: one.clone(),
        };
        Self {
            findings: inner.findings().map(finding).collect(),
            errors: inner.errors().cloned().map(Error).collect(),
            inner,
        }
    }

    pub(super) fn shown(&self, experiment: &str) -> Result<Presentation, Error> {
        Ok(section(&self.inner, self.inner.solved(experiment)?).body)
    }

    /// The title of its study.
    pub fn title(&self) -> &str {
        self.inner.title()
    }

    /// All results, by experiment. One that could not be solved is left out.
    pub fn results(&self) -> Value {
        Value::of(&self.inner.results())
    }

    /// The number at a path such as `outbreak.max.I`, or the reason that there is none.
    pub fn number(&self, path: &str) -> Result<f64, Error> {
        Ok(self.inner.number(path)?)
    }

    /// An experiment's main table.
    pub fn frame(&self, experiment: &str) -> Result<DataFrame, Error> {
        Ok(self
            .shown(experiment)?
            .tables
            .first()
            .ok_or_else(|| has_no("table", experiment))?
            .frame
            .clone())
    }

    /// An experiment's figure.
    pub fn figure(&self, experiment: &str) -> Result<Svg, Error> {
        let figure = self.shown(experiment)?.figure.ok_or_else(|| has_no("figure", experiment))?;
        Ok(figure.draw(&self.inner.study.file.notation, Language::English)?.svg)
    }

    /// The verdict on each claim.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter()
    }

    /// Why each experiment that failed did so.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.errors.iter()
    }

    /// What to bear in mind when reading the results.
    pub fn warnings(&self) -> Vec<String> {
        self.inner.warnings()
    }

    /// Whether every experiment was solved and no claim failed.
    pub fn is_ok(&self) -> bool {
        self.inner.is_ok()
    }

    /// The results, claims, warnings and errors, as `epifolio run --json` prints them.
    pub fn to_json(&self) -> String {
        self.inner.to_json()
    }
}

fn has_no(what: &str, experiment: &str) -> error::Error {
    error::Error::new(
        Code::UnknownName,
        format!("`{experiment}` has no {what}"),
        "print the run to see what it has",
    )
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&finding_text(&self.inner))
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&run_text(&self.inner))
    }
}

/// The same tables as `Display`, since a notebook shows a value by its `Debug` form.
impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
