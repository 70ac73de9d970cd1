"""Reads a table of sales into a `History`, and accounts for every row that it leaves out.

`read_sales` gives one typed frame of item, day and quantity, whether the table is long or wide.
`Sales.history` adds that up for the items that the caller wants.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, nearest, warn
from .._format.numbers import counted, figure
from .._inputs.item_keys import (
    SEPARATOR,
    Indices,
    caseless,
    index_in,
    is_place,
    is_total,
    keys_of,
    match_keys,
    shown,
)
from .._inputs.source import IsInput, Source, about, as_text, numbers_at, open_auxiliary
from .._inputs.units import unit_in
from .._inputs.words import listed, split, words_of
from .._problem.rows import Floats
from .._tables.dates import TIME, UNREADABLE, Dates, read_dates
from .._tables.number_text import CURRENCY
from .._tables.table import Chunk
from .history import History
from .layout import Layout, find_item_columns, find_layout, header_score, named_column
from .timeline import DatesOnTimeline, HistoryOptions, lay_out, warn_of_small_ends

_MOST_STATES = 30
_LEFT_OUT = {
    "total": "that sum up others",
    "label": "with neither a date nor a quantity",
    "no item": "with a quantity and no item",
}


@dataclass(frozen=True)
class Sales:
    """The rows of a table of sales that count."""

    name: str
    place: str
    """What the table calls a row in messages."""
    keys: pl.Series
    """The distinct keys as they are written, in the order of their first rows."""
    rows: pl.DataFrame
    """Each row's `line`, `quantity` and `out_of_stock`, and the index of its `key` and `date`."""
    dates: Dates
    on_timeline: DatesOnTimeline
    errors: dict[int, Diagnostic]
    """By key, its first unreadable row."""

    def history(self, keys: pl.Series, items: Indices) -> History:
        """The history of the items with these `keys`. `items` has the item, or -1, of each own."""
        timeline = self.on_timeline.timeline
        item = items[self.rows["key"].to_numpy()]
        period = self.on_timeline.periods[self.rows["date"].to_numpy()]
        kept = (item >= 0) & (period >= 0)
        quantity = self.rows["quantity"].to_numpy()[kept]
        history = History.of_rows(keys, timeline, item[kept], period[kept], quantity)
        returns = quantity[quantity < 0]
        warn_of_returns(len(returns), -float(returns.sum()), self.name)
        warn_of_small_ends(timeline, history.totals(), self.name)
        errors = {int(items[key]): error for key, error in reversed(self.errors.items())}
        errors.pop(-1, None)
        out = kept & self.rows["out_of_stock"].to_numpy()
        periods = pl.DataFrame({"item": item[out], "period": period[out]}).cast(pl.Int32)
        return replace(history, errors=errors, out_of_stock=periods.unique(maintain_order=True))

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
        strays = self.rows.filter(self.on_timeline.strays[self.rows["date"].to_numpy()])
        return {
            int(items[key]): f"{self.place} {line} of {self.name}"
            for key, line in strays.select("key", "line").iter_rows()
            if items[key] >= 0
        }


