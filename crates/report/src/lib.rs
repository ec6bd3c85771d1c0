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

mod claims;
mod data;
mod error;
mod files;
mod folder;
#[doc(hidden)]
pub mod help;
mod input;
mod kinds;
mod lock;
mod notebook;
mod run;
#[doc(hidden)]
pub mod sbml;
mod show;
mod study;
#[cfg(feature = "pdf")]
mod typeset;
mod value;

pub use claims::{Finding, Verdict};
pub use error::Error;
pub use notebook::{Answer, assert_close};
pub use polars::prelude::DataFrame;
pub use run::Run;
pub use show::Svg;
pub use study::Study;
pub use value::Value;

#[doc(hidden)]
pub mod internal {
    pub use crate::folder::studies_in;
    pub use crate::lock::{Comparison, Lock};
    pub use crate::show::claims_summary;
    #[cfg(feature = "pdf")]
    pub use crate::typeset::{Report, typeset};
    pub use epifolio_analysis::progress;
}
