//! The notes, tables and figure of each kind of experiment.

mod bifurcation;
mod control;
mod cost_effectiveness;
mod curves;
mod equilibria;
mod estimates;
mod evidence;
mod families;
mod filter;
mod fit;
mod forecast;
mod labels;
mod observed;
mod overlay;
mod panel;
mod posterior;
mod r0;
mod ranges;
mod region;
mod rt;
mod search;
mod sensitivity;
mod shown;
mod simulate;
mod stages;
mod stochastic;
mod strategies;
mod threshold;
mod uncertainty;

use epifolio_study::kinds::{AnyKind, Found, Solved};
use epifolio_study::run::Cell;
use epifolio_study::study::StudyFile;

use crate::document::{Panel, Presentation, Text};
use shown::{Present, Shown};

pub(crate) use labels::Labels;

macro_rules! dispatch {
    ($($variant:ident $types:tt $runs:tt)*) => {
        /// What is drawn of one solution.
        fn panels_of(kind: &AnyKind, solved: &Solved, file: &StudyFile, is_alone: bool) -> Vec<Panel> {
            match (kind, &solved.found) {
                $((AnyKind::$variant(kind), Some(Found::$variant(found))) => kind.panels(found, file, is_alone),)*
                _ => Vec::new(),
            }
        }

        /// An experiment's heading, what it shows over its grid, and its methods.
        pub(crate) fn present(file: &StudyFile, cells: &[Cell], labels: &[String]) -> (Text, Presentation, Vec<&'static str>) {
            let panels = &|cell: &Cell| match &cell.solved {
                Ok(solved) => panels_of(&cell.kind, solved, file, cells.len() == 1),
                Err(_) => Vec::new(),
            };
            match &*cells.iter().find(|cell| cell.solved.is_ok()).unwrap_or(&cells[0]).kind {
                $(AnyKind::$variant(kind) => present_as(&**kind, &Shown {
                    own: |found| if let Found::$variant(own) = found { Some(own) } else { None },
                    file,
                    cells,
                    // A value that is set from outside takes cases away.
                    labels: if labels.len() == cells.len() { labels } else { &[] },

                    panels,
                }),)*
            }
        }
    };
}
epifolio_study::with_kinds!(dispatch);

fn present_as<K: Present>(
    kind: &K,
    shown: &Shown<'_, K>,
) -> (Text, Presentation, Vec<&'static str>) {
    if shown.first().solved.is_err() {
        return (kind.heading(), Presentation::default(), Vec::new());
    }
    let body = match shown.file.calendar.filter(|_| kind.has_dates()) {
        Some(calendar) => kind.present(shown).dated(calendar, &shown.file.time_label()),
        None => kind.present(shown),
    };
    (kind.heading(), body, kind.methods(shown))
}