def read_history(table: Any, options: HistoryOptions, key: Sequence[str] = ()) -> History:
    """The history of every item in a path or a frame, in the order of their first rows."""

    def is_input(_: str) -> bool:
        return False

    with open_auxiliary(table, "history", header_score, is_input, None) as source:
        layout = find_layout(source, options, is_input)
        columns = own_key_columns(source, layout, options, key, is_input)
        sales = read_sales(source, layout, columns, options, None, None)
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
        [found] = match_keys(history.keys, pl.Series([key]), zeros=True, merging=True)
        if found >= 0:
            return int(found)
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
        found = [index for name in reversed(names) if (index := source.find(name)) is not None]
        if not found:
            raise source.no_such_column(names[-1], Option("key", "=".join(names)))
        columns.append(found[0])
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
    source: Source,
    layout: Layout,
    key: Sequence[int],
    options: HistoryOptions,
    decimal: str | None,
    unit: str | None,
) -> Sales:
    """Reads all the rows. `unit` is the one that the user gave for demand."""
    multiple = layout.multiple(unit, source.name)
    refuse_money(source, layout)
    _warn_of_cancelled_rows(source, layout)
    mark = source.decimal_mark(layout.quantities, layout.quantities, decimal)
    rows = pl.concat([_long_rows(source, layout, key, chunk, mark) for chunk in source.chunks()])
    rows, keys = _numbered(rows, "key")
    if layout.dates:
        dates, texts = layout.dates, pl.Series([source.headers[i] for i in layout.quantities])
    else:
        rows, texts = _numbered(rows, "date")
        column = f"{source.headers[layout.date_columns[-1]].strip()!r} of {source.name}"
        dates = read_dates(texts.to_list(), layout.date_unit, options.date_order, column)
    rows = rows.with_columns(kind=_kinds(source, layout, rows, keys if key else None, texts, dates))
    errors = _first_errors(source, layout, rows, texts, dates)
    _report_kinds(source, layout, rows, errors)

    # An item whose rows are all blank or unreadable is still an item. A blank does not show that
    # its period has come, though, so it must not lengthen the history.
    listing = ["sale", "unreadable"] if layout.dates else ["sale", "unreadable", "blank"]
    present = rows.filter(pl.col("kind").is_in(listing)).group_by("key").agg(pl.col("line").min())
    order = present.sort("line")["key"].to_numpy()
    new_index = np.full(len(keys), -1, np.int32)
    new_index[order] = np.arange(len(order))
    counts = np.bincount(rows["date"].filter(rows["kind"] == "sale"), minlength=len(texts))
    rows = rows.filter(pl.col("kind").is_in(listing) & (pl.col("kind") != "unreadable"))
    rows = rows.select("key", "date", "line", "out_of_stock", pl.col("quantity").fill_nan(0.0))

    def where(date: int) -> str:
        if layout.dates:
            return f"the column {texts[date]!r}"
        return f"{texts[date]!r} on {source.at(rows.filter(pl.col('date') == date)['line'][0])}"

    on_timeline = lay_out(dates, counts, options, source.name, where, wide=bool(layout.dates))
    if not (layout.dates or options.period):
        _check_stated_period(source, layout, on_timeline)
    rows = rows.with_columns(
        key=new_index[rows["key"].to_numpy()],
        quantity=pl.col("quantity") * (multiple * _sign(rows["quantity"], source.name)),
    )
    errors = {int(new_index[key]): error for key, error in errors.items()}
    place = source.table.place
    return Sales(source.name, place, keys.gather(order), rows, dates, on_timeline, errors)


def quantities_in(chunk: Chunk, index: int, mark: str) -> Floats:
    """A column of units sold: NaN for a blank, and infinity for what is unreadable."""
    found, cells = numbers_at(chunk, index, mark, percent=False), chunk.frame.to_series(index)
    if cells.dtype == pl.String and np.isinf(found).any():  # A report shows a zero as a dash.
        found = np.where(cells.str.contains(r"^\s*[-–—]\s*$").fill_null(False), 0.0, found)
    return found


def refuse_money(source: Source, layout: Layout) -> None:
    """Sales in money are no demand."""
    for index in layout.quantities:
        if (top := source.cells(index).head(1000)).dtype != pl.String:
            continue
        for cell in top.filter(top.str.contains(rf"{CURRENCY} ?\d|\d ?\p{{Sc}}")):
            text = f"{source.headers[index]!r} in {source.name} is in money, as in {cell[:30]!r}"
            hint = "name the units sold with ", Option("history_columns", "HEADER", "quantity")
            raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "history_columns", cell))


def warn_of_returns(count: int, units: float, name: str) -> None:
    if count:
        text = (
            f"negative quantities in {name} are returns, and are taken off the sales of their "
            f"own periods: {count:,}, of {figure(units)} {'unit' if units == 1 else 'units'} in all"
        )
        warn(Diagnostic(Kind.OTHER, text, key="history", value=count))


def _long_rows(
    source: Source, layout: Layout, key: Sequence[int], chunk: Chunk, mark: str
) -> pl.DataFrame:
    """A row for each quantity. `bad_cell` and `bad_row` have the text of what cannot be read."""
    for row, warning in list(chunk.warnings.items())[:1]:
        warn(about(source.at(int(chunk.lines[row])), warning))
    bad_rows = pl.repeat(None, chunk.frame.height, dtype=pl.String, eager=True)
    if misshapen := sorted(chunk.faults):
        bad_rows.scatter(misshapen, [chunk.faults[row].worded() for row in misshapen])
    shared = pl.DataFrame({"key": keys_of(chunk, key), "line": chunk.lines, "bad_row": bad_rows})
    shared = shared.cast({"key": pl.Categorical, "bad_row": pl.Categorical})
    shared = shared.with_columns(out_of_stock=_out_of_stock(chunk, layout))
    parts = []
    for number, index in enumerate(layout.quantities):
        quantity = quantities_in(chunk, index, mark)
        bad_cells = pl.repeat(None, len(quantity), dtype=pl.String, eager=True)
        if len(bad := np.flatnonzero(np.isinf(quantity))):
            bad_cells.scatter(bad, as_text(chunk.frame.to_series(index).gather(bad)).str.head(40))
        date = pl.lit(number) if layout.dates else _date_texts(chunk, layout).cast(pl.Categorical)
        parts.append(
            shared.with_columns(
                date=date, quantity=quantity, bad_cell=bad_cells.cast(pl.Categorical)
            )
        )
    return pl.concat(parts)


