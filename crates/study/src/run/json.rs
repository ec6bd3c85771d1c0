//! A run as JSON, for other programs.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};

use super::Run;
use crate::study::FORMAT;
use crate::value::{Value, branches};

/// It borrows the results, since a copy of them can take gigabytes.
#[derive(Serialize)]
struct Printed<'a> {
    format: u32,
    #[serde(serialize_with = "by_experiment")]
    results: &'a Run,
    claims: Vec<Json>,
    warnings: Json,
    errors: Vec<Json>,
}

/// The results of an experiment, as `Outcome::results` arranges them.
struct Results<'a> {
    trees: Vec<&'a Value>,
    is_grid: bool,
}

impl Serialize for Results<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        if !self.is_grid {
            return self.trees[0].serialize(out);
        }
        match branches(&self.trees) {
            Some(branches) => out
                .collect_map(branches.map(|(key, trees)| (key, Results { trees, is_grid: true }))),
            None => self.trees.serialize(out),
        }
    }
}

fn by_experiment<S: Serializer>(run: &&Run, out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(run.outcomes.iter().filter_map(|outcome| {
        Some((
            &run.experiment(outcome).name,
            Results { trees: outcome.trees()?, is_grid: outcome.is_grid() },
        ))
    }))
}

impl Run {
    /// The results, claims, warnings and errors, as `epifolio run --json` prints them.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.printed()).unwrap_or_default()
    }

    /// Writes the same text piece by piece.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        Ok(serde_json::to_writer_pretty(out, &self.printed())?)
    }

    fn printed(&self) -> Printed<'_> {
        let claims = self.findings().map(|finding| {
            json!({
                "experiment": finding.experiment,
                "where": finding.place,
                "verdict": finding.verdict.to_string(),
                "printed": finding.printed,
                "computed": Value::list(finding.computed.iter().copied()),
                "derived": finding.derived.as_ref().map(ToString::to_string),
                "evidence": finding.evidence.as_ref().map(ToString::to_string),
                "reason": finding.reason,
            })
        });
        let errors = self.outcomes.iter().filter_map(|outcome| {
            let error = outcome.error()?;
            let experiment = &self.experiment(outcome).name;
            Some(json!({ "experiment": experiment, "code": error.code(), "message": error.message(), "hint": error.hint() }))
        });
        Printed {
            format: FORMAT,
            results: self,
            claims: claims.collect(),
            warnings: json!(self.warnings()),
            errors: errors.collect(),
        }
    }
}
