//! `run = "simulate"`: the course over time.

mod doubts;

use std::borrow::Cow;
use std::collections::HashMap;

use epifolio_analysis::batch::{Measure, Spread};
use epifolio_analysis::simulate::{
    Courses, DEFAULT_TOLERANCE, Extreme, Extremes, Reading, TinyValues,
};
use epifolio_analysis::{Course, Simulator};
use epifolio_models::Model;
use epifolio_models::internal::Name;
use epifolio_words::{Message, message};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{AnyKind, Context, Found, Solved, by_name, paths};
use crate::error::Result;
use crate::input::{At, Formula, Times, Words, optional};
use crate::scope::Scope;
use crate::solve::{Accuracy, Kind, Precision};
use crate::value::Value;
pub(super) use doubts::digits_within;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Settings {
    /// The time at which to stop, as in `until = 100`.
    until: Formula,
    /// The time of the initial values; by default 0.
    start: Option<Formula>,
    /// When to report: a list, or { from, to, count }.
    times: Option<Times>,
    /// What to draw and tabulate.
    show: Option<Words>,
}

const DRAWN_POINTS: usize = 200;
/// A larger grid has no room for each setting's own warning.
const FEW_SETTINGS: usize = 4;

pub struct Simulate {
    simulator: Simulator,
    tolerance: f64,
    tiny: TinyValues,
    pub names: Vec<String>,
    /// The positions of the names to draw and tabulate.
    pub show: Vec<usize>,
    pub start: f64,
    pub until: f64,
    pub times: Vec<f64>,
}

/// `start` and `until`.
fn read_span(own: &Settings, scope: &Scope<'_>) -> Result<(f64, f64)> {
    let start = optional(&own.start, |item| scope.number(item))?.unwrap_or(0.0);
    let item = &own.until;
    let until =
        Some(scope.number(item)?).filter(|until| *until > start && (until - start).is_finite());
    Ok((
        start,
        until.ok_or_else(|| {
            item.wrong(
                "the run ends before it starts",
                format!("make `until` greater than {start}"),
            )
        })?,
    ))
}

/// The compartments and totals, the parameters that events change, and the series.
fn usually_shown(model: &Model) -> Vec<Name> {
    let changing = model.changing_parameters().iter().map(|&k| model.parameters()[k].name());
    let series = model.series().iter().map(|series| series.name());
    model.state_names().into_iter().chain(changing.chain(series).map(Name::from)).collect()
}

/// What each event did, from a number for each time that it was carried out.
fn events(model: &Model, times: &[Vec<f64>], count: impl Fn(usize) -> f64) -> Value {
    let of = |times: &Vec<f64>| {
        Value::record([
            ("count", count(times.len()).into()),
            ("first", times.first().copied().into()),
            ("times", Value::list(times.iter().copied())),
        ])
    };
    Value::record(model.events().iter().map(|event| event.name()).zip(times.iter().map(of)))
}

/// The positions among `names` of those in `show`.
pub(super) fn read_show(
    setting: &Option<Words>,
    model: &Model,
    names: &[String],
) -> Result<Vec<usize>> {
    super::families::read_show(setting, model, names, &usually_shown(model))
}

pub(super) fn read(settings: At<Settings>, scope: &Scope<'_>) -> Result<Simulate> {
    let own = &settings.value;
    let (start, until) = read_span(own, scope)?;
    let given = scope.tolerance(settings.get("tolerance"))?;
    let tolerance = given.unwrap_or(DEFAULT_TOLERANCE);
    let simulator = Simulator::new(scope.model).with_tolerance(tolerance);
    let names: Vec<String> = simulator.names().map(String::from).collect();
    let show = read_show(&own.show, scope.model, &names)?;
    Ok(Simulate {
        times: scope.times(&own.times, start, until)?,
        tiny: match given {
            Some(..=DEFAULT_TOLERANCE) => TinyValues::AtAnyCost,
            _ => TinyValues::WhileCheap,
        },
        simulator,
        tolerance,
        names,
        show,
        start,
        until,
    })
}

