//! Puts entries that refer to each other in an order in which they can be computed.

use std::collections::HashMap;

use crate::expr::Expr;

/// [`dependency_order`] for expressions, where `position` gives the one that a name stands for.
pub(super) fn expression_order(
    exprs: &[Expr],
    position: impl Fn(&str) -> Option<usize>,
) -> Result<Vec<usize>, Vec<usize>> {
    // A wide sum becomes an entry of its own, so that its terms are listed once for all its uses.
    let (mut entries, mut sums) = (exprs.to_vec(), HashMap::new());
    let mut needs: Vec<Vec<usize>> = Vec::new();
    while let Some(entry) = entries.get(needs.len()).cloned() {
        let mut own = Vec::new();
        entry.walk_while(&mut |part| {
            let is_apart = part.is_wide_sum() && *part != entry;
            own.extend(match is_apart {
                true => Some(*sums.entry(part.clone()).or_insert_with(|| {
                    entries.push(part.clone());
                    entries.len() - 1
                })),
                false => part.as_symbol().and_then(|name| position(name)),
            });
            !is_apart
        });
        needs.push(own);
    }
    let given = |all: Vec<usize>| all.into_iter().filter(|&entry| entry < exprs.len()).collect();
    super::dependency_order(&needs).map(given).map_err(given)
}

/// Each index after those that it `needs`, or else the members of one circle, in order.
pub(crate) fn dependency_order(needs: &[Vec<usize>]) -> Result<Vec<usize>, Vec<usize>> {
    let mut waiting_for: Vec<usize> = needs.iter().map(Vec::len).collect();
    let mut needed_by = vec![Vec::new(); needs.len()];
    for (entry, list) in needs.iter().enumerate() {
        for &need in list {
            needed_by[need].push(entry);
        }
    }
    let mut order: Vec<usize> = (0..needs.len()).filter(|&entry| waiting_for[entry] == 0).collect();
    let mut next = 0;
    while let Some(&ready) = order.get(next) {
        for &entry in &needed_by[ready] {
            waiting_for[entry] -= 1;
            if waiting_for[entry] == 0 {
                order.push(entry);
            }
        }
        next += 1;
    }
    let is_stuck = |entry: &usize| waiting_for[*entry] > 0;
    let mut path = Vec::new();
    let mut stuck = (0..needs.len()).find(is_stuck);
    while let Some(entry) = stuck {
        if let Some(first) = path.iter().position(|&seen| seen == entry) {
            return Err(path.split_off(first));
        }
        path.push(entry);
        stuck = needs[entry].iter().copied().find(is_stuck);
    }
    Ok(order)
}
