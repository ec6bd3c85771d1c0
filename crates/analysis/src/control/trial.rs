//! The accurate simulation of a problem under a policy.

use epifolio_models::internal::{Func, Name, TIME};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{Applies, Plan};
use epifolio_solvers::linear::largest;

use super::kinks::is_rough;
use super::multipliers::time_of;
use super::policy::Curve;
use super::problem::{ControlProblem, Posed, decided_at};
use super::steering::{self, Steering};
use crate::simulate::Schedule;
use crate::{Course, Simulator, Unsolved};

/// The form in which a trial takes its controls.
pub(super) enum Form<'a> {
    Curves,
    /// In the time of decision.
    Formulas(&'a [Expr]),
    /// Feedback from these states, each of which is simulated with an offset.
    Steered(&'a [Name], &'a [f64]),
}

/// A posed problem compiled for simulation, by a method that shares nothing with the optimiser's.
///
/// After the model's own outputs come the running cost so far, the sum of the squared excesses of
/// the limits so far, the terminal cost, each limit, and last what has a peak that costs.
pub(super) struct Trial {
    simulator: Simulator,
    values: Values,
    delays: Vec<f64>,
    until: f64,
    limits: Vec<Applies>,
    /// The number of the model's own outputs.
    own: usize,
    shifts: Vec<[f64; 2]>,
    has_peak: bool,
}

/// How a policy does.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub(super) cost: f64,
    /// A smooth measure of how far the limits are exceeded.
    pub(super) excess: f64,
}

/// What is added to each state while it is simulated: an offset, and so much in each unit of time.
///
/// While the optimum stays on a kink, a count of the overflow is fed by nothing but rounding, and no
/// step could keep that accurate relative to itself. So it is given something to grow by.
fn shifts(
    model: &Model,
    values: &Values,
    problem: &ControlProblem,
    posed: &Posed,
    form: &Form<'_>,
) -> Vec<[f64; 2]> {
    let names = model.state_names();
    let creep = 1e-5 * largest(values.start()) / problem.until;
    let shift = |(i, name): (usize, &Name)| {
        let offset = match form {
            Form::Steered(states, offsets) => {
                states.iter().position(|state| state == name).map_or(0.0, |k| offsets[k])
            }
            _ => 0.0,
        };
        let mut is_kinked = false;
        posed.equations[i]
            .walk(&mut |part| is_kinked |= is_rough(part) && model.depends_on_state(part));
        let is_empty = values.start().get(i).is_none_or(|start| *start == 0.0);
        // The infected have to stay accurate however few they are.
        let feeds_back = posed.equations.iter().enumerate().any(|(other, rate)| {
            other != i && rate.mentions(name) && posed.equations[i].mentions(&names[other])
        });
        [
            offset,
            if is_kinked && is_empty && !feeds_back && !posed.timetable.involves(name) {
                creep
            } else {
                0.0
            },
        ]
    };
    names.iter().enumerate().map(shift).collect()
}

