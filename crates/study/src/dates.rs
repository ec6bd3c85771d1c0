//! With an `origin`, a time may be written as a date. Dates become numbers before anything else
//! reads the study, so that no kind of experiment has to know of them.

use epifolio_data::{Calendar, Moment, Order, Unit};
use epifolio_models::internal::leading_date;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Code, Result};
use crate::input::{Item, Raw, is_date};

/// The tables whose entries are values or formulas.
const OF_THE_MODEL: [&str; 6] =
    ["history", "parameters", "definitions", "totals", "equations", "notation"];
/// The settings of an experiment, a claim, an event or a series that hold times, values or formulas, and never prose.
const OF_EXPERIMENTS: &[&str] = &[
    "when",
    "at",
    "period",
    "options",
    "minimize_peak",
    "derive",
    "priors",
    "window",
    "start",
    "until",
    "times",
    "at_time",
    "set",
    "vary",
    "ranges",
    "range",
    "estimate",
    "between",
    "equals",
    "simulate",
    "of",
    "observe",
    "controls",
    "formulas",
    "minimize",
    "maximize",
    "terminal",
    "subject_to",
    "holds",
    "formula",
];

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename = "order", rename_all = "lowercase")]
enum Fields {
    Dmy,
    Mdy,
    Ymd,
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct DateOrder {
    /// How to read a date such as 03/04/2020.
    date_order: Option<Fields>,
}

impl DateOrder {
    pub(crate) fn order(&self) -> Option<Order> {
        self.date_order
            .map(|fields| [Order::DayFirst, Order::MonthFirst, Order::YearFirst][fields as usize])
    }
}

/// The study's calendar, if it has an `origin`.
pub(crate) fn calendar(root: &Item) -> Result<Option<Calendar>> {
    let Some(origin) = root.get("origin") else { return Ok(None) };
    let unit = root.optional("time_unit", |item| {
        let hint = "use seconds, minutes, hours, days, weeks, months or years, or remove `origin`";
        Unit::named(item.text()?)
            .ok_or_else(|| item.wrong("dates cannot be counted in this unit", hint))
    })?;
    Ok(Some(Calendar { origin: moment(origin, None)?, unit: unit.unwrap_or(Unit::DAY) }))
}

pub(crate) fn moment(item: &Item, order: Option<Order>) -> Result<Moment> {
    let text = item.text().map_err(|_| item.expected("a date", "2020-03-01"))?;
    Moment::parse(text, order).map_err(|fault| item.wrong(fault.message, fault.hint))
}

/// The study with its dates as times.
pub(crate) fn resolved(root: &Item, calendar: &Calendar) -> Result<Item> {
    let mut root = root.clone();
    for (key, table) in entries(&mut root) {
        for (name, item) in entries(table) {
            match key {
                "model" if name == "flows" => resolve(item, calendar, None)?,
                "experiments" | "events" | "series" => in_settings(item, calendar)?,
                _ if !OF_THE_MODEL.contains(&key) => {}
                _ if item.is_table() => entries(item)
                    .filter(|entry| entry.0 == "value")
                    .try_for_each(|entry| resolve(entry.1, calendar, None))?,
                _ => resolve(item, calendar, None)?,
            }
        }
    }
    Ok(root)
}

fn entries(item: &mut Item) -> impl Iterator<Item = (&str, &mut Item)> {
    let entries = if let Raw::Table(entries) = &mut item.raw { &mut entries[..] } else { &mut [] };
    entries.iter_mut().map(|entry| (entry.key.as_str(), &mut entry.item))
}

fn in_settings(settings: &mut Item, calendar: &Calendar) -> Result<()> {
    if let Raw::List(claims) = &mut settings.raw {
        return claims.iter_mut().try_for_each(|claim| in_settings(claim, calendar));
    }
    let order = settings
        .is_table()
        .then(|| settings.read_part::<DateOrder>())
        .transpose()?
        .and_then(|one| one.order());
    entries(settings).try_for_each(|(key, item)| match key {
        "claims" | "figure" | "panels" | "x" | "y" => in_settings(item, calendar),
        "origin" if calendar.time_of(moment(item, order)?) != 0.0 => Err(item.error(
            Code::Duplicate,
            format!("the study's `origin` is already {}", calendar.origin),
            "remove this one, and let `start` say when the model starts",
        )),
        _ if OF_EXPERIMENTS.contains(&key) => resolve(item, calendar, order),
        _ => Ok(()),
    })
}

/// Replaces the dates in an item, however deep they are.
pub(crate) fn resolve(item: &mut Item, calendar: &Calendar, order: Option<Order>) -> Result<()> {
    match &mut item.raw {
        Raw::List(items) => items.iter_mut().try_for_each(|item| resolve(item, calendar, order))?,
        Raw::Table(_) => entries(item).try_for_each(|entry| resolve(entry.1, calendar, order))?,
        Raw::Text(text, _) if is_date(text) => {
            item.raw = Raw::Number(calendar.time_of(moment(item, order)?));
        }
        Raw::Text(text, _) => {
            let within = in_formula(text, calendar).map_err(|fault| (fault.message, fault.hint));
            match within {
                // The text no longer stands in the file letter for letter.
                Ok(formula) if formula != *text => item.raw = Raw::Text(formula, None),
                Ok(_) => {}
                Err((message, hint)) => return Err(item.wrong(message, hint)),
            }
        }
        Raw::Number(_) | Raw::Truth(_) => {}
    }
    Ok(())
}

fn in_formula(
    mut text: &str,
    calendar: &Calendar,
) -> std::result::Result<String, epifolio_data::Fault> {
    let mut formula = String::new();
    while let Some(next) = text.chars().next() {
        let is_in_word = formula.ends_with(|c: char| c.is_alphanumeric() || "_.".contains(c));
        let date = leading_date(text).filter(|_| !is_in_word);
        match date {
            Some(date) => formula += &format!("({})", calendar.time_of(Moment::parse(date, None)?)),
            None => formula.push(next),
        }
        text = &text[date.map_or(next.len_utf8(), str::len)..];
    }
    Ok(formula)
}
