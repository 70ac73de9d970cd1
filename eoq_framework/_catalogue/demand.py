"""Adds each item's demand and its spread, from a history or from the item's own month columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._demand.estimates import Estimates, estimate
from .._demand.history import History
from .._demand.layout import (
    Layout,
    dated_columns,
    find_item_columns,
    named_column,
    wide_layout,
)
from .._demand.periods import Timeline
from .._demand.reading import (
    open_histories,
    own_key_columns,
    read_sales,
    summed_places,
    warn_of_returns,
)
from .._demand.rows import SalesTable, quantities_in, refuse_money
from .._demand.timeline import lay_out, warn_of_small_ends
from .._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, warn
from .._format.numbers import counted, series
from .._inputs.case import known_names
from .._inputs.family import is_on_request, lacking_keys
from .._inputs.forms import rivals
from .._inputs.item_keys import Indices, index_in, keys_of
from .._inputs.source import Heading, Source
from .._inputs.units import parse_unit
from .._policy import keys
from .._problem.rows import Floats, Mask
from .._tables.table import Chunk
from . import earlier_plan
from .added_columns import mark_of
from .cells import Input
from .column_matches import holds_words, match_columns
from .column_units import inputs_for, with_mark
from .history_items import items_of_history
from .issues import SLOT, Issue, Level, figures, rows_at, warning, worded
from .items import read_cells
from .key_columns import Key, Matching, choose_key, match_items, no_key
from .request import Request

_KEYS = keys.DEMAND_RATE, keys.DEMAND_SD
_FEW_PERIODS = 6
_STRONG_TREND = 0.4
"""A trend is strong if it moves demand by this share of its mean."""
_BY_CHANCE = 0.001
_AGREEMENT = 1.5
"""Month columns agree with the table's own demand if they are within this factor of it."""


@dataclass(frozen=True)
class _Step:
    """What the two sources of demand share."""

    positions: Mapping[str, int]
    """Of the columns that it adds: the demand, the spread and the count of periods."""
    own_inputs: Mapping[str, Input]
    """The table's own columns for the demand and its spread."""
    has_default: bool
    """Whether the scenario gives a demand."""

    def _with_columns(self, chunk: Chunk, demand: Floats, spread: Floats, counts: Floats) -> Chunk:
        # Twelve digits hide the rounding of sums, and are far more than the data have.
        columns = {
            keys.DEMAND_RATE: pl.Series(demand, nan_to_null=True).round_sig_figs(12),
            keys.DEMAND_SD: pl.Series(spread, nan_to_null=True).round_sig_figs(12),
            earlier_plan.PERIODS: pl.Series(counts, nan_to_null=True).cast(pl.Int64),
        }
        return chunk.with_columns({index: columns[name] for name, index in self.positions.items()})

    def _own_values(self, chunk: Chunk) -> list[Floats]:
        """The table's own demand and spread; NaN where it has none that can be read."""
        cells, values = read_cells(chunk, self.own_inputs)
        length = chunk.frame.height
        unsure = rows_at((e for own in cells.values() for e in own.errors), length, Level.ERROR)
        columns = (values.get(key, np.full(length, np.nan)) for key in _KEYS)
        return [np.where(np.isfinite(column) & ~unsure, column, np.nan) for column in columns]

    def _without_demand(self, rows: Mask, why: str) -> Issue:
        if self.has_default:
            default = Diagnostic(Kind.MISSING, f"{why}, so it takes the default demand")
            return warning(np.flatnonzero(rows), default, flag="no-history")
        hint = "if such items sold nothing, add ", Option("overrides", "0", keys.DEMAND_RATE)
        return Issue(Level.BROKEN, np.flatnonzero(rows), Diagnostic(Kind.MISSING, why, hint))


