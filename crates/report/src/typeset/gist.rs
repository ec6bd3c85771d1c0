//! What an experiment found, in one sentence, where a plain one can say it.

use epifolio_study::kinds::AnyKind;
use epifolio_study::run::Outcome;
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;
use epifolio_words::digits;

use crate::document::{Text, say};

pub(super) fn of(file: &StudyFile, outcome: &Outcome) -> Option<Text> {
    let [cell] = &outcome.cells[..] else { return None };
    let rounded = |value: f64| digits(value, 4).parse::<f64>().ok();
    let number = |path: &str| rounded(cell.get(path).number()?);
    match &*cell.kind {
        AnyKind::R0(_) => {
            let (r0, value) = (Text::name("R0"), number("R0").filter(|value| *value != 1.0)?);
            Some(if value > 1.0 {
                say!("gist-invades", r0, value)
            } else {
                say!("gist-fades", r0, value)
            })
        }
        AnyKind::Simulate(kind) => {
            let (model, shown) = (&file.model, kind.show.iter().map(|&k| kind.names[k].as_str()));
            let is_infected = |name: &&str| {
                model.compartment(name).is_some_and(|k| model.infected().contains(&k))
            };
            let peak = |name: &&str| cell.get(&format!("max.{name}")).number().unwrap_or(0.0);
            let own = shown.filter(is_infected).max_by(|a, b| peak(a).total_cmp(&peak(b)))?;
            let [peak, time, last] =
                ["max", "time_of_max", "final"].map(|group| number(&format!("{group}.{own}")));
            let (name, peak, time, last) = (Text::name(own), peak?, time?, last?);
            Some(if time > kind.start && peak > last {
                say!("gist-peak", name, peak, time, last)
            } else {
                say!("gist-end", name, last)
            })
        }
        AnyKind::Threshold(kind) => Some(say!(
            "gist-threshold",
            name = Text::input(&file.model, kind.range.input),
            value = number("value")?
        )),
        AnyKind::Local(kind) => {
            let index = |k: usize| match cell.get(&format!("index.{}", kind.names[k])) {
                Value::Number(index) => Some((k, rounded(index)?)),
                _ => None,
            };
            let mut all = (0..kind.names.len()).map(index).collect::<Option<Vec<_>>>()?;
            all.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let [(first, value), (_, second), ..] = all[..] else { return None };
            (value.abs() > second.abs()).then(|| {
                say!("gist-index", name = Text::input(&file.model, kind.inputs[first]), value)
            })
        }
        _ => None,
    }
}
