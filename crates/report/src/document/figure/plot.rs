//! One panel in its place: its axes, their names and its layers.

use epifolio_data::Calendar;
use plotters::style::text_anchor::HPos;

use super::axis::Axis;
use super::canvas::{Canvas, Drawn, EM, Failure};
use super::label::{Label, Lettering};
use super::legend::Legend;
use super::values::{Probes, thinned};
use super::{Layer, Panel, Point, Scale, clip};
use crate::document::Text;

/// The height of a line of an axis's name.
pub(super) const LINE: f64 = 1.15 * EM;
/// The room above a plot, and that of the numbers below it.
pub(super) const ABOVE: f64 = 0.8 * EM;
pub(super) const BELOW: f64 = 1.9 * EM;
/// The share of a row that its bars fill.
const BAR_FILL: f64 = 0.7;
/// About how many points of a line can be pointed at.
const MOST_PROBES: usize = 80;

/// A panel whose height is settled. Its left edge waits for the others in its column.
pub(super) struct Plot<'a> {
    panel: &'a Panel,
    lettering: Lettering<'a>,
    y: Axis,
    y_name: Vec<Label>,
    /// The room of the numbers or names along the y axis.
    tick_room: f64,
    height: f64,
}

/// Where a plot's axes stand on the canvas.
struct Frame<'a> {
    x: Axis,
    y: &'a Axis,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Frame<'_> {
    fn shares(&self, (x, y): Point) -> Point {
        (self.x.share(x), self.y.share(y))
    }

    fn at_shares(&self, (x, y): Point) -> Point {
        (self.left + x * (self.right - self.left), self.bottom - y * (self.bottom - self.top))
    }

    fn place(&self, point: Point) -> Point {
        self.at_shares(self.shares(point))
    }

    /// The same, or the nearest place on the edge.
    fn place_within(&self, point: Point) -> Point {
        let (x, y) = self.shares(point);
        self.at_shares((x.clamp(0.0, 1.0), y.clamp(0.0, 1.0)))
    }

    fn shows(&self, point: Point) -> bool {
        clip::is_inside(self.shares(point))
    }

    fn upright(&self, x: f64) -> [Point; 2] {
        [self.y.low, self.y.high].map(|y| self.place((x, y)))
    }
}

impl Layer {
    fn points(&self) -> Vec<Point> {
        let along_x = |x: f64| (x, f64::NAN);
        match self {
            Self::Line(points) | Self::Dots(points) => points.clone(),
            Self::Area(polygons) => polygons.concat(),
            Self::Bars(bars) => bars.iter().flat_map(|bar| [0.0, bar.1].map(along_x)).collect(),
            Self::Whiskers(ends) => {
                ends.iter().flat_map(|end| [end.0, end.1].map(along_x)).collect()
            }
            Self::Rule(x) | Self::Moment(x) => vec![along_x(*x)],
            Self::Level(y) => vec![(f64::NAN, *y)],
            Self::Frame(low, high) => vec![*low, *high],
        }
    }
}

/// A line of truth values, which changes halfway between its points.
fn in_steps(line: &[Point]) -> Vec<Point> {
    let step = |pair: &[Point]| {
        let middle = 0.5 * (pair[0].0 + pair[1].0);
        [pair[0], (middle, pair[0].1), (middle, pair[1].1), pair[1]]
    };
    line.windows(2).flat_map(step).collect()
}

impl Panel {
    /// The x or the y axis, with at most about so many intervals.
    fn axis(&self, k: usize, most: f64, is_loose: bool) -> Axis {
        let scale = [self.x_scale, self.y_scale][k];
        if let Some((low, high)) = self.ranges[k] {
            return Axis::over([low, high].into_iter(), scale, most, false);
        }
        let is_in_view = |x: f64| self.ranges[0].is_none_or(|(low, high)| !(x < low || x > high));
        let points = self.extent().into_iter().filter(|point| is_in_view(point.0));
        Axis::over(points.map(|point| [point.0, point.1][k]), scale, most, is_loose)
    }

    fn frames(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().map(|(_, layer)| layer).filter(|layer| matches!(layer, Layer::Frame(..)))
    }

    /// What the axes have to span.
    fn extent(&self) -> Vec<Point> {
        match self.frames().next() {
            Some(_) => self.frames().flat_map(Layer::points).collect(),
            None => self.layers.iter().flat_map(|(_, layer)| layer.points()).collect(),
        }
    }

    /// Marks its axis of time with dates, unless it spans less than hours or more than a calendar.
    pub(crate) fn show_dates(&mut self, calendar: Calendar) {
        let times = self.axis(0, 6.0, false);
        if self.x_scale == Scale::Linear && calendar.ticks(times.low, times.high, 6.0).is_some() {
            (self.x, self.x_scale) = (crate::document::say!("date"), Scale::Dates(calendar));
        }
    }

