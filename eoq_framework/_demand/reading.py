"""Reads a table of sales into a `History`, and accounts for every row that it leaves out.

`read_sales` gives one typed frame of item, day and quantity, whether the table is long or wide.
`Sales.history` adds that up for the items that the caller wants.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, nearest, warn
from .._format.numbers import counted, figure, series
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
from .._inputs.row_filter import Condition, filtered, refuse_unmet
from .._inputs.source import IsInput, Source, about, as_text, numbers_at, open_auxiliary
from .._inputs.units import unit_in
from .._inputs.words import listed, words_of
from .._problem.rows import Floats
from .._tables.dates import TIME, UNREADABLE, Dates, iso, read_dates
from .._tables.number_text import CURRENCY
from .._tables.table import Chunk
from .history import History
from .layout import (
    Layout,
    find_item_columns,
    find_layout,
    header_score,
    named_column,
    with_item_column,
)
from .periods import period_of
from .row_kinds import ledger_hint, question_rows
from .timeline import DatesOnTimeline, HistoryOptions, lay_out, warn_of_small_ends

_LEFT_OUT = {
    "total": "that sum up others",
    "label": "with neither a date nor a quantity",
    "no item": "with a quantity and no item",
}


class SalesTable(NamedTuple):
    """An opened table of sales, and the columns that name its items."""

    source: Source
    layout: Layout
    key: Sequence[int]


@dataclass(frozen=True)
class Sales:
    """The rows that count, of one or more tables of sales."""

    name: str
    tables: Sequence[SalesTable]
    keys: pl.Series
    """The distinct keys as they are written, in the order of their first rows."""
    rows: pl.DataFrame
    """Each row's `line`, `quantity` and `out_of_stock`, and the index of its `key` and `date`."""
    dates: Dates
    table_of_date: Indices
    on_timeline: DatesOnTimeline
    errors: dict[int, Diagnostic]
    """By key, its first unreadable row."""

    def history(self, keys: pl.Series, items: Indices) -> History:
        """The history of the items with these `keys`. `items` has the item, or -1, of each own."""
        timeline, rows = self.on_timeline.timeline, self._counted(items)
        history = History.of_rows(keys, timeline, rows)
        returns = rows["quantity"].filter(rows["quantity"] < 0)
        warn_of_returns(len(returns), -float(returns.sum()), self.name)
        warn_of_small_ends(timeline, history.totals(), self.name)
        errors = {int(items[key]): error for key, error in reversed(self.errors.items())}
        errors.pop(-1, None)
        out = rows.filter("out_of_stock").select("item", "period").unique(maintain_order=True)
        return replace(history, errors=errors, out_of_stock=out)

    def _counted(self, items: Indices) -> pl.DataFrame:
        """The rows that have both an `item` and a `period`."""
        rows = self.rows.select(
            "quantity",
            "out_of_stock",
            item=pl.Series(items, dtype=pl.Int32).gather(self.rows["key"]),
            period=pl.Series(self.on_timeline.periods, dtype=pl.Int32).gather(self.rows["date"]),
        )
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
        strays = self.rows.filter(pl.Series(self.on_timeline.strays).gather(self.rows["date"]))
        return {
            int(items[key]): self.tables[self.table_of_date[date]].source.at(line)
            for key, date, line in strays.select("key", "date", "line").iter_rows()
            if items[key] >= 0
        }

    def share_returned(self, items: Indices, count: int) -> Floats:
        """For each of `count` items, its negative quantities as a share of its positive ones."""
        shares, quantity = np.zeros(count), pl.col("quantity")
        if (self.rows["quantity"] < 0).any():
            share = -quantity.clip(upper_bound=0).sum() / quantity.clip(0).sum()
            found = self._counted(items).group_by("item").agg(share)
            shares[found["item"].to_numpy()] = found["quantity"].to_numpy()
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
        found = []
        for number, table in enumerate(tables, 1):
            name = f"the history {number}" if len(tables) > 1 else "the history"
            source = stack.enter_context(
                open_auxiliary(table, name, header_score, is_input, encoding)
            )
            source = with_item_column(
                filtered(source, where, options.date_order), options, is_input
            )
            found.append((source, find_layout(source, options, is_input)))
        yield found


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
    tables: Sequence[SalesTable], options: HistoryOptions, decimal: str | None, unit: str | None
) -> Sales:
    """Reads all the rows of one or more tables. `unit` is the one that the user gave for demand."""
    files = [_read_rows(table, options, decimal, unit) for table in tables]
    name = series(table.source.name for table in tables)
    keys = pl.concat([file.keys for file in files]).unique(maintain_order=True)
    starts = np.cumsum([0, *(len(file.texts) for file in files)])
    parts, errors = [], dict[int, Diagnostic]()
    for file, start in zip(files, starts.tolist(), strict=False):
        indices = index_in(keys, file.keys).astype(np.int32)
        parts.append(
            file.rows.with_columns(
                pl.col("date") + start, key=pl.Series(indices).gather(file.rows["key"])
            )
        )
        errors = {int(indices[key]): error for key, error in file.errors.items()} | errors
    rows, texts = pl.concat(parts, how="diagonal"), pl.concat([file.texts for file in files])
    dates = files[0].dates._replace(days=np.concatenate([file.dates.days for file in files]))
    if len(files) > 1:
        _check_alike(tables, files, options)
    table_of_date = np.repeat(np.arange(len(files)), np.diff(starts))

    def where(date: int) -> str:
        source, layout, _ = tables[table_of_date[date]]
        if layout.dates:
            return f"the column {texts[date]!r}"
        return f"{texts[date]!r} on {source.at(rows.filter(pl.col('date') == date)['line'][0])}"

    counts = np.concatenate([file.counts for file in files])
    wide = all(table.layout.dates for table in tables)
    on_timeline = lay_out(dates, counts, options, name, where, wide=wide)
    for source, layout, _ in tables:
        if not (layout.dates or options.period):
            _check_stated_period(source, layout, on_timeline)
    return Sales(name, tables, keys, rows, dates, table_of_date, on_timeline, errors)


