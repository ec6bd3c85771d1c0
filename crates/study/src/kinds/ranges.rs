//! `ranges`: the uncertain inputs, each with its distribution.

use epifolio_analysis::global::{Distribution, Family, MAX_INPUTS, latin_hypercube};
use epifolio_models::Model;
use epifolio_words::{Message, message};
use schemars::JsonSchema;
use serde::Deserialize;

use super::Context;
use super::sample::some_of;
use crate::error::{Code, Error, Result};
use crate::input::{Formula, Item, Pair, Raw};
use crate::scope::{Point, Scope, at_point};

/// How many points stand for the whole of the ranges.
pub(super) const SURVEY: usize = 48;

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename = "distribution", rename_all = "snake_case")]
enum Named {
    Uniform,
    LogUniform,
    Triangular,
    Normal,
    LogNormal,
    Gamma,
    Beta,
    Exponential,
    Cauchy,
}

#[derive(Deserialize, JsonSchema)]
struct DistributionSettings {
    /// Its name, as in `distribution = "log_uniform"`.
    distribution: Named,
    /// Its bounds, as in `between = [0, inf]`.
    between: Option<Pair>,
    /// Its mean before it is cut off, as in `mean = 0.5`.
    mean: Option<Formula>,
    /// Its standard deviation before it is cut off, as in `sd = 0.1`.
    sd: Option<Formula>,
    /// Where a triangular distribution peaks.
    mode: Option<Formula>,
    /// The mean of a log-normal distribution's natural logarithm.
    log_mean: Option<Formula>,
    /// The standard deviation of that logarithm.
    log_sd: Option<Formula>,
    /// The median of a Cauchy distribution.
    location: Option<Formula>,
    /// The distance from that median to a quartile.
    scale: Option<Formula>,
}

#[derive(Default)]
pub struct Ranges {
    pub inputs: Vec<usize>,
    pub distributions: Vec<Distribution>,
}

/// `[low, high]`, of which either may be infinite.
fn read_bounds(item: &Item, scope: &Scope<'_>) -> Result<(f64, f64)> {
    let infinite = |end: &Item| match end.raw {
        Raw::Number(value) if value.is_infinite() => Some(value),
        _ => None,
    };
    let end = |end: &Item| infinite(end).map_or_else(|| scope.number(end), Ok);
    match item.items() {
        [low, high] if infinite(low).or(infinite(high)).is_some() => Ok((end(low)?, end(high)?)),
        _ => scope.interval(item),
    }
}

fn read_family(item: &Item, scope: &Scope<'_>) -> Result<(Family, (f64, f64))> {
    let own: DistributionSettings = item.read()?;
    let is_in_log = own.log_mean.is_some() || own.log_sd.is_some();
    let keys: &[&str] = match own.distribution {
        Named::Uniform | Named::LogUniform => &[],
        Named::Triangular => &["mode"],
        Named::Exponential => &["mean"],
        Named::Cauchy => &["location", "scale"],
        Named::LogNormal if is_in_log => &["log_mean", "log_sd"],
        _ => &["mean", "sd"],
    };
    let given = [
        ("mean", &own.mean),
        ("sd", &own.sd),
        ("mode", &own.mode),
        ("log_mean", &own.log_mean),
        ("log_sd", &own.log_sd),
        ("location", &own.location),
        ("scale", &own.scale),
    ];
    if let Some((key, Some(other))) =
        given.iter().find(|one| one.1.is_some() && !keys.contains(&one.0))
    {
        let hint = format!("it takes `{}`", [keys, &["between"]].concat().join("`, `"));
        return Err(other.error(
            Code::UnknownKey,
            format!("unknown key `{key}` for this distribution"),
            hint,
        ));
    }
    let number = |key: &str| scope.number(item.require(key, "0.5")?);
    let size = |key: &str| scope.positive(item.require(key, "0.1")?);
    let family = match own.distribution {
        Named::Uniform => Family::Uniform,
        Named::LogUniform => Family::LogUniform,
        Named::Triangular => Family::Triangular { mode: number("mode")? },
        Named::Normal => Family::Normal { mean: number("mean")?, sd: size("sd")? },
        Named::LogNormal if is_in_log => {
            Family::NormalInLog { log_mean: number("log_mean")?, log_sd: size("log_sd")? }
        }
        Named::LogNormal => Family::LogNormal { mean: number("mean")?, sd: size("sd")? },
        Named::Gamma => Family::Gamma { mean: number("mean")?, sd: size("sd")? },
        Named::Beta => Family::Beta { mean: number("mean")?, sd: size("sd")? },
        Named::Exponential => Family::Exponential { mean: size("mean")? },
        Named::Cauchy => Family::Cauchy { location: number("location")?, scale: size("scale")? },
    };
    let needs_bounds =
        matches!(family, Family::Uniform | Family::LogUniform | Family::Triangular { .. });
    match own.between.is_some() || needs_bounds {
        true => Ok((family, read_bounds(item.require("between", "[0.1, 1]")?, scope)?)),
        false => Ok((family, Distribution::UNBOUNDED)),
    }
}

