//! The times at which a run stops: where a function of time alone jumps, bends or peaks.

use std::collections::HashSet;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::sync::Arc;

use epifolio_models::internal::{Func, Node, TIME, jumps};
use epifolio_models::{Expr, Model, Values};
use epifolio_words::message;

use super::dynamics::guard;
use crate::Unsolved;
use crate::shared::walk_all;

const MAX_SWITCHES_IN_TIME: usize = 100_000;
/// A function that changes more often than this is expected to keep a rhythm.
const FEW: usize = 32;
/// The most changes in one period of a rhythm.
const MOST_BEATS: usize = 12;
/// Times this close, relatively, are one time but for rounding.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Stop {
    pub(crate) time: f64,
    pub(crate) is_jump: bool,
}

/// Stepwise functions of time that change wherever the solver should stop.
#[derive(Clone, Debug, Default)]
pub(crate) struct Landmarks {
    /// Those that mark a jump, which has to be met to the last bit.
    jumps: Vec<Expr>,
    bends: Vec<Expr>,
    /// One step function of each series and lag, whose changes are known.
    series: Vec<Expr>,
}

/// A stepwise function that changes where `part` bends or peaks.
pub(super) fn bend(part: &Expr) -> Option<Expr> {
    let sign_of = |x: Expr| Expr::call(Func::Greater, vec![x, Expr::number(0.0)]);
    match part.node() {
        Node::Call(Func::Abs | Func::Min | Func::Max | Func::Tanh | Func::Cosh, _) => {
            Some(sign_of(guard(part)))
        }
        Node::Call(Func::Sin | Func::Cos, angle) => {
            Some(Expr::call(Func::Floor, vec![angle[0].scaled(1.0 / FRAC_PI_2)]))
        }
        Node::Call(Func::Exp, inner) if inner[0].mentions(TIME) => Some(sign_of(inner[0].clone())),
        Node::Power([base, _]) if base.mentions(TIME) => Some(sign_of(base.clone())),
        _ => None,
    }
}

/// Such a mark changes only at quarters of the wave's period, which are landmarks already.
fn is_sign_of_wave(mark: &Expr) -> bool {
    let Node::Call(Func::Greater, sides) = mark.node() else { return false };
    let mut timed = sides[0].factors().iter().filter(|factor| factor.mentions(TIME));
    timed.all(|factor| matches!(factor.node(), Node::Call(Func::Sin | Func::Cos, _)))
}

/// Whether an expression of time alone is made of waves that all repeat within `length`.
pub(crate) fn repeats_within(expr: &Expr, length: f64) -> bool {
    let mut paces = Vec::new();
    let rest = expr.rewrite(&mut |part| {
        let Node::Call(Func::Sin | Func::Cos, angle) = part.node() else { return None };
        paces.push(pace_of(&angle[0])?.abs());
        Some(Expr::symbol("@wave"))
    });
    let slowest = paces.iter().copied().fold(f64::INFINITY, f64::min);
    let is_harmonic = |pace: &f64| (pace / slowest).fract() == 0.0;
    !rest.mentions(TIME) && paces.iter().all(is_harmonic) && TAU / slowest <= length
}

/// The `a` of `a t + b`.
fn pace_of(expr: &Expr) -> Option<f64> {
    let (slope, mut is_linear) = (expr.derivative(TIME), true);
    expr.walk(&mut |part| {
        is_linear &= !(matches!(part.node(), Node::Call(..)) && part.mentions(TIME))
    });
    (is_linear && slope.symbols().is_empty()).then(|| slope.eval(|_| 0.0))
}

