//! Running a study: each experiment over its grid, then its claims.

mod grid;
mod json;
mod loans;

use std::sync::Arc;

use epifolio_analysis::progress::Task;
use epifolio_words::{Message, message};
use rayon::prelude::*;

use crate::claims::{Finding, Verdict};
use crate::error::{Code, Error, Result};
use crate::kinds::{AnyKind, Context, Experiment, Solved};
use crate::scope::{Point, describe};
use crate::solve::{Imposed, Known, Shared};
use crate::study::{Study, StudyFile};
use crate::value::Value;
pub use grid::MAX_SERIES;

/// The results of a study's experiments, with the verdicts on its claims.
#[derive(Clone)]
pub struct Run {
    pub study: Study,
    pub outcomes: Vec<Outcome>,
}

/// What came of one experiment.
#[derive(Clone)]
pub struct Outcome {
    pub index: usize,
    pub cells: Vec<Cell>,
    pub findings: Vec<Finding>,

    /// An input that some setting follows, and that changes over the grid.
    unsettled: Option<usize>,
}

/// One point of an experiment's grid.
#[derive(Clone)]
pub struct Cell {
    pub point: Vec<(usize, f64)>,
    /// The settings there.
    pub kind: Arc<AnyKind>,
    pub solved: Result<Arc<Solved>>,
}

impl Cell {
    /// The result at `path`, which is missing if the cell failed.
    pub fn get(&self, path: &str) -> Value {
        self.solved.as_ref().map_or(Value::Missing, |solved| solved.results.get(path))
    }
}

impl Outcome {
    fn new(shared: &Shared<'_, AnyKind>, study: &Study, index: usize) -> Self {
        let file = &*study.file;
        let experiment = &file.experiments[index];
        let imposed = Imposed::new(study.overrides.clone());
        let points = experiment.vary.points(&study.overrides);
        let contexts: Vec<Result<Context<'_>>> =
            points.iter().map(|point| shared.context(index, point, &imposed)).collect();
        let cell =
            |((point, solved), context): ((Point, Result<Arc<Solved>>), &Result<Context<'_>>)| {
                let place = |error: Error| {
                    file.place(
                        error
                            .at(experiment.span.clone())
                            .within(whereabouts(file, experiment, &point)),
                    )
                };
                let kind = context.as_ref().ok().and_then(|context| context.kind().ok());
                Cell {
                    kind: kind.unwrap_or_else(|| experiment.kind.clone()),
                    solved: solved.map_err(place),
                    point,
                }
            };
        let cells: Vec<Cell> =
            points.into_iter().zip(grid::solve(&contexts)).zip(&contexts).map(cell).collect();
        let solved = contexts.iter().zip(&cells).filter(|(_, cell)| cell.solved.is_ok());
        let solved: Vec<&Context<'_>> = solved.flat_map(|(context, _)| context).collect();

        let unsettled = experiment.followed().find(|&input| {
            solved
                .iter()
                .any(|other| other.values.inputs()[input] != solved[0].values.inputs()[input])
        });
        let contexts: Option<Vec<Context<'_>>> = contexts
            .into_iter()
            .zip(&cells)
            .map(|(context, cell)| {
                context.ok().filter(|_| cell.solved.is_ok()).map(Context::for_claims)
            })
            .collect();
        let claims =
            if study.overrides.as_slice().is_empty() { &file.claims[index][..] } else { &[] };
        // One after the other, since they share what they solve.
        let findings =
            claims.iter().map(|claim| claim.judge(experiment, contexts.as_deref())).collect();
        Self { index, cells, findings, unsettled }
    }

    /// Its results, unless it has none at all.
    pub fn results(&self) -> Option<Value> {
        let trees = self.trees()?;
        Some(if self.is_grid() { Value::stacked(&trees) } else { trees[0].clone() })
    }

    /// The results at each point of its grid, unless all failed.
    fn trees(&self) -> Option<Vec<&Value>> {
        let trees = self
            .cells
            .iter()
            .map(|cell| cell.solved.as_ref().map_or(&Value::Missing, |solved| &solved.results));
        self.cells.iter().any(|cell| cell.solved.is_ok()).then(|| trees.collect())
    }

    fn is_grid(&self) -> bool {
        !self.cells[0].point.is_empty()
    }

    /// The first failure of its grid.
    pub fn error(&self) -> Option<&Error> {
        self.cells.iter().find_map(|cell| cell.solved.as_ref().err())
    }

    /// Each warning once, with the first point at which it arose if it did not at all of them.
    pub fn warnings(&self, file: &StudyFile) -> Vec<Message> {
        let mut distinct: Vec<(&Message, Vec<&Cell>)> = Vec::new();
        for (cell, solved) in
            self.cells.iter().filter_map(|cell| Some((cell, cell.solved.as_ref().ok()?)))
        {
            for warning in &solved.warnings {
                match distinct.iter_mut().find(|(known, _)| *known == warning) {
                    Some((_, cells)) => cells.push(cell),
                    None => distinct.push((warning, vec![cell])),
                }
            }
        }
        let placed = |(warning, cells): (&Message, Vec<&Cell>)| match (
            cells.len(),
            describe(&file.model, &cells[0].point),
        ) {
            (count, _) if count == self.cells.len() => warning.clone(),
            (1, point) => message!("at-one-point", point, warning),
            (count, point) => message!("at-several-points", point, count = count - 1, warning),
        };
        let mut warnings: Vec<Message> = distinct.into_iter().map(placed).collect();
        warnings.extend(self.unsettled.map(|input| {
            let name = epifolio_models::Expr::symbol(file.model.input_name(input));
            message!("setting-changes-results", name)
        }));
        let failures = self.cells.iter().filter(|cell| cell.solved.is_err()).count();
        warnings.extend(
            (failures > 1)
                .then(|| message!("settings-could-not", failures, count = self.cells.len())),
        );
        warnings
    }
}

