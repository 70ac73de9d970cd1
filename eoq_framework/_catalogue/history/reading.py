"""Reads a history into each item's quantity per period."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option, warn
from ..._format.numbers import counted, series
from ..._inputs.words import split, words_of
from ..._tables.dates import UNREADABLE, Days, read_dates
from ..._tables.table import Chunk
from ..headers.units import statement_of, typed_statement
from ..sides.key_columns import Key, choose_key, is_place, named_columns, no_key
from ..sides.keys import (
    ItemKeys,
    Places,
    are_numbers,
    caseless,
    key_texts,
    match,
    places_in,
    shown,
    trimmed,
)
from ..sides.options import SideOptions
from ..sides.partners import report_partners
from ..sides.tables import Side, open_side
from ..sides.words import words_for
from .columns import item_columns, named
from .history import Grid, History
from .layout import Layout, layout_of, score
from .sales import Sales, date_codes, gather
from .sifting import Sifter
from .timeline import Timeline, lay_out

IsInput = Callable[[str], bool]
_SAMPLE, _MOST_STATES = 20_000, 30


@dataclass(frozen=True)
class Reading:
    history: History
    layout: Layout
    key: list[int]
    sales: Sales
    of_code: Places
    """For each of the sales' keys, its item in the history, or -1."""
    item_keys: ItemKeys | None
    of_key: Places
    """The same for each of the items' keys."""

    def items_of(self, chunk: Chunk) -> tuple[Places, Places]:
        """For each row of the items: its item in the history or -1, and the rows that share it."""
        if self.item_keys is None:
            return chunk.lines - 1, np.ones_like(chunk.lines)
        keys = self.item_keys.of(chunk)
        return self.of_key[keys], self.item_keys.rows[keys]

    def locate(self, chunk: Chunk) -> tuple[Places, Days]:
        """For each row of the history: its item, or -1 if the row does not count; and its day."""
        items = self.of_code[self.sales.items.codes(key_texts(chunk, self.key))]
        if not self.layout.dates:
            return items, np.zeros_like(items)
        timeline = self.history.timeline
        codes = date_codes(chunk, self.layout.dates, self.sales.days)
        days = timeline.dates.days[codes]
        return np.where(timeline.strays[codes] | (days == UNREADABLE), -1, items), days


def read_history(table: Any, options: SideOptions | None = None) -> History:
    """From a path or a frame, with the items in the order of their first rows."""
    options = options or SideOptions()
    with open_side(table, "history", score, options.encoding) as side:
        return read_side(side, None, options).history


def read_side(
    side: Side,
    items: Side | None,
    options: SideOptions,
    is_input: IsInput = lambda _: False,
    unit: str | None = None,
) -> Reading:
    """With `items`, the history keeps only theirs. `unit` is the one that was given for demand."""
    layout = layout_of(side, options, is_input)
    multiple = scale_of(layout, side, unit)
    _mention_cancelled(side, layout)
    key = _key(side, items, layout, options, is_input)
    sales = gather(side, key.other, layout.dates, layout.quantities, options.decimal)
    written = trimmed(sales.items.distinct())
    sifter = Sifter(side, layout, sales, written, keyed=bool(key.other))
    timeline = _timeline(side, layout, sales, sifter, options)
    present = sifter.present()
    own, of_key = None, np.empty(0, np.intp)
    if items is None:
        keys, of_code = _own_items(written, present, side)
    else:
        own = ItemKeys(items, key.own)
        distinct = written.gather(present).unique(maintain_order=True)
        numeric = own.numeric or are_numbers(side, key.other)
        matches = match(own.texts, distinct, numeric=numeric, merging=True)
        if not key.own:
            matches.places[:] = 0
        met = np.unique(matches.places[matches.places >= 0])
        of_key = np.full(len(own.texts), -1)
        of_key[met] = np.arange(len(met))
        keys = own.texts.gather(met)
        of_code = np.append(np.append(of_key, -1)[matches.places], -1)[places_in(distinct, written)]
        if key.own:
            report_partners(items, side, key, own, distinct, matches, "history")
    headers = [side.headers[index].strip() for index in key.other]
    history = History(side.name, headers, keys, timeline, Grid(len(keys), len(timeline)))
    sifter.fill(history, of_code, multiple)
    timeline.question_ends(history.statistics.totals, side.name)
    by = f", matched by {key.worded(items, side)}" if items and key.own else _per(headers)
    summed = places_summed(side, key.other, layout)
    parts = [
        layout.worded(side) + f", {timeline.dates.order}" * bool(timeline.dates.order),
        timeline.worded(),
        counted(len(keys), "item") + by,
        *([f"summed over each {series(summed)}"] if summed else []),
    ]
    history.description = f"{side.name}: {'; '.join(parts)}"
    return Reading(history, layout, key.other, sales, of_code, own, of_key)


