//! What holds for a model of any shape, tried on seeded models whose structure is random too.

mod epidemics;
mod networks;

use proptest::prelude::*;

/// Names that a careless reader would take for something else.
const AWKWARD: [&str; 16] = [
    "E", "e", "pi", "lambda", "gamma", "β", "μ₁", "N", "I", "x_1", "x1", "x11", "time", "Ω", "año",
    "R0",
];

/// One of the many ways to write the same model down.
#[derive(Clone, Debug)]
struct Spelling {
    names: Vec<&'static str>,
    /// Sort keys, for the entries of every list and table.
    order: Vec<u32>,
}

fn spellings() -> impl Strategy<Value = Spelling> {
    (Just(AWKWARD.to_vec()).prop_shuffle(), prop::collection::vec(any::<u32>(), 64))
        .prop_map(|(names, order)| Spelling { names, order })
}

impl Spelling {
    fn plain() -> Self {
        Self { names: Vec::new(), order: vec![0] }
    }

    fn name(&self, compartment: usize) -> String {
        self.names.get(compartment).map_or(format!("c{compartment}"), |name| name.to_string())
    }

    fn shuffled(&self, entries: impl IntoIterator<Item = String>) -> Vec<String> {
        let mut keyed: Vec<_> = self.order.iter().cycle().zip(entries).collect();
        keyed.sort_by_key(|(key, _)| **key);
        keyed.into_iter().map(|(_, entry)| entry).collect()
    }

    fn compartments(&self, start: &[f64]) -> String {
        let entry = |(index, value): (usize, &f64)| format!("{} = {value}", self.name(index));
        format!(
            "compartments = {{ {} }}",
            self.shuffled(start.iter().enumerate().map(entry)).join(", ")
        )
    }
}
