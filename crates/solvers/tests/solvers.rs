//! The solvers on problems with closed-form answers.

use std::alloc::{GlobalAlloc, Layout, System as Heap};
use std::cell::Cell;

use epifolio_solvers::linear::{Matrix, eigenvalues, exponential};
use epifolio_solvers::ode::{Component, Effort, Problem, System, solve};
use epifolio_solvers::roots::root_between;
use proptest::prelude::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[expect(unsafe_code, reason = "counting allocations needs an allocator")]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { Heap.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { Heap.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// `x' = -k (x - g) + g'` with `g = 2 + sin t`, whose solution from 2 is `g` at any stiffness `k`.
struct Tracking(f64);

impl System for Tracking {
    fn rates(&mut self, time: f64, state: &[f64], rates: &mut [f64]) {
        rates[0] = -self.0 * (state[0] - 2.0 - time.sin()) + time.cos();
    }

    fn jacobian(&mut self, _: f64, _: &[f64], jacobian: &mut Matrix) {
        jacobian[(0, 0)] = -self.0;
    }
}

/// The effort, the largest error between the steps, and the number of allocations.
fn track(stiffness: f64, tolerance: f64, until: f64) -> (Effort, f64, usize) {
    let problem = Problem {
        components: &[Component::Count],
        start: 0.0,
        stops: &[until],
        tolerance,
        negligible: 0.0,
        followed: &[],
        max_steps: 100_000,
    };
    let (mut worst, before) = (0.0, ALLOCATIONS.get());
    let effort = solve(&mut Tracking(stiffness), &problem, &mut [2.0], |step| {
        for time in [0.3, 0.7, 1.0].map(|share| step.start + share * (step.end - step.start)) {
            worst = f64::max(worst, (step.component_at(time, 0) - 2.0 - time.sin()).abs());
        }
    });
    (effort.unwrap(), worst, ALLOCATIONS.get() - before)
}

#[test]
fn dense_output_is_accurate_at_any_stiffness() {
    for stiffness in [0.0, 1.0, 1e3, 1e6, 1e9] {
        let (effort, error, _) = track(stiffness, 1e-10, 20.0);
        assert!(error < 3e-8, "{stiffness}: {error}");
        assert!(effort.explicit_steps + effort.implicit_steps < 20_000, "{stiffness}: {effort:?}");
        assert!((effort.implicit_steps > 0) == (stiffness > 1e3) || stiffness == 1e3);
    }
}

#[test]
fn the_explicit_method_has_order_five() {
    let [(coarse, large, _), (fine, small, _)] =
        [1e-9, 1e-13].map(|tolerance| track(1.0, tolerance, 100.0));
    let order =
        (large / small).ln() / (fine.explicit_steps as f64 / coarse.explicit_steps as f64).ln();
    assert!((4.5..5.6).contains(&order), "{order}");
}

#[test]
fn a_step_allocates_nothing() {
    for stiffness in [1.0, 1e6] {
        assert_eq!(track(stiffness, 1e-8, 5.0).2, track(stiffness, 1e-8, 50.0).2);
    }
}

#[test]
fn a_root_takes_few_evaluations_and_a_jump_is_still_found() {
    let mut count = 0;
    let root = root_between(
        |x| {
            count += 1;
            x * x * x - 2.0
        },
        0.0,
        10.0,
    );
    assert!((root - 2f64.cbrt()).abs() < 1e-15 && count < 16, "{root} after {count}");
    assert!((root_between(|x| if x < 0.3 { -1.0 } else { 5.0 }, 0.0, 1.0) - 0.3).abs() < 1e-15);
}

#[test]
fn eigenvalues_survive_cycles_bad_scaling_and_repeats() {
    let cycle =
        Matrix::from_fn(3, 3, |i, j| if j == (i + 1) % 3 { [1e-9, 8e9, 1.0][i] } else { 0.0 });
    let expected = [[2.0, 0.0], [-1.0, 3f64.sqrt()], [-1.0, -(3f64.sqrt())]];
    assert!(
        eigenvalues(&cycle)
            .unwrap()
            .as_flattened()
            .iter()
            .zip(expected.as_flattened())
            .all(|(a, b)| (a - b).abs() < 1e-13)
    );
    let chain = Matrix::from_fn(8, 8, |i, j| f64::from(i == j + 1) - f64::from(i == j));
    assert_eq!(eigenvalues(&chain).unwrap(), [[-1.0, 0.0]; 8]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn equal_stages_give_poisson_probabilities_however_small(time in 0.001..80.0) {
        let rates = Matrix::from_fn(12, 12, |i, j| f64::from(j == i + 1) - f64::from(i == j));
        let (found, mut poisson) = (exponential(&rates, time), f64::exp(-time));
        for k in 0..12 {
            prop_assert!((found[(0, k)] / poisson - 1.0).abs() < 1e-12);
            poisson *= time / (k + 1) as f64;
        }
    }

    #[test]
    fn a_solution_satisfies_its_equations(entries in prop::collection::vec(-1.0..1.0, 30)) {
        let matrix = Matrix::from_fn(5, 5, |i, j| entries[5 * i + j]);
        let x = matrix.solve(&entries[25..]).unwrap();
        let size = x.iter().map(|x| x.abs()).sum::<f64>();
        prop_assert!(matrix.apply(&x).iter().zip(&entries[25..]).all(|(a, b)| (a - b).abs() < 1e-14 * size));
    }
}
