//! Small studies with the right answer in their `# expect` lines:
//!
//! ```text
//! # expect course.final.S = 58.797365         a number, list or boolean, to 2e-6 (relative)
//! # expect fit.loss = 4121.94 within 1e-5     another relative tolerance
//! # expect index.beta = 0 plus-minus 0.02     an absolute tolerance
//! # expect message: S, 35.9                   each word appears on standard error
//! # expect status 2                           the exit status: 0 unless given; `any` is 0 or 1
//! ```

use std::path::Path;

use serde_json::Value as Json;

use crate::harness::{at, epifolio, repository};

fn is_close(got: &Json, want: &Json, relative: f64, absolute: f64) -> bool {
    match (got, want) {
        (Json::Array(got), Json::Array(want)) => {
            got.len() == want.len()
                && got.iter().zip(want).all(|(got, want)| is_close(got, want, relative, absolute))
        }
        _ => match got.as_f64().zip(want.as_f64()) {
            Some((got, want)) => (got - want).abs() <= absolute.max(relative * want.abs()),
            None => got == want,
        },
    }
}

fn faults(study: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(study).unwrap();
    let expectations: Vec<&str> =
        text.lines().filter_map(|line| line.strip_prefix("# expect ")).collect();
    assert!(!expectations.is_empty(), "{} expects nothing", study.display());
    let run = epifolio(&repository(), &["run", study.to_str().unwrap(), "--json"]);
    let status = expectations.iter().find_map(|line| line.strip_prefix("status ")).unwrap_or("0");
    if status != run.status.to_string() && !(status == "any" && [0, 1].contains(&run.status)) {
        return vec![format!("exit status {}: {}", run.status, run.err)];
    }
    let fault = |line: &&str| {
        if let Some(words) = line.strip_prefix("message: ") {
            let missing = words
                .split(", ")
                .find(|word| !run.err.to_lowercase().contains(&word.to_lowercase()));
            return missing.map(|word| format!("no `{word}` in: {}", run.err));
        }
        let (path, rest) = line.split_once(" = ")?;
        let (want, relative, absolute) =
            match (rest.split_once(" within "), rest.split_once(" plus-minus ")) {
                (Some((want, size)), _) => (want, size.parse().unwrap(), 0.0),
                (_, Some((want, size))) => (want, 0.0, size.parse().unwrap()),
                _ => (rest, 2e-6, 0.0),
            };
        let got = at(&run.json()["results"], path).clone();
        (!is_close(&got, &serde_json::from_str(want).unwrap(), relative, absolute))
            .then(|| format!("{path} is {got}, not {want}"))
    };
    expectations.iter().filter_map(fault).collect()
}

fn all_hold(folder: &str) {
    let files = std::fs::read_dir(repository().join("tests/cases").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let studies: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|extension| extension == "toml"))
        .collect();
    assert!(!studies.is_empty());
    let of = |study: &Path| {
        faults(study)
            .iter()
            .map(|fault| format!("{}: {fault}\n", study.file_name().unwrap().display()))
            .collect::<String>()
    };
    let report: String = studies.iter().map(|study| of(study)).collect();
    assert!(report.is_empty(), "\n{report}");
}

#[test]
fn core() {
    all_hold("core");
}

#[test]
fn analysis() {
    all_hold("analysis");
}

#[test]
fn control() {
    all_hold("control");
}

#[test]
fn global() {
    all_hold("global");
}

#[test]
fn refusals() {
    all_hold("refusals");
}

#[test]
fn estimation() {
    all_hold("estimation");
}
