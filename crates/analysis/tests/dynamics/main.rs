//! Thresholds and dynamics, against closed forms and values that were computed with other tools.

mod controls;
mod diagrams;
mod features;
mod large_stiff;
mod ranking;
mod thresholds;

use epifolio_models::Model;

/// A model from lists: `name = value` with commas between, and flows with semicolons.
fn model(compartments: &str, parameters: &str, infected: &str, flows: &str) -> Model {
    builder(compartments, parameters, infected, flows).build().unwrap()
}

fn builder(
    compartments: &str,
    parameters: &str,
    infected: &str,
    flows: &str,
) -> epifolio_models::ModelBuilder {
    fn pairs(list: &str) -> impl Iterator<Item = (&str, &str)> {
        list.split(", ").filter_map(|pair| pair.split_once(" = "))
    }
    let all = pairs(compartments).fold(Model::builder(), |all, (a, b)| all.compartment(a, b));
    let all = pairs(parameters).fold(all, |all, (a, b)| all.parameter(a, b));
    let all = infected.split_whitespace().fold(all, |all, name| all.infected(name));
    flows.split(';').fold(all, |all, flow| all.flow(flow.trim()))
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], within: f64) {
    let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= within * b.abs() + 1e-13;
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agrees, "found {found:?}, expected {expected:?}");
}
