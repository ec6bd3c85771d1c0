//! `run = "posterior"`: what data and priors together say about some parameters.

use epifolio_analysis::batch::tabulate;
use epifolio_analysis::filter::{Filtered, MAX_RANDOM_UNKNOWNS};
use epifolio_analysis::forecast::{Forecast, Forecaster};
use epifolio_analysis::observation::Data;
use epifolio_analysis::posterior::{
    Draws, MAX_CHAINS, MAX_KEPT, MAX_SAMPLES, MAX_UNKNOWNS, Posterior, Summary, Trouble,
};
use epifolio_models::Model;
use epifolio_words::{Message, message};
use schemars::JsonSchema;
use serde::Deserialize;

use super::derive::Deriving;
use super::filter::{Particles, Process, SAMPLED, about_data};
use super::observed::{Observed, Observing};
use super::ranges::{Ranges, SURVEY, with_cause};
use super::sample::{Sample, beside_spread, some_of};
use super::{AnyKind, Context, Found, Solved, by_name, owned, paths};
use crate::error::{Code, Error, Result};
use crate::input::{At, Table, Whole, optional};
use crate::scope::{Point, Query, Scope, Seed, count_or};
use crate::solve::{Accuracy, Kind, Lender, Precision};
use crate::value::Value;

#[derive(Deserialize, JsonSchema)]
pub(super) struct Settings {
    #[serde(rename = "+observing")]
    observing: Observing,
    /// The unknowns with their ranges or distributions, as in `priors = { beta = { distribution = "gamma", mean = 0.5, sd = 0.3 } }`.
    priors: Table,
    #[serde(rename = "+deriving")]
    deriving: Deriving,
    /// How many chains to run; by default 4.
    chains: Option<Whole>,
    /// How many draws each chain keeps; by default 1000.
    samples: Option<Whole>,
    /// How many steps each chain takes to tune itself; by default a few hundred.
    warm_up: Option<Whole>,
    #[serde(rename = "+process")]
    process: Process,
    /// In place of `data`: the times of data to make up from the declared values, as in `simulate = { times = [1, 2, 3] }`.
    simulate: Option<Table>,
    #[serde(rename = "+seed")]
    seed: Seed,
}

/// The results that describe the posterior, and those that describe the chains.
const SUMMARIES: [&str; 4] = ["mean", "sd", "median", "interval"];
const DIAGNOSTICS: [&str; 3] = ["rhat", "ess", "tail_ess"];
/// How many observations are drawn at each row, for the band of the figure.
const DRAWN_SAMPLES: usize = 2000;

pub struct Sampling {
    pub observed: Observed,
    pub priors: Ranges,
    /// Those of the unknowns, and then of what is derived.
    pub names: Vec<String>,
    derived: Vec<Query>,
    chains: usize,
    samples: usize,
    warm_up: Option<usize>,
    /// Those of a random process.
    particles: Option<Particles>,
    seed: u64,
}

pub struct Sampled {
    pub draws: Draws,
    /// As read or as made up, with the rows that were held out.
    pub data: Data,
    /// What is expected of the rows, if it is to be drawn.
    pub expected: Option<Expected>,
}

pub enum Expected {
    /// Over the draws, at each time of the fitted rows.
    Predicted(Forecast),
    /// By a filter at the medians.
    Filtered(Filtered),
}

pub(super) fn read(settings: At<Settings>, scope: &Scope<'_>) -> Result<Sampling> {
    let own = &settings.value;
    let (priors, particles) =
        (Ranges::read(&own.priors, scope)?, own.process.read(&settings, scope.model)?);
    let (count, most) =
        (priors.inputs.len(), particles.map_or(MAX_UNKNOWNS, |_| MAX_RANDOM_UNKNOWNS));
    if count > most {
        let message = format!("{count} priors are above the limit of {most}");
        return Err(own.priors.error(Code::Limit, message, "fix some of the parameters"));
    }
    let observed = match (&own.simulate, settings.get("data")) {
        (None, _) => own.observing.read(scope)?,
        (Some(design), None) => {
            design.allow_keys(&["times"]).and_then(|()| own.observing.plan(design, scope))?
        }
        (Some(_), Some(data)) => {
            return Err(data.error(
                Code::Structure,
                "there is both `data` and `simulate`",
                "keep one",
            ));
        }
    };
    let mut names = priors.names(scope.model);
    let derived = own.deriving.read(&mut names, scope)?;
    let chains = count_or(&own.chains, 4, 1, MAX_CHAINS)?;
    let sampling = Sampling {
        samples: count_or(
            &own.samples,
            1000,
            20,
            MAX_SAMPLES.min(MAX_KEPT / (chains * names.len())),
        )?,
        warm_up: optional(&own.warm_up, |item| item.count(100, MAX_SAMPLES))?,
        seed: own.seed.value()?,
        observed,
        priors,
        names,
        derived,
        chains,
        particles,
    };
    if own.simulate.is_none() {
        let data = sampling.observed.data.until(sampling.observed.until);
        let refusal = sampling.posterior(&data).check();
        refusal.map_err(|error| settings.error(Code::Structure, error.message, error.hint))?;
    }
    Ok(sampling)
}

