//! The numbers behind a figure: for a file, and for a reader who points at it.

use epifolio_models::internal::Notation;
use epifolio_words::Language;

use super::label::{Label, Lettering};
use super::{Figure, Layer, Point};
use crate::document::{Entry, Table, Text, say};

/// About how many points of a line are saved.
const MOST_SAVED: usize = 300;

/// The points of one layer that a reader can point at.
pub(crate) struct Probes {
    /// The layer's label, and the names of the x and the y axis.
    pub(crate) names: [String; 3],
    /// Each one's place in the drawing, with its x and y as text.
    pub(crate) points: Vec<(Point, [String; 2])>,
}

/// About `most` of the points, evenly chosen, with the last, the highest and the lowest among them.
pub(super) fn thinned(points: &[Point], most: usize) -> impl Iterator<Item = Point> {
    let known =
        || (0..points.len()).filter(|&k| points[k].0.is_finite() && points[k].1.is_finite());
    let by_height = |a: &usize, b: &usize| points[*a].1.total_cmp(&points[*b].1);
    let kept = [known().min_by(by_height), known().max_by(by_height), known().next_back()];
    let stride = points.len().div_ceil(most).max(1);
    known().filter(move |k| k % stride == 0 || kept.contains(&Some(*k))).map(|k| points[k])
}

impl Figure {
    /// A row for each point that is drawn.
    pub(crate) fn table(&self) -> Table {
        let mut rows = Vec::new();
        for panel in &self.panels {
            for (label, layer) in &panel.layers {
                let numbers = |(x, y): Point| [Entry::from(x), y.into()];
                let (shape, points): (_, Vec<[Entry; 2]>) = match layer {
                    Layer::Line(line) => ("line", thinned(line, MOST_SAVED).map(numbers).collect()),
                    Layer::Dots(dots) => ("dots", thinned(dots, usize::MAX).map(numbers).collect()),
                    Layer::Area(all) if all.len() == 1 => {
                        ("outline", thinned(&all[0], 2 * MOST_SAVED).map(numbers).collect())
                    }
                    Layer::Bars(bars) => (
                        "bars",
                        bars.iter().map(|bar| [bar.1.into(), bar.0.clone().into()]).collect(),
                    ),
                    _ => continue,
                };
                let names = [panel.x.plain(), panel.y.plain(), label.plain(), shape.into()]
                    .map(|name| Entry::from(Text::verbatim(name)));
                rows.extend(points.into_iter().map(|point| [&names[..], &point].concat()));
            }
        }
        let headers = ["x_axis", "y_axis", "label", "shape", "x", "y"].map(Text::verbatim);
        Table::new("figure", Text::default(), 4, headers.into(), rows)
    }

    /// What its panels show, for a reader who cannot see them.
    pub(crate) fn description(&self, notation: &Notation, language: Language) -> String {
        let of = |panel: &super::Panel| match panel.y.0.is_empty() || !panel.bar_groups().is_empty()
        {
            true => say!("bars-of", x = &panel.x),
            false => say!("y-against-x", y = &panel.y, x = &panel.x),
        };
        let plain = |text: Text| Label::of(&text, Lettering { notation, language }).plain();
        self.panels.iter().map(of).map(plain).collect::<Vec<_>>().join("; ")
    }
}
