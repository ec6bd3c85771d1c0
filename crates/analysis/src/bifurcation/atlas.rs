//! All the branches in a range of one parameter, and the second route to each point of change.

use epifolio_solvers::continuation::End;
use epifolio_solvers::linear::largest;
use rayon::prelude::*;

use super::invasion::Invasion;
use super::scan::{Change, Sample, Scan};
use super::sheet::{Family, Sheet};
use crate::Unsolved;
use crate::steady::Survey;

pub(super) const MOST_BRANCHES: usize = 64;
/// The equilibria are counted this many steps to either side of a change, unless another is nearer.
const ASIDE: f64 = 0.05;
/// Changes that are nearer than this are at one place.
const SAME_PLACE: f64 = 1e-6;

pub(super) struct Atlas<'a> {
    pub(super) family: &'a Family<'a>,
    pub(super) scans: Vec<Scan<'a>>,
    /// The places of the equilibria from which no branch could be followed.
    pub(super) stranded: Vec<f64>,
    /// The places of change that were checked, and whether the equilibria on the two sides differ.
    checked: Vec<(f64, bool)>,
    pub(super) has_continuum: bool,
    pub(super) has_switch: bool,
}

/// For each equilibrium, the number of occupied compartments and of growing modes.
fn tally(survey: &Survey) -> Vec<(usize, usize)> {
    let occupied = |state: &[f64]| state.iter().filter(|x| **x > 0.0).count();
    let mut all: Vec<_> =
        survey.points.iter().map(|(state, growing)| (occupied(state), *growing)).collect();
    all.sort_unstable();
    all
}

impl<'a> Atlas<'a> {
    /// Follows the branches through all the equilibria at `count` places and at the `declared` one.
    pub(super) fn new(
        family: &'a Family<'a>,
        count: usize,
        declared: Option<f64>,
    ) -> Result<Self, Unsolved> {
        // Round values are often special ones.
        let even = (0..count).map(|k| (k as f64 + 0.471) / count as f64 * family.grain.steps);
        let near_ends = [0.0013, 0.9987].map(|share| share * family.grain.steps);
        let places: Vec<f64> = even.chain(near_ends.into_iter().filter(|_| count > 3)).collect();
        let (stranded, checked, has_continuum, has_switch) = Default::default();
        let mut atlas =
            Self { family, scans: Vec::new(), stranded, checked, has_continuum, has_switch };
        let surveys: Vec<Survey> =
            places.par_iter().map(|&place| atlas.survey(place)).collect::<Result<_, _>>()?;
        places.iter().zip(&surveys).for_each(|(&place, survey)| atlas.take_in(place, survey));
        if let Some(place) = declared {
            // It may be special itself, so nothing is said of what cannot be followed from it.
            let stranded = atlas.stranded.len();
            atlas.survey(place)?.points.iter().for_each(|(state, _)| atlas.start_at(state, place));
            atlas.stranded.truncate(stranded);
        }
        atlas.follow_links(0);
        Ok(atlas)
    }

    fn survey(&self, place: f64) -> Result<Survey, Unsolved> {
        let hints: Vec<Vec<f64>> =
            self.scans.iter().flat_map(|scan| scan.states_at(place)).collect();
        let values = self.family.values(&[place]);
        values.map_or_else(
            || Ok(Survey::default()),
            |values| self.family.frame.survey(&values, &hints),
        )
    }

    fn take_in(&mut self, place: f64, survey: &Survey) {
        self.has_continuum |= survey.has_continuum;
        self.has_switch |= survey.has_switch;
        survey.points.iter().for_each(|(state, _)| self.start_at(state, place));
    }

    fn is_open(&self, state: &[f64], place: f64) -> bool {
        self.scans.len() < MOST_BRANCHES && !self.scans.iter().any(|scan| scan.holds(state, place))
    }

    fn start_at(&mut self, state: &[f64], place: f64) {
        if self.is_open(state, place) {
            let sheet = Sheet::through(self.family, state);
            let guess = sheet.unknowns(state, &[place]);
            match Scan::through(sheet, &guess, guess.len() - 1) {
                Some(scan) => self.scans.push(scan),
                None => self.stranded.push(place),
            }
        }
    }

    /// Adds the branches that meet those from the `first` on: where one empties, and where it is invaded.
    fn follow_links(&mut self, first: usize) {
        let mut next = first;
        while let Some(scan) = self.scans.get(next).filter(|_| self.scans.len() < MOST_BRANCHES) {
            let inside = SAME_PLACE..self.family.grain.steps - SAME_PLACE;
            let limits =
                scan.limits().into_iter().map(|(k, state)| (state, scan.samples[k].place()));
            let limits: Vec<_> = limits.filter(|limit| inside.contains(&limit.1)).collect();
            let invaded: Vec<Scan<'a>> =
                scan.samples.iter().filter_map(|sample| self.invaded(scan, sample)).collect();
            self.scans.extend(invaded);
            let stranded = self.stranded.len();
            for (state, place) in limits {
                let values = self.family.values(&[place]);
                if values.is_some_and(|values| self.family.frame.is_at_rest(&values, &state)) {
                    self.start_at(&state, place);
                }
            }
            self.stranded.truncate(stranded);
            next += 1;
        }
    }

