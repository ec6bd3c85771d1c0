//! What the diagram shows: a box for each compartment or family, and an arrow for each route.

use std::collections::HashMap;

use epifolio_models::internal::{Groups, Subscript, WrittenFlow};
use epifolio_models::{Expr, Model};

const MAX_BOXES: usize = 40;
const MAX_ARROWS: usize = 160;

pub(super) struct Sketch {
    /// Each box's symbol, and whether it is infected.
    pub(super) boxes: Vec<(Expr, bool)>,
    /// Those between boxes first, then the loops, then births and deaths.
    pub(super) arrows: Vec<Arrow>,
}

/// All the flows on one route. An end that is `None` is birth or death.
pub(super) struct Arrow {
    pub(super) ends: [Option<usize>; 2],
    /// Per head of the compartment left, or in all for births. None if no one rate tells it all.
    pub(super) rate: Option<Expr>,
    /// The flows' rows in their table.
    pub(super) numbers: Vec<usize>,
}

impl Arrow {
    /// Whether it moves people between the groups of one family.
    pub(super) fn is_loop(&self) -> bool {
        self.ends[0] == self.ends[1]
    }
}

/// The symbols that a flow takes from, or adds to, on balance. None stands for the outside.
fn net_side<'a>(side: &'a [(Expr, f64)], other: &[(Expr, f64)]) -> Vec<Option<&'a Expr>> {
    let count = |side: &[(Expr, f64)], symbol: &Expr| -> f64 {
        side.iter().filter(|end| end.0 == *symbol).map(|end| end.1).sum()
    };
    let symbols = side.iter().map(|end| &end.0);
    let mut ends: Vec<_> =
        symbols.filter(|one| count(side, one) > count(other, one)).map(Some).collect();
    ends.dedup();
    if ends.is_empty() { vec![None] } else { ends }
}

/// Whether a flow stays inside each group, and is in all of them.
fn is_in_every_group(ends: [Option<&Expr>; 2], groups: &Groups) -> bool {
    let parts = ends.into_iter().filter_map(|end| groups.behind(end?.as_symbol()?));
    let parts: Vec<Vec<Subscript>> = parts.map(|part| part.subscripts).collect();
    parts.iter().flatten().all(|one| matches!(one, Subscript::Index { shift: 0, .. }))
        && parts.windows(2).all(|pair| pair[0] == pair[1])
}

impl Sketch {
    /// None if the model is too large to draw.
    pub(super) fn of(model: &Model, flows: &[WrittenFlow]) -> Option<Self> {
        let groups = model.groups();
        let mut sketch = Self { boxes: Vec::new(), arrows: Vec::new() };
        let mut positions = HashMap::new();
        for (index, compartment) in model.compartments().iter().enumerate() {
            let stem = groups.stem(compartment.name());
            let position = *positions.entry(stem).or_insert_with(|| {
                let name = groups.family(stem).map_or(stem.into(), |family| groups.heading(family));
                sketch.boxes.push((Expr::symbol(name), false));
                sketch.boxes.len() - 1
            });
            sketch.boxes[position].1 |= model.infected().binary_search(&index).is_ok();
        }
        let box_of = |symbol: &Expr| {
            let name = symbol.as_symbol()?;
            let family = groups.behind(name).map(|part| &groups.family_of(&part).name);
            positions.get(&**family.unwrap_or(name)).copied()
        };
        // Flows that were recovered group by group are too many to name on an arrow.
        let is_labelled = groups.is_empty() || !model.is_typed_as_equations();
        for (index, flow) in flows.iter().enumerate() {
            for from in net_side(&flow.from, &flow.to) {
                for to in net_side(&flow.to, &flow.from) {
                    let ends = [from, to].map(|end| end.and_then(box_of));
                    let is_told = ends[0] == ends[1] || is_in_every_group([from, to], groups);
                    let rate = (is_labelled && is_told).then(|| {
                        from.map_or(flow.rate.clone(), |head| &flow.rate.factored() / head)
                    });
                    let numbers = Vec::from_iter(is_labelled.then_some(index + 1));
                    sketch.add(Arrow { ends, rate, numbers });
                }
            }
            if sketch.boxes.len() > MAX_BOXES || sketch.arrows.len() > MAX_ARROWS {
                return None;
            }
        }
        sketch.arrows.sort_by_key(|arrow| (arrow.ends.contains(&None), arrow.is_loop()));
        (sketch.boxes.len() <= MAX_BOXES).then_some(sketch)
    }

    fn add(&mut self, new: Arrow) {
        match self.arrows.iter_mut().find(|arrow| arrow.ends == new.ends) {
            Some(arrow) => {
                let rates = arrow.rate.take().zip(new.rate).filter(|_| !arrow.is_loop());
                arrow.rate = rates.map(|(known, more)| &known + &more);
                arrow.numbers.extend(new.numbers);
            }
            None => self.arrows.push(new),
        }
    }
}
