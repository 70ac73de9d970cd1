"""Reads a second table whole, with its numbers written as the items write theirs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, warn
from ..._format.numbers import counted
from ..._policy.fields import Field
from ..._tables.table import Chunk, as_scalars
from ..history.period_columns import is_period_header
from ..request import Request
from ..sides.inputs import carried, carried_tiers, field_of, headers_with_units, mark_for
from ..sides.key_columns import is_place
from ..sides.keys import key_texts, trimmed
from ..sides.tables import Side, about
from .tiers import TierColumns, tier_columns


@dataclass(frozen=True)
class Rows:
    frame: pl.DataFrame
    """Each column by its position, and each row's "key", "line" and "fault"."""
    headers: dict[int, str]
    """Of the columns that are neither the key's nor the tiers'."""
    numeric: set[int]
    inputs: set[int]
    tiers: TierColumns | None
    own_mark: str
    stocks: list[int]
    """The columns of stock, of which each row of an item holds a part."""


def read_rows(
    side: Side, key: Sequence[int], request: Request, decimal: str | None, mark: str
) -> Rows:
    """`mark` is the decimal mark of the items."""
    headers, has_unit_row = headers_with_units(side, request)
    chunks = list(side.source.chunks())
    cells = pl.concat([chunk.frame for chunk in chunks], how="vertical_relaxed")
    keys = trimmed(pl.concat([key_texts(chunk, key) for chunk in chunks]).fill_null(""))
    tiers = tier_columns(side, key, request, lambda index: _varies(keys, cells[:, index]))
    of_tiers = tiers.all if tiers else []
    fields = {i: field_of(header, request) for i, header in enumerate(headers) if i not in key}
    dated = [index for index in fields if is_period_header(headers[index])]
    old = mark_for(side, request, decimal, [*dated, *of_tiers[:-1]], of_tiers[-1:])
    numeric = {*dated, *of_tiers, *(i for i, field in fields.items() if field and field.numeric)}
    columns = {}
    for index, field in fields.items():
        own = cells[:, index]
        if index in numeric or (field and field.tiered):
            read = carried if index in numeric else carried_tiers
            columns[index] = pl.concat([read(chunk, index, old, mark) for chunk in chunks])
        elif headers[index].strip() or own.count():
            columns[index] = own if own.dtype == pl.Duration else as_scalars(own)
    frame = pl.DataFrame({str(index): own for index, own in columns.items()} | {"key": keys})
    frame = frame.with_columns(
        line=np.concatenate([chunk.lines for chunk in chunks]),
        fault=pl.concat([_faults(chunk, side) for chunk in chunks]),
    )
    return Rows(
        _with_keys(frame.slice(has_unit_row), tiers, side),
        {index: headers[index] for index in columns if index not in of_tiers},
        numeric,
        numeric | {index for index, field in fields.items() if field},
        tiers,
        old,
        [] if tiers else _stocks(fields, headers),
    )


def _stocks(fields: Mapping[int, Field | None], headers: Sequence[str]) -> list[int]:
    """Open orders add up. Stock on hand does only between places, and not between dates."""
    by_place = any(is_place(headers[index]) for index in fields)
    names = ("on_order", "backorders", *["on_hand"] * by_place)
    return [index for index, field in fields.items() if field and field.name in names]


def _varies(keys: pl.Series, column: pl.Series) -> bool:
    """Whether it differs between the rows of some item."""
    rows = pl.DataFrame({"key": keys.replace("", None).forward_fill(), "cell": as_scalars(column)})
    rows = rows.filter((keys != "") | column.is_not_null())
    return rows.n_unique() > rows["key"].n_unique()


def _faults(chunk: Chunk, side: Side) -> pl.Series:
    for row, warning in list(chunk.warnings.items())[:1]:
        warn(about(side.at(int(chunk.lines[row])), warning))
    texts = pl.repeat(None, chunk.frame.height, dtype=pl.String, eager=True)
    rows = sorted(chunk.faults)
    faults = [about(side.at(int(chunk.lines[row])), chunk.faults[row]).worded() for row in rows]
    return texts.scatter(rows, faults) if rows else texts


def _with_keys(rows: pl.DataFrame, tiers: TierColumns | None, side: Side) -> pl.DataFrame:
    """A price list may name an item only in the row of its first tier."""
    place = side.source.place
    if tiers:
        filled = [rows[str(index)].is_not_null() for index in (tiers.all[0], tiers.price)]
        further = (rows["key"] == "") & filled[0] & filled[1]
        rows = rows.with_columns(key=rows["key"].set(further, None).forward_fill().fill_null(""))
        if len(lines := rows["line"].filter(further)):
            fault = f"the tiers of {side.name} that name no item belong to the one above them"
            warn(Diagnostic(Kind.AMBIGUOUS, f"{fault}: {len(lines):,}, from {place} {lines[0]}"))
    if len(lines := rows["line"].filter(rows["key"] == "")):
        fault = f"{side.name} has {counted(len(lines), 'row')} without a key"
        warn(Diagnostic(Kind.UNUSED, f"{fault}, from {place} {lines[0]}", key="key"))
    return rows.filter(pl.col("key") != "")
