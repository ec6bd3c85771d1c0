//! Parameters and initial values from series of observations.

mod profile;

use epifolio_analysis::fit::{Expected, Fit, Unknown};
use epifolio_analysis::observation::Loss;
use epifolio_study::kinds::estimates::Estimated;
use epifolio_study::kinds::fit::{Fitted, Series};
use epifolio_study::kinds::observed::Observed;
use epifolio_study::run::Cell;
use epifolio_study::study::StudyFile;

use super::estimates::{about_data, intervals, present_recovery, spreads};
use super::labels::Labels;
use super::observed::notes;
use super::shown::{Present, Shown};
use crate::document::{Entry, Layer, Panel, Presentation, Table, Text, say};

const DRAWN_TIMES: u32 = 200;
/// With more columns than this, panels as wide as the page would not fit on one.
const MOST_WIDE: usize = 3;

/// For each column, the data with the fit and the band in which it expects them.
fn courses(observed: &Observed, fit: &Fit, file: &StudyFile) -> Option<Vec<Panel>> {
    let (data, start) = (fit.data(), observed.start);
    let span = data.times().last()? - start;
    let dense: Vec<f64> =
        (0..=DRAWN_TIMES).map(|k| start + span * f64::from(k) / f64::from(DRAWN_TIMES)).collect();
    let (at_data, smooth) = (fit.expected(data.times())?, fit.expected(&dense)?);
    let mut panels = Vec::new();
    for (k, column) in observed.columns.iter().enumerate() {
        let timed = |times: &[f64], all: &[Expected]| {
            times.iter().copied().zip(all.iter().copied()).collect()
        };
        let (mut rows, between): (Vec<(f64, Expected)>, Vec<_>) =
            (timed(data.times(), &at_data[k]), timed(&dense, &smooth[k]));
        let seen =
            rows.iter().zip(&data.series()[k]).map(|(row, seen)| (row.0, seen / row.1.trials));
        let seen = Layer::Dots(seen.collect());
        let first = data.series()[k].iter().position(|seen| !seen.is_nan()).unwrap_or(0);
        rows.drain(..first);
        let line = if column.is_per_interval { &rows } else { &between };
        // Counts have a band of whole numbers, which would show as stairs between the rows.
        let banded = if column.loss.is_count() { &rows } else { line };
        let edge = |side: usize| banded.iter().map(move |(time, one)| (*time, one.band[side]));
        let name = match column.loss {
            Loss::Binomial => say!("share-of", name = Text::verbatim(&column.name)),
            _ => Text::opening(&column.name),
        };
        let panel = Panel::new(file.time_label(), name)
            .labelled(
                say!("fit-95-band"),
                Layer::Area(vec![edge(1).chain(edge(0).rev()).collect()]),
            )
            .labelled(
                say!("fit-95-band"),
                Layer::Line(line.iter().map(|(time, one)| (*time, one.centre)).collect()),
            )
            .labelled(say!("data"), seen);
        panels.push(panel.widened(observed.columns.len() <= MOST_WIDE));
    }
    Some(panels)
}

fn residuals(observed: &Observed, fit: &Fit, file: &StudyFile) -> Vec<Panel> {
    let times = fit.data().times();
    let panel = |(k, residuals): (usize, Vec<f64>)| {
        let name = Text::verbatim(&observed.columns[k].name);
        // Residuals that are only rounding should look like it.
        let reach = 1.1 * residuals.iter().fold(2.0, |most, residual| residual.abs().max(most));
        Panel {
            ranges: [None, Some((-reach, reach))],
            ..Panel::new(file.time_label(), say!("residual-of", name))
        }
        .aside()
        .with(Layer::Level(0.0))
        .labelled(say!("data"), Layer::Dots(times.iter().copied().zip(residuals).collect()))
    };
    fit.residuals().into_iter().flatten().enumerate().map(panel).collect()
}

fn made_up(series: &Series, shown: &Shown<'_, Series>) -> Table {
    let names = series.observed.columns.iter().map(|column| Text::verbatim(&column.name));
    let rows = |cell: &Cell| {
        let Some(Estimated::Once(Fitted { data, .. })) = shown.found(cell) else {
            return Vec::new();
        };
        let row = |(k, &time): (usize, &f64)| {
            [time]
                .into_iter()
                .chain(data.series().iter().map(|one| one[k]))
                .map(Entry::from)
                .collect()
        };
        data.times().iter().enumerate().map(row).collect()
    };
    let caption = about_data(&series.estimates, say!("series"));
    shown.table("simulated", caption, 1, [Text::name("t")].into_iter().chain(names).collect(), rows)
}

impl Present for Series {
    type Found = Estimated<Fitted>;

    fn heading(&self) -> Text {
        say!("fit")
    }

    fn methods(&self, _: &Shown<'_, Self>) -> Vec<&'static str> {
        vec!["fit"]
    }

    fn panels(&self, found: &Estimated<Fitted>, file: &StudyFile, _: bool) -> Vec<Panel> {
        let fit = match found {
            Estimated::Once(fitted) => &fitted.fit,
            Estimated::Repeatedly(all) => return spreads(&self.estimates, all),
        };
        let mut panels = courses(&self.observed, fit, file).unwrap_or_default();
        panels.extend(residuals(&self.observed, fit, file));
        for (k, (name, profile)) in self.estimates.names.iter().zip(&fit.profiles).enumerate() {
            if let [first, .., last] = profile[..] {
                let is_logarithmic = self.unknowns.get(k).is_none_or(Unknown::is_logarithmic);
                panels.push(profile::panel(
                    name,
                    profile,
                    is_logarithmic && last.0 > 20.0 * first.0,
                ));
            }
        }
        panels
    }

    fn present(&self, shown: &Shown<'_, Self>) -> Presentation {
        let (estimates, Some(Estimated::Once(fitted))) =
            (&self.estimates, shown.all_found().next())
        else {
            return present_recovery(&self.estimates, shown);
        };
        let loss =
            if self.observed.model.is_squares() { say!("sum-squares") } else { say!("log-l") };
        let losses =
            [(loss, "loss"), (say!("at-declared-values"), "loss_declared"), (say!("aic"), "aic")];
        let losses = losses.map(|(header, path)| (header, path.into())).to_vec();
        let mut tables = vec![
            intervals(estimates, shown),
            shown.summary("loss", about_data(estimates, say!("loss-optimum")), losses),
        ];
        tables.extend(estimates.is_simulated.then(|| made_up(self, shown)));
        let profiles = estimates.has_intervals.then(|| say!("profiles-end-at-1"));
        let caption = Text::join([say!("fit-and-residuals")].into_iter().chain(profiles), " ");
        Presentation {
            notes: notes(&self.observed, &fitted.data),
            tables,
            figure: shown.overlay(about_data(estimates, caption)),
            ..Presentation::default()
        }
    }
}
