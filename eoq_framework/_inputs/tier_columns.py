"""The tier tables of many items, held as arrays so that no row needs Python."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._errors import InputError
from .._policy.fields import Field
from .._policy.tiers import Tiers, numbers_of, of_numbers
from .._problem.rows import Floats, slices
from .values import Entry, is_blank, read_value

if TYPE_CHECKING:
    import polars as pl

Positions = NDArray[np.intp]
_FEW_TEXTS = 2000
"""Python reads this many texts in less time than Polars takes to start."""
_BLOCK = 2048
"""Rows that are turned into columns at a time, so that they stay in the cache."""
_PLAIN_TIER = r" *[0-9]+(?:\.[0-9]{1,2})? *: *-?[0-9]+(?:\.[0-9]+)?(?:e-?[0-9]{1,2})? *"
_ALL_BUT_SEPARATORS = bytes(set(range(256)) - set(b";|\n"))


@dataclass(frozen=True, eq=False)
class TierTables:
    """Tables of any lengths, end to end."""

    pairs: Floats
    starts: Positions
    counts: Positions
    """The number of tiers in each: 0 for a blank, and -1 for one that is unreadable."""
    cells: Any
    """What each was read from, for messages."""

    @classmethod
    def end_to_end(cls, pairs: Floats, counts: Positions, cells: Any) -> Self:
        sizes = np.maximum(counts, 0)
        return cls(np.ascontiguousarray(pairs), np.cumsum(sizes) - sizes, counts, cells)

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, position: int) -> Any:
        """One item's table, as a scenario would give it."""
        start, count = self.starts[position], self.counts[position]
        if count > 0:
            return self.pairs[start : start + count].tolist()
        return self.cells[position] if count else None

    def replaced(self, positions: Positions, others: "TierTables") -> "TierTables":
        if not len(positions):
            return self
        starts, counts = self.starts.copy(), self.counts.copy()
        starts[positions], counts[positions] = others.starts + len(self.pairs), others.counts
        pairs = np.concatenate([self.pairs, others.pairs])
        return replace(self, pairs=pairs, starts=starts, counts=counts)

    def filled(self, field: Field, default: Any) -> "TierTables":
        blank = np.flatnonzero(self.counts == 0)
        return self if default is None else self.replaced(blank, read_cells(field, [default]))

    def columns(self, positions: Positions) -> Tiers:
        """The tables at the positions, which have one length, with a column for each number."""
        starts, count = self.starts.take(positions), self.counts[positions[0]]
        tables = sliding_window_view(self.pairs.ravel(), 2 * count)[::2]
        numbers = np.empty((2 * count, len(starts)))
        for block in slices(len(starts), _BLOCK):
            numbers[:, block] = tables[starts[block]].T
        return of_numbers(list(numbers))


def are_sound(field: Field, tiers: Tiers) -> Any:
    """For each row of the columns, whether `read_value` would accept its table."""
    sound: Any = tiers.first_break >= 0
    earlier = -math.inf
    for start, value in tiers:
        sound = field.accepts(value, sound & (start > earlier))
        earlier = start
    return sound & (earlier < math.inf)


def read_column(field: Field, column: Any) -> TierTables:
    """Reads texts, lists of pairs, mappings, or an array of the shape (items, tiers, 2)."""
    if isinstance(column, np.ndarray) and column.shape[2:] == (2,) and column.dtype.kind in "fiu":
        pairs = np.ma.filled(column.astype(float, copy=False), math.nan).reshape(-1, 2)
        tables = TierTables.end_to_end(pairs, np.full(len(column), column.shape[1]), column)
        if np.isnan(pairs.sum()):  # Shorter tables are padded.
            filled = ~np.isnan(pairs).all(axis=1).reshape(column.shape[:2])
            tables.counts[:] = (filled * np.arange(1, column.shape[1] + 1)).max(axis=1)
        return tables
    if len(column) > _FEW_TEXTS and (texts := _as_texts(column)) is not None:
        tables = read_plain_texts(texts)
        unread = np.flatnonzero(tables.counts < 0)
        return tables.replaced(unread, read_cells(field, texts.gather(unread).to_list()))
    listed = getattr(column, "to_list", None) or getattr(column, "tolist", None)
    cells = listed() if listed else list(column)
    return _read_plain_lists(cells) or read_cells(field, cells)


def _read_plain_lists(cells: list[Any]) -> TierTables | None:
    """`None` unless every cell is a list of pairs of numbers."""
    if not set(map(type, cells)) <= {list, tuple} or not all(cells):
        return None
    pairs = list(chain.from_iterable(cells))
    if not set(map(type, pairs)) <= {list, tuple} or set(map(len, pairs)) != {2}:
        return None
    flat = list(chain.from_iterable(pairs))
    if not set(map(type, flat)) <= {int, float}:
        return None
    try:
        counts = np.fromiter(map(len, cells), np.intp, len(cells))
        return TierTables.end_to_end(np.array(flat, float).reshape(-1, 2), counts, cells)
    except OverflowError:
        return None


def read_cells(field: Field, cells: Sequence[Any]) -> TierTables:
    """Reads the cells one by one. A text that recurs is read once."""

    def read(cell: Any) -> list[float] | None:
        try:
            return [] if is_blank(cell) else numbers_of(read_value(field, Entry("", cell)))
        except InputError:
            return None

    read_text = functools.cache(read)
    tables = [read_text(cell) if isinstance(cell, str) else read(cell) for cell in cells]
    pairs = np.array([number for table in tables for number in table or ()], float).reshape(-1, 2)
    counts = np.array([-1 if table is None else len(table) // 2 for table in tables], np.intp)
    return TierTables.end_to_end(pairs, counts, cells)


def read_plain_texts(texts: "pl.Series") -> TierTables:
    """Reads all cells of bare numbers at once, as one CSV file. Other text is left unread."""
    import polars as pl

    plain = texts.str.contains(rf"^{_PLAIN_TIER}(?:[;|]{_PLAIN_TIER})*$").fill_null(False)
    counts = np.where(plain.to_numpy(), 1, -1)
    others = np.flatnonzero(counts < 0)
    counts[others[(texts.gather(others).fill_null("").str.strip_chars() == "").to_numpy()]] = 0
    if not plain.any():
        return TierTables.end_to_end(np.empty((0, 2)), counts, texts)
    lines = (texts.filter(plain).str.join("\n").item() + "\n").encode()
    letters = np.frombuffer(lines.translate(None, _ALL_BUT_SEPARATORS), np.uint8)
    counts[counts > 0] = np.diff(np.flatnonzero(letters == ord("\n")), prepend=-1)
    pairs = pl.read_csv(
        lines.translate(bytes.maketrans(b";|", b"\n\n"), b" "),
        has_header=False,
        separator=":",
        schema={"break": pl.Float64, "value": pl.Float64},
    )
    return TierTables.end_to_end(pairs.to_numpy(order="c"), counts, texts)


def _as_texts(column: Any) -> "pl.Series | None":
    if not isinstance(next((cell for cell in column if not is_blank(cell)), ""), str):
        return None
    import polars as pl

    if isinstance(column, pl.Series):
        return None if column.dtype.is_nested() else column.cast(pl.String)
    cells = column.tolist() if hasattr(column, "tolist") else column
    cells = [c if type(c) is str or not is_blank(c) else None for c in cells]
    try:
        return pl.Series(cells, dtype=pl.String)
    except (TypeError, ValueError):
        return None
