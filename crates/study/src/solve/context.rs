//! Where an experiment is solved: the values in force, and the way to other experiments' results.

use std::sync::Arc;

use epifolio_analysis::Unsolved;
use epifolio_models::internal::Direction;
use epifolio_models::{Model, Values};
use epifolio_words::message;

use super::effort::Effort;
use super::memo::Memo;
use super::shared::{Key, Shared};
use super::{Answer, Experiment, Kinds, Plan, Solved};
use crate::error::{Error, Result};
use crate::scope::{Changes, Point};
use crate::value::Value;

/// What an asking experiment imposes on those that it asks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Imposed {
    pub changes: Changes,
    /// What replaces the declared values, unless the asked experiment uses estimates of its own.
    estimates: Changes,
    /// Values for the inputs that the asked experiment does not set itself.
    defaults: Changes,
    /// Factors on whatever values the asked experiment has.
    factors: Changes,
    effort: Effort,
}

impl Imposed {
    pub(crate) fn new(changes: Changes) -> Self {
        Self { changes, ..Self::default() }
    }
}

/// An experiment as it is solved for its own sake.
pub(crate) struct Lender<'a, K: Kinds> {
    pub context: Context<'a, K>,
    pub kind: Arc<K>,
    pub solved: Arc<Solved<K>>,
}

pub struct Context<'a, K: Kinds> {
    shared: &'a Shared<'a, K>,
    index: usize,
    imposed: Imposed,
    pub values: Values,
    /// The results that are needed, if not all.
    wanted: Option<&'a [&'a str]>,
    /// Claims have one. They ask other experiments with those ones' own `set`, in order to compare them.
    memo: Option<Arc<Memo>>,
}

impl<K: Kinds> Clone for Context<'_, K> {
    fn clone(&self) -> Self {
        Self {
            imposed: self.imposed.clone(),
            values: self.values.clone(),
            memo: self.memo.clone(),
            ..*self
        }
    }
}

impl<'a, K: Kinds> Shared<'a, K> {
    /// The one solution of an experiment that others build on.
    pub(crate) fn lender(&'a self, index: usize) -> Result<Lender<'a, K>> {
        let Experiment { name, vary, .. } = &self.plan.experiments[index];
        let [point] = &vary.points(self.overrides)[..] else {
            let hint = "name an experiment without `vary`";
            return Err(Error::unsolved(message!("lender-varies", name), hint));
        };
        let solve = || {
            let context = self.context(index, point, &Imposed::new(self.overrides.clone()))?;
            Ok(Lender { kind: context.kind()?, solved: context.solve()?, context })
        };
        solve().map_err(|error: Error| error.within(format!("`{name}`")))
    }

    /// The context of one point of an experiment's grid.
    pub(crate) fn context(
        &'a self,
        index: usize,
        point: &[(usize, f64)],
        asker: &Imposed,
    ) -> Result<Context<'a, K>> {
        let own = &self.plan.experiments[index];
        own.loan.clone().transpose()?;
        let changes = own.set.under(point).under(asker.changes.as_slice());
        let estimates = if own.using.is_some() { &own.estimates } else { &asker.estimates }.clone();
        Context::new(self, index, Imposed { changes, estimates, ..asker.clone() }, None)
    }
}

