//! One thread's way through a chunk of items: set up and scan, climb, finish.
//!
//! Items have different numbers of peaks, so the starts of a whole chunk are packed into full
//! blocks before they climb.

use super::climb::{Climb, NOISE};
use super::lattice::{self, LaneSet, Lattice, members};
use super::newton::{self, Newton};
use super::{Method, Search, evolve, golden, zoom};
use crate::Error;
use crate::columns::{Column, Span};
use crate::lanes::{LANES, Lanes, pick};
use crate::machine::Machine;
use crate::threads::Watch;

pub const CHUNK: usize = 256;

/// One value per item of the chunk.
#[derive(Clone)]
#[repr(align(64))]
struct Row([f64; CHUNK]);

impl Row {
    #[inline(always)]
    fn gather(&self, items: &[u8; LANES]) -> Lanes {
        lanes!(l => self.0[usize::from(items[l])])
    }
}

#[derive(Clone, Copy)]
struct Start {
    item: u8,
    point: u16,
}

pub struct Worker<'s> {
    search: &'s Search,
    method: Method,
    setup: Machine<'s>,
    launch: Machine<'s>,
    objective: Machine<'s>,
    spare: Machine<'s>,
    finish: Machine<'s>,
    lattice: Lattice<'s>,
    newton: Box<Newton>,
    climb: Box<Climb>,
    /// The setup tape's outputs.
    prepared: Vec<Row>,
    /// Each item's best point, then its value, scale and convergence.
    best: Vec<Row>,
    peaks: Vec<LaneSet>,
    starts: Vec<Start>,
}

impl<'s> Worker<'s> {
    pub fn new(search: &'s Search, method: Method) -> Self {
        let lattice = Lattice::new(search);
        let objective = if method == Method::Newton { &search.curvature } else { &search.value };
        Self {
            search,
            method,
            setup: Machine::new(&search.setup),
            launch: Machine::new(&search.launch),
            objective: Machine::new(objective),
            spare: Machine::new(&search.value),
            finish: Machine::new(&search.finish),
            newton: Newton::new(),
            climb: Box::new(Climb { axes: search.axes(), ..Climb::default() }),
            prepared: vec![Row([0.0; CHUNK]); search.setup.outputs.len()],
            best: vec![Row([0.0; CHUNK]); search.axes() + 3],
            peaks: vec![0; lattice.points() * CHUNK / LANES],
            starts: Vec::new(),
            lattice,
        }
    }

    #[inline(always)]
    fn scan(
        &mut self,
        columns: &[Column],
        first: usize,
        items: usize,
        watch: &mut Watch,
    ) -> Result<(), Error> {
        let points = self.lattice.points();
        for (offset, peaks) in (0..items).step_by(LANES).zip(self.peaks.chunks_mut(points)) {
            for (input, column) in self.setup.inputs().iter_mut().zip(columns) {
                *input = column.block(first + offset);
            }
            self.setup.run();
            for (index, row) in self.prepared.iter_mut().enumerate() {
                self.setup.output(index).write(&mut row.0[offset..]);
            }
            lattice::find_peaks(&mut self.lattice, &self.setup, items - offset, peaks, watch)?;
        }
        // Starts at the same point tend to need the same number of steps, so they share blocks.
        self.starts.clear();
        for point in 0..points {
            for block in 0..items.div_ceil(LANES) {
                for lane in members(self.peaks[block * points + point]) {
                    self.starts
                        .push(Start { item: (block * LANES + lane) as u8, point: point as u16 });
                }
            }
        }
        Ok(())
    }

    /// Puts one start in each lane; spare lanes repeat the first.
    #[inline(always)]
    fn load(&mut self, starts: &[Start]) {
        let starts: [Start; LANES] = std::array::from_fn(|l| *starts.get(l).unwrap_or(&starts[0]));
        let items = starts.map(|start| start.item);
        let (n, k, at) = (self.search.axes(), self.search.coefficients, &mut self.climb);
        let (coefficients, place) = self.launch.inputs().split_at_mut(k);
        for (index, row) in self.prepared[self.search.first_shared()..][..k].iter().enumerate() {
            coefficients[index] = row.gather(&items);
            self.objective.inputs()[index] = coefficients[index];
        }
        for axis in 0..n {
            at.lower[axis] = self.prepared[1 + axis].gather(&items);
            at.upper[axis] = self.prepared[1 + n + axis].gather(&items);
            for (l, start) in starts.iter().enumerate() {
                let (tick, neighbour) = self.lattice.tick_and_neighbour(start.point.into(), axis);
                let item = usize::from(start.item);
                place[axis][l] = self.prepared[tick].0[item];
                place[n + axis][l] = (self.prepared[neighbour].0[item] - place[axis][l]).abs();
            }
        }
        self.launch.run();
        let floor = self.launch.output(2 * n);
        at.floor = lanes!(l => pick(floor[l] < f64::INFINITY, floor[l], 0.0));
        for axis in 0..n {
            (at.x[axis], at.cell[axis]) =
                (*self.launch.output(axis), *self.launch.output(n + axis));
        }
    }

