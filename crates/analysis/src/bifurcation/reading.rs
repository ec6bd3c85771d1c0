//! From the branches as they were followed to the diagram.

use std::cell::LazyCell;

use epifolio_words::{Message, message};

use super::atlas::{Atlas, MOST_BRANCHES};
use super::curvature::Curvature;
use super::invasion::Invasion;
use super::scan::{Change, Sample, Scan};
use super::{Branch, CentreManifold, Diagram, Hopf, Point, Swing, Transcritical, swings};
use crate::Unsolved;
use crate::error::short;

fn point(scan: &Scan<'_>, sample: &Sample, state: Option<Vec<f64>>) -> Point {
    let (family, state) =
        (scan.sheet.family, state.unwrap_or_else(|| scan.sheet.state(&sample.node.at)));
    let state = match family.frame.active.len() < state.len() {
        true => family
            .values(&[sample.place()])
            .map_or(state.clone(), |values| family.frame.shown(&values, state)),
        false => state,
    };
    Point { at: family.parameter(0, sample.place()), state }
}

/// The first and the last sample of each stretch between changes.
fn stretches(scan: &Scan<'_>) -> Vec<[usize; 2]> {
    let last = scan.samples.len() - 1;
    let cuts: Vec<usize> =
        (0..=last).filter(|&k| k == 0 || k == last || scan.samples[k].change.is_some()).collect();
    cuts.windows(2).map(|pair| [pair[0], pair[1]]).collect()
}

/// The sample of a stretch that is nearest to the middle of its range, away from both its changes.
fn typical(stretch: &[Sample]) -> Option<&Sample> {
    let middle = 0.5 * (stretch[0].place() + stretch[stretch.len() - 1].place());
    let free = stretch.iter().filter(|sample| sample.change.is_none());
    free.min_by(|a, b| (a.place() - middle).abs().total_cmp(&(b.place() - middle).abs()))
}

fn transcritical(
    scan: &Scan<'_>,
    sample: &Sample,
    block: &[usize],
    curvature: &Curvature<'_>,
) -> Transcritical {
    let centre = Invasion::at(&scan.sheet, &sample.node, block).and_then(|invasion| {
        let [a, b] = invasion.coefficients(curvature)?;
        let [a_formula, b_formula] = invasion.formulas([a, b]).unwrap_or_default();
        Some(CentreManifold { a, b, w: invasion.right, v: invasion.left, a_formula, b_formula })
    });
    let is_backward = centre.as_ref().filter(|centre| centre.a != 0.0).map(|centre| centre.a > 0.0);
    Transcritical {
        point: point(scan, sample, None),
        invaders: block.to_vec(),
        is_backward,
        centre,
    }
}

