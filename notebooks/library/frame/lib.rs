//! As much of polars as rust-analyzer needs to name the type of `let frame = …`.

pub mod prelude {
    pub struct DataFrame;
}