    fn rescue(&mut self, lane: usize, watch: &mut Watch) -> Result<(), Error> {
        let (n, k) = (self.search.axes(), self.search.coefficients);
        for index in 0..k {
            self.spare.inputs()[index] = Lanes::splat(self.objective.inputs()[index][lane]);
        }
        // Where the climb stalled may be beside a pole, so the scale is taken where it began.
        let mut origin = Climb { axes: n, ..Climb::default() };
        origin.floor = Lanes::splat(self.climb.floor[lane]);
        for axis in 0..n {
            origin.x[axis] = Lanes::splat(self.launch.output(axis)[lane]);
            origin.lower[axis] = Lanes::splat(self.climb.lower[axis][lane]);
            origin.upper[axis] = Lanes::splat(self.climb.upper[axis][lane]);
            origin.cell[axis] = Lanes::splat(self.climb.cell[axis][lane]);
        }
        origin.begin(&mut self.spare);
        evolve::rescue(&mut self.climb, lane, origin.scale[0], &mut self.spare, watch)
    }

    #[inline(always)]
    fn climb_from(&mut self, starts: &[Start], watch: &mut Watch) -> Result<(), Error> {
        let n = self.search.axes();
        self.load(starts);
        match self.method {
            Method::Newton => newton::climb(&mut self.newton, &mut self.climb, &mut self.objective),
            Method::Golden => golden::climb(&mut self.climb, &mut self.objective, watch)?,
            Method::Grid => zoom::climb(&mut self.climb, &mut self.objective, watch)?,
        }
        let doubtful = self.search.kinked && self.method != Method::Newton;
        for (lane, &start) in starts.iter().enumerate() {
            if doubtful || self.climb.converged[lane] == 0.0 {
                self.rescue(lane, watch)?;
            }
            let (at, item) = (&self.climb, usize::from(start.item));
            // A tie goes to the earlier start, whatever the rounding.
            if at.value[lane] - NOISE * at.scale[lane] > self.best[n].0[item] {
                let found = at.x[..n].iter().chain([&at.value, &at.scale, &at.converged]);
                for (row, values) in self.best.iter_mut().zip(found) {
                    row.0[item] = values[lane];
                }
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn finish(&mut self, span: &mut Span, first: usize, flags: &mut [u32]) {
        let shared = &self.prepared[self.search.first_shared()..];
        for (offset, flags) in (0..).step_by(LANES).zip(flags.chunks_mut(LANES)) {
            let rows = shared.iter().chain(&self.best);
            for (input, row) in self.finish.inputs().iter_mut().zip(rows) {
                *input = Lanes::read(&row.0[offset..]);
            }
            self.finish.run();
            for (index, output) in span.outputs.iter_mut().enumerate() {
                self.finish.output(index).write(&mut output[first + offset..]);
            }
            // Adding 2⁵² leaves a small whole number in the low bits, and vectorises.
            for (flag, code) in flags.iter_mut().zip(&self.finish.output(span.outputs.len()).0) {
                *flag = (code + (1u64 << 52) as f64).to_bits() as u32;
            }
        }
    }
}

simd! {
    pub fn solve(
        worker: &mut Worker,
        columns: &[Column],
        span: &mut Span,
        offset: usize,
        flags: &mut [u32],
        watch: &mut Watch,
    ) -> Result<(), Error> {
        let n = worker.search.axes();
        worker.scan(columns, span.start + offset, flags.len(), watch)?;
        // An item with no peak stays at its lower bounds, unconverged.
        worker.best[..n].clone_from_slice(&worker.prepared[1..=n]);
        for (row, value) in worker.best[n..].iter_mut().zip([f64::NEG_INFINITY, 0.0, 0.0]) {
            row.0.fill(value);
        }
        let starts = std::mem::take(&mut worker.starts);
        for block in starts.chunks(LANES) {
            watch.check()?;
            worker.climb_from(block, watch)?;
        }
        worker.starts = starts;
        worker.finish(span, offset, flags);
        Ok(())
    }
}
