//! Lays out the flow diagram, in points. The template draws it.
//!
//! Compartments go in columns by their distance along the flows. Each arrow and label then takes,
//! of a few candidate places, the one that keeps furthest from what is already there.

use epifolio_models::internal::Notation;
use epifolio_models::{Expr, Model};
use serde_json::{Value as Json, json};

const MAX_COMPARTMENTS: usize = 40;
const MAX_ARROWS: usize = 160;
const BOX_HEIGHT: f64 = 24.0;
const ROW_PITCH: f64 = 84.0;
/// The length of an arrow for births or deaths.
const STUB: f64 = 24.0;
const PAGE_WIDTH: f64 = 560.0;
/// A label with more names and numbers than this is replaced by the flow's number.
const LONGEST_LABEL: usize = 7;

type Point = (f64, f64);

#[derive(Clone, Copy)]
struct Rectangle {
    centre: Point,
    half: Point,
}

impl Rectangle {
    fn holds(&self, point: Point, margin: f64) -> bool {
        (point.0 - self.centre.0).abs() < self.half.0 + margin
            && (point.1 - self.centre.1).abs() < self.half.1 + margin
    }

    fn meets(&self, other: &Rectangle) -> bool {
        Rectangle { half: (self.half.0 + other.half.0, self.half.1 + other.half.1), ..*self }
            .holds(other.centre, 1.0)
    }
}

/// All the flows on one route. An end that is `None` is birth or death.
struct Arrow {
    ends: [Option<usize>; 2],
    /// Per head of the compartment left, or in all for births.
    rates: Vec<Expr>,
    numbers: Vec<usize>,
}

fn arrows(model: &Model) -> Vec<Arrow> {
    let mut arrows: Vec<Arrow> = Vec::new();
    for (index, flow) in model.flows().iter().enumerate() {
        let changes = flow.changes();
        let side = |sign: f64| {
            let members: Vec<Option<usize>> = changes
                .iter()
                .filter(|change| change.1 * sign > 0.0)
                .map(|change| Some(change.0))
                .collect();
            if members.is_empty() { vec![None] } else { members }
        };
        for ends in
            side(-1.0).into_iter().flat_map(|from| side(1.0).into_iter().map(move |to| [from, to]))
        {
            let per_head = |from: usize| {
                (flow.rate().factored(), Expr::symbol(model.compartments()[from].name()))
            };
            let rate = ends[0]
                .map(per_head)
                .map_or_else(|| flow.rate().clone(), |(rate, head)| &rate / &head);
            match arrows.iter_mut().find(|arrow| arrow.ends == ends) {
                Some(arrow) => {
                    arrow.rates.push(rate);
                    arrow.numbers.push(index + 1);
                }
                None => arrows.push(Arrow { ends, rates: vec![rate], numbers: vec![index + 1] }),
            }
        }
    }
    arrows.sort_by_key(|arrow| arrow.ends.contains(&None));
    arrows
}

