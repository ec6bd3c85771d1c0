//! With two parameters: the curves along which a fold, a Hopf point or an invasion moves.
//!
//! The equilibria form a surface, and one more equation picks the curve out of it. That equation is
//! differentiated only along the surface, which takes two differences however large the model is.

use epifolio_solvers::continuation::{End, Equations, Node, correct, passes, trace, unit_vector};
use epifolio_solvers::linear::{Lu, Matrix, add_scaled, dot, largest};
use epifolio_solvers::random::Random;
use rayon::prelude::*;

use super::atlas::Atlas;
use super::scan::{Change, invasion_rate, least_damped};
use super::sheet::{Family, Sheet};
use super::{Boundary, Kind};
use crate::Unsolved;

const DIFFERENCE: f64 = 1e-6;

type Places = Vec<[f64; 2]>;

#[derive(Clone, PartialEq)]
enum Test {
    /// With the size above which an eigenvalue counts only by its sign.
    Fold(f64),
    Hopf,
    Invasion(Vec<usize>),
}

struct Locus<'a> {
    sheet: Sheet<'a>,
    test: Test,
}

impl Locus<'_> {
    fn kind(&self) -> Kind {
        match self.test {
            Test::Fold(_) => Kind::Fold,
            Test::Hopf => Kind::Hopf,
            Test::Invasion(_) => Kind::Transcritical,
        }
    }

    fn test(&self, z: &[f64]) -> Option<f64> {
        let jacobian = self.sheet.jacobian(z)?;
        match &self.test {
            // A determinant stays smooth where two eigenvalues meet.
            Test::Fold(size) => {
                let factor = |&[re, im]: &[f64; 2]| {
                    let modulus = re.hypot(im);
                    (if im == 0.0 { re } else { modulus }) / modulus.hypot(*size)
                };
                Some(self.sheet.spectrum(&jacobian)?.iter().map(factor).product())
            }
            Test::Hopf => Some(least_damped(&self.sheet.spectrum(&jacobian)?)?[0]),
            Test::Invasion(block) => invasion_rate(&jacobian, block),
        }
    }

    /// Whether a curve of Hopf points has all but reached a fold, where its frequency vanishes.
    fn has_slowed(&self, node: &Node, frequency: f64) -> bool {
        self.test == Test::Hopf && self.frequency(node) < 0.03 * frequency
    }

    fn frequency(&self, node: &Node) -> f64 {
        let spectrum =
            self.sheet.jacobian(&node.at).and_then(|jacobian| self.sheet.spectrum(&jacobian));
        spectrum.and_then(|all| least_damped(&all)).map_or(0.0, |mode| mode[1])
    }
}

impl Equations for Locus<'_> {
    fn residual(&self, z: &[f64]) -> Option<Vec<f64>> {
        Some([self.sheet.residual(z)?, vec![self.test(z)?]].concat())
    }

    fn linearised(&self, z: &[f64]) -> Option<(Vec<f64>, Matrix)> {
        let ((mut residual, mut matrix), n) = (self.sheet.linearised(z)?, z.len() - 2);
        let mut random = Random::new(3);
        (n..n + 2).for_each(|row| matrix.row_mut(row).fill_with(|| random.normal()));
        let (lu, value) = (Lu::of(&matrix)?, self.test(z)?);
        let (mut gradient, mut first) = (vec![0.0; z.len()], vec![0.0; z.len()]);
        for row in n..n + 2 {
            let mut along = unit_vector(z.len(), row);
            lu.solve(&mut along);
            let overlap = dot(&along, &first);
            add_scaled(&mut along, -overlap, &first);
            let length = dot(&along, &along).sqrt();
            first = along.iter().map(|x| x / length).collect();
            let mut moved = z.to_vec();
            add_scaled(&mut moved, DIFFERENCE, &first);
            add_scaled(&mut gradient, (self.test(&moved)? - value) / DIFFERENCE, &first);
        }
        matrix.row_mut(n).copy_from_slice(&gradient);
        residual.push(value);
        Some((residual, matrix))
    }
}

/// The points of change on one line across the plane: each with its unknowns, and the one held.
fn crossings<'a>(
    plane: &'a Family<'a>,
    atlas: &Atlas<'_>,
    held: usize,
    level: f64,
) -> Vec<(Locus<'a>, Vec<f64>, usize)> {
    let start = |(scan, sample, change): (&super::scan::Scan<'_>, &super::scan::Sample, Change)| {
        let test = match change {
            Change::Fold => {
                let mut sizes: Vec<f64> =
                    sample.spectrum.iter().map(|value| value[0].hypot(value[1])).collect();
                sizes.sort_by(f64::total_cmp);
                let fastest = largest(scan.sheet.jacobian(&sample.node.at)?.entries());
                Test::Fold(sizes.get(1).copied().unwrap_or(fastest.max(1e6 * sizes[0])))
            }
            Change::Hopf(_) => Test::Hopf,
            Change::Invasion(block) => Test::Invasion(scan.blocks[block].clone()),
            Change::Junction | Change::Abrupt => return None,
        };
        let (state, mut place) = (scan.sheet.state(&sample.node.at), [sample.place(); 2]);
        place[held] = level;
        let sheet = Sheet::through(plane, &state);
        let (z, held) = (sheet.unknowns(&state, &place), sheet.support.len() + held);
        Some((Locus { sheet, test }, z, held))
    };
    atlas.changes().filter_map(start).collect()
}

