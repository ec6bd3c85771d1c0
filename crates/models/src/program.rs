//! Expressions compiled to a list of register instructions.
//!
//! Each distinct subexpression is computed once. What depends only on the fixed inputs (the
//! parameters) runs when those are set, and running the rest allocates nothing.

mod phases;
mod rescue;

use std::collections::HashMap;
use std::sync::Arc;

use epifolio_tape::Banks;

use crate::expr::{Expr, Func, Name, Node, Table};
use phases::Code;
pub use phases::Phase;

/// Making machine code takes about as long as interpreting this many instructions, and this many runs besides.
const PRICE_OF_CODE: (usize, usize) = (10_000, 40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Subtract,
    Multiply,
    Divide,
    Sqrt,
    Power,
    Select,
    Call(Func),
}

/// The result's register comes after those of the operands.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub operands: [u32; 3],
    pub result: u32,
}

/// Compiled expressions. Registers hold the moving inputs, then the fixed ones, then the rest.
#[derive(Clone, Debug)]
pub struct Program {
    pub initial: Vec<f64>,
    pub moving_count: usize,
    input_count: usize,
    pub setup: Vec<Instruction>,
    pub body: Vec<Instruction>,
    pub outputs: Vec<u32>,
    /// The second operand of a [`Func::Lookup`] is a position in this list.
    pub tables: Vec<Arc<Table>>,
    prepared: Arc<phases::Prepared>,
}

impl Program {
    /// Compiles `outputs`. A symbol that is in neither list is undefined (NaN).
    pub fn compile(outputs: &[Expr], moving: &[Name], fixed: &[Name]) -> Self {
        let inputs = moving.iter().chain(fixed).cloned().map(Expr::symbol);
        let count = moving.len() + fixed.len();
        let mut compiler = Compiler {
            program: Program {
                initial: vec![0.0; count],
                moving_count: moving.len(),
                input_count: count,
                setup: Vec::new(),
                body: Vec::new(),
                outputs: Vec::new(),
                tables: Vec::new(),
                prepared: Arc::default(),
            },
            moves: (0..count).map(|register| register < moving.len()).collect(),
            compiled: inputs.zip(0..).collect(),
            emitted: HashMap::new(),
        };
        let outputs = outputs.iter().map(|output| compiler.register(output)).collect();
        Program { outputs, ..compiler.program }
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// A machine that runs this program with the given fixed inputs.
    pub fn bind(&self, fixed: &[f64]) -> Machine<'_> {
        let slopes = vec![0.0; self.initial.len()];
        let code = self.prepared.alone.get().and_then(Option::as_ref);
        let patience = PRICE_OF_CODE.0 / self.body.len().max(1) + PRICE_OF_CODE.1;
        let mut machine = Machine {
            program: self,
            code,
            patience,
            values: [&self.initial[..], &[0.0]].concat(),
            spare: Vec::new(),
            called: Vec::new(),
            slopes,
            wide: Vec::new(),
        };
        machine.set_fixed(fixed);
        machine
    }
}

struct Compiler {
    program: Program,
    /// Whether each register depends on a moving input.
    moves: Vec<bool>,
    compiled: HashMap<Expr, u32>,
    emitted: HashMap<(Op, [u32; 3]), u32>,
}

impl Compiler {
    fn fresh(&mut self, value: f64, moves: bool) -> u32 {
        self.program.initial.push(value);
        self.moves.push(moves);
        self.moves.len() as u32 - 1
    }

    fn constant(&mut self, value: f64) -> u32 {
        self.register(&Expr::number(value))
    }

    fn emit(&mut self, op: Op, operands: [u32; 3]) -> u32 {
        if let Some(&known) = self.emitted.get(&(op, operands)) {
            return known;
        }
        let moves = operands.iter().any(|&operand| self.moves[operand as usize]);
        let result = self.fresh(0.0, moves);
        let list = if moves { &mut self.program.body } else { &mut self.program.setup };
        list.push(Instruction { op, operands, result });
        self.emitted.insert((op, operands), result);
        result
    }