impl Simulate {
    fn simulator(&self, context: &Context<'_>) -> Cow<'_, Simulator> {
        match context.is_tightened() {
            true => {
                Cow::Owned(self.simulator.clone().with_tolerance(context.tolerance(self.tolerance)))
            }
            false => Cow::Borrowed(&self.simulator),
        }
    }

    /// The end, and then the chosen times.
    fn sampled_times(&self) -> Vec<f64> {
        [&[self.until], &self.times[..]].concat()
    }

    /// The results from the outputs at [`Self::sampled_times`], and from their extremes.
    fn results(&self, rows: &[Vec<f64>], extremes: &[Extremes]) -> Value {
        let each = |pick: fn(&Extremes) -> f64| by_name(&self.names, extremes.iter().map(pick));
        let results = Value::record([
            ("final", by_name(&self.names, rows[0].iter().copied())),
            ("max", each(|both| both.max.value)),
            ("min", each(|both| both.min.value)),
            ("time_of_max", each(|both| both.max.time)),
        ]);
        let rows = &rows[1..];
        let columns =
            (0..self.names.len()).map(|column| Value::list(rows.iter().map(|row| row[column])));
        if rows.is_empty() { results } else { results.with("at", by_name(&self.names, columns)) }
    }

    /// Every result: the extremes of each output, and then all outputs at each sampled time.
    fn readings(&self) -> Vec<Reading> {
        let outputs = 0..self.names.len();
        let peaks =
            outputs.clone().flat_map(|k| [Reading::Max(k), Reading::TimeOfMax(k), Reading::Min(k)]);
        let at = |time: f64| outputs.clone().map(move |k| Reading::At(k, time));
        peaks.chain(self.sampled_times().into_iter().flat_map(at)).collect()
    }

    /// Whether the reading at this position of [`Self::readings`] is a final value.
    fn is_final(&self, position: usize) -> bool {
        position / self.names.len() == 3
    }

    /// The tree of results, from a number for each of [`Self::readings`].
    fn tree(&self, numbers: &[f64]) -> Value {
        let (peaks, samples) = numbers.split_at(3 * self.names.len());
        let extremes = peaks.chunks(3).map(|peak| Extremes {
            max: Extreme { value: peak[0], time: peak[1] },
            min: Extreme { value: peak[2], time: f64::NAN },
        });
        let rows: Vec<Vec<f64>> = samples.chunks(self.names.len()).map(<[f64]>::to_vec).collect();
        self.results(&rows, &extremes.collect::<Vec<_>>())
    }

    /// Solves for its own sake, with every result checked.
    fn confirm(&self, context: &Context<'_>) -> Result<Solved> {
        let readings = self.readings();
        let found = self
            .simulator
            .confirm(&context.values, (self.start, self.until), &readings, self.tiny)
            .map_err(|failure| context.blame(failure))?;
        let mut solved = solved_by(context.model(), &found.course, self.tree(&found.values));
        solved.found = Some(Found::Simulate(Simulated {
            trace: Trace::of(&found.course, &self.show, |output| found.values[3 * output + 1]),
            is_stiff: found.course.is_stiff(),
        }));
        solved.errors = self
            .tree(&found.errors)
            .with("events", events(context.model(), &found.event_errors, |_| 0.0));
        let is_brief = context.experiment().vary.count() > FEW_SETTINGS;
        solved
            .warnings
            .extend(found.doubts.iter().map(|doubt| self.warning(doubt, &readings, is_brief)));
        let undefined = found.undefined.iter().map(|&output| &self.names[output]);
        solved.warnings.extend(undefined.map(|name| message!("undefined-some-time", name)));

        Ok(solved)
    }

    /// What its own check says of its digits, if it has doubts.
    pub(super) fn doubt(&self, context: &Context<'_>) -> Option<Message> {
        let readings = self.readings();
        let found = self
            .simulator
            .confirm(&context.values, (self.start, self.until), &readings, self.tiny)
            .ok()?;
        Some(self.lead(found.doubts.first()?, &readings, false))
    }

    /// What a path such as `max.I` or `at.I.2` reads.
    fn reading(&self, path: &str) -> Option<Reading> {
        let steps: Vec<&str> = path.split('.').collect();
        let output = self.names.iter().position(|name| Some(&name.as_str()) == steps.get(1))?;
        Some(match steps[..] {
            ["final", _] => Reading::At(output, self.until),
            ["max", _] => Reading::Max(output),
            ["min", _] => Reading::Min(output),
            ["time_of_max", _] => Reading::TimeOfMax(output),
            ["at", _] if self.times.len() == 1 => Reading::At(output, self.times[0]),
            ["at", _, index] => Reading::At(output, *self.times.get(index.parse::<usize>().ok()?)?),
            _ => return None,
        })
    }

    /// The relative error that its results are allowed.
    pub(super) fn aim(&self) -> f64 {
        self.simulator.aim()
    }

    /// Some readings of one run, unchecked.
    pub(super) fn read(&self, context: &Context<'_>, readings: &[Reading]) -> Option<Vec<f64>> {
        Some(
            self.simulator(context)
                .run(&context.values, self.start, self.until)
                .ok()?
                .read(readings),
        )
    }

    pub(super) fn courses(&self, readings: Vec<Reading>) -> Courses<'_> {
        self.simulator.courses(self.start, self.until, readings)
    }