impl<'a, K: Kinds> Context<'a, K> {
    fn new(
        shared: &'a Shared<'a, K>,
        index: usize,
        imposed: Imposed,
        wanted: Option<&'a [&'a str]>,
    ) -> Result<Self> {
        let plan = shared.plan;
        let resolve = |changes: &Changes| {
            plan.model.values_from(changes.as_slice()).map_err(|error| plan.blame(error))
        };
        let mut changes =
            imposed.estimates.under(imposed.defaults.as_slice()).under(imposed.changes.as_slice());
        if imposed.effort.is_nudging() {
            let starts = plan.model.compartments().iter().map(|one| one.start());
            let declared = plan.model.parameters().iter().map(|one| one.value()).chain(starts);
            let given = declared.enumerate().filter_map(|(input, expr)| {
                let constant = || (!expr.mentions_any(|_| true)).then(|| expr.eval(|_| f64::NAN));
                Some((input, imposed.effort.nudged(changes.get(input).or_else(constant)?)))
            });
            changes = changes.under(&given.collect::<Vec<_>>());
        }
        let mut values = resolve(&changes)?;
        for &(input, factor) in imposed.factors.as_slice() {
            changes = changes.with(input, factor * values.inputs()[input]);
            values = resolve(&changes)?;
        }
        Ok(Self { shared, index, imposed, values, wanted, memo: None })
    }

    pub(crate) fn plan(&self) -> &'a Plan<K> {
        self.shared.plan
    }

    pub(crate) fn model(&self) -> &'a Model {
        &self.plan().model
    }

    pub(crate) fn experiment(&self) -> &'a Experiment<K> {
        &self.plan().experiments[self.index]
    }

    /// The experiment's settings at the values in force.
    pub(crate) fn kind(&self) -> Result<Arc<K>> {
        self.plan().kind_at(self.experiment(), &self.values)
    }

    /// Whether an input was set, and so is not free to be varied.
    pub(crate) fn is_set(&self, input: usize) -> bool {
        self.imposed.changes.get(input).or(self.imposed.estimates.get(input)).is_some()
    }

    /// The one solution of another experiment, which the values in force here do not touch.
    pub(crate) fn lender(&self, index: usize) -> Result<Lender<'a, K>> {
        self.shared.lender(index)
    }

    /// What a grid or an asking experiment has changed here: defaults, values and factors, each winning
    /// over the one before.
    pub(crate) fn departures(&self) -> [&Changes; 3] {
        [&self.imposed.defaults, &self.imposed.changes, &self.imposed.factors]
    }

    /// Whether each input is a parameter such as `N = 1000`, which restates the sum of initial values
    /// that do not follow it: of all compartments, or of a closed population among them.
    pub(crate) fn head_counts(&self) -> Vec<bool> {
        let (model, start) = (self.model(), self.values.start());
        let mut populations = model.closed_populations();
        populations.push(Vec::from_iter(0..start.len()));
        let totals: Vec<f64> =
            populations.iter().map(|members| members.iter().map(|&i| start[i]).sum()).collect();
        let is_head_count = |(input, value): (usize, &f64)| {
            let name = model.input_name(input);
            let restates = |(members, total): (&Vec<usize>, &f64)| {
                (value - total).abs() <= 1e-12 * total
                    && members.iter().all(|&i| !model.compartments()[i].start().mentions(name))
            };
            input < model.parameters().len()
                && (*value > 1.5 || name == "N")
                && populations.iter().zip(&totals).any(restates)
        };
        self.values.inputs().iter().enumerate().map(is_head_count).collect()
    }

    /// Whether a result whose path starts with `group` is needed.
    pub(crate) fn wants(&self, group: &str) -> bool {
        self.wanted.is_none_or(|paths| paths.iter().any(|path| path.starts_with(group)))
    }

    /// Whether all that is needed lies in these groups.
    pub(crate) fn wants_only(&self, groups: &[&str]) -> bool {
        self.wanted.is_some_and(|paths| {
            paths.iter().all(|path| groups.iter().any(|group| path.starts_with(group)))
        })
    }

    /// Whether a result in `group` with `part` further along its path is needed.
    pub(crate) fn wants_part(&self, group: &str, part: &str) -> bool {
        self.wanted.is_none_or(|paths| {
            paths.iter().any(|path| path.starts_with(group) && path.contains(part))
        })
    }

    /// Whether the experiment is being solved for its own sake, and so will be shown.
    pub(crate) fn is_shown(&self) -> bool {
        self.wanted.is_none()
    }

    pub(crate) fn blame(&self, failure: Unsolved) -> Error {
        self.plan().blame(failure)
    }

    fn imposing(&self, imposed: Imposed) -> Result<Self> {
        Ok(Self {
            memo: self.memo.clone(),
            ..Self::new(self.shared, self.index, imposed, self.wanted)?
        })
    }

    pub(crate) fn for_claims(self) -> Self {
        Self { memo: Some(Arc::default()), ..self }
    }

    /// This context with some inputs set.
    pub(crate) fn with(&self, changes: &[(usize, f64)]) -> Result<Self> {
        let factors = changes
            .iter()
            .fold(self.imposed.factors.clone(), |factors, change| factors.without(change.0));
        self.imposing(Imposed {
            changes: self.imposed.changes.under(changes),
            factors,
            ..self.imposed.clone()
        })
    }

    /// This context with other declared values, which an asked experiment's own `set` overrides.
    pub(crate) fn with_defaults(&self, defaults: &[(usize, f64)]) -> Result<Self> {
        self.imposing(Imposed {
            defaults: self.imposed.defaults.under(defaults),
            ..self.imposed.clone()
        })
    }

    pub(crate) fn scaled(&self, input: usize, factor: f64) -> Result<Self> {
        let factors = self
            .imposed
            .factors
            .with(input, factor * self.imposed.factors.get(input).unwrap_or(1.0));
        self.imposing(Imposed { factors, ..self.imposed.clone() })
    }

    /// This context with every experiment solved one step more tightly, unless it is at the tightest.
    pub(crate) fn tighter(&self) -> Option<Self> {
        let mut tighter = self.clone();
        tighter.imposed.effort = self.imposed.effort.tighter()?;
        Some(tighter)
    }

    pub(crate) fn is_tightened(&self) -> bool {
        self.imposed.effort.is_tightened()
    }

    /// The tolerance to solve at, in place of the `ordinary` one.
    pub(crate) fn tolerance(&self, ordinary: f64) -> f64 {
        self.imposed.effort.tolerance(ordinary)
    }

    /// How many random runs to make in place of the `ordinary` number, where `most` would fit.
    pub(crate) fn samples(&self, ordinary: usize, most: usize) -> usize {
        self.imposed.effort.samples(ordinary, most)
    }

    /// This context with the inputs moved in their last bits, in one of several ways.
    pub(crate) fn nudged(&self, way: u8) -> Result<Self> {
        self.imposing(Imposed { effort: self.imposed.effort.nudging(way), ..self.imposed.clone() })
    }

    /// The direction in which `input` grows in proportion to itself.
    pub(crate) fn direction(&self, input: usize) -> Direction {
        self.model().relative_direction(&self.values, input)
    }

    /// Whether it is made by setting inputs alone.
    pub(crate) fn is_plain(&self) -> bool {
        self.imposed.defaults.as_slice().is_empty() && self.imposed.factors.as_slice().is_empty()
    }

    fn bits(&self) -> Vec<(usize, u64)> {
        self.imposed
            .estimates
            .under(self.imposed.changes.as_slice())
            .as_slice()
            .iter()
            .map(|&(input, value)| (input, value.to_bits()))
            .collect()
    }

    fn key(&self) -> Option<Key> {
        (self.is_plain() && self.imposed.effort == Effort::default())
            .then(|| (self.index, self.bits()))
    }

    /// Keeps a complete solution for whoever asks for it later.
    pub(crate) fn remember(&self, solved: &Arc<Solved<K>>) {
        if let Some(key) = self.key() {
            self.shared.known.keep(key, Ok(solved.clone()));
        }
    }

    pub(crate) fn solve(&self) -> Result<Arc<Solved<K>>> {
        if let Some(solved) = self.key().and_then(|key| self.shared.known.get(&key)) {
            return solved;
        }
        let solved = self.kind()?.solve(self).map(Arc::new);
        if let Some(key) = self.key().filter(|_| self.is_shown()) {
            self.shared.known.keep(key, solved.clone());
        }
        solved
    }

    /// The contexts of another experiment, at each point of its grid that is still free.
    pub(crate) fn others(
        &self,
        index: usize,
        wanted: Option<&'a [&'a str]>,
    ) -> Result<Vec<(Point, Self)>> {
        let mut imposed = self.imposed.clone();
        if self.memo.is_some() && index != self.index {
            let own = self
                .experiment()
                .set
                .as_slice()
                .iter()
                .filter(|change| self.imposed.changes.get(change.0) == Some(change.1));
            imposed.changes =
                own.fold(imposed.changes, |changes, change| changes.without(change.0));
            imposed.estimates = Changes::default();
        }
        let at = |point: Point| {
            Ok((point.clone(), Context { wanted, ..self.shared.context(index, &point, &imposed)? }))
        };
        self.plan().experiments[index].vary.points(&imposed.changes).into_iter().map(at).collect()
    }

    /// An experiment's results at `paths`, and perhaps others, with the bounds on their errors.
    pub(crate) fn answer(&self, index: usize, paths: &[&str]) -> Result<Arc<Answer>> {
        let solve = || {
            let both = self.ask(index, paths, |other| {
                let solved = other.solve()?;
                let Solved { results, errors, .. } = solved.confirm(paths)?;
                Ok(Value::record([("results", results.clone()), ("errors", errors.clone())]))
            })?;
            Ok(Answer { results: both.get("results"), errors: both.get("errors") })
        };
        match self.memo.as_ref().filter(|_| self.is_plain()) {
            Some(memo) => memo.answer((index, self.bits(), self.imposed.effort), paths, solve),
            None => solve().map(Arc::new),
        }
    }

    /// Puts `question` to each of [`Self::others`], and stacks the answers if there are several.
    pub(crate) fn ask(
        &self,
        index: usize,
        paths: &[&str],
        question: impl Fn(&Context<'_, K>) -> Result<Value>,
    ) -> Result<Value> {
        let answer = || match &self.others(index, Some(paths))?[..] {
            [(point, only)] if point.is_empty() => question(only),
            several => {
                let trees =
                    several.iter().map(|(_, other)| question(other)).collect::<Result<Vec<_>>>()?;
                Ok(Value::stacked(&trees.iter().collect::<Vec<_>>()))
            }
        };
        let name = &self.plan().experiments[index].name;
        answer().map_err(|error| {
            if index == self.index { error } else { error.within(format!("`{name}`")) }
        })
    }
}
