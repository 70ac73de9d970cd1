//! Binds `lines/`. The pieces are those of `_catalogue/pasting.py`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1 as Array};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyTuple};

use super::detached;
use crate::lines::paste::{Piece, paste_row};
use crate::lines::sift::{Layout, Sifted, sift};

type Made<'py, T> = Bound<'py, PyArray1<T>>;

enum Given<'py> {
    Same(PyBackedBytes),
    Numbers(Array<'py, f64>),
    Amounts(Array<'py, f64>, u8),
    Spans(PyBackedBytes, Array<'py, usize>, Array<'py, usize>),
    Kinds(Array<'py, u32>, Array<'py, u32>, Vec<Vec<Given<'py>>>),
}

/// A derived conversion would raise an error for each variant that it tries, which is slow.
fn given<'py>(pieces: &Bound<'py, PyAny>) -> PyResult<Vec<Given<'py>>> {
    let one = |piece: Bound<'py, PyAny>| {
        if piece.is_instance_of::<PyBytes>() {
            return Ok(Given::Same(piece.extract()?));
        }
        let Ok(fields) = piece.cast::<PyTuple>() else {
            return Ok(Given::Numbers(piece.extract()?));
        };
        let (first, second) = (fields.get_item(0)?, fields.get_item(1)?);
        Ok(if fields.len() == 2 {
            Given::Amounts(first.extract()?, second.extract()?)
        } else if first.is_instance_of::<PyBytes>() {
            Given::Spans(first.extract()?, second.extract()?, fields.get_item(2)?.extract()?)
        } else {
            let pieces = fields.get_item(2)?.try_iter()?.map(|own| given(&own?));
            Given::Kinds(first.extract()?, second.extract()?, pieces.collect::<PyResult<_>>()?)
        })
    };
    pieces.try_iter()?.map(|piece| one(piece?)).collect()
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
    cells: &Bound<'py, PyAny>,
    delimiter: u8,
    start: usize,
    stop: usize,
    enough: usize,
) -> PyResult<(Made<'py, u8>, usize)> {
    let cells = given(cells)?;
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

type Parts<'py> = (Made<'py, usize>, Made<'py, usize>, Vec<Option<Made<'py, f64>>>, Made<'py, u8>);

/// The fields of `Sifted`, in their order.
#[pyfunction]
pub fn sift_lines<'py>(
    py: Python<'py>,
    data: &[u8],
    delimiter: u8,
    width: usize,
    numeric: Vec<usize>,
    textual: Vec<usize>,
) -> PyResult<Option<Parts<'py>>> {
    let (layout, mut found) = (Layout { delimiter, width, numeric, textual }, None);
    detached(py, 1, |_| {
        found = sift(data, &layout);
        Ok(())
    })?;
    Ok(found.map(|Sifted { starts, ends, numbers, texts }| {
        let numbers = numbers.into_iter().map(|column| Some(column?.into_pyarray(py))).collect();
        (starts.into_pyarray(py), ends.into_pyarray(py), numbers, texts.into_pyarray(py))
    }))
}