/// The column and row of each compartment. Populations that no flow joins get rows of their own.
fn grid(count: usize, links: &[(usize, usize)], most_columns: usize) -> Vec<(usize, usize)> {
    let mut places: Vec<Option<(usize, usize)>> = vec![None; count];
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

/// About how wide some mathematics is at the size of a label.
fn width_of(expr: &Expr, notation: &Notation) -> f64 {
    let widest = |factors: Vec<&Expr>| {
        factors
            .into_iter()
            .map(|factor| {
                width_of(factor, notation) + if factor.terms().len() > 1 { 7.0 } else { 0.5 }
            })
            .sum::<f64>()
    };
    match (expr.as_symbol(), expr.as_number()) {
        (Some(name), _) => {
            let symbol = notation.parts(name).1;
            1.5 + 5.0 * symbol.base.chars().count() as f64
                + 4.0 * symbol.subscript.chars().count() as f64
        }
        (_, Some(-1.0)) => 0.0,
        (_, Some(number)) => 4.6 * crate::show::digits(number.abs(), 8).len() as f64,
        _ if expr.terms().len() > 1 => {
            widest(expr.terms().iter().collect()) + 11.0 * (expr.terms().len() - 1) as f64
        }
        _ if expr.factors().len() > 1 => {
            let (below, above) =
                expr.factors().iter().partition(|factor| factor.split_exponent().1 < 0.0);
            widest(above).max(widest(below))
        }
        _ => 12.0 + widest(expr.children().iter().collect()),
    }
}

/// What has been placed so far.
#[derive(Default)]
struct Page {
    boxes: Vec<Rectangle>,
    paths: Vec<Vec<Point>>,
    labels: Vec<Rectangle>,
}

impl Page {
    /// A curve from one point to another, bent sideways, without the parts inside `ends`.
    fn path(&self, from: Point, to: Point, bend: f64, ends: [Option<usize>; 2]) -> Vec<Point> {
        let (dx, dy) = (to.0 - from.0, to.1 - from.1);
        let length = dx.hypot(dy);
        let steps = (length / 1.5).ceil();
        let at = |k: usize| {
            let share = k as f64 / steps;
            let aside = 4.0 * share * (1.0 - share) * bend / length;
            (from.0 + share * dx + aside * dy, from.1 + share * dy - aside * dx)
        };
        (0..=steps as usize)
            .map(at)
            .filter(|&point| !ends.iter().flatten().any(|&end| self.boxes[end].holds(point, 1.0)))
            .collect()
    }

    fn path_cost(&self, path: &[Point]) -> f64 {
        let is_near = |a: Point, b: &Point| (a.0 - b.0).abs() < 5.0 && (a.1 - b.1).abs() < 5.0;
        let cost = |&point: &Point| {
            let through_box = self.boxes.iter().any(|rectangle| rectangle.holds(point, 0.5));
            let beside_box = self.boxes.iter().any(|rectangle| rectangle.holds(point, 7.0));
            let on_path = self
                .paths
                .iter()
                .any(|other| other.iter().step_by(2).any(|other| is_near(point, other)));
            30.0 * f64::from(through_box) + f64::from(beside_box) + 2.0 * f64::from(on_path)
        };
        path.iter().step_by(2).map(cost).sum()
    }

    fn route(&self, ends: [Option<usize>; 2], is_two_way: bool) -> Vec<Point> {
        let centre = |end: usize| self.boxes[end].centre;
        let candidates: Vec<Vec<Point>> = match ends {
            [Some(from), Some(to)] => {
                let bends = [0.0, 9.0, -9.0, 26.0, -26.0, 40.0, -40.0, 56.0, -56.0];
                bends[usize::from(is_two_way)..]
                    .iter()
                    .map(|&bend| self.path(centre(from), centre(to), bend, ends))
                    .collect()
            }
            [from, to] => {
                let own = self.boxes[from.or(to).unwrap_or(0)];
                let leaving: [Point; 8] = [
                    (0.0, 1.0),
                    (0.0, -1.0),
                    (0.8, 1.0),
                    (-0.8, 1.0),
                    (1.0, 0.0),
                    (0.8, -1.0),
                    (-0.8, -1.0),
                    (-1.0, 0.0),
                ];
                let entering: [Point; 8] = [
                    (-1.0, 0.0),
                    (0.0, -1.0),
                    (-0.8, -1.0),
                    (0.8, -1.0),
                    (0.0, 1.0),
                    (-0.8, 1.0),
                    (0.8, 1.0),
                    (1.0, 0.0),
                ];
                let stub = |(dx, dy): Point| {
                    let reach = if dy == 0.0 { own.half.0 } else { own.half.1 } + STUB;
                    let outside = (own.centre.0 + reach * dx, own.centre.1 + reach * dy);
                    if from.is_some() {
                        self.path(own.centre, outside, 0.0, ends)
                    } else {
                        self.path(outside, own.centre, 0.0, ends)
                    }
                };
                if from.is_some() { leaving } else { entering }.into_iter().map(stub).collect()
            }
        };
        // A birth or a death also needs room for its label, beyond its free end.
        let label_room = |path: &[Point]| {
            let (near, tip) = if ends[0].is_none() {
                (path[path.len() - 1], path[0])
            } else {
                (path[0], path[path.len() - 1])
            };
            let beyond = |k: u8| {
                (
                    tip.0 + 0.08 * f64::from(k) * (tip.0 - near.0),
                    tip.1 + 0.08 * f64::from(k) * (tip.1 - near.1),
                )
            };
            if ends.contains(&None) {
                self.path_cost(&(0..12).map(beyond).collect::<Vec<_>>())
            } else {
                0.0
            }
        };
        cheapest(candidates, |path| self.path_cost(path) + label_room(path), 0.7)
    }

    fn place_label(&self, path: &[Point], half: Point, free_end: Option<usize>) -> Rectangle {
        let beside = |share: f64, side: f64| {
            let k = ((path.len() - 2) as f64 * share) as usize;
            let (dx, dy) = (path[k + 1].0 - path[k].0, path[k + 1].1 - path[k].1);
            let normal = (side * dy / dx.hypot(dy), -side * dx / dx.hypot(dy));
            let distance = half.0 * normal.0.abs() + half.1 * normal.1.abs() + 2.5;
            (path[k].0 + distance * normal.0, path[k].1 + distance * normal.1)
        };
        let beyond = free_end.map(|k| {
            let (tip, other) = (path[k], path[path.len() - 1 - k]);
            let sign =
                |difference: f64| if difference.abs() < 1.0 { 0.0 } else { difference.signum() };
            let down = sign(tip.1 - other.1);
            (
                tip.0
                    + sign(tip.0 - other.0) * (half.0 + 2.0) * if down == 0.0 { 1.0 } else { 0.5 },
                tip.1 + down * (half.1 + 2.0),
            )
        });
        let along = [0.5, 0.35, 0.65, 0.2, 0.8]
            .into_iter()
            .flat_map(|share| [beside(share, 1.0), beside(share, -1.0)]);
        let cost = |label: &Rectangle| {
            let covered =
                self.paths.iter().flatten().filter(|&&point| label.holds(point, 1.0)).count();
            covered as f64
                + 40.0
                    * self
                        .boxes
                        .iter()
                        .chain(&self.labels)
                        .filter(|other| label.meets(other))
                        .count() as f64
        };
        cheapest(
            beyond.into_iter().chain(along).map(|centre| Rectangle { centre, half }).collect(),
            cost,
            0.05,
        )
    }
}

/// The candidate of least cost, where each place further down the list adds `penalty`.
fn cheapest<T>(mut candidates: Vec<T>, cost: impl Fn(&T) -> f64, penalty: f64) -> T {
    let costs = candidates
        .iter()
        .enumerate()
        .map(|(k, candidate)| (k, cost(candidate) + penalty * k as f64));
    let best = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0);
    candidates.swap_remove(best)
}

