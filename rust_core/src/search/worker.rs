//! One thread's way through its items, a block at a time: set up and scan, climb, finish.
//!
//! An item climbs from its highest peak in its own lane, and from its next peaks too while most of
//! the block has one. Any further starts wait until they fill a block. They seldom win, so the item
//! is finished without them, and again if one does.

use super::climb::Climb;
use super::lattice::{self, Lattice, Starts};
use super::linked::{Linked, Registers};
use super::newton::{self, Newton};
use super::waiting::{Waiting, Winner};
use super::{Method, Search, golden, zoom};
use crate::Error;
use crate::columns::{Column, Span};
use crate::lanes::{LANES, LINE, LaneSet, Lanes, members, pick, prefetch};
use crate::threads::Cancellation;

/// From so many starts on, idle lanes cost less than packing does.
const MOST: u32 = 20;

pub struct Worker<'s> {
    search: &'s Search,
    linked: &'s Linked,
    method: Method,
    registers: Registers<'s>,
    lattice: Lattice<'s>,
    newton: Box<Newton>,
    climb: Box<Climb>,
    /// Each lane's best point, then its value, scale and convergence.
    best: Vec<Lanes>,
    waiting: Waiting,
}

impl<'s> Worker<'s> {
    pub fn new(search: &'s Search, linked: &'s Linked, method: Method) -> Self {
        Self {
            search,
            linked,
            method,
            registers: Registers::new(linked),
            lattice: Lattice::new(search, linked),
            newton: Newton::new(),
            climb: Box::new(Climb { axes: search.axes(), ..Climb::default() }),
            best: vec![Lanes::default(); search.axes() + 3],
            waiting: Waiting::new(search, linked),
        }
    }

    /// Climbs from the point in the registers, within the bounds that are there.
    #[inline(always)]
    fn ascend(&mut self, lanes: LaneSet, cancellation: &mut Cancellation) -> Result<(), Error> {
        let (n, at, registers) = (self.search.axes(), &mut *self.climb, &mut self.registers);
        let (prepared, started) = (&self.linked.setup.outputs, &self.linked.start.outputs);
        registers.run(&self.linked.start);
        at.lanes = lanes;
        let floor = &registers[started[2 * n]];
        at.floor = lanes!(l => pick(floor[l] < f64::INFINITY, floor[l], 0.0));
        for axis in 0..n {
            at.x[axis] = registers[started[axis]];
            at.cell[axis] = registers[started[n + axis]];
            at.lower[axis] = registers[prepared[1 + axis]];
            at.upper[axis] = registers[prepared[1 + n + axis]];
        }
        match self.method {
            Method::Newton => newton::climb(&mut self.newton, at, registers),
            Method::Golden => golden::climb(at, registers, cancellation)?,
            Method::Grid => zoom::climb(at, registers, cancellation)?,
        }
        Ok(())
    }

    /// Climbs from a start in each item's own lane, and keeps what is better than `best`.
    #[inline(always)]
    fn climb_in_place(
        &mut self,
        starts: &Starts,
        is_first: bool,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let n = self.search.axes();
        for axis in 0..n {
            let (ticks, spacings) = self.lattice.locate_all(&self.registers, starts, axis);
            self.registers[self.linked.point.start + axis] = ticks;
            self.registers[self.linked.spacings.start + axis] = spacings;
        }
        self.ascend(starts.lanes, cancellation)?;
        let at = &self.climb;
        let mut wins = starts.lanes;
        if !is_first {
            wins &= lane_set!(l => at.beats(l, self.best[n][l]));
        } else if wins.count_ones() < LANES as u32 {
            // An item with no peak stays at its lower bounds, unconverged.
            self.best[..n].copy_from_slice(&at.lower[..n]);
            self.best[n] = Lanes::splat(f64::NEG_INFINITY);
            (self.best[n + 1], self.best[n + 2]) = Default::default();
        }
        for (best, found) in self.best.iter_mut().zip(at.ending()) {
            if wins.count_ones() == LANES as u32 {
                *best = *found;
            } else if wins != 0 {
                *best = lanes!(l => pick(wins >> l & 1 == 1, found[l], best[l]));
            }
        }
        Ok(())
    }

