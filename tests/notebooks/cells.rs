//! Made from notebooks/*.ipynb by `just update`. Edit the notebooks, not this.

use super::Fallback;

#[test]
fn access() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let paper = Study::load("../../reports/hiv/access.toml")?;
(paper).evcxr_display();

let programme = paper.set("alpha", 0.9)?;
let bearable = programme.ask(r#"
    run = "threshold"
    of = "usual.R0"
    solve_for = "gamma"
    between = [0, 1]
"#)?.number("value")?;
assert_close(bearable, (0.9 - 0.78) / 39.0, 1e-6);
(bearable).evcxr_display();

let second_line = programme.with(r#"
    [model]
    infected = ["x4"]
    flows = [
      "x1 -> x2 : (beta1*x2 + beta2*(x3 + x4))*x1",
      "x3 -> x2 : (1 - p)*gamma*x3",
      "x3 -> x4 : p*gamma*x3",
      "x4 ->    : (mu + phi)*x4",
    ]

    [compartments]
    x4 = { value = 0, about = "Second line" }

    [parameters]
    gamma = 0.3
    p = { value = 0, about = "Share of failures caught" }
"#)?;
let by_share = second_line.ask("run = 'r0', vary.p = { from = 0, to = 1, count = 21 }")?;
(by_share.figure()?).evcxr_display();

for (step, r0) in by_share.numbers("R0")?.into_iter().enumerate() {
    let lasting = 0.9 * (0.02 + 0.3 * step as f64 / 20.0) / 0.32;
    assert_close(r0, 1000.0 * (0.00042 + 0.00001 * lasting / 0.02) / (0.03 + lasting), 1e-6);
};

let needed = second_line.ask(r#"
    run = "threshold"
    of = "usual.R0"
    solve_for = "p"
    between = [0, 1]
    vary.beta2 = [0.00001, 0]
"#)?;
assert_close(needed.number("value[0]")?, (0.78 * 0.32 / 0.9 - 0.02) / 0.3, 1e-6);
assert_close(needed.number("value[1]")?, (0.39 * 0.32 / 0.9 - 0.02) / 0.3, 1e-6);
(needed).evcxr_display();

let courses = second_line.with("totals.infections = '(beta1*x2 + beta2*(x3 + x4))*x1'")?.ask(r#"
    run = "simulate"
    until = 1000
    vary.p = [0, 0.5, 0.9]
    show = ["x2", "infections"]
"#)?;
let infections = courses.numbers("final.infections")?;
assert!(infections[1] < infections[0] / 4.0 && infections[2] < infections[0] / 100.0);
(courses).evcxr_display();

Ok(())
}

#[test]
fn forecast() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let town = Study::parse(r#"
    format = 1
    time_unit = "days"
    model.infected = ["I"]
    model.flows = ["S -> I : beta*S*I/N", "I -> R : gamma*I"]
    compartments = { S = "N - 20", I = 20, R = 0 }
    parameters = { N = 50000, beta = 0.5, gamma = 0.25, rho = 0.2 }
    totals.infections = "beta*S*I/N"
    experiments.r0 = { run = "r0" }

    [experiments.month]
    run = "posterior"
    data = "../../data/made-up-outbreak.csv"
    about_data = "The data are made up."
    time = "day"
    until = 30
    observe.cases = { of = "rho*infections", per_interval = true, loss = "poisson" }
    priors.beta = { distribution = "log_uniform", between = [0.26, 1] }
    priors.rho = { distribution = "uniform", between = [0.01, 1] }
    derive.R0 = "r0.R0"
"#)?;
(town).evcxr_display();

let month = town.solve("month")?;
(month.frame("summary")?).evcxr_display();

assert_close(month.number("mean.R0")?, month.number("mean.beta")? / 0.25, 1e-6);
(month.frame("draws")?.head(Some(3))).evcxr_display();

let ahead = town.ask("run = 'forecast', of = 'month'")?;
(ahead.figure()?).evcxr_display();

let covered = 100.0 * ahead.number("coverage.cases")?;
println!("{covered:.0}% of the held-out counts lie within their 95% intervals");
println!("The weighted interval score is {:.1} cases", ahead.number("wis.cases")?);

let fewer = town.ask("run = 'forecast', of = 'month', set.beta = 'beta*2/3'")?;
let usual: f64 = ahead.numbers("mean.cases")?.iter().sum();
let cut: f64 = fewer.numbers("mean.cases")?.iter().sum();
println!("{usual:.0} more cases are expected, or {cut:.0} with a third fewer contacts");

Ok(())
}

#[test]
fn prevention() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let thesis = Study::load("../../reports/hiv/prevention.toml")?;
(thesis).evcxr_display();

let programme = thesis.ask("run = 'r0'")?;
assert_close(programme.number("R0")?, 0.6268, 1e-4);
(programme).evcxr_display();

(thesis.ask("run = 'curves', of = 'r0.R0', ranges.omega = [0, 0.1]")?.figure()?).evcxr_display();

let crossing = thesis.ask(r#"
    run = "threshold"
    of = "r0.R0"
    solve_for = "omega"
    between = [0, 0.1]
"#)?.number("value")?;

let exposure = 3.0 * (1.0 - 0.3) / (0.02 + 0.333 + 0.5);
let by_untreated = exposure * 0.1637;
assert_close(crossing, exposure * 0.02 * 0.5 / (1.0 - by_untreated) - 0.02, 1e-6);
println!("omega = {crossing:.4}: {:.0} years of sexual activity under treatment", 1.0 / (0.02 + crossing));

(thesis.ask(r#"
    run = "simulate"
    until = 300
    vary.omega = [0.09, 0.01]
    show = ["y", "z"]
"#)?.figure()?).evcxr_display();

let longer = thesis.set("omega", 0.01)?;
let steady = longer.ask("run = 'equilibria'")?;
let infected = steady.number("endemic.state.y")? + steady.number("endemic.state.z")?;
let prevalence = infected / (infected + steady.number("endemic.state.x")?);
assert_close(1.0 / (1.0 - prevalence), by_untreated + exposure * 0.02 * 0.5 / 0.03, 1e-6);
(prevalence).evcxr_display();

let needed = thesis.ask(r#"
    run = "threshold"
    of = "r0.R0"
    solve_for = "sigma"
    between = [0, 0.1]
    vary.omega = [0.02, 0.01, 0]
"#)?;
for (sigma, omega) in needed.numbers("value")?.into_iter().zip([0.02, 0.01, 0.0]) {
    assert_close(sigma, (1.0 - by_untreated) * (0.02 + omega) / (exposure * 0.5), 1e-6);
}
(needed).evcxr_display();

Ok(())
}

#[test]
fn stages() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let paper = Study::load("../../reports/hiv/stages.toml")?;
(paper).evcxr_display();

let stay1 = 1.0 / paper.get("alpha1")?;
let stay2 = 1.0 / paper.get("alpha2")?;
let stay3 = 1.0 / paper.get("alpha3")?;
let stay4 = 1.0 / paper.get("alpha4")?;

let untreated = paper.ask("run = 'stages', from = 'X1'")?.number("lifetime.mean")?;
assert_close(untreated, stay1 + stay2 + stay3 + stay4, 1e-6);
(untreated).evcxr_display();

let treated = paper.with(r#"
    [model]
    infected = ["T2", "T3", "T4"]
    flows = [
      "X2 -> T2 : tau*X2",
      "X3 -> T3 : X3/3",
      "T2 -> T3 : pace*alpha2*T2",
      "T3 -> T4 : pace*alpha3*T3",
      "T4 -> X5 : pace*alpha4*T4",
    ]

    [compartments]
    T2 = 0
    T3 = 0
    T4 = 0

    [parameters]
    pace = { value = 0.5, about = "Pace of the disease under treatment" }
    tau = { value = 0, about = "Testing", unit = "per month" }

    [experiments.life]
    run = "stages"
    from = "X1"
"#)?;
let at_symptoms = treated.solve("life")?.number("lifetime.mean")?;
(at_symptoms).evcxr_display();

let leaving = 1.0 / 3.0 + 1.0 / stay3;
let if_drug_first = 2.0 * (stay3 + stay4);
let from_symptoms = (1.0 + if_drug_first / 3.0 + stay4 / stay3) / leaving;
assert_close(at_symptoms, stay1 + stay2 + from_symptoms, 1e-6);

(treated.ask("run = 'curves', of = 'life.lifetime.mean', ranges.tau = [0, '1/3']")?.figure()?).evcxr_display();

let at_once = stay1 + 2.0 * (stay2 + stay3 + stay4);
let halfway = (at_symptoms + at_once) / 2.0;
let rate = treated.ask(&format!(r#"
    run = "threshold"
    of = "life.lifetime.mean"
    equals = {halfway}
    solve_for = "tau"
    between = [0, 1]
"#))?.number("value")?;
println!("{halfway:.0} of {at_once:.0} months, with a test every {:.1} months", 1.0 / rate);

assert_close(1.0 / rate, stay2, 1e-6);

let yearly = treated.set("tau", 1.0 / 12.0)?.solve("life")?.number("lifetime.mean")?;
let share = (yearly - at_symptoms) / (at_once - at_symptoms);
assert_close(share, stay2 / (stay2 + 12.0), 1e-6);
println!("{yearly:.0} months, which is {:.0}% of the possible gain", 100.0 * share);

Ok(())
}

#[test]
fn tour() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let town = Study::parse(r#"
    title = "An outbreak in a small town"
    time_unit = "days"

    [model]
    infected = ["I"]
    flows = ["S -> I : beta*S*I/N", "I -> R : gamma*I"]

    [compartments]
    S = { value = "N - 1", about = "Susceptible" }
    I = { value = 1, about = "Infectious" }
    R = { value = 0, about = "Recovered" }

    [parameters]
    N = { value = 1000, about = "Inhabitants" }
    beta = { value = 0.3, about = "Infectious contacts", unit = "per day" }
    gamma = { value = 0.1, about = "Recovery", unit = "per day" }
"#)?;
(town).evcxr_display();

(town.ask("run = 'r0'")?).evcxr_display();

let outbreak = town.ask("run = 'simulate', until = 160")?;
(outbreak).evcxr_display();

let peak = outbreak.number("max.I")?;
assert_close(peak, 1000.0 - 1000.0 / 3.0 * (1.0 + f64::ln(3.0 * 0.999)), 1e-6);
(peak).evcxr_display();

let monthly = town.ask("run = 'simulate', until = 120, times = [0, 30, 60, 90, 120]")?;
println!("Infectious: {:.1?}", monthly.numbers("at.I")?);
(monthly.frame("at")?).evcxr_display();

let careful = town.set("beta", 0.2)?;
let lower_peak = careful.ask("run = 'simulate', until = 300")?.number("max.I")?;
assert_close(lower_peak, 1000.0 - 1000.0 / 2.0 * (1.0 + f64::ln(2.0 * 0.999)), 1e-6);
(lower_peak).evcxr_display();

(town.ask(r#"
    run = "simulate"
    until = 300
    vary.beta = [0.3, 0.2, 0.15]
    show = ["I"]
"#)?.figure()?).evcxr_display();

let planned = town.with("experiments.wave = { run = 'simulate', until = 600 }")?;
let limit = planned.ask(r#"
    run = "threshold"
    of = "wave.max.I"
    equals = 100
    solve_for = "beta"
    between = [0.12, 0.3]
"#)?;
(limit).evcxr_display();

let r0 = limit.number("value")? / town.get("gamma")?;
assert_close(1000.0 - 1000.0 / r0 * (1.0 + f64::ln(r0 * 0.999)), 100.0, 1e-6);

let runs = town.ask("run = 'stochastic', until = 40, runs = 4000, seed = 1")?;
let fizzled = runs.number("extinct")?;
assert_close(fizzled, 1.0 / 3.0, 0.07);
(fizzled).evcxr_display();

let waning = town.with(r#"
    model.flows = ["R -> S : omega*R"]
    parameters.omega = "1/365"
"#)?;
let steady = waning.ask("run = 'equilibria'")?;
assert_close(steady.number("endemic.state.S")?, 1000.0 / 3.0, 1e-6);
assert_close(steady.number("endemic.state.I")?, 2000.0 / 3.0 / (1.0 + 0.1 * 365.0), 1e-6);
(steady).evcxr_display();

(town.with(r#"
    model.flows = ["I -> R : gama*I"]
"#).unwrap_err()).evcxr_display();

Ok(())
}

#[test]
fn undiagnosed() -> Result<(), epifolio_report::Error> {
use epifolio_report::*;

let paper = Study::load("../../reports/hiv/undiagnosed.toml")?;
(paper).evcxr_display();

let city = paper.with(r#"
    model.flows = [
      "-> I_A  : (1 - p)*lambda2",
      "-> I_k1 : lambda3 + p*lambda2",
    ]
    parameters.p = { value = 0, about = "Share of arriving carriers who are found" }
"#)?;

fn yearly_infections(city: &Study) -> Result<f64, Error> {
    let steady = city.ask("run = 'equilibria'")?;
    let force = city.get("beta1")? * steady.number("endemic.state.I_A")?
        + city.get("beta2")? * steady.number("endemic.state.I_k1")?
        + city.get("beta3")? * steady.number("endemic.state.I_k2")?;
    Ok(12.0 * force * steady.number("endemic.state.S")?)
}

let none_found = yearly_infections(&city)?;
let all_found = yearly_infections(&city.set("p", 1.0)?)?;
assert_close(all_found, none_found, 1e-4);
println!("{none_found:.1} infections a year, or {all_found:.1} with every newcomer tested");

(city.solve("closed_border")?.number("R0")?).evcxr_display();

(city.ask("run = 'curves', of = 'closed_border.R0', ranges.alpha1 = [0, 0.02]")?.figure()?).evcxr_display();

let needed = city.ask(r#"
    run = "threshold"
    of = "closed_border.R0"
    solve_for = "alpha1"
    between = [0, 1]
"#)?.number("value")?;
println!("{:.1}% of the undiagnosed a year", 100.0 * (1.0 - f64::exp(-12.0 * needed)));

let susceptible = city.get("lambda1")? / city.get("mu1")?;
let relapse = city.get("alpha2")? / (city.get("alpha2")? + city.get("mu4")?);
let months_unsuppressed =
    1.0 / (city.get("alpha3")? * (1.0 - relapse) + city.get("mu3")? + city.get("gamma2")?);
let by_unsuppressed = city.get("beta2")? * susceptible * months_unsuppressed;
let by_diagnosed = relapse * by_unsuppressed;

let a_month = city.get("beta1")? * susceptible;
let other_exits = city.get("mu2")? + city.get("gamma1")?;
assert_close(needed, (a_month - other_exits) / (1.0 - by_diagnosed), 1e-5);

let testing = city.set("alpha1", 1.0 / 24.0)?;
let residents_only = yearly_infections(&testing)?;
let both = yearly_infections(&testing.set("p", 1.0)?)?;
println!("{residents_only:.4} infections a year, or {both:.4} with every newcomer tested");

let r0 = (a_month + by_diagnosed / 24.0) / (1.0 / 24.0 + other_exits);
let undiagnosed = 12.0 * city.get("lambda2")?;
let diagnosed = 12.0 * city.get("lambda3")?;
assert_close(residents_only, (undiagnosed * r0 + diagnosed * by_unsuppressed) / (1.0 - r0), 1e-4);
assert_close(both, (undiagnosed + diagnosed) * by_unsuppressed / (1.0 - r0), 1e-4);

Ok(())
}
