//! Runs a tape on one block of lanes. A machine is one thread's scratch space for one tape.

use crate::exponential::{exp, expm1};
use crate::lanes::{Lanes, flag, larger, pick, smaller};
use crate::peaks::{hyperbola, parabola};
use crate::tape::{Instruction, Op, Tape};

pub struct Machine<'t> {
    tape: &'t Tape,
    registers: Vec<Lanes>,
}

impl<'t> Machine<'t> {
    pub fn new(tape: &'t Tape) -> Self {
        let mut registers = vec![Lanes::default(); tape.registers];
        for (register, &constant) in registers[tape.inputs..].iter_mut().zip(&tape.constants) {
            *register = Lanes::splat(constant);
        }
        Self { tape, registers }
    }

    #[inline(always)]
    pub fn inputs(&mut self) -> &mut [Lanes] {
        &mut self.registers[..self.tape.inputs]
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &Lanes {
        &self.registers[self.tape.outputs[index]]
    }

    #[inline(always)]
    pub fn run(&mut self) {
        self.run_from(0);
    }

    #[inline(always)]
    pub fn run_from(&mut self, stage: usize) {
        execute(self.tape.onward_from(stage), &mut self.registers);
    }
}

simd! {
    fn execute(instructions: &[Instruction], registers: &mut [Lanes]) {
        for step in instructions {
            // Each arm reads just its own operands and stores its own result, so that nothing
            // passes through the stack.
            macro_rules! set {
                (|$($name:ident),+| $value:expr) => {{
                    let [$($name,)+ ..] = step.operands;
                    $(let $name = &registers[usize::from($name)];)+
                    registers[usize::from(step.target)] = lanes!(l => {
                        $(let $name = $name[l];)+
                        $value
                    });
                }};
            }
            match step.op {
                Op::Add => set!(|a, b| a + b),
                Op::Sub => set!(|a, b| a - b),
                Op::Mul => set!(|a, b| a * b),
                Op::Div => set!(|a, b| a / b),
                Op::Neg => set!(|a| -a),
                Op::MulAdd => set!(|a, b, c| a.mul_add(b, c)),
                Op::MulSub => set!(|a, b, c| a.mul_add(b, -c)),
                Op::SubMul => set!(|a, b, c| (-a).mul_add(b, c)),
                Op::Sqrt => set!(|a| a.sqrt()),
                Op::Exp => set!(|a| exp(a)),
                Op::Expm1 => set!(|a| expm1(a)),
                Op::Log => set!(|a| a.ln()),
                Op::Log1p => set!(|a| a.ln_1p()),
                Op::Pow => set!(|a, b| a.powf(b)),
                Op::Abs => set!(|a| a.abs()),
                // NaN spreads, as it does through NumPy's minimum and maximum.
                Op::Min => set!(|a, b| pick(a.is_nan(), a, smaller(a, b))),
                Op::Max => set!(|a, b| pick(a.is_nan(), a, larger(a, b))),
                Op::Quadratic => set!(|a, b, c, x| c.mul_add(x, b).mul_add(x, a)),
                Op::QuadraticSlope => set!(|b, c, x| c.mul_add(x + x, b)),
                Op::Parabola => set!(|b, c, lo, hi| parabola::<false>(b, c, lo, hi)),
                Op::RoughParabola => set!(|b, c, lo, hi| parabola::<true>(b, c, lo, hi)),
                Op::Hyperbola => set!(|b, c, lo, hi| hyperbola::<false>(b, c, lo, hi)),
                Op::RoughHyperbola => set!(|b, c, lo, hi| hyperbola::<true>(b, c, lo, hi)),
                Op::Less => set!(|a, b| flag(a < b)),
                Op::LessOrEqual => set!(|a, b| flag(a <= b)),
                Op::Equal => set!(|a, b| flag(a == b)),
                Op::Within => set!(|x, lo, hi, also| pick((lo <= x) & (x <= hi), also, 0.0)),
                Op::Where => set!(|condition, a, b| pick(condition != 0.0, a, b)),
            }
        }
    }
}
