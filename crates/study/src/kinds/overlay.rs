//! `run = "overlay"`: the figures of several experiments in one, each with its own settings.

use std::sync::Arc;

use epifolio_models::Model;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{AnyKind, Context, Found, Solved};
use crate::error::Result;
use crate::input::{At, Words};
use crate::scope::{Point, Scope};
use crate::solve::Kind;
use crate::value::Value;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The experiments to draw together, as in `of = ["before", "after"]`.
    of: Words,
}

/// One of the experiments, at one point of its grid.
pub struct Member {
    pub experiment: usize,
    pub point: Point,
    /// Its place in that grid.
    pub position: usize,
    pub kind: Arc<AnyKind>,
    pub solved: Arc<Solved>,
}

pub struct Overlay(Vec<usize>);

pub(super) fn read(settings: At<Settings>, scope: &Scope<'_>) -> Result<Overlay> {
    let own = &settings.value;
    let names = own.of.some_items()?;
    Ok(Overlay(names.iter().map(|item| scope.experiment(item)).collect::<Result<_>>()?))
}

impl Kind<AnyKind> for Overlay {
    fn outline(&self, _: &Model) -> Vec<String> {
        Vec::new()
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let mut members = Vec::new();
        for &index in &self.0 {
            let other = &context.plan().experiments[index];

            for (position, (point, there)) in context.others(index, None)?.into_iter().enumerate() {
                let solved =
                    there.solve().map_err(|error| error.within(format!("`{}`", other.name)))?;
                members.push(Member {
                    experiment: index,
                    point,
                    position,
                    kind: there.kind()?,
                    solved,
                });
            }
        }
        Ok(Solved::new(Value::Record(Vec::new()), Found::Overlay(members)))
    }
}
