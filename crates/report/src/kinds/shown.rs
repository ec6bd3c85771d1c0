//! Helps a kind lay out its results over the points of its grid.

use epifolio_models::Model;
use epifolio_study::kinds::{Found, SUMMARY};
use epifolio_study::run::{Cell, MAX_SERIES};
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;

use super::labels::Labels;
use crate::document::{Entry, Figure, Layer, Panel, Presentation, Table, Text, percent, say, text};

const MAX_PANELS: usize = 24;

/// How a kind of experiment is shown.
pub(crate) trait Present: Sized {
    /// Its typed answer.
    type Found;

    /// What stands in for a title.
    fn heading(&self) -> Text;

    /// The paragraphs of the methods section that apply.
    fn methods(&self, _shown: &Shown<'_, Self>) -> Vec<&'static str> {
        Vec::new()
    }

    /// Whether its times count from the study's origin, and not from each person's own start.
    fn has_dates(&self) -> bool {
        true
    }

    /// What is drawn of one point of the grid, which may be the only one.
    fn panels(&self, _found: &Self::Found, _file: &StudyFile, _is_alone: bool) -> Vec<Panel> {
        Vec::new()
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation;
}

pub(crate) struct Shown<'a, K: Present> {
    pub(crate) file: &'a StudyFile,
    pub(crate) cells: &'a [Cell],
    /// The author's name for each cell, or none.
    pub(super) labels: &'a [String],
    /// Picks this kind's answer.
    pub(super) own: fn(&Found) -> Option<&K::Found>,
    pub(super) panels: &'a dyn Fn(&Cell) -> Vec<Panel>,
}

/// The results at `paths`, as part of a row.
pub(super) fn entries(cell: &Cell, paths: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Entry> {
    paths.into_iter().map(|path| cell.get(path.as_ref()).into()).collect()
}

/// Shades the central 95% of a distribution over time, and draws the part of its summary at `line`.
pub(super) fn band(panel: Panel, times: &[f64], summaries: &[[f64; 5]], line: usize) -> Panel {
    let defined = || times.iter().zip(summaries).filter(|(_, summary)| !summary[0].is_nan());
    let curve = |k: usize| defined().map(move |(&time, summary)| (time, summary[k]));
    panel
        .with(Layer::Area(vec![curve(4).chain(curve(2).rev()).collect()]))
        .with(Layer::Line(curve(line).collect()))
}

impl<K: Present> Shown<'_, K> {
    pub(crate) fn found<'c>(&self, cell: &'c Cell) -> Option<&'c K::Found> {
        (self.own)(cell.solved.as_ref().ok()?.found.as_ref()?)
    }

    pub(crate) fn all_found(&self) -> impl Iterator<Item = &K::Found> {
        self.cells.iter().filter_map(|cell| self.found(cell))
    }

    /// A row for each time and name, with the summary of its distribution.
    pub(crate) fn distributions(
        &self,
        caption: Text,
        times: &[f64],
        names: &[impl AsRef<str>],
    ) -> Table {
        let row = |cell: &Cell, k: usize, name: &str| {
            [
                vec![times[k].into(), Text::name(name).into()],
                entries(cell, SUMMARY.map(|measure| format!("{measure}.{name}.{k}"))),
            ]
            .concat()
        };
        let pairs =
            || (0..times.len()).flat_map(|k| names.iter().map(move |name| (k, name.as_ref())));
        let headers = vec![
            Text::name("t"),
            say!("quantity"),
            say!("mean"),
            say!("sd"),
            percent(2.5),
            say!("median"),
            percent(97.5),
        ];
        self.table("summary", caption, 2, headers, |cell| {
            pairs().map(|(k, name)| row(cell, k, name)).collect()
        })
    }

    pub(crate) fn model(&self) -> &Model {
        &self.file.model
    }

    fn label_of(&self, cell: &Cell) -> Option<Text> {
        let position = (!self.labels.is_empty()).then(|| self.cells.element_offset(cell))??;
        Some(Text::verbatim(&self.labels[position]))
    }

    /// What tells a point from the others: its label, or else its values.
    pub(crate) fn case(&self, cell: &Cell) -> Text {
        self.label_of(cell).unwrap_or_else(|| Text::point(self.model(), &cell.point))
    }

    /// The first point that was solved.
    pub(crate) fn first(&self) -> &Cell {
        self.cells.iter().find(|cell| cell.solved.is_ok()).unwrap_or(&self.cells[0])
    }

    /// The name of each varied input, and its position in a point. A family that always has one value
    /// throughout counts once.
    pub(crate) fn varied(&self) -> Vec<(Text, usize)> {
        let (model, point) = (self.model(), &self.cells[0].point);
        let names = |cell: &Cell| -> Vec<(String, bool)> {
            model.gathered(&cell.point).into_iter().map(|one| (one.0, one.1)).collect()
        };
        let gathered = names(&self.cells[0]);
        if gathered.len() == point.len() || self.cells.iter().any(|cell| names(cell) != gathered) {
            return point.iter().map(|change| Text::input(model, change.0)).zip(0..).collect();
        }
        let mut next = 0;
        let place = |(name, is_start): (String, bool)| {
            let position = next;
            next += model.elements_named(&name).map_or(1, |all| all.len());
            (if is_start { text![Text::name(&name), "(0)"] } else { Text::name(&name) }, position)
        };
        gathered.into_iter().map(place).collect()
    }

    /// A table with the varied inputs first, then `keys` columns that tell a point's rows apart,
    /// and then the rest.
    pub(crate) fn table(
        &self,
        name: &'static str,
        caption: Text,
        keys: usize,
        headers: Vec<Text>,
        rows: impl Fn(&Cell) -> Vec<Vec<Entry>>,
    ) -> Table {
        let mut varied = self.varied();
        // Where the cases have names, those say which row it is.
        if !self.labels.is_empty() {
            varied = vec![(say!("case"), 0)];
        }
        let rows_of = |cell: &Cell| {
            let setting: Vec<Entry> = varied
                .iter()
                .map(|input| {
                    self.label_of(cell).map_or_else(|| cell.point[input.1].1.into(), Entry::from)
                })
                .collect();
            rows(cell).into_iter().map(move |row| [setting.clone(), row].concat())
        };
        let headers = varied.iter().map(|input| input.0.clone()).chain(headers).collect();
        Table::new(
            name,
            caption,
            varied.len() + keys,
            headers,
            self.cells.iter().flat_map(rows_of).collect(),
        )
    }

    /// A row for each point, and a column for each result.
    pub(crate) fn summary(
        &self,
        name: &'static str,
        caption: Text,
        columns: Vec<(Text, String)>,
    ) -> Table {
        let (headers, paths): (Vec<Text>, Vec<String>) = columns.into_iter().unzip();
        self.table(name, caption, 0, headers, |cell| vec![entries(cell, &paths)])
    }

    /// A row for each name, and a column for each group of results: `group.name`.
    pub(crate) fn by_name(
        &self,
        name: &'static str,
        caption: Text,
        heading: Text,
        names: &[impl AsRef<str>],
        groups: &[(Text, &str)],
    ) -> Table {
        let headers =
            [heading].into_iter().chain(groups.iter().map(|group| group.0.clone())).collect();
        let row = |cell: &Cell, name: &str| {
            [
                vec![Text::name(name).into()],
                entries(cell, groups.iter().map(|group| format!("{}.{name}", group.1))),
            ]
            .concat()
        };
        self.table(name, caption, 1, headers, |cell| {
            names.iter().map(|name| row(cell, name.as_ref())).collect()
        })
    }

    /// A row for each time, and a column for each name in a group of lists. None without times.
    pub(crate) fn over_time(
        &self,
        name: &'static str,
        caption: Text,
        times: &[f64],
        group: &str,
        names: &[impl AsRef<str>],
    ) -> Option<Table> {
        let headers = [Text::name("t")]
            .into_iter()
            .chain(names.iter().map(|name| Text::name(name.as_ref())))
            .collect();
        let rows = |cell: &Cell| {
            let columns: Vec<Value> =
                names.iter().map(|name| cell.get(&format!("{group}.{}", name.as_ref()))).collect();
            let row =
                |(k, &time): (usize, &f64)| {
                    [time.into()]
                        .into_iter()
                        .chain(columns.iter().map(|column| {
                            column.items().get(k).cloned().unwrap_or_default().into()
                        }))
                        .collect()
                };
            times.iter().enumerate().map(row).collect()
        };
        (!times.is_empty()).then(|| self.table(name, caption, 1, headers, rows))
    }

    /// The panels of all points laid over each other, with each point's curves labelled.
    pub(crate) fn overlay(&self, mut caption: Text) -> Option<Figure> {
        let solved: Vec<&Cell> = self.cells.iter().filter(|cell| cell.solved.is_ok()).collect();
        let count = solved.len().min(MAX_SERIES);
        let mut panels: Vec<Panel> = Vec::new();
        // The first and the last are always among them.
        for cell in (0..count).map(|k| solved[k * (solved.len() - 1) / (count - 1).max(1)]) {
            Panel::merge(&mut panels, &(self.panels)(cell), &self.case(cell));
        }
        if count < solved.len() {
            caption = text![caption, " ", say!("settings-drawn", count, all = solved.len())];
        }
        if panels.len() > MAX_PANELS {
            caption = text![caption, " ", say!("only-first-panels", count = MAX_PANELS)];
            panels.truncate(MAX_PANELS);
        }
        (!panels.is_empty()).then_some(Figure::new(caption, panels))
    }

    /// A result against the last varied input, with a curve for each setting of the others. None if
    /// there are too few points to make a curve.
    pub(crate) fn against_varied(&self, caption: Text, label: Text, path: &str) -> Option<Figure> {
        let (name, last) = self.varied().pop()?;
        let (input, is_family) =
            (self.cells[0].point[last].0, last + 1 < self.cells[0].point.len());
        let others = |cell: &Cell| cell.point[..last].to_vec();
        let curves: Vec<&[Cell]> = self.cells.chunk_by(|a, b| others(a) == others(b)).collect();
        let mut panel =
            Panel::new(if is_family { name } else { self.file.input_label(input) }, label);
        for curve in curves.iter().step_by(curves.len().div_ceil(MAX_SERIES)) {
            let mut points: Vec<(f64, f64)> = curve
                .iter()
                .map(|cell| (cell.point[last].1, cell.get(path).number().unwrap_or(f64::NAN)))
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let label = Text::point(self.model(), &others(&curve[0]));
            if points.len() <= 12 {
                panel = panel.labelled(&label, Layer::Dots(points.clone()));
            }
            panel = panel.labelled(label, Layer::Line(points));
        }
        (curves[0].len() >= 3).then(|| Figure::new(caption, vec![panel]))
    }
}
