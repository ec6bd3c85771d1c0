//! Runs a program on many sets of inputs at once, and keeps every register for its derivatives.

use std::sync::Arc;

use epifolio_models::internal::{Func, Instruction, Op, Program, Table};
use epifolio_tape::lanes::{LANES, LaneSet, Lanes, vectorised};

/// A program with a register for each lane.
pub(crate) struct LaneMachine<'a> {
    program: &'a Program,
    values: Vec<Lanes>,
    /// Empty until derivatives are asked for.
    slopes: Vec<Lanes>,
}

/// Calls `$each` with the operation as a constant where the vector units can do it, so that its
/// loop over the lanes has no branch.
macro_rules! specialised {
    ($op:expr, $each:ident($($argument:expr),*)) => {
        match $op {
            Op::Add => $each(Op::Add, $($argument),*),
            Op::Subtract => $each(Op::Subtract, $($argument),*),
            Op::Multiply => $each(Op::Multiply, $($argument),*),
            Op::Divide => $each(Op::Divide, $($argument),*),
            Op::Sqrt => $each(Op::Sqrt, $($argument),*),
            Op::Select => $each(Op::Select, $($argument),*),
            Op::Call(Func::Min) => $each(Op::Call(Func::Min), $($argument),*),
            Op::Call(Func::Max) => $each(Op::Call(Func::Max), $($argument),*),
            Op::Call(Func::Less) => $each(Op::Call(Func::Less), $($argument),*),
            Op::Call(Func::Greater) => $each(Op::Call(Func::Greater), $($argument),*),
            other => $each(other, $($argument),*),
        }
    };
}

#[inline(always)]
fn fill_values(op: Op, result: &mut Lanes, a: &Lanes, b: &Lanes, c: &Lanes) {
    for lane in 0..LANES {
        let third = c[lane];
        result[lane] = op.value(a[lane], b[lane], || third);
    }
}

#[inline(always)]
fn fill_slopes(op: Op, result: &mut Lanes, values: [&Lanes; 3], slopes: [&Lanes; 3]) {
    let ([a, b, value], [da, db, dc]) = (values, slopes);
    for lane in 0..LANES {
        result[lane] = op.slope([a[lane], b[lane], value[lane]], [da[lane], db[lane], dc[lane]]);
    }
}

/// Runs that keep step are at the same place, which is then looked up once.
#[inline(never)]
fn look_up(tables: &[Arc<Table>], x: &Lanes, position: &Lanes) -> Lanes {
    let table = &tables[position[0] as usize];
    let mut found = Lanes::all(table.at(x[0]));
    for lane in LaneSet::of(|lane| x[lane] != x[0]).lanes() {
        found[lane] = table.at(x[lane]);
    }
    found
}

#[inline(always)]
pub(super) fn execute(instructions: &[Instruction], tables: &[Arc<Table>], values: &mut [Lanes]) {
    for &Instruction { op, operands: [a, b, c], result } in instructions {
        let (before, after) = values.split_at_mut(result as usize);
        fill(
            op,
            tables,
            &mut after[0],
            [&before[a as usize], &before[b as usize], &before[c as usize]],
        );
    }
}

#[inline(always)]
pub(super) fn fill(op: Op, tables: &[Arc<Table>], result: &mut Lanes, [a, b, c]: [&Lanes; 3]) {
    match op {
        Op::Call(Func::Lookup) => *result = look_up(tables, a, b),
        _ => specialised!(op, fill_values(result, a, b, c)),
    }
}

#[inline(always)]
fn copy(from: &[Lanes], to: &mut [Lanes]) {
    // Element by element, since a call of `memcpy` would cost more than these few vectors.
    for (to, from) in to.iter_mut().zip(from) {
        *to = *from + Lanes::ZERO;
    }
}

#[inline(always)]
fn gather(registers: &[u32], from: &[Lanes], to: &mut [Lanes]) {
    for (to, &register) in to.iter_mut().zip(registers) {
        *to = from[register as usize];
    }
}

/// A program's registers, with all that depends on the fixed inputs alone.
pub(super) fn prepared_registers(program: &Program, fixed: &[Lanes]) -> Vec<Lanes> {
    let mut values: Vec<Lanes> = program.initial.iter().copied().map(Lanes::all).collect();
    values[program.moving_count..][..fixed.len()].copy_from_slice(fixed);
    vectorised(
        #[inline(always)]
        || execute(&program.setup, &program.tables, &mut values),
    );
    values
}

impl<'a> LaneMachine<'a> {
    pub(crate) fn new(program: &'a Program, fixed: &[Lanes]) -> Self {
        Self { program, values: prepared_registers(program, fixed), slopes: Vec::new() }
    }

    /// The outputs of a program that has only fixed inputs.
    pub(crate) fn evaluate(program: &Program, fixed: &[Lanes]) -> Vec<Lanes> {
        let values = prepared_registers(program, fixed);
        let mut outputs: Vec<Lanes> =
            program.outputs.iter().map(|&register| values[register as usize]).collect();
        // Only the plain machine gets past an overflow on the way to a finite value.
        let finite = |columns: &[Lanes]| {
            let of = |column: &Lanes| LaneSet::of(|lane| column[lane].is_finite());
            columns.iter().map(of).fold(LaneSet::first(LANES), LaneSet::and)
        };
        for lane in finite(fixed).without(finite(&outputs)).lanes() {
            let mut row = vec![0.0; outputs.len()];
            program.bind(&Lanes::row(fixed, lane)).run(&mut row);
            Lanes::set_row(&mut outputs, lane, &row);
        }
        outputs
    }

    /// Runs a program whose moving inputs begin with `time` and `state`, and go on with `extra`.
    pub(crate) fn run(
        &mut self,
        time: &Lanes,
        state: &[Lanes],
        extra: &Lanes,
        outputs: &mut [Lanes],
    ) {
        let Self { program, values, .. } = self;
        vectorised(
            #[inline(always)]
            || {
                values[0] = *time;
                copy(state, &mut values[1..]);
                values[1 + state.len()] = *extra;
                execute(&program.body, &program.tables, values);
                gather(&program.outputs, values, outputs);
            },
        );
    }

    /// How fast the outputs of the last run change with time, as the state moves at `velocity`.
    pub(crate) fn run_rates(&mut self, velocity: &[Lanes], outputs: &mut [Lanes]) {
        let Self { program, values, slopes } = self;
        slopes.resize(values.len(), Lanes::ZERO);
        vectorised(
            #[inline(always)]
            || {
                slopes[0] = Lanes::all(1.0);
                copy(velocity, &mut slopes[1..]);
                for &Instruction { op, operands, result } in &program.body {
                    let ([a, b, c], result) = (operands.map(|at| at as usize), result as usize);
                    let (before, after) = slopes.split_at_mut(result);
                    let values = [&values[a], &values[b], &values[result]];
                    let slopes = [&before[a], &before[b], &before[c]];
                    specialised!(op, fill_slopes(&mut after[0], values, slopes));
                }
                gather(&program.outputs, slopes, outputs);
            },
        );
    }
}
