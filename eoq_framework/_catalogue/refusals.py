"""Finds the rows of a table that are invalid, and says why."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, Spelling, diagnostics_of
from .._inputs import distributions, forms
from .._inputs.columns import Table, explain_refusal, omissible
from .._inputs.item import read_item
from .._inputs.values import Entry, read_value
from .._policy.spec import Spec
from .._problem.infeasible import why_infeasible
from .._problem.model import Model
from .._problem.results import MISPLACED, Results
from .._problem.rows import Mask
from .._problem.status import Status, has_status
from .cells import Cells
from .messages import Messages
from .read.numbers import MARKS
from .schema import Schema


def refuse_rows(
    schema: Schema,
    cells: Cells,
    tables: Mapping[Spec, Table],
    found: Mapping[Spec, Results],
    messages: Messages,
) -> NDArray[np.intp]:
    """Blanks the rows that `compare` would refuse. A key of one policy alone may be blank."""
    bad, unusable = {}, np.ones(cells.length, bool)
    lacking = {spec: _lacking(schema, spec, tables[spec]) for spec in found}
    for spec, result in found.items():
        bad[spec] = has_status(result.status, Status.INVALID)
        unusable &= bad[spec] | (result[MISPLACED] != 0)
        for blank in lacking[spec].values():
            bad[spec] &= ~blank
    invalid: Mask = np.logical_or.reduce([unusable, *bad.values()])
    invalid[list(cells.chunk.faults)] = True
    for spec, blanks in lacking.items():
        for name, blank in blanks.items():
            skipped = np.flatnonzero(blank & ~invalid)
            messages.add(skipped, f"{spec.name} is skipped: it needs {name}.")
    if len(rows := np.flatnonzero(invalid)):
        refused = {spec: bad[spec] | unusable for spec in found}
        reasons = _reasons(cells, refused, tables, messages.spell)
        messages.add(rows, [reasons[row] for row in rows.tolist()])
        for result in found.values():
            result.refuse(rows)
    return rows


def _lacking(schema: Schema, spec: Spec, table: Table) -> dict[str, Mask]:
    return {
        name: np.isnan(table.values[name])
        for name, field in spec.parameters.items()
        if field.required and field.numeric and name in schema.inputs
        if not schema.family.named and any(name not in s.fields for s in schema.specs)
    }


def _reasons(
    cells: Cells, refused: Mapping[Spec, Mask], tables: Mapping[Spec, Table], spell: Spelling
) -> dict[int, str]:
    """Why rows are invalid. A bad cell is worded once for each distinct text."""
    found: dict[int, dict[str, None]] = {}
    for spec, mask in refused.items():
        rows = np.flatnonzero(mask)
        for name in (name for name in cells.inputs if name in tables[spec].values and len(rows)):
            for row, text in _bad_cells(cells, spec, tables[spec], name, rows, spell):
                found.setdefault(row, {})[text] = None
    for spec, mask in refused.items():
        for row in np.flatnonzero(mask).tolist():
            if row not in found and row not in cells.chunk.faults:
                entries = _entries(cells, spec, tables[spec], row)
                found[row] = dict.fromkeys(explain_refusal(spec, entries, spell))
    faults = {row: str(fault) for row, fault in cells.chunk.faults.items()}
    return {row: "; ".join(texts) for row, texts in found.items()} | faults


def why_no_result(cells: Cells, spec: Spec, table: Table, found: Results, row: int) -> str:
    item = read_item(spec, _entries(cells, spec, table, row))
    return why_infeasible(Model(spec, item.values), found, row)


def _entries(cells: Cells, spec: Spec, table: Table, row: int) -> dict[str, Entry]:
    entries = table.entries(spec, row)
    for name in entries.keys() & cells.inputs.keys():
        [written] = cells.texts(name, np.array([row]))
        entries[name] = Entry(cells.inputs[name].header, entries[name].value, written)
    return entries


def _bad_cells(
    cells: Cells, spec: Spec, table: Table, name: str, rows: NDArray[np.intp], spell: Spelling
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
            mend = "fill it in, or give a default with ", Option("overrides", "VALUE", name)
            return Diagnostic(Kind.MISSING, f"{entry.key} is blank", mend, name).worded(spell)
        try:
            if field.sd and distributions.is_distribution(written):
                distributions.moments(field, Entry(entry.key, written))
                raise entry.refused(f"{field.sd} is given too; keep one")
            if isinstance(written, str) and written.lstrip("'").startswith("="):
                raise entry.refused("the formula was never calculated; recalculate and save")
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
            return diagnostics_of(error)[0].worded(spell)
        raise AssertionError("a column and a scenario disagree about a value")

    for row, text, value in zip(
        rows[bad].tolist(), cells.texts(name, rows[bad]), values[bad].tolist(), strict=True
    ):
        written = text if text is None or isinstance(text, (str, float)) else str(text)
        yield row, reason(written, value if value == value else None)
