"""What a plan says of a row's result, beyond the policy's own notes."""

import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from .._policy.spec import Spec
from .._policy.units import is_share
from .._problem.notes import RowNote
from .._problem.results import SIDES, Results, side
from .._problem.rows import Mask
from .._problem.status import Status, has_status
from .cells import Cells
from .messages import Messages


def unheeded(
    texts: Mapping[str, str], cells: Cells, supplied: Collection[str], rows: NDArray[np.intp]
) -> Iterator[RowNote]:
    """Pins and limits that the rows have, and their best policy lacks."""
    for key, text in texts.items():
        everywhere = key not in cells.inputs or (key in supplied and key[:4] in ("min_", "max_"))
        having = rows if everywhere else rows[~cells.blank(key)[rows]]
        if len(having):
            yield RowNote(rows=having, text=f"{text}.", values={})


def on_bounds(spec: Spec, found: Results, rows: NDArray[np.intp]) -> Iterator[RowNote]:
    """A share of 0 or 1 is an ordinary answer. Any other decision at its bound deserves a look."""
    optimal = has_status(found.status[rows], Status.OPTIMAL)
    for name, decision in spec.decisions.items():
        for code, word in () if is_share(decision) else SIDES.items():
            if len(having := rows[optimal & (found[side(name)][rows] == code)]):
                yield RowNote(rows=having, text=f"{name} is on its {word} bound.", values={})


def mention_ties(specs: list[Spec], ahead: Mask, messages: Messages) -> Mask:
    tied: Mask = ahead.sum(axis=0) > 1
    rows = np.flatnonzero(tied)
    while len(rows):
        pattern = ahead[:, rows[0]]
        alike = (ahead[:, rows] == pattern[:, None]).all(axis=0)
        _, *others = itertools.compress(specs, pattern)
        messages.add(rows[alike], f"Tied with {', '.join(spec.name for spec in others)}.")
        rows = rows[~alike]
    return tied
