//! The report, as a PDF or a web page, with the files beside it. Results reach Typst as JSON, which a fixed template lays out.

mod claims;
mod collisions;
mod coverage;
mod data;
mod diagram;
mod fragments;
mod gist;
mod job;
mod model;
mod pictures;
mod web;
mod wording;
mod world;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use epifolio_models::internal::list_some;
use epifolio_study::error::{Code, Error, Result};
use epifolio_study::files;
use epifolio_study::files::names::Names;
use epifolio_study::run::Run;
use epifolio_words::Language;
use rayon::prelude::*;
use serde_json::json;

use typst_html::HtmlDocument;
use typst_layout::PagedDocument;

use data::Written;
pub use job::has_left_work_behind;
use job::{Job, LIMITS};
use world::Project;

/// The folder, beside the main file, of everything that is generated.
const GENERATED: &str = "epifolio";
/// A folder's own main file.
const PAPER: &str = "paper.typ";
/// What the chapters of a default report can cite.
const REFERENCES: &str = "references.bib";
/// A LaTeX document that shows all the fragments.
const FRAGMENTS: &str = "fragments.tex";

macro_rules! template {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("template/", $name)))),*] };
}

const TEMPLATE: &[(&str, &str)] = &template![
    "report.typ",
    "page.typ",
    "text.typ",
    "tables.typ",
    "model.typ",
    "diagram.typ",
    "experiments.typ",
    "claims.typ",
    "coverage.typ",
    "methods.typ",
    "methods.bib",
    "pictures.typ",
    "web.typ"
];

/// What a report is read on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    /// A PDF.
    Paper,
    /// One HTML file.
    Web,
}

/// A typeset report, with the sources that give it.
pub struct Report {
    document: Vec<u8>,
    sources: BTreeMap<String, Vec<u8>>,
    /// How long it is, if it is on paper.
    pub pages: Option<usize>,
    /// What Typst remarked on in the author's own files, text that collides, and what is not in the language asked for.
    pub warnings: Vec<String>,
}

/// The template and all that it reads, by their paths below the folder [`GENERATED`].
fn generate(
    source: &Path,
    runs: &[Run],
    medium: Medium,
    has_paper: bool,
) -> Result<(Written, Vec<String>)> {
    let folder = folder_of(source);
    let (language, in_english) = language_of(runs);
    let (mut studies, mut beside, mut warnings) =
        (Vec::new(), Names::default(), Vec::from_iter(in_english));
    for name in TEMPLATE.iter().map(|file| file.0).chain(["report.json", FRAGMENTS]) {
        beside.take(name);
    }
    let mut folders = Vec::new();
    for run in runs {
        let name = run.study.file.name();
        // It becomes the name of a folder.
        if name.chars().all(|c| c == '.') || name.contains('\\') {
            let message = format!("`{name}` cannot name a study in a report");
            return Err(Error::new(Code::File, message, "rename the study's file"));
        }
        let chapter = format!("{name}.typ");
        let has_chapter = chapter != PAPER && folder.join(chapter).is_file();
        let mut inner = beside.take(&name);
        // The author's own files import from the folder by the study's name.
        if inner != name && (has_chapter || has_paper) {
            let advice = "rename the study before sharing the report's files";
            warnings.push(format!(
                "`{name}` cannot name a folder of its own on every system: {advice}"
            ));
            inner.clone_from(&name);
        }
        studies.push(json!({ "name": name, "folder": inner, "has_chapter": has_chapter }));
        folders.push(inner);
    }
    let style = data::Style { language, is_web: medium == Medium::Web, is_alone: runs.len() == 1 };
    let each = runs.par_iter().zip(&folders).map(|(run, folder)| data::write(run, folder, style));
    let mut all = Written::default();
    each.collect::<Vec<_>>().into_iter().try_for_each(|own| own.map(|own| all.append(own)))?;
    let index = json!({
    "name": report_name(source),
    "language": Language::ALL[language as usize].0,
    "has_references": folder.join(REFERENCES).is_file(),
    "version": env!("CARGO_PKG_VERSION"),
    "studies": studies,
    });
    let own = [("report.json", format!("{index:#}")), (FRAGMENTS, fragments::document(&all.latex))];
    let shared = TEMPLATE.iter().map(|(name, text)| (*name, text.to_string())).chain(own);
    all.files.extend(shared.map(|(name, text)| (name.to_string(), text.into())));
    Ok((all, warnings))
}

fn folder_of(source: &Path) -> &Path {
    if source.is_dir() { source } else { files::paths::folder_of(source) }
}

fn cannot_export(cause: &str) -> Error {
    Error::new(
        Code::Typesetting,
        cause,
        "look at the chapter's pictures and fonts, and at what it does to the page",
    )
}

