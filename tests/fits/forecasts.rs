//! What a fit and a forecast leave for readers and for other programs.

use crate::harness::{Folder, at};

const STUDY: &str = r#"format = 1
origin = 2024-01-07
model.flows = ["-> C : rate"]
compartments.C = 0
parameters = { rate = 1, N = 5 }

[experiments.wave]
run = "fit"
data = "data.csv"
time = "date"
until = 2024-01-21
observe.cases = { of = "C", loss = "poisson", per_interval = true }
estimate = { rate = [0.1, 100] }

[experiments.ahead]
run = "forecast"
of = "wave"
samples = 500
"#;

fn folder(study: &str) -> Folder {
    let folder = Folder::with(study);
    folder.write(
        "data.csv",
        "date,cases,n\n2024-01-14,63,200\n2024-01-21,77,200\n2024-01-28,70,200\n",
    );
    folder
}

#[test]
fn a_forecast_is_saved_as_hubs_take_it() {
    let folder = folder(STUDY);
    folder.run("report study.toml").exits(0);
    let table = folder.text("study-files/epifolio/study/ahead.quantiles.csv");
    let lines: Vec<&str> = table.lines().collect();
    assert_eq!(
        lines[0],
        "reference_date,target,horizon,target_end_date,output_type,output_type_id,value"
    );
    assert_eq!(lines.len(), 24);
    let median = lines[12].strip_prefix("2024-01-21,cases,1,2024-01-28,quantile,0.5,").unwrap();
    assert!((median.parse::<f64>().unwrap() - 70.0).abs() <= 3.0, "{median}");
}

#[test]
fn a_column_of_trials_wins_over_a_parameter_and_says_so() {
    let binomial = STUDY.replace(
        r#""C", loss = "poisson", per_interval = true"#,
        r#""rate/100", loss = "binomial", out_of = "N""#,
    );
    let run = folder(&binomial).run("run study.toml --json").exits(0).says(&["both a column"]);
    let rate = at(&run.json(), "results.wave.estimate.rate").as_f64().unwrap();
    assert!((rate - 35.0).abs() < 1e-3, "{rate}");
}

#[test]
fn settings_that_cannot_work_are_refused_by_name() {
    for (old, new, words) in [
        ("per_interval = true", "sd = 2", "takes no `sd`"),
        ("\"poisson\"", "\"normal\"", "needs `sd`"),
        ("\"poisson\"", "\"binomial\", out_of = \"tested\"", "no column `tested`"),
        ("until = 2024-01-21", "until = 3", "holds out every row"),
        ("until = 2024-01-21", "", "`times` is missing"),
        ("until = 2024-01-21", "until = 14\nusing = \"wave\"", "circular"),
        ("of = \"wave\"", "of = \"ahead\"", "has no estimates"),
        ("samples = 500", "set.rate = \"wave.estimate.rat\"", "no result `estimate.rat`"),
    ] {
        folder(&STUDY.replace(old, new)).run("run study.toml").exits(2).says(&[words]);
    }
}

/// One falling week leaves a thin ridge of small epidemics that still grow. The values are from
/// quadrature over the four unknowns with SciPy.
#[test]
fn a_forecast_reaches_along_a_ridge_far_from_the_best_fit() {
    let run = crate::docs::after_following("docs/forecasting.md")
        .run("run lakeside.toml --only ahead --json");
    let results = run.exits(0).json();
    for (week, exact) in [10353.0, 9742.0, 7431.0, 4957.0].into_iter().enumerate() {
        let upper = at(&results, "results.ahead.upper.cases")[week].as_f64().unwrap();
        assert!((upper / exact - 1.0).abs() < 0.2, "week {week}: {upper}");
    }
}

/// The mean holds exp(σ²/2), and five points leave a little weight on a σ of 10.
#[test]
fn a_mean_that_rests_on_a_few_draws_is_left_out() {
    let folder = Folder::with(
        r#"format = 1
model.flows = ["V -> : c*V"]
compartments.V = 1e6
parameters = { c = 1, sigma = 0.5 }
experiments.ahead = { run = "forecast", of = "fit", times = [6] }
[experiments.fit]
run = "fit"
data = "data.csv"
time = "day"
observe.load = { of = "V", loss = "log_normal", sd = "sigma" }
estimate = { c = [0.1, 3], V = [1e3, 1e9], sigma = [0.01, 10] }"#,
    );
    folder.write("data.csv", "day,load\n1,440482\n2,136671\n3,70667\n4,70693\n5,14116\n");
    let results = folder.run("run study.toml --json").exits(0).says(&["quote the median"]).json();
    assert!(at(&results, "results.ahead.mean.load")[0].is_null());
    // The line through the logarithms gives 8,630.
    assert!(
        (at(&results, "results.ahead.median.load")[0].as_f64().unwrap() / 8630.0 - 1.0).abs()
            < 0.05
    );
}

/// Deaths over the time at risk, though the survivor's chance is exp(−800).
#[test]
fn one_remote_interval_does_not_stop_a_panel_fit() {
    let folder = Folder::with(
        r#"format = 1
model.flows = ["a -> c : q*a"]
compartments = { a = 1, c = 0 }
parameters.q = 1
experiments.fit = { run = "panel", data = "data.csv", subject = "id", time = "time", state = "state", exact = ["c"], estimate = ["q"] }"#,
    );
    let deaths: String = (1..=1000).map(|id| format!("{id},0,a\n{id},1,c\n")).collect();
    folder.write("data.csv", format!("id,time,state\n0,0,a\n0,4000,a\n{deaths}"));
    let results = folder.run("run study.toml --json").exits(0).json();
    for (path, exact) in [("estimate.q", 0.2), ("minus_2_log_l_declared", 10_000.0)] {
        let found = at(&results, &format!("results.fit.{path}")).as_f64().unwrap();
        assert!((found / exact - 1.0).abs() < 1e-6, "{path}: {found}");
    }
}
