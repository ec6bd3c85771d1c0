//! `run = "invariant"` and `run = "lyapunov"`: a paper's theorems, tried at many states.

use epifolio_analysis::internal::Inspector;
use epifolio_models::Model;

use super::{Kind, Listed, Shown, Solved, by_name, owned};
use crate::error::Result;
use crate::input::Item;
use crate::run::{Cell, Context};
use crate::show::{Entry, Equation, Presentation, Text, text};
use crate::study::{Query, Scope};
use crate::value::Value;

pub(super) const INVARIANT: Listed = Listed {
    name: "invariant",
    heading: "Invariant region",
    keys: &["region", "samples", "seed"],
    read: |settings, scope| read(settings, scope, None),
};

pub(super) const LYAPUNOV: Listed = Listed {
    name: "lyapunov",
    heading: "Lyapunov function",
    keys: &["function", "region", "samples", "seed"],
    read: |settings, scope| {
        read(
            settings,
            scope,
            Some(scope.query_with_state(settings.require("function", "\"I/gamma\"")?)?),
        )
    },
};

struct Trial {
    inspector: Inspector,
    region: Vec<Query>,
    function: Option<Query>,
    samples: usize,
    seed: u64,
}

fn read(settings: &Item, scope: &Scope<'_>, function: Option<Query>) -> Result<Box<dyn Kind>> {
    let condition = |item: &Item| {
        Some(scope.query_with_state(item)?)
            .filter(Query::is_condition)
            .ok_or_else(|| item.expected("a condition", "S + I + R <= Lambda/mu"))
    };
    Ok(Box::new(Trial {
        inspector: Inspector::new(scope.model),
        region: settings.items_of("region").iter().map(condition).collect::<Result<_>>()?,
        samples: settings.optional("samples", |item| item.count(100, 10_000_000))?.unwrap_or(2000),
        seed: scope.seed(settings)?,
        function,
    }))
}

impl Kind for Trial {
    fn outline(&self, _: &Model) -> Vec<String> {
        if self.function.is_some() {
            owned(&["holds", "never_negative", "never_rises"])
        } else {
            owned(&["holds", "start_inside"])
        }
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let region = self
            .region
            .iter()
            .map(|condition| context.resolve(condition))
            .collect::<Result<Vec<_>>>()?;
        let function =
            self.function.as_ref().map(|function| context.resolve(function)).transpose()?;
        let found = self
            .inspector
            .inspect(&context.values, &region, function.as_ref(), self.samples, self.seed)
            .map_err(|failure| context.blame(failure))?;
        let (never_negative, never_rises) =
            (found.negative_at.is_none(), found.rising_at.is_none());
        let truths = match function {
            Some(_) => vec![never_negative && never_rises, never_negative, never_rises],
            None => vec![never_rises, found.start_is_inside],
        };
        let counterexample = found.rising_at.or(found.negative_at).map(Value::list);
        let extras = Value::record([
            ("checked", Value::from(found.checked as f64)),
            ("fails_at", counterexample.into()),
        ]);
        Ok(Solved {
            extras,
            ..Solved::new(by_name(&self.outline(context.model()), truths), "evidence")
        })
    }

    fn present(&self, shown: &Shown<'_>) -> Presentation {
        let conditions = self.region.iter().map(|condition| Text::from(&condition.shown));
        let region = if self.region.is_empty() {
            text!["the non-negative states"]
        } else {
            text!["the non-negative states with ", Text::join(conditions, " and ")]
        };
        let (caption, headers) = match self.function {
            Some(_) => (
                text!["The function, tried on ", region, "."],
                vec!["Holds", "Never negative", "Never rises"],
            ),
            None => (
                text!["Whether the flow points inward on the boundary of ", region, "."],
                vec!["Holds", "Start inside"],
            ),
        };
        let counterexample = |cell: &Cell| {
            let state = cell.extra("fails_at");
            let count = |(name, value): (&_, &Value)| {
                text![
                    Text::name(name),
                    " = ",
                    crate::show::digits(value.number().unwrap_or(f64::NAN), 4)
                ]
            };
            let names = shown.model().compartment_names();
            if state.items().is_empty() {
                Entry::Blank
            } else {
                Text::join(names.iter().map(|name| &**name).zip(state.items()).map(count), ", ")
                    .into()
            }
        };
        let row = |cell: &Cell| {
            vec![
                [
                    cell.entries(self.outline(shown.model())),
                    vec![cell.extra("checked").into(), counterexample(cell)],
                ]
                .concat(),
            ]
        };
        let headers =
            headers.into_iter().chain(["States tried", "Fails at"]).map(Text::from).collect();
        Presentation {
            notes: vec![text!["This is numerical evidence, not proof."]],
            equations: self
                .function
                .iter()
                .map(|function| {
                    Equation::new(
                        "function",
                        ["V", "L", "W"]
                            .into_iter()
                            .find(|name| shown.model().meaning(name).is_err())
                            .unwrap_or("function"),
                        function.shown.clone(),
                    )
                })
                .collect(),
            tables: vec![shown.table("summary", caption, 0, headers, row)],
            figure: None,
        }
    }
}
