//! The largest and smallest value of each output, located on the dense solution.

use epifolio_models::Expr;
use epifolio_models::internal::{Machine, TIME};
use epifolio_solvers::ode::{SMALLEST, Step};
use epifolio_solvers::roots::root_between;

use super::Course;

/// An end of the run counts as the extreme when it is this close to it, relatively. On a plateau
/// the time of the maximum would otherwise be the time of the largest rounding error.
pub(super) const TIE: f64 = 1e-9;

#[derive(Clone, Copy, Debug)]
pub struct Extreme {
    pub value: f64,
    pub time: f64,
}

/// NaN throughout where the output is undefined at some time.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub max: Extreme,
    pub min: Extreme,
}

impl Extremes {
    fn include(&mut self, time: f64, value: f64) {
        if !value.is_finite() {
            let undefined = Extreme { value: f64::NAN, time: f64::NAN };
            (self.max, self.min) = (undefined, undefined);
        } else if value > self.max.value {
            self.max = Extreme { value, time };
        } else if value < self.min.value {
            self.min = Extreme { value, time };
        }
    }
}

/// Reads the outputs and their rates of change inside a step.
struct Reader<'a> {
    course: &'a Course<'a>,
    machine: Machine<'a>,
    state: Vec<f64>,
    values: Vec<f64>,
    rates: Vec<f64>,
}

impl Reader<'_> {
    /// When an output's rate passes zero between two times, and its value then.
    fn turn(&mut self, step: &Step<'_>, output: usize, low: f64, high: f64) -> (f64, f64) {
        let simulator = self.course.simulator;
        // A compartment is read alone, or a model's peaks would cost the square of its size.
        if let Some(i) =
            simulator.outputs[output].as_symbol().and_then(|name| simulator.model.compartment(name))
        {
            let turn = root_between(|time| step.component_velocity_at(time, i), low, high);
            let count = step.component_at(turn, i);
            return (turn, if count < SMALLEST { 0.0 } else { count });
        }
        let rate = |time| {
            self.read(step, time);
            self.rates[output]
        };
        let turn = root_between(rate, low, high);
        self.read(step, turn);
        (turn, self.values[output])
    }

    fn read(&mut self, step: &Step<'_>, time: f64) {
        step.state_at(time, &mut self.state);
        self.course.drop_underflow(&mut self.state);
        // The end of a step belongs to the branch before a switch.
        let inside = time.min(step.end.next_down().next_down()).max(step.start);
        self.machine.run_at(inside, &self.state, &mut self.values);
        step.velocity_at(time, &mut self.state);
        self.machine.run_slopes(1.0, &self.state, &mut self.rates);
    }
}

#[doc(hidden)]
impl Course<'_> {
    /// The extremes of each output.
    pub fn extremes(&self) -> Vec<Extremes> {
        let (start, end) = self.span;
        let ends = [(end, self.at(end)), (start, self.at(start))];
        let only = |value| Extreme { value, time: start };
        let mut all: Vec<Extremes> =
            ends[1].1.iter().map(|&x| Extremes { max: only(x), min: only(x) }).collect();
        let mut reader = Reader {
            course: self,
            machine: self.simulator.program.bind(self.values.parameters()),
            state: vec![0.0; self.simulator.dynamics.size],
            values: vec![0.0; all.len()],
            rates: vec![0.0; all.len()],
        };
        let (mut earlier, mut turning) = (reader.rates.clone(), Vec::new());
        for step in self.trajectory.steps() {
            let times = [step.start, 0.5 * (step.start + step.end), step.end];
            self.schedule.apply(times[1], &mut reader.machine);
            for (k, &time) in times.iter().enumerate() {
                reader.read(&step, time);
                for (output, extremes) in all.iter_mut().enumerate() {
                    let (value, rate) = (reader.values[output], reader.rates[output]);
                    extremes.include(time, value);
                    let reach = (rate - earlier[output]) * (step.end - step.start);
                    let may_exceed =
                        !(extremes.min.value..=extremes.max.value).contains(&(value - reach));
                    if k > 0 && rate * earlier[output].signum() < 0.0 && may_exceed {
                        turning.push(output);
                    }
                }
                earlier.copy_from_slice(&reader.rates);
                for output in turning.drain(..) {
                    let (turn, value) = reader.turn(&step, output, times[k - 1], time);
                    all[output].include(turn, value);
                }
            }
        }
        for (time, values) in ends {
            for (extremes, value) in all.iter_mut().zip(values) {
                extremes.include(time, value);
                for extreme in [&mut extremes.max, &mut extremes.min] {
                    if (extreme.value - value).abs() <= TIE * value.abs() {
                        *extreme = Extreme { value, time };
                    }
                }
            }
        }
        all
    }

    /// The derivatives of an extreme's value and time along the course's direction. `None` where
    /// the extreme sits on a switch that moves, and so has no simple derivative.
    pub fn extreme_slope(&self, output: usize, extreme: Extreme) -> Option<Extreme> {
        let (time, (start, end)) = (extreme.time, self.span);
        if self.moving_switches.iter().any(|switch| (switch - time).abs() <= 1e-7 * (end - start)) {
            return None;
        }
        let value = self.sample_slopes(&[time])?[0][output];
        if time == start || time == end {
            return Some(Extreme { value, time: 0.0 });
        }
        // Inside the run the output's rate is zero at the extreme, and stays so as it moves.
        let (model, quantity) = (&self.simulator.model, &self.simulator.outputs[output]);
        let mut exprs = model.state_equations();
        let terms = model
            .state_names()
            .into_iter()
            .zip(&exprs)
            .map(|(x, rate)| &quantity.derivative(&x) * rate);
        exprs.push(Expr::sum(terms.chain([quantity.derivative(TIME)])));
        let program = model.compile(&exprs, &[]);
        let mut machine = program.bind(self.values.parameters());
        let (size, both) = (exprs.len() - 1, self.state(time));
        let rates = machine.outputs_at(time, &both[..size]);
        let bend = machine.output_slopes(1.0, &rates[..size])[size];
        machine.set_fixed_slopes(&self.direction.as_ref()?.parameters);
        let shift = machine.output_slopes(0.0, &both[size..])[size];
        let is_smooth_turn = rates[size].abs() < 1e-6 * (bend * (end - start)).abs();
        Some(Extreme { value, time: if is_smooth_turn { -shift / bend } else { f64::NAN } })
    }
}
