//! Models with groups, against closed forms and against the same models written out by hand.

mod data;
mod experiments;
mod refusals;

use proptest::prelude::*;
use serde_json::Value as Json;

use crate::harness::{Folder, at, epifolio, repository};
use crate::properties::seeded;

const AGES: &str = r#"format = 1

[groups]
a = ["young", "old"]
b = "a"

[model]
infected = ["I"]
flows = [
  "-> S[young] : mu*(S + I + R)",
  "S[a] -> I[a] : beta*S[a]*sum(b, C[a,b]*I[b]/N[b])",
  "I[a] -> R[a] : gamma[a]*I[a]",
  "S[a] -> S[a+1] : r*S[a]",
  "S[a] -> : mu*S[a]",
  "I[a] -> : mu*I[a]",
  "R[a] -> : mu*R[a]",
]

[compartments]
"S[a]" = "N[a] - I[a]"
"I[a]" = 0
"I[young]" = 10
"R[a]" = 0

[parameters]
beta = 0.1
mu = 0.02
r = 0.01
"gamma[a]" = [0.2, "1/10"]
"N[a]" = [600, 400]
"C[a,b]" = [[9, 2], [3, 4]]

[experiments.course]
run = "simulate"
until = 50
times = [10, 20, 30]

[experiments.r0]
run = "r0"
"#;

const BY_HAND: &str = r#"format = 1

[model]
infected = ["I1", "I2"]
flows = [
  "-> S1 : 0.02*(S1 + S2 + I1 + I2 + R1 + R2)",
  "S1 -> I1 : 0.1*S1*(9*I1/600 + 2*I2/400)",
  "S2 -> I2 : 0.1*S2*(3*I1/600 + 4*I2/400)",
  "I1 -> R1 : 0.2*I1",
  "I2 -> R2 : 0.1*I2",
  "S1 -> S2 : 0.01*S1",
  "S1 -> : 0.02*S1", "I1 -> : 0.02*I1", "R1 -> : 0.02*R1",
  "S2 -> : 0.02*S2", "I2 -> : 0.02*I2", "R2 -> : 0.02*R2",
]

[compartments]
S1 = 590
S2 = 400
I1 = 10
I2 = 0
R1 = 0
R2 = 0

[definitions]
I = "I1 + I2"

[experiments.course]
run = "simulate"
until = 50

[experiments.r0]
run = "r0"
"#;

#[track_caller]
fn number(results: &Json, path: &str) -> f64 {
    at(results, path).as_f64().unwrap_or_else(|| panic!("no number at {path}"))
}

#[track_caller]
fn assert_close(found: f64, wanted: f64) {
    assert!((found - wanted).abs() <= 1e-6 * wanted.abs(), "{found} is not {wanted}");
}

/// `study` with `old` replaced, which has to be there.
#[track_caller]
fn edited(study: &str, old: &str, new: &str) -> String {
    assert!(study.contains(old), "no `{old}` to replace");
    study.replacen(old, new, 1)
}

fn assert_as_by_hand(study: &str) {
    let [grouped, plain] = [study, BY_HAND].map(|text| Folder::with(text).results());
    for (ours, theirs) in [
        ("r0.R0", "r0.R0"),
        ("r0.parts.I_old", "r0.parts.I2"),
        ("r0.disease_free.S_old", "r0.disease_free.S2"),
        ("course.max.I", "course.max.I"),
        ("course.max.I_young", "course.max.I1"),
        ("course.final.S_old", "course.final.S2"),
        ("course.final.R_young", "course.final.R1"),
    ] {
        assert_close(number(&grouped, ours), number(&plain, theirs));
    }
}

#[test]
fn flows_with_groups_match_the_model_written_out_by_hand() {
    assert_as_by_hand(AGES);
}

#[test]
fn equations_with_groups_match_the_model_written_out_by_hand() {
    let flows = &AGES[AGES.find("flows").unwrap()..AGES.find("[compartments]").unwrap()];
    let equations = r#"
        [equations]
        "S[young]" = "mu*(S + I + R) - force[young]*S[young] - (r + mu)*S[young]"
        "S[a]" = "r*S[a-1] - force[a]*S[a] - mu*S[a]"
        "I[a]" = "force[a]*S[a] - (gamma[a] + mu)*I[a]"
        "R[a]" = "gamma[a]*I[a] - mu*R[a]"
        [definitions]
        "force[a]" = "beta*sum(b, C[a,b]*I[b]/N[b])"
    "#;
    assert_as_by_hand(&edited(AGES, flows, equations));
}

#[test]
fn the_network_has_the_reproduction_number_of_its_closed_form() {
    let moment = |power: f64| (1..=100).map(|k| f64::from(k).powf(power - 2.5)).sum::<f64>();
    let closed_form = 0.1637 * moment(2.0) / (moment(1.0) * (0.02 + 0.333));
    assert_close(closed_form, 3.572806);
    let arguments = ["run", "reports/hiv/network.toml", "--only", "r0", "--json"];
    let found = epifolio(&repository(), &arguments).exits(0).json();
    assert_close(number(&found, "results.r0.R0"), closed_form);
}

