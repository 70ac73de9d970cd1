//! Interval branch and bound: maximises over a box, with whole axes and rows that must be ≥ 0.
//!
//! Lanes are boxes, of several items. Each item's boxes are taken in an order of its own, so its
//! result does not depend on the others.

mod boxes;
mod examine;

use crate::columns::{Column, Span, split};
use crate::interval::{Interval, Intervals};
use crate::lanes::LANES;
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::{Cancellation, Threads};
use crate::{Error, ensure};
use boxes::{Ends, Open};
use examine::Examiner;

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

#[derive(Clone, Copy)]
pub struct Effort {
    /// The most boxes to examine for one item.
    pub boxes: usize,
    /// A box is dropped unless it may beat the best point by this share of the item's size.
    pub tolerance: f64,
}

/// The input columns, each with an entry for each item.
pub struct Items<'a> {
    pub columns: &'a [Column<'a>],
    pub lower: &'a [Column<'a>],
    pub upper: &'a [Column<'a>],
    /// A value that is known to be reached, or −∞.
    pub incumbent: Column<'a>,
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
                && (items.lower.len(), items.upper.len(), outputs.len()) == (n, n, 1 + 2 * n)
                && self.enclosure.inputs == self.setup.outputs.len() + 2 * n
                && self.enclosure.outputs.len() == (1 + self.rows) * (2 + n) + 2 * switches,
            "the tapes of a branching do not fit together",
        )?;
        let all =
            [items.columns, items.lower, items.upper, &[items.incumbent, items.size]].concat();
        // Items that may need many boxes fill the lanes alone, and much memory.
        let together = (LANES * 1024 / effort.boxes.max(1)).clamp(1, LANES);
        threads.run(
            split(&all, outputs, vec![], |_| together)?,
            || (Machine::new(&self.setup), Examiner::new(self)),
            |(setup, examiner), mut span, cancellation| {
                let mut open = self.begin(setup, items, &span, effort);
                exhaust(&mut open, examiner, setup, effort, cancellation)?;
                for (item, open) in open.iter().enumerate() {
                    for (output, value) in span.outputs.iter_mut().zip(open.report(&self.whole)) {
                        output[item] = value;
                    }
                }
                Ok(())
            },
        )
    }

    fn begin(
        &self,
        setup: &mut Machine<Intervals>,
        items: &Items,
        span: &Span,
        effort: Effort,
    ) -> Vec<Open> {
        for (input, column) in setup.inputs().iter_mut().zip(items.columns) {
            let values = column.block(span.start);
            *input = Intervals::from_fn(|l| Interval::point(values[l]));
        }
        setup.run();
        let open = |item: usize| {
            let sides = items.lower.iter().zip(items.upper);
            let root = sides.map(|(lo, hi)| Ends { lo: lo.at(item), hi: hi.at(item) }).collect();
            Open::new(root, items.incumbent.at(item), items.size.at(item), effort.tolerance)
        };
        (span.start..span.start + span.len()).map(open).collect()
    }
}

/// Examines boxes in waves, until each item has none left or has spent its count.
fn exhaust(
    open: &mut [Open],
    examiner: &mut Examiner,
    setup: &Machine<Intervals>,
    effort: Effort,
    cancellation: &mut Cancellation,
) -> Result<(), Error> {
    let mut wave = Vec::new();
    examiner.forget_items();
    loop {
        wave.clear();
        for (item, own) in open.iter_mut().enumerate() {
            own.next_wave();
            // Few at first, when most would be wasted; then enough to fill the lanes alone.
            let width = (own.spent / 4).clamp(4, 2 * LANES).min(effort.boxes - own.spent);
            wave.extend((0..width).map_while(|_| own.take()).map(|taken| (item, taken)));
        }
        if wave.is_empty() {
            return Ok(());
        }
        for block in wave.chunks(LANES) {
            cancellation.check()?;
            examine::examine(examiner, setup, open, block);
        }
    }
}
