//! The one slip that turns the true formula into a printed one, if there is one.
//!
//! For each part of the printed formula, the value that it would need is worked out from the outside
//! in, and recognised. An explanation is given only if the mended formula is right at every sample.

use std::collections::HashMap;

use epifolio_models::Expr;
use epifolio_models::internal::{Enclosure, Name};

use super::edits::{Part, replaced, whole_edits};
use super::pieces::Pieces;
use super::{SAME, has_branches};

pub(super) const MOST_PARTS: usize = 300;
const MOST_SYMBOLS: usize = 40;
const MOST_TRIED: usize = 3000;
/// A longer explanation says no more than the true formula does.
const LONGEST: usize = 12;
/// Fewer samples could be matched by chance.
const FEWEST_SAMPLES: usize = 8;

/// What is wrong with a printed formula. A `place` is the part of it in which that is, if not all.
#[derive(Clone, Debug, PartialEq)]
pub enum Slip {
    Sign {
        place: Option<Expr>,
    },
    Replaced {
        printed: Expr,
        true_one: Expr,
        place: Option<Expr>,
    },
    Exchanged(Expr, Expr),
    ExtraTerm {
        term: Expr,
        place: Option<Expr>,
    },
    ExtraFactor {
        factor: Expr,
        place: Option<Expr>,
    },
    MissingTerm {
        term: Expr,
        place: Option<Expr>,
    },
    MissingFactor {
        factor: Expr,
        place: Option<Expr>,
    },
    /// It should be the least or the greatest of itself and a bound.
    MissingBound {
        bound: Expr,
        is_upper: bool,
        place: Option<Expr>,
    },
    /// `min` stands for `max`, or the other way round.
    OtherExtreme {
        place: Expr,
    },
    Inverted,
    Squared,
    Rooted,
}

/// The true value at one point, and the value there of each name.
pub struct Sample {
    pub truth: Enclosure,
    pub values: Vec<Enclosure>,
}

/// The names that an explanation may use, the likeliest first, and their values at some points.
pub struct Samples {
    names: Vec<Name>,
    positions: HashMap<Name, usize>,
    samples: Vec<Sample>,
}

impl Slip {
    /// The simplest explanation wins: the one that brings in least, and no fraction if it can be helped.
    fn cost(&self) -> usize {
        match self {
            Self::Sign { .. } | Self::OtherExtreme { .. } => 0,
            Self::Inverted | Self::Squared | Self::Rooted => 0,
            Self::ExtraTerm { .. } | Self::ExtraFactor { .. } => 1,
            Self::Replaced { printed, true_one, .. } if printed.size() + true_one.size() == 2 => 2,
            Self::Replaced { true_one: piece, .. } | Self::MissingBound { bound: piece, .. } => {
                4 * piece.length() + 3
            }
            Self::Exchanged(..) => 3,
            Self::MissingFactor { factor: piece, .. } => {
                4 * piece.length() + usize::from(piece.split_coefficient().0.fract() != 0.0)
            }
            Self::MissingTerm { term, place } => {
                let divides = term.factors().iter().any(|factor| factor.split_exponent().1 < 0.0);
                (4 * term.length().max(1) + 2 + if divides && place.is_some() { 40 } else { 0 })
                    .min(4 * term.length().max(LONGEST) + 3)
            }
        }
    }
}

impl Samples {
    pub fn new(names: Vec<Name>, samples: Vec<Sample>) -> Self {
        Self { positions: names.iter().cloned().zip(0..).collect(), names, samples }
    }

    fn enclose(&self, expr: &Expr, sample: &Sample) -> Enclosure {
        expr.enclose(&mut |name| {
            self.positions.get(name).map_or(Enclosure::rounded(f64::NAN), |&k| sample.values[k])
        })
    }

    /// How far a formula is from the truth, as a share of it, or 0 if their errors allow for that.
    fn miss(&self, formula: &Expr, sample: &Sample) -> f64 {
        let (found, truth) = (self.enclose(formula, sample), sample.truth);
        let (gap, size) =
            ((found.value - truth.value).abs(), found.value.abs().max(truth.value.abs()));
        if gap <= SAME * size + found.error() + truth.error() { 0.0 } else { gap / size }
    }

