//! Mistakes get their line and a hint, and files as people save them just work.

use crate::harness::{Folder, SIR};

/// What to replace in the study, by what, the line at fault, and words of the message.
const MISTAKES: &[(&str, &str, usize, &[&str])] = &[
    ("gamma*I\"", "gamma*(I\"", 8, &["never closed"]),
    ("gamma*I\"", "gamma I\"", 8, &["`*`"]),
    ("gamma*I\"", "gamma*\"", 8, &["ends too early"]),
    ("beta*S*I/N", "beta*SI/N", 7, &["S*I"]),
    ("gamma*I\"", "gamma*expp(I)\"", 8, &["`exp`"]),
    ("gamma*I\"", "gamma(t)*I\"", 8, &["not a function"]),
    ("I -> R :", "I -> Q :", 8, &["`Q` is not a compartment"]),
    ("I -> R :", "I R :", 8, &["no arrow"]),
    ("I -> R : gamma*I", "I -> R", 8, &["no rate"]),
    ("I -> R :", "I -> I :", 8, &["moves nobody"]),
    ("[\"I\"]", "[\"i\"]", 5, &["did you mean `I`"]),
    ("[parameters]", "[parameter]", 16, &["did you mean `parameters`"]),
    ("until =", "untill =", 25, &["did you mean `until`"]),
    ("\"simulate\"", "\"simulation\"", 24, &["`simulate`"]),
    ("until = 100", "", 23, &["`until` is missing"]),
    ("until = 100", "until = -1", 25, &["ends before"]),
    ("until = 100", "until = 100\ntimes = [200]", 26, &["outside the run"]),
    ("until = 100", "until = 100\nset = { S = -1 }", 26, &["negative start"]),
    ("until = 100", "until = 100\nset = { N = 1 }", 26, &["computed from"]),
    ("until = 100", "until = 100\nvary = { beta = [] }", 26, &["empty"]),
    ("\"S + I + R\"", "\"S + M\"\nM = \"N - S\"", 21, &["N → M → N"]),
    ("beta = 0.3", "beta = \"2*beta\"", 17, &["circular"]),
    ("beta = 0.3", "beta = 0.3\nS = 1", 18, &["`S` is used twice"]),
    ("beta = 0.3", "beta = 0.3\nbeta = 1", 18, &["`beta` is used twice"]),
    ("beta = 0.3", "beta = 3/10", 17, &["quotes"]),
    ("beta = 0.3", "beta = 0,3", 17, &["0.25"]),
    ("beta = 0.3", "beta = nan", 17, &["finite"]),
    ("beta = 0.3", "beta = \"0.3*S\"", 17, &["constant"]),
    ("beta = 0.3", "beta = \"1/0\"", 17, &["division by zero"]),
    ("beta = 0.3", "beta = \"1/(gamma - 0.1)\"", 17, &["division by zero"]),
    ("\"S + I + R\"", "\"R\"", 7, &["division by zero", "`R` is 0"]),
    ("S = 990", "S = -990", 12, &["negative start"]),
    ("format = 1", "format = 2", 1, &["newer"]),
    ("[experiments.r0]", "[experiments.\"../r0\"]", 27, &["cannot name"]),
    ("\"r0\"\n", "\"sensitivity\"\nof = \"course.maxi.I\"", 29, &["`max.I`"]),
    ("\"r0\"\n", "\"sensitivity\"\nof = \"r0.value\"", 27, &["circular"]),
    ("\"r0\"\n", "\"stages\"\nfrom = \"S\"", 29, &["not linear"]),
    ("\"r0\"\n", "\"r0\"\nnew_infections = [\"R -> I\"]", 29, &["no flow"]),
    ("\"r0\"\n", "\"r0\"\nclaims = [{ of = \"R0\", printed = 3.0 }]", 29, &["quotes"]),
    ("\"r0\"\n", "\"r0\"\nclaims = [{ of = \"RO\", printed = \"3\" }]", 29, &["`R0`"]),
    ("\"r0\"\n", "\"r0\"\nclaims = [{ holds = \"R0\" }]", 29, &["condition"]),
];