impl Atlas<'_> {
    fn name(&self) -> &str {
        self.family.model().input_name(self.family.axes[0].input)
    }

    /// The values of the parameter at some places.
    fn listed(&self, places: impl IntoIterator<Item = f64>) -> Option<Message> {
        let mut values: Vec<f64> =
            places.into_iter().map(|place| self.family.parameter(0, place)).collect();
        values.sort_by(f64::total_cmp);
        let mut texts: Vec<Message> =
            values.iter().map(|value| epifolio_words::digits(*value, 4).into()).collect();
        texts.dedup();
        (!texts.is_empty()).then_some(Message::List(texts))
    }

    /// Fails if an equation that gave way to a total does not hold along a branch.
    fn require_rest(&self) -> Result<(), Unsolved> {
        let is_at_rest = |scan: &Scan<'_>| {
            let z = &scan.samples[scan.samples.len() / 3].node.at;
            scan.sheet.laws.is_empty()
                || scan.sheet.values(z).is_none_or(|values| {
                    self.family.frame.is_at_rest(&values, &scan.sheet.state(z))
                })
        };
        self.scans.iter().all(is_at_rest).then_some(()).ok_or_else(|| {
            let hint = "write the model without the compartment that the total determines";
            Unsolved::new(message!("steady-totals-vary", name = self.name()), hint)
        })
    }

    fn warnings(&self) -> Vec<Message> {
        let name = self.name();
        let of = |kind: Change| {
            self.listed(self.changes().filter(|one| one.2 == kind).map(|one| one.1.place()))
        };
        let is_named = |change: Change| ![Change::Junction, Change::Abrupt].contains(&change);

        let doubtful = self.changes().filter(|one| is_named(one.2)).map(|one| one.1.place());
        let doubtful = self.listed(doubtful.filter(|&place| self.verdict(place) == Some(false)));
        [
            self.has_continuum.then(|| message!("steady-diagram-continuum")),
            self.has_switch.then(|| message!("steady-diagram-switch")),
            (self.scans.len() >= MOST_BRANCHES)
                .then(|| message!("steady-many-branches", most = MOST_BRANCHES)),
            self.listed(self.gaps()).map(|values| message!("steady-branch-lost", name, values)),
            of(Change::Junction).map(|values| message!("steady-junction", name, values)),
            of(Change::Abrupt).map(|values| message!("steady-abrupt", name, values)),
            doubtful.map(|values| message!("steady-change-unconfirmed", name, values)),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// Fails unless the branch that leaves an invasion does so on the side that `a` and `b` say.
    fn require_side(&self, found: &Transcritical, place: f64) -> Result<(), Unsolved> {
        let Some(centre) = found.centre.as_ref().filter(|centre| centre.a * centre.b != 0.0) else {
            return Ok(());
        };
        let disagrees = |scan: &Scan<'_>| {
            scan.limits().iter().any(|(k, limit)| {
                let size = epifolio_solvers::linear::largest(limit);
                let is_here = (scan.samples[*k].place() - place).abs() < 1e-6
                    && self.family.frame.active.iter().all(|&i| {
                        (limit[i] - found.point.state[i]).abs() <= 1e-6 * size
                            && scan.sheet.support.contains(&i)
                                == (limit[i] > 0.0 || centre.w[i] > 0.0)
                    });
                let leaving = scan.samples[*k].node.tangent[scan.sheet.support.len()]
                    * if *k == 0 { 1.0 } else { -1.0 };
                is_here && leaving.abs() > 1e-11 && leaving * centre.a * centre.b > 0.0
            })
        };
        if self.scans.iter().any(disagrees) {
            let message = message!(
                "steady-side-unconfirmed",
                name = self.name(),
                value = short(found.point.at)
            );
            return Err(Unsolved::new(
                message,
                "look for a rate that bends sharply while few are infected",
            ));
        }
        Ok(())
    }

    pub(super) fn diagram(&self, has_cycles: bool) -> Result<Diagram, Unsolved> {
        self.require_rest()?;
        let balance = self.family.frame.balance;
        let curvature = LazyCell::new(|| Curvature::new(balance));
        let mut diagram = Diagram { warnings: self.warnings().into(), ..Diagram::default() };
        for (scan, sample, change) in
            self.changes().filter(|one| self.verdict(one.1.place()) != Some(false))
        {
            match change {
                Change::Fold => diagram.folds.push(point(scan, sample, None)),
                Change::Invasion(block) => {
                    let found = transcritical(scan, sample, &scan.blocks[block], &curvature);
                    self.require_side(&found, sample.place())?;
                    diagram.transcriticals.push(found);
                }
                Change::Hopf(frequency) => {
                    let lyapunov = curvature.lyapunov(&scan.sheet, &sample.node.at, frequency);
                    diagram.hopfs.push(Hopf {
                        point: point(scan, sample, None),
                        period: std::f64::consts::TAU / frequency,
                        is_supercritical: lyapunov.filter(|l| *l != 0.0).map(|l| l < 0.0),
                        lyapunov,
                    });
                }
                Change::Junction | Change::Abrupt => {}
            }
        }
        diagram.folds.sort_by(|a, b| a.at.total_cmp(&b.at));
        diagram.transcriticals.sort_by(|a, b| a.point.at.total_cmp(&b.point.at));
        diagram.hopfs.sort_by(|a, b| a.point.at.total_cmp(&b.point.at));

        let simulator = LazyCell::new(|| swings::simulator(balance));
        for scan in &self.scans {
            let limits = scan.limits();
            let is_endemic =
                balance.model.infected().iter().any(|i| scan.sheet.support.contains(i));
            for [first, last] in stretches(scan) {
                let stretch = &scan.samples[first..=last];
                let middle = scan.between(first, 0.5).filter(|_| typical(stretch).is_none());
                let Some(typical) = typical(stretch).or(middle.as_ref()) else { continue };
                let at = |k: usize| {
                    point(
                        scan,
                        &scan.samples[k],
                        limits.iter().find(|limit| limit.0 == k).map(|limit| limit.1.clone()),
                    )
                };
                let is_stable = typical.growing() == 0 && !typical.is_invaded();
                diagram.branches.push(Branch {
                    points: (first..=last).map(at).collect(),
                    is_stable,
                    is_endemic,
                });
                if has_cycles
                    && typical.growing() > 1
                    && typical.growing() % 2 == 0
                    && !typical.is_invaded()
                {
                    let mut swings = swings::along(&simulator, scan, stretch);
                    let is_end = |hopf: &&Hopf| {
                        hopf.is_supercritical == Some(true)
                            && [first, last].iter().any(|&k| at(k).at == hopf.point.at)
                    };
                    let born = |Hopf { point, .. }: &Hopf| Swing {
                        at: point.at,
                        lowest: point.state.clone(),
                        highest: point.state.clone(),
                    };
                    if !swings.is_empty() {
                        swings.extend(diagram.hopfs.iter().filter(is_end).map(born));
                        swings.sort_by(|a, b| a.at.total_cmp(&b.at));
                        diagram.cycles.push(swings);
                    }
                }
            }
        }
        Ok(diagram)
    }
}