    fn binary(&mut self, op: Op, a: u32, b: u32) -> u32 {
        self.emit(op, [a, b, b])
    }

    /// Joins operands with `op`, or with `inverse` those so marked. Fixed operands go first, so
    /// that their part is hoisted.
    fn fold(&mut self, mut operands: Vec<(u32, bool)>, op: Op, inverse: Op, identity: f64) -> u32 {
        operands.sort_by_key(|&(register, inverted)| (self.moves[register as usize], inverted));
        let first = if operands[0].1 { self.constant(identity) } else { operands.remove(0).0 };
        operands.into_iter().fold(first, |all, (register, inverted)| {
            self.binary(if inverted { inverse } else { op }, all, register)
        })
    }

    fn register(&mut self, expr: &Expr) -> u32 {
        if let Some(&known) = self.compiled.get(expr) {
            return known;
        }
        let register = match expr.node() {
            Node::Number(value) => self.fresh(*value, false),
            Node::Symbol(_) => self.fresh(f64::NAN, false),
            Node::Sum(terms) => {
                let operands = terms.iter().map(|term| match term.has_minus_sign() {
                    true => (self.register(&-term), true),
                    false => (self.register(term), false),
                });
                let operands = operands.collect();
                self.fold(operands, Op::Add, Op::Subtract, 0.0)
            }
            Node::Product(_) => self.product(expr),
            Node::Power([base, exponent]) => match exponent.as_number() {
                Some(n) if n < 0.0 => self.product(expr),
                Some(0.5) => {
                    let base = self.register(base);
                    self.binary(Op::Sqrt, base, base)
                }
                Some(n @ (2.0 | 3.0 | 4.0)) => {
                    let factors = vec![(self.register(base), false); n as usize];
                    self.fold(factors, Op::Multiply, Op::Divide, 1.0)
                }
                _ => {
                    let (base, exponent) = (self.register(base), self.register(exponent));
                    self.binary(Op::Power, base, exponent)
                }
            },
            Node::Call(_, x) if let Some(table) = expr.table() => {
                let (x, position) = (self.register(&x[0]), self.program.tables.len() as f64);
                self.program.tables.push(table.clone());
                let position = self.constant(position);
                self.binary(Op::Call(Func::Lookup), x, position)
            }
            Node::Call(func, arguments) => {
                let mut operands = [self.constant(0.0); 3];
                for (operand, argument) in operands.iter_mut().zip(arguments) {
                    *operand = self.register(argument);
                }
                self.emit(if *func == Func::If { Op::Select } else { Op::Call(*func) }, operands)
            }
        };
        self.compiled.insert(expr.clone(), register);
        register
    }

    fn product(&mut self, expr: &Expr) -> u32 {
        let operands = expr.factors().iter().map(|factor| match factor.split_exponent() {
            (base, n) if n < 0.0 => (self.register(&base.powf(-n)), true),
            _ => (self.register(factor), false),
        });
        let operands = operands.collect();
        self.fold(operands, Op::Multiply, Op::Divide, 1.0)
    }
}

/// A program with its registers. It also carries derivatives along one direction.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    program: &'a Program,
    code: Option<&'a Code>,
    /// The runs to interpret before machine code is worth making.
    patience: usize,
    /// The registers, and then the sum of the outputs.
    values: Vec<f64>,
    /// Stands in for a state or outputs of another length than the code's.
    spare: Vec<f64>,
    /// The operands that each call last had. Two stages of a step often share their time.
    called: Vec<[u64; 2]>,
    slopes: Vec<f64>,
    /// Empty until something overflows.
    wide: Vec<rescue::Dual>,
}

