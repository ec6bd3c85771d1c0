//! The four HIV studies, against values computed independently (SciPy, SymPy, CasADi and a 40-digit
//! matrix exponential), and as snapshots.

use std::fmt::Write;

use serde_json::Value as Json;

use crate::harness::{Folder, at, epifolio, repository};

fn numbers(json: &Json) -> Vec<f64> {
    match json {
        Json::Array(items) => items.iter().flat_map(numbers).collect(),
        Json::Object(entries) => entries.values().flat_map(numbers).collect(),
        leaf => vec![leaf.as_f64().or(leaf.as_bool().map(f64::from)).unwrap_or(f64::NAN)],
    }
}

/// A line of `tests/reference` is `path = numbers`. Each has to be matched to two units in its last
/// digit, or to the relative tolerance after `within`. A `*` in a path takes every key
/// there, and `_` passes over a number.
fn faults(results: &Json, line: &str) -> Option<String> {
    let (path, rest) = line.split_once(" = ")?;
    let (wanted, relative) = rest
        .split_once(" within ")
        .map_or((rest, 0.0), |(wanted, size)| (wanted, size.parse().unwrap()));
    let got: Vec<f64> = match path.split_once(".*.") {
        Some((group, inner)) => at(results, group)
            .as_object()
            .unwrap()
            .values()
            .flat_map(|item| numbers(at(item, inner)))
            .collect(),
        None => numbers(at(results, path)),
    };
    let matches = |(got, want): (&f64, &str)| {
        if want == "_" {
            return true;
        }
        let (digits, exponent) = want.split_once('e').unwrap_or((want, "0"));
        let decimals = digits.split_once('.').map_or(9, |(_, decimals)| decimals.len() as i32);
        let want: f64 = want.parse().unwrap();
        (got - want).abs()
            <= f64::max(
                2.0 * 10f64.powi(exponent.parse::<i32>().unwrap() - decimals),
                relative * want.abs(),
            )
    };
    let wanted: Vec<&str> = wanted.split(' ').collect();
    (got.len() != wanted.len() || !got.iter().zip(wanted).all(matches))
        .then(|| format!("{line}, but it is {got:?}\n"))
}

/// Every result to five digits, which another processor will agree on.
fn snapshot(json: &Json, path: &str, text: &mut String) {
    match json {
        Json::Object(entries) => {
            entries.iter().for_each(|(key, value)| snapshot(value, &format!("{path}.{key}"), text))
        }
        Json::String(formula) => writeln!(text, "{} = {formula}", &path[1..]).unwrap(),
        // A residual is rounding noise, and the lock bounds it.
        _ if path.ends_with(".residual") => {}
        _ => writeln!(
            text,
            "{} = {}",
            &path[1..],
            numbers(json).iter().map(|x| format!("{x:.4e}")).collect::<Vec<_>>().join(" ")
        )
        .unwrap(),
    }
}

fn matches_its_references(name: &str) {
    let json = epifolio(&repository(), &["run", &format!("reports/hiv/{name}.toml"), "--json"])
        .exits(0)
        .json();
    let reference =
        std::fs::read_to_string(repository().join(format!("tests/reference/{name}.txt"))).unwrap();
    let (evidence, lines): (Vec<&str>, Vec<&str>) = reference
        .lines()
        .filter(|line| !line.starts_with('#'))
        .partition(|line| line.starts_with("differs "));
    let report: String = lines.iter().filter_map(|line| faults(&json["results"], line)).collect();
    assert!(report.is_empty() && lines.len() > 10, "\n{report}");

    let claims = json["claims"].as_array().unwrap();
    let differing: Vec<&Json> =
        claims.iter().filter(|claim| claim["verdict"] == "differs").collect();
    assert_eq!(differing.len(), evidence.len());
    for (claim, line) in differing.iter().zip(evidence) {
        assert!(
            line["differs ".len()..].split("; ").all(|words| claim.to_string().contains(words)),
            "{line}: {claim}"
        );
    }

    let mut text = String::new();
    snapshot(&json["results"], "", &mut text);
    claims.iter().for_each(|claim| {
        writeln!(text, "{} {}: {}", claim["experiment"], claim["where"], claim["verdict"]).unwrap()
    });
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, { insta::assert_snapshot!(name, text) });
}

#[test]
fn access() {
    matches_its_references("access");
}

#[test]
fn prevention() {
    matches_its_references("prevention");
}

#[test]
fn stages() {
    matches_its_references("stages");
}

#[test]
fn undiagnosed() {
    matches_its_references("undiagnosed");
}

#[test]
fn immigration_rules_out_an_r0_and_the_reason_is_given() {
    let study = std::fs::read_to_string(repository().join("reports/hiv/undiagnosed.toml")).unwrap();
    let model = &study[study.find("[model]").unwrap()..study.find("[experiments").unwrap()];
    Folder::with(format!("format = 1\n{model}[experiments.r0]\nrun = \"r0\""))
        .run("run study.toml")
        .exits(1)
        .says(&["no disease-free state", "lambda2"]);
}

#[test]
fn the_locks_hold() {
    epifolio(&repository(), &["check", "reports/hiv", "--locked"]).exits(0);
}

#[test]
fn the_report_is_typeset_without_a_warning() {
    let folder = Folder::with("");
    epifolio(
        &repository(),
        &["report", "reports/hiv", "-o", folder.path("hiv.pdf").to_str().unwrap()],
    )
    .typesets_well();
    assert!(folder.bytes("hiv.pdf").starts_with(b"%PDF"));
}
