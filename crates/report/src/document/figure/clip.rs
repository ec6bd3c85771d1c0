//! Cuts lines and shapes off at the edges of a plot, which is the unit square here.

use super::Point;

/// A point this far outside is on the edge but for rounding.
const SLACK: f64 = 1e-3;

/// How far a point is inside each edge.
const EDGES: [fn(Point) -> f64; 4] =
    [|p| p.0 + SLACK, |p| 1.0 + SLACK - p.0, |p| p.1 + SLACK, |p| 1.0 + SLACK - p.1];

pub(super) fn is_inside(point: Point) -> bool {
    EDGES.iter().all(|depth| depth(point) >= 0.0)
}

/// Where the way from `a` to `b` crosses an edge, if it does.
fn crossing(a: Point, b: Point, depth: fn(Point) -> f64) -> Option<Point> {
    let share = depth(a) / (depth(a) - depth(b));
    ((depth(a) < 0.0) != (depth(b) < 0.0))
        .then_some((a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1)))
}

/// The parts of a line that are inside.
pub(super) fn line(points: Vec<Point>) -> Vec<Vec<Point>> {
    EDGES.into_iter().fold(vec![points], |lines, depth| {
        let mut parts = Vec::new();
        for line in lines {
            let mut part = Vec::new();
            for (k, &point) in line.iter().enumerate() {
                part.extend(crossing(line[k.saturating_sub(1)], point, depth));
                if depth(point) >= 0.0 {
                    part.push(point);
                } else if !part.is_empty() {
                    parts.push(std::mem::take(&mut part));
                }
            }
            parts.extend((!part.is_empty()).then_some(part));
        }
        parts
    })
}

/// By the method of Sutherland and Hodgman (1974).
pub(super) fn polygon(corners: Vec<Point>) -> Vec<Point> {
    EDGES.into_iter().fold(corners, |corners, depth| {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1));
        sides
            .flat_map(|(&a, &b)| [(depth(a) >= 0.0).then_some(a), crossing(a, b, depth)])
            .flatten()
            .collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rounded(points: &[Point]) -> Vec<Point> {
        points
            .iter()
            .map(|(x, y)| ((x * 100.0).round() / 100.0, (y * 100.0).round() / 100.0))
            .collect()
    }

    #[test]
    fn a_peak_above_the_plot_is_cut_out() {
        let peak = vec![(0.0, 0.0), (0.5, 2.0), (1.0, 0.0)];
        let parts: Vec<_> = line(peak.clone()).iter().map(|part| rounded(part)).collect();
        assert_eq!(parts, [[(0.0, 0.0), (0.25, 1.0)], [(0.75, 1.0), (1.0, 0.0)]]);
        assert_eq!(rounded(&polygon(peak)), [(0.0, 0.0), (0.25, 1.0), (0.75, 1.0), (1.0, 0.0)]);
    }
}
