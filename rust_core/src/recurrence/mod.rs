//! Runs a tape again and again on its own outputs and on random draws, and averages the rest.
//!
//! The tape's inputs are an item's columns, the state, a draw from each source, and what comes out
//! of the delay line. Its outputs are the next state, what goes into the line and for how many
//! steps, and the tallies. Stage 0 depends on the columns alone. The state starts at zero.

mod draws;
#[cfg(test)]
mod tests;

use crate::columns::{Column, Span, split};
use crate::lanes::{LANES, Lanes};
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::{Cancellation, Threads};
use crate::{Error, ensure};
use draws::Stream;
pub use draws::{Sampler, Source};

/// Steps that are drawn at a time: enough to pay for a change of stream, and few enough for L1.
const BATCH: usize = 32;
const LONGEST_DELAY: usize = 1 << 20;

pub struct Recurrence {
    tape: Tape,
    states: usize,
    sources: Vec<Source>,
    /// A lag is kept from 1 to this.
    delay: usize,
}

/// Which runs to make, and how to weigh their steps.
#[derive(Clone, Copy)]
pub struct Runs {
    pub key: [u64; 2],
    pub first: usize,
    /// So many items in a row are one run: they see the same draws, which are sampled once.
    pub sharing: usize,
    /// Steps that count for nothing, before those that count.
    pub warm_up: usize,
    pub steps: usize,
    /// The weight rises and falls over this many steps, so that no part of a cycle is favoured.
    pub taper: usize,
}

impl Runs {
    #[inline(always)]
    fn weight(&self, step: usize) -> f64 {
        let inside = step.min(self.steps - 1 - step);
        if inside >= self.taper {
            return 1.0;
        }
        let x = (inside as f64 + 0.5) / self.taper as f64;
        x * x * (3.0 - 2.0 * x)
    }
}

impl Recurrence {
    pub fn new(
        tape: Tape,
        states: usize,
        sources: Vec<Source>,
        delay: usize,
    ) -> Result<Self, Error> {
        ensure(tape.inputs > states + sources.len(), "too few inputs")?;
        ensure(tape.outputs.len() > states + 2, "too few outputs")?;
        ensure((1..=LONGEST_DELAY).contains(&delay), "the delay is out of range")?;
        ensure(sources.iter().all(|source| source.hold > 0), "a draw stands for no step")?;
        let is_computed = |&register: &usize| register >= tape.inputs;
        ensure(tape.outputs[..states].iter().all(is_computed), "a next state is an input")?;
        Ok(Self { tape, states, sources, delay })
    }

    fn check(&self, columns: &[Column], outputs: usize, runs: Runs) -> Result<(), Error> {
        let inputs = columns.len() + self.states + self.sources.len() + 1;
        ensure(inputs == self.tape.inputs, "wrong number of input columns")?;
        ensure(self.states + 2 + outputs == self.tape.outputs.len(), "wrong number of outputs")?;
        ensure(runs.sharing > 0 && runs.taper <= runs.steps / 2, "the runs are malformed")
    }

    /// Writes each item's weighted mean of each tally.
    pub fn means(
        &self,
        columns: &[Column],
        outputs: Vec<&mut [f64]>,
        runs: Runs,
        threads: Threads,
    ) -> Result<(), Error> {
        self.check(columns, outputs.len(), runs)?;
        let blocks = split(columns, outputs, vec![], |_| LANES)?;
        threads.run(
            blocks,
            || (),
            |_, mut block, cancellation| {
                advance(self, columns, &mut block, runs, false, cancellation)
            },
        )
    }

    /// Writes the tallies of one item at each step after the warm-up.
    pub fn path(
        &self,
        columns: &[Column],
        outputs: Vec<&mut [f64]>,
        runs: Runs,
        threads: Threads,
    ) -> Result<(), Error> {
        self.check(columns, outputs.len(), runs)?;
        ensure(columns.iter().all(|c| matches!(c, Column::Same(_))), "a path is of one item")?;
        ensure(outputs.iter().all(|path| path.len() == runs.steps), "a path has the wrong length")?;
        let block = Span { start: 0, outputs, codes: vec![] };
        threads.run(
            vec![block],
            || (),
            |_, mut block, cancellation| {
                advance(self, columns, &mut block, runs, true, cancellation)
            },
        )
    }
}

