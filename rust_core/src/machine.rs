//! Runs a tape on one block of lanes. A machine is one thread's scratch space for one tape.

use crate::lanes::Lanes;
use crate::operations::execute;
use crate::tape::Tape;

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
