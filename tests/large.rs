//! Models with thousands of compartments.
