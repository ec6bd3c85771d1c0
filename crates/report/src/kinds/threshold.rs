//! The value of a parameter at which a result reaches a level.

use epifolio_study::kinds::threshold::{Crossed, Threshold};
use epifolio_study::study::StudyFile;

use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Layer, Panel, Presentation, Text, say};

impl Present for Threshold {
    type Found = Crossed;

    fn heading(&self) -> Text {
        say!("threshold")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["threshold"]
    }

    fn panels(&self, found: &Crossed, file: &StudyFile, _: bool) -> Vec<Panel> {
        let dots = found.crossings.iter().map(|crossing| (crossing.at, self.equals)).collect();
        let panel = Panel::new(file.input_label(self.range.input), Text::query(&self.of))
            .of_truths(self.of.is_condition());
        Vec::from_iter(
            (!found.curve.is_empty())
                .then(|| panel.with(Layer::Line(found.curve.clone())).with(Layer::Dots(dots))),
        )
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let (name, result, level) =
            (Text::input(shown.model(), self.range.input), Text::query(&self.of), self.equals);
        let rises = shown.found(shown.first()).is_some_and(|found| found.crossings[0].rises);
        let side = if rises { say!("above") } else { say!("below") };
        let (caption, note) = match self.of.is_condition() {
            true => (
                say!("value-changes", name = &name, result = &result),
                say!("holds-just-threshold", result = &result, side),
            ),
            false => (
                say!("value-equals", name = &name, result = &result, level),
                say!("greater-just-threshold", result = &result, level, side),
            ),
        };
        let (label, marked) = (
            say!("threshold-of", name = &name),
            say!("against-threshold-marked", result = &result, name = &name),
        );
        Presentation {
            notes: vec![note],
            figure: shown
                .against_varied(caption.clone(), label.clone(), "value")
                .or_else(|| shown.overlay(marked)),
            tables: vec![shown.summary("summary", caption, vec![(label, "value".into())])],
            ..Presentation::default()
        }
    }
}
