//! Hands the cells of an xlsx workbook, as calamine reads them, to Python.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyString;

fn unreadable(error: XlsxError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// Rows and columns count from 1.
#[pyclass(name = "Xlsx", module = "eoq_framework._core")]
pub struct PyXlsx(Xlsx<Cursor<Vec<u8>>>);

#[pymethods]
impl PyXlsx {
    #[new]
    fn new(content: &[u8]) -> PyResult<Self> {
        Xlsx::new(Cursor::new(content.to_vec())).map(Self).map_err(unreadable)
    }

    /// Each sheet's title, whether it has cells and not a chart, and whether it is visible.
    fn sheets(&self) -> Vec<(String, bool, bool)> {
        let sheets = self.0.sheets_metadata().iter();
        sheets
            .map(|s| {
                (s.name.clone(), s.typ == SheetType::WorkSheet, s.visible == SheetVisible::Visible)
            })
            .collect()
    }

    /// Whether dates count from 1904, and not from 1900.
    fn counts_from_1904(&self) -> bool {
        self.0.has_1904_epoch()
    }

    /// The id and the code of each style's number format.
    fn formats(&mut self, title: &str) -> PyResult<Vec<(u32, String)>> {
        let reader = self.0.worksheet_cells_reader(title).map_err(unreadable)?;
        let formats = reader.styles().iter().map(|style| match &style.number_format {
            Some(format) => (format.format_id.unwrap_or(0), format.format_code.clone()),
            None => (0, "General".to_string()),
        });
        Ok(formats.collect())
    }

    /// Calls `put(row, column, value, style, is_iso)` for each cell with a value, down to
    /// `last_row`. A date is the number that Excel stores, or with `is_iso` a text in ISO 8601.
    fn read(&mut self, title: &str, last_row: u32, put: &Bound<'_, PyAny>) -> PyResult<()> {
        let py = put.py();
        let mut reader = self.0.worksheet_cells_reader(title).map_err(unreadable)?;
        let mut shared_texts = HashMap::new();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable)? {
            let (row, column) = cell.get_position();
            if row >= last_row {
                break;
            }
            let text = |text: &str| PyString::new(py, text).into_any();
            let (value, is_iso) = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(number) => ((*number as f64).into_bound_py_any(py)?, false),
                DataRef::Float(number) => (number.into_bound_py_any(py)?, false),
                DataRef::DateTime(days) => (days.as_f64().into_bound_py_any(py)?, false),
                DataRef::Bool(truth) => (truth.into_bound_py_any(py)?, false),
                DataRef::String(own) => (text(own), false),
                DataRef::SharedString(shared) => {
                    (shared_texts.entry(*shared).or_insert_with(|| text(shared)).clone(), false)
                }
                DataRef::Error(error) => (text(&error.to_string()), false),
                DataRef::DateTimeIso(iso) | DataRef::DurationIso(iso) => (text(iso), true),
            };
            put.call1((u64::from(row) + 1, u64::from(column) + 1, value, style, is_iso))?;
        }
        Ok(())
    }

    /// The row, column and text of each formula that has no value; with `or_zero`, or the value 0.
    fn bare_formulas(&mut self, title: &str, or_zero: bool) -> PyResult<Vec<(u64, u64, String)>> {
        let mut reader = self.0.worksheet_cells_reader(title).map_err(unreadable)?;
        let mut found = vec![];
        while let Some(cell) = reader.next_cell_with_formula().map_err(unreadable)? {
            let is_bare = match cell.value {
                DataRef::Empty => true,
                DataRef::Float(number) => or_zero && number == 0.0,
                DataRef::DateTime(days) => or_zero && days.as_f64() == 0.0,
                DataRef::String(text) => or_zero && text == "0",
                _ => false,
            };
            if let (true, Some(formula)) = (is_bare, cell.formula) {
                found.push((u64::from(cell.pos.0) + 1, u64::from(cell.pos.1) + 1, formula));
            }
        }
        Ok(found)
    }

    /// The top, left, bottom and right of each merged cell.
    fn merged(&mut self, title: &str) -> PyResult<Vec<[u64; 4]>> {
        let spans = self.0.merge_cells_by_sheet_name(title).map_err(unreadable)?;
        let corners = spans.iter().map(|span| [span.start.0, span.start.1, span.end.0, span.end.1]);
        Ok(corners.map(|own| own.map(|index| u64::from(index) + 1)).collect())
    }
}