    pub(super) fn bar_groups(&self) -> Vec<&[(Text, f64)]> {
        let layers = self.layers.iter();
        layers
            .filter_map(
                |(_, layer)| if let Layer::Bars(bars) = layer { Some(&bars[..]) } else { None },
            )
            .collect()
    }
}

impl<'a> Plot<'a> {
    /// `width` is that of the whole panel, and `height` that between its axes.
    pub(super) fn new(panel: &'a Panel, lettering: Lettering<'a>, width: f64, height: f64) -> Self {
        let y = match panel.bar_groups().first() {
            Some(bars) => {
                Axis::of_names(bars.iter().map(|bar| Label::of(&bar.0, lettering)).collect())
            }
            None => {
                let (most, is_loose) = ((height / 210.0).max(4.0), panel.frames().next().is_none());
                panel.axis(1, most, is_loose).marked(lettering)
            }
        };
        let y_name = Label::of(&panel.y, lettering).lines(height / EM + 1.0);
        let tick_room = (y.widest() * EM).clamp(1.6 * EM, 0.45 * width);
        Self { panel, lettering, y, y_name, tick_room, height }
    }

    /// The room that it needs left of its y axis.
    pub(super) fn margin(&self) -> f64 {
        self.tick_room + self.y_name.len() as f64 * LINE + 1.1 * EM
    }

    /// The x axis with as many round ticks as fit in `room`.
    fn x_axis(&self, room: f64) -> Axis {
        let panel = self.panel;
        let is_loose = !panel.bar_groups().is_empty()
            || panel
                .layers
                .iter()
                .all(|(_, layer)| matches!(layer, Layer::Dots(_) | Layer::Level(_)));
        let across = |most| panel.axis(0, most, is_loose);
        let fits = |axis: &Axis| {
            let length = room - (0.5 * axis.widest()).max(1.0) * EM;
            let gap = |pair: &[(f64, Label)]| axis.share(pair[1].0) - axis.share(pair[0].0);
            axis.ticks.windows(2).all(|pair| gap(pair) * length > (axis.widest() + 0.4) * EM)
        };
        let mut x =
            [6.0, 5.0, 4.0, 3.0].into_iter().map(across).find(fits).unwrap_or_else(|| across(3.0));
        if !fits(&x) {
            x.drop_years();
        }
        while !fits(&x) {
            x.ticks = x.ticks.into_iter().step_by(2).collect();
        }
        x.marked(self.lettering)
    }

    /// Draws it with the top of its y axis at `(left, top)`, within `room` to the right of that.
    pub(super) fn draw(
        &self,
        canvas: &Canvas<'_>,
        legend: &Legend<'_>,
        (left, top): Point,
        room: f64,
        x_name: &[Label],
    ) -> Result<Vec<Probes>, Failure> {
        let x = self.x_axis(room);
        let (right, bottom) =
            (left + room - (0.5 * x.widest() + 0.3).max(1.2) * EM, top + self.height);
        let frame = Frame { x, y: &self.y, left, right, top, bottom };
        // The axes come first, so that they hide no curve that runs along them.
        canvas.rule([(left, top), (left, bottom), (right, bottom)])?;
        self.draw_layers(canvas, legend, &frame)?;
        for (value, label) in &frame.x.ticks {
            let at = frame.place((*value, self.y.low)).0;
            canvas.rule([(at, bottom), (at, bottom + 0.3 * EM)])?;
            canvas.write(label, (at, bottom + 1.3 * EM), HPos::Center, room)?;
        }
        for (value, label) in &self.y.ticks {
            let at = frame.place((frame.x.low, *value)).1;
            canvas.rule([(left - 0.3 * EM, at), (left, at)])?;
            canvas.write(label, (left - 0.5 * EM, at + 0.32 * EM), HPos::Right, self.tick_room)?;
        }
        for (row, line) in x_name.iter().enumerate() {
            let at = (0.5 * (left + right), bottom + 2.55 * EM + row as f64 * LINE);
            canvas.write(line, at, HPos::Center, right - left + 2.0 * EM)?;
        }
        for (row, line) in self.y_name.iter().enumerate() {
            let at = (left - self.margin() + EM + row as f64 * LINE, 0.5 * (top + bottom));
            canvas.write_upward(line, at, self.height + EM)?;
        }
        Ok(self
            .panel
            .layers
            .iter()
            .filter_map(|(label, layer)| self.probes(label, layer, &frame))
            .collect())
    }

