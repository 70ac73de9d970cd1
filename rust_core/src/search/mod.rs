//! Search over a box, for many items: scan a lattice, climb from its peaks, keep the best.

mod climb;
mod golden;
mod lattice;
mod linked;
mod newton;
mod stages;
mod waiting;
mod worker;
mod zoom;

use std::sync::OnceLock;

use crate::columns::{Column, split};
use crate::tape::Tape;
use crate::threads::Threads;
use crate::{Error, ensure};
use linked::Linked;
use worker::Worker;

pub const MAX_AXES: usize = 8;
const MAX_LATTICE_POINTS: usize = 1 << 15;
/// The fewest items that are worth a thread.
const CHUNK: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Newton,
    Golden,
    Grid,
}

/// The tapes of one search, as `native/layout.py` emits them. With n axes and k = `coefficients`:
pub struct Search {
    /// Columns → usable, n lower bounds, n upper bounds, every axis's ticks, shared values.
    /// The first k shared values are the objective's coefficients.
    pub setup: Tape,
    /// Coefficients, point → objective.
    pub value: Tape,
    /// Coefficients, lattice point → objective, gradient. See `stages` for its stages.
    pub slope: Tape,
    /// Coefficients, lattice point, its spacings → the point to climb from, its cell, least scale.
    pub start: Tape,
    /// Coefficients, point → objective, gradient, the Hessian's lower triangle by rows.
    pub curvature: Tape,
    /// Shared values, best point, its objective, its scale, converged → numbers, codes.
    pub finish: Tape,
    /// Lattice points along each axis.
    pub ticks: Vec<usize>,
    /// Whether the ticks of the last axis are separate branches, which do not compete for peaks.
    pub branching: bool,
    pub coefficients: usize,
    /// The most lattice peaks that one item climbs from.
    pub starts: usize,
    /// The tapes as one, for Newton's method and for the others. The first run that needs it links it.
    pub linked: [OnceLock<Result<Linked, Error>>; 2],
}

impl Search {
    fn axes(&self) -> usize {
        self.ticks.len()
    }

    fn first_tick(&self, axis: usize) -> usize {
        1 + 2 * self.axes() + self.ticks[..axis].iter().sum::<usize>()
    }

    fn first_shared(&self) -> usize {
        self.first_tick(self.axes())
    }

    fn check(&self, columns: usize, results: usize) -> Result<(), Error> {
        let n = self.axes();
        let points = self.ticks.iter().fold(1usize, |points, &ticks| points.saturating_mul(ticks));
        ensure(n <= MAX_AXES && points <= MAX_LATTICE_POINTS, "the lattice is too large")?;
        ensure(n > 0 || !self.branching, "there is no axis to branch on")?;
        ensure(self.ticks.iter().all(|&ticks| ticks > 0), "an axis needs a tick")?;
        let shared = self.setup.outputs.len().saturating_sub(self.first_shared());
        let inputs = self.coefficients.saturating_add(n);
        let fits =
            |tape: &Tape, inputs, outputs| (tape.inputs, tape.outputs.len()) == (inputs, outputs);
        ensure(
            shared >= self.coefficients
                && fits(&self.setup, columns, self.first_shared() + shared)
                && fits(&self.value, inputs, 1)
                && fits(&self.slope, inputs, 1 + n)
                && fits(&self.start, inputs + n, 2 * n + 1)
                && fits(&self.curvature, inputs, 1 + n + n * (n + 1) / 2)
                && fits(&self.finish, shared + n + 3, results),
            "the tapes of a search do not fit together",
        )
    }

    pub fn run(
        &self,
        method: Method,
        columns: &[Column],
        numbers: Vec<&mut [f64]>,
        codes: Vec<&mut [i8]>,
        threads: Threads,
    ) -> Result<(), Error> {
        self.check(columns.len(), numbers.len() + codes.len())?;
        let linked = &self.linked[usize::from(method != Method::Newton)];
        let linked = linked.get_or_init(|| Linked::new(self, method)).as_ref().map_err(|e| *e)?;
        // Long runs let the processor prefetch the columns; many of them balance the threads.
        let length =
            |items: usize| CHUNK * (items / CHUNK / threads.count.max(1) / 16).clamp(1, 64);
        threads.run(
            split(columns, numbers, codes, length)?,
            || Worker::new(self, linked, method),
            |worker, mut span, cancellation| {
                worker::solve(worker, columns, &mut span, cancellation)
            },
        )
    }
}
