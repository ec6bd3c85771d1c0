//! Machine code and the interpreter against doing the steps one by one.

use epifolio_tape::lanes::{LANES, Lanes};
use epifolio_tape::{Arithmetic, Banks, Native, Slot, Step, Tape};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// More than there are registers, so that values have to go back to memory.
const SLOTS: u32 = 24;

type Written = (Slot, Arithmetic, Slot, Slot);

fn step() -> impl Strategy<Value = Written> {
    use Arithmetic::*;
    let slot = |banks: usize| {
        (0..banks, 0..SLOTS)
            .prop_map(|(bank, k)| [Slot::Memory, Slot::Output, Slot::Input][bank](k))
    };
    let all = vec![Copy, Sqrt, Add, Subtract, Multiply, Divide, Lesser, Below, And, Except];
    (slot(2), select(all), slot(3), slot(3))
}

fn number() -> impl Strategy<Value = f64> {
    let odd = select(vec![0.0, -0.0, f64::INFINITY, f64::MIN_POSITIVE / 4.0, f64::MAX]);
    prop_oneof![20 => -2.0..6.0, 1 => odd]
}

fn place(slot: Slot) -> usize {
    match slot {
        Slot::Memory(k) => k as usize,
        Slot::Input(k) => (SLOTS + k) as usize,
        Slot::Output(k) => (2 * SLOTS + k) as usize,
    }
}

/// `None` where a value rests on the bits of a NaN that arithmetic made, which Rust leaves open.
fn one_by_one(steps: &[Written], start: &[f64]) -> Vec<Option<f64>> {
    let mut all: Vec<Option<f64>> = start.iter().copied().map(Some).collect();
    for &(result, arithmetic, a, b) in steps {
        let value = all[place(a)].zip(all[place(b)]).map(|(a, b)| arithmetic.apply(a, b));
        all[place(result)] =
            value.filter(|value| !value.is_nan() || arithmetic == Arithmetic::Below);
    }
    all
}

fn banks<T>(all: &mut [T]) -> Banks<'_, T> {
    let (memory, rest) = all.split_at_mut(SLOTS as usize);
    let (inputs, outputs) = rest.split_at_mut(SLOTS as usize);
    Banks { memory, inputs, outputs }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_form_gives_the_same_bits(
        written in prop::collection::vec(step(), 0..150),
        numbers in prop::collection::vec(number(), 3 * SLOTS as usize + LANES),
        kept in any::<u32>(),
    ) {
        let steps: Vec<Step> = written.iter().map(|&(result, what, a, b)| Step::new(result, what, a, b)).collect();
        let is_kept = |k: usize| k >= SLOTS as usize || kept >> k & 1 == 1;
        let start = |lane: usize| numbers[lane..][..3 * SLOTS as usize].to_vec();
        let check = |lane: usize, found: &[f64]| {
            for (k, expected) in one_by_one(&written, &start(lane)).into_iter().enumerate() {
                if let Some(expected) = expected.filter(|_| is_kept(k)) {
                    assert_eq!(found[k].to_bits(), expected.to_bits(), "slot {k}, lane {lane}");
                }
            }
        };
        for tape in [Tape::new(&steps, &is_kept), Tape::interpreted(&steps, &is_kept)] {
            let mut all = Lanes::gather(&(0..LANES).map(start).collect::<Vec<_>>());
            tape.run(banks(&mut all));
            (0..LANES).for_each(|lane| check(lane, &Lanes::row(&all, lane)));
        }
        if let Some(code) = Native::<f64>::compile(&steps, &is_kept) {
            let mut all = start(0);
            code.run(banks(&mut all));
            check(0, &all);
        }
    }
}

#[test]
#[should_panic]
fn a_bank_that_is_too_short_is_refused() {
    let tape = Tape::new(&[Step::copy(Slot::Output(1), Slot::Input(0))], &|_| true);
    tape.run(Banks { memory: &mut [], inputs: &[Lanes::ZERO], outputs: &mut [Lanes::ZERO] });
}
