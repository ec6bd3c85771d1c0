//! What `fit` and `panel` share: estimates with intervals, and their recovery from made-up data.

use epifolio_analysis::Unsolved;
use epifolio_analysis::internal::Estimate;
use epifolio_analysis::progress::Task;
use epifolio_solvers::random::Random;
use rayon::prelude::*;

use super::{Accuracy, Presentation, Shown, Solved, by_name, owned, paths};
use crate::error::{Code, Result};
use crate::input::Item;
use crate::run::{Cell, Context};
use crate::show::{Layer, Panel, Table, Text, digits, text};
use crate::study::Scope;
use crate::value::Value;

const RECOVERY: [(&str, &str); 7] = [
    ("True", "truth"),
    ("Mean", "mean"),
    ("Relative bias", "bias"),
    ("SD", "sd"),
    ("2.5%", "lower"),
    ("97.5%", "upper"),
    ("Coverage", "coverage"),
];

/// The estimated names, and how often the experiment is repeated on made-up data.
pub(super) struct Estimates {
    pub(super) names: Vec<String>,
    pub(super) repeats: usize,
    pub(super) seed: u64,
    pub(super) is_simulated: bool,
    /// What the study says that its data are.
    about_data: Option<String>,
}

impl Estimates {
    pub(super) fn read(settings: &Item, scope: &Scope<'_>, names: Vec<String>) -> Result<Self> {
        let is_simulated = settings.get("simulate").is_some();
        match (is_simulated, settings.get("data"), settings.get("repeats")) {
            (true, Some(data), _) => {
                Err(data.error(Code::Structure, "there is both `data` and `simulate`", "keep one"))
            }
            (false, _, Some(repeats)) => Err(repeats.error(
                Code::Structure,
                "only made-up data can be repeated",
                "put `simulate` in place of `data`",
            )),
            _ => Ok(Self {
                repeats: settings.optional("repeats", |item| item.count(1, 100_000))?.unwrap_or(1),
                about_data: settings.optional_text("about_data")?,
                seed: scope.seed(settings)?,
                is_simulated,
                names,
            }),
        }
    }

    pub(super) fn outline(&self, own: &[&str]) -> Vec<String> {
        match self.repeats {
            1 => [owned(own), paths(&["estimate", "interval", "determined"], &self.names)].concat(),
            _ => paths(&RECOVERY.map(|column| column.1), &self.names),
        }
    }

    /// The results and warnings of one fit. An estimate with no end to its interval is arbitrary.
    pub(super) fn single(&self, estimates: &[Estimate], method: &'static str) -> Solved {
        let is_arbitrary = |one: &Estimate| one.interval.iter().all(|end| end.is_nan());
        let results = Value::record([
            (
                "estimate",
                by_name(
                    &self.names,
                    estimates.iter().map(|one| (!is_arbitrary(one)).then_some(one.value)),
                ),
            ),
            (
                "interval",
                by_name(&self.names, estimates.iter().map(|one| Value::list(one.interval))),
            ),
            ("determined", by_name(&self.names, estimates.iter().map(Estimate::is_determined))),
        ]);
        let warning = |(name, one): (&String, &Estimate)| match one.interval.map(f64::is_nan) {
            [true, true] => Some(format!(
                "the data do not determine `{name}`, so it has no estimate; the search stopped at {}",
                digits(one.value, 3)
            )),
            _ if one.is_on_bound => Some(format!(
                "`{name}` ends on its bound, {}, so the data do not determine it on that side",
                digits(one.value, 6)
            )),
            [true, _] => Some(format!("the data determine only an upper limit for `{name}`")),
            [_, true] => Some(format!("the data determine only a lower limit for `{name}`")),
            _ => None,
        };
        Solved {
            warnings: self.names.iter().zip(estimates).filter_map(warning).collect(),
            ..Solved::new(results, method)
        }
    }

