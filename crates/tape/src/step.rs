//! What a tape is made of.

/// A *mask* has all its bits set for true, and none for false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Copy,
    Sqrt,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The first operand if it is less than the second, and else the second.
    Lesser,
    /// The mask of whether the first operand is less than the second.
    Below,
    /// The bits that both operands have.
    And,
    /// The bits of the second operand that the first lacks.
    Except,
}

impl Arithmetic {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Copy => a,
            Self::Sqrt => a.sqrt(),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Lesser if a < b => a,
            Self::Lesser => b,
            Self::Below => f64::from_bits(if a < b { u64::MAX } else { 0 }),
            Self::And => f64::from_bits(a.to_bits() & b.to_bits()),
            Self::Except => f64::from_bits(!a.to_bits() & b.to_bits()),
        }
    }

    pub(crate) fn commutes(self) -> bool {
        matches!(self, Self::Add | Self::Multiply | Self::And)
    }

    pub(crate) fn is_unary(self) -> bool {
        matches!(self, Self::Copy | Self::Sqrt)
    }
}

/// A position in one of the [`Banks`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slot {
    Memory(u32),
    Input(u32),
    Output(u32),
}

impl Slot {
    /// The bank's number, and the position in it.
    pub(crate) fn place(self) -> (usize, usize) {
        match self {
            Self::Memory(index) => (0, index as usize),
            Self::Input(index) => (1, index as usize),
            Self::Output(index) => (2, index as usize),
        }
    }
}

/// The numbers that a tape works on.
pub struct Banks<'a, T> {
    pub memory: &'a mut [T],
    pub inputs: &'a [T],
    pub outputs: &'a mut [T],
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub(crate) arithmetic: Arithmetic,
    pub(crate) operands: [Slot; 2],
    pub(crate) result: Slot,
}

impl Step {
    /// An operation of one operand ignores `b`. The result cannot be an input.
    pub fn new(result: Slot, arithmetic: Arithmetic, a: Slot, b: Slot) -> Self {
        assert!(!matches!(result, Slot::Input(_)), "inputs are only read");
        Self { arithmetic, operands: [a, if arithmetic.is_unary() { a } else { b }], result }
    }

    pub fn copy(result: Slot, from: Slot) -> Self {
        Self::new(result, Arithmetic::Copy, from, from)
    }
}

/// How long each bank has to be.
pub(crate) fn extents(steps: &[Step]) -> [usize; 3] {
    let mut extents = [0; 3];
    for Step { operands: [a, b], result, .. } in steps {
        for (bank, index) in [a, b, result].map(|slot| slot.place()) {
            extents[bank] = extents[bank].max(index + 1);
        }
    }
    extents
}