impl Landmarks {
    pub(crate) fn of<'a>(model: &Model, exprs: impl IntoIterator<Item = &'a Expr>) -> Self {
        let (mut found, mut marked) = (Self::default(), HashSet::new());
        let is_timed = |mark: &Expr| mark.mentions(TIME) && !model.depends_on_state(mark);
        walk_all(exprs, |_, part| match part.node() {
            _ if !part.mentions(TIME) => {}
            Node::Call(Func::And | Func::Or | Func::Not, _) => {}
            Node::Call(Func::Lookup, x)
                if is_timed(part) && !(&x[0] - &Expr::time()).mentions(TIME) =>
            {
                let knots = |part: &Expr| part.table().map(|table| Arc::as_ptr(table.knots()));
                if !found
                    .series
                    .iter()
                    .any(|known| knots(known) == knots(part) && known.children() == x)
                {
                    found.series.push(part.clone());
                }
            }
            Node::Call(func, _) if func.is_stepwise() => {
                found.jumps.extend(Some(part.clone()).filter(is_timed));
            }
            _ => found.bends.extend(bend(part).filter(|mark| {
                is_timed(mark) && !is_sign_of_wave(mark) && marked.insert(mark.clone())
            })),
        });
        found
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Expr> {
        self.jumps.iter().chain(&self.bends).chain(&self.series)
    }

    /// The changes of those landmarks that have no more than `most`.
    pub(crate) fn slow(
        &self,
        model: &Model,
        values: &Values,
        (start, end): (f64, f64),
        most: usize,
    ) -> Vec<f64> {
        let changes = |mark| jumps(&model.specialise(mark, values), start, end, most);
        self.all().filter_map(changes).flatten().collect()
    }

    /// The times at which to stop, ending with `end`.
    pub(crate) fn stops(
        &self,
        model: &Model,
        values: &Values,
        (start, end): (f64, f64),
    ) -> Result<Vec<Stop>, Unsolved> {
        let mut stops = vec![Stop { time: end, is_jump: true }];
        let mut knots = Vec::new();
        for series in &self.series {
            let lag = -model.specialise(&series.children()[0], values).eval(|_| 0.0);
            let places = series.table().map_or(&[][..], |table| table.knots().places());
            knots.extend(
                places.iter().map(|place| place + lag).filter(|time| start < *time && *time < end),
            );
        }
        knots.sort_by(f64::total_cmp);
        stops.extend(knots.iter().map(|&time| Stop { time, is_jump: true }));
        for (k, mark) in self.jumps.iter().chain(&self.bends).enumerate() {
            let special = model.specialise(mark, values);
            let even = (k >= self.jumps.len()).then(|| even_beats(&special, start, end)).flatten();
            let found = even.or_else(|| match has_series(&special) {
                true => changes_between(&special, (start, end), &knots),
                false => changes(&special, start, end),
            });
            let found = found.ok_or_else(|| {
                Unsolved::new(
                    message!(
                        "changes-more-times",
                        mark,
                        max_switches_in_time = MAX_SWITCHES_IN_TIME
                    ),
                    "shorten the run, or put the average in place of a fast rhythm",
                )
            })?;
            stops
                .extend(found.into_iter().map(|time| Stop { time, is_jump: k < self.jumps.len() }));
        }
        stops.sort_by(|a, b| a.time.total_cmp(&b.time));
        // A bend beside another stop would only cost a step of no length.
        stops.dedup_by(|later, kept| {
            let is_same = later.time - kept.time <= ROUNDING * later.time.abs()
                && (later.time == kept.time || !(later.is_jump && kept.is_jump));
            if is_same && later.is_jump {
                *kept = *later;
            }
            is_same
        });
        Ok(stops)
    }
}

pub(crate) fn has_series(mark: &Expr) -> bool {
    let mut found = false;
    mark.walk(&mut |part| found |= part.table().is_some());
    found
}

/// The changes inside the pieces of a series, on each of which bounds are tight.
fn changes_between(mark: &Expr, (start, end): (f64, f64), knots: &[f64]) -> Option<Vec<f64>> {
    let (mut found, mut from) = (Vec::new(), start);
    for &to in knots.iter().chain([&end]) {
        if from < to.next_down() {
            found.extend(changes(mark, from, to.next_down())?);
        }
        from = to;
    }
    Some(found)
}

