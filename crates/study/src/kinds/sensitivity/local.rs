//! Local indices: how a result changes with a small change of each parameter.

use epifolio_analysis::local;
use epifolio_models::Model;
use epifolio_words::{Message, message};
use rayon::prelude::*;

use super::Settings;
use super::rows::Rows;
use crate::error::{Error, Result};
use crate::input::{At, optional};
use crate::kinds::sample::{Sample, asked_by};
use crate::kinds::{AnyKind, Context, Found, Solved, by_name, paths};
use crate::scope::{Query, Scope};
use crate::solve::{Accuracy, Kind, Precision, Slope};
use crate::value::Value;

/// An error in an index below this is allowed, however small the index.
const SLIGHT: f64 = 1e-7;

pub struct Local {
    pub of: Query,
    pub inputs: Vec<usize>,
    pub names: Vec<String>,
}

pub(super) fn read(of: Query, settings: &At<Settings>, scope: &Scope<'_>) -> Result<Local> {
    let listed = optional(&settings.value.parameters, |list| {
        scope.spread_list(list.some_items()?)?.iter().map(|item| scope.named_input(item)).collect()
    })?;
    let mut inputs: Vec<usize> =
        listed.unwrap_or_else(|| (0..scope.model.parameters().len()).collect());
    let mut seen = std::collections::HashSet::new();
    inputs.retain(|input| seen.insert(*input));
    if inputs.is_empty() {
        return Err(settings
            .wrong("the model has no parameters to vary", "name its rates under [parameters]"));
    }
    let names = inputs.iter().map(|&input| scope.model.input_name(input).into()).collect();
    Ok(Local { of, inputs, names })
}

impl Local {
    /// Checks the values, and the exact slopes by the input that has the largest.
    fn sample<'a>(
        &self,
        context: &Context<'a>,
        rows: &Rows<'_>,
        slopes: &[Vec<Result<Slope>>],
    ) -> Sample<'a> {
        let exact = |slope: &Result<Slope>| {
            slope.as_ref().ok().filter(|slope| slope.is_exact).map(|slope| slope.value)
        };
        let sizes = slopes.iter().zip(&self.inputs).flat_map(|(slopes, &input)| {
            slopes.iter().filter_map(exact).map(move |slope| (slope.abs(), input))
        });
        let largest = sizes.max_by(|a, b| a.0.total_cmp(&b.0));
        let read = |there: &Context<'_>| {
            let values = rows.numbers(there).unwrap_or_else(|_| vec![f64::NAN; rows.count()]);
            let slopes = largest.into_iter().flat_map(|(_, input)| rows.slopes(there, input));
            values
                .into_iter()
                .chain(slopes.map(|slope| exact(&slope).unwrap_or(f64::NAN)))
                .collect()
        };
        let slack = |all: &[Vec<f64>], _, k: usize| SLIGHT * all[0][k % rows.count()].abs();
        Sample::of(context, &asked_by(&self.of), &[Vec::new()], read, &slack)
    }
}

impl Kind<AnyKind> for Local {
    fn outline(&self, _: &Model) -> Vec<String> {
        [vec!["value".into()], paths(&["index"], &self.names)].concat()
    }

    fn questions(&self) -> usize {
        1 + self.inputs.len()
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let (rows, mut values) = match context.number(&self.of) {
            Ok(value) => (Rows::single(&self.of), vec![value]),
            Err(error) => {
                let rows = Rows::listed(context, &self.of, error)?;
                let values = rows.numbers(context)?;
                (rows, values)
            }
        };
        if values.iter().all(|value| *value == 0.0) {
            let message = message!("zero-has-no-index", result = self.of.shown);
            return Err(Error::unsolved(
                message,
                "ask at other values, or draw it with `run = \"curves\"`",
            ));
        }
        let slopes_in = |context: &Context<'_>| -> Vec<_> {
            self.inputs.par_iter().map(|&input| rows.slopes(context, input)).collect()
        };
        let mut slopes = slopes_in(context);
        let sample = self.sample(context, &rows, &slopes);
        if let Some(tighter) = &sample.tighter {
            (values, slopes) = (rows.numbers(tighter)?, slopes_in(tighter));
        }
        for (row, value) in values.iter_mut().enumerate() {
            *value =
                sample.vouched(*value, |rival| rival.number(rows.query(row)).unwrap_or(f64::NAN));
        }
        let index = |k: usize, row: usize| {
            let size = |slope: Option<&Slope>| slope.map_or(f64::NAN, |slope| slope.value);
            let again = |rival: &Context<'_>| {
                size(rival.slope(rows.query(row), self.inputs[k]).ok().as_ref())
            };
            local::index(sample.vouched(size(slopes[k][row].as_ref().ok()), again), values[row])
        };
        let (count, inputs) = (rows.count(), 0..self.inputs.len());
        let indices: Vec<f64> =
            inputs.clone().flat_map(|k| (0..count).map(move |row| index(k, row))).collect();
        let by_input = inputs.map(|k| rows.shaped(|row| indices[k * count + row]));
        let results = Value::record([
            ("value", rows.shaped(|row| values[row])),
            ("index", by_name(&self.names, by_input)),
        ]);
        let mut solved = Solved::new(results, Found::Local(indices));
        solved.warnings.extend(sample.warning);
        let is_head_count = context.head_counts();
        for (name, _) in
            self.names.iter().zip(&self.inputs).filter(|(_, input)| is_head_count[**input])
        {
            solved.warnings.push(message!("index-leaves-initial", name));
        }
        let mut inexact = Vec::new();
        for (name, slopes) in self.names.iter().zip(slopes) {
            if let Some(error) = slopes.iter().find_map(|slope| slope.as_ref().err()) {
                solved.warnings.push(message!(
                    "index-cannot-determined",
                    name,
                    said = error.said()
                ));
            } else if slopes.iter().flatten().any(|slope| !slope.is_exact) {
                inexact.push(format!("`{name}`").into());
            }
        }
        if !inexact.is_empty() {
            solved.warnings.push(message!("no-exact-derivative", list = Message::List(inexact)));
        }
        Ok(solved)
    }

    fn accuracy(&self, path: &str) -> Accuracy {
        if path.starts_with("index") { Accuracy::or_within(SLIGHT) } else { Accuracy::SIX_DIGITS }
    }

    fn precision(&self) -> Precision {
        Precision::Rounding
    }
}