impl Trial {
    pub(super) fn new(
        model: &Model,
        values: &Values,
        problem: &ControlProblem,
        posed: &Posed,
        form: &Form<'_>,
    ) -> Self {
        let (extra, laws): (Vec<Name>, Vec<Expr>) = match form {
            Form::Curves => {
                let names = |k: usize| {
                    ["level", "slope", "since"].map(|part| Name::from(format!("@{part}{k}")))
                };
                let line = |k: usize| {
                    let [level, slope, since] = names(k).map(Expr::symbol);
                    &level + &(&slope * &(&Expr::time() - &since))
                };
                let controls = 0..posed.variables.len();
                (controls.clone().flat_map(names).collect(), controls.map(line).collect())
            }
            Form::Formulas(formulas) => {
                let timed = |(formula, bounds): (&Expr, &super::Bounds)| {
                    posed.timetable.applied(&model.inline(formula)).substitute(|name| {
                        (name == TIME).then(|| decided_at(bounds.delay, problem.until))
                    })
                };
                (Vec::new(), formulas.iter().zip(&posed.bounds).map(timed).collect())
            }
            Form::Steered(states, _) => steering::laws(states, &posed.bounds),
        };
        let (states, shifts) = (model.state_names(), shifts(model, values, problem, posed, form));
        let law = |name: &str| {
            Some(laws[posed.variables.iter().position(|variable| &**variable == name)?].clone())
        };
        let lowered = |name: &str| {
            let [offset, creep] = shifts[states.iter().position(|state| &**state == name)?];
            let shift = &Expr::number(offset) + &Expr::time().scaled(creep);
            (!shift.is_zero()).then(|| &Expr::symbol(name) - &shift)
        };
        let driven = |expr: &Expr| expr.substitute(law).substitute(lowered);
        let reported = |expr: &Expr| {
            expr.substitute(law).substitute(|name| {
                let (count, floor) = (lowered(name)?, Expr::number(0.0));
                Some(if model.compartment(name).is_some() {
                    Expr::call(Func::Max, vec![count, floor])
                } else {
                    count
                })
            })
        };
        let squared =
            |limit: &Expr| Expr::call(Func::Max, vec![limit.clone(), Expr::number(0.0)]).powf(2.0);
        let excess = Expr::sum(
            posed
                .limits
                .iter()
                .filter(|limit| matches!(limit.1, Applies::AtNodes | Applies::OnAverage))
                .map(|limit| squared(&limit.0).scaled(1.0 / problem.until)),
        );
        let totals = ["@cost", "@excess"].map(Name::from);

        let mut outputs: Vec<(Name, Expr)> = Simulator::outputs_of(model)
            .into_iter()
            .map(|(name, expr)| (name, reported(&problem.acted(model, posed, &expr))))
            .collect();
        let own = outputs.len();
        let more = totals
            .iter()
            .cloned()
            .map(Expr::symbol)
            .chain([posed.terminal.clone()])
            .chain(posed.limits.iter().map(|limit| limit.0.clone()))
            .chain(posed.peak.clone());
        outputs.extend(more.map(|expr| ("@".into(), driven(&expr))));
        let shifted = posed
            .equations
            .iter()
            .zip(&shifts)
            .map(|(rate, shift)| &driven(rate) + &Expr::number(shift[1]));
        let equations: Vec<Expr> = shifted.chain([&posed.running, &excess].map(driven)).collect();
        Self {
            simulator: Simulator::of(&model.extended(&extra, &totals), &equations, outputs),
            values: values.extended(extra.len()),
            delays: posed.bounds.iter().map(|bounds| bounds.delay).collect(),
            until: problem.until,
            limits: posed.limits.iter().map(|limit| limit.1).collect(),
            has_peak: posed.peak.is_some(),
            own,
            shifts,
        }
    }

    /// Writes the chosen compartments and totals at `time` to the start of `into`.
    pub(super) fn states_at(
        &self,
        course: &Course<'_>,
        time: f64,
        chosen: &[usize],
        into: &mut [f64],
    ) {
        course.components_at(time, chosen, into);
        into.iter_mut()
            .zip(chosen)
            .for_each(|(x, &i)| *x -= self.shifts[i][0] + self.shifts[i][1] * time);
    }

    /// The times at which the problem itself jumps, ending with its end.
    pub(super) fn breaks(&self) -> Result<Vec<f64>, Unsolved> {
        let mut stops = self.simulator.stops(&self.values, 0.0, self.until)?;
        stops.retain(|stop| *stop > 1e-9 * self.until && *stop < (1.0 - 1e-9) * self.until);
        stops.dedup_by(|later, earlier| *later - *earlier < 1e-9 * self.until);
        Ok([stops, vec![self.until]].concat())
    }

