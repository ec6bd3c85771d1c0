//! Lists what the binary carries: the studies that `new --from` copies, and the error catalogue.

use std::fmt::Write;
use std::path::{Path, PathBuf};

const FOLDERS: [&str; 3] = ["reports/examples", "reports/hiv", "data"];
const EXTENSIONS: [&str; 6] = ["toml", "typ", "bib", "csv", "tsv", "xlsx"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = root(Path::new(&std::env::var("CARGO_MANIFEST_DIR")?));
    let mut list = String::new();
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={}", root.join(folder).display());
        for name in names_in(&root.join(folder))? {
            let name = format!("{folder}/{name}");
            writeln!(list, "({name:?}, include_bytes!({:?})),", root.join(&name))?;
        }
    }
    std::fs::write(
        PathBuf::from(std::env::var("OUT_DIR")?).join("files.rs"),
        format!("&[{list}]"),
    )?;
    println!("cargo::rustc-env=ERROR_CATALOGUE={}", root.join("docs/errors.md").display());
    Ok(())
}

/// `bundled` holds symbolic links into the repository, which `cargo package` turns into copies. A
/// checkout without such links, as is usual on Windows, has the repository around it instead.
fn root(package: &Path) -> PathBuf {
    let bundled = package.join("bundled");
    if bundled.join(FOLDERS[0]).is_dir() { bundled } else { package.join("../..") }
}

fn names_in(folder: &Path) -> std::io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        let is_source = name.rsplit_once('.').is_some_and(|(_, end)| EXTENSIONS.contains(&end));
        if is_source && !name.starts_with('.') {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}
