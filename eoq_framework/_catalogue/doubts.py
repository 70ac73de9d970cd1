"""Warnings about tables that can be read, but perhaps not as they were meant."""

import numpy as np

from .._errors import warn
from .source import Chunk
from .values import Cells

_TOTALS = {"total", "totals", "grand total", "sum"}


def doubt_percentages(cells: Cells) -> None:
    for name, column in cells.inputs.items():
        if column.unit.percent and cells.length:
            top = np.argmax(np.nan_to_num(cells.values[name], posinf=0), keepdims=True)
            [largest], [written] = cells.values[name][top], cells.texts(name, top)
            if 0 < largest <= 0.01 * column.unit.times and "%" not in str(written):
                warn(
                    f"the column {column.header!r} says percent, so its largest value is read "
                    f"as {written}%; if it holds fractions, take the % off its header"
                )


def doubt_total(last: Chunk, place: str) -> None:
    for cell in last.frame[-1:, :3].row(0):
        if isinstance(cell, str) and cell.casefold().strip(" :") in _TOTALS:
            warn(
                f"{place} {last.lines[-1]} is labelled {cell!r} but is read as an item; "
                "delete it if it adds up the others"
            )
