"""What a plan says of a row's result, beyond the policy's own notes."""

import itertools
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from .._engine import outcome
from .._engine.remarks import Remark
from .._engine.ticks import is_share
from .._spec import Spec
from .messages import Messages, Rows
from .values import Cells

Mask = NDArray[np.bool_]


def unheeded(
    texts: Mapping[str, str], cells: Cells, supplied: Collection[str], rows: Rows
) -> Iterator[Remark]:
    """Pins and limits that the rows have, and their best policy lacks."""
    for key, text in texts.items():
        everywhere = key not in cells.inputs or (key in supplied and key[:4] in ("min_", "max_"))
        having = rows if everywhere else rows[~cells.blank(key)[rows]]
        if len(having):
            yield Remark(rows=having, text=f"{text}.", values={})


def on_bounds(spec: Spec, found: outcome.Outcome, rows: Rows) -> Iterator[Remark]:
    """A share of 0 or 1 is an ordinary answer. Any other decision at its bound deserves a look."""
    flags = found.flags[rows]
    optimal = flags & outcome.STATUS_MASK == outcome.OPTIMAL
    for position, (name, decision) in enumerate(spec.decisions.items()):
        for side, bit in () if is_share(decision) else outcome.bound_flags(position).items():
            if len(having := rows[optimal & (flags & bit != 0)]):
                yield Remark(rows=having, text=f"{name} is on its {side} bound.", values={})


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
