//! An axis with round ticks.

use super::label::Label;

pub(super) struct Axis {
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) ticks: Vec<(f64, Label)>,
}

impl Axis {
    /// An axis over `values` with at most about `most` intervals. A loose one ends on ticks, and
    /// starts at zero where that is near.
    pub(super) fn over(values: impl Iterator<Item = f64>, most: f64, is_loose: bool) -> Self {
        let ends =
            values.filter(|value| value.abs() < 1e300).fold(None, |ends: Option<(f64, f64)>, x| {
                Some(ends.map_or((x, x), |(a, b)| (a.min(x), b.max(x))))
            });
        let (mut low, mut high) = ends.unwrap_or((0.0, 1.0));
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
            (low, high) = ((low / step + 1e-6).floor() * step, (high / step - 1e-6).ceil() * step);
        }
        let largest = low.abs().max(high.abs());
        let exponent =
            if (1e-3..1e6).contains(&largest) { 0 } else { largest.log10().floor() as i32 };
        let tick = |k: i64| {
            let value = k as f64 * step;
            let decimals = (exponent - decade).max(0) as usize;
            let label = if k == 0 {
                Label::number("0", 0)
            } else {
                Label::number(&format!("{:.decimals$}", value / 10f64.powi(exponent)), exponent)
            };
            (value, label)
        };
        let ticks = ((low / step - 1e-6).ceil() as i64..=(high / step + 1e-6).floor() as i64)
            .map(tick)
            .collect();
        Self { low, high, ticks }
    }

    /// An axis with a name at each of 0, −1, −2, …
    pub(super) fn of_names(names: Vec<Label>) -> Self {
        Self {
            low: 0.4 - names.len() as f64,
            high: 0.6,
            ticks: names.into_iter().zip(0..).map(|(name, k)| (-f64::from(k), name)).collect(),
        }
    }

    /// How far along the axis `value` lies, from 0 to 1.
    pub(super) fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}
