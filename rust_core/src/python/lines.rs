//! Binds `lines/`. The pieces are those of `_catalogue/pasting.py`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::detached;
use crate::lines::paste::{Piece, paste_row};
use crate::lines::sift::{Sifted, sift};

type Made<'py, T> = Bound<'py, PyArray1<T>>;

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
) -> PyResult<(Made<'py, u8>, usize)> {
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

type Parts<'py> = (Made<'py, usize>, Made<'py, usize>, Vec<Made<'py, f64>>, Made<'py, u8>);

/// The fields of `Sifted`, in their order.
#[pyfunction]
pub fn sift_lines<'py>(
    py: Python<'py>,
    data: &[u8],
    start: usize,
    delimiter: u8,
    numeric: Vec<bool>,
) -> PyResult<Option<Parts<'py>>> {
    let mut found = None;
    detached(py, 1, |_| {
        found = sift(data, start, delimiter, &numeric);
        Ok(())
    })?;
    Ok(found.map(|Sifted { starts, ends, numbers, texts }| {
        let numbers = numbers.into_iter().map(|column| column.into_pyarray(py)).collect();
        (starts.into_pyarray(py), ends.into_pyarray(py), numbers, texts.into_pyarray(py))
    }))
}
