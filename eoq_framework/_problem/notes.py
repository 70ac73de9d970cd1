"""A policy's notes for many results at once."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import PolicyError
from .._policy.interface import Note
from .._policy.spec import Spec
from .model import Model
from .rows import row_of


@dataclass(frozen=True)
class RowNote:
    """One note, the rows that have it, and a column for each value in its text."""

    rows: NDArray[np.intp]
    text: str
    values: Mapping[str, NDArray[Any]]

    def texts(self) -> Iterator[str]:
        """The note as each of its rows has it."""
        if not self.values:
            return itertools.repeat(self.text, len(self.rows))
        filled: list[dict[str, Any]] = [{} for _ in self.rows]
        for name, column in self.values.items():
            for own, value in zip(filled, column.tolist(), strict=True):
                own[name] = value
        return map(self.text.format_map, filled)


def notes_by_row(spec: Spec, values: Mapping[str, Any], count: int) -> list[RowNote]:
    """`values` holds every parameter and decision, as columns or as values for all rows."""
    try:
        if (found := _by_column(spec, values, count)) is not None:
            return found
    except (PolicyError, ValueError, TypeError):
        pass  # The notes need plain floats, as an `if` does.
    rows: dict[tuple[int, str], list[int]] = {}
    for row in range(count):
        for place, text in enumerate(Model(spec, row_of(values, row)).notes({})):
            rows.setdefault((place, text), []).append(row)
    return [RowNote(np.array(rows[key]), key[1], {}) for key in sorted(rows)]


def _by_column(spec: Spec, values: Mapping[str, Any], count: int) -> list[RowNote] | None:
    with np.errstate(all="ignore"):
        notes = Model(spec, values).all_notes({})
    # A text that was built from the values themselves would show whole arrays.
    if [n.text for n in notes] != [n.text for n in Model(spec, row_of(values, 0)).all_notes({})]:
        return None
    return rows_with(notes, count)


def rows_with(notes: Iterable[Note], count: int) -> list[RowNote]:
    """From notes whose conditions and values are columns."""
    found = []
    for note in notes:
        rows = np.flatnonzero(np.broadcast_to(note.when, count))
        if len(rows):
            columns = {
                key: np.broadcast_to(value, count)[rows] for key, value in note.values.items()
            }
            found.append(RowNote(rows, note.text, columns))
            if columns:  # A text that does not fit its values must fail here, and not in a plan.
                note.text.format_map(row_of(columns, 0))
    return found
