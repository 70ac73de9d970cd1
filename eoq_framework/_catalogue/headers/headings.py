"""Gathers the text around a table's header: upper header rows, a row of units, and titles."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl

from ..._inputs.words import listed, words_of
from ..._tables.table import Chunk, Table
from .units import unit_words

_UPPER_ROWS = 3
_NUMBER = re.compile(r"\s*[-+(]?\s*[^\w\s']?\s*(?!0{2,3}s?\b)\d[\d\s.,']*[^\w\s]?\)?\s*")


@dataclass(frozen=True)
class Heading:
    header: str
    upper: tuple[str, ...] = ()
    """The cells above the header, from the top."""
    lower: str = ""
    """Its cell in the row of units."""
    beside: tuple[int, str] | None = None
    """Under a blank upper cell: the nearest label to the left, which may once have been merged."""


class Headings:
    def __init__(self, source: Table, sample: Chunk, is_input: Callable[[str], bool]) -> None:
        width = len(source.headers)
        above = [[cell.strip() for cell in row] for row in source.above]
        upper: list[list[str]] = []
        while above and len(upper) < _UPPER_ROWS and _is_upper_header(above[-1], width):
            upper.insert(0, above.pop())
        self.titles = [title for row in above for title in _titles(row)]
        self.titles += [title for row in upper for title in _titles(row[width:])]
        self.titles += [
            title for row in upper for title in _stray_title(row, source.headers, is_input)
        ]
        self.titles += _footnotes(sample)
        first = _texts(sample, 0) if sample.frame.height else [""] * width
        pairs = zip(source.headers, first, strict=True)
        self.has_unit_row = _are_units(
            [cell for header, cell in pairs if cell and is_input(header)]
        )
        self.columns = {
            index: Heading(
                header,
                tuple(row[index] for row in upper if row[index]),
                first[index] if self.has_unit_row else "",
                _label_to_the_left(upper, index),
            )
            for index, header in enumerate(source.headers)
        }


def _texts(chunk: Chunk, row: int) -> list[str]:
    # Polars has dates that Python has not.
    cells = chunk.frame.slice(row, 1).cast({pl.Date: pl.String, pl.Datetime: pl.String}).row(0)
    return ["" if cell is None else str(cell).strip() for cell in cells]


def _is_upper_header(row: Sequence[str], width: int) -> bool:
    """A title has one text from the first column on, and a line such as "Period: month" has two."""
    texts = {cell for cell in row[:width] if cell}
    if not texts or not row[0]:
        return bool(texts)
    lead = words_of(row[0])
    introduces = row[0].endswith(":") or listed("period_headers", "fillers").issuperset(lead)
    valued = any(_NUMBER.fullmatch(cell) and not re.fullmatch(r"20\d\d", cell) for cell in texts)
    return len(texts) > 1 and not (valued or (introduces and len(texts) == 2))


def _titles(row: Sequence[str]) -> list[str]:
    """A label with a number beside it, such as "Weeks per year, 52", is about that number."""
    cells = list(dict.fromkeys(filter(None, row)))
    return [
        cell
        for cell, after in zip(cells, [*cells[1:], ""], strict=False)
        if not _NUMBER.fullmatch(after) or re.fullmatch(r"20\d\d", after)
    ]


def _stray_title(
    row: Sequence[str], headers: Sequence[str], is_input: Callable[[str], bool]
) -> list[str]:
    """A sentence that is alone in its row and above no input, as in a sheet that starts at B1."""
    texts = set(filter(None, row))
    below = next(header for cell, header in zip(row, headers, strict=False) if cell)
    return [
        text for text in texts if len(texts) == 1 and len(text.split()) > 2 and not is_input(below)
    ]


def _footnotes(sample: Chunk) -> list[str]:
    """The sentences that stand alone in the table's last rows."""
    found, height = [], sample.frame.height
    for row in reversed(range(max(height - 10, 1), height)) if sample.progress >= 1 else ():
        texts = list(filter(None, _texts(sample, row)))
        if len(texts) > 1 or sample.frame.width == 1:
            break
        found += [text for text in texts if len(text.split()) > 2]
    return found


def _are_units(cells: Sequence[str]) -> bool:
    if any(map(_NUMBER.fullmatch, cells)):
        return False
    words = [words_of(cell) for cell in cells]
    # A cell such as "50 EUR" or "100 units" is a value.
    valued = any(own and own[0].isdecimal() and int(own[0]) not in (0, 1, 1000) for own in words)
    return not valued and any(word in unit_words() for own in words for word in own)


def _label_to_the_left(upper: Sequence[Sequence[str]], index: int) -> tuple[int, str] | None:
    for row in reversed(upper):
        if not row[index] and (labelled := [at for at in range(index) if row[at]]):
            return labelled[-1], row[labelled[-1]]
    return None