@dataclass(frozen=True)
class FromHistory(_Step):
    """Looks up each row's item in a history."""

    name: str
    history: History
    estimates: Estimates
    key_columns: Sequence[int]
    rows_per_item: Indices
    strays: Mapping[int, str]
    """The items that have a row with a stray date, and where that is."""
    share_returned: Floats
    own_comes_first: bool

    @property
    def timeline(self) -> Timeline:
        return self.history.timeline

    def history_of(self, chunk: Chunk) -> tuple[History, Indices]:
        """The history, and each row's item in it; -1 where its sales are not known."""
        items = self.items_of(chunk)
        return self.history, np.where(np.isin(items, list(self.history.errors)), -1, items)

    def _mostly_returned(self, items: Indices, rows: Indices) -> Issue:
        share = self.share_returned[items[rows]]
        much = (share >= 0.5) & (share <= 1)
        text = f"negative quantities cancel {SLOT}% of its sales"
        hint = "if they are write-offs and no returns, leave them out with ", Option("where")
        doubt = Diagnostic(Kind.AMBIGUOUS, text, hint, "history")
        return warning(rows[much], doubt, figures(np.rint(100 * share[much])), flag="returns")

    def items_of(self, chunk: Chunk) -> Indices:
        """Each row's item in the history, or -1."""
        return index_in(self.history.keys, keys_of(chunk, self.key_columns))

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        history, items = self.history, self.items_of(chunk)
        alone, unreadable = items < 0, np.flatnonzero(np.isin(items, list(history.errors)))
        rows = np.setdiff1d(np.flatnonzero(~alone), unreadable)
        if not self.positions:
            return chunk, self._matching_issues(items, rows, unreadable)
        found = self.estimates.take(items[rows])
        demand, spread = (np.where(alone, own, np.nan) for own in self._own_values(chunk))
        counts = np.full(len(items), np.nan)
        demand[rows], spread[rows], counts[rows] = found.demand, found.spread, len(history.timeline)

        why = f"it has no history in {self.name}"
        falls_back = alone & (~np.isnan(demand) | self.own_comes_first)
        stand_in = Diagnostic(Kind.MISSING, f"{why}, so the table's own demand is used")
        errors, *warnings = self._matching_issues(items, rows, unreadable)
        return self._with_columns(chunk, demand, spread, counts), [
            errors,
            self._without_demand(alone & ~falls_back, why),
            warning(np.flatnonzero(falls_back), stand_in, flag="no-history"),
            *warnings,
            self._mostly_returned(items, rows),
            *_doubts(found, rows, history.timeline, history.timeline.labels),
        ]

    def _matching_issues(self, items: Indices, rows: Indices, unreadable: Indices) -> list[Issue]:
        """Of unreadable sales, of keys that several rows share, and of stray dates."""
        history = self.history
        shared = rows[self.rows_per_item[items[rows]] > 1]
        text = f"{SLOT} rows have its key, and each is given the whole of its history"
        hint = "add the column that tells them apart with ", Option("key")
        astray = np.flatnonzero(np.isin(items, list(self.strays)))
        stray = Diagnostic(Kind.UNUSED, f"its demand leaves out {SLOT}, for its stray date")
        return [
            worded(Level.BROKEN, unreadable, (str(history.errors[i]) for i in items[unreadable])),
            warning(
                shared,
                Diagnostic(Kind.AMBIGUOUS, text, hint, "key"),
                figures(self.rows_per_item[items[shared]]),
            ),
            warning(
                astray,
                stray,
                pl.Series([self.strays[i] for i in items[astray]], dtype=pl.String),
                flag="stray-date",
            ),
        ]


