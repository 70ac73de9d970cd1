"""A sheet of any format, as arrays with an entry for each cell that holds a value."""

import datetime
import enum
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

DAY = 86_400_000
"""In milliseconds, the unit of the three kinds of time."""


class Holds(enum.IntEnum):
    """What a cell's value stands for."""

    NOTHING = 0
    NUMBER = enum.auto()
    TEXT = enum.auto()
    """The value is its position among the sheet's texts."""
    TRUTH = enum.auto()
    MOMENT = enum.auto()
    """Since 1970."""
    TIME_OF_DAY = enum.auto()
    DURATION = enum.auto()


class Cells(NamedTuple):
    """Rows and columns count from 1. A style is a position among the sheet's formats."""

    rows: NDArray[Any]
    columns: NDArray[Any]
    kinds: NDArray[np.uint8]
    values: NDArray[np.float64]
    styles: NDArray[Any]

    def at(self, which: Any) -> "Cells":
        return Cells(*(array[which] for array in self))


def together(parts: Iterable[Cells]) -> Cells:
    types = np.int64, np.int32, np.uint8, np.float64, np.int32
    arrays = zip((np.empty(0, kind) for kind in types), *parts, strict=True)
    return Cells(*(np.concatenate(own, dtype=own[0].dtype) for own in arrays))


class Merged(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


class Texts:
    """Each text is kept once, however many cells show it."""

    def __init__(self, *parts: pl.Series) -> None:
        self._parts = [pl.Series(dtype=pl.String), *parts]
        self._count = sum(map(len, parts))

    def put(self, cells: Cells, places: NDArray[np.intp], texts: Sequence[str] | pl.Series) -> None:
        """Makes those cells hold these texts."""
        if len(places):
            cells.kinds[places] = Holds.TEXT
            cells.values[places] = self._count + np.arange(len(places))
            self._parts.append(pl.Series(texts, dtype=pl.String))
            self._count += len(places)

    def all(self) -> pl.Series:
        if self._parts[1:]:
            self._parts = [pl.concat(self._parts, rechunk=True)]
        return self._parts[0]


@dataclass
class Sheet:
    cells: Cells
    texts: Texts
    formats: Sequence[str]
    hidden: Sequence[tuple[int, int]] = ()
    """The first and last row of each hidden stretch."""
    merged: Sequence[Merged] = ()
    uncalculated: Sequence[tuple[int, int]] = ()
    """The row and column of each formula that has no result."""

    def layers(self, cells: Cells) -> Iterator[pl.Series]:
        """For each kind among these cells, a column of its type that is null for the others."""
        for kind in (np.flatnonzero(np.bincount(cells.kinds)[1:]) + 1).tolist():
            alike = cells.kinds == kind
            values = pl.Series(np.where(alike, cells.values, np.nan), nan_to_null=True)
            if kind == Holds.NUMBER:
                own = cells.values[alike]
                whole = (own == np.rint(own)).all() and np.abs(own).max() < 2**53
                yield values.cast(pl.Int64) if whole else values
            elif kind == Holds.TEXT:
                yield self.texts.all()[values.cast(pl.UInt32)]
            else:
                kind_of_column, scale = _TYPES[Holds(kind)]
                yield (values.cast(pl.Int64) * scale).cast(kind_of_column)


_TYPES: dict[Holds, tuple[pl.DataType, int]] = {
    Holds.TRUTH: (pl.Boolean(), 1),
    Holds.MOMENT: (pl.Datetime("us"), 1000),
    Holds.TIME_OF_DAY: (pl.Time(), 10**6),
    Holds.DURATION: (pl.Duration("us"), 1000),
}


class Book(Protocol):
    titles: list[str]
    visible: list[str]

    @property
    def packed(self) -> int:
        """The bytes of the file that have been read."""

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        """It may stop once it has the first `rows`."""


def moment(text: str) -> float:
    """The value of a cell that holds this date in ISO 8601."""
    since = datetime.datetime.fromisoformat(text).replace(tzinfo=None) - _EPOCH
    return round(since / datetime.timedelta(milliseconds=1))


_EPOCH = datetime.datetime(1970, 1, 1)


def column_letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    return sum(26**place * (ord(c) - ord("@")) for place, c in enumerate(reversed(letters)))
