"""Reads cells that hold tier tables, with the table's decimal mark and currency signs."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind
from .._inputs.tier_columns import TierTables, read_cells, read_column, read_plain_texts
from .._policy.fields import Field
from .._policy.tiers import PADDED_BREAK, SEPARATOR
from .._problem.rows import Floats
from .._tables.number_text import CURRENCY
from .._tables.numbers import MARKS, in_brackets, read_numbers
from .._tables.table import Chunk, is_opaque, positional
from .headers.input import Input
from .row_diagnostic import SLOT


def read_tiers(chunk: Chunk, given: Input, field: Field, mark: str) -> TierTables:
    """In the field's own unit."""
    column, unit = chunk.frame.to_series(given.index), given.unit
    unscaled = replace(field, ge=None, gt=None, le=None, lt=None)
    if is_opaque(column):
        tables = read_column(unscaled, column)
    else:
        texts = column.cast(pl.String)
        texts = texts.str.replace_all("%", "") if unit.percent else texts
        tables = read_plain_texts(texts)
        unread = tables.counts < 0
        if mark != ".":
            unread |= texts.str.contains(".", literal=True).fill_null(False).to_numpy()
        listed = in_brackets(texts).to_numpy()
        if len(rows := np.flatnonzero(unread & ~listed)):
            tables = tables.replaced(rows, _as_typed(unscaled, texts.gather(rows), mark))
        rows = np.flatnonzero(listed)
        tables = tables.replaced(rows, read_cells(unscaled, texts.gather(rows).to_list()))
    if (over := unit.over * (100 if unit.percent else 1)) != unit.times:
        tables = replace(tables, pairs=tables.pairs * (1, unit.times) / (1, over))
    return tables


def _as_typed(field: Field, texts: pl.Series, mark: str) -> TierTables:
    """Reads each number as a cell of its own would be read."""
    tidy = texts.str.replace_all(rf"\s*(?:{SEPARATOR}\s*)+", ";").str.strip_chars("; ")
    tiers = tidy.str.split(";")
    counts = np.maximum(tiers.list.len().to_numpy().astype(np.intp), 1)
    parts = tiers.explode().str.splitn(":", 2).struct.unnest()
    breaks, values = (part.str.strip_chars() for part in parts)
    numbers = _breaks(breaks, mark), _numbers(values, mark, percent=field.takes_percent)
    tables = TierTables.end_to_end(np.column_stack(numbers), counts, texts)
    unread = np.flatnonzero(~np.isfinite(tables.pairs)) // 2
    tables.counts[np.searchsorted(tables.starts, unread, "right") - 1] = -1
    return tables


def _numbers(texts: pl.Series, mark: str, *, percent: bool) -> Floats:
    chunk = Chunk(positional([texts]), np.arange(len(texts)))
    return read_numbers(chunk, 0, mark, percent_allowed=percent, in_percent=False)[0]


def _breaks(texts: pl.Series, mark: str) -> Floats:
    """An amount of money is no quantity."""
    unclear = CURRENCY + f"|^{PADDED_BREAK}$" * (mark == ".")
    return _numbers(
        texts.set(texts.str.contains(unclear).fill_null(False), None), mark, percent=False
    )


def unreadable(name: str, header: str, mark: str) -> Diagnostic:
    example = f'"0: 10; 1000: 9{mark}9"'
    mend = (
        f"write each tier as break: value, with a decimal {MARKS[mark]} and semicolons between, as "
        f"in {example}; a break is a plain number of units"
    )
    return Diagnostic(Kind.BAD_VALUE, f"{header} = {SLOT}", mend, name)


def holds_tiers(column: pl.Series) -> bool:
    """Whether some cell is meant as a table, unlike a count of breaks, "yes" or a remark."""
    if column.null_count() == len(column):
        return False
    if column.dtype.is_nested() or column.dtype == pl.Object:
        return True
    pair = r"^\s*[\[({][\s\[(\"']*-?\d|^\W*\d[\d.,'’\s]*:\s*\S{0,4}\s?\d"
    return not (is_opaque(column) or column.dtype.is_temporal()) and bool(
        column.cast(pl.String).str.contains(pair).any()
    )


def with_single_prices(tables: TierTables, values: Mapping[str, Any]) -> TierTables:
    """An item without price breaks has one price, which a holding cost makes needless."""
    blank = np.flatnonzero(tables.counts == 0)
    price, holding = (
        np.broadcast_to(values.get(name, math.nan), len(tables))[blank]
        for name in ("unit_cost", "holding_cost")
    )
    price = np.where(np.isnan(price) & ~np.isnan(holding), 0.0, price)
    known = ~np.isnan(price)
    pairs = np.column_stack([np.zeros(known.sum()), price[known]])
    single = TierTables.end_to_end(pairs, np.ones(len(pairs), np.intp), ())
    return tables.replaced(blank[known], single)
