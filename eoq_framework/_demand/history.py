"""`History`: what each item sold in each period. It knows nothing of where that was read from."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from .._errors import Diagnostic
from .._inputs.item_keys import Indices
from .._problem.rows import Floats
from .periods import Timeline

_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class History:
    """A table of items by periods. Most of a large one is zeros, so it is kept in long form."""

    keys: pl.Series
    """Each item's key. Elsewhere an item is its index here."""
    timeline: Timeline
    sales: pl.DataFrame
    """`item`, `period` and `quantity`, in that order, once for each period that has any."""
    errors: Mapping[int, Diagnostic] = field(default_factory=dict)
    """The items that have an unreadable row, and whose quantities are therefore not known."""

    @classmethod
    def of_rows(
        cls, keys: pl.Series, timeline: Timeline, items: Indices, periods: Indices, amounts: Floats
    ) -> "History":
        """Adds up the rows that have the same item and period."""
        rows = pl.DataFrame({"item": items, "period": periods, "quantity": amounts})
        rows = rows.cast({"item": pl.Int32, "period": pl.Int32})
        return cls(keys, timeline, rows.group_by("item", "period").sum().sort("item", "period"))

    def quantities(self, items: Indices) -> Floats:
        """A row for each of the items, and a column for each period."""
        wanted = pl.DataFrame({"item": pl.Series(items, dtype=pl.Int32)}).with_row_index("row")
        cells = self.sales.join(wanted, "item")
        found = np.zeros((len(items), len(self.timeline)))
        found[cells["row"].to_numpy(), cells["period"].to_numpy()] = cells["quantity"].to_numpy()
        return found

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
        sales = self.sales.with_columns(pl.col("period") - first)
        sales = sales.filter(pl.col("period").is_between(0, int(kept.sum()) - 1))
        return replace(self, timeline=self.timeline.take(kept), sales=sales)
