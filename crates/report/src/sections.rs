//! A run as the sections of a document.

use epifolio_study::run::{Outcome, Run};

use crate::document::{Section, Text, say};

pub(crate) fn section(run: &Run, outcome: &Outcome) -> Section {
    let (file, experiment) = (&*run.study.file, run.experiment(outcome));
    let (heading, mut body, methods) =
        crate::kinds::present(file, &outcome.cells, &experiment.labels);
    let mut warnings: Vec<Text> = outcome.warnings(file).iter().map(Text::from).collect();
    warnings
        .extend(body.figure.iter_mut().flat_map(|figure| figure.arrange(&experiment.figure, file)));
    if let Some(from) = experiment.using.filter(|_| !experiment.estimates.as_slice().is_empty()) {
        let from = Text::verbatim(&file.experiments[from].name);
        let values = Text::point(&file.model, experiment.estimates.as_slice());
        body.notes.insert(0, say!("using-estimates", from, values));
    }
    let mut set = experiment.set.under(run.study.overrides.as_slice()).as_slice().to_vec();
    set.retain(|(input, _)| outcome.cells[0].point.iter().all(|varied| varied.0 != *input));
    Section {
        name: experiment.name.clone(),
        title: experiment.title.clone(),
        about: experiment.about.clone(),
        set: Text::point(&file.model, &set),
        warnings,
        failure: outcome.error().cloned(),
        exports: body.tables.extract_if(.., |table| table.is_export).collect(),
        heading,
        body,
        methods,
    }
}
