//! The `epifolio` command.

mod bundled;
mod check;
mod explain;
mod interrupt;
mod new;
mod output;
mod progress;
mod report;
mod run;
mod sbml;
mod studies;
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use epifolio_study::error::Error;
use epifolio_study::study::schema;

use output::{complain, remark, review, say, warn};

/// Write a compartmental epidemic model once; derive, check, lock and typeset the rest.
#[derive(Parser)]
#[command(
    version,
    after_help = "To begin: `epifolio new flu`, then `epifolio report flu.toml`.\n\n\
                  Exit status: 0 fine; 1 a claim or the lock failed, or an experiment could not be solved; 2 bad input."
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
    /// Write a study to start from
    New(new::Options),
    /// Run a study's experiments and print their tables
    Run(run::Options),
    /// Check the claims and the lock of a study, or of each in a folder
    Check(check::Options),
    /// Typeset a study, or a folder of them, as a PDF or a web page
    Report(report::Options),
    /// Print an SBML model as a study
    Import(sbml::Import),
    /// Print a study's model as SBML
    Export(sbml::Export),
    /// Explain an error code, with an example
    Explain(explain::Options),
    /// Print the JSON Schema of study files, with which an editor completes keys
    Schema,
    /// Print the script with which a shell completes commands and options
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
}

/// The exit status. Over several studies, the worst one counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Fine = 0,
    Failed = 1,
    BadInput = 2,
}

/// Typesetting and the building of expressions spend much of their time in allocating.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Deeply nested expressions need more than a thread's usual stack.
const STACK_BYTES: usize = 64 << 20;

fn main() -> ExitCode {
    let Arguments { command, threads } = Arguments::parse();
    let execute = || command.execute().unwrap_or_else(|error| complain(&error));
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES);
    ExitCode::from(pool.build().map_or_else(|_| execute(), |pool| pool.install(execute)) as u8)
}

impl Command {
    fn execute(&self) -> Result<Status, Error> {
        let print = |text: String| {
            say(text.trim_end());
            Ok(Status::Fine)
        };
        match self {
            Self::New(options) => new::execute(options),
            Self::Run(options) => run::execute(options),
            Self::Check(options) => check::execute(options),
            Self::Report(options) => report::execute(options),
            Self::Import(options) => sbml::import(options),
            Self::Export(options) => sbml::export(options),
            Self::Explain(options) => print(explain::text(options)),
            Self::Schema => print(schema()),
            Self::Completions { shell } => print(completions(*shell)),
        }
    }
}

fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "epifolio", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
