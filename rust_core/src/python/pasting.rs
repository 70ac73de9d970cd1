//! Borrows the pieces of `_catalogue/pasting.py`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::detached;
use crate::paste::{Piece, paste_row};

#[derive(FromPyObject)]
pub enum Given<'py> {
    Same(PyBackedBytes),
    Numbers(Array<'py, f64>),
    Amounts(Array<'py, f64>, u8),
    Spans(PyBackedBytes, Array<'py, usize>, Array<'py, usize>),
    Kinds(Array<'py, u32>, Array<'py, u32>, Vec<Vec<Given<'py>>>),
}

fn borrow<'a>(pieces: &'a [Given]) -> PyResult<Vec<Piece<'a>>> {
    let piece = |given: &'a Given| {
        Ok(match given {
            Given::Same(text) => Piece::Same(text),
            Given::Numbers(values) => Piece::Numbers(values.as_slice()?),
            Given::Amounts(values, decimals) => Piece::Amounts(values.as_slice()?, *decimals),
            Given::Spans(bytes, starts, ends) => {
                Piece::Spans(bytes, starts.as_slice()?, ends.as_slice()?)
            }
            Given::Kinds(kinds, places, pieces) => {
                let pieces = pieces.iter().map(|own| borrow(own)).collect::<PyResult<_>>()?;
                Piece::Kinds(kinds.as_slice()?, places.as_slice()?, pieces)
            }
        })
    };
    pieces.iter().map(piece).collect()
}

/// The rows from `start` on, until `stop` or until they have `enough` bytes; and where they ended.
#[pyfunction]
pub fn paste_rows<'py>(
    py: Python<'py>,
    cells: Vec<Given<'py>>,
    delimiter: u8,
    start: usize,
    stop: usize,
    enough: usize,
) -> PyResult<(Bound<'py, PyArray1<u8>>, usize)> {
    let (cells, mut out, mut row) = (borrow(&cells)?, Vec::new(), start);
    detached(py, 1, |_| {
        out.reserve(enough + enough / 16);
        while row < stop && out.len() < enough {
            paste_row(&cells, delimiter, row, &mut out);
            row += 1;
        }
        Ok(())
    })?;
    Ok((out.into_pyarray(py), row))
}
