//! Reads the experiments, and checks how they refer to each other.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};

use epifolio_models::Model;
use epifolio_models::internal::did_you_mean;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value as Json};

use super::StudyFile;
use super::links::link_all;
use crate::appearance::{Appearance, FigureSettings, names_in};
use crate::claims::Claim;
use crate::error::{Code, Error, Result};
use crate::input::{
    Choice, Entry, Formula, Item, Raw, Table, Values, Word, Words, items_in, keys_of, optional,
    properties_of,
};
use crate::kinds::lending::ESTIMATING;
use crate::kinds::{Experiment, RUNS};
use crate::scope::{Changes, Loan, Reference, Scope, Sweep, Tie, outline_form};
use crate::selection::Selection;
use crate::solve::Following;

/// How many numbers the results of a study may hold.
const MAX_RESULTS: usize = 100_000_000;

/// The settings that every kind takes.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Common {
    /// The kind of experiment, as in `run = "simulate"`.
    run: Word,
    /// An experiment above this one, whose settings it takes over.
    #[serde(rename = "like")]
    _like: Option<Word>,
    /// Its heading in the report.
    title: Option<String>,
    /// A sentence or two on it, for the report.
    about: Option<String>,
    /// An experiment whose estimates replace the declared values, as in `using = "wave"`.
    using: Option<Word>,
    /// Changes parameters or initial values, as in `set = { beta = 0.2 }`. A value may name results.
    set: Option<Table>,
    /// Repeats the experiment over values, as in `vary = { beta = [0.1, 0.2] }`, or over a list of cases.
    vary: Option<Values>,
    /// A name for each case of `vary`, for legends and tables, as in `labels = ["Low", "High"]`.
    labels: Option<Words>,
    /// The axes, panels and size of its figure.
    figure: Option<FigureSettings>,
    /// Which results go into the lock: `false` for none, or a list, as in `lock = ["max.I", "final"]`.
    lock: Option<Choice>,
    /// The relative error allowed in a solver's step.
    tolerance: Option<Formula>,
    /// What a paper says about the results.
    #[serde(rename = "claims")]
    _claims: Option<Values>,
}

static COMMON: LazyLock<Map<String, Json>> = LazyLock::new(properties_of::<Common>);

/// About how many numbers an experiment's results hold.
fn result_count(experiment: &Experiment, model: &Model) -> usize {
    let quantities = model.state_names().len() + model.definitions().len();
    experiment.vary.count()
        * (experiment.outline.len() + experiment.kind.times().len() * quantities)
}

/// Checks that an experiment has the result that is named.
fn check(to: &Reference, experiments: &[Experiment]) -> Result<()> {
    let Experiment { name, outline, .. } = &experiments[to.experiment];
    if to.path.is_empty() || outline.contains(&outline_form(&to.path)) {
        return Ok(());
    }
    let has = |start: &str| outline.iter().any(|path| path.starts_with(start));
    let is_of_interval = to.path.starts_with("interval.") || to.path.starts_with("determined.");
    let hint = match is_of_interval && has("loss_declared") && !has("interval.") {
        true => "remove its `intervals = false`".into(),
        false => did_you_mean(&to.path, outline.iter().map(String::as_str)),
    };
    Err(Error::new(Code::UnknownName, format!("`{name}` has no result `{}`", to.path), hint))
}