#[test]
fn the_network_settles_where_its_self_consistency_equation_says() {
    let (beta, mu, exit) = (0.1637, 0.02, 0.353);
    // At rest, in proportion: degree k, susceptible and infected, given the chance that a link is infected.
    let at_rest = |theta: f64| {
        (1..=100).map(f64::from).map(move |k| {
            let susceptible = k.powf(-2.5) / (beta * k * theta + mu);
            (k, susceptible, beta * k * theta * susceptible / exit)
        })
    };
    let infected_share = |theta: f64, power: i32| {
        let infected: f64 = at_rest(theta).map(|(k, _, i)| k.powi(power) * i).sum();
        infected / at_rest(theta).map(|(k, s, i)| k.powi(power) * (s + i)).sum::<f64>()
    };
    let theta = (0..2000).fold(0.5, |theta, _| infected_share(theta, 1));
    let arguments = ["run", "reports/hiv/network.toml", "--only", "settled", "--json"];
    let found = epifolio(&repository(), &arguments).exits(0).json();
    assert_close(number(&found, "results.settled.final.p"), infected_share(theta, 0));
}

#[test]
fn an_erlang_chain_has_the_moments_of_its_distribution() {
    let results = Folder::with(
        r#"format = 1
        groups = { i = { from = 1, to = 5 } }
        model = { flows = ["E[i] -> E[i+1] : 2*E[i]", "E[last] -> I : 2*E[last]"] }
        compartments = { "E[i]" = 0, "E[first]" = 1, I = 0 }
        experiments.way = { run = "stages", from = "E[1]", times = [1] }"#,
    )
    .results();
    assert_close(number(&results, "way.mean_time_to.I"), 5.0 / 2.0);
    assert_close(number(&results, "way.variance_time_to.I"), 5.0 / 4.0);
    let fewer_than_five_steps = (-2.0_f64).exp() * (1.0 + 2.0 + 2.0 + 8.0 / 6.0 + 16.0 / 24.0);
    assert_close(number(&results, "way.probability.E.0"), fewer_than_five_steps);
}

#[test]
fn movement_between_patches_evens_out_at_the_known_rate() {
    let results = Folder::with(
        r#"format = 1
        groups = { p = ["North East", "0-4", "75+"], q = "p" }
        model = { flows = ["X[p] -> X[q] : m[p,q]*X[p]"] }
        compartments = { "X[p]" = 0, "X[0-4]" = 30 }
        parameters = { "m[p,q]" = 0.1, "m[p,p]" = 7 }
        experiments.course = { run = "simulate", until = 2 }"#,
    )
    .results();
    let left = (-3.0 * 0.1 * 2.0_f64).exp();
    assert_close(number(&results, "course.final.X_0_4"), 10.0 + 20.0 * left);
    assert_close(number(&results, "course.final.X_North_East"), 10.0 - 10.0 * left);
    assert_close(number(&results, "course.final.X"), 30.0);
}

#[test]
fn sums_nest_and_a_numbered_index_is_a_number() {
    let results = Folder::with(
        r#"format = 1
        groups = { k = [1, 2, 4], j = "k", m = { from = 0, to = 1 } }
        model = { flows = ["X[k,m] -> : 0.1*X[k,m]"] }
        compartments = { "X[k,m]" = "k + 10*m" }
        [definitions]
        both = "sum(k, m, k*X[k,m])"
        pairs = "sum(k, sum(j, (j < k)*j*k))"
        "share[k]" = "k/sum(k, k)"
        "next[k]" = "X[k+1,0]"
        [experiments.course]
        run = "simulate"
        until = 1
        times = [0, 1]
        claims = [{ holds = "max.X[4,1] == 14 and max.next[2] == 4 and at.X.0 == 44" }]"#,
    )
    .results();
    assert_close(number(&results, "course.max.both"), 2.0 * 21.0 + 70.0);
    assert_close(number(&results, "course.max.pairs"), 2.0 + 4.0 + 8.0);
    assert_close(number(&results, "course.max.share_4"), 4.0 / 7.0);
    assert_eq!(number(&results, "course.max.next_4"), 0.0);
}

