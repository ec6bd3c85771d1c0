//! Reports in Spanish.

use crate::harness::{Folder, SIR, repository};

const STUDIES: [(&str, &str); 2] = [
    ("brote", include_str!("data/spanish/brote.toml")),
    ("etapas", include_str!("data/spanish/etapas.toml")),
];

/// The default report, which stops at a common English word or a decimal point on any page.
const STRICT_PAPER: &str = r#"#import "epifolio/report.typ": default-report
#show bibliography: none
#show regex("(?i)\\b(the|and|of|is|are|with|where|if|otherwise|table|figure|equation|note)\\b|\\d\\.\\d\\d"): it => {
  if it.text.match(regex("^[1-9]\\.\\d\\d$")) == none { panic("English: " + it.text) } else { it }
}
#default-report()"#;

fn in_spanish(study: &str) -> String {
    format!("language = \"es\"\n{study}")
}

#[test]
fn the_studies_here_hold_every_kind_of_the_manual() {
    let manual = std::fs::read_to_string(repository().join("docs/experiments.md")).unwrap();
    let headings = manual.lines().filter(|line| line.starts_with("## `"));
    let kinds: Vec<&str> = headings.flat_map(|line| line.split('`').skip(1).step_by(2)).collect();
    assert!(kinds.contains(&"simulate"));
    for kind in kinds {
        let is_run = |study: &(&str, &str)| study.1.contains(&format!("run = \"{kind}\""));
        assert!(STUDIES.iter().any(is_run), "add a `{kind}` experiment to tests/data/spanish");
    }
}

#[test]
fn every_kind_is_reported_in_spanish_with_decimal_commas() {
    let folder = Folder::with("");
    for (name, study) in STUDIES {
        folder.write(&format!("es/{name}.toml"), study);
    }
    folder.write("es/paper.typ", STRICT_PAPER);
    let run = folder.run("report es").exits(0);
    assert!(!run.err.contains("Spanish") && !run.err.contains("Typst"), "{}", run.err);

    let figure = folder.text("es-files/epifolio/brote/curso.svg");
    assert!(figure.contains("Tiempo (días)") && figure.contains("= 0,35"));
    assert!(figure.contains("Mean, "), "a user's word was translated");
    assert!(folder.text("es-files/epifolio/brote/umbral.svg").contains("\n0,4\n"));
}

#[test]
fn the_language_changes_no_csv_file_and_no_result() {
    let [english, spanish] = [SIR.to_string(), in_spanish(SIR)].map(Folder::with);
    let [first, second] = [&english, &spanish].map(|folder| {
        let said = folder.run("run study.toml").exits(0).out;
        folder.run("report study.toml").exits(0);
        (said, folder.results(), folder.text("study-files/epifolio/study/course.csv"))
    });
    assert_eq!(first, second);
    assert!(english.bytes("study.pdf") != spanish.bytes("study.pdf"));
}

#[test]
fn a_folder_of_mixed_languages_is_reported_in_english() {
    let folder = Folder::with("");
    folder.write("both/one.toml", SIR);
    folder.write("both/two.toml", in_spanish(SIR));
    folder.run("report both").exits(0).says(&["in English", "`one`"]);
    assert!(folder.text("both-files/epifolio/two/course.svg").contains("Time"));
}

#[test]
fn an_unknown_language_is_refused() {
    let folder = Folder::with(format!("language = \"fr\"\n{SIR}"));
    folder.run("check study.toml").exits(2).says(&[
        "study.toml:1",
        "unknown language `fr`",
        "`es`",
    ]);
}