@dataclass(frozen=True)
class FromColumns(_Step):
    """Takes each row's own columns, such as Jan to Dec, for its history."""

    columns: Mapping[int, str]
    """The header of each column that counts."""
    periods: Indices
    """The period of each of those."""
    timeline: Timeline
    mark: str
    multiple: float
    gives_demand: bool
    """Otherwise the table has a demand of its own, and gets only the spread."""

    def _cells(self, chunk: Chunk) -> Floats:
        return np.column_stack([quantities_in(chunk, index, self.mark) for index in self.columns])

    def history_of(self, chunk: Chunk) -> tuple[History, Indices]:
        """The history of just these rows, and each one's item in it, or else -1."""
        cells = self._cells(chunk)
        items, columns = np.nonzero(np.isfinite(cells) & (cells != 0))
        amounts, periods = cells[items, columns] * self.multiple, self.periods[columns]
        rows = pl.DataFrame({"item": items, "period": periods, "quantity": amounts})
        history = History.of_rows(pl.Series(chunk.lines), self.timeline, rows)
        unknown = np.isinf(cells).any(axis=1) | np.isnan(cells).all(axis=1)
        return history, np.where(unknown, -1, np.arange(len(cells)))

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        cells, (history, items) = self._cells(chunk), self.history_of(chunk)
        blanks, unread = np.isnan(cells).sum(axis=1), np.isinf(cells)
        empty, bad = blanks == len(self.columns), np.flatnonzero(unread.any(axis=1))
        rows = items[items >= 0]
        found = estimate(history).take(rows)
        demand, spread, counts = np.full((3, len(cells)), np.nan)
        demand[rows], spread[rows], counts[rows] = found.demand, found.spread, len(self.timeline)

        period, gappy = self.timeline.period.name, rows[blanks[rows] > 0]
        gaps = Diagnostic(Kind.MISSING, f"its blank {period}s ({SLOT}) count as none sold")
        issues = [warning(gappy, gaps, figures(blanks[gappy]), flag="blank-periods")]
        reasons = [self._unreadable(chunk, int(row), int(unread[row].argmax())) for row in bad]
        if self.gives_demand:
            issues.append(worded(Level.BROKEN, bad, reasons))
            issues.append(self._without_demand(empty, f"all its {period}s are blank"))
        else:
            unknown = Diagnostic(Kind.BAD_VALUE, f"it has no spread, since {SLOT}")
            issues.append(
                warning(bad, unknown, pl.Series(reasons, dtype=pl.String), flag="check-demand-sd")
            )
            issues.append(self._disagreeing(chunk, demand))
        labels = self.timeline.labels
        if not self.timeline.dated:
            headers = dict(zip(self.periods.tolist(), self.columns.values(), strict=True))
            labels = [headers.get(index, label) for index, label in enumerate(labels)]
        issues += _doubts(found, rows, self.timeline, labels)
        return self._with_columns(chunk, demand, spread, counts), issues

    def _unreadable(self, chunk: Chunk, row: int, column: int) -> str:
        index, header = list(self.columns.items())[column]
        return f"{header} = {str(chunk.frame.item(row, index))[:40]!r}: it must be a number"

    def _disagreeing(self, chunk: Chunk, demand: Floats) -> Issue:
        own, _ = self._own_values(chunk)
        rows = np.flatnonzero((demand > _AGREEMENT * own) | (own > _AGREEMENT * demand))
        text = f"its spread is of columns that come to {SLOT} a year, and its demand is {SLOT}"
        doubt = Diagnostic(Kind.AMBIGUOUS, text, "check their units")
        return warning(
            rows, doubt, figures(demand[rows], 6), figures(own[rows], 6), flag="check-demand-sd"
        )


class WithDemand(NamedTuple):
    items: Source
    """With the columns of demand."""
    step: FromHistory | FromColumns
    notes: list[Diagnostic]


