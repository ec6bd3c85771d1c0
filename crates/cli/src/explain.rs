//! `epifolio explain`. The catalogue is the manual's own page, with a section for each code.

use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::bundled::ERROR_CATALOGUE;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The word in an error's brackets, as in `error[unknown-name]`; without it, all are listed
    #[arg(value_parser = codes(), hide_possible_values = true)]
    code: Option<String>,
}

fn codes() -> PossibleValuesParser {
    PossibleValuesParser::new(entries().map(|(code, _)| PossibleValue::new(code)))
}

/// Each code, and its text.
fn entries() -> impl Iterator<Item = (&'static str, &'static str)> {
    let sections = ERROR_CATALOGUE.split("\n## `").skip(1);
    sections.filter_map(|section| section.split_once('`')).map(|(code, text)| (code, text.trim()))
}

pub(crate) fn text(options: &Options) -> String {
    match entries().find(|(code, _)| Some(*code) == options.code.as_deref()) {
        Some((code, text)) => format!("error[{code}]\n\n{}", for_a_terminal(text)),
        None => {
            let summary = |(code, text): (&str, &str)| {
                format!("{code:<15} {}\n", text.lines().next().unwrap_or_default())
            };
            entries().map(summary).collect()
        }
    }
}

/// Markdown with its code indented instead of fenced.
fn for_a_terminal(markdown: &str) -> String {
    let (mut text, mut is_code) = (String::new(), false);
    for line in markdown.lines() {
        if line.starts_with("```") {
            is_code = !is_code;
        } else {
            let indent = if is_code && !line.is_empty() { "    " } else { "" };
            text.extend([indent, line, "\n"]);
        }
    }
    text
}
