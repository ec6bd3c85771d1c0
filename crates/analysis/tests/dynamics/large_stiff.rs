//! Large stiff models, which go on by the multistep method, against closed forms.

use std::f64::consts::PI;

use epifolio_analysis::Simulator;
use epifolio_analysis::local::Change;
use epifolio_analysis::simulate::Reading;
use epifolio_models::{EventBuilder, Model, ModelBuilder};

const PATCHES: usize = 200;
const TRAVEL: f64 = 1000.0;

/// It starts as a level and one cosine, and each of those changes at its own rate.
fn chain(growth: &str) -> ModelBuilder {
    Model::builder()
        .index("k", 1..=PATCHES)
        .compartment("I[k]", &format!("2 + cos(pi*(k - 0.5)/{PATCHES})"))
        .parameter("travel", &TRAVEL.to_string())
        .flow("I[k] -> I[k+1] : travel*I[k]")
        .flow("I[k] -> I[k-1] : travel*I[k]")
        .flow(&format!("-> I[k] : ({growth})*I[k]"))
}

fn evening_out() -> f64 {
    2.0 * TRAVEL * (1.0 - libm::cos(PI / PATCHES as f64))
}

fn wave(patch: usize, time: f64) -> f64 {
    libm::cos(PI * (patch as f64 + 0.5) / PATCHES as f64) * libm::exp(-evening_out() * time)
}

#[test]
fn troughs_jumps_and_the_times_between_steps_have_six_digits() {
    let cull = EventBuilder::new("cull").at("30").set("I[k]", "0.5*I[k]");
    let model = chain("if(t < 20, -3, 2) + cos(t)").event(cull).build().unwrap();
    let simulator = Simulator::new(&model);
    let course = simulator.run(&model.values().unwrap(), 0.0, 50.0).unwrap();
    assert!(course.is_stiff());
    for time in (1..500).map(|k| 0.1003 * f64::from(k)).filter(|time| *time < 50.0) {
        let exponent = -3.0 * time.min(20.0) + 2.0 * (time - 20.0).max(0.0) + libm::sin(time);
        let factor = libm::exp(exponent) * if time > 30.0 { 0.5 } else { 1.0 };
        for (patch, found) in course.at(time)[..PATCHES].iter().enumerate() {
            let error = found / (factor * (2.0 + wave(patch, time))) - 1.0;
            assert!(error.abs() < 1e-6, "patch {patch} at {time}: {error}");
        }
    }
}

#[test]
fn a_peak_and_a_derivative_are_right() {
    let model = chain("1 - 0.1*t").build().unwrap();
    let (simulator, values) = (Simulator::new(&model), model.values().unwrap());
    let course = simulator.run(&values, 0.0, 30.0).unwrap();
    // The wave is all but flat in the middle, so the peak is where growth ends.
    let middle = course.extremes()[PATCHES / 2].max;
    let rate = |time: f64| {
        let own = wave(PATCHES / 2, time);
        1.0 - 0.1 * time - evening_out() * own / (2.0 + own)
    };
    assert!(rate(middle.time).abs() < 1e-6, "{middle:?}");

    let travel = Change::of(&model, &values, "travel").unwrap();
    let index = travel.of_reading(&simulator, (0.0, 8.0), Reading::At(0, 8.0)).unwrap();
    let exact = -evening_out() * 8.0 * wave(0, 8.0) / (2.0 + wave(0, 8.0));
    assert!((index - exact).abs() < 1e-7, "{index} and {exact}");
}