def add_history(items: Source | None, table: Any, request: Request) -> tuple[Source, WithDemand]:
    """Reads a history for the items. Without any, it first makes a table of its own items.

    Returns the items as they were given or made, and then with their demand.
    """
    options, unit = request.dates, request.unit_given_for(keys.DEMAND_RATE)
    with open_histories(
        table, options, request.where, request.is_input, request.encoding
    ) as opened:
        key, *others = (_history_key(items, source, layout, request) for source, layout in opened)
        tables = [
            SalesTable(*own, its.other) for own, its in zip(opened, (key, *others), strict=True)
        ]
        if any(other.own != key.own for other in others):
            text = (
                f"{series(own.source.name for own in tables)} name their items by different columns"
            )
            raise InputError(
                Diagnostic(Kind.CONFLICT, text, ("choose with ", Option("key")), "key")
            )
        sales = read_sales(tables, options, request.decimal, unit)
        source, layout, _ = tables[0]
        notes, by = [note for own in tables for note in own.source.table.notes], ""
        if items is None:
            own_keys, own_items = sales.own_items()
            matching = Matching(own_keys, np.ones(len(own_keys), np.intp), own_items)
            items = items_of_history(sales, matching, request)
            notes = [*items.table.notes, *notes]
            if key.other:
                by = f", by {series(repr(source.headers[index].strip()) for index in key.other)}"
        else:
            named = replace(source, name=sales.name)
            matching = match_items(items, named, key, sales.keys, is_history=True)
            by = f", matched by {key.worded(items, source)}" if key.own else ""
    history = sales.history(matching.keys, matching.items)
    parts = [
        ", ".join(filter(None, [layout.worded(source), sales.date_order])),
        str(history.timeline),
    ]
    parts.append(counted(len(history.keys), "item") + by)
    if summed := summed_places(source, layout, key.other):
        parts.append(f"summed over each {series(summed)}")
    notes.append(Diagnostic(Kind.OTHER, f"{sales.name}: {'; '.join(parts)}", key="history"))

    own = _own_inputs(items, request, []) if request.estimates_demand else {}
    mapped = {request.vocabulary.find(key) for key, header in request.columns.items() if header}
    for name in (name for name in own if name not in mapped):
        text = f"the history gives {name}, and {own[name].header!r} only where an item has none"
        hint = Option("columns", own[name].header, name), " puts that column first"
        warn(Diagnostic(Kind.UNUSED, text, hint, name, own[name].header))
    if keys.DEMAND_RATE not in own and request.estimates_demand:
        _warn_of_idle_period(request)
    positions = _positions(items, with_demand=True) if request.estimates_demand else {}
    step = FromHistory(
        positions,
        own,
        _has_default(request),
        name=sales.name,
        history=history,
        estimates=estimate(history),
        key_columns=key.own,
        rows_per_item=matching.rows,
        strays=sales.stray_rows(matching.items),
        share_returned=sales.share_returned(matching.items, len(matching.keys)),
        own_comes_first=keys.DEMAND_RATE in mapped,
    )
    return items, WithDemand(_widened(items, step, history.timeline, "history"), step, notes)


def add_month_columns(items: Source, request: Request) -> WithDemand | None:
    """Lets the table's columns by date give its demand or just its spread, if it needs them."""
    dated, old = dated_columns(items.headers), earlier_plan.demand_columns(items.headers).values()
    # What options have shaped cannot be worked out again from the plan alone.
    is_settled = any(items.headers[i].endswith("history") for i in old) and not request.dates.given
    if len(dated) < 2 or is_settled:
        return None
    skipped = {*dated, *old} - {items.find(header) for header in request.columns.values()}
    found = [
        {
            key
            for key, own in match_columns(items, request, family, skipped).items()
            # A "Usage unit" of box or kg is no demand.
            if key != keys.DEMAND_RATE
            or not all(holds_words(items, m.column, family.vocabulary.fields[key]) for m in own)
        }
        for family in request.families
    ]
    is_complete = any(
        not lacking_keys(family, own | known_names(family.vocabulary, request.layers))
        for family, own in zip(request.families, found, strict=True)
    )
    columns = set[str]().union(*found)
    given = columns | request.default_keys
    has_demand = bool(columns) and (keys.DEMAND_RATE in given or is_complete)
    has_goal = not given.isdisjoint(keys.GOALS) or all(map(is_on_request, request.families))
    wants_spread = has_goal and keys.DEMAND_SD not in given
    try:
        layout = wide_layout(items, request.dates)
        if layout and has_demand and keys.DEMAND_RATE not in columns:
            text = f"{layout.worded(items)} do not give the demand, since it is given already"
            hint = "to take it from them, name the table as its own ", Option("history")
            warn(Diagnostic(Kind.UNUSED, text, hint, keys.DEMAND_RATE))
        if layout and (wants_spread or not has_demand):
            return _from_columns(items, layout, request, has_demand)
    except InputError as error:
        if not has_demand:
            raise
        if wants_spread:
            reason = diagnostics_of(error)[0].worded(request.spell)
            warn(f"the columns by date give no spread: {reason}")
    return None


