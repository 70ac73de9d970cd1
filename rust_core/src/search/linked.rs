//! Joins the tapes of a search into one, so that each reads what the setup computed where it lies.
//!
//! The registers hold the columns, the point, its spacings and how its climb ended; then all the
//! constants; then the setup's values. The other tapes take turns with the rest.

use std::collections::{BTreeSet, HashMap};
use std::ops::{Index, IndexMut, Range};

use super::{Method, Search};
use crate::lanes::Lanes;
use crate::machine::Machine;
use crate::tape::{Instruction, MAX_REGISTERS, Tape};
use crate::{Error, ensure};

/// One of the tapes, as a part of the whole.
pub struct Routine {
    stages: Range<usize>,
    /// The register of each output.
    pub outputs: Vec<usize>,
}

impl Routine {
    fn results_by_stage(&self, tape: &Tape) -> Vec<Vec<usize>> {
        let mut needed: BTreeSet<_> = self.outputs.iter().copied().collect();
        let mut results = vec![vec![]; self.stages.len()];
        for (stage, results) in self.stages.clone().zip(&mut results).rev() {
            let steps = tape.instructions(stage..stage + 1);
            let written: BTreeSet<_> = steps.iter().map(|step| usize::from(step.target)).collect();
            results.extend(needed.intersection(&written));
            for step in steps.iter().rev() {
                needed.remove(&usize::from(step.target));
                needed.extend(step.operands.map(usize::from));
            }
        }
        results
    }
}

pub struct Linked {
    tape: Tape,
    pub columns: Range<usize>,
    pub point: Range<usize>,
    pub spacings: Range<usize>,
    /// The best point's objective, its scale, and whether its climb converged.
    pub ending: Range<usize>,
    pub setup: Routine,
    pub slope: Routine,
    /// For each of its stages, the registers that it leaves for later ones or as outputs.
    pub slope_results: Vec<Vec<usize>>,
    pub start: Routine,
    /// The tape that the method climbs by.
    pub objective: Routine,
    pub finish: Routine,
}

struct Linker {
    constants: HashMap<u64, usize>,
    /// The registers that the next tape may overwrite.
    spare: Vec<usize>,
    registers: usize,
    stages: Vec<Vec<Instruction>>,
}

impl Linker {
    fn add(&mut self, tape: &Tape, inputs: impl IntoIterator<Item = usize>) -> Routine {
        let mut places: Vec<_> = inputs.into_iter().collect();
        places.extend(tape.constants.iter().map(|value| self.constants[&value.to_bits()]));
        let temporaries = tape.registers - places.len();
        while self.spare.len() < temporaries {
            self.spare.push(self.registers);
            self.registers += 1;
        }
        places.extend(&self.spare[..temporaries]);
        let place = |register: u16| places[usize::from(register)] as u16;
        let moved = |step: &Instruction| Instruction {
            op: step.op,
            target: place(step.target),
            operands: step.operands.map(place),
        };
        let first = self.stages.len();
        let stages = (0..tape.stage_count()).map(|stage| tape.instructions(stage..stage + 1));
        self.stages.extend(stages.map(|stage| stage.iter().map(moved).collect()));
        let outputs = tape.outputs.iter().map(|&output| places[output]).collect();
        Routine { stages: first..self.stages.len(), outputs }
    }
}

impl Linked {
    pub fn new(search: &Search, method: Method) -> Result<Self, Error> {
        let objective = if method == Method::Newton { &search.curvature } else { &search.value };
        let after = |earlier: &Range<usize>, count| earlier.end..earlier.end + count;
        let columns = 0..search.setup.inputs;
        let point = after(&columns, search.axes());
        let spacings = after(&point, search.axes());
        let ending = after(&spacings, 3);

        let (mut constants, mut places) = (Vec::new(), HashMap::new());
        for tape in [&search.setup, &search.slope, &search.start, objective, &search.finish] {
            for &value in &tape.constants {
                places.entry(value.to_bits()).or_insert_with(|| {
                    constants.push(value);
                    ending.end + constants.len() - 1
                });
            }
        }
        let registers = ending.end + constants.len();
        let mut linker = Linker { constants: places, spare: vec![], registers, stages: vec![] };
        let setup = linker.add(&search.setup, columns.clone());
        linker.spare.retain(|register| !setup.outputs.contains(register));

        let shared = &setup.outputs[search.first_shared()..];
        let at_point = shared[..search.coefficients].iter().copied().chain(point.clone());
        let slope = linker.add(&search.slope, at_point.clone());
        let start = linker.add(&search.start, at_point.clone().chain(spacings.clone()));
        let objective = linker.add(objective, at_point);
        let found = shared.iter().copied().chain(point.clone()).chain(ending.clone());
        let finish = linker.add(&search.finish, found);
        ensure(linker.registers <= MAX_REGISTERS, "a search needs too many registers")?;
        let tape = Tape::new(ending.end, constants, linker.stages, vec![])?;
        let slope_results = slope.results_by_stage(&tape);
        Ok(Self {
            tape,
            columns,
            point,
            spacings,
            ending,
            setup,
            slope,
            slope_results,
            start,
            objective,
            finish,
        })
    }

    pub fn is_constant(&self, register: usize) -> bool {
        self.tape.holds_constant(register)
    }
}

/// One thread's registers for a search.
pub struct Registers<'l> {
    linked: &'l Linked,
    machine: Machine<'l>,
}

impl<'l> Registers<'l> {
    pub fn new(linked: &'l Linked) -> Self {
        Self { linked, machine: Machine::new(&linked.tape) }
    }

    #[inline(always)]
    pub fn all(&self) -> &[Lanes] {
        &self.machine.registers
    }

    #[inline(always)]
    pub fn inputs(&mut self, which: &Range<usize>) -> &mut [Lanes] {
        &mut self.machine.registers[which.clone()]
    }

    #[inline(always)]
    pub fn run(&mut self, routine: &Routine) {
        self.machine.run_stages(routine.stages.clone());
    }

    #[inline(always)]
    pub fn run_slope(&mut self, stage: usize) {
        let stage = self.linked.slope.stages.start + stage;
        self.machine.run_stages(stage..stage + 1);
    }

    /// Evaluates the objective at a point.
    #[inline(always)]
    pub fn evaluate(&mut self, point: &[Lanes]) {
        for (input, coordinate) in self.inputs(&self.linked.point).iter_mut().zip(point) {
            *input = *coordinate;
        }
        self.run(&self.linked.objective);
    }

    /// An output of the objective.
    #[inline(always)]
    pub fn output(&self, index: usize) -> &Lanes {
        &self[self.linked.objective.outputs[index]]
    }
}

impl Index<usize> for Registers<'_> {
    type Output = Lanes;

    #[inline(always)]
    fn index(&self, register: usize) -> &Lanes {
        &self.machine.registers[register]
    }
}

impl IndexMut<usize> for Registers<'_> {
    #[inline(always)]
    fn index_mut(&mut self, register: usize) -> &mut Lanes {
        &mut self.machine.registers[register]
    }
}
