//! A posed problem compiled with its exact first and second derivatives, for controls in `[0, 1]`.

use epifolio_models::internal::{Machine, Name, Program, TIME};
use epifolio_models::{Expr, Model, Values};
use epifolio_solvers::control::{Applies, Functions, Layout, rounded_size};
use epifolio_solvers::linear::{Matrix, largest};
use epifolio_solvers::random::Random;

use super::kinks::{Kink, Kinks, Space, is_rough};
use super::problem::{Posed, choose};
use super::timetable::{Pulse, stepped};
use crate::shared::walk_all;

pub(super) struct Compiled {
    pub(super) layout: Layout,
    /// The positions, among the compartments and totals, of those that the optimum depends on.
    pub(super) kept: Vec<usize>,
    /// Whether a function has a kink or a jump in a control.
    pub(super) is_rough_in_controls: bool,
    /// The stepwise functions of the state at which a function jumps.
    pub(super) jumps: Vec<Expr>,
    rounded: Programs,
    /// The same with the branches of each kink blended, if there are kinks.
    blended: Option<Programs>,
    /// Each kink's guard and size.
    guards: Program,
    /// The state after each pulse, if there are any.
    pulses: Option<Programs>,
}

/// Their moving inputs are the time, the variables, a weight for each output and two numbers for
/// each kink. The rounding follows the parameters.
struct Programs {
    values: Program,
    gradients: Sparse,
    hessian: Sparse,
}

/// The entries of a matrix that are not always zero.
struct Sparse {
    program: Program,
    places: Vec<(usize, usize)>,
}

/// The states that the costs and limits depend on, directly or through others.
fn relevant_states(model: &Model, posed: &Posed) -> Vec<usize> {
    let names = model.state_names();
    let roots: Vec<&Expr> = [&posed.running, &posed.terminal]
        .into_iter()
        .chain(posed.limits.iter().map(|limit| &limit.0))
        .collect();
    let direct: Vec<usize> = (0..names.len())
        .filter(|&i| i == 0 || roots.iter().any(|root| root.mentions(&names[i])))
        .collect();
    let is_kept = epifolio_solvers::linear::reachable(names.len(), &direct, |from, to| {
        let pulses = posed.timetable.pulses.iter().filter_map(|pulse| pulse.set.get(&names[from]));
        pulses.chain([&posed.equations[from]]).any(|expr| expr.mentions(&names[to]))
    });
    (0..names.len()).filter(|&i| is_kept[i]).collect()
}

fn symbols(stem: &str, count: usize) -> Vec<Name> {
    (0..count).map(|k| format!("@{stem}{k}").into()).collect()
}

/// The names that the programs are compiled with.
struct Inputs {
    variables: Vec<Name>,
    weights: Vec<Name>,
    moving: Vec<Name>,
    fixed: Vec<Name>,
}

impl Inputs {
    fn compile(&self, exprs: &[Expr]) -> Program {
        Program::compile(exprs, &self.moving, &self.fixed)
    }

    fn sparse(&self, entries: impl Iterator<Item = ((usize, usize), Expr)>) -> Sparse {
        let (places, exprs): (Vec<_>, Vec<_>) = entries.filter(|entry| !entry.1.is_zero()).unzip();
        Sparse { program: self.compile(&exprs), places }
    }

    /// The first so many variables just after the pulse at the time given.
    fn after(&self, pulses: &[Pulse], count: usize) -> Programs {
        let state = |name: &Name| {
            let value = |pulse: &Pulse| (pulse.time, pulse.before(&Expr::symbol(name.clone())));
            stepped(&pulses.iter().map(value).collect::<Vec<_>>())
        };
        let outputs: Vec<Expr> = self.variables[..count].iter().map(state).collect();
        self.programs(&outputs, &outputs)
    }

