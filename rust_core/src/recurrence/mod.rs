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

const STEPS_BETWEEN_POLLS: usize = 2048;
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
        self.run(columns, split(columns, outputs, vec![], |_| LANES)?, runs, false, threads)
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
        self.run(columns, vec![Span { start: 0, outputs, codes: vec![] }], runs, true, threads)
    }

    fn run(
        &self,
        columns: &[Column],
        blocks: Vec<Span>,
        runs: Runs,
        keeps_path: bool,
        threads: Threads,
    ) -> Result<(), Error> {
        threads.run(
            blocks,
            || (),
            |_, mut block, cancellation| {
                advance(self, columns, &mut block, runs, keeps_path, cancellation)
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
    fn next(&mut self) -> &mut Lanes {
        self.now = if self.now + 1 == self.slots.len() { 0 } else { self.now + 1 };
        &mut self.slots[self.now]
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
        let lane = |run: usize| (run * runs.sharing).clamp(start, start + LANES) - start;
        let own_runs = (start / runs.sharing..(start + items).div_ceil(runs.sharing))
            .map(|run| (runs.first + run, lane(run)..lane(run + 1)));
        let stream = |source| Stream::new(source, runs.key, own_runs.clone().collect());
        let mut streams: Vec<_> = sources.iter().map(stream).collect();
        let mut line = DelayLine { slots: vec![Lanes::default(); *delay], now: 0 };
        let mut sums = vec![Lanes::default(); block.outputs.len()];
        let one_lag = tape.is_constant(lag).then(|| machine.output(lag)[0] as usize);
        let mut weights = 0.0;

        for step in 0..runs.warm_up + runs.steps {
            if step % STEPS_BETWEEN_POLLS == 0 {
                cancellation.check()?;
            }
            for (stream, input) in streams.iter_mut().zip(&mut machine.inputs()[drawn..]) {
                stream.advance(input);
            }
            let arriving = line.next();
            machine.inputs()[drawn + sources.len()] = *arriving;
            if one_lag.is_none() {
                *arriving = Lanes::default();
            }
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
                    for (path, tally) in block.outputs.iter_mut().zip(machine.outputs(tallies)) {
                        path[counted] = tally[0];
                    }
                }
                Some(counted) => {
                    let weight = runs.weight(counted);
                    weights += weight;
                    for (sum, tally) in sums.iter_mut().zip(machine.outputs(tallies)) {
                        *sum = lanes!(l => tally[l].mul_add(weight, sum[l]));
                    }
                }
                None => {}
            }
            let (inputs, computed) = machine.registers.split_at_mut(tape.inputs);
            for (input, next) in inputs[state..drawn].iter_mut().zip(&tape.outputs) {
                *input = computed[next - tape.inputs];
            }
        }
        for (sum, means) in sums.iter().zip(&mut block.outputs).filter(|_| !keeps_path) {
            lanes!(l => sum[l] / weights).write(means);
        }
        Ok(())
    }
}
