//! Hands the cells of an xlsx workbook, as calamine reads them, to Python as arrays.

use std::collections::HashMap;
use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

// What a cell's value stands for, as `Holds` in `_tables/books/sheet.py` numbers it.
const NUMBER: u8 = 1;
const TEXT: u8 = 2;
const TRUTH: u8 = 3;
const ISO_TEXT: u8 = 7;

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

    /// The cells that have a value, down to `last_row`. A text's value is its index in `texts`.
    fn cells<'py>(
        &mut self,
        py: Python<'py>,
        title: &str,
        last_row: u32,
    ) -> PyResult<Bound<'py, PyDict>> {
        let found = PyDict::new(py);
        found.set_item("from_1904", self.0.has_1904_epoch())?;
        let mut reader = self.0.worksheet_cells_reader(title).map_err(unreadable)?;
        let (mut rows, mut columns, mut styles) = (vec![], vec![], vec![]);
        let (mut kinds, mut values, mut texts) = (vec![], vec![], vec![]);
        let mut shared_texts = HashMap::new();
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable)? {
            py.check_signals()?;
            let (row, column) = cell.get_position();
            if row >= last_row {
                break;
            }
            let mut text = |kind, text: String| {
                texts.push(text);
                (kind, (texts.len() - 1) as f64)
            };
            let (kind, value) = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(number) => (NUMBER, *number as f64),
                DataRef::Float(number) => (NUMBER, *number),
                // Python applies the number format, as it does for an xls file.
                DataRef::DateTime(days) => (NUMBER, days.as_f64()),
                DataRef::Bool(truth) => (TRUTH, f64::from(*truth)),
                DataRef::String(own) => text(TEXT, own.clone()),
                DataRef::SharedString(shared) => {
                    *shared_texts.entry(*shared).or_insert_with(|| text(TEXT, shared.to_string()))
                }
                DataRef::Error(error) => text(TEXT, error.to_string()),
                DataRef::DateTimeIso(iso) | DataRef::DurationIso(iso) => {
                    text(ISO_TEXT, iso.clone())
                }
            };
            rows.push(i64::from(row) + 1);
            columns.push(i64::from(column) + 1);
            kinds.push(kind);
            values.push(value);
            styles.push(style as i64);
        }
        let formats = reader.styles().iter().map(|style| match &style.number_format {
            Some(format) => (format.format_id.unwrap_or(0), format.format_code.as_str()),
            None => (0, "General"),
        });
        found.set_item("formats", formats.collect::<Vec<_>>())?;
        found.set_item("rows", rows.into_pyarray(py))?;
        found.set_item("columns", columns.into_pyarray(py))?;
        found.set_item("kinds", kinds.into_pyarray(py))?;
        found.set_item("values", values.into_pyarray(py))?;
        found.set_item("styles", styles.into_pyarray(py))?;
        found.set_item("texts", texts)?;
        Ok(found)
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
