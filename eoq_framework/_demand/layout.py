"""Finds the dates, the quantities and the items in a table of sales.

A long table has a row for each sale or period. A wide one has a column for each period, such as
Jan to Dec. Columns are told by their headers, and by what the sample holds.
"""

import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option
from .._format.numbers import series
from .._inputs.item_keys import is_place, item_rank, keys_of
from .._inputs.source import Heading, IsInput, Source, numbers_in
from .._inputs.units import names_money, parse_unit, unit_in, unit_words
from .._inputs.words import Words, folded, listed, split, words_of
from .._policy import keys
from .._tables.dates import (
    UNREADABLE,
    Dates,
    Days,
    Moment,
    Spelt,
    moment,
    period_names,
    read_dates,
    spelt,
)
from .._tables.table import Chunk, Table, as_text, is_opaque, positional
from .periods import first_days, months_of
from .timeline import HistoryOptions

_TOP, _TRIED = 2000, 30
_GRAINS = ["day", "week", "month", "quarter", "year"]
_QUANTITY_LISTS = "demand_words", "sold_words", "quantity_words", "sales_words", "forecast_words"


class Layout(NamedTuple):
    """Where a table keeps its sales."""

    quantities: list[int]
    """The column of quantities, or in a wide table one for each date."""
    scale: str
    """The scale that the headings state, such as thousands."""
    date_columns: Sequence[int] = ()
    """A long table's column of dates, or its columns for the year and the year's parts."""
    date_unit: str = ""
    """The period that a bare number in the last of those counts."""
    dates: Dates | None = None
    """The date of each of a wide table's columns."""
    stock_flag: tuple[int, bool] | None = None
    """A long table's column of yes and no, and whether its yes means in stock."""

    @property
    def columns(self) -> list[int]:
        return [*self.quantities, *self.date_columns]

    def worded(self, source: Source) -> str:
        headers = [repr(header.strip()) for header in source.headers]
        first, last = headers[self.quantities[0]], headers[self.quantities[-1]]
        if self.dates:
            return f"the columns {first} to {last}"
        return f"{first} by {series(headers[index] for index in self.date_columns)}"

    def multiple(self, unit: str | None, name: str) -> float:
        """What to multiply quantities by. The user's `unit` must confirm a scale in a heading."""
        stated = parse_unit(unit) if unit else None
        if stated and stated.scale and not stated.periods:
            return stated.multiple
        if not self.scale:
            return 1.0
        scaled, plain = (Option("units", text, keys.DEMAND_RATE) for text in (self.scale, "ones"))
        text = f"the quantities of {name} may be in {self.scale}"
        hint = "add ", scaled, " if they are, or ", plain, " to read them as written"
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, keys.DEMAND_RATE, self.scale))


def header_score(cells: Sequence[str]) -> int:
    """How much a row looks like the header of a history."""
    texts = {cell for cell in cells[:500] if 0 < len(cell) < 100}
    dates = listed("date_words") | {word for word in period_names() if len(word) > 1}
    worded = [text for text in texts if not any(map(str.isdecimal, text))]
    kinds = (
        any(item_rank(text) is not None for text in worded),
        any(_quantity_rank(text) is not None for text in worded),
        any(dates.intersection(split(text)) for text in worded),
    )
    return sum(kinds) + (3 if is_wide_header(cells) else 0)


def is_wide_header(cells: Sequence[str]) -> bool:
    """Whether a row is mostly dates or months. A row of sales may have a few too."""
    texts = [cell for cell in cells[:60] if cell.strip()]
    spelt_out = [text for text in texts if not re.fullmatch(r"\d*[.,]?\d*", text)]
    needed = max(3, len(texts) / 2)
    return len(spelt_out) >= needed and len(dated_columns(spelt_out)) >= needed


def dated_columns(headers: Sequence[str]) -> list[int]:
    """The columns whose headers hold a day, a week, a month or a quarter."""
    return [index for index, header in enumerate(headers) if _is_dated(header)]


