use epifolio_analysis::control::{OptimalControl, Policy, Solution, Strategies};
use epifolio_models::{EventBuilder, Expr, Model};

use crate::{assert_near, builder, model};

fn expr(model: &Model, text: &str) -> Expr {
    model.parse(text).unwrap()
}

fn problem(model: &Model, until: f64, most: &str, cost: &str) -> OptimalControl {
    let controlled =
        OptimalControl::new(model, until).with_control("u", expr(model, "0"), expr(model, most));
    controlled.minimizing(expr(model, cost))
}

fn solved(model: &Model, problem: OptimalControl) -> Solution {
    problem.solve(&model.values().unwrap()).unwrap()
}

fn sir() -> Model {
    let flows = "S -> I : 0.3*(1 - u)*S*I; I -> R : 0.1*I";
    builder("S = 0.99, I = 0.01, R = 0", "u = 0", "I", flows).total("effort", "u").build().unwrap()
}

#[test]
fn a_free_end_makes_the_hamiltonian_vanish() {
    let model =
        model("S = 600, I = 400", "u = 0", "I", "S -> I : 0.3*S*I/1000; I -> S : (0.1 + u)*I");
    let free = problem(&model, 60.0, "2", "2 + 0.01*I + 20*u^2").with_earliest_end(5.0);
    let found = solved(&model, free.with_final_limit("", expr(&model, "I"), expr(&model, "1")));
    assert_near(&[found.objective.value, found.outputs[1].last.value], &[140.381956, 1.0], 1e-5);
    assert_near(&[found.until.value], &[14.9130961], 1e-4);
    assert_eq!(found.warnings(), [""; 0]);
}

#[test]
fn the_shortest_time_takes_the_most_effort() {
    let model = model("x = 1", "u = 0", "", "x -> : u*x");
    let quickest = problem(&model, 30.0, "0.5", "1").with_earliest_end(1.0);
    let found =
        solved(&model, quickest.with_final_limit("", expr(&model, "x"), expr(&model, "exp(-3)")));
    assert_near(&[found.until.value, found.objective.value], &[6.0, 6.0], 1e-5);
}

#[test]
fn a_free_end_honours_a_discount_a_switch_and_its_range() {
    // The stand is worth most when it grows at the rate of discount.
    let model = model("x = 1", "u = 0", "", "-> x : 1 - u");
    let felling = problem(&model, 30.0, "1", "0")
        .maximizing(expr(&model, "-u^2"))
        .with_terminal(expr(&model, "x"));
    let felling = felling.with_discount(expr(&model, "0.1"));
    let found = solved(&model, felling.clone().with_earliest_end(1.0));
    assert_near(&[found.until.value, found.objective.value], &[9.0, 10.0 * (-0.9f64).exp()], 1e-4);
    assert!(solved(&model, felling.with_earliest_end(12.0)).warnings()[0].contains("edge"));
    let model = crate::model("x = 1", "u = 0", "", "x -> : u*x");
    let dearer = problem(&model, 6.0, "5", "if(t < 1, 1, 4) + u^2").with_earliest_end(0.5);
    let found =
        solved(&model, dearer.with_final_limit("", expr(&model, "x"), expr(&model, "exp(-4)")));
    assert_near(&[found.until.value], &[2.0], 5e-3);
    assert!((found.objective.value - 13.0).abs() <= found.objective.error);
}

#[test]
fn a_budget_is_best_spent_holding_the_peak() {
    let model = sir();
    let flattest = problem(&model, 120.0, "1", "0").with_peak(expr(&model, "I"));
    let found = solved(&model, flattest.with_limit("", expr(&model, "effort"), expr(&model, "10")));
    assert_near(&[found.objective.value, found.outputs[1].max.value], &[0.151906341; 2], 1e-4);
    let highest = found.uncontrolled().unwrap()[1].iter().map(|point| point.1).fold(0.0, f64::max);
    assert_near(&[highest], &[0.303812682], 1e-3);
}

#[test]
fn a_peak_is_weighed_against_its_cost_and_beats_simple_policies() {
    let model = sir();
    let found =
        solved(&model, problem(&model, 120.0, "1", "0.02*u^2").with_peak(expr(&model, "I")));
    assert_near(&[found.objective.value], &[0.225056], 1e-4);
    let strategies = Strategies::new(&found).unwrap();
    let cost = |policy: Policy| strategies.try_out("own", &policy).unwrap().objective;
    assert_near(&[cost(Policy::Formulas(vec![expr(&model, "0")]))], &[0.303812682], 1e-7);
    let costs = [Policy::Optimum, Policy::BestSteps(1), Policy::Mean, Policy::Max].map(cost);
    assert!(costs.is_sorted() && costs[0] == found.objective.value);
}

#[test]
fn a_series_acts_as_its_formula_does() {
    let base = || builder("x = 1", "u = 0", "", "-> x : (pace - u)*x");
    let formula = base().definition("pace", "0.1 + 0.1*min(t, 2) - 0.2*max(0, t - 2)");
    let series = base().series(
        "pace",
        &[0.0, 2.0, 5.0],
        &[0.1, 0.3, -0.3],
        epifolio_models::Interpolation::Linear,
    );
    let [formula, series] = [formula, series].map(|model| {
        let model = model.build().unwrap();
        let plain = problem(&model, 5.0, "1", "0.1*x + u^2");
        [plain.clone(), plain.with_peak(expr(&model, "x"))]
            .map(|one| solved(&model, one).objective.value)
    });
    assert_near(&series, &formula, 1e-5);
}

/// With x′ = −u and the cost ∫u² + x(2), the adjoint is 1 after the pulse x ← x²/2, and x(1⁻) before it.
/// The best u is half the adjoint, so from 3 the pulse is met at 2.
#[test]
fn the_adjoint_jumps_with_the_slope_of_a_pulse() {
    let events = [
        EventBuilder::new("first").at("0").set("x", "2*x"),
        EventBuilder::new("halving").at("0.5").set("share", "0.25"),
        EventBuilder::new("square").at("1").set("x", "x^2"),
        EventBuilder::new("scale").at("1").set("x", "twice*x"),
        EventBuilder::new("last").at("2").set("y", "x"),
    ];
    let model = builder("x = 1.5, y = 0", "u = 0, share = 1, twice = 2*share", "", "x -> : u");
    let model = events.into_iter().fold(model, |all, event| all.event(event)).build().unwrap();
    let pulsed = problem(&model, 2.0, "1.4", "u^2").with_terminal(expr(&model, "y"));
    let found = solved(&model, pulsed);
    assert_near(&[found.objective.value, found.outputs[0].last.value], &[2.75, 1.5], 1e-5);
    assert_eq!(found.warnings(), [""; 0]);
}
