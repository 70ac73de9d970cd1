"""`Demand`: the step that adds each item's demand and its spread, estimated from its past sales.

The sales come from a history (`history.py`), or from the item's own month columns, as here.
"""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from .._demand.estimates import Estimates, estimate
from .._demand.history import History
from .._demand.layout import Layout, dated_columns, wide_layout
from .._demand.periods import Timeline
from .._demand.reading import warn_of_returns
from .._demand.rows import quantities_in, refuse_money
from .._demand.timeline import lay_out, warn_of_small_ends
from .._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, warn
from .._format.numbers import counted
from .._inputs.case import known_names
from .._inputs.family import is_on_request, lacking_keys
from .._inputs.forms import rivals
from .._inputs.item_keys import Indices
from .._inputs.source import Heading, Source
from .._inputs.units import parse_unit
from .._policy import keys
from .._problem.rows import Floats, Mask
from .._tables.table import Chunk
from .added_columns import Step
from .cells import Input
from .column_matches import holds_words, match_columns
from .column_units import inputs_for
from .decimals import separator_of, to_read_with
from .issues import SLOT, Issue, Level, figures, first_for_each_row, issue, rows_of, warning
from .items import read_cells
from .request import Request
from .result_columns import PERIODS, demand_columns

_KEYS = keys.DEMAND_RATE, keys.DEMAND_SD
_FEW_PERIODS = 6
_STRONG_TREND = 0.4
"""A trend is strong if it moves demand by this share of its mean."""
_BY_CHANCE = 0.001
_AGREEMENT = 1.5
"""Month columns agree with the table's own demand if they are within this factor of it."""


