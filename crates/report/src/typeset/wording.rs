//! A report's language, applied to texts and figures on their way out.

use std::cell::RefCell;
use std::collections::BTreeSet;

use epifolio_models::internal::{Notation, list_some};

use super::spanish;
use crate::error::Result;
use crate::run::Run;
use crate::show::{Figure, Lettering, Svg, Text};
use crate::study::Language;

pub(super) struct Wording {
    language: Language,
    untranslated: RefCell<BTreeSet<String>>,
}

fn is_spanish(run: &Run) -> bool {
    run.study.file.language == Language::Spanish
}

impl Wording {
    /// A report has one language, so that it has one decimal mark: English, unless all agree.
    pub(super) fn of(runs: &[Run]) -> Self {
        let language =
            if runs.iter().all(is_spanish) { Language::Spanish } else { Language::English };
        Self { language, untranslated: RefCell::default() }
    }

    pub(super) fn code(&self) -> &'static str {
        Language::CODES[self.language as usize]
    }

    pub(super) fn text(&self, text: &Text) -> Text {
        match self.language {
            Language::English => text.clone(),
            Language::Spanish => spanish::translate(text).unwrap_or_else(|| {
                self.untranslated.borrow_mut().insert(text.plain());
                text.clone()
            }),
        }
    }

    pub(super) fn draw(&self, figure: &Figure, notation: &Notation) -> Result<Svg> {
        let has_decimal_comma = self.language == Language::Spanish;
        figure.reworded(|text| self.text(text)).draw_with(Lettering { notation, has_decimal_comma })
    }

    /// Whatever was asked for in Spanish and is in English.
    pub(super) fn warnings(self, runs: &[Run]) -> Vec<String> {
        let english = runs.iter().filter(|run| !is_spanish(run));
        let english: Vec<String> = english.map(|run| run.study.file.name()).collect();
        let mixed = (1..runs.len()).contains(&english.len()).then(|| {
            format!(
                "the report is in English, since `language = \"es\"` is missing from {}",
                list_some(&english)
            )
        });
        let untranslated = self.untranslated.into_inner().into_iter();
        untranslated
            .map(|phrase| format!("there is no Spanish for \"{phrase}\""))
            .chain(mixed)
            .collect()
    }
}