/// The settings and the answer of an experiment that others build on, if it is a posterior.
pub(super) fn lent<'a>(lender: &'a Lender<'_, AnyKind>) -> Option<(&'a Sampling, &'a Sampled)> {
    match (&*lender.kind, &lender.solved.found) {
        (AnyKind::Posterior(kind), Some(Found::Posterior(found))) => Some((kind, found)),
        _ => None,
    }
}

impl Sampling {
    fn posterior<'a>(&'a self, fitted: &'a Data) -> Posterior<'a> {
        let mut posterior = Posterior::new(&self.observed.model, fitted)
            .with_chains(self.chains)
            .with_samples(self.samples)
            .with_seed(self.seed);
        for (name, prior) in self.names.iter().zip(&self.priors.distributions) {
            posterior = posterior.with_prior(name, prior.clone());
        }
        if let Some(Particles { count, method }) = self.particles {
            posterior = count
                .into_iter()
                .fold(posterior.with_random_process(method), Posterior::with_particles);
        }
        self.warm_up.into_iter().fold(posterior, Posterior::with_warm_up)
    }

    /// Adds the derived quantities to the draws.
    fn derive(
        &self,
        context: &Context<'_>,
        mut draws: Draws,
        warnings: &mut Vec<Message>,
    ) -> Result<Draws> {
        let (inputs, count) = (&self.priors.inputs, draws.log_density.len());
        let columns: Vec<Vec<f64>> =
            draws.unknowns().iter().map(|one| one.values.clone()).collect();
        let row = |draw: usize| columns.iter().map(|all| all[draw]).collect::<Vec<f64>>();
        let survey: Vec<Vec<f64>> = (0..count).step_by(count.div_ceil(SURVEY)).map(row).collect();
        let point = |row: &Vec<f64>| inputs.iter().copied().zip(row.iter().copied()).collect();
        let checks: Vec<Point> = some_of(survey.iter().map(point).collect());
        for (name, query) in self.names[inputs.len()..].iter().zip(&self.derived) {
            let why_undefined = |draw: usize| {
                context.at(inputs, &row(draw)).and_then(|there| there.number(query)).err()
            };
            // A query that is no single number would fail in every draw.
            if let Some(error) = why_undefined(0).filter(Error::is_bad_input) {
                return Err(error);
            }
            let sample = Sample::of_query(context, query, &checks, &beside_spread);
            warnings.extend(sample.warning.clone());
            let measure = sample.context_for_many(context).measure(query, inputs, &survey);
            let values = tabulate(&*measure, &columns).swap_remove(0);
            let undefined: Vec<usize> =
                (0..count).filter(|&draw| !values[draw].is_finite()).collect();
            if let Some(&first) = undefined.first() {
                let what =
                    message!("undefined-in-draws", name, count = undefined.len(), all = count);
                warnings.push(with_cause(what, why_undefined(first).as_ref()));
            }
            draws = draws.with_column(name, values);
        }
        Ok(draws)
    }

    /// What the author of the priors may not have meant.
    fn about_priors(&self, context: &Context<'_>, draws: &Draws) -> Vec<Message> {
        let (Ranges { inputs, distributions }, mut warnings) = (&self.priors, Vec::new());
        let is_head_count = context.head_counts();
        for ((&input, prior), unknown) in inputs.iter().zip(distributions).zip(draws.unknowns()) {
            let is_positive = context.values.inputs()[input] > 0.0 && prior.quantile(0.5) > 0.0;
            if is_positive
                && prior.bounds.0.is_infinite()
                && unknown.values.iter().any(|value| *value < 0.0)
            {
                warnings.push(message!("distribution-reaches-below", name = unknown.name));
            }
            if is_head_count[input] {
                warnings.push(message!("range-leaves-initial", name = unknown.name));
            }
        }
        warnings
    }