@dataclass(frozen=True, kw_only=True)
class Demand(Step):
    """What the two sources of demand share."""

    timeline: Timeline
    positions: Mapping[str, int]
    """The index of each column that it adds: the demand, the spread and the count of `PERIODS`."""
    own_inputs: Mapping[str, Input]
    """The table's own columns for the demand and its spread."""
    has_default: bool
    """Whether the scenario gives a demand."""

    def history_of(self, chunk: Chunk) -> tuple[History, Indices]:
        """A history, and each row's item in it; -1 where its sales are not known."""
        raise NotImplementedError

    def with_estimates(
        self, chunk: Chunk, rows: Indices, estimates: Estimates, demand: Floats, spread: Floats
    ) -> Chunk:
        """Adds the columns. `rows` get the `estimates`; others keep their `demand` and `spread`."""
        counts = np.full(len(demand), np.nan)
        counts[rows] = len(self.timeline)
        demand[rows], spread[rows] = estimates.demand, estimates.spread
        # Twelve digits hide the rounding of sums, and are far more than the data have.
        columns = {
            keys.DEMAND_RATE: pl.Series(demand, nan_to_null=True).round_sig_figs(12),
            keys.DEMAND_SD: pl.Series(spread, nan_to_null=True).round_sig_figs(12),
            PERIODS: pl.Series(counts, nan_to_null=True).cast(pl.Int64),
        }
        return chunk.with_columns({index: columns[name] for name, index in self.positions.items()})

    def own_values(self, chunk: Chunk) -> list[Floats]:
        """The table's own demand and spread; NaN where it has none that can be read."""
        cells, values = read_cells(chunk, self.own_inputs)
        length = chunk.frame.height
        unsure = rows_of((error for column in cells.values() for error in column.errors), length)
        columns = (values.get(key, np.full(length, np.nan)) for key in _KEYS)
        return [np.where(np.isfinite(column) & ~unsure, column, np.nan) for column in columns]

    def without_demand(self, rows: Mask, why: str) -> Issue:
        if self.has_default:
            text = f"{why}, so it takes the default demand"
            return warning(rows, text, flag="no-history", kind=Kind.MISSING)
        hint = "if such items sold nothing, add ", Option("overrides", "0", keys.DEMAND_RATE)
        return issue(Level.BROKEN, rows, why, hint=hint)

    def doubts(self, estimates: Estimates, rows: Indices, labels: Sequence[str]) -> Iterator[Issue]:
        """The reasons to doubt some rows' estimates, the worst first. `labels` name the periods."""
        count, period = len(self.timeline), self.timeline.period.name
        names = pl.Series(labels)
        has_sold, sold = estimates.net_sales > 0, estimates.periods_sold
        shorten = (Option("since"), " shortens the history") if self.timeline.dated else ""

        def doubt(flag: str, mask: Mask, text: str, *values: pl.Series, hint: Any = "") -> Issue:
            mask = mask if flag == "returns" else mask & has_sold
            return warning(
                rows[mask], text, *(column.filter(mask) for column in values), hint=hint, flag=flag
            )

        text = "its returns exceed its sales, so its demand is taken as 0"
        yield doubt("returns", estimates.net_sales < 0, text)
        if count < _FEW_PERIODS:
            rests = (
                "its demand and spread rest" if count > 1 else "it has no spread: its demand rests"
            )
            yield doubt("short-history", has_sold, f"{rests} on only {counted(count, period)}")
            return
        text = (
            f"it sold in only {SLOT} of {count:,} {period}s, too few for a sure demand and spread"
        )
        yield doubt("few-sales", sold < _FEW_PERIODS, text, figures(sold))
        share = estimates.peak_sales / np.where(has_sold, estimates.net_sales, np.inf)
        is_spike = (share > 0.5) & (share <= 1) & (sold >= 2 * _FEW_PERIODS)
        text = f"{SLOT} has {SLOT}% of its sales, and the plan expects that again"
        yield doubt("spike", is_spike, text, names[estimates.peak], figures(np.rint(100 * share)))
        # How likely a period is to sell nothing, between the item's first sale and its last.
        first, last = estimates.first_sale, estimates.last_sale
        quiet = np.minimum(1 - (sold - 1) / np.maximum(last - first + 1, 1), 1)
        for flag, idle, sale, which, side in (
            ("new", first, first, "first", "before"),
            ("stopped", count - 1 - last, last, "last", "after"),
        ):
            unlikely = (idle >= count / 5) & (quiet**idle < _BY_CHANCE)
            text = f"it {which} sold in {SLOT}, and the {period}s {side} count as none sold"
            yield doubt(flag, unlikely, text, names[sale], hint=shorten)
        for flag, sign, verb in (("rising", 1, "rises"), ("falling", -1, "falls")):
            text = f"its demand has a strong trend: it {verb} by {SLOT}% of its mean over the "
            text += "history, and the plan takes the mean"
            percent = figures(np.rint(100 * abs(estimates.trend)))
            yield doubt(flag, sign * estimates.trend > _STRONG_TREND, text, percent, hint=shorten)


def demand_fields(
    items: Source, request: Request, timeline: Timeline, origin: str, names: Collection[str]
) -> dict[str, Any]:
    """The fields of a `Demand` that adds the named columns, or replaces an earlier plan's."""
    positions = demand_columns(items.headers) if names else {}
    new = [name for name in names if name not in positions]
    positions |= {name: index for index, name in enumerate(new, len(items.headers))}
    periods = f"{timeline.period.unit}s" if timeline.period.length == 1 else "periods"
    headers = {
        keys.DEMAND_RATE: f"demand_per_year_from_{origin}",
        keys.DEMAND_SD: f"demand_sd_per_year_from_{origin}",
        PERIODS: f"{periods}_in_{origin}",
    }
    specs = (spec for family in request.families for spec in family.specs)
    forms = {keys.DEMAND_RATE}.union(*(rivals(spec, keys.DEMAND_RATE) for spec in specs))
    return {
        "headings": {
            i: Heading(headers[n], has_points=True, is_yearly=True) for n, i in positions.items()
        },
        "bound": {key: index for key, index in positions.items() if key in _KEYS},
        "timeline": timeline,
        "positions": positions,
        "has_default": bool(forms & request.default_keys),
    }


