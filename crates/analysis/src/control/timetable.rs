//! Events at fixed times. What they do to parameters becomes functions of time that jump, and what they
//! do to the state becomes pulses.

use std::collections::HashMap;

use epifolio_models::internal::{Func, Name, Node, TIME};
use epifolio_models::{Event, Expr, Model, Values};
use epifolio_words::message;

use super::problem::{ControlProblem, choose};
use crate::Unsolved;
use crate::error::some_of;
use crate::process::Blueprint;
use crate::process::actions::Actions;
use crate::process::agenda::{Beat, World};

/// Each change takes an interval of the mesh.
const MOST_CHANGES: usize = 200;

#[derive(Default)]
pub(super) struct Timetable {
    /// The course of each parameter that events change.
    courses: Vec<(Name, Expr)>,
    /// The earliest first.
    pub(super) pulses: Vec<Pulse>,
    /// The rising times after the start at which the state or a parameter changes.
    pub(super) times: Vec<f64>,
}

/// All that events do to the state at one time.
pub(super) struct Pulse {
    pub(super) time: f64,
    /// Each new value, in terms of the state just before.
    pub(super) set: HashMap<Name, Expr>,
}

impl Pulse {
    /// An expression of the state just after, in terms of that just before.
    pub(super) fn before(&self, expr: &Expr) -> Expr {
        expr.substitute(|name| self.set.get(name).cloned())
    }
}

/// The function that takes each of these values from its time on.
pub(super) fn stepped(changes: &[(f64, Expr)]) -> Expr {
    let (early, late) = changes.split_at(changes.len() / 2);
    if early.is_empty() {
        return late[0].1.clone();
    }
    let is_early = Expr::call(Func::Less, vec![Expr::time(), Expr::number(late[0].0)]);
    choose(is_early, stepped(early), stepped(late))
}

/// A world in which only parameters have values, and what happens to the state is written down.
struct Rehearsal<'a> {
    problem: &'a ControlProblem,
    model: &'a Model,
    actions: Actions<'a>,
    /// The parameters that change, each with its place in `state`.
    changing: &'a [(Name, usize)],
    time: f64,
    state: Vec<f64>,
    pulse: HashMap<Name, Expr>,
}

impl World for Rehearsal<'_> {
    /// The right sides, if they are read when the event is triggered.
    type Note = Option<Vec<f64>>;

    fn holds(&mut self, _: usize) -> bool {
        false
    }

    fn trigger(&mut self, event: usize, _: Option<Beat>) -> Result<(f64, Self::Note), Unsolved> {
        let (now, reads_now) =
            ((self.time, &[][..]), self.model.events()[event].reads_when_triggered());
        let note = reads_now.then(|| self.actions.read(event, now, &self.state));
        Ok((self.actions.wait(event, now, &self.state)[0], note))
    }

    fn priority(&mut self, event: usize) -> f64 {
        self.actions.priority(event, self.time, &self.state)
    }

    fn carry_out(&mut self, event: usize, note: Self::Note) -> Result<(), Unsolved> {
        let mut new =
            note.unwrap_or_else(|| self.actions.read(event, (self.time, &[]), &self.state));
        let present = |name: &str| match self.changing.iter().find(|one| &*one.0 == name) {
            Some(&(_, place)) => Some(Expr::number(self.state[place])),
            None if name == TIME => Some(Expr::number(self.time)),
            None => self.pulse.get(name).cloned(),
        };
        let mut moved = Vec::new();
        for ((name, value), new) in self.model.events()[event].set().zip(&mut new) {
            if self.model.parameter(name).is_none() {
                moved.push((name.into(), self.problem.open(self.model, value).substitute(present)));
                *new = 0.0;
            }
        }
        self.pulse.extend(moved);
        self.actions.write(event, &new, self.time, &mut self.state)
    }
}

impl ControlProblem {
    fn is_uncontrolled(&self, model: &Model, expr: &Expr) -> bool {
        let expr = self.open(model, expr);
        self.controls.iter().all(|one| !expr.mentions(&one.name))
    }

    /// Whether its times and its effects on parameters are known in advance, and its pulse has no jump in
    /// the state, which no derivative would see.
    fn can_honour(&self, model: &Model, event: &Event) -> bool {
        let is_known = |expr: &Expr| {
            self.is_uncontrolled(model, expr) && !model.depends_on_state(&model.inline(expr))
        };
        let is_pulse = |value: &Expr| {
            let mut jumps = false;
            model.inline(value).walk(&mut |part| {
                jumps |= matches!(part.node(), Node::Call(func, _) if func.is_stepwise())
                    && model.depends_on_state(part);
            });
            !jumps
                && self.is_uncontrolled(model, value)
                && !(event.reads_when_triggered() && event.after().is_some())
        };
        let mut timing =
            event.at().iter().chain(event.every()).chain(event.after()).chain(event.priority());
        event.when().is_none()
            && timing.all(is_known)
            && event.set().all(|(name, value)| match model.parameter(name) {
                Some(_) => is_known(&Expr::symbol(name)) && is_known(value),
                None => is_pulse(value),
            })
    }

