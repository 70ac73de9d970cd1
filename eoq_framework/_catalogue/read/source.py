"""What every table reader gives: headers, and rows in chunks with their cells untouched."""

import datetime
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, InputError, Kind
from ..._inputs.values import is_blank
from .verbatim import Verbatim

if TYPE_CHECKING:
    from ..row_diagnostic import RowDiagnostic

_T = TypeVar("_T")

CHUNK_ROWS = 1 << 17
HEADER_SEARCH = 50
"""The header is looked for in this many rows from the top."""
MISSHAPEN = "the row has"
"""Starts the message of a row whose cells do not line up with the header."""

Score = Callable[[Sequence[str]], int]
"""How many of a row's cells name something that a policy knows."""


@dataclass(frozen=True)
class Original:
    """A workbook's column, whose cells each have a type and a number format of their own."""

    layers: Sequence[pl.Series]
    """One for each type among the cells, null for those of another."""
    formats: pl.Series
    styles: NDArray[np.int32]
    """Each cell's position among `formats`."""


@dataclass(frozen=True)
class Chunk:
    frame: pl.DataFrame
    """Its columns are named by position, since headers may be blank or repeated."""
    lines: NDArray[np.int64]
    """Where each row is in the file, counting from 1."""
    progress: float = 1.0
    exact: Mapping[int, pl.Series] = field(default_factory=dict)
    """For a column of both text and numbers, held as text: the cells that were numbers."""
    faults: Mapping[int, Diagnostic] = field(default_factory=dict)
    """Rows that could not be split into the header's columns, with the reason."""
    warnings: Mapping[int, Diagnostic] = field(default_factory=dict)
    """Warnings about rows that are solved all the same, by position in the chunk."""
    percent: Mapping[int, NDArray[np.bool_]] = field(default_factory=dict)
    """For a workbook's columns: the cells that hold a fraction and show it as a percentage."""
    originals: Sequence[Original] = ()
    verbatim: Verbatim | None = None
    """Dropped from a copy that has another frame."""
    row_notes: Sequence["RowDiagnostic"] = ()
    """What an earlier step says of rows, valid or not."""

    def __post_init__(self) -> None:
        if self.verbatim and self.verbatim.frame is not self.frame:
            object.__setattr__(self, "verbatim", None)

    def cells(self, index: int, rows: NDArray[np.intp]) -> pl.Series:
        """As the file has them, even where the frame has a CSV file's text as numbers."""
        column = self.frame.to_series(index)
        if self.verbatim and column.dtype != pl.String:
            return self.verbatim.cells(index, rows)
        return column.gather(rows)

    def with_columns(self, columns: Mapping[int, pl.Series]) -> "Chunk":
        """Puts each column at its position: in place of one, or after the last."""
        styles, general = np.zeros(len(self.lines), np.int32), pl.Series(["General"])
        plain = {index: Original([column], general, styles) for index, column in columns.items()}
        return replace(
            self,
            frame=positional(_put(self.frame.get_columns(), columns)),
            exact={index: own for index, own in self.exact.items() if index not in columns},
            percent={index: own for index, own in self.percent.items() if index not in columns},
            originals=_put(self.originals, plain) if self.originals else (),
        )


def _put(old: Sequence[_T], new: Mapping[int, _T]) -> list[_T]:
    both = dict(enumerate(old)) | dict(new)
    return [both[index] for index in range(len(both))]


@dataclass(frozen=True)
class Source:
    headers: Sequence[str]
    chunks: Callable[[], Iterator[Chunk]]
    """Starts from the top at each call, and yields at least one chunk."""
    count_rows: Callable[[], int]
    place: str = "line"
    commas_likely: bool = False
    """Whether the file looks as if it came from a country with decimal commas."""
    above: Sequence[Sequence[str]] = ()
    """The rows above the header from the first on, each at least as wide as the header.

    A workbook's merged cell gives its text to each of its columns.
    """
    notes: Sequence[Diagnostic] = ()
    expect_numbers: Callable[[Collection[int]], None] = lambda _: None
    """Asks that later chunks have their lines verbatim, and then these columns as numbers."""


