//! Lays a figure's panels out in a grid, under its legend.

use std::ops::Range;

use epifolio_models::internal::Notation;
use epifolio_study::error::{Code, Error, Result};
use epifolio_words::Language;

use super::canvas::{Canvas, Drawn, EM};
use super::label::{Label, Lettering};
use super::legend::Legend;
use super::plot::{ABOVE, BELOW, LINE, Plot};
use super::{Figure, Panel, Probes, Size, Svg, canvas};

const PAGE_WIDTH: f64 = 4530.0;
/// What a page has room for, above a caption.
const PAGE_HEIGHT: f64 = 6100.0;
const MILLIMETRE: f64 = 720.0 / 25.4;
/// No panel is narrower than this, unless the author asks for more columns, and none is lower.
const LEAST_WIDTH: f64 = 1400.0;
const LEAST_HEIGHT: f64 = 400.0;
/// Bars whose names are wider than this, in sizes of the font, need a panel as wide as the page.
const LONG_NAME: f64 = 9.0;

/// A figure, or as much of one as fits on a page.
pub(crate) struct Drawing {
    pub(crate) svg: Svg,
    pub(crate) probes: Vec<Probes>,
}

/// How many panels stand side by side, the width of each, and the height between its axes.
#[derive(Clone, Copy)]
struct Grid {
    columns: usize,
    width: f64,
    height: f64,
}

impl Grid {
    /// For panels that share `room`. `is_main` unless they stand below wide ones.
    fn of(panels: &[Panel], lettering: Lettering<'_>, size: Size, is_main: bool) -> Self {
        let mut bars = panels.iter().flat_map(Panel::bar_groups).flatten();
        let has_long_names = bars.any(|bar| Label::of(&bar.0, lettering).width() > LONG_NAME);
        let room = match size.width {
            None if is_main && panels.len() == 1 && !has_long_names => 0.68 * PAGE_WIDTH,
            width => width.map_or(PAGE_WIDTH, |width| width * MILLIMETRE),
        };
        let (usual, most) = match panels.len() {
            _ if has_long_names => (1, 1),
            4 => (2, (room / LEAST_WIDTH) as usize),
            _ => (3, (room / LEAST_WIDTH) as usize),
        };
        let asked = size.columns.map(|columns| columns.min((2.0 * room / LEAST_WIDTH) as usize));
        let columns = asked.unwrap_or(usual.min(most)).min(panels.len()).max(1);
        let width = room / columns as f64;
        let height =
            (0.5 * width).clamp(900.0, if is_main && panels.len() == 1 { 1500.0 } else { 1150.0 });
        let height = if is_main { height } else { 850.0 };
        let needed = |panel: &Panel| match panel.bar_groups()[..] {
            [] => height,
            ref groups => (groups[0].len() as f64 * (0.9 + 0.6 * groups.len() as f64) + 0.6) * EM,
        };
        Self { columns, width, height: panels.iter().map(needed).fold(0.0, f64::max) }
    }

    /// The height of a row, with the usual labels.
    fn pitch(&self) -> f64 {
        self.height + ABOVE + BELOW + LINE
    }
}

/// Panels in one grid, ready to be drawn.
struct Block<'a> {
    grid: Grid,
    plots: Vec<Plot<'a>>,
    x_names: Vec<Vec<Label>>,
    /// Where each row begins, and where the last one ends.
    tops: Vec<f64>,
}

impl<'a> Block<'a> {
    fn new(panels: &'a [Panel], grid: Grid, lettering: Lettering<'a>, top: f64) -> Self {
        let Grid { columns, width, height } = grid;
        let plots = panels.iter().map(|panel| Plot::new(panel, lettering, width, height)).collect();
        let mut block = Self { grid, plots, x_names: Vec::new(), tops: vec![top] };
        // An x axis that repeats below is named only there.
        let is_shared = panels.iter().all(|panel| panel.x == panels[0].x);
        let x_name = |k: usize| match is_shared && k + columns < panels.len() {
            true => Vec::new(),
            false => Label::of(&panels[k].x, lettering).lines((width - block.margin(k)) / EM + 0.8),
        };
        block.x_names = (0..panels.len()).map(x_name).collect();
        for row in block.x_names.chunks(columns) {
            let lines = row.iter().map(Vec::len).max().unwrap_or(0);
            block.tops.push(block.bottom() + ABOVE + height + BELOW + lines as f64 * LINE);
        }
        block
    }

