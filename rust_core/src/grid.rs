//! Fills a row-major table from values that depend on the row alone or on the column alone.

use std::array::from_fn;
use std::ops::Range;

use crate::columns::span_length;
use crate::lanes::{LANES, LINE, Lanes, prefetch};
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::Threads;
use crate::{Error, ensure};

/// Rows that are written side by side. Memory serves several streams faster than one.
const ROWS: usize = 4;

pub struct Grid<'a> {
    pub by_row: &'a [&'a [f64]],
    pub by_column: &'a [&'a [f64]],
    pub width: usize,
}

impl Grid<'_> {
    /// Each cell is the tape's output for its row values followed by its column values.
    pub fn evaluate(&self, tape: &Tape, cells: &mut [f64], threads: Threads) -> Result<(), Error> {
        let inputs = self.by_row.len() + self.by_column.len();
        ensure(tape.inputs == inputs && tape.outputs.len() == 1, "the tape does not fit the grid")?;
        self.fill(
            cells,
            threads,
            || Machine::new(tape),
            |machine, top, columns, rows| {
                for (row, cells) in (top..).zip(rows.chunks_mut(self.width)) {
                    evaluate_row(self, machine, row, columns.start, &mut cells[columns.clone()]);
                }
            },
        )
    }

    /// Each cell is r₀ + r₁·c₀ + r₂·c₁ + …, for row values r and column values c.
    pub fn sum_products(&self, cells: &mut [f64], threads: Threads) -> Result<(), Error> {
        ensure(self.by_row.len() == self.by_column.len() + 1, "the factors do not pair up")?;
        self.fill(
            cells,
            threads,
            || (),
            |(), top, columns, rows| sum_rows(self, top, columns, rows),
        )
    }

    /// `fill_tile` gets the index of a row, some columns, and the cells of a few rows from there on.
    fn fill<Scratch>(
        &self,
        cells: &mut [f64],
        threads: Threads,
        scratch: impl Fn() -> Scratch + Sync,
        fill_tile: impl Fn(&mut Scratch, usize, Range<usize>, &mut [f64]) + Sync,
    ) -> Result<(), Error> {
        const STRETCH: usize = 64 * LANES;
        if cells.is_empty() {
            return Ok(());
        }
        ensure(self.width > 0 && cells.len().is_multiple_of(self.width), "ragged grid")?;
        let height = cells.len() / self.width;
        ensure(self.by_row.iter().all(|values| values.len() == height), "wrong height")?;
        ensure(self.by_column.iter().all(|values| values.len() == self.width), "wrong width")?;
        let rows_per_band =
            span_length(cells.len(), threads).div_ceil(self.width).next_multiple_of(ROWS);
        let bands = cells.chunks_mut(rows_per_band * self.width).enumerate().collect();
        threads.run(bands, scratch, |scratch, (band, cells), cancellation| {
            let tops = (band * rows_per_band..).step_by(ROWS);
            for (top, rows) in tops.zip(cells.chunks_mut(ROWS * self.width)) {
                for first in (0..self.width).step_by(STRETCH) {
                    cancellation.check()?;
                    fill_tile(scratch, top, first..self.width.min(first + STRETCH), rows);
                }
            }
            Ok(())
        })
    }
}

simd! {
    fn evaluate_row(grid: &Grid, machine: &mut Machine, row: usize, first: usize, cells: &mut [f64]) {
        for (input, values) in machine.inputs().iter_mut().zip(grid.by_row) {
            *input = Lanes::splat(values[row]);
        }
        for (index, block) in cells.chunks_mut(LANES).enumerate() {
            let inputs = &mut machine.inputs()[grid.by_row.len()..];
            for (input, values) in inputs.iter_mut().zip(grid.by_column) {
                *input = Lanes::read(&values[first + index * LANES..]);
            }
            prefetch::<LANES>(block.as_ptr(), 16 * LANES);
            machine.run();
            machine.output(0).write(block);
        }
    }
}

// Memory sets the pace here, and it takes 512-bit stores more slowly than narrower ones.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn sum_rows(grid: &Grid, top: usize, columns: Range<usize>, rows: &mut [f64]) {
    let terms = || grid.by_row[1..].iter().zip(grid.by_column);
    // A store that straddles two cache lines costs two.
    let lead = rows[columns.start..].as_ptr().align_offset(64).min(columns.len());
    let first = columns.start + lead;
    let (full, blocks) = (rows.len() == ROWS * grid.width, first..columns.end);
    // With a literal number of terms, the factors stay in registers.
    let last = match grid.by_column.len() {
        1 if full => sum_blocks::<1>(grid, top, blocks, rows),
        2 if full => sum_blocks::<2>(grid, top, blocks, rows),
        3 if full => sum_blocks::<3>(grid, top, blocks, rows),
        4 if full => sum_blocks::<4>(grid, top, blocks, rows),
        _ => first,
    };
    for (row, cells) in (top..).zip(rows.chunks_mut(grid.width)) {
        for edge in [columns.start..first, last..columns.end] {
            let cells = &mut cells[edge.clone()];
            cells.fill(grid.by_row[0][row]);
            for (factors, values) in terms() {
                for (cell, value) in cells.iter_mut().zip(&values[edge.clone()]) {
                    *cell = factors[row].mul_add(*value, *cell);
                }
            }
        }
    }
}

/// Fills whole cache lines of `ROWS` rows, and returns the column at which it stopped.
#[inline(always)]
fn sum_blocks<const TERMS: usize>(
    grid: &Grid,
    top: usize,
    columns: Range<usize>,
    rows: &mut [f64],
) -> usize {
    let offsets: [f64; ROWS] = from_fn(|row| grid.by_row[0][top + row]);
    let factors: [[f64; TERMS]; ROWS] = from_fn(|row| from_fn(|k| grid.by_row[k + 1][top + row]));
    let count = columns.len() / LINE;
    let values: [&[[f64; LINE]]; TERMS] =
        from_fn(|k| &grid.by_column[k][columns.start..].as_chunks().0[..count]);
    let mut rows = rows.chunks_mut(grid.width);
    let lines: [&mut [[f64; LINE]]; ROWS] = from_fn(|_| {
        &mut rows.next().unwrap_or_default()[columns.start..].as_chunks_mut().0[..count]
    });
    for index in 0..count {
        let values = values.map(|lines| lines[index]);
        for row in 0..ROWS {
            let line = &mut lines[row][index];
            // The processor's own prefetching stops at the end of each page.
            prefetch::<LINE>(line.as_ptr(), 12 * LINE);
            let mut sum = [offsets[row]; LINE];
            for k in 0..TERMS {
                for l in 0..LINE {
                    sum[l] = factors[row][k].mul_add(values[k][l], sum[l]);
                }
            }
            *line = sum;
        }
    }
    columns.start + count * LINE
}
