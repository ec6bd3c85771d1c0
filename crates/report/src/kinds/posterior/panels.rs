//! Draws a posterior: each quantity against its prior, the traces of the chains, and pairs of unknowns.

use epifolio_analysis::global::Distribution;
use epifolio_analysis::posterior::{Draws, Marginal};
use epifolio_study::kinds::ranges::Ranges;
use epifolio_study::study::StudyFile;

use crate::document::{Layer, Panel, Text, say};
use crate::kinds::labels::Labels;

/// What fits on a page. The traces are those with the worst R-hat, and the pairs the most correlated.
const MOST_DENSITIES: usize = 8;
const MOST_TRACES: usize = 4;
const MOST_PAIRS: usize = 4;
const BINS: usize = 30;
/// How many draws a trace shows, and how many a pair.
const TRACED: usize = 400;
const DOTS: usize = 200;
/// A density leaves out this share of the draws on each side.
const TAIL: f64 = 0.002;

/// A histogram of the draws. It is over their logarithms if they are spread more evenly so.
fn density(name: &Text, marginal: &Marginal, prior: Option<&Distribution>) -> Option<Panel> {
    let mut sorted = marginal.values.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let (cut, median) = ((TAIL * sorted.len() as f64) as usize, marginal.summary.median);
    let (low, high) = (sorted[cut], sorted[sorted.len() - 1 - cut]);
    if high - low <= 1e-9 * median.abs() {
        return None;
    }
    let is_logarithmic = low > 0.0 && high > 15.0 * median;
    let place = |value: f64| if is_logarithmic { value.ln() } else { value };
    let (first, width) = (place(low), (place(high) - place(low)) / BINS as f64);
    let at = |bins: f64| {
        if is_logarithmic { (first + bins * width).exp() } else { first + bins * width }
    };
    let mut outline = vec![(low, 0.0)];
    for bin in 0..BINS {
        let edges = [bin, bin + 1].map(|edge| at(edge as f64));
        let [from, to] = edges.map(|edge| sorted.partition_point(|value| *value < edge));
        outline
            .extend(edges.map(|edge| (edge, (to - from) as f64 / (sorted.len() as f64 * width))));
    }
    outline.push((high, 0.0));
    let y = if is_logarithmic { say!("density-of-logarithm") } else { say!("density") };
    let mut panel =
        Panel::new(name, y).aside().labelled(say!("posterior"), Layer::Area(vec![outline]));
    if let Some(prior) = prior {
        let points = (-4..BINS as i32 + 4).map(|bin| at(f64::from(bin) + 0.5));
        let curve =
            points.map(|x| (x, prior.log_density(x).exp() * if is_logarithmic { x } else { 1.0 }));
        panel = panel
            .labelled(say!("prior"), Layer::Line(curve.filter(|point| point.1 > 0.0).collect()));
    }
    Some(if is_logarithmic { panel.with_log_x() } else { panel })
}

/// The chains one after another, with a line between each two.
fn trace(name: &Text, values: &[f64], chains: usize) -> Panel {
    let length = values.len() / chains;
    let mut panel = Panel::new(say!("draw"), name).aside();
    for (chain, own) in values.chunks(length).enumerate() {
        let points = own.iter().enumerate().step_by(values.len().div_ceil(TRACED));
        panel = panel.with(Layer::Line(
            points.map(|(k, &value)| ((chain * length + k) as f64, value)).collect(),
        ));
    }
    (1..chains).fold(panel, |panel, chain| panel.with(Layer::Rule((chain * length) as f64)))
}

fn correlation(a: &Marginal, b: &Marginal) -> f64 {
    let products =
        a.values.iter().zip(&b.values).map(|(x, y)| (x - a.summary.mean) * (y - b.summary.mean));
    products.sum::<f64>() / (a.values.len() as f64 * a.summary.sd * b.summary.sd)
}

/// The `most` items with the greatest scores, in their own order.
fn greatest<T: Ord>(items: impl Iterator<Item = (T, f64)>, most: usize) -> Vec<T> {
    let mut items: Vec<(T, f64)> = items.collect();
    items.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut kept: Vec<T> = items.into_iter().take(most).map(|item| item.0).collect();
    kept.sort();
    kept
}

/// Traces and pairs are left out unless the posterior `is_alone` in its figure.
pub(super) fn of(draws: &Draws, priors: &Ranges, file: &StudyFile, is_alone: bool) -> Vec<Panel> {
    let (all, count) = (&draws.marginals, draws.log_density.len());
    let name = |k: usize| {
        priors
            .inputs
            .get(k)
            .map_or_else(|| Text::name(&all[k].name), |&input| file.input_symbol(input))
    };
    let defined = || (0..all.len()).filter(|&k| all[k].summary.sd > 0.0);
    let densities =
        defined().filter_map(|k| density(&name(k), &all[k], priors.distributions.get(k)));
    let mut panels: Vec<Panel> = densities.take(MOST_DENSITIES).collect();
    if !is_alone {
        return panels;
    }
    for k in greatest(defined().map(|k| (k, all[k].summary.rhat)), MOST_TRACES) {
        panels.push(trace(&name(k), &all[k].values, draws.chains));
    }
    let pairs = (0..priors.inputs.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
    for (a, b) in
        greatest(pairs.map(|(a, b)| ((a, b), correlation(&all[a], &all[b]).abs())), MOST_PAIRS)
    {
        let dot = |draw: usize| (all[a].values[draw], all[b].values[draw]);
        let dots = Layer::Dots((0..count).step_by(count.div_ceil(DOTS)).map(dot).collect());
        let mut panel = Panel::new(name(a), name(b)).aside().labelled(say!("posterior"), dots);
        if !draws.divergent.is_empty() {
            panel = panel.labelled(
                say!("diverged"),
                Layer::Dots(draws.divergent.iter().copied().take(DOTS).map(dot).collect()),
            );
        }
        panels.push(panel);
    }
    panels
}
