//! Reading text as people save it, and writing files whole or not at all.

mod encoding;
pub(crate) mod stamps;
mod writing;

use std::io::Read;
use std::path::{Path, PathBuf};

use epifolio_models::internal::closest;

use crate::error::{Code, Error, Result};
pub(crate) use encoding::{decode, guessed_line};
pub use writing::create_all;
pub(crate) use writing::write_atomically;
#[cfg(feature = "pdf")]
pub(crate) use writing::write_inside;

/// The contents of a file of at most `megabytes`.
pub(crate) fn read_bytes(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    stamps::note(path);
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take((megabytes << 20) + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::file("read", path, &cause))? as u64 > megabytes << 20 {
        let message = format!("{} is larger than the limit of {megabytes} MB", path.display());
        return Err(Error::new(Code::Limit, message, "check that it is the right file"));
    }
    Ok(bytes)
}

/// The file that was probably meant, where `path` is not there.
pub(crate) fn near_miss(path: &Path) -> Option<PathBuf> {
    let wanted = if path.extension().is_some() { path.into() } else { path.with_extension("toml") };
    let entries = std::fs::read_dir(folder_of(path)).ok()?.flatten().map(|entry| entry.path());
    let alike: Vec<PathBuf> =
        entries.filter(|file| file.extension() == wanted.extension()).collect();
    let stems = alike.iter().filter_map(|file| file.file_stem()?.to_str());
    let stem = closest(wanted.file_stem()?.to_str()?, stems)?;
    let near = path.with_file_name(stem).with_added_extension(wanted.extension()?);
    // A link that leads nowhere is closest to itself.
    near.is_file().then_some(near)
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
