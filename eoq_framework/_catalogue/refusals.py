"""Says why a row of a table has no result."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.solve import why_infeasible
from .._errors import InputError
from .._inputs import distributions, forms
from .._inputs.columns import Table, explain_refusal, omissible
from .._inputs.item import read_item
from .._inputs.values import Entry, read_value
from .._policy.spec import Spec
from .._problem.model import Model
from .cells import Cells
from .read.numbers import MARKS


def refusals(
    cells: Cells, refused: Mapping[Spec, NDArray[np.bool_]], tables: Mapping[Spec, Table]
) -> dict[int, str]:
    """Why rows are invalid. A bad cell is worded once for each distinct text."""
    found: dict[int, dict[str, None]] = {}
    for spec, mask in refused.items():
        rows = np.flatnonzero(mask)
        for name in (name for name in cells.inputs if name in tables[spec].values and len(rows)):
            for row, text in _bad_cells(cells, spec, tables[spec], name, rows):
                found.setdefault(row, {})[text] = None
    for spec, mask in refused.items():
        for row in np.flatnonzero(mask).tolist():
            if row not in found and row not in cells.chunk.faults:
                entries = _entries(cells, spec, tables[spec], row)
                found[row] = dict.fromkeys(explain_refusal(spec, entries))
    return {row: "; ".join(texts) for row, texts in found.items()} | dict(cells.chunk.faults)


def why_no_result(cells: Cells, spec: Spec, table: Table, row: int) -> str:
    return why_infeasible(Model(spec, read_item(spec, _entries(cells, spec, table, row)).values))


def _entries(cells: Cells, spec: Spec, table: Table, row: int) -> dict[str, Entry]:
    entries = table.entries(spec, row)
    for name in entries.keys() & cells.inputs.keys():
        [written] = cells.texts(name, np.array([row]))
        entries[name] = Entry(cells.inputs[name].header, entries[name].value, written)
    return entries


def _bad_cells(
    cells: Cells, spec: Spec, table: Table, name: str, rows: NDArray[np.intp]
) -> Iterator[tuple[int, str]]:
    if name in table.choices:
        return
    field, values = spec.fields.get(name, cells.fields[name]), table.values[name][rows]
    bad = ~field.accepts(values)
    if name in omissible(spec, table.values):
        bad &= ~np.isnan(values)

    @functools.cache
    def reason(written: Any, value: float | None) -> str:
        entry = Entry(cells.inputs[name].header, value, written)
        if value is None:
            return f"{entry.key} is blank; fill it in, or give a default with --set {name}=VALUE"
        try:
            if field.sd and distributions.is_distribution(written):
                distributions.moments(field, Entry(entry.key, written))
                raise entry.refused(f"{field.sd} is given too; keep one")
            if np.isinf(value) and isinstance(written, str):
                percent = "%" in written and not field.takes_percent
                marked = f" with a decimal {MARKS[cells.mark]}" if {*".,"} & {*written} else ""
                if percent and "holding_rate" in forms.rivals(spec, name):
                    raise entry.refused("it takes no %; call a share of unit_cost holding_rate")
                raise entry.refused(
                    "it takes no %" if percent else f"it must be a finite number{marked}"
                )
            read_value(field, entry)
        except InputError as error:
            return str(error)
        raise AssertionError("a column and a scenario disagree about a value")

    for row, text, value in zip(
        rows[bad].tolist(), cells.texts(name, rows[bad]), values[bad].tolist(), strict=True
    ):
        written = text if text is None or isinstance(text, (str, float)) else str(text)
        yield row, reason(written, value if value == value else None)