    /// Searches the items of the block whose columns are loaded, the first of which is `first`.
    #[inline(always)]
    fn search(
        &mut self,
        first: usize,
        items: usize,
        fetch_ahead: impl Fn(usize),
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        fetch_ahead(0);
        self.registers.run(&self.linked.setup);
        fetch_ahead(1);
        lattice::find_peaks(&mut self.lattice, &mut self.registers, items, cancellation)?;
        fetch_ahead(2);
        let full = |starts: &&Starts| starts.lanes.count_ones() >= MOST;
        let in_place = self.lattice.others.iter().take_while(full).count();
        for round in 0..=in_place {
            cancellation.check()?;
            let lattice = &self.lattice;
            let starts = if round == 0 { lattice.summits } else { lattice.others[round - 1] };
            self.climb_in_place(&starts, round == 0, cancellation)?;
        }
        fetch_ahead(3);
        let (rest, values) = (&self.lattice.others[in_place..], &self.best[self.search.axes()]);
        for lane in members(rest.first().map_or(0, |starts| starts.lanes)) {
            for starts in rest.iter().take_while(|starts| starts.lanes >> lane & 1 == 1) {
                let place =
                    |axis| self.lattice.locate(&self.registers, lane, starts.points[lane], axis);
                self.waiting.push(first + lane, values[lane], &self.registers, lane, place);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn finish(&mut self) {
        let places = self.linked.point.clone().chain(self.linked.ending.clone());
        for (register, found) in places.zip(&self.best) {
            self.registers[register] = *found;
        }
        self.registers.run(&self.linked.finish);
    }

    /// Replaces the results of items whose best point came from a start that had to wait.
    #[inline(always)]
    fn finish_again(&mut self, winners: &[Winner], columns: &[Column], span: &mut Span) {
        let winner = |lane: usize| winners.get(lane).unwrap_or(&winners[0]);
        for (input, column) in self.registers.inputs(&self.linked.columns).iter_mut().zip(columns) {
            *input = lanes!(l => column.at(winner(l).item));
        }
        for (index, best) in self.best.iter_mut().enumerate() {
            *best = lanes!(l => winner(l).ending[index]);
        }
        self.registers.run(&self.linked.setup);
        self.finish();
        let (numbers, codes) = self.linked.finish.outputs.split_at(span.outputs.len());
        for (lane, winner) in winners.iter().enumerate() {
            for (output, &register) in span.outputs.iter_mut().zip(numbers) {
                output[winner.item - span.start] = self.registers[register][lane];
            }
            for (output, &register) in span.codes.iter_mut().zip(codes) {
                output[winner.item - span.start] = self.registers[register].whole(lane) as i8;
            }
        }
    }
}

simd! {
    /// Works off the starts that wait, and their winners, as long as there are `least` of them.
    fn catch_up(
        worker: &mut Worker,
        least: usize,
        columns: &[Column],
        span: &mut Span,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        while worker.waiting.len() >= least {
            cancellation.check()?;
            worker.waiting.load(&mut worker.registers);
            worker.ascend(LaneSet::MAX, cancellation)?;
            worker.waiting.judge(&worker.climb);
        }
        while worker.waiting.winners.len() >= least {
            let count = worker.waiting.winners.len().min(LANES);
            let winners: Vec<_> = worker.waiting.winners.drain(..count).collect();
            worker.finish_again(&winners, columns, span);
        }
        Ok(())
    }
}

simd! {
    pub fn solve(
        worker: &mut Worker,
        columns: &[Column],
        span: &mut Span,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let linked = worker.linked;
        let (numbers, codes) = linked.finish.outputs.split_at(span.outputs.len());
        let streams = span.streams(columns);
        for offset in (0..span.len()).step_by(LANES) {
            for (input, column) in worker.registers.inputs(&linked.columns).iter_mut().zip(columns) {
                *input = column.block(span.start + offset);
            }
            // A line at a time and between other work, since few can be on their way at once.
            let fetch_ahead = |line| {
                for &stream in &streams {
                    prefetch::<1>(stream, offset + 2 * LANES + line * LINE);
                }
            };
            let items = LANES.min(span.len() - offset);
            worker.search(span.start + offset, items, fetch_ahead, cancellation)?;
            worker.finish();
            for (output, &register) in span.outputs.iter_mut().zip(numbers) {
                worker.registers[register].write(&mut output[offset..]);
            }
            for (output, &register) in span.codes.iter_mut().zip(codes) {
                worker.registers[register].write_codes(&mut output[offset..]);
                prefetch::<1>(output.as_ptr(), offset + 4 * LANES);
            }
            if worker.waiting.len() >= LANES {
                catch_up(worker, LANES, columns, span, cancellation)?;
            }
        }
        catch_up(worker, 1, columns, span, cancellation)
    }
}
