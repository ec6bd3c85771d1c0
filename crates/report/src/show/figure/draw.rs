//! Draws a figure as SVG. The unit is a tenth of a point, since plotters rounds to whole units.

use epifolio_models::internal::Notation;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use super::label::{Label, Lettering, apply_styles};
use super::{Figure, Layer, Panel, Point, Svg};
use crate::error::{Code, Error};
use crate::show::Text as Words;

const PAGE_WIDTH: f64 = 4530.0;
const EM: f64 = 88.0;
const FONT: &str = "New Computer Modern, Latin Modern Roman, serif";
const LEGEND_LINE: f64 = 1.45 * EM;
const SAMPLE_WIDTH: f64 = 2.8 * EM;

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

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    lettering: Lettering<'a>,
    /// The labels in order of appearance, each with a layer that has it.
    legend: &'a [(&'a Words, &'a Layer)],
}

fn pixel(point: Point) -> (i32, i32) {
    (point.0.round() as i32, point.1.round() as i32)
}

fn points_of(layer: &Layer) -> Vec<Point> {
    match layer {
        Layer::Line(points) | Layer::Dots(points) => points.clone(),
        Layer::Area(polygons) => polygons.concat(),
        Layer::Bars(bars) => bars.iter().flat_map(|bar| [(0.0, 0.0), (bar.1, 0.0)]).collect(),
        Layer::Whiskers(ends) => ends.iter().flat_map(|end| [(end.0, 0.0), (end.1, 0.0)]).collect(),
        Layer::Rule(x) => vec![(*x, f64::NAN)],
        Layer::Frame(low, high) => vec![*low, *high],
    }
}

fn bars_of(panel: &Panel) -> Vec<&Vec<(Words, f64)>> {
    panel
        .layers
        .iter()
        .filter_map(|(_, layer)| if let Layer::Bars(bars) = layer { Some(bars) } else { None })
        .collect()
}

impl Figure {
    pub(crate) fn draw(&self, notation: &Notation) -> crate::error::Result<Svg> {
        self.draw_with(Lettering { notation, has_decimal_comma: false })
    }

    pub(crate) fn draw_with(&self, lettering: Lettering<'_>) -> crate::error::Result<Svg> {
        let mut legend: Vec<(&Words, &Layer)> = Vec::new();
        for (label, layer) in self
            .panels
            .iter()
            .flat_map(|panel| &panel.layers)
            .filter(|(label, _)| !label.0.is_empty())
        {
            match legend.iter_mut().find(|(known, _)| *known == label) {
                Some(entry) if matches!(layer, Layer::Line(_)) => entry.1 = layer,
                Some(_) => {}
                None => legend.push((label, layer)),
            }
        }
        let (columns, width, height) = match self.panels.len() {
            1 => (1, 0.68 * PAGE_WIDTH, 1900.0),
            2 | 4 => (2, PAGE_WIDTH / 2.0, 1500.0),
            3 => (3, PAGE_WIDTH / 3.0, 1250.0),
            7 | 8 | 10.. => (4, PAGE_WIDTH / 4.0, 1050.0),
            _ => (3, PAGE_WIDTH / 3.0, 1020.0),
        };
        let bar_room = |panel: &Panel| {
            bars_of(panel).first().map_or(height, |bars| {
                (bars.len() as f64 * (0.9 + 0.6 * bars_of(panel).len() as f64) + 4.5) * EM
            })
        };
        let height = self.panels.iter().map(bar_room).fold(0.0, f64::max);
        let full_width = columns as f64 * width;
        let lines = legend_lines(&legend, lettering, full_width);
        let top = lines.len() as f64 * LEGEND_LINE + if lines.is_empty() { 0.0 } else { 0.3 * EM };
        let size = pixel((full_width, top + self.panels.len().div_ceil(columns) as f64 * height));

        let mut svg = String::new();
        let area =
            SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area();
        let canvas = Canvas { area, lettering, legend: &legend };
        let corner = |k: usize| ((k % columns) as f64 * width, top + (k / columns) as f64 * height);
        let panels = self
            .panels
            .iter()
            .enumerate()
            .try_for_each(|(k, panel)| canvas.panel(panel, corner(k), (width, height)));
        let drawn = panels
            .and_then(|()| canvas.legend(&lines, full_width))
            .and_then(|()| canvas.area.present());
        drop(canvas);
        drawn.map_err(|cause| {
            Error::new(
                Code::Typesetting,
                format!("cannot draw the figure: {cause}"),
                "please report this",
            )
        })?;
        Ok(Svg(finish(svg, size)))
    }
}

/// Adds what plotters has no setting for: dashes, round joins, text styles and a size in points.
fn finish(mut svg: String, (width, height): (i32, i32)) -> String {
    for (RGBColor(r, g, b), dashes) in STYLES {
        let stroke = format!("stroke=\"#{r:02X}{g:02X}{b:02X}\"");
        svg = svg.replace(
            &stroke,
            &format!("{stroke} stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\""),
        );
    }
    let in_points = format!(
        "width=\"{}pt\" height=\"{}pt\"",
        f64::from(width) / 10.0,
        f64::from(height) / 10.0
    );
    apply_styles(
        &svg.replacen(&format!("width=\"{width}\" height=\"{height}\""), &in_points, 1),
        EM,
    )
}

