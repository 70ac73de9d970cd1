//! The `eoq_framework._core` module: borrows arrays, releases the GIL, and contains panics.

mod xlsx;

use std::cell::Cell;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use numpy::{Element, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::branch::{Branching, Effort, Items};
use crate::columns::{self, Column};
use crate::grid::Grid;
use crate::interval::{Interval, Intervals};
use crate::machine::Machine;
use crate::operations::{OPERATIONS, Op};
use crate::recurrence::{Recurrence, Runs, Sampler, Source};
use crate::scan::Scan;
use crate::search::{Method, Search};
use crate::tape::{Instruction, Tape};
use crate::threads::Threads;
use crate::{Error, ensure};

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
    work: impl FnOnce(Threads) -> Result<(), Error> + Send,
) -> PyResult<()> {
    py.detach(|| {
        let raised = Cell::new(None);
        let interrupted = || {
            let checked = Python::attach(|py| py.check_signals());
            checked.map_err(|error| raised.set(Some(error))).is_err()
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            work(Threads { count: threads, interrupted: &interrupted })
        }));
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

fn as_outputs<'a, T: Element>(
    arrays: &'a mut [PyReadwriteArray1<T>],
) -> PyResult<Vec<&'a mut [T]>> {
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

    #[pyo3(signature = (columns, outputs, threads, codes=Vec::new()))]
    fn evaluate(
        &self,
        py: Python<'_>,
        columns: Vec<Bound<'_, PyAny>>,
        mut outputs: Vec<PyReadwriteArray1<'_, f64>>,
        threads: usize,
        mut codes: Vec<PyReadwriteArray1<'_, i8>>,
    ) -> PyResult<()> {
        let inputs = borrow_inputs(&columns)?;
        let (columns, outputs) = (as_columns(&inputs)?, as_outputs(&mut outputs)?);
        let codes = as_outputs(&mut codes)?;
        detached(py, threads, |threads| {
            columns::evaluate(&self.0, &columns, outputs, codes, threads)
        })
    }

    fn scan(&self, py: Python<'_>, call: &Bound<'_, PyDict>) -> PyResult<()> {
        let inputs = borrow_inputs(&named::<Vec<Bound<'_, PyAny>>>(call, "columns")?)?;
        let series: Vec<PyReadonlyArray1<f64>> = named(call, "series")?;
        let mut outputs: Vec<PyReadwriteArray1<f64>> = named(call, "outputs")?;
        let scan = Scan {
            tape: &self.0,
            columns: &as_columns(&inputs)?,
            series: &as_slices(&series)?,
            steps: named(call, "steps")?,
            items: named(call, "items")?,
            every_step: named(call, "every_step")?,
        };
        let outputs = as_outputs(&mut outputs)?;
        detached(py, named(call, "threads")?, |threads| scan.run(outputs, threads))
    }

    /// Each output's ends and state on one box, given by the ends of each input.
    fn enclose(&self, ends: Vec<(f64, f64)>) -> PyResult<Vec<(f64, f64, f64)>> {
        ensure(ends.len() == self.0.inputs, "wrong number of inputs")?;
        let mut machine = Machine::new(&self.0);
        for (input, (lo, hi)) in machine.inputs().iter_mut().zip(ends) {
            *input = Intervals::from_fn(|_| Interval::new(lo, hi));
        }
        machine.run();
        let found = (0..self.0.outputs.len()).map(|index| machine.output(index).get(0));
        Ok(found.map(|x| (x.lo, x.hi, x.state)).collect())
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
    detached(py, threads, |threads| match tape {
        Some(tape) => grid.evaluate(tape, cells, threads),
        None => grid.sum_products(cells, threads),
    })
}

#[pyclass(frozen, name = "Search", module = "eoq_framework._core")]
struct PySearch(Search);

/// An entry of a layout, which Python passes by name.
fn named<'py, T: FromPyObjectOwned<'py>>(given: &Bound<'py, PyDict>, name: &str) -> PyResult<T> {
    given.as_any().get_item(name)?.extract().map_err(Into::into)
}

fn tape_named(given: &Bound<'_, PyDict>, name: &str) -> PyResult<Tape> {
    Ok(given.as_any().get_item(name)?.cast::<PyTape>()?.get().0.clone())
}

#[pymethods]
impl PySearch {
    #[new]
    fn new(layout: &Bound<'_, PyDict>) -> PyResult<Self> {
        Ok(Self(Search {
            setup: tape_named(layout, "setup")?,
            value: tape_named(layout, "value")?,
            slope: tape_named(layout, "slope")?,
            start: tape_named(layout, "start")?,
            curvature: tape_named(layout, "curvature")?,
            finish: tape_named(layout, "finish")?,
            ticks: named(layout, "ticks")?,
            branching: named(layout, "branching")?,
            coefficients: named(layout, "coefficients")?,
            starts: named(layout, "starts")?,
            linked: Default::default(),
        }))
    }

    #[pyo3(signature = (*, method, columns, numbers, codes, threads))]
    fn run(
        &self,
        py: Python<'_>,
        method: &str,
        columns: Vec<Bound<'_, PyAny>>,
        mut numbers: Vec<PyReadwriteArray1<'_, f64>>,
        mut codes: Vec<PyReadwriteArray1<'_, i8>>,
        threads: usize,
    ) -> PyResult<()> {
        let method = match method {
            "newton" => Method::Newton,
            "golden" => Method::Golden,
            "grid" => Method::Grid,
            _ => return Err(Error::Malformed("unknown method").into()),
        };
        let inputs = borrow_inputs(&columns)?;
        let (columns, numbers) = (as_columns(&inputs)?, as_outputs(&mut numbers)?);
        let codes = as_outputs(&mut codes)?;
        detached(py, threads, |threads| self.0.run(method, &columns, numbers, codes, threads))
    }
}

#[pyclass(frozen, name = "Branching", module = "eoq_framework._core")]
struct PyBranching(Branching);

#[pymethods]
impl PyBranching {
    #[new]
    fn new(layout: &Bound<'_, PyDict>) -> PyResult<Self> {
        Ok(Self(Branching {
            setup: tape_named(layout, "setup")?,
            enclosure: tape_named(layout, "enclosure")?,
            whole: named(layout, "whole")?,
            decisions: named(layout, "decisions")?,
            rows: named(layout, "rows")?,
        }))
    }

    fn run(&self, py: Python<'_>, call: &Bound<'_, PyDict>) -> PyResult<()> {
        let list = |name| borrow_inputs(&named::<Vec<Bound<'_, PyAny>>>(call, name)?);
        let (columns, lower, upper) = (list("columns")?, list("lower")?, list("upper")?);
        let start = list("start")?;
        let known = borrow_inputs(&[named(call, "incumbent")?, named(call, "size")?])?;
        let known = as_columns(&known)?;
        let items = Items {
            columns: &as_columns(&columns)?,
            lower: &as_columns(&lower)?,
            upper: &as_columns(&upper)?,
            start: &as_columns(&start)?,
            incumbent: known[0],
            size: known[1],
        };
        let effort = Effort {
            boxes: named(call, "boxes")?,
            gap: named(call, "gap")?,
            radius: named(call, "radius")?,
        };
        let mut outputs: Vec<PyReadwriteArray1<f64>> = vec![named(call, "bound")?];
        for name in ["best", "promising"] {
            outputs.extend(named::<Vec<PyReadwriteArray1<f64>>>(call, name)?);
        }
        let outputs = as_outputs(&mut outputs)?;
        detached(py, named(call, "threads")?, |threads| {
            self.0.run(&items, effort, outputs, threads)
        })
    }
}

#[pyclass(frozen, name = "Recurrence", module = "eoq_framework._core")]
struct PyRecurrence(Recurrence);

#[pymethods]
impl PyRecurrence {
    /// Each source is a sampler's name and numbers, the steps that a draw stands for, and a number.
    #[new]
    fn new(
        tape: &Bound<'_, PyTape>,
        states: usize,
        sources: Vec<(String, PyReadonlyArray1<'_, f64>, usize, u64)>,
        delay: usize,
    ) -> PyResult<Self> {
        let sources = sources.into_iter().map(|(name, numbers, hold, number)| {
            Ok(Source { sampler: Sampler::named(&name, numbers.as_slice()?)?, hold, number })
        });
        let sources = sources.collect::<PyResult<_>>()?;
        Ok(Self(Recurrence::new(tape.get().0.clone(), states, sources, delay)?))
    }

    fn run(&self, py: Python<'_>, call: &Bound<'_, PyDict>) -> PyResult<()> {
        let inputs = borrow_inputs(&named::<Vec<Bound<'_, PyAny>>>(call, "columns")?)?;
        let mut outputs: Vec<PyReadwriteArray1<f64>> = named(call, "outputs")?;
        let (columns, outputs) = (as_columns(&inputs)?, as_outputs(&mut outputs)?);
        let runs = Runs {
            key: named(call, "key")?,
            first: named(call, "first")?,
            sharing: named(call, "sharing")?,
            warm_up: named(call, "warm_up")?,
            steps: named(call, "steps")?,
            taper: named(call, "taper")?,
        };
        let work = if named(call, "path")? { Recurrence::path } else { Recurrence::means };
        detached(py, named(call, "threads")?, |threads| {
            work(&self.0, &columns, outputs, runs, threads)
        })
    }
}

/// The number of operands of each operation, by name.
#[pyfunction]
fn operations() -> HashMap<&'static str, usize> {
    OPERATIONS.iter().map(|&(_, name, arity)| (name, arity)).collect()
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{PyBranching, PyRecurrence, PySearch, PyTape, fill_grid, operations, xlsx::PyXlsx};
}
