//! Error estimates on a mesh, and its refinement. An estimate is the number of pieces into which
//! each interval should be split.

use super::collocation::{NODES, Span, Transcription};
use super::plan::Plan;
use super::{Functions, Layout};
use crate::linear::{Matrix, add_scaled};

const MOST_PIECES: f64 = 6.0;
/// In a graded mesh, an interval is longer than a short one by at most this share of their distance.
const GRADE: f64 = 0.3;
/// Along limits and kinks, a switch may move by this many intervals from one mesh to the next.
const SWITCH_REACH: usize = 6;

fn pieces(excess: f64, order: f64) -> usize {
    match excess {
        ..=1.0 => 1,
        _ => (1.2 * libm::pow(excess, 1.0 / order)).ceil().min(MOST_PIECES) as usize,
    }
}

/// From each step's relative error in the state and the cost, found by taking it in two halves.
pub fn state_splits<F: Functions>(
    problem: &mut Transcription<'_, F>,
    plan: &Plan,
    tolerance: f64,
) -> Vec<usize> {
    let (layout, scale) = (problem.layout, plan.positive_scale());
    let n = layout.start.len();
    problem.functions.round(plan.rounding);
    let peaks = plan.peaks(&layout.start);
    let least = if plan.is_unstable { layout.least_state } else { 0.0 };
    let may_run_away = plan.is_unstable || layout.is_drained;
    let of_interval = |k: usize| {
        let (mut state, mut values, mut cost) =
            (plan.state(k, &layout.start).to_vec(), plan.values.row(k).to_vec(), 0.0);
        let width = 0.5 * plan.width(k);
        problem.enter(plan.times[k], &mut state);
        for half in [0.0, 1.0] {
            let (span, mut means) = (
                Span { start: plan.times[k] + half * width, width, node: None, is_last: false },
                plan.controls.row(k).to_vec(),
            );
            add_scaled(&mut means, (half - 0.5) * width, plan.slopes.row(k));
            problem.steer(span, &means, plan.slopes.row(k));
            let guess = |at: usize| {
                let gone = 0.5 * (half + NODES[at / n]);
                plan.state_within(&layout.start, k, at % n, gone)
            };
            // Only a fine mesh has cubics that are a safe guess.
            let is_guessed = tolerance < 1e-5 && !layout.has_pulse_at(plan.times[k]);
            let mut stages =
                if is_guessed { (0..3 * n).map(guess).collect() } else { state.repeat(3) };
            if !problem.step(span, None, &state, &mut stages, &mut values) {
                return MOST_PIECES as usize;
            }
            (state, cost) = (stages.split_off(2 * n), cost + values[0]);
        }
        let error = |i: usize| {
            let (old, new) = (plan.state(k, &layout.start)[i], plan.state(k + 1, &layout.start)[i]);
            // A count that grows matters however small it is.
            let floor = if layout.stays_positive[i] && new > old && old > least && k > 2 {
                0.0
            } else {
                1e-4 * peaks[i]
            };
            (state[i] - new).abs() / old.abs().max(new.abs()).max(floor)
        };
        let worst = (0..n).map(error).fold((cost - plan.values[(k, 0)]).abs() / scale, f64::max);
        // A long implicit step damps a growing error, however small the state that hides it.
        let growth = match may_run_away {
            true => problem.growth(plan.times[k], &state, plan.controls.row(k)).pace,
            false => 0.0,
        };
        pieces(worst / tolerance, 5.0).max(pieces(growth * plan.width(k), 1.0))
    };
    (0..plan.intervals()).map(of_interval).collect()
}

/// The slopes of control `c` from interval `k` to its neighbours, unless a break lies between.
fn neighbour_slopes(plan: &Plan, breaks: &[f64], k: usize, c: usize) -> [Option<f64>; 2] {
    [k, k + 1].map(|node| {
        let is_inside = node > 0
            && node < plan.intervals()
            && breaks.binary_search_by(|time| time.total_cmp(&plan.times[node])).is_err();
        is_inside.then(|| {
            2.0 * (plan.controls[(node, c)] - plan.controls[(node - 1, c)])
                / (plan.times[node + 1] - plan.times[node - 1])
        })
    })
}

/// The slope within each interval that turns the steps into a curve with the same means. It is
/// limited so as to make no new extreme (van Leer 1977), which keeps a jump a jump.
pub fn slopes(plan: &Plan, breaks: &[f64]) -> Matrix {
    Matrix::from_fn(plan.intervals(), plan.controls.row(0).len(), |k, c| {
        let (u, width) = (plan.controls[(k, c)], plan.width(k));
        let room = |other: usize| 2.0 * (plan.controls[(other, c)] - u).abs() / width;
        let slope = match neighbour_slopes(plan, breaks, k, c) {
            [Some(left), Some(right)] if left * right > 0.0 => {
                let (before, after) = (plan.width(k - 1) + width, plan.width(k + 1) + width);
                ((left * after + right * before) / (before + after))
                    .abs()
                    .min(room(k - 1))
                    .min(room(k + 1))
                    .copysign(left)
            }
            [Some(only), None] | [None, Some(only)] => only,
            _ => 0.0,
        };
        let steepest = 2.0 * u.min(1.0 - u) / width;
        slope.clamp(-steepest, steepest)
    })
}

