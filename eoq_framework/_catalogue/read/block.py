"""Measures a block of delimited text without splitting it, to check what Polars makes of it."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..pasting import Spans
from .records import NUMBER, are_rows

Places = NDArray[np.intp]
_STEP = 1 << 18
"""Bytes compared at a time, so that the answers stay in the processor's cache."""


class Block:
    """A header, and whole lines below it."""

    def __init__(self, data: bytes, delimiter: str) -> None:
        self._data, self._delimiter, self.quoted = data, delimiter, b'"' in data
        self._quotes = _places(data, '"') if self.quoted else np.empty(0, np.intp)

    def is_regular(self) -> bool:
        """Whether all quotes wrap whole cells."""
        text, allowed = np.frombuffer(self._data, np.uint8), np.zeros(256, bool)
        allowed[list(f'{self._delimiter}"\r\n'.encode())] = True
        neighbours = np.concatenate([text[self._quotes[::2] - 1], text[self._quotes[1::2] + 1]])
        return len(self._quotes) % 2 == 0 and bool(allowed[neighbours].all())

    def read(self, schema: Mapping[str, type[pl.DataType]]) -> pl.DataFrame | None:
        quote = '"' if self.quoted else None
        try:
            return pl.read_csv(
                self._data, schema=schema, separator=self._delimiter, quote_char=quote
            )
        except pl.exceptions.PolarsError:
            return None

    def records(self) -> Spans:
        """Without their line feeds."""
        ends = self._ends[1].astype(np.uintp)
        return Spans(self._data, ends[:-1] + 1, ends[1:])

    def is_full(self, rows: int, width: int) -> bool:
        """Whether text without quotes has that many cells."""
        return occurrences(self._data, self._delimiter) == (rows + 1) * (width - 1)

    @functools.cached_property
    def _ends(self) -> tuple[Places, Places, Places]:
        """For the header and each record: its last line, that line's end, and the quotes so far."""
        ends = _places(self._data, "\n")
        quotes = _count_before(self._data, '"', ends) if self.quoted else np.zeros_like(ends)
        lines = np.flatnonzero(quotes & 1 == 0)
        return lines, ends[lines], quotes[lines]

    def line_spans(self) -> Places:
        return np.diff(self._ends[0])

    def cell_counts(self) -> Places:
        _, ends, quotes = self._ends
        before = _count_before(self._data, self._delimiter, np.concatenate([ends, self._quotes]))
        at_ends, at_quotes = np.split(before, [len(ends)])
        within_quotes = np.concatenate([[0], np.cumsum(at_quotes[1::2] - at_quotes[::2])])
        counts: Places = np.diff(at_ends - within_quotes[quotes >> 1]) + 1
        return counts

    def joins_rows(self, frame: pl.DataFrame) -> bool:
        """Whether a cell of several lines is really rows between two stray quotes."""
        if not (self.line_spans() > 1).any():
            return False
        edge, suspects = f"[{self._delimiter}\n]", np.zeros(frame.height, bool)
        for cells in frame.iter_columns():
            if (broken := cells.str.contains("\n", literal=True)).any():
                numbered = cells.str.contains(f"(?:^|{edge}){NUMBER}(?:{edge}|$)")
                suspects |= (broken & numbered).fill_null(False).to_numpy()
        ends, rows = self._ends[1], np.flatnonzero(suspects)
        bounds = zip(ends[rows].tolist(), ends[rows + 1].tolist(), strict=True)
        texts = pl.Series([self._data[a + 1 : b].decode() for a, b in bounds], dtype=pl.String)
        # Records that differ only in their words and digits are judged once.
        shapes = texts.str.replace_all(r"\pL\pL[\pL ]*", "a").str.replace_all("[0-9]+", "0")
        return any(are_rows(s.split("\n"), self._delimiter, frame.width) for s in shapes.unique())


def _matches(data: bytes, character: str) -> Iterator[NDArray[np.bool_]]:
    text = np.frombuffer(data, np.uint8)
    return (text[at : at + _STEP] == ord(character) for at in range(0, len(text), _STEP))


def occurrences(data: bytes, character: str) -> int:
    return sum(map(int, map(np.count_nonzero, _matches(data, character))))


def _places(data: bytes, character: str) -> Places:
    steps = enumerate(_matches(data, character))
    return np.concatenate([np.flatnonzero(found) + step * _STEP for step, found in steps])


def _count_before(data: bytes, character: str, places: Places) -> Places:
    """How often the character comes before each place, counted 64 bytes at a time."""
    bits = [np.packbits(found, bitorder="little") for found in _matches(data, character)]
    words = np.concatenate([*bits, np.zeros(-sum(map(len, bits)) % 8, np.uint8)]).view("<u8")
    totals = np.cumsum(np.bitwise_count(words), dtype=np.intp)
    word, bit = places >> 6, (places & 63).astype(np.uint64)
    counts: Places = totals[word] - np.bitwise_count(words[word] >> bit)
    return counts