def _out_of_stock(chunk: Chunk, layout: Layout) -> pl.Series | bool:
    if not layout.stock_flag:
        return False
    index, yes_is_in_stock = layout.stock_flag
    cells = as_text(chunk.frame.to_series(index)).str.strip_chars().str.to_lowercase()
    says_no = cells.replace("", None).is_in(list(listed("denials")))
    return (says_no if yes_is_in_stock else ~says_no).fill_null(False)


def _date_texts(chunk: Chunk, layout: Layout) -> pl.Series:
    """Each row's date without its time of day, which leaves few distinct texts to be parsed."""
    columns = [chunk.frame.to_series(index) for index in layout.date_columns]
    if len(columns) > 1:
        between = f" {layout.date_unit} " if len(columns) == 2 else " "
        joined = pl.concat_str(list(map(as_text, columns)), separator=between)
        return pl.select(joined).to_series().fill_null("")
    return date_texts(columns[0])


def date_texts(column: pl.Series) -> pl.Series:
    """One column's dates as text, without the time of day."""
    if column.dtype == pl.Datetime:
        column = column.dt.date()
    if column.dtype == pl.Date:
        return column.cast(pl.String).fill_null("")
    # A spreadsheet's serial number has the time as its decimals.
    text = as_text(column).fill_null("")
    return text.str.replace(rf"^(\d{{5,}})[.,]\d+$|{TIME}", "$1")


def _numbered(rows: pl.DataFrame, name: str) -> tuple[pl.DataFrame, pl.Series]:
    """Replaces a column of texts by indices into its distinct texts, and gives those too."""
    texts = rows[name].unique(maintain_order=True).cast(pl.String)
    indices = rows[name].cast(pl.Enum(texts)).to_physical().cast(pl.Int32)
    return rows.with_columns(indices), texts


def _kinds(
    source: Source,
    layout: Layout,
    rows: pl.DataFrame,
    keys: pl.Series | None,
    texts: pl.Series,
    dates: Dates,
) -> pl.Series:
    """Whether each row is a sale, a total, a label, a blank, unreadable or of no item."""
    key, date = rows["key"].to_numpy(), rows["date"].to_numpy()
    quantity, misshapen = rows["quantity"].to_numpy(), rows["bad_row"].is_not_null().to_numpy()
    blank, unread, undated = (
        np.isnan(quantity),
        np.isinf(quantity),
        (dates.days == UNREADABLE)[date],
    )
    unnamed, total = np.zeros((2, rows.height), bool)
    if keys is not None:
        unnamed, total = (keys == "").to_numpy()[key], is_total(keys, bare=True)[key]
    if not layout.dates:
        total |= undated & is_total(texts, bare=False)[date]
        if keys is not None:  # As in "A Total", without a date.
            dateless = (texts.str.strip_chars() == "").to_numpy()[date]
            total |= dateless & is_total(keys, bare=False)[key]
    # Exports that are pasted together repeat the header.
    is_header = (rows["bad_cell"] == source.headers[layout.quantities[0]]).fill_null(False)
    kinds = {
        "total": total,
        "label": undated & (blank | (unread & (unnamed | is_header.to_numpy()))) & ~misshapen,
        "no item": unnamed & ~blank,
        "unreadable": misshapen | undated | unread,
        "blank": blank & ~unnamed,
        "empty": blank,
    }
    names = [*kinds, "sale"]
    codes = np.select(list(kinds.values()), np.arange(len(kinds), dtype=np.uint8), len(kinds))
    return pl.Series(names, dtype=pl.Enum(names)).gather(codes)