#[test]
fn each_mistake_shows_its_line_and_a_hint() {
    for (right, wrong, line, words) in MISTAKES {
        assert!(SIR.contains(right));
        let run = Folder::with(SIR.replacen(right, wrong, 1)).run("run study.toml --json");
        assert!(run.out.is_empty(), "{wrong}");
        run.exits(2).says(&[&format!("study.toml:{line}:"), "hint: "]).says(words);
    }
}

#[test]
fn deep_or_huge_input_is_refused_by_its_limit() {
    let nested = format!("{}gamma{}*I", "(".repeat(50_000), ")".repeat(50_000));
    Folder::with(SIR.replace("gamma*I", &nested))
        .run("run study.toml")
        .exits(2)
        .says(&["100 levels"]);
    let grid = "vary = { beta = { from = 0, to = 1, count = 1000 }, gamma = { from = 0, to = 1, count = 1000 } }";
    Folder::with(format!("{SIR}{grid}")).run("run study.toml").exits(2).says(&["100000"]);
    Folder::with([0, 159, 146, 150, 255, 0, 7]).run("run study.toml").exits(2);
    Folder::with("").run("run missing.toml").exits(2).says(&["missing.toml"]);
}

#[test]
fn a_slip_in_a_files_name_gets_the_name_that_was_meant() {
    let folder = Folder::with(SIR);
    folder.run("check study.toml --update").exits(0);
    for line in ["run study", "run stuyd.toml", "check study.lock", "report study.pdf"] {
        folder.run(line).exits(2).says(&["did you mean `study.toml`?"]);
    }
    folder.run("run other.toml").exits(2).says(&["check the name"]);
    folder.run("run .").exits(2).says(&["cannot read ."]);
}

#[test]
fn definitions_that_double_at_each_step_stay_cheap() {
    let chain: String =
        (1..=60).map(|k| format!("d{k} = \"d{0}*(1 - d{0}) + d{0}^2\"\n", k - 1)).collect();
    let study = SIR
        .replace("[definitions]\n", &format!("[definitions]\nd0 = \"S/N\"\n{chain}"))
        .replace("beta*S*I/N", "beta*d60*I");
    let r0 = Folder::with(study).results()["r0"]["R0"].as_f64().unwrap();
    assert!((r0 - 3.0).abs() < 1e-9);
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let study = SIR.replace("beta", "β").replace("gamma*I", "gamma·I");
    let utf16 = |order: fn(u16) -> [u8; 2], text: &str| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{}", study.replace('\n', "\r\n"));
    let windows = SIR.replace("gamma*I", "gamma×I").chars().map(|c| c as u8).collect();
    let expected = Folder::with(SIR).results()["course"].take();
    for bytes in [
        utf16(u16::to_le_bytes, &marked),
        utf16(u16::to_be_bytes, &marked),
        utf16(u16::to_le_bytes, &study),
        marked.into_bytes(),
        windows,
    ] {
        assert_eq!(Folder::with(bytes).results()["course"], expected);
    }
}

#[test]
fn the_command_line_sets_values_and_picks_experiments() {
    let folder = Folder::with(SIR);
    let results =
        folder.run("run study.toml --only r0 --set gamma=3/20 --json").exits(0).json()["results"]
            .take();
    assert!(
        (results["r0"]["R0"].as_f64().unwrap() - 2.0).abs() < 1e-12
            && results.get("course").is_none()
    );
    folder.run("run study.toml --only r1").exits(2).says(&["`r0`"]);
    folder.run("run study.toml --set gama=1").exits(2).says(&["`gamma`"]);
    folder.run("run study.toml --set S=-1").exits(2).says(&["negative"]);
}

#[test]
fn one_bad_point_of_a_grid_keeps_the_others() {
    let study = format!("{SIR}vary = {{ gamma = [0.3, 0, 0.15] }}");
    let run = Folder::with(study)
        .run("run study.toml --json")
        .exits(1)
        .says(&["gamma = 0", "not finite"]);
    assert_eq!(run.json()["results"]["r0"]["R0"].to_string(), "[1,null,2]");
}
