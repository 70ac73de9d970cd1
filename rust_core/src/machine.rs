//! Runs a tape on one block of lanes. A machine is one thread's scratch space for one tape.

use crate::interval::{Interval, Intervals};
use crate::lanes::Lanes;
use crate::operations::{enclose, execute};
use crate::tape::{Instruction, Tape};

/// What a register holds: floats or intervals.
pub trait Block: Copy + Default {
    fn constant(value: f64) -> Self;
    fn run(instructions: &[Instruction], registers: &mut [Self]);
}

impl Block for Lanes {
    fn constant(value: f64) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn run(instructions: &[Instruction], registers: &mut [Self]) {
        execute(instructions, registers);
    }
}

impl Block for Intervals {
    fn constant(value: f64) -> Self {
        Self::from_fn(|_| Interval::point(value))
    }

    fn run(instructions: &[Instruction], registers: &mut [Self]) {
        enclose(instructions, registers);
    }
}

pub struct Machine<'t, B = Lanes> {
    tape: &'t Tape,
    registers: Vec<B>,
}

impl<'t, B: Block> Machine<'t, B> {
    pub fn new(tape: &'t Tape) -> Self {
        let mut registers = vec![B::default(); tape.registers];
        for (register, &constant) in registers[tape.inputs..].iter_mut().zip(&tape.constants) {
            *register = B::constant(constant);
        }
        Self { tape, registers }
    }

    #[inline(always)]
    pub fn inputs(&mut self) -> &mut [B] {
        &mut self.registers[..self.tape.inputs]
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &B {
        &self.registers[self.tape.outputs[index]]
    }

    #[inline(always)]
    pub fn run(&mut self) {
        self.run_from(0);
    }

    pub fn run_stage(&mut self, stage: usize) {
        B::run(self.tape.stage(stage), &mut self.registers);
    }

    pub fn is_staged(&self) -> bool {
        self.tape.stage_starts.len() > 2
    }

    #[inline(always)]
    pub fn run_from(&mut self, stage: usize) {
        B::run(self.tape.onward_from(stage), &mut self.registers);
    }
}
