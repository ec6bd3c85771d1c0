//! The branches of equilibria, and the points at which they change.

mod figure;

use epifolio_analysis::bifurcation::{CentreManifold, Diagram, Hopf, Transcritical};
use epifolio_models::Model;
use epifolio_study::kinds::bifurcation::{Answer, Question};
use epifolio_study::run::Cell;
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;

use super::r0::matrices::at_point;
use super::shown::{Present, Shown, entries};
use crate::document::{Entry, Equation, Figure, Panel, Presentation, Table, Text, say};

/// The most settings that get panels of their own.
const MOST_SETTINGS: usize = 6;

/// A figure in which each setting has panels of its own, since its lines already differ in style.
pub(super) fn side_by_side<K: Present>(
    shown: &Shown<'_, K>,
    caption: Text,
    panels: impl Fn(&K::Found) -> Vec<Panel>,
) -> Option<Figure> {
    let of_cell = |cell: &Cell| {
        let setting = shown.case(cell);
        let named = move |panel: Panel| Panel {
            y: Text::join([panel.y.clone(), setting.clone()], ", "),
            ..panel
        };
        shown.found(cell).map_or(Vec::new(), &panels).into_iter().map(named)
    };
    let panels: Vec<Panel> = shown
        .cells
        .iter()
        .filter(|_| shown.cells.len() <= MOST_SETTINGS)
        .flat_map(of_cell)
        .collect();
    (!panels.is_empty()).then_some(Figure::new(caption, panels))
}

/// Every point, in rising order of the parameter.
fn summary(kind: &Question, shown: &Shown<'_, Question>) -> Table {
    let states =
        kind.show.iter().map(|&k| (Text::name(&kind.names[k]), format!("state.{}", kind.names[k])));
    let against = kind.against.iter().map(|against| (Text::query(against), "against".into()));
    let own = (Text::input(shown.model(), kind.ranges[0].input), "at".to_string());
    let (headers, paths): (Vec<Text>, Vec<String>) =
        [own].into_iter().chain(against).chain(states).unzip();
    let rows = |cell: &Cell| {
        let mut rows: Vec<(f64, Vec<Entry>)> = Vec::new();
        let kinds = shown.found(cell).into_iter().flat_map(|found| figure::points(&found.diagram));
        for ((_, name, points), key) in kinds.zip(["transcritical", "fold", "hopf"]) {
            for (k, point) in points.into_iter().enumerate() {
                let numbers = entries(cell, paths.iter().map(|path| format!("{key}.{path}.{k}")));
                rows.push((point.at, [vec![name.clone().into()], numbers].concat()));
            }
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        rows.into_iter().map(|row| row.1).collect()
    };
    shown.table(
        "summary",
        say!("points-of-change"),
        1,
        [vec![say!("point")], headers].concat(),
        rows,
    )
}

fn crossing_row(crossing: &Transcritical) -> Vec<Entry> {
    let direction = match crossing.is_backward {
        Some(true) => say!("backward"),
        Some(false) => say!("forward"),
        None => say!("undecided"),
    };
    let of =
        |pick: fn(&CentreManifold) -> f64| Value::from(crossing.centre.as_ref().map(pick)).into();
    vec![crossing.point.at.into(), direction.into(), of(|centre| centre.a), of(|centre| centre.b)]
}

fn hopf_row(hopf: &Hopf) -> Vec<Entry> {
    let sort = match hopf.is_supercritical {
        Some(true) => say!("supercritical"),
        Some(false) => say!("subcritical"),
        None => say!("undecided"),
    };
    vec![hopf.point.at.into(), sort.into(), hopf.period.into(), Value::from(hopf.lyapunov).into()]
}

/// `a` and `b` at the first point at which the disease invades.
fn coefficients(model: &Model, found: &Diagram) -> Vec<Equation> {
    let is_free = |crossing: &&Transcritical| {
        model.infected().iter().all(|&i| crossing.point.state[i] == 0.0)
    };
    let Some(centre) =
        found.transcriticals.first().filter(is_free).and_then(|first| first.centre.as_ref())
    else {
        return Vec::new();
    };
    let written = [("a", &centre.a_formula), ("b", &centre.b_formula)].into_iter();
    written
        .filter_map(|(name, formula)| {
            Some(Equation::new(
                name,
                coefficient(model, name).as_str(),
                at_point(model, formula.as_ref()?, "disease_free"),
            ))
        })
        .collect()
}

/// The symbol of a coefficient, apart from any parameter of its name.
fn coefficient(model: &Model, name: &str) -> String {
    if ["a", "b"].iter().any(|name| model.meaning(name).is_ok()) {
        format!("{name}_CS")
    } else {
        name.into()
    }
}

impl Present for Question {
    type Found = Answer;

    fn heading(&self) -> Text {
        say!("bifurcations")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["equilibria", "bifurcation"]
    }

    fn panels(&self, found: &Answer, file: &StudyFile, _: bool) -> Vec<Panel> {
        if found.is_drawn { figure::panels(self, found, file) } else { Vec::new() }
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let (model, range) = (shown.model(), self.ranges[0]);
        let (name, first) = (
            Text::input(model, range.input),
            shown.found(shown.first()).map(|found| &found.diagram),
        );
        let [a, b] = ["a", "b"].map(|name| Text::name(&coefficient(model, name)));
        let rows = |cell: &Cell, rows: fn(&Diagram) -> Vec<Vec<Entry>>| {
            shown.found(cell).map_or(Vec::new(), |found| rows(&found.diagram))
        };
        let mut tables = vec![
            summary(self, shown),
            shown.table(
                "transcritical",
                say!("transcritical-table", a = &a, b = &b),
                0,
                vec![name.clone(), say!("crossing-direction"), a.clone(), b.clone()],
                |cell| rows(cell, |found| found.transcriticals.iter().map(crossing_row).collect()),
            ),
            shown.table(
                "hopf",
                say!("hopf-table"),
                0,
                vec![
                    name.clone(),
                    say!("hopf-sort"),
                    say!("hopf-period"),
                    say!("lyapunov-coefficient"),
                ],
                |cell| rows(cell, |found| found.hopfs.iter().map(hopf_row).collect()),
            ),
        ];
        tables.retain(|table| table.height() > 0 || table.name == "summary");
        let mut notes =
            vec![say!("equilibria-followed", name = &name, low = range.low, high = range.high)];
        notes.extend(self.ranges.get(1).zip(first.and_then(|found| found.second)).map(
            |(other, value)| {
                say!("diagram-at-second", name = Text::input(model, other.input), value)
            },
        ));
        notes.extend((tables[0].height() == 0).then(|| say!("no-point-of-change")));
        let invaders =
            first.and_then(|found| found.transcriticals.first()).filter(|one| one.centre.is_some());
        notes.extend(invaders.and_then(|one| one.invaders.first()).map(|&i| {
            let [v, w] = ["v", "w"].map(Text::name);
            say!(
                "centre-normalised",
                a,
                b,
                v,
                w,
                invader = Text::name(model.compartments()[i].name())
            )
        }));
        let caption = match self.ranges.len() {
            1 => say!("diagram-figure"),
            _ => Text::join([say!("diagram-figure"), say!("diagram-plane")], " "),
        };
        Presentation {
            equations: first.map_or(Vec::new(), |found| coefficients(model, found)),
            figure: side_by_side(shown, caption, |found| self.panels(found, shown.file, true)),
            notes,
            tables,
        }
    }
}