def own_demand_inputs(items: Source, request: Request, skipped: Sequence[int]) -> dict[str, Input]:
    """The table's own columns for the demand and its spread, where they can be read surely."""
    skipped = [*skipped, *demand_columns(items.headers).values()]
    inputs: dict[str, Input] = {}
    for key in _KEYS:
        if family := next((f for f in request.families if key in f.vocabulary.fields), None):
            with contextlib.suppress(InputError):
                inputs |= inputs_for(items, request, family, [key], skipped)
    if not inputs:
        return {}
    return to_read_with(inputs, items, request.decimal or separator_of(items, request))


def warn_of_idle_period(request: Request) -> None:
    key = keys.DEMAND_RATE
    unit = request.unit_given_for(key)
    if unit and (not (stated := parse_unit(unit)) or stated.periods):
        text = Option("units", unit, key), " is not used: the dates give the period"
        warn(Diagnostic(Kind.UNUSED, text, "give only a scale, such as thousands", key))


@dataclass(frozen=True)
class FromColumns(Demand):
    """Takes each row's own columns, such as Jan to Dec, for its history."""

    columns: Mapping[int, str]
    """The header of each column that counts."""
    periods: Indices
    """The period of each of those."""
    decimal: str
    multiple: float
    gives_demand: bool
    """Otherwise the table has a demand of its own, and gets only the spread."""

    def history_of(self, chunk: Chunk) -> tuple[History, Indices]:
        return self._history_in(chunk, _quantities(chunk, self.columns, self.decimal))

    def _history_in(self, chunk: Chunk, cells: Floats) -> tuple[History, Indices]:
        items, columns = np.nonzero(np.isfinite(cells) & (cells != 0))
        amounts, periods = cells[items, columns] * self.multiple, self.periods[columns]
        rows = pl.DataFrame({"item": items, "period": periods, "quantity": amounts})
        history = History.of_rows(pl.Series(chunk.lines), self.timeline, rows)
        unknown = np.isinf(cells).any(axis=1) | np.isnan(cells).all(axis=1)
        return history, np.where(unknown, -1, np.arange(len(cells)))

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        cells = _quantities(chunk, self.columns, self.decimal)
        history, items = self._history_in(chunk, cells)
        blanks, unread = np.isnan(cells).sum(axis=1), np.isinf(cells)
        rows = items[items >= 0]
        estimates = estimate(history).take(rows)
        demand, spread = np.full((2, len(cells)), np.nan)
        wider = self.with_estimates(chunk, rows, estimates, demand, spread)

        period = self.timeline.period.name
        gappy = rows[blanks[rows] > 0]
        text = f"its blank {period}s ({SLOT}) count as none sold"
        issues = [warning(gappy, text, blanks[gappy], flag="blank-periods", kind=Kind.MISSING)]
        bad = np.flatnonzero(unread.any(axis=1))
        reasons = [self._unreadable(chunk, int(row), int(unread[row].argmax())) for row in bad]
        if self.gives_demand:
            empty = self.without_demand(blanks == len(self.columns), f"all its {period}s are blank")
            issues += [issue(Level.BROKEN, bad, SLOT, reasons), empty]
        else:
            issues.append(warning(bad, f"it has no spread, since {SLOT}", reasons, key=_KEYS[1]))
            own_demand, _ = self.own_values(chunk)
            far = (demand > _AGREEMENT * own_demand) | (own_demand > _AGREEMENT * demand)
            text = f"its spread is of columns that come to {SLOT} a year, and its demand is {SLOT}"
            both = figures(demand[far], 6), figures(own_demand[far], 6)
            issues.append(warning(far, text, *both, hint="check their units", key=_KEYS[1]))
        labels = self.timeline.labels
        if not self.timeline.dated:
            headers = dict(zip(self.periods.tolist(), self.columns.values(), strict=True))
            labels = [headers.get(index, label) for index, label in enumerate(labels)]
        issues += first_for_each_row(self.doubts(estimates, rows, labels), len(cells))
        return wider, issues

    def _unreadable(self, chunk: Chunk, row: int, column: int) -> str:
        index, header = list(self.columns.items())[column]
        return f"{header} = {str(chunk.frame.item(row, index))[:40]!r}: it must be a number"


def _quantities(chunk: Chunk, columns: Collection[int], decimal: str) -> Floats:
    return np.column_stack([quantities_in(chunk, index, decimal) for index in columns])


