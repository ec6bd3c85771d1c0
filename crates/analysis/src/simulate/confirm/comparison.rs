//! The global error of each reading, from two solutions at different tolerances.

use std::cell::OnceCell;

use epifolio_models::internal::Section;
use epifolio_solvers::ode::{ONSET, SMALLEST};
use epifolio_solvers::roots::evenly;

use super::doubt::{Doubt, Why};
use super::parting::Parting;
use super::rounding::Rounding;
use crate::simulate::{Course, Extremes, Reading, TIGHTEST};

/// The first loss of digits is looked for at this many times.
const LOOKS: usize = 256;
/// A relative distance beyond this may have stopped growing, and earns no gain.
const SATURATED: f64 = 3e-3;
/// No relative error is stated as less than this many times the tolerance.
const LEAST_ERROR: f64 = 50.0;
/// The digits that a warning promises allow for this many times the estimated error.
const MARGIN: f64 = 5.0;
/// An error of this many times the aim is more than one tighter run can be expected to cure.
const FAR: f64 = 30.0;
/// A value is tiny below this share of the largest that its output has.
const TINY: f64 = 1e-9;
/// With a larger relative error than this, no digit is right.
const NO_DIGIT: f64 = 0.1;

/// A course with its readings.
pub(super) struct Solution<'a> {
    pub(super) course: Course<'a>,
    pub(super) extremes: Vec<Extremes>,
    values: Vec<f64>,
}

impl<'a> Solution<'a> {
    pub(super) fn new(course: Course<'a>, readings: &[Reading]) -> Self {
        let extremes = course.extremes();
        Self { values: course.read_with(readings, &extremes), extremes, course }
    }

    /// The same for a run that only confirms `best`, and so need not search every beat of a rhythm.
    pub(super) fn rough(course: Course<'a>, readings: &[Reading], best: &Self) -> Self {
        let known = best.extremes.iter().filter(|_| !course.passed.is_empty());
        let times: Vec<f64> = known.flat_map(|both| [both.max.time, both.min.time]).collect();
        let extremes = course.extremes_among(&[], times);
        Self { values: course.read_with(readings, &extremes), extremes, course }
    }
}

/// By how much the error at tolerance `tight` can be trusted to be less than at `loose`. Errors fall
/// about in proportion to the tolerance, but the looser run may have been lucky.
pub(crate) fn gain(loose: f64, tight: f64) -> f64 {
    (loose / tight).sqrt().min(10.0)
}

fn distance(a: f64, b: f64) -> f64 {
    match (a.is_finite(), b.is_finite()) {
        (true, true) => (a - b).abs(),
        (false, false) => 0.0,
        _ => f64::INFINITY,
    }
}

/// One reading of the solution that is reported.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    error: f64,
    /// The part of the error that no tolerance can lessen.
    rounding: f64,
    /// What the error is measured against.
    size: f64,
}

pub(super) struct Comparison<'a> {
    best: &'a Solution<'a>,
    other: Option<&'a Solution<'a>>,
    readings: &'a [Reading],
    gain: f64,
    parting: Parting,
    estimates: Vec<Estimate>,
    /// When each output is first seen to amount to anything.
    risen: OnceCell<Vec<f64>>,
}

impl<'a> Comparison<'a> {
    /// Without another solution, nothing is known of the errors.
    pub(super) fn new(
        best: &'a Solution<'a>,
        other: Option<&'a Solution<'a>>,
        readings: &'a [Reading],
    ) -> Self {
        let mut this = Self {
            best,
            other,
            readings,
            gain: 1.0,
            parting: Parting::NEVER,
            estimates: Vec::new(),
            risen: OnceCell::new(),
        };
        let Some(other) = other else { return this };
        let (ours, theirs) = (&best.course, &other.course);
        // Where something other than the tolerance sets the steps, their number tells the gain.
        let steps = ours.step_count() as f64 / theirs.step_count() as f64;
        this.gain = match gain(theirs.grade.tolerance, ours.grade.tolerance) {
            gain if gain < 1.0 => 0.5,
            gain => gain.min(steps.powi(4)).max(1.0),
        };
        this.parting = Parting::of(ours, theirs, &best.extremes, this.unrisen());
        let mut rounding = Rounding::new(ours);
        this.estimates =
            (0..readings.len()).map(|k| this.estimate(k, other, &mut rounding)).collect();
        this.settle_zeros();
        this
    }

