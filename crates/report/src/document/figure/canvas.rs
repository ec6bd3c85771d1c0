//! The strokes, shades and text that figures are made of. The unit is a tenth of a point, since
//! plotters rounds to whole units.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Point;
use super::label::{Label, apply_styles};

/// The size of the font.
pub(super) const EM: f64 = 88.0;
const FONT: &str = "New Computer Modern, Latin Modern Roman, serif";

/// Okabe and Ito's colours, which stay apart for colour-blind readers, each with its own dashes.
const STYLES: [(RGBColor, &str); 8] = [
    (RGBColor(0x00, 0x72, 0xB2), "none"),
    (RGBColor(0xD5, 0x5E, 0x00), "55 28"),
    (RGBColor(0x00, 0x9E, 0x73), "14 20"),
    (RGBColor(0xCC, 0x79, 0xA7), "65 22 14 22"),
    (RGBColor(0x22, 0x22, 0x22), "28 22"),
    (RGBColor(0xE6, 0x9F, 0x00), "100 25"),
    (RGBColor(0x56, 0xB4, 0xE9), "55 18 14 18 14 18"),
    (RGBColor(0x77, 0x77, 0x77), "14 42"),
];

/// The colour of the layer with this number. Once the colours repeat, an unseen difference in blue
/// gives them other dashes.
pub(super) fn colour_at(index: usize) -> RGBColor {
    let RGBColor(red, green, blue) = STYLES[index % STYLES.len()].0;
    RGBColor(red, green, blue + (index / STYLES.len() % ROUNDS) as u8)
}

/// How often each colour is used before a style repeats.
const ROUNDS: usize = 4;

pub(super) type Failure = DrawingAreaErrorKind<std::io::Error>;
pub(super) type Drawn = Result<(), Failure>;

pub(super) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

fn pixel(point: Point) -> (i32, i32) {
    (point.0.round() as i32, point.1.round() as i32)
}

