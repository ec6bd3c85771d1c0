//! Folders of files, and names that were mistyped.

use std::path::{Path, PathBuf};

use epifolio_models::internal::closest;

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
