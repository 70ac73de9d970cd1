//! Binds `markup`.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use super::detached;
use crate::markup::{Index, index};

type Columns<'py> = [Bound<'py, PyArray1<i32>>; 4];

/// The fields of `Index`, in their order.
#[pyfunction]
pub fn index_markup<'py, 'a>(
    py: Python<'py>,
    data: &'a [u8],
) -> PyResult<(Vec<&'a str>, Columns<'py>, Columns<'py>)> {
    let mut found = Index::default();
    detached(py, 1, |_| index(data).map(|own| found = own))?;
    let arrays = |columns: [Vec<i32>; 4]| columns.map(|column| column.into_pyarray(py));
    Ok((found.names, arrays(found.tags), arrays(found.attributes)))
}
