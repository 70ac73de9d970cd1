//! An immutable list of register instructions.
//!
//! Registers hold the inputs first, then the constants, then temporaries. Instructions come in
//! stages: when only later inputs change, running from a later stage gives the same outputs.

use crate::operations::Op;
use crate::{Error, ensure};

pub const MAX_REGISTERS: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub op: Op,
    pub target: u16,
    pub operands: [u16; 4],
}

#[derive(Clone, Debug)]
pub struct Tape {
    pub(crate) inputs: usize,
    pub(crate) constants: Vec<f64>,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) outputs: Vec<usize>,
    pub(crate) registers: usize,
    pub(crate) stage_starts: Vec<usize>,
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
        let mut stage_starts = vec![0];
        let mut instructions = Vec::new();
        for stage in stages {
            instructions.extend(stage);
            stage_starts.push(instructions.len());
        }
        let mut registers = fixed;
        for step in &instructions {
            let target = usize::from(step.target);
            let known = step.operands.iter().all(|&operand| usize::from(operand) < registers);
            ensure(known, "an operand is read before it is written")?;
            ensure((fixed..=registers).contains(&target), "a target is out of place")?;
            registers = registers.max(target + 1);
        }
        ensure(outputs.iter().all(|&output| output < registers), "an output is never written")?;
        Ok(Self { inputs, constants, instructions, outputs, registers, stage_starts })
    }

    pub(crate) fn is_constant(&self, output: usize) -> bool {
        (self.inputs..self.inputs + self.constants.len()).contains(&self.outputs[output])
    }

    pub(crate) fn stage(&self, stage: usize) -> &[Instruction] {
        let (own, later) = (self.onward_from(stage), self.onward_from(stage + 1));
        &own[..own.len() - later.len()]
    }

    /// The instructions of `stage` and of every later one.
    #[inline(always)]
    pub(crate) fn onward_from(&self, stage: usize) -> &[Instruction] {
        self.stage_starts.get(stage).map_or(&[], |&start| &self.instructions[start..])
    }
}
