//! Reads the model's sections of a study file.

use std::collections::HashMap;
use std::ops::Range;

use epifolio_models::internal::{Notation, Origin, Problem, Section};
use epifolio_models::{Model, ModelError};

use crate::error::{Error, Result};
use crate::input::Item;

const TABLES: [(&str, Section); 5] = [
    ("compartments", Section::Compartments),
    ("parameters", Section::Parameters),
    ("definitions", Section::Definitions),
    ("totals", Section::Totals),
    ("equations", Section::Equations),
];

/// What the file says about the model beyond its mathematics.
#[derive(Default)]
pub(crate) struct Annotations {
    /// Where each entry's name and text were written.
    places: HashMap<Origin, (Range<usize>, Item)>,
    descriptions: HashMap<String, Description>,
}

#[derive(Clone, Default)]
pub(crate) struct Description {
    pub(crate) about: Option<String>,
    pub(crate) unit: Option<String>,
    symbol: Option<String>,
}

impl Annotations {
    pub(crate) fn of(&self, name: &str) -> Description {
        self.descriptions.get(name).cloned().unwrap_or_default()
    }

    pub(super) fn span(&self, origin: Origin) -> Option<Range<usize>> {
        Some(self.places.get(&origin)?.1.span.clone())
    }

    pub(super) fn notation(&self) -> Notation {
        let mut notation = Notation::default();
        for (name, description) in &self.descriptions {
            description.symbol.iter().for_each(|symbol| notation.choose(name, symbol));
        }
        notation
    }

    fn locate(&self, error: ModelError) -> Error {
        let is_about_name = error.span.is_none()
            && matches!(error.problem, Problem::Syntax | Problem::UnknownName | Problem::Duplicate);
        match error.origin.and_then(|origin| self.places.get(&origin)) {
            Some((name, _)) if is_about_name => Error::from(error).at(name.clone()),
            Some((_, text)) => text.locate(error),
            None => error.into(),
        }
    }
}

pub(super) fn read(root: &Item) -> Result<(Model, Annotations)> {
    let mut builder = Model::builder();
    let mut notes = Annotations::default();
    for (key, section) in TABLES {
        for (index, entry) in root.entries_of(key)?.iter().enumerate() {
            let mut value = &entry.item;
            if value.is_table() && section != Section::Equations {
                value.allow_keys(&["value", "about", "unit", "symbol"])?;
                let [about, unit, symbol] =
                    ["about", "unit", "symbol"].map(|key| value.optional_text(key));
                notes.descriptions.insert(
                    entry.key.clone(),
                    Description { about: about?, unit: unit?, symbol: symbol? },
                );
                value = value.require("value", "0.5")?;
            }
            builder = builder.entry(section, &entry.key, &value.formula()?);
            notes.places.insert(Origin { section, index }, (entry.key_span.clone(), value.clone()));
        }
    }
    if let Some(model) = root.get("model") {
        model.allow_keys(&["flows", "infected"])?;
        for (key, section) in [("flows", Section::Flows), ("infected", Section::Infected)] {
            for (index, item) in model.items_of(key).iter().enumerate() {
                builder = if section == Section::Flows {
                    builder.flow(item.text()?)
                } else {
                    builder.infected(item.text()?)
                };
                notes.places.insert(Origin { section, index }, (item.span.clone(), item.clone()));
            }
        }
    }
    match builder.build() {
        Ok(model) => Ok((model, notes)),
        Err(error) => Err(notes.locate(error)),
    }
}
