//! Each figure as a PDF and as a PNG of its own, for a journal that takes no SVG.

use std::num::NonZeroUsize;
use std::sync::{Arc, LazyLock};

use epifolio_study::error::{Code, Error, Result};
use rayon::prelude::*;
use resvg::tiny_skia::{Color, Pixmap, Transform};
use resvg::usvg::{self, fontdb};
use typst::layout::PageRanges;
use typst_layout::PagedDocument;
use typst_pdf::PdfOptions;

use super::collisions;
use super::world::Project;

/// The main file of a document that has a page for each picture.
const MAIN: &str = "epifolio/pictures.typ";
/// What journals ask of line drawings.
const DOTS_PER_INCH: f32 = 600.0;
/// An SVG has this many units to the inch.
const UNITS_PER_INCH: f32 = 96.0;
/// A diagram of many boxes can be very large. It gets fewer dots to the inch.
const MOST_DOTS: f32 = 8000.0;

static FONTS: LazyLock<Arc<fontdb::Database>> = LazyLock::new(|| {
    let mut fonts = fontdb::Database::new();
    typst_assets::fonts()
        .for_each(|data| drop(fonts.load_font_source(fontdb::Source::Binary(Arc::new(data)))));
    fonts.set_serif_family(family_of(&fonts, "NewCM10-Regular"));
    Arc::new(fonts)
});

/// Typst knows the fonts by other names than their own.
fn family_of(fonts: &fontdb::Database, face: &str) -> String {
    let face = fonts.faces().find(|one| one.post_script_name == face);
    face.and_then(|face| face.families.first()).map(|family| family.0.clone()).unwrap_or_default()
}

fn drawing(svg: &str) -> Result<usvg::Tree> {
    let mathematics = format!("font-family=\"{}", family_of(&FONTS, "NewCMMath-Regular"));
    let named = svg.replace("font-family=\"New Computer Modern Math", &mathematics);
    usvg::Tree::from_str(&named, &usvg::Options { fontdb: FONTS.clone(), ..Default::default() })
        .map_err(failure)
}

pub(super) struct Picture {
    /// Its path without an ending.
    pub(super) stem: String,
    /// None for a diagram, which the template draws.
    pub(super) svg: Option<String>,
}

#[derive(Default)]
pub(super) struct Exported {
    pub(super) files: Vec<(String, Vec<u8>)>,
    pub(super) warnings: Vec<String>,
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::Typesetting, format!("cannot save a figure: {cause}"), "please report this")
}

fn png(tree: &usvg::Tree) -> Result<Vec<u8>> {
    let size = tree.size();
    let scale = (DOTS_PER_INCH / UNITS_PER_INCH).min(MOST_DOTS / size.width().max(size.height()));
    let [width, height] =
        [size.width(), size.height()].map(|length| (scale * length).ceil() as u32);
    let mut canvas = Pixmap::new(width, height).ok_or_else(|| failure("it is empty"))?;
    canvas.fill(Color::WHITE);
    resvg::render(tree, Transform::from_scale(scale, scale), &mut canvas.as_mut());
    let (mut bytes, per_metre) = (Vec::new(), (scale * UNITS_PER_INCH / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, width, height);
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(canvas.data()))
        .map_err(failure)?;
    Ok(bytes)
}

impl Picture {
    fn export(&self, pages: &PagedDocument, index: usize) -> Result<Exported> {
        let (page, stem) = (NonZeroUsize::new(index + 1), &self.stem);
        let options = PdfOptions {
            page_ranges: Some(PageRanges::new(vec![page..=page])),
            tagged: false,
            ..PdfOptions::default()
        };
        let pdf = typst_pdf::pdf(pages, &options).map_err(|errors| failure(&errors[0].message))?;
        let svg = self
            .svg
            .clone()
            .unwrap_or_else(|| typst_svg::svg(&pages.pages()[index], &Default::default()));
        let tree = drawing(&svg)?;
        let collision = collisions::in_figure(&tree).map(|what| {
            format!("in {stem}.svg, {what}: give the figure more room, or shorter labels")
        });
        let mut files = vec![(format!("{stem}.pdf"), pdf), (format!("{stem}.png"), png(&tree)?)];
        files.extend(self.svg.is_none().then(|| (format!("{stem}.svg"), svg.into())));
        Ok(Exported { files, warnings: Vec::from_iter(collision) })
    }
}

/// `pictures` are in the order in which the template finds them.
pub(super) fn export(project: &Project, pictures: &[Picture]) -> Result<Exported> {
    if pictures.is_empty() {
        return Ok(Exported::default());
    }
    let (pages, _) = project.compile::<PagedDocument>(MAIN, false)?;
    let each = pictures
        .par_iter()
        .enumerate()
        .with_max_len(1)
        .map(|(k, picture)| picture.export(&pages, k));
    let mut all = Exported::default();
    for one in each.collect::<Result<Vec<_>>>()? {
        all.files.extend(one.files);
        all.warnings.extend(one.warnings);
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lettering_of_a_figure_has_ink_in_both_fonts() {
        for (family, letter) in
            [("New Computer Modern, serif", 'x'), ("New Computer Modern Math, serif", '𝛽')]
        {
            let text = format!(r#"<text x="5" y="20" font-family="{family}">{letter}</text>"#);
            let svg = format!(
                r#"<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40">{text}{text}</svg>"#
            );
            let collision = collisions::in_figure(&drawing(&svg).unwrap());
            assert_eq!(collision, Some(format!("`{letter}` and `{letter}` overlap")));
        }
    }
}