def with_item_column(source: Source, options: HistoryOptions, is_input: IsInput) -> Source:
    """Puts a table that has a column for each item in long form. Any other stays as it is."""
    if options.history_columns.keys() - {"date"} or len(dated_columns(source.headers)) > 1:
        return source
    if any(item_rank(h) is not None or _quantity_rank(h) is not None for h in source.headers):
        return source
    dates, _ = _date_columns(source, options.history_columns.get("date"))
    items = [i for i, header in enumerate(source.headers) if i not in dates and header.strip()]
    are_items = all(
        not is_input(source.headers[i])
        and listed("not_demand").isdisjoint(split(source.headers[i]))
        and (_holds_numbers(source, i) or not len(_top(source, i)))
        for i in items
    )
    if not (dates and len(items) > 1 and are_items):
        return source
    whole = source.table.whole()
    if keys_of(whole, dates).is_duplicated().any():
        return source
    cells = [whole.frame.to_series(index) for index in items]
    if all(column.dtype.is_numeric() or not column.count() for column in cells):
        cells = [column.cast(pl.Float64) for column in cells]
    else:
        cells = list(map(as_text, cells))
    rows = whole.take(np.tile(np.arange(source.row_count), len(items)))
    names = pl.Series([source.headers[i] for i in items]).gather(
        np.repeat(range(len(items)), source.row_count)
    )
    columns = [names, *(rows.frame.to_series(index) for index in dates), pl.concat(cells)]
    chunk = Chunk(positional(columns), rows.lines, errors=rows.errors)
    headers = ["item", *(source.headers[index] for index in dates), "quantity"]
    note = Diagnostic(Kind.OTHER, f"{source.name}: each of {len(items)} columns is read as an item")
    table = Table.of(
        headers,
        chunk,
        source.table.row_word,
        commas_likely=source.table.commas_likely,
        notes=[*source.table.notes, note],
    )
    long = Source.of(source.name, table, is_input)
    titles = source.headings[items[0]].titles
    return replace(long, headings=[Heading(header, titles=titles) for header in headers])


def find_layout(source: Source, options: HistoryOptions, is_input: IsInput) -> Layout:
    """The layout of a table that was given as a history."""
    named = options.history_columns
    if "date" not in named and (wide := wide_layout(source, options)):
        return wide
    dates, unit = _date_columns(source, named.get("date"))
    if not dates:
        if not source.row_count:
            raise InputError(Diagnostic(Kind.MISSING, f"{source.name} has no rows", "", "history"))
        text = f"{source.name} has no column of dates (the headers are {source.listing()})"
        hint = "name it with ", Option("history_columns", "HEADER", "date")
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "history"))
    quantity = _quantity_column(source, named.get("quantity"), dates, is_input)
    header = source.headers[quantity]
    heading = source.with_headings(lambda other: other == header).headings[quantity]
    titles = *heading.titles, *source.headings[quantity].titles
    scale = _scale(heading.header, *heading.upper, heading.lower, *titles)
    return Layout([quantity], scale, dates, unit, stock_flag=_stock_flag(source))


def _scale(header: str, *around: str) -> str:
    """The scale of quantities. In a title only one that is spelt out counts, and none of money."""
    scales = [unit_in(words_of(header)).scale]
    for words in map(words_of, around):
        if not names_money(words):
            scales.append(unit_in(tuple(w for w in words if w in listed("sure_scales"))).scale)
    return next(filter(None, scales), "")


# Long tables.


def named_column(source: Source, role: str, header: str) -> int:
    """The column that `history_columns` names for a role."""
    if (index := source.find(header)) is None:
        raise source.no_such_column(header, Option("history_columns", header, role))
    return index


def find_item_columns(source: Source, layout: Layout, is_input: IsInput) -> list[int]:
    """The column that names the items of a history on its own. Without one it is of one item."""
    free = {i: header for i, header in enumerate(source.headers) if i not in layout.columns}
    for rank in (0, 1):
        if named := [index for index, header in free.items() if item_rank(header) == rank]:
            return named[:1]
    labels = [
        index
        for index, header in free.items()
        if not is_input(header) and len(_top(source, index)) and not _usual_date(source, index)
        if not _holds_numbers(source, index) or listed("id_headers").intersection(split(header))
    ]
    labels = [index for index in labels if not is_place(free[index])] or labels
    if len(labels) > 1:
        rivals = series(repr(free[index]) for index in labels[:5])
        text, option = f"{rivals} may each name the item in {source.name}", Option("key", "HEADER")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, ("choose with ", option), "key"))
    return labels


