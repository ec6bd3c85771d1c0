//! Timed events in the lanes. The agenda says in advance when each lane carries out which.

use std::rc::Rc;

use epifolio_tape::lanes::{LANES, LaneSet, Lanes};

use crate::Unsolved;
use crate::batch::{LaneMachine, Runner};
use crate::process::Blueprint;
use crate::process::actions::Rules;
use crate::process::agenda::{Beat, World};

/// Times, each with the event that is then carried out.
type Firings = Rc<[(f64, usize)]>;

/// Whether all that a model does, and when, follows from its parameters and its present state.
pub(super) fn suits_lanes(blueprint: &Blueprint) -> bool {
    let model = &blueprint.model;
    let is_foreseen = |event: &epifolio_models::Event| {
        let timing =
            event.after().into_iter().chain(event.priority()).map(|expr| model.inline(expr));
        let mut timing = timing.map(|expr| {
            expr.has_delay() || expr.mentions_any(|name| model.parameter(name).is_none())
        });
        event.when().is_none() && !event.reads_when_triggered() && !timing.any(|varies| varies)
    };
    blueprint.recalls.is_none() && blueprint.rules.events.iter().all(is_foreseen)
}

/// A world in which events are only written down.
struct Diary<'a> {
    /// Each event's wait and priority.
    manners: &'a [f64],
    time: f64,
    firings: Vec<(f64, usize)>,
}

impl World for Diary<'_> {
    type Note = ();

    fn holds(&mut self, _: usize) -> bool {
        false
    }

    fn trigger(&mut self, event: usize, _: Option<Beat>) -> Result<(f64, ()), Unsolved> {
        Ok((self.manners[2 * event], ()))
    }

    fn priority(&mut self, event: usize) -> f64 {
        self.manners[2 * event + 1]
    }

    fn carry_out(&mut self, event: usize, (): ()) -> Result<(), Unsolved> {
        self.firings.push((self.time, event));
        Ok(())
    }
}

/// `row` holds each event's wait and priority, and then the outputs of [`Rules::timing`].
fn foresee(rules: &Rules, row: &[f64], (start, end): (f64, f64)) -> Option<Firings> {
    let (manners, times) = row.split_at(2 * rules.events.len());
    let mut agenda = rules.agenda(times, start).ok()?;
    let mut diary = Diary { manners, time: start, firings: Vec::new() };
    while agenda.next_time() <= end {
        diary.time = agenda.next_time();
        agenda.settle(diary.time, &mut diary).ok()?;
    }
    Some(diary.firings.into())
}

pub(super) struct Pulses<'a> {
    rules: &'a Rules,
    counts: usize,
    /// None for a lane whose events have no times.
    firings: [Option<Firings>; LANES],
    done: [usize; LANES],
    effects: (Runner<'a>, Vec<Lanes>),
    formulas: (Runner<'a>, Vec<Lanes>),
    /// The lanes in which each parameter that changes follows its formula.
    follows: Vec<LaneSet>,
}

impl<'a> Pulses<'a> {
    /// `is_pinned` takes a lane and a parameter.
    pub(super) fn new(
        blueprint: &'a Blueprint,
        parameters: &[Lanes],
        span: (f64, f64),
        is_pinned: &dyn Fn(usize, usize) -> bool,
    ) -> Option<Self> {
        let rules = &blueprint.rules;
        rules.events.first()?;
        let effects = LaneMachine::evaluate(&rules.effects, parameters);
        let manners = rules
            .rules
            .iter()
            .flat_map(|rule| [2, 1].map(|back| effects[rule.right_sides() - back]));
        let columns: Vec<Lanes> =
            manners.chain(LaneMachine::evaluate(&rules.timing, parameters)).collect();
        let mut last = None;
        let firings = std::array::from_fn(|lane| {
            if lane == 0 || columns.iter().any(|column| column[lane] != column[lane - 1]) {
                last = foresee(rules, &Lanes::row(&columns, lane), span);
            }
            last.clone()
        });
        let formulas = vec![Lanes::ZERO; rules.changing.len()];
        Some(Self {
            rules,
            counts: blueprint.model.compartments().len(),
            firings,
            done: [0; LANES],
            effects: (Runner::new(&rules.effects, parameters), effects),
            formulas: (Runner::new(&rules.formulas, parameters), formulas),
            follows: rules
                .changing
                .iter()
                .map(|one| LaneSet::of(|lane| !is_pinned(lane, one.0)))
                .collect(),
        })
    }

    /// A lane's stops, with those for its events among them.
    pub(super) fn among(&self, lane: usize, start: f64, stops: &[f64]) -> Option<Vec<f64>> {
        let times = self.firings[lane].as_ref()?.iter().map(|firing| firing.0);
        let mut all: Vec<f64> =
            times.filter(|time| *time > start).chain(stops.iter().copied()).collect();
        all.sort_by(f64::total_cmp);
        all.dedup();
        Some(all)
    }

    fn due(&self, lane: usize, time: &Lanes) -> Option<usize> {
        let &(when, event) = self.firings[lane].as_ref()?.get(self.done[lane])?;
        (when <= time[lane]).then_some(event)
    }

    /// Carries out what is due in these lanes. It gives those that have jumped, and those that have
    /// to be solved alone for a value that is negative or undefined.
    pub(super) fn apply(
        &mut self,
        mut lanes: LaneSet,
        time: &Lanes,
        state: &mut [Lanes],
    ) -> [LaneSet; 2] {
        let [mut jumped, mut spoilt] = [LaneSet::NONE; 2];
        loop {
            let (mut event, mut chosen) = (None, LaneSet::NONE);
            for lane in lanes.lanes() {
                match self.due(lane, time) {
                    None => lanes.remove(lane),
                    Some(due) if *event.get_or_insert(due) == due => chosen.insert(lane),
                    Some(_) => {}
                }
            }
            let Some(rule) = event.map(|event| &self.rules.rules[event]) else {
                return [jumped, spoilt];
            };
            let mut set = |place: usize, new: &Lanes, lanes: LaneSet, state: &mut [Lanes]| {
                let least = if place < self.counts { 0.0 } else { f64::MIN };
                for lane in lanes.lanes() {
                    state[place][lane] = new[lane];
                    if !(least..=f64::MAX).contains(&new[lane]) {
                        spoilt.insert(lane);
                    }
                }
            };
            let (machine, values) = &mut self.effects;
            machine.run(time, state, None, values);
            for (&place, new) in rule.targets.iter().zip(&values[rule.right_sides()..]) {
                set(place, new, chosen, state);
            }
            for round in &rule.followers {
                let (machine, values) = &mut self.formulas;
                machine.run(time, state, None, values);
                for &k in round {
                    set(self.rules.changing[k].1, &values[k], chosen.and(self.follows[k]), state);
                }
            }
            chosen.lanes().for_each(|lane| self.done[lane] += 1);
            jumped = jumped.or(chosen);
        }
    }
}
