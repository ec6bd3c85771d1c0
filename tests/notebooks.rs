//! The notebooks' cells, run as ordinary Rust.
