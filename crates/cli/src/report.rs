//! `epifolio report`.

use std::path::{Path, PathBuf};

use epifolio_report::internal::{Medium, Report, claims_summary, finding_text, typeset};
use epifolio_study::error::Error;

use crate::{Status, complain, interrupt, progress, remark, review, say, studies, warn, watch};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// A study file, or a folder of them
    path: PathBuf,
    /// Where to write it: FILE.pdf, or FILE.html for a web page (default: NAME.pdf here). Its figures, tables and LaTeX go beside it, in FILE-files
    #[arg(short, long, value_name = "FILE", value_parser = report_path)]
    output: Option<PathBuf>,
    /// Keep running, and write it again whenever a study, a chapter or a data file changes
    #[arg(long)]
    watch: bool,
}

fn medium_of(path: &Path) -> Option<Medium> {
    match &*path.extension()?.to_str()?.to_ascii_lowercase() {
        "pdf" => Some(Medium::Paper),
        "html" | "htm" => Some(Medium::Web),
        _ => None,
    }
}

/// A slip such as `-o study.toml` must not overwrite the study.
fn report_path(text: &str) -> Result<PathBuf, &'static str> {
    medium_of(Path::new(text)).map(|_| text.into()).ok_or("the name must end in .pdf or .html")
}

pub(crate) fn execute(options: &Options) -> Result<Status, Error> {
    if options.watch {
        return Ok(watch::forever(&options.path, || {
            build(options).unwrap_or_else(|error| complain(&error))
        }));
    }
    build(options)
}

fn build(options: &Options) -> Result<Status, Error> {
    let runs = studies::run_all(&studies::load_all(&options.path)?);
    let mut status = Status::Fine;
    for run in &runs {
        remark(format!("{}: {}", run.title(), claims_summary(run)));
        run.findings()
            .filter(|finding| finding.needs_attention())
            .map(finding_text)
            .for_each(remark);
        status = status.max(review(run));
    }
    let is_complete = runs.iter().all(|run| run.errors().next().is_none());
    let mut path = options.output.clone().unwrap_or_else(|| Report::default_path(&options.path));
    let medium = medium_of(&path).unwrap_or(Medium::Paper);
    let report = match progress::during("typesetting", || typeset(&options.path, &runs, medium)) {
        Ok(report) => report,
        // The chapter only stumbled over a result that is missing.
        Err(error) if !is_complete => {
            warn(format!("no report was written: {}", error.message()));
            return Ok(status);
        }
        Err(error) => return Err(error),
    };
    report.warnings.iter().for_each(warn);

    if !is_complete && path.exists() {
        warn(format!(
            "{} is left as it was, since an experiment could not be solved",
            path.display()
        ));
        path.set_extension(if medium == Medium::Web {
            "incomplete.html"
        } else {
            "incomplete.pdf"
        });
    }
    interrupt::deferred(|| report.write(&path))?;
    let length = report.pages.map_or("one web page".into(), |pages| format!("{pages} pages"));
    say(format!("{}: {length}", path.display()));
    Ok(status)
}
