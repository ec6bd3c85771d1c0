//! What the targets share: they put the fuzzer's text into a study, as a user's would be.

use epifolio_report::Study;

/// `text` as a TOML string.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        c if c.is_control() || "\"\\".contains(c) => format!("\\u{:04X}", u32::from(c)),
        c => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// Loads a study. An error is drawn, since that cuts the text at the place that it names.
pub fn load(text: &str) -> Option<Study> {
    Study::parse(text).map_err(|error| error.to_string()).ok()
}

/// Loads a study, runs it and writes its results.
pub fn run(text: &str) {
    if let Some(study) = load(text) {
        study.run().to_string();
    }
}
