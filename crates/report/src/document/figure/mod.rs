//! A figure as data: panels of curves, dots, shaded areas and bars.

mod arrange;
mod axis;
mod canvas;
mod clip;
mod draw;
mod label;
mod legend;
mod plot;
mod values;

use std::fmt;

use epifolio_data::Calendar;

use super::Text;
#[cfg(feature = "pdf")]
pub(crate) use draw::Drawing;
pub(crate) use values::Probes;

pub(crate) type Point = (f64, f64);

#[derive(Clone, Debug)]
pub(crate) struct Figure {
    pub(crate) caption: Text,
    pub(crate) panels: Vec<Panel>,
    size: Size,
}

/// What the author has fixed of a figure's size. Lengths are in millimetres.
#[derive(Clone, Copy, Debug, Default)]
struct Size {
    width: Option<f64>,
    height: Option<f64>,
    columns: Option<usize>,
}

impl Figure {
    pub(crate) fn new(caption: Text, panels: Vec<Panel>) -> Self {
        Self { caption, panels, size: Size::default() }
    }

    /// The same in one column, as wide as a phone's screen.
    pub(crate) fn narrowed(&self) -> Self {
        Self { size: Size { width: Some(78.0), height: None, columns: Some(1) }, ..self.clone() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Panel {
    pub(crate) x: Text,
    pub(crate) y: Text,
    /// Layers with the same label look the same throughout the figure, and share a legend entry.
    pub(crate) layers: Vec<(Text, Layer)>,
    pub(crate) x_scale: Scale,
    pub(crate) y_scale: Scale,
    /// The ends of the x and the y axis, where they do not follow from the layers.
    pub(crate) ranges: [Option<(f64, f64)>; 2],
    /// Whether it has a row to itself, above the others.
    pub(crate) is_wide: bool,
    /// Whether it only supports the others, as residuals do, so that their settings are not meant for it.
    pub(crate) is_aside: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    /// What is not positive is left out.
    Logarithmic,
    /// Linear in time, with dates at the ticks.
    Dates(Calendar),
    /// No at 0 and yes at 1. Lines go in steps.
    Truth,
}

#[derive(Clone, Debug)]
pub(crate) enum Layer {
    /// A point that is not finite breaks the line.
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// Polygons to shade.
    Area(Vec<Vec<Point>>),
    /// Horizontal bars, from the top down. They take the place of the y axis.
    Bars(Vec<(Text, f64)>),
    /// An interval for each of the `Bars` just before this layer, which have the same label.
    Whiskers(Vec<(f64, f64)>),
    /// A thin vertical line, to mark a value.
    Rule(f64),
    /// The same, horizontal.
    Level(f64),
    /// A pale vertical line, of which a panel may have many.
    Moment(f64),
    /// The panel shows exactly this rectangle.
    Frame(Point, Point),
}

impl Panel {
    pub(crate) fn new(x: impl Into<Text>, y: impl Into<Text>) -> Self {
        Self {
            x: x.into(),
            y: y.into(),
            layers: Vec::new(),
            x_scale: Scale::default(),
            y_scale: Scale::default(),
            ranges: [None; 2],
            is_wide: false,
            is_aside: false,
        }
    }

    pub(crate) fn widened(self, is_wide: bool) -> Self {
        Self { is_wide, ..self }
    }

    pub(crate) fn aside(self) -> Self {
        Self { is_aside: true, ..self }
    }

    pub(crate) fn of_truths(self, is_truth: bool) -> Self {
        Self { y_scale: if is_truth { Scale::Truth } else { self.y_scale }, ..self }
    }

    pub(crate) fn with_log_x(self) -> Self {
        Self { x_scale: Scale::Logarithmic, ..self }
    }

    /// Lays `more` over the panels that have the same axes, adding `label` to each layer's own. A new
    /// panel follows the one that it follows in `more`.
    pub(crate) fn merge(panels: &mut Vec<Panel>, more: &[Panel], label: &Text) {
        let mut next = panels.len();
        for panel in more {
            let index = panels
                .iter()
                .position(|known| (&known.x, &known.y) == (&panel.x, &panel.y))
                .unwrap_or_else(|| {
                    panels.insert(next, Panel { layers: Vec::new(), ..panel.clone() });
                    next
                });
            next = index + 1;
            let relabel = |(own, layer): &(Text, Layer)| match layer {
                Layer::Frame(..) | Layer::Rule(_) | Layer::Level(_) | Layer::Moment(_) => {
                    (Text::default(), layer.clone())
                }
                _ => (Text::join([own.clone(), label.clone()], ", "), layer.clone()),
            };
            panels[index].layers.extend(panel.layers.iter().map(relabel));
        }
    }

    pub(crate) fn with(self, layer: Layer) -> Self {
        self.labelled(Text::default(), layer)
    }

    pub(crate) fn labelled(mut self, label: impl Into<Text>, layer: Layer) -> Self {
        self.layers.push((label.into(), layer));
        self
    }
}

/// A drawing. It prints as the text of an SVG file.
#[derive(Clone, Debug)]
pub struct Svg(String);

impl fmt::Display for Svg {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
