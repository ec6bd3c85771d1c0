//! A second try at values and slopes that came out infinite or undefined.
//!
//! The program is run again in [`Wide`] numbers, so nothing overflows on the way. For slopes, a zero
//! under a root, a power, a logarithm or a fraction bar also becomes an infinitesimal, which gives the
//! limit from above: `x*sqrt(x)` has the slope 0 at 0, and `1/(1 + K/x)` has the slope `1/K`.

use super::{Instruction, Machine, Op, Program, gather};
use crate::expr::{Expr, Func, Wide};

/// A register's value and slope.
pub(super) type Dual = [Wide; 2];

impl Op {
    #[inline]
    fn wide_value(self, a: Wide, b: Wide, c: Wide) -> Wide {
        match self {
            Op::Add => a + b,
            Op::Subtract => a - b,
            Op::Multiply => a * b,
            Op::Divide => a / b,
            Op::Sqrt => a.pow(0.5),
            Op::Power => a.pow(b.narrow()),
            Op::Select if a.narrow() == 0.0 => c,
            Op::Select if a.narrow().is_nan() => a,
            Op::Select => b,
            Op::Call(func) => Wide::apply(func, a, b),
        }
    }

    #[inline]
    fn wide_dual(self, [mut a, da]: Dual, [mut b, db]: Dual, [c, dc]: Dual) -> Dual {
        let off_zero = |x: Wide, dx: Wide| match (x.is_zero(), dx.is_zero()) {
            (false, _) => x,
            (true, true) => Wide::INFINITESIMAL,
            (true, false) => Wide::INFINITESIMAL * dx.abs(),
        };
        match self {
            Op::Divide => b = off_zero(b, db),
            Op::Call(Func::Log) => a = off_zero(a, da),
            // A zero at rest stays one, so `sqrt(x)*sqrt(y)` does not change with `x` where `y` is 0.
            Op::Sqrt | Op::Power if !da.is_zero() || b.narrow() < 0.0 => a = off_zero(a, da),
            _ => {}
        }
        let value = self.wide_value(a, b, c);
        let times = |change: Wide, slope: &dyn Fn() -> Wide| match change.is_zero() {
            true => Wide::ZERO,
            false => change * slope(),
        };
        let slope = match self {
            Op::Add => da + db,
            Op::Subtract => da - db,
            Op::Multiply => times(da, &|| b) + times(db, &|| a),
            Op::Divide => (da - times(db, &|| value)) / b,
            Op::Sqrt => times(da, &|| Wide::from(0.5) / value),
            Op::Power => times(da, &|| b * value / a) + times(db, &|| times(value, &|| a.log())),
            Op::Select if a.narrow() == 0.0 => dc,
            Op::Select => db,
            Op::Call(func @ (Func::Min | Func::Max)) if a.wins(func, b) => da,
            Op::Call(Func::Min | Func::Max) => db,
            Op::Call(func) if func.is_stepwise() => Wide::ZERO,
            Op::Call(func) => times(da, &|| match func {
                Func::Exp => value,
                Func::Log => Wide::ONE / a,
                Func::Atan => Wide::ONE / (Wide::ONE + a * a),
                Func::Sinh => Wide::apply(Func::Cosh, a, b),
                Func::Cosh => Wide::apply(Func::Sinh, a, b),
                _ => func.slope(a.narrow(), value.narrow()).into(),
            }),
        };
        [value, slope]
    }
}

impl Machine<'_> {
    fn run_wide(&mut self, each: impl Fn(Op, [Dual; 3]) -> Dual) {
        let Self { program, values, slopes, wide, .. } = self;
        wide.clear();
        wide.extend(values.iter().zip(&*slopes).map(|(&x, &dx)| [x.into(), dx.into()]));
        for &Instruction { op, operands, result } in program.setup.iter().chain(&program.body) {
            let operands @ [[a, _], [b, _], _] = operands.map(|at| wide[at as usize]);
            wide[result as usize] = match op {
                Op::Call(Func::Lookup) => {
                    [program.tables[b.narrow() as usize].at(a.narrow()).into(), Wide::ZERO]
                }
                _ => each(op, operands),
            };
        }
    }

    #[cold]
    pub(super) fn rescue_values(&mut self, outputs: &mut [f64]) {
        self.run_wide(|op, [a, b, c]| [op.wide_value(a[0], b[0], c[0]), Wide::ZERO]);
        for (value, wide) in self.values.iter_mut().zip(&self.wide) {
            if !value.is_finite() {
                *value = wide[0].narrow();
            }
        }
        gather(&self.program.outputs, &self.values, outputs);
    }

    /// An output that has no value gets no slope.
    #[cold]
    pub(super) fn rescue_slopes(&mut self, outputs: &mut [f64]) {
        self.run_wide(|op, [a, b, c]| op.wide_dual(a, b, c));
        for (slope, &register) in outputs.iter_mut().zip(&self.program.outputs) {
            if !slope.is_finite() && self.values[register as usize].is_finite() {
                *slope = self.wide[register as usize][1].narrow();
            }
        }
    }
}

#[doc(hidden)]
impl Expr {
    /// The value of the derivative by `name`. Where its formula is 0 times ∞, this is the limit.
    pub fn slope_at<E>(
        &self,
        name: &str,
        value_of: &mut impl FnMut(&str) -> Result<f64, E>,
    ) -> Result<f64, E> {
        let slope = self.derivative(name).try_eval(value_of)?;
        if slope.is_finite() {
            return Ok(slope);
        }
        let names = self.symbols();
        let values: Vec<f64> = names.iter().map(|one| value_of(one).unwrap_or(f64::NAN)).collect();
        let moved: Vec<f64> = names.iter().map(|one| f64::from(&**one == name)).collect();
        let program = Program::compile(std::slice::from_ref(self), &[], &names);
        Ok(program.value_and_slope(&values, &moved)[0].1)
    }
}

impl Program {
    /// Each output with its slope, from all the inputs, moving and fixed, and their slopes. It is the
    /// careful route for a lane whose own arithmetic gave no finite number.
    pub fn value_and_slope(&self, inputs: &[f64], slopes: &[f64]) -> Vec<(f64, f64)> {
        let (moving, fixed) = inputs.split_at(self.moving_count);
        let mut machine = self.bind(fixed);
        let [mut values, mut changes] = [(); 2].map(|()| vec![0.0; self.output_count()]);
        machine.inputs().copy_from_slice(moving);
        machine.run(&mut values);
        machine.slopes[..moving.len()].copy_from_slice(&slopes[..moving.len()]);
        machine.set_fixed_slopes(&slopes[moving.len()..]);
        machine.finish_slopes(&mut changes);
        values.into_iter().zip(changes).collect()
    }
}
