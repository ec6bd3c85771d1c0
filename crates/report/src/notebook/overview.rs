//! A study at a glance: its equations, the values in force, and its experiments.

use std::fmt;

use epifolio_models::Expr;
use epifolio_models::internal::Section;

use crate::error::Error;
use crate::show::{Entry, Equation, Presentation, Table, Text, printable, text};
use crate::study::Study;

const MAX_LISTED: usize = 9;

impl Study {
    /// The value in force of a parameter, or a compartment's initial value.
    ///
    /// ```
    /// let study = epifolio_report::Study::parse(r#"
    ///     model.flows = ["I -> : gamma*I"]
    ///     compartments.I = 100
    ///     parameters = { days = 5, gamma = "1/days" }
    /// "#)?;
    /// assert_eq!(study.set("days", 4.0)?.get("gamma")?, 0.25);
    /// # Ok::<(), epifolio_report::Error>(())
    /// ```
    pub fn get(&self, name: &str) -> Result<f64, Error> {
        let model = &self.file.model;
        Ok(model.values_from(self.overrides.as_slice())?.inputs()[model.require_input(name)?])
    }

    pub(super) fn overview(&self) -> Presentation {
        let model = &self.file.model;
        let equation = |is_rate: bool| {
            move |(left, right): (Expr, Expr)| Equation {
                name: left.to_string(),
                left,
                is_rate,
                right,
            }
        };
        let written = |section: Section| {
            model.lines(section).filter_map(|line| Some((line.left.clone(), line.right.clone()?)))
        };
        let rates = model.written_equations().into_iter().chain(written(Section::Totals));
        let mut equations: Vec<Equation> = rates.map(equation(true)).collect();
        equations.extend(written(Section::Definitions).map(equation(false)));

        let mut notes = Vec::from_iter(self.file.about.as_deref().map(Text::verbatim));
        let indices = model.groups().indices().iter();
        notes.extend(indices.map(|index| text![Text::message(&index.describe()), "."]));
        if let changes @ [_, ..] = self.overrides.as_slice() {
            notes.push(text!["With ", Text::point(model, changes), "."]);
        }
        if !self.experiments().is_empty() {
            notes.push(format!("Experiments: {}.", self.experiments().join(", ")).into());
        }
        Presentation { notes, equations, tables: self.input_tables(), ..Presentation::default() }
    }

    fn input_tables(&self) -> Vec<Table> {
        let model = &self.file.model;
        let Ok(values) = model.values_from(self.overrides.as_slice()) else { return Vec::new() };
        let inputs: Vec<(&str, f64)> = (0..model.input_count())
            .map(|input| (model.input_name(input), values.inputs()[input]))
            .collect();
        let (parameters, compartments) = inputs.split_at(model.parameters().len());
        let tables = [
            self.input_table("Initial values.", "Compartment", compartments),
            self.input_table("Parameters.", "Parameter", parameters),
        ];
        tables.into_iter().filter(|table| !table.rows.is_empty()).collect()
    }

    /// A row for each name or family. Names are not typeset, since they are what a cell has to type.
    fn input_table(&self, caption: &str, heading: &str, inputs: &[(&str, f64)]) -> Table {
        let groups = self.file.model.groups();
        let key =
            |name: &str| groups.element(name).map_or(name.into(), |(of, _)| groups.heading(of));
        let row = |members: &[(&str, f64)]| {
            let notes = self.file.annotations.of(members[0].0);
            let unit = notes.unit.map(|unit| format!("({unit})"));
            let meaning = Text::join(notes.about.into_iter().chain(unit).map(Text::verbatim), " ");
            let values: Vec<f64> = members.iter().map(|member| member.1).collect();
            vec![Text::verbatim(key(members[0].0)).into(), in_brief(&values), meaning.into()]
        };
        let mut rows: Vec<Vec<Entry>> =
            inputs.chunk_by(|a, b| key(a.0) == key(b.0)).map(row).collect();
        let mut headers = [heading, "Value", "Meaning"].map(Text::from).to_vec();
        if rows.iter().all(|row| row[2] == Text::default().into()) {
            headers.pop();
            rows.iter_mut().for_each(|row| row.truncate(2));
        }
        Table { name: "inputs", caption: caption.into(), headers, keys: 1, rows }
    }
}

/// A family's values: the one that all have, a short list, or their range.
fn in_brief(values: &[f64]) -> Entry {
    let [low, high] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
    match values.len() {
        _ if low == high => low.into(),
        ..=MAX_LISTED => Text::join(values.iter().copied().map(Text::from), ", ").into(),
        count => text![format!("{count} values from "), low, " to ", high].into(),
    }
}

/// The equations and the values in force, since a notebook shows a `Result` by its `Debug` form.
impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", printable(self.title()), self.overview())
    }
}
