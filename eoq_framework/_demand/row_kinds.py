"""Warns of a history whose rows may not all be sales of one kind, and so must not be added up.

A ledger has receipts beside its issues, a report has totals beside its parts, and a shop's export
has two sizes under one name. In each, some column with a few values tells the rows apart.
"""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Option, Wording, warn
from .._format.numbers import series
from .._inputs.item_keys import is_place, is_total, item_rank, keys_of
from .._inputs.source import Source, numbers_at
from .._inputs.words import listed, mentions, split
from .._tables.table import is_opaque
from .layout import Layout

_FEW = 12
_MANY_REPEATS = 0.2
"""Order lines repeat by chance. A share above this is a table that was pasted twice."""


def question_rows(source: Source, layout: Layout, key: Sequence[int], decimal: str) -> None:
    """Warns of rows of several kinds, of repeats, and of columns that bear on the quantities."""
    cells = (numbers_at(source.sample, index, decimal) for index in layout.quantities)
    rows = pl.DataFrame(
        {
            "item": keys_of(source.sample, key),
            "date": keys_of(source.sample, layout.date_columns),
            "quantity": functools.reduce(np.fmax, cells),
        }
    )
    is_sale = rows["quantity"].is_finite() & pl.Series(~is_total(rows["item"], bare=True))
    for index, column in _few_valued(source, layout, key):
        header = source.headers[index].strip()
        sales = rows.with_columns(cell=column).filter(is_sale)
        if doubt := _cancelled(header, sales) or _totals(header, sales) or _kinds(header, sales):
            text, hint = doubt
            warn(Diagnostic(Kind.AMBIGUOUS, f"{source.name} {text}", hint, "history", header))
    _question_repeats(source, is_sale)
    for index, header in enumerate(source.headers):
        if index in (*key, *layout.columns) or not mentions(header, "bear_on_sales"):
            continue
        is_flag = layout.stock_flag and layout.stock_flag[0] == index
        if not is_flag and keys_of(source.sample, [index]).filter(is_sale).n_unique() > 1:
            text = f"the column {header.strip()!r} of {source.name} is not used"
            hint = "if it bears on the quantities, work it into them, or choose rows with "
            warn(Diagnostic(Kind.UNUSED, text, (hint, Option("where")), "history", header))


def ledger_hint(source: Source, layout: Layout, key: Sequence[int]) -> Wording:
    """How to choose the issues of a ledger in which they are negative."""
    for index, cells in _few_valued(source, layout, key):
        if mentions(header := source.headers[index].strip(), "kind_headers"):
            values = series(map(repr, cells.unique(maintain_order=True)))
            option = Option("where", f"{header}=A,B")
            return f"of {values} in {header!r}, choose the issues and their reversals with ", option
    hint = "keep only its sales and returns, with the sales positive, or choose rows with "
    return hint, Option("where")


def _few_valued(
    source: Source, layout: Layout, key: Sequence[int]
) -> Iterator[tuple[int, pl.Series]]:
    """The other columns that have a few values, as text."""
    taken = {*key, *layout.columns}
    if layout.stock_flag:
        taken.add(layout.stock_flag[0])
    for index in range(len(source.headers)):
        if index not in taken and not is_opaque(source.cells(index)):
            cells = keys_of(source.sample, [index])
            if cells.n_unique() <= _FEW:
                yield index, cells


def _cancelled(header: str, rows: pl.DataFrame) -> tuple[str, Wording] | None:
    """Finds values that say "cancelled". Only the user knows whether such rows were demand."""
    values = rows["cell"].unique(maintain_order=True)
    states = [value for value in values if listed("cancelled").intersection(split(value))]
    if not states:
        return None
    text = (
        f"has cancelled rows, and those with {header} = {series(map(repr, states))} count as demand"
    )
    return text, ("if they were none, add ", Option("where", f"{header}!={','.join(states)}"))


def _totals(header: str, rows: pl.DataFrame) -> tuple[str, Wording] | None:
    """Finds a value whose rows say "total", or add up two or more others of their item and date."""
    group, quantity = ("item", "date"), pl.col("quantity")
    others = quantity.sum().over(group) - quantity
    sums = (pl.len().over(group) > 2) & (quantity > 0) & ((quantity - others).abs() < 0.01)
    by_value = rows.with_columns(sums=sums).group_by("cell", maintain_order=True)
    counts = by_value.agg(pl.col("sums").sum(), pl.len())
    mostly = (counts["sums"] > 2) & (counts["sums"] > 0.8 * counts["len"])
    totals = counts["cell"].filter(mostly | pl.Series(is_total(counts["cell"], bare=True)))
    if not 0 < len(totals) < counts.height:
        return None
    text = f"has rows with {header} = {totals[0]!r}, which seem to sum up others and count twice"
    return text, ("leave them out with ", Option("where", f"{header}!={','.join(totals)}"))


def _kinds(header: str, rows: pl.DataFrame) -> tuple[str, Wording] | None:
    """Finds a column by which one item's rows differ.

    Unless its header speaks of a kind, it must be words that set apart most rows of a date.
    """
    rows = rows.filter(pl.col("cell") != "")
    values = rows["cell"].unique(maintain_order=True)
    if len(values) < 2 or is_place(header) or item_rank(header) == 1:
        return None
    if mentions(header, "kind_headers"):
        differs = rows.n_unique(["item", "cell"]) > rows["item"].n_unique()
    else:
        by_date = rows.group_by("item", "date").agg(pl.col("cell").n_unique())
        are_words = values.str.contains(r"\pL").all() and 2 * len(values) <= rows.height
        differs = are_words and 2 * (by_date["cell"] > 1).sum() > by_date.height
    if not differs:
        return None
    text = f"adds up rows of one item that differ in {header!r}: {series(map(repr, values))}"
    return text, (
        "if only some are its demand, choose them as in ",
        Option("where", f"{header}={values[0]}"),
        "; if they are different items, add that column to ",
        Option("key"),
    )


def _question_repeats(source: Source, is_sale: pl.Series) -> None:
    columns = [column for column in source.sample.frame if not is_opaque(column)]
    rows = pl.DataFrame(columns).filter(is_sale)
    repeats = ~rows.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if repeats.sum() > max(2, _MANY_REPEATS * rows.height):
        line = source.sample.lines[is_sale.to_numpy()][repeats.arg_true()[0]]
        text = (
            f"{repeats.sum() / rows.height:.0%} of the rows of {source.name} repeat an earlier one "
            f"exactly, from {source.table.row_word} {line}, and all are counted"
        )
        warn(Diagnostic(Kind.AMBIGUOUS, text, "if they were pasted twice, delete them", "history"))
