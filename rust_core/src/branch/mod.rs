//! Interval branch and bound: maximises over a box, with whole axes and rows that must be ≥ 0.
//!
//! Lanes are boxes, of several items. Each item's boxes are taken in an order of its own, so its
//! result does not depend on the others.

mod boxes;
mod examine;
mod worker;

use crate::columns::{Column, split};
use crate::lanes::LANES;
use crate::tape::Tape;
use crate::threads::Threads;
use crate::{Error, ensure};
use worker::Worker;

/// The tapes of a problem, as `native/layout.py` emits them. It has n axes: first the decisions,
/// then switches, which are whole and follow from them.
pub struct Branching {
    /// Columns → shared values.
    pub setup: Tape,
    /// Shared values, a box, a point (stage 1) → for the objective and each row its
    /// value at the point, its range on the box, and its n slopes there; then the least and the
    /// most that each switch can be.
    pub enclosure: Tape,
    pub whole: Vec<bool>,
    pub decisions: usize,
    pub rows: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// The most boxes to examine for one item.
    pub boxes: usize,
    /// A box is dropped unless it may beat the best point by this share of the item's size.
    pub gap: f64,
    /// Boxes within this share of the best point, and with its whole axes, are left to a climb.
    /// They still count in the bound.
    pub radius: f64,
}

/// The input columns, each with an entry for each item.
pub struct Items<'a> {
    pub columns: &'a [Column<'a>],
    pub lower: &'a [Column<'a>],
    pub upper: &'a [Column<'a>],
    /// A value that is known to be reached, or −∞.
    pub incumbent: Column<'a>,
    /// Where, or NaN.
    pub start: &'a [Column<'a>],
    pub size: Column<'a>,
}

impl Branching {
    fn axes(&self) -> usize {
        self.whole.len()
    }

    /// The outputs are the bound, the best point if it beats the incumbent, and a point of the
    /// most promising box that is left. A point that does not exist is NaN.
    pub fn run(
        &self,
        items: &Items,
        effort: Effort,
        outputs: Vec<&mut [f64]>,
        threads: Threads,
    ) -> Result<(), Error> {
        let (n, switches) = (self.axes(), self.axes().saturating_sub(self.decisions));
        ensure(
            self.decisions <= n
                && items.columns.len() == self.setup.inputs
                && [items.lower, items.upper, items.start].iter().all(|axes| axes.len() == n)
                && outputs.len() == 1 + 2 * n
                && self.enclosure.inputs == self.setup.outputs.len() + 2 * n
                && self.enclosure.outputs.len() == (1 + self.rows) * (2 + n) + 2 * switches,
            "the tapes of a branching do not fit together",
        )?;
        let all =
            [items.columns, items.lower, items.upper, items.start, &[items.incumbent, items.size]]
                .concat();
        // Items that may need many boxes fill the lanes alone, and much memory.
        let together = (LANES * 1024 / effort.boxes.max(1)).clamp(1, LANES);
        threads.run(
            split(&all, outputs, vec![], |_| together)?,
            || Worker::new(self),
            |worker, mut span, cancellation| worker.solve(items, effort, &mut span, cancellation),
        )
    }
}
