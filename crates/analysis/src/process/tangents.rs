//! A program's derivatives along several directions at once, side by side in the vector units.

use epifolio_models::internal::{Direction, Func, Instruction, Machine, Op, Program};
use epifolio_tape::lanes::vectorised;

/// The directions go through the program in blocks of 4, 8 or this many.
const WIDEST: usize = 12;

#[derive(Clone)]
pub(crate) struct Tangents<'a> {
    program: &'a Program,
    directions: &'a [Direction],
    /// For each block, each register's slopes.
    slopes: Vec<f64>,
    width: usize,
    /// The instructions whose result can have a slope, and whether each register can.
    body: Vec<Instruction>,
    moves: Vec<bool>,
}

impl<'a> Tangents<'a> {
    /// `machine` runs `program`, whose fixed inputs are the parameters.
    pub(crate) fn new(
        program: &'a Program,
        machine: &mut Machine<'_>,
        directions: &'a [Direction],
    ) -> Self {
        let (width, registers) =
            (directions.len().next_multiple_of(4).clamp(4, WIDEST), program.initial.len());
        let mut slopes = vec![0.0; registers * directions.len().next_multiple_of(width)];
        let mut moves = vec![false; registers];
        moves[1..program.moving_count].fill(true);
        for (d, direction) in directions.iter().enumerate() {
            machine.set_fixed_slopes(&direction.parameters);
            for (register, &slope) in machine.slopes().iter().enumerate() {
                slopes[(d / width * registers + register) * width + d % width] = slope;
                moves[register] |= slope != 0.0;
            }
        }
        let mut body = program.body.clone();
        body.retain(|&Instruction { op, operands, result }| {
            let is_stepwise = matches!(op, Op::Call(func) if func.is_stepwise());
            moves[result as usize] = !is_stepwise && operands.iter().any(|&at| moves[at as usize]);
            moves[result as usize]
        });
        Self { program, directions, slopes, width, body, moves }
    }

    fn count(&self) -> usize {
        self.directions.len()
    }

    /// The outputs' derivatives where `machine` last ran, from the state's. Both come direction by
    /// direction.
    pub(crate) fn run(&mut self, machine: &mut Machine<'_>, state: &[f64], outputs: &mut [f64]) {
        if self.directions.is_empty() {
            return;
        }
        let is_finite = vectorised(
            #[inline(always)]
            || match self.width {
                4 => self.run_blocks::<4>(machine.registers(), state, outputs),
                8 => self.run_blocks::<8>(machine.registers(), state, outputs),
                _ => self.run_blocks::<WIDEST>(machine.registers(), state, outputs),
            },
        );
        if is_finite {
            return;
        }
        // The machine itself knows what to do about overflow, and about 0 times ∞.
        let states = state.chunks(state.len() / self.count());
        let outputs = outputs.chunks_mut(self.program.output_count());
        for ((direction, state), outputs) in self.directions.iter().zip(states).zip(outputs) {
            if outputs.iter().any(|slope| !slope.is_finite()) {
                machine.set_fixed_slopes(&direction.parameters);
                machine.run_slopes(0.0, state, outputs);
            }
        }
    }

    /// Whether every output is finite.
    #[inline(always)]
    fn run_blocks<const N: usize>(
        &mut self,
        values: &[f64],
        state: &[f64],
        outputs: &mut [f64],
    ) -> bool {
        let (size, count) = (state.len() / self.count(), self.program.output_count());
        let blocks = self.slopes.as_chunks_mut::<N>().0.chunks_mut(values.len());

        for ((rows, state), outputs) in
            blocks.zip(state.chunks(N * size)).zip(outputs.chunks_mut(N * count))
        {
            // Spare places in the block repeat the last direction.
            let starts: [usize; N] = std::array::from_fn(|d| (d * size).min(state.len() - size));
            for (i, row) in rows[1..=size].iter_mut().enumerate() {
                *row = std::array::from_fn(|d| state[starts[d] + i]);
            }
            for instruction in &self.body {
                let [a, b, _] = instruction.operands.map(|at| at as usize);
                let (before, [result, ..]) = rows.split_at_mut(instruction.result as usize) else {
                    continue;
                };
                *result = match instruction.op {
                    Op::Add => std::array::from_fn(|d| before[a][d] + before[b][d]),
                    Op::Subtract => std::array::from_fn(|d| before[a][d] - before[b][d]),
                    _ => {
                        let [(a, by_a), (b, by_b)] = partials(instruction, values, &self.moves);
                        std::array::from_fn(|d| by_a * before[a][d] + by_b * before[b][d])
                    }
                };
            }

            for (i, &register) in self.program.outputs.iter().enumerate() {
                let row = &rows[register as usize];
                for (d, &slope) in row.iter().enumerate() {
                    if let Some(output) = outputs.get_mut(d * count + i) {
                        *output = slope;
                    }
                }
            }
        }
        outputs.iter().fold(true, |all, slope| all & slope.is_finite())
    }
}

/// Two registers, each with the derivative of the instruction's result by it.
#[inline(always)]
fn partials(instruction: &Instruction, values: &[f64], moves: &[bool]) -> [(usize, f64); 2] {
    let (op, [a, b, c]) = (instruction.op, instruction.operands);
    let (a, b) = (a as usize, b as usize);
    let at = || [values[a], values[b], values[instruction.result as usize]];
    // A choice never reads the other branch, which may be undefined.
    let only = |chosen: usize| [(chosen, 1.0), (chosen, 0.0)];
    let partial =
        |operand: usize, unit| (operand, if moves[operand] { op.slope(at(), unit) } else { 0.0 });
    match op {
        Op::Multiply => [(a, values[b]), (b, values[a])],
        Op::Divide => [(a, 1.0 / values[b]), (b, -at()[2] / values[b])],
        Op::Select => only(if values[a] == 0.0 { c as usize } else { b }),
        Op::Call(Func::Min | Func::Max) => only(if at()[2] == values[a] { a } else { b }),
        _ => [partial(a, [1.0, 0.0, 0.0]), partial(b, [0.0, 1.0, 0.0])],
    }
}
