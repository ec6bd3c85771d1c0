//! Straight-line arithmetic, run as machine code where the processor is known and interpreted elsewhere.
//!
//! Both ways do the same operations in the same order, and so give the same bits. This crate serves
//! the other crates of epifolio and has no interface of its own for other programs.
#![doc(hidden)]

mod chain;
pub mod lanes;
mod liveness;
mod native;
mod step;

use chain::Chain;
use lanes::Lanes;
pub use native::Native;
pub use step::{Arithmetic, Banks, Slot, Step};

/// Steps that are ready to run on many sets of numbers at once.
#[derive(Debug)]
pub struct Tape(Form);

#[derive(Debug)]
enum Form {
    Native(Native<Lanes>),
    Interpreted(Chain),
}

impl Tape {
    /// A run writes the outputs, and the slots of memory that are kept. It may write the others.
    pub fn new(steps: &[Step], is_kept: &dyn Fn(usize) -> bool) -> Self {
        match Native::compile(steps, is_kept) {
            Some(code) => Self(Form::Native(code)),
            None => Self::interpreted(steps, is_kept),
        }
    }

    /// What [`Self::new`] gives on a processor for which there is no machine code.
    pub fn interpreted(steps: &[Step], is_kept: &dyn Fn(usize) -> bool) -> Self {
        Self(Form::Interpreted(Chain::new(steps, is_kept)))
    }

    #[inline]
    pub fn run(&self, banks: Banks<'_, Lanes>) {
        match &self.0 {
            Form::Native(code) => code.run(banks),
            Form::Interpreted(chain) => chain.run(banks),
        }
    }
}
