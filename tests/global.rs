//! Global sensitivity, and the tuned path against the plain one.