/// From how far each control bends within an interval, relative to the range that it covers.
/// Intervals shorter than `shortest` are left alone, since a jump never smooths out.
pub fn shape_splits(plan: &Plan, breaks: &[f64], tolerance: f64, shortest: f64) -> Vec<usize> {
    let mut splits = vec![1; plan.intervals()];
    for c in 0..plan.controls.row(0).len() {
        let (low, high) = plan
            .controls
            .column(c)
            .iter()
            .fold((1.0, 0.0), |(low, high), &u| (u.min(low), u.max(high)));
        let allowed = tolerance * (high - low).max(0.01);
        for k in 0..plan.intervals() {
            let [Some(left), Some(right)] = neighbour_slopes(plan, breaks, k, c) else { continue };
            // An interval at an end has no bend of its own, and takes its neighbour's.
            let is_end = |other: usize| neighbour_slopes(plan, breaks, other, c).contains(&None);
            for other in (k - 1..=k + 1)
                .filter(|&other| (other == k || is_end(other)) && plan.width(other) > shortest)
            {
                splits[other] = splits[other]
                    .max(pieces(0.25 * (right - left).abs() * plan.width(other) / allowed, 2.0));
            }
        }
    }
    splits
}

/// Adds splits so that the intervals grow only gradually away from the short ones.
pub fn graded(plan: &Plan, splits: &mut [usize]) {
    let count = plan.intervals();
    for order in [(0..count).collect::<Vec<_>>(), (0..count).rev().collect()] {
        let mut longest = f64::INFINITY;
        for k in order {
            let needed = (plan.width(k) / (longest + 0.5 * GRADE * plan.width(k))).round();
            let own = if splits[k] > 1 { plan.width(k) / splits[k] as f64 } else { f64::INFINITY };
            splits[k] = splits[k].max(needed.min(MOST_PIECES) as usize);
            longest = own.min(longest + GRADE * plan.width(k));
        }
    }
}

/// The plan on a finer mesh, not yet simulated, with its controls at least `margin` off their bounds.
pub fn refine(layout: &Layout, plan: &Plan, breaks: &[f64], splits: &[usize], margin: f64) -> Plan {
    let slopes = slopes(plan, breaks);
    let pieces = splits
        .iter()
        .enumerate()
        .flat_map(|(k, &count)| (0..count).map(move |piece| (k, piece as f64, count as f64)));
    let pieces: Vec<(usize, f64, f64)> = pieces.collect();
    let starts =
        pieces.iter().map(|&(k, piece, count)| plan.times[k] + plan.width(k) * piece / count);
    let controls = Matrix::from_fn(pieces.len(), layout.controls, |row, c| {
        let (k, piece, count) = pieces[row];
        (plan.controls[(k, c)] + slopes[(k, c)] * plan.width(k) * ((piece + 0.5) / count - 0.5))
            .clamp(margin, 1.0 - margin)
    });
    // A slope is dropped at a kink, and next to a bound, on which the control must be free to settle.
    let reach = if layout.is_plain() { 1 } else { SWITCH_REACH };
    let inherited = Matrix::from_fn(pieces.len(), layout.controls, |row, c| {
        let (k, u) = (pieces[row].0, plan.controls[(pieces[row].0, c)]);
        let is_clear = |other: usize| {
            (1e-4..0.9999).contains(&plan.controls[(other.min(plan.intervals() - 1), c)])
        };
        let is_roomy = slopes[(k, c)].abs() * plan.width(k) < 0.5 * u.min(1.0 - u);
        let is_smooth = match neighbour_slopes(plan, breaks, k, c) {
            [Some(left), Some(right)] => (0.5..2.0).contains(&(left / right)),
            _ => true,
        };
        if is_roomy && is_smooth && (k.saturating_sub(reach)..=k + reach).all(is_clear) {
            slopes[(k, c)]
        } else {
            0.0
        }
    });
    Plan {
        price: plan.price,
        rounding: plan.rounding,
        sharpness: plan.sharpness,
        most_iterations: plan.most_iterations,
        first_cost: plan.first_cost,
        is_unstable: plan.is_unstable,
        slopes: inherited,
        ..Plan::new(layout, starts.chain([plan.times[plan.intervals()]]).collect(), controls)
    }
}
