"""Words what is wrong with the cells of a column, a kind of fault at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from .._inputs import distributions
from .._inputs.measures import NO_WORKING_DAYS
from .._inputs.values import Entry, may_be_percentage, percentage_advice, read_value
from .._inputs.words import as_written, meanings
from .._policy.fields import Field
from .._tables.numbers import MARKS
from .cells import Cells
from .row_diagnostic import SLOT, RowDiagnostic, figures


def bad_cells(cells: Cells, field: Field, rows: NDArray[np.intp]) -> Iterator[RowDiagnostic]:
    """The field accepts none of the rows' cells."""
    name, header = field.name, cells.inputs[field.name].header
    values, shown = cells.values[name][rows], cells.shown(name, rows)
    left = ~np.isnan(values)
    default = "fill it in, or give a default with ", Option("overrides", "VALUE", name)
    yield RowDiagnostic(rows[~left], Diagnostic(Kind.MISSING, f"{header} is blank", default, name))

    def refused(chosen: NDArray[np.bool_], mend: Wording, *more: pl.Series) -> RowDiagnostic:
        left[chosen] = False
        fault = Diagnostic(Kind.BAD_VALUE, f"{header} = {SLOT}", mend, name)
        return RowDiagnostic(rows[chosen], fault, [shown.filter(chosen), *more])

    def holding(pattern: str) -> NDArray[np.bool_]:
        return np.asarray(left & (left.any() and shown.str.contains(pattern).to_numpy()))

    if field.sd and (calls := holding(r"[A-Za-z]\s*\(")).any():
        for row, text in zip(np.flatnonzero(calls), cells.texts(name, rows[calls]), strict=True):
            if distributions.is_distribution(text):
                left[row] = False
                yield RowDiagnostic(
                    rows[row : row + 1], _bad_distribution(field, Entry(header, text))
                )

    typed = cells.typed[name][rows]
    if (
        not cells.inputs[name].unit.percent
        and (large := left & may_be_percentage(field, values)).any()
    ):
        large &= ~holding("%")
        advice = percentage_advice(SLOT, SLOT) + ", or for the whole column add "
        mend = f"{_range(cells, field)}; {advice}", Option("units", "percent", name)
        yield refused(
            large, mend, *(figures(typed[large] / by, mark=cells.mark) for by in (100, 1))
        )
    yield refused(left & np.isfinite(values), _range(cells, field))
    yield refused(holding("^'*="), "the formula was never calculated; recalculate and save")
    if not field.takes_percent:
        share = meanings("shares").get(name)
        rename = f"; call a share of unit_cost {share}, or add ", Option("columns", header, share)
        yield refused(holding("%"), ("it takes no %", *(rename if share in cells.fields else ())))
    if field.dimension.power:
        working = "|".join(as_written("working"))
        yield refused(holding(rf"(?i)\d.*\b(?:{working})\b"), NO_WORKING_DAYS)
    yield refused(holding("[.,]"), f"it must be a finite number with a decimal {MARKS[cells.mark]}")
    yield refused(left.copy(), "it must be a finite number")


def _range(cells: Cells, field: Field) -> str:
    """In the column's own unit, if it has one for all rows."""
    given = cells.inputs[field.name]
    bounds = {key: bound for key in ("ge", "gt", "le", "lt") if (bound := getattr(field, key))}
    if field.limits:
        return field.range_advice()
    if given.period_column:
        return f"it must be {field.range_text()}" + f", in {field.unit}" * bool(bounds)
    ratio = (100 if given.unit.percent else 1) * given.unit.over / given.unit.times
    return f"it must be {replace(field, **{k: b * ratio for k, b in bounds.items()}).range_text()}"


def _bad_distribution(field: Field, entry: Entry) -> Diagnostic:
    try:
        mean, _ = distributions.moments(field, entry)
        read_value(field, Entry(entry.key, mean, entry.value))
    except InputError as error:
        return diagnostics_of(error)[0]
    return entry.problem(f"{field.sd} is given too; keep one")
