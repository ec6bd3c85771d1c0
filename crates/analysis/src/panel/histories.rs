//! Patient histories, checked against the moves that the model allows, and indexed for the likelihood.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use epifolio_models::Values;
use epifolio_solvers::linear::reachable;

use super::MultiState;
use super::clock::Clock;
use crate::Unsolved;

/// One observation of one subject.
#[derive(Clone, Debug)]
pub struct Visit {
    /// Whose it is.
    pub subject: usize,
    /// When it took place. It is the `t` of rates that step.
    pub time: f64,
    /// The recorded states, one bit each: several if it is censored.
    pub states: u64,
    /// A value for each of the chain's covariates.
    pub covariates: Vec<f64>,
}

impl Visit {
    /// A visit without covariates, at which the subject was recorded as in one of `states`.
    pub fn new(subject: usize, time: f64, states: &[usize]) -> Self {
        let states =
            states.iter().filter(|state| **state < 64).fold(0, |bits, state| bits | 1 << state);
        Self { subject, time, states, covariates: Vec::new() }
    }

    /// Sets the covariates.
    #[must_use]
    pub fn with_covariates(self, covariates: Vec<f64>) -> Self {
        Self { covariates, ..self }
    }
}

/// Why a visit cannot follow the one before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Impossible {
    /// It is no later than that one.
    TwoStatesAtOnce,
    /// Nobody leaves the earlier state.
    AfterTheEnd,
    /// The model has no way between their states.
    Move,
}

/// The chance of one state after another, at given covariates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    pub(super) group: usize,
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) duration: f64,
}

/// A time over which the rates stay the same, in a history whose true states are not all known.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    /// Each possible leg's position, first state and last state.
    pub(super) legs: Vec<(usize, u8, u8)>,
    /// What was recorded at its end, if that may be mistaken.
    pub(super) record: Option<usize>,
}

/// Visits as independent stretches, each from one known state to the next.
#[derive(Debug, Default)]
pub struct Histories {
    pub(super) visits: Vec<Visit>,
    /// Each distinct set of covariates and steps, and the one that each visit has.
    pub(super) groups: Vec<Vec<f64>>,
    pub(super) group_of: Vec<usize>,
    /// Distinct legs, and the positions of those that share a group and a first state.
    pub(super) legs: Vec<Leg>,
    pub(super) batches: Vec<Vec<usize>>,
    /// How often each leg is a whole stretch by itself, and how often a crude count takes it to occur.
    pub(super) weights: Vec<f64>,
    pub(super) crude_weights: Vec<f64>,
    /// The stretches that pass unknown states.
    pub(super) chains: Vec<Vec<Piece>>,
    /// Each distinct group and set of recorded states, where a record may be mistaken.
    pub(super) records: Vec<(usize, u64)>,
    clock: Option<Arc<Clock>>,
}

pub(super) fn members(states: u64) -> impl Iterator<Item = usize> + Clone {
    (0..64 - states.leading_zeros() as usize).filter(move |state| states >> state & 1 == 1)
}

pub(super) fn bits(states: impl Iterator<Item = usize>) -> u64 {
    states.fold(0, |bits, state| bits | 1 << state)
}

/// Histories under construction.
#[derive(Default)]
struct Index {
    all: Histories,
    groups: HashMap<Vec<u64>, usize>,
    legs: HashMap<(usize, usize, usize, u64), usize>,
    batches: HashMap<(usize, usize), usize>,
    records: HashMap<(usize, u64), usize>,
}

impl Index {
    fn group(&mut self, given: &[f64]) -> usize {
        *self.groups.entry(given.iter().map(|x| x.to_bits()).collect()).or_insert_with(|| {
            self.all.groups.push(given.to_vec());
            self.all.groups.len() - 1
        })
    }

