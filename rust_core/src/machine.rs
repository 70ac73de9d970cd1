//! Runs a tape on one block of lanes. A machine is one thread's scratch space for one tape.

use crate::exponential::{exp, expm1};
use crate::lanes::{Lanes, flag, larger, pick, smaller};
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
            let a = &registers[usize::from(step.operands[0])];
            let b = &registers[usize::from(step.operands[1])];
            let c = &registers[usize::from(step.operands[2])];
            // Each arm stores its own result: a shared store would send it through the stack.
            macro_rules! set {
                ($lane:ident => $value:expr) => {
                    registers[usize::from(step.target)] = lanes!($lane => $value)
                };
            }
            match step.op {
                Op::Add => set!(l => a[l] + b[l]),
                Op::Sub => set!(l => a[l] - b[l]),
                Op::Mul => set!(l => a[l] * b[l]),
                Op::Div => set!(l => a[l] / b[l]),
                Op::Neg => set!(l => -a[l]),
                Op::MulAdd => set!(l => a[l].mul_add(b[l], c[l])),
                Op::MulSub => set!(l => a[l].mul_add(b[l], -c[l])),
                Op::SubMul => set!(l => (-a[l]).mul_add(b[l], c[l])),
                Op::Sqrt => set!(l => a[l].sqrt()),
                Op::Exp => set!(l => exp(a[l])),
                Op::Expm1 => set!(l => expm1(a[l])),
                Op::Log => set!(l => a[l].ln()),
                Op::Log1p => set!(l => a[l].ln_1p()),
                Op::Pow => set!(l => a[l].powf(b[l])),
                Op::Abs => set!(l => a[l].abs()),
                // NaN spreads, as it does through NumPy's minimum, maximum and clip.
                Op::Min => set!(l => pick(a[l].is_nan(), a[l], smaller(a[l], b[l]))),
                Op::Max => set!(l => pick(a[l].is_nan(), a[l], larger(a[l], b[l]))),
                Op::Clip => set!(l => smaller(c[l], larger(b[l], a[l]))),
                Op::Less => set!(l => flag(a[l] < b[l])),
                Op::LessOrEqual => set!(l => flag(a[l] <= b[l])),
                Op::Equal => set!(l => flag(a[l] == b[l])),
                Op::Within => set!(l => flag((b[l] <= a[l]) & (a[l] <= c[l]))),
                Op::Where => set!(l => pick(a[l] != 0.0, b[l], c[l])),
            }
        }
    }
}
