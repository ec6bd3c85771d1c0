//! Finds room for arrows and labels. Each takes, of a few candidate places, the one that keeps
//! furthest from what is already there.

use std::f64::consts::TAU;

/// The length of an arrow for births or deaths.
const STUB: f64 = 24.0;
const LOOP_RADIUS: f64 = 10.0;

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    pub(super) centre: Point,
    pub(super) half: Point,
}

impl Rectangle {
    pub(super) fn around(points: &[Point]) -> Self {
        let corner = |pick: fn(f64, f64) -> f64| {
            points
                .iter()
                .copied()
                .reduce(|a, b| (pick(a.0, b.0), pick(a.1, b.1)))
                .unwrap_or_default()
        };
        let (low, high) = (corner(f64::min), corner(f64::max));
        let half = (0.5 * (high.0 - low.0), 0.5 * (high.1 - low.1));
        Self { centre: (low.0 + half.0, low.1 + half.1), half }
    }

    pub(super) fn corners(&self) -> [Point; 2] {
        [-1.0, 1.0].map(|s| (self.centre.0 + s * self.half.0, self.centre.1 + s * self.half.1))
    }

    fn holds(&self, point: Point, margin: f64) -> bool {
        (point.0 - self.centre.0).abs() < self.half.0 + margin
            && (point.1 - self.centre.1).abs() < self.half.1 + margin
    }

    fn meets(&self, other: &Rectangle) -> bool {
        Rectangle { half: (self.half.0 + other.half.0, self.half.1 + other.half.1), ..*self }
            .holds(other.centre, 1.0)
    }
}

/// What has been placed so far.
#[derive(Default)]
pub(super) struct Page {
    pub(super) boxes: Vec<Rectangle>,
    pub(super) paths: Vec<Vec<Point>>,
    pub(super) labels: Vec<Rectangle>,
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

    /// A path has to come close to its `own` boxes.
    fn path_cost(&self, path: &[Point], own: &[usize]) -> f64 {
        let is_near = |a: Point, b: &Point| (a.0 - b.0).abs() < 5.0 && (a.1 - b.1).abs() < 5.0;
        let around = Rectangle::around(path);
        let others = self.paths.iter().flat_map(|other| other.iter().step_by(2));
        let nearby: Vec<Point> =
            others.copied().filter(|&point| around.holds(point, 5.0)).collect();
        let cost = |&point: &Point| {
            let through_box = self.boxes.iter().any(|rectangle| rectangle.holds(point, 0.5));
            let mut foreign = (0..self.boxes.len()).filter(|k| !own.contains(k));
            let beside_box = foreign.any(|k| self.boxes[k].holds(point, 7.0));
            let on_path = nearby.iter().any(|other| is_near(point, other));
            30.0 * f64::from(through_box) + f64::from(beside_box) + 2.0 * f64::from(on_path)
        };
        path.iter().step_by(2).map(cost).sum()
    }

    /// An arrow between two boxes. Where there is one back, whose path is `opposite` if it has been
    /// drawn, the two bend away from each other.
    pub(super) fn link(
        &self,
        [from, to]: [usize; 2],
        is_two_way: bool,
        opposite: Option<&[Point]>,
    ) -> Vec<Point> {
        let (start, end) = (self.boxes[from].centre, self.boxes[to].centre);
        let side = |path: &[Point]| {
            let middle = path[path.len() / 2];
            (end.0 - start.0) * (middle.1 - start.1) > (end.1 - start.1) * (middle.0 - start.0)
        };
        let bends = [0.0, 9.0, -9.0, 26.0, -26.0, 40.0, -40.0, 56.0, -56.0, 72.0, -72.0];
        let paths = bends[usize::from(is_two_way)..].iter();
        let paths = paths.map(|&bend| self.path(start, end, bend, [Some(from), Some(to)]));
        let paths = paths.filter(|path| opposite.is_none_or(|other| side(path) != side(other)));
        cheapest(paths.collect(), |path| self.path_cost(path, &[from, to]), 0.7)
    }

    /// An arrow that comes back to its box, above or below it.
    pub(super) fn round_trip(&self, end: usize) -> Vec<Point> {
        let own = self.boxes[end];
        let circle = |(right, down): Point| {
            let centre =
                (own.centre.0 + right * own.half.0, own.centre.1 + down * (own.half.1 + 7.0));
            let at = |step: u8| {
                let (sin, cos) = (TAU * f64::from(step) / 48.0).sin_cos();
                (centre.0 - LOOP_RADIUS * sin, centre.1 - down * LOOP_RADIUS * cos)
            };
            (0..48).map(at).filter(|&point| !own.holds(point, 1.0)).collect::<Vec<_>>()
        };
        let places = [(0.0, -1.0), (0.0, 1.0), (0.9, -1.0), (-0.9, -1.0), (0.9, 1.0), (-0.9, 1.0)];
        let clashes = |path: &Vec<Point>| {
            let is_near = |a: &Point, b: &Point| (a.0 - b.0).hypot(a.1 - b.1) < LOOP_RADIUS;
            let others = || self.paths.iter().flatten();
            path.iter().step_by(4).filter(|a| others().any(|b| is_near(a, b))).count() as f64
        };
        cheapest(places.map(circle).into(), clashes, 0.3)
    }

    /// An arrow for births or deaths.
    pub(super) fn stub(&self, ends: [Option<usize>; 2]) -> Vec<Point> {
        let [from, to] = ends;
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
            (1.0, 0.0),
            (-0.8, -1.0),
            (0.8, -1.0),
            (0.0, 1.0),
            (-0.8, 1.0),
            (0.8, 1.0),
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
        let candidates = Vec::from(if from.is_some() { leaving } else { entering }.map(stub));
        // It also needs room for its label, beyond its free end.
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
            self.path_cost(&(0..12).map(beyond).collect::<Vec<_>>(), &[])
        };
        cheapest(candidates, |path| self.path_cost(path, &[]) + 2.0 * label_room(path), 0.7)
    }

    pub(super) fn place_label(
        &self,
        path: &[Point],
        half: Point,
        free_end: Option<usize>,
    ) -> Rectangle {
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