    fn leg(&mut self, leg: Leg) -> (usize, u8, u8) {
        let (Leg { group, from, to, duration }, all) = (leg, &mut self.all);
        let index = *self.legs.entry((group, from, to, duration.to_bits())).or_insert_with(|| {
            let batch = *self.batches.entry((group, from)).or_insert(all.batches.len());
            all.batches.resize(all.batches.len().max(batch + 1), Vec::new());
            all.batches[batch].push(all.legs.len());
            all.legs.push(leg);
            all.weights.push(0.0);
            all.crude_weights.push(0.0);
            all.legs.len() - 1
        });
        (index, from as u8, to as u8)
    }

    fn record(&mut self, record: (usize, u64)) -> usize {
        *self.records.entry(record).or_insert_with(|| {
            self.all.records.push(record);
            self.all.records.len() - 1
        })
    }

    /// Counts the leg that takes the records most nearly at their word, and gives its last state.
    fn guess(&mut self, piece: &Piece, from: usize, recorded: u64) -> usize {
        let doubt = |leg: &&(usize, u8, u8)| {
            (usize::from(leg.1) != from, recorded >> leg.2 & 1 == 0, leg.1 != leg.2)
        };
        let Some(&(leg, _, to)) = piece.legs.iter().min_by_key(doubt) else { return from };
        self.all.crude_weights[leg] += 1.0;
        to.into()
    }

    fn close(&mut self, chain: &mut Vec<Piece>) {
        match &chain[..] {
            [Piece { legs, record: None }] if legs.len() == 1 => self.all.weights[legs[0].0] += 1.0,
            _ => self.all.chains.push(std::mem::take(chain)),
        }
        chain.clear();
    }
}

impl Histories {
    /// `visits` are in order of subject and time, with no exact repeats. A fault comes with the
    /// position of the later visit.
    pub fn new(model: &MultiState, visits: Vec<Visit>) -> Result<Self, (usize, Impossible)> {
        Self::index(model, visits, None, |duration| duration)
    }

    /// The same, with each interval cut where the rates step at these values. `None` if they never do.
    pub(super) fn cut(
        &self,
        model: &MultiState,
        values: &Values,
    ) -> Result<Option<Self>, Unsolved> {
        if model.steps.len() == 0 {
            return Ok(None);
        }
        let clock = Some(Arc::new(model.steps.clock(values, &self.visits)?));
        Self::index(model, self.visits.clone(), clock, |duration| duration)
            .map(Some)
            .map_err(|_| super::unsuited())
    }

