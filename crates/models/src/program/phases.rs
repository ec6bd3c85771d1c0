//! A program's body as tapes.
//!
//! A tape does arithmetic alone. So the body is cut into phases, each of which does all the arithmetic
//! that it can, and then the calls of functions that have become possible.

use std::sync::OnceLock;

use epifolio_tape::{Arithmetic, Native, Slot, Step, Tape};

use super::{Instruction, Op, Program};

#[derive(Debug)]
pub struct Phase<T> {
    /// None where there is nothing to do.
    pub arithmetic: Option<T>,
    pub calls: Vec<Instruction>,
}

/// Machine code that fills every register and writes the outputs. It leaves their sum after the last register.
#[derive(Debug)]
pub(super) struct Code {
    /// How many registers after the first it copies from its inputs.
    pub(super) size: usize,
    pub(super) phases: Vec<Phase<Native<f64>>>,
}

/// Each is made when it is first asked for.
#[derive(Debug, Default)]
pub(super) struct Prepared {
    pub(super) alone: OnceLock<Option<Code>>,
    side_by_side: OnceLock<(usize, Vec<Phase<Tape>>)>,
}

impl Op {
    fn arithmetic(self) -> Option<Arithmetic> {
        match self {
            Op::Add => Some(Arithmetic::Add),
            Op::Subtract => Some(Arithmetic::Subtract),
            Op::Multiply => Some(Arithmetic::Multiply),
            Op::Divide => Some(Arithmetic::Divide),
            Op::Sqrt => Some(Arithmetic::Sqrt),
            Op::Power | Op::Select | Op::Call(_) => None,
        }
    }
}

impl Program {
    /// Also gives the first phase in which each register can be read.
    fn cut(
        &self,
        slot: impl Fn(u32) -> Slot,
        write: impl Fn(u32, Slot) -> Vec<Step>,
    ) -> (Vec<Phase<Vec<Step>>>, Vec<usize>) {
        let (mut phases, mut ready) = (Vec::new(), vec![0; self.initial.len()]);
        fn at(phases: &mut Vec<Phase<Vec<Step>>>, k: usize) -> &mut Phase<Vec<Step>> {
            phases.resize_with(phases.len().max(k + 1), || Phase {
                arithmetic: None,
                calls: Vec::new(),
            });
            &mut phases[k]
        }
        // An output is written as soon as it is known, which frees the processor's register.
        let mut waiting: Vec<(u32, u32)> = self.outputs.iter().copied().zip(0..).collect();
        waiting.sort_unstable();
        let mut waiting = waiting.into_iter().peekable();
        for instruction in self.body.iter().map(Some).chain([None]) {
            let next = instruction.map_or(u32::MAX, |instruction| instruction.result);
            while let Some((register, output)) = waiting.next_if(|one| one.0 < next) {
                let steps =
                    at(&mut phases, ready[register as usize]).arithmetic.get_or_insert_default();
                steps.extend(write(output, slot(register)));
            }
            let Some(&instruction @ Instruction { op, operands: [a, b, c], result }) = instruction
            else {
                break;
            };
            let k = ready[a as usize].max(ready[b as usize]).max(ready[c as usize]);
            let phase = at(&mut phases, k);
            match op.arithmetic() {
                Some(what) => phase.arithmetic.get_or_insert_default().push(Step::new(
                    slot(result),
                    what,
                    slot(a),
                    slot(b),
                )),
                None => phase.calls.push(instruction),
            }
            ready[result as usize] = k + usize::from(op.arithmetic().is_none());
        }
        (phases, ready)
    }

    /// `None` if this processor can have none. The first call settles the `size`.
    pub(super) fn alone(&self, size: usize) -> Option<&Code> {
        let prepare = || {
            let sum = Slot::Memory(self.initial.len() as u32);
            let write = |output, from| {
                vec![
                    Step::copy(Slot::Output(output), from),
                    Step::new(sum, Arithmetic::Add, sum, from),
                ]
            };
            let mut phases = self.cut(Slot::Memory, write).0;
            let copies = (0..size as u32).map(|k| Step::copy(Slot::Memory(1 + k), Slot::Input(k)));
            phases.first_mut()?.arithmetic.get_or_insert_default().splice(..0, copies);
            let compile = |Phase { arithmetic, calls }: Phase<Vec<Step>>| match arithmetic {
                Some(steps) => {
                    Some(Phase { arithmetic: Some(Native::compile(&steps, &|_| true)?), calls })
                }
                None => Some(Phase { arithmetic: None, calls }),
            };
            Some(Code { size, phases: phases.into_iter().map(compile).collect::<Option<_>>()? })
        };
        self.prepared.alone.get_or_init(prepare).as_ref()
    }

    /// Tapes that write the outputs. The memory holds the registers, but for the `size` after the first,
    /// which are the tapes' inputs. A program always has the same `size`.
    pub fn side_by_side(&self, size: usize) -> &[Phase<Tape>] {
        let prepare = || {
            let slot = |register: u32| match register.checked_sub(1) {
                Some(component) if (component as usize) < size => Slot::Input(component),
                _ => Slot::Memory(register),
            };
            let (phases, ready) =
                self.cut(slot, |output, from| vec![Step::copy(Slot::Output(output), from)]);
            let mut is_kept = vec![false; ready.len()];
            for Instruction { op, operands, result } in &self.body {
                let is_later = |operand: &&u32| {
                    op.arithmetic().is_none() || ready[*result as usize] > ready[**operand as usize]
                };
                operands
                    .iter()
                    .filter(is_later)
                    .for_each(|&operand| is_kept[operand as usize] = true);
            }
            let compile = |Phase { arithmetic, calls }: Phase<Vec<Step>>| Phase {
                arithmetic: arithmetic
                    .map(|steps| Tape::new(&steps, &|register| is_kept[register])),
                calls,
            };
            (size, phases.into_iter().map(compile).collect())
        };
        let (known, phases) = self.prepared.side_by_side.get_or_init(prepare);
        assert_eq!(*known, size, "a program's state has one size");
        phases
    }
}
