"""One page about a whole range. It lists only the largest lines, so it stays light at any size."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from .._format.numbers import ABSENT, counted, series
from .._format.sheets import Sheet
from .._inputs.scenario import Scenario
from .._ordering.orders import DEFAULT_RULE, make_orders
from .._ordering.reading import Catalogue, read_frames
from .._ordering.results import (
    CHECK,
    DEAD,
    KINDS,
    OVERDUE,
    OVERSTOCKED,
    RUNS_OUT,
    Orders,
    item_label,
    money,
)
from .._ordering.trade_off import TradeOff, trade_off
from .._ordering.workbook import inputs_used
from .._policy import keys
from .html import picture, render
from .range_figures import draw_item, draw_trade_off

_ROWS, _CHARTS, _PERIODS_DRAWN = 12, 6, 52
_GOALS, _LOWER_GOALS = (0.90, 0.95, 0.98, 0.99), (0.80, 0.85, 0.90, 0.95, 0.98)
_MEANINGS = {
    RUNS_OUT: "runs out before a delivery can come",
    OVERSTOCKED: "has more than will sell in time",
    DEAD: "has stock, and no sale for half a year",
    OVERDUE: "has an order that is late",
    CHECK: "has a doubtful or a bad row",
}
_CLASSES = {"A": "A: the first 80% of sales", "B": "B: the next 15%", "C": "C: the rest"}


def report_on_frames(
    items: Any,
    scenario: Scenario | None,
    history: Any,
    open_orders: Any,
    budget: float | None,
    title: str,
    options: Any,
) -> str:
    catalogue, _ = read_frames(items, scenario, history, options, DEFAULT_RULE, None, budget)
    return report_on_range(catalogue, make_orders(catalogue, open_orders, None, None)[0], title, {})


def report_on_range(
    catalogue: Catalogue, orders: Orders, title: str, files: Mapping[str, Any]
) -> str:
    stock = orders._stock
    has_prices = stock["price"].is_not_null().any()
    # Without prices, everything is measured in units.
    measure = "value" if has_prices else "units"
    stock = stock.with_columns(held="stock_value" if has_prices else keys.ON_HAND)
    record = orders.record[orders.policy] if orders.record else None
    curve = trade_off(catalogue, record) if record else None
    used = [
        row
        for row in inputs_used(orders, catalogue, files)
        if row[0] not in ("note", "budget", "out of sample")
    ]
    return render(
        "range.html",
        title=title,
        advice=list(_advice(orders)),
        key_figures=list(_key_figures(orders, stock, has_prices)),
        suppliers=_suppliers(orders),
        lines=_lines(orders),
        stock=list(_stock_sheets(stock, measure)),
        exceptions=list(_exception_sheets(orders.exceptions)),
        record=list(_record(orders)),
        record_sheets=orders.record._sheets() if orders.record else [],
        curve=curve and picture(draw_trade_off(curve, _goals(curve))),
        goals=curve and _goal_sheet(curve),
        charts=list(_charts(catalogue, orders, has_prices)),
        notes=orders._notes(),
        inputs=Sheet(["", "setting", "value"], used, "lll"),
    )


def _whole(number: float | None) -> str:
    if number is None or not math.isfinite(number):
        return ABSENT
    return f"{number:,.0f}" if abs(number) >= 100 else f"{round(number, 2):g}"


def _rest(count: int, noun: str) -> list[str]:
    return [f"And {counted(count - _ROWS, f'more {noun}')}."] if count > _ROWS else []


def _advice(orders: Orders) -> Iterator[str]:
    counts = orders.counts
    when = f"on {orders.today}" if orders.today[0].isdigit() else f"in {orders.today}"
    if counts["lines"]:
        cost = f" for {money(counts['value'])}" if math.isfinite(counts["value"]) else ""
        source = (
            f" from {counted(int(counts['suppliers']), 'supplier')}" if counts["suppliers"] else ""
        )
        yield f"Buy {counted(int(counts['lines']), 'item')}{source}{cost} {when}."
    else:
        yield f"Buy nothing {when}."
    yield from orders._on_the_budget()
    if short := orders.exceptions.filter(kind=RUNS_OUT).height:
        yield f"{counted(short, 'item')} will run out before a delivery can come."
    if invalid := int(counts["invalid"]):
        yield f"{counted(invalid, 'row')} could not be used, and got no order."


def _key_figures(
    orders: Orders, stock: pl.DataFrame, has_prices: bool
) -> Iterator[tuple[str, str]]:
    measure, unit = ("value", "") if has_prices else ("units", " units")
    idle = orders.exceptions.filter(pl.col("kind").is_in([OVERSTOCKED, DEAD]))[measure].sum()
    yield "to buy today", _whole(orders.counts[measure]) + unit
    yield "stock on hand", _whole(float(stock["held"].sum())) + unit
    yield "dead or excess stock", _whole(idle) + unit
    if orders.record:
        yield "demand met, on past sales", f"{orders.record[orders.policy].fill_rate:.1%}"


def _suppliers(orders: Orders) -> Sheet | None:
    table = orders.suppliers
    if table["supplier"].is_null().all() and table["note"].is_null().all():
        return None
    rows = [
        [
            own["supplier"] or "none named",
            f"{own['lines']:,}",
            money(own["value"]),
            own["note"] or "",
        ]
        for own in table.head(_ROWS).to_dicts()
    ]
    width = 4 if any(row[-1] for row in rows) else 3
    return Sheet(
        ["supplier", "lines", "value", "note"][:width],
        [row[:width] for row in rows],
        "lrrl"[:width],
        footer=_rest(table.height, "supplier"),
    )


def _lines(orders: Orders) -> Sheet | None:
    largest = orders.lines.sort(
        "value", "quantity", descending=True, nulls_last=True, maintain_order=True
    )
    rows = [
        [
            item_label(own),
            own["supplier"] or ABSENT,
            _whole(own["quantity"]),
            money(own["value"]),
            str(own["due"] or ABSENT),
        ]
        for own in largest.head(_ROWS).to_dicts()
    ]
    headers = ["item", "supplier", "quantity", "value", "due"]
    return Sheet(headers, rows, "llrrr", footer=_rest(largest.height, "line")) if rows else None


def _stock_sheets(stock: pl.DataFrame, measure: str) -> Iterator[Sheet]:
    """Where the stock is tied up: by class, by supplier and by item."""
    if not (total := stock["held"].sum()):
        return

    def share(row: Mapping[str, Any]) -> list[str]:
        return [_whole(row["held"]), f"{(row['held'] or 0) / total:.1%}"]

    for column, noun in (("abc_class", "class"), ("supplier", "supplier")):
        if stock[column].is_null().all():
            continue
        groups = stock.group_by(column).agg(pl.len(), pl.col("held").sum()).sort(column)
        if noun == "supplier":
            groups = groups.sort("held", descending=True, maintain_order=True)
        names = _CLASSES if noun == "class" else {}
        rows = [
            [names.get(own[column], own[column] or "none named"), f"{own['len']:,}", *share(own)]
            for own in groups.head(_ROWS).to_dicts()
        ]
        yield Sheet(
            [noun, "items", measure, "share"],
            rows,
            "lrrr",
            f"By {noun}",
            _rest(groups.height, noun),
        )
    largest = stock.filter(pl.col("held") > 0).sort("held", descending=True, maintain_order=True)
    rows = [
        [item_label(own), _whole(own["days_of_cover"]), *share(own)]
        for own in largest.head(_ROWS).to_dicts()
    ]
    yield Sheet(["item", "days of cover", measure, "share"], rows, "lrrr", "The largest holdings")


def _exception_sheets(exceptions: pl.DataFrame) -> Iterator[Sheet]:
    if exceptions.is_empty():
        return
    rows = [
        [kind, _MEANINGS[kind], f"{own.height:,}", _whole(float(own["value"].sum()) or None)]
        for kind in KINDS
        if (own := exceptions.filter(kind=kind)).height
    ]
    yield Sheet(["kind", "the item", "items", "value"], rows, "llrr", "In all")
    rows = [
        [
            item_label(own),
            own["what"][:300] if own["kind"] == CHECK else own["kind"],
            _whole(own["units"]),
            _whole(own["value"]),
        ]
        for own in exceptions.head(_ROWS).to_dicts()
    ]
    yield Sheet(
        ["item", "what", "units", "value"],
        rows,
        "llrr",
        "Worth most",
        _rest(exceptions.height, "exception"),
    )


def _record(orders: Orders) -> Iterator[str]:
    if not (found := orders.record):
        yield "The history is too short to show how the rule does on sales that it has not seen."
        return
    own = found[orders.policy]
    yield (
        f"The rule was tuned on the sales before {found.first}, and then tried on those from then "
        f"to {found.last}, which it had not seen. It met {own.fill_rate:.1%} of the demand from "
        "stock."
    )
    if own.meets_goal is False:
        yield "That falls clearly short of the goal."
    names = {
        "static-plan": "a fixed plan on average demand",
        "own-settings": "the table's own settings",
    }
    others = [
        f"{names[r.policy]} ({r.policy}) met {r.fill_rate:.1%}"
        for r in found.results
        if r is not own
    ]
    yield f"In the same time, {series(others)}."


def _goals(curve: TradeOff) -> tuple[float, ...]:
    return _GOALS if curve.fill_rate[-1] >= 0.95 else _LOWER_GOALS


def _goal_sheet(curve: TradeOff) -> Sheet:
    rows, before = [], math.nan
    for goal in _goals(curve):
        stock = curve.stock_for(goal)
        outside = "not reached" if goal > curve.fill_rate[-1] else f"under {_whole(curve.stock[0])}"
        more = f"{stock / before - 1:+.0%}" if before > 0 and stock > 0 else ABSENT
        rows.append([f"{goal:.0%}", outside if math.isnan(stock) else _whole(stock), more])
        before = stock
    headers = [
        "demand met",
        f"mean stock, {'at cost' if curve.in_money else 'in units'}",
        "against the row above",
    ]
    footer = [
        f"The most that was tried, {_whole(curve.stock[-1])}, met {curve.fill_rate[-1]:.1%}.",
        "Safety stock does not help an item that had not sold before, or whose order is capped.",
    ]
    return Sheet(headers, rows, "lrr", footer=footer if curve.fill_rate[-1] < _GOALS[-1] else ())


def _charts(
    catalogue: Catalogue, orders: Orders, has_prices: bool
) -> Iterator[tuple[str, str, str]]:
    """The heading, the caption and the picture of each of the items that sell most."""
    assortment, (forecast, closing) = catalogue.assortment, orders._expected
    sold = assortment.sales.quantities
    sizes = (
        orders._stock["sales_value"].fill_null(0).to_numpy()
        if has_prices
        else sold[-assortment.year :].sum(axis=0)
    )
    for at in np.argsort(-sizes, kind="stable")[:_CHARTS].tolist():
        own = orders._stock.row(at, named=True)
        if own[keys.ON_HAND] is None:
            continue
        due = f", due on {own['due']}" if own["due"] else ""
        order = (
            f"Order {_whole(own[keys.ORDER_NOW])}{due}."
            if own[keys.ORDER_NOW]
            else "No order today."
        )
        caption = f"{_whole(own[keys.ON_HAND])} on hand. {order}"
        ahead = ~np.isnan(forecast[:, at])
        stock = np.concatenate([[own[keys.ON_HAND]], closing[ahead, at]])
        figure = draw_item(
            sold[-_PERIODS_DRAWN:, at], forecast[ahead, at], stock, catalogue.timeline.period.name
        )
        yield item_label(own), caption, picture(figure)
