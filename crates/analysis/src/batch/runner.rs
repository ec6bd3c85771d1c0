//! Runs a program on many sets of inputs, and keeps only its outputs.

use epifolio_models::internal::{Instruction, Phase, Program};
use epifolio_tape::lanes::{Lanes, vectorised};
use epifolio_tape::{Banks, Tape};

use super::machine::{execute, fill, prepared_registers};

pub(crate) struct Runner<'a> {
    program: &'a Program,
    values: Vec<Lanes>,
    /// Whether anything reads the time, and the input after the state.
    reads: Option<[bool; 2]>,
    phases: &'a [Phase<Tape>],
    /// The register of a fixed input that changes now and then, and what is computed from it.
    late: (usize, Vec<Instruction>),
}

impl<'a> Runner<'a> {
    pub(crate) fn new(program: &'a Program, fixed: &[Lanes]) -> Self {
        Self {
            program,
            values: prepared_registers(program, fixed),
            reads: None,
            phases: &[],
            late: (0, Vec::new()),
        }
    }

    /// Lets the fixed input at this position be set later.
    pub(crate) fn with_late_input(self, position: usize) -> Self {
        let program = self.program;
        let register = program.moving_count + position;
        let mut follows = vec![false; program.initial.len()];
        follows[register] = true;
        let following = program.setup.iter().filter(|Instruction { operands, result, .. }| {
            follows[*result as usize] = operands.iter().any(|&operand| follows[operand as usize]);
            follows[*result as usize]
        });
        Self { late: (register, following.copied().collect()), ..self }
    }

    pub(crate) fn set_late_input(&mut self, value: &Lanes) {
        let Self { late: (register, following), program, values, .. } = self;
        if !following.is_empty() {
            values[*register] = *value;
            vectorised(
                #[inline(always)]
                || execute(following, &program.tables, values),
            );
        }
    }

    #[cold]
    fn prepare(&mut self, size: usize) -> [bool; 2] {
        let Program { body, outputs, .. } = self.program;
        self.phases = self.program.side_by_side(size);
        let is_read = |register: u32| {
            outputs.contains(&register) || body.iter().any(|one| one.operands.contains(&register))
        };
        *self.reads.insert([0, 1 + size as u32].map(is_read))
    }

    /// Runs a program whose moving inputs begin with `time` and `state`, and go on with `extra`.
    #[inline]
    pub(crate) fn run(
        &mut self,
        time: &Lanes,
        state: &[Lanes],
        extra: Option<&Lanes>,
        outputs: &mut [Lanes],
    ) {
        let [reads_time, reads_extra] = self.reads.unwrap_or_else(|| self.prepare(state.len()));
        if reads_time {
            self.values[0] = *time;
        }
        if let Some(extra) = extra.filter(|_| reads_extra) {
            self.values[1 + state.len()] = *extra;
        }
        for Phase { arithmetic, calls } in self.phases {
            if let Some(tape) = arithmetic {
                tape.run(Banks { memory: &mut self.values, inputs: state, outputs });
            }
            if !calls.is_empty() {
                self.call(calls, state);
            }
        }
    }

    #[inline(never)]
    fn call(&mut self, calls: &[Instruction], state: &[Lanes]) {
        vectorised(
            #[inline(always)]
            || {
                for &Instruction { op, operands, result } in calls {
                    let (before, after) = self.values.split_at_mut(result as usize);
                    let read = |at: u32| {
                        state.get((at as usize).wrapping_sub(1)).unwrap_or(&before[at as usize])
                    };
                    fill(op, &self.program.tables, &mut after[0], operands.map(read));
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use epifolio_models::Expr;
    use epifolio_models::internal::Name;
    use epifolio_tape::lanes::LANES;

    use super::*;

    #[test]
    fn every_kind_of_instruction_gives_the_bits_of_the_plain_machine() {
        let outputs = [
            "(x + y)^2",
            "k - x*y",
            "k/(x - y) - t",
            "if(x > y, x*y, x + y)",
            "if(t, 1, x - y)",
            "sqrt(x*y)^(x + m) + max(k, x/y)",
            "x*y",
            "x*y",
            "y",
            "exp(-log(x + 1)*y)*(x + y) + min(exp(y), x*y) + (x < y) - abs(k - t)",
            "2*k",
        ]
        .map(|text| text.parse::<Expr>().unwrap());
        let program =
            Program::compile(&outputs, &["t", "x", "y", "m"].map(Name::from), &["k".into()]);
        let [t, x, y, m, k] = [0.0, 1.0, 2.0, 3.0, 4.0]
            .map(|shift| Lanes::from_fn(|lane| 1.5 + libm::sin(shift + lane as f64)));
        let mut found = vec![Lanes::NAN; outputs.len()];
        Runner::new(&program, &[k]).run(&t, &[x, y], Some(&m), &mut found);
        for lane in 0..LANES {
            let plain = program.bind(&[k[lane]]).outputs_at(t[lane], &[x[lane], y[lane], m[lane]]);
            assert_eq!(Lanes::row(&found, lane), plain);
        }
        // One machine soon has machine code of its own.
        let mut machine = program.bind(&[k[0]]);
        for _ in 0..1000 {
            assert_eq!(machine.outputs_at(t[0], &[x[0], y[0], m[0]]), Lanes::row(&found, 0));
        }
    }
}