    /// A value below which a compartment may not yet have had its relative accuracy.
    fn unrisen(&self) -> f64 {
        let start = self.best.course.values.start().iter().filter(|x| **x > 0.0);
        1e3 * ONSET * start.fold(1.0, |least, x| x.min(least))
    }

    fn peak(&self, output: usize) -> f64 {
        let Extremes { max, min } = self.best.extremes[output];
        max.value.abs().max(min.value.abs())
    }

    fn gain_at(&self, time: f64) -> f64 {
        if time > self.parting.time { self.gain.min(1.0) } else { self.gain }
    }

    fn estimate(&self, k: usize, other: &Solution<'_>, rounding: &mut Rounding<'_>) -> Estimate {
        let (reading, value) = (self.readings[k], self.best.values[k]);
        let (output, time) = (reading.output(), reading.time(&self.best.extremes));
        let latest = time.max(reading.time(&other.extremes));
        let gain = self.gain_at(latest);
        let mut error = distance(value, other.values[k]) / gain;
        if let Reading::TimeOfMax(_) = reading {
            let (start, end) = self.best.course.span;
            if error > self.aim() * (end - start) {
                error = self.rival_peak(output, other, gain).map_or(error, |near| near / gain);
            }
            if error > self.aim() * (end - start) {
                error = error.max(latest - self.parting.time);
            }
            let rounding = 4.0 * f64::EPSILON * value.abs();
            return Estimate { value, error: error.max(rounding), rounding, size: end - start };
        }
        let size = value.abs();
        if error * gain > SATURATED * size {
            error *= gain.max(1.0);
        }
        error = error.max(self.parting.furthest(output, latest).unwrap_or(0.0));
        let rounding = rounding.of(output, time, value);
        Estimate { value, error: error.max(rounding), rounding, size }
    }

    /// Of peaks that are equally high, as on a cycle, each run may find another to be the highest.
    /// The time is then compared with that of the same peak in the other run.
    fn rival_peak(&self, output: usize, other: &Solution<'_>, gain: f64) -> Option<f64> {
        let (ours, theirs) = (self.best.extremes[output].max, other.extremes[output].max);
        let (start, end) = self.best.course.span;
        let allowed = gain * self.aim() * ours.value.abs();
        let ties = |value: f64| distance(ours.value, value) <= allowed;
        if ours.time == start || ours.time == end {
            return (ties(theirs.value) && ties(other.course.at(ours.time)[output])).then_some(0.0);
        }
        let near = other.course.peak_near(output, ours.time)?;
        (ties(theirs.value) && ties(near.value)).then_some((near.time - ours.time).abs())
    }

    /// What is zero but for rounding is zero, and no cause for doubt: an output that is so all the
    /// time, such as a balance, an extreme that touches zero on the way, and a value that has only just
    /// arrived there.
    fn settle_zeros(&mut self) {
        let (start, end) = self.best.course.span;
        let mut noise = vec![0.0; self.best.extremes.len()];
        for (reading, estimate) in self.readings.iter().zip(&self.estimates) {
            if !matches!(reading, Reading::TimeOfMax(_)) {
                noise[reading.output()] = estimate.rounding.max(noise[reading.output()]);
            }
        }
        for (k, &reading) in self.readings.iter().enumerate() {
            let (output, Estimate { value, error, .. }) = (reading.output(), self.estimates[k]);
            let is_balance = self.peak(output) < 10.0 * noise[output];
            let is_lost = output >= self.best.course.values.start().len()
                && NO_DIGIT * value.abs() < error
                && error < 1e-12 * self.peak(output);
            let time = reading.time(&self.best.extremes);
            let just_before = || self.best.course.at(time - 1e-6 * (time - start))[output];
            let touches = match reading {
                Reading::TimeOfMax(_) => false,
                Reading::Max(_) | Reading::Min(_) if time < end => is_lost,
                _ => is_lost && just_before().abs() > 1e4 * error,
            };
            if is_balance || touches {
                let (value, error) = match reading {
                    Reading::TimeOfMax(_) => (start, 0.0),
                    _ => (0.0, error + value.abs()),
                };
                self.estimates[k] = Estimate { value, error, rounding: error, size: f64::INFINITY };
            }
        }
    }

