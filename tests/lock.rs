//! The lock notices what moved, and survives what goes wrong.

use crate::harness::{Folder, SIR, repository};

fn locked() -> Folder {
    let folder = Folder::with(SIR);
    folder.run("check study.toml --update").exits(0);
    folder
}

#[test]
fn a_change_of_a_thousandth_fails_and_is_named() {
    let folder = locked();
    folder.run("check . --locked").exits(0).says(&["results hold"]);
    folder.write("study.toml", SIR.replace("beta = 0.3", "beta = 0.3003"));
    let check =
        folder.run("check study.toml").exits(1).says(&["r0.R0: 3 → 3.003 (+0.1%", "course.max.I"]);
    assert!(!check.out.contains("disease_free"));
    folder.run("check study.toml --update").exits(0);
    folder.run("check study.toml").exits(0);
}

#[test]
fn a_slight_change_shows_its_tolerance_and_a_long_list_says_where_the_rest_is() {
    let study =
        SIR.replace("until = 100", "until = 100\ntimes = { from = 1, to = 99, count = 50 }");
    let folder = Folder::with(&study);
    folder.run("check study.toml --update").exits(0);
    folder.write("study.toml", study.replace("beta = 0.3", "beta = 0.300003"));
    folder.run("check study.toml").exits(1).says(&["allowed ±0.0001%)", " more, in course, r0\n"]);
}

#[test]
fn a_bundled_study_notices_a_thousandth_too() {
    let read =
        |name: &str| std::fs::read_to_string(repository().join("reports/hiv").join(name)).unwrap();
    let folder = Folder::with(read("stages.toml").replace("value = 0.0159", "value = 0.0159159"));
    folder.write("study.lock", read("stages.lock"));
    folder.run("check study.toml").exits(1).says(&["s1.mean_time_to.X4"]);
}

#[test]
fn added_and_removed_experiments_fail() {
    let folder = locked();
    folder.write("study.toml", SIR.replace("experiments.r0", "experiments.other"));
    folder
        .run("check study.toml")
        .exits(1)
        .says(&["r0.R0: 3 → no longer a result", "other.R0: not in the lock"]);
}

#[test]
fn a_missing_lock_fails_only_when_it_is_demanded() {
    let folder = Folder::with(SIR);
    folder.run("check study.toml").exits(0).says(&["there is no study.lock"]);
    folder.run("check study.toml --locked").exits(1);
}

#[test]
fn updating_keeps_the_lines_that_hold() {
    let folder = locked();
    let edited = folder
        .text("study.lock")
        .replace("value = 3.0, within = 3e-6", "value = 3.1, within = 5e-1");
    assert_ne!(edited, folder.text("study.lock"));
    folder.write("study.lock", edited.replace("beta/gamma", "1/(gamma/beta)"));
    folder.run("check study.toml --update").exits(0);
    assert_eq!(folder.text("study.lock"), edited);
}

#[test]
fn a_failed_run_or_a_newer_format_leaves_the_lock_whole() {
    let folder = locked();
    let before = folder.text("study.lock");
    folder.write("study.toml", format!("{SIR}set = {{ gamma = 0 }}"));
    folder.run("check study.toml --update").exits(1).says(&["left as it was"]);
    assert_eq!(folder.text("study.lock"), before);

    folder.write("study.toml", SIR);
    folder.write("study.lock", before.replace("format = 1", "format = 2"));
    folder.run("check study.toml --update").exits(2).says(&["study.lock:3", "newer"]);
    assert!(folder.text("study.lock").contains("format = 2"));
}

#[test]
fn a_lock_spoilt_by_a_merge_is_refused_and_can_be_rewritten() {
    let folder = locked();
    let before = folder.text("study.lock");
    folder.write("study.lock", format!("{before}<<<<<<< HEAD\n"));
    folder.run("check study.toml").exits(2).says(&["study.lock"]);
    folder.run("check study.toml --update").exits(0);
    assert_eq!(folder.text("study.lock"), before);
}

/// These files are never edited: they stand for what users have saved.
#[test]
fn files_of_format_1_still_open_and_hold() {
    crate::harness::epifolio(&repository(), &["check", "--locked", "tests/formats/1"])
        .exits(0)
        .says(&["results hold"]);
}

#[test]
fn a_demanded_lock_may_lack_only_what_later_releases_added() {
    let folder = locked();
    let whole = folder.text("study.lock");
    for (result, status) in [("r0.F[", 0), ("course.max.I", 1)] {
        let kept: String =
            whole.split_inclusive('\n').filter(|line| !line.contains(result)).collect();
        folder.write("study.lock", kept);
        folder.run("check study.toml --locked").exits(status).says(&["not in study.lock yet"]);
    }
}

#[test]
fn a_study_chooses_what_is_locked_and_an_older_lock_still_holds() {
    let folder = locked();
    let chosen =
        SIR.replace("until = 100", "until = 100\nlock = ['max.I', 'final']") + "lock = false";
    folder.write("study.toml", &chosen);
    folder.run("check study.toml --locked").exits(0);
    folder.run("check study.toml --update").exits(0).says(&["5 results locked"]);
    folder.run("check study.toml --locked").exits(0).says(&["5 results hold"]);
    folder.write("study.toml", chosen.replace("'final'", "'final', '*.S'"));
    folder.run("check study.toml --locked").exits(1).says(&["3 results are not in"]);
    folder.write("study.toml", chosen.replace("beta = 0.3", "beta = 0.31"));
    assert!(!folder.run("check study.toml").exits(1).says(&["course.max.I"]).out.contains("r0.R0"));
    folder.write("study.toml", chosen.replace("max.I", "max.J"));
    folder.run("check study.toml").exits(2).says(&["study.toml:26", "no result `max.J`"]);
}