    fn probes(&self, label: &Text, layer: &Layer, frame: &Frame<'_>) -> Option<Probes> {
        let (panel, lettering) = (self.panel, self.lettering);
        let plain = |text: &Text| Label::of(text, lettering).plain();
        let probe = |(x, y): Point| {
            (
                frame.place((x, y)),
                [panel.x_scale.read(x, lettering), panel.y_scale.read(y, lettering)],
            )
        };
        let some = |points: &[Point], most: usize| {
            let shown: Vec<Point> =
                points.iter().copied().filter(|point| frame.shows(*point)).collect();
            thinned(&shown, most).map(probe).collect()
        };
        let bar = |(row, (name, value)): (usize, &(Text, f64))| {
            (
                frame.place_within((*value, -(row as f64))),
                [panel.x_scale.read(*value, lettering), plain(name)],
            )
        };
        let points = match layer {
            Layer::Line(line) => some(line, MOST_PROBES),
            Layer::Dots(dots) => some(dots, 5 * MOST_PROBES),
            Layer::Area(polygons) if polygons.len() == 1 => some(&polygons[0], MOST_PROBES),
            Layer::Bars(bars) => {
                bars.iter().enumerate().filter(|bar| bar.1.1.is_finite()).map(bar).collect()
            }
            _ => return None,
        };
        Some(Probes { names: [label, &panel.x, &panel.y].map(plain), points })
    }

    fn draw_layers(&self, canvas: &Canvas<'_>, legend: &Legend<'_>, frame: &Frame<'_>) -> Drawn {
        let (panel, place) = (self.panel, |point: Point| frame.place_within(point));
        let shares = |point: &Point| frame.shares(*point);
        let placed = |shares: Vec<Point>| shares.into_iter().map(|point| frame.at_shares(point));
        let is_drawn = |point: &Point| panel.x_scale.shows(point.0) && panel.y_scale.shows(point.1);
        let thickness = BAR_FILL / panel.bar_groups().len() as f64;
        // The height, within a row, of the middle of the latest bars.
        let mut middle = 0.5 * (BAR_FILL + thickness);
        for (label, layer) in &panel.layers {
            let colour = legend.colour(panel, label);
            match layer {
                Layer::Line(line) => {
                    for part in line.split(|point| !is_drawn(point)) {
                        let part =
                            if panel.y_scale == Scale::Truth { &in_steps(part) } else { part };
                        let pieces = clip::line(part.iter().map(shares).collect());
                        pieces
                            .into_iter()
                            .try_for_each(|piece| canvas.curve(placed(piece), colour))?;
                    }
                }
                Layer::Dots(dots) => {
                    for dot in dots.iter().copied().filter(|dot| is_drawn(dot) && frame.shows(*dot))
                    {
                        legend.dot(canvas, place(dot), label, colour)?;
                    }
                }
                Layer::Area(polygons) => {
                    let inside = |polygon: &Vec<Point>| {
                        let known = polygon.iter().filter(|(x, y)| x.is_finite() && y.is_finite());
                        placed(clip::polygon(known.map(shares).collect())).collect()
                    };
                    canvas.shade(&polygons.iter().map(inside).collect::<Vec<_>>(), colour)?;
                }
                Layer::Bars(bars) => {
                    middle -= thickness;
                    for (row, bar) in bars.iter().enumerate().filter(|(_, bar)| bar.1.is_finite()) {
                        let upper = middle - row as f64 + 0.5 * thickness;
                        let corners =
                            [(bar.1.min(0.0), upper), (bar.1.max(0.0), upper - thickness)];
                        canvas.bar(corners.map(place), colour)?;
                    }
                    canvas.rule([frame.y.low, frame.y.high].map(|y| place((0.0, y))))?;
                }
                Layer::Whiskers(intervals) => {
                    for (row, &(low, high)) in intervals.iter().enumerate() {
                        if low.is_finite() && high.is_finite() {
                            let [from, to] = [low, high].map(|x| place((x, middle - row as f64)));
                            canvas.whisker(from, to)?;
                        }
                    }
                }
                Layer::Rule(x) | Layer::Moment(x) if !frame.shows((*x, frame.y.low)) => {}
                Layer::Level(y) if !frame.shows((frame.x.low, *y)) => {}
                Layer::Rule(x) => canvas.rule(frame.upright(*x))?,
                Layer::Moment(x) => canvas.pale_rule(frame.upright(*x))?,
                Layer::Level(y) => {
                    canvas.rule([frame.x.low, frame.x.high].map(|x| place((x, *y))))?
                }
                Layer::Frame(..) => {
                    let Frame { left, right, top, bottom, .. } = *frame;
                    canvas.rule([(left, top), (right, top), (right, bottom)])?;
                }
            }
        }
        Ok(())
    }
}
