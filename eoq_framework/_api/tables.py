"""Solves the rows of a table of validated columns, and gathers their notes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._inputs.columns import Table, groups
from .._inputs.notes import input_notes
from .._policy.spec import Spec
from .._problem.notes import RowNote, notes_by_row, rows_with
from .._problem.results import MISPLACED, Results
from .._problem.rows import Floats, take
from .._problem.status import Status, has_status
from .._solvers.solver import Solver

_CHUNK = 1 << 18
"""Rows converted and solved at a time, which bounds the working memory."""


def solve_table(solver: Solver, table: Table) -> Results:
    found = Results.of(solver.spec.decisions, table.length)
    for start in range(0, table.length, _CHUNK):
        rows = slice(start, min(start + _CHUNK, table.length))
        chunk = found.view(rows)
        for members, values in groups(solver.spec, table, rows):
            if values is None:
                chunk.refuse(members)
            elif isinstance(members, slice):
                solver.solve(values, chunk)
            else:
                part = Results.of(solver.spec.decisions, len(members))
                solver.solve(values, part)
                chunk.put(members, part.columns)
    return found


def refused_rows(found: Results) -> NDArray[np.intp]:
    return np.flatnonzero(has_status(found.status, Status.INVALID) | (found[MISPLACED] != 0))


def table_notes(
    spec: Spec, table: Table, decisions: Mapping[str, Floats], rows: NDArray[np.intp]
) -> Iterator[RowNote]:
    """The notes on the solved `rows` of a table."""
    part = table.take(rows)
    for note in rows_with(input_notes(spec, part.values, take(decisions, rows)), len(rows)):
        yield replace(note, rows=rows[note.rows])
    for members, values in groups(spec, part, slice(0, len(rows))) if len(rows) else ():
        chosen = rows[members]
        for note in notes_by_row(spec, (values or {}) | take(decisions, chosen), len(chosen)):
            yield replace(note, rows=chosen[note.rows])
