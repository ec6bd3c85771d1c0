//! Whatever happens to a run, the earlier files stay whole, and nothing is written elsewhere.
#![cfg(unix)]

use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::harness::{BINARY, Folder, Output, SIR, finish};

/// Each command that writes, and its main file.
const WRITERS: [(&str, &str); 2] =
    [("check study.toml --update", "study.lock"), ("report study.toml", "study.pdf")];

/// A study whose lock and PDF are out of date.
fn outdated() -> Folder {
    let folder = Folder::with(SIR);
    for (line, _) in WRITERS {
        folder.run(line).exits(0);
    }
    folder.write("study.toml", SIR.replace("beta = 0.3", "beta = 0.4"));
    folder
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[track_caller]
fn assert_no_temporary_file(folder: &Folder) {
    let mut files = files_under(&folder.path(""));
    files.retain(|file| file.file_name().unwrap().to_string_lossy().starts_with('.'));
    assert_eq!(files, Vec::<PathBuf>::new());
}

/// Runs a command line on a disk that seems full once a file has so many bytes.
fn run_with_room_for(bytes: usize, folder: &Folder, line: &str) -> Output {
    let script = format!("ulimit -f {}; exec \"$0\" {line}", bytes / 512);
    finish(Command::new("sh").args(["-c", &script, BINARY]).current_dir(folder.path("")))
}

/// Starts a report, and signals it as soon as it begins to write. Returns the signal that ended it.
fn signal_while_writing(signal: &str, folder: &Folder, line: &str) -> Option<i32> {
    let mut child =
        folder.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    // A shell that is already waiting sends the signal sooner than a new process could.
    let script = format!("read _; kill -{signal} {}", child.id());
    let mut sender =
        Command::new("sh").args(["-c", &script]).stdin(Stdio::piped()).spawn().unwrap();
    while !folder.path("study-files").exists() {
        assert!(child.try_wait().unwrap().is_none(), "it ended without writing");
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    sender.wait().unwrap();
    child.wait().unwrap().signal()
}

#[test]
fn a_full_disk_is_an_error_that_leaves_the_earlier_files_whole() {
    let folder = outdated();
    for (line, file) in WRITERS {
        let before = folder.bytes(file);
        for room in [0, before.len() * 9 / 10] {
            run_with_room_for(room, &folder, line).exits(2).says(&["cannot write"]);
            assert!(folder.bytes(file) == before, "{file}");
            assert_no_temporary_file(&folder);
        }
    }
    run_with_room_for(512, &folder, "new other").exits(2).says(&["cannot write other.toml"]);
    assert!(!folder.path("other.toml").exists());
}

/// This is what makes a kill harmless at any moment: the old file is never written to.
#[test]
fn a_file_is_replaced_and_never_changed_in_place() {
    let folder = outdated();
    for (line, file) in WRITERS {
        let (before, other_name) = (folder.bytes(file), format!("{file}.old"));
        std::fs::hard_link(folder.path(file), folder.path(&other_name)).unwrap();
        folder.run(line).exits(0);
        assert!(folder.bytes(file) != before && folder.bytes(&other_name) == before, "{file}");
    }
}

#[test]
fn a_kill_while_writing_leaves_a_whole_pdf_and_the_next_run_works() {
    let folder = Folder::with(SIR);
    folder.write("study.pdf", "the old report");
    signal_while_writing("KILL", &folder, "report study.toml");
    let after_kill = folder.bytes("study.pdf");
    folder.run("report study.toml").exits(0);
    assert!(after_kill == b"the old report" || after_kill == folder.bytes("study.pdf"));
}

#[test]
fn ctrl_c_while_writing_lets_the_report_finish_and_then_stops() {
    for (signal, number) in [("INT", 2), ("TERM", 15)] {
        let folder = Folder::with(SIR);
        assert_eq!(
            signal_while_writing(signal, &folder, "report study.toml --watch"),
            Some(number)
        );
        assert!(folder.bytes("study.pdf").trim_ascii_end().ends_with(b"%%EOF"));
        assert_no_temporary_file(&folder);
    }
}

#[test]
fn a_link_to_a_folder_does_not_lead_a_write_outside() {
    for link in ["study-files", "study-files/epifolio", "study-files/epifolio/study"] {
        let (folder, outside) = (Folder::with(SIR), Folder::empty());
        outside.write("study/mine.csv", "mine");
        std::fs::create_dir_all(folder.path(link).parent().unwrap()).unwrap();
        symlink(outside.path(""), folder.path(link)).unwrap();
        folder.run("report study.toml").exits(2).says(&[&format!("{link} is a symbolic link")]);
        assert_eq!(files_under(&outside.path("")), [outside.path("study/mine.csv")]);
    }
}

#[test]
fn a_link_to_a_file_is_replaced_and_not_followed() {
    let (folder, outside) = (Folder::with(SIR), Folder::empty());
    let precious = "format = 1";
    outside.write("precious", precious);
    std::fs::create_dir(folder.path("study-files")).unwrap();
    for link in ["study.lock", "study.pdf", "study-files/paper.typ"] {
        symlink(outside.path("precious"), folder.path(link)).unwrap();
    }
    symlink(outside.path("absent"), folder.path("other.toml")).unwrap();
    for (line, file) in WRITERS {
        folder.run(line).exits(0);
        assert!(!folder.path(file).is_symlink());
    }
    folder.run("new other").exits(2);
    assert_eq!(files_under(&outside.path("")), [outside.path("precious")]);
    assert_eq!(outside.text("precious"), precious);
}
