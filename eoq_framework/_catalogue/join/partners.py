"""Makes one row of all those that a second table has for an item."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, warn
from ..._format.numbers import counted, series
from ..._inputs.words import listed, words_of
from ..._problem.rows import Mask
from ..sides.inputs import typed
from ..sides.key_columns import Key, is_place
from ..sides.keys import ItemKeys, are_numbers, match, places_in
from ..sides.numbers import as_text, numbers_in, remarked
from ..sides.partners import report_partners
from ..sides.tables import Side
from .rows import Rows
from .tiers import header_of, price_breaks


@dataclass(frozen=True)
class Partners:
    """Its arrays have an entry for each of the items' keys."""

    headers: list[str]
    columns: list[pl.Series]
    found: Mask
    faults: pl.Series
    tiers: str
    """In words, the columns that became price breaks."""


def partners_of(
    items: Side, side: Side, key: Key, own: ItemKeys, rows: Rows, mark: str
) -> Partners:
    distinct = rows.frame["key"].unique(maintain_order=True)
    numeric = own.numeric or are_numbers(side, key.other)
    matches = match(own.texts, distinct, numeric=numeric, merging=False)
    report_partners(items, side, key, own, distinct, matches, "partner")
    frame = rows.frame.with_columns(item=matches.places[places_in(distinct, rows.frame["key"])])
    frame = frame.filter(pl.col("item") >= 0)

    def by_key(table: pl.DataFrame) -> pl.DataFrame:
        everyone = pl.DataFrame({"item": np.arange(len(own.texts))})
        return everyone.join(table, "item", "left", maintain_order="left")

    found = by_key(_one_row_each(frame, rows, side, mark))
    kept = {index: header for index, header in rows.headers.items() if str(index) in found.columns}
    headers = list(kept.values())
    columns = [typed(found[str(i)], mark) if i in rows.numeric else found[str(i)] for i in kept]
    faults, worded = found["fault"], ""
    if tiers := rows.tiers:
        breaks = by_key(price_breaks(frame, tiers, side, rows.own_mark, mark))
        faults = faults.fill_null(breaks["fault"])
        headers.append(header_of(side.headers[tiers.price]))
        columns.append(breaks["breaks"].set(faults.is_not_null(), None))
        worded = series(repr(side.headers[index].strip()) for index in tiers.all)
    return Partners(headers, columns, found["line"].is_not_null().to_numpy(), faults, worded)


def _parts_lists(header: str) -> bool:
    """Tiers of two suppliers, currencies or dates are not one list."""
    telling = listed("currency_headers", "date_headers") | {"valid"}
    return is_place(header) or not telling.isdisjoint(words_of(header))


def _compared(column: pl.Series, is_number: bool, mark: str) -> pl.Series:
    """10 and 10.0 are the same, as are a word and that word with padding."""
    if column.dtype != pl.String:
        return column
    text = column.str.strip_chars().replace("", None)
    if not is_number:
        return text
    values = pl.Series(numbers_in(text, mark))
    return values.cast(pl.String).zip_with(values.is_finite(), text)


def _added_up(frame: pl.DataFrame, index: int, header: str, side: Side, mark: str) -> pl.DataFrame:
    """Gives each of an item's rows the item's total, unless one of them cannot be read."""
    text = frame[str(index)]
    parts = frame.select("item", part=pl.Series(numbers_in(text, mark), nan_to_null=True))
    part = pl.col("part")
    sums = parts.select(total=part.sum().over("item"), parts=part.count().over("item"))
    several = (sums["parts"] > 1) & sums["total"].is_finite()
    if several.any():
        count = counted(frame["item"].filter(several).n_unique(), "item")
        fault = f"{header.strip()!r} is added up for {count} with several rows in {side.name}"
        warn(Diagnostic(Kind.OTHER, fault, "if each repeats the total, keep one", "join", header))
    totals = remarked(as_text(sums["total"].round_sig_figs(15)), ".", mark)
    return frame.with_columns(totals.zip_with(several, text).alias(str(index)))


def _one_row_each(frame: pl.DataFrame, rows: Rows, side: Side, mark: str) -> pl.DataFrame:
    """Where an item's rows differ, none is picked: the cell is blank, and if an input, a fault."""
    if not frame["item"].is_duplicated().any():
        return frame
    for index in rows.stocks:
        frame = _added_up(frame, index, rows.headers[index], side, mark)
    compared = {
        f"same {i}": _compared(frame[str(i)], i in rows.numeric, mark) for i in rows.headers
    }
    merged = (
        frame.with_columns(**compared)
        .group_by("item")
        .agg(
            *(pl.col(str(index)).drop_nulls().first() for index in rows.headers),
            *(pl.col(name).drop_nulls().n_unique() < 2 for name in compared),
            pl.col("fault", "line").drop_nulls().first(),
            lines=pl.col("line").head(4),
        )
    )
    for index, header in rows.headers.items():
        if (same := merged[f"same {index}"]).all():
            continue
        merged = merged.with_columns(pl.when(same).then(str(index)))
        if index in rows.inputs or (rows.tiers and _parts_lists(header)):
            fault = (
                f"its rows in {side.name} differ in {header.strip()!r} ({side.source.place}s "
                + pl.col("lines").cast(pl.List(pl.String)).list.join(", ")
                + "); keep one, or put the column that tells them apart in the key"
            )
            merged = merged.with_columns(pl.col("fault").fill_null(pl.when(~same).then(fault)))
        elif rows.tiers:
            merged = merged.drop(str(index))  # It describes the tiers.
        else:
            text = (
                f"{header.strip()!r} is left blank for {counted(int((~same).sum()), 'item')} "
                f"whose rows in {side.name} differ in it"
            )
            mend = "keep one row, add a column with ", Option("key"), ", or for sales use "
            warn(Diagnostic(Kind.CONFLICT, text, (*mend, Option("history")), "join", header))
    return merged
