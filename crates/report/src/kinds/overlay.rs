//! `run = "overlay"`: the figures of several experiments in one, each with its own settings.

use epifolio_models::Model;

use super::{Kind, Listed, Shown, Solved};
use crate::error::Result;
use crate::input::Item;
use crate::run::Context;
use crate::show::{Panel, Presentation, Text, text};
use crate::study::Scope;
use crate::value::Value;

pub(super) const LISTED: Listed =
    Listed { name: "overlay", heading: "Comparison", keys: &["of"], read };

struct Overlay(Vec<usize>);

fn read(settings: &Item, scope: &Scope<'_>) -> Result<Box<dyn Kind>> {
    let names = settings.require("of", "[\"before\", \"after\"]")?.some_items()?;
    Ok(Box::new(Overlay(names.iter().map(|item| scope.experiment(item)).collect::<Result<_>>()?)))
}

impl Kind for Overlay {
    fn outline(&self, _: &Model) -> Vec<String> {
        Vec::new()
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let mut panels = Vec::new();
        for &index in &self.0 {
            let other = &context.file().experiments[index];
            let title = Text::verbatim(other.title.as_deref().unwrap_or(&other.name));
            for (point, there) in context.others(index, None)? {
                let label = Text::join([title.clone(), Text::point(context.model(), &point)], ", ");
                let solved =
                    there.solve().map_err(|error| error.within(&format!("`{}`", other.name)))?;
                Panel::merge(&mut panels, &solved.panels, &label);
            }
        }
        Ok(Solved { results: Value::Record(Vec::new()), panels, ..Solved::default() })
    }

    fn present(&self, shown: &Shown<'_>) -> Presentation {
        Presentation {
            figure: shown.overlay(text!["The experiments side by side."]),
            ..Presentation::default()
        }
    }
}