/// The diagram's boxes, arrows and labels; null if the model is too large to draw.
pub(super) fn lay_out(model: &Model, notation: &Notation) -> Json {
    let (arrows, count) = (arrows(model), model.compartments().len());
    if count > MAX_COMPARTMENTS || arrows.len() > MAX_ARROWS {
        return Json::Null;
    }
    let rate_of = |arrow: &Arrow| {
        Some(Expr::sum(arrow.rates.clone()))
            .filter(|rate| rate.length() <= LONGEST_LABEL && width_of(rate, notation) < 80.0)
    };
    let label_width = |arrow: &Arrow| {
        rate_of(arrow)
            .map_or(8.0 + 11.0 * arrow.numbers.len() as f64, |rate| width_of(&rate, notation))
    };
    let names: Vec<Expr> = model.compartment_names().into_iter().map(Expr::symbol).collect();
    let box_width =
        names.iter().map(|name| 1.25 * width_of(name, notation) + 12.0).fold(32.0, f64::max);
    let links: Vec<(usize, usize)> =
        arrows.iter().filter_map(|arrow| arrow.ends[0].zip(arrow.ends[1])).collect();
    let pitch = box_width
        + arrows[..links.len()].iter().map(|arrow| label_width(arrow) + 16.0).fold(44.0, f64::max);
    let places = grid(count, &links, ((PAGE_WIDTH / pitch) as usize).max(3));
    let half = (0.5 * box_width, 0.5 * BOX_HEIGHT);
    let mut page = Page {
        boxes: places
            .iter()
            .map(|&(column, row)| Rectangle {
                centre: (column as f64 * pitch, row as f64 * ROW_PITCH),
                half,
            })
            .collect(),
        ..Page::default()
    };
    for arrow in &arrows {
        let is_two_way = arrow.ends[1].zip(arrow.ends[0]).is_some_and(|back| links.contains(&back));
        page.paths.push(page.route(arrow.ends, is_two_way));
    }
    for (arrow, path) in arrows.iter().zip(&page.paths) {
        let has_fraction =
            rate_of(arrow).is_some_and(|rate| notation.typst(&rate).contains("frac"));
        let free_end =
            arrow.ends.iter().position(Option::is_none).map(|end| end * (path.len() - 1));
        page.labels.push(page.place_label(
            path,
            (0.5 * label_width(arrow), if has_fraction { 11.0 } else { 5.5 }),
            free_end,
        ));
    }

    let corners =
        page.boxes.iter().chain(&page.labels).flat_map(|r| {
            [-1.0, 1.0].map(|s| (r.centre.0 + s * r.half.0, r.centre.1 + s * r.half.1))
        });
    let everything: Vec<Point> = corners.chain(page.paths.concat()).collect();
    let extreme = |pick: fn(f64, f64) -> f64| {
        everything
            .iter()
            .fold((0.0, 0.0), |all: Point, point| (pick(all.0, point.0), pick(all.1, point.1)))
    };
    let (origin, far) = (extreme(f64::min), extreme(f64::max));
    let on_page = |point: &Point| {
        [point.0 - origin.0, point.1 - origin.1].map(|x| (x * 100.0).round() / 100.0)
    };
    let boxes = page.boxes.iter().zip(&names).enumerate().map(|(index, (rectangle, name))| {
        json!({ "at": on_page(&rectangle.centre), "math": notation.typst(name), "infected": model.infected().contains(&index) })
    });
    let drawn = arrows.iter().zip(&page.paths).zip(&page.labels).map(|((arrow, path), label)| {
        let points: Vec<_> = path.iter().rev().step_by(2).rev().map(on_page).collect();
        json!({ "points": points, "at": on_page(&label.centre), "math": rate_of(arrow).map(|rate| notation.typst(&rate)), "numbers": arrow.numbers })
    });
    json!({ "size": on_page(&far), "box": [box_width, BOX_HEIGHT], "boxes": boxes.collect::<Vec<_>>(), "arrows": drawn.collect::<Vec<_>>() })
}