/// What was sent and has not come out yet, by the step at which it will.
struct DelayLine {
    slots: Vec<Lanes>,
    now: usize,
}

impl DelayLine {
    #[inline(always)]
    fn take(&mut self) -> Lanes {
        self.now = if self.now + 1 == self.slots.len() { 0 } else { self.now + 1 };
        std::mem::take(&mut self.slots[self.now])
    }

    #[inline(always)]
    fn slot(&mut self, lag: usize) -> &mut Lanes {
        let length = self.slots.len();
        let place = self.now + lag.clamp(1, length);
        &mut self.slots[if place >= length { place - length } else { place }]
    }
}

simd! {
    fn advance(
        recurrence: &Recurrence,
        columns: &[Column],
        block: &mut Span,
        runs: Runs,
        keeps_path: bool,
        cancellation: &mut Cancellation,
    ) -> Result<(), Error> {
        let Recurrence { tape, states, sources, delay } = recurrence;
        let (state, drawn) = (columns.len(), columns.len() + states);
        let (sent, lag, tallies) = (*states, states + 1, states + 2);
        let mut machine = Machine::<Lanes>::new(tape);
        for (input, column) in machine.inputs().iter_mut().zip(columns) {
            *input = column.block(block.start);
        }
        machine.run_stage(0);

        let (start, items) = (block.start, if keeps_path { 1 } else { block.len() });
        let mut streams = vec![];
        for run in start / runs.sharing..(start + items).div_ceil(runs.sharing) {
            let lanes = [run, run + 1].map(|r| (r * runs.sharing).clamp(start, start + LANES));
            for (index, source) in sources.iter().enumerate() {
                let stream = Stream::new(source, runs.key, runs.first + run);
                streams.push((stream, index, lanes[0] - start..lanes[1] - start));
            }
        }
        let mut draws = vec![[Lanes::default(); BATCH]; sources.len()];
        let mut line = DelayLine { slots: vec![Lanes::default(); *delay], now: 0 };
        let mut sums = vec![Lanes::default(); block.outputs.len()];
        let one_lag = tape.is_constant(lag).then(|| machine.output(lag)[0] as usize);
        let (mut values, mut weights) = ([0.0; BATCH], 0.0);

        for step in 0..runs.warm_up + runs.steps {
            if step % BATCH == 0 {
                if step % (64 * BATCH) == 0 {
                    cancellation.check()?;
                }
                for (stream, index, lanes) in &mut streams {
                    stream.fill(&mut values);
                    let rows = draws[*index].iter_mut().zip(values);
                    match lanes.len() {
                        1 => rows.for_each(|(row, value)| row[lanes.start] = value),
                        LANES => rows.for_each(|(row, value)| *row = Lanes::splat(value)),
                        _ => rows.for_each(|(row, value)| row.0[lanes.clone()].fill(value)),
                    }
                }
            }
            for (input, own) in machine.inputs()[drawn..].iter_mut().zip(&draws) {
                *input = own[step % BATCH];
            }
            machine.inputs()[drawn + sources.len()] = line.take();
            machine.run_from(1);

            let (amounts, lags) = (machine.output(sent), machine.output(lag));
            if let Some(lag) = one_lag {
                *line.slot(lag) = *amounts;
            } else if amounts.any() {
                for l in (0..LANES).filter(|&l| amounts[l] != 0.0) {
                    line.slot(lags[l] as usize)[l] += amounts[l];
                }
            }
            match step.checked_sub(runs.warm_up) {
                Some(counted) if keeps_path => {
                    for (index, path) in block.outputs.iter_mut().enumerate() {
                        path[counted] = machine.output(tallies + index)[0];
                    }
                }
                Some(counted) => {
                    let weight = runs.weight(counted);
                    weights += weight;
                    for (index, sum) in sums.iter_mut().enumerate() {
                        let tally = machine.output(tallies + index);
                        *sum = lanes!(l => tally[l].mul_add(weight, sum[l]));
                    }
                }
                None => {}
            }
            for index in 0..*states {
                machine.inputs()[state + index] = *machine.output(index);
            }
        }
        for (sum, means) in sums.iter().zip(&mut block.outputs).filter(|_| !keeps_path) {
            lanes!(l => sum[l] / weights).write(means);
        }
        Ok(())
    }
}
