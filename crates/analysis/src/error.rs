//! Why an analysis has no answer.

use std::fmt;

use epifolio_models::ModelError;
use epifolio_models::internal::Origin;

/// The reason that an analysis gives in place of a number.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unsolved {
    /// What went wrong.
    pub message: String,
    /// What to try.
    pub hint: String,
    /// The entry of the model that is to blame, if one is.
    #[doc(hidden)]
    pub origin: Option<Origin>,
    /// The compartment that ran out, if that is what stopped a simulation.
    #[doc(hidden)]
    pub emptied: Option<usize>,
    /// The time and state at which a simulation stopped.
    pub(crate) stopped_at: Option<(f64, Vec<f64>)>,
}

#[doc(hidden)]
impl Unsolved {
    pub fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            hint: hint.into(),
            origin: None,
            emptied: None,
            stopped_at: None,
        }
    }

    pub(crate) fn blaming(self, origin: Option<Origin>) -> Self {
        Self { origin, ..self }
    }
}

impl From<ModelError> for Unsolved {
    fn from(error: ModelError) -> Self {
        Self {
            message: error.message,
            hint: error.hint,
            origin: error.origin,
            emptied: None,
            stopped_at: None,
        }
    }
}

impl fmt::Display for Unsolved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.message, self.hint)
    }
}

impl std::error::Error for Unsolved {}

/// A number to six digits, for a message.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