def month_columns_step(items: Source, request: Request) -> FromColumns | None:
    """Lets the table's columns by date give its demand or just its spread, if it needs them."""
    dated, old = dated_columns(items.headers), demand_columns(items.headers).values()
    # An earlier plan's estimates are kept if they rest on a history or options that this run lacks.
    is_settled = any(items.headers[i].endswith("history") for i in old) and not request.dates.given
    if len(dated) < 2 or is_settled:
        return None
    skipped = {*dated, *old} - {items.find(header) for header in request.columns.values()}
    key = keys.DEMAND_RATE
    with_column: set[str] = set()
    is_complete = False
    for family in request.families:
        matches, vocabulary = match_columns(items, request, family, skipped), family.vocabulary
        # A "Usage unit" of box or kg is no demand.
        if all(holds_words(items, m.column, vocabulary.fields[key]) for m in matches.get(key, ())):
            matches.pop(key, None)
        with_column.update(matches)
        is_complete |= not lacking_keys(
            family, known_names(vocabulary, request.layers) | {*matches}
        )
    given_keys = with_column | request.default_keys
    has_demand = bool(with_column) and (key in given_keys or is_complete)
    has_goal = not given_keys.isdisjoint(keys.GOALS) or all(map(is_on_request, request.families))
    wants_spread = has_goal and keys.DEMAND_SD not in given_keys
    try:
        layout = wide_layout(items, request.dates)
        if layout and has_demand and key not in with_column:
            text = f"{layout.worded(items)} do not give the demand, since it is given already"
            hint = "to take it from them, name the table as its own ", Option("history")
            warn(Diagnostic(Kind.UNUSED, text, hint, key))
        if layout and (wants_spread or not has_demand):
            return _from_columns(items, layout, request, has_demand)
    except InputError as error:
        if not has_demand:
            raise
        if wants_spread:
            reason = diagnostics_of(error)[0].worded(request.spell)
            warn(f"the columns by date give no spread: {reason}")
    return None


def _from_columns(items: Source, layout: Layout, request: Request, has_demand: bool) -> FromColumns:
    assert layout.dates
    columns, name = layout.quantities, items.name
    multiple = layout.multiple(request.unit_given_for(keys.DEMAND_RATE), name)
    refuse_money(items, layout)
    decimal = "."
    if not items.headings[columns[0]].has_points:
        decimal = request.decimal or separator_of(items, request, columns)
    # Blank columns at the end are months that have not come, so all the rows must be seen first.
    sums = np.zeros((4, len(columns)))
    for chunk in items.chunks():
        cells = _quantities(chunk, columns, decimal) * multiple
        known = np.where(np.isfinite(cells), cells, 0)
        sums += [x.sum(axis=0) for x in (np.isfinite(cells), known, known < 0, known.clip(max=0))]
    filled, totals, returns, returned = sums
    headers = [items.headers[index].strip() for index in columns]
    rows = (filled if filled.any() else filled + 1).astype(np.int64)
    timeline, periods, _ = lay_out(
        layout.dates, rows, request.dates, name, lambda i: f"the column {headers[i]!r}", wide=True
    )
    kept = np.flatnonzero(periods >= 0)
    totals = np.bincount(periods[kept], totals[kept], len(timeline)).astype(float)
    warn_of_small_ends(timeline, totals, name)
    warn_of_returns(int(returns.sum()), -float(returned.sum()), name)
    if not has_demand:
        warn_of_idle_period(request)
    what = "the spread of demand" if has_demand else "the demand and its spread"
    origin = "history" if request.dates.given or multiple != 1 else "columns"
    names = [keys.DEMAND_SD, PERIODS] if has_demand else [*_KEYS, PERIODS]
    return FromColumns(
        {columns[i]: headers[i] for i in kept},
        periods[kept],
        decimal,
        multiple,
        gives_demand=not has_demand,
        own_inputs=own_demand_inputs(items, request, columns) if has_demand else {},
        notes=[Diagnostic(Kind.OTHER, f"{layout.worded(items)} give {what}, over {timeline}")],
        **demand_fields(items, request, timeline, origin, names),
    )
