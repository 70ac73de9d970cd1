"""Pastes texts and numbers into rows of text. Its twin is `lines/paste.rs`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._problem.rows import Floats, Mask

_BLOCK = 1 << 22


class Spans(NamedTuple):
    """A text for each row, as a stretch of some bytes."""

    data: bytes
    starts: NDArray[np.uintp]
    ends: NDArray[np.uintp]

    @classmethod
    def of(cls, texts: pl.Series) -> Self:
        lengths = texts.str.len_bytes().fill_null(0).to_numpy()
        ends = np.cumsum(lengths, dtype=np.uintp)
        return cls(texts.str.join("").item().encode(), ends - lengths, ends)

    def at(self, rows: NDArray[np.intp] | Mask) -> "Spans":
        return Spans(self.data, self.starts[rows], self.ends[rows])


class Amounts(NamedTuple):
    """Written as by the format `,.2f`, for two decimals."""

    values: Floats
    decimals: int

    def texts(self) -> pl.Series:
        return unquoted_cells(pasted([self], len(self.values)), 1, ";").to_series()


class Kinds(NamedTuple):
    """Rows that are put together in different ways."""

    kinds: NDArray[np.uint32]
    places: NDArray[np.uint32]
    """Each row's position in the pieces of its kind."""
    pieces: Sequence[Sequence["Piece"]]


Piece: TypeAlias = bytes | Floats | Spans | Amounts | Kinds
"""Bytes are the same in every row. Floats are written in full, and NaN is left blank."""


def pasted(cells: Sequence[Piece], rows: int, delimiter: str = ",") -> Iterator[memoryview]:
    """A line for each row, in blocks that stay in the processor's cache until they are written."""
    from .._core import paste_rows

    row = 0
    while row < rows:
        block, row = paste_rows(cells, ord(delimiter), row, rows, _BLOCK)
        yield block.data


def unquoted_cells(lines: Iterable[memoryview], width: int, delimiter: str) -> pl.DataFrame:
    """The way back: lines as columns of text, which are named by position."""
    header = delimiter.join(map(str, range(width))).encode() + b"\n"
    data = b"".join([header, *lines])
    return pl.read_csv(data, separator=delimiter, quote_char=None, infer_schema=False)
