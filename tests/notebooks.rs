//! The notebooks' code cells, compiled and run as ordinary Rust. The real kernel is too slow to
//! build for every change, and has its own check: `just notebooks-check`.

use std::fmt::{Debug, Write};

use serde_json::Value as Json;

use crate::harness::repository;

#[rustfmt::skip]
#[path = "notebooks/cells.rs"]
mod cells;

/// As in the kernel, a value with no `evcxr_display` of its own is shown by its `Debug` form.
trait Fallback: Debug {
    fn evcxr_display(&self) {
        println!("{self:?}");
    }
}

impl<T: Debug> Fallback for T {}

/// Each notebook's name and contents, in order.
fn notebooks() -> Vec<(String, Json)> {
    let folder = std::fs::read_dir(repository().join("notebooks")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "ipynb"));
    paths.sort();
    let read = |path: &std::path::PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_string();
        (name, serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap())
    };
    paths.iter().map(read).collect()
}

fn code_cells(notebook: &Json) -> impl Iterator<Item = &Json> {
    notebook["cells"].as_array().unwrap().iter().filter(|cell| cell["cell_type"] == "code")
}

/// Jupyter saves text whole or as a list of lines.
fn joined(text: &Json) -> String {
    match text {
        Json::Array(lines) => lines.iter().map(joined).collect(),
        _ => text.as_str().unwrap_or_default().into(),
    }
}

/// A cell's statements, and the expression that it ends with, which may be empty.
fn split(cell: &Json) -> (String, String) {
    let source = joined(&cell["source"]);
    let lines: Vec<&str> = source.trim_end().lines().collect();
    let last_end = lines.iter().rposition(|line| line.ends_with(';') || *line == "}");
    let (statements, shown) = lines.split_at(last_end.map_or(0, |index| index + 1));
    (statements.join("\n"), shown.join("\n").trim().into())
}

/// A test for each notebook. Tests run one folder deeper than notebooks do.
fn as_rust() -> String {
    let mut rust =
        "//! Made from notebooks/*.ipynb by `just update`. Edit the notebooks, not this.\n\n\
                    use super::Fallback;\n"
            .to_string();
    for (name, notebook) in notebooks() {
        let name = name.replace(|c: char| !c.is_alphanumeric(), "_").to_lowercase();
        writeln!(rust, "\n#[test]\nfn {name}() -> Result<(), epifolio_report::Error> {{").unwrap();
        for (statements, shown) in code_cells(&notebook).map(split) {
            if !statements.is_empty() {
                writeln!(rust, "{statements}").unwrap();
            }
            if !shown.is_empty() {
                writeln!(rust, "({shown}).evcxr_display();").unwrap();
            }
            rust.push('\n');
        }
        rust += "Ok(())\n}\n";
    }
    rust.replace("\"../", "\"../../")
}

#[test]
fn the_compiled_cells_are_those_of_the_notebooks() {
    let path = repository().join("tests/notebooks/cells.rs");
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(&path, as_rust()).unwrap();
    }
    let compiled = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(compiled == as_rust(), "a notebook has changed: run `just update`");
}

#[test]
fn the_notebooks_are_saved_small_with_clean_outputs() {
    for (name, notebook) in notebooks() {
        let text = notebook.to_string();
        assert!(text.len() < 150_000, "{name} has {} bytes", text.len());
        for local in ["/home/", "/Users/", "/root/", "/tmp/", "/target/"] {
            assert!(!text.contains(local), "{name} has a path with {local}");
        }
        for cell in code_cells(&notebook) {
            let outputs = cell["outputs"].as_array().unwrap();
            let has = |key: &str, value: &str| outputs.iter().any(|output| output[key] == value);
            let place = format!("{name}, cell {}", cell["execution_count"]);
            assert!(!has("output_type", "error") && !has("name", "stderr"), "{place} failed");
            let is_run = cell["execution_count"].is_number()
                && has("output_type", "execute_result") != split(cell).1.is_empty();
            assert!(is_run, "{place} lacks its output: run `notebooks/kernel.sh update`");
        }
    }
}