/// An SIR model with births in which `count` groups of unequal size mix at random.
fn identical_groups(count: usize, [beta, gamma, mu]: [f64; 3], is_equations: bool) -> String {
    let infection = "beta*S[i]*(I[i] + (I - I[i]))/sum(i, S[i] + I[i] + R[i])";
    let dynamics = match is_equations {
        false => format!(
            r#"flows = ["-> S[i] : mu*1000*w[i]", "S[i] -> I[i] : {infection}", "I[i] -> R[i] : gamma*I[i]",
                "S[i] -> : mu*S[i]", "I[i] -> : mu*I[i]", "R[i] -> : mu*R[i]"]"#
        ),
        true => format!(
            r#"[equations]
            "S[i]" = "mu*1000*w[i] - {infection} - mu*S[i]"
            "I[i]" = "{infection} - (gamma + mu)*I[i]"
            "R[i]" = "gamma*I[i] - mu*R[i]""#
        ),
    };
    format!(
        r#"format = 1
        groups = {{ i = {{ from = 1, to = {count} }} }}
        compartments = {{ "S[i]" = "990*w[i]", "I[i]" = "10*w[i]", "R[i]" = 0 }}
        parameters = {{ beta = {beta}, gamma = {gamma}, mu = {mu}, "w[i]" = "i/sum(i, i)" }}
        experiments = {{ course = {{ run = "simulate", until = 40 }}, r0 = {{ run = "r0" }} }}
        [model]
        infected = ["I"]
        {dynamics}"#
    )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn identical_groups_match_the_model_with_none(
        count in prop_oneof![1..6_usize, 65..80_usize],
        rates in (0.2..1.0, 0.05..0.5, 0.001..0.05),
        is_equations: bool,
    ) {
        let (beta, gamma, mu) = rates;
        let plain = Folder::with(format!(
            r#"format = 1
            compartments = {{ S = 990, I = 10, R = 0 }}
            experiments.course = {{ run = "simulate", until = 40 }}
            [model]
            flows = ["-> S : {mu}*1000", "S -> I : {beta}*S*I/(S + I + R)", "I -> R : {gamma}*I",
                "S -> : {mu}*S", "I -> : {mu}*I", "R -> : {mu}*R"]"#
        ))
        .results();
        let grouped = Folder::with(identical_groups(count, rates.into(), is_equations)).results();
        assert_close(number(&grouped, "r0.R0"), beta / (gamma + mu));
        for path in ["course.max.I", "course.final.S", "course.final.R"] {
            assert_close(number(&grouped, path), number(&plain, path));
        }
    }
}

#[test]
fn a_report_has_subscripts_and_sums_and_one_box_for_a_family() {
    let folder = Folder::with(AGES);
    folder.run("report study.toml -o out.pdf").exits(0);
    let data: Json =
        serde_json::from_str(&folder.text("out-files/epifolio/study/data.json")).unwrap();
    let model = &data["model"];
    let lefts: Vec<&Json> =
        model["equations"].as_array().unwrap().iter().map(|one| &one["left"]).collect();
    assert_eq!(
        lefts,
        ["frac(dif S_(a), dif t)", "frac(dif I_(a), dif t)", "frac(dif R_(a), dif t)"]
    );
    let terms = model["equations"][0]["terms"].to_string();
    for term in [
        r"β S_(a) sum_(b) frac(C_(a, b) I_(b), N_(b))",
        r#"r S_(a−1) bold(1)_(a != \"young\")"#,
        r#"r S_(a) bold(1)_(a != \"old\")"#,
        r#"(S + I + R) bold(1)_(a = \"young\")"#,
    ] {
        assert!(terms.contains(term), "no {term} in {terms}");
    }
    assert_eq!(model["diagram"]["boxes"].as_array().unwrap().len(), 3);
    let matrix = folder.text("out-files/epifolio/study/model.groups2.csv");
    assert_eq!(matrix.lines().collect::<Vec<_>>(), ["a,young,old", "young,9.0,2.0", "old,3.0,4.0"]);
}

#[test]
fn strata_that_are_written_out_are_drawn_as_a_table() {
    let stages = ["S", "E", "I", "R"];
    let (mut starts, mut flows) = (String::new(), Vec::new());
    for age in 1..=5 {
        for (k, stage) in stages.iter().enumerate() {
            starts += &format!("{stage}{age} = 1\n");
            let next = stages.get(k + 1).map(|next| format!("{next}{age}"));
            let older = (age < 5).then(|| format!("{stage}{}", age + 1));
            flows.extend(
                next.iter().chain(&older).map(|to| format!("{stage}{age} -> {to} : {stage}{age}")),
            );
        }
    }
    let folder =
        Folder::with(format!("format = 1\n[model]\nflows = {flows:?}\n[compartments]\n{starts}"));
    folder.run("report study.toml -o out.pdf").exits(0);
    let data: Json =
        serde_json::from_str(&folder.text("out-files/epifolio/study/data.json")).unwrap();
    let lines = |axis: usize| {
        let boxes = at(&data, "model.diagram.boxes").as_array().unwrap().iter();
        boxes.map(|one| one["at"][axis].to_string()).collect::<std::collections::HashSet<_>>().len()
    };
    assert_eq!(lines(0) * lines(1), 20);
}