    /// The second derivatives are those of `curved`, which has the same values and gradients.
    fn programs(&self, outputs: &[Expr], curved: &[Expr]) -> Programs {
        let gradients = |outputs: &[Expr]| -> Vec<Vec<Expr>> {
            let gradient =
                |output: &Expr| self.variables.iter().map(|name| output.derivative(name)).collect();
            outputs.iter().map(gradient).collect()
        };
        let first = gradients(outputs);
        let of_curved = if curved == outputs { first.clone() } else { gradients(curved) };
        // A weight of zero also switches off a second derivative that is undefined, as a terminal cost's may be.
        let weighted = |weight: Expr, second: Expr| match second.as_number() {
            Some(_) => &weight * &second,
            None => choose(weight.clone(), &weight * &second, Expr::number(0.0)),
        };
        let second = |(i, j): (usize, usize)| {
            let terms = of_curved.iter().zip(&self.weights).map(|(row, weight)| {
                weighted(Expr::symbol(weight.clone()), row[i].derivative(&self.variables[j]))
            });
            ((i, j), Expr::sum(terms))
        };
        let count = self.variables.len();
        let places = (0..outputs.len()).flat_map(|i| (0..count).map(move |j| (i, j)));
        Programs {
            values: self.compile(outputs),
            gradients: self.sparse(places.map(|(i, j)| ((i, j), first[i][j].clone()))),
            hessian: self.sparse((0..count).flat_map(|i| (0..=i).map(move |j| (i, j))).map(second)),
        }
    }
}

impl Compiled {
    pub(super) fn new(model: &Model, values: &Values, posed: &Posed, until: f64) -> Self {
        let (kept, names) = (relevant_states(model, posed), model.state_names());
        let in_unit_box = |exprs: &[Expr]| -> Vec<Expr> {
            let share = |name: &str| {
                let bounds = posed.bounds
                    [posed.variables.iter().position(|variable| &**variable == name)?];
                Some(
                    &Expr::number(bounds.low)
                        + &Expr::symbol(name).scaled(bounds.high - bounds.low),
                )
            };
            exprs.iter().map(|expr| expr.substitute(share)).collect()
        };
        // The optimiser ends just before any events at the very end, which still count towards final values.
        let pulses = &posed.timetable.pulses;
        let pulses = &pulses[..pulses.partition_point(|pulse| pulse.time < until)];
        let at_the_end = |expr: &Expr| posed.timetable.after(until, expr);
        let limit = |(limit, applies): &(Expr, Applies)| {
            if *applies == Applies::AtTheEnd { at_the_end(limit) } else { limit.clone() }
        };
        let outputs: Vec<Expr> = (kept.iter().map(|&i| posed.equations[i].clone()))
            .chain([posed.running.clone(), at_the_end(&posed.terminal)])
            .chain(posed.limits.iter().map(limit))
            .collect();
        let variables: Vec<Name> =
            kept.iter().map(|&i| names[i].clone()).chain(posed.variables.clone()).collect();
        let timed = [&[Name::from(TIME)], &variables[..]].concat();
        let exact = Program::compile(&in_unit_box(&outputs), &timed, &model.parameter_names());
        let start: Vec<f64> =
            kept.iter().map(|&i| values.start().get(i).copied().unwrap_or(0.0)).collect();
        let is_count = |i: &usize| kept[*i] < values.start().len();
        let can_fall: Vec<bool> = (0..kept.len())
            .map(|i| !is_never_drained(&exact, values, &start, posed.begins, variables.len(), i))
            .collect();
        let is_drained = (0..kept.len()).filter(is_count).any(|i| can_fall[i]);
        let cost_at = |share: f64| {
            let outputs = exact.bind(values.parameters()).outputs_at(
                posed.begins,
                &[&start[..], &vec![share; posed.variables.len()]].concat(),
            );
            outputs[kept.len()].abs() * until + outputs[kept.len() + 1].abs()
        };
        let least_cost = Some(1e-3 * cost_at(0.1).max(cost_at(0.9)))
            .filter(|cost| cost.is_normal())
            .unwrap_or(1e-9);
        let has_control = |expr: &Expr| posed.variables.iter().any(|name| expr.mentions(name));
        let mut is_rough_in_controls = false;
        walk_all(&outputs, |_, part| is_rough_in_controls |= is_rough(part) && has_control(part));

        let weights = symbols("weight", outputs.len());
        let is_signed = (0..kept.len()).map(|i| can_fall[i] && !is_count(&i)).collect();
        let kinks = Kinks::of(
            outputs,
            &Space {
                model,
                values,
                variables: &variables,
                is_signed,
                bounds: &posed.bounds,
                until,
            },
        );
        let (of_kinks, rounding) = (symbols("kink", 2 * kinks.list.len()), Name::from("@rounding"));
        let inputs = Inputs {
            moving: [&timed[..], &weights, &of_kinks].concat(),
            fixed: [model.parameter_names(), vec![rounding.clone()]].concat(),
            variables,
            weights,
        };
        let (pair, rounding) = (
            |k: usize| [0, 1].map(|i| Expr::symbol(of_kinks[2 * k + i].clone())),
            Expr::symbol(rounding),
        );
        let (rounded, list) = kinks.shaped(|_, kink| kink.rounded(&rounding));
        let guards: Vec<Expr> =
            list.iter().flat_map(|kink| [kink.guard.clone(), kink.size()]).collect();
        let curved = |k: usize, kink: &Kink| {
            let [curvature, here] = pair(k);
            &kink.rounded(&rounding) + &(&curvature * &(&kink.guard - &here).powf(2.0)).scaled(0.5)
        };
        // A kink in the controls alone does not reach the adjoints.
        let blended = |k: usize, kink: &Kink| {
            let [weight, is_on] = pair(k);
            (&is_on * &kink.blended(&weight)).scaled(f64::from(model.depends_on_state(&kink.guard)))
        };
        let blended = (!list.is_empty()).then(|| in_unit_box(&kinks.shaped(blended).0));
        Self {
            layout: Layout {
                least_cost,
                is_drained,
                earlier_cost: 0.0,
                least_state: if is_drained || !list.is_empty() {
                    1e-5 * largest(&start)
                } else {
                    0.0
                }
                .max(1e-100),
                stays_positive: (0..kept.len()).map(|i| is_count(&i) && !can_fall[i]).collect(),
                start,
                controls: posed.variables.len(),
                limits: posed.limits.iter().map(|limit| limit.1).collect(),
                kinks: list.len(),
                pulses: pulses.iter().map(|pulse| pulse.time).collect(),
                events: posed.timetable.times.clone(),
            },
            rounded: inputs.programs(&in_unit_box(&rounded), &in_unit_box(&kinks.shaped(curved).0)),
            blended: blended.map(|outputs| inputs.programs(&outputs, &outputs)),
            guards: inputs.compile(&in_unit_box(&guards)),
            pulses: (!pulses.is_empty()).then(|| inputs.after(pulses, kept.len())),
            jumps: kinks.jumps.into_iter().filter(|step| model.depends_on_state(step)).collect(),
            is_rough_in_controls,
            kept,
        }
    }

