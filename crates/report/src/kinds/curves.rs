//! A result against each of several parameters, one at a time.

pub(super) mod contours;

use epifolio_solvers::roots::evenly;
use epifolio_study::kinds::curves::{Curves, Sketch};
use epifolio_study::run::Cell;
use epifolio_study::scope::Range;
use epifolio_study::study::StudyFile;

use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Layer, Panel, Presentation, Text, say, text};
use contours::{contour, round_levels};

fn over_two(
    kind: &Curves,
    file: &StudyFile,
    grid: &[Vec<f64>],
    own: &[(f64, f64)],
    levels: &[f64],
) -> Panel {
    let (x, y) = (kind.ranges[0], kind.ranges[1]);
    let (low, high) = ((x.low, y.low), (x.high, y.high));
    let mut panel = Panel::new(file.input_label(x.input), file.input_label(y.input));
    for &level in levels {
        panel = panel.labelled(
            text![Text::query(&kind.of), " = ", level],
            Layer::Line(contour(grid, level, low, high)),
        );
    }
    panel.with(Layer::Dots(own.to_vec())).with(Layer::Frame(low, high))
}

/// The levels that were asked for, or round ones for all these sketches.
fn levels_of<'s>(kind: &Curves, sketches: impl Iterator<Item = &'s Sketch>) -> Vec<f64> {
    let grids =
        sketches.filter_map(
            |sketch| if let Sketch::Over { grid, .. } = sketch { Some(grid) } else { None },
        );
    if let Some(levels) = kind.levels.clone().filter(|levels| !levels.is_empty()) {
        return levels;
    }
    let values: Vec<f64> = grids.flatten().flatten().copied().collect();
    let mut levels = round_levels(values.iter().copied());
    let is_r0 = kind.of.expr.as_symbol().is_some_and(|name| name.ends_with(".R0"));
    let crosses_one =
        values.iter().any(|value| *value < 1.0) && values.iter().any(|value| *value > 1.0);
    if is_r0 && crosses_one && !levels.contains(&1.0) {
        levels.insert(levels.partition_point(|level| *level < 1.0), 1.0);
    }
    levels
}

fn present_contours(kind: &Curves, shown: &Shown<'_, Curves>) -> Presentation {
    let (result, levels) = (Text::query(&kind.of), levels_of(kind, shown.all_found().flatten()));
    let [xs, ys] = [0, 1].map(|k| evenly(kind.ranges[k].low, kind.ranges[k].high, kind.points));
    let rows = |cell: &Cell| {
        let (grid, ys) = (cell.get("grid"), &ys);
        let rows = xs.iter().zip(grid.items());
        rows.flat_map(|(&x, row)| {
            ys.iter()
                .zip(row.items())
                .map(move |(&y, value)| vec![x.into(), y.into(), value.clone().into()])
        })
        .collect()
    };
    let headers = kind
        .ranges
        .iter()
        .map(|range| Text::input(shown.model(), range.input))
        .chain([result.clone()])
        .collect();
    let panels = |found: &Vec<Sketch>| match &found[..] {
        [Sketch::Over { grid, own }] => vec![over_two(kind, shown.file, grid, own, &levels)],
        _ => Vec::new(),
    };
    Presentation {
        tables: vec![shown.table(
            "summary",
            say!("contours-table", result = &result),
            2,
            headers,
            rows,
        )],
        figure: super::bifurcation::side_by_side(shown, say!("contours-figure", result), panels),
        ..Presentation::default()
    }
}

impl Present for Curves {
    type Found = Vec<Sketch>;

    fn heading(&self) -> Text {
        say!("curves")
    }

    fn panels(&self, found: &Vec<Sketch>, file: &StudyFile, _: bool) -> Vec<Panel> {
        let panel = |(range, sketch): (&Range, &Sketch)| {
            let label = if self.ranges.len() <= 2 {
                file.input_label(range.input)
            } else {
                file.input_symbol(range.input)
            };
            match sketch {
                Sketch::Along { curve, own } => Panel::new(label, Text::query(&self.of))
                    .of_truths(self.of.is_condition())
                    .with(Layer::Line(curve.clone()))
                    .with(Layer::Dots(own.clone())),
                Sketch::Over { grid, own } => {
                    over_two(self, file, grid, own, &levels_of(self, found.iter()))
                }
            }
        };
        self.ranges.iter().zip(found).map(panel).collect()
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        if self.levels.is_some() {
            return present_contours(self, shown);
        }
        let of = Text::query(&self.of);
        let rows = |cell: &Cell| {
            let of_range = |(range, name): (&Range, &String)| {
                let (label, values) = (
                    Text::input(shown.model(), range.input),
                    cell.get(&format!("at.{name}")).items().to_vec(),
                );
                let places = evenly(range.low, range.high, self.points);
                places
                    .into_iter()
                    .zip(values)
                    .map(move |(x, y)| vec![label.clone().into(), x.into(), y.into()])
            };
            self.ranges.iter().zip(&self.names).flat_map(of_range).collect()
        };
        let headers = vec![say!("parameter"), say!("value"), of.clone()];
        let caption = say!("one-parameter-changes", result = &of);
        Presentation {
            tables: vec![shown.table(
                "summary",
                say!("curves-table", result = of),
                2,
                headers,
                rows,
            )],
            figure: shown.overlay(caption),
            ..Presentation::default()
        }
    }
}
