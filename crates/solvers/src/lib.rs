//! The numerical methods behind epifolio. They know nothing of epidemics.
//!
//! This crate serves `epifolio-analysis` and has no interface of its own for other programs.

#[doc(hidden)]
pub mod continuation;
#[doc(hidden)]
pub mod control;
#[doc(hidden)]
pub mod descent;
#[doc(hidden)]
pub mod design;
#[doc(hidden)]
pub mod evolve;
#[doc(hidden)]
pub mod linear;
#[doc(hidden)]
pub mod minimise;
#[doc(hidden)]
pub mod ode;
#[doc(hidden)]
pub mod random;
#[doc(hidden)]
pub mod roots;
