"""Today's settled orders as a buyer reads them: the lines, the suppliers, and the reasons."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from .._catalogue.issues import SLOT, Issue, Level, detail, issue
from .._format.numbers import amount
from .._policy import keys
from .._problem.rows import Floats, Mask
from .assortment import Assortment
from .budget import worth
from .settling import Settled
from .terms import Needs, Terms


def reasons(terms: Terms, settled: Settled, assortment: Assortment) -> Iterator[Issue]:
    """Why each order differs from what the rule asked for."""
    asked, capped, wanted = settled.asked, settled.capped, settled.wanted
    due, stretched, order = settled.brought_forward
    supplier = terms.items.supplier

    def reason(
        flag: str, rows: Mask, text: str, *values: Floats, level: Level = Level.DETAIL
    ) -> Issue:
        return issue(level, rows, text, *(column[rows].round(2) for column in values), flag=flag)

    by_life = assortment.column(keys.SHELF_LIFE) == terms.items.cover
    for key, is_the_cap in ((keys.SHELF_LIFE, by_life), (keys.MAX_COVER, ~by_life)):
        is_cut = is_the_cap & (capped < asked)
        text = f"{key} cuts its order from {SLOT} to {SLOT}."
        yield reason("capped", is_cut & (capped > 0), text, asked, capped)
        text = f"It needs {SLOT}, and even the smallest order would outlast its {key}."
        yield reason("capped", is_cut & (capped == 0), text, asked, level=Level.NOTE)
    text = f"{SLOT} are brought forward, to share the supplier's order cost."
    yield reason("brought-forward", stretched > due, text, stretched - due)
    text = f"{SLOT} are brought forward, to reach the supplier's minimum of {SLOT}."
    minimum = terms.minimum[supplier]
    yield reason("brought-forward", order > stretched, text, order - stretched, minimum)
    waits = (capped > 0) & (wanted == 0)
    whys = _why_it_waits(terms, settled)
    why = [whys[index] for index in supplier[waits]]
    text = f"Its order of {SLOT} waits: {SLOT}."
    yield detail(waits, text, capped[waits].round(2), why, flag="waits")
    text = f"The budget puts off {SLOT} of {SLOT}."
    yield reason("put-off", order < wanted, text, wanted - order, wanted)
    for key, shared in (
        (keys.MIN_ORDER_VALUE, minimum),
        (keys.SUPPLIER_ORDER_COST, terms.order_cost[supplier]),
    ):
        stated = assortment.column(key)
        flag = "check-" + key.replace("_", "-")
        text = f"Its {key} is {SLOT}, and another row of its supplier has {SLOT}, which counts."
        yield reason(flag, stated < shared, text, stated, shared, level=Level.NOTE)


def _why_it_waits(terms: Terms, settled: Settled) -> dict[int, str]:
    """The reason for each supplier that has something due and gets no order."""
    due, filled = (terms.total(terms.items.value(x)) for x in (settled.capped, settled.filled))
    is_under, stays_under = ~terms.meets_minimum(due), ~terms.meets_minimum(filled)
    whys = {}
    waits = (terms.total(settled.capped) > 0) & (terms.total(settled.wanted) == 0)
    for index in np.flatnonzero(waits).tolist():
        under = f"{amount(due[index])} is due, under the minimum of {amount(terms.minimum[index])}"
        if stays_under[index]:
            whys[index] = f"{under}, which the items' caps and demand do not let it reach"
        elif is_under[index]:
            whys[index] = f"{under}, and to wait costs less than to buy early"
        else:
            cost = amount(terms.order_cost[index])
            whys[index] = f"what is due does not yet pay for an order cost of {cost}"
    return whys


def supplier_table(terms: Terms, settled: Settled) -> pl.DataFrame:
    """A row for each supplier with something due, the largest first. Blank names share a row."""
    wanted, timely, stretched, bought = (
        terms.total(terms.items.value(order))
        for order in (settled.wanted, *settled.brought_forward)
    )
    whys = _why_it_waits(terms, settled)
    notes = []
    due = np.flatnonzero(terms.total(settled.capped) > 0)
    for index in due.tolist():
        changes = {
            "is brought forward to share the order cost": stretched[index] - timely[index],
            "is brought forward to reach the minimum": bought[index] - stretched[index],
            "is put off by the budget": wanted[index] - bought[index],
        }
        sentences = [f"{amount(x)} {what}." for what, x in changes.items() if x > 0]
        notes.append(f"Waits: {whys[index]}." if index in whys else " ".join(sentences) or None)
    lines = terms.total(settled.order > 0)
    table = pl.DataFrame(
        {
            "supplier": pl.Series(terms.names, dtype=pl.String).gather(due).replace("", None),
            "lines": lines[due].astype(int),
            "value": bought[due],
            "order_cost": (terms.order_cost * (lines > 0))[due],
            "minimum": terms.minimum[due],
            "note": pl.Series(notes, dtype=pl.String),
        }
    )
    is_single = pl.len() == 1
    table = table.group_by("supplier", maintain_order=True).agg(
        pl.col("lines", "value", "order_cost").sum(),
        *(
            pl.when(is_single).then(pl.col(name).first()).alias(name)
            for name in ("minimum", "note")
        ),
    )
    has_prices = np.isfinite(terms.items.prices).any()
    value = pl.col("value").round(2) if has_prices else pl.lit(None, pl.Float64)
    table = table.with_columns(pl.col("order_cost", "minimum").replace(0, None), value=value)
    return table.sort("value", "lines", descending=True, maintain_order=True)


def line_table(stock: pl.DataFrame, suppliers: pl.DataFrame) -> pl.DataFrame:
    """A row for each item to order, by supplier and then by value. See `review.stock_table`."""
    ranks = suppliers.select("supplier").with_row_index("rank")
    lines = stock.filter(pl.col(keys.ORDER_NOW) > 0).join(
        ranks, "supplier", nulls_equal=True, maintain_order="left"
    )
    return lines.sort(
        "rank", "order_value", descending=[False, True], nulls_last=True, maintain_order=True
    ).select(
        "supplier",
        "item",
        "name",
        quantity=keys.ORDER_NOW,
        price="price",
        value="order_value",
        due="due",
        note="reason",
    )


def budget_facts(terms: Terms, needs: Needs, settled: Settled, has_costs: bool) -> dict[str, float]:
    """What the budget puts off, and what buying that would save until the next order arrives."""
    items, wanted, order = terms.items, settled.wanted, settled.order
    lost = worth(items, needs, wanted, wanted) - worth(items, needs, order, wanted)
    money = 1.0 if has_costs else math.nan
    return {
        "limit": terms.budget,
        "put_off": round(float(np.nansum(items.value(wanted) - items.value(order))), 2),
        "lines_cut": int((order < wanted).sum()),
        "units_short": float((needs.units_short(order) - needs.units_short(wanted)).sum()),
        "saving": money * float(np.maximum(lost, 0.0).sum()),
        "shadow_price": money * settled.saving_per_unit_of_money,
    }
