//! Groups that infect each other, each with births, a leaky vaccine and its own stages of infection.

use epifolio_report::Study;
use proptest::prelude::*;

use super::{Spelling, spellings};
use crate::properties::seeded;

#[derive(Clone, Debug)]
struct Group {
    size: f64,
    death: f64,
    vaccination: f64,
    /// What is left of a vaccinated person's risk.
    leak: f64,
    /// For each stage, its infectiousness and the rate of going on. The last leads to recovery.
    stages: Vec<(f64, f64)>,
    /// The rate of contact with each group.
    contacts: Vec<f64>,
}

#[derive(Clone, Debug)]
struct Epidemic(Vec<Group>);

fn epidemics() -> impl Strategy<Value = Epidemic> {
    (1..4usize).prop_flat_map(|count| {
        let often = || prop_oneof![1 => Just(0.0), 3 => 0.05..1.0];
        let stages = prop::collection::vec((often(), 0.05..1.0), 1..4);
        let contacts = prop::collection::vec(often(), count);
        let group = (100.0..1e6, 0.001..0.05, 0.0..0.1, often(), stages, contacts).prop_map(
            |(size, death, vaccination, leak, stages, contacts)| Group {
                size,
                death,
                vaccination,
                leak,
                stages,
                contacts,
            },
        );
        prop::collection::vec(group, count).prop_map(|mut groups| {
            // One loop of transmission at least, so that R0 is not 0.
            groups[0].contacts[0] += 0.1;
            groups[0].stages[0].0 += 0.1;
            Epidemic(groups)
        })
    })
}

impl Epidemic {
    /// The group and the stage of each infected compartment. These come first, and are followed by
    /// each group's susceptible and vaccinated.
    fn infected(&self) -> Vec<(usize, usize)> {
        let of_group = |(g, group): (usize, &Group)| (0..group.stages.len()).map(move |k| (g, k));
        self.0.iter().enumerate().flat_map(of_group).collect()
    }

    /// The study, with a unit of time that is `unit` times as long. `b` scales all transmission.
    fn study(&self, spelling: &Spelling, unit: f64) -> Study {
        let infected = self.infected();
        let stage =
            |place| spelling.name(infected.iter().position(|known| *known == place).unwrap());
        let (mut flows, mut start) = (Vec::new(), vec![1.0; infected.len()]);
        for (g, group) in self.0.iter().enumerate() {
            let [s, v] = [0, 1].map(|offset| spelling.name(start.len() + offset));
            start.extend([group.size / 2.0, 0.0]);
            let source = |&(h, k): &(usize, usize)| {
                let weight = group.contacts[h] * self.0[h].stages[k].0 / self.0[h].size;
                format!("{:e}*{}", unit * weight, stage((h, k)))
            };
            let force =
                format!("b*({})", infected.iter().map(source).collect::<Vec<_>>().join(" + "));
            let death = unit * group.death;
            flows.extend([
                format!("-> {s} : {:e}", death * group.size),
                format!("{s} -> {v} : {:e}*{s}", unit * group.vaccination),
                format!("{s} -> {} : {force}*{s}", stage((g, 0))),
                format!("{v} -> {} : {}*{force}*{v}", stage((g, 0)), group.leak),
                format!("{s} -> : {death:e}*{s}"),
                format!("{v} -> : {death:e}*{v}"),
            ]);
            for (k, (_, onward)) in group.stages.iter().enumerate() {
                let here = stage((g, k));
                let next = if k + 1 < group.stages.len() { stage((g, k + 1)) } else { s.clone() };
                flows.push(format!("{here} -> {next} : {:e}*{here}", unit * onward));
                flows.push(format!("{here} -> : {death:e}*{here}"));
            }
        }
        let text = format!(
            "model = {{ infected = {:?}, flows = {:?} }}\n{}\nparameters.b = 1",
            spelling.shuffled(infected.iter().map(|place| stage(*place))),
            spelling.shuffled(flows),
            spelling.compartments(&start),
        );
        Study::parse(&text).unwrap()
    }

    /// Whether a few infections die out, from the linearised equations as worked out by hand. Minus
    /// their matrix has no positive entry off its diagonal, so they do just when all its pivots are
    /// positive.
    fn resists_infection(&self, b: f64) -> bool {
        let infected = self.infected();
        let entry = |(g, k): (usize, usize), (h, l): (usize, usize)| {
            let (group, source) = (&self.0[g], &self.0[h]);
            let (infectiousness, onward) = source.stages[l];
            let at_risk = group.size * (group.death + group.leak * group.vaccination)
                / (group.death + group.vaccination);
            let infection = b * at_risk * group.contacts[h] * infectiousness / source.size;
            f64::from((g, k) == (h, l)) * (onward + source.death)
                - f64::from((g, k) == (h, l + 1)) * onward
                - f64::from(k == 0) * infection
        };
        let row = |&to: &(usize, usize)| infected.iter().map(|&from| entry(to, from)).collect();
        let mut rows: Vec<Vec<f64>> = infected.iter().map(row).collect();
        while let Some(pivots) = rows.pop() {
            let pivot = pivots[rows.len()];
            if pivot <= 0.0 {
                return false;
            }
            let column = rows.len();
            for row in &mut rows {
                let factor = row[column] / pivot;
                row.iter_mut().zip(&pivots).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        true
    }
}

fn r0_of(study: &Study) -> f64 {
    study.ask("run = 'r0'").unwrap().number("R0").unwrap()
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn infection_takes_hold_just_where_r0_passes_1(epidemic in epidemics()) {
        let study = epidemic.study(&Spelling::plain(), 1.0);
        let critical = 1.0 / r0_of(&study);
        prop_assert!(epidemic.resists_infection(critical * (1.0 - 1e-6)));
        prop_assert!(!epidemic.resists_infection(critical * (1.0 + 1e-6)));
        for (factor, is_stable) in [(0.99, true), (1.01, false)] {
            let steady = study.set("b", factor * critical).unwrap().ask("run = 'equilibria'").unwrap();
            prop_assert_eq!(steady.number("disease_free.stable").unwrap(), f64::from(is_stable));
        }
    }

    #[test]
    fn r0_is_the_same_in_any_words_order_and_unit_of_time(epidemic in epidemics(), spelling in spellings()) {
        let expected = r0_of(&epidemic.study(&Spelling::plain(), 1.0));
        for unit in [1.0 / 86_400.0, 1.0, 36_525.0] {
            let found = r0_of(&epidemic.study(&spelling, unit));
            prop_assert!((found - expected).abs() <= 1e-9 * expected, "{found} in units of {unit}, for {expected}");
        }
    }
}