    fn bind_programs<'a>(&'a self, programs: &'a Programs, values: &Values) -> Bound<'a> {
        let [outputs, gradients, hessian, guards] = [
            &programs.values,
            &programs.gradients.program,
            &programs.hessian.program,
            &self.guards,
        ]
        .map(|program| program.bind(values.parameters()));
        let entries = programs.gradients.places.len().max(programs.hessian.places.len());
        Bound {
            programs,
            outputs,
            gradients,
            hessian,
            guards,
            pulses: self.pulses.as_ref().map(|programs| (programs, values.parameters().to_vec())),
            controls: self.layout.controls,
            rounding: 0.0,
            entries: vec![0.0; entries.max(2 * self.layout.kinks)],
        }
    }

    /// The functions with their kinks rounded.
    pub(super) fn bind(&self, values: &Values) -> Bound<'_> {
        self.bind_programs(&self.rounded, values)
    }

    /// The functions as they were written, until [`Bound::blend`] is called.
    pub(super) fn bind_exact(&self, values: &Values) -> Bound<'_> {
        self.bind_programs(self.blended.as_ref().unwrap_or(&self.rounded), values)
    }
}

/// Whether state `i` never falls while it is empty, at any of some random points.
fn is_never_drained(
    program: &Program,
    values: &Values,
    start: &[f64],
    time: f64,
    variables: usize,
    i: usize,
) -> bool {
    let (mut machine, mut random) = (program.bind(values.parameters()), Random::new(6));
    let scale = start.iter().fold(1e-9, |most, x| x.max(most));
    (0..20).all(|_| {
        let draw = |v: usize| {
            if v < start.len() {
                f64::from(v != i) * scale * random.log_between(1e-6, 1.0)
            } else {
                random.between(0.0, 1.0)
            }
        };
        machine.outputs_at(time, &(0..variables).map(draw).collect::<Vec<_>>())[i] >= 0.0
    })
}

pub(super) struct Bound<'a> {
    programs: &'a Programs,
    outputs: Machine<'a>,
    gradients: Machine<'a>,
    hessian: Machine<'a>,
    guards: Machine<'a>,
    /// With the parameters. Pulses are too rare to keep machines for.
    pulses: Option<(&'a Programs, Vec<f64>)>,
    controls: usize,
    rounding: f64,
    entries: Vec<f64>,
}