    fn aim(&self) -> f64 {
        self.best.course.simulator.aim()
    }

    /// The readings that miss the aim, with their positions.
    fn doubtful(&self) -> impl Iterator<Item = (usize, &Estimate)> {
        let misses =
            |Estimate { error, size, .. }: &Estimate| *error > (self.aim() * size).max(SMALLEST);
        self.estimates.iter().enumerate().filter(move |(_, estimate)| misses(estimate))
    }

    /// Whether a reading depends on a compartment that had been set aside by then.
    fn is_set_aside(&self, k: usize) -> bool {
        let (Course { rest, simulator, .. }, reading) = (&self.best.course, self.readings[k]);
        let reads =
            |&i: &usize| simulator.outputs()[reading.output()].mentions(&simulator.names[i]);
        let runs = [self.best].into_iter().chain(self.other);
        let latest = runs.map(|run| reading.time(&run.extremes)).fold(f64::NAN, f64::max);
        rest.as_ref().is_some_and(|rest| latest >= rest.from && rest.resting.iter().any(reads))
    }

    fn is_tiny(&self, k: usize) -> bool {
        let (output, Estimate { value, error, .. }) =
            (self.readings[k].output(), self.estimates[k]);
        match self.readings[k] {
            Reading::TimeOfMax(_) => self.peak(output) < self.unrisen(),
            _ => value.abs() + error < self.unrisen().max(TINY * self.peak(output)),
        }
    }

    /// Whether a tighter run could settle a doubt about a reading that is tiny, or one that is not.
    pub(super) fn could_improve(&self, tiny: bool) -> bool {
        self.doubtful().any(|(k, estimate)| {
            self.is_tiny(k) == tiny
                && !(self.is_set_aside(k) || self.is_unrisen(k))
                && estimate.error > 10.0 * estimate.rounding
        })
    }

    /// Whether a reading is so far out that the next tolerance is unlikely to be enough. If that run
    /// then agrees with this one, it is by chance.
    pub(super) fn is_far_out(&self) -> bool {
        self.doubtful().any(|(k, estimate)| {
            !(self.is_tiny(k)
                || self.is_set_aside(k)
                || matches!(self.readings[k], Reading::TimeOfMax(_)))
                && estimate.error > FAR * (self.aim() * estimate.size).max(estimate.rounding)
        })
    }

    /// Whether a reading is of something that starts at zero and has yet to amount to anything.
    fn is_unrisen(&self, k: usize) -> bool {
        let (reading, Estimate { value, error, rounding, .. }) =
            (self.readings[k], self.estimates[k]);
        let Extremes { max, min } = self.best.extremes[reading.output()];
        matches!(reading, Reading::At(..) | Reading::Max(_))
            && (min.value, min.time) == (0.0, self.best.course.span.0)
            && reading.time(&self.best.extremes) <= max.time
            && value + error < self.unrisen()
            && rounding <= self.aim() * value
            && reading.time(&self.best.extremes) < self.rises_at(reading.output())
    }

    fn rises_at(&self, output: usize) -> f64 {
        let find = || {
            let (times, least) = (self.best.course.looks(), self.unrisen());
            let rows = self.best.course.sample(&times);
            let first = |output: usize| {
                rows.iter()
                    .position(|row| row[output].abs() > least)
                    .map_or(f64::INFINITY, |look| times[look])
            };
            (0..self.best.extremes.len()).map(first).collect()
        };
        self.risen.get_or_init(find)[output]
    }

    /// The share of the initial values from which such readings would be followed in full.
    pub(super) fn onset(&self) -> Option<f64> {
        let unrisen = self.doubtful().filter(|(k, _)| self.is_unrisen(*k));
        let sizes = unrisen.map(|(_, estimate)| estimate.size.max(estimate.error));
        sizes.reduce(f64::min).map(|least| 1e-8 * least)
    }