    fn index(
        model: &MultiState,
        visits: Vec<Visit>,
        clock: Option<Arc<Clock>>,
        rounded: fn(f64) -> f64,
    ) -> Result<Self, (usize, Impossible)> {
        let states = || 0..model.size;
        let is_move = |from: usize, to: usize| model.moves.contains(&(from, to));
        // From each state, where a subject can be without having been seen to enter, and where at a visit.
        let unseen = |from: usize| {
            let is_reached =
                reachable(model.size, &[from], |a, b| is_move(a, b) && !model.exact[b]);
            bits(states().filter(|&to| is_reached[to]))
        };
        let unseen: Vec<u64> = states().map(unseen).collect();
        let follows = |&ways: &u64| {
            ways | bits(states().filter(|&to| members(ways).any(|via| is_move(via, to))))
        };
        let follows: Vec<u64> = unseen.iter().map(follows).collect();
        let after = |possible: u64, table: &[u64]| {
            members(possible).fold(0, |bits, from| bits | table[from])
        };
        let (exact, mistaken) = (
            bits(states().filter(|&state| model.exact[state])),
            bits(model.mistakes.iter().map(|ends| ends.0)),
        );

        let (mut index, mut chain, mut possible, mut guess) = (Index::default(), Vec::new(), 0, 0);
        for (k, visit) in visits.iter().enumerate() {
            let group = match &clock {
                Some(clock) => {
                    index.group(&clock.of(visit).given(&visit.covariates, (visit.time, visit.time)))
                }
                None => index.group(&visit.covariates),
            };
            index.all.group_of.push(group);
            let before = k.checked_sub(1).map(|k| &visits[k]);
            let Some(before) = before.filter(|before| before.subject == visit.subject) else {
                possible = visit.states & bits(states());
                guess = possible.trailing_zeros() as usize;
                continue;
            };
            let reached = after(possible, &follows) & model.true_states(visit.states);
            let has_ended = members(possible).all(|from| model.is_absorbing(from));
            match (visit.time > before.time, has_ended, reached) {
                (false, ..) => return Err((k, Impossible::TwoStatesAtOnce)),
                // Without an exact time of death, later visits may well record it again.
                (_, true, _) if reached == 0 || possible & exact != 0 => {
                    return Err((k, Impossible::AfterTheEnd));
                }
                (.., 0) => return Err((k, Impossible::Move)),
                _ => {}
            }
            // An exactly timed state that is recorded twice running was not left in between.
            let stayed = if possible.is_power_of_two() { possible & exact } else { 0 };
            let table = clock.as_ref().map(|clock| clock.of(before));
            let span = (before.time, visit.time);
            for piece in table.map_or_else(|| vec![span], |table| table.pieces(span.0, span.1)) {
                let is_last = piece.1 == visit.time;
                let ends = |from: usize| match is_last {
                    true => reached & follows[from] & (!stayed | 1 << from),
                    false => unseen[from],
                };
                let record = (is_last && reached & mistaken != 0)
                    .then(|| index.record((group, visit.states)));
                let group = match table {
                    Some(table) => index.group(&table.given(&before.covariates, piece)),
                    None => index.all.group_of[k - 1],
                };
                let duration = rounded(piece.1 - piece.0);
                let pairs = members(possible)
                    .flat_map(|from| members(ends(from)).map(move |to| (from, to)));
                let legs =
                    pairs.map(|(from, to)| index.leg(Leg { group, from, to, duration })).collect();
                let piece = Piece { legs, record };
                guess = index.guess(&piece, guess, if is_last { visit.states } else { 0 });
                possible = if is_last { reached } else { after(possible, &unseen) };
                chain.push(piece);
                if possible.is_power_of_two()
                    || is_last && visits.get(k + 1).is_none_or(|next| next.subject != visit.subject)
                {
                    index.close(&mut chain);
                }
            }
        }
        let mut all = Self { visits, clock, ..index.all };
        // Where only censoring hides a state, every leg is a fair guess.
        if all.clock.is_none() && mistaken == 0 {
            all.crude_weights = all.weights.iter().map(|weight| weight.max(0.3)).collect();
        }
        Ok(all)
    }

    /// The histories of one subject in every `spacing`, if they hold a move to estimate from. Their
    /// intervals are rounded by up to 3%, so that many share a leg.
    pub(super) fn every(&self, model: &MultiState, spacing: usize) -> Option<Self> {
        let visits = self.subjects().step_by(spacing).flat_map(|visits| &self.visits[visits]);
        let to_four_bits =
            |duration: f64| f64::from_bits((duration.to_bits() + (1 << 47)) >> 48 << 48);
        Self::index(model, visits.cloned().collect(), self.clock.clone(), to_four_bits)
            .ok()
            .filter(|sample| !sample.is_empty())
    }

    /// The visits, as they were given.
    pub fn visits(&self) -> &[Visit] {
        &self.visits
    }

    /// Whether no subject was seen twice.
    pub fn is_empty(&self) -> bool {
        self.legs.is_empty()
    }

    /// The positions of each subject's visits.
    pub(super) fn subjects(&self) -> impl Iterator<Item = Range<usize>> {
        let lengths = self.visits.chunk_by(|a, b| a.subject == b.subject).map(<[Visit]>::len);
        lengths.scan(0, |next, length| Some(std::mem::replace(next, *next + length)..*next))
    }
}
