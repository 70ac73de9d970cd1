"""Gives each item the demand and the spread of its own row's columns, such as jan to dec."""

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option, warn
from ..._inputs.case import known_names
from ..._inputs.choice import lacking_keys
from ..._problem.rows import Floats
from ..._tables.table import Chunk
from ..headers.claims import claims
from ..headers.headings import Headings
from ..request import Request
from ..row_diagnostic import SLOT, RowDiagnostic, figures
from ..sides.inputs import mark_for
from ..sides.options import SideOptions
from ..sides.tables import Side
from ..sides.widening import Addition, widened
from .derived import Derived, earlier
from .layout import Layout, wide_layout
from .reading import scale_of
from .sales import quantities_in
from .sifting import mention_returns
from .statistics import notes_on, statistics
from .step import demand_unit, lacking, mention_period, own_inputs, own_values
from .timeline import Timeline, lay_out

_GOALS = {"service_level", "fill_rate"}
_AGREEMENT = 1.5


def with_month_columns(
    items: Side, request: Request, options: SideOptions, dated: list[int]
) -> Side:
    """`dated` has the columns whose headers are dates. A table that needs none is left alone."""
    old = earlier(items.headers)
    if any(items.headers[i].endswith("history") for i in old.values()) and not options.about_dates:
        return items
    columns, defaults, complete = _given(items, request, {*dated, *old.values()})
    given = columns | defaults
    has_demand = bool(columns) and ("demand_rate" in given or complete)
    wants_spread = "demand_sd" not in given and (
        not _GOALS.isdisjoint(given)
        or all(s.policy.chosen_by for f in request.families for s in f.specs)
    )
    try:
        layout = wide_layout(items, options, request.is_input, list(old.values()))
        if layout and has_demand and "demand_rate" not in columns:
            fault = f"{layout.worded(items)} do not give the demand, since it is given already"
            mend = "to take it from them, name the table as its own ", Option("history")
            warn(Diagnostic(Kind.UNUSED, fault, mend, "demand_rate"))
        if not layout or (has_demand and not wants_spread):
            return items
        return _Months(items, layout, request, options, has_demand).widened()
    except InputError as error:
        if not has_demand:
            raise
        if wants_spread:
            warn(
                f"the columns by date give no spread: {error._diagnostics[0].worded(request.spell)}"
            )
        return items


def _given(items: Side, request: Request, skipped: set[int]) -> tuple[set[str], set[str], bool]:
    """The keys of the other columns and of the scenario; and whether a family needs no more."""
    headings = Headings(items.source, items.sample, request.is_input).columns
    mapped = {items.called(header) for header in request.mapping.values()}
    own = {i: heading for i, heading in headings.items() if i not in skipped or i in mapped}
    columns: set[str] = set()
    complete = False
    for family in request.families:
        claimed = claims(own, request.mapping, family).keys()
        columns |= claimed
        known = claimed | known_names(family.vocabulary, request.layers)
        complete |= not lacking_keys(family, known)
    return columns, known_names(request.vocabulary, request.layers), complete


