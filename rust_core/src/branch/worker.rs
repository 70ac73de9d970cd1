//! One thread's way through some items: their boxes are examined in waves, a block at a time.

use super::boxes::{Bounded, Ends, Open};
use super::examine::{Block, Side, examine};
use super::{Branching, Effort, Items};
use crate::Error;
use crate::columns::Span;
use crate::interval::{Interval, Intervals};
use crate::lanes::{LANES, pick};
use crate::machine::Machine;
use crate::threads::Cancellation;

pub struct Worker<'p> {
    problem: &'p Branching,
    setup: Machine<'p, Intervals>,
    enclosure: Machine<'p, Intervals>,
    block: Block,
    open: Vec<Open>,
}

impl<'p> Worker<'p> {
    pub fn new(problem: &'p Branching) -> Self {
        let mut block = Block::default();
        block.sides.resize(problem.axes(), Side::default());
        let (setup, enclosure) = (Machine::new(&problem.setup), Machine::new(&problem.enclosure));
        Self { problem, setup, enclosure, block, open: Vec::new() }
    }

    pub fn solve(
        &mut self,
        items: &Items,
        effort: Effort,
        span: &mut Span,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        for (input, column) in self.setup.inputs().iter_mut().zip(items.columns) {
            let values = column.block(span.start);
            *input = Intervals::from_fn(|l| Interval::point(values[l]));
        }
        self.setup.run();
        self.open.resize_with(span.len(), Open::default);
        for (item, open) in (span.start..).zip(&mut self.open) {
            let root = (0..self.problem.axes()).map(|axis| {
                let (lo, hi) = (items.lower[axis].at(item), items.upper[axis].at(item));
                (Ends { lo, hi }, items.start[axis].at(item))
            });
            open.begin(root, items.incumbent.at(item), items.size.at(item), effort);
        }
        let (mut wave, mut loaded) = (Vec::new(), [usize::MAX; LANES]);
        loop {
            for (item, open) in self.open.iter_mut().enumerate() {
                // Few at first, when most would be wasted; then enough to fill the lanes alone.
                let width = (open.spent / 8).clamp(2, 2 * LANES);
                open.next_wave(width, &self.problem.whole, |taken| wave.push((item, taken)));
            }
            if wave.is_empty() {
                break;
            }
            for boxes in wave.chunks(LANES) {
                cancellation.check()?;
                self.load(boxes, &mut loaded);
                examine(self.problem, &mut self.enclosure, &mut self.block);
                self.divide(boxes);
            }
            wave.clear();
        }
        for (item, open) in self.open.iter().enumerate() {
            for (output, value) in span.outputs.iter_mut().zip(open.report(&self.problem.whole)) {
                output[item] = value;
            }
        }
        Ok(())
    }

    /// `loaded` has the item whose shared values each lane holds.
    fn load(&mut self, boxes: &[(usize, Bounded)], loaded: &mut [usize; LANES]) {
        let stale = boxes.iter().zip(&*loaded).any(|((item, _), loaded)| item != loaded);
        self.block.bound.0.fill(f64::NEG_INFINITY);
        for (lane, &(item, taken)) in boxes.iter().enumerate() {
            let open = &self.open[item];
            (self.block.bound[lane], loaded[lane]) = (taken.bound, item);
            for ((side, ends), root) in
                self.block.sides.iter_mut().zip(open.sides(taken)).zip(&open.root)
            {
                (side.lo[lane], side.hi[lane]) = (ends.lo, ends.hi);
                side.range[lane] = pick(root.lo > 0.0, 0.0, root.hi - root.lo);
            }
        }
        for index in (0..self.problem.setup.outputs.len()).filter(|_| stale) {
            let shared = self.setup.output(index);
            self.enclosure.inputs()[index] = Intervals::from_fn(|l| shared.get(loaded[l] % LANES));
        }
    }

    fn divide(&mut self, boxes: &[(usize, Bounded)]) {
        let block = &self.block;
        for (l, &(item, _)) in boxes.iter().enumerate() {
            let (open, bound) = (&mut self.open[item], block.bound[l]);
            let side =
                |axis: usize| Ends { lo: block.sides[axis].lo[l], hi: block.sides[axis].hi[l] };
            if open.drops(bound) {
                continue;
            }
            open.offer(block.reached[l], |axis| block.sides[axis].point[l]);
            if block.split[l] >= 0.0 {
                let split = block.split[l] as usize;
                let middle = block.sides[split].middle[l];
                let next = middle + f64::from(self.problem.whole[split]);
                for half in [Ends { hi: middle, ..side(split) }, Ends { lo: next, ..side(split) }] {
                    open.add(bound, |axis| if axis == split { half } else { side(axis) });
                }
            } else if block.shrunk[l] != 0.0 {
                open.add(bound, side);
            } else {
                open.add_stuck(bound, side);
            }
        }
    }
}