    /// The y axes of a column stand in line.
    fn margin(&self, k: usize) -> f64 {
        let column = self.plots.iter().skip(k % self.grid.columns).step_by(self.grid.columns);
        column.map(Plot::margin).fold(0.0, f64::max)
    }

    fn bottom(&self) -> f64 {
        self.tops[self.tops.len() - 1]
    }

    /// The height of all its plots, between their axes.
    fn plotted(&self) -> f64 {
        (self.tops.len() - 1) as f64 * self.grid.height
    }

    fn draw(&self, canvas: &Canvas<'_>, legend: &Legend<'_>, probes: &mut Vec<Probes>) -> Drawn {
        let Grid { columns, width, .. } = self.grid;
        for (k, plot) in self.plots.iter().enumerate() {
            let margin = self.margin(k);
            let corner = ((k % columns) as f64 * width + margin, self.tops[k / columns] + ABOVE);
            probes.extend(plot.draw(canvas, legend, corner, width - margin, &self.x_names[k])?);
        }
        Ok(())
    }
}

impl Figure {
    /// How many of the first panels have a row each, and the grids of those and of the rest.
    fn grids(&self, lettering: Lettering<'_>) -> (usize, [Grid; 2]) {
        let wide = self.panels.iter().take_while(|one| one.is_wide).count();
        let room = self.size.width.map_or(PAGE_WIDTH, |width| width * MILLIMETRE);
        let height = if wide == 1 { (room / 3.0).max(1000.0) } else { 950.0 };
        (
            wide,
            [
                Grid { columns: 1, width: room, height },
                Grid::of(&self.panels[wide..], lettering, self.size, wide == 0),
            ],
        )
    }

    /// The panels of each page.
    fn pages(&self, lettering: Lettering<'_>) -> Vec<Range<usize>> {
        let (wide, grids) = self.grids(lettering);
        let (mut pages, mut first, mut next, mut used) = (Vec::new(), 0, 0, 0.0);
        while next < self.panels.len() && self.size.height.is_none() {
            let grid = grids[usize::from(next >= wide)];
            if used + grid.pitch() > PAGE_HEIGHT && next > first {
                pages.push(first..next);
                (first, used) = (next, 0.0);
            }
            (next, used) = (next + grid.columns, used + grid.pitch());
        }
        pages.push(first..self.panels.len());
        pages
    }

    fn drawing(&self, part: Range<usize>, lettering: Lettering<'_>) -> Result<Drawing> {
        let (wide, grids) = self.grids(lettering);
        let (wide, rest) =
            self.panels[part.clone()].split_at(wide.saturating_sub(part.start).min(part.len()));
        let room =
            if wide.is_empty() { grids[1].columns as f64 * grids[1].width } else { grids[0].width };
        let legend = Legend::of(&self.panels, lettering, room);
        let lay_out = |stretch: f64| {
            let [first, second] = grids.map(|grid| match stretch {
                1.0 => grid,
                _ => Grid { height: (stretch * grid.height).max(LEAST_HEIGHT), ..grid },
            });
            let above = Block::new(wide, first, lettering, legend.height());
            let below = Block::new(rest, second, lettering, above.bottom());
            (above, below)
        };
        let (mut above, mut below) = lay_out(1.0);
        if let Some(height) = self.size.height {
            (above, below) = lay_out(
                1.0 + (height * MILLIMETRE - below.bottom()) / (above.plotted() + below.plotted()),
            );
        }
        let mut probes = Vec::new();
        let drawn = canvas::svg((room, below.bottom()), |canvas| {
            above.draw(canvas, &legend, &mut probes)?;
            below.draw(canvas, &legend, &mut probes)?;
            legend.draw(canvas)
        });
        let svg = drawn.map(Svg).map_err(|cause| {
            Error::new(
                Code::Typesetting,
                format!("cannot draw the figure: {cause}"),
                "please report this",
            )
        })?;
        Ok(Drawing { svg, probes })
    }

    /// The whole figure, however long it is.
    pub(crate) fn draw(&self, notation: &Notation, language: Language) -> Result<Drawing> {
        self.drawing(0..self.panels.len(), Lettering { notation, language })
    }

    /// A drawing for each page that it needs.
    pub(crate) fn draw_pages(
        &self,
        notation: &Notation,
        language: Language,
    ) -> Result<Vec<Drawing>> {
        let lettering = Lettering { notation, language };
        self.pages(lettering).into_iter().map(|part| self.drawing(part, lettering)).collect()
    }
}