    /// The branch that leaves `scan` at a point of invasion, unless it is known.
    fn invaded(&self, scan: &Scan<'a>, sample: &Sample) -> Option<Scan<'a>> {
        let Change::Invasion(block) = sample.change? else { return None };
        let (mut state, unit) = (scan.sheet.state(&sample.node.at), scan.blocks[block][0]);
        let size = Some(largest(&state)).filter(|size| *size > 0.0).unwrap_or(1.0);
        let arrives = |other: &Scan<'_>| {
            other.sheet.support.contains(&unit)
                && other.limits().iter().any(|(k, limit)| {
                    (other.samples[*k].place() - sample.place()).abs() < 1e-4
                        && limit.iter().zip(&state).all(|(a, b)| (a - b).abs() <= 1e-4 * size)
                })
        };
        (!self.scans.iter().any(arrives)).then_some(())?;
        let direction = Invasion::at(&scan.sheet, &sample.node, &scan.blocks[block])?.right;
        let amount = 1e-7 * size / largest(&direction);
        state.iter_mut().zip(direction).for_each(|(x, w)| *x = (*x + amount * w).max(0.0));
        let sheet = Sheet::through(self.family, &state);
        let (guess, held) =
            (sheet.unknowns(&state, &[sample.place()]), sheet.support.binary_search(&unit).ok()?);
        let found = Scan::through(sheet, &guess, held)?;
        let middle = &found.samples[found.samples.len() / 2];
        self.is_open(&found.sheet.state(&middle.node.at), middle.place()).then_some(found)
    }

    pub(super) fn changes(&self) -> impl Iterator<Item = (&Scan<'a>, &Sample, Change)> {
        self.scans.iter().flat_map(|scan| {
            scan.samples.iter().filter_map(move |sample| Some((scan, sample, sample.change?)))
        })
    }

    /// Searches afresh on both sides of each change, and follows any equilibrium that is new there.
    pub(super) fn check(&mut self) -> Result<(), Unsolved> {
        loop {
            let mut places: Vec<f64> =
                self.changes().map(|(_, sample, _)| sample.place()).collect();
            places.sort_by(f64::total_cmp);
            places.dedup_by(|a, b| *a - *b < SAME_PLACE);
            let sides = |&place: &f64| {
                let others = places.iter().chain([&0.0, &self.family.grain.steps]);
                let gaps = others
                    .map(|other| 0.4 * (other - place).abs())
                    .filter(|gap| *gap > 0.4 * SAME_PLACE);
                let gap = gaps.fold(ASIDE, f64::min);
                [place - gap, place + gap]
            };
            let open: Vec<[f64; 2]> =
                places.iter().filter(|&&place| self.verdict(place).is_none()).map(sides).collect();
            if open.is_empty() {
                return Ok(());
            }
            let surveys: Vec<Survey> = open
                .as_flattened()
                .par_iter()
                .map(|&place| self.survey(place))
                .collect::<Result<_, _>>()?;
            let known = self.scans.len();
            for (sides, both) in open.iter().zip(surveys.chunks(2)) {
                self.checked
                    .push((0.5 * (sides[0] + sides[1]), tally(&both[0]) != tally(&both[1])));
                sides.iter().zip(both).for_each(|(&place, survey)| self.take_in(place, survey));
            }
            self.follow_links(known);
        }
    }

    /// Whether the equilibria differ on the two sides of `place`, if that was checked.
    pub(super) fn verdict(&self, place: f64) -> Option<bool> {
        self.checked.iter().find(|one| (one.0 - place).abs() < 2.0 * SAME_PLACE).map(|one| one.1)
    }

    /// The places beyond which a branch could not be followed, or a change on it not be located.
    pub(super) fn gaps(&self) -> Vec<f64> {
        let of_scan = |scan: &Scan<'_>| {
            let ends = [0, scan.samples.len() - 1].into_iter().zip(scan.ends);
            let lost =
                ends.filter(|(_, end)| *end == End::Lost).map(|(k, _)| scan.samples[k].place());
            let inside =
                lost.filter(|place| (1e-4..self.family.grain.steps - 1e-4).contains(place));
            inside.chain(scan.unlocated.iter().copied()).collect::<Vec<_>>()
        };
        let all = self.scans.iter().flat_map(of_scan).chain(self.stranded.iter().copied());
        all.filter(|place| (0.0..=self.family.grain.steps).contains(place)).collect()
    }
}
