//! One thread's way through a chunk of items: set up and scan, climb, finish.
//!
//! Most items have one peak, which they climb in their own lane. The further starts of a whole
//! chunk are packed into full blocks.

use super::climb::{Climb, NOISE};
use super::lattice::{self, LaneSet, Lattice, members};
use super::newton::{self, Newton};
use super::{Method, Search, golden, zoom};
use crate::Error;
use crate::columns::{Column, Span};
use crate::lanes::{LANES, Lanes, flag, pick};
use crate::machine::Machine;
use crate::threads::Cancellation;

pub const CHUNK: usize = 256;

/// One value per item of the chunk.
#[derive(Clone)]
#[repr(align(64))]
struct Row([f64; CHUNK]);

#[derive(Clone, Copy)]
struct Start {
    item: u8,
    point: u16,
}

pub struct Worker<'s> {
    search: &'s Search,
    method: Method,
    setup: Machine<'s>,
    start: Machine<'s>,
    objective: Machine<'s>,
    finish: Machine<'s>,
    lattice: Lattice<'s>,
    newton: Box<Newton>,
    climb: Box<Climb>,
    /// The setup tape's outputs.
    prepared: Vec<Row>,
    /// Those of them that are not constants.
    varying: Vec<usize>,
    /// Each item's best point, then its value, scale and convergence.
    best: Vec<Row>,
    peaks: Vec<LaneSet>,
    starts: Vec<Start>,
}

impl<'s> Worker<'s> {
    pub fn new(search: &'s Search, method: Method) -> Self {
        let lattice = Lattice::new(search);
        let objective = if method == Method::Newton { &search.curvature } else { &search.value };
        let (setup, outputs) =
            (Machine::<Lanes>::new(&search.setup), 0..search.setup.outputs.len());
        Self {
            search,
            method,
            start: Machine::new(&search.start),
            objective: Machine::new(objective),
            finish: Machine::new(&search.finish),
            newton: Newton::new(),
            climb: Box::new(Climb { axes: search.axes(), ..Climb::default() }),
            prepared: outputs.clone().map(|index| Row([setup.output(index)[0]; CHUNK])).collect(),
            varying: outputs.filter(|&index| !search.setup.is_constant(index)).collect(),
            setup,
            best: vec![Row([0.0; CHUNK]); search.axes() + 3],
            peaks: vec![0; lattice.points() * CHUNK / LANES],
            starts: Vec::new(),
            lattice,
        }
    }

    /// Sets up and scans one block, and climbs from each item's highest peak in its own lane.
    #[inline(always)]
    fn begin(
        &mut self,
        offset: usize,
        items: usize,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let (n, points) = (self.search.axes(), self.lattice.points());
        self.setup.run();
        for &index in &self.varying {
            self.setup.output(index).write(&mut self.prepared[index].0[offset..]);
        }
        let peaks = &mut self.peaks[offset / LANES * points..][..points];
        lattice::find_peaks(&mut self.lattice, &self.setup, items, peaks, cancellation)?;
        let summit = self.lattice.summit;
        let mut starts = [Start { item: 0, point: 0 }; LANES];
        for (l, start) in starts.iter_mut().enumerate() {
            *start = Start { item: (offset + l) as u8, point: summit[l] as u16 };
            peaks[usize::from(start.point)] &= !(1 << l);
        }
        let live = lanes!(l => flag(summit[l] >= 0.0));
        self.load(&starts, |row| Lanes::read(&row.0[offset..]));
        self.ascend(cancellation)?;

        // An item with no peak stays at its lower bounds, unconverged.
        let at = &self.climb;
        let found = at.x[..n].iter().chain([&at.value, &at.scale, &at.converged]);
        let nothing = [Lanes::splat(f64::NEG_INFINITY), Lanes::default(), Lanes::default()];
        let otherwise = at.lower[..n].iter().chain(&nothing);
        for ((row, found), otherwise) in self.best.iter_mut().zip(found).zip(otherwise) {
            lanes!(l => pick(live[l] != 0.0, found[l], otherwise[l])).write(&mut row.0[offset..]);
        }
        Ok(())
    }

