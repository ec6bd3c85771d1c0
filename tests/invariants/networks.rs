//! Any flows among a few compartments, with rates that saturate, swing and switch.

use epifolio_models::Model;
use epifolio_report::{Answer, Study};
use proptest::prelude::*;

use super::{Spelling, spellings};
use crate::properties::seeded;

const COURSE: &str = "run = 'simulate', until = 20, times = { from = 0, to = 20, count = 9 }";

#[derive(Clone, Copy, Debug)]
enum Law {
    Linear,
    Contact,
    Saturating,
    Seasonal,
    Pulse,
    Crowded,
}

/// A flow out of `from`, whose rate may depend on `other`.
#[derive(Clone, Debug)]
struct Move {
    from: usize,
    /// None is death.
    to: Option<usize>,
    other: usize,
    law: Law,
    speed: f64,
}

#[derive(Clone, Debug)]
struct Network {
    start: Vec<f64>,
    moves: Vec<Move>,
    /// Into the first compartment.
    births: f64,
}

fn networks() -> impl Strategy<Value = Network> {
    use Law::*;
    (2..8usize).prop_flat_map(|count| {
        let laws =
            prop::sample::select(vec![Linear, Contact, Saturating, Seasonal, Pulse, Crowded]);
        let steps = prop::option::weighted(0.8, 1..count);
        let one = (0..count, steps, 0..count, laws, 0.02..2.0).prop_map(
            move |(from, step, other, law, speed)| Move {
                from,
                to: step.map(|step| (from + step) % count),
                other,
                law,
                speed,
            },
        );
        let start = prop::collection::vec((1..60u32).prop_map(f64::from), count);
        (start, prop::collection::vec(one, 1..12), 0.5..5.0)
            .prop_map(|(start, moves, births)| Network { start, moves, births })
    })
}

impl Move {
    fn rate_as_text(&self, spelling: &Spelling) -> String {
        let (k, x, y) = (self.speed, spelling.name(self.from), spelling.name(self.other));
        match self.law {
            Law::Linear => format!("{k}*{x}"),
            Law::Contact => format!("{k}*{x}*{y}/everyone"),
            Law::Saturating => format!("{k}*{x}*{y}^2/(100 + {y}^2)"),
            Law::Seasonal => format!("{k}*(1 + 0.8*cos(t))*{x}"),
            Law::Pulse => format!("if(mod(t, 5) < 1, {k}, 0)*{x}"),
            Law::Crowded => format!("{k}*{x}*(1 - exp(-everyone/50))"),
        }
    }

    /// The same rate in plain arithmetic.
    fn rate(&self, t: f64, state: &[f64]) -> f64 {
        let (everyone, y) = (state.iter().sum::<f64>(), state[self.other]);
        let factor = match self.law {
            Law::Linear => 1.0,
            Law::Contact => y / everyone,
            Law::Saturating => y * y / (100.0 + y * y),
            Law::Seasonal => 1.0 + 0.8 * t.cos(),
            Law::Pulse => f64::from(t % 5.0 < 1.0),
            Law::Crowded => 1.0 - (-everyone / 50.0).exp(),
        };
        self.speed * state[self.from] * factor
    }
}

impl Network {
    fn flows(&self, spelling: &Spelling) -> Vec<String> {
        let flow = |one: &Move| {
            let to = one.to.map(|to| spelling.name(to)).unwrap_or_default();
            format!("{} -> {to} : {}", spelling.name(one.from), one.rate_as_text(spelling))
        };
        let births = format!("-> {} : {}", spelling.name(0), self.births);
        spelling.shuffled(self.moves.iter().map(flow).chain([births]))
    }

    fn everyone(&self, spelling: &Spelling) -> String {
        spelling.shuffled((0..self.start.len()).map(|index| spelling.name(index))).join(" + ")
    }

    /// The study, given the lines that say how people move.
    fn study_with(&self, spelling: &Spelling, movement: &str) -> Study {
        let deaths = self.moves.iter().filter(|one| one.to.is_none());
        let deaths: String =
            deaths.map(|one| format!(" + {}", one.rate_as_text(spelling))).collect();
        let text = format!(
            "{movement}\n{}\ndefinitions.everyone = '{}'\ntotals.dead = '0{deaths}'",
            spelling.compartments(&self.start),
            self.everyone(spelling),
        );
        Study::parse(&text).unwrap()
    }

    fn study(&self, spelling: &Spelling) -> Study {
        self.study_with(spelling, &format!("model.flows = {:?}", self.flows(spelling)))
    }

