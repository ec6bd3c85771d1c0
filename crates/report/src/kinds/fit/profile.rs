//! Draws the profile of an estimate.

use crate::document::{Layer, Panel, Text, say};

/// How many pieces the curve has between two computed points.
const PIECES: u32 = 12;

/// The computed points are dots. The root of the rise is nearly linear between them, so the curve
/// follows that.
pub(super) fn panel(name: &str, profile: &[(f64, f64)], is_logarithmic: bool) -> Panel {
    let between = |from: (f64, f64), to: (f64, f64), share: f64| {
        let mix = |a: f64, b: f64| a + share * (b - a);
        let x = if is_logarithmic { mix(from.0.ln(), to.0.ln()).exp() } else { mix(from.0, to.0) };
        (x, mix(from.1.sqrt(), to.1.sqrt()).powi(2))
    };
    let curve = profile.windows(2).flat_map(|pair| {
        (0..=PIECES).map(move |k| between(pair[0], pair[1], f64::from(k) / f64::from(PIECES)))
    });
    let highest = profile.iter().map(|point| point.1).fold(1.25, f64::max);
    let [left, right] =
        [-0.05, 1.05].map(|share| between(profile[0], profile[profile.len() - 1], share).0);
    let panel = Panel::new(Text::name(name), say!("scaled-rise-loss"))
        .aside()
        .with(Layer::Line(curve.collect()))
        .with(Layer::Dots(profile.to_vec()))
        .with(Layer::Frame((left, 0.0), (right, highest)));
    if is_logarithmic { panel.with_log_x() } else { panel }
}
