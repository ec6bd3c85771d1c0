//! A step function given by a table, from which measured series are made.

use std::sync::Arc;

use super::{Expr, Func, Name, Node, scramble};

/// Rising places at which the step functions of one series change.
#[derive(Debug)]
pub struct Knots {
    places: Vec<f64>,
    /// The span is cut into as many even cells as there are knots, and each cell notes how many
    /// knots lie in earlier ones. A place is then found by arithmetic, however long the table.
    before_cell: Vec<u32>,
    cells_per_unit: f64,
}

impl Knots {
    /// There has to be at least one.
    pub(crate) fn new(places: Vec<f64>) -> Self {
        let (count, width) = (places.len(), places[places.len() - 1] - places[0]);
        let cells_per_unit = if width > 0.0 { count as f64 / width } else { 0.0 };
        let mut knots = Self { places, before_cell: vec![0; count + 1], cells_per_unit };
        for k in 0..count {
            let cell = knots.cell(knots.places[k]);
            knots.before_cell[cell + 1] += 1;
        }
        for cell in 0..count {
            knots.before_cell[cell + 1] += knots.before_cell[cell];
        }
        knots
    }

    pub fn places(&self) -> &[f64] {
        &self.places
    }

    #[inline]
    fn cell(&self, x: f64) -> usize {
        (((x - self.places[0]) * self.cells_per_unit) as usize).min(self.places.len() - 1)
    }

    /// How many knots lie at or before `x`.
    #[inline(always)]
    pub fn passed(&self, x: f64) -> usize {
        let cell = self.cell(x);
        let (first, end) = (self.before_cell[cell] as usize, self.before_cell[cell + 1] as usize);
        match self.places.get(first) {
            // The usual case has no branch that depends on `x`.
            Some(place) if end <= first + 1 => first + usize::from(*place <= x),
            _ => first + self.places[first..end].partition_point(|place| *place <= x),
        }
    }
}

/// A value before the first knot, and one from each knot on.
#[derive(Debug)]
pub struct Table {
    name: Name,
    knots: Arc<Knots>,
    values: Vec<f64>,
    pub(super) fingerprint: u128,
}

impl Table {
    pub(crate) fn new(name: Name, knots: Arc<Knots>, values: Vec<f64>) -> Arc<Self> {
        let numbers = knots.places.iter().chain(&values).map(|number| number.to_bits());
        let all = name.bytes().map(u64::from).chain(numbers);
        let fingerprint = all.fold(7, |hash, bits| scramble(hash ^ u128::from(bits)));
        Arc::new(Self { name, knots, values, fingerprint })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn knots(&self) -> &Arc<Knots> {
        &self.knots
    }

    #[inline]
    pub fn at(&self, x: f64) -> f64 {
        if x.is_nan() { x } else { self.values[self.knots.passed(x)] }
    }

    /// The values that it takes from `low` to `high`.
    pub(super) fn between(&self, low: f64, high: f64) -> &[f64] {
        let first = self.knots.passed(low);
        &self.values[first..=self.knots.passed(high).max(first)]
    }
}

#[doc(hidden)]
impl Expr {
    /// The table's value at `x`.
    pub(crate) fn lookup(table: &Arc<Table>, x: Expr) -> Expr {
        match x.as_number() {
            Some(x) => Expr::number(table.at(x)),
            None => Expr::with_table(Node::Call(Func::Lookup, vec![x]), Some(table.clone())),
        }
    }

    /// The table, if this is a lookup in one.
    pub fn table(&self) -> Option<&Arc<Table>> {
        self.0.table.as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cells_find_what_a_search_finds() {
        let places: Vec<f64> = (0..200).map(|k| f64::from(k).powi(3) / 7.0 - 50.0).collect();
        let knots = Knots::new(places.clone());
        let near = places.iter().flat_map(|x| [x.next_down(), *x, x.next_up(), x + 0.4]);
        for x in near.chain([f64::NEG_INFINITY, f64::INFINITY]) {
            assert_eq!(knots.passed(x), places.partition_point(|place| *place <= x));
        }
    }
}
