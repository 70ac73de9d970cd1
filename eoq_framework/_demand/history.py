"""`History`: what each item sold in each period. It knows nothing of where that was read from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from .._errors import Diagnostic
from .._inputs.item_keys import Indices
from .._problem.rows import Floats, Mask
from .periods import Timeline

_EPOCH = datetime.date(1970, 1, 1)
_GROUPED_ROWS = 1 << 20
_NO_PERIODS = pl.DataFrame(schema={"item": pl.Int32, "period": pl.Int32})


@dataclass(frozen=True)
class History:
    """A table of items by periods. Most of a large one is zeros, so it is kept in long form."""

    keys: pl.Series
    """Each item's key. Elsewhere an item is its index here."""
    timeline: Timeline
    sales: pl.DataFrame
    """`item`, `period` and `quantity`, in that order, once for each period that has any."""
    out_of_stock: pl.DataFrame = field(default_factory=_NO_PERIODS.clone)
    """The `item` and `period` of each time that the table says it was out of stock."""
    errors: Mapping[int, Diagnostic] = field(default_factory=dict)
    """The items that have an unreadable row, and whose quantities are therefore not known."""

    @classmethod
    def of_rows(cls, keys: pl.Series, timeline: Timeline, rows: pl.DataFrame) -> "History":
        """Adds up the `quantity` of the rows that have the same `item` and `period`."""
        count = len(timeline)
        cell = pl.col("cell")
        rows = rows.select(
            "quantity", cell=pl.col("item").cast(pl.Int64) * count + pl.col("period")
        )
        item, period = (cell // count).cast(pl.Int32), (cell % count).cast(pl.Int32)
        parts = []
        # Grouping takes several times the memory of its rows, so a long history goes in parts.
        step = max(len(keys) * _GROUPED_ROWS // max(rows.height, 1), 1) * count
        for start in range(0, max(len(keys) * count, 1), step):
            part = rows.filter(cell.is_between(start, start + step, closed="left"))
            part = part.sort("cell", maintain_order=True)
            sums = part.group_by("cell", maintain_order=True).sum()
            parts.append(sums.select(item=item, period=period, quantity="quantity"))
        return cls(keys, timeline, pl.concat(parts, rechunk=True))

    def quantities(self, items: Indices) -> Floats:
        """A row for each of the items, and a column for each period."""
        cells = _rows_of(items, self.sales)
        sold = np.zeros((len(items), len(self.timeline)))
        sold[cells["row"].to_numpy(), cells["period"].to_numpy()] = cells["quantity"].to_numpy()
        return sold

    def in_stock(self, items: Indices) -> Mask:
        """Whether each item was in stock in each period. It was, unless the table says not."""
        cells = _rows_of(items, self.out_of_stock)
        stocked = np.ones((len(items), len(self.timeline)), bool)
        stocked[cells["row"].to_numpy(), cells["period"].to_numpy()] = False
        return stocked

    def totals(self) -> Floats:
        """What all the items sold in each period."""
        periods, quantities = self.sales["period"].to_numpy(), self.sales["quantity"].to_numpy()
        return np.bincount(periods, quantities, len(self.timeline)).astype(float)

    def cut(
        self, since: datetime.date | None = None, before: datetime.date | None = None
    ) -> "History":
        """The periods that start on or after `since`, and are over when the day `before` begins.

        A period that a date splits is left out, so `cut(before=day)` holds nothing of that day or
        later. All the items stay, with their indices.
        """
        period, numbers = self.timeline.period, self.timeline.numbers
        kept = np.ones(len(numbers), bool)
        if since is not None:
            kept &= period.starts(numbers) >= (since - _EPOCH).days
        if before is not None:
            kept &= period.starts(numbers + 1) <= (before - _EPOCH).days
        first = int(kept.argmax()) if kept.any() else 0
        is_kept = pl.col("period").is_between(first, first + int(kept.sum()) - 1)
        sales, out = (
            cells.filter(is_kept).with_columns(pl.col("period") - first)
            for cells in (self.sales, self.out_of_stock)
        )
        return replace(self, timeline=self.timeline.take(kept), sales=sales, out_of_stock=out)


def _rows_of(items: Indices, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells of the items, each with the `row` of its item among those."""
    wanted = pl.DataFrame({"item": pl.Series(items, dtype=pl.Int32)}).with_row_index("row")
    return cells.join(wanted, "item")
