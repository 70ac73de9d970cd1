"""Chooses among an item's suppliers, where a joined table has terms from several.

An offer is what one supplier asks for one item. Each of an item's offers is planned, and the one
with the least total cost is kept. That happens once for the whole table, before any row is written.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from .._inputs import forms
from .._inputs.item_keys import Indices, item_rank
from .._inputs.source import Heading, as_text
from .._inputs.words import listed, words_of
from .._policy import keys
from .._tables.table import stripped
from .currencies import read_currencies
from .issues import SLOT, Issue, Level, issue, warning
from .request import Request
from .solving import Part


@dataclass(frozen=True)
class Offers:
    """The offers in a joined table, sorted by item, and the one that each item takes."""

    items: Indices
    suppliers: pl.Series
    chosen: Indices
    """By item, the position of its offer."""
    comparable: Indices
    """By item, how many of its offers could be planned. It is -1 if their currencies differ."""

    @property
    def counts(self) -> Indices:
        return np.bincount(self.items)

    def with_nth(self, nth: int) -> Self:
        """Each item takes its offer of that rank in the table, or else its last."""
        first = np.cumsum(self.counts) - self.counts
        return replace(self, chosen=first + np.minimum(nth, self.counts - 1))

    def with_cheapest(self, costs: pl.DataFrame) -> Self:
        """Each item takes its cheapest offer. `costs` has `offer_costs` of those with several."""
        failed, unpriced, currency = pl.col("failed"), pl.col("unpriced"), pl.col("currency")
        totals = pl.col("cost").sum(), failed.any(), unpriced.any(), currency.bitwise_and()
        by_offer = costs.group_by("offer").agg(totals)
        alike = (~failed & (unpriced == unpriced.first())).sum().cast(pl.Int64)
        comparable = pl.when(currency.filter(~failed).bitwise_and() == 0).then(-1).otherwise(alike)
        items, offers, counts = (
            by_offer.with_columns(item=self.items[by_offer["offer"].to_numpy()])
            .sort(failed, unpriced, pl.col("cost").round_sig_figs(12), "offer")
            .group_by("item")
            .agg(pl.col("offer").first(), comparable=comparable)
        )
        cheapest = replace(self, chosen=self.chosen.copy(), comparable=self.counts)
        cheapest.chosen[items], cheapest.comparable[items] = offers, counts
        return cheapest

    def issues(self, items: Indices) -> Iterator[Issue]:
        """What to say of some rows. `items` has the item of each, or -1."""
        counts, comparable = self.counts[items], self.comparable[items]
        several = (items >= 0) & (counts > 1)
        names = self.suppliers[self.chosen[items]]
        bought = f"it is bought from '{SLOT}'"
        rows = several & (comparable == counts)
        text = f"{bought}, whose total cost is the least of its {SLOT} suppliers"
        yield warning(rows, text, names.filter(rows), counts[rows], flag="supplier")
        rows = several & (comparable > 0) & (comparable < counts)
        text = f"{bought}, but only {SLOT} of its {SLOT} suppliers have terms that can be compared"
        yield warning(
            rows, text, names.filter(rows), comparable[rows], counts[rows], flag="supplier"
        )
        text = "its suppliers' prices are in different currencies"
        yield issue(Level.BROKEN, several & (comparable < 0), text, hint="convert them to one")


def as_offers(
    rows: pl.DataFrame, headings: Mapping[int, Heading], request: Request, tiered: bool
) -> tuple[pl.DataFrame, Offers | None]:
    """A joined table's rows with `item` numbering their offers, if some item has several."""
    fields = [field for heading in headings.values() if (field := request.field_of(heading))]
    column = next((i for i, heading in headings.items() if _names_supplier(heading.header)), None)
    # A table with stock lists deliveries, which add up whoever sends them.
    has_terms = (tiered or fields) and not any(field.name in keys.STOCK for field in fields)
    if column is None or not has_terms or request.for_ordering:
        return rows, None
    # A price list may name the supplier only in the row of its first tier.
    rows = rows.with_columns(supplier=stripped(as_text(rows[str(column)])))
    rows = rows.with_columns(pl.col("supplier").forward_fill().over("item").fill_null(""))
    offers = rows["item", "supplier"].unique(maintain_order=True).sort("item", maintain_order=True)
    if not offers["item"].is_duplicated().any() or _has_two_currencies(rows, headings):
        return rows.drop("supplier"), None
    rows = rows.join(offers.with_row_index("offer"), ["item", "supplier"], maintain_order="left")
    rows = rows.with_columns(item=pl.col("offer").cast(pl.Int64)).drop("offer", "supplier")
    items = offers["item"].to_numpy()
    undecided = np.zeros(items[-1] + 1, np.intp)
    return rows, Offers(items, offers["supplier"], undecided, undecided).with_nth(0)


def _names_supplier(header: str) -> bool:
    """Whether a header names the supplier, as "Vendor" does and "Vendor SKU" does not."""
    words, suppliers = set(words_of(header)), listed("supplier_headers")
    others = listed("id_headers", "item_names", "articles")
    return bool(words & suppliers) and words <= suppliers | others and item_rank(header) is None


def _has_two_currencies(rows: pl.DataFrame, headings: Mapping[int, Heading]) -> bool:
    return any(
        rows.select("item", str(index)).drop_nulls().unique()["item"].is_duplicated().any()
        for index, heading in headings.items()
        if listed("currency_headers").intersection(words_of(heading.header))
    )


def offer_costs(part: Part, offers: Indices) -> pl.DataFrame:
    """Each row's total cost under its offer: the policy's own, and what the goods cost."""
    items, ranking = part.items, part.ranking
    purchases, currencies = np.zeros(len(items)), items.currencies
    if keys.UNIT_COST in items.cells:  # Beside a holding_cost, nothing else looks at it.
        currencies = currencies & read_currencies([items.cells[keys.UNIT_COST]], len(items))[0]
    for spec, rows in ranking.chosen.items():
        counts_them = keys.UNIT_COST in spec.fields or forms.takes_price_breaks(spec)
        if keys.UNIT_COST in items.values and not counts_them:
            demand = items.tables[spec].values.get(keys.DEMAND_RATE, np.nan)
            purchases[rows] = (demand * items.values[keys.UNIT_COST])[rows]
    is_priced = np.isfinite(purchases) & (purchases >= 0)
    costs = np.where(is_priced, purchases, 0) - np.nan_to_num(ranking.profit)
    facts = {"failed": ~ranking.solved, "unpriced": ~is_priced, "currency": currencies}
    return pl.DataFrame({"offer": offers, "cost": costs, **facts}).filter(items.is_item)
