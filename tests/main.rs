//! End-to-end tests of the `epifolio` binary. They are one program, since each would link a large one.

mod bad_input;
mod cases;
mod claims;
mod docs;
mod estimation;
mod harness;
mod hiv;
mod lock;
mod properties;
mod report;
