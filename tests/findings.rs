//! Input that a fuzzer found.
