"""Each item's quantity in each period."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic
from ..._problem.rows import Floats
from ..sides.keys import BETWEEN, Places, shown
from .statistics import Statistics, sparse_statistics, statistics
from .timeline import Timeline

_BLOCK_CELLS = 1 << 24
_STEP_CELLS = 1 << 17


class Grid:
    """A table of items by periods. A large one is mostly zeros, and is filled a block at a time."""

    def __init__(self, items: int, periods: int) -> None:
        self.items, self.periods = items, periods
        self._height = max(_BLOCK_CELLS // periods, 1)
        self._entries: list[list[tuple[NDArray[np.uint32], Floats]]] = [
            [] for _ in range(0, items, self._height)
        ]
        self._whole = np.zeros(items * periods) if len(self._entries) <= 1 else None

    def add(self, items: Places, periods: Places, quantities: Floats) -> None:
        if self._whole is not None:
            np.add.at(self._whole, items * self.periods + periods, quantities)
            return
        blocks, rows = np.divmod(items, self._height)
        order = np.argsort(blocks.astype(np.min_scalar_type(len(self._entries))), kind="stable")
        cells, quantities = (
            (rows * self.periods + periods).astype(np.uint32)[order],
            quantities[order],
        )
        counts = np.bincount(blocks)
        for block, end in zip(np.flatnonzero(counts), np.cumsum(counts[counts > 0]), strict=True):
            own = slice(end - counts[block], end)
            self._entries[block].append((cells[own], quantities[own]))

    def _block(self, block: int) -> Floats:
        if (cells := self._whole) is None:
            height = min(self._height, self.items - block * self._height)
            cells = np.zeros(height * self.periods)
            for entry in self._entries[block]:
                np.add.at(cells, *entry)
        return cells.reshape(-1, self.periods)

    def rows(self, items: Places) -> Floats:
        found = np.empty((len(items), self.periods))
        blocks, rows = np.divmod(items, self._height)
        for block in np.unique(blocks).tolist():
            found[blocks == block] = self._block(block)[rows[blocks == block]]
        return found

    def statistics(self, per_year: float) -> Iterator[Statistics]:
        """Of all the items in order, in pieces that fit the processor's cache."""
        step = max(_STEP_CELLS // self.periods, 1)
        yield statistics(np.empty((0, self.periods)), per_year)
        for block, entries in enumerate(self._entries):
            height = min(self._height, self.items - block * self._height)
            if entries and 5 * sum(len(cells) for cells, _ in entries) < height * self.periods:
                cells, quantities = map(np.concatenate, zip(*entries, strict=True))
                # Sorting numbers that carry their own places is far quicker than argsort.
                order = np.sort(cells.astype(np.int64) << 32 | np.arange(len(cells)))
                starts = np.flatnonzero(np.diff(order >> 32, prepend=-1))
                sums = np.add.reduceat(quantities[order & 0xFFFF_FFFF], starts)
                items, periods = np.divmod(order[starts] >> 32, self.periods)
                yield sparse_statistics(items, periods, sums, (height, self.periods), per_year)
            else:
                rows = self._block(block)
                yield from (
                    statistics(rows[at : at + step], per_year) for at in range(0, height, step)
                )


@dataclass
class History:
    name: str
    headers: list[str]
    """Of the key's columns."""
    keys: pl.Series
    timeline: Timeline
    grid: Grid
    faults: dict[int, Diagnostic] = field(default_factory=dict)
    """The items that have an unreadable row, and whose quantities are therefore not known."""
    left_out: dict[int, str] = field(default_factory=dict)
    """The items that have a row with a stray date, and where that is."""
    description: str = ""

    @property
    def items(self) -> pl.DataFrame:
        """The key's columns."""
        parts = self.keys.str.split(BETWEEN).list
        return pl.DataFrame({h: parts.get(at) for at, h in enumerate(self.headers or ["item"])})

    def names(self) -> list[str]:
        return shown(self.keys).to_list()

    @property
    def period(self) -> str:
        return self.timeline.period.name

    @property
    def per_year(self) -> float:
        return self.timeline.period.per_year

    @property
    def labels(self) -> list[str]:
        return self.timeline.labels

    def quantities(self, items: Places) -> Floats:
        """A row for each of the items, and a column for each period."""
        return self.grid.rows(np.asarray(items, np.intp))

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics.joined(list(self.grid.statistics(self.per_year)))

    def moments(self) -> tuple[Floats, Floats]:
        """Each item's demand in a year, and the spread of that."""
        return self.statistics.demand, self.statistics.spread
