//! Claims: what a paper says about a result, and the verdict on it.

mod bounds;
mod condition;
mod formula;
mod judge;
mod numbers;
mod printed;
mod query;

use std::fmt;

use epifolio_models::Expr;
use epifolio_words::Message;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Code, Result};
use crate::input::{Formula, Formulas, Item, Raw, Words, items_in, optional};
use crate::kinds::Experiment;
use crate::scope::{Query, Scope};
use printed::Printed;

#[derive(Deserialize, JsonSchema)]
pub struct ClaimSettings {
    /// Its place in the paper, such as "Table 2".
    #[serde(default)]
    r#where: String,
    /// What the paper says, in a few words.
    says: Option<String>,
    /// An expression of the experiment's results and the parameters, or a list of them.
    of: Option<Formulas>,
    /// The number as printed, in quotes: its digits set the tolerance. A list has one for each value.
    printed: Option<Words>,
    /// A wider tolerance, such as 20 or "5 %", for a value read off a figure.
    within: Option<Formula>,
    /// A condition that has to be true, such as "max.I <= 60".
    holds: Option<Formula>,
    /// A formula that has to equal `of` at random values of the parameters.
    formula: Option<Formula>,
    /// Why the claim does not hold. It then fails only if it does hold.
    differs: Option<String>,
    /// The input that the paper lacks for a check.
    unchecked: Option<String>,
}

/// How a claim fared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The result agrees with the paper.
    Reproduced,
    /// It does not, and the study says why.
    Differs,
    /// The paper lacks an input that a check would need, or the result has too few right digits.
    Unchecked,
    /// Anything else.
    Failed,
}

impl Verdict {
    pub const ALL: [Verdict; 4] = [Self::Reproduced, Self::Differs, Self::Unchecked, Self::Failed];
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A claim with its verdict.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The experiment that the claim is about.
    pub experiment: String,
    /// Its place in the paper.
    pub place: String,
    /// How it fared.
    pub verdict: Verdict,
    /// The numbers, the condition or the formula, as the study file has them.
    pub printed: Vec<String>,
    /// The values that were compared with the printed numbers.
    pub computed: Vec<f64>,
    /// What was found, where the numbers do not say it all.
    pub evidence: Option<Message>,
    /// The study's own reason why it differs or is unchecked.
    pub reason: Option<String>,
    /// Our own formula, where the printed one differs from it.
    pub derived: Option<Expr>,
    /// Our value in the example that shows a formula to differ.
    pub example: Option<f64>,
    /// For each computed value, whether it agrees.
    pub agrees: Vec<bool>,
    /// How many digits of the computed values it takes to compare them with the printed ones.
    pub digits: usize,
}

impl Finding {
    /// Whether it failed or could not be settled, and so is not as its study expects.
    pub fn needs_attention(&self) -> bool {
        self.verdict == Verdict::Failed
            || self.verdict == Verdict::Unchecked && self.evidence.is_some()
    }
}

/// What a test came to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Agreement {
    Agrees,
    /// The result's error leaves it open.
    Open,
    Disagrees,
}

pub struct Claim {
    pub place: String,
    pub says: Option<String>,
    pub of: Vec<Query>,
    pub test: Test,
    differs: Option<String>,
    unchecked: Option<String>,
}

pub enum Test {
    Printed(Vec<Printed>, Option<Margin>),
    Holds(Query),
    Formula(Query),
    /// Only an unchecked claim can do without a test.
    None,
}

/// A wider tolerance, for a value read off a figure.
#[derive(Clone, Copy)]
pub enum Margin {
    Absolute(f64),
    Relative(f64),
}

fn read_printed(item: &Item) -> Result<Vec<Printed>> {
    match &item.raw {
        Raw::List(_) => {
            Ok(item.some_items()?.iter().map(read_printed).collect::<Result<Vec<_>>>()?.concat())
        }
        Raw::Text(text, _) => Ok(vec![
            Printed::read(text).ok_or_else(|| item.expected("a printed number", "\"1.58\""))?,
        ]),
        _ => Err(item.wrong(
            "a printed number goes in quotes",
            "its digits set the tolerance, and `1.60` would lose one",
        )),
    }
}

fn read_margin(item: &Item, scope: &Scope<'_>) -> Result<Margin> {
    match item.text().ok().and_then(Printed::read) {
        Some(share) if share.is_percent && share.value > 0.0 => {
            Ok(Margin::Relative(share.value / 100.0))
        }
        _ => scope.positive(item).map(Margin::Absolute),
    }
}

impl Claim {
    pub(crate) fn read(item: &Item, experiment: &Experiment, scope: &Scope<'_>) -> Result<Self> {
        let ClaimSettings {
            r#where,
            says,
            of,
            printed,
            within,
            holds,
            formula,
            differs,
            unchecked,
        } = item.read()?;
        for group in [
            &["printed", "holds", "formula"][..],
            &["differs", "unchecked"],
            &["within", "holds", "formula"],
        ] {
            if let [first, second, ..] =
                group.iter().filter(|key| item.get(key).is_some()).collect::<Vec<_>>()[..]
            {
                let message = format!("a claim cannot have both `{first}` and `{second}`");
                return Err(item.require(second, "")?.error(
                    Code::Structure,
                    message,
                    "keep one, or make two claims",
                ));
            }
        }
        let subjects = items_in(&of).iter().map(|of| scope.claim_query(of, experiment, None));
        let subjects = subjects.collect::<Result<Vec<_>>>()?;
        let test = match [printed.as_deref(), holds.as_deref(), formula.as_deref()] {
            [Some(printed), ..] => Test::Printed(
                read_printed(printed)?,
                optional(&within, |item| read_margin(item, scope))?,
            ),
            [_, Some(holds), _] => {
                let condition =
                    Some(scope.claim_query(holds, experiment, None)?).filter(Query::is_condition);
                Test::Holds(
                    condition
                        .ok_or_else(|| holds.expected("a condition on a result", "max.I <= 60"))?,
                )
            }
            [.., Some(formula)] => {
                Test::Formula(scope.claim_query(formula, experiment, Some(&subjects))?)
            }
            _ if unchecked.is_some() => Test::None,
            _ => {
                return Err(item.error(
                    Code::MissingKey,
                    "this claim tests nothing",
                    "give it `printed`, `holds` or `formula`",
                ));
            }
        };
        if unchecked.is_none() && !matches!(test, Test::Holds(_)) {
            let example =
                format!("\"{}\"", experiment.outline.first().map_or("R0", String::as_str));
            item.require("of", &example)?.some_items()?;
        }
        if let (Test::Formula(_), [_, second, ..]) = (&test, items_in(&of)) {
            return Err(
                second.wrong("a formula is compared with one result", "make a claim for each")
            );
        }
        Ok(Self { place: r#where, says, of: subjects, test, differs, unchecked })
    }
}