    fn expected(&self, context: &Context<'_>, draws: &Draws, fitted: &Data) -> Option<Expected> {
        if let Some((particles, needed)) = self.particles.zip(draws.particles) {
            let medians: Vec<f64> = draws.unknowns().iter().map(|one| one.summary.median).collect();
            let values = context.at(&self.priors.inputs, &medians).ok()?.values;
            return particles.at_estimates(&self.observed, &values, needed).map(Expected::Filtered);
        }
        let mut times = fitted.times().to_vec();
        times.dedup();
        let forecaster = Forecaster::new(times).with_samples(DRAWN_SAMPLES).with_seed(self.seed);
        let draws = draws.for_forecast(&context.values, fitted)?;
        forecaster.solve_draws(&self.observed.model, &draws, fitted).ok().map(Expected::Predicted)
    }

    /// `parts` gives the mean, the standard deviation and the three points, and `exact` turns a count
    /// or a diagnostic into what stands for it.
    fn tree(&self, draws: &Draws, parts: fn(&Summary) -> [f64; 5], exact: fn(f64) -> f64) -> Value {
        let each = |of: &dyn Fn(&Summary) -> Value| {
            by_name(&self.names, draws.marginals.iter().map(|one| of(&one.summary)))
        };
        Value::record([
            ("mean", each(&|one| parts(one)[0].into())),
            ("sd", each(&|one| parts(one)[1].into())),
            ("median", each(&|one| parts(one)[3].into())),
            ("interval", each(&|one| Value::list([parts(one)[2], parts(one)[4]]))),
            ("rhat", each(&|one| exact(one.rhat).into())),
            ("ess", each(&|one| exact(one.ess).into())),
            ("tail_ess", each(&|one| exact(one.tail_ess).into())),
            ("divergences", exact(draws.divergent.len() as f64).into()),
            ("failed", exact(draws.failed as f64).into()),
        ])
    }
}

impl Kind<AnyKind> for Sampling {
    fn outline(&self, _: &Model) -> Vec<String> {
        let own = owned(&["divergences", "failed", "converged"]);
        [paths(&SUMMARIES, &self.names), paths(&DIAGNOSTICS, &self.names), own].concat()
    }

    fn questions(&self) -> usize {
        (self.chains * self.samples * self.derived.len()).max(1)
    }

    fn solve(&self, context: &Context<'_>) -> Result<Solved> {
        let (observed, blame) = (&self.observed, |failure| context.blame(failure));
        let data = match observed.file {
            Some(_) => observed.data.clone(),
            None => observed
                .model
                .simulate(&context.values, &observed.data, f64::NAN, self.seed)
                .map_err(blame)?,
        };
        let fitted = data.until(observed.until);
        let most = MAX_SAMPLES.min(MAX_KEPT / (self.chains * self.names.len()));
        let posterior = self.posterior(&fitted).with_samples(context.samples(self.samples, most));
        let mut warnings = about_data(observed, &fitted, context.model());
        let draws =
            self.derive(context, posterior.sample(&context.values).map_err(blame)?, &mut warnings)?;
        let troubles = draws.troubles();
        warnings.extend(self.about_priors(context, &draws));
        warnings.extend(self.particles.and_then(|particles| particles.warning(draws.has_leapt)));
        warnings.extend(troubles.iter().map(Trouble::warning));
        warnings.extend((!troubles.is_empty()).then(|| message!("posterior-provisional")));
        let parts =
            |one: &Summary| [one.mean, one.sd, one.interval[0], one.median, one.interval[1]];
        let expected =
            context.is_shown().then(|| self.expected(context, &draws, &fitted)).flatten();
        Ok(Solved {
            results: self.tree(&draws, parts, |value| value).with("converged", troubles.is_empty()),
            errors: self.tree(&draws, |one| one.errors, |value| 0.0 * value),
            unconverged: if troubles.is_empty() { &[] } else { &SUMMARIES },
            found: Some(Found::Posterior(Sampled { draws, data, expected })),
            warnings,
        })
    }

    fn accuracy(&self, _: &str) -> Accuracy {
        SAMPLED
    }

    fn precision(&self) -> Precision {
        Precision::Sampled
    }
}
