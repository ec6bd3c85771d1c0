//! What has to hold for any model, tried on seeded random ones.

use epifolio_report::{Run, Study};
use proptest::prelude::*;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// A population with three infected stages, any moves among them, and waning immunity.
#[derive(Clone, Debug)]
struct Random {
    contacts: [f64; 3],
    moves: [f64; 9],
    recovery: f64,
}

fn models() -> impl Strategy<Value = Random> {
    let sometimes = || prop_oneof![Just(0.0), 0.01..1.0];
    let moves = prop::array::uniform9(sometimes());
    (0.02..0.6, sometimes(), sometimes(), moves, 0.1..1.0)
        .prop_map(|(a, b, c, moves, recovery)| Random { contacts: [a, b, c], moves, recovery })
}

impl Random {
    /// The study, with the stages under `names`, and with all rates multiplied by `speed`.
    fn run(&self, names: [&str; 3], is_reversed: bool, speed: f64) -> Run {
        let mut flows = vec![
            "-> S : mu*1000".to_string(),
            "R -> S : 0.05*R".into(),
            "S -> : mu*S".into(),
            "R -> : mu*R".into(),
        ];
        for (i, from) in names.iter().enumerate() {
            flows.push(format!("S -> {} : b*{}*S*{from}/1000", names[0], self.contacts[i]));
            flows.extend([format!("{from} -> R : g*{from}"), format!("{from} -> : mu*{from}")]);
            flows.extend(
                (0..3)
                    .filter(|&j| j != i)
                    .map(|j| format!("{from} -> {} : {}*{from}", names[j], self.moves[3 * i + j])),
            );
        }
        let mut starts = [
            "S = 990".to_string(),
            format!("{} = 10", names[0]),
            format!("{} = 0", names[1]),
            format!("{} = 0", names[2]),
            "R = 0".into(),
        ];
        if is_reversed {
            flows.reverse();
            starts.reverse();
        }
        let flows: Vec<String> = flows.iter().map(|flow| format!("{flow}*{speed}")).collect();
        let text = format!(
            "format = 1\nmodel = {{ infected = {names:?}, flows = {flows:?} }}\ncompartments = {{ {} }}\n\
             parameters = {{ b = 1, g = {}, mu = 0.02 }}\ndefinitions = {{ N = \"S + R + {}\" }}\n[experiments]\n\
             r0 = {{ run = \"r0\", claims = [{{ of = \"formula\", formula = \"R0\" }}] }}\nsteady = {{ run = \"equilibria\" }}\n\
             course = {{ run = \"simulate\", until = {} }}\nexact = {{ run = \"sensitivity\", of = \"course.final.R*r0.R0\" }}\n\
             up = {{ run = \"curves\", of = \"course.final.R*r0.R0\", ranges = {{ b = [0.9999, 1.0001] }}, points = 2 }}",
            starts.join(", "),
            self.recovery,
            names.join(" + "),
            30.0 / speed,
        );
        Study::parse(&text).unwrap().run()
    }
}

fn is_near(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * a.abs().max(b.abs())
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn the_analyses_agree_with_each_other(model in models()) {
        let run = model.run(["A", "B", "C"], false, 1.0);
        prop_assert!(run.is_ok(), "{run}");
        let number = |path: &str| run.number(path).unwrap();
        let r0 = number("r0.R0");
        prop_assert!(is_near(number("course.min.N"), 1000.0, 1e-12) && is_near(number("course.max.N"), 1000.0, 1e-12));
        prop_assert!(is_near(number("r0.parts.A") + number("r0.parts.B") + number("r0.parts.C"), r0, 1e-9));
        prop_assert_eq!(number("steady.disease_free.stable") == 1.0, r0 < 1.0);
        prop_assert_eq!(number("steady.count"), if r0 > 1.0 { 2.0 } else { 1.0 });
        prop_assert!(r0 < 1.0 || is_near(number("steady.endemic.state.S"), 1000.0 / r0, 1e-9));
        let difference = (number("up.at.b[1]") - number("up.at.b[0]")) / (2e-4 * number("exact.value"));
        prop_assert!(is_near(number("exact.index.b"), difference, 1e-5));
    }

    #[test]
    fn names_order_and_the_unit_of_time_change_nothing(model in models(), speed in 0.001..1000.0) {
        let (plain, other) = (model.run(["A", "B", "C"], false, 1.0), model.run(["t", "pi", "Ω₂"], true, speed));
        for path in ["r0.R0", "steady.count", "course.final.S", "course.max.R", "exact.index.g"] {
            prop_assert!(is_near(plain.number(path).unwrap(), other.number(path).unwrap(), 1e-7), "{path}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(10))]

    #[test]
    fn no_admissible_control_beats_the_optimum(
        (beta, gamma, has_latency) in (0.2..0.8, 0.08..0.3, any::<bool>()),
        (weight, power, most) in (0.02..1.0, 1..=2, 0.3..0.95),
        rivals in prop::collection::vec((0.0..1.0, 0.0..0.5, 0.0..0.3, 0.0..60.0), 12),
    ) {
        let infection = if has_latency { "\"S -> E : beta*(1 - u)*S*I\", \"E -> I : 0.3*E\"" } else { "\"S -> I : beta*(1 - u)*S*I\"" };
        let rival = |(k, (level, swing, pace, stop)): (usize, &(f64, f64, f64, f64))| {
            format!("r{k} = \"{most}*min(1, max(0, {level} + {swing}*sin({pace}*t)))*if(t < {stop}, 1, 0.1)\"")
        };
        let formulas: Vec<String> = rivals.iter().enumerate().map(rival).collect();
        let text = format!(
            "format = 1\nmodel.flows = [{infection}, \"I -> R : {gamma}*I\"]\ncompartments = {{ S = 0.99, E = 0, I = 0.01, R = 0 }}\n\
             parameters = {{ beta = {beta}, u = 0 }}\n[experiments]\n\
             best = {{ run = \"control\", controls.u = [0, {most}], minimize = \"I + {weight}*u^{power}\", until = 60 }}\n\
             others = {{ run = \"strategies\", of = \"best\", formulas = {{ {} }} }}",
            formulas.join(", "),
        );
        let run = Study::parse(&text).unwrap().run();
        prop_assert!(run.is_ok(), "{run}");
        let names = (0..rivals.len()).map(|k| format!("r{k}")).chain(["mean", "line", "max", "best_constant", "best_steps"].map(String::from));
        for name in names {
            let excess = run.number(&format!("others.{name}.relative_excess")).unwrap();
            prop_assert!(excess > -1e-6, "{name} is better by {excess}: {run}");
        }
    }
}
