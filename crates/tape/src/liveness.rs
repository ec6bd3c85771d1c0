//! When each value is needed next, so that it can stay in the processor and out of memory.

use crate::step::{Slot, Step, extents};

/// In place of the number of a step.
pub(crate) const NEVER: u32 = u32::MAX;

pub(crate) struct Needed {
    pub(crate) step: Step,
    /// The number of the next step that reads each operand's value, and of the first that reads the result.
    pub(crate) operands_next: [u32; 2],
    pub(crate) result_next: u32,
    /// Whether the result has to be in its slot after the run.
    pub(crate) is_kept: bool,
}

/// The steps whose results are read or kept.
pub(crate) fn needed(steps: &[Step], is_kept: &dyn Fn(usize) -> bool) -> Vec<Needed> {
    // For each slot, its next reader and whether a later step writes it.
    let mut later = extents(steps).map(|extent| vec![(NEVER, false); extent]);
    let mut needed = Vec::with_capacity(steps.len());
    for (number, &step) in steps.iter().enumerate().rev() {
        let (bank, index) = step.result.place();
        let (result_next, is_replaced) = std::mem::replace(&mut later[bank][index], (NEVER, true));
        let is_kept = !is_replaced && (matches!(step.result, Slot::Output(_)) || is_kept(index));
        if is_kept || result_next != NEVER {
            let places = step.operands.map(Slot::place);
            let operands_next = places.map(|(bank, index)| later[bank][index].0);
            places.iter().for_each(|&(bank, index)| later[bank][index].0 = number as u32);
            needed.push(Needed { step, operands_next, result_next, is_kept });
        }
    }
    needed.reverse();
    needed
}
