//! Reads a study file, runs its experiments, judges its claims and keeps its lock. It knows nothing
//! of tables or figures, and says what it has to say by the ids of messages.
//!
//! This crate serves `epifolio-report` and the command, and has no interface of its own for other programs.
#![doc(hidden)]

pub mod appearance;
pub mod claims;
mod data;
mod dates;
pub mod error;
pub mod files;
pub mod folder;
mod input;
pub mod kinds;
pub mod lock;
pub mod model;
pub mod run;
pub mod sbml;
pub mod scope;
mod selection;
mod sheet;
pub mod solve;
pub mod study;
pub mod value;

epifolio_words::catalogue![
    "claims",
    "control",
    "course",
    "estimates",
    "events",
    "many",
    "random",
    "running",
    "steady"
];
