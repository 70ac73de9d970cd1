"""What a plan says of a row's result."""

import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from .._api.solve import UNCONVERGED
from .._api.tables import table_notes
from .._inputs.columns import Table, alike, groups
from .._inputs.notes import why_unbounded
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.notes import RowNote
from .._problem.precision import imprecise_rows
from .._problem.results import Results
from .._problem.rows import row_of
from .._problem.status import Status, has_status
from .._solvers.infeasible import why_infeasible
from .binding import binding_notes, unmet_notes
from .cells import Cells
from .messages import Messages
from .ranking import Ranking
from .schema import Schema

_IN_DETAIL = 200
"""The infeasible rows of a chunk whose numbers are quoted, which takes Python for each."""


def notes_on_best(
    schema: Schema, cells: Cells, tables: Mapping[Spec, Table], ranking: Ranking
) -> Iterator[RowNote]:
    for spec, rows in ranking.chosen.items():
        found = ranking.found[spec]
        yield from _unheeded(schema.unheeded[spec], cells, schema.entries, rows)
        demanded = np.broadcast_to(tables[spec].values.get("demand_rate", 1) != 0, cells.length)
        yield from binding_notes(spec, tables[spec], found, rows[demanded[rows]])
        yield from table_notes(spec, tables[spec], found.group("decision"), rows)


def notes_on_unbounded(tables: Mapping[Spec, Table], ranking: Ranking) -> Iterator[RowNote]:
    """Rows that have the same zeros and run off the same way share a text."""
    explained = np.zeros(ranking.length, bool)
    for spec, found in ranking.found.items():
        rows = np.flatnonzero(has_status(found.status, Status.UNBOUNDED) & ~explained)
        if not len(rows):
            continue
        table, sides = tables[spec], found.group("side")
        zeros = [
            column[rows] == 0 for column in table.values.values() if isinstance(column, np.ndarray)
        ]
        for members in alike(
            [*zeros, *(codes[rows] for codes in sides.values()), ranking.solved[rows]]
        ):
            own = rows[members]
            given = {name: entry.value for name, entry in table.entries(spec, own[0]).items()}
            text = why_unbounded(spec, given, row_of(sides, own[0]))
            yield RowNote(
                own, f"{spec.name} is not ranked. {text}" if ranking.solved[own[0]] else text, {}
            )
        explained[rows] = ~ranking.solved[rows]


def explain_statuses(tables: Mapping[Spec, Table], ranking: Ranking, messages: Messages) -> None:
    """Mentions ties, and says why a valid row has no optimum or lacks a policy."""
    _mention_ties(ranking, messages)
    unconverged = has_status(ranking.statuses, Status.NOT_CONVERGED)
    for spec, found in ranking.found.items():
        for cause, rows in imprecise_rows(found):
            unconverged[np.intersect1d(rows, ranking.chosen.get(spec, rows[:0]))] = False
            messages.add(rows, f"{spec.name}: {cause.note}")
    messages.add(np.flatnonzero(unconverged), UNCONVERGED)
    stuck = np.flatnonzero(has_status(ranking.statuses, Status.INFEASIBLE))
    for spec, found in ranking.found.items():
        rows = stuck[has_status(found.status[stuck], Status.INFEASIBLE)]
        few, rest = rows[:_IN_DETAIL], rows[_IN_DETAIL:]
        messages.add(few, [_why_infeasible(spec, tables[spec], found, row) for row in few.tolist()])
        for note in unmet_notes(spec, tables[spec], found, rest):
            messages.add(note.rows, note)
        stuck = np.setdiff1d(stuck, rows)
    for spec in (spec for spec in tables if spec not in ranking.found):
        valid = np.flatnonzero(~has_status(ranking.statuses, Status.INVALID))
        messages.add(valid, f"{spec.name} failed and is left out.")


def _why_infeasible(spec: Spec, table: Table, found: Results, row: int) -> str:
    [(_, values)] = groups(spec, table, slice(row, row + 1))
    return why_infeasible(Model(spec, row_of(values or {}, 0)), found, row)


def _unheeded(
    texts: Mapping[str, str], cells: Cells, supplied: Collection[str], rows: NDArray[np.intp]
) -> Iterator[RowNote]:
    """Pins and limits that the rows have, and their best policy lacks."""
    for key, text in texts.items():
        everywhere = key not in cells.inputs or (key in supplied and key[:4] in ("min_", "max_"))
        having = rows if everywhere else rows[~cells.blank(key)[rows]]
        if len(having):
            yield RowNote(rows=having, text=f"{text}.", values={})


def _mention_ties(ranking: Ranking, messages: Messages) -> None:
    rows = np.flatnonzero(ranking.tied)
    for members in alike([own.take(rows) for own in ranking.ahead]) if len(rows) else ():
        _, *others = itertools.compress(ranking.found, ranking.ahead[:, rows[members][0]])
        messages.add(rows[members], f"Tied with {', '.join(spec.name for spec in others)}.")
