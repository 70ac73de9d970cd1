"""Finds a table's header among the first rows of a file, below any title."""

from collections.abc import Sequence
from typing import NamedTuple

from .._errors import Diagnostic, Kind
from .table import Score

HEADER_SEARCH = 50
"""The header is looked for in this many rows from the top."""


class HeaderFit(NamedTuple):
    """How much a row looks like a header. The greater fit is the better."""

    known: int
    labels: int
    """The number of different cells that have a letter."""


def header_row(rows: Sequence[Sequence[str]], score: Score) -> tuple[HeaderFit, int]:
    """The fit and the position of the likeliest header."""
    if not rows:
        return HeaderFit(0, 0), 0
    labels = [{cell.strip() for cell in row if any(map(str.isalpha, cell))} for row in rows]
    fits = [HeaderFit(score(row), len(texts)) for row, texts in zip(rows, labels, strict=True)]
    best = fits.index(max(fits))
    for index in range(best - 1):
        # Of two tables that are pasted together, the first must not pass for a title.
        if len(labels[index] & labels[best]) > max(1, len(labels[index]) / 2):
            return fits[best], index
    return fits[best], best


def title_notes(above: Sequence[Sequence[str]], row_word: str, header_at: int) -> list[Diagnostic]:
    """A note, if anything is written above the header."""
    if not any(cell.strip() for row in above for cell in row):
        return []
    text = f"the header is {row_word} {header_at}; the plan leaves out what is above it"
    return [Diagnostic(Kind.UNUSED, text, value=header_at)]
