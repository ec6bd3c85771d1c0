//! A guess at which compartments carry the infection, for the modeller to confirm.

use crate::model::{Flow, Model, Values};

/// The compartments on the way from being infected to infecting others. A flow is taken for an
/// infection if it moves people on, and faster the more there are in some other compartment.
pub fn likely_infected(model: &Model, values: &Values) -> Vec<usize> {
    let count = model.compartments().len();
    let mut is_susceptible = vec![false; count];
    let (mut entered, mut infectious) = (Vec::new(), Vec::new());
    let (mut onward, mut back) = (vec![Vec::new(); count], vec![Vec::new(); count]);
    for flow in model.flows() {
        let changes = flow.changes();
        let ends = |sign: f64| -> Vec<usize> {
            changes.iter().filter(|(_, change)| sign * change > 0.0).map(|end| end.0).collect()
        };
        let (sources, targets) = (ends(-1.0), ends(1.0));
        let drivers = drivers(flow, &sources, model, values);
        if !(sources.is_empty() || targets.is_empty() || drivers.is_empty()) {
            sources.iter().for_each(|&source| is_susceptible[source] = true);
            entered.extend(targets);
            infectious.extend(drivers);
            continue;
        }
        // With no source, the drivers shed what enters, as they do a virus.
        for &source in sources.iter().chain(&drivers) {
            onward[source].extend(&targets);
            targets.iter().for_each(|&target| back[target].push(source));
        }
    }
    let after = reached(entered, &onward, &is_susceptible);
    let before = reached(infectious, &back, &is_susceptible);
    (0..count).filter(|&index| after[index] && before[index]).collect()
}

/// The compartments, other than its sources, that speed a flow up.
fn drivers(flow: &Flow, sources: &[usize], model: &Model, values: &Values) -> Vec<usize> {
    let rate = model.specialise(&model.inline(flow.rate()), values);
    let with_more_in = |more: &str| rate.eval(|name| if name == more { 0.02 } else { 0.01 });
    let usual = with_more_in("");
    let names = rate.symbols().into_iter().filter(|name| with_more_in(name) > usual * (1.0 + 1e-9));
    names.filter_map(|name| model.compartment(&name)).filter(|i| !sources.contains(i)).collect()
}

fn reached(mut pending: Vec<usize>, steps: &[Vec<usize>], is_barred: &[bool]) -> Vec<bool> {
    let mut is_reached = vec![false; steps.len()];
    while let Some(index) = pending.pop() {
        if !is_barred[index] && !std::mem::replace(&mut is_reached[index], true) {
            pending.extend(&steps[index]);
        }
    }
    is_reached
}
