//! Where a function of one parameter crosses zero.

use epifolio_solvers::roots::{edge, evenly, root};

/// The range is first looked at in this many pieces, so that several crossings are noticed.
const PIECES: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub at: f64,
    /// Whether the function rises through zero.
    pub rises: bool,
    /// Whether it jumps across zero, or leaves a level stretch, instead of passing through it.
    pub is_abrupt: bool,
}

#[derive(Clone, Debug)]
pub enum NoCrossing<E> {
    /// The function stays between these values where it is defined.
    Range(f64, f64),
    Undefined(E),
}

/// The crossings of `f` between `low` and `high`, in order: at least one. Parts of the range in
/// which `f` fails are passed over.
pub fn crossings<E>(
    f: impl Fn(f64) -> Result<f64, E>,
    low: f64,
    high: f64,
) -> Result<Vec<Crossing>, NoCrossing<E>> {
    let mut places = evenly(low, high, PIECES + 1);
    if low > 0.0 && high > 100.0 * low {
        places.extend(
            evenly(libm::log(low), libm::log(places[1]), PIECES / 2)[1..PIECES / 2 - 1]
                .iter()
                .map(|&x| libm::exp(x)),
        );
        places.sort_by(f64::total_cmp);
    }
    let (mut samples, mut first_error) = (Vec::<(f64, Option<f64>)>::new(), None);
    for x in places {
        let y = f(x).map_err(|error| first_error = first_error.take().or(Some(error))).ok();
        if let Some(&(before, earlier)) =
            samples.last().filter(|(_, earlier)| earlier.is_some() != y.is_some())
        {
            let (last_defined, _) = edge(
                |x| f(x).is_ok(),
                if earlier.is_some() { (before, x) } else { (x, before) },
                30,
            );
            samples.push((last_defined, f(last_defined).ok()));
        }
        samples.push((x, y));
    }
    let mut found: Vec<Crossing> = Vec::new();
    for (k, pair) in samples.windows(2).enumerate() {
        let [(a, Some(fa)), (b, Some(fb))] = *pair else { continue };
        let is_level_at = |k: Option<usize>| {
            k.and_then(|k| samples.get(k)).is_some_and(|sample| sample.1 == Some(0.0))
        };
        let crossing = |at, is_abrupt| Crossing { at, rises: fb > fa, is_abrupt };
        if (fa == 0.0) != (fb == 0.0) {
            let (zero, other, beyond) =
                if fa == 0.0 { (a, b, k.checked_sub(1)) } else { (b, a, Some(k + 2)) };
            let end = edge(|x| f(x).is_ok_and(|y| y == 0.0), (zero, other), 50).0;
            let is_level = is_level_at(beyond) || (end - zero).abs() > 1e-9 * (high - low);
            found.push(crossing(if is_level { end } else { zero }, is_level));
        } else if (fa < 0.0) != (fb < 0.0) {
            let at = root(|x| Ok(f(x).unwrap_or(0.0)), (a, fa), (b, fb))
                .map_err(NoCrossing::Undefined)?;
            // The function may be undecided right at the crossing, as stability is.
            let beside = |error| match [-1e-7, 1e-7]
                .map(|share| f(at + share * at.abs().max(1e-3 * (b - a))))
            {
                [Ok(left), Ok(right)] if (left < 0.0) != (right < 0.0) => Ok(left),
                _ => Err(NoCrossing::Undefined(error)),
            };
            let miss = f(at).or_else(beside)?.abs();
            // Across a pole the sign changes too, but the function never comes near zero.
            if miss <= 10.0 * fa.abs().max(fb.abs()) {
                found.push(crossing(at, miss > 1e-6 * fa.abs().max(fb.abs())));
            }
        }
    }
    found.dedup_by(|a, b| a.at == b.at);
    let defined = || samples.iter().filter_map(|sample| sample.1);
    match first_error {
        _ if !found.is_empty() => Ok(found),
        Some(error) if defined().next().is_none() => Err(NoCrossing::Undefined(error)),
        _ => Err(NoCrossing::Range(
            defined().fold(f64::INFINITY, f64::min),
            defined().fold(f64::NEG_INFINITY, f64::max),
        )),
    }
}
