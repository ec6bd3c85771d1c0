//! A run as the files that the template reads. Only mathematics that we wrote from parsed
//! expressions is ever evaluated as Typst; a study's own words travel as strings.

use std::collections::BTreeSet;

use epifolio_models::Expr;
use epifolio_models::internal::Notation;
use epifolio_models::internal::{Func, Node};
use epifolio_study::error::Result;
use epifolio_study::files::names::Names;
use epifolio_study::run::{Outcome, Run};
use epifolio_study::study::StudyFile;
use epifolio_study::value::Value;
use epifolio_words::Language;
use serde_json::{Value as Json, json};

use super::claims::{Stated, Statement};
use super::fragments::Fragments;
use super::pictures::Picture;
use super::{coverage, gist, web};
use crate::document::{Entry, Equation, Figure, Piece, Spelt, Table, Text, say, text};
use crate::sections::section;

/// A longer table is cut short in the report, and whole in its CSV file.
pub(super) const MAX_ROWS: usize = 80;
/// A longer expression is named, not written out.
const MAX_SIZE: usize = 3000;
/// The methods whose estimates and samples are not known to six digits.
const STATISTICAL: [&str; 10] = [
    "fit",
    "panel",
    "stochastic",
    "prcc",
    "sobol",
    "uncertainty",
    "forecast",
    "posterior",
    "random-posterior",
    "random-fit",
];

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub(super) language: Language,
    pub(super) is_web: bool,
    /// Whether the report has no other study.
    pub(super) is_alone: bool,
}

/// What is generated of some studies. Each path begins with a study's folder.
#[derive(Default)]
pub(super) struct Written {
    pub(super) files: Vec<(String, Vec<u8>)>,
    pub(super) pictures: Vec<Picture>,
    /// Each figure's HTML, by the path of its first SVG.
    pub(super) on_the_web: Vec<(String, String)>,
    /// All the fragments.
    pub(super) latex: String,
}

impl Written {
    pub(super) fn append(&mut self, other: Self) {
        self.files.extend(other.files);
        self.pictures.extend(other.pictures);
        self.on_the_web.extend(other.on_the_web);
        self.latex += &other.latex;
    }
}

pub(super) struct Writer<'a> {
    pub(super) file: &'a StudyFile,
    pub(super) notation: &'a Notation,
    folder: &'a str,
    style: Style,
    /// The paragraphs of the methods section that the experiments so far need.
    methods: BTreeSet<&'static str>,
    written: Written,
    /// The names of the files so far, and the stem that each experiment's files share.
    names: Names,
    stems: Names,
}

