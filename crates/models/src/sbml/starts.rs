//! Values at time 0. SBML computes them from anything; a study, from parameters and other starts.

use std::collections::{HashMap, HashSet};

use super::names::Names;
use super::system::{Quantity, Role};
use super::xml::NOT_VALID;
use super::{Label, Result};
use crate::error::{ModelError, Problem};
use crate::expr::{Expr, Name, TIME};
use crate::model::dependency_order;

fn positions(quantities: &[Quantity]) -> HashMap<Name, usize> {
    quantities.iter().enumerate().map(|(index, one)| (one.name.clone(), index)).collect()
}

/// The quantities' positions, each after those that its value is computed from.
fn in_order(quantities: &[Quantity]) -> Result<Vec<usize>> {
    let position = positions(quantities);
    let needs = |quantity: &Quantity| {
        quantity.value.symbols().iter().filter_map(|name| position.get(name).copied()).collect()
    };
    dependency_order(&quantities.iter().map(needs).collect::<Vec<_>>()).map_err(|circle| {
        let names = circle.iter().chain(&circle[..1]).map(|&index| &*quantities[index].name);
        let message = format!("circular definition: {}", names.collect::<Vec<_>>().join(" → "));
        ModelError::new(Problem::Circular, message, NOT_VALID)
            .at(quantities[circle[0]].place.clone())
    })
}

/// The value of each quantity at time 0.
pub(super) fn values(quantities: &[Quantity]) -> Result<Vec<f64>> {
    let position = positions(quantities);
    let mut values = vec![0.0; quantities.len()];
    for index in in_order(quantities)? {
        let value_of = |name: &str| position.get(name).map_or(0.0, |&other| values[other]);
        values[index] = quantities[index].value.eval(value_of);
    }
    Ok(values)
}

/// Rewrites each parameter and start that is computed from something that changes, which gains a
/// parameter `X_start` to stand for it.
pub(super) fn make_constant(quantities: &mut Vec<Quantity>, names: &mut Names) -> Result<()> {
    // What a parameter may not mention, and what even a start may not.
    let mut changing = HashSet::from([Name::from(TIME)]);
    let mut timed = changing.clone();
    for index in in_order(quantities)? {
        let Quantity { name, role, value, .. } = &quantities[index];
        let follows = |set: &HashSet<Name>| value.mentions_any(|name| set.contains(name));
        let (is_changing, is_timed) = match role {
            Role::Parameter => (false, false),
            Role::State(_) => (true, false),
            Role::Total(_) => (true, true),
            Role::Definition => (follows(&changing), follows(&timed)),
        };
        changing.extend(is_changing.then(|| name.clone()));
        timed.extend(is_timed.then(|| name.clone()));
    }
    let position = positions(quantities);
    let mut stand_ins: HashMap<Name, Expr> = HashMap::from([(TIME.into(), Expr::number(0.0))]);
    let mut pending: Vec<usize> = (0..quantities.len()).rev().collect();
    while let Some(index) = pending.pop() {
        let barred = match quantities[index].role {
            Role::Parameter => &changing,
            Role::State(_) => &timed,
            _ => continue,
        };
        let value = quantities[index].value.clone();
        for name in value.symbols().into_iter().filter(|name| barred.contains(name)) {
            stand_ins.entry(name).or_insert_with_key(|name| {
                let parameter = start_parameter(&mut quantities[position[name]], names);
                let symbol = Expr::symbol(parameter.name.clone());
                pending.push(quantities.len());
                quantities.push(parameter);
                symbol
            });
        }
        quantities[index].value =
            value.substitute(|name| stand_ins.get(name).filter(|_| barred.contains(name)).cloned());
    }
    Ok(())
}

/// A parameter that holds the start of `quantity`. A state then starts from it.
pub(super) fn start_parameter(quantity: &mut Quantity, names: &mut Names) -> Quantity {
    let about = Some(format!("{} at time 0", quantity.name));
    let parameter = Quantity {
        name: names.fresh(&format!("{}_start", quantity.name)),
        role: Role::Parameter,
        value: quantity.value.clone(),
        label: Label { about, unit: quantity.label.unit.clone(), symbol: None },
        place: quantity.place.clone(),
    };
    if matches!(quantity.role, Role::State(_)) {
        quantity.value = Expr::symbol(parameter.name.clone());
    }
    parameter
}