def _from_columns(items: Source, layout: Layout, request: Request, has_demand: bool) -> WithDemand:
    assert layout.dates
    multiple = layout.multiple(request.unit_given_for(keys.DEMAND_RATE), items.name)
    refuse_money(items, layout)
    mark = "."
    if not items.headings[layout.quantities[0]].has_points:
        mark = request.decimal or mark_of(items, request, layout.quantities)
    # Blank columns at the end are months that have not come, so all the rows must be seen first.
    filled, totals = np.zeros(len(layout.quantities), np.int64), np.zeros(len(layout.quantities))
    returns, returned = 0, 0.0
    for chunk in items.chunks():
        cells = (
            np.column_stack([quantities_in(chunk, i, mark) for i in layout.quantities]) * multiple
        )
        filled += np.isfinite(cells).sum(axis=0)
        cells[~np.isfinite(cells)] = 0
        totals += cells.sum(axis=0)
        returns, returned = (
            returns + int((cells < 0).sum()),
            returned - float(cells[cells < 0].sum()),
        )
    headers = [items.headers[index].strip() for index in layout.quantities]
    rows = filled if filled.any() else filled + 1
    timeline, periods, _ = lay_out(
        layout.dates,
        rows,
        request.dates,
        items.name,
        lambda at: f"the column {headers[at]!r}",
        wide=True,
    )
    kept = np.flatnonzero(periods >= 0)
    totals = np.bincount(periods[kept], totals[kept], len(timeline)).astype(float)
    warn_of_small_ends(timeline, totals, items.name)
    warn_of_returns(returns, returned, items.name)
    if not has_demand:
        _warn_of_idle_period(request)
    step = FromColumns(
        _positions(items, with_demand=not has_demand),
        _own_inputs(items, request, layout.quantities) if has_demand else {},
        _has_default(request),
        columns={layout.quantities[at]: headers[at] for at in kept},
        periods=periods[kept],
        timeline=timeline,
        mark=mark,
        multiple=multiple,
        gives_demand=not has_demand,
    )
    what = "the spread of demand" if has_demand else "the demand and its spread"
    note = Diagnostic(
        Kind.OTHER, f"{layout.worded(items)} give {what}, over {timeline}", key="history"
    )
    origin = "history" if request.dates.given or multiple != 1 else "columns"
    return WithDemand(_widened(items, step, timeline, origin), step, [note])


def _positions(items: Source, with_demand: bool) -> dict[str, int]:
    """Where the new columns go: in place of an earlier plan's, or else at the end."""
    positions, end = earlier_plan.demand_columns(items.headers), len(items.headers)
    for name in (*(_KEYS if with_demand else _KEYS[1:]), earlier_plan.PERIODS):
        if name not in positions:
            positions[name], end = end, end + 1
    return positions


def _widened(
    items: Source, step: FromHistory | FromColumns, timeline: Timeline, origin: str
) -> Source:
    periods = f"{timeline.period.unit}s" if timeline.period.length == 1 else "periods"
    headers = {
        keys.DEMAND_RATE: f"demand_per_year_from_{origin}",
        keys.DEMAND_SD: f"demand_sd_per_year_from_{origin}",
        earlier_plan.PERIODS: f"{periods}_in_{origin}",
    }
    headings = {
        index: Heading(headers[name], has_points=True, is_yearly=True)
        for name, index in step.positions.items()
    }
    bound = {key: index for key, index in step.positions.items() if key in _KEYS}
    return items.with_columns(headings, lambda chunk: step.apply(chunk)[0], bound)


def _own_inputs(items: Source, request: Request, skipped: Sequence[int]) -> dict[str, Input]:
    """The table's own columns for the demand and its spread, where they can be read surely."""
    skipped = [*skipped, *earlier_plan.demand_columns(items.headers).values()]
    found: dict[str, Input] = {}
    for key in _KEYS:
        for family in [family for family in request.families if key in family.vocabulary.fields][
            :1
        ]:
            try:
                found |= inputs_for(items, request, family, [key], skipped)
            except InputError:
                continue
    return with_mark(found, items, request.decimal or mark_of(items, request)) if found else {}