/// A machine's two inputs for one of so many kinks.
fn pair_of<'m>(machine: &'m mut Machine<'_>, kink: usize, kinks: usize) -> &'m mut [f64] {
    let inputs = machine.inputs();
    let first = inputs.len() - 2 * (kinks - kink);
    &mut inputs[first..][..2]
}

impl Bound<'_> {
    /// Puts a blend of its branches in place of each kink, given the weight of the one above.
    pub(super) fn blend(&mut self, kinks: usize, weight: impl Fn(usize) -> Option<f64>) {
        for kink in 0..kinks {
            let pair = weight(kink).map_or([0.0; 2], |weight| [weight, 1.0]);
            for machine in [&mut self.outputs, &mut self.gradients, &mut self.hessian] {
                pair_of(machine, kink, kinks).copy_from_slice(&pair);
            }
        }
    }
}

impl Functions for Bound<'_> {
    fn pulse(&mut self, time: f64, state: &mut [f64]) {
        if let Some((programs, parameters)) = &self.pulses {
            state.copy_from_slice(&programs.values.bind(parameters).outputs_at(time, state));
        }
    }

    fn pulse_derivatives(&mut self, time: f64, state: &[f64], weights: &[f64]) -> [Matrix; 2] {
        let [mut slopes, mut curvature] = [(); 2].map(|()| Matrix::zeros(state.len(), state.len()));
        if let Some((Programs { gradients, hessian, .. }, parameters)) = &self.pulses {
            let inputs = [state, &vec![0.0; self.controls], weights].concat();
            let [first, second] = [gradients, hessian].map(|sparse| {
                sparse.places.iter().zip(sparse.program.bind(parameters).outputs_at(time, &inputs))
            });
            first.for_each(|(&at, entry)| slopes[at] = entry);
            second.for_each(|(&(i, j), entry)| {
                (curvature[(i, j)], curvature[(j, i)]) = (entry, entry)
            });
        }
        [slopes, curvature]
    }

    #[inline]
    fn values(&mut self, time: f64, z: &[f64], outputs: &mut [f64]) {
        self.outputs.run_at(time, z, outputs);
    }

    #[inline]
    fn gradients(&mut self, time: f64, z: &[f64], gradients: &mut Matrix) {
        self.gradients.run_at(time, z, &mut self.entries);
        self.programs
            .gradients
            .places
            .iter()
            .zip(&self.entries)
            .for_each(|(&at, &entry)| gradients[at] = entry);
    }

    #[inline]
    fn hessian(
        &mut self,
        time: f64,
        z: &[f64],
        weights: &[f64],
        sides: &[f64],
        hessian: &mut Matrix,
    ) {
        if !sides.is_empty() {
            self.guards.run_at(time, z, &mut self.entries);
        }
        for (kink, side) in sides.iter().enumerate() {
            let (guard, size) = (self.entries[2 * kink], self.entries[2 * kink + 1]);
            let size = size * rounded_size(guard / size, self.rounding);
            // This turns the curvature (1 − slope²)/size of `|guard|` into (1 − slope·side)/size.
            let slope = guard / size;
            pair_of(&mut self.hessian, kink, sides.len())
                .copy_from_slice(&[0.5 * slope * (slope - side) / size, guard]);
        }
        self.hessian.inputs()[1 + z.len()..][..weights.len()].copy_from_slice(weights);
        self.hessian.run_at(time, z, &mut self.entries);
        for (&(i, j), &entry) in self.programs.hessian.places.iter().zip(&self.entries) {
            (hessian[(i, j)], hessian[(j, i)]) = (entry, entry);
        }
    }

    fn distances(&mut self, time: f64, z: &[f64], distances: &mut [f64]) {
        self.guards.run_at(time, z, &mut self.entries);
        for (distance, pair) in distances.iter_mut().zip(self.entries.chunks_exact(2)) {
            *distance = pair[0] / pair[1];
        }
    }

    fn round(&mut self, rounding: f64) {
        self.rounding = rounding;
        for machine in [&mut self.outputs, &mut self.gradients, &mut self.hessian, &mut self.guards]
        {
            machine.set_last_fixed(&[rounding]);
        }
    }
}