    fn why(&self, k: usize) -> Why {
        let (reading, Estimate { error, rounding, value, .. }) =
            (self.readings[k], self.estimates[k]);
        let simulator = self.best.course.simulator;
        let (blueprint, output) = (&simulator.blueprint, reading.output());
        let is_total =
            blueprint.model.position(Section::Totals, &simulator.names[output]).is_some();
        let has_parted = reading.time(&self.best.extremes) > self.parting.time;
        if self.is_set_aside(k) {
            Why::Tiny
        } else if matches!(reading, Reading::TimeOfMax(_)) && !self.is_tiny(k) && !has_parted {
            Why::Flat
        } else if (rounding > 1e-3 * error && rounding > 1e-10 * value.abs())
            || (is_total && self.is_tiny(k))
        {
            Why::Cancelled
        } else if self.is_tiny(k) && !has_parted {
            Why::Tiny
        } else if self.best.course.grade.tolerance > 1.5 * TIGHTEST {
            Why::Loose
        } else {
            Why::Magnified
        }
    }

    /// The first time at which one of these readings' outputs misses the aim.
    fn first_miss(&self, other: &Solution<'_>, doubted: &[usize]) -> f64 {
        let readings = || doubted.iter().map(|&k| self.readings[k]);
        let latest = readings().map(|one| one.time(&self.best.extremes)).fold(f64::NAN, f64::min);
        let mut outputs: Vec<usize> = readings().map(Reading::output).collect();
        outputs.sort_unstable();
        outputs.dedup();
        let times = evenly(self.best.course.span.0, latest, LOOKS);
        let (ours, theirs) = (self.best.course.sample(&times), other.course.sample(&times));
        let mut rounding = Rounding::new(&self.best.course);
        let first = (0..times.len()).position(|look| {
            outputs.iter().any(|&output| {
                let (time, value) = (times[look], ours[look][output]);
                let error = distance(value, theirs[look][output]) / self.gain_at(time);
                error.max(rounding.of(output, time, value)) > self.aim() * value.abs()
            })
        });
        first.map_or(latest, |look| times[look.saturating_sub(1)])
    }

    /// The values that have a right digit, their errors, and what is in doubt.
    pub(super) fn conclude(self) -> (Vec<f64>, Vec<f64>, Vec<Doubt>) {
        let (start, count) = (self.best.course.span.0, self.readings.len());
        let Some(other) = self.other else {
            let doubt = Doubt { why: Why::Unconfirmed, from: start, digits: Vec::new() };
            return (self.best.values.clone(), vec![f64::NAN; count], vec![doubt]);
        };
        let mut values: Vec<f64> = self.estimates.iter().map(|estimate| estimate.value).collect();
        let mut doubts: Vec<Doubt> = Vec::new();
        for (k, &Estimate { value, error, .. }) in self.doubtful() {
            if self.is_unrisen(k) {
                values[k] = 0.0;
                continue;
            }
            let is_time = matches!(self.readings[k], Reading::TimeOfMax(_));
            let size = if is_time { value - start } else { value.abs() };
            let digits = if error <= NO_DIGIT * size {
                libm::log10(size / (MARGIN * error)).max(1.0) as u32
            } else {
                0
            };
            if digits == 0 {
                values[k] = f64::NAN;
            }
            let why = self.why(k);
            match doubts.iter_mut().find(|doubt| doubt.why == why) {
                Some(doubt) => doubt.digits.push((k, digits)),
                None => doubts.push(Doubt { why, from: start, digits: vec![(k, digits)] }),
            }
        }
        for doubt in &mut doubts {
            let doubted: Vec<usize> = doubt.digits.iter().map(|one| one.0).collect();
            doubt.from = self.first_miss(other, &doubted);
        }
        // Two runs can agree by chance on more digits than either has.
        let least = LEAST_ERROR * self.best.course.grade.tolerance;
        let noise = self.best.course.noise();
        let unseen = |value: f64| if value.abs() < noise { 0.01 * noise } else { 0.0 };
        let error = |(estimate, given): (&Estimate, &f64)| match *estimate {
            Estimate { value, error: 0.0, .. } if value.is_nan() => f64::NAN,
            Estimate { value, error, .. } => {
                (error + least * value.abs() + unseen(value) + distance(value, *given))
                    .min(f64::MAX)
            }
        };
        let errors = self.estimates.iter().zip(&values).map(error).collect();
        (values, errors, doubts)
    }
}
