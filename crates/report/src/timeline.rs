//! A model's events, series and history, as a table, a figure and equations.

use epifolio_models::{Event, Expr, Interpolation, Series};
use epifolio_solvers::roots::evenly;
use epifolio_study::study::StudyFile;

use crate::document::{Entry, Equation, Figure, Layer, Panel, Table, Text, say, text};
use crate::kinds::Labels;

/// More points of a series than this are not marked, and more times of an event not listed.
const MOST_MARKED: usize = 40;
const MOST_LISTED: usize = 8;
const DRAWN_POINTS: usize = 600;

fn timing(event: &Event) -> Text {
    let times = event.at().iter().take(MOST_LISTED).map(Text::from);
    let times = Text::join(times.chain((event.at().len() > MOST_LISTED).then(|| "…".into())), ", ");
    let clauses = [
        Some(
            event.when().map_or(say!("event-at", times), |condition| say!("event-when", condition)),
        ),
        event.every().map(|interval| say!("event-every", interval)),
        event.is_once().then(|| say!("event-once")),
        (!event.fires_at_start()).then(|| say!("event-not-at-start")),
        event.after().map(|wait| say!("event-after", wait)),
        event.reads_when_triggered().then(|| say!("event-read-early")),
        event.is_cancellable().then(|| say!("event-cancellable")),
        event.priority().map(|priority| say!("event-priority", priority)),
    ];
    Text::join(clauses.into_iter().flatten(), "; ")
}

pub(crate) fn events(file: &StudyFile) -> Option<Table> {
    let row = |event: &Event| {
        let about = file.annotations.events[event.origin().index].as_ref();
        let name = Text::join(
            [Text::opening(&event.name().replace('_', " "))]
                .into_iter()
                .chain(about.map(Text::verbatim)),
            ": ",
        );
        let changes =
            event.set().map(|(name, value)| text![Text::name(name), "\u{a0}←\u{a0}", value]);
        [name, timing(event), Text::join(changes, "; ")].map(Entry::from).to_vec()
    };
    let headers = vec![say!("event"), say!("event-timing"), say!("event-changes")];
    let rows: Vec<Vec<Entry>> = file.model.events().iter().map(row).collect();
    (!rows.is_empty()).then(|| Table::new("events", say!("events-table"), 1, headers, rows))
}

fn curve(file: &StudyFile, series: &Series) -> Vec<(f64, f64)> {
    let (times, formula) = (series.times(), file.model.inline(&Expr::symbol(series.name())));
    let at = |time: f64| (time, formula.eval(|_| time));
    match series.interpolation() {
        Interpolation::Step if times.len() <= DRAWN_POINTS => {
            times.iter().flat_map(|&time| [at(time.next_down()), at(time)]).collect()
        }
        Interpolation::Linear if times.len() <= DRAWN_POINTS => {
            times.iter().copied().map(at).collect()
        }
        _ => evenly(times[0], times[times.len() - 1], DRAWN_POINTS).into_iter().map(at).collect(),
    }
}

pub(crate) fn series(file: &StudyFile) -> Option<Figure> {
    let panel = |series: &Series| {
        let points = series.times().iter().copied().zip(series.values().iter().copied());
        let marked = points.filter(|_| series.times().len() <= MOST_MARKED).collect();
        let mut panel = Panel::new(file.time_label(), file.axis_label(series.name()));
        file.calendar.iter().for_each(|calendar| panel.show_dates(*calendar));
        panel.with(Layer::Line(curve(file, series))).with(Layer::Dots(marked))
    };
    let about = |series: &Series| {
        let about = file.annotations.of(series.name()).about?;
        Some(text![
            Text::name(series.name()),
            ": ",
            Text::verbatim(about.trim_end_matches('.')),
            "."
        ])
    };
    let all = file.model.series();
    let caption =
        Text::join([say!("series-figure")].into_iter().chain(all.iter().filter_map(about)), " ");
    (!all.is_empty()).then(|| Figure::new(caption, all.iter().take(24).map(panel).collect()))
}

/// What the compartments were before the start, where that is not their initial value.
pub(crate) fn history(file: &StudyFile) -> Vec<Equation> {
    let equation =
        |(k, name): (usize, &str)| Some(Equation::new(name, name, file.model.history(k)?.clone()));
    file.model
        .compartments()
        .iter()
        .map(|one| one.name())
        .enumerate()
        .filter_map(equation)
        .collect()
}
