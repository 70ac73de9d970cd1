"""Splits delimited text into records, and keeps a stray quote from joining several into one."""

import csv
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NUMBER = re.compile(r"""[\s"'$€£¥(+-]*\d[\d.,' ]*(?:[eE][+-]?\d+)?[\s"%$€£¥)]*""")


class Record(NamedTuple):
    cells: list[str]
    lines: int = 1
    stray_quote: bool = False
    """Whether a cell opens a quote that is not its own to close."""


def records(file: BinaryIO, delimiter: str, end: int, width: int = 0) -> Iterator[Record]:
    """Each record that starts before `end`. `width` is the header's, once that is known."""
    padded_quote = re.compile(f'(?:^|[{delimiter}]) +"')
    while file.tell() < end:
        first = file.readline().decode().removesuffix("\x1a")
        if '"' not in first:
            yield Record(first.rstrip("\r\n").split(delimiter))
            continue
        resume, padded = file.tell(), bool(padded_quote.search(first))
        rest = map(bytes.decode, iter(file.readline, b""))
        lines, seen = itertools.tee(itertools.chain([first], rest))
        reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=padded)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        spanned = list(itertools.islice(seen, reader.line_num))
        if cells and not (spanned[1:] and are_rows(spanned, delimiter, width or len(cells))):
            yield Record(cells, len(spanned))
            continue
        file.seek(resume)
        cells = _loose_cells(first, delimiter)
        unclosed = any(cell.lstrip().startswith('"') and cell.count('"') % 2 for cell in cells)
        yield Record(cells, stray_quote=unclosed or len(spanned) > 1)


def _loose_cells(line: str, delimiter: str) -> list[str]:
    """Quotes count where they wrap a whole cell, padding aside. Others are ordinary text."""
    cell = f'(?: *+"((?:[^"]|"")*+)" *|([^{delimiter}]*))[{delimiter}]'
    found = re.findall(cell, line.rstrip("\r\n") + delimiter)
    return [wrapped.replace('""', '"') or bare for wrapped, bare in found]


def are_rows(lines: Sequence[str], delimiter: str, width: int) -> bool:
    """Whether lines that quotes join are rows of the table, and not the text of one cell.

    They are if two of them begin alike and have a row's cells and numbers. Rows that leave off
    their last cells count if their numbers stand in the same columns.
    """
    rows = [_loose_cells(line, delimiter) for line in lines]
    if sum(map(len, rows)) < width + _fewest_delimiters(width) + len(rows) - 1:
        return False
    shapes = [
        (len(cells), tuple(place for place, cell in enumerate(cells) if _NUMBER.fullmatch(cell)))
        for cells in rows
    ]
    most = max(len(numbers) for _, numbers in shapes)
    whole = [0 in at for size, at in shapes if size >= width and at and 2 * len(at) >= most]
    cut = [at for size, at in shapes if size > _fewest_delimiters(width) and len(at) > 1]
    return len(set(whole)) < len(whole) or (shapes[0][1] in cut and cut.count(shapes[0][1]) > 1)


def _fewest_delimiters(width: int) -> int:
    """In a line that may be a row."""
    return max(width // 2, 1)


class Block:
    """The shape of whole lines of text after a header, found without splitting them."""

    def __init__(self, data: bytes, delimiter: str) -> None:
        self._data, self._delimiter = data, delimiter
        self._text = np.frombuffer(data, np.uint8)
        self.quoted = b'"' in data
        self._quotes = self._places('"') if self.quoted else np.empty(0, np.intp)
        self._ends = self._places("\n") if self.quoted else None

    def _places(self, character: str) -> NDArray[np.intp]:
        return np.flatnonzero(self._text == ord(character))

    def _record_ends(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The last line of the header and of each record, and where that line ends."""
        ends = self._places("\n") if self._ends is None else self._ends
        lines = np.flatnonzero(np.searchsorted(self._quotes, ends) % 2 == 0)
        return lines, ends[lines]

    def line_spans(self, width: int) -> NDArray[np.int64] | None:
        """How many lines each record spans; `None` unless quotes wrap whole cells, and no rows."""
        quotes, allowed = self._quotes, np.zeros(256, bool)
        allowed[list(f'{self._delimiter}"\r\n'.encode())] = True
        neighbours = np.concatenate([self._text[quotes[::2] - 1], self._text[quotes[1::2] + 1]])
        if len(quotes) % 2 or not allowed[neighbours].all():
            return None
        lines, ends = self._record_ends()
        spans = np.diff(lines)
        if (spans > 1).any():
            within = self._delimiters(ends)[1]
            for row in np.flatnonzero((spans > 1) & (within >= _fewest_delimiters(width))):
                text = self._data[ends[row] + 1 : ends[row + 1]].decode()
                if are_rows(text.split("\n"), self._delimiter, width):
                    return None
        return spans

    def cell_counts(self, rows: int, width: int) -> NDArray[np.intp] | None:
        """Of each record, if none has over `width`; `None` if all have that many."""
        if not self.quoted and self._count_delimiters() == (rows + 1) * (width - 1):
            return None
        return self._delimiters(self._record_ends()[1])[0] + 1

    def _count_delimiters(self) -> int:
        step, code = 1 << 18, ord(self._delimiter)  # Small steps stay in the processor's cache.
        starts = range(0, len(self._text), step)
        return sum(int(np.count_nonzero(self._text[at : at + step] == code)) for at in starts)

    def _delimiters(self, ends: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """For each record, those between its cells and those within quotes."""
        places = self._places(self._delimiter)
        before = np.searchsorted(places, self._quotes)
        quoted = np.concatenate([[0], np.cumsum(before[1::2] - before[::2])])
        within = np.diff(quoted[np.searchsorted(self._quotes, ends) // 2])
        return np.diff(np.searchsorted(places, ends)) - within, within
