//! The likelihood's maximum, from independent starts.

use epifolio_models::Values;
use epifolio_solvers::descent::{Ending, Low, Objective, Quadratic, descend};
use epifolio_solvers::evolve::golden_sections;
use epifolio_solvers::random::Random;
use epifolio_words::message;

use super::likelihood::Likelihood;
use super::{Histories, MultiState, PanelFit, Visit, wald};
use crate::Unsolved;
use crate::estimate::{
    Axis, Caveat, Inference, Optima, Profiler, RISE_95, Ridges, Terrain, dips, precision, with,
};

/// An interval wider than this on either side, in the logarithm, says nothing.
const WIDEST: f64 = 7.0;
/// The logarithm of a rate stays within this.
const LARGEST: f64 = 600.0;
/// How far from the crude estimates the maximum is sought, in the logarithm.
const FARTHEST: f64 = 20.0;
/// The independent starts run on at most about this many stretches between visits.
const SAMPLE: usize = 2000;
/// A scan covers this factor on either side of the declared value, in this many steps.
const SCANNED: f64 = 30.0;
const SCAN_STEPS: u32 = 600;
const MOST_RESTARTS: usize = 6;

/// How to seek the maximum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PanelOptions {
    /// Whether the first search is by golden sections, one parameter at a time, and not by the gradient.
    pub by_golden_section: bool,
    /// Whether independent starts confirm the maximum, and profiles the intervals.
    pub is_checked: bool,
}

impl Default for PanelOptions {
    fn default() -> Self {
        Self { by_golden_section: false, is_checked: true }
    }
}

fn not_found() -> Unsolved {
    Unsolved::new(
        message!("likelihood-maximum-not"),
        "estimate fewer parameters, or centre the covariates",
    )
}

impl MultiState {
    /// The maximum of the likelihood. `values` are those of the other parameters, and a first guess.
    pub fn fit(
        &self,
        values: &Values,
        data: &Histories,
        options: PanelOptions,
    ) -> Result<PanelFit, Unsolved> {
        let is_whole =
            |visit: &Visit| visit.covariates.len() == self.covariates && visit.time.is_finite();
        if data.is_empty()
            || !data.visits.iter().all(is_whole)
            || data.legs.iter().any(|leg| leg.from.max(leg.to) >= self.size)
        {
            return Err(super::unsuited());
        }
        let cut = data.cut(self, values)?;
        let data = cut.as_ref().unwrap_or(data);
        let (axes, offset) = self.axes(values, data);
        let variable = |(axis, &value): (&Axis, &f64)| {
            let is_outside =
                axis.is_logarithmic() && value <= 0.0 || axis.is_logistic && value >= 1.0;
            axis.variable(if is_outside { 0.1 } else { value })
        };
        let declared: Vec<f64> =
            axes.iter().zip(&self.declared(values)[self.covariates..]).map(variable).collect();
        let neutral: Vec<f64> = axes
            .iter()
            .zip(&declared)
            .map(|(axis, &x)| if axis.is_logarithmic() { x } else { 0.0 })
            .collect();
        let crude = Likelihood {
            model: self,
            data,
            parameters: values.parameters(),
            axes: &axes,
            is_crude: true,
        };
        let limits = axes.iter().zip(&declared).map(|(axis, x)| match axis.is_logarithmic() {
            true if axis.is_logistic => (-LARGEST, FARTHEST),
            true => (-LARGEST, LARGEST),
            false => (SCANNED * x.min(0.0) - LARGEST, SCANNED * x.max(0.0) + LARGEST),
        });
        let limits: Vec<(f64, f64)> = limits.collect();
        let mut firsts = vec![&neutral, &declared];
        firsts.dedup();
        let centres =
            firsts.into_iter().filter_map(|from| descend(&crude, from, &limits, &|_| 1e-4));
        let centre = centres.min_by(|a, b| a.value().total_cmp(&b.value()));
        let centre = centre.map_or_else(|| declared.clone(), |low| low.at);
        let reach = FARTHEST * (1.0 + offset);
        let around = |j: usize| {
            let (axis, (least, greatest)) = (&axes[j], limits[j]);
            let other = match (axis.is_logarithmic(), self.is_scanned[j]) {
                (true, _) => centre[j],
                (false, true) => SCANNED * declared[j],
                (false, false) => declared[j],
            };
            let (low, high) = (centre[j].min(other) - reach, centre[j].max(other) + reach);
            axis.between(axis.value(low.max(least)), axis.value(high.min(greatest)))
        };
        let axes: Vec<Axis> = (0..axes.len()).map(around).collect();
        let likelihood = Likelihood { axes: &axes, is_crude: false, ..crude };
        let (at_declared, at_centre) = (likelihood.value(&declared), likelihood.value(&centre));
        if !at_declared.min(at_centre).is_finite() {
            return Err(Unsolved::new(
                message!("histories-impossible-these"),
                match self.mistakes.is_empty() {
                    true => "a move that was seen may have a rate that is fixed at 0, or negative",
                    false => {
                        "a rate or a chance may be fixed at 0 or negative, or the chances of a state's mistakes may add up to more than 1"
                    }
                },
            ));
        }
        let terrain = Terrain { loss: &likelihood, axes: &axes, rise: &|_| RISE_95 };
        let start = if at_declared < at_centre { &declared } else { &centre };
        let first = match options.by_golden_section {
            true => golden_sections(|x| likelihood.value(x), start)
                .and_then(|x| descend(&likelihood, &x, &terrain.bounds(), &|_| 1e100)),
            false => summit(&terrain, start),
        };
        let search = Search {
            likelihood,
            terrain,
            centre: &centre,
            declared: &declared,
            widest: WIDEST * (1.0 + offset),
            walls: Vec::new(),
        };
        let (best, inference) =
            search.conclude(first.ok_or_else(not_found)?, options.is_checked)?;
        Ok(PanelFit {
            inference,
            minus_2_log_l: 2.0 * best.value(),
            at_declared: 2.0 * at_declared,
        })
    }
}