fn read_distribution(item: &Item, scope: &Scope<'_>) -> Result<Distribution> {
    let (family, bounds) = match item.is_table() {
        true => read_family(item, scope)?,
        false => (Family::Uniform, read_bounds(item, scope)?),
    };
    Distribution::of(family, bounds).map_err(|unmet| item.wrong(unmet.message, unmet.hint))
}

impl Ranges {
    pub(super) fn read(table: &Item, scope: &Scope<'_>) -> Result<Self> {
        let table = &scope.spread(table)?;
        let mut ranges = Self::default();
        match table.entries()?.len() {
            0 => return Err(table.expected("at least one range", "{ beta = [0.2, 0.4] }")),
            count if count > MAX_INPUTS => {
                let message = format!("{count} ranges are above the limit of {MAX_INPUTS}");
                return Err(table.error(Code::Limit, message, "vary fewer parameters"));
            }
            _ => {}
        }
        for entry in table.entries()? {
            let (input, distribution) =
                (scope.input(entry)?, read_distribution(&entry.item, scope)?);
            if ranges.inputs.contains(&input) {
                return Err(entry.item.error(
                    Code::Duplicate,
                    format!("`{}` has two ranges", entry.key),
                    "keep one",
                ));
            }
            if input >= scope.model.parameters().len() && distribution.quantile(1e-9) < 0.0 {
                let message = format!("`{}` may get a negative start", entry.key);
                return Err(entry.item.error(
                    Code::NegativeStart,
                    message,
                    "give it a lower bound of 0 or above",
                ));
            }
            ranges.inputs.push(input);
            ranges.distributions.push(distribution);
        }
        Ok(ranges)
    }

    pub(super) fn names(&self, model: &Model) -> Vec<String> {
        self.inputs.iter().map(|&input| model.input_name(input).into()).collect()
    }

    pub(super) fn survey(&self) -> Vec<Vec<f64>> {
        let columns = latin_hypercube(&self.distributions, SURVEY, 0);
        (0..SURVEY).map(|row| columns.iter().map(|column| column[row]).collect()).collect()
    }

    /// A few points of the ranges, at which to check the simulations.
    pub(super) fn sample(&self) -> Vec<Point> {
        let point = |row: Vec<f64>| self.inputs.iter().copied().zip(row).collect();
        some_of(self.survey()).into_iter().map(point).collect()
    }

    /// `at beta = 0.3, gamma = 0.1`.
    pub(super) fn at(&self, model: &Model, point: &[f64]) -> Message {
        let changes: Vec<_> = self.inputs.iter().copied().zip(point.iter().copied()).collect();
        at_point(model, &changes)
    }

    /// What the author may not have meant.
    pub(super) fn warnings(&self, context: &Context<'_>) -> Vec<Message> {
        let mut warnings = Vec::new();
        let is_head_count = context.head_counts();
        for (&input, distribution) in self.inputs.iter().zip(&self.distributions) {
            let name = context.model().input_name(input);
            if distribution.bounds.0.is_infinite()
                && distribution.quantile(1e-4) < 0.0
                && distribution.quantile(0.5) > 0.0
            {
                warnings.push(message!("distribution-reaches-below", name));
            }
            if is_head_count[input] {
                warnings.push(message!("range-leaves-initial", name));
            }
        }
        warnings
    }
}

/// What went wrong, with an example of why.
pub(super) fn with_cause(what: Message, cause: Option<&Error>) -> Message {
    match cause {
        Some(cause) => message!("aside", what, aside = cause.said()),
        None => what,
    }
}
