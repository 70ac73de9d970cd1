"""Reads a second table into one row for each item that it has rows for."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, warn
from ..._format.numbers import counted, series
from ..._inputs.words import listed, words_of
from ..history.period_columns import is_period_header
from ..read.numbers import as_scalars
from ..request import Request
from ..sides.inputs import carried, carried_tiers, field_of, headers_with_units, mark_for, typed
from ..sides.key_columns import Key, is_place
from ..sides.keys import ItemKeys, are_numbers, key_texts, match, places_in, trimmed
from ..sides.partners import report_partners
from ..sides.tables import Side, about
from .tiers import TierColumns, header_of, price_breaks, tier_columns


@dataclass
class Partners:
    """Its series have an entry for each of the items' keys."""

    headers: list[str]
    columns: list[pl.Series]
    found: np.ndarray
    faults: pl.Series
    tiers: str
    """In words, the columns that became price breaks."""


def read_partners(
    items: Side,
    side: Side,
    key: Key,
    own: ItemKeys,
    request: Request,
    decimal: str | None,
    mark: str,
) -> Partners:
    """`mark` is the decimal mark of the items, in which the partners' numbers are written."""
    headers, has_unit_row = headers_with_units(side, request)
    chunks = list(side.source.chunks())
    raw = pl.concat([chunk.frame for chunk in chunks], how="vertical_relaxed")
    keys = trimmed(pl.concat([key_texts(chunk, key.other) for chunk in chunks]).fill_null(""))

    def varies(index: int) -> bool:
        cells = pl.DataFrame(
            {"key": keys.replace("", None).forward_fill(), "cell": as_scalars(raw[:, index])}
        )
        return cells.n_unique() > cells["key"].n_unique() and cells["cell"].n_unique() > 1

    tiers = tier_columns(side, key.other, request, varies)
    fields = {i: field_of(h, request) for i, h in enumerate(headers) if i not in key.other}
    more = [i for i in fields if is_period_header(headers[i])] + (tiers.all if tiers else [])
    prices = [tiers.price] if tiers else []
    old = mark_for(side, request, decimal, [i for i in more if i not in prices], prices)
    numeric = {*more, *(index for index, field in fields.items() if field and field.numeric)}
    columns = {}
    for index, field in fields.items():
        read = carried if index in numeric else carried_tiers if field and field.tiered else None
        if read:
            columns[index] = pl.concat([read(chunk, index, old, mark) for chunk in chunks])
        elif headers[index].strip() or raw[:, index].count():
            columns[index] = (
                raw[:, index] if raw.dtypes[index] == pl.Duration else as_scalars(raw[:, index])
            )
    faults: dict[int, str] = {}
    for chunk in chunks:
        for row, fault in chunk.faults.items():
            faults[int(chunk.lines[row])] = about(side.at(int(chunk.lines[row])), fault).worded()
        for row, warning in list(chunk.warnings.items())[:1]:
            warn(about(side.at(int(chunk.lines[row])), warning))
    rows = pl.DataFrame({str(index): column for index, column in columns.items()} | {"key": keys})
    rows = rows.with_columns(line=np.concatenate([chunk.lines for chunk in chunks]))
    rows = _with_keys(rows.slice(has_unit_row), tiers, side)
    distinct = rows["key"].unique(maintain_order=True)
    matches = match(
        own.texts, distinct, numeric=own.numeric or are_numbers(side, key.other), merging=False
    )
    report_partners(items, side, key, own, distinct, matches, "partner")
    rows = rows.with_columns(item=matches.places[places_in(distinct, rows["key"])])
    rows = rows.filter(pl.col("item") >= 0)
    rows = rows.with_columns(
        fault=pl.col("line").replace_strict(faults, default=None, return_dtype=pl.String)
    )

    plain = [index for index in columns if not (tiers and index in tiers.all)]
    vital = [i for i in plain if fields[i] or i in numeric or (tiers and _parts_lists(headers[i]))]
    merged = _one_row_each(rows, plain, vital, side, headers, tiered=bool(tiers))
    names = [headers[index] for index in plain if str(index) in merged.columns]
    found = pl.DataFrame({"item": np.arange(len(own.texts))})
    found = found.join(merged, "item", "left", maintain_order="left")
    values = [
        typed(found[str(index)], mark) if index in numeric else found[str(index)]
        for index in plain
        if str(index) in merged.columns
    ]
    reasons, worded = found["fault"], ""
    if tiers:
        breaks = price_breaks(rows, tiers, side, old, mark)
        breaks = found.select("item").join(breaks, "item", "left", maintain_order="left")
        reasons = reasons.fill_null(breaks["fault"])
        names.append(header_of(side.headers[tiers.price]))
        values.append(breaks["breaks"].set(reasons.is_not_null(), None))
        worded = series(repr(side.headers[index].strip()) for index in tiers.all)
    return Partners(names, values, found["line"].is_not_null().to_numpy(), reasons, worded)


