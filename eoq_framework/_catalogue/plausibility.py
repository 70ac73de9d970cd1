"""Warnings about tables that can be read, but perhaps not as they were meant."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, warn
from .cells import Cells
from .read.source import MISSHAPEN, Chunk

_TOTAL = r"(?i)^ *(?:(?:grand |sub-?)?totals?|sum)[ :]*$"


def check_percentages(cells: Cells) -> None:
    for name, column in cells.inputs.items():
        if column.unit.percent and cells.length:
            top = np.argmax(np.nan_to_num(cells.values[name], posinf=0), keepdims=True)
            [largest], [written] = cells.values[name][top], cells.texts(name, top)
            if 0 < largest <= 0.01 * column.unit.times and "%" not in str(written):
                fault = (
                    f"the column {column.header!r} says percent, so its largest value is "
                    f"read as {written}%"
                )
                mend = "if it holds fractions, take the % off its header"
                warn(Diagnostic(Kind.AMBIGUOUS, fault, mend, name, written))


def totals_in(chunk: Chunk, columns: Sequence[int], limit: int) -> list[tuple[int, str]]:
    """The lines and labels of the first rows that look like sums of others."""
    found: dict[int, str] = {}
    for text in (chunk.frame.to_series(index) for index in columns):
        if text.dtype == pl.String:
            rows = text.str.contains(_TOTAL).arg_true()[:limit]
            found |= {int(chunk.lines[row]): text[row] for row in rows}
    return sorted(found.items())[:limit]


def mention_totals(totals: Sequence[tuple[int, str]], place: str) -> None:
    for line, label in totals:
        fault = f"{place} {line} is labelled {label!r} but is read as an item"
        warn(Diagnostic(Kind.AMBIGUOUS, fault, "delete it if it adds up the others", value=label))


def with_old_faults(chunk: Chunk, messages: int) -> Chunk:
    """A plan cuts a misshapen row to the header's width, after which only its message tells."""
    old = chunk.frame.to_series(messages)
    if old.dtype != pl.String:
        return chunk
    mend = "once its cells are mended, clear this message"
    rows = old.str.starts_with(MISSHAPEN).arg_true()
    faults = {r: Diagnostic(Kind.UNREADABLE, old[r].removesuffix(f"; {mend}"), mend) for r in rows}
    return replace(chunk, faults=faults | dict(chunk.faults))
