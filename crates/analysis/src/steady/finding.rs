//! One search for equilibria, from its start to the checked list.

use epifolio_models::{Expr, Values};
use epifolio_words::{Message, message};

use super::census::{Census, PATIENCE, Point, is_one};
use super::confirm::Stray;
use super::disease_free::Rest;
use super::space::{Space, is_same};
use super::stability::Stability;
use super::switches::{self, Sliding};
use super::{Equilibria, Equilibrium, EquilibriumFinder};
use crate::error::some_of;

/// The shares of the susceptible that are infected at the start of the confirming runs.
const SEEDS: [f64; 2] = [1e-3, 0.5];

pub(super) struct Finding<'a> {
    finder: &'a EquilibriumFinder,
    values: &'a Values,
    rest: Option<Rest>,
    census: Census<'a>,
    is_thorough: bool,
    /// The points of the census that have been classified, and those on switches.
    found: Vec<Equilibrium>,
    strays: Vec<Stray>,
}

impl<'a> Finding<'a> {
    pub(super) fn new(
        finder: &'a EquilibriumFinder,
        values: &'a Values,
        rest: Option<Rest>,
        is_thorough: bool,
    ) -> Self {
        let census = Census::new(
            Space::new(&finder.balance, values),
            rest.as_ref().map(|rest| &rest.state[..]),
        );
        Self { finder, values, rest, census, is_thorough, found: Vec::new(), strays: Vec::new() }
    }

    pub(super) fn run(mut self, left_out: Option<Message>) -> Equilibria {
        self.census.search(&self.finder.kinks, &[]);
        self.classify();
        for sliding in self.finder.slidings() {
            self.search_switches(sliding);
        }
        let is_plain = self.finder.kinks.is_empty()
            && !self.census.space.bound.is_large()
            && self.census.has_every_face
            && self.stable().count() == 1
            && self.is_tally_right();
        if (self.is_thorough || !is_plain) && !self.census.space.active.is_empty() {
            self.simulate();
        }
        if !self.is_tally_right() && !self.strays.contains(&Stray::Escapes) {
            self.search_harder();
        }
        self.finish(left_out)
    }

    fn stable(&self) -> impl Iterator<Item = &Equilibrium> {
        self.found.iter().filter(|point| point.stable == Some(true))
    }

    fn described(&self, point: Point, stability: Stability, switch: Option<Expr>) -> Equilibrium {
        Equilibrium {
            is_endemic: self.census.is_endemic(&point.state),
            state: point.state,
            stable: stability.is_stable,
            eigenvalues: stability.eigenvalues,
            is_isolated: point.is_isolated,
            eigenvalue_error: stability.error,
            switch,
        }
    }

    /// Gives their stability to the points that have none yet.
    fn classify(&mut self) {
        for point in self.census.points.clone() {
            if self.found.iter().any(|known| is_one(&known.state, &point.state)) {
                continue;
            }
            let space = &mut self.census.space;
            let switch =
                self.finder.kink_at(self.values, &point.state, space.bound.jumps_at(&point.state));
            let stability = match switch {
                Some(_) => Stability::default(),
                None => space.bound.stability(
                    &point.state,
                    &space.active,
                    &space.laws,
                    self.is_thorough,
                ),
            };
            self.found.push(self.described(point, stability, switch));
        }
    }

    fn search_switches(&mut self, sliding: &Sliding) {
        let (space, count) = (Space::new(&sliding.balance, self.values), self.values.start().len());
        // Odds that nothing depends on belong to a switch that is idle at these values.
        if space.aside.last().is_some_and(|&i| i >= count) {
            return;
        }
        let padded = |point: &Equilibrium| [&point.state[..], &space.start[count..]].concat();
        let hints: Vec<Vec<f64>> = self.found.iter().map(padded).collect();
        let mut census = Census::new(space, None);
        census.search(&[], &hints);
        for Point { state, is_isolated } in census.points {
            let is_blend = state[count..].iter().all(|odds| (1e-9..1e9).contains(odds));
            let mut exact = state[..count].to_vec();
            switches::drop_traces(&mut exact);
            if is_blend && !self.found.iter().any(|known| is_one(&known.state, &exact)) {
                let stability = switches::stability(&mut census.space, &state);
                let switch = sliding.switches.first().cloned();
                self.found.push(self.described(
                    Point { state: exact, is_isolated },
                    stability,
                    switch,
                ));
            }
        }
    }

    fn simulate(&mut self) {
        let (start, scale) = (self.census.space.start.clone(), self.census.space.bound.scale);
        let (population, infected) =
            (&self.finder.disease_free.population, self.finder.balance.model.infected());
        let healthy = self.census.settled.as_ref().unwrap_or(&start);
        let mut starts =
            SEEDS.map(|share| population.seeded(healthy, share, scale, infected)).to_vec();
        starts.push(start);
        starts.dedup();
        // A run can end on a switch without being able to settle there.
        let may_attract = |point: &&Equilibrium| point.stable.unwrap_or(point.switch.is_some());
        let mut attracting =
            self.found.iter().filter(may_attract).map(|point| point.state.clone()).collect();
        for start in starts {
            self.strays.extend(self.census.follow(&start, &mut attracting));
        }
        self.strays.sort_unstable();
        self.strays.dedup_by_key(|stray| std::mem::discriminant(stray));
        self.classify();
    }

