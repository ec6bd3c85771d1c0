//! The lock: every named result of a study with its tolerance, one a line.

use std::collections::{HashMap, HashSet};
use std::fmt::Write;
use std::path::PathBuf;

use epifolio_models::Expr;
use epifolio_solvers::random::Random;
use epifolio_words::digits;

use crate::error::Result;
use crate::input::{Item, Raw};
use crate::run::Run;
use crate::study::{FORMAT, Study, check_format};
use crate::value::Value;
use crate::{files, input};

const MAX_MEGABYTES: u64 = 256;
const HEADER: &str = "# The results of the study beside this file. `epifolio check` compares them, and\n\
                      # `epifolio check --update` rewrites them. You may widen a `within` by hand.\n";

/// Results that kinds have gained since the first release, with no list index. A lock that has none
/// of one is from before it, and is not incomplete. A result that a kind gains is added here.
const GAINED: [&str; 6] = ["growth_rate", "F", "V", "next_generation", "aic", "loss_declared"];
const GAINED_BY_POINTS: [&str; 3] = ["jacobian", "polynomial", "hurwitz"];

/// A study's locked results.
pub struct Lock {
    path: PathBuf,
    /// `None` if there is no file yet.
    lines: Option<Vec<Line>>,
}

#[derive(Clone)]
struct Line {
    path: String,
    value: Value,
    within: f64,
    /// Whether the study wants it in the lock.
    is_chosen: bool,
}

/// How a run compares with a lock.
#[derive(Default)]
pub struct Comparison {
    /// How many results are as locked.
    pub held: usize,
    /// A line for each result that moved, is gone, or belongs to an experiment that is not locked.
    pub moved: Vec<String>,
    /// Results of locked experiments that the lock does not have.
    pub unlocked: usize,
    /// How many of those are newer than the release that wrote it.
    pub gained: usize,
}

fn experiment_of(path: &str) -> &str {
    path.split_once('.').map_or(path, |(experiment, _)| experiment)
}

fn is_gained(stem: &str) -> bool {
    match stem.split('.').collect::<Vec<_>>()[1..] {
        [name] => GAINED.contains(&name),
        ["points" | "endemic" | "disease_free", name] => GAINED_BY_POINTS.contains(&name),
        _ => false,
    }
}

/// Whether two formulas have the same values, however they are written.
fn is_equivalent(a: &Expr, b: &Expr) -> bool {
    let mut random = Random::new(1);
    let mut compared = 0;
    let agree = (0..50).all(|_| {
        let mut drawn = HashMap::new();
        let mut draw = |name: &str| {
            *drawn
                .entry(name.trim_start_matches('@').to_string())
                .or_insert_with(|| random.log_between(0.01, 2.0))
        };
        let (a, b) = (a.eval(&mut draw), b.eval(&mut draw));
        compared += usize::from(a.is_finite());
        (a - b).abs() <= 1e-8 * a.abs().max(b.abs()) || !(a.is_finite() || b.is_finite())
    });
    agree && (compared > 0 || a.to_string() == b.to_string())
}

/// A formula as it reads back from a lock, in which constants such as `pi` are plain symbols.
fn as_locked(formula: &Expr) -> Expr {
    formula.to_string().parse().unwrap_or_else(|_| formula.clone())
}

fn describe(value: &Value) -> String {
    match value {
        Value::Number(number) => digits(*number, 9),
        Value::Truth(truth) => truth.to_string(),
        Value::Formula(formula) => formula.to_string(),
        _ => "no value".into(),
    }
}

impl Line {
    fn read(path: &str, item: &Item) -> Result<Self> {
        item.allow_keys(&["value", "within", "formula"])?;
        let value = match (item.get("value"), item.get("formula")) {
            (Some(Item { raw: Raw::Number(number), .. }), _) => Value::Number(*number),
            (Some(truth), _) => {
                Value::Truth(truth.truth().map_err(|_| truth.expected("a number", "1.5"))?)
            }
            (_, Some(formula)) => {
                Value::Formula(formula.text()?.parse().map_err(|error| formula.locate(error))?)
            }
            _ => Value::Missing,
        };
        let within = item.optional("within", |within| match within.raw {
            Raw::Number(margin) if margin >= 0.0 && margin.is_finite() => Ok(margin),
            _ => Err(within.expected("a tolerance of 0 or more", "1e-6")),
        })?;
        Ok(Self { path: path.into(), value, within: within.unwrap_or(0.0), is_chosen: true })
    }

    fn write(&self, text: &mut String) {
        let fields = match &self.value {
            Value::Number(number) => format!(" value = {number:?}, within = {:e} ", self.within),
            Value::Truth(truth) => format!(" value = {truth} "),
            Value::Formula(formula) => format!(" formula = \"{formula}\" "),
            _ => String::new(),
        };
        let _ = writeln!(text, "\"{}\" = {{{fields}}}", self.path);
    }

    fn holds_for(&self, now: &Value) -> bool {
        match (&self.value, now) {
            (Value::Number(locked), Value::Number(now)) => (locked - now).abs() <= self.within,
            (Value::Formula(locked), Value::Formula(now)) => is_equivalent(locked, now),
            (locked, now) => locked == now,
        }
    }

    fn movement(&self, now: &Value) -> String {
        let (&Value::Number(locked), &Value::Number(now)) = (&self.value, now) else {
            return format!("{}: {} → {}", self.path, describe(&self.value), describe(now));
        };
        // A large change reads best without last digits and tolerances.
        let is_slight = (now - locked).abs() < (1000.0 * self.within).max(1e-3 * locked.abs());
        let shown = |value: f64| digits(value, if is_slight { 9 } else { 6 });
        let change = format!("{}: {} → {}", self.path, shown(locked), shown(now));
        if locked == 0.0 {
            return format!("{change} (allowed ±{:e})", self.within);
        }
        let percent = |part: f64, count: usize| digits(100.0 * part / locked.abs(), count);
        let sign = if now > locked { "+" } else { "" };
        let allowed = is_slight.then(|| format!(", allowed ±{}%", percent(self.within, 2)));
        format!("{change} ({sign}{}%{})", percent(now - locked, 3), allowed.unwrap_or_default())
    }
}

