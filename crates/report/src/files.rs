//! Reading text as people save it, and writing files whole or not at all.

use std::io::{Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Code, Error, Result};

/// The contents of a file of at most `megabytes`.
pub(crate) fn read_bytes(path: &Path, megabytes: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take((megabytes << 20) + 1).read_to_end(&mut bytes));
    if read.map_err(|cause| Error::file("read", path, &cause))? as u64 > megabytes << 20 {
        let message = format!("{} is larger than the limit of {megabytes} MB", path.display());
        return Err(Error::new(Code::Limit, message, "check that it is the right file"));
    }
    Ok(bytes)
}

/// Text with plain line ends, from UTF-8 or UTF-16, marked or not, or else from Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(400)];
    let zeros =
        |offset: usize| head.iter().skip(offset).step_by(2).filter(|byte| **byte == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if 4 * zeros(1) > head.len() => UTF_16LE,
        None if 4 * zeros(0) > head.len() => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0;
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes beside `path` and then renames, so that a crash or a full disk leaves the old file whole.
pub(crate) fn write_atomically(path: &Path, contents: &[u8]) -> Result<()> {
    let attempt = || {
        std::fs::create_dir_all(folder_of(path))?;
        // Opened as any new file is, so that it gets the usual permissions.
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut file =
            tempfile::Builder::new().prefix(".epifolio-").make_in(folder_of(path), create)?;
        file.write_all(contents)?;
        file.as_file().sync_data()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| Error::file("write", path, &cause))
}