    /// Of the equilibria of a bounded flow that nothing can invade, those with an even number of
    /// growing modes outnumber the others by one (Hofbauer 1990). True also where that cannot be told.
    fn is_tally_right(&mut self) -> bool {
        let space = &mut self.census.space;
        let index = |point: &Equilibrium| {
            (point.is_isolated && point.switch.is_none()).then_some(())?;
            if point.stable? {
                return Some(1);
            }
            let empty: Vec<usize> =
                space.active.iter().copied().filter(|&i| point.state[i] == 0.0).collect();
            if !empty.is_empty() && space.bound.is_unstable(&point.state, &empty, &[]) {
                return Some(0);
            }
            let growth = || point.eigenvalues.iter().flatten().map(|value| value[0]);
            (point.eigenvalues.is_some() && growth().all(|rate| rate.abs() > 0.0)).then_some(())?;
            Some(if growth().filter(|rate| *rate > 0.0).count() % 2 == 0 { 1 } else { -1 })
        };
        let sum: Option<i32> = self.found.iter().map(index).sum();
        sum.is_none_or(|sum| sum == 1)
            || !self.census.has_every_face
            || self.census.space.active.is_empty()
    }

    /// With more guesses, and from between the points that are known.
    fn search_harder(&mut self) {
        let mut hints = Vec::new();
        for pair in self.found.windows(2).take(8) {
            for share in [0.5, 0.05, 0.95] {
                let ends = pair[0].state.iter().zip(&pair[1].state);
                hints.push(ends.map(|(a, b)| a + share * (b - a)).collect());
            }
        }
        self.census.patience = PATIENCE;
        self.census.search(&self.finder.kinks, &hints);
        self.classify();
    }

    fn warnings(&mut self) -> Vec<Message> {
        let is_short = self.strays.is_empty()
            && !self.census.space.is_undefined_when_empty()
            && !self.is_tally_right();
        let (points, model) = (&self.found, &self.finder.balance.model);
        let mut warnings = Vec::new();
        if !self.census.has_every_face {
            let most = self.census.space.max_supports();
            warnings.push(message!("more-sets-compartments", most));
        }
        if points.iter().any(|point| !point.is_isolated) {
            warnings.push(message!("equilibria-form-continuum"));
        }
        let mut switches: Vec<String> =
            points.iter().filter_map(|point| Some(point.switch.as_ref()?.to_string())).collect();
        switches.dedup();
        if !switches.is_empty() {
            warnings.push(message!("equilibrium-lies-switch", some_of = some_of(&switches)));
        }
        if points.iter().any(|point| point.stable.is_none()) {
            warnings.push(message!("linearisation-cannot-decide"));
        }
        if points.iter().any(|point| point.eigenvalue_error > 1e-6) {
            warnings.push(message!("rounding-leaves-some"));
        }
        if !self.census.is_exhaustive {
            warnings.push(message!("search-kept-finding"));
        }
        if is_short {
            warnings.push(message!("stable-points-saddles"));
        }
        warnings.extend(self.strays.iter().filter_map(|stray| {
            Some(match stray {
                Stray::Escapes => return None,
                Stray::Rests if !self.finder.kinks.is_empty() => message!("long-simulation-comes"),
                Stray::Rests => message!("long-simulation-comes-rest"),
                Stray::DiesOut => message!("long-simulation-population"),
                Stray::Persists(i) => {
                    message!("persists-long-simulation", name = model.compartments()[*i].name())
                }
            })
        }));
        warnings
    }

    fn finish(mut self, left_out: Option<Message>) -> Equilibria {
        let (mut warnings, model) = (self.warnings(), &self.finder.balance.model);
        warnings.extend(left_out);
        if self.finder.features.has_delays {
            self.found
                .iter_mut()
                .for_each(|point| (point.stable, point.eigenvalues) = (None, None));
            warnings.push(message!("steady-delay-stability"));
        }
        let (mut points, space) = (self.found, &mut self.census.space);
        let infected =
            |point: &Equilibrium| model.infected().iter().map(|&i| point.state[i]).sum::<f64>();
        let total = |point: &Equilibrium| point.state.iter().sum::<f64>();
        points.sort_by(|a, b| {
            infected(a).total_cmp(&infected(b)).then(total(b).total_cmp(&total(a)))
        });
        let is_settled = |point: &Equilibrium| {
            self.census
                .settled
                .as_ref()
                .is_some_and(|state| is_same(state, &point.state, 1e-6, 0.0))
        };
        let settled = points.iter().position(is_settled);
        for (k, point) in points.iter_mut().enumerate() {
            match self.rest.as_ref().filter(|_| settled == Some(k)).map(Rest::shown) {
                Some(state) => space.aside.iter().for_each(|&i| point.state[i] = state[i]),
                None => space.bound.fill_aside(
                    &mut point.state,
                    &space.aside,
                    &space.active,
                    self.values.start(),
                ),
            }
        }
        let first_free = points.iter().position(|point| !point.is_endemic);
        let stable_endemic =
            points.iter().rposition(|point| point.is_endemic && point.stable == Some(true));
        Equilibria {
            disease_free: settled.or(first_free).filter(|_| !model.infected().is_empty()),
            endemic: stable_endemic.or(points.iter().rposition(|point| point.is_endemic)),
            conserved: space.laws.len(),
            set_aside: space.aside.clone(),
            portrait: None,
            points,
            warnings: warnings.iter().map(Message::to_string).collect(),
            messages: warnings,
        }
    }
}
