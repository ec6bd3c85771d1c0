//! The 5(4) pair of Dormand and Prince (1980), with Shampine's (1986) dense output.

use epifolio_tape::lanes::vectorised;

use super::System;
use super::trial::{Point, Trial};
use super::weights::{WIDE, Weights, larger};

pub(super) const NODES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
pub(super) const STAGES: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
pub(super) const ERROR: [f64; 7] = [
    71.0 / 57600.0,
    0.0,
    -71.0 / 16695.0,
    71.0 / 1920.0,
    -17253.0 / 339200.0,
    22.0 / 525.0,
    -1.0 / 40.0,
];
pub(super) const DENSE: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

pub(super) struct Explicit {
    slopes: [Vec<f64>; 7],
    sixth_stage: Vec<f64>,
    errors: Vec<f64>,
    /// The last coefficient of each polynomial.
    arches: Vec<f64>,
}

/// Fills `sums` from the first `N` slopes of each component.
#[inline(always)]
fn combine<const N: usize>(
    sums: &mut [f64],
    start: &[f64],
    slopes: &[Vec<f64>; 7],
    sum: impl Fn(f64, [f64; N]) -> f64,
) {
    let start = &start[..sums.len()];
    let slopes: [&[f64]; N] = std::array::from_fn(|k| &slopes[k][..sums.len()]);
    for i in 0..sums.len() {
        sums[i] = sum(start[i], std::array::from_fn(|k| slopes[k][i]));
    }
}

/// Finds the state and the slope that follow from the first `KNOWN` slopes.
#[inline(always)]
fn stage<const KNOWN: usize>(
    system: &mut impl System,
    from: &Point,
    h: f64,
    slopes: &mut [Vec<f64>; 7],
    state: &mut [f64],
) {
    combine::<KNOWN>(state, &from.state, slopes, |old, terms| {
        let weighted = (0..KNOWN).map(|k| h * STAGES[KNOWN - 1][k] * terms[k]);
        weighted.fold(old, |sum, term| sum + term)
    });
    system.rates(from.time + NODES[KNOWN - 1] * h, state, &mut slopes[KNOWN]);
}

impl Explicit {
    pub(super) fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self {
            slopes: std::array::from_fn(|_| zeros()),
            sixth_stage: zeros(),
            errors: zeros(),
            arches: zeros(),
        }
    }

    pub(super) fn attempt(
        &mut self,
        system: &mut impl System,
        from: &Point,
        h: f64,
        weights: &Weights<'_>,
        trial: &mut Trial,
    ) {
        if from.state.len() < WIDE {
            return self.attempt_inlined(system, from, h, weights, trial);
        }
        vectorised(
            #[inline(always)]
            || self.attempt_inlined(system, from, h, weights, trial),
        );
    }

    #[inline(always)]
    fn attempt_inlined(
        &mut self,
        system: &mut impl System,
        from: &Point,
        h: f64,
        weights: &Weights<'_>,
        trial: &mut Trial,
    ) {
        let to = &mut trial.end;
        self.slopes[0].copy_from_slice(&from.rates);
        stage::<1>(system, from, h, &mut self.slopes, &mut to.state);
        stage::<2>(system, from, h, &mut self.slopes, &mut to.state);
        stage::<3>(system, from, h, &mut self.slopes, &mut to.state);
        stage::<4>(system, from, h, &mut self.slopes, &mut to.state);
        stage::<5>(system, from, h, &mut self.slopes, &mut self.sixth_stage);
        stage::<6>(system, from, h, &mut self.slopes, &mut to.state);
        to.rates.copy_from_slice(&self.slopes[6]);
        for (sums, row) in [(&mut self.errors, ERROR), (&mut self.arches, DENSE)] {
            combine::<7>(sums, &from.state, &self.slopes, |_, slopes| {
                row.iter().zip(slopes).map(|(a, slope)| a * (h * slope)).sum()
            });
        }
        let [first, .., last] = &self.slopes;
        let each = from.state.iter().zip(&to.state).zip(first.iter().zip(last)).zip(&self.arches);
        for (polynomial, (((&old, new), (first, last)), &arch)) in
            trial.polynomials.iter_mut().zip(each)
        {
            let change = new - old;
            *polynomial =
                [old, change, h * first - change, 2.0 * change - h * first - h * last, arch];
        }
        (trial.error, trial.worst) = weights.worst(&self.errors, &from.state, &to.state);
    }

    /// The step just taken times the fastest rate seen (Hairer and Wanner, section IV.2).
    pub(super) fn stiffness(&self, h: f64, state: &[f64], weights: &Weights<'_>) -> f64 {
        let (mut rates, mut states) = (0.0, 0.0);
        for (i, &x) in state.iter().enumerate() {
            let size = weights.size(i, x, x);
            rates = larger((self.slopes[6][i] - self.slopes[5][i]).abs() / size, rates);
            states = larger((x - self.sixth_stage[i]).abs() / size, states);
        }
        if states > 0.0 { h * rates / states } else { 0.0 }
    }
}
