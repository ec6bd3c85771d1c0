//! A result against one parameter.

use epifolio_solvers::roots::{edge, evenly};
use rayon::prelude::*;

/// The halvings that find where a result stops existing, between two points.
const HALVINGS: usize = 6;

/// A result at rising values of a parameter.
///
/// ```
/// use epifolio_analysis::{NextGeneration, curves::Curve};
/// # use epifolio_models::Model;
/// let model = Model::builder()
///     .compartment("S", "0.99").compartment("I", "0.01")
///     .parameter("beta", "0.3").parameter("gamma", "0.1")
///     .flow("S -> I : beta*S*I").flow("I -> S : gamma*I").infected("I")
///     .build()?;
/// let basic = NextGeneration::new(&model)?;
/// let r0 = |gamma: f64| Some(basic.solve(&model.values_with(&[("gamma", gamma)]).ok()?).ok()?.r0());
/// let endemic = |gamma| r0(gamma).filter(|r0| *r0 > 1.0).map_or(f64::NAN, |r0| 1.0 - 1.0 / r0);
/// let curve = Curve::of(endemic, (0.15, 0.55), 5);
/// assert!((curve.points[0].1 - 0.5).abs() < 1e-12 && curve.points[2].1.is_nan());
/// let last = curve.up_to_its_gaps(endemic).points[2];
/// assert!((last.0 - 0.3).abs() < 0.002 && last.1 > 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// Each value of the parameter with the result, which is NaN where it does not exist.
    pub points: Vec<(f64, f64)>,
}

impl Curve {
    /// Takes `result` at `count` evenly spaced values, on every core.
    pub fn of(result: impl Fn(f64) -> f64 + Sync, (low, high): (f64, f64), count: usize) -> Self {
        Self { points: evenly(low, high, count).into_par_iter().map(|x| (x, result(x))).collect() }
    }

    /// Adds a point right beside each place where the result stops existing, unless only an end lacks it.
    #[must_use]
    pub fn up_to_its_gaps(mut self, result: impl Fn(f64) -> f64) -> Self {
        let ends = [self.points.first(), self.points.last()].map(|end| end.map(|point| point.0));
        let gaps = self.points.windows(2).filter(|pair| pair[0].1.is_nan() != pair[1].1.is_nan());
        let gaps = gaps.map(|pair| {
            if pair[1].1.is_nan() { (pair[0].0, pair[1].0) } else { (pair[1].0, pair[0].0) }
        });
        let inner = gaps.filter(|gap| !ends.contains(&Some(gap.1)));
        let edges: Vec<f64> =
            inner.map(|gap| edge(|x| result(x).is_finite(), gap, HALVINGS).0).collect();
        self.points.extend(edges.into_iter().map(|x| (x, result(x))));
        self.points.sort_by(|a, b| a.0.total_cmp(&b.0));
        self
    }
}
