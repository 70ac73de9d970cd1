//! Runs a tape on one block of lanes. A machine is one thread's scratch space for one tape.

use std::ops::Range;

use crate::interval::{Interval, Intervals};
use crate::lanes::Lanes;
use crate::operations::enclose;
use crate::tape::{Tape, execute};

/// What a register holds: floats or intervals.
pub trait Block: Copy + Default {
    fn constant(value: f64) -> Self;
    fn run(tape: &Tape, stages: Range<usize>, registers: &mut [Self]);
}

impl Block for Lanes {
    fn constant(value: f64) -> Self {
        Self::splat(value)
    }

    #[inline(always)]
    fn run(tape: &Tape, stages: Range<usize>, registers: &mut [Self]) {
        execute(tape, stages, registers);
    }
}

impl Block for Intervals {
    fn constant(value: f64) -> Self {
        Self::from_fn(|_| Interval::point(value))
    }

    fn run(tape: &Tape, stages: Range<usize>, registers: &mut [Self]) {
        enclose(tape.instructions(stages), registers);
    }
}

pub struct Machine<'t, B = Lanes> {
    tape: &'t Tape,
    pub(crate) registers: Vec<B>,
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
    pub fn outputs(&self, first: usize) -> impl Iterator<Item = &B> {
        self.tape.outputs[first..].iter().map(|&register| &self.registers[register])
    }

    #[inline(always)]
    pub fn run(&mut self) {
        self.run_from(0);
    }

    pub fn run_stage(&mut self, stage: usize) {
        self.run_stages(stage..stage + 1);
    }

    pub fn is_staged(&self) -> bool {
        self.tape.stage_count() > 1
    }

    #[inline(always)]
    pub fn run_from(&mut self, stage: usize) {
        self.run_stages(stage..usize::MAX);
    }

    #[inline(always)]
    pub fn run_stages(&mut self, stages: Range<usize>) {
        B::run(self.tape, stages, &mut self.registers);
    }
}
