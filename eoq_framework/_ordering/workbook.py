"""The sheets that stand around the items in the workbook of `order`."""

import importlib.metadata
import math
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from .._format.numbers import counted, words
from .._policy import keys
from .._tables.writing import OutputColumn, Worksheet
from .reading import Catalogue
from .results import Orders

MONEY = "#,##0.00"
SHOWN_AS = {
    keys.ORDER_NOW: "#,##0",
    "order_value": MONEY,
    "stock_value": MONEY,
    "days_of_cover": "#,##0.0",
}
"""The number formats of the items' results."""


def sheets_around(
    orders: Orders, catalogue: Catalogue, files: Mapping[str, Any]
) -> list[Worksheet | str]:
    """All the sheets in their order. The items, which are written apart, are just a title."""
    used = pl.DataFrame(
        list(inputs_used(orders, catalogue, files)), ["about", "setting", "value"], orient="row"
    )
    numbers = (
        used["value"]
        .cast(pl.Float64, strict=False)
        .zip_with(used["about"] != "file", pl.Series([None], dtype=pl.Float64))
    )
    settings = [*map(OutputColumn, used[:, :2]), OutputColumn(used["value"], numbers=numbers)]
    return [
        _sheet("orders", *_with_totals(orders)),
        _sheet("exceptions", orders.exceptions, frozenset()),
        "items",
        Worksheet("settings", used.columns, iter([settings])),
    ]


def _with_totals(orders: Orders) -> tuple[pl.DataFrame, frozenset[int]]:
    """The lines, each supplier's under a row with its total; and which rows those are.

    Totals have a column of their own, so that the sum of the values is the sum of the orders.
    """
    suppliers = orders.suppliers.with_row_index("rank", 1)
    fees = [f" Its order cost is {x:,.2f} more." if x else "" for x in suppliers["order_cost"]]
    heads = suppliers.select(
        "rank",
        "supplier",
        name=pl.Series(
            [f"Total of {counted(n, 'line')}" for n in suppliers["lines"]], dtype=pl.String
        ),
        total="value",
        note=(pl.col("note").fill_null("") + pl.Series(fees, dtype=pl.String))
        .str.strip_chars()
        .replace("", None),
    )
    everything = {
        "rank": [0],
        "supplier": ["All suppliers"],
        "name": [f"Total of {counted(orders.lines.height, 'line')}"],
        "total": pl.Series([orders.counts["value"]], nan_to_null=True).fill_nan(None),
    }
    heads = pl.concat([pl.DataFrame(everything), heads], how="diagonal_relaxed")
    if suppliers["supplier"].is_null().all() and suppliers["note"].is_null().all():
        heads = heads.head(1)
    lines = orders.lines.join(
        suppliers["supplier", "rank"], "supplier", nulls_equal=True, maintain_order="left"
    )
    table = pl.concat([heads, lines], how="diagonal_relaxed").sort("rank", maintain_order=True)
    columns = ("supplier", "item", "name", "quantity", "price", "value", "total", "due", "note")
    return table.select(columns), frozenset(table["item"].is_null().arg_true().to_list())


def _sheet(title: str, table: pl.DataFrame, bold: frozenset[int]) -> Worksheet:
    def column(cells: pl.Series) -> OutputColumn:
        if cells.name in ("quantity", "units"):
            return OutputColumn(cells, "#,##0" if (cells % 1 == 0).all() else "#,##0.0#")
        if cells.name == "price":
            return OutputColumn(cells, "#,##0.00##")
        return OutputColumn(cells, MONEY if cells.dtype.is_float() else None)

    return Worksheet(title, table.columns, iter([list(map(column, table))]), bold)


def inputs_used(
    orders: Orders, catalogue: Catalogue, files: Mapping[str, Any]
) -> Iterator[tuple[str, str, str]]:
    """What the orders rest on, each as a heading, a name and a value."""
    columns = catalogue.plan.planner.columns
    yield "run", "orders for", orders.today
    yield "run", "made with", f"eoqf {importlib.metadata.version('eoqf')}"
    yield "run", "history", str(catalogue.timeline)
    for name, paths in files.items():
        if isinstance(paths, str):
            paths = [paths]
        for path in paths or ():
            yield "file", words(name), path
    for key, column in columns.all_inputs.items():
        yield "column", key, column.header
    if catalogue.supplier_header:
        yield "column", keys.SUPPLIER, catalogue.supplier_header
    for key, entry in columns.entries.items():
        yield "all items, or blanks", key, str(entry.value)
    yield "rule", "policy", orders.policy
    yield "rule", "forecaster", catalogue.methods[0].forecaster.name
    for name, value in orders.settings.items():
        yield "rule", name, f"{value:g}"
    for name, value in (orders.budget or {}).items():
        if not math.isnan(value):
            yield "budget", words(name), str(round(value, 4 if name == "shadow_price" else 2))
    if orders.record:
        record = orders.record[orders.policy]
        yield "out of sample", "periods", f"{orders.record.first} to {orders.record.last}"
        yield "out of sample", "fill rate", f"{record.fill_rate:.4f}"
        yield "out of sample", "service level", f"{record.service_level:.4f}"
    for note in orders._notes():
        yield "note", "", note
