//! A run as plain text.

use std::fmt;

use epifolio_study::claims::{Finding, Verdict};
use epifolio_study::run::Run;
use epifolio_words::digits;

use crate::document::{Entry, Equation, Presentation, Section, Table};
use crate::sections::section;

const DIGITS: usize = 7;
const MAX_ROWS: usize = 200;

/// A study's text cannot send commands to the terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let write = |entry: &Entry| match entry {
            Entry::Blank => "-".into(),
            Entry::Number(number) => digits(*number, DIGITS),
            Entry::Text(text) => printable(&text.plain()),
        };
        let mut lines =
            vec![self.headers.iter().map(|header| printable(&header.plain())).collect::<Vec<_>>()];
        lines.extend(self.rows(MAX_ROWS).iter().map(|row| row.iter().map(write).collect()));
        let width = |column: usize| {
            lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0).min(1000)
        };
        let layout: Vec<(usize, bool)> = (0..self.headers.len())
            .map(|column| (width(column), self.is_numeric(column)))
            .collect();
        for line in &lines {
            let pad = |(cell, &(width, is_numeric)): (&String, &(usize, bool))| {
                if is_numeric { format!("  {cell:>width$}") } else { format!("  {cell:<width$}") }
            };
            writeln!(f, "{}", line.iter().zip(&layout).map(pad).collect::<String>().trim_end())?;
        }
        match self.height().checked_sub(MAX_ROWS + 1) {
            Some(more) => writeln!(f, "  … and {} more rows, which --json gives", more + 1),
            None => Ok(()),
        }
    }
}

/// The equations and the tables.
impl fmt::Display for Presentation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Equation { left, is_rate, right, .. } in &self.equations {
            writeln!(f, "  {left}{} = {right}", if *is_rate { "'" } else { "" })?;
        }
        for (index, table) in self.tables.iter().enumerate() {
            let gap = if index > 0 || !self.equations.is_empty() { "\n" } else { "" };
            // Matrices have the same headings, and only their captions tell them apart.
            let is_alike = |other: &&Table| other.headers == table.headers;
            let needs_caption = self.tables.iter().filter(is_alike).count() > 1;
            let caption =
                needs_caption.then(|| format!("  {}\n", printable(&table.caption.plain())));
            write!(f, "{gap}{}{table}", caption.unwrap_or_default())?;
        }
        Ok(())
    }
}

/// A claim with its verdict, and the remarks on it below.
pub fn finding_text(finding: &Finding) -> String {
    let mut line = format!("{:<10} {}", finding.verdict, finding.experiment);
    if !finding.place.is_empty() {
        line += &format!(" ({})", finding.place);
    }
    let computed: Vec<String> =
        finding.computed.iter().map(|value| digits(*value, finding.digits.max(DIGITS))).collect();
    let computed =
        finding.derived.as_ref().map_or_else(|| computed.join(", "), ToString::to_string);
    match (finding.printed.join(", "), computed) {
        (printed, _) if printed.is_empty() => {}
        (printed, computed) if computed.is_empty() => line += &format!(": {printed}"),
        (printed, computed) => line += &format!(": printed {printed}; computed {computed}"),
    }
    [line]
        .into_iter()
        .chain(remarks(finding))
        .map(|line| printable(&line))
        .collect::<Vec<_>>()
        .join("\n           ")
}

pub(crate) fn remarks(finding: &Finding) -> impl Iterator<Item = String> {
    let evidence = finding.evidence.iter().filter(|_| finding.verdict != Verdict::Reproduced);
    evidence.map(ToString::to_string).chain(finding.reason.clone())
}

/// `12 claims: 10 reproduced, 2 differ`.
pub fn claims_summary(run: &Run) -> String {
    let count = |verdict: Verdict| match run
        .findings()
        .filter(|finding| finding.verdict == verdict)
        .count()
    {
        0 => None,
        count if count > 1 && verdict == Verdict::Differs => Some(format!("{count} differ")),
        count => Some(format!("{count} {verdict}")),
    };
    let counts = Verdict::ALL.into_iter().filter_map(count).collect::<Vec<_>>().join(", ");
    match run.findings().count() {
        0 => "no claims".into(),
        1 => format!("1 claim: {counts}"),
        total => format!("{total} claims: {counts}"),
    }
}

impl fmt::Display for Section {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let title =
            self.title.as_ref().map_or(String::new(), |title| format!(": {}", printable(title)));
        write!(f, "[{}]{title}\n{}", self.name, self.body)?;
        if self.body.tables.is_empty() && self.body.figure.is_some() {
            writeln!(f, "  a figure, which `epifolio report` draws")?;
        }
        self.failure
            .iter()
            .try_for_each(|error| writeln!(f, "  not solved: {}", printable(error.message())))
    }
}

/// Each experiment's equations and tables, and then the claims.
pub fn run_text(run: &Run) -> String {
    let mut text = format!("{}\n", printable(run.title()));
    text.extend(run.outcomes.iter().map(|outcome| format!("\n{}", section(run, outcome))));
    text.extend(run.findings().next().map(|_| format!("\n{}\n", claims_summary(run))));
    text.extend(run.findings().map(|finding| finding_text(finding) + "\n"));
    text
}