    fn check_events(&self, model: &Model, changing: &[(Name, usize)]) -> Result<(), Unsolved> {
        let others = model.events().iter().filter(|event| !self.can_honour(model, event));
        let others: Vec<&str> = others.map(Event::name).collect();
        if !others.is_empty() {
            let hint = "use `at` with times that are known in advance, set parameters to values that are too, leave controls and `read_when_triggered` out, and move people without `if` or rounding (`min` and `max` will do)";
            return Err(Unsolved::new(message!("control-events", names = some_of(&others)), hint));
        }
        let settings = self.controls.iter().flat_map(|one| [&one.low, &one.high, &one.delay]);
        let settings: Vec<Expr> =
            settings.chain([&self.discount]).map(|expr| model.inline(expr)).collect();
        match changing.iter().find(|one| settings.iter().any(|expr| expr.mentions(&one.0))) {
            Some((name, _)) => Err(Unsolved::new(
                message!("control-setting-changes", name),
                "write a bound that changes as a limit in `subject_to`, and keep delays and the discount constant",
            )),
            None => Ok(()),
        }
    }
}

impl Timetable {
    /// Fails for events whose times depend on the course, or that involve a control.
    pub(super) fn of(
        problem: &ControlProblem,
        model: &Model,
        values: &Values,
    ) -> Result<Self, Unsolved> {
        if model.events().is_empty() {
            return Ok(Self::default());
        }
        let blueprint =
            Blueprint::new(model, &vec![Expr::number(0.0); model.state_names().len()], &[]);
        let named = blueprint
            .rules
            .changing
            .iter()
            .map(|&(k, place)| (Name::from(model.input_name(k)), place));
        let changing: Vec<_> = named
            .filter(|one| problem.is_uncontrolled(model, &Expr::symbol(one.0.clone())))
            .collect();
        problem.check_events(model, &changing)?;
        let Some(actions) = blueprint.rules.bind(values, &[]) else { return Ok(Self::default()) };
        let (mut agenda, state) = (actions.agenda(0.0)?, blueprint.initial(values, &[], 0.0));
        let mut world = Rehearsal {
            problem,
            model,
            actions,
            changing: &changing,
            time: 0.0,
            state,
            pulse: HashMap::new(),
        };
        let (mut states, mut pulses) = (Vec::new(), Vec::new());
        while world.time <= problem.until {
            if states.len() > MOST_CHANGES {
                return Err(Unsolved::new(
                    message!("control-many-events", most = MOST_CHANGES),
                    "use a series in their place",
                ));
            }
            agenda.settle(world.time, &mut world)?;
            let (time, set) = (world.time, std::mem::take(&mut world.pulse));
            pulses.extend((!set.is_empty()).then_some(Pulse { time, set }));
            states.push((time, world.state.clone()));
            world.time = agenda.next_time();
        }
        let course = |(name, place): &(Name, usize)| {
            let mut changes: Vec<_> =
                states.iter().map(|(time, state)| (*time, Expr::number(state[*place]))).collect();
            changes.dedup_by(|later, earlier| later.1 == earlier.1);
            (name.clone(), stepped(&changes))
        };
        let sets_a_parameter = |pair: &&[(f64, Vec<f64>)]| {
            changing.iter().any(|&(_, place)| pair[0].1[place] != pair[1].1[place])
        };
        let settings = states.windows(2).filter(sets_a_parameter).map(|pair| pair[1].0);
        let mut times: Vec<f64> = settings
            .chain(pulses.iter().map(|pulse| pulse.time))
            .filter(|time| *time > 0.0)
            .collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        Ok(Self { courses: changing.iter().map(course).collect(), pulses, times })
    }

    /// `expr`, whose definitions are written out, with those courses in place of the parameters.
    pub(super) fn applied(&self, expr: &Expr) -> Expr {
        if self.courses.is_empty() {
            return expr.clone();
        }
        expr.substitute(|name| Some(self.courses.iter().find(|one| &*one.0 == name)?.1.clone()))
    }

    /// The value of `expr` once the events at `time` are over, in terms of the state before them.
    pub(super) fn after(&self, time: f64, expr: &Expr) -> Expr {
        let then = expr.substitute(|name| (name == TIME).then(|| Expr::number(time)));
        match self.pulses.iter().find(|pulse| pulse.time == time) {
            Some(pulse) => pulse.before(&then),
            None => then,
        }
    }

    /// What the next events will make of a limit, unless none of them touches it.
    pub(super) fn ahead(&self, limit: &Expr) -> Option<Expr> {
        let is_touched = |time: f64| {
            let earlier =
                limit.substitute(|name| (name == TIME).then(|| Expr::number(time.next_down())));
            self.after(time, limit) != earlier
        };
        let value =
            |time: f64| if is_touched(time) { self.after(time, limit) } else { Expr::number(-1.0) };
        let since = [0.0].into_iter().chain(self.times.iter().copied());
        let changes: Vec<_> = since.zip(self.times.iter().map(|&time| value(time))).collect();
        self.times.iter().any(|&time| is_touched(time)).then(|| stepped(&changes))
    }

    /// A compartment from which a pulse would take people even if it were empty.
    pub(super) fn overdraws(&self, model: &Model, values: &Values) -> Option<Name> {
        let empty = |name: &str| model.parameter(name).map_or(0.0, |k| values.parameters()[k]);
        let falls = |name: &Name| {
            self.pulses
                .iter()
                .filter_map(|pulse| pulse.set.get(name))
                .any(|value| value.eval(empty) < 0.0)
        };
        model.compartment_names().into_iter().find(falls)
    }

    /// Whether a pulse sets or reads this compartment or total.
    pub(super) fn involves(&self, name: &str) -> bool {
        self.pulses
            .iter()
            .flat_map(|pulse| &pulse.set)
            .any(|(own, value)| &**own == name || value.mentions(name))
    }
}
