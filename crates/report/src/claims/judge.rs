//! Gives a claim its verdict.

use std::collections::HashMap;

use super::printed::Printed;
use super::{Claim, Finding, Margin, Test, Verdict, formula};
use crate::error::{Error, Result};
use crate::run::Context;
use crate::show::{Text, digits};
use crate::study::{Experiment, Query};

/// How many values of a failed condition are shown.
const MOST_SHOWN: usize = 4;

impl Claim {
    /// `cells` are the points of the experiment's grid, if all were solved.
    pub(crate) fn judge(&self, experiment: &Experiment, cells: Option<&[Context<'_>]>) -> Finding {
        let mut finding = Finding {
            experiment: experiment.name.clone(),
            place: self.place.clone(),
            verdict: Verdict::Failed,
            printed: match &self.test {
                Test::Printed(all, _) => all.iter().map(|printed| printed.text.clone()).collect(),
                Test::Holds(query) | Test::Formula(query) => vec![query.shown.to_string()],
                Test::None => Vec::new(),
            },
            computed: Vec::new(),
            agrees: Vec::new(),
            evidence: None,
            reason: self.differs.clone().or_else(|| self.unchecked.clone()),
        };
        let passes = match (cells, &self.test) {
            (None, _) => Err(Error::unsolved("the experiment could not be solved", "")),
            (Some(cells), Test::Printed(printed, margin)) => {
                self.compare(cells, printed, *margin, &mut finding)
            }
            (Some(cells), Test::Holds(condition)) => holds(cells, condition, &mut finding),
            (Some(cells), Test::Formula(printed)) if self.unchecked.is_none() => {
                formula::compare(cells, &self.of[0], printed, &mut finding)
            }
            _ => Ok(false),
        };
        finding.verdict = match (passes, &self.differs) {
            _ if self.unchecked.is_some() => {
                (finding.evidence, finding.agrees) = (None, Vec::new());
                Verdict::Unchecked
            }
            (Ok(true), None) => Verdict::Reproduced,
            (Ok(false), Some(_)) => Verdict::Differs,
            (Ok(false), None) => Verdict::Failed,
            (Ok(true), Some(_)) => {
                finding.evidence = Some("it is marked `differs`, but it agrees".into());
                Verdict::Failed
            }
            (Err(error), _) => {
                finding.evidence = Some(error.message().into());
                Verdict::Failed
            }
        };
        finding
    }

    fn compare(
        &self,
        cells: &[Context<'_>],
        printed: &[Printed],
        margin: Option<Margin>,
        finding: &mut Finding,
    ) -> Result<bool> {
        let mut computed = Vec::new();
        for (cell, query) in
            cells.iter().flat_map(|cell| self.of.iter().map(move |query| (cell, query)))
        {
            let is_in_percent = query.expr.split_coefficient().0.abs() == 100.0;
            computed.extend(
                cell.numbers(query, &HashMap::new())?
                    .into_iter()
                    .map(|value| (value, is_in_percent)),
            );
        }
        if printed.len() != 1 && printed.len() != computed.len() {
            let message = format!(
                "{} values are printed, but {} were computed",
                printed.len(),
                computed.len()
            );
            return Err(Error::unsolved(message, ""));
        }
        for ((value, is_in_percent), printed) in computed.into_iter().zip(printed.iter().cycle()) {
            let value = if printed.is_percent && !is_in_percent { 100.0 * value } else { value };
            let is_near = margin.is_some_and(|margin| {
                (value - printed.value).abs()
                    <= match margin {
                        Margin::Absolute(margin) => margin,
                        Margin::Relative(share) => share * printed.value.abs(),
                    }
            });
            let agrees = is_near || printed.reads_as(value);
            if !agrees && finding.evidence.is_none() && self.differs.is_none() {
                finding.evidence = printed.likely_slip(value).map(String::from);
            }
            finding.computed.push(value);
            finding.agrees.push(agrees);
        }
        Ok(finding.agrees.iter().all(|agrees| *agrees))
    }
}

fn holds(cells: &[Context<'_>], condition: &Query, finding: &mut Finding) -> Result<bool> {
    let none = HashMap::new();
    let mut broken = None;
    for cell in cells {
        let truths = cell.numbers(condition, &none)?;
        if truths.iter().any(|truth| truth.is_nan()) {
            return Err(Error::unsolved("the condition has no value", ""));
        }
        broken = broken.or(truths.iter().position(|truth| *truth == 0.0).map(|row| (cell, row)));
    }
    // The results that it rests on, where it first fails.
    let (cell, row) = broken.unwrap_or((&cells[0], 0));
    let is_single = cells.len() == 1 && cell.numbers(condition, &none)?.len() == 1;
    let own = format!("{}.", cell.experiment().name);
    let shown = condition.references.iter().take(MOST_SHOWN).filter_map(|to| {
        let query =
            Query { expr: epifolio_models::Expr::symbol(to.symbol.clone()), ..condition.clone() };
        let values = cell.numbers(&query, &none).ok().filter(|_| !query.is_condition())?;
        Some(format!(
            "`{}` is {}",
            to.symbol.strip_prefix(&own).unwrap_or(&to.symbol),
            digits(values[row % values.len()], 6)
        ))
    });
    let mut shown: Vec<String> = shown.collect();
    if !shown.is_empty() && condition.references.len() > MOST_SHOWN {
        shown.push("…".into());
    }
    let point = cell.experiment().vary.points(&Default::default()).swap_remove(0);
    if !point.is_empty() {
        let point: Vec<(usize, f64)> =
            point.iter().map(|&(input, _)| (input, cell.values.inputs()[input])).collect();
        shown.insert(0, format!("at {}", Text::point(cell.model(), &point).plain()));
    }
    finding.evidence =
        Some(shown.join(", ")).filter(|text| !text.is_empty() && (is_single || broken.is_some()));
    Ok(broken.is_none())
}