def _with_keys(rows: pl.DataFrame, tiers: TierColumns | None, side: Side) -> pl.DataFrame:
    """A price list may name an item only in the row of its first tier."""
    unnamed = rows["key"] == ""
    if tiers:
        further = (
            unnamed & rows[str(tiers.price)].is_not_null() & rows[str(tiers.all[0])].is_not_null()
        )
        rows = rows.with_columns(key=rows["key"].set(further, None).forward_fill().fill_null(""))
        if further.any():
            fault = f"the tiers of {side.name} that name no item belong to the one above them: "
            first = rows["line"].filter(further)[0]
            warn(
                Diagnostic(
                    Kind.AMBIGUOUS, f"{fault}{further.sum():,}, from {side.source.place} {first}"
                )
            )
    lines = rows["line"].filter(rows["key"] == "")
    if len(lines):
        fault = f"{side.name} has {counted(len(lines), 'row')} without a key, from"
        warn(Diagnostic(Kind.UNUSED, f"{fault} {side.source.place} {lines[0]}", key="key"))
    return rows.filter(pl.col("key") != "")


def _parts_lists(header: str) -> bool:
    """Tiers of two suppliers, currencies or dates are not one list."""
    words = set(words_of(header))
    return is_place(header) or bool(
        words & (listed("currency_headers", "date_headers") | {"valid"})
    )


def _one_row_each(
    rows: pl.DataFrame,
    plain: list[int],
    vital: list[int],
    side: Side,
    headers: list[str],
    tiered: bool,
) -> pl.DataFrame:
    """Where an item's rows differ, none is picked: the cell is blank, and if vital, a fault."""
    if not rows["item"].is_duplicated().any():
        return rows
    cells = [pl.col(str(index)).drop_nulls() for index in plain]
    merged = rows.group_by("item").agg(
        *(own.first() for own in cells),
        *((own.n_unique() > 1).name.prefix("differs ") for own in cells),
        pl.col("fault").drop_nulls().first(),
        pl.col("line").first(),
        lines=pl.col("line").head(4).cast(pl.String).str.join(", "),
    )
    for index in plain:
        differs, header = merged[f"differs {index}"], headers[index].strip()
        if not differs.any():
            continue
        merged = merged.with_columns(pl.when(~differs).then(str(index)))
        if index in vital:
            fault = (
                f"its rows in {side.name} differ in {header!r} ({side.source.place}s "
                + pl.col("lines")
                + ")"
            )
            merged = merged.with_columns(
                pl.col("fault").fill_null(pl.when(differs).then(fault + _MEND))
            )
        elif tiered:
            merged = merged.drop(str(index))  # It describes the tiers.
        else:
            text = (
                f"{header!r} is left blank for {counted(int(differs.sum()), 'item')} whose rows "
                f"in {side.name} differ in it"
            )
            warn(Diagnostic(Kind.CONFLICT, text, ("keep one row, or widen the ", Option("key"))))
    return merged


_MEND = "; keep one, or put the column that tells them apart in the key"