def _mention_cancelled(side: Side, layout: Layout) -> None:
    """Whether such a line was demand that went unmet, only its owner knows."""
    for index, column in enumerate(side.sample.frame.head(_SAMPLE)):
        if index in layout.taken or column.dtype != pl.String:
            continue
        states = column.drop_nulls().unique(maintain_order=True)
        states = states if len(states) <= _MOST_STATES else states.clear()
        for state in (text for text in states if words_for("cancelled") & set(split(text))):
            header = side.headers[index].strip()
            fault = f"rows of {side.name} with {header} = {state.strip()!r} count as demand"
            warn(Diagnostic(Kind.AMBIGUOUS, fault, "if they were none, delete them", "history"))


def _per(headers: list[str]) -> str:
    return f", by {series(map(repr, headers))}" if headers else ""


def places_summed(side: Side, key: list[int], layout: Layout) -> list[str]:
    """The columns such as store, whose sales are added up since they are not in the key."""
    return [
        repr(header.strip())
        for index, header in enumerate(side.headers)
        if index not in (*key, *layout.taken) and is_place(header)
        if side.sample.frame[:, index].n_unique() > 1
    ]


def scale_of(layout: Layout, side: Side, unit: str | None) -> float:
    """A scale that the headings state must be confirmed, as for any column."""
    stated = typed_statement(unit) if unit else None
    if stated and stated.scale and not stated.periods:
        return stated.multiple
    if layout.scale:
        fault = f"the quantities of {side.name} may be in {layout.scale}"
        mend = (
            "add ",
            Option("units", layout.scale, "demand_rate"),
            " if they are, or ",
            Option("units", "ones", "demand_rate"),
            " to read them as written",
        )
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "demand_rate", layout.scale))
    return 1.0


def _key(
    side: Side, items: Side | None, layout: Layout, options: SideOptions, is_input: IsInput
) -> Key:
    given = options.history_columns.get("item")
    item = named(side, "item", given) if given else []
    if items is None:
        found = list(dict.fromkeys([*item, *named_columns(side, options.key)]))
        return Key([], found or item_columns(side, layout.taken, is_input))
    key = choose_key(items, side, options.key, is_input, layout.taken, *item)
    if key:
        return key
    if items.source.count_rows() == 1 and not item_columns(side, layout.taken, is_input):
        return Key([], [])
    raise no_key(items, side)


def _timeline(
    side: Side, layout: Layout, sales: Sales, sifter: Sifter, options: SideOptions
) -> Timeline:
    if layout.wide:
        dates = layout.wide.dates
    else:
        assert layout.dates
        where = f"{side.headers[layout.dates.columns[-1]].strip()!r} of {side.name}"
        dates = read_dates(sales.dates, layout.dates.unit, options.date_order, where)
    rows = sifter.sift(dates)
    timeline = lay_out(dates, rows, options, side.name, sifter.where, wide=bool(layout.wide))
    header = side.headers[layout.quantities[0]].strip()
    stated = statement_of(words_of(header)).periods if layout.dates else frozenset()
    if stated and stated != {timeline.period.unit} and not options.period:
        fault = f"{header!r} in {side.name} is per {min(stated)}, and its dates are by "
        mend = "rename it if each row holds what was sold in its own period"
        raise InputError(Diagnostic(Kind.CONFLICT, fault + timeline.period.name, mend, "history"))
    return timeline


def _own_items(written: pl.Series, present: Places, side: Side) -> tuple[pl.Series, Places]:
    """Keys that differ only in case are one item, under the first spelling."""
    keys = written.gather(present).unique(maintain_order=True)
    plain = caseless(keys)
    first = plain.is_first_distinct()
    if not first.all():
        other = shown(keys.filter(~first))
        fault = (
            f"{side.name} spells {counted(len(other), 'key')} in more than one way, such as "
            f"{other[0]!r}, and each is read as one item"
        )
        warn(Diagnostic(Kind.AMBIGUOUS, fault, key="key", value=other[0]))
    of_key = places_in(plain.filter(first), plain)
    return keys.filter(first), np.append(of_key, -1)[places_in(keys, written)]
