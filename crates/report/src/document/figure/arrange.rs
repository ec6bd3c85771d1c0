//! Carries out what a study asks of a figure.

use epifolio_study::appearance::{self, Appearance, Axis};
use epifolio_study::study::StudyFile;

use super::{Figure, Layer, Panel, Scale, Size};
use crate::document::{Text, say};

impl Panel {
    fn styled(mut self, axes: &[Axis; 2]) -> Self {
        let has_bars = !self.bar_groups().is_empty();
        let own = [(&mut self.x, &mut self.x_scale), (&mut self.y, &mut self.y_scale)];
        for (k, ((name, scale), axis)) in own.into_iter().zip(axes).enumerate() {
            if let Some(label) = &axis.label {
                *name = Text::verbatim(label);
            }
            // Bars start at 0, and take the place of the y axis.
            *scale = match (axis.is_logarithmic, *scale) {
                (Some(true), Scale::Linear) if !has_bars => Scale::Logarithmic,
                (Some(false), Scale::Logarithmic) => Scale::Linear,
                (_, scale) => scale,
            };
            let suits = |range: &(f64, f64)| *scale != Scale::Logarithmic || range.0 > 0.0;
            self.ranges[k] = axis.range.filter(suits).or(self.ranges[k]);
        }
        self
    }

    fn has_labels(&self) -> bool {
        self.layers
            .iter()
            .any(|(label, layer)| !label.0.is_empty() && matches!(layer, Layer::Line(_)))
    }
}

/// The name of an axis that several quantities share.
fn shared_name(names: &[String], file: &StudyFile) -> Text {
    let units: Vec<_> = names.iter().map(|name| file.annotations.of(name).unit).collect();
    match &units[0] {
        Some(unit) if units.iter().all(|other| *other == units[0]) => Text::opening(unit),
        _ => Text::join(names.iter().map(|name| Text::name(name)), ", "),
    }
}

impl Figure {
    /// The panels that are about a name: on their y axes, or else as one of their curves, or else on their x axes.
    fn about(&self, name: &str, file: &StudyFile) -> Vec<Panel> {
        let is_it = |text: &Text| {
            let is_name = |own: &str| {
                own == name || file.model.groups().stem(own).split('[').next() == Some(name)
            };
            // A column of data is named in words.
            *text == Text::opening(name)
                || text.names().iter().any(|own| is_name(own.rsplit('.').next().unwrap_or(own)))
        };
        let where_it = |test: &dyn Fn(&Panel) -> bool| {
            self.panels.iter().filter(|one| test(one)).cloned().collect::<Vec<_>>()
        };
        let curves = where_it(&|panel| {
            panel.layers.iter().any(|(label, _)| label.0.len() == 1 && is_it(label))
        });
        let curves = curves.into_iter().map(|mut panel| {
            panel.layers.retain(|(label, _)| is_it(label));
            panel.layers.iter_mut().for_each(|(label, _)| *label = Text::default());
            Panel { y: Text::name(name), ..panel }
        });
        let ways = [
            curves.collect(),
            where_it(&|panel| is_it(&panel.y)),
            where_it(&|panel| is_it(&panel.x)),
        ];
        ways.into_iter().find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn gathered(&self, wanted: &appearance::Panel, file: &StudyFile) -> Vec<Panel> {
        let mut panels = Vec::new();
        for name in &wanted.names {
            for panel in self.about(name, file) {
                if wanted.names.len() == 1 {
                    panels.push(panel);
                    continue;
                }
                let label = if panel.has_labels() { Text::name(name) } else { panel.y.clone() };
                Panel::merge(
                    &mut panels,
                    &[Panel { y: shared_name(&wanted.names, file), ..panel }],
                    &label,
                );
            }
        }
        panels.into_iter().map(|panel| panel.styled(&wanted.axes)).collect()
    }

    /// Gives a warning for each name that the figure has nothing of.
    pub(crate) fn arrange(&mut self, wishes: &Appearance, file: &StudyFile) -> Vec<Text> {
        let names = wishes.panels.iter().flat_map(|panel| &panel.names);
        let missing = names.filter(|name| self.about(name, file).is_empty());
        let warnings = missing.map(|name| say!("figure-lacks", name = Text::name(name))).collect();
        let chosen: Vec<Panel> =
            wishes.panels.iter().flat_map(|one| self.gathered(one, file)).collect();
        let shared_x = self.panels.first().map(|panel| panel.x.clone());
        let styled = |panel: Panel| match (panel.is_aside, shared_x.as_ref() == Some(&panel.x)) {
            (false, _) => panel.styled(&wishes.axes),
            (true, true) => panel.styled(&[wishes.axes[0].clone(), Axis::default()]),
            (true, false) => panel,
        };
        self.panels = match chosen.is_empty() {
            true => self.panels.drain(..).map(styled).collect(),
            false => chosen,
        };
        self.size = Size { width: wishes.width, height: wishes.height, columns: wishes.columns };
        warnings
    }
}
