"""Reads one table of sales into typed rows, and accounts for every row that it leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import counted
from .._inputs.item_keys import is_total, keys_of
from .._inputs.source import Source, numbers_at
from .._inputs.words import listed
from .._problem.rows import Floats
from .._tables.dates import TIME, UNREADABLE, Dates, read_dates
from .._tables.number_text import CURRENCY
from .._tables.table import Chunk, as_text, distinct_texts
from .layout import Layout
from .row_kinds import ledger_hint, question_rows
from .timeline import HistoryOptions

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


class SalesRows(NamedTuple):
    """One table's sales and blanks."""

    rows: pl.DataFrame
    """Each one's `line`, `key` and `date` as written, `day`, `quantity` and `out_of_stock`.

    The quantity of a blank is null.
    """
    keys: pl.Series
    """The items, in the order of their first rows."""
    dates: Dates
    errors: dict[str, Diagnostic]
    """By key, its first unreadable row."""


def read_rows(
    table: SalesTable, options: HistoryOptions, decimal: str | None, unit: str | None
) -> SalesRows:
    """Reads one table. `decimal` and `unit` are the user's separator and unit of demand, if any."""
    source, layout, key = table
    multiple = layout.multiple(unit, source.name)
    refuse_money(source, layout)
    separator = source.decimal_separator(layout.quantities, layout.quantities, decimal)
    rows = pl.concat([_long_rows(table, chunk, separator) for chunk in source.chunks()])
    if not (dates := layout.dates):
        texts, positions = distinct_texts(rows["date"])
        column = f"{source.headers[layout.date_columns[-1]].strip()!r} of {source.name}"
        dates = read_dates(texts.to_list(), layout.date_unit, options.date_order, column)
        rows = rows.with_columns(day=dates.days.astype(np.int32)[positions])
    rows = rows.with_columns(kind=_kind(table, rows))
    errors = _first_errors(table, rows)
    _report_kinds(table, rows, errors)

    # An item whose rows are all unreadable, or in a long table all blank, is still an item.
    named = ["sale", "unreadable"] if layout.dates else ["sale", "unreadable", "blank"]
    firsts = rows.select("key", "line").filter(rows["kind"].is_in(named))
    firsts = firsts.group_by("key", maintain_order=True).min().sort("line", maintain_order=True)
    rows = rows.drop("bad_row", "bad_cell").filter(pl.col("kind").is_in(["sale", "blank"]))
    quantities = rows["quantity"].fill_nan(None)
    rows = rows.drop("kind").with_columns(quantities * (multiple * _sign(quantities, table)))
    question_rows(source, layout, key, separator)
    return SalesRows(rows, firsts["key"].cast(pl.String), dates, errors)


def quantities_in(chunk: Chunk, index: int, decimal: str) -> Floats:
    """A column of units sold: NaN for a blank, and infinity for what is unreadable."""
    numbers = numbers_at(chunk, index, decimal, percent=False)
    cells = chunk.frame.to_series(index)
    if cells.dtype == pl.String and np.isinf(numbers).any():  # A report shows a zero as a dash.
        numbers = np.where(cells.str.contains(r"^\s*[-–—]\s*$").fill_null(False), 0.0, numbers)
    return numbers


def refuse_money(source: Source, layout: Layout) -> None:
    """Raises if the quantities have currency signs, since demand is counted in units."""
    for index in layout.quantities:
        if (top := source.cells(index).head(1000)).dtype != pl.String:
            continue
        amounts = top.filter(top.str.contains(rf"{CURRENCY} ?\d|\d ?\p{{Sc}}"))
        if len(amounts):
            cell = amounts[0]
            text = f"{source.headers[index]!r} in {source.name} is in money, as in {cell[:30]!r}"
            hint = "name the units sold with ", Option("history_columns", "HEADER", "quantity")
            raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "history_columns", cell))


