//! What Typst can see: the generated files, the report's own folder and the embedded fonts.
//! It has no clock and no packages, so the same inputs give the same bytes.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use std::sync::{Mutex, PoisonError};

use epifolio_study::error::{Code, Error, Result};
use epifolio_study::files;

use typst::diag::{FileError, FileResult, SourceDiagnostic};
use typst::foundations::{Bytes, Datetime, Duration, Output, dict};
use typst::syntax::{FileId, RootedPath, Source, VirtualPath, VirtualRoot};
use typst::text::{Font, FontBook};
use typst::utils::LazyHash;
use typst::{Feature, Library, LibraryExt, World, WorldExt};

use super::GENERATED;

/// The largest picture or data file of an author's, and the largest Typst source.
const MAX_MEGABYTES: u64 = 256;
const MAX_SOURCE_MEGABYTES: u64 = 4;
/// Remarks that an author can do nothing about, and that cost the web page nothing.
const NO_NEWS: [&str; 2] = ["html export is under active development", "page set rule was ignored"];

pub(super) struct Project {
    folder: PathBuf,
    /// The generated files, and those of the author's that have been read.
    files: Mutex<BTreeMap<String, Vec<u8>>>,
    parsed: Mutex<HashMap<FileId, Source>>,
    book: LazyHash<FontBook>,
    fonts: Vec<Font>,
}

struct Compilation<'a> {
    project: &'a Project,
    library: LazyHash<Library>,
    main: FileId,
}

fn refusal(message: &str) -> FileError {
    FileError::Other(Some(message.into()))
}

impl Project {
    pub(super) fn new(folder: &Path, generated: BTreeMap<String, Vec<u8>>) -> Self {
        let fonts: Vec<Font> =
            typst_assets::fonts().flat_map(|data| Font::iter(Bytes::new(data))).collect();
        Self {
            folder: folder.into(),
            files: Mutex::new(generated),
            parsed: Mutex::default(),

            book: LazyHash::new(FontBook::from_fonts(&fonts)),
            fonts,
        }
    }

    pub(super) fn files(&self) -> BTreeMap<String, Vec<u8>> {
        std::mem::take(&mut self.files.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The document of a main file, with Typst's remarks on it.
    pub(super) fn compile<D: Output>(&self, main: &str, is_web: bool) -> Result<(D, Vec<String>)> {
        let path = VirtualPath::new(main)
            .map_err(|cause| Error::new(Code::Typesetting, cause.to_string(), "rename the file"))?;
        let library = match is_web {
            true => Library::builder()
                .with_inputs(dict! { "medium" => "web" })
                .with_features([Feature::Html].into_iter().collect())
                .build(),
            false => Library::default(),
        };
        let world = Compilation {
            project: self,
            library: LazyHash::new(library),
            main: RootedPath::new(VirtualRoot::Project, path).intern(),
        };
        let compiled = typst::compile::<D>(&world);
        let document = compiled.output.map_err(|errors| world.explain(&errors[0]))?;
        let warnings = compiled.warnings.iter().map(|warning| &warning.message);
        let warnings =
            warnings.filter(|message| !NO_NEWS.iter().any(|start| message.starts_with(start)));
        Ok((document, warnings.map(|message| format!("Typst: {message}")).collect()))
    }

    fn read(&self, id: FileId, megabytes: u64) -> FileResult<Vec<u8>> {
        if *id.root() != VirtualRoot::Project {
            return Err(refusal(
                "a report uses no packages, so that it needs no download; copy the files into its folder",
            ));
        }
        let name = id.vpath().get_without_slash();
        let mut known = self.files.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(name) {
            let real =
                |path: &Path| path.canonicalize().map_err(|cause| FileError::from_io(cause, path));
            let path = real(&self.folder.join(name))?;
            if !path.starts_with(real(&self.folder)?) || !path.is_file() {
                return Err(refusal("a report reads only the files inside its own folder"));
            }
            known.insert(
                name.into(),
                files::read_bytes(&path, megabytes).map_err(|error| refusal(error.message()))?,
            );
        }
        Ok(known[name].clone())
    }
}

impl Compilation<'_> {
    /// Points at the author's own line where there is one, rather than into the template.
    fn explain(&self, diagnostic: &SourceDiagnostic) -> Error {
        let hint = diagnostic
            .hints
            .first()
            .map_or("docs/chapters.md lists what a chapter can call", |hint| hint.v.as_str());
        let message = diagnostic.message.trim_start_matches("assertion failed: ");
        let error = Error::new(Code::Typesetting, message, hint);
        let spans = [diagnostic.span]
            .into_iter()
            .chain(diagnostic.trace.iter().map(|point| point.span.into()));
        let places: Vec<_> =
            spans.filter_map(|span| Some((span.id()?, self.range(span)?))).collect();
        let is_authors =
            |id: FileId| !id.vpath().get_without_slash().starts_with(&format!("{GENERATED}/"));
        let place = places
            .iter()
            .find(|place| is_authors(place.0) && place.0 != self.main)
            .or(places.first());
        match place.and_then(|(id, range)| Some((id, range, self.source(*id).ok()?))) {
            Some((id, range, source)) => error
                .at(range.clone())
                .in_file(&self.project.folder.join(id.vpath().get_without_slash()), source.text()),
            None => error,
        }
    }
}

impl World for Compilation<'_> {
    fn library(&self) -> &LazyHash<Library> {
        &self.library
    }

    fn book(&self) -> &LazyHash<FontBook> {
        &self.project.book
    }

    fn main(&self) -> FileId {
        self.main
    }

    fn source(&self, id: FileId) -> FileResult<Source> {
        let mut parsed = self.project.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(source) = parsed.get(&id) {
            return Ok(source.clone());
        }
        let source = Source::new(id, files::decode(&self.project.read(id, MAX_SOURCE_MEGABYTES)?));
        parsed.insert(id, source.clone());
        Ok(source)
    }

    fn file(&self, id: FileId) -> FileResult<Bytes> {
        self.project.read(id, MAX_MEGABYTES).map(Bytes::new)
    }

    fn font(&self, index: usize) -> Option<Font> {
        self.project.fonts.get(index).cloned()
    }

    fn today(&self, _: Option<Duration>) -> Option<Datetime> {
        None
    }
}
