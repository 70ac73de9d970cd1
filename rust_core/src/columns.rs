//! Evaluates a tape on many items, given as one column per input.

use crate::lanes::{LANES, Lanes, prefetch};
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::Threads;
use crate::{Error, ensure};

#[derive(Clone, Copy)]
pub enum Column<'a> {
    Same(f64),
    Each(&'a [f64]),
}

impl Column<'_> {
    #[inline(always)]
    fn prefetch(&self, start: usize) {
        if let Self::Each(values) = self {
            prefetch::<LANES>(values.as_ptr(), start);
        }
    }

    pub(crate) fn at(&self, item: usize) -> f64 {
        match *self {
            Self::Same(value) => value,
            Self::Each(values) => values[item],
        }
    }

    #[inline(always)]
    pub(crate) fn block(&self, start: usize) -> Lanes {
        match *self {
            Self::Same(value) => Lanes::splat(value),
            Self::Each(values) => Lanes::read(&values[start..]),
        }
    }
}

/// A run of items with its share of every output column.
pub(crate) struct Span<'a> {
    pub start: usize,
    pub outputs: Vec<&'a mut [f64]>,
    /// Outputs of small whole numbers.
    pub codes: Vec<&'a mut [i8]>,
}

impl Span<'_> {
    pub fn len(&self) -> usize {
        self.outputs[0].len()
    }

    /// Where its share of every input and output of floats begins, to prefetch them by.
    pub fn streams(&self, columns: &[Column]) -> Vec<*const f64> {
        let inputs = columns.iter().filter_map(|column| match column {
            Column::Each(values) => Some(values[self.start..].as_ptr()),
            Column::Same(_) => None,
        });
        inputs.chain(self.outputs.iter().map(|output| output.as_ptr())).collect()
    }
}

/// Checks that all columns are equally long, and cuts the outputs into spans of `length(items)`.
pub(crate) fn split<'a>(
    columns: &[Column],
    outputs: Vec<&'a mut [f64]>,
    codes: Vec<&'a mut [i8]>,
    length: impl Fn(usize) -> usize,
) -> Result<Vec<Span<'a>>, Error> {
    let items = outputs.first().map_or(0, |output| output.len());
    let length = length(items);
    ensure(codes.iter().all(|codes| codes.len() == items), "outputs differ in length")?;
    let fits = |column: &Column| !matches!(column, Column::Each(values) if values.len() != items);
    ensure(columns.iter().all(fits), "input columns differ in length")?;
    ensure(outputs.iter().all(|output| output.len() == items), "outputs differ in length")?;
    let starts = (0..items).step_by(length);
    let mut spans: Vec<_> =
        starts.map(|start| Span { start, outputs: vec![], codes: vec![] }).collect();
    for output in outputs {
        for (span, share) in spans.iter_mut().zip(output.chunks_mut(length)) {
            span.outputs.push(share);
        }
    }
    for output in codes {
        for (span, share) in spans.iter_mut().zip(output.chunks_mut(length)) {
            span.codes.push(share);
        }
    }
    Ok(spans)
}

/// If the tape has later stages, stage 0 may depend on `Column::Same` inputs only: it runs once
/// per span.
pub fn evaluate(
    tape: &Tape,
    columns: &[Column],
    outputs: Vec<&mut [f64]>,
    codes: Vec<&mut [i8]>,
    threads: Threads,
) -> Result<(), Error> {
    ensure(columns.len() == tape.inputs, "wrong number of input columns")?;
    ensure(outputs.len() + codes.len() == tape.outputs.len(), "wrong number of outputs")?;
    let spans = split(columns, outputs, codes, |items| span_length(items, threads))?;
    threads.run(
        spans,
        || Machine::new(tape),
        |machine, mut span, cancellation| {
            for offset in (0..span.len()).step_by(64 * LANES) {
                cancellation.check()?;
                evaluate_blocks(machine, columns, &mut span, offset, 64 * LANES);
            }
            Ok(())
        },
    )
}

/// Two threads meet just once, so short spans can balance them. With more, each takes a whole
/// huge page of the output.
pub(crate) fn span_length(values: usize, threads: Threads) -> usize {
    let longest = if threads.count <= 2 { 1 << 15 } else { 1 << 18 };
    values.div_ceil(threads.count.max(1)).clamp(1 << 14, longest)
}

simd! {
    fn evaluate_blocks(
        machine: &mut Machine,
        columns: &[Column],
        span: &mut Span,
        first: usize,
        count: usize,
    ) {
        for offset in (first..span.len().min(first + count)).step_by(LANES) {
            for (input, column) in machine.inputs().iter_mut().zip(columns) {
                if offset == 0 || matches!(column, Column::Each(_)) {
                    *input = column.block(span.start + offset);
                    column.prefetch(span.start + offset + 8 * LANES);
                }
            }
            machine.run_from(usize::from(offset > 0 && machine.is_staged()));
            for (index, output) in span.outputs.iter_mut().enumerate() {
                machine.output(index).write(&mut output[offset..]);
                prefetch::<LANES>(output.as_ptr(), offset + 8 * LANES);
            }
            for (index, codes) in (span.outputs.len()..).zip(&mut span.codes) {
                machine.output(index).write_codes(&mut codes[offset..]);
            }
        }
    }
}