/// The experiments, and the claims of each.
pub(super) fn read_all(
    entries: &[Entry],
    scope: &Scope<'_>,
) -> Result<(Vec<Experiment>, Vec<Vec<Claim>>)> {
    let (mut experiments, mut references) = (Vec::new(), Vec::new());
    let (in_notation, mut results) = (scope.references.take(), 0);
    for entry in entries {
        let experiment = read(entry, &with_inherited(entry, &experiments, scope)?, scope)?;
        results += result_count(&experiment, scope.model);
        if results > MAX_RESULTS {
            let message =
                format!("the study would have more than {MAX_RESULTS} results, which is the limit");
            let hint = "they number points of `vary` × `times` × quantities: ask for fewer";
            return Err(entry.error(Error::new(Code::Limit, message, hint)));
        }
        experiments.push(experiment);

        references.push(scope.references.take());
    }
    link_all(&mut experiments)?;
    let claims_of = |(experiment, entry): (&Experiment, &Entry)| {
        entry
            .item
            .items_of("claims")
            .iter()
            .map(|item| Claim::read(item, experiment, scope))
            .collect()
    };
    let claims = experiments.iter().zip(entries).map(claims_of).collect::<Result<_>>()?;
    for (reference, span) in
        references.into_iter().flatten().chain(in_notation).chain(scope.references.take())
    {
        check(&reference, &experiments).map_err(|error| error.at(span))?;
    }
    Ok((experiments, claims))
}

/// The settings, completed from the experiment named in `like`.
fn with_inherited(entry: &Entry, earlier: &[Experiment], scope: &Scope<'_>) -> Result<Item> {
    let Some(like) = entry.item.get("like") else { return Ok(entry.item.clone()) };
    let (name, above) = (like.text()?, &scope.experiments[..earlier.len()]);
    let Some(base) = above.iter().position(|known| *known == name) else {
        let message = format!("there is no experiment `{name}` above this one");
        return Err(like.error(
            Code::UnknownName,
            message,
            did_you_mean(name, above.iter().copied()),
        ));
    };
    let mut entries = entry.item.entries()?.to_vec();
    let is_inherited = |key: &str| match key {
        "title" | "about" | "claims" => false,
        "labels" => entry.item.get("vary").is_none(),
        _ => true,
    };
    for inherited in
        earlier[base].settings.entries()?.iter().filter(|entry| is_inherited(&entry.key))
    {
        match entries.iter_mut().find(|own| own.key == inherited.key) {
            None => entries.push(inherited.clone()),
            Some(own) if own.key == "set" => {
                own.item.raw = Raw::Table([inherited.item.entries()?, own.item.entries()?].concat())
            }
            Some(_) => {}
        }
    }
    Ok(Item { span: entry.item.span.clone(), raw: Raw::Table(entries) })
}

/// The settings, in which `show` is by default what the panels of the figure name.
fn with_panels_shown(settings: &Item, takes_show: bool, scope: &Scope<'_>) -> Result<Item> {
    let panels = settings.get("figure").and_then(|figure| figure.get("panels"));
    let mut entries = settings.entries()?.to_vec();
    if let Some(panels) = panels.filter(|_| takes_show && settings.get("show").is_none()) {
        let mut seen = HashSet::new();
        let names = panels.items().iter().flat_map(names_in).filter(|name| {
            name.text().is_ok_and(|name| seen.insert(name) && !is_constant(scope.model, name))
        });
        let (span, names) = (panels.span.clone(), names.cloned().collect::<Vec<_>>());
        entries.extend((!names.is_empty()).then(|| Entry {
            key: "show".into(),
            key_span: span.clone(),
            item: Item { span, raw: Raw::List(names) },
        }));
    }
    Ok(Item { span: settings.span.clone(), raw: Raw::Table(entries) })
}

fn is_constant(model: &Model, name: &str) -> bool {
    model.parameter(name).is_some_and(|k| !model.changing_parameters().contains(&k))
}

