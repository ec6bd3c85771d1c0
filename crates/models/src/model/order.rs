//! Puts entries that refer to each other in an order in which they can be computed.

/// Each index after those that it `needs`, or else the members of one circle, in order.
pub(super) fn dependency_order(needs: &[Vec<usize>]) -> Result<Vec<usize>, Vec<usize>> {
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