/// The changes of `floor(a t + b)`, to rounding, unless they are too many.
fn even_beats(mark: &Expr, start: f64, end: f64) -> Option<Vec<f64>> {
    let Node::Call(Func::Floor, inner) = mark.node() else { return None };
    let (a, b) = (pace_of(&inner[0])?, inner[0].eval(|_| 0.0));
    let (first, count) = ((a * start + b).min(a * end + b).floor(), (a * (end - start)).abs());
    (count < MAX_SWITCHES_IN_TIME as f64).then(|| {
        let times = (0..count as usize + 3).map(|k| (first + k as f64 - b) / a);
        times.filter(|time| start < *time && *time <= end).collect()
    })
}

/// What [`jumps`] finds, but without its sixty halvings for each beat of a rhythm. The earlier
/// changes propose the next, and interval arithmetic confirms that none lies before it.
fn changes(mark: &Expr, start: f64, end: f64) -> Option<Vec<f64>> {
    if let Some(few) = jumps(mark, start, end, FEW) {
        return Some(few);
    }
    let (mut found, mut from) = (Vec::new(), start);
    let mut reach = (end - start) / MAX_SWITCHES_IN_TIME as f64;
    while from < end {
        let room = MAX_SWITCHES_IN_TIME.checked_sub(found.len())?;
        let proposed = next_beat(&found).and_then(|time| change_near(mark, time));
        if let Some(time) = proposed.filter(|time| from < *time && *time <= end) {
            found.extend(jumps(mark, from, time.next_down(), room)?);
            found.push(time);
            from = time;
        } else {
            let to = (from + reach).max(from.next_up()).min(end);
            let more = jumps(mark, from, to, room)?;
            reach *= if more.is_empty() { 2.0 } else { 0.75 };
            found.extend(more);
            from = to;
        }
    }
    Some(found).filter(|found| found.len() <= MAX_SWITCHES_IN_TIME)
}

/// When the next change comes, if the last ones have a period.
fn next_beat(found: &[f64]) -> Option<f64> {
    let after = |known: &[f64], beats: usize| {
        let last = known.len().checked_sub(1)?;
        let earlier = last.checked_sub(beats)?;
        Some(known[earlier + 1] + (known[last] - known[earlier]))
    };
    let (last, before) = found.split_last()?;
    let fits = |beats: &usize| {
        after(before, *beats).is_some_and(|time| (time - last).abs() <= ROUNDING * last.abs())
    };
    after(found, (1..=MOST_BEATS).find(fits)?)
}

/// A time within rounding of `time` at which `mark` differs from just before.
fn change_near(mark: &Expr, time: f64) -> Option<f64> {
    let at = |time: f64| mark.eval(|_| time);
    let (here, mut earlier, mut later) = (at(time), time, time);
    for _ in 0..if here.is_nan() { 0 } else { 16 } {
        if at(earlier.next_down()) != here {
            return Some(earlier);
        }
        (earlier, later) = (earlier.next_down(), later.next_up());
        if at(later) != here {
            return Some(later);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rhythm_has_the_changes_that_halving_finds() {
        for mark in [
            "floor(t/0.7)",
            "cos(2*pi*t/7) > 0.3",
            "mod(t, 7) < 1.5",
            "floor(t^1.5/20)",
            "floor(t) + (abs(t - 200.4) < 1e-6)",
        ] {
            let model = Model::builder().compartment("X", "1").flow("X -> : X").build().unwrap();
            let mark = model.specialise(&model.parse(mark).unwrap(), &model.values().unwrap());
            let (quick, slow) = (changes(&mark, 3.0, 400.0), jumps(&mark, 3.0, 400.0, 100_000));
            let (quick, slow) = (quick.unwrap(), slow.unwrap());
            assert!(slow.len() > FEW, "{mark}");
            for (some, all) in [(&quick, &slow), (&slow, &quick)] {
                let is_known = |a: &f64| all.iter().any(|b| (a - b).abs() <= ROUNDING * a);
                assert!(some.iter().all(is_known), "{mark}");
            }
        }
    }
}