/// What `draw` puts on a canvas, as SVG. It adds what plotters has no setting for: dashes, round
/// joins, text styles and a size in points.
pub(super) fn svg(size: Point, draw: impl FnOnce(&Canvas<'_>) -> Drawn) -> Result<String, Failure> {
    let (mut svg, (width, height)) = (String::new(), pixel(size));
    let backend = SVGBackend::with_string(&mut svg, (width as u32, height as u32));
    let canvas = Canvas(backend.into_drawing_area());
    draw(&canvas)?;
    canvas.0.present()?;
    drop(canvas);
    let styled = |tag: &str| {
        let stroke = |RGBColor(r, g, b)| format!("stroke=\"#{r:02X}{g:02X}{b:02X}\"");
        let (count, head) = (STYLES.len(), tag.split(" points=").next().unwrap_or(tag));
        let index = (0..ROUNDS * count).find(|&index| head.contains(&stroke(colour_at(index))));
        let dashes = index.map_or("none", |index| STYLES[(index + index / count) % count].1);
        format!("stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\" {tag}")
    };
    // Only tags are edited, which no text can pass for: plotters escapes its `<`.
    let line = |line: &str| match line.strip_prefix("<polyline ") {
        Some(tag) => format!("<polyline {}\n", styled(tag)),
        None => format!("{line}\n"),
    };
    let [across, down] = [width, height].map(|length| f64::from(length) / 10.0);
    let svg = svg.lines().map(line).collect::<String>().replacen(
        &format!("width=\"{width}\" height=\"{height}\""),
        &format!("width=\"{across}pt\" height=\"{down}pt\""),
        1,
    );
    Ok(apply_styles(&svg, EM))
}

impl Canvas<'_> {
    /// Writes at a baseline, shrinking the text if it is wider than `room`.
    pub(super) fn write(&self, label: &Label, at: Point, align: HPos, room: f64) -> Drawn {
        let (font, drop) = font(label, room);
        self.text(label, font, (at.0, at.1 + drop), align)
    }

    /// Writes from the bottom up, centred on `at`.
    pub(super) fn write_upward(&self, label: &Label, at: Point, room: f64) -> Drawn {
        let (font, drop) = font(label, room);
        self.text(
            label,
            font.transform(FontTransform::Rotate270),
            (at.0 + drop, at.1),
            HPos::Center,
        )
    }

    fn text(&self, label: &Label, font: FontDesc<'_>, at: Point, align: HPos) -> Drawn {
        let style = font.color(&BLACK).pos(Pos::new(align, VPos::Bottom));
        self.0.draw_text(&label.0, &style, pixel(at))
    }

    fn stroke(
        &self,
        points: impl IntoIterator<Item = Point>,
        colour: RGBColor,
        width: u32,
    ) -> Drawn {
        let mut pixels: Vec<(i32, i32)> = points.into_iter().map(pixel).collect();
        pixels.dedup();
        self.0.draw(&PathElement::new(pixels, colour.stroke_width(width)))
    }

    pub(super) fn curve(&self, points: impl IntoIterator<Item = Point>, colour: RGBColor) -> Drawn {
        self.stroke(points, colour, 11)
    }

    /// A thin black line.
    pub(super) fn rule(&self, points: impl IntoIterator<Item = Point>) -> Drawn {
        self.stroke(points, BLACK, 5)
    }

    pub(super) fn pale_rule(&self, points: impl IntoIterator<Item = Point>) -> Drawn {
        self.stroke(points, RGBColor(0xb0, 0xb0, 0xb0), 3)
    }

    pub(super) fn dot(&self, at: Point, colour: RGBColor) -> Drawn {
        self.0.draw(&Circle::new(pixel(at), 17, colour.filled()))
    }

    /// One of several shapes, for points that the legend has to tell apart.
    pub(super) fn mark(&self, at: Point, colour: RGBColor, shape: usize) -> Drawn {
        // The number of corners, the turn to the first one, and its distance.
        let (corners, turn, size) =
            [(24, 0.0, 27.0), (4, 0.125, 34.0), (3, 0.75, 38.0), (4, 0.0, 36.0), (3, 0.25, 38.0)]
                [shape % 5];
        let corner = |k: i32| {
            let angle = std::f64::consts::TAU * (turn + f64::from(k) / f64::from(corners));
            pixel((at.0 + size * angle.cos(), at.1 + size * angle.sin()))
        };
        self.0.draw(&Polygon::new((0..corners).map(corner).collect::<Vec<_>>(), colour.filled()))
    }

    pub(super) fn bar(&self, corners: [Point; 2], colour: RGBColor) -> Drawn {
        self.0.draw(&Rectangle::new(corners.map(pixel), colour.filled()))
    }

    pub(super) fn whisker(&self, from: Point, to: Point) -> Drawn {
        let cap = |(x, y): Point| [(x, y - 0.2 * EM), (x, y + 0.2 * EM)];
        [[from, to], cap(from), cap(to)]
            .into_iter()
            .try_for_each(|ends| self.stroke(ends, BLACK, 7))
    }

    /// All polygons are joined into one shape, so that no seams show between them.
    pub(super) fn shade(&self, polygons: &[Vec<Point>], colour: RGBColor) -> Drawn {
        let Some(anchor) = polygons.iter().flatten().next() else { return Ok(()) };
        let outline = polygons
            .iter()
            .flat_map(|polygon| polygon.iter().chain(polygon.first()).chain([anchor]));
        let pixels: Vec<(i32, i32)> = outline.copied().map(pixel).collect();
        self.0.draw(&Polygon::new(pixels, colour.mix(0.22).filled()))
    }
}

/// The font in which a label fits `room`, and how far to lower it. plotters divides a font's size
/// by 1.24, and raises the text by half an x-height.
fn font(label: &Label, room: f64) -> (FontDesc<'static>, f64) {
    let size = EM.min(room / label.width().max(0.1));
    ((FONT, 1.24 * size).into_font(), 0.22 * size)
}