class _Rows(NamedTuple):
    """One table's rows that count, with indices into its own keys and dates."""

    keys: pl.Series
    rows: pl.DataFrame
    texts: pl.Series
    dates: Dates
    counts: Indices
    """How many quantities each date has."""
    errors: dict[int, Diagnostic]


def _read_rows(
    table: SalesTable, options: HistoryOptions, decimal: str | None, unit: str | None
) -> _Rows:
    source, layout, key = table
    multiple = layout.multiple(unit, source.name)
    refuse_money(source, layout)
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
    listed_rows = rows.select("key", "line").filter(rows["kind"].is_in(listing))
    present = listed_rows.group_by("key").agg(pl.col("line").min())
    order = present.sort("line")["key"].to_numpy()
    new_index = np.full(len(keys), -1, np.int32)
    new_index[order] = np.arange(len(order))
    counts = np.bincount(rows["date"].filter(rows["kind"] == "sale"), minlength=len(texts))
    is_kept = rows["kind"].is_in(listing) & (rows["kind"] != "unreadable")
    rows = rows.drop("bad_row", "bad_cell", "kind").filter(is_kept)
    rows = rows.with_columns(pl.col("quantity").fill_nan(0.0))
    if (multiple := multiple * _sign(rows["quantity"], table)) != 1:
        rows = rows.with_columns(pl.col("quantity") * multiple)
    question_rows(source, layout, key, mark)
    rows = rows.with_columns(key=pl.Series(new_index).gather(rows["key"]))
    errors = {int(new_index[key]): error for key, error in errors.items()}
    return _Rows(keys.gather(order), rows, texts, dates, counts, errors)


def _check_alike(
    tables: Sequence[SalesTable], files: Sequence[_Rows], options: HistoryOptions
) -> None:
    """The tables of one history must be kept by one period, and should not cover the same sales."""
    kinds, sold = {}, []
    for table, file in zip(tables, files, strict=True):
        days, kind = np.unique(file.dates.days[file.counts > 0]), file.dates.grain
        if not file.dates.dated:
            text = (
                f"the dates of {table.source.name} have no year, so it cannot join another history"
            )
            raise InputError(
                Diagnostic(Kind.CONFLICT, text, "write them with their years", "history")
            )
        if kind == "day":
            kind = period_of(days, np.ones_like(days)).name if len(days) > 2 else ""
        kinds[table.source.name] = kind
        cells = file.rows.select("key", "date").unique()
        sold.append(
            pl.DataFrame(
                {
                    "key": file.keys.gather(cells["key"]),
                    "day": file.dates.days[cells["date"].to_numpy()],
                }
            ).unique()
        )
    differ = len({*kinds.values()} - {""}) > 1 and not options.period
    if differ or len({file.dates.grain for file in files}) > 1:
        text = series(f"{name} is by {kind or 'date'}" for name, kind in kinds.items())
        hint = "write all the dates in one form, and give the longer period with ", Option("period")
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "history"))
    both = pl.concat(sold)
    if (twice := both.filter(both.is_duplicated())).height:
        text = (
            f"{series(table.source.name for table in tables)} have sales of the same item and "
            f"date, from {iso(twice['day'].to_numpy().min())}, which are added up"
        )
        warn(Diagnostic(Kind.AMBIGUOUS, text, "if the exports overlap, cut one short", "history"))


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
    shared = shared.cast({"key": pl.Categorical, "line": pl.UInt32, "bad_row": pl.Categorical})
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


def _sign(quantities: pl.Series, table: SalesTable) -> int:
    """-1 for a stock ledger, which books what leaves as negative."""
    negative, positive, name = (quantities < 0).sum(), (quantities > 0).sum(), table.source.name
    if negative <= positive or negative < 3:
        return 1
    # Receipts would cancel the issues, so the user must have chosen rows, and few may be positive.
    are_reversals = 3 * quantities.clip(0).sum() < quantities.abs().sum()
    if positive and not (table.source.row_filter and are_reversals):
        text = f"most quantities in {name} are negative, as in a ledger of stock movements"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, ledger_hint(*table), "history"))
    share = "most" if positive else "all"
    text = f"{share} quantities in {name} are negative, so they are read as stock that left"
    warn(Diagnostic(Kind.AMBIGUOUS, text, key="history"))
    return -1


def _check_stated_period(source: Source, layout: Layout, dates: DatesOnTimeline) -> None:
    """Monthly rows of "Daily demand" hold rates, which must not be added up as sales."""
    header, period = source.headers[layout.quantities[0]].strip(), dates.timeline.period
    if (stated := unit_in(words_of(header)).periods) and stated != {period.unit}:
        text = f"{header!r} in {source.name} is per {min(stated)}, and its dates are by "
        hint = "rename it if each row holds what was sold in its own period"
        raise InputError(Diagnostic(Kind.CONFLICT, text + period.name, hint, "history"))