    /// Whether a formula has the true value at every sample.
    pub fn confirms(&self, formula: &Expr) -> bool {
        let is_sharp = |sample: &&Sample| {
            self.enclose(formula, sample).error() + sample.truth.error()
                <= 1e-4 * sample.truth.value.abs()
        };
        self.samples.iter().all(|sample| self.miss(formula, sample) == 0.0)
            && self.samples.iter().filter(is_sharp).nth(FEWEST_SAMPLES - 1).is_some()
    }

    /// A few samples at which the formula is plainly wrong. Those at which the truth is at a clamp
    /// come last, since they do not tell what lies behind it.
    fn probes(&self, printed: &Expr) -> Vec<&Sample> {
        let is_clamped = |one: &Sample| {
            self.samples
                .iter()
                .filter(|other| other.truth.value == one.truth.value)
                .nth(2)
                .is_some()
        };
        let mut wrong: Vec<(&Sample, f64)> =
            self.samples.iter().map(|one| (one, self.miss(printed, one))).collect();
        wrong.retain(|one| one.1 > 0.0);
        wrong.sort_by_key(|one| (one.1 < 1e-4, !(1e-2..0.999).contains(&one.1)));
        let (clamped, free): (Vec<&Sample>, Vec<_>) =
            wrong.into_iter().map(|one| one.0).partition(|one| is_clamped(one));
        free.into_iter().take(7).chain(clamped.into_iter().take(3)).collect()
    }

    /// The slip in `printed`, and the formula without it. `derived` is the true formula, if it is known.
    pub fn explain(&self, printed: &Expr, derived: Option<&Expr>) -> Option<(Slip, Expr)> {
        let probes = self.probes(printed);
        if probes.is_empty() || printed.size() > 20 * MOST_PARTS {
            return None;
        }
        let at = |expr: &Expr| {
            probes.iter().map(|probe| self.enclose(expr, probe).value).collect::<Vec<_>>()
        };
        let symbols: Vec<Expr> =
            self.names.iter().take(MOST_SYMBOLS).cloned().map(Expr::symbol).collect();
        let derived = derived.filter(|derived| derived.size() <= MOST_PARTS);
        let leftovers = derived.filter(|_| printed.size() <= MOST_PARTS).map(|derived| {
            let rests = [derived - printed, derived / printed].map(|rest| rest.simplified());
            // With branches in them they only restate that the two differ.
            rests.into_iter().filter(|rest| !has_branches(rest)).chain([derived.clone()])
        });
        let formulas: Vec<Expr> =
            [printed.clone()].into_iter().chain(leftovers.into_iter().flatten()).collect();
        let pieces = Pieces::new(&symbols, &formulas, &at);

        let needed = probes.iter().map(|probe| probe.truth.value).collect();
        let mut parts = vec![Part { way: Vec::new(), expr: printed.clone(), parent: None, needed }];
        let (mut edits, mut next) = (whole_edits(printed, &symbols), 0);
        while let Some(part) = parts.get(next).filter(|_| next < MOST_PARTS) {
            let found = part.edits(&at, &pieces, &symbols).into_iter();
            edits.extend(found.map(|(slip, new)| (slip, part.way.clone(), new)));
            let inner = part.operands(&at);
            parts.extend(inner);
            next += 1;
        }
        let is_right = |one: &&Sample| self.miss(printed, one) == 0.0;
        let is_partly_right =
            10 * self.samples.iter().filter(is_right).count() > self.samples.len();
        edits.retain(|edit| edit.0.cost() <= 4 * LONGEST + 3);
        edits.sort_by_key(|edit| edit.0.cost());
        edits.into_iter().take(MOST_TRIED).find_map(|(slip, way, new)| {
            let mended = replaced(printed, &way, &new);
            let is_right = probes.iter().all(|probe| self.miss(&mended, probe) == 0.0);
            // A bound that binds everywhere is simply another formula.
            let is_telling = || {
                let suffices = |side: &Expr| self.confirms(&replaced(printed, &way, side));
                !matches!(slip, Slip::MissingBound { .. })
                    || is_partly_right && !new.children().iter().any(suffices)
            };
            (is_right && is_telling() && self.confirms(&mended)).then_some((slip, mended))
        })
    }
}
