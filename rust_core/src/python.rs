//! The `eoq_framework._core` module: borrows arrays, releases the GIL, and contains panics.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::Error;
use crate::columns::{self, Column};
use crate::grid::Grid;
use crate::search::{Method, Search};
use crate::tape::{Instruction, Op, Tape};
use crate::threads::Crew;

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Malformed(what) => PyValueError::new_err(what),
            Error::Interrupted => PyRuntimeError::new_err("interrupted"),
        }
    }
}

/// Runs `work` without the GIL, stopping it when a signal handler raises.
fn detached(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Crew) -> Result<(), Error> + Send,
) -> PyResult<()> {
    py.detach(|| {
        let raised = Cell::new(None);
        let interrupted = || {
            let checked = Python::attach(|py| py.check_signals());
            checked.map_err(|error| raised.set(Some(error))).is_err()
        };
        let outcome =
            catch_unwind(AssertUnwindSafe(|| work(Crew { threads, interrupted: &interrupted })));
        match (raised.take(), outcome) {
            (Some(error), _) => Err(error),
            (None, Ok(result)) => Ok(result?),
            (None, Err(_)) => Err(PyRuntimeError::new_err("internal error in the Rust core")),
        }
    })
}

enum Input<'py> {
    Same(f64),
    Each(PyReadonlyArray1<'py, f64>),
}

fn borrow_inputs<'py>(columns: &[Bound<'py, PyAny>]) -> PyResult<Vec<Input<'py>>> {
    let borrow = |column: &Bound<'py, PyAny>| match column.cast::<pyo3::types::PyFloat>() {
        Ok(number) => Ok(Input::Same(number.value())),
        Err(_) => Ok(Input::Each(column.extract()?)),
    };
    columns.iter().map(borrow).collect()
}

fn as_columns<'a>(inputs: &'a [Input]) -> PyResult<Vec<Column<'a>>> {
    let column = |input: &'a Input| match input {
        Input::Same(value) => Ok(Column::Same(*value)),
        Input::Each(values) => Ok(Column::Each(values.as_slice()?)),
    };
    inputs.iter().map(column).collect()
}

fn as_slices<'a>(arrays: &'a [PyReadonlyArray1<f64>]) -> PyResult<Vec<&'a [f64]>> {
    arrays.iter().map(|array| Ok(array.as_slice()?)).collect()
}

fn as_outputs<'a>(arrays: &'a mut [PyReadwriteArray1<f64>]) -> PyResult<Vec<&'a mut [f64]>> {
    arrays.iter_mut().map(|array| Ok(array.as_slice_mut()?)).collect()
}

/// An operation's name, its target register and its operand registers.
type Encoded = (String, u16, [u16; 4]);

#[pyclass(frozen, name = "Tape", module = "eoq_framework._core")]
struct PyTape(Tape);

#[pymethods]
impl PyTape {
    #[new]
    fn new(
        inputs: usize,
        constants: Vec<f64>,
        stages: Vec<Vec<Encoded>>,
        outputs: Vec<usize>,
    ) -> PyResult<Self> {
        let decode = |(name, target, operands): Encoded| {
            Op::named(&name).map(|op| Instruction { op, target, operands })
        };
        let stages = stages.into_iter().map(|stage| stage.into_iter().map(decode).collect());
        Ok(Self(Tape::new(inputs, constants, stages.collect::<Result<_, _>>()?, outputs)?))
    }

    fn evaluate(
        &self,
        py: Python<'_>,
        columns: Vec<Bound<'_, PyAny>>,
        mut outputs: Vec<PyReadwriteArray1<'_, f64>>,
        threads: usize,
    ) -> PyResult<()> {
        let inputs = borrow_inputs(&columns)?;
        let (columns, outputs) = (as_columns(&inputs)?, as_outputs(&mut outputs)?);
        detached(py, threads, |crew| columns::evaluate(&self.0, &columns, outputs, crew))
    }
}

#[pyfunction]
fn fill_grid(
    py: Python<'_>,
    tape: Option<&Bound<'_, PyTape>>,
    by_row: Vec<PyReadonlyArray1<'_, f64>>,
    by_column: Vec<PyReadonlyArray1<'_, f64>>,
    width: usize,
    mut cells: PyReadwriteArray1<'_, f64>,
    threads: usize,
) -> PyResult<()> {
    let grid = Grid { by_row: &as_slices(&by_row)?, by_column: &as_slices(&by_column)?, width };
    let (tape, cells) = (tape.map(|tape| &tape.get().0), cells.as_slice_mut()?);
    detached(py, threads, |crew| match tape {
        Some(tape) => grid.evaluate(tape, cells, crew),
        None => grid.sum_products(cells, crew),
    })
}

#[pyclass(frozen, name = "Search", module = "eoq_framework._core")]
struct PySearch(Search);

#[pymethods]
impl PySearch {
    #[new]
    fn new(
        tapes: [Bound<'_, PyTape>; 6],
        ticks: Vec<usize>,
        branching: bool,
        coefficients: usize,
        starts: usize,
        kinked: bool,
    ) -> Self {
        let [setup, value, slope, launch, curvature, finish] =
            tapes.map(|tape| tape.get().0.clone());
        Self(Search {
            setup,
            value,
            slope,
            launch,
            curvature,
            finish,
            ticks,
            branching,
            coefficients,
            starts,
            kinked,
        })
    }

    fn run(
        &self,
        py: Python<'_>,
        method: &str,
        columns: Vec<Bound<'_, PyAny>>,
        mut results: Vec<PyReadwriteArray1<'_, f64>>,
        mut flags: PyReadwriteArray1<'_, u32>,
        threads: usize,
    ) -> PyResult<()> {
        let method = match method {
            "newton" => Method::Newton,
            "golden" => Method::Golden,
            "grid" => Method::Grid,
            _ => return Err(Error::Malformed("unknown method").into()),
        };
        let inputs = borrow_inputs(&columns)?;
        let (columns, results) = (as_columns(&inputs)?, as_outputs(&mut results)?);
        let flags = flags.as_slice_mut()?;
        detached(py, threads, |crew| self.0.run(method, &columns, results, flags, crew))
    }
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{PySearch, PyTape, fill_grid};
}