    fn extremes(course: &Course<'_>, context: &Context<'_>) -> Vec<Extremes> {
        if ["max", "min", "time_of_max"].iter().any(|group| context.wants(group)) {
            course.extremes()
        } else {
            Vec::new()
        }
    }
}

fn solved_by(model: &Model, course: &Course<'_>, mut results: Value) -> Solved {
    if !model.events().is_empty() {
        results = results.with("events", events(model, course.event_times(), |count| count as f64));
    }
    Solved { warnings: course.messages().to_vec(), ..Solved::new(results, None) }
}

/// The compartments, definitions and totals.
pub(super) fn output_names(model: &Model) -> Vec<String> {
    Simulator::outputs_of(model).into_iter().map(|output| output.0.to_string()).collect()
}

pub struct Simulated {
    pub trace: Trace,
    pub is_stiff: bool,
}

/// Some outputs of a course, at times close enough to draw them.
pub struct Trace {
    /// When any event was carried out.
    pub events: Vec<f64>,
    pub times: Vec<f64>,
    outputs: HashMap<usize, Vec<f64>>,
}

impl Trace {
    /// A peak may be over within a sliver of a long run, so its time is among those drawn.
    fn of(course: &Course<'_>, outputs: &[usize], time_of_max: impl Fn(usize) -> f64) -> Self {
        let mut times = course.drawing_times(DRAWN_POINTS);
        let peaks = outputs.iter().take(DRAWN_POINTS / 4).map(|&output| time_of_max(output));
        times.extend(peaks.filter(|time| time.is_finite()));
        times.sort_by(f64::total_cmp);
        let rows = course.sample(&times);
        let column = |&output: &usize| (output, rows.iter().map(|row| row[output]).collect());
        Self {
            outputs: outputs.iter().map(column).collect(),
            times,
            events: course.event_times().concat(),
        }
    }

    pub fn curve(&self, output: usize) -> Vec<(f64, f64)> {
        self.times.iter().copied().zip(self.outputs[&output].iter().copied()).collect()
    }
}

