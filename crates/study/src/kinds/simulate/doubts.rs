//! Puts in words what the check of a simulation could not confirm.

use epifolio_analysis::simulate::{Doubt, Reading, TinyValues, Why};
use epifolio_words::{Message, digits, listed, message};

use super::Simulate;

/// "to six digits", for a relative error of 1e-6.
pub(in crate::kinds) fn digits_within(error: f64) -> Message {
    match (1e-9 - error.log10()).clamp(1.0, 6.0) as usize {
        1 => message!("leading-digits"),
        2 => message!("two-digits"),
        3 => message!("three-digits"),
        4 => message!("four-digits"),
        5 => message!("five-digits"),
        _ => message!("six-digits"),
    }
}

/// Each name once, and no more than a few.
fn some_of(mut names: Vec<String>) -> Message {
    let mut seen = std::collections::HashSet::new();
    names.retain(|name| seen.insert(name.clone()));
    listed(&names, 4)
}

fn reason(why: Why, tiny: TinyValues) -> Message {
    match why {
        Why::Magnified => {
            message!("model-magnifies-small")
        }
        Why::Loose => message!("errors-build-up"),
        Why::Cancelled => {
            message!("becomes-small-difference")
        }
        Why::Tiny if tiny == TinyValues::AtAnyCost => message!("values-tiny-beyond"),
        Why::Tiny => {
            message!("values-tiny-costly")
        }
        Why::Flat => message!("peak-too-flat"),
        Why::Unconfirmed => message!("no-second-run"),
    }
}

impl Simulate {
    fn path(&self, reading: Reading, is_final: bool) -> String {
        let group = match reading {
            Reading::At(..) if is_final => "final",
            Reading::At(..) => "at",
            Reading::Max(_) => "max",
            Reading::Min(_) => "min",
            Reading::TimeOfMax(_) => "time_of_max",
        };
        format!("{group}.{}", self.names[reading.output()])
    }

    /// What cannot be trusted, from when, and why.
    pub(super) fn lead(&self, doubt: &Doubt, readings: &[Reading], brief: bool) -> Message {
        let (aim, why) = (digits_within(self.simulator.aim()), reason(doubt.why, self.tiny));
        if doubt.digits.is_empty() {
            return message!("digits-results-could", why);
        }
        let mut outputs: Vec<usize> =
            doubt.digits.iter().map(|one| readings[one.0].output()).collect();
        outputs.sort_unstable();
        let names = some_of(outputs.into_iter().map(|output| self.names[output].clone()).collect());
        let span = self.until - self.start;
        let grain = if brief { 0.25 * span } else { 10f64.powf(span.log10().floor() - 2.0) };
        let from = self.start + grain * ((doubt.from - self.start) / grain).floor();
        let lead = match doubt.why {
            Why::Flat => message!("time-maximum-cannot", names, aim),
            _ => message!("cannot-trusted-t", names, aim, from = digits(from, 6)),
        };
        message!("within", context = lead, what = why)
    }

    /// A `brief` warning leaves out the particulars, so that the points of a grid can share it.
    pub(super) fn warning(&self, doubt: &Doubt, readings: &[Reading], brief: bool) -> Message {
        let mut warning = self.lead(doubt, readings, brief);
        if brief && !doubt.digits.is_empty() {
            return message!("results-no-right", warning);
        }
        let paths = |is_lost: bool| {
            let chosen = doubt.digits.iter().filter(|one| (one.1 == 0) == is_lost);
            some_of(chosen.map(|one| self.path(readings[one.0], self.is_final(one.0))).collect())
        };

        if doubt.digits.iter().any(|one| one.1 == 0) {
            warning = message!("left-out-where", warning, paths = paths(true));
        }
        if let Some(least) = doubt.digits.iter().map(|one| one.1).filter(|count| *count > 0).min() {
            warning = match least {
                1 => message!("right-1-digit", warning, paths = paths(false)),
                _ => message!("right-digits-more", warning, least, paths = paths(false)),
            };
        }
        warning
    }
}
