//! Gives each box a column and a row.
//!
//! Following the flows suits most models. Strata that are joined by ageing or movement read better as
//! a table, so tables are tried too, and the best few arrangements are improved a box at a time.

use std::collections::BTreeSet;

use epifolio_models::internal::Symbol;
use epifolio_solvers::random::Random;

/// A column and a row.
pub(super) type Place = (usize, usize);
/// Two boxes that an arrow joins.
pub(super) type Link = (usize, usize);

/// Another arrangement has to cost less than this share of following the flows.
const WORTH_CHANGING: f64 = 0.9;
const TABLES_IMPROVED: usize = 2;
const MAX_SWEEPS: usize = 4;
/// What these cost, where an arrow costs its length.
const CROSSING: f64 = 3.0;
const THROUGH_A_BOX: f64 = 3.0;
/// An arrangement of at least so many boxes that is still tangled is shaken up so many times.
const LEAST_SHAKEN: usize = 6;
const SHAKES: u64 = 3;
/// The moves of one shake for each box, and the most moves times links.
const MOVES_FOR_EACH: usize = 300;
const MOST_WORK: usize = 200_000;

pub(super) fn arrange(symbols: &[Symbol], links: &[Link], most_columns: usize) -> Vec<Place> {
    let natural = along_the_flows(symbols.len(), links, most_columns);
    let is_first = |&(k, &(from, to)): &(usize, &Link)| !links[..k].contains(&(to, from));
    let links: Vec<Link> = links.iter().enumerate().filter(is_first).map(|link| *link.1).collect();
    let priced = |places: Vec<Place>| (cost(&places, &links, |_| true), places);
    let fits = |places: &Vec<Place>| places.iter().all(|place| place.0 < most_columns);
    let mut starts: Vec<_> = tables(symbols).into_iter().filter(fits).map(priced).collect();
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let starts = starts.into_iter().take(TABLES_IMPROVED).map(|start| start.1);
    let improved =
        starts.chain([natural.clone()]).map(|start| improve(start, &links, most_columns));
    let (natural_cost, natural) = priced(natural);
    let best_of = |all: Vec<Vec<Place>>| {
        all.into_iter().flat_map(mirror_images).map(priced).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut best = best_of(improved.collect());
    if let Some((_, tangled)) = best.clone().filter(|best| is_tangled(&best.1, &links)) {
        let shaken = (0..SHAKES).map(|seed| {
            improve(anneal(tangled.clone(), &links, most_columns, seed), &links, most_columns)
        });
        best = best_of(shaken.chain([tangled.clone()]).collect());
    }
    best.filter(|best| best.0 < WORTH_CHANGING * natural_cost - 0.5).map_or(natural, |best| best.1)
}

/// Which side of a link a box is on.
fn side(places: &[Place], (from, to): Link, k: usize) -> i64 {
    let (a, b, c) = (places[from], places[to], places[k]);
    let (x, y) = (a.0 as i64, a.1 as i64);
    ((b.0 as i64 - x) * (c.1 as i64 - y) - (b.1 as i64 - y) * (c.0 as i64 - x)).signum()
}

fn is_on(places: &[Place], link: Link, k: usize) -> bool {
    let (a, b, c) = (places[link.0], places[link.1], places[k]);
    let is_between = |a: usize, b: usize, c: usize| a < c && c < b || b < c && c < a;
    (is_between(a.0, b.0, c.0) || is_between(a.1, b.1, c.1)) && side(places, link, k) == 0
}

fn cross(places: &[Place], a: Link, b: Link) -> bool {
    side(places, a, b.0) * side(places, a, b.1) < 0
        && side(places, b, a.0) * side(places, b, a.1) < 0
}

fn is_tangled(places: &[Place], links: &[Link]) -> bool {
    let is_bad = |&link: &Link| {
        links.iter().any(|&other| cross(places, link, other))
            || (0..places.len()).any(|k| is_on(places, link, k))
    };
    places.len() >= LEAST_SHAKEN && links.iter().any(is_bad)
}

/// Moves a box, or swaps it with the one at `target`, if that adds less than `allowed` to the cost.
fn try_move(places: &mut [Place], links: &[Link], moved: usize, target: Place, allowed: f64) {
    let other = places.iter().position(|place| *place == target).unwrap_or(moved);
    let part = |places: &[Place]| cost(places, links, |k| k == moved || k == other);
    let (before, old) = (part(places), [places[moved], places[other]]);
    (places[other], places[moved]) = (old[0], target);
    if part(places) - before >= allowed {
        (places[other], places[moved]) = (old[1], old[0]);
    }
}

/// Simulated annealing, which undoes tangles that no single move improves.
fn anneal(mut places: Vec<Place>, links: &[Link], most_columns: usize, seed: u64) -> Vec<Place> {
    let (mut random, steps) =
        (Random::new(seed), (MOVES_FOR_EACH * places.len()).min(MOST_WORK / links.len()));
    // There is room to grow upwards too.
    places.iter_mut().for_each(|place| place.1 += 2);
    for step in 0..steps {
        let (link, end) = (links[random.index(links.len())], random.index(2));
        let (moved, (x, y)) = ([link.0, link.1][end], places[[link.1, link.0][end]]);
        let target = (
            (x + random.index(3)).saturating_sub(1).min(most_columns - 1),
            (y + random.index(3)).saturating_sub(1),
        );
        let heat = 0.1 + 1.6 * (1.0 - step as f64 / steps as f64);
        try_move(&mut places, links, moved, target, heat * random.exponential());
    }
    places
}

/// The boxes in their order, in rows of every length; the boxes by letter and subscript; and each
/// of these turned over.
fn tables(symbols: &[Symbol]) -> Vec<Vec<Place>> {
    let count = symbols.len();
    let in_rows = |length: usize| (0..count).map(|k| (k % length, k / length)).collect();
    let mut tables: Vec<Vec<Place>> = (2..count).map(in_rows).collect();
    let (mut bases, mut subscripts) = (Vec::new(), Vec::new());
    let rank = |known: &mut Vec<String>, text: &String| {
        known.extend((!known.contains(text)).then(|| text.clone()));
        known.iter().position(|one| one == text).unwrap_or(0)
    };
    let by_name: Vec<Place> = symbols
        .iter()
        .map(|symbol| (rank(&mut bases, &symbol.base), rank(&mut subscripts, &symbol.subscript)))
        .collect();
    if (0..count).all(|k| !by_name[..k].contains(&by_name[k])) {
        tables.push(by_name);
    }
    let turned = |table: &Vec<Place>| table.iter().map(|&(column, row)| (row, column)).collect();
    [tables.iter().map(turned).collect(), tables].concat()
}

fn mirror_images(places: Vec<Place>) -> [Vec<Place>; 3] {
    let last = |pick: fn(&Place) -> usize| places.iter().map(pick).max().unwrap_or(0);
    let (right, bottom) = (last(|place| place.0), last(|place| place.1));
    let across = places.iter().map(|&(column, row)| (right - column, row)).collect();
    let down = places.iter().map(|&(column, row)| (column, bottom - row)).collect();
    [places, across, down]
}

/// Moves or swaps one box at a time, for as long as that helps.
fn improve(mut places: Vec<Place>, links: &[Link], most_columns: usize) -> Vec<Place> {
    for _ in 0..MAX_SWEEPS {
        let before = places.clone();
        for moved in 0..places.len() {
            let partners = links.iter().filter(|link| link.0 == moved || link.1 == moved);
            let mut targets: Vec<Place> = partners
                .map(|link| places[link.0 + link.1 - moved])
                .flat_map(|(x, y)| {
                    [(x + 1, y), (x, y + 1), (x.wrapping_sub(1), y), (x, y.wrapping_sub(1))]
                })
                .filter(|&(column, row)| column < most_columns && row < places.len())
                .collect();
            targets.sort_unstable();
            targets.dedup();
            for target in targets {
                try_move(&mut places, links, moved, target, -1e-9);
            }
        }
        if places == before {
            break;
        }
    }
    // Empty rows and columns are closed up, where that is no worse.
    let rank = |pick: fn(&Place) -> usize, own: &Place| {
        places.iter().map(pick).filter(|other| *other < pick(own)).collect::<BTreeSet<_>>().len()
    };
    let closed: Vec<Place> =
        places.iter().map(|own| (rank(|place| place.0, own), rank(|place| place.1, own))).collect();
    let corner = |pick: fn(&Place) -> usize| places.iter().map(pick).min().unwrap_or(0);
    let (left, top) = (corner(|place| place.0), corner(|place| place.1));
    let moved: Vec<Place> =
        places.iter().map(|&(column, row)| (column - left, row - top)).collect();
    if cost(&closed, links, |_| true) < cost(&moved, links, |_| true) { closed } else { moved }
}

/// How badly an arrangement reads, counting only what involves a box that `matters`. Arrows should
/// be short, run right or down, and cross neither boxes nor each other, and the first
/// box should be at the top left.
fn cost(places: &[Place], links: &[Link], matters: impl Fn(usize) -> bool) -> f64 {
    let is_on = |link: Link, k: usize| is_on(places, link, k);
    let involves = |link: Link| matters(link.0) || matters(link.1);
    let counted: Vec<usize> = (0..places.len()).filter(|&k| matters(k)).collect();
    let mut cost = 0.3 * places.iter().map(|place| place.1).max().unwrap_or(0) as f64;
    cost += 0.2 * (places[0].0 + places[0].1) as f64;
    for &link in links {
        if !involves(link) {
            cost += THROUGH_A_BOX * counted.iter().filter(|&&k| is_on(link, k)).count() as f64;
            continue;
        }
        let (dx, dy) = (
            places[link.1].0 as i64 - places[link.0].0 as i64,
            places[link.1].1 as i64 - places[link.0].1 as i64,
        );
        cost += ((dx * dx + dy * dy) as f64).sqrt()
            + 0.6 * f64::from(dx != 0 && dy != 0)
            + 0.3 * f64::from(dx < 0 || dy < 0)
            + 0.1 * f64::from(dx == 0)
            + THROUGH_A_BOX * (0..places.len()).filter(|&k| is_on(link, k)).count() as f64;
        let crossed = links.iter().filter(|&&other| cross(places, link, other));
        cost += crossed
            .map(|&other| if involves(other) { 0.5 * CROSSING } else { CROSSING })
            .sum::<f64>();
    }
    cost
}

/// Columns by distance along the flows. Populations that no flow joins get rows of their own.
fn along_the_flows(count: usize, links: &[Link], most_columns: usize) -> Vec<Place> {
    let mut places: Vec<Option<Place>> = vec![None; count];
    while let Some(root) = places.iter().position(Option::is_none) {
        let top = places.iter().flatten().map(|place| place.1 + 1).max().unwrap_or(0);
        let is_alone = |k: usize| links.iter().all(|link| link.0 != k && link.1 != k);
        // Boxes without links share a row, with room between them for their own arrows.
        let beside = (0..root)
            .rfind(|&k| is_alone(k))
            .and_then(|k| places[k])
            .map(|place| (place.0 + 2, place.1));
        if let Some(place) = beside.filter(|place| is_alone(root) && place.0 + 1 < most_columns) {
            places[root] = Some(place);
            continue;
        }
        let mut members = vec![(root, (0, 0))];
        let is_placed =
            |members: &[(usize, _)], i: usize| members.iter().any(|member| member.0 == i);
        // Downstream first, so that a return does not pull a late stage forward.
        while let Some((next, mut place)) = [true, false].into_iter().find_map(|is_forward| {
            members.iter().find_map(|&(member, (column, row))| {
                let turned = links
                    .iter()
                    .map(|&(from, to)| if is_forward { (from, to) } else { (to, from) });
                let next = turned
                    .filter(|link| link.0 == member && !is_placed(&members, link.1))
                    .map(|link| link.1)
                    .min()?;
                let is_sibling = members.iter().any(|other| other.1 == (column + 1, row));
                // A side branch that leads nowhere new hangs straight below its source.
                let is_twig = links.iter().all(|&(from, to)| {
                    (from != next || to == member) && (to != next || from == member)
                });
                let column =
                    if !is_forward || (is_sibling && is_twig) { column } else { column + 1 };
                Some((next, (column, row)))
            })
        }) {
            while members.iter().any(|member| member.1 == place) {
                place.1 += 1;
            }
            members.push((next, place));
        }
        let height = members.iter().map(|member| member.1.1 + 1).max().unwrap_or(1);
        for (member, (column, row)) in members {
            // A long chain winds back and forth.
            let (band, along) = (column / most_columns, column % most_columns);
            places[member] = Some((
                if band % 2 == 0 { along } else { most_columns - 1 - along },
                top + band * height + row,
            ));
        }
    }
    places.into_iter().flatten().collect()
}
