//! The effective reproduction number along a simulation.

use epifolio_study::kinds::rt::{Answer, Question};
use epifolio_study::run::Cell;
use epifolio_study::study::StudyFile;

use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Layer, Panel, Presentation, Text, say};

impl Present for Question {
    type Found = Answer;

    fn heading(&self) -> Text {
        say!("effective-number")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["rt"]
    }

    fn panels(&self, found: &Answer, file: &StudyFile, _: bool) -> Vec<Panel> {
        let crossing = found.time_below_one.filter(|time| *time > found.curve[0].0);
        vec![
            Panel::new(file.time_label(), Text::name("R_t"))
                .with(Layer::Level(1.0))
                .with(Layer::Line(found.curve.clone()))
                .with(Layer::Dots(Vec::from_iter(crossing.map(|time| (time, 1.0))))),
        ]
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let (rt, time) = (Text::name("R_t"), Text::name("t"));
        let below = vec![(say!("time-below-one"), "time_below_one".into())];
        let mut tables = vec![shown.summary("summary", say!("first-below-one", rt = &rt), below)];
        let rows = |cell: &Cell| {
            let values = cell.get("at");
            self.times
                .iter()
                .zip(values.items())
                .map(|(&time, value)| vec![time.into(), value.clone().into()])
                .collect()
        };
        tables.extend((!self.times.is_empty()).then(|| {
            shown.table("at", say!("values-chosen-times"), 1, vec![time, rt.clone()], rows)
        }));
        let mut notes = vec![say!("effective-means", rt = &rt, r0 = Text::name("R0"))];
        notes.extend(
            shown
                .all_found()
                .all(|found| found.time_below_one.is_none())
                .then(|| say!("never-below-one")),
        );
        Presentation {
            notes,
            tables,
            figure: shown.overlay(say!("effective-figure", rt)),
            equations: Vec::new(),
        }
    }
}
