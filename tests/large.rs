//! Models with hundreds of compartments, which take the sparse methods, against closed forms and
//! against the same model in few groups, which takes the dense ones.

use serde_json::Value as Json;

use crate::harness::{Folder, at};

/// A study of `count` groups with the indices `k` and `j`.
fn grouped(count: usize, rest: &str) -> Folder {
    Folder::with(format!(
        "format = 1\ngroups = {{ k = {{ from = 1, to = {count} }}, j = \"k\" }}\n{rest}"
    ))
}

#[track_caller]
fn assert_near(results: &Json, path: &str, wanted: f64, relative: f64) {
    let found = at(results, path).as_f64().unwrap_or(f64::NAN);
    assert!((found - wanted).abs() <= relative * wanted.abs(), "{path} is {found}, not {wanted}");
}

/// Identical patches on a chain, with births, a latent stage, and travel at the rate `m`.
const PATCHES: &str = r#"
    model.infected = ["E", "I"]
    model.flows = [
      "-> S[k] : 20/sum(j, 1)", "S[k] -> E[k] : beta*S[k]*I[k]/(S[k] + E[k] + I[k] + R[k])",
      "E[k] -> I[k] : 0.5*E[k]", "I[k] -> R[k] : 0.2*I[k]",
      "S[k] -> : 0.01*S[k]", "E[k] -> : 0.01*E[k]", "I[k] -> : 0.01*I[k]", "R[k] -> : 0.01*R[k]",
      "I[k] -> I[k+1] : m*I[k]", "I[k] -> I[k-1] : m*I[k]",
    ]
    compartments = { "S[k]" = "990/sum(j, 1)", "E[k]" = 0, "I[k]" = "10/sum(j, 1)", "R[k]" = 0 }
    parameters = { beta = 0.6, m = 0.1 }
    experiments.r0 = { run = "r0" }
    experiments.hurried = { run = "r0", set = { m = 1e6 } }
    experiments.course = { run = "simulate", until = 100, vary = { m = [0.1, 1e6] } }
    experiments.local = { run = "sensitivity", of = "course.final.R", set = { m = 1e6 }, parameters = ["beta"] }
"#;

#[test]
fn identical_patches_act_as_one_even_when_travel_makes_them_stiff() {
    let (few, many) = (grouped(2, PATCHES).results(), grouped(60, PATCHES).results());
    assert_near(&many, "r0.R0", 0.6 * 0.5 / (0.51 * 0.21), 1e-10);
    assert_near(&many, "hurried.R0", 0.6 * 0.5 / (0.51 * 0.21), 1e-7);
    assert_near(&many, "r0.disease_free.S_7", 2000.0 / 60.0, 1e-10);
    assert_near(&many, "r0.parts.I_7", 0.6 * 0.5 / (0.51 * 0.21) / 60.0, 1e-6);
    for path in ["course.final.R.0", "course.final.R.1", "course.max.I.1", "local.index.beta"] {
        assert_near(&many, path, at(&few, path).as_f64().unwrap(), 1e-6);
    }
}

#[test]
fn a_sum_that_all_rates_share_keeps_its_part_in_r0_and_in_a_stiff_run() {
    let study = r#"
        model.infected = ["I"]
        model.flows = ["S[k] -> I[k] : beta*k*S[k]*sum(j, j*I[j])/sum(j, j*(S[j] + I[j]))", "I[k] -> S[k] : g*I[k]"]
        compartments = { "S[k]" = "0.99*k^-2.5", "I[k]" = "0.01*k^-2.5" }
        parameters = { beta = 3e5, g = 1e6 }
        definitions.theta = "sum(j, j*I[j])/sum(j, j*(S[j] + I[j]))"
        experiments.r0 = { run = "r0" }
        experiments.course = { run = "simulate", until = 10 }
        experiments.local = { run = "sensitivity", of = "r0.R0" }
    "#;
    let results = grouped(200, study).results();
    let sum = |term: &dyn Fn(f64) -> f64| {
        (1..=200).map(f64::from).map(|k| term(k) * k.powf(-2.5)).sum::<f64>()
    };
    assert_near(&results, "r0.R0", 0.3 * sum(&|k| k * k) / sum(&|k| k), 1e-10);
    assert_near(&results, "r0.parts.I_4", 0.3 * 4f64.powf(-0.5) / sum(&|k| k), 1e-8);
    assert_near(&results, "local.index.g", -1.0, 1e-6);
    // The endemic state is the fixed point of Pastor-Satorras and Vespignani (2001).
    let next =
        |theta: f64, _| sum(&|k| k * 0.3 * k * theta / (1.0 + 0.3 * k * theta)) / sum(&|k| k);
    assert_near(&results, "course.final.theta", (0..300).fold(0.5, next), 1e-7);
}

fn separate(flows: &str, rest: &str) -> Folder {
    let start = r#"compartments = { "S[k]" = "99 + k", "I[k]" = 1, "D[k]" = 0 }"#;
    grouped(
        40,
        &format!(
            "model = {{ infected = [\"I\"], flows = [{flows}] }}\n{start}\nexperiments.r0 = {{ run = \"r0\" }}\n{rest}"
        ),
    )
}

#[test]
fn of_groups_that_never_meet_the_worst_sets_r0() {
    let results =
        separate(r#""S[k] -> I[k] : S[k]*I[k]/100", "I[k] -> D[k] : I[k]""#, "").results();
    assert_near(&results, "r0.R0", 1.4, 1e-10);
    assert_near(&results, "r0.parts.I_40", 1.4, 1e-8);
    assert_eq!(at(&results, "r0.parts.I_39"), 0);
}

#[test]
fn a_one_way_chain_of_like_groups_has_the_r0_of_one() {
    let flows = r#""S[k] -> I[k] : S[k]*(2*I[k] + 5*I[k-1])/(S[k] + I[k])", "I[k] -> D[k] : I[k]""#;
    assert_near(&separate(flows, "").results(), "r0.R0", 2.0, 1e-10);
}

#[test]
fn logistic_groups_settle_at_their_capacity_and_their_dead_only_accumulate() {
    let flows = r#""-> S[k] : S[k]*(2 - S[k]/(1000*k))", "S[k] -> D[k] : S[k]", "S[k] -> I[k] : 1e-4*S[k]*I[k]", "I[k] -> D[k] : I[k]""#;
    let results = separate(flows, "").results();
    assert_near(&results, "r0.R0", 4.0, 1e-9);
    assert_eq!(at(&results, "r0.disease_free.D_3"), &Json::Null);
}

#[test]
fn a_large_model_with_no_r0_says_why() {
    let infection = r#""S[k] -> I[k] : S[k]*I[k]/100""#;
    for (more, reason) in [
        (r#""I[k] -> D[k] : (k != 3)*I[k]""#, "infection in `I_3` does not end"),
        (r#""I[k] -> D[k] : I[k]", "-> S[k] : 0.1*S[k]""#, "grows without limit"),
        (r#""I[k] -> D[k] : I[k]", "S[k] -> I[k] : 0.001*S[k]""#, "without any contact"),
        (r#""I[k] -> D[k] : sqrt(I[k])""#, "no derivative by `I_1`"),
    ] {
        separate(&format!("{infection}, {more}"), "")
            .run("run study.toml")
            .exits(1)
            .says(&[reason]);
    }
}