class _Months:
    def __init__(
        self, items: Side, layout: Layout, request: Request, options: SideOptions, has_demand: bool
    ) -> None:
        assert layout.wide
        self.items, self.layout, self.request, self.has_demand = items, layout, request, has_demand
        self.multiple = scale_of(layout, items, demand_unit(request))
        self.mark = options.decimal or mark_for(items, request, None, layout.quantities)
        self.timeline = self._survey(options)
        skipped = [*layout.quantities, *earlier(items.headers).values()]
        self.own = own_inputs(items, request, skipped) if has_demand else {}
        # What options have shaped cannot be worked out again from the plan alone.
        origin = "history" if options.about_dates or self.multiple != 1 else "columns"
        period = self.timeline.period
        self.derived = Derived.after(items.headers, origin, period, self.mark, not has_demand)

    def _cells(self, chunk: Chunk) -> Floats:
        columns = [
            quantities_in(self.items, i, chunk, i, self.mark) for i in self.layout.quantities
        ]
        return np.column_stack(columns) * self.multiple

    def _survey(self, options: SideOptions) -> Timeline:
        """Blank columns at the end are months that have not come."""
        assert self.layout.wide
        columns, name = self.layout.quantities, self.items.name
        filled, totals = np.zeros(len(columns), np.int64), np.zeros(len(columns))
        returns, units = 0, 0.0
        for chunk in self.items.source.chunks():
            cells = self._cells(chunk)
            filled += np.isfinite(cells).sum(axis=0)
            cells[~np.isfinite(cells)] = 0
            totals += cells.sum(axis=0)
            returns, units = returns + int((cells < 0).sum()), units - float(cells[cells < 0].sum())
        timeline = lay_out(
            self.layout.wide.dates,
            filled if filled.any() else filled + 1,
            options,
            name,
            lambda date: f"the column {self.items.headers[columns[date]]!r}",
            wide=True,
        )
        timeline.question_ends(_by_period(totals[None], timeline)[0], name)
        mention_returns(returns, units, name)
        return timeline

    def widened(self) -> Side:
        what = "the spread of demand" if self.has_demand else "the demand and its spread"
        said = f"{self.layout.worded(self.items)} give {what}, over {self.timeline.worded()}"
        if not self.has_demand:
            mention_period(self.request)
        notes = [Diagnostic(Kind.OTHER, said, key="history")]
        return widened(self.items, self.derived.headers, self._addition, notes)

    def _addition(self, chunk: Chunk) -> Addition:
        timeline, period = self.timeline, self.timeline.period.name
        counted = timeline.of_date >= 0
        cells = self._cells(chunk)
        unread, blanks = np.isinf(cells) & counted, (np.isnan(cells) & counted).sum(axis=1)
        empty, bad = blanks == counted.sum(), unread.any(axis=1)
        cells[~np.isfinite(cells)] = 0
        found = statistics(_by_period(cells, timeline), timeline.period.per_year)
        rows = np.flatnonzero(~empty & ~bad)
        demand, spread, count = (
            np.where(empty | bad, np.nan, own) for own in (*found[:2], len(timeline))
        )
        gappy = rows[blanks[rows] > 0]
        gaps = Diagnostic(Kind.MISSING, f"its blank {period}s ({SLOT}) count as none sold")
        notes = [RowDiagnostic(gappy, gaps, [figures(blanks[gappy].astype(float))])]
        faults = {
            row: self._unreadable(chunk, row, int(unread[row].argmax()))
            for row in np.flatnonzero(bad).tolist()
        }
        if self.has_demand:
            unknown = Diagnostic(Kind.BAD_VALUE, f"it has no spread, since {SLOT}")
            reasons = pl.Series([fault.worded() for fault in faults.values()], dtype=pl.String)
            notes += (
                RowDiagnostic(np.flatnonzero(bad), unknown, [reasons]),
                self._disagreeing(chunk, demand),
            )
            faults = {}
        else:
            defaulted, absent = lacking(empty, f"all its {period}s are blank", self.request)
            notes, faults = notes + defaulted, faults | absent
        notes += notes_on(found.of(rows), rows, timeline, self._labels())
        return Addition(self.derived.columns(demand, spread, count), notes, faults)

    def _labels(self) -> list[str]:
        if self.timeline.dates.dated:
            return self.timeline.labels
        headers = dict(zip(self.timeline.of_date.tolist(), self.layout.quantities, strict=True))
        return [self.items.headers[headers[at]].strip() for at in range(len(self.timeline))]

    def _unreadable(self, chunk: Chunk, row: int, place: int) -> Diagnostic:
        index = self.layout.quantities[place]
        header, text = self.items.headers[index].strip(), str(chunk.frame.item(row, index))[:40]
        return Diagnostic(
            Kind.BAD_VALUE, f"{header} = {text!r}", "it must be a number", header, text
        )

    def _disagreeing(self, chunk: Chunk, demand: Floats) -> RowDiagnostic:
        own, _ = own_values(chunk, self.own, self.request, self.mark)
        rows = np.flatnonzero((demand > _AGREEMENT * own) | (own > _AGREEMENT * demand))
        fault = f"its spread is of columns that come to {SLOT} a year, and its demand is {SLOT}"
        values = [figures(column[rows], 6) for column in (demand, own)]
        return RowDiagnostic(rows, Diagnostic(Kind.AMBIGUOUS, fault, "check their units"), values)


def _by_period(cells: Floats, timeline: Timeline) -> Floats:
    """From a column for each date."""
    sums = np.zeros((len(timeline), len(cells)))
    for column, period in zip(cells.T, timeline.of_date.tolist(), strict=True):
        if period >= 0:
            sums[period] += column
    return sums.T
