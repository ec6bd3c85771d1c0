//! The places of the paper that a study redoes, and what stands for each.

use epifolio_models::internal::did_you_mean;

use crate::error::{Code, Result};
use crate::input::Item;

/// What `by` can name besides an experiment.
const MODEL_PARTS: [&str; 7] = [
    "model",
    "model.diagram",
    "model.equations",
    "model.flows",
    "model.compartments",
    "model.parameters",
    "model.groups",
];

/// A table, figure or statement of the paper.
#[derive(Clone, Default)]
pub(crate) struct Source {
    pub(crate) place: String,
    pub(crate) what: Option<String>,
    /// The experiments and the parts of the model that redo it.
    pub(crate) by: Vec<String>,
    /// Why it, or some of it, has no counterpart.
    pub(crate) omitted: Option<String>,
}

impl Source {
    pub(crate) const KEYS: [&str; 4] = ["where", "what", "by", "omitted"];

    pub(super) fn read(item: &Item, experiments: &[super::Experiment]) -> Result<Self> {
        item.allow_keys(&Self::KEYS)?;
        let place = item.require("where", "\"Table 2\"")?.text()?;
        let names = || experiments.iter().map(|known| known.name.as_str()).chain(MODEL_PARTS);
        let counterpart = |item: &Item| {
            let name = item.text()?;
            if names().any(|known| known == name) {
                return Ok(name.to_string());
            }
            let message = format!("`{name}` is neither an experiment nor a part of the model");
            Err(item.error(Code::UnknownName, message, did_you_mean(name, names())))
        };
        let source = Self {
            place: place.into(),
            what: item.optional_text("what")?,
            by: item.items_of("by").iter().map(counterpart).collect::<Result<_>>()?,
            omitted: item.optional_text("omitted")?,
        };
        let mut claims = experiments.iter().flat_map(|experiment| &experiment.claims);
        let is_claimed = claims.any(|claim| claim.place == place);
        if source.by.is_empty() && source.omitted.is_none() && !is_claimed {
            return Err(item.error(
                Code::MissingKey,
                format!("nothing stands for `{place}`"),
                "name an experiment or the model in `by`, or give the reason in `omitted`",
            ));
        }
        Ok(source)
    }
}