/// As near to the maximum as the rounding of a long sum allows.
fn summit(terrain: &Terrain<'_>, from: &[f64]) -> Option<Low> {
    descend(terrain.loss, from, &terrain.bounds(), &|value| {
        (1e-15 * value.abs()).max(precision::ESTIMATE)
    })
}

struct Search<'a> {
    likelihood: Likelihood<'a>,
    terrain: Terrain<'a>,
    /// The crude estimates.
    centre: &'a [f64],
    declared: &'a [f64],
    widest: f64,
    /// The bounds that are the edge of a parameter's possible values, as 1 is for a share.
    walls: Vec<(usize, f64)>,
}

impl Search<'_> {
    /// Points around the crude estimates, with rates up to 12 times higher or lower. Effects change by
    /// up to a factor of 3 over the covariates' range, and by more in later rounds.
    fn scattered(&self, round: usize) -> Vec<[Vec<f64>; 2]> {
        let mut random = Random::stream(1, round as u64);
        let mut draw = |is_rate: bool, reach: f64| {
            let axes = self.terrain.axes.iter();
            axes.map(|axis| {
                f64::from(axis.is_logarithmic() == is_rate) * random.between(-reach, reach)
            })
            .collect()
        };
        let count = (3 + self.centre.len()).min(10);
        (0..count).map(|_| [draw(false, (1 + round) as f64), draw(true, 2.5)]).collect()
    }

    /// Unless the covariates are centred, other effects need other rates, which the crude counts give.
    fn starts(&self, round: usize, data: &Histories) -> Vec<Vec<f64>> {
        let crude = Likelihood { data, is_crude: true, ..self.likelihood }.local(self.centre);
        let start = |[effects, rates]: [Vec<f64>; 2]| {
            let free = |(axis, &by): (&Axis, &f64)| {
                if axis.is_logarithmic() { (-LARGEST, LARGEST) } else { (by, by) }
            };
            let limits: Vec<(f64, f64)> =
                self.terrain.axes.iter().zip(&effects).map(free).collect();
            let step = crude
                .as_ref()
                .map_or(effects, |crude| Quadratic::of(crude, 1e-2).step(&limits, f64::INFINITY));
            self.centre
                .iter()
                .zip(step)
                .zip(rates)
                .map(|((x, step), rate)| x + step + rate)
                .collect()
        };
        self.scattered(round).into_iter().map(start).collect()
    }

    /// Starts in the dips of each parameter that is scanned, with the others at their best so far and at
    /// their crude estimates.
    fn scanned_starts(&self, best: &Low, data: &Histories) -> Vec<Vec<f64>> {
        let (likelihood, mut starts) = (Likelihood { data, ..self.likelihood }, Vec::new());
        for index in (0..best.at.len()).filter(|&j| likelihood.model.is_scanned[j]) {
            let axis = &self.terrain.axes[index];
            let factor =
                |k: u32| libm::pow(SCANNED, 2.0 * f64::from(k) / f64::from(SCAN_STEPS) - 1.0);
            let mut grid: Vec<f64> = (0..=SCAN_STEPS)
                .map(|k| axis.variable(factor(k) * axis.value(self.declared[index])))
                .collect();
            grid.dedup();
            for k in dips(&likelihood, &best.at, index, &grid) {
                starts.extend([&best.at[..], self.centre].map(|base| with(base, index, grid[k])));
            }
        }
        starts
    }

    /// With many histories the starts run on a sample, and only those that end elsewhere go on to all.
    fn round_of_starts(&self, optima: &mut Optima, sample: Option<&Histories>) {
        let (best, some) = (optima.all[0].clone(), sample.unwrap_or(self.likelihood.data));
        let mut starts = self.starts(optima.rounds, some);
        if optima.rounds == 0 {
            starts.extend(self.scanned_starts(&best, some));
        }
        optima.rounds += 1;
        let Some(data) = sample else { return optima.add(&self.terrain, &starts) };
        let terrain = Terrain { loss: &Likelihood { data, ..self.likelihood }, ..self.terrain };
        let Some(home) = terrain.polish(&best.at, precision::SEARCH) else { return };
        let mut ends = Optima::default();
        ends.extend([home.clone()]);
        ends.add(&terrain, &starts);
        let is_home = |low: &&Low| !terrain.are_distinct(&home, low);
        optima.extend(ends.all.iter().filter(is_home).skip(1).map(|_| best.clone()));
        ends.all.retain(|low| !is_home(&low) && low.value() < home.value() + 10.0 * RISE_95);
        optima.add(&self.terrain, &ends.apart(&terrain).take(3).cloned().collect::<Vec<_>>());
    }

    /// The way up led to a negative rate. If one parameter alone decides where, that becomes its bound.
    fn conclude_at_wall(
        &self,
        blocked: &Low,
        is_checked: bool,
    ) -> Result<(Low, Inference), Unsolved> {
        let is_new = |wall: &(usize, Axis, f64)| !self.walls.iter().any(|known| known.0 == wall.0);
        let Some((index, axis, at)) = self.terrain.walls(&blocked.at).find(is_new) else {
            return Err(Unsolved::new(
                message!("likelihood-keeps-rising"),
                "write the rates so that they cannot, as `a*exp(b*x)` cannot",
            ));
        };
        let mut axes = self.terrain.axes.to_vec();
        axes[index] = axis;
        let likelihood = Likelihood { axes: &axes, ..self.likelihood };
        let terrain = Terrain { loss: &likelihood, axes: &axes, ..self.terrain };
        let walls = [&self.walls[..], &[(index, at)]].concat();
        let first = summit(&terrain, &blocked.at).ok_or_else(not_found)?;
        Search { likelihood, terrain, walls, ..*self }.conclude(first, is_checked)
    }

    fn conclude(&self, mut best: Low, is_checked: bool) -> Result<(Low, Inference), Unsolved> {
        let (terrain, Likelihood { data, model, .. }) = (&self.terrain, self.likelihood);
        let sample = (is_checked && data.legs.len() > SAMPLE / 2)
            .then(|| data.every(model, data.legs.len().div_ceil(SAMPLE)));
        let mut optima = Optima::default();
        optima.extend([best.clone()]);
        for _ in 0..MOST_RESTARTS {
            while is_checked && optima.wants_more_starts(terrain) {
                self.round_of_starts(&mut optima, sample.as_ref().and_then(Option::as_ref));
            }
            if !best.is_converged() || Profiler::new(*terrain, &best).is_better(&optima.all[0]) {
                best = optima.best(terrain, self.centre).ok_or_else(not_found)?;
            }
            match best.ending {
                Ending::Converged => {}
                Ending::Blocked => return self.conclude_at_wall(&best, is_checked),
                Ending::OutOfSteps => return Err(not_found()),
            }
            let profiler = Profiler::new(*terrain, &best);
            let elsewhere =
                || self.starts(0, sample.as_ref().and_then(Option::as_ref).unwrap_or(data));
            let ridges = Ridges::find(&profiler, terrain, &best, elsewhere);
            let is_walled: Vec<bool> = (0..best.at.len())
                .map(|j| {
                    self.walls
                        .iter()
                        .any(|&(index, at)| index == j && (best.at[j] - at).abs() < 1e-8)
                })
                .collect();
            let estimates = wald::estimates(&profiler, &ridges, &is_walled, self.widest);
            let mut inference = Inference { estimates, caveats: Vec::new() };
            if (is_checked || is_walled.contains(&true))
                && let Some(better) = wald::check_ends(&profiler, &self.likelihood, &mut inference)
            {
                optima.add(terrain, &[better]);
                continue;
            }
            if is_checked {
                wald::settle_zeros(&profiler, &ridges, &mut inference.estimates);
            }
            inference
                .caveats
                .extend(ridges.caveats(terrain, &best, &inference.estimates, |_| Vec::new()));
            if is_checked {
                let rivals = optima.rivals(terrain, &best, &ridges, (terrain, best.value()));
                inference.caveats.extend(rivals.into_iter().map(|mut caveat| {
                    // A panel's results are in −2 log L.
                    if let Caveat::Rival { loss, best, .. } = &mut caveat {
                        (*loss, *best) = (2.0 * *loss, 2.0 * *best);
                    }
                    caveat
                }));
                inference.caveats.extend(optima.agreement(terrain)?);
            }
            return Ok((best, inference));
        }
        Err(not_found())
    }
}