    /// Fits many made-up data sets, each from a random stream of its own.
    pub(super) fn recover(
        &self,
        context: &Context<'_>,
        truths: &[f64],
        method: &'static str,
        fit: impl Fn(&mut Random) -> std::result::Result<Vec<Estimate>, Unsolved> + Sync,
    ) -> Result<Solved> {
        let task = Task::begin("data sets", self.repeats);
        let all: Vec<_> = (0..self.repeats)
            .into_par_iter()
            .map(|repeat| fit(&mut Random::stream(self.seed, repeat as u64)))
            .inspect(|_| task.advance(1))
            .collect();
        let fits: Vec<&Vec<Estimate>> = all.iter().flatten().collect();
        if let Some(Err(failure)) = all.iter().find(|fit| fit.is_err()).filter(|_| fits.len() < 2) {
            return Err(context.blame(failure.clone()));
        }
        let (count, mut solved, mut rows) =
            (fits.len() as f64, Solved::new(Value::Missing, method), Vec::new());
        for (j, (name, &truth)) in self.names.iter().zip(truths).enumerate() {
            let mut values: Vec<f64> = fits.iter().map(|fit| fit[j].value).collect();
            values.sort_by(f64::total_cmp);
            let mean = values.iter().sum::<f64>() / count;
            let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
                / (count - 1.0))
                .sqrt();
            let [lower, upper] =
                [0.025, 0.975].map(|share| values[(share * (count - 1.0)).round() as usize]);
            rows.push([
                truth,
                mean,
                mean / truth - 1.0,
                sd,
                lower,
                upper,
                fits.iter().filter(|fit| fit[j].covers(truth)).count() as f64 / count,
            ]);
            let open = fits.iter().filter(|fit| !fit[j].is_determined()).count();
            solved.warnings.extend((open > 0).then(|| format!("in {open} of {count} repeats the data do not determine `{name}`; an open interval counts as covering it")));
            let curve = values
                .iter()
                .enumerate()
                .map(|(k, &value)| (value, (k as f64 + 0.5) / count))
                .collect();
            solved.panels.push(
                Panel::new(text!["Estimate of ", Text::name(name)], "Share of repeats below")
                    .with(Layer::Line(curve))
                    .with(Layer::Rule(truth)),
            );
        }
        solved.warnings.extend((fits.len() < all.len()).then(|| {
            format!(
                "{} of {} repeats did not converge, and are left out",
                all.len() - fits.len(),
                all.len()
            )
        }));
        solved.results =
            Value::record(RECOVERY.iter().enumerate().map(|(k, column)| {
                (column.1, by_name(&self.names, rows.iter().map(|row| row[k])))
            }));
        Ok(solved)
    }

    pub(super) fn accuracy(path: &str) -> Accuracy {
        match path.split(['.', '[']).next() {
            Some("loss" | "minus_2_log_l") => Accuracy::or_within(1e-9),
            Some("estimate") => Accuracy { relative: 2e-5, absolute: 0.0 },
            Some("bias") => Accuracy::or_within(1e-4),
            _ => Accuracy { relative: 1e-3, absolute: 0.0 },
        }
    }

    /// A caption, followed by what the data are.
    pub(super) fn caption(&self, words: &str) -> Text {
        let made_up = self.is_simulated.then(|| "The data are simulated, not observed.".into());
        let about = self.about_data.as_ref().map(Text::verbatim);
        Text::join([Some(words.into()), made_up, about].into_iter().flatten(), " ")
    }

    /// Shows what `recover` found.
    pub(super) fn present_recovery(&self, shown: &Shown<'_>) -> Presentation {
        let caption = self.caption(&format!(
            "Estimates from {} data sets, and how often their 95% intervals cover the truth.",
            self.repeats
        ));
        Presentation {
            tables: vec![shown.by_name("summary", caption, "Parameter", &self.names, &RECOVERY)],
            figure: shown.overlay(self.caption("The spread of the estimates around the truth.")),
            ..Presentation::default()
        }
    }

    /// The estimates of a single fit.
    pub(super) fn table(&self, shown: &Shown<'_>) -> Table {
        let row = |cell: &Cell, name: &String| {
            [
                vec![Text::name(name).into()],
                cell.entries([
                    format!("estimate.{name}"),
                    format!("interval.{name}.0"),
                    format!("interval.{name}.1"),
                ]),
            ]
            .concat()
        };
        let headers = ["Parameter", "Estimate", "95% from", "to"].map(Text::from).to_vec();
        shown.table(
            "summary",
            self.caption("Estimates and intervals. A dash marks what the data do not determine."),
            1,
            headers,
            |cell| self.names.iter().map(|name| row(cell, name)).collect(),
        )
    }
}
