//! `epifolio report --watch`. It polls, which works on every system and on shared drives.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use epifolio_report::internal::{forget_old_layouts, has_left_work_behind};
use epifolio_study::files::stamps::Reads;

use crate::{Status, remark};

const POLL: Duration = Duration::from_millis(200);

/// A new file of one of these kinds can change a report without having been read before.
const SOURCES: [&str; 3] = ["toml", "typ", "bib"];

/// Calls `build` now, and whenever a file that it read changes or a source appears beside `path`. It
/// returns only when typesetting has passed a limit, since nothing else would stop that work.
pub(crate) fn forever(path: &Path, build: impl Fn() -> Status) -> Status {
    loop {
        let sources = sources_beside(path);
        let reads = Reads::during(|| {
            build();
        });
        if has_left_work_behind() {
            return Status::BadInput;
        }
        forget_old_layouts();
        remark("Watching for changes; Ctrl-C stops.\n");
        let look = || {
            std::thread::sleep(POLL);
            (reads.again(), sources_beside(path))
        };
        // An editor may save in several steps, so a change counts once two looks agree.
        let mut last = look();
        loop {
            let now = look();
            if now == last && (now.0 != reads || now.1 != sources) {
                break;
            }
            last = now;
        }
    }
}

fn sources_beside(path: &Path) -> BTreeSet<PathBuf> {
    let folder = if path.is_dir() { path.into() } else { path.with_file_name(".") };
    let is_source = |file: &PathBuf| {
        let is_hidden =
            file.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
        let end = file.extension().unwrap_or_default();
        !is_hidden && SOURCES.iter().any(|source| end.eq_ignore_ascii_case(source))
    };
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path()).filter(is_source).collect()
}
