//! Study files, their results and claims, locks, tables, figures and the PDF report.
//!
//! ```
//! use epifolio_report::Study;
//!
//! let study = Study::parse(r#"
//!     format = 1
//!     model = { infected = ["I"], flows = ["S -> I : beta*S*I", "I -> R : gamma*I"] }
//!     compartments = { S = 0.99, I = 0.01, R = 0 }
//!     parameters = { beta = 0.3, gamma = 0.1 }
//!     experiments.r0 = { run = "r0" }
//! "#)?;
//! let r0 = study.set("gamma", 0.15)?.run().number("r0.R0")?;
//! assert!((r0 - 2.0).abs() < 1e-12);
//! # Ok::<(), epifolio_report::Error>(())
//! ```
//!
//! In a notebook, [`Study::with`] adds to a study, and [`Study::ask`] and [`Study::solve`] give an
//! [`Answer`]. Each of these shows itself at the end of a cell.
//!
//! Items hidden from this documentation join the workspace's crates and are not for other use.
#![warn(missing_docs)]
// Captions, notes and headings are read by the PDF alone.
#![cfg_attr(not(feature = "pdf"), allow(dead_code))]

mod api;
mod document;
mod html;
mod kinds;
mod latex;
mod overview;
mod sections;
mod terminal;
mod timeline;
#[cfg(feature = "pdf")]
mod typeset;

pub use api::{Answer, Error, Finding, Run, Study, Value, assert_close};
pub use document::Svg;
pub use epifolio_study::claims::Verdict;
pub use polars::prelude::DataFrame;

/// What the command prints and writes.
#[doc(hidden)]
pub mod internal {
    pub use crate::terminal::{claims_summary, finding_text, run_text};
    #[cfg(feature = "pdf")]
    pub use crate::typeset::{Medium, Report, forget_old_layouts, has_left_work_behind, typeset};
}

epifolio_words::catalogue![
    "claims",
    "common",
    "control",
    "course",
    "estimates",
    "events",
    "many",
    "model",
    "random",
    "steady"
];
