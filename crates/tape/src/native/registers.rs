//! Which values stay in the processor's registers. When all are taken, the value that is needed
//! last goes back to its slot (Belady 1966).

use super::encoding::{Assembler, Operand, REGISTERS};
use crate::liveness::{NEVER, Needed};
use crate::step::{Arithmetic, Slot, Step};

#[derive(Clone, Copy)]
struct Held {
    slot: Slot,
    next: u32,
    is_stored: bool,
}

struct Registers<'a> {
    held: [Option<Held>; REGISTERS],
    assembler: &'a mut Assembler,
}

pub(super) fn translate(steps: &[Needed], assembler: &mut Assembler) {
    let mut registers = Registers { held: [None; REGISTERS], assembler };
    steps.iter().for_each(|step| registers.translate(step));
}

impl Registers<'_> {
    fn find(&self, slot: Slot) -> Option<usize> {
        self.held.iter().position(|held| held.is_some_and(|held| held.slot == slot))
    }

    fn vacate(&mut self) -> usize {
        let next = |&register: &usize| self.held[register].map_or(NEVER, |held| held.next);
        let register = (0..REGISTERS).rev().max_by_key(next).unwrap_or(0);
        if let Some(held) = self.held[register].take().filter(|held| !held.is_stored) {
            self.assembler.store(held.slot, register);
        }
        register
    }

    /// It stays until its next use is set, since none can come sooner than the present one.
    fn fetch(&mut self, slot: Slot) -> usize {
        self.find(slot).unwrap_or_else(|| {
            let register = self.vacate();
            self.assembler.load(register, slot);
            self.held[register] = Some(Held { slot, next: 0, is_stored: true });
            register
        })
    }

    fn translate(&mut self, needed: &Needed) {
        let Step { arithmetic, operands: [mut a, mut b], result } = needed.step;
        let [mut a_next, mut b_next] = needed.operands_next;
        if arithmetic.commutes() && self.find(a).is_none() {
            (a, b, a_next, b_next) = (b, a, b_next, a_next);
        }
        let first = self.fetch(a);
        let has_room = self.held.iter().filter(|held| held.is_none()).count() > 2;
        if b_next != NEVER && has_room || !self.assembler.can_read_memory(arithmetic) {
            self.fetch(b);
        }
        let second = self.find(b);
        for (register, next) in [(Some(first), a_next), (second, b_next)] {
            if let Some(held) = register.map(|register| &mut self.held[register]) {
                *held = held.filter(|_| next != NEVER).map(|held| Held { next, ..held });
            }
        }
        if arithmetic == Arithmetic::Copy && needed.result_next == NEVER {
            return self.assembler.store(result, first);
        }
        let register = self.vacate();
        let second = second.map_or(Operand::Slot(b), Operand::Register);
        self.assembler.operate(arithmetic, register, first, second);
        if needed.is_kept {
            self.assembler.store(result, register);
        }
        let held = Held { slot: result, next: needed.result_next, is_stored: needed.is_kept };
        self.held[register] = Some(held).filter(|held| held.next != NEVER);
    }
}