def _first_errors(
    source: Source, layout: Layout, rows: pl.DataFrame, texts: pl.Series, dates: Dates
) -> dict[int, Diagnostic]:
    """For each key that has unreadable rows, what is wrong with the first."""
    unreadable = rows.filter(pl.col("kind") == "unreadable").sort("line", "date")
    errors = {}
    for row in unreadable.unique("key", keep="first", maintain_order=True).iter_rows(named=True):
        at = source.at(row["line"])
        if row["bad_row"]:
            errors[row["key"]] = Diagnostic(Kind.UNREADABLE, f"{at}: {row['bad_row']}")
            continue
        if dates.days[row["date"]] == UNREADABLE:
            header = " and ".join(source.headers[index].strip() for index in layout.date_columns)
            cell = texts[row["date"]][:40]
            hint = "it must be a date like the others, such as 2025-01-31 or 2025-01"
        else:
            header = source.headers[layout.quantities[row["date"] if layout.dates else 0]].strip()
            cell, hint = row["bad_cell"], "it must be a number of units"
        text = f"{at} has {header} = {cell!r}"
        errors[row["key"]] = Diagnostic(Kind.BAD_VALUE, text, hint, "history", cell)
    return errors


def _report_kinds(
    source: Source, layout: Layout, rows: pl.DataFrame, errors: dict[int, Diagnostic]
) -> None:
    """Warns of the rows that are no sales, and raises if they are most of the table."""
    tally = rows.group_by("kind").agg(pl.len(), pl.col("line").min()).rows()
    counts = {kind: count for kind, count, _ in tally}
    first = {kind: f"{source.table.place} {line}" for kind, _, line in tally}
    name, noun, sales = source.name, "cell" if layout.dates else "row", counts.get("sale", 0)
    error = next(iter(errors.values()), None)
    if error and counts["unreadable"] > sales:
        text = f"most of {name} cannot be read"
        hint = "if the columns are mistaken, name them with ", Option("history_columns")
        raise InputError(error, Diagnostic(Kind.UNREADABLE, text, hint, "history"))
    if counts.get("no item", 0) > sales:
        text = f"most rows of {name} name no item, from {first['no item']}"
        raise InputError(Diagnostic(Kind.MISSING, text, "repeat the item in each row"))
    if error:
        text = (
            f"{name} has {counted(counts['unreadable'], f'unreadable {noun}')}, which leaves "
            f"{counted(len(errors), 'item')} without a demand; {error.worded()}"
        )
        warn(Diagnostic(Kind.UNREADABLE, text, key="history"))
    for kind, which in _LEFT_OUT.items():
        if kind in counts:
            text = f"{noun}s of {name} {which} are left out: {counts[kind]:,}, from {first[kind]}"
            warn(Diagnostic(Kind.UNUSED, text, key="history"))
    if "blank" in counts and not layout.dates:
        text = f"blank quantities in {name} are read as no row at all: {counts['blank']:,}"
        warn(Diagnostic(Kind.MISSING, f"{text}, from {first['blank']}", key="history"))


def _sign(quantities: pl.Series, name: str) -> int:
    """-1 for a stock ledger, which books what leaves as negative."""
    negative, positive = (quantities < 0).sum(), (quantities > 0).sum()
    if negative <= positive or negative < 3:
        return 1
    if positive:
        text = f"most quantities in {name} are negative, as in a ledger of stock movements"
        hint = "keep only its sales and returns, with the sales positive"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "history"))
    text = f"all quantities in {name} are negative, so they are read as stock that left"
    warn(Diagnostic(Kind.AMBIGUOUS, text, key="history"))
    return -1


def _check_stated_period(source: Source, layout: Layout, dates: DatesOnTimeline) -> None:
    """Monthly rows of "Daily demand" hold rates, which must not be added up as sales."""
    header, period = source.headers[layout.quantities[0]].strip(), dates.timeline.period
    if (stated := unit_in(words_of(header)).periods) and stated != {period.unit}:
        text = f"{header!r} in {source.name} is per {min(stated)}, and its dates are by "
        hint = "rename it if each row holds what was sold in its own period"
        raise InputError(Diagnostic(Kind.CONFLICT, text + period.name, hint, "history"))


def _warn_of_cancelled_rows(source: Source, layout: Layout) -> None:
    """Whether a cancelled line was demand that went unmet, only its owner knows."""
    for index, column in enumerate(source.sample.frame):
        if index in layout.columns or column.dtype != pl.String:
            continue
        states = column.head(20_000).drop_nulls().unique(maintain_order=True)
        for state in states if len(states) <= _MOST_STATES else ():
            if listed("cancelled").intersection(split(state)):
                which = f"{source.headers[index].strip()} = {state.strip()!r}"
                text = f"rows of {source.name} with {which} count as demand"
                warn(Diagnostic(Kind.AMBIGUOUS, text, "if they were none, delete them", "history"))
