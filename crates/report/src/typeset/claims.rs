//! A claim as a report shows it.

use epifolio_models::Expr;
use epifolio_study::claims::{Claim, Finding, Test};
use epifolio_study::study::StudyFile;
use epifolio_words::Language;

use super::wording::{Wording, subjects};
use crate::document::Text;

pub(super) struct Stated<'a> {
    pub(super) finding: &'a Finding,
    pub(super) says: Option<&'a str>,
    /// What it is about.
    pub(super) of: Text,
    pub(super) statement: Statement<'a>,
    pub(super) evidence: Option<Text>,
}

pub(super) enum Statement<'a> {
    /// They are in the finding.
    Numbers,
    Condition(Text),
    Formula(&'a Expr),
}

impl<'a> Stated<'a> {
    /// `own` is the position of its experiment.
    pub(super) fn new(
        file: &StudyFile,
        own: usize,
        (claim, finding): (&'a Claim, &'a Finding),
        language: Language,
    ) -> Self {
        let evidence = finding.evidence.as_ref().map(Text::from);
        let (statement, evidence) = match &claim.test {
            Test::Holds(query) => {
                let wording = Wording { file, own, query };
                (
                    Statement::Condition(wording.sentence(&query.shown)),
                    evidence.map(|text| wording.reworded(&text, language)),
                )
            }
            Test::Formula(query) => (Statement::Formula(&query.shown), evidence),
            _ => (Statement::Numbers, evidence),
        };

        Self {
            finding,
            says: claim.says.as_deref(),
            of: subjects(file, own, &claim.of),
            statement,
            evidence,
        }
    }
}
