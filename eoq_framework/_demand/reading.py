"""Turns one or more tables of sales into a `History`.

`open_histories` finds each table's layout, `read_sales` puts the rows of all on one timeline, and
`Sales.history` adds them up for the items that the caller wants.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, Wording, nearest, warn
from .._format.numbers import counted, figure, series
from .._inputs.item_keys import SEPARATOR, Indices, caseless, index_in, is_place, match_keys, shown
from .._inputs.row_filter import Condition, filtered, refuse_unmet
from .._inputs.source import IsInput, Source, open_auxiliary
from .._inputs.units import unit_in
from .._inputs.words import words_of
from .._problem.rows import Floats
from .._tables.dates import Dates, iso
from .history import History
from .layout import (
    Layout,
    find_item_columns,
    find_layout,
    header_score,
    named_column,
    with_item_column,
)
from .periods import Period, Timeline, period_of
from .rows import SalesRows, SalesTable, read_rows
from .timeline import HistoryOptions, lay_out, warn_of_small_ends


@dataclass(frozen=True)
class Sales:
    """The rows that count, of one or more tables of sales."""

    name: str
    tables: Sequence[SalesTable]
    keys: pl.Series
    """The distinct keys as they are written, in the order of their first rows."""
    rows: pl.DataFrame
    """The columns of `SalesRows`, in which `key` is now an index into `keys`. Each row also has
    the index of its `table` and of its `period`, or -1, and says whether its date `is_stray`."""
    timeline: Timeline
    date_order: str
    """Such as "day first", if the dates could have been read in another order."""
    errors: dict[int, Diagnostic]
    """By key, its first unreadable row."""

    def history(self, keys: pl.Series, items: Indices) -> History:
        """The history of these `keys`. `items` maps each of `self.keys` to one of them, or -1."""
        rows = self._counted(items)
        history = History.of_rows(keys, self.timeline, rows)
        returns = rows["quantity"].filter(rows["quantity"] < 0)
        warn_of_returns(len(returns), -float(returns.sum()), self.name)
        warn_of_small_ends(self.timeline, history.totals(), self.name)
        errors = {int(items[key]): error for key, error in reversed(self.errors.items())}
        errors.pop(-1, None)
        out = rows.filter("out_of_stock").select("item", "period").unique(maintain_order=True)
        return replace(history, errors=errors, out_of_stock=out)

    def _counted(self, items: Indices) -> pl.DataFrame:
        """The rows that have both an `item` and a `period`."""
        item = pl.Series(items, dtype=pl.Int32).gather(self.rows["key"])
        rows = self.rows.select("quantity", "out_of_stock", "period", item=item)
        return rows.filter((pl.col("item") >= 0) & (pl.col("period") >= 0))

    def own_items(self) -> tuple[pl.Series, Indices]:
        """The arguments of `history` for all items. Keys that differ only in case are one item."""
        plain = caseless(self.keys)
        first = plain.is_first_distinct()
        if len(others := shown(self.keys.filter(~first))):
            text = (
                f"{self.name} spells {counted(len(others), 'key')} in more than one way, such as "
                f"{others[0]!r}, and each is read as one item"
            )
            warn(Diagnostic(Kind.AMBIGUOUS, text, key="key", value=others[0]))
        return self.keys.filter(first), index_in(plain.filter(first), plain)

    def stray_rows(self, items: Indices) -> dict[int, str]:
        """For each item that has a row with a stray date, where one stands."""
        strays = self.rows.filter("is_stray").select("key", "table", "line").iter_rows()
        locations = {int(items[key]): self.tables[n].source.at(line) for key, n, line in strays}
        return {item: location for item, location in locations.items() if item >= 0}

    def share_returned(self, items: Indices, count: int) -> Floats:
        """For each of `count` items, its negative quantities as a share of its positive ones."""
        shares = np.zeros(count)
        if (self.rows["quantity"] < 0).any():
            quantity = pl.col("quantity")
            share = -quantity.clip(upper_bound=0).sum() / quantity.clip(0).sum()
            by_item = self._counted(items).group_by("item").agg(share)
            shares[by_item["item"].to_numpy()] = by_item["quantity"].to_numpy()
        return shares


@contextlib.contextmanager
def open_histories(
    history: Any,
    options: HistoryOptions,
    where: Sequence[Condition],
    is_input: IsInput,
    encoding: str | None,
) -> Iterator[list[tuple[Source, Layout]]]:
    """Opens a path or a frame, or a list of them, and finds the layout of each."""
    tables = list(history) if isinstance(history, (list, tuple)) else [history]
    if not tables:
        raise InputError(Diagnostic(Kind.MISSING, "the list of histories is empty", key="history"))
    with contextlib.ExitStack() as stack:
        opened = []
        for number, table in enumerate(tables, 1):
            name = f"the history {number}" if len(tables) > 1 else "the history"
            source = stack.enter_context(
                open_auxiliary(table, name, header_score, is_input, encoding)
            )
            source = with_item_column(
                filtered(source, where, options.date_order), options, is_input
            )
            opened.append((source, find_layout(source, options, is_input)))
        yield opened


def read_history(
    history: Any, options: HistoryOptions, key: Sequence[str] = (), where: Sequence[Condition] = ()
) -> History:
    """The history of every item in some paths or frames, in the order of their first rows."""

    def is_input(_: str) -> bool:
        return False

    with open_histories(history, options, where, is_input, None) as opened:
        refuse_unmet(where, [note for source, _ in opened for note in source.table.notes])
        tables = [
            SalesTable(source, layout, own_key_columns(source, layout, options, key, is_input))
            for source, layout in opened
        ]
        sales = read_sales(tables, options, None, None)
    return sales.history(*sales.own_items())


def find_item(history: History, item: Any) -> int:
    """The item that the user names, as a plan matches keys. `None` is the only one."""
    names = shown(history.keys)
    listing = ", ".join(names.head(5)) + (", …" if len(names) > 5 else "")
    if item is None:
        if len(names) == 1:
            return 0
        text = f"the history has {counted(len(names), 'item')}: {listing}"
        raise InputError(Diagnostic(Kind.MISSING, text, ("choose with ", Option("item")), "item"))
    wanted = str(item).strip()
    # An option cannot show whether its leading zeros were lost, so they may have been.
    for key in (wanted, SEPARATOR.join(part.strip() for part in wanted.split(","))):
        [index] = match_keys(history.keys, pl.Series([key]), zeros=True, merging=True)
        if index >= 0:
            return int(index)
    close = nearest(wanted, names.head(10_000))
    hint = f"did you mean {close}?" if close else f"it has {listing}"
    raise InputError(Diagnostic(Kind.UNKNOWN, f"the history has no {wanted!r}", hint, "item"))


def own_key_columns(
    source: Source, layout: Layout, options: HistoryOptions, key: Sequence[str], is_input: IsInput
) -> list[int]:
    """The columns that name the items of a history which comes without a table of items."""
    item = options.history_columns.get("item")
    columns = [named_column(source, "item", item)] if item else []
    for names in key_headers(key, [source]):
        matches = [index for name in reversed(names) if (index := source.find(name)) is not None]
        if not matches:
            raise source.no_such_column(names[-1], Option("key", "=".join(names)))
        columns.append(matches[0])
    return list(dict.fromkeys(columns)) or find_item_columns(source, layout, is_input)


def key_headers(key: Sequence[str], sources: Sequence[Source]) -> list[list[str]]:
    """Parses `--key`: for each column of the key, the headers that it may have."""

    def parts(text: str, separator: str) -> list[str]:
        is_header = any(source.find(text) is not None for source in sources)
        return [text] if is_header else text.split(separator)

    return [parts(part, "=") for text in key for part in parts(text, ",")]


def summed_places(source: Source, layout: Layout, key: Sequence[int]) -> list[str]:
    """The columns such as Store whose sales are added up, since they are not in the key."""
    return [
        repr(header.strip())
        for index, header in enumerate(source.headers)
        if index not in (*key, *layout.columns) and is_place(header)
        if source.cells(index).n_unique() > 1
    ]


def read_sales(
    tables: Sequence[SalesTable], options: HistoryOptions, decimal: str | None, unit: str | None
) -> Sales:
    """Reads all the rows of one or more tables. `unit` is the one that the user gave for demand."""
    files = [read_rows(table, options, decimal, unit) for table in tables]
    name = series(table.source.name for table in tables)
    rows = pl.concat(
        (file.rows.with_columns(table=number) for number, file in enumerate(files)), how="diagonal"
    )
    if len(files) > 1:
        _check_alike(tables, files, options)
        _warn_of_overlap(_without_wide_blanks(rows, tables), name)
    timeline, rows = _on_timeline(rows, files[0].dates, tables, options, name)

    keys = pl.concat([file.keys for file in files]).unique(maintain_order=True)
    rows = _without_wide_blanks(rows.drop("date"), tables).with_columns(
        pl.col("quantity").fill_null(0), pl.col("key").cast(pl.Enum(keys)).to_physical()
    )
    errors = {key: error for file in reversed(files) for key, error in file.errors.items()}
    indices = index_in(keys, pl.Series(list(errors), dtype=pl.String)).tolist()
    by_index = dict(zip(indices, errors.values(), strict=True))
    return Sales(name, tables, keys, rows, timeline, files[0].dates.order, by_index)


def _without_wide_blanks(rows: pl.DataFrame, tables: Sequence[SalesTable]) -> pl.DataFrame:
    """Drops the blank cells of wide tables, which only show that their date has a column."""
    long = [number for number, table in enumerate(tables) if not table.layout.dates]
    return rows.filter(pl.col("table").is_in(long) | pl.col("quantity").is_not_null())


def _on_timeline(
    rows: pl.DataFrame,
    dates: Dates,
    tables: Sequence[SalesTable],
    options: HistoryOptions,
    name: str,
) -> tuple[Timeline, pl.DataFrame]:
    """The timeline of the rows' days, and the rows with their `period` and `is_stray`."""
    # A blank does not show that its period has come, so only quantities lengthen the history.
    by_day = rows.group_by("day", maintain_order=True).agg(
        pl.count("quantity"), pl.first("table", "date", "line")
    )

    def where(index: int) -> str:
        _, _, number, text, line = by_day.row(index)
        source, layout, _ = tables[number]
        return f"the column {text!r}" if layout.dates else f"{text!r} on {source.at(line)}"

    days, counts = (by_day[column].cast(pl.Int64).to_numpy() for column in ("day", "quantity"))
    wide = all(table.layout.dates for table in tables)
    timeline, periods, strays = lay_out(
        dates._replace(days=days), counts, options, name, where, wide=wide
    )
    for source, layout, _ in tables:
        if not (layout.dates or options.period):
            _check_stated_period(source, layout, timeline.period)
    return timeline, rows.with_columns(
        period=pl.col("day").replace_strict(by_day["day"], periods.astype(np.int32)),
        is_stray=pl.col("day").is_in(days[strays].tolist()),
    )