def _long_rows(table: SalesTable, chunk: Chunk, decimal: str) -> pl.DataFrame:
    """A row for each quantity. `bad_cell` and `bad_row` have the text of what cannot be read."""
    source, layout, key = table
    source.warn_of_first_doubt(chunk)
    bad_rows = pl.repeat(None, chunk.frame.height, dtype=pl.String, eager=True)
    if misshapen := sorted(chunk.errors):
        bad_rows.scatter(misshapen, [chunk.errors[row].worded() for row in misshapen])
    shared = pl.DataFrame({"key": keys_of(chunk, key), "line": chunk.lines, "bad_row": bad_rows})
    shared = shared.with_columns(out_of_stock=_out_of_stock(chunk, layout))
    parts = []
    for number, index in enumerate(layout.quantities):
        quantity = pl.Series(quantities_in(chunk, index, decimal))
        bad_cells = as_text(chunk.frame.to_series(index).set(~quantity.is_infinite(), None))
        part = shared.with_columns(quantity=quantity, bad_cell=bad_cells.str.head(40))
        if layout.dates:
            day = pl.lit(layout.dates.days[number], pl.Int32)
            parts.append(part.with_columns(date=pl.lit(source.headers[index]), day=day))
        else:
            parts.append(part.with_columns(date=_date_texts(chunk, layout)))
    # A history may have millions of rows, and few distinct texts.
    return pl.concat(parts).cast({pl.String: pl.Categorical, pl.Int64: pl.UInt32})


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
    text = as_text(column).fill_null("").str.strip_chars()
    return text.str.replace(rf"^(\d{{5,}})[.,]\d+$|{TIME}", "$1")


def _kind(table: SalesTable, rows: pl.DataFrame) -> pl.Expr:
    """Whether a row is a sale, a total, a label, a blank, unreadable or of no item."""

    def says_total(column: str, *, bare: bool) -> pl.Expr:
        texts = rows[column].unique().cast(pl.String)
        return pl.col(column).is_in(texts.filter(is_total(texts, bare=bare)).to_list())

    blank, unread = pl.col("quantity").is_nan(), pl.col("quantity").is_infinite()
    undated, misshapen = pl.col("day") == UNREADABLE, pl.col("bad_row").is_not_null()
    unnamed = (pl.col("key") == "") & bool(table.key)
    # Exports that are pasted together repeat the header.
    is_header = pl.col("bad_cell").eq_missing(table.source.headers[table.layout.quantities[0]])
    kinds = {
        "total": says_total("key", bare=True)
        | (says_total("date", bare=False) & undated)
        | (says_total("key", bare=False) & (pl.col("date") == "")),  # As in "A Total".
        "label": undated & (blank | (unread & (unnamed | is_header))) & ~misshapen,
        "no item": unnamed & ~blank,
        "unreadable": misshapen | undated | unread,
        "empty": blank & unnamed,
        "blank": blank,
        "sale": pl.lit(True),
    }
    names = pl.Enum(list(kinds))
    return pl.coalesce(pl.when(test).then(pl.lit(name, names)) for name, test in kinds.items())


def _first_errors(table: SalesTable, rows: pl.DataFrame) -> dict[str, Diagnostic]:
    """For each key that has unreadable rows, what is wrong with the first."""
    source, layout, _ = table
    unreadable = rows.filter(kind="unreadable").sort("line", maintain_order=True)
    errors = {}
    for row in unreadable.unique("key", keep="first", maintain_order=True).iter_rows(named=True):
        location = source.at(row["line"])
        if row["bad_row"]:
            errors[row["key"]] = Diagnostic(Kind.UNREADABLE, f"{location}: {row['bad_row']}")
            continue
        if row["day"] == UNREADABLE:
            header = " and ".join(source.headers[index].strip() for index in layout.date_columns)
            cell = row["date"][:40]
            hint = "it must be a date like the others, such as 2025-01-31 or 2025-01"
        else:
            header = row["date"] if layout.dates else source.headers[layout.quantities[0]]
            cell, hint = row["bad_cell"], "it must be a number of units"
        text = f"{location} has {header.strip()} = {cell!r}"
        errors[row["key"]] = Diagnostic(Kind.BAD_VALUE, text, hint, "history", cell)
    return errors


def _report_kinds(table: SalesTable, rows: pl.DataFrame, errors: dict[str, Diagnostic]) -> None:
    """Warns of the rows that are no sales, and raises if they are most of the table."""
    source, layout, _ = table
    tally = rows.group_by("kind").agg(pl.len(), pl.col("line").min()).rows()
    counts = {kind: count for kind, count, _ in tally}
    first = {kind: f"{source.table.row_word} {line}" for kind, _, line in tally}
    name = source.name
    noun = "cell" if layout.dates else "row"
    sales = counts.get("sale", 0)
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
    name = table.source.name
    negative, positive = (quantities < 0).sum(), (quantities > 0).sum()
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