def _stock_flag(source: Source) -> tuple[int, bool] | None:
    for index, header in enumerate(source.headers):
        name = " ".join(word for word in split(header) if word not in ("is", "was", "flag"))
        if name in listed("in_stock", "out_of_stock"):
            cells = {folded(cell.strip()) for cell in _top(source, index)}
            if cells <= listed("answers") | {"0", "1"}:
                return index, name in listed("in_stock")
    return None


def _top(source: Source, index: int) -> pl.Series:
    """The distinct texts at the top of a column."""
    if is_opaque(column := source.cells(index).head(_TOP)):
        return pl.Series(dtype=pl.String)
    texts = as_text(column).drop_nulls().unique(maintain_order=True)
    return texts.filter(texts.str.strip_chars() != "")


def _holds_numbers(source: Source, index: int) -> bool:
    texts = _top(source, index)
    readable = np.isfinite(numbers_in(texts, ".")) | np.isfinite(numbers_in(texts, ","))
    return len(texts) > 0 and bool(2 * readable.sum() >= len(texts))


def _period_named(header: str) -> str:
    """The shortest period that a header names."""
    named = [period_names().get(word) for word in split(header) if len(word) > 1]
    return next((grain for grain in _GRAINS if grain in named), "")


def _names_a_date(header: str) -> bool:
    return any(w in listed("date_words") or w.endswith(("datum", "date")) for w in split(header))


def _usual_date(source: Source, index: int) -> Moment | None:
    """One of the column's dates, if it mostly holds dates."""
    header, texts = source.headers[index], _top(source, index).head(_TRIED)
    unit = _period_named(header)
    # Codes and amounts look like 20250131 or 45000 too.
    coded = item_rank(header) is not None or texts.str.contains(r"^(?:\w*|\d+[.,]\d+)$").all()
    if coded and not (unit or _names_a_date(header)):
        return None
    # 2025-37 is a week, though a bare 37 is one only under such a header.
    weekly = "week" if texts.str.contains(r"^20\d\d\D?\d\d$").all() else unit
    ways = (unit, "dmy"), (unit, "mdy"), (unit, "ymd"), (weekly, "dmy")
    dates = []
    for date in map(spelt, texts):
        for way in ways:
            if reading := moment(date, *way):
                dates.append(reading)
                break
    return dates[len(dates) // 2] if dates and 2 * len(dates) >= len(texts) else None


def _date_columns(source: Source, named: str | None) -> tuple[list[int], str]:
    """The columns that make up the date, if any, and the period that the last one counts."""
    headers = source.headers
    if named:
        names = [named] if source.find(named) is not None else named.split(",")
        columns = [named_column(source, "date", name) for name in names]
        columns.sort(key=lambda index: -_GRAINS.index(_period_named(headers[index]) or "day"))
        return columns, _period_named(headers[columns[-1]])
    dates = {
        index: date
        for index, header in enumerate(headers)
        if _quantity_rank(header) is None and (date := _usual_date(source, index))
    }

    def is_constant(index: int) -> bool:
        return len(_top(source, index)) < 2

    def rank(index: int) -> tuple[bool, int, bool, bool]:
        words = set(split(headers[index]))
        of_a_sale = bool(words & listed("sale_dates")) or words <= listed("date_words")
        grain = _GRAINS.index(dates[index].grain)
        return is_constant(index), grain, not of_a_sale, not _names_a_date(headers[index])

    whole = [index for index, date in dates.items() if date.dated and date.grain != "year"]
    best = min(whole, key=rank, default=None)
    allowed = {*period_names(), "fiscal", "calendar", "iso"}
    allowed |= listed("id_headers", "articles", "date_words", "sale_dates")
    parts = {
        date.grain: index
        for index, date in reversed(dates.items())
        if index not in whole and set(split(headers[index])) <= allowed
    }
    if best is None or is_constant(best):
        for grains in map(str.split, ("year month day", "year week", "year month", "year quarter")):
            if parts.keys() >= set(grains):
                return [parts[grain] for grain in grains], grains[-1]
    if best is not None:
        return [best], _period_named(headers[best])
    # Without a year, a day of the month is no date.
    lone = [g for g in _GRAINS if g in parts and not (g == "day" and len(parts) > 1)]
    return ([parts[lone[0]]], lone[0]) if lone else ([], "")


def _quantity_rank(header: str) -> int | None:
    """0 for the surest header of a quantity sold; `None` for one of something else."""
    words = set(split(header))
    known = listed(*_QUANTITY_LISTS, "beside_quantities") | unit_words()
    if not words <= known or words & listed("money", "currencies", "percent"):
        return None
    demand, sold, quantity, sales, forecast = (bool(words & listed(n)) for n in _QUANTITY_LISTS)
    if forecast:
        return 4
    ranks = [demand, sold or (sales and quantity), quantity, sales]
    return ranks.index(True) if any(ranks) else None


def _quantity_column(
    source: Source, named: str | None, taken: Collection[int], is_input: IsInput
) -> int:
    if named:
        return named_column(source, "quantity", named)
    free = {i: header for i, header in enumerate(source.headers) if i not in taken}
    ranks = {i: rank for i, header in free.items() if (rank := _quantity_rank(header)) is not None}
    ranks = {i: rank for i, rank in ranks.items() if _holds_numbers(source, i)} or ranks
    best = [index for index in ranks if ranks[index] == min(ranks.values())]
    best = [index for index in best if len(split(free[index])) == 1] or best
    barred = listed("not_demand", "money", "currencies", "id_headers")
    best = best or [
        index
        for index, header in free.items()
        if item_rank(header) is None and not (is_input(header) or is_place(header))
        if barred.isdisjoint(split(header)) and _holds_numbers(source, index)
    ]
    if len(best) == 1:
        return best[0]
    name = source.name
    if best:
        text = f"{series(repr(free[i]) for i in best[:5])} may each be the quantity in {name}"
    else:
        text = f"{name} has no column of quantities (the headers are {source.listing()})"
    hint = "name it with ", Option("history_columns", "HEADER", "quantity")
    raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "history_columns"))


