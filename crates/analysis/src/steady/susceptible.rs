//! The initial values with the infected and the recovered back where they were infected from.

use std::collections::HashSet;

use epifolio_models::{Expr, Model};

/// For each compartment, those that are one flow away.
struct Neighbours(Vec<Vec<usize>>);

impl Neighbours {
    /// Along the flows, and against them.
    fn of(model: &Model) -> [Self; 2] {
        let mut both = [(); 2].map(|()| Self(vec![Vec::new(); model.compartments().len()]));
        for changes in model.flows().iter().map(|flow| flow.changes()) {
            for &(from, _) in changes.iter().filter(|(_, change)| *change < 0.0) {
                for &(to, _) in changes.iter().filter(|(_, change)| *change > 0.0) {
                    both[0].0[from].push(to);
                    both[1].0[to].push(from);
                }
            }
        }
        both
    }

    /// `first`, then what is one step from it, and so on, going on only from where `is_open`.
    fn rings(
        &self,
        first: Vec<usize>,
        is_open: impl Fn(usize) -> bool,
    ) -> impl Iterator<Item = Vec<usize>> {
        let mut seen: HashSet<usize> = first.iter().copied().collect();
        std::iter::successors(Some(first), move |ring| {
            let next = ring.iter().filter(|&&i| is_open(i)).flat_map(|&i| &self.0[i]);
            let next: Vec<usize> = next.copied().filter(|&i| seen.insert(i)).collect();
            (!next.is_empty()).then_some(next)
        })
    }

    fn reach(&self, first: &[usize], is_open: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut is_reached = vec![false; self.0.len()];
        self.rings(first.to_vec(), is_open).flatten().for_each(|i| is_reached[i] = true);
        is_reached
    }

    /// A number for each compartment, which is the same for those that lead to each other (Kosaraju).
    fn circles(&self, against: &Self) -> Vec<usize> {
        let (mut finished, mut seen) = (Vec::new(), vec![false; self.0.len()]);
        let mut pending: Vec<(usize, bool)> = (0..seen.len()).map(|i| (i, false)).collect();
        while let Some((i, is_done)) = pending.pop() {
            if is_done {
                finished.push(i);
            } else if !std::mem::replace(&mut seen[i], true) {
                pending.push((i, true));
                pending.extend(self.0[i].iter().map(|&next| (next, false)));
            }
        }
        let mut circles = vec![usize::MAX; seen.len()];
        for &root in finished.iter().rev() {
            let mut pending = vec![root];
            while let Some(i) = pending.pop() {
                if circles[i] == usize::MAX {
                    circles[i] = root;
                    pending.extend(&against.0[i]);
                }
            }
        }
        circles
    }
}

/// Whether each compartment holds people who can be infected and never were. A class that can be
/// reinfected is not naive if people come to it from an earlier such class, for good.
fn naive(model: &Model, onward: &Neighbours, back: &Neighbours) -> Vec<bool> {
    let is_infected = |i: &usize| model.infected().binary_search(i).is_ok();
    let is_source: Vec<bool> = (0..onward.0.len())
        .map(|i| !is_infected(&i) && onward.0[i].iter().any(is_infected))
        .collect();
    let (after_infection, circles) =
        (onward.reach(model.infected(), |_| true), onward.circles(back));
    // For each circle, the first source in another one that leads to it.
    let (mut earliest, mut is_met) = (vec![usize::MAX; circles.len()], vec![false; circles.len()]);
    for source in (0..circles.len()).filter(|&i| is_source[i]) {
        let mut pending = vec![source];
        while let Some(i) = pending.pop() {
            if circles[i] != circles[source] {
                earliest[circles[i]] = earliest[circles[i]].min(source);
            }
            if !std::mem::replace(&mut is_met[i], true) {
                pending.extend(&onward.0[i]);
            }
        }
    }
    (0..circles.len())
        .map(|i| is_source[i] && !(after_infection[i] && earliest[circles[i]] < i))
        .collect()
}

/// `is_read` says whether any rate depends on each compartment.
pub(super) fn everyone_susceptible(model: &Model, is_read: &[bool]) -> Vec<Expr> {
    let [onward, back] = Neighbours::of(model);
    let (count, is_naive) = (is_read.len(), naive(model, &onward, &back));
    let reached = onward.reach(model.infected(), |i| !is_naive[i]);
    let has_been_ill = |i: usize| reached[i] && !is_naive[i];
    let initial: Vec<Expr> = model.compartment_names().into_iter().map(Expr::symbol).collect();
    let mut terms: Vec<Vec<Expr>> = (0..count)
        .map(|i| Vec::from_iter((!has_been_ill(i)).then(|| initial[i].clone())))
        .collect();
    // Where rates read the recovered, a last stage that none reads holds the dead.
    let is_over = |i: usize| has_been_ill(i) && model.infected().binary_search(&i).is_err();
    let has_living = (0..count).any(|i| is_over(i) && is_read[i]);
    for ill in (0..count).filter(|&i| has_been_ill(i)) {
        let rings = back.rings(vec![ill], has_been_ill);
        let mut homes = rings.filter_map(|ring| ring.into_iter().filter(|&i| is_naive[i]).min());
        let is_dead = is_over(ill) && !is_read[ill] && has_living;
        let home = match (is_dead, model.groups().is_empty()) {
            (true, _) => Some(ill),
            (_, true) => homes.min(),
            // Where the ill travel, every group is upstream, but their own is the nearest.
            _ => homes.next(),
        };
        home.into_iter().for_each(|home| terms[home].push(initial[ill].clone()));
    }
    terms.into_iter().map(Expr::sum).collect()
}
