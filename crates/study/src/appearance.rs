//! What an experiment asks of its figure. The report carries it out.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::error::{Code, Result};
use crate::input::{At, Formula, Item, Pair, Values, Whole, Words, items_in, optional};
use crate::scope::Scope;

/// In millimetres: from a narrow column to a whole page.
const WIDTHS: (f64, f64) = (50.0, 190.0);
const HEIGHTS: (f64, f64) = (30.0, 240.0);
const MOST_COLUMNS: usize = 4;

#[derive(Deserialize, JsonSchema)]
pub(crate) struct FigureSettings {
    /// The horizontal axis of every panel.
    x: Option<At<AxisSettings>>,
    /// The vertical axis of every panel.
    y: Option<At<AxisSettings>>,
    /// The panels in order, each with the names that it shows, as in `panels = [["E", "I"], "S"]`. One may be a table of `show`, `x` and `y`.
    panels: Option<Values>,
    /// The width in millimetres.
    width: Option<Formula>,
    /// The height in millimetres.
    height: Option<Formula>,
    /// How many panels stand side by side.
    columns: Option<Whole>,
}

#[derive(Deserialize, JsonSchema)]
struct PanelSettings {
    /// The quantities that share it, as in `show = ["E", "I"]`.
    show: Words,
    x: Option<At<AxisSettings>>,
    y: Option<At<AxisSettings>>,
}

#[derive(Deserialize, JsonSchema)]
struct AxisSettings {
    /// Whether it is logarithmic.
    log: Option<bool>,
    /// Its ends, as in `range = [0, 100]`.
    range: Option<Pair>,
    /// Its name.
    label: Option<String>,
}

#[derive(Clone, Default)]
pub struct Appearance {
    /// The x and the y axis.
    pub axes: [Axis; 2],
    /// Empty if the kind of experiment is to choose.
    pub panels: Vec<Panel>,
    /// In millimetres.
    pub width: Option<f64>,
    pub height: Option<f64>,
    pub columns: Option<usize>,
}

#[derive(Clone)]
pub struct Panel {
    pub names: Vec<String>,
    /// With whatever it leaves open taken from the figure's.
    pub axes: [Axis; 2],
}

#[derive(Clone, Default)]
pub struct Axis {
    pub is_logarithmic: Option<bool>,
    pub range: Option<(f64, f64)>,
    pub label: Option<String>,
}

impl Axis {
    /// This axis with the changes in `settings`.
    fn with(&self, settings: &Option<At<AxisSettings>>, scope: &Scope<'_>) -> Result<Self> {
        let Some(settings) = settings else { return Ok(self.clone()) };
        let AxisSettings { log, range, label } = &settings.value;
        let axis = Self {
            is_logarithmic: log.or(self.is_logarithmic),
            range: optional(range, |item| scope.interval(item))?.or(self.range),
            label: label.clone().or_else(|| self.label.clone()),
        };
        match axis.range {
            Some((low, _)) if low <= 0.0 && axis.is_logarithmic == Some(true) => {
                Err(settings
                    .wrong("a logarithmic axis cannot reach 0", "begin its `range` above 0"))
            }
            Some((low, high))
                if high - low <= 1e-6 * high.abs().max(1e-200)
                    || low.abs().max(high.abs()) >= 1e200 =>
            {
                Err(settings.wrong(
                    "an axis cannot show this range",
                    "give ends that differ in their first six digits",
                ))
            }
            _ => Ok(axis),
        }
    }
}

fn millimetres(
    setting: &Option<Formula>,
    (least, most): (f64, f64),
    scope: &Scope<'_>,
) -> Result<Option<f64>> {
    optional(setting, |item| {
        Some(scope.number(item)?).filter(|length| (least..=most).contains(length)).ok_or_else(
            || {
                item.wrong(
                    "a figure cannot have this size",
                    format!("give millimetres, from {least} to {most}"),
                )
            },
        )
    })
}

/// The names in one entry of `panels`.
pub(crate) fn names_in(panel: &Item) -> &[Item] {
    if panel.is_table() { panel.items_of("show") } else { panel.items() }
}

impl Panel {
    fn read(item: &Item, [x, y]: &[Axis; 2], scope: &Scope<'_>, others: &[&str]) -> Result<Self> {
        let own = item.is_table().then(|| item.read::<PanelSettings>()).transpose()?;
        let name = |item: &Item| {
            let name = item.text()?;
            let is_part = scope.model.part_named(name).is_ok_and(|part| part.is_some());
            let known = if is_part || others.contains(&name) {
                Ok(())
            } else {
                scope.meaning(name).map(drop)
            };
            known.map(|()| name.to_string()).map_err(|hint| {
                item.error(Code::UnknownName, format!("the model has no `{name}`"), hint)
            })
        };
        let (show, axes) = match &own {
            Some(own) => (&*own.show, [x.with(&own.x, scope)?, y.with(&own.y, scope)?]),
            None => (item, [x.clone(), y.clone()]),
        };
        Ok(Self { names: show.some_items()?.iter().map(name).collect::<Result<_>>()?, axes })
    }
}

impl Appearance {
    /// `others` are what a panel may show beside the model's own names.
    pub(crate) fn read(
        settings: &FigureSettings,
        scope: &Scope<'_>,
        others: &[&str],
    ) -> Result<Self> {
        let axes =
            [Axis::default().with(&settings.x, scope)?, Axis::default().with(&settings.y, scope)?];
        let panels =
            items_in(&settings.panels).iter().map(|item| Panel::read(item, &axes, scope, others));
        Ok(Self {
            panels: panels.collect::<Result<_>>()?,
            width: millimetres(&settings.width, WIDTHS, scope)?,
            height: millimetres(&settings.height, HEIGHTS, scope)?,
            columns: optional(&settings.columns, |item| item.count(1, MOST_COLUMNS))?,
            axes,
        })
    }
}
