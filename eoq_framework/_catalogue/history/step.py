"""Gives each item the demand and the spread of its history."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, warn
from ..._inputs.case import known_names
from ..._inputs.forms import rivals
from ..._problem.rows import Floats, Mask
from ..._tables.table import Chunk, Table
from ..cells import Cells
from ..headers.input import Input
from ..headers.units import typed_statement
from ..request import Request
from ..row_diagnostic import SLOT, RowDiagnostic, figures
from ..sides.inputs import inputs_for
from ..sides.keys import Places
from ..sides.options import SideOptions
from ..sides.tables import Side, open_side
from ..sides.widening import Addition, widened
from .derived import KEYS, Derived, earlier
from .history import History
from .layout import score
from .reading import Reading, read_side
from .statistics import notes_on


def history_of_items(
    source: Table, table: Any, options: SideOptions
) -> tuple[History, Callable[[Chunk], Places]]:
    """The history, and what gives each row's item in it, or -1."""
    with open_side(table, "history", score, options.encoding) as side:
        reading = read_side(side, Side.of("the table", source), options)
    return reading.history, lambda chunk: reading.items_of(chunk)[0]


def own_inputs(items: Side, request: Request, skipped: list[int]) -> dict[str, Input]:
    """The table's own columns for the demand and its spread, where they can be read surely."""
    found: dict[str, Input] = {}
    for name in KEYS:
        for family in [f for f in request.families if name in f.vocabulary.fields][:1]:
            own, error = inputs_for(items, request, family, [name], skipped)
            found |= {} if error else own
    return found


def own_values(chunk: Chunk, own: dict[str, Input], request: Request, mark: str) -> list[Floats]:
    """In a year; NaN where there is none."""
    cells = Cells(chunk, own, request.vocabulary.fields, mark)
    values = [cells.values.get(name, np.full(cells.length, np.nan)) for name in KEYS]
    unsure = np.zeros(cells.length, bool)
    for fault in cells.faults:
        unsure[fault.rows] = True
    return [np.where(np.isfinite(column) & ~unsure, column, np.nan) for column in values]


def lacking(
    rows: Mask, what: str, request: Request
) -> tuple[list[RowDiagnostic], dict[int, Diagnostic]]:
    """The notes or the faults of rows that have no demand, as there is a default or none."""
    specs = [spec for family in request.families for spec in family.specs]
    standing_in = {"demand_rate"}.union(*(rivals(spec, "demand_rate") for spec in specs))
    if standing_in & known_names(request.vocabulary, request.layers):
        default = Diagnostic(Kind.MISSING, f"{what}, so it takes the default demand")
        return [RowDiagnostic(np.flatnonzero(rows), default)], {}
    mend = "if such items sold nothing, add ", Option("overrides", "0", "demand_rate")
    return [], dict.fromkeys(np.flatnonzero(rows).tolist(), Diagnostic(Kind.MISSING, what, mend))


def with_history(
    items: Side, reading: Reading, request: Request, mark: str, said: Sequence[Diagnostic]
) -> Side:
    """`said` has what the reader noted of the history's file."""
    history = reading.history
    derived = Derived.after(items.headers, "history", history.timeline.period, mark)
    own = own_inputs(items, request, list(earlier(items.headers).values()))
    mapped = {request.vocabulary.find(key) for key, header in request.mapping.items() if header}
    faulty = np.isin(np.arange(len(history.keys) + 1), list(history.faults))
    # The last entry of each stands for the rows that have no history.
    counts = np.full(len(history.keys), float(len(history.timeline)))
    known = [np.where(faulty, np.nan, np.append(x, np.nan)) for x in (*history.moments(), counts)]

    def addition(chunk: Chunk) -> Addition:
        at, sharing = reading.items_of(chunk)
        demand, spread, count = (column[at] for column in known)
        own_demand, own_spread = own_values(chunk, own, request, mark)
        lone, what = at < 0, f"it has no history in {history.name}"
        falls_back = lone & (~np.isnan(own_demand) | ("demand_rate" in mapped))
        stand_in = Diagnostic(Kind.MISSING, f"{what}, so the table's own demand is used")
        rows = np.flatnonzero(~lone & ~faulty[at])
        notes, faults = lacking(lone & ~falls_back, what, request)
        notes += [
            RowDiagnostic(np.flatnonzero(falls_back), stand_in),
            *_about_rows(history, at, sharing),
            *notes_on(history.statistics.of(at[rows]), rows, history.timeline, history.labels),
        ]
        faults |= {row: history.faults[int(at[row])] for row in np.flatnonzero(faulty[at]).tolist()}
        demand, spread = np.where(lone, own_demand, demand), np.where(lone, own_spread, spread)
        return Addition(derived.columns(demand, spread, count), notes, faults)

    said = [*said, Diagnostic(Kind.OTHER, history.description, key="history")]
    for name, given in own.items():
        if name not in mapped:
            fault = f"the history gives {name}, and {given.header!r} only where an item has none"
            mend = Option("columns", given.header, name), " puts that column first"
            warn(Diagnostic(Kind.UNUSED, fault, mend, name, given.header))
    if "demand_rate" not in own:
        mention_period(request)
    return widened(items, derived.headers, addition, said)


def _about_rows(history: History, at: Places, sharing: Places) -> Iterator[RowDiagnostic]:
    rows = np.flatnonzero((sharing > 1) & (at >= 0))
    fault = f"{SLOT} rows have its key, and each is given the whole of its history"
    mend = "add the column that tells them apart with ", Option("key")
    counts = figures(sharing[rows].astype(float))
    yield RowDiagnostic(rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, "key"), [counts])
    rows = np.flatnonzero(np.isin(at, list(history.left_out)))
    places = pl.Series([history.left_out[item] for item in at[rows].tolist()], dtype=pl.String)
    stray = Diagnostic(Kind.UNUSED, f"its demand leaves out {SLOT}, for its stray date")
    yield RowDiagnostic(rows, stray, [places])


def demand_unit(request: Request) -> str | None:
    units = request.units.items()
    return next((u for key, u in units if request.vocabulary.find(key) == "demand_rate"), None)


def mention_period(request: Request) -> None:
    unit = demand_unit(request)
    stated = typed_statement(unit) if unit else None
    if unit and (stated is None or stated.periods):
        fault = Option("units", unit, "demand_rate"), " is not used: the dates give the period"
        warn(Diagnostic(Kind.UNUSED, fault, "give only a scale, such as thousands", "demand_rate"))
