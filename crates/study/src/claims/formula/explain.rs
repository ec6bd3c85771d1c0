//! Says how a formula differs: our own beside it, the slip if there is one, and then a point.

use epifolio_analysis::identity::Slip;
use epifolio_models::Expr;
use epifolio_words::{Message, digits, message};

use super::derived::closed_form;
use super::glossary::Glossary;
use super::points::{Point, Region};
use super::{Agreement, Sides};
use crate::claims::Finding;
use crate::error::Result;

/// How many values of a point are shown, and how many are tried back at the study's own.
const MOST_SHOWN: usize = 12;
const MOST_RESET: usize = 40;
/// A longer formula of our own is no help to a reader.
const LONGEST: usize = 150;

fn in_words(slip: &Slip) -> Message {
    let quoted = |expr: &Expr| Message::from(format!("`{expr}`"));
    let part = |place: &Option<Expr>| place.as_ref().map_or(message!("formula"), quoted);
    match slip {
        Slip::Sign { place } => message!("wrong-sign", place = part(place)),
        Slip::Replaced { printed, true_one, place } => {
            message!(
                "should-be",
                place = part(place),
                printed = quoted(printed),
                meant = quoted(true_one)
            )
        }
        Slip::Exchanged(a, b) => message!("changed-places", a = quoted(a), b = quoted(b)),
        Slip::ExtraTerm { term, place } => {
            message!("extra-term", place = part(place), term = quoted(term))
        }
        Slip::ExtraFactor { factor, place } => {
            message!("extra-factor", place = part(place), factor = quoted(factor))
        }
        Slip::MissingTerm { term, place } => {
            message!("missing-term", place = part(place), term = quoted(term))
        }
        Slip::MissingFactor { factor, place } => {
            message!("missing-factor", place = part(place), factor = quoted(factor))
        }
        Slip::MissingBound { bound, is_upper, place } => {
            if *is_upper {
                message!("missing-upper-bound", place = part(place), bound = quoted(bound))
            } else {
                message!("missing-lower-bound", place = part(place), bound = quoted(bound))
            }
        }
        Slip::OtherExtreme { place } => message!("takes-wrong-one", place = quoted(place)),
        Slip::Inverted => message!("formula-reciprocal-computed"),
        Slip::Squared => message!("formula-square-computed"),
        Slip::Rooted => message!("formula-square-root"),
    }
}

/// A point that still differs, with as many values as can be back at the study's, and the rest rounded.
fn plainest<'a>(sides: &Sides<'_>, region: &Region<'a>, mut point: Point<'a>) -> Point<'a> {
    let usual = &region.space.usual;
    let is_moved = |point: &Point<'_>, k: usize| point.values[k] != usual[k];
    let attempt = |point: &mut Point<'a>, change: &dyn Fn(usize, f64) -> f64| {
        let values: Vec<f64> =
            point.values.iter().enumerate().map(|(k, &value)| change(k, value)).collect();
        if values != point.values
            && region.space.admits(&values)
            && let Ok(there) = region.at(values, point.origin)
            && sides.at(&there, true).is_ok_and(|found| found.agreement == Agreement::Disagrees)
        {
            *point = there;
        }
    };
    let moved: Vec<usize> = (0..region.free.len()).filter(|&k| is_moved(&point, k)).collect();
    for group in moved.chunks(moved.len().div_ceil(MOST_RESET).max(1)) {
        attempt(&mut point, &|k, value| if group.contains(&k) { usual[k] } else { value });
    }
    for count in [6, 4, 2] {
        let rounded = |value: f64| digits(value, count).parse().unwrap_or(value);
        attempt(&mut point, &|k, value| {
            if k < region.free.len() && value == usual[k] { value } else { rounded(value) }
        });
    }
    point
}

/// Whatever is not as the study declares it, and the open symbols that matter.
fn place(region: &Region<'_>, point: &Point<'_>, glossary: &Glossary<'_>) -> Message {
    let (context, model) = (&point.context, point.context.model());
    let grid = context.experiment().vary.points(&Default::default()).swap_remove(0);
    let varied =
        grid.iter().map(|&(input, _)| (model.input_name(input), context.values.inputs()[input]));
    let own = region.space.names().zip(&point.values).enumerate().filter(|&(k, (name, value))| {
        if k < region.free.len() {
            *value != region.space.usual[k]
        } else {
            glossary.mentions(name)
        }
    });
    let all = varied.chain(own.map(|(_, (name, value))| (&**name, *value)));
    let mut settings: Vec<String> = all
        .map(|(name, value)| format!("`{}` = {}", Expr::symbol(name), digits(value, 6)))
        .collect();
    if settings.len() > MOST_SHOWN {
        settings.splice(MOST_SHOWN.., ["…".into()]);
    }
    if settings.is_empty() {
        message!("study-values")
    } else {
        {
            let point = settings.join(", ");
            message!("at", point)
        }
    }
}

/// Fills in the finding, given that the sides differ at the point in `position`.
pub(super) fn describe<'a>(
    sides: &Sides<'_>,
    region: &Region<'a>,
    points: &[Point<'a>],
    position: usize,
    finding: &mut Finding,
) -> Result<()> {
    let mut glossary = Glossary::new(region.cell);
    let printed = glossary.typed(sides.printed);
    let closed = closed_form(region.cell, sides.derived).map(|closed| glossary.shortened(&closed));
    glossary.widen(sides.printed, sides.derived);
    let samples = glossary.samples(sides.derived, points);
    // A closed form holds where it was derived, and so perhaps not at every point.
    let closed = closed.filter(|closed| samples.confirms(closed));
    let slip = samples.explain(&printed, closed.as_ref());
    let mended = slip.as_ref().map(|(_, mended)| mended.clone());
    finding.derived = closed.into_iter().chain(mended).find(|ours| ours.length() <= LONGEST);

    let point = plainest(sides, region, points[position].clone());
    let found = sides.at(&point, true)?;
    let (ours, theirs) = (found.ours.value, found.theirs.value);
    finding.example = Some(ours).filter(|ours| ours.is_finite());
    let count = (6..17).find(|&count| digits(ours, count) != digits(theirs, count)).unwrap_or(17);
    let example = message!(
        "formula-gives-model",
        place = place(region, &point, &glossary),
        printed = digits(theirs, count),
        computed = digits(ours, count)
    );
    finding.evidence = Some(match slip {
        Some((slip, _)) => message!("and-also", first = in_words(&slip), second = example),
        None => example,
    });
    Ok(())
}
