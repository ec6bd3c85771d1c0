//! The states of rest and their stability.

mod branches;
mod linear;
mod plane;

use epifolio_analysis::Equilibria;
use epifolio_models::Model;
use epifolio_study::kinds::equilibria::Steady;
use epifolio_study::run::Cell;
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;

use super::families::profiles;
use super::labels::Labels;
use super::shown::{Present, Shown};
use crate::document::{Entry, Figure, Panel, Presentation, Text, say, text};

/// The slowest eigenvalues decide stability, so a table shows only this many.
const EIGENVALUES_SHOWN: usize = 4;

fn rounded(value: f64) -> f64 {
    format!("{value:.4e}").parse().unwrap_or(value)
}

/// `−0.03 ± 0.01i, −0.88`.
fn spectrum(eigenvalues: &Value) -> Entry {
    let pairs = eigenvalues
        .items()
        .iter()
        .filter_map(|pair| Some((pair.get("0").number()?, pair.get("1").number()?)));
    let write = |(re, im): (f64, f64)| {
        if im == 0.0 {
            rounded(re).into()
        } else {
            text![rounded(re), "\u{a0}±\u{a0}", rounded(im), "i"]
        }
    };
    let all: Vec<Text> = pairs.filter(|pair| pair.1 >= 0.0).map(write).collect();
    let more = (all.len() > EIGENVALUES_SHOWN).then(|| "…".into());
    Text::join(all.into_iter().take(EIGENVALUES_SHOWN).chain(more), ", ").into()
}

fn infected(model: &Model, point: &Value) -> f64 {
    model
        .infected()
        .iter()
        .filter_map(|&i| point.get("state").get(model.compartments()[i].name()).number())
        .sum()
}

fn sort_of(model: &Model, point: &Value) -> Text {
    if model.infected().is_empty() {
        say!("rest")
    } else if infected(model, point) > 0.0 {
        say!("endemic")
    } else {
        say!("disease-free")
    }
}

/// Names the compartments that only accumulate, a family by its own name.
fn set_aside(shown: &Shown<'_, Steady>) -> Option<Text> {
    let (model, positions) = (shown.model(), &shown.found(shown.first())?.set_aside);
    let mut names: Vec<&str> =
        positions.iter().map(|&k| model.groups().stem(model.compartments()[k].name())).collect();
    names.dedup();
    let list = Text::join(names.iter().map(|name| Text::name(name)), ", ");
    (!names.is_empty()).then(|| say!("what-only-accumulates", list))
}

/// The number infected at every equilibrium against the one varied input.
fn branches(shown: &Shown<'_, Steady>) -> Option<Figure> {
    let [(input, _)] = shown.cells[0].point[..] else { return None };
    let mut cells: Vec<&Cell> = shown.cells.iter().collect();
    cells.sort_by(|a, b| a.point[0].1.total_cmp(&b.point[0].1));
    let mut panel = Panel::new(shown.file.input_label(input), say!("infected-equilibrium"));
    for (label, stable) in [(say!("stable"), true), (say!("not-stable"), false)] {
        let column = |cell: &&Cell| {
            let points = cell.get("points");
            let wanted = points
                .items()
                .iter()
                .filter(|point| (point.get("stable") == true.into()) == stable);
            wanted.map(|point| (cell.point[0].1, infected(shown.model(), point))).collect()
        };
        let layers = branches::layers(&cells.iter().map(column).collect::<Vec<_>>());
        panel.layers.extend(layers.map(|layer| (label.clone(), layer)));
    }
    let is_useful = shown.cells.len() >= 5 && !shown.model().infected().is_empty();
    is_useful.then(|| Figure::new(say!("branches-equilibria"), vec![panel]))
}

impl Present for Steady {
    type Found = Equilibria;

    fn heading(&self) -> Text {
        say!("equilibria")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["equilibria"]
    }

    fn panels(&self, found: &Equilibria, file: &StudyFile, _: bool) -> Vec<Panel> {
        if let Some(panel) = self.plane.and_then(|two| plane::panel(found, two, file)) {
            return vec![panel];
        }
        let Some(endemic) = found.endemic else { return Vec::new() };
        let label = |name: &str| Text::name(&format!("endemic.state.{name}"));
        profiles(file, &self.names, &self.show, &label, &|k| found.points[endemic].state[k])
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let model = shown.model();
        let names: Vec<&String> = self.show.iter().map(|&position| &self.names[position]).collect();

        let rows = |columns: &dyn Fn(&Value) -> Vec<Entry>, cell: &Cell| {
            cell.get("points")
                .items()
                .iter()
                .map(|point| [vec![sort_of(model, point).into()], columns(point)].concat())
                .collect()
        };
        let stability = |point: &Value| match point.get("stable") {
            Value::Missing => say!("undecided").into(),
            known => Entry::from(known),
        };
        let state = |point: &Value| {
            names
                .iter()
                .map(|name| point.get("state").get(name).into())
                .chain([stability(point)])
                .collect()
        };
        let headers = [say!("point")]
            .into_iter()
            .chain(names.iter().map(|name| Text::name(name)))
            .chain([say!("stable")])
            .collect();
        let mut notes = Vec::new();
        if shown.found(shown.first()).is_some_and(|found| found.conserved > 0) {
            notes.push(say!("model-conserves-total"));
        }
        notes.extend(set_aside(shown));
        if shown.cells.iter().all(|cell| cell.get("points").items().is_empty()) {
            notes.push(say!("no-non-negative"));
        }
        let caption = say!("eigenvalues-each-equilibrium");
        let mut tables = vec![
            shown.table("summary", say!("non-negative-equilibria"), 1, headers, |cell| {
                rows(&state, cell)
            }),
            shown.table(
                "eigenvalues",
                caption,
                1,
                vec![say!("point"), say!("eigenvalues")],
                |cell| rows(&|point| vec![spectrum(&point.get("eigenvalues"))], cell),
            ),
        ];
        if self.is_symbolic {
            tables.extend(linear::tables(shown).into_iter().filter(|table| table.height() > 0));
        }
        let figure = match shown.all_found().any(|found| found.portrait.is_some()) {
            true => super::bifurcation::side_by_side(shown, say!("phase-plane"), |found| {
                self.panels(found, shown.file, true)
            }),
            false => branches(shown).or_else(|| shown.overlay(say!("endemic-point-group"))),
        };
        Presentation { notes, tables, figure, ..Presentation::default() }
    }
}
