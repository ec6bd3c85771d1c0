//! The equilibria found so far, and the search that adds to them.

use epifolio_models::Expr;
use epifolio_solvers::linear::largest;

use super::balance::support_of;
use super::face::Face;
use super::search;
use super::space::{Space, is_same};

/// How many times the usual guesses are tried when some equilibrium has to be missing.
pub(super) const PATIENCE: usize = 8;

/// An equilibrium, before its stability is known.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub(super) state: Vec<f64>,
    /// False if it stands for a whole line or plane of equilibria.
    pub(super) is_isolated: bool,
}

pub(super) struct Census<'a> {
    pub(super) space: Space<'a>,
    pub(super) points: Vec<Point>,
    /// The disease-free state, if it is at rest.
    pub(super) settled: Option<Vec<f64>>,
    /// Whether every set of occupied compartments was searched.
    pub(super) has_every_face: bool,
    /// Whether new roots had stopped turning up on each.
    pub(super) is_exhaustive: bool,
    /// How many times the usual number of guesses are tried.
    pub(super) patience: usize,
}

/// Whether `a` and `b` are one equilibrium, although one may have a trace where the other has nobody.
pub(super) fn is_one(a: &[f64], b: &[f64]) -> bool {
    is_same(a, b, 1e-6, 1e-40 * largest(a))
}

impl<'a> Census<'a> {
    pub(super) fn new(mut space: Space<'a>, disease_free: Option<&[f64]>) -> Self {
        let settled = disease_free.map(|state| space.without_aside(state));
        let settled = settled.filter(|state| space.bound.is_still(state, &space.active, 1e-9));
        Self {
            space,
            points: Vec::new(),
            settled,
            has_every_face: true,
            is_exhaustive: true,
            patience: 1,
        }
    }

    pub(super) fn is_endemic(&self, state: &[f64]) -> bool {
        self.space.bound.balance.model.infected().iter().any(|&i| state[i] > 0.0)
    }

    /// Adds an equilibrium that was found by other means, unless it or its family is known.
    pub(super) fn add(&mut self, state: Vec<f64>) -> bool {
        let stands_for_it = |point: &Point| {
            is_same(&point.state, &state, 1e-6, 1e-10 * largest(&state))
                || !point.is_isolated && self.is_endemic(&point.state) == self.is_endemic(&state)
        };
        let is_new = !self.points.iter().any(stands_for_it);
        self.points.extend(is_new.then_some(Point { state, is_isolated: true }));
        is_new
    }

    /// Searches every face. `hints` are states that equilibria may lie near.
    pub(super) fn search(&mut self, kinks: &[Expr], hints: &[Vec<f64>]) {
        let supports;
        (supports, self.has_every_face) = self.space.supports(!kinks.is_empty());
        // The largest faces go last, so that a family is first met at its simplest point.
        for support in
            supports.into_iter().filter(|_| !self.space.active.is_empty()).collect::<Vec<_>>()
        {
            let known = self.points.len();
            self.search_face(support.clone(), hints, self.patience);
            if self.points.len() == known
                && self.patience == 1
                && !self.space.bound.is_large()
                && self.is_repelled_into(&support)
            {
                self.search_face(support, hints, PATIENCE);
            }
        }
        if let Some(settled) = self.settled.clone()
            && !self.space.active.is_empty()
            && self.space.holds(&settled)
        {
            self.add(settled);
        }
    }

    /// Whether every point at the edge of a face can be invaded within it. A bounded flow then has an
    /// equilibrium inside.
    fn is_repelled_into(&mut self, support: &[usize]) -> bool {
        let is_within = |point: &&Point| {
            support_of(&point.state).iter().all(|i| support.binary_search(i).is_ok())
        };
        let mut edge = self.points.iter().filter(is_within).peekable();
        edge.peek().is_some()
            && edge.all(|point| {
                let empty: Vec<usize> =
                    support.iter().copied().filter(|&i| point.state[i] == 0.0).collect();
                point.is_isolated && self.space.bound.is_unstable(&point.state, &empty, &[])
            })
    }

    pub(super) fn search_face(&mut self, support: Vec<usize>, hints: &[Vec<f64>], patience: usize) {
        let mut face = Face::new(&mut self.space, support);
        let start = self.space.start.clone();
        let known = hints.iter().chain(&self.settled).chain([&start]);
        let known: Vec<&[f64]> =
            known.chain(self.points.iter().map(|point| &point.state)).map(Vec::as_slice).collect();
        let (mut roots, is_complete) =
            search::roots(&mut self.space.bound, &mut face, &known, patience);
        self.is_exhaustive &= is_complete;
        roots.retain_mut(|root| {
            let is_known = |point: &Point| {
                is_same(&point.state, &root.state, 0.0, 1e-6 * largest(&root.state))
            };
            if root.is_singular
                && (self.points.iter().any(is_known) || self.space.is_at_an_edge(&root.state))
            {
                return false;
            }
            // The equation that gave way to a total may be of a tiny compartment, which rounding upsets.
            self.space.holds(&root.state) || {
                let polished = self
                    .space
                    .polish(&root.state)
                    .filter(|state| is_same(state, &root.state, 1e-3, 0.0));
                polished.map(|state| root.state = state).is_some()
            }
        });
        let is_family =
            face.has_families() || roots.iter().filter(|root| root.is_singular).count() > 1;
        let Some(first) = roots.first().filter(|_| is_family) else {
            roots.retain(|root| !self.points.iter().any(|point| is_one(&point.state, &root.state)));
            self.points.extend(
                roots.into_iter().map(|root| Point { state: root.state, is_isolated: true }),
            );
            return;
        };
        let is_within =
            |state: &[f64]| support_of(state).iter().all(|i| face.support.binary_search(i).is_ok());
        let is_endemic = self.is_endemic(&first.state);
        if face.has_families() {
            let mut points = std::mem::take(&mut self.points);
            points.retain(|point| {
                !(is_within(&point.state) && self.is_endemic(&point.state) == is_endemic)
            });
            self.points = points;
        }
        let simplest = self.settled.as_ref().filter(|state| !is_endemic && is_within(state));
        self.points
            .push(Point { state: simplest.unwrap_or(&first.state).clone(), is_isolated: false });
    }
}
