//! Models with groups.
