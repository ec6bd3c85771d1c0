//! An axis with round ticks.

use super::Scale;
use super::label::{Label, Lettering};
use crate::document::say;

/// Unless its range is given, a logarithmic axis leaves out what is further below its top.
const MOST_DECADES: f64 = 12.0;

pub(super) struct Axis {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) ticks: Vec<(f64, Label)>,
    scale: Scale,
}

impl Axis {
    /// An axis over `values` with at most about `most` intervals. A loose one ends on ticks, and
    /// starts at zero where that is near.
    pub(super) fn over(
        values: impl Iterator<Item = f64>,
        scale: Scale,
        most: f64,
        is_loose: bool,
    ) -> Self {
        let shown = values.filter(|value| scale.shows(*value));
        match (shown.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))), scale) {
            (Some((low, high)), Scale::Logarithmic) => {
                let axis = Self::logarithmic(low, high, most, is_loose);
                // Over a small part of a decade there are too few round numbers.
                if axis.ticks.len() >= 2 && axis.high > 2.0 * axis.low {
                    axis
                } else {
                    Self::linear((low, high), most, is_loose)
                }
            }
            (_, Scale::Truth) => Self { low: -0.2, high: 1.2, ticks: Vec::new(), scale },
            (Some(ends), Scale::Dates(calendar)) => {
                let axis = Self::linear(ends, most, false);
                // Few intervals may leave fewer than two round dates.
                let ticks = [most, 6.0]
                    .into_iter()
                    .find_map(|most| calendar.ticks(axis.low, axis.high, most));
                let ticks = ticks.into_iter().flatten().map(|(time, date)| (time, Label(date)));
                Self { ticks: ticks.collect(), scale, ..axis }
            }
            (ends, _) => Self::linear(ends.unwrap_or((0.0, 1.0)), most, is_loose),
        }
    }

    fn logarithmic(mut low: f64, mut high: f64, most: f64, is_loose: bool) -> Self {
        let (first, last) = ((low.log10() + 1e-9).floor(), (high.log10() - 1e-9).ceil());
        if is_loose {
            (low, high) = (10f64.powf(first.max(last - MOST_DECADES)), 10f64.powf(last));
        }
        let decades = high.log10() - low.log10();
        let stride = (decades / most - 1e-6).ceil().max(1.0) as i32;
        let sizes: &[f64] = if decades < 2.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let is_plain = low >= 0.999e-3 && last <= 4.0;
        let tick = |size: f64, decade: i32| {
            let value = size * 10f64.powi(decade);
            let label = match is_plain {
                true => Label::number(&format!("{value:.*}", (-decade).max(0) as usize), 0),
                false => Label::scientific(value),
            };
            (value, label)
        };
        let ticks = (first as i32..=last as i32)
            .filter(|decade| decade % stride == 0)
            .flat_map(|decade| sizes.iter().map(move |&size| tick(size, decade)))
            .filter(|tick| (0.999 * low..=1.001 * high).contains(&tick.0))
            .collect();
        Self { low, high, ticks, scale: Scale::Logarithmic }
    }

    fn linear((mut low, mut high): (f64, f64), most: f64, is_loose: bool) -> Self {
        // A constant would otherwise be drawn as its rounding noise.
        if high - low <= 1e-7 * high.abs().max(1e-250) {
            (low, high) = if high.abs() < 1e-250 {
                (0.0, 1.0)
            } else {
                ((1.25 * low).min(0.0), (1.25 * high).max(0.0))
            };
        }
        if is_loose && low > 0.0 && low < 0.3 * high {
            low = 0.0;
        }
        let decade = ((high - low) / most).log10().floor() as i32;
        let sizes = [(1.0, decade), (2.0, decade), (5.0, decade), (1.0, decade + 1)];
        let fits = |&(size, decade): &(f64, i32)| {
            (high - low) / (size * 10f64.powi(decade)) <= most * 1.001
        };
        let (size, decade) = sizes.into_iter().find(fits).unwrap_or(sizes[3]);
        let step = size * 10f64.powi(decade);
        if is_loose {
            high = (high / step - 1e-6).ceil() * step;
            // A slight dip below zero is not worth a whole interval.
            if !(-0.15 * step..-1e-6 * step).contains(&low) {
                low = (low / step + 1e-6).floor() * step;
            }
        }
        let largest = low.abs().max(high.abs());
        let tick = |k: i64| {
            let value = k as f64 * step;
            let label = match (1e-3..1e6).contains(&largest) {
                _ if k == 0 => Label::number("0", 0),
                true => Label::number(&format!("{value:.*}", (-decade).max(0) as usize), 0),
                false => Label::scientific(value),
            };
            (value, label)
        };
        let ticks = ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
            .map(tick)
            .collect();
        Self { low, high, ticks, scale: Scale::Linear }
    }

    /// An axis with a name at each of 0, −1, −2, …
    pub(super) fn of_names(names: Vec<Label>) -> Self {
        Self {
            low: 0.4 - names.len() as f64,
            high: 0.6,
            scale: Scale::Linear,
            ticks: names.into_iter().zip(0..).map(|(name, k)| (-f64::from(k), name)).collect(),
        }
    }

    /// The same axis of numbers, with the decimal mark in force.
    pub(super) fn marked(self, lettering: Lettering<'_>) -> Self {
        if self.scale == Scale::Truth {
            let words = [(0.0, say!("no")), (1.0, say!("yes"))];
            return Self {
                ticks: words.map(|(at, word)| (at, Label::of(&word, lettering))).into(),
                ..self
            };
        }
        let ticks = self.ticks.into_iter().map(|(at, label)| (at, lettering.marked(label)));
        Self { ticks: ticks.collect(), ..self }
    }

    /// Shortens any days such as `2020-03-09` to `03-09`, for a narrow panel.
    pub(super) fn drop_years(&mut self) {
        for (_, Label(date)) in &mut self.ticks {
            if matches!(self.scale, Scale::Dates(_)) && date.len() == "2020-03-09".len() {
                date.drain(.."2020-".len());
            }
        }
    }

    /// The width of its widest label, in sizes of the font.
    pub(super) fn widest(&self) -> f64 {
        self.ticks.iter().map(|tick| tick.1.width()).fold(0.0, f64::max)
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        let along = |value: f64| match self.scale {
            Scale::Logarithmic => value.max(1e-300).log10(),
            _ => value,
        };
        (along(value) - along(self.low)) / (along(self.high) - along(self.low))
    }
}

