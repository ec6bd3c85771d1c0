//! Each kind of experiment on a model with groups, against what separate groups give in closed form.

use serde_json::Value as Json;

use super::{assert_close, number};
use crate::harness::{Folder, at};

/// Two SIS populations that do not meet. Each has R0 = beta/gamma, and 100*(1 - 1/R0) infected at rest.
const APART: &str = r#"format = 1
groups = { a = ["young", "old"] }
compartments = { "S[a]" = 90, "I[a]" = 10 }
parameters = { "beta[a]" = [0.6, 0.2], "gamma[a]" = [0.2, 0.1], "u[a]" = 0 }

[model]
infected = ["I"]
flows = ["S[a] -> I[a] : beta[a]*S[a]*I[a]/100", "I[a] -> S[a] : (gamma[a] + u[a])*I[a]"]

[experiments]
r0 = { run = "r0" }
"#;

/// Two populations that only recover.
const DECAY: &str = r#"format = 1
groups = { a = ["young", "old"] }
model = { infected = ["I"], flows = ["I[a] -> R[a] : gamma[a]*I[a]"] }
compartments = { "I[a]" = [6, 4], "R[a]" = 0 }
parameters = { "gamma[a]" = [0.2, 0.1] }

[experiments]
"#;

fn results(model: &str, experiments: &str) -> Json {
    Folder::with(format!("{model}{experiments}")).results()
}

#[track_caller]
fn assert_all(results: &Json, wanted: &[(&str, f64)]) {
    wanted.iter().for_each(|(path, value)| assert_close(number(results, path), *value));
}

#[test]
fn set_and_vary_take_a_family_a_part_or_one_group() {
    let found = results(
        APART,
        r#"all = { run = "r0", set = { beta = 0.4 } }
        one = { run = "r0", set = { "beta[young]" = 1, beta = 0.1 } }
        again = { like = "one", set = { beta = 0.3 } }
        listed = { run = "r0", set = { beta = [0.1, "2*beta[old]"], S = [1, 40] } }
        formula = { run = "r0", set = { "beta[a]" = "2*beta[a]" } }
        swept = { run = "r0", vary = { gamma = [0.1, 0.2, 0.3] } }
        grid = { run = "r0", vary = { "beta[young]" = [1, 2], gamma = [0.1, 0.2] } }
        cases = { run = "r0", vary = { beta = [[0.2, 0.2], [1, 0.2]] } }"#,
    );
    assert_all(
        &found,
        &[
            ("all.R0", 4.0),
            ("one.R0", 5.0),
            ("again.R0", 3.0),
            ("listed.R0", 4.0 * 50.0 / 100.0),
            ("formula.R0", 6.0),
            ("swept.R0.2", 2.0),
            ("grid.R0.1", 5.0),
            ("cases.R0.1", 5.0),
        ],
    );
    for (change, wanted) in [("gamma=0.15", 4.0), ("beta[old]=0.5", 5.0), ("gamma_young=0.1", 6.0)]
    {
        let output = Folder::with(APART).run(&format!("run study.toml --json --set {change}"));
        assert_close(number(&output.exits(0).json(), "results.r0.R0"), wanted);
    }
}

#[test]
fn reproduction_numbers_and_equilibria_have_groups_and_totals() {
    let found = results(
        APART,
        r#"given = { run = "r0", new_infections = ["S -> I"], disease_free = { "S[a]" = 50, "S[old]" = 200 } }
        each = { run = "r0", new_infections = ["S[a] -> I[a]"] }
        rated = { run = "r0", new_infections = ["S[a] -> I[a] : beta[a]*S[a]*I[a]/100"] }
        steady = { run = "equilibria", show = ["I[a]"] }"#,
    );
    assert_all(
        &found,
        &[
            ("r0.parts.I", 3.0),
            ("r0.disease_free.S", 200.0),
            ("given.R0", 4.0),
            ("each.R0", 3.0),
            ("rated.R0", 3.0),
            ("steady.endemic.state.I_old", 50.0),
            ("steady.endemic.state.I", 50.0 + 200.0 / 3.0),
        ],
    );
}

#[test]
fn questions_about_other_experiments_take_groups() {
    let found = results(
        APART,
        r#"steady = { run = "equilibria" }
        course = { run = "simulate", until = 500 }
        edge = { run = "threshold", of = "course.final.I[old]", equals = 75, solve_for = "beta[old]", between = [0.2, 1] }
        local = { run = "sensitivity", of = "steady.endemic.state.I", parameters = ["beta", "gamma[old]"] }
        lines = { run = "curves", of = "r0.R0", ranges = { beta = [0.1, 0.9] }, points = 2 }
        plane = { run = "region", of = "r0.R0 < 20", ranges = { beta = [0.1, 1] }, points = 5 }
        best = { run = "search", minimize = "abs(r0.R0 - 5)", choices = { "beta[old]" = [0.4, 0.5, 0.6] } }
        both = { run = "overlay", of = ["course"] }
        stays = { run = "invariant", region = ["S[a] + I[a] <= 100"] }
        falls = { run = "lyapunov", function = "sum(a, I[a]/gamma[a])", region = ["S[a] <= 100"], set = { beta = 0.05 } }
        rises = { like = "falls", set = { "beta[old]" = 0.2 } }"#,
    );
    let share = 50.0 / (50.0 + 200.0 / 3.0);
    assert_all(
        &found,
        &[
            ("edge.value", 0.4),
            ("local.index.beta_old", share),
            ("local.index.gamma_old", -share),
            ("lines.at.beta_old.1", 9.0),
            ("plane.share", 1.0),
            ("best.best.beta_old", 0.5),
        ],
    );
    assert_eq!(
        ["stays", "falls", "rises"].map(|name| at(&found, name)["holds"].clone()),
        [true, true, false]
    );
}

