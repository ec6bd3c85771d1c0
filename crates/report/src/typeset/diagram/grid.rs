//! Gives each box a column and a row.
//!
//! Following the flows suits most models. Strata that are joined by ageing or movement read better as
//! a table, so tables are tried too, and the best few arrangements are improved a box at a time.

use epifolio_models::internal::Symbol;

/// A column and a row.
pub(super) type Place = (usize, usize);
/// Two boxes that an arrow joins.
pub(super) type Link = (usize, usize);

/// Another arrangement has to cost less than this share of following the flows.
const WORTH_CHANGING: f64 = 0.9;
const TABLES_IMPROVED: usize = 2;
const MAX_SWEEPS: usize = 4;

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
    improved
        .flat_map(mirror_images)
        .map(priced)
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .filter(|best| best.0 < WORTH_CHANGING * natural_cost - 0.5)
        .map_or(natural, |best| best.1)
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
                let other = places.iter().position(|place| *place == target).unwrap_or(moved);
                let mut trial = places.clone();
                trial[other] = places[moved];
                trial[moved] = target;
                let part = |places: &[Place]| cost(places, links, |k| k == moved || k == other);
                if part(&trial) < part(&places) - 1e-9 {
                    places = trial;
                }
            }
        }
        if places == before {
            break;
        }
    }
    let corner = |pick: fn(&Place) -> usize| places.iter().map(pick).min().unwrap_or(0);
    let (left, top) = (corner(|place| place.0), corner(|place| place.1));
    places.iter().map(|&(column, row)| (column - left, row - top)).collect()
}

/// How badly an arrangement reads, counting only what involves a box that `matters`. Arrows should
/// be short, run right or down, and cross neither boxes nor each other, and the first
/// box should be at the top left.
fn cost(places: &[Place], links: &[Link], matters: impl Fn(usize) -> bool) -> f64 {
    let points: Vec<(i64, i64)> = places.iter().map(|&(x, y)| (x as i64, y as i64)).collect();
    // Which side of a link a box is on.
    let side = |(from, to): Link, k: usize| {
        let (a, b, c) = (points[from], points[to], points[k]);
        ((b.0 - a.0) * (c.1 - a.1) - (b.1 - a.1) * (c.0 - a.0)).signum()
    };
    let is_on = |link: Link, k: usize| {
        let (a, b, c) = (points[link.0], points[link.1], points[k]);
        (a.0 - c.0) * (b.0 - c.0) + (a.1 - c.1) * (b.1 - c.1) < 0 && side(link, k) == 0
    };
    let parts = |a: Link, b: Link| side(a, b.0) * side(a, b.1) < 0;
    let involves = |link: Link| matters(link.0) || matters(link.1);
    let counted: Vec<usize> = (0..places.len()).filter(|&k| matters(k)).collect();
    let mut cost = 0.3 * places.iter().map(|place| place.1).max().unwrap_or(0) as f64;
    cost += 0.2 * (places[0].0 + places[0].1) as f64;
    for &link in links {
        if !involves(link) {
            cost += 2.0 * counted.iter().filter(|&&k| is_on(link, k)).count() as f64;
            continue;
        }
        let (dx, dy) = (points[link.1].0 - points[link.0].0, points[link.1].1 - points[link.0].1);
        cost += ((dx * dx + dy * dy) as f64).sqrt()
            + 0.6 * f64::from(dx != 0 && dy != 0)
            + 0.3 * f64::from(dx < 0 || dy < 0)
            + 0.1 * f64::from(dx == 0)
            + 2.0 * (0..places.len()).filter(|&k| is_on(link, k)).count() as f64;
        let crossed = links.iter().filter(|&&other| parts(link, other) && parts(other, link));
        cost += crossed.map(|&other| if involves(other) { 0.75 } else { 1.5 }).sum::<f64>();
    }
    cost
}

/// Columns by distance along the flows. Populations that no flow joins get rows of their own.
fn along_the_flows(count: usize, links: &[Link], most_columns: usize) -> Vec<Place> {
    let mut places: Vec<Option<Place>> = vec![None; count];
    while let Some(root) = places.iter().position(Option::is_none) {
        let top = places.iter().flatten().map(|place| place.1 + 1).max().unwrap_or(0);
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
