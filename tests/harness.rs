//! Runs the binary, in the repository or in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value as Json;

pub(crate) const SIR: &str = r#"format = 1
title = "Outbreak"

[model]
infected = ["I"]
flows = [
  "S -> I : beta*S*I/N",
  "I -> R : gamma*I",
]

[compartments]
S = 990
I = 10
R = 0

[parameters]
beta = 0.3
gamma = 0.1

[definitions]
N = "S + I + R"

[experiments.course]
run = "simulate"
until = 100

[experiments.r0]
run = "r0"
"#;

pub(crate) fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub(crate) struct Output {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Output {
    pub(crate) fn json(&self) -> Json {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON; it said: {}", self.err))
    }

    #[track_caller]
    pub(crate) fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}\n{}", self.out, self.err);
        self
    }

    /// Asserts that Typst had nothing to say, and that no text overlaps other text or leaves its figure or page.
    #[track_caller]
    pub(crate) fn typesets_well(self) -> Self {
        let faults = ["Typst", "` overlap", "runs over the edge"];
        assert!(!faults.iter().any(|fault| self.err.contains(fault)), "{}", self.err);
        self.exits(0)
    }

    /// Asserts that each of `words` was printed, on either stream.
    #[track_caller]
    pub(crate) fn says(self, words: &[&str]) -> Self {
        for word in words {
            assert!(
                self.out.contains(word) || self.err.contains(word),
                "no `{word}` in:\n{}\n{}",
                self.out,
                self.err
            );
        }
        self
    }
}

pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_epifolio");

pub(crate) fn epifolio(folder: &Path, arguments: &[&str]) -> Output {
    finish(Command::new(BINARY).args(arguments).current_dir(folder))
}

pub(crate) fn finish(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Output { status: output.status.code().unwrap_or(-1), out, err }
}

/// What stands at a path such as `course.at.I.2`.
pub(crate) fn at<'a>(json: &'a Json, path: &str) -> &'a Json {
    json.pointer(&format!("/{}", path.replace('.', "/"))).unwrap_or(&Json::Null)
}

/// The files of a folder of the repository that have this extension, in order.
pub(crate) fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(repository().join(folder)).unwrap();
    let mut files: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    files
}

/// A scratch folder.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with `study.toml` in it.
    pub(crate) fn with(study: impl AsRef<[u8]>) -> Self {
        let folder = Self::empty();
        folder.write("study.toml", study);
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub(crate) fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// Runs a command line whose words are separated by spaces.
    pub(crate) fn run(&self, line: &str) -> Output {
        finish(&mut self.command(line))
    }

    /// The same command line, not yet started.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(line.split(' ')).current_dir(self.0.path());
        command
    }

    /// The results of the study, which must run cleanly.
    #[track_caller]
    pub(crate) fn results(&self) -> Json {
        self.run("run study.toml --json").exits(0).json()["results"].take()
    }
}
