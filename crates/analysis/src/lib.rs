//! Questions put to a compartmental model: its course, R0, equilibria and passage times.
//!
//! Each analysis is compiled once from a model, and then solved for any number of values.
//!
//! ```
//! use epifolio_analysis::{NextGeneration, Simulator};
//! use epifolio_models::Model;
//!
//! let model = Model::builder()
//!     .compartment("S", "0.99")
//!     .compartment("I", "0.01")
//!     .parameter("beta", "0.3")
//!     .flow("S -> I : beta*S*I")
//!     .flow("I -> : 0.1*I")
//!     .infected("I")
//!     .build()?;
//! let values = model.values_with(&[("beta", 0.5)])?;
//! assert!((NextGeneration::new(&model)?.solve(&values)?.r0() - 5.0).abs() < 1e-12);
//! let simulator = Simulator::new(&model);
//! assert!(simulator.run(&values, 0.0, 100.0)?.at(100.0)[0] < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Items hidden from this documentation join the workspace's crates and are not for other use.

#[doc(hidden)]
pub mod batch;
pub mod bifurcation;
pub mod control;
pub mod cost_effectiveness;
pub mod curves;
mod error;
pub mod estimate;
pub mod evidence;
pub mod filter;
pub mod fit;
pub mod forecast;
pub mod global;
#[doc(hidden)]
pub mod identity;
mod jacobian;
pub mod local;
pub mod observation;
pub mod panel;
pub mod posterior;
#[doc(hidden)]
pub mod process;
#[doc(hidden)]
pub mod progress;
pub mod region;
pub mod reproduction;
mod sampling;
mod sampling_error;
pub mod search;
mod shared;
pub mod simulate;
pub mod stages;
pub mod steady;
pub mod stochastic;
pub mod threshold;

pub use error::Unsolved;
pub use reproduction::{NextGeneration, Reproduction};
pub use simulate::{Course, Simulator};
pub use stages::{Chain, Passage, Stages};
pub use steady::{Equilibria, Equilibrium, EquilibriumFinder};

epifolio_words::catalogue!["control", "course", "estimates", "evidence", "random", "steady"];
