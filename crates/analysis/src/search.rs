//! The best of a list of choices.

use rayon::prelude::*;

use crate::progress::Task;

/// Scores this close, relatively, are a tie. Rounding must not pick the winner.
const TIE: f64 = 1e-7;

/// The choice with the least score. Of several that tie, it is the first.
///
/// ```
/// use epifolio_analysis::{NextGeneration, search::Best};
/// # use epifolio_models::Model;
/// let model = Model::builder()
///     .compartment("S", "0.99").compartment("I", "0.01")
///     .parameter("beta", "0.3").parameter("gamma", "0.1")
///     .flow("S -> I : beta*S*I").flow("I -> S : gamma*I").infected("I")
///     .build()?;
/// let basic = NextGeneration::new(&model)?;
/// let r0 = |gamma: f64| Some(basic.solve(&model.values_with(&[("gamma", gamma)]).ok()?).ok()?.r0());
/// let miss = |gamma: &f64| r0(*gamma).map(|r0| (r0 - 2.0).abs()).ok_or("no R0");
/// let best = Best::among(&[0.1, 0.15, 0.2], miss)?;
/// assert!(best.position == 1 && best.score < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Best {
    /// Its place in the list.
    pub position: usize,
    /// Its score.
    pub score: f64,
    /// How many choices had no score.
    pub failures: usize,
}

impl Best {
    /// Scores the choices on every core. If none has a score, it gives the first one's error.
    ///
    /// # Panics
    ///
    /// If there are no choices.
    pub fn among<T: Sync, E: Send>(
        choices: &[T],
        score: impl Fn(&T) -> Result<f64, E> + Sync + Send,
    ) -> Result<Self, E> {
        let task = Task::begin("combinations", choices.len());
        let mut scores: Vec<_> =
            choices.par_iter().map(score).inspect(|_| task.advance(1)).collect();
        let least = scores.iter().flatten().copied().fold(f64::INFINITY, f64::min);
        let is_best = |score: &Result<f64, E>| {
            score.as_ref().is_ok_and(|score| *score <= least + TIE * least.abs())
        };
        let position = scores.iter().position(is_best).unwrap_or(0);
        let failures = scores.iter().filter(|score| score.is_err()).count();
        scores.swap_remove(position).map(|score| Self { position, score, failures })
    }
}