def damaged(kind: str, error: BaseException) -> InputError:
    reason = str(error).partition("\n")[0][:200]
    fault = f"the table is not a readable {kind} ({reason})"
    return InputError(Diagnostic(Kind.UNREADABLE, fault, "save it again in that format", "table"))


def header_row(rows: Sequence[Sequence[str]], score: Score) -> tuple[tuple[int, int], int]:
    """The fit and position of the likeliest header, so that a title above it is passed over."""
    labels = [{cell.strip() for cell in row if any(map(str.isalpha, cell))} for row in rows]
    fits = [(score(row), len(own)) for row, own in zip(rows, labels, strict=True)] or [(0, 0)]
    best = fits.index(max(fits))
    for index in range(best):
        # Of two tables that are pasted together, the first must not pass for a title.
        alike = len(labels[index] & labels[best]) > max(1, len(labels[index]) / 2)
        if alike and index + 1 < best:
            return fits[best], index
    return fits[best], best


def padded(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[*row, *[""] * (width - len(row))] for row in rows]


def passed_over(above: Sequence[Sequence[str]], place: str, header_at: int) -> list[Diagnostic]:
    titled = any(cell.strip() for row in above for cell in row)
    text = f"the header is {place} {header_at}; the plan leaves out what is above it"
    return [Diagnostic(Kind.UNUSED, text, value=header_at)] * titled


def positional(columns: Sequence[pl.Series]) -> pl.DataFrame:
    return pl.DataFrame([column.alias(str(index)) for index, column in enumerate(columns)])


def typed_chunk(columns: Sequence[Sequence[Any] | pl.Series], lines: NDArray[np.int64]) -> Chunk:
    """From columns of Python values. One that mixes kinds becomes text."""
    series, exact = [], {}
    for index, cells in enumerate(columns):
        if isinstance(cells, pl.Series):
            series.append(cells)
            continue
        cells = [cell if isinstance(cell, str) or not is_blank(cell) else None for cell in cells]
        kinds = set(map(type, cells)) - {type(None)}
        small = all(abs(cell) < 2**53 for cell in cells if type(cell) is int)
        if small and (len(kinds) == 1 or kinds == {int, float}) and kinds <= _PLAIN_KINDS:
            series.append(pl.Series(cells, dtype=pl.Float64 if float in kinds else None))
            continue
        series.append(pl.Series([None if c is None else str(c) for c in cells], dtype=pl.String))
        numbers = [float(cell) if _is_number(cell) else None for cell in cells]
        if any(number is not None for number in numbers):
            exact[index] = pl.Series(numbers, dtype=pl.Float64)
    return Chunk(positional(series), lines, exact=exact)


_PLAIN_KINDS = {str, int, float, bool}
_PLAIN_KINDS |= {datetime.datetime, datetime.date, datetime.time, datetime.timedelta}


def _is_number(cell: Any) -> bool:
    numeric = isinstance(cell, (int, float, Decimal, np.integer, np.floating))
    return numeric and not isinstance(cell, bool) and abs(cell) < 1e308


def filled_rows(frame: pl.DataFrame) -> NDArray[np.bool_] | None:
    """Which rows hold anything at all; `None` if every row does."""
    empty = np.ones(frame.height, bool)
    # Columns of numbers come first, as they are the quicker to check.
    for column in sorted(frame, key=lambda column: column.dtype == pl.String):
        if column.dtype == pl.String:
            # Comparing settles most cells, and is far quicker than stripping them.
            empty &= ((column < "!") | (column >= "\x85")).fill_null(True).to_numpy()
            if len(rows := np.flatnonzero(empty)):
                rest = column.gather(rows).str.strip_chars_start()
                empty[rows] = (rest == "").fill_null(True).to_numpy()
        else:
            empty &= column.is_null().to_numpy()
        if not empty.any():
            return None
    return ~empty