# Wide tables.


def wide_layout(source: Source, options: HistoryOptions) -> Layout | None:
    """The run of columns by date that holds sales, if the table has one."""
    runs = _runs_of_dates(source)
    if wanted := options.history_columns.get("quantity"):
        words = set(_split_header(wanted)[1])
        ranks = {
            (in_header, above): 0 for in_header, above in runs if words <= {*in_header, *above}
        }
    else:
        ranks = {label: rank for label in runs if (rank := _run_rank(*label)) is not None}
    best = [label for label in ranks if ranks[label] == min(ranks.values())]
    if not best:
        return None
    candidates = [_read_run(source, runs[label], options.date_order) for label in best]
    label = " ".join((*best[0][0], *best[0][1]))
    if len(candidates) > 1:
        firsts = series(repr(source.headers[columns[0]]) for columns, _ in candidates)
        text = f"{source.name} has several runs of columns by date, from {firsts}"
        option = Option("history_columns", label or "WORD", "quantity")
        hint = "choose one by its words, as in ", option
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, "history_columns"))
    [(columns, dates)] = candidates
    if len(columns) < 2:
        return None
    if source.row_count:
        _refuse_second_header(source, columns)
    heading = source.headings[columns[0]]
    return Layout(columns, _scale(label, heading.lower, *heading.titles), dates=dates)


def _refuse_second_header(source: Source, columns: Sequence[int]) -> None:
    """Raises if the first row is a header too, as when each month has a value and a quantity."""
    for index in columns:
        cell = as_text(source.cells(index).head(1)).item() or ""
        if listed("not_demand", "money").intersection(split(cell)) and not re.search(r"\d", cell):
            text = f"the column {source.headers[index]!r} of {source.name} holds {cell!r}"
            advice = "keep one column of units for each date, under a header of one row"
            raise InputError(Diagnostic(Kind.AMBIGUOUS, f"{text}, and no units", advice, "history"))


def _split_header(header: str) -> tuple[Spelt, Words]:
    """A header's date, and its other words."""
    date = spelt(header)
    if not (date.month or date.unit) and date.others:
        date = spelt(" ".join(split(header)))  # As in SalesJan.
    return date._replace(others=()), date.others


