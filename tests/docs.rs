//! The examples in the manual, and the bundled ones, work as they stand.

use crate::harness::{Folder, epifolio, repository};

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// The first code block of a page in the given language.
fn block(page: &str, language: &str) -> String {
    read(page)
        .split(&format!("```{language}\n"))
        .nth(1)
        .unwrap()
        .split("```")
        .next()
        .unwrap()
        .into()
}

#[test]
fn the_readmes_study_reproduces_its_claims() {
    Folder::with(block("README.md", "toml"))
        .run("check study.toml")
        .exits(0)
        .says(&["2 reproduced"]);
}

#[test]
fn the_manuals_claim_and_chapter_fit_the_sir_example() {
    let folder = Folder::with("");
    folder.write(
        "sir.toml",
        read("reports/examples/sir.toml") + &block("docs/study-file.md", "toml"),
    );
    folder.write("sir.typ", block("docs/reports.md", "typst"));
    folder.run("report sir.toml").exits(0).says(&["2 reproduced"]);
}

#[test]
fn the_examples_hold_and_are_typeset() {
    epifolio(&repository(), &["check", "reports/examples", "--locked"]).exits(0);
    let folder = Folder::with("");
    let run = epifolio(
        &repository(),
        &["report", "reports/examples", "-o", folder.path("all.pdf").to_str().unwrap()],
    )
    .exits(0);
    assert!(!run.err.contains("Typst"), "{}", run.err);
}