fn whereabouts(file: &StudyFile, experiment: &Experiment, point: &[(usize, f64)]) -> Message {
    match point {
        [] => message!("experiment", name = experiment.name),
        _ => {
            message!("experiment-at", name = experiment.name, point = describe(&file.model, point))
        }
    }
}

impl Run {
    /// Experiments that ask others wait for them, and find their solutions ready.
    pub fn new(study: &Study, chosen: &[usize]) -> Self {
        let known = Known::new();
        let study = &loans::settled(study, chosen, &known);
        let shared = Shared { plan: &**study.file, overrides: &study.overrides, known: &known };
        let depth = |index: &usize| study.file.experiments[*index].depth;
        let mut waiting = chosen.to_vec();
        waiting.sort_by_key(depth);
        let rounds = waiting.chunk_by(|a, b| depth(a) == depth(b));
        let task = Task::begin("experiments", chosen.len());
        let solve = |round: &[usize]| {
            round
                .par_iter()
                .with_max_len(1)
                .map(|&index| Outcome::new(&shared, study, index))
                .inspect(|_| task.advance(1))
                .collect::<Vec<_>>()
        };
        let mut outcomes: Vec<Outcome> = rounds.flat_map(solve).collect();
        outcomes.sort_by_key(|outcome| outcome.index);
        Self { study: study.clone(), outcomes }
    }

    pub fn experiment(&self, outcome: &Outcome) -> &Experiment {
        &self.study.file.experiments[outcome.index]
    }

    pub fn solved(&self, experiment: &str) -> Result<&Outcome> {
        let index = self.study.file.position(experiment)?;
        let outcome = self.outcomes.iter().find(|outcome| outcome.index == index);
        let outcome = outcome.ok_or_else(|| {
            Error::new(
                Code::UnknownName,
                format!("`{experiment}` was not run"),
                "run it, or the whole study",
            )
        })?;
        outcome.error().filter(|_| outcome.results().is_none()).cloned().map_or(Ok(outcome), Err)
    }

    /// The title of its study.
    pub fn title(&self) -> &str {
        self.study.title()
    }

    /// All results, by experiment. One that could not be solved is left out.
    pub fn results(&self) -> Value {
        Value::record(
            self.outcomes
                .iter()
                .filter_map(|outcome| Some((&self.experiment(outcome).name, outcome.results()?))),
        )
    }

    /// The number at a path such as `outbreak.max.I`, or the reason that there is none.
    pub fn number(&self, path: &str) -> Result<f64> {
        let (experiment, rest) = path.split_once('.').unwrap_or((path, ""));
        let results = self.solved(experiment)?.results().unwrap_or_default();
        results.get(rest).number().ok_or_else(|| {
            let paths: Vec<String> = results
                .leaves(experiment)
                .into_iter()
                .filter(|leaf| leaf.1.number().is_some())
                .map(|leaf| leaf.0)
                .collect();
            let hint =
                epifolio_models::internal::did_you_mean(path, paths.iter().map(String::as_str));
            Error::new(Code::UnknownName, format!("there is no number at `{path}`"), hint)
        })
    }

    /// The verdict on each claim.
    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        self.outcomes.iter().flat_map(|outcome| &outcome.findings)
    }

    /// Why each experiment that failed did so.
    pub fn errors(&self) -> impl Iterator<Item = &Error> {
        self.outcomes.iter().filter_map(Outcome::error)
    }

    /// What to bear in mind when reading the results.
    pub fn warnings(&self) -> Vec<String> {
        let of = |outcome: &Outcome| {
            let name = self.experiment(outcome).name.clone();
            outcome
                .warnings(&self.study.file)
                .into_iter()
                .map(move |warning| format!("experiment `{name}`: {warning}"))
        };
        let skips = self.outcomes.iter().any(|outcome| self.skipped(outcome).is_some());
        let skipped = skips.then(|| {
            "the claims are about the values in the file, so they were not checked".to_string()
        });
        let of_series = self.study.file.warnings.iter().map(ToString::to_string);
        of_series.chain(self.outcomes.iter().flat_map(of)).chain(skipped).collect()
    }

    /// A word on an outcome's claims, if [`Study::set`] kept them from a check.
    pub fn skipped(&self, outcome: &Outcome) -> Option<Message> {
        (outcome.findings.len() < self.study.file.claims[outcome.index].len())
            .then(|| message!("values-were-changed"))
    }

    /// Whether every experiment was solved and no claim failed.
    pub fn is_ok(&self) -> bool {
        self.errors().next().is_none()
            && self.findings().all(|finding| finding.verdict != Verdict::Failed)
    }
}

impl Study {
    /// Runs every experiment and checks the claims. An experiment that fails does not stop the others.
    pub fn run(&self) -> Run {
        Run::new(self, &(0..self.file.experiments.len()).collect::<Vec<_>>())
    }

    /// Runs the named experiments only.
    pub fn run_only(&self, names: &[&str]) -> Result<Run> {
        let mut chosen =
            names.iter().map(|name| self.file.position(name)).collect::<Result<Vec<_>>>()?;
        chosen.sort_unstable();
        chosen.dedup();
        Ok(Run::new(self, &chosen))
    }
}
