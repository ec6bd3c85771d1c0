//! The few AVX instructions that a tape needs, as bytes (Intel's manual, volume 2, section 2.3).
//!
//! Code for lanes is a loop that takes four of them at a time.

use crate::step::{Arithmetic, Slot};

pub(super) const REGISTERS: usize = 16;

/// The general registers that point to the banks: rdi, rsi and rdx.
const BASES: [u8; 3] = [7, 6, 2];
const PER_VECTOR: usize = 4;
const LOAD: u8 = 0x10;
const STORE: u8 = 0x11;
/// Prefixes for a whole register, and for its lowest number.
const PACKED: u8 = 0b01;
const SCALAR: u8 = 0b11;

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Register(usize),
    Slot(Slot),
}

pub(super) struct Assembler {
    bytes: Vec<u8>,
    /// The numbers in a slot.
    count: usize,
    top: usize,
}

impl Assembler {
    pub(super) fn new(count: usize) -> Self {
        let mut bytes = Vec::new();
        if count > 1 {
            // mov ecx, rounds
            bytes.push(0xb9);
            bytes.extend(((count / PER_VECTOR) as u32).to_le_bytes());
        }
        Self { top: bytes.len(), bytes, count }
    }

    pub(super) fn finish(mut self) -> Vec<u8> {
        if self.count > 1 {
            // add base, 32
            for base in BASES {
                self.bytes.extend([0x48, 0x83, 0xc0 | base, (8 * PER_VECTOR) as u8]);
            }
            // dec ecx; jnz top; vzeroupper
            self.bytes.extend([0xff, 0xc9, 0x0f, 0x85]);
            let back = self.top as i32 - (self.bytes.len() as i32 + 4);
            self.bytes.extend(back.to_le_bytes());
            self.bytes.extend([0xc5, 0xf8, 0x77]);
        }
        // ret
        self.bytes.push(0xc3);
        self.bytes
    }

    /// Operations on bits have no scalar form, and would read past the end of a single number.
    pub(super) fn can_read_memory(&self, arithmetic: Arithmetic) -> bool {
        self.count > 1 || !is_bitwise(arithmetic)
    }

    pub(super) fn load(&mut self, register: usize, slot: Slot) {
        self.instruction(self.prefix(), LOAD, [register, 0], Operand::Slot(slot));
    }

    pub(super) fn store(&mut self, slot: Slot, register: usize) {
        self.instruction(self.prefix(), STORE, [register, 0], Operand::Slot(slot));
    }

    pub(super) fn operate(&mut self, arithmetic: Arithmetic, result: usize, a: usize, b: Operand) {
        let opcode = match arithmetic {
            Arithmetic::Copy => 0x28,
            Arithmetic::Sqrt => 0x51,
            Arithmetic::And => 0x54,
            Arithmetic::Except => 0x55,
            Arithmetic::Add => 0x58,
            Arithmetic::Multiply => 0x59,
            Arithmetic::Subtract => 0x5c,
            Arithmetic::Lesser => 0x5d,
            Arithmetic::Divide => 0x5e,
            Arithmetic::Below => 0xc2,
        };
        let prefix = if is_bitwise(arithmetic) { PACKED } else { self.prefix() };
        // The field of a first operand has to be blank where there is none.
        let a = if arithmetic.is_unary() && prefix == PACKED { 0 } else { a };
        self.instruction(prefix, opcode, [result, a], b);
        if arithmetic == Arithmetic::Below {
            // Less than, and false for NaN.
            self.bytes.push(0x11);
        }
    }

    fn prefix(&self) -> u8 {
        if self.count > 1 { PACKED } else { SCALAR }
    }

    fn instruction(&mut self, prefix: u8, opcode: u8, registers: [usize; 2], last: Operand) {
        let [first, second] = registers.map(|register| register as u8);
        let tail = (!second & 15) << 3 | u8::from(self.count > 1) << 2 | prefix;
        let is_low = u8::from(first < 8) << 7;
        match last {
            Operand::Register(8..) => self.bytes.extend([0xc4, is_low | 0x41, tail]),
            _ => self.bytes.extend([0xc5, is_low | tail]),
        }
        let field = (first & 7) << 3;
        match last {
            Operand::Register(last) => self.bytes.extend([opcode, 0xc0 | field | last as u8 & 7]),
            Operand::Slot(slot) => {
                let (bank, index) = slot.place();
                self.bytes.extend([opcode, 0x80 | field | BASES[bank]]);
                self.bytes.extend(((8 * self.count * index) as u32).to_le_bytes());
            }
        }
    }
}

fn is_bitwise(arithmetic: Arithmetic) -> bool {
    matches!(arithmetic, Arithmetic::Copy | Arithmetic::And | Arithmetic::Except)
}
