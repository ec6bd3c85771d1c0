//! What comes with the binary: the error catalogue, and studies with the files that each needs.

use std::path::Path;

/// Where a file of the repository is found at build time.
macro_rules! bundled {
    ($path:literal) => {
        concat!(env!("CARGO_MANIFEST_DIR"), "/", env!("BUNDLED"), "/", $path)
    };
}

pub(crate) const ERROR_CATALOGUE: &str = include_str!(bundled!("docs/errors.md"));

/// Each file's path in the repository, and its contents. `build.rs` lists them.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/files.rs"));

/// A report loads this from beside its studies without being told to.
const BIBLIOGRAPHY: &str = "references.bib";

#[derive(Clone, Copy)]
pub(crate) struct Bundled {
    folder: &'static str,
    pub(crate) name: &'static str,
    text: &'static str,
}

pub(crate) fn all() -> impl Iterator<Item = Bundled> {
    FILES.iter().filter_map(|(path, contents)| {
        let (folder, name) = path.strip_suffix(".toml")?.rsplit_once('/')?;
        Some(Bundled { folder, name, text: std::str::from_utf8(contents).ok()? })
    })
}

impl Bundled {
    pub(crate) fn title(&self) -> &'static str {
        let title = self.text.lines().find_map(|line| line.strip_prefix("title = "));
        title.unwrap_or_default().trim_matches('"')
    }

    /// The study under a new name, then its chapter and whatever they need, all for one folder.
    pub(crate) fn copy_as(&self, name: &str) -> Vec<(String, Vec<u8>)> {
        let mut copies = Vec::new();
        self.copy_with_needs(format!("{name}.toml"), self.text, &mut copies);
        if let Some(chapter) = self.file(&format!("{}.typ", self.name)) {
            // A chapter has its study's name in what it imports, and in every label.
            let mut chapter = String::from_utf8_lossy(chapter).into_owned();
            for (before, after) in [("epifolio/", "/"), ("@", ":"), ("<", ":")] {
                let [old, new] = [self.name, name].map(|name| format!("{before}{name}{after}"));
                chapter = chapter.replace(&old, &new);
            }
            self.copy_with_needs(format!("{name}.typ"), &chapter, &mut copies);
            copies.extend(self.file(BIBLIOGRAPHY).map(|works| (BIBLIOGRAPHY.into(), works.into())));
        }
        copies
    }

    /// Adds `text` as the file `name`, and beside it every bundled file that it names in quotes.
    fn copy_with_needs(&self, name: String, text: &str, copies: &mut Vec<(String, Vec<u8>)>) {
        let (mut copy, mut needs) = (text.to_string(), Vec::new());
        for quoted in text.split('"') {
            let Some(contents) = self.file(quoted) else { continue };
            let bare = quoted.rsplit('/').next().unwrap_or(quoted);
            copy = copy.replace(&format!("\"{quoted}\""), &format!("\"{bare}\""));
            needs.push((bare, contents));
        }
        copies.push((name, copy.into()));
        for (name, contents) in needs {
            if copies.iter().any(|(copied, _)| copied == name) {
                continue;
            }
            match std::str::from_utf8(contents) {
                Ok(text) if name.ends_with(".typ") => {
                    self.copy_with_needs(name.into(), text, copies)
                }
                _ => copies.push((name.into(), contents.into())),
            }
        }
    }

    /// The contents at a path that is relative to the study.
    fn file(&self, mut relative: &str) -> Option<&'static [u8]> {
        let mut folder = Path::new(self.folder);
        while let Some(rest) = relative.strip_prefix("../") {
            (folder, relative) = (folder.parent()?, rest);
        }
        let path = folder.join(relative);
        FILES.iter().find(|(known, _)| Path::new(known) == path).map(|(_, contents)| *contents)
    }
}
