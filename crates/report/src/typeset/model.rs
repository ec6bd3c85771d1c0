//! The model as the template reads it: equations, tables of names, flows and the diagram.

mod groups;

use crate::timeline;
use epifolio_models::internal::{Line, Section, WrittenFlow};
use epifolio_models::{Expr, Values};
use epifolio_study::error::Result;
use epifolio_study::value::Value;
use serde_json::{Value as Json, json};

use super::data::{MAX_ROWS, Writer};
use super::diagram;
use crate::document::{Entry, Equation, Table, Text, say, text};

/// A chapter cannot ask for the elements of a larger family by name.
const MAX_NAMED_ELEMENTS: usize = 10_000;

impl Writer<'_> {
    /// A table of names, without the columns that the study leaves empty.
    fn glossary(
        &self,
        name: &'static str,
        caption: Text,
        heading: Text,
        rows: Vec<(String, Entry)>,
    ) -> Table {
        let words = |words: Option<String>| {
            words.map_or(Entry::Blank, |words| Text::verbatim(words).into())
        };
        let row = |(name, value): (String, Entry)| {
            let notes = self.file.annotations.of(&name);
            vec![Text::name(&name).into(), words(notes.about), value, words(notes.unit)]
        };
        let mut headers = vec![say!("symbol"), say!("meaning"), heading, say!("unit")];
        let mut rows: Vec<Vec<Entry>> = rows.into_iter().map(row).collect();
        for column in [3, 1] {
            if rows.iter().all(|row| row[column] == Entry::Blank) {
                headers.remove(column);
                rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        Table::new(name, caption, 1, headers, rows)
    }

    /// The value of each parameter or compartment, and one row for each family of them.
    fn values_of(&self, section: Section, values: &Values) -> Vec<(String, Entry)> {
        let model = &self.file.model;
        let row = |line: &Line| {
            let name = line.left.as_symbol()?;
            match line.part.as_ref().map(|part| model.groups().family_of(part)) {
                None => Some((name.to_string(), model.value_of(values, name).into())),
                Some(family) => (model.groups().heading(family) == **name)
                    .then(|| (name.to_string(), groups::summary(model, family, values))),
            }
        };
        model.lines(section).filter_map(row).collect()
    }

    /// The definitions, the parameters that are computed from others, and the totals of families
    /// that a rate uses.
    fn definitions(&self, rates: &[(Expr, Expr)]) -> Vec<Equation> {
        let model = &self.file.model;
        let pair = |line: &Line| Some((line.left.clone(), line.right.clone()?));
        let derived = model.lines(Section::Parameters).filter_map(pair);
        let derived = derived.filter(|(_, value)| !value.symbols().is_empty());
        let mut all: Vec<_> =
            model.lines(Section::Definitions).filter_map(pair).chain(derived).collect();
        let is_used = |(total, _): &(Expr, Expr)| {
            let name = total.as_symbol();
            rates.iter().chain(&all).any(|(_, right)| name.is_some_and(|name| right.mentions(name)))
        };
        let totals: Vec<_> = model.written_totals().into_iter().filter(is_used).collect();
        all.extend(totals);
        all.into_iter().map(|pair| equation(pair, false)).collect()
    }

    /// It comes with the declared values.
    pub(super) fn model(&mut self) -> Result<(Json, Value)> {
        let model = &self.file.model;
        let (values, flows) = (model.values()?, model.written_flows());
        let mut rates = model.written_equations();
        let totals = model.lines(Section::Totals);
        rates.extend(totals.filter_map(|line| Some((line.left.clone(), line.right.clone()?))));
        let definitions = self.definitions(&rates);
        let rates: Vec<Equation> = rates.into_iter().map(|pair| equation(pair, true)).collect();
        let [starts, constants] = [Section::Compartments, Section::Parameters]
            .map(|section| self.values_of(section, &values));
        let tables = [
            self.glossary("compartments", say!("compartments"), say!("start"), starts),
            self.glossary("parameters", say!("parameters"), say!("value"), constants),
            flow_table(&flows, model.is_typed_as_equations()),
        ];
        let by_group = groups::tables(model, &values).into_iter().enumerate();
        let by_group =
            by_group.map(|(k, table)| self.table(&format!("model.groups{}", k + 1), &table, 6));
        let by_group = by_group.collect::<Result<Vec<_>>>()?;
        let inputs =
            (0..model.input_count()).map(|input| (model.input_name(input), values.inputs()[input]));
        let inputs = inputs.filter(|(name, _)| {
            let family = model.groups().element(name).map(|element| element.0);
            family.is_none_or(|family| family.elements.len() <= MAX_NAMED_ELEMENTS)
        });

        let events =
            timeline::events(self.file).map(|table| self.table("model", &table, 6)).transpose()?;
        let series = timeline::series(self.file)
            .map(|figure| self.figure("model.series", &figure))
            .transpose()?;
        let (values, diagram) =
            (Value::record(inputs), diagram::lay_out(model, &flows, self.notation));
        if !diagram.is_null() {
            self.picture("model.diagram", None);
        }
        let all = json!({
            "events": events,
            "series": series,
            "history": self.equations("model.history", &timeline::history(self.file)),
            "equations": self.equations("model.equations", &rates),
            "omitted": rates.len().saturating_sub(MAX_ROWS),
            "definitions": self.equations("model.definitions", &definitions),
            "typed_as_equations": model.is_typed_as_equations(),
            "values": values.to_json(),
            "indices": groups::indices(self.file, self.notation),
            "diagram": diagram,
            "tables": tables.iter().map(|table| self.table("model", table, 6)).collect::<Result<Vec<_>>>()?,
            "by_group": by_group,
        });
        Ok((all, values))
    }
}

fn equation((left, right): (Expr, Expr), is_rate: bool) -> Equation {
    Equation { is_rate, ..Equation::new(left.to_string(), &left.to_string(), right) }
}

fn flow_table(flows: &[WrittenFlow], is_recovered: bool) -> Table {
    let side = |members: &[(Expr, f64)]| match members {
        [] => Entry::Blank,
        _ => text![&Expr::sum(members.iter().map(|(symbol, count)| symbol.scaled(*count)))].into(),
    };
    let row = |(k, flow): (usize, &WrittenFlow)| {
        vec![
            ((k + 1) as f64).into(),
            side(&flow.from),
            side(&flow.to),
            Text::from(&flow.rate).into(),
        ]
    };
    let caption = if is_recovered { say!("flows-recovered-equations") } else { say!("flows") };
    Table::new(
        "flows",
        caption,
        1,
        vec![say!("flow-number"), say!("flow-from"), say!("flow-to"), say!("rate")],
        flows.iter().enumerate().map(row).collect(),
    )
}