fn read(entry: &Entry, settings: &Item, scope: &Scope<'_>) -> Result<Experiment> {
    let name = &entry.key;
    if name.is_empty()
        || name.len() > 100
        || !name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
    {
        let hint = "use up to 100 letters, digits and `_`; other words go in its `title`";
        return Err(entry.error(Error::new(
            Code::Syntax,
            format!("`{name}` cannot name an experiment"),
            hint,
        )));
    }
    if settings.get("run").is_none() {
        let own: Vec<_> = RUNS.iter().map(|listed| (listed.properties)()).collect();
        settings.allow_keys(&own.iter().chain([&*COMMON]).flat_map(keys_of).collect::<Vec<_>>())?;
    }
    let common: Common = settings.read_part()?;
    let names: Vec<&str> = RUNS.iter().map(|listed| listed.name).collect();
    let listed = &RUNS[common.run.choice("kind of experiment", &names)?];
    settings.allow_keys(&[keys_of(&(listed.properties)()), keys_of(&COMMON)].concat())?;

    let takes_show = common.figure.is_some() && (listed.properties)().contains_key("show");
    let kind = Arc::new((listed.read)(&with_panels_shown(settings, takes_show, scope)?, scope)?);
    let inputs = Some(scope.followed.take()).filter(|inputs| !inputs.is_empty());
    let using =
        optional(&common.using, |item| scope.experiment_among(item, &ESTIMATING, Tie::Uses))?;
    let set = common.set.filter(|_| !kind.reads_set());
    let set = optional(&set, |item| Changes::read(item, scope))?.unwrap_or_default();
    let vary = optional(&common.vary, |item| Sweep::read(item, scope))?.unwrap_or_default();
    let labels = items_in(&common.labels).iter().map(|item| item.text().map(String::from));
    let (labels, outline) = (labels.collect::<Result<Vec<_>>>()?, kind.outline(scope.model));
    let columns =
        settings.get("observe").and_then(|table| table.entries().ok()).unwrap_or_default();
    let results = outline.iter().filter_map(|path| path.rsplit('.').next());
    let others: Vec<&str> = results.chain(columns.iter().map(|entry| entry.key.as_str())).collect();
    let figure =
        common.figure.as_ref().map(|own| Appearance::read(own, scope, &others)).transpose()?;
    // The figure is drawn once, so its settings follow no parameter.
    scope.followed.take();
    if let Some(item) = common.labels.filter(|_| labels.len() != vary.count()) {
        let message = format!("there are {} labels for {} cases", labels.len(), vary.count());
        return Err(item.wrong(message, "give one for each case of `vary`, in order"));
    }
    Ok(Experiment {
        labels,
        figure: figure.unwrap_or_default(),
        locked: optional(&common.lock, |item| Selection::read(item, &outline, scope.model))?
            .unwrap_or_default(),
        following: inputs.map(|inputs| Arc::new(Following { inputs, read: listed.read })),
        settings: settings.clone(),
        references: scope.references.borrow().iter().map(|one| one.0.clone()).collect(),
        loan: None,
        estimates: Changes::default(),
        using,
        name: name.clone(),
        span: entry.key_span.clone(),
        title: common.title,
        run: listed.name,
        about: common.about,
        own_set: set.clone(),
        set,
        vary,
        looseness: scope
            .tolerance(common.tolerance.as_deref())?
            .map_or(1.0, |tolerance| (tolerance / 1e-8).max(1.0)),
        outline,
        precision: kind.precision(),
        inherited_error: 0.0,
        depth: 0,
        work: 1.0,
        kind,
    })
}

impl StudyFile {
    /// Reads an experiment again with what it takes from others. If that fails, so will the experiment.
    pub(crate) fn settle(&mut self, index: usize, loan: Result<Loan>) {
        match loan.and_then(|loan| self.with_loan(index, &Arc::new(loan))) {
            Ok(experiments) => self.plan.experiments = experiments,
            Err(error) => self.plan.experiments[index].loan = Some(Err(error)),
        }
    }

    fn with_loan(&self, index: usize, loan: &Arc<Loan>) -> Result<Vec<Experiment>> {
        let mut experiments = self.experiments.clone();
        let Some((root, folder)) = &self.source else { return Ok(experiments) };
        let scope = Scope::new(&self.model, root, folder)?.with_loan(Some(loan))?;
        // Those of the notation are no part of this experiment.
        scope.references.take();
        let entry = &root.entries_of("experiments")?[index];
        experiments[index] = Experiment {
            estimates: loan.estimates.clone(),
            loan: Some(Ok(loan.clone())),
            ..read(entry, &experiments[index].settings, &scope)?
        };
        link_all(&mut experiments)?;
        Ok(experiments)
    }
}