/// The curves that cross `own`, which is the line at `level` of the second parameter, or any of some
/// others. Also gives the places beyond which one could not be followed, and those at which a fresh
/// diagram across a curve does not find it.
pub(super) fn boundaries(
    plane: &Family<'_>,
    own: &Atlas<'_>,
    level: f64,
) -> Result<(Vec<Boundary>, [Places; 2]), Unsolved> {
    let shares: &[f64] =
        if plane.grain.surveys > 3 { &[0.013, 0.26, 0.51, 0.76, 0.987] } else { &[0.51] };
    let lines: Vec<(usize, f64)> = (0..2)
        .flat_map(|held| shares.iter().map(move |share| (held, share * plane.grain.steps)))
        .collect();
    let on_line = |&(held, level): &(usize, f64)| {
        let fixed =
            [&plane.fixed[..], &[(plane.axes[held].input, plane.parameter(held, level))]].concat();
        let line = Family {
            frame: plane.frame,
            fixed,
            axes: vec![plane.axes[1 - held]],
            grain: plane.grain,
        };
        Ok(crossings(
            plane,
            &Atlas::new(&line, plane.grain.surveys.div_ceil(4), None)?,
            held,
            level,
        ))
    };
    let others: Vec<Vec<_>> = lines.par_iter().map(on_line).collect::<Result<_, Unsolved>>()?;
    let (mut curves, mut gaps) = (Vec::<(Locus<'_>, Vec<Node>)>::new(), Vec::new());
    let place = |z: &[f64]| [0, 1].map(|k| plane.parameter(k, z[z.len() - 2 + k]));
    for (locus, z, held) in
        crossings(plane, own, 1, level).into_iter().chain(others.into_iter().flatten())
    {
        let has_it = |(other, nodes): &(Locus<'_>, Vec<Node>)| {
            (other.test == locus.test || [other.kind(), locus.kind()] == [Kind::Fold; 2])
                && other.sheet.support == locus.sheet.support
                && nodes.windows(2).any(|pair| passes(other, &pair[0], &pair[1], &z))
        };
        if curves.iter().any(has_it) {
            continue;
        }
        let Some(start) = correct(&locus, &z, &unit_vector(z.len(), held)) else {
            gaps.push(place(&z));
            continue;
        };
        let (nodes, ends) = trace(&locus, &start, &locus.sheet.walls(), |a, b| {
            locus.sheet.is_over(a, b) || locus.is_fading(&start, b)
        });
        let frequency = nodes
            .iter()
            .filter(|_| locus.test == Test::Hopf)
            .map(|node| locus.frequency(node))
            .fold(0.0, f64::max);
        for (node, end) in [&nodes[0], &nodes[nodes.len() - 1]].into_iter().zip(ends) {
            let is_inside = locus
                .sheet
                .place(&node.at)
                .iter()
                .all(|q| (1e-3..plane.grain.steps - 1e-3).contains(q));
            gaps.extend(
                (end == End::Lost && is_inside && !locus.has_slowed(node, frequency))
                    .then(|| place(&node.at)),
            );
        }
        curves.push((locus, nodes));
    }
    let mut unconfirmed = Vec::new();
    for (locus, nodes) in &curves {
        let Some((k, held)) = locus.place_to_test(nodes) else { continue };
        let here = locus.sheet.place(&nodes[k].at);
        let is_it = |(other, z, _): &(Locus<'_>, Vec<f64>, usize)| {
            other.kind() == locus.kind() && (z[z.len() - 1 - held] - here[1 - held]).abs() < 1e-3
        };
        if !on_line(&(held, here[held]))?.iter().any(is_it) {
            unconfirmed.push(place(&nodes[k].at));
        }
    }
    let boundary = |(locus, nodes): &(Locus<'_>, Vec<Node>)| Boundary {
        kind: locus.kind(),
        points: nodes.iter().map(|node| place(&node.at)).collect(),
    };
    Ok((curves.iter().map(boundary).collect(), [gaps, unconfirmed]))
}

impl Locus<'_> {
    /// A node at which a fresh diagram can confirm the curve, and the parameter to hold in it. The ends,
    /// where curves meet or fade, are poor places for that.
    fn place_to_test(&self, nodes: &[Node]) -> Option<(usize, usize)> {
        let (at, steps) =
            (|k: usize| self.sheet.place(&nodes[k].at), self.sheet.family.grain.steps);
        let margin = |k: usize| at(k).iter().map(|q| q.min(steps - q)).fold(f64::MAX, f64::min);
        let middle = (nodes.len() > 2)
            .then(|| nodes.len() / 3..=(2 * nodes.len() / 3).min(nodes.len() - 2))?;
        let k = middle
            .max_by(|&a, &b| margin(a).total_cmp(&margin(b)))
            .filter(|&k| margin(k) > 1e-3)?;
        let along = |axis: usize| (at(k + 1)[axis] - at(k)[axis]).abs();
        Some((k, usize::from(along(1) > along(0))))
    }

    /// Whether the curve is about to end on another, as compartments that it needs vanish. The test
    /// is lost in rounding before they have.
    fn is_fading(&self, start: &Node, node: &Node) -> bool {
        let mut falls = start.at.iter().zip(&node.at).take(self.sheet.support.len());
        self.sheet.pace(node) < 1e-4
            && falls.any(|(from, to)| (from - to) * self.sheet.family.grain.stride > 2.0)
    }
}
