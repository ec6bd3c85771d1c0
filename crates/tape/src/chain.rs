//! The interpreter.
//!
//! Writing to memory is the dearest part of a step. Here a result that only the next step needs stays
//! in the processor.

use crate::lanes::Lanes;
use crate::liveness::{NEVER, needed};
use crate::step::{Arithmetic, Banks, Slot, Step};

#[derive(Debug)]
struct Link {
    /// What to take in hand first, unless the last result serves.
    first: Option<Slot>,
    arithmetic: Arithmetic,
    operand: Slot,
    /// Whether what is in hand comes after the operand.
    is_reversed: bool,
    written: Option<Slot>,
}

#[derive(Debug)]
pub(crate) struct Chain(Vec<Link>);

impl Chain {
    pub(crate) fn new(steps: &[Step], is_kept: &dyn Fn(usize) -> bool) -> Self {
        let (mut links, mut last): (Vec<Link>, Option<(Slot, bool)>) = (Vec::new(), None);
        for one in needed(steps, is_kept) {
            let (Step { arithmetic, operands: [a, b], result }, hand) = (one.step, last.unzip().0);
            let is_reversed = hand != Some(a) && hand == Some(b);
            let [held, operand] = if is_reversed { [b, a] } else { [a, b] };
            let is_last_use = one.operands_next[usize::from(is_reversed)] == NEVER
                && (a != b || arithmetic.is_unary());
            if let Some(before) = links.last_mut().filter(|_| last == Some((held, false))) {
                before.written.take_if(|_| is_last_use);
            }
            let first = Some(held).filter(|_| hand != Some(held));
            links.push(Link { first, arithmetic, operand, is_reversed, written: Some(result) });
            last = Some((result, one.is_kept));
        }
        Self(links)
    }

    pub(crate) fn run(&self, banks: Banks<'_, Lanes>) {
        let (Banks { memory, inputs, outputs }, mut hand) = (banks, Lanes::ZERO);
        for link in &self.0 {
            let read = |slot: Slot| match slot {
                Slot::Memory(index) => &memory[index as usize],
                Slot::Input(index) => &inputs[index as usize],
                Slot::Output(index) => &outputs[index as usize],
            };
            if let Some(first) = link.first {
                hand = each(read(first));
            }
            let operand = read(link.operand);
            // With the operation as a constant, its loop over the lanes has no branch.
            macro_rules! specialised {
                ($($name:ident)*) => {
                    match (link.arithmetic, link.is_reversed) {
                        $((Arithmetic::$name, false) => Lanes::from_fn(|k| Arithmetic::$name.apply(hand[k], operand[k])),
                        (Arithmetic::$name, true) => Lanes::from_fn(|k| Arithmetic::$name.apply(operand[k], hand[k])),)*
                    }
                };
            }
            hand = specialised!(Copy Sqrt Add Subtract Multiply Divide Lesser Below And Except);
            match link.written {
                Some(Slot::Memory(index)) => memory[index as usize] = each(&hand),
                Some(Slot::Output(index)) => outputs[index as usize] = each(&hand),
                _ => {}
            }
        }
    }
}

/// A copy lane by lane. Copying the whole would keep it in memory.
#[inline(always)]
fn each(lanes: &Lanes) -> Lanes {
    Lanes::from_fn(|lane| lanes[lane])
}