fn on_paper(project: &Project) -> Result<Report> {
    let (laid_out, mut warnings) = project.compile::<PagedDocument>(PAPER, false)?;
    let document = typst_pdf::pdf(&laid_out, &Default::default())
        .map_err(|errors| cannot_export(&errors[0].message))?;
    let pages = laid_out.pages().iter().zip(1..);
    warnings.extend(pages.filter_map(|(page, number)| {
        Some(format!("on page {number}, {}", collisions::on_page(&page.frame)?))
    }));
    Ok(Report { document, pages: Some(laid_out.pages().len()), warnings, sources: BTreeMap::new() })
}

fn on_the_web(project: &Project) -> Result<Report> {
    let (tree, warnings) = project.compile::<HtmlDocument>(PAPER, true)?;
    let page = typst_html::html(&tree, &Default::default())
        .map_err(|errors| cannot_export(&errors[0].message))?;
    Ok(Report { document: page.into(), pages: None, warnings, sources: BTreeMap::new() })
}

/// Typesets the runs of the study or the folder at `source`.
pub fn typeset(source: &Path, runs: &[Run], medium: Medium) -> Result<Report> {
    let (folder, inside) = (folder_of(source), |path: &str| format!("{GENERATED}/{path}"));
    let has_paper = source.is_dir() && folder.join(PAPER).is_file();
    let (Written { files, mut pictures, on_the_web: figures, .. }, warnings) =
        generate(source, runs, medium, has_paper)?;
    let mut files: BTreeMap<_, _> =
        files.into_iter().map(|(path, bytes)| (inside(&path), bytes)).collect();
    files.extend((!has_paper).then(|| (PAPER.into(), include_bytes!("template/paper.typ").into())));
    pictures.iter_mut().for_each(|picture| picture.stem = inside(&picture.stem));

    let project = Arc::new(Project::new(folder, files));
    let [one, other] = [(); 2].map(|()| project.clone());
    let main =
        Job::start(move || if medium == Medium::Web { on_the_web(&one) } else { on_paper(&one) });
    let beside = Job::start(move || pictures::export(&other, &pictures));
    let (mut report, pictures) = (main.finish(LIMITS)?, beside.finish(LIMITS)?);
    report.sources = project.files();
    report.sources.extend(pictures.files);
    report.warnings.extend(warnings.into_iter().chain(pictures.warnings));
    if medium == Medium::Web {
        let figures: HashMap<_, _> = figures.into_iter().collect();
        report.document = web::whole(
            &String::from_utf8_lossy(&report.document),
            GENERATED,
            &report.sources,
            &figures,
        )
        .into();
    }
    Ok(report)
}

/// A report has one language, so that it has one decimal mark: English, with a warning, unless all agree.
fn language_of(runs: &[Run]) -> (Language, Option<String>) {
    let english =
        runs.iter().map(|run| &run.study.file).filter(|file| file.language == Language::English);
    match &english.map(|file| file.name()).collect::<Vec<_>>()[..] {
        [] => (Language::Spanish, None),
        all if all.len() == runs.len() => (Language::English, None),
        some => (
            Language::English,
            Some(format!(
                "the report is in English, since `language = \"es\"` is missing from {}",
                list_some(some)
            )),
        ),
    }
}

/// Frees what Typst remembers from all but the latest reports, for a process that makes many.
pub fn forget_old_layouts() {
    typst::comemo::evict(2);
}

/// The name of the study or the folder.
fn report_name(source: &Path) -> String {
    let whole = source.canonicalize().unwrap_or_else(|_| source.into());
    let name = if source.is_dir() { whole.file_name() } else { source.file_stem() };
    name.map_or("report".into(), |name| name.to_string_lossy().into_owned())
}

impl Report {
    /// Where the report of `source` goes unless told otherwise: in the current folder.
    pub fn default_path(source: &Path) -> PathBuf {
        Names::default().take(&format!("{}.pdf", report_name(source))).into()
    }

    /// Writes the sources, figures and tables to `NAME-files`, and last the report itself.
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut name = path.file_stem().unwrap_or_default().to_os_string();
        name.push("-files");
        let folder = path.with_file_name(name);
        for (file, bytes) in &self.sources {
            files::write_inside(&folder, file, bytes)?;
        }
        self.remove_stale(&folder);
        // Where case is ignored, a stale `Base.csv` was also the present `base.csv`.
        for (file, bytes) in self.sources.iter().filter(|one| !folder.join(one.0).exists()) {
            files::write_inside(&folder, file, bytes)?;
        }
        files::write_atomically(path, &self.document)
    }

    /// A figure or table of an experiment that is gone would pass for a current one.
    fn remove_stale(&self, folder: &Path) {
        let inside = |folder: PathBuf| std::fs::read_dir(folder).into_iter().flatten().flatten();
        let studies = inside(folder.join(GENERATED))
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        for study in studies {
            for file in inside(study.path()) {
                let [study, name] =
                    [&study, &file].map(|entry| entry.file_name().to_string_lossy().into_owned());
                let is_ours =
                    [".svg", ".pdf", ".png", ".csv", ".tex"].iter().any(|end| name.ends_with(end));
                if is_ours && !self.sources.contains_key(&format!("{GENERATED}/{study}/{name}")) {
                    let _ = std::fs::remove_file(file.path());
                }
            }
        }
    }
}