def _has_default(request: Request) -> bool:
    specs = (spec for family in request.families for spec in family.specs)
    forms = {keys.DEMAND_RATE}.union(*(rivals(spec, keys.DEMAND_RATE) for spec in specs))
    return bool(forms & request.default_keys)


def _warn_of_idle_period(request: Request) -> None:
    unit = request.unit_given_for(keys.DEMAND_RATE)
    if unit and (not (stated := parse_unit(unit)) or stated.periods):
        text = Option("units", unit, keys.DEMAND_RATE), " is not used: the dates give the period"
        warn(
            Diagnostic(Kind.UNUSED, text, "give only a scale, such as thousands", keys.DEMAND_RATE)
        )


def _history_key(items: Source | None, source: Source, layout: Layout, request: Request) -> Key:
    if items is None:
        columns = own_key_columns(source, layout, request.dates, request.key, request.is_input)
        return Key(list(range(len(columns))), columns)
    header = request.dates.history_columns.get("item")
    item = named_column(source, "item", header) if header else None
    if key := choose_key(items, source, request, layout.columns, item):
        return key
    if items.row_count == 1 and not find_item_columns(source, layout, request.is_input):
        return Key([], [])
    raise no_key(items, source)


def _doubts(
    found: Estimates, rows: Indices, timeline: Timeline, labels: Sequence[str]
) -> Iterator[Issue]:
    """The first reason, if any, to doubt each row's estimates."""
    count, period = len(timeline), timeline.period.name
    left = np.ones(len(rows), bool)
    shorten = (Option("since"), " shortens the history") if timeline.dated else ""

    def doubt(
        flag: str, chosen: Mask, text: str, values: pl.Series | None = None, *, cut: bool = False
    ) -> Issue:
        chosen = chosen & left
        left[chosen] = False
        diagnostic = Diagnostic(Kind.AMBIGUOUS, text, shorten if cut else "", "history")
        return warning(
            rows[chosen],
            diagnostic,
            *(() if values is None else [values.filter(chosen)]),
            flag=flag,
        )

    yield doubt(
        "returns", found.net_sales < 0, "its returns exceed its sales, so its demand is taken as 0"
    )
    left &= found.net_sales > 0
    if count < _FEW_PERIODS:
        rests = "its demand and spread rest" if count > 1 else "it has no spread: its demand rests"
        yield doubt("short-history", left, f"{rests} on only {counted(count, period)}")
        return
    text = f"it sold in only {SLOT} of {count:,} {period}s, too few for a sure demand and spread"
    yield doubt("few-sales", found.periods_sold < _FEW_PERIODS, text, figures(found.periods_sold))
    share = found.peak_sales / np.where(left, found.net_sales, np.inf)
    is_spike = (share > 0.5) & (share <= 1) & (found.periods_sold >= 2 * _FEW_PERIODS)
    peaks = pl.Series(labels).gather(found.peak) + " has " + figures(np.rint(100 * share))
    yield doubt("spike", is_spike, f"{SLOT}% of its sales, and the plan expects that again", peaks)
    # How likely a period is to sell nothing, between the item's first sale and its last.
    quiet = 1 - (found.periods_sold - 1) / np.maximum(found.last_sale - found.first_sale + 1, 1)
    for flag, idle, sale, text in (
        (
            "new",
            found.first_sale,
            found.first_sale,
            f"it first sold in {SLOT}, and the {period}s before",
        ),
        (
            "stopped",
            count - 1 - found.last_sale,
            found.last_sale,
            f"it last sold in {SLOT}, and the {period}s after",
        ),
    ):
        unlikely = (idle >= count / 5) & (np.minimum(quiet, 1) ** idle < _BY_CHANCE)
        yield doubt(
            flag, unlikely, f"{text} count as none sold", pl.Series(labels).gather(sale), cut=True
        )
    for flag, sign, verb in (("rising", 1, "rises"), ("falling", -1, "falls")):
        text = (
            f"its demand has a strong trend: it {verb} by {SLOT}% of its mean over the history, "
            "and the plan takes the mean"
        )
        percent = figures(np.rint(100 * abs(found.trend)))
        yield doubt(flag, sign * found.trend > _STRONG_TREND, text, percent, cut=True)
