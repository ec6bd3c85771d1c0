//! What a fit says about one parameter.

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    /// The 95% interval. An end that the data leave open is NaN.
    pub interval: [f64; 2],
    pub is_on_bound: bool,
}

impl Estimate {
    pub fn is_determined(&self) -> bool {
        self.interval.iter().all(|end| end.is_finite())
    }

    /// An open end excludes nothing.
    pub fn covers(&self, truth: f64) -> bool {
        !(truth < self.interval[0] || truth > self.interval[1])
    }
}

/// The 97.5% point of the normal distribution.
pub(crate) const NORMAL_95: f64 = 1.959_963_984_540_054;
