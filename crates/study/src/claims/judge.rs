//! Gives a claim its verdict.

use epifolio_models::internal::Enclosure;
use epifolio_words::{Message, digits, message};

use super::{Agreement, Claim, Finding, Test, Verdict, condition, formula, numbers};
use crate::error::Error;
use crate::kinds::{Context, Experiment};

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
            digits: 0,
            derived: None,
            example: None,
            evidence: None,
            reason: self.differs.clone().or_else(|| self.unchecked.clone()),
        };
        let agreement = match (cells, &self.test) {
            (None, _) => Err(Error::unsolved(message!("experiment-could-not"), "")),
            (Some(cells), Test::Printed(printed, margin)) => {
                numbers::compare(self, cells, printed, *margin, &mut finding)
            }
            _ if self.unchecked.is_some() => Ok(Agreement::Open),
            (Some(cells), Test::Holds(query)) => condition::holds(cells, query, &mut finding),
            (Some(cells), Test::Formula(printed)) => {
                formula::compare(cells, &self.of[0], printed, &mut finding)
            }
            (_, Test::None) => Ok(Agreement::Open),
        };
        finding.verdict = match (agreement, &self.differs) {
            _ if self.unchecked.is_some() => {
                (finding.evidence, finding.agrees) = (None, Vec::new());
                Verdict::Unchecked
            }
            (Ok(Agreement::Open), _) => Verdict::Unchecked,
            (Ok(Agreement::Agrees), None) => Verdict::Reproduced,
            (Ok(Agreement::Disagrees), Some(_)) => Verdict::Differs,
            (Ok(Agreement::Disagrees), None) => Verdict::Failed,
            (Ok(Agreement::Agrees), Some(_)) => {
                finding.evidence = Some(message!("marked-differs-but"));
                Verdict::Failed
            }
            (Err(error), _) => {
                finding.evidence = Some(error.said().clone());
                Verdict::Failed
            }
        };
        finding
    }
}

/// Why a claim on a result with so many right digits stays open.
pub(super) fn too_few_digits(count: usize) -> Message {
    match count {
        0 => message!("cannot-settled-since"),
        1 => message!("cannot-settled-since-only"),
        _ => message!("cannot-settled-since-only-digits", count),
    }
}

/// A reason, and what was found.
pub(super) fn with_detail(why: Message, detail: Option<impl Into<Message>>) -> Message {
    match detail {
        Some(detail) => message!("within", context = why, what = detail.into()),
        None => why,
    }
}

/// `0.3312 ± 0.021`, unless nothing is known of it.
pub(super) fn with_error(found: Enclosure) -> Option<String> {
    let (value, error) = (digits(found.value, found.digits() + 2), digits(found.error(), 2));
    (found.error() < f64::MAX).then(|| format!("{value} ± {error}"))
}
