//! A study at a glance: its equations, the values in force, and its experiments.

use std::fmt;

use epifolio_models::Expr;

use crate::error::Error;
use crate::show::{Entry, Equation, Presentation, Table, Text, printable, text};
use crate::study::Study;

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
        let equation = |name: &str, right: &Expr, is_rate: bool| Equation {
            is_rate,
            ..Equation::new(name, name, right.clone())
        };
        let mut equations: Vec<Equation> = model
            .compartments()
            .iter()
            .map(|one| equation(one.name(), one.equation(), true))
            .collect();
        equations.extend(model.totals().iter().map(|one| equation(one.name(), one.expr(), true)));
        equations
            .extend(model.definitions().iter().map(|one| equation(one.name(), one.expr(), false)));

        let mut notes = Vec::from_iter(self.file.about.as_deref().map(Text::from));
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
        let values = model.values_from(self.overrides.as_slice()).ok();
        let row = |input: usize| {
            let name = model.input_name(input);
            let notes = self.file.annotations.of(name);
            let unit = notes.unit.map(|unit| format!("({unit})"));
            let meaning = Text::join(notes.about.into_iter().chain(unit).map(Text::from), " ");
            let value =
                values.as_ref().map_or(Entry::Blank, |values| values.inputs()[input].into());
            // The name is what a cell has to type, so it is not typeset.
            vec![Text::from(name).into(), value, meaning.into()]
        };
        let count = model.parameters().len();
        let groups = [
            ("Initial values.", "Compartment", count..model.input_count()),
            ("Parameters.", "Parameter", 0..count),
        ];
        let tables = groups.into_iter().map(|(caption, heading, inputs)| {
            let mut rows: Vec<Vec<Entry>> = inputs.map(row).collect();
            let mut headers = [heading, "Value", "Meaning"].map(Text::from).to_vec();
            if rows.iter().all(|row| row[2] == Text::default().into()) {
                headers.pop();
                rows.iter_mut().for_each(|row| row.truncate(2));
            }
            Table { name: "inputs", caption: caption.into(), headers, keys: 1, rows }
        });
        tables.filter(|table| !table.rows.is_empty()).collect()
    }
}

/// The equations and the values in force, since a notebook shows a `Result` by its `Debug` form.
impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n\n{}", printable(self.title()), self.overview())
    }
}
