//! Runs a tape down the rows of some tables, and carries its first outputs on to the next row.
//!
//! The tape's inputs are an item's columns, the state, and the item's entry in each series. Its
//! outputs are the next state, and the tallies. Stage 0 depends on the columns alone. The state
//! starts at zero. Unlike a `Recurrence`, it draws nothing: all that varies is given.

use crate::columns::{Column, Span, split};
use crate::lanes::{LANES, Lanes, prefetch};
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::Threads;
use crate::{Error, ensure};

const ITEMS_IN_A_SPAN: usize = 8 * LANES;

pub struct Scan<'a> {
    pub tape: &'a Tape,
    pub columns: &'a [Column<'a>],
    /// Each has a row for each step, with an entry for each item or one for all.
    pub series: &'a [&'a [f64]],
    pub steps: usize,
    pub items: usize,
    /// Whether an output has a row for each step, or is the sum over the steps.
    pub every_step: bool,
}

impl Scan<'_> {
    pub fn run(&self, outputs: Vec<&mut [f64]>, threads: Threads) -> Result<(), Error> {
        let Self { tape, columns, series, steps, items, every_step } = *self;
        let states = tape.outputs.len().saturating_sub(outputs.len());
        let length = if every_step { steps * items } else { items };
        ensure(steps > 0 && items > 0 && !outputs.is_empty(), "there is nothing to scan")?;
        ensure(states + outputs.len() == tape.outputs.len(), "wrong number of outputs")?;
        ensure(columns.len() + states + series.len() == tape.inputs, "wrong number of inputs")?;
        ensure(outputs.iter().all(|own| own.len() == length), "an output has the wrong length")?;
        let fits = |own: &&[f64]| own.len() == steps || own.len() == steps * items;
        ensure(series.iter().all(fits), "a series has the wrong length")?;
        let is_computed = |&register: &usize| register >= tape.inputs;
        ensure(tape.outputs[..states].iter().all(is_computed), "a next state is an input")?;

        let rows = outputs.into_iter().flat_map(|own| own.chunks_mut(items)).collect();
        threads.run(
            split(columns, rows, vec![], |_| ITEMS_IN_A_SPAN)?,
            || Machine::new(tape),
            |machine, mut span, cancellation| {
                for offset in (0..span.len()).step_by(LANES) {
                    cancellation.check()?;
                    scan_block(self, machine, states, &mut span, offset);
                }
                Ok(())
            },
        )
    }
}

simd! {
    fn scan_block(scan: &Scan, machine: &mut Machine, states: usize, span: &mut Span, offset: usize) {
        let Scan { tape, columns, series, steps, items, every_step } = *scan;
        let (first, state, given) = (span.start + offset, columns.len(), columns.len() + states);
        for (input, column) in machine.inputs().iter_mut().zip(columns) {
            *input = column.block(first);
        }
        machine.inputs()[state..given].fill(Lanes::default());
        machine.run_stage(0);

        let mut sums = vec![Lanes::default(); tape.outputs.len() - states];
        for step in 0..steps {
            for (input, own) in machine.inputs()[given..].iter_mut().zip(series) {
                *input = if own.len() == steps {
                    Lanes::splat(own[step])
                } else {
                    prefetch::<LANES>(own.as_ptr(), (step + 2) * items + first);
                    Lanes::read(&own[step * items + first..(step + 1) * items])
                };
            }
            machine.run_from(1);
            for (place, tally) in machine.outputs(states).enumerate() {
                if every_step {
                    tally.write(&mut span.outputs[place * steps + step][offset..]);
                } else {
                    sums[place] = lanes!(l => sums[place][l] + tally[l]);
                }
            }
            let (inputs, computed) = machine.registers.split_at_mut(tape.inputs);
            for (input, next) in inputs[state..given].iter_mut().zip(&tape.outputs) {
                *input = computed[next - tape.inputs];
            }
        }
        for (sum, output) in sums.iter().zip(&mut span.outputs).filter(|_| !every_step) {
            sum.write(&mut output[offset..]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Scan;
    use crate::operations::Op::*;
    use crate::tests::{on, tape};

    /// The state adds up the product of an item's own series and a shared one.
    fn running_sums(items: usize, every_step: bool) -> Vec<f64> {
        let tape = tape(3, &[], &[(Mul, &[1, 2]), (Add, &[0, 3])], &[4, 4]);
        let own: Vec<f64> = (0..3 * items).map(|place| (place % items) as f64).collect();
        let series: [&[f64]; 2] = [&own, &[1.0, 10.0, 100.0]];
        let mut found = vec![0.0; if every_step { 3 * items } else { items }];
        let scan = Scan { tape: &tape, columns: &[], series: &series, steps: 3, items, every_step };
        scan.run(vec![&mut found], on(2)).unwrap();
        found
    }

    #[test]
    fn each_item_carries_its_own_state_down_the_rows() {
        assert_eq!(running_sums(2, true), [0.0, 1.0, 0.0, 11.0, 0.0, 111.0]);
        let sums = running_sums(300, false);
        assert!(sums.iter().enumerate().all(|(item, &sum)| sum == 123.0 * item as f64));
    }
}
