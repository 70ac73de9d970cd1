"""A sheet of any format, as arrays with an entry for each cell that holds a value."""

import datetime
import enum
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

DAY = 86_400_000
"""In milliseconds, the unit of the three kinds of time."""
_EPOCH = datetime.datetime(1970, 1, 1)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class Holds(enum.IntEnum):
    """What a cell's value stands for."""

    NOTHING = 0
    NUMBER = 1
    TEXT = 2
    """The value is its position among the sheet's texts."""
    TRUTH = 3
    MOMENT = 4
    """Since 1970."""
    TIME_OF_DAY = 5
    DURATION = 6
    ISO_TEXT = 7
    """One of the three kinds of time, which is still a text in ISO 8601."""


class Cells(NamedTuple):
    """Rows and columns count from 1. A style is a position among the sheet's formats."""

    rows: NDArray[Any]
    columns: NDArray[Any]
    kinds: NDArray[np.uint8]
    values: NDArray[np.float64]
    styles: NDArray[Any]

    @classmethod
    def of(cls, records: Sequence[float]) -> "Cells":
        """From each cell's five fields, one cell after another."""
        fields = np.array(records, np.float64).reshape(-1, 5).T
        types = np.int64, np.int64, np.uint8, np.float64, np.int32
        return cls._make(own.astype(kind) for own, kind in zip(fields, types, strict=True))

    def at(self, which: Any) -> "Cells":
        return Cells(*(array[which] for array in self))


class Merged(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    cells: Cells
    texts: list[str]
    formats: Sequence[str]
    hidden: list[tuple[int, int]] = field(default_factory=list)
    """The first and last row of each hidden stretch."""
    merged: list[Merged] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    """The row and column of each formula that has no result."""

    def put_texts(self, places: NDArray[np.intp], texts: Sequence[str]) -> None:
        """Makes the cells at these positions hold these texts."""
        self.cells.kinds[places] = Holds.TEXT
        self.cells.values[places] = len(self.texts) + np.arange(len(places))
        self.texts += texts


class Book(Protocol):
    titles: list[str]
    visible: list[str]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        """With `rows`, only that many need be read, to look for a header."""


def layers(cells: Cells, texts: pl.Series) -> list[pl.Series]:
    """For each kind among these cells, a series of its type that is null for the other kinds."""
    found = []
    for kind in np.unique(cells.kinds[cells.kinds != Holds.NOTHING]).tolist():
        alike = cells.kinds == kind
        values = pl.Series(np.where(alike, cells.values, np.nan), nan_to_null=True)
        if kind == Holds.NUMBER:
            own = cells.values[alike]
            whole = (own == np.rint(own)).all() and np.abs(own).max() < 2**53
            found.append(values.cast(pl.Int64) if whole else values)
        elif kind == Holds.TEXT:
            found.append(texts[values.cast(pl.UInt32)])
        else:
            kind_of_column, scale = _TYPES[Holds(kind)]
            found.append((values.cast(pl.Int64) * scale).cast(kind_of_column))
    return found


_TYPES: dict[Holds, tuple[pl.DataType, int]] = {
    Holds.TRUTH: (pl.Boolean(), 1),
    Holds.MOMENT: (pl.Datetime("us"), 1000),
    Holds.TIME_OF_DAY: (pl.Time(), 10**6),
    Holds.DURATION: (pl.Duration("us"), 1000),
}


def moment(text: str) -> float:
    """The value of a cell that holds this date in ISO 8601."""
    since = datetime.datetime.fromisoformat(text).replace(tzinfo=None) - _EPOCH
    return round(since / datetime.timedelta(milliseconds=1))


def iso_time(text: str) -> tuple[Holds, float]:
    """The kind and value of a date, a time of day or a duration in ISO 8601."""
    if parts := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        length = round(1000 * (((days * 24 + hours) * 60 + minutes) * 60 + seconds))
        return Holds.DURATION, -length if parts[1] else length
    if "-" in text[:8]:
        return Holds.MOMENT, moment(text)
    return Holds.TIME_OF_DAY, moment(f"1970-01-01T{text.removeprefix('T')}") % DAY


def column_letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)
