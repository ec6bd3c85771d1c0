//! Finds text that runs into other text, or out of its page or figure.

use resvg::usvg::{Group, Node, Tree};
use typst::layout::{Frame, FrameItem, Point, Transform};

/// Two letters collide if they share this much of the smaller one. Kerning and scripts share less.
const SHARED: f64 = 0.3;
/// In points: how near to the edge of the paper text may come. A printer loses what is nearer.
const MARGIN: f64 = 28.0;
/// The height of a small letter, in sizes of the font.
const BODY: f64 = 0.45;

/// Left, top, right and bottom.
type Edges = [f64; 4];

fn shared_area(a: Edges, b: Edges) -> f64 {
    (a[2].min(b[2]) - a[0].max(b[0])).max(0.0) * (a[3].min(b[3]) - a[1].max(b[1])).max(0.0)
}

/// The first text that leaves `room`, or that has more than `share` of itself in common with another.
fn trouble(mut texts: Vec<(Edges, String)>, room: Edges, share: f64) -> Option<String> {
    let area = |edges: Edges| shared_area(edges, edges);
    if let Some((_, text)) =
        texts.iter().find(|text| shared_area(text.0, room) < 0.99 * area(text.0))
    {
        return Some(format!("`{}` runs over the edge", text.trim()));
    }
    texts.sort_by(|a, b| a.0[1].total_cmp(&b.0[1]));
    texts.iter().enumerate().find_map(|(k, (own, text))| {
        let mut level = texts[k + 1..].iter().take_while(|other| other.0[1] < own[3]);
        let (_, other) = level
            .find(|other| shared_area(*own, other.0) > share * area(*own).min(area(other.0)))?;
        Some(format!("`{}` and `{}` overlap", text.trim(), other.trim()))
    })
}

/// Each word or number, as far as it is made of letters and digits.
fn words(frame: &Frame, transform: Transform, all: &mut Vec<(Edges, String)>) {
    for (at, item) in frame.items() {
        let transform = transform.pre_concat(Transform::translate(at.x, at.y));
        match item {
            FrameItem::Group(group) => {
                words(&group.frame, transform.pre_concat(group.transform), all)
            }
            FrameItem::Text(text) => {
                let is_letter = |glyph: &typst::text::Glyph| {
                    text.text[glyph.range()].starts_with(char::is_alphanumeric)
                };
                let mut start = Point::zero();
                for word in text.glyphs.chunk_by(|a, b| is_letter(a) == is_letter(b)) {
                    let end = Point::with_x(
                        start.x + word.iter().map(|glyph| glyph.x_advance.at(text.size)).sum(),
                    );
                    let [a, b] = [start, Point::new(end.x, -BODY * text.size)]
                        .map(|corner| corner.transform(transform));
                    let edges = [a.x.min(b.x), a.y.min(b.y), a.x.max(b.x), a.y.max(b.y)]
                        .map(|length| length.to_pt());
                    if is_letter(&word[0]) {
                        all.push((
                            edges,
                            word.iter().map(|glyph| &text.text[glyph.range()]).collect(),
                        ));
                    }
                    start = end;
                }
            }
            _ => {}
        }
    }
}

pub(super) fn on_page(page: &Frame) -> Option<String> {
    let mut all = Vec::new();
    words(page, Transform::identity(), &mut all);
    trouble(all, [MARGIN, 0.0, page.width().to_pt() - MARGIN, page.height().to_pt()], SHARED)
}

fn labels(group: &Group, all: &mut Vec<(Edges, String)>) {
    for node in group.children() {
        match node {
            Node::Group(inner) => labels(inner, all),
            Node::Text(text) => {
                let ink = text.flattened().bounding_box().transform(text.abs_transform());
                let words = || text.chunks().iter().map(|chunk| chunk.text()).collect();
                all.extend(ink.map(|ink| {
                    ([ink.left(), ink.top(), ink.right(), ink.bottom()].map(f64::from), words())
                }));
            }
            _ => {}
        }
    }
}

/// Labels are measured by their ink, so they must not touch at all.
pub(super) fn in_figure(figure: &Tree) -> Option<String> {
    let mut all = Vec::new();
    labels(figure.root(), &mut all);
    trouble(all, [0.0, 0.0, figure.size().width().into(), figure.size().height().into()], 0.002)
}
