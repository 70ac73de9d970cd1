//! An immutable list of register instructions.
//!
//! Registers hold the inputs first, then the constants, then temporaries. Instructions come in
//! stages: when only later inputs change, running from a later stage gives the same outputs.

mod steps;

use std::ops::Range;

use crate::operations::Op;
use crate::{Error, ensure};
pub use steps::execute;
use steps::{Step, steps_of};

pub const MAX_REGISTERS: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub target: u16,
    pub operands: [u16; 4],
}

/// No instruction names a register beyond `registers`, which `execute` relies on.
#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) inputs: usize,
    pub(crate) constants: Vec<f64>,
    instructions: Staged<Instruction>,
    steps: Staged<Step>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) registers: usize,
}

impl Tape {
    pub fn new(
        inputs: usize,
        constants: Vec<f64>,
        stages: Vec<Vec<Instruction>>,
        outputs: Vec<usize>,
    ) -> Result<Self, Error> {
        let fixed = inputs.saturating_add(constants.len());
        ensure(fixed <= MAX_REGISTERS, "too many inputs and constants")?;
        let steps = Staged::new(stages.iter().map(|stage| steps_of(stage)));
        let instructions = Staged::new(stages);
        let mut registers = fixed;
        for step in &instructions.code {
            let target = usize::from(step.target);
            let known = step.operands.iter().all(|&operand| usize::from(operand) < registers);
            ensure(known, "an operand is read before it is written")?;
            ensure((fixed..=registers).contains(&target), "a target is out of place")?;
            registers = registers.max(target + 1);
        }
        ensure(outputs.iter().all(|&output| output < registers), "an output is never written")?;
        Ok(Self { inputs, constants, instructions, steps, outputs, registers })
    }

    pub(crate) fn is_constant(&self, output: usize) -> bool {
        self.holds_constant(self.outputs[output])
    }

    pub(crate) fn holds_constant(&self, register: usize) -> bool {
        (self.inputs..self.inputs + self.constants.len()).contains(&register)
    }

    pub(crate) fn stage_count(&self) -> usize {
        self.instructions.starts.len() - 1
    }

    pub(crate) fn instructions(&self, stages: Range<usize>) -> &[Instruction] {
        self.instructions.of(stages)
    }
}

#[derive(Clone, Debug)]
struct Staged<T> {
    code: Vec<T>,
    /// Where each stage starts, and where the last one ends.
    starts: Vec<usize>,
}

impl<T> Staged<T> {
    fn new(stages: impl IntoIterator<Item = Vec<T>>) -> Self {
        let (mut code, mut starts) = (Vec::new(), vec![0]);
        for stage in stages {
            code.extend(stage);
            starts.push(code.len());
        }
        Self { code, starts }
    }

    /// The code of those of the stages that exist.
    #[inline(always)]
    fn of(&self, stages: Range<usize>) -> &[T] {
        let start = |stage| self.starts.get(stage).map_or(self.code.len(), |&start| start);
        self.code.get(start(stages.start)..start(stages.end)).unwrap_or(&[])
    }
}