#[test]
fn a_claim_with_an_index_has_to_hold_in_every_group() {
    let claimed = |condition: &str| {
        let course = format!(
            "course = {{ run = \"simulate\", until = 1, times = [0, 1], claims = [{{ holds = \"{condition}\" }}] }}"
        );
        Folder::with(format!("{DECAY}{course}")).run("check study.toml")
    };
    claimed("max.I[a] >= 4 and at.I[0] == 10 and at.I[old][0] == 4").exits(0);
    claimed("max.I[a] >= 5").exits(1);
}

#[test]
fn a_family_of_controls_has_one_for_each_group() {
    // With x' = u and the cost u^2 + x(1)^2, the optimum is u = -x(0)/2 throughout, at the cost x(0)^2/2.
    let found = Folder::with(
        r#"format = 1
        groups = { a = ["young", "old"] }
        equations = { "x[a]" = "u[a]" }
        compartments = { "x[a]" = [1, 2] }
        parameters = { "u[a]" = 0, "least[a]" = [0, 1.5] }
        [experiments]
        free = { run = "control", controls = { u = [-1.2, 0] }, minimize = "sum(a, u[a]^2)", terminal = "sum(a, x[a]^2)", until = 1 }
        held = { like = "free", subject_to = ["final.x[a] >= least[a]"] }
        simple = { run = "strategies", of = "held", steps = 1, formulas = { idle = { u = 0 } } }"#,
    )
    .results();
    assert_all(&found, &[("free.J", 2.5), ("held.J", 0.5 + 0.25 + 2.25), ("simple.idle.J", 5.0)]);
    assert!((number(&found, "free.mean.u_old") + 1.0).abs() < 1e-4);
    assert!((number(&found, "held.final.x") - 2.0).abs() < 1e-4);
}

#[test]
fn a_fit_estimates_each_group() {
    let folder = Folder::with(format!(
        r#"{DECAY}fit = {{ run = "fit", data = "d.csv", time = "t", observe = {{ all = "I", old = "I[old]" }}, estimate = {{ gamma = [0.01, 1] }} }}"#
    ));
    let row = |t: f64| {
        let (young, old) = (6.0 * (-0.5 * t).exp(), 4.0 * (-0.3 * t).exp());
        format!("{t},{:.7},{old:.7}\n", young + old)
    };
    folder.write("d.csv", format!("t,all,old\n{}", [1.0, 2.0, 3.0, 4.0].map(row).concat()));
    assert_all(
        &folder.results(),
        &[("fit.estimate.gamma_young", 0.5), ("fit.estimate.gamma_old", 0.3)],
    );
}

#[test]
fn patient_histories_estimate_each_group() {
    let folder = Folder::with(format!(
        r#"{DECAY}[experiments.visits]
        run = "panel"
        data = "d.csv"
        subject = "id"
        time = "t"
        state = "state"
        states = {{ y = "I[young]", o = "I[old]", well = "R" }}
        exact = ["R"]
        estimate = ["gamma"]"#
    ));
    folder.write("d.csv", "id,t,state\n1,0,y\n1,1,well\n2,0,y\n2,3,well\n3,0,o\n3,8,well\n");
    let found = folder.results();
    for (path, events_per_time) in [("gamma_young", 2.0 / 4.0), ("gamma_old", 1.0 / 8.0)] {
        assert!((number(&found["visits"]["estimate"], path) / events_per_time - 1.0).abs() < 1e-4);
    }
}

#[test]
fn sampling_draws_each_group_by_itself() {
    let found = results(
        DECAY,
        r#"course = { run = "simulate", until = 1 }
        shares = { run = "sensitivity", method = "sobol", of = "course.final.I", ranges = { gamma = [0, 1] }, samples = 512 }
        bands = { run = "uncertainty", of = "course", ranges = { gamma = [0, 1] }, samples = 400, show = ["I", "I[old]"] }"#,
    );
    // The total is 6*exp(-x) + 4*exp(-y), with x and y independent and alike.
    let mean = 1.0 - (-1.0_f64).exp();
    for (path, wanted) in [
        ("shares.first.gamma_young", 36.0 / 52.0),
        ("shares.first.gamma_old", 16.0 / 52.0),
        ("bands.mean.I.0", 10.0 * mean),
        ("bands.mean.I_old.0", 4.0 * mean),
    ] {
        assert!((number(&found, path) - wanted).abs() < 0.02, "{path}");
    }
}

#[test]
fn random_runs_have_groups_and_totals() {
    let found = results(
        DECAY,
        r#"all = { run = "stochastic", until = 5, method = "master", show = ["I", "I[a]"] }"#,
    );
    let (young, old) = ((-1.0_f64).exp(), (-0.5_f64).exp());
    let variance = 6.0 * young * (1.0 - young) + 4.0 * old * (1.0 - old);
    assert_all(&found, &[("all.mean.I_old.0", 4.0 * old), ("all.sd.I.0", variance.sqrt())]);
}
