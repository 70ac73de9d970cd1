"""Chooses among an item's suppliers, where a joined table has terms from several.

An offer is what one supplier asks for one item. Each of an item's offers is planned, and the one
with the least total cost is kept. That happens once for the whole table, before any row is written.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind
from .._inputs import forms
from .._inputs.item_keys import Indices, item_rank
from .._inputs.source import Heading, as_text
from .._inputs.words import listed, words_of
from .._policy import keys
from .column_matches import field_of
from .currencies import read_currencies
from .issues import SLOT, Issue, Level, figures, warning
from .request import Request
from .solving import Solved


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
        """`costs` has `offer_costs` for all rows of the items that have several offers."""
        by_offer = costs.group_by("offer").agg(
            pl.col("cost").sum(),
            pl.col("failed", "unpriced").any(),
            pl.col("currency").bitwise_and(),
        )
        by_item = (
            by_offer.with_columns(item=self.items[by_offer["offer"].to_numpy()])
            .sort("failed", "unpriced", pl.col("cost").round_sig_figs(12), "offer")
            .group_by("item")
            .agg(
                pl.col("offer").first(),
                comparable=(
                    ~pl.col("failed") & (pl.col("unpriced") == pl.col("unpriced").first())
                ).sum(),
                mixed=pl.col("currency").filter(~pl.col("failed")).bitwise_and() == 0,
            )
        )
        items, chosen, comparable = by_item["item"].to_numpy(), self.chosen.copy(), self.counts
        chosen[items] = by_item["offer"].to_numpy()
        mixed = by_item["mixed"].fill_null(False).to_numpy()
        comparable[items] = np.where(mixed, -1, by_item["comparable"].cast(pl.Int64).to_numpy())
        return replace(self, chosen=chosen, comparable=comparable)

    def issues(self, items: Indices) -> list[Issue]:
        """What to say of some rows. `items` has the item of each, or -1."""
        rows = np.flatnonzero((items >= 0) & (self.counts[items] > 1))
        counts, comparable = self.counts[items[rows]], self.comparable[items[rows]]
        names = self.suppliers.gather(self.chosen[items[rows]])

        def choice(which: Indices, text: str, *numbers: Indices) -> Issue:
            diagnostic = Diagnostic(Kind.OTHER, f"it is bought from '{SLOT}', {text}")
            values = [figures(own[which]) for own in numbers]
            return warning(rows[which], diagnostic, names.gather(which), *values, flag="supplier")

        mixed = Diagnostic(
            Kind.CONFLICT,
            "its suppliers' prices are in different currencies",
            "convert them to one",
        )
        return [
            choice(
                np.flatnonzero(comparable == counts),
                f"whose total cost is the least of its {SLOT} suppliers",
                counts,
            ),
            choice(
                np.flatnonzero((comparable > 0) & (comparable < counts)),
                f"but only {SLOT} of its {SLOT} suppliers have terms that can be compared",
                comparable,
                counts,
            ),
            Issue(Level.BROKEN, rows[comparable < 0], mixed),
        ]


def as_offers(
    rows: pl.DataFrame, headings: Mapping[int, Heading], request: Request, tiered: bool
) -> tuple[pl.DataFrame, Offers | None]:
    """A joined table's rows with `item` numbering their offers, if some item has several."""
    fields = [field for own in headings.values() if (field := field_of(own, request))]
    column = next((index for index, own in headings.items() if _names_supplier(own.header)), None)
    # A table with stock lists deliveries, which add up whoever sends them.
    has_terms = (tiered or fields) and not any(field.name in keys.STOCK for field in fields)
    if column is None or not has_terms or not request.estimates_demand:
        return rows, None
    rows = rows.with_columns(
        supplier=as_text(rows[str(column)]).str.strip_chars().replace("", None)
    )
    # A price list may name the supplier only in the row of its first tier.
    rows = rows.with_columns(pl.col("supplier").forward_fill().over("item").fill_null(""))
    offers = (
        rows.select("item", "supplier")
        .unique(maintain_order=True)
        .sort("item", maintain_order=True)
    )
    if not offers["item"].is_duplicated().any() or _has_two_currencies(rows, headings):
        return rows.drop("supplier"), None
    rows = rows.join(offers.with_row_index("offer"), ["item", "supplier"], maintain_order="left")
    rows = rows.with_columns(item=pl.col("offer").cast(pl.Int64)).drop("offer", "supplier")
    items = offers["item"].to_numpy()
    undecided = np.zeros(items[-1] + 1, np.intp)
    return rows, Offers(items, offers["supplier"], undecided, undecided).with_nth(0)


def _names_supplier(header: str) -> bool:
    """Vendor and Supplier name do, but not Vendor SKU or Supplier lead time."""
    words, suppliers = set(words_of(header)), listed("supplier_headers")
    others = listed("id_headers", "item_names", "articles")
    return bool(words & suppliers) and words <= suppliers | others and item_rank(header) is None


def _has_two_currencies(rows: pl.DataFrame, headings: Mapping[int, Heading]) -> bool:
    return any(
        rows.select("item", str(index)).drop_nulls().unique()["item"].is_duplicated().any()
        for index, heading in headings.items()
        if listed("currency_headers").intersection(words_of(heading.header))
    )


def offer_costs(solved: Solved, offers: Indices) -> pl.DataFrame:
    """Each row's total cost under its offer: the policy's own, and what the goods cost."""
    items, ranking = solved.items, solved.ranking
    purchases, currencies = np.zeros(len(items)), items.currencies
    if keys.UNIT_COST in items.cells:  # Beside a holding_cost, nothing else looks at it.
        currencies = currencies & read_currencies([items.cells[keys.UNIT_COST]], len(items))[0]
    for spec, rows in ranking.chosen.items():
        counts_them = keys.UNIT_COST in spec.fields or forms.takes_price_breaks(spec)
        if keys.UNIT_COST in items.values and not counts_them:
            demand = solved.tables[spec].values.get(keys.DEMAND_RATE, np.nan)
            purchases[rows] = (demand * items.values[keys.UNIT_COST])[rows]
    is_priced = np.isfinite(purchases) & (purchases >= 0)
    return pl.DataFrame(
        {
            "offer": offers,
            "cost": np.where(is_priced, purchases, 0) - np.nan_to_num(ranking.profit),
            "failed": ~ranking.solved,
            "unpriced": ~is_priced,
            "currency": currencies,
        }
    ).filter(items.is_item)