    fn typed_as_equations(&self) -> Study {
        let plain = Spelling::plain();
        let equation = |index: usize| {
            let mut right = if index == 0 { self.births.to_string() } else { "0".into() };
            for one in self.moves.iter().filter(|one| one.from == index || one.to == Some(index)) {
                let sign = if one.from == index { '-' } else { '+' };
                right += &format!(" {sign} {}", one.rate_as_text(&plain));
            }
            format!("equations.{} = '{right}'\n", plain.name(index))
        };
        self.study_with(&plain, &(0..self.start.len()).map(equation).collect::<String>())
    }

    /// One compartment's rate of change, in plain arithmetic.
    fn change(&self, index: usize, t: f64, state: &[f64]) -> f64 {
        let sign = |one: &Move| f64::from(one.to == Some(index)) - f64::from(one.from == index);
        let moved: f64 = self.moves.iter().map(|one| sign(one) * one.rate(t, state)).sum();
        moved + if index == 0 { self.births } else { 0.0 }
    }

    /// Each compartment's values over time, one after another.
    fn courses(&self, study: &Study, spelling: &Spelling) -> Vec<f64> {
        let answer = study.ask(COURSE).unwrap();
        (0..self.start.len())
            .flat_map(|index| list(&answer, &format!("at.{}", spelling.name(index))))
            .collect()
    }
}

fn list(answer: &Answer, path: &str) -> Vec<f64> {
    answer.numbers(path).unwrap()
}

/// To six digits, or to a billionth of a person.
fn agree(these: &[f64], those: &[f64]) -> bool {
    these.len() == those.len()
        && these.iter().zip(those).all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs() + 1e-9)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_living_and_the_dead_are_the_first_and_the_born(network in networks()) {
        let course = network.study(&Spelling::plain()).ask(COURSE).unwrap();
        let first: f64 = network.start.iter().sum();
        let counts = list(&course, "at.everyone").into_iter().zip(list(&course, "at.dead"));
        for (step, (living, dead)) in counts.enumerate() {
            let expected = first + network.births * 2.5 * step as f64;
            prop_assert!((living + dead - expected).abs() <= 1e-9 * expected, "{course}");
        }
        for index in 0..network.start.len() {
            let least = course.number(&format!("min.c{index}")).unwrap();
            prop_assert!(least >= 0.0, "{course}");
        }
    }

    #[test]
    fn random_runs_of_a_closed_population_lose_nobody(mut network in networks()) {
        network.births = 0.0;
        network.moves.retain(|one| one.to.is_some());
        let runs = network.study(&Spelling::plain()).ask("run = 'stochastic', until = 6, runs = 10").unwrap();
        prop_assert_eq!(list(&runs, "mean.everyone"), [network.start.iter().sum::<f64>()]);
        prop_assert_eq!(list(&runs, "sd.everyone"), [0.0]);
    }

    #[test]
    fn the_way_that_a_model_is_written_changes_no_course(network in networks(), spelling in spellings()) {
        let plain = Spelling::plain();
        let expected = network.courses(&network.study(&plain), &plain);
        prop_assert!(agree(&expected, &network.courses(&network.study(&spelling), &spelling)));
        prop_assert!(agree(&expected, &network.courses(&network.typed_as_equations(), &plain)));
    }

    #[test]
    fn the_jacobian_through_definitions_matches_differences(network in networks(), t in 0.0..10.0) {
        let (plain, state) = (Spelling::plain(), &network.start);
        let mut builder = Model::builder().definition("everyone", &network.everyone(&plain));
        for index in 0..state.len() {
            builder = builder.compartment(&plain.name(index), "1");
        }
        let model = network.flows(&plain).iter().fold(builder, |builder, flow| builder.flow(flow)).build().unwrap();
        let value_of = |name: &str| model.compartment(name).map_or(t, |index| state[index]);
        for (row, equation) in model.inlined_equations().iter().enumerate() {
            for column in 0..state.len() {
                let moved = |step: f64| {
                    let mut state = state.clone();
                    state[column] += step;
                    network.change(row, t, &state)
                };
                let difference = (moved(1e-4) - moved(-1e-4)) / 2e-4;
                let symbolic = equation.derivative(&plain.name(column)).eval(value_of);
                prop_assert!((symbolic - difference).abs() < 1e-7, "{equation} by c{column}: {symbolic}, {difference}");
            }
        }
    }
}
