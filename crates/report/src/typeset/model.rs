//! The model as the template reads it: equations, tables of names, flows and the diagram.

use epifolio_models::{Expr, Flow, Model};
use serde_json::{Value as Json, json};

use super::data::{MAX_ROWS, Writer};
use super::diagram;
use crate::error::Result;
use crate::show::{Entry, Equation, Table, Text, text};
use crate::value::Value;

impl Writer<'_> {
    /// A table of names, without the columns that the study leaves empty.
    fn glossary(
        &self,
        name: &'static str,
        caption: &str,
        heading: &str,
        rows: Vec<(&str, Entry)>,
    ) -> Table {
        let words =
            |words: Option<String>| words.map_or(Entry::Blank, |words| Text::from(words).into());
        let row = |(name, value): (&str, Entry)| {
            let notes = self.file.annotations.of(name);
            vec![Text::name(name).into(), words(notes.about), value, words(notes.unit)]
        };
        let mut table = Table {
            name,
            caption: caption.into(),
            keys: 1,
            headers: ["Symbol", "Meaning", heading, "Unit"].map(Text::from).to_vec(),
            rows: rows.into_iter().map(row).collect(),
        };
        for column in [3, 1] {
            if table.rows.iter().all(|row| row[column] == Entry::Blank) {
                table.headers.remove(column);
                table.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        table
    }

    pub(super) fn model(&mut self) -> Result<Json> {
        let model = &self.file.model;
        let values = model.values()?;
        let rate = |name: &str, right: &Expr| Equation {
            is_rate: true,
            ..Equation::new(name, name, right.clone())
        };
        let states = model.compartments().iter().map(|one| rate(one.name(), one.equation()));
        let totals = model.totals().iter().map(|one| rate(one.name(), one.expr()));
        let derived = model
            .parameters()
            .iter()
            .filter(|one| !one.value().symbols().is_empty())
            .map(|one| (one.name(), one.value()));
        let defined = model.definitions().iter().map(|one| (one.name(), one.expr())).chain(derived);
        let definitions = defined.map(|(name, expr)| Equation::new(name, name, expr.clone()));

        let numbered = |(k, flow): (usize, &Flow)| {
            vec![
                ((k + 1) as f64).into(),
                side(model, flow.from()),
                side(model, flow.to()),
                Text::from(flow.rate()).into(),
            ]
        };
        let caption = if model.is_typed_as_equations() {
            "The flows, as recovered from the equations."
        } else {
            "The flows."
        };
        let headers = ["No.", "From", "To", "Rate"].map(Text::from).to_vec();
        let tables = [
            self.glossary(
                "compartments",
                "Compartments.",
                "Start",
                model
                    .compartments()
                    .iter()
                    .zip(values.start())
                    .map(|(one, &x)| (one.name(), x.into()))
                    .collect(),
            ),
            self.glossary(
                "parameters",
                "Parameters.",
                "Value",
                model
                    .parameters()
                    .iter()
                    .zip(values.parameters())
                    .map(|(one, &x)| (one.name(), x.into()))
                    .collect(),
            ),
            Table {
                name: "flows",
                caption: caption.into(),
                keys: 1,
                headers,
                rows: model.flows().iter().enumerate().map(numbered).collect(),
            },
        ];
        let inputs =
            (0..model.input_count()).map(|input| (model.input_name(input), values.inputs()[input]));
        Ok(json!({
            "equations": states.chain(totals).take(MAX_ROWS).map(|equation| self.equation(&equation)).collect::<Vec<_>>(),
            "omitted": (model.compartments().len() + model.totals().len()).saturating_sub(MAX_ROWS),
            "definitions": definitions.take(MAX_ROWS).map(|equation| self.equation(&equation)).collect::<Vec<_>>(),
            "typed_as_equations": model.is_typed_as_equations(),
            "values": Value::record(inputs).to_json(),
            "diagram": diagram::lay_out(model, self.notation),
            "tables": tables.iter().map(|table| self.table("model", table)).collect::<Result<Vec<_>>>()?,
        }))
    }
}

fn side(model: &Model, members: &[(usize, f64)]) -> Entry {
    let member = |&(index, count): &(usize, f64)| {
        Expr::symbol(model.compartments()[index].name()).scaled(count)
    };
    if members.is_empty() {
        Entry::Blank
    } else {
        text![&Expr::sum(members.iter().map(member))].into()
    }
}
