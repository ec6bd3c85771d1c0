//! `run = "search"`: the best of all combinations of listed values.

use epifolio_analysis::search::Best;
use epifolio_models::Model;
use epifolio_words::message;

use schemars::JsonSchema;
use serde::Deserialize;

use super::sample::{Sample, beside_largest, some_of};
use super::{AnyKind, Context, Found, Solved, by_name, owned, paths};
use crate::error::Result;
use crate::input::{At, Formula, Formulas, Values, items_in};
use crate::scope::{Query, Scope, Sweep};
use crate::solve::{Kind, Precision};
use crate::value::Value;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// An expression of results, as in `minimize = "abs(course.max.I - 300)"`.
    minimize: Formula,
    /// The values to try, as in `choices = { beta = [0.2, 0.3] }`.
    choices: Values,
    /// Results to tabulate at the declared and the best values.
    show: Option<Formulas>,
}

pub struct Search {
    objective: Query,
    pub combinations: Vec<Vec<(usize, f64)>>,
    pub names: Vec<String>,
    pub show: Vec<Query>,
}

pub(super) fn read(settings: At<Settings>, scope: &Scope<'_>) -> Result<Search> {
    let own = &settings.value;
    let objective = scope.query(&own.minimize)?;
    let choices = &own.choices;
    let combinations = Sweep::read(choices, scope)?.points(&Default::default());
    if combinations[0].is_empty() {
        return Err(choices.expected("at least one list of values", "{ beta = [0.2, 0.3] }"));
    }
    let names =
        combinations[0].iter().map(|choice| scope.model.input_name(choice.0).into()).collect();
    let show = items_in(&own.show).iter().map(|item| scope.query(item)).collect::<Result<_>>()?;
    Ok(Search { objective, combinations, names, show })
}

impl Kind<AnyKind> for Search {
    fn outline(&self, _: &Model) -> Vec<String> {
        [
            owned(&["minimum", "declared", "tried", "shown.best", "shown.declared"]),
            paths(&["best"], &self.names),
        ]
        .concat()
    }

    fn questions(&self) -> usize {
        self.combinations.len()
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let points =
            some_of(self.combinations.iter().collect()).into_iter().cloned().collect::<Vec<_>>();
        let sample = Sample::of_query(context, &self.objective, &points, &beside_largest);
        let context = sample.context(context);
        let score =
            |choice: &Vec<(usize, f64)>| context.with_defaults(choice)?.number(&self.objective);
        let Best { position, score: minimum, failures, .. } =
            Best::among(&self.combinations, score)?;
        let choice = &self.combinations[position];
        let shown = |context: &Context<'_>| {
            Value::list(self.show.iter().map(|query| context.number(query).ok()))
        };
        let results = Value::record([
            ("minimum", minimum.into()),
            ("declared", context.number(&self.objective).ok().into()),
            ("tried", (self.combinations.len() as f64).into()),
            ("best", by_name(&self.names, choice.iter().map(|choice| choice.1))),
            (
                "shown",
                Value::record([
                    ("declared", shown(context)),
                    ("best", shown(&context.with_defaults(choice)?)),
                ]),
            ),
        ]);
        let declared = choice.iter().map(|choice| context.values.inputs()[choice.0]).collect();

        let mut warnings =
            Vec::from_iter((failures > 0).then(|| message!("combinations-could-not", failures)));
        warnings.extend(sample.warning.clone());
        Ok(Solved { warnings, ..Solved::new(results, Found::Search(declared)) })
    }

    fn precision(&self) -> Precision {
        Precision::Rounding
    }
}
