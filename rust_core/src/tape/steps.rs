//! Instructions as they run on floats.
//!
//! To store a block takes longer than most operations do. So an instruction whose result the next
//! one reads once and overwrites runs as one step with it, and rounds just as it would alone.

use std::ops::Range;

use super::{Instruction, Tape};
use crate::lanes::Lanes;
use crate::operations::{KnownOp, OPERATIONS, Op, Op::*, apply};

/// An operation, and which of its operands the one before it gives.
type Sequel = (Op, usize);
type Kernel = (Op, Option<Sequel>);

/// The commonest pairs: any operation of a list with any sequel beside it.
const PAIRS: [(&[Op], &[Sequel]); 6] = [
    (
        &[Sub, Mul, MulAdd],
        &[(Add, 0), (Sub, 0), (Sub, 1), (Mul, 0), (MulAdd, 0), (MulAdd, 2), (Where, 1)],
    ),
    (&[Sub], &[(Max, 0)]),
    (&[Add, Abs], &[(Add, 0), (Mul, 0)]),
    (&[Quadratic], &[(Quadratic, 0), (QuadraticSlope, 0), (MulAdd, 2)]),
    (&[Less, LessOrEqual, Equal, Within], &[(Mul, 0), (Max, 0), (Where, 0), (Within, 3)]),
    (&[Where], &[(Add, 0), (Where, 1), (Where, 2)]),
];

/// The operations under their own numbers, then the pairs, and room for more.
const KERNELS: [Option<Kernel>; 112] = {
    let (mut kernels, mut number, mut group) = ([None; 112], 0, 0);
    while number < OPERATIONS.len() {
        kernels[number] = Some((OPERATIONS[number].0, None));
        number += 1;
    }
    while group < PAIRS.len() {
        let ((firsts, sequels), mut index) = (PAIRS[group], 0);
        while index < firsts.len() * sequels.len() {
            let sequel = sequels[index % sequels.len()];
            kernels[number] = Some((firsts[index / sequels.len()], Some(sequel)));
            (number, index) = (number + 1, index + 1);
        }
        group += 1;
    }
    kernels
};

#[derive(Clone, Copy, Debug)]
pub struct Step {
    kernel: u8,
    target: u16,
    first: [u16; 4],
    second: [u16; 4],
}

fn joined(first: &Instruction, second: &Instruction) -> Option<Step> {
    let (target, mut operands) = (first.target, second.operands);
    if operands[1] == target && matches!(second.op, Add | Mul | MulAdd) {
        operands.swap(0, 1);
    }
    let mut places = (0..OPERATIONS[second.op as usize].2).filter(|&at| operands[at] == target);
    let place = places.next().filter(|_| places.next().is_none() && second.target == target)?;
    let wanted = Some((first.op, Some((second.op, place))));
    let kernel = KERNELS.iter().position(|kernel| *kernel == wanted)? as u8;
    Some(Step { kernel, target, first: first.operands, second: operands })
}

pub fn steps_of(mut instructions: &[Instruction]) -> Vec<Step> {
    let mut steps = Vec::new();
    while let [first, rest @ ..] = instructions {
        let both = rest.first().and_then(|second| joined(first, second));
        instructions = &rest[usize::from(both.is_some())..];
        let (kernel, target) = (first.op as u8, first.target);
        steps.push(both.unwrap_or(Step { kernel, target, first: first.operands, second: [0; 4] }));
    }
    steps
}

/// The first or the second operation of a kernel.
struct Part<const NUMBER: usize, const SECOND: bool>;

impl<const NUMBER: usize, const SECOND: bool> KnownOp for Part<NUMBER, SECOND> {
    const OP: Op = match (KERNELS[NUMBER], SECOND) {
        (Some((op, _)), false) | (Some((_, Some((op, _)))), true) => op,
        _ => Add,
    };
}

/// Reads just the operands that the kernel has, so that nothing passes through the stack.
///
/// # Safety
/// The step's registers must exist.
#[allow(unsafe_code)]
#[cfg_attr(not(debug_assertions), inline(always))]
unsafe fn run<const NUMBER: usize>(step: &Step, registers: &mut [Lanes]) {
    macro_rules! read {
        ($operands:expr, $lane:ident, $($place:literal)+) => {
            [$(unsafe { registers.get_unchecked(usize::from($operands[$place])) }[$lane]),+]
        };
    }
    let Some((_, sequel)) = (const { KERNELS[NUMBER] }) else { return };
    let found = lanes!(l => {
        let mut value = apply::<Part<NUMBER, false>>(read!(step.first, l, 0 1 2 3));
        if let Some((_, place)) = sequel {
            let mut operands = read!(step.second, l, 0 1 2 3);
            operands[place] = value;
            value = apply::<Part<NUMBER, true>>(operands);
        }
        value
    });
    *unsafe { registers.get_unchecked_mut(usize::from(step.target)) } = found;
}

/// A jump to each of `KERNELS`.
macro_rules! dispatch {
    ($step:ident, $registers:ident, $($number:literal)+) => {{
        const { assert!([$($number),+].len() == KERNELS.len()) };
        match $step.kernel {
            $($number => unsafe { run::<$number>($step, $registers) },)+
            _ => {}
        }
    }};
}

simd! {
    #[allow(unsafe_code)]
    pub fn execute(tape: &Tape, stages: Range<usize>, registers: &mut [Lanes]) {
        // SAFETY: `Tape::new` has checked every register of every instruction against this count.
        assert!(registers.len() >= tape.registers);
        for step in tape.steps.of(stages) {
            dispatch!(step, registers,
                0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30
                31 32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58
                59 60 61 62 63 64 65 66 67 68 69 70 71 72 73 74 75 76 77 78 79 80 81 82 83 84 85 86
                87 88 89 90 91 92 93 94 95 96 97 98 99 100 101 102 103 104 105 106 107 108 109 110
                111
            );
        }
    }
}
