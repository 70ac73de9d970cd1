"""Works out the shape of a history: rows by date, or a column for each."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import listed, split, words_of
from ..._tables.dates import period_names
from ..headers.headings import Headings
from ..headers.units import Statement, statement_of
from ..sides.key_columns import item_rank
from ..sides.options import SideOptions
from ..sides.tables import Side
from ..sides.words import words_for
from .columns import DateColumns, date_columns, quantity_column, quantity_rank
from .period_columns import PeriodColumns, is_period_header, period_columns

_SCALES = {"thousands", "thousand", "000", "millions", "dozens", "hundreds", "milliers", "tausend"}
_SCALES |= {"tsd", "millionen", "mio", "miles", "millones", "douzaines", "docenas"}


class Layout(NamedTuple):
    quantities: list[int]
    dates: DateColumns | None
    wide: PeriodColumns | None
    scale: str
    """One that the headings state, such as thousands."""

    @property
    def taken(self) -> list[int]:
        return [*self.quantities, *(self.dates.columns if self.dates else ())]

    def worded(self, side: Side) -> str:
        first, last = (side.headers[self.quantities[end]].strip() for end in (0, -1))
        if not self.dates:
            return f"the columns {first!r} to {last!r}"
        return f"{first!r} by {series(repr(side.headers[i].strip()) for i in self.dates.columns)}"


def score(cells: Sequence[str]) -> int:
    """How much a row looks like the header of a history."""
    texts = {cell for cell in cells[:500] if 0 < len(cell) < 100}
    dates = words_for("dates") | {word for word in period_names() if len(word) > 1}
    worded = [text for text in texts if not any(map(str.isdecimal, text))]
    kinds = (
        any(item_rank(text) is not None for text in worded),
        any(quantity_rank(text) is not None for text in worded),
        any(dates.intersection(split(text)) for text in worded),
    )
    return sum(kinds) + 3 * is_wide(cells)


def is_wide(cells: Sequence[str]) -> bool:
    """Whether a row is mostly dates or months. A row of sales may have a few too."""
    texts = [cell for cell in cells[:60] if cell.strip()]
    spelt_out = [text for text in texts if not re.fullmatch(r"\d*[.,]?\d*", text)]
    needed = max(3, len(texts) / 2)
    return len(spelt_out) >= needed and sum(map(is_period_header, spelt_out)) >= needed


def wide_layout(
    side: Side, options: SideOptions, is_input: Callable[[str], bool], skipped: Sequence[int] = ()
) -> Layout | None:
    if sum(map(is_period_header, side.headers)) < 2:
        return None
    headings = Headings(side.source, side.sample, is_input)
    columns = {i: heading for i, heading in headings.columns.items() if i not in skipped}
    wide = period_columns(
        side, columns, options.history_columns.get("quantity"), options.date_order
    )
    if not wide:
        return None
    lower = columns[wide.columns[0]].lower
    return Layout(wide.columns, None, wide, _scale(" ".join(wide.words), lower, *headings.titles))


def layout_of(side: Side, options: SideOptions, is_input: Callable[[str], bool]) -> Layout:
    given = options.history_columns
    if "date" not in given and (wide := wide_layout(side, options, is_input)):
        return wide
    dates = date_columns(side, given.get("date"))
    if dates is None:
        empty = not side.sample.frame.height
        lacking = "no rows" if empty else f"no column of dates (the headers are {side.listing()})"
        mend = "name it with ", Option("history_columns", "HEADER", "date")
        fault = f"{side.name} has {lacking}"
        raise InputError(Diagnostic(Kind.MISSING, fault, "" if empty else mend, "history"))
    quantity = quantity_column(side, given.get("quantity"), dates.columns, is_input)
    headings = Headings(side.source, side.sample, lambda header: header == side.headers[quantity])
    own = headings.columns[quantity]
    return Layout(
        [quantity], dates, None, _scale(own.header, *own.upper, own.lower, *headings.titles)
    )


def _scale(header: str, *around: str) -> str:
    """In a title, only a scale that is spelt out counts, and none of money."""
    found = [statement_of(words_of(header))]
    for words in map(words_of, around):
        if listed("money", "currencies").isdisjoint(words):
            found.append(statement_of(tuple(word for word in words if word in _SCALES)))
    return next((own for own in found if own.scale), Statement()).scale
