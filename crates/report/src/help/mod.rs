//! What the command line needs to help a user along.

mod schema;

use std::path::Path;

use crate::error::CODES;
use crate::files;
pub use crate::files::create_all;
pub use crate::files::stamps::Reads;
pub use crate::folder::{is_reserved, require_study};
pub use schema::schema;

/// The code of every kind of error.
pub fn error_codes() -> Vec<String> {
    CODES.iter().map(|code| code.name()).collect()
}

/// Frees what Typst remembers from all but the latest reports, for a process that makes many.
#[cfg(feature = "pdf")]
pub fn forget_old_layouts() {
    typst::comemo::evict(2);
}

/// A warning if the file is neither UTF-8 nor UTF-16, so that some of its letters are a guess.
pub fn doubt_about_encoding(path: &Path) -> Option<String> {
    // A pipe cannot be read a second time.
    let bytes = path.is_file().then(|| std::fs::read(path).ok())??;
    let number = files::guessed_line(&bytes)?;
    let text = files::decode(&bytes);
    let line = text.lines().nth(number - 1)?.trim();
    let shown: String = line.chars().filter(|c| !c.is_control()).take(100).collect();
    Some(format!(
        "{}:{number} is not UTF-8, and was read as Windows-1252: `{shown}`; save the file as UTF-8",
        path.display()
    ))
}