impl Kind<AnyKind> for Simulate {
    fn outline(&self, model: &Model) -> Vec<String> {
        let groups = ["final", "max", "min", "time_of_max", "at"];
        let events: Vec<String> =
            model.events().iter().map(|event| format!("events.{}", event.name())).collect();
        let events = paths(
            &events.iter().map(String::as_str).collect::<Vec<_>>(),
            &["count", "first", "times"],
        );
        [paths(&groups[..4 + usize::from(!self.times.is_empty())], &self.names), events].concat()
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        if context.is_shown() && !context.is_tightened() {
            return self.confirm(context);
        }
        let simulator = self.simulator(context);
        let course = simulator
            .run(&context.values, self.start, self.until)
            .map_err(|failure| context.blame(failure))?;
        let (rows, extremes) =
            (course.sample(&self.sampled_times()), Self::extremes(&course, context));
        Ok(solved_by(context.model(), &course, self.results(&rows, &extremes)))
    }

    fn slopes(&self, context: &Context<'_>, input: usize) -> Result<Value> {
        let (simulator, direction) = (self.simulator(context), context.direction(input));
        let Ok(course) =
            simulator.run_along(&context.values, Some(&direction), self.start, self.until)
        else {
            return Ok(Value::Missing);
        };
        let unknown = Extreme { value: f64::NAN, time: f64::NAN };
        let slope = |(output, both): (usize, Extremes)| {
            let is_wanted =
                |group: &&str| context.wants(&format!("{group}.{}", self.names[output]));
            let of = |groups: &[&str], extreme| {
                groups
                    .iter()
                    .any(is_wanted)
                    .then(|| course.extreme_slope(output, extreme))
                    .flatten()
                    .unwrap_or(unknown)
            };
            Extremes { max: of(&["max", "time_of_max"], both.max), min: of(&["min"], both.min) }
        };
        let extremes: Vec<Extremes> =
            Self::extremes(&course, context).into_iter().enumerate().map(slope).collect();
        let moved = |times: &Vec<f64>| {
            times.iter().map(|&time| course.instant_slope(time).unwrap_or(f64::NAN)).collect()
        };
        let moved: Vec<Vec<f64>> = course.event_times().iter().map(moved).collect();
        let times = self.sampled_times();
        let results = course.sample_slopes(&times).map(|mut rows| {
            // A value at the very time of an event that moves has no derivative.
            let at_events = rows
                .iter_mut()
                .zip(&times)
                .filter(|(_, time)| course.instant_slope(**time) != Some(0.0));
            at_events.for_each(|(row, _)| row.fill(f64::NAN));
            self.results(&rows, &extremes)
        });
        Ok(results
            .map(|results| results.with("events", events(context.model(), &moved, |_| 0.0)))
            .into())
    }

    fn measure<'a>(
        &'a self,
        paths: &[&str],
        spread: Spread<'a>,
        _: &[Vec<f64>],
    ) -> Option<Box<dyn Measure + 'a>> {
        let readings = paths.iter().map(|path| self.reading(path)).collect::<Option<_>>()?;
        Some(self.courses(readings).over(spread))
    }

    fn solve_together(&self, contexts: &[&Context<'_>]) -> Vec<Option<Solved>> {
        // The lanes keep neither the times of events nor warnings.
        if !contexts[0].model().features().is_empty() {
            return Vec::new();
        }
        let values: Vec<_> = contexts.iter().map(|context| &context.values).collect();
        let rows = self.courses(self.readings()).confirm_together(&values);
        rows.into_par_iter().map(|row| Some(Solved::new(self.tree(&row?), None))).collect()
    }

    fn accuracy(&self, path: &str) -> Accuracy {
        if path.starts_with("time_of_max")
            || path.starts_with("events.") && !path.contains(".count")
        {
            Accuracy::or_within(1e-6 * (self.until - self.start))
        } else {
            Accuracy::SIX_DIGITS
        }
    }

    fn times(&self) -> &[f64] {
        &self.times
    }

    fn precision(&self) -> Precision {
        Precision::Tolerance
    }
}