def _check_alike(
    tables: Sequence[SalesTable], files: Sequence[SalesRows], options: HistoryOptions
) -> None:
    """The tables of one history must be kept by one period."""
    kinds = {}
    for (source, _, _), file in zip(tables, files, strict=True):
        if not file.dates.dated:
            text = f"the dates of {source.name} have no year, so it cannot join another history"
            hint: Wording = "write them with their years"
            raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "history"))
        days = np.unique(file.rows.drop_nulls("quantity")["day"])
        kind = file.dates.grain
        if kind == "day":
            kind = period_of(days, np.ones_like(days)).name if len(days) > 2 else ""
        kinds[source.name] = kind
    differ = len({*kinds.values()} - {""}) > 1 and not options.period
    if differ or len({file.dates.grain for file in files}) > 1:
        text = series(f"{name} is by {kind or 'date'}" for name, kind in kinds.items())
        hint = "write all the dates in one form, and give the longer period with ", Option("period")
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "history"))


def _warn_of_overlap(rows: pl.DataFrame, name: str) -> None:
    cells = rows.select("table", "key", "day").unique().drop("table")
    if len(twice := cells["day"].filter(cells.is_duplicated())):
        text = f"{name} have sales of the same item and date, from {iso(twice.sort()[0])}"
        hint = "if the exports overlap, cut one short"
        warn(Diagnostic(Kind.AMBIGUOUS, f"{text}, which are added up", hint, "history"))


def warn_of_returns(count: int, units: float, name: str) -> None:
    if count:
        text = (
            f"negative quantities in {name} are returns, and are taken off the sales of their "
            f"own periods: {count:,}, of {figure(units)} {'unit' if units == 1 else 'units'} in all"
        )
        warn(Diagnostic(Kind.OTHER, text, key="history", value=count))


def _check_stated_period(source: Source, layout: Layout, period: Period) -> None:
    """Monthly rows of "Daily demand" hold rates, which must not be added up as sales."""
    header = source.headers[layout.quantities[0]].strip()
    if (stated := unit_in(words_of(header)).periods) and stated != {period.unit}:
        text = f"{header!r} in {source.name} is per {min(stated)}, and its dates are by "
        hint = "rename it if each row holds what was sold in its own period"
        raise InputError(Diagnostic(Kind.CONFLICT, text + period.name, hint, "history"))