@functools.lru_cache(maxsize=4096)
def _is_dated(header: str) -> bool:
    date, _ = _split_header(header)
    period = moment(date, "", "dmy") or moment(date, "", "mdy")
    return period is not None and period.grain != "year"


def _runs_of_dates(source: Source) -> dict[tuple[Words, Words], dict[int, Spelt]]:
    """The date of each dated column, grouped by the header's other words and by those above it."""
    runs: dict[tuple[Words, Words], dict[int, Spelt]] = {}
    for index in dated_columns(source.headers):
        heading = source.headings[index]
        date, in_header = _split_header(heading.header)
        above = split(" ".join([*heading.upper, heading.beside[1] if heading.beside else ""]))
        year = next((word for word in above if len(word) == 4 and word[:2] == "20"), "")
        labels = tuple(word for word in above if word != year)
        runs.setdefault((in_header, labels), {})[index] = _with_year(date, year)
    return {label: run for label, run in runs.items() if _is_a_run(run.values())}


def _with_year(date: Spelt, year: str) -> Spelt:
    """The date with the year that stands above it, if it lacks one."""
    lacks_year = not date.numbers if date.month else date.unit and len(date.numbers) == 1
    if not (year and lacks_year):
        return date
    return date._replace(numbers=(year, *date.numbers), counter=date.counter + 1)


def _is_a_run(dates: Collection[Spelt]) -> bool:
    """Whether headers are a series of periods, as W1, W2 and so on are.

    D1 and D2 alone may be sizes, and sales over 1, 3 and 6 months overlap.
    """
    if not all(date.unit and not date.month and len(date.numbers) == 1 for date in dates):
        return len(dates) > 1
    counts = [int(date.numbers[0]) for date in dates]
    in_steps = all(abs(after - before) == 1 or after < 2 for before, after in pairwise(counts))
    one_unit = len({date.unit for date in dates}) == 1
    return len(dates) > 3 and one_unit and in_steps and not any(date.counter for date in dates)


def _run_rank(in_header: Words, above: Words) -> int | None:
    """0 for the surest run of sales, and 3 for a forecast; `None` for no demand, such as stock."""
    words = {*in_header, *above}
    if words & listed("not_demand", "money", "currencies", "percent"):
        return None
    if not set(in_header) <= listed(*_QUANTITY_LISTS, "beside_quantities") | unit_words():
        return None
    if words & listed("forecast_words"):
        return 3
    if words & listed("demand_words", "sold_words", "quantity_words"):
        return 0
    return 1 if words & listed("sales_words") else 2


def _read_run(source: Source, run: dict[int, Spelt], order: str | None) -> tuple[list[int], Dates]:
    """A run's columns and dates, less those that are sums, such as Q1 after March."""
    headers = [source.headers[index].strip() for index in run]
    dates = read_dates(headers, "", order, f"the header of {source.name}", list(run.values()))
    columns = np.array(list(run))
    kept = dates.days != UNREADABLE
    for index in columns[~kept].tolist():
        period = moment(run[index], "", "dmy")
        header = source.headers[index]
        if not period or period.grain in (dates.grain, "day", "week"):
            text = f"the header {header!r} of {source.name} is not a date like the others"
            hint = "write all of them alike, and with their years"
            raise InputError(Diagnostic(Kind.UNREADABLE, text, hint, "history", header))
    columns, days = columns[kept], dates.days[kept]
    if not dates.dated and len(days):
        days = _in_sequence(days, dates.grain)
    elif len(repeats := columns[~pl.Series(days).is_first_distinct().to_numpy()]):
        text = f"{source.name} has two columns for the date {source.headers[repeats[0]]!r}"
        raise InputError(Diagnostic(Kind.CONFLICT, text, "rename or delete one", "history"))
    return columns.tolist(), dates._replace(days=days)


def _in_sequence(days: Days, grain: str) -> Days:
    """Without years, each column is the period after the one to its left."""
    if grain == "month" and len(np.unique(days)) == len(days) and (np.diff(days) < 0).sum() > 1:
        return days  # A pivot table has sorted the names.
    steps = np.arange(len(days))
    if grain in ("day", "week"):
        return np.asarray(days[0] + steps * (7 if grain == "week" else 1))
    return first_days(months_of(days[:1]) + steps * (3 if grain == "quarter" else 1))
