//! Made-up patient histories, to see whether known rates are recovered.

use epifolio_models::Values;
use epifolio_solvers::random::Random;

use super::{MultiState, Visit};

const MAX_MOVES: usize = 20_000_000;

/// Who is followed, and how.
#[derive(Clone, Debug)]
pub struct Cohort {
    /// How many subjects start in each compartment.
    pub subjects: Vec<(usize, usize)>,
    pub until: f64,
    /// The time between visits. Without one, every move is recorded when it happens.
    pub every: Option<f64>,
    /// Whether a subject is followed only up to the first move.
    pub is_one_stay: bool,
}

impl MultiState {
    /// Histories at the declared rates and covariates. `None` if there are too many moves.
    pub fn simulate(
        &self,
        values: &Values,
        cohort: &Cohort,
        random: &mut Random,
    ) -> Option<Vec<Visit>> {
        let declared = self.declared(values);
        let rates = self.outputs(values, &declared);
        let rate_from = |state: usize| -> Vec<f64> {
            self.moves
                .iter()
                .zip(&rates)
                .map(|(ends, rate)| if ends.0 == state { rate.max(0.0) } else { 0.0 })
                .collect()
        };
        let rates: Vec<Vec<f64>> = (0..self.size).map(rate_from).collect();
        let (mut visits, mut moves_left) = (Vec::new(), MAX_MOVES);
        for (subject, mut state) in cohort
            .subjects
            .iter()
            .flat_map(|&(state, count)| std::iter::repeat_n(state, count))
            .enumerate()
        {
            let mut record = |time: f64, state: usize| {
                visits.push(Visit {
                    subject,
                    time,
                    states: 1 << state,
                    covariates: declared[..self.covariates].to_vec(),
                })
            };
            let (mut time, mut seen) = (0.0, 0.0);
            record(0.0, state);
            loop {
                let leaving: f64 = rates[state].iter().sum();
                time += random.exponential() / leaving;
                let next_visit = |seen: f64| {
                    cohort.every.map_or(cohort.until, |every| {
                        (every * ((seen / every + 1e-9).floor() + 1.0)).min(cohort.until)
                    })
                };
                while seen < cohort.until && next_visit(seen) < time {
                    seen = next_visit(seen);
                    record(seen, state);
                    seen = if leaving == 0.0 { cohort.until } else { seen };
                }
                if seen >= cohort.until {
                    break;
                }
                moves_left = moves_left.checked_sub(1)?;
                state = self.moves[random.weighted(&rates[state], leaving)].1;
                if cohort.every.is_none() || self.exact[state] {
                    seen = time;
                    record(time, state);
                    if cohort.is_one_stay || self.is_absorbing(state) {
                        break;
                    }
                }
            }
        }
        Some(visits)
    }
}