impl Machine<'_> {
    pub fn set_fixed(&mut self, fixed: &[f64]) {
        self.values[self.program.moving_count..][..fixed.len()].copy_from_slice(fixed);
        execute(&self.program.setup, &self.program.tables, &mut self.values);
    }

    /// Changes just the last of the fixed inputs.
    pub fn set_last_fixed(&mut self, last: &[f64]) {
        self.values[self.program.input_count - last.len()..][..last.len()].copy_from_slice(last);
        execute(&self.program.setup, &self.program.tables, &mut self.values);
    }

    /// The moving inputs, to be filled before [`Self::run`].
    #[inline]
    pub fn inputs(&mut self) -> &mut [f64] {
        &mut self.values[..self.program.moving_count]
    }

    /// Computes the outputs, and writes as many as fit.
    pub fn run(&mut self, outputs: &mut [f64]) {
        self.run_in_place(0, outputs);
    }

    /// Runs a program whose moving inputs begin with the time and a state.
    #[inline]
    pub fn run_at(&mut self, time: f64, state: &[f64], outputs: &mut [f64]) {
        self.values[0] = time;
        match self.code {
            Some(code)
                if code.size == state.len() && outputs.len() >= self.program.output_count() =>
            {
                self.run_code(code, state, outputs)
            }
            _ => {
                self.values[1..=state.len()].copy_from_slice(state);
                self.run_in_place(state.len(), outputs);
            }
        }
    }

    /// Runs on the inputs that the registers hold, of which a state of this `size` is the usual part to change.
    fn run_in_place(&mut self, size: usize, outputs: &mut [f64]) {
        let Some(code) = self.code else {
            execute(&self.program.body, &self.program.tables, &mut self.values);
            match self.patience.checked_sub(1) {
                Some(less) => self.patience = less,
                None => self.code = self.program.alone(size),
            }
            if !gather(&self.program.outputs, &self.values, outputs) {
                self.rescue_values(outputs);
            }
            return;
        };
        let mut spare = std::mem::take(&mut self.spare);
        spare.resize(code.size + self.program.output_count(), 0.0);
        let (state, all) = spare.split_at_mut(code.size);
        state.copy_from_slice(&self.values[1..][..code.size]);
        self.run_code(code, state, all);
        outputs.iter_mut().zip(all).for_each(|(output, value)| *output = *value);
        self.spare = spare;
    }

    #[inline]
    fn run_code(&mut self, code: &Code, inputs: &[f64], outputs: &mut [f64]) {
        let sum = self.values.len() - 1;
        self.values[sum] = 0.0;
        let mut done = 0;
        for Phase { arithmetic, calls } in &code.phases {
            if let Some(native) = arithmetic {
                native.run(Banks { memory: &mut self.values, inputs, outputs });
            }
            if !calls.is_empty() {
                self.call(calls, done);
                done += calls.len();
            }
        }
        if !self.values[sum].is_finite() {
            self.called.clear();
            self.rescue_values(outputs);
        }
    }

    /// Makes the calls that follow the `done` ones, where their operands have changed.
    fn call(&mut self, calls: &[Instruction], done: usize) {
        for (k, call) in calls.iter().enumerate() {
            let operands = [0, 1].map(|at| self.values[call.operands[at] as usize].to_bits());
            match self.called.get_mut(done + k) {
                Some(last) if *last == operands && call.op != Op::Select => continue,
                Some(last) => *last = operands,
                None => self.called.push(operands),
            }
            call.execute(&self.program.tables, &mut self.values);
        }
    }

    pub fn outputs_at(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.program.output_count()];
        self.run_at(time, state, &mut outputs);
        outputs
    }

    /// The registers as the last run left them.
    pub fn registers(&self) -> &[f64] {
        &self.values[..self.slopes.len()]
    }

    /// How fast each register changes.
    pub fn slopes(&self) -> &[f64] {
        &self.slopes
    }

    /// Sets how fast the fixed inputs change along the direction.
    pub fn set_fixed_slopes(&mut self, slopes: &[f64]) {
        self.slopes[self.program.moving_count..][..slopes.len()].copy_from_slice(slopes);
        differentiate(&self.program.setup, &self.values, &mut self.slopes);
    }

    /// Makes the fixed inputs stand still.
    pub fn hold_fixed(&mut self) {
        self.slopes.fill(0.0);
    }

    /// The outputs' derivatives at the point last run, as time and state change at these rates.
    pub fn run_slopes(&mut self, time: f64, state: &[f64], outputs: &mut [f64]) {
        self.slopes[0] = time;
        self.slopes[1..=state.len()].copy_from_slice(state);
        self.finish_slopes(outputs);
    }

    #[inline]
    fn finish_slopes(&mut self, outputs: &mut [f64]) {
        differentiate(&self.program.body, &self.values, &mut self.slopes);
        if !gather(&self.program.outputs, &self.slopes, outputs) {
            self.rescue_slopes(outputs);
        }
    }

    pub fn output_slopes(&mut self, time: f64, state: &[f64]) -> Vec<f64> {
        let mut outputs = vec![0.0; self.program.output_count()];
        self.run_slopes(time, state, &mut outputs);
        outputs
    }
}

