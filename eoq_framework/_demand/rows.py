"""Reads one table of sales into typed rows, and accounts for every row that it leaves out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import counted
from .._inputs.item_keys import (
    Indices,
    is_total,
    keys_of,
)
from .._inputs.source import Source, about, as_text, numbers_at
from .._inputs.words import listed
from .._problem.rows import Floats
from .._tables.dates import TIME, UNREADABLE, Dates, read_dates
from .._tables.number_text import CURRENCY
from .._tables.table import Chunk
from .layout import (
    Layout,
)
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
    """One table's rows that count, with indices into its own keys and dates."""

    keys: pl.Series
    rows: pl.DataFrame
    texts: pl.Series
    dates: Dates
    counts: Indices
    """How many quantities each date has."""
    errors: dict[int, Diagnostic]


def read_rows(
    table: SalesTable, options: HistoryOptions, decimal: str | None, unit: str | None
) -> SalesRows:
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
    return SalesRows(keys.gather(order), rows, texts, dates, counts, errors)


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
