"""Solves the rows of a table of validated columns, and gathers their notes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._inputs.columns import Table, groups, in_groups
from .._inputs.notes import NOTED_KEYS, input_notes
from .._policy.spec import Spec
from .._problem.notes import RowNote, notes_by_row, rows_with
from .._problem.results import MISPLACED, Results
from .._problem.rows import Floats, slices, take
from .._problem.status import Status, has_status
from .._solvers.solver import Solver, backend_for

_CHUNK = 1 << 19
"""Rows grouped and converted to floats at a time. Between two chunks all threads but one wait."""


def solve_table(solver: Solver, table: Table) -> Results:
    found = Results.of(solver.spec.decisions, table.length)
    for rows in slices(table.length, _CHUNK):
        chunk = found.view(rows)
        for members, values in groups(solver.spec, table, rows):
            if values is None:
                chunk.refuse(members)
            elif isinstance(members, slice):
                solver.solve(values, chunk.view(members))
            else:
                part = Results.of(solver.spec.decisions, len(members))
                solver.solve(values, part)
                chunk.put(members, part.columns)
    return found


class Regrouped:
    """Several policies' tables of the same rows. Those are sorted into groups once, for all."""

    def __init__(self, tables: Mapping[Spec, Table]) -> None:
        self._tables, self._places = dict(tables), None
        if (order := in_groups(*next(iter(tables.items())))) is None:
            return
        columns = {str(id(x)): x for table in tables.values() for x in table.values.values()}
        columns = take(columns, order)
        for spec, table in tables.items():
            values = {name: columns[str(id(x))] for name, x in table.values.items()}
            self._tables[spec] = replace(table, values=values)
        self._places = np.empty_like(order)
        self._places[order] = np.arange(len(order))

    def solve(self, solver: Solver) -> Results:
        found = solve_table(solver, self._tables[solver.spec])
        return found if self._places is None else found.take(self._places)


def refused_rows(found: Results) -> NDArray[np.intp]:
    return np.flatnonzero(has_status(found.status, Status.INVALID) | (found[MISPLACED] != 0))


def table_notes(
    spec: Spec, table: Table, decisions: Mapping[str, Floats], rows: NDArray[np.intp]
) -> Iterator[RowNote]:
    """The notes on the solved `rows` of a table."""
    given = take({key: table.values[key] for key in NOTED_KEYS if key in table.values}, rows)
    for note in rows_with(input_notes(spec, given, take(decisions, rows)), len(rows)):
        yield replace(note, rows=rows[note.rows])
    for members, values in groups(spec, table, rows):
        chosen = rows[members]
        solved, count = (values or {}) | take(decisions, chosen), len(chosen)
        for note in notes_by_row(spec, solved, count) + backend_for(spec).notes(
            spec, solved, count
        ):
            yield replace(note, rows=chosen[note.rows])
