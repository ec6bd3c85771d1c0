#[cfg(types_only)]
pub use outline::*;
#[cfg(not(types_only))]
pub use real::*;