/// Copies as many of the registers as fit, and says whether all of them are finite.
#[inline]
fn gather(registers: &[u32], from: &[f64], to: &mut [f64]) -> bool {
    let mut sum = 0.0;
    for (slot, &register) in to.iter_mut().zip(registers) {
        *slot = from[register as usize];
        sum += *slot;
    }
    sum.is_finite() && registers.iter().skip(to.len()).all(|&at| from[at as usize].is_finite())
}

fn execute(instructions: &[Instruction], tables: &[Arc<Table>], values: &mut [f64]) {
    instructions.iter().for_each(|instruction| instruction.execute(tables, values));
}

impl Instruction {
    #[inline(always)]
    fn execute(&self, tables: &[Arc<Table>], values: &mut [f64]) {
        let Self { op, operands: [a, b, c], result } = *self;
        let (a, b) = (values[a as usize], values[b as usize]);
        values[result as usize] = match op {
            Op::Call(Func::Lookup) => tables[b as usize].at(a),
            _ => op.value(a, b, || values[c as usize]),
        };
    }
}

fn differentiate(instructions: &[Instruction], values: &[f64], slopes: &mut [f64]) {
    for &Instruction { op, operands: [a, b, c], result } in instructions {
        let [a, b, c, result] = [a, b, c, result].map(|register| register as usize);
        slopes[result] =
            op.slope([values[a], values[b], values[result]], [slopes[a], slopes[b], slopes[c]]);
    }
}

impl Op {
    /// Only a choice has a third operand.
    #[inline(always)]
    pub fn value(self, a: f64, b: f64, third: impl FnOnce() -> f64) -> f64 {
        match self {
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply => a * b,
            Op::Divide => a / b,
            Op::Sqrt => a.sqrt(),
            Op::Power => libm::pow(a, b),
            Op::Select if a == 0.0 => third(),
            Op::Select if a.is_nan() => a,
            Op::Select => b,
            Op::Call(func) => func.settled_by(a).unwrap_or_else(|| func.apply(a, b)),
        }
    }

    /// Forward-mode differentiation. An operand at rest adds nothing, even where the slope is infinite.
    #[inline(always)]
    pub fn slope(self, [a, b, value]: [f64; 3], [da, db, dc]: [f64; 3]) -> f64 {
        let times = |change: f64, slope: f64| if change == 0.0 { 0.0 } else { change * slope };
        match self {
            Op::Add => da + db,
            Op::Subtract => da - db,
            Op::Multiply => times(da, b) + times(db, a),
            // Both parts have underflowed, and so have their slopes.
            Op::Divide if b == 0.0 && value.is_finite() => f64::NAN,
            Op::Divide => times(da - times(db, value), 1.0 / b),
            Op::Sqrt => times(da, 0.5 / value),
            Op::Power => {
                times(da, b * libm::pow(a, b - 1.0)) + times(db, times(value, libm::log(a)))
            }
            Op::Select if a == 0.0 => dc,
            Op::Select => db,
            Op::Call(Func::Min | Func::Max) if value == a => da,
            Op::Call(Func::Min | Func::Max) => db,
            Op::Call(func) if func.is_stepwise() => 0.0,
            Op::Call(func) => times(da, func.slope(a, value)),
        }
    }
}
