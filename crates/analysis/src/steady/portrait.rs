//! A phase plane: some courses of two compartments, and their rates over the plane.

use epifolio_models::{Expr, Values};
use epifolio_solvers::linear::largest;
use epifolio_solvers::roots::evenly;
use epifolio_words::message;
use rayon::prelude::*;

use super::slopes::known;
use super::space::Space;
use super::{Equilibria, EquilibriumFinder};
use crate::{Simulator, Unsolved};

/// The points along each side of the plane at which the rates are taken.
const ACROSS: usize = 81;
/// Where the other courses start, as shares of the plane's width and height.
const STARTS: [[f64; 2]; 6] =
    [[0.05, 0.3], [0.05, 0.8], [0.4, 0.8], [0.8, 0.5], [0.8, 0.15], [0.3, 0.02]];
/// A course that keeps turning is followed for this many turns.
const TURNS: f64 = 8.0;

/// What a phase plane shows, beside the equilibria.
#[derive(Clone, Debug)]
pub struct Portrait {
    /// The course from the initial values, and then others with the same conserved totals.
    pub courses: Vec<Vec<(f64, f64)>>,
    /// The far corner of a rectangle from the origin that holds them all.
    pub corner: [f64; 2],
    /// The rate of each of the two over an even grid of that, if the two determine them.
    pub rates: Option<[Vec<Vec<f64>>; 2]>,
}

/// Long enough for the slowest change near an equilibrium.
fn duration(found: &Equilibria, fastest: f64) -> f64 {
    let roots = || found.points.iter().flat_map(|point| point.eigenvalues.iter().flatten());
    let slowest = roots()
        .map(|root| root[0].abs())
        .filter(|rate| *rate > 1e-7 * fastest)
        .fold(f64::NAN, f64::min);
    let turning =
        roots().filter(|root| root[1] > root[0].abs()).map(|root| root[1]).fold(f64::NAN, f64::min);
    let time = (10.0 / slowest).min(TURNS * std::f64::consts::TAU / turning).max(100.0 / fastest);
    if time.is_normal() { time } else { 1.0 }
}

/// `base` with the two at `point`, and the others scaled to keep the conserved totals.
fn completed(
    space: &Space<'_>,
    base: &[f64],
    plane: [usize; 2],
    point: [f64; 2],
) -> Option<Vec<f64>> {
    let mut state = base.to_vec();
    (state[plane[0]], state[plane[1]]) = point.into();
    for law in &space.laws {
        let others: Vec<(usize, f64)> =
            law.weights.iter().copied().filter(|one| !plane.contains(&one.0)).collect();
        let free = if others.is_empty() { &law.weights } else { &others };
        free.iter().for_each(|&(i, _)| state[i] = state[i].max(1e-12 * largest(base)));
        let held: f64 = free.iter().map(|&(i, weight)| weight * state[i]).sum();
        let factor = 1.0 + (law.total(&space.start) - law.total(&state)) / held;
        free.iter().for_each(|&(i, _)| state[i] *= factor);
    }
    let is_kept = space
        .laws
        .iter()
        .all(|law| (law.total(&state) - law.total(&space.start)).abs() <= 1e-9 * law.size(&state));
    (is_kept && state.iter().all(|size| *size >= 0.0)).then_some(state)
}

impl EquilibriumFinder {
    /// The phase plane of two compartments, around the equilibria `found` with these values.
    #[doc(hidden)]
    pub fn portrait(
        &self,
        values: &Values,
        found: &Equilibria,
        plane: [usize; 2],
    ) -> Result<Portrait, Unsolved> {
        self.features.require_no_delays(message!("steady-phase-plane"))?;
        let (model, mut space) = (&self.balance.model, Space::new(&self.balance, values));
        let (names, mut equations) = (model.compartment_names(), self.balance.equations.clone());
        equations.resize(model.state_names().len(), Expr::number(0.0));
        let outputs = plane.iter().map(|&i| (names[i].clone(), Expr::symbol(names[i].clone())));
        let simulator = Simulator::of(model, &equations, outputs.collect()).with_tolerance(1e-9);
        let until = duration(found, space.bound.fastest(values.start()));
        let course = |state: &[f64]| -> Result<Vec<(f64, f64)>, Unsolved> {
            let inputs = [values.parameters(), state].concat().into_iter().enumerate();
            let course =
                simulator.run(&model.values_from(&inputs.collect::<Vec<_>>())?, 0.0, until)?;
            Ok(course
                .sample(&course.drawing_times(600))
                .iter()
                .map(|row| (row[0], row[1]))
                .collect())
        };
        let reach = |courses: &[Vec<(f64, f64)>]| {
            let rests = found.points.iter().map(|point| plane.map(|i| point.state[i]));
            let all = courses.iter().flatten().map(|&point| point.into()).chain(rests);
            all.fold([0.0; 2], |most: [f64; 2], point: [f64; 2]| {
                [most[0].max(point[0]), most[1].max(point[1])]
            })
        };
        let mut courses = vec![course(values.start())?];
        let base = found
            .endemic
            .map_or_else(|| values.start().to_vec(), |k| known(&found.points[k].state));
        let first = reach(&courses);
        let starts: Vec<Vec<f64>> = STARTS
            .iter()
            .filter_map(|share| {
                completed(&space, &base, plane, [0, 1].map(|k| share[k] * first[k]))
            })
            .collect();
        courses
            .extend(starts.par_iter().filter_map(|start| course(start).ok()).collect::<Vec<_>>());
        let corner = reach(&courses).map(|most| if most > 0.0 { 1.05 * most } else { 1.0 });

        let is_other = |name: &str| model.compartment(name).is_some_and(|i| !plane.contains(&i));
        let is_closed = !plane.iter().any(|&i| equations[i].mentions_any(is_other));
        let is_planar = space.active.len() == space.laws.len() + 2
            && plane.iter().all(|i| space.active.contains(i));
        let is_line =
            space.laws.iter().any(|law| law.weights.iter().all(|one| plane.contains(&one.0)));
        let [xs, ys] = corner.map(|most| evenly(1e-9 * most, most, ACROSS));
        let mut grid = |i: usize| {
            let mut rate = |x: f64, y: f64| {
                completed(&space, &base, plane, [x, y])
                    .map_or(f64::NAN, |state| space.bound.rates_at(&state)[i])
            };
            xs.iter().map(|&x| ys.iter().map(|&y| rate(x, y)).collect()).collect()
        };
        let rates = ((is_closed || is_planar) && !is_line).then(|| plane.map(&mut grid));
        Ok(Portrait { courses, corner, rates })
    }
}