    /// Starts at the same point tend to need the same number of steps, so they share blocks.
    #[inline(always)]
    fn other_peaks(&self, items: usize, starts: &mut Vec<Start>) {
        let points = self.lattice.points();
        starts.clear();
        for point in 0..points {
            for block in 0..items.div_ceil(LANES) {
                for lane in members(self.peaks[block * points + point]) {
                    starts.push(Start { item: (block * LANES + lane) as u8, point: point as u16 });
                }
            }
        }
    }

    /// Puts one start in each lane. `fetch` picks those starts' items from a row.
    #[inline(always)]
    fn load(&mut self, starts: &[Start; LANES], fetch: impl Fn(&Row) -> Lanes) {
        let (n, k, at) = (self.search.axes(), self.search.coefficients, &mut self.climb);
        let (coefficients, place) = self.start.inputs().split_at_mut(k);
        for (index, row) in self.prepared[self.search.first_shared()..][..k].iter().enumerate() {
            coefficients[index] = fetch(row);
            self.objective.inputs()[index] = coefficients[index];
        }
        for axis in 0..n {
            at.lower[axis] = fetch(&self.prepared[1 + axis]);
            at.upper[axis] = fetch(&self.prepared[1 + n + axis]);
            let (mut ticks, mut neighbours) = (Lanes::default(), Lanes::default());
            let rows = self.lattice.ticks_and_neighbours(axis);
            for (l, start) in starts.iter().enumerate() {
                let (tick, neighbour) = rows[usize::from(start.point)];
                ticks[l] = self.prepared[tick].0[usize::from(start.item)];
                neighbours[l] = self.prepared[neighbour].0[usize::from(start.item)];
            }
            (place[axis], place[n + axis]) = (ticks, lanes!(l => (neighbours[l] - ticks[l]).abs()));
        }
        self.start.run();
        let floor = self.start.output(2 * n);
        at.floor = lanes!(l => pick(floor[l] < f64::INFINITY, floor[l], 0.0));
        for axis in 0..n {
            (at.x[axis], at.cell[axis]) = (*self.start.output(axis), *self.start.output(n + axis));
        }
    }

    /// Climbs from the loaded starts.
    #[inline(always)]
    fn ascend(&mut self, cancellation: &mut Cancellation) -> Result<(), Error> {
        cancellation.check()?;
        let (at, objective) = (&mut self.climb, &mut self.objective);
        match self.method {
            Method::Newton => newton::climb(&mut self.newton, at, objective),
            Method::Golden => golden::climb(at, objective, cancellation)?,
            Method::Grid => zoom::climb(at, objective, cancellation)?,
        }
        Ok(())
    }

    /// Spare lanes repeat the first start.
    #[inline(always)]
    fn climb_from(
        &mut self,
        starts: &[Start],
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let n = self.search.axes();
        let mut padded = [starts[0]; LANES];
        padded[..starts.len()].copy_from_slice(starts);
        self.load(&padded, |row| lanes!(l => row.0[usize::from(padded[l].item)]));
        self.ascend(cancellation)?;
        for (lane, &start) in starts.iter().enumerate() {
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
    fn finish(&mut self, span: &mut Span, first: usize, items: usize) {
        let shared = &self.prepared[self.search.first_shared()..];
        for offset in (0..items).step_by(LANES) {
            let rows = shared.iter().chain(&self.best);
            for (input, row) in self.finish.inputs().iter_mut().zip(rows) {
                *input = Lanes::read(&row.0[offset..]);
            }
            self.finish.run();
            for (index, output) in span.outputs.iter_mut().enumerate() {
                self.finish.output(index).write(&mut output[first + offset..]);
            }
            for (index, codes) in (span.outputs.len()..).zip(&mut span.codes) {
                self.finish.output(index).write_codes(&mut codes[first + offset..]);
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
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let items = CHUNK.min(span.len() - offset);
        for block in (0..items).step_by(LANES) {
            for (input, column) in worker.setup.inputs().iter_mut().zip(columns) {
                *input = column.block(span.start + offset + block);
            }
            worker.begin(block, items - block, cancellation)?;
        }
        let mut starts = std::mem::take(&mut worker.starts);
        worker.other_peaks(items, &mut starts);
        for block in starts.chunks(LANES) {
            worker.climb_from(block, cancellation)?;
        }
        worker.starts = starts;
        worker.finish(span, offset, items);
        Ok(())
    }
}