impl Scale {
    /// A value as a reader would say it.
    pub(super) fn read(self, value: f64, lettering: Lettering<'_>) -> String {
        let text = match self {
            Self::Dates(calendar) if let Some(date) = calendar.date_of(value) => return date,
            Self::Truth if value > 0.5 => say!("yes"),
            Self::Truth => say!("no"),
            _ => epifolio_words::digits(value, 4).parse().unwrap_or(value).into(),
        };
        Label::of(&text, lettering).plain()
    }

    pub(super) fn shows(self, value: f64) -> bool {
        value.abs() < 1e300 && (self != Self::Logarithmic || value > 1e-300)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(low: f64, high: f64, scale: Scale) -> Vec<String> {
        let axis = Axis::over([low, high].into_iter(), scale, 5.0, true);
        let plain =
            |c: char| if c == '\u{e002}' { Some('^') } else { (c < '\u{e000}').then_some(c) };
        axis.ticks.iter().map(|tick| tick.1.0.chars().filter_map(plain).collect()).collect()
    }

    #[test]
    fn ticks_are_round_on_either_scale() {
        assert_eq!(ticks(-0.3, 0.35, Scale::Linear), ["−0.4", "−0.2", "0", "0.2", "0.4"]);
        assert_eq!(ticks(0.0, 1.4e7, Scale::Linear), ["0", "5×10^6", "10^7", "1.5×10^7"]);
        assert_eq!(ticks(0.0, 1.4e4, Scale::Linear), ["0", "5000", "10\u{a0}000", "15\u{a0}000"]);
        assert_eq!(ticks(0.02, 30.0, Scale::Logarithmic), ["0.01", "0.1", "1", "10", "100"]);
        assert_eq!(ticks(1e-9, 1.0, Scale::Logarithmic), ["10^−8", "10^−6", "10^−4", "10^−2", "1"]);
    }

    #[test]
    fn a_logarithmic_axis_spaces_decades_evenly_and_leaves_out_zero() {
        let axis = Axis::over([0.0, 1.0, 100.0].into_iter(), Scale::Logarithmic, 5.0, false);
        assert_eq!([1.0, 10.0, 100.0].map(|value| axis.share(value)), [0.0, 0.5, 1.0]);
    }
}
