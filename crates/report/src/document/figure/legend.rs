//! The legend above a figure, which also gives each label its colour.

use plotters::style::RGBColor;
use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Drawn, EM, colour_at};
use super::label::{Label, Lettering};
use super::{Layer, Panel, Point};
use crate::document::Text;

const LINE: f64 = 1.45 * EM;
const SAMPLE_WIDTH: f64 = 2.8 * EM;
/// More points than this are data, which large shapes would hide.
const MOST_MARKED: usize = 4;
/// For curves that the legend does not speak of.
const PLAIN: RGBColor = RGBColor(0x44, 0x44, 0x44);

struct Entry<'a> {
    text: &'a Text,
    label: Label,
    /// One of the layers that have it.
    layer: &'a Layer,
}

pub(super) struct Legend<'a> {
    /// In order of appearance.
    entries: Vec<Entry<'a>>,
    columns: usize,
    room: f64,
}

impl<'a> Legend<'a> {
    pub(super) fn of(panels: &'a [Panel], lettering: Lettering<'_>, room: f64) -> Self {
        let mut entries: Vec<Entry<'a>> = Vec::new();
        let layers = panels.iter().flat_map(|panel| &panel.layers);
        for (text, layer) in layers.filter(|(text, _)| !text.0.is_empty()) {
            match entries.iter_mut().find(|entry| entry.text == text) {
                Some(entry) if matches!(layer, Layer::Line(_)) => entry.layer = layer,
                Some(_) => {}
                None => entries.push(Entry { text, label: Label::of(text, lettering), layer }),
            }
        }
        let mut legend = Self { columns: entries.len().max(1), entries, room };
        while legend.columns > 1 && legend.widths().iter().sum::<f64>() > room {
            legend.columns -= 1;
        }
        // The lines are filled evenly, if that fits too.
        let (most, even) = (legend.columns, legend.entries.len().div_ceil(legend.lines().max(1)));
        legend.columns = even.max(1);
        if legend.widths().iter().sum::<f64>() > room {
            legend.columns = most;
        }
        legend
    }

    fn lines(&self) -> usize {
        self.entries.len().div_ceil(self.columns)
    }

    fn widths(&self) -> Vec<f64> {
        let width = |column: usize| {
            let entries = self.entries.iter().skip(column).step_by(self.columns);
            SAMPLE_WIDTH + (entries.map(|entry| entry.label.width()).fold(0.0, f64::max) + 1.6) * EM
        };
        (0..self.columns).map(width).collect()
    }

    pub(super) fn height(&self) -> f64 {
        if self.entries.is_empty() { 0.0 } else { self.lines() as f64 * LINE + 0.3 * EM }
    }

    /// The colour of a layer of `panel`. A panel with no labels must not seem to show the first entry.
    pub(super) fn colour(&self, panel: &Panel, text: &Text) -> RGBColor {
        let is_apart = || panel.layers.iter().all(|(text, _)| text.0.is_empty());
        match self.entries.iter().position(|entry| entry.text == text) {
            None if !self.entries.is_empty() && is_apart() => PLAIN,
            index => colour_at(index.unwrap_or(0)),
        }
    }

    /// Draws a point. Kinds of point that have no line to tell them apart get shapes of their own.
    pub(super) fn dot(
        &self,
        canvas: &Canvas<'_>,
        at: Point,
        text: &Text,
        colour: RGBColor,
    ) -> Drawn {
        let kinds = || self.entries.iter().filter(|entry| matches!(entry.layer, Layer::Dots(_)));
        let is_few = |entry: &Entry<'_>| matches!(entry.layer, Layer::Dots(dots) if dots.len() <= MOST_MARKED);
        match kinds().position(|entry| entry.text == text).filter(|_| kinds().all(is_few)) {
            Some(shape) => canvas.mark(at, colour, shape),
            None => canvas.dot(at, colour),
        }
    }

    pub(super) fn draw(&self, canvas: &Canvas<'_>) -> Drawn {
        let widths = self.widths();
        let margin = 0.5 * (self.room - widths.iter().sum::<f64>()).max(0.0) + 0.6 * EM;
        for (index, entry) in self.entries.iter().enumerate() {
            let left = margin + widths[..index % self.columns].iter().sum::<f64>();
            let (right, y) = (left + SAMPLE_WIDTH, ((index / self.columns) as f64 + 0.5) * LINE);
            let (top, bottom, colour) = (y - 0.35 * EM, y + 0.35 * EM, colour_at(index));
            match entry.layer {
                Layer::Dots(_) => self.dot(canvas, (right - 0.5 * EM, y), entry.text, colour)?,
                Layer::Area(_) => {
                    let corners = vec![(left, top), (right, top), (right, bottom), (left, bottom)];
                    canvas.shade(&[corners], colour)?
                }
                Layer::Bars(_) => canvas.bar([(left + EM, top), (right, bottom)], colour)?,
                _ => canvas.curve([(left, y), (right, y)], colour)?,
            }
            let at = (right + 0.4 * EM, y + 0.3 * EM);
            canvas.write(&entry.label, at, HPos::Left, self.room - right - EM)?;
        }
        Ok(())
    }
}