    /// Simulates under controls as they are decided; with none, under the formulas.
    pub(super) fn run(&self, decided: &[Curve]) -> Result<Course<'_>, Unsolved> {
        let acting: Vec<Curve> = decided
            .iter()
            .zip(&self.delays)
            .map(|(curve, delay)| curve.rotated(self.until - delay))
            .collect();
        self.run_acting(&acting)
    }

    pub(super) fn run_acting(&self, acting: &[Curve]) -> Result<Course<'_>, Unsolved> {
        let mut starts: Vec<f64> = acting
            .iter()
            .flat_map(|curve| &curve.0)
            .map(|piece| piece.times[0])
            .chain([0.0])
            .collect();
        starts.sort_by(f64::total_cmp);
        starts.dedup();
        let row = |&start: &f64| {
            acting
                .iter()
                .map(|curve| curve.piece_at(start))
                .flat_map(|piece| [piece.values[0], piece.slope(), piece.times[0]])
                .collect()
        };
        let schedule = Schedule { rows: starts.iter().map(row).collect(), starts };
        self.simulator.run_scheduled(&self.values, schedule, self.until)
    }

    pub(super) fn run_steered(&self, steering: &Steering) -> Result<Course<'_>, Unsolved> {
        self.simulator.run_scheduled(&self.values, steering.schedule.clone(), self.until)
    }

    /// The largest value of what has a peak that costs, or 0.
    pub(super) fn peak(&self, course: &Course<'_>) -> f64 {
        let position = self.own + 3 + self.limits.len();
        if self.has_peak { course.extremes()[position].max.value } else { 0.0 }
    }

    pub(super) fn score(&self, course: &Course<'_>) -> Score {
        let last = &course.at(self.until)[self.own..];
        let at_the_end = self
            .limits
            .iter()
            .zip(&last[3..])
            .filter(|(applies, _)| **applies == Applies::AtTheEnd);
        Score {
            cost: last[0] + last[2] + self.peak(course),
            excess: last[1] + at_the_end.map(|(_, limit)| limit.max(0.0).powi(2)).sum::<f64>(),
        }
    }

    /// For each interval, the multipliers times the distances from their limits, which is zero at an
    /// optimum. The two sides of an equality offset each other.
    pub(super) fn slackness(&self, course: &Course<'_>, plan: &Plan) -> Vec<f64> {
        let mut sums = vec![0.0; plan.intervals()];
        for (limit, &applies) in self.limits.iter().enumerate() {
            let times: Vec<f64> =
                (0..plan.intervals()).map(|k| time_of(plan, applies, k)).collect();
            for (k, row) in course.sample(&times).iter().enumerate() {
                sums[k] += plan.multipliers[(k, limit)] * row[self.own + 3 + limit];
            }
        }
        sums
    }

    /// For each interval, roughly the most by which a running limit is exceeded in it.
    pub(super) fn excesses(&self, course: &Course<'_>, plan: &Plan) -> Vec<f64> {
        const SHARES: [f64; 6] = [0.01, 0.15, 0.35, 0.6, 0.85, 0.99];
        let running = (0..self.limits.len()).filter(|&limit| {
            !matches!(self.limits[limit], Applies::BeforeEvents | Applies::AtTheEnd)
        });
        let of_interval = |k: usize| {
            let rows = course.sample(&SHARES.map(|share| plan.times[k] + share * plan.width(k)));
            running
                .clone()
                .flat_map(|limit| rows.iter().map(move |row| row[self.own + 3 + limit]))
                .fold(0.0, f64::max)
        };
        (0..plan.intervals())
            .map(|k| if self.limits.is_empty() { 0.0 } else { of_interval(k) })
            .collect()
    }

    /// The limit that is most exceeded, and by what share of its size.
    pub(super) fn worst_limit(&self, course: &Course<'_>) -> (usize, f64) {
        if self.limits.is_empty() {
            return (0, 0.0);
        }
        let (last, extremes) = (course.at(self.until), course.extremes());
        let excess = |(k, applies): (usize, &Applies)| {
            let output = self.own + 3 + k;
            (
                k,
                if *applies == Applies::AtTheEnd {
                    last[output]
                } else {
                    extremes[output].max.value
                },
            )
        };
        self.limits
            .iter()
            .enumerate()
            // The extremes of the limit itself show what events have made of it.
            .filter(|limit| *limit.1 != Applies::BeforeEvents)
            .map(excess)
            .fold((0, 0.0), |worst, limit| if limit.1 > worst.1 { limit } else { worst })
    }
}
