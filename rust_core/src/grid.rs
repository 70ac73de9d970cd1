//! Fills a row-major table from values that depend on the row alone or on the column alone.

use crate::columns::span_length;
use crate::lanes::{LANES, Lanes};
use crate::machine::Machine;
use crate::tape::Tape;
use crate::threads::Crew;
use crate::{Error, ensure};

pub struct Grid<'a> {
    pub by_row: &'a [&'a [f64]],
    pub by_column: &'a [&'a [f64]],
    pub width: usize,
}

impl Grid<'_> {
    /// Each cell is the tape's output for its row values followed by its column values.
    pub fn evaluate(&self, tape: &Tape, cells: &mut [f64], crew: Crew) -> Result<(), Error> {
        let inputs = self.by_row.len() + self.by_column.len();
        ensure(tape.inputs == inputs && tape.outputs.len() == 1, "the tape does not fit the grid")?;
        self.fill(
            cells,
            crew,
            || Machine::new(tape),
            |machine, row, first, cells| {
                evaluate_row(self, machine, row, first, cells);
            },
        )
    }

    /// Each cell is r₀ + r₁·c₀ + r₂·c₁ + …, for row values r and column values c.
    pub fn sum_products(&self, cells: &mut [f64], crew: Crew) -> Result<(), Error> {
        ensure(self.by_row.len() == self.by_column.len() + 1, "the factors do not pair up")?;
        self.fill(cells, crew, || (), |(), row, first, cells| sum_row(self, row, first, cells))
    }

    fn fill<Scratch>(
        &self,
        cells: &mut [f64],
        crew: Crew,
        scratch: impl Fn() -> Scratch + Sync,
        fill_row: impl Fn(&mut Scratch, usize, usize, &mut [f64]) + Sync,
    ) -> Result<(), Error> {
        const STRETCH: usize = 128 * LANES;
        if cells.is_empty() {
            return Ok(());
        }
        ensure(self.width > 0 && cells.len().is_multiple_of(self.width), "ragged grid")?;
        let height = cells.len() / self.width;
        ensure(self.by_row.iter().all(|values| values.len() == height), "wrong height")?;
        ensure(self.by_column.iter().all(|values| values.len() == self.width), "wrong width")?;
        let rows_per_band = span_length(cells.len(), crew).div_ceil(self.width);
        let bands = cells.chunks_mut(rows_per_band * self.width).enumerate().collect();
        crew.run(bands, scratch, |scratch, (band, cells), watch| {
            for (row, cells) in (band * rows_per_band..).zip(cells.chunks_mut(self.width)) {
                for (index, stretch) in cells.chunks_mut(STRETCH).enumerate() {
                    watch.check()?;
                    fill_row(scratch, row, index * STRETCH, stretch);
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
            machine.run();
            machine.output(0).write(block);
        }
    }
}

// Memory sets the pace here, and it takes 512-bit stores more slowly than narrower ones.
#[multiversion::multiversion(targets("x86_64+avx2+fma"))]
fn sum_row(grid: &Grid, row: usize, first: usize, cells: &mut [f64]) {
    let terms = || grid.by_row[1..].iter().zip(grid.by_column);
    let one_by_one = |cells: &mut [f64], first: usize| {
        for (cell, column) in cells.iter_mut().zip(first..) {
            *cell = grid.by_row[0][row];
            for (factors, values) in terms() {
                *cell = factors[row].mul_add(values[column], *cell);
            }
        }
    };
    // A store that straddles two cache lines costs two.
    let lead = cells.as_ptr().align_offset(64).min(cells.len());
    let (head, cells) = cells.split_at_mut(lead);
    one_by_one(head, first);
    let (blocks, rest) = cells.as_chunks_mut::<LANES>();
    let mut column = first + lead;
    for block in blocks {
        let mut sum = [grid.by_row[0][row]; LANES];
        for (factors, values) in terms() {
            let (factor, values) = (factors[row], &values[column..column + LANES]);
            for l in 0..LANES {
                sum[l] = factor.mul_add(values[l], sum[l]);
            }
        }
        *block = sum;
        column += LANES;
    }
    one_by_one(rest, column);
}
