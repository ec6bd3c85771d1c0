//! The figures of several experiments in one.

use epifolio_study::kinds::overlay::{Member, Overlay};
use epifolio_study::study::StudyFile;

use super::panels_of;
use super::shown::{Present, Shown};
use crate::document::{Panel, Presentation, Text, say};

impl Present for Overlay {
    type Found = Vec<Member>;

    fn heading(&self) -> Text {
        say!("comparison")
    }

    fn panels(&self, found: &Vec<Member>, file: &StudyFile, _: bool) -> Vec<Panel> {
        let mut panels = Vec::new();
        for member in found {
            let other = &file.experiments[member.experiment];
            let title = Text::verbatim(other.title.as_deref().unwrap_or(&other.name));
            let is_whole = found.iter().filter(|one| one.experiment == member.experiment).count()
                == other.labels.len();
            let case = other.labels.get(member.position).filter(|_| is_whole).map(Text::verbatim);
            let label = Text::join(
                [title, case.unwrap_or_else(|| Text::point(&file.model, &member.point))],
                ", ",
            );
            Panel::merge(
                &mut panels,
                &panels_of(&member.kind, &member.solved, file, other.vary.count() == 1),
                &label,
            );
        }
        panels
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        Presentation {
            figure: shown.overlay(say!("experiments-side-side")),
            ..Presentation::default()
        }
    }
}