/// A line for each result of this run.
fn lines_of(run: &Run) -> Vec<Line> {
    let rounded =
        |value: f64, count: usize| format!("{value:.*e}", count - 1).parse().unwrap_or(value);
    let mut lines = Vec::new();
    for outcome in &run.outcomes {
        let experiment = run.experiment(outcome);
        let Some(results) = outcome.results() else { continue };
        let mut leaves = results.leaves(&experiment.name);
        for solved in outcome.cells.iter().flat_map(|cell| &cell.solved) {
            if !solved.unconverged.is_empty() {
                leaves.retain(|leaf| !solved.is_provisional(&leaf.0[experiment.name.len() + 1..]));
            }
        }
        lines.extend(leaves.into_iter().map(|(path, value)| {
            let mut accuracy = experiment.kind.accuracy(&path[experiment.name.len() + 1..]);
            if experiment.using.is_some() || experiment.needs_loan() {
                accuracy.relative = accuracy.relative.max(10.0 * experiment.inherited_error);
            }
            let within = accuracy.around(value.number().unwrap_or(0.0)) * experiment.looseness;
            let value = match value {
                Value::Number(number) => Value::Number(rounded(*number, 9)),
                Value::Formula(formula) => Value::Formula(as_locked(formula)),
                other => other.clone(),
            };
            let is_chosen = experiment.locked.has(&path[experiment.name.len() + 1..]);
            Line { path, value, within: rounded(within, 2), is_chosen }
        }));
    }
    lines
}

impl Lock {
    /// The lock beside a study, whether or not its file exists.
    pub fn beside(study: &Study) -> Result<Self> {
        let mut lock = Self::empty(study);
        if lock.path.exists() {
            let text = files::decode(&files::read_bytes(&lock.path, MAX_MEGABYTES)?);
            let read = || {
                let root = input::parse(&text)?;
                check_format(&root)?;
                root.allow_keys(&["format", "results"])?;
                root.entries_of("results")?
                    .iter()
                    .map(|entry| Line::read(&entry.key, &entry.item))
                    .collect::<Result<_>>()
            };
            lock.lines = Some(
                read().map_err(|error| error.within("in the lock").in_file(&lock.path, &text))?,
            );
        }
        Ok(lock)
    }

    /// A lock that ignores whatever its file holds.
    pub fn empty(study: &Study) -> Self {
        Self { path: study.file.path.with_extension("lock"), lines: None }
    }

    /// Where its file is, or would be.
    pub fn path(&self) -> &std::path::Path {
        &self.path
    }

    /// `None` if there is no lock file. Experiments that could not be solved are passed over.
    pub fn compare(&self, run: &Run) -> Option<Comparison> {
        let locked = self.lines.as_ref()?;
        let fresh = lines_of(run);
        let now: HashMap<&str, &Value> =
            fresh.iter().map(|line| (line.path.as_str(), &line.value)).collect();
        let failed: Vec<&str> = run
            .outcomes
            .iter()
            .filter(|one| one.error().is_some())
            .map(|one| run.experiment(one).name.as_str())
            .collect();
        let mut comparison = Comparison::default();
        for line in locked.iter().filter(|line| !failed.contains(&experiment_of(&line.path))) {
            match now.get(line.path.as_str()) {
                Some(value) if line.holds_for(value) => comparison.held += 1,
                Some(value) => comparison.moved.push(line.movement(value)),
                None => comparison.moved.push(format!(
                    "{}: {} → no longer a result",
                    line.path,
                    describe(&line.value)
                )),
            }
        }
        let paths: HashSet<&str> = locked.iter().map(|line| line.path.as_str()).collect();
        // A list that has grown is a change to the study, unlike a result that a later release adds.
        let stem = |path: &str| path.split(['[', ']']).step_by(2).collect::<String>();
        let stems: HashSet<String> =
            paths.iter().flat_map(|path| [stem(path), experiment_of(path).into()]).collect();
        for line in
            fresh.iter().filter(|line| line.is_chosen && !paths.contains(line.path.as_str()))
        {
            if stems.contains(experiment_of(&line.path))
                && !(line.path.contains('[') && stems.contains(&stem(&line.path)))
            {
                comparison.unlocked += 1;
                comparison.gained += usize::from(is_gained(&stem(&line.path)));
            } else {
                comparison.moved.push(format!(
                    "{}: not in the lock → {}",
                    line.path,
                    describe(&line.value)
                ));
            }
        }
        Some(comparison)
    }

    /// Locks the run, and returns how many results that is. A line that still holds stays as it
    /// is, so that a diff shows only what moved.
    pub fn update(&self, run: &Run) -> Result<usize> {
        let old: HashMap<&str, &Line> =
            self.lines.iter().flatten().map(|line| (line.path.as_str(), line)).collect();
        let mut text = format!("{HEADER}format = {FORMAT}\n\n[results]\n");
        let mut lines = lines_of(run);
        lines.retain(|line| line.is_chosen);
        for line in &lines {
            old.get(line.path.as_str())
                .copied()
                .filter(|old| old.holds_for(&line.value))
                .unwrap_or(line)
                .write(&mut text);
        }
        files::write_atomically(&self.path, text.as_bytes()).map(|()| lines.len())
    }
}
