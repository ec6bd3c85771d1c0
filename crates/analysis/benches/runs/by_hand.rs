//! The model and Dormand and Prince's method written out together, so that the compiler sees all of
//! it. No code made at run time for this model could be expected to do better.

use std::array::from_fn;

use epifolio_analysis::batch::Measure;
use epifolio_tape::lanes::{LANES, Lanes, vectorised};

use super::{START, TOLERANCE, UNTIL};

/// Two of the widest vectors.
const WIDTH: usize = 16;

type State<const N: usize> = [[f64; N]; 3];

/// `weights` times the first slopes.
macro_rules! combined {
    ($i:expr, $lane:expr; $($weight:expr => $slope:ident),+) => { -0.0 $(+ $weight * $slope[$i][$lane])+ };
}

/// The number of untreated people at the end, in each of `N` runs.
#[inline(always)]
fn solve<const N: usize>(parameters: [[f64; N]; 9]) -> [f64; N] {
    let [recruits, delta, beta, f, sigma, mu, alpha, omega, q] = parameters;
    let contact: [f64; N] = from_fn(|lane| delta[lane] * (1.0 - f[lane]));
    let untreated_exit: [f64; N] = from_fn(|lane| mu[lane] + alpha[lane] + q[lane]);
    let treated_exit: [f64; N] = from_fn(|lane| mu[lane] + omega[lane]);
    let mut state: State<N> = START.map(|start| [start; N]);
    let mut trial = state;
    let (mut time, mut step, mut error) = ([0.0; N], [0.02; N], [0.0; N]);
    let [mut k1, mut k2, mut k3, mut k4, mut k5, mut k6, mut k7] = [state; 7];
    macro_rules! stage {
        ($into:ident; $($terms:tt)*) => {
            for lane in 0..N {
                let x = state[0][lane] + step[lane] * combined!(0, lane; $($terms)*);
                let y = state[1][lane] + step[lane] * combined!(1, lane; $($terms)*);
                let z = state[2][lane] + step[lane] * combined!(2, lane; $($terms)*);
                let infection = contact[lane] * (beta[lane] * y + sigma[lane] * z) * x / (x + y + z);
                (trial[0][lane], trial[1][lane], trial[2][lane]) = (x, y, z);
                $into[0][lane] = recruits[lane] - infection - mu[lane] * x;
                $into[1][lane] = infection - untreated_exit[lane] * y;
                $into[2][lane] = q[lane] * y - treated_exit[lane] * z;
            }
        };
    }
    stage!(k1; 0.0 => k2);
    while time.iter().fold(false, |any, time| any | (*time < UNTIL)) {
        stage!(k2; 0.2 => k1);
        stage!(k3; 3.0 / 40.0 => k1, 9.0 / 40.0 => k2);
        stage!(k4; 44.0 / 45.0 => k1, -56.0 / 15.0 => k2, 32.0 / 9.0 => k3);
        stage!(k5; 19372.0 / 6561.0 => k1, -25360.0 / 2187.0 => k2, 64448.0 / 6561.0 => k3, -212.0 / 729.0 => k4);
        stage!(k6; 9017.0 / 3168.0 => k1, -355.0 / 33.0 => k2, 46732.0 / 5247.0 => k3, 49.0 / 176.0 => k4, -5103.0 / 18656.0 => k5);
        stage!(k7; 35.0 / 384.0 => k1, 500.0 / 1113.0 => k3, 125.0 / 192.0 => k4, -2187.0 / 6784.0 => k5, 11.0 / 84.0 => k6);
        error.fill(0.0);
        for i in 0..3 {
            for lane in 0..N {
                let estimate = combined!(i, lane; 71.0 / 57600.0 => k1, -71.0 / 16695.0 => k3, 71.0 / 1920.0 => k4,
                    -17253.0 / 339200.0 => k5, 22.0 / 525.0 => k6, -1.0 / 40.0 => k7);
                let size = TOLERANCE * state[i][lane].max(trial[i][lane]);
                error[lane] = f64::max(error[lane], (step[lane] * estimate).abs() / size);
            }
        }
        for i in 0..3 {
            for lane in 0..N {
                let pick = |new: f64, old: f64| if error[lane] <= 1.0 { new } else { old };
                state[i][lane] = pick(trial[i][lane], state[i][lane]);
                k1[i][lane] = pick(k7[i][lane], k1[i][lane]);
            }
        }
        for lane in 0..N {
            time[lane] += if error[lane] <= 1.0 { step[lane] } else { 0.0 };
            // Nearly the error to the power −1/5, from its bits.
            let fifth = |x: f64| (x.to_bits() >> 8) * 51;
            let factor = 0.85 * f64::from_bits(0.96f64.to_bits() + fifth(1.0) - fifth(error[lane]));
            step[lane] = (step[lane] * factor.clamp(0.2, 10.0)).min(UNTIL - time[lane]);
        }
    }
    state[1]
}

pub(crate) fn alone(point: &[f64]) -> Option<Vec<f64>> {
    Some(solve(from_fn(|k| [point[k]])).to_vec())
}

pub(crate) struct InLanes;

impl Measure for InLanes {
    fn measure(&self, points: &[Lanes], _: usize) -> Vec<Lanes> {
        let mut results = Lanes::ZERO;
        for first in (0..LANES).step_by(WIDTH) {
            let parameters = from_fn(|k| from_fn(|lane| points[k][first + lane]));
            let solved: [f64; WIDTH] = vectorised(
                #[inline(always)]
                || solve(parameters),
            );
            results.0[first..][..WIDTH].copy_from_slice(&solved);
        }
        vec![results]
    }
}
