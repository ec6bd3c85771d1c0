//! Roots of a function of one variable.

/// A root of `f` between two points `(x, f(x))` of opposite sign, to rounding.
///
/// Chandrupatla's method (1997): inverse quadratic interpolation where it is safe, and bisection
/// elsewhere. `f` may fail, which ends the search.
pub fn root<E>(
    mut f: impl FnMut(f64) -> Result<f64, E>,
    (mut a, mut fa): (f64, f64),
    (mut b, mut fb): (f64, f64),
) -> Result<f64, E> {
    let resolution = (b - a).abs() * 1e-30;
    let mut share = 0.5;
    for _ in 0..300 {
        let least = (2.0 * f64::EPSILON * a.abs().max(b.abs()) + resolution) / (b - a).abs();
        if fa == 0.0 || fb == 0.0 || least >= 0.5 || least.is_nan() {
            break;
        }
        let x = a + f64::clamp(share, least, 1.0 - least) * (b - a);
        let fx = f(x)?;
        if (fx < 0.0) != (fa < 0.0) {
            (a, fa, b, fb) = (b, fb, a, fa);
        }
        let (c, fc) = (a, fa);
        (a, fa) = (x, fx);
        let (xi, phi) = ((a - b) / (c - b), (fa - fb) / (fc - fb));
        share = if phi * phi < xi && (1.0 - phi) * (1.0 - phi) < 1.0 - xi {
            fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        } else {
            0.5
        };
    }
    Ok(if fa.abs() <= fb.abs() { a } else { b })
}

/// [`root`] for a function that cannot fail.
pub fn root_between(mut f: impl FnMut(f64) -> f64, low: f64, high: f64) -> f64 {
    let ends = ((low, f(low)), (high, f(high)));
    let Ok(x) = root(|x| Ok::<_, std::convert::Infallible>(f(x)), ends.0, ends.1);
    x
}

/// Narrows `(inside, outside)` around the edge of a condition, by at most `halvings` bisections.
pub fn edge(
    mut is_inside: impl FnMut(f64) -> bool,
    (mut inside, mut outside): (f64, f64),
    halvings: usize,
) -> (f64, f64) {
    for _ in 0..halvings {
        let middle = 0.5 * (inside + outside);
        if middle == inside || middle == outside {
            break;
        }
        *(if is_inside(middle) { &mut inside } else { &mut outside }) = middle;
    }
    (inside, outside)
}

/// `count` evenly spaced values from `low` to `high`, both included.
pub fn evenly(low: f64, high: f64, count: usize) -> Vec<f64> {
    let last = count.max(2) - 1;
    let at = |i: usize| if i == last { high } else { low + (high - low) * i as f64 / last as f64 };
    (0..count).map(at).collect()
}
