//! Results go to standard output; errors, warnings and remarks to standard error.

use std::fmt::Display;
use std::io::Write;

use epifolio_study::error::Error;
use epifolio_study::run::Run;

use crate::Status;

pub(crate) fn say(text: impl Display) {
    print(|out| write!(out, "{text}"));
}

/// Prints what `write` writes, and ends the line. A reader that has gone away, as `head` does, is no reason to panic.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) {
    let mut out = std::io::BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    if let Err(cause) = write(&mut out).and_then(|()| writeln!(out)).and_then(|()| out.flush())
        && cause.kind() != std::io::ErrorKind::BrokenPipe
    {
        remark(format!("error: cannot write the output: {cause}"));
        std::process::exit(Status::BadInput as i32);
    }
}

/// Prints a line on standard error.
pub(crate) fn remark(text: impl Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub(crate) fn warn(text: impl Display) {
    remark(format!("warning: {text}"));
}

pub(crate) fn complain(error: &Error) -> Status {
    remark(format!("{error}\nFor more, run `epifolio explain {}`.", error.code()));
    if error.is_bad_input() { Status::BadInput } else { Status::Failed }
}

/// Shows a run's warnings and errors, and returns its status.
pub(crate) fn review(run: &Run) -> Status {
    run.warnings().iter().for_each(warn);
    let of_claims = if run.is_ok() { Status::Fine } else { Status::Failed };
    run.errors().map(complain).fold(of_claims, Status::max)
}