/// The figures, the tables, the fragments and `data.json`.
pub(super) fn write(run: &Run, folder: &str, style: Style) -> Result<Written> {
    let file = &*run.study.file;
    let (names, stems, methods, written) = Default::default();
    let mut writer =
        Writer { file, notation: &file.notation, folder, style, methods, written, names, stems };
    writer.save("study.typ", include_str!("template/study.typ"));
    let [numbers, verdicts] = ["numbers.tex", "claims.tex"].map(|name| writer.names.take(name));
    let (model, values) = writer.model()?;
    let experiments = run
        .outcomes
        .iter()
        .map(|outcome| writer.experiment(run, outcome))
        .collect::<Result<Vec<_>>>()?;
    let stated = run.outcomes.iter().flat_map(|outcome| {
        let pairs = file.claims[outcome.index].iter().zip(&outcome.findings);
        pairs.map(|pair| Stated::new(file, outcome.index, pair, style.language))
    });
    let (claims, results): (Vec<Stated<'_>>, _) = (stated.collect(), run.results());
    if !claims.is_empty() {
        writer.methods.insert("claims");
        writer.keep_fragment(
            verdicts,
            writer.fragments().claims(&format!("{folder}:claims"), &claims),
        );
    }
    let named = [("model", values)].into_iter().chain(
        run.outcomes
            .iter()
            .map(|one| run.experiment(one).name.as_str())
            .map(|name| (name, results.get(name))),
    );
    let prefix = if style.is_alone { String::new() } else { format!("{}:", file.name()) };
    writer.keep_fragment(numbers, writer.fragments().macros(&prefix, &Value::record(named)));
    let pictures = writer
        .written
        .pictures
        .iter()
        .map(|picture| picture.svg.as_ref().map(|_| format!("{}.svg", picture.stem)));
    let data = json!({
    "name": file.name(),
    "folder": folder,
    "title": file.title,
    "about": file.about,
    "model": model,
    "experiments": experiments,
    "claims": claims.iter().map(|claim| writer.claim(claim)).collect::<Vec<_>>(),
    "has_source": !file.sources.is_empty(),
    "places": coverage::places(&file.sources, run.findings()),
    "results": results.to_json(),
    "methods": writer.methods,
    "pictures": pictures.collect::<Vec<_>>(),
    });
    writer.save("data.json", format!("{data:#}"));
    Ok(writer.written)
}

impl<'a> Writer<'a> {
    fn fragments(&self) -> Fragments<'a> {
        Fragments { notation: self.notation, language: self.style.language }
    }

    fn keep(&mut self, name: &str, bytes: impl Into<Vec<u8>>) {
        self.written.files.push((format!("{}/{name}", self.folder), bytes.into()));
    }

    /// Gives the name that the file gets.
    fn save(&mut self, name: &str, bytes: impl Into<Vec<u8>>) -> String {
        let name = self.names.take(name);
        self.keep(&name, bytes);
        name
    }

    fn keep_fragment(&mut self, name: String, latex: String) {
        self.written.latex += &format!("{latex}\n");
        self.keep(&name, latex);
    }

    /// Gives the name of the SVG file. The template draws a picture that has no `svg`.
    pub(super) fn picture(&mut self, stem: &str, svg: Option<String>) -> String {
        let name = self.names.take(&format!("{stem}.svg"));
        svg.iter().for_each(|svg| self.keep(&name, svg.as_str()));
        self.written.pictures.push(Picture {
            stem: format!("{}/{}", self.folder, name.trim_end_matches(".svg")),
            svg,
        });
        name
    }

    pub(super) fn math(&self, expr: &Expr) -> String {
        if expr.size() > MAX_SIZE {
            "\"(too long to show)\"".into()
        } else {
            self.notation.typst(expr)
        }
    }

    pub(super) fn text(&self, text: &Text) -> Json {
        let piece = |piece: &Spelt| match piece {
            Spelt::Words(words) => json!(words),
            Spelt::Math(expr) => json!({ "math": self.math(expr) }),
            Spelt::Number(number) => json!(number),
        };
        let is_empty = |piece: &&Spelt| matches!(piece, Spelt::Words(words) if words.is_empty());
        text.spelt(self.style.language).iter().filter(|piece| !is_empty(piece)).map(piece).collect()
    }

    /// The terms of a sum, so that it can break between them. Each comes with stacked fractions, and flat.
    fn terms(&self, sum: &Expr) -> Vec<[String; 2]> {
        let term = |(index, term): (usize, &Expr)| {
            let (sign, size) = if term.has_minus_sign() {
                ("class(\"normal\", -)", -term)
            } else {
                ("class(\"normal\", +)", term.clone())
            };
            let sign = if index > 0 {
                format!("med {sign} med ")
            } else if term.has_minus_sign() {
                sign.into()
            } else {
                String::new()
            };
            [false, true].map(|is_flat| {
                if term.size() > MAX_SIZE
                    || term == sum && matches!(term.node(), Node::Call(Func::If, _))
                {
                    self.math(term)
                } else {
                    format!("{sign} {}", self.notation.typst_term(&size, is_flat))
                }
            })
        };
        sum.terms().iter().take(MAX_SIZE).enumerate().map(term).collect()
    }

    pub(super) fn equations(&mut self, stem: &str, equations: &[Equation]) -> Json {
        let equations = &equations[..equations.len().min(MAX_ROWS)];
        if !equations.is_empty() {
            let (name, latex) = (
                self.names.take(&format!("{stem}.tex")),
                self.fragments().equations(&format!("{}:{stem}", self.folder), equations),
            );
            self.keep_fragment(name, latex);
        }
        let one = |equation: &Equation| {
            let left = self.math(&equation.left);
            let left = if equation.is_rate { format!("frac(dif {left}, dif t)") } else { left };
            let longest = equation.right.terms().iter().map(Expr::length).max();
            json!({ "name": equation.name, "left": left, "terms": self.terms(&equation.right), "longest": longest })
        };
        equations.iter().map(one).collect()
    }

    /// `digits` is how many its numbers are usually shown with.
    pub(super) fn table(&mut self, owner: &str, table: &Table, digits: usize) -> Result<Json> {
        let stem =
            if table.name == "summary" { owner.into() } else { format!("{owner}.{}", table.name) };
        let file = self.save(&format!("{stem}.csv"), table.csv());
        if table.height() > 0 {
            let latex =
                self.fragments().table(&format!("{}:{stem}", self.folder), table, digits, &file);
            let name = self.names.take(&format!("{stem}.tex"));
            self.keep_fragment(name, latex);
        }
        let entry = |entry: &Entry| match entry {
            Entry::Blank => Json::Null,
            Entry::Number(number) => json!(number),
            Entry::Text(text) if text.is_too_long_for_a_cell() => {
                self.text(&say!("see-file", file = Text::verbatim(&file)))
            }
            Entry::Text(text) => match &text.0[..] {
                [Piece::Math(expr)] if !expr.children().is_empty() => {
                    json!([{ "math": self.math(expr), "terms": self.terms(expr) }])
                }
                _ => self.text(text),
            },
        };
        Ok(json!({
            "name": table.name,
            "caption": self.text(&table.caption),
            "headers": table.headers.iter().map(|header| self.text(header)).collect::<Vec<_>>(),
            "keys": table.keys,
            "digits": digits,
            "rows": table.rows(MAX_ROWS).iter().map(|row| row.iter().map(entry).collect()).collect::<Vec<Json>>(),
            "omitted": table.height().saturating_sub(MAX_ROWS),
            "file": file,
        }))
    }

    pub(super) fn figure(&mut self, stem: &str, figure: &Figure) -> Result<Json> {
        let (notation, language) = (self.notation, self.style.language);
        let pages = figure.draw_pages(notation, language)?;
        let stems =
            (1..).map(|page| if page == 1 { stem.into() } else { format!("{stem}.{page}") });
        let files: Vec<String> = stems
            .zip(&pages)
            .map(|(stem, page)| self.picture(&stem, Some(page.svg.to_string())))
            .collect();
        if self.style.is_web {
            let [wide, narrow] =
                [figure, &figure.narrowed()].map(|version| version.draw(notation, language));
            self.written
                .on_the_web
                .push((format!("{}/{}", self.folder, files[0]), web::figure(&wide?, &narrow?)));
        }
        Ok(json!({
        "files": files,
        "caption": self.text(&figure.caption),
        "description": figure.description(notation, language),
        "numbers": self.save(&format!("{stem}.figure.csv"), figure.table().csv()),
        }))
    }

    fn experiment(&mut self, run: &Run, outcome: &Outcome) -> Result<Json> {
        let (experiment, section) = (run.experiment(outcome), section(run, outcome));
        let (name, shown) = (&section.name, &section.body);
        let stem = self.stems.take(name);
        self.methods.extend(&section.methods);
        let figure = shown.figure.as_ref().map(|drawn| self.figure(&stem, drawn)).transpose()?;
        let equations = self.equations(&format!("{stem}.formulas"), &shown.equations);
        let is_rough = section.methods.iter().any(|method| STATISTICAL.contains(method));
        // A loss is known to six digits, and is compared by its differences.
        let digits = |table: &Table| {
            if is_rough && !["loss", "likelihood"].contains(&table.name) { 4 } else { 6 }
        };
        let tables = shown
            .tables
            .iter()
            .map(|table| self.table(&stem, table, digits(table)))
            .collect::<Result<Vec<_>>>()?;
        let export = |table: &Table| self.save(&format!("{stem}.{}.csv", table.name), table.csv());
        let exports: Vec<_> = section.exports.iter().map(export).collect();
        let (model, set) =
            (&self.file.model, experiment.estimates.under(experiment.set.as_slice()));
        let set = set.as_slice();
        let varied = |k: usize| Value::list(outcome.cells.iter().map(|cell| cell.point[k].1));
        let settings = set.iter().map(|&(input, value)| (input, value.into())).chain(
            outcome.cells[0].point.iter().enumerate().map(|(k, change)| (change.0, varied(k))),
        );
        let title = match &section.title {
            Some(title) => Text::verbatim(title),
            None => text![&section.heading, " (", Text::verbatim(name), ")"],
        };

        Ok(json!({
            "name": name,
            "title": self.text(&title),
            "about": section.about,
            "methods": BTreeSet::from_iter(&section.methods),
            "set": self.text(&section.set),
            "settings": Value::record(settings.map(|(input, value): (usize, Value)| (model.input_name(input), value))).to_json(),
            "notes": shown.notes.iter().map(|note| self.text(note)).collect::<Vec<_>>(),
            "gist": gist::of(self.file, outcome).map(|gist| self.text(&gist)),
            "equations": equations,
            "exports": exports,
            "tables": tables,
            "figure": figure,
            "warnings": section.warnings.iter().map(|warning| self.text(warning)).collect::<Vec<_>>(),
            "error": section.failure.as_ref().map(|error| self.text(&error.said().into())),
        }))
    }

    fn claim(&self, claim: &Stated<'_>) -> Json {
        let (form, statement) = match &claim.statement {
            Statement::Condition(sentence) => ("holds", self.text(sentence)),
            Statement::Formula(printed) => ("formula", self.math(printed).into()),
            Statement::Numbers => ("printed", Json::Null),
        };
        let finding = claim.finding;
        json!({
        "experiment": finding.experiment,
        "where": finding.place,
        "says": claim.says,
        "of": self.text(&claim.of),
        "form": form,
        "statement": statement,
        "printed": finding.printed,
        "computed": Value::list(finding.computed.iter().copied()).to_json(),
        "digits": finding.digits,
        "derived": finding.derived.as_ref().map(|derived| self.math(derived)),
        "example": finding.example,
        "agrees": finding.agrees,
        "verdict": finding.verdict.to_string(),
        "evidence": claim.evidence.as_ref().map(|evidence| self.text(evidence)),
        "reason": finding.reason,
        })
    }
}
