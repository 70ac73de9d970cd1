"""The `Table` that every reader gives: headers, and rows in chunks with their cells untouched."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic

CHUNK_ROWS = 1 << 17
"""The most rows in a chunk. What a reader says of a row never depends on it."""
MISSHAPEN = "the row has"
"""Starts the message of a row whose cells do not line up with the header."""

Score = Callable[[Sequence[str]], int]
"""How many of a row's cells the caller knows as headers. The best row is the header."""
Rows = NDArray[np.intp] | NDArray[np.bool_] | slice


@dataclass(frozen=True)
class Original:
    """A workbook's column as it was stored: each cell has its own type and number format."""

    values: NDArray[np.object_]
    formats: pl.Series
    dates_only: bool = False
    """Whether the whole column holds dates without a time, for which a workbook has no type."""

    def take(self, rows: NDArray[np.intp] | slice) -> "Original":
        return Original(self.values[rows], self.formats[rows], self.dates_only)


@dataclass(frozen=True)
class Chunk:
    """Some consecutive rows of a table."""

    frame: pl.DataFrame
    """Its columns are named by position, since headers may be blank or repeated."""
    lines: NDArray[np.int64]
    """Where each row is in the file, counting from 1, or in the frame, counting from 0."""
    progress: float = 1.0
    """The share of the table that is read with this chunk. Only the last one has 1."""
    exact: Mapping[int, pl.Series] = field(default_factory=dict)
    """For a column of both text and numbers, which is held as text: the numbers."""
    errors: Mapping[int, Diagnostic] = field(default_factory=dict)
    """By row: why it could not be split into the header's columns."""
    warnings: Mapping[int, Diagnostic] = field(default_factory=dict)
    """By row: a doubt about how it was split."""
    percent: Mapping[int, NDArray[np.bool_]] = field(default_factory=dict)
    """For a workbook's columns: the cells that hold a fraction and show it as a percentage."""
    originals: Sequence[Original] = ()
    """One for each column of a workbook, and none for any other table."""

    def take(self, rows: Rows) -> "Chunk":
        """The rows at these positions, under this mask, or in this slice."""
        positions = np.arange(len(self.lines))[rows]
        selection = rows if isinstance(rows, slice) else positions
        return replace(
            self,
            frame=self.frame[selection],
            lines=self.lines[selection],
            exact={index: numbers[selection] for index, numbers in self.exact.items()},
            errors=_taken(self.errors, positions),
            warnings=_taken(self.warnings, positions),
            percent={index: shown[selection] for index, shown in self.percent.items()},
            originals=[original.take(selection) for original in self.originals],
        )

    def with_columns(self, columns: Mapping[int, pl.Series]) -> "Chunk":
        """Puts each column at its position: in place of one, or after the last."""
        cells = dict(enumerate(self.frame.get_columns())) | dict(columns)
        originals = dict(enumerate(self.originals))
        if originals:
            general = pl.repeat("General", len(self.lines), eager=True)
            originals |= dict.fromkeys(columns, Original(np.full(len(general), None), general))
        return replace(
            self,
            frame=positional([cells[index] for index in sorted(cells)]),
            exact={i: numbers for i, numbers in self.exact.items() if i not in columns},
            percent={i: shown for i, shown in self.percent.items() if i not in columns},
            originals=[originals[index] for index in sorted(originals)],
        )

    def cut(self, progress_before: float = 0.0) -> Iterator["Chunk"]:
        """This chunk in pieces of at most `CHUNK_ROWS` rows."""
        height = self.frame.height
        if height <= CHUNK_ROWS:
            yield self
            return
        for start in range(0, height, CHUNK_ROWS):
            end = min(start + CHUNK_ROWS, height)
            remaining = (self.progress - progress_before) * (height - end) / height
            yield replace(self.take(slice(start, end)), progress=self.progress - remaining)


def _taken(by_row: Mapping[int, Diagnostic], rows: NDArray[np.intp]) -> dict[int, Diagnostic]:
    if not by_row:
        return {}
    return {new: by_row[old] for new, old in enumerate(rows.tolist()) if old in by_row}


@dataclass(frozen=True)
class Table:
    """Headers and rows. A long file is read again, a chunk at a time, whenever it is needed."""

    headers: Sequence[str]
    chunks: Callable[[], Iterator[Chunk]]
    """Starts from the top at each call, and yields at least one chunk."""
    row_word: str = "line"
    """What messages call a row: "line" or "row"."""
    commas_likely: bool = False
    """Whether the file looks as if it came from a country with decimal commas."""
    above: Sequence[Sequence[str]] = ()
    """The rows above the header from the first on, each at least as wide as the header.

    A workbook's merged cell gives its text to each of its columns.
    """
    notes: Sequence[Diagnostic] = ()
    """What the user should know about how it was read."""

    @classmethod
    def of(cls, headers: Sequence[str], rows: Chunk, row_word: str = "row", **more: Any) -> Self:
        """A table that is held in memory."""
        return cls(headers, lambda: iter([rows]), row_word, **more)

    def whole(self) -> Chunk:
        """All the rows at once."""
        return joined(list(self.chunks()))


def joined(chunks: Sequence[Chunk]) -> Chunk:
    """Consecutive chunks of one table as a single chunk."""
    first = chunks[0]
    if len(chunks) == 1:
        return first
    errors: dict[int, Diagnostic] = {}
    warnings: dict[int, Diagnostic] = {}
    start = 0
    for chunk in chunks:
        errors |= {start + row: error for row, error in chunk.errors.items()}
        warnings |= {start + row: warning for row, warning in chunk.warnings.items()}
        start += chunk.frame.height
    originals = [
        Original(
            np.concatenate([part.values for part in parts]),
            pl.concat(part.formats for part in parts),
            parts[0].dates_only,
        )
        for parts in zip(*(chunk.originals for chunk in chunks), strict=True)
    ]
    return Chunk(
        pl.concat(chunk.frame for chunk in chunks),
        np.concatenate([chunk.lines for chunk in chunks]),
        chunks[-1].progress,
        {index: pl.concat(chunk.exact[index] for chunk in chunks) for index in first.exact},
        errors,
        warnings,
        {index: np.concatenate([c.percent[index] for c in chunks]) for index in first.percent},
        originals,
    )


def positional(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """A frame whose columns are named "0", "1" and so on."""
    return pl.DataFrame([column.alias(str(index)) for index, column in enumerate(columns)])


def is_opaque(column: pl.Series) -> bool:
    """Whether its cells cannot be cast to text."""
    return column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration)


def as_scalars(column: pl.Series) -> pl.Series:
    """The column with text for whatever a flat file has no type for."""
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    if is_opaque(column):
        return pl.Series([None if c is None else str(c) for c in column.to_list()], dtype=pl.String)
    return column


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type as text, with 12 for 12.0."""
    if cells.dtype.is_float():
        return cells.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return as_scalars(cells).cast(pl.String)


def stripped(cells: pl.Series) -> pl.Series:
    """Texts without padding, and null where nothing is left. Other types stay as they are."""
    return cells.str.strip_chars().replace("", None) if cells.dtype == pl.String else cells


def distinct_texts(column: pl.Series) -> tuple[pl.Series, NDArray[np.int32]]:
    """The column's distinct cells as text, and each cell's position among them."""
    text = column.cast(pl.String).fill_null("")
    distinct = text.unique(maintain_order=True)
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32)