/// The legend's entries by line, each with its position in the legend and its width.
fn legend_lines(
    legend: &[(&Words, &Layer)],
    lettering: Lettering<'_>,
    room: f64,
) -> Vec<Vec<(usize, f64)>> {
    let mut lines: Vec<Vec<(usize, f64)>> = Vec::new();
    for (index, (label, _)) in legend.iter().enumerate() {
        let width = SAMPLE_WIDTH + (Label::of(label, lettering).width() + 1.8) * EM;
        match lines.last_mut() {
            Some(line) if line.iter().map(|entry| entry.1).sum::<f64>() + width <= room => {
                line.push((index, width))
            }
            _ => lines.push(vec![(index, width)]),
        }
    }
    lines
}

impl Canvas<'_> {
    fn colour(&self, label: &Words) -> RGBColor {
        STYLES
            [self.legend.iter().position(|(known, _)| *known == label).unwrap_or(0) % STYLES.len()]
        .0
    }

    /// Writes at a baseline, shrinking the text if it is wider than `room`.
    fn write(&self, label: &Label, at: Point, align: HPos, room: f64, is_upright: bool) -> Drawn {
        let size = EM.min(room / label.width().max(0.1));
        // plotters divides a font's size by 1.24, and raises the text by half an x-height.
        let font = (FONT, 1.24 * size).into_font();
        let (font, at) = if is_upright {
            (font, (at.0, at.1 + 0.22 * size))
        } else {
            (font.transform(FontTransform::Rotate270), (at.0 + 0.22 * size, at.1))
        };
        self.area.draw_text(
            &label.0,
            &font.color(&BLACK).pos(Pos::new(align, VPos::Bottom)),
            pixel(at),
        )
    }

    fn stroke(
        &self,
        points: impl IntoIterator<Item = Point>,
        colour: RGBColor,
        width: u32,
    ) -> Drawn {
        let mut pixels: Vec<(i32, i32)> = points.into_iter().map(pixel).collect();
        pixels.dedup();
        self.area.draw(&PathElement::new(pixels, colour.stroke_width(width)))
    }

    fn whisker(&self, from: Point, to: Point) -> Drawn {
        let cap = |(x, y): Point| [(x, y - 0.2 * EM), (x, y + 0.2 * EM)];
        [[from, to], cap(from), cap(to)]
            .into_iter()
            .try_for_each(|ends| self.stroke(ends, BLACK, 6))
    }

    /// All polygons are joined into one shape, so that no seams show between them.
    fn shade(
        &self,
        polygons: &[Vec<Point>],
        place: impl Fn(Point) -> Point,
        colour: RGBColor,
    ) -> Drawn {
        let Some(&anchor) = polygons.iter().flatten().next() else { return Ok(()) };
        let outline = polygons
            .iter()
            .flat_map(|polygon| polygon.iter().chain(polygon.first()).chain([&anchor]));
        self.area.draw(&Polygon::new(
            outline.map(|&point| pixel(place(point))).collect::<Vec<_>>(),
            colour.mix(0.22).filled(),
        ))
    }

    fn legend(&self, lines: &[Vec<(usize, f64)>], room: f64) -> Drawn {
        for (row, line) in lines.iter().enumerate() {
            let mut x =
                0.5 * (room - line.iter().map(|entry| entry.1).sum::<f64>()).max(0.0) + 0.6 * EM;
            let y = (row as f64 + 0.5) * LEGEND_LINE;
            for &(index, width) in line {
                let (label, layer) = self.legend[index];
                let (colour, end, half) = (self.colour(label), x + SAMPLE_WIDTH, 0.35 * EM);
                match layer {
                    Layer::Dots(_) => {
                        self.area.draw(&Circle::new(pixel((end - EM, y)), 17, colour.filled()))?
                    }
                    Layer::Area(_) => self.shade(
                        &[vec![(x, y - half), (end, y - half), (end, y + half), (x, y + half)]],
                        |point| point,
                        colour,
                    )?,
                    Layer::Bars(_) => self.area.draw(&Rectangle::new(
                        [pixel((x + EM, y - half)), pixel((end, y + half))],
                        colour.filled(),
                    ))?,
                    _ => self.stroke([(x, y), (end, y)], colour, 11)?,
                }
                self.write(
                    &Label::of(label, self.lettering),
                    (end + 0.4 * EM, y + 0.3 * EM),
                    HPos::Left,
                    room - end - EM,
                    true,
                )?;
                x += width;
            }
        }
        Ok(())
    }

    fn panel(&self, panel: &Panel, corner: Point, (width, height): Point) -> Drawn {
        let frame = panel.layers.iter().find(|(_, layer)| matches!(layer, Layer::Frame(..)));
        let points: Vec<Point> = frame.map_or_else(
            || panel.layers.iter().flat_map(|(_, layer)| points_of(layer)).collect(),
            |(_, frame)| points_of(frame),
        );
        let bars = bars_of(panel);
        let y = match bars.first() {
            Some(bars) => {
                Axis::of_names(bars.iter().map(|bar| Label::of(&bar.0, self.lettering)).collect())
            }
            None => Axis::over(
                points.iter().map(|point| point.1),
                panel.y_scale,
                (height / 260.0).max(4.0),
                frame.is_none(),
            ),
        };
        let widest =
            |axis: &Axis| axis.ticks.iter().map(|tick| tick.1.width() * EM).fold(0.0, f64::max);
        let name_room = widest(&y).clamp(1.6 * EM, 0.4 * width);
        let (left, top, bottom) =
            (corner.0 + name_room + 2.2 * EM, corner.1 + 0.7 * EM, corner.1 + height - 3.2 * EM);
        let is_loose = !bars.is_empty()
            || panel.layers.iter().all(|(_, layer)| matches!(layer, Layer::Dots(_)));
        let across =
            |most| Axis::over(points.iter().map(|point| point.0), panel.x_scale, most, is_loose);
        let fits = |axis: &Axis| {
            let room = corner.0 + width - left - (0.5 * widest(axis)).max(EM);
            let gap = |pair: &[(f64, Label)]| axis.share(pair[1].0) - axis.share(pair[0].0);
            axis.ticks.windows(2).all(|pair| gap(pair) * room > widest(axis) + 0.5 * EM)
        };
        let mut x =
            [6.0, 5.0, 4.0, 3.0].into_iter().map(across).find(fits).unwrap_or_else(|| across(3.0));
        while !fits(&x) {
            x.ticks = x.ticks.into_iter().step_by(2).collect();
        }
        let right = corner.0 + width - (0.5 * widest(&x) + 0.3 * EM).max(1.2 * EM);
        let place = |point: Point| {
            (left + x.share(point.0) * (right - left), bottom - y.share(point.1) * (bottom - top))
        };

        let thickness = 0.7 / bars.len() as f64;
        let mut bar_groups = 0.0;
        for (label, layer) in &panel.layers {
            let colour = self.colour(label);
            let is_drawn =
                |point: &Point| panel.x_scale.shows(point.0) && panel.y_scale.shows(point.1);
            match layer {
                Layer::Line(line) => line.split(|point| !is_drawn(point)).try_for_each(|part| {
                    self.stroke(part.iter().copied().map(place), colour, 11)
                })?,
                Layer::Dots(dots) => dots.iter().copied().filter(is_drawn).try_for_each(|dot| {
                    self.area.draw(&Circle::new(pixel(place(dot)), 17, colour.filled()))
                })?,
                Layer::Area(polygons) => self.shade(polygons, place, colour)?,
                Layer::Bars(group) => {
                    for (row, bar) in group.iter().enumerate().filter(|(_, bar)| bar.1.is_finite())
                    {
                        let upper = 0.35 - row as f64 - bar_groups * thickness;
                        let corners =
                            [(bar.1.min(0.0), upper), (bar.1.max(0.0), upper - thickness)];
                        self.area.draw(&Rectangle::new(
                            corners.map(|point| pixel(place(point))),
                            colour.filled(),
                        ))?;
                    }
                    bar_groups += 1.0;
                    self.stroke([place((0.0, y.low)), place((0.0, y.high))], BLACK, 4)?;
                }
                Layer::Whiskers(intervals) => {
                    for (row, &(low, high)) in intervals.iter().enumerate() {
                        let middle = 0.35 - row as f64 - (bar_groups - 0.5) * thickness;
                        if low.is_finite() && high.is_finite() {
                            self.whisker(place((low, middle)), place((high, middle)))?;
                        }
                    }
                }
                Layer::Rule(at) => {
                    self.stroke([place((*at, y.low)), place((*at, y.high))], BLACK, 4)?
                }
                Layer::Frame(..) => {
                    self.stroke([(left, top), (right, top), (right, bottom)], BLACK, 5)?
                }
            }
        }

        self.stroke([(left, top), (left, bottom), (right, bottom)], BLACK, 5)?;
        for (value, label) in &x.ticks {
            let at = place((*value, y.low)).0;
            self.stroke([(at, bottom), (at, bottom + 0.3 * EM)], BLACK, 5)?;
            let label = self.lettering.marked(label.clone());
            self.write(&label, (at, bottom + 1.3 * EM), HPos::Center, width, true)?;
        }
        for (value, label) in &y.ticks {
            let at = place((x.low, *value)).1;
            self.stroke([(left - 0.3 * EM, at), (left, at)], BLACK, 5)?;
            let label =
                if bars.is_empty() { self.lettering.marked(label.clone()) } else { label.clone() };
            self.write(&label, (left - 0.5 * EM, at + 0.32 * EM), HPos::Right, name_room, true)?;
        }
        self.write(
            &Label::of(&panel.x, self.lettering),
            (0.5 * (left + right), bottom + 2.55 * EM),
            HPos::Center,
            right - left + 2.0 * EM,
            true,
        )?;
        self.write(
            &Label::of(&panel.y, self.lettering),
            (corner.0 + EM, 0.5 * (top + bottom)),
            HPos::Center,
            bottom - top + EM,
            false,
        )
    }
}
