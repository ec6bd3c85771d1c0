//! Hands out names so that no two are the same.

use std::collections::{HashMap, HashSet};

use crate::expr::Name;

#[derive(Clone, Debug, Default)]
pub(super) struct Names {
    taken: HashSet<Name>,
    /// The last number that was tried after each stem.
    tried: HashMap<String, usize>,
}

impl Names {
    pub(super) fn is_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    /// `wish` if it is free, or else `wish_2`, `wish_3` and so on.
    pub(super) fn fresh(&mut self, wish: &str) -> Name {
        let mut name = Name::from(wish);
        while !self.taken.insert(name.clone()) {
            let number = self.tried.entry(wish.into()).or_insert(1);
            *number += 1;
            name = format!("{wish}_{number}").into();
        }
        name
    }
}
