//! `epifolio run`.

use std::path::PathBuf;

use epifolio_report::internal::{finding_text, run_text};
use epifolio_study::error::Error;

use crate::output::print;
use crate::{Status, progress, remark, review, say, studies};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The study file
    study: PathBuf,
    /// Run only this experiment (may be repeated)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    only: Vec<String>,
    /// Change a parameter or an initial value in every experiment (may be repeated); claims are then not checked
    #[arg(long, value_name = "P=V")]
    set: Vec<String>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(crate) fn execute(options: &Options) -> Result<Status, Error> {
    let study = options
        .set
        .iter()
        .try_fold(studies::load(&options.study)?, |study, change| study.assign(change))?;
    let only: Vec<&str> = options.only.iter().map(String::as_str).collect();
    let run = progress::during("computing", || {
        if only.is_empty() { Ok(study.run()) } else { study.run_only(&only) }
    })?;
    if options.json {
        print(|out| run.write_json(out));
        run.findings()
            .filter(|finding| finding.needs_attention())
            .map(finding_text)
            .for_each(remark);
    } else {
        say(run_text(&run).trim_end());
    }
    Ok(review(&run))
}
