//! The `epifolio` command.

mod check;
mod report;
mod run;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use epifolio_report::internal::studies_in;
use epifolio_report::{Error, Run, Study};

/// Write a compartmental epidemic model once; derive, check, lock and typeset the rest.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 fine; 1 a claim or the lock failed, or an experiment could not be solved; 2 bad input."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// How many threads to use (default: one for each core); results do not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a study's experiments and print their tables
    Run(run::Options),
    /// Check the claims and the lock of a study, or of each in a folder
    Check(check::Options),
    /// Typeset a study, or a folder of them, as a PDF
    Report(report::Options),
}

/// The exit status. Over several studies, the worst one counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Fine = 0,
    Failed = 1,
    BadInput = 2,
}

/// Deeply nested expressions need more than a thread's usual stack.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    let Arguments { command, threads } = Arguments::parse();
    let execute = || {
        let outcome = match &command {
            Command::Run(options) => run::execute(options),
            Command::Check(options) => check::execute(options),
            Command::Report(options) => report::execute(options),
        };
        outcome.unwrap_or_else(|error| complain(&error))
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES);
    ExitCode::from(pool.build().map_or_else(|_| execute(), |pool| pool.install(execute)) as u8)
}

/// Prints a line. A reader that has gone away, as `head` does, is no reason to panic.
fn say(text: impl std::fmt::Display) {
    if let Err(cause) = writeln!(std::io::stdout(), "{text}")
        && cause.kind() != std::io::ErrorKind::BrokenPipe
    {
        remark(format!("error: cannot write the output: {cause}"));
        std::process::exit(Status::BadInput as i32);
    }
}

/// Prints a line on standard error.
fn remark(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

fn warn(text: impl std::fmt::Display) {
    remark(format!("warning: {text}"));
}

fn complain(error: &Error) -> Status {
    remark(error);
    if error.is_bad_input() { Status::BadInput } else { Status::Failed }
}

/// Shows a run's warnings and errors, and returns its status.
fn review(run: &Run) -> Status {
    run.warnings().iter().for_each(warn);
    let of_claims = if run.is_ok() { Status::Fine } else { Status::Failed };
    run.errors().map(complain).fold(of_claims, Status::max)
}

/// Loads every study at `path` before any is run, so that a typo shows at once.
fn load_all(path: &Path) -> Result<Vec<Study>, Error> {
    studies_in(path)?.iter().map(Study::load).collect()
}
