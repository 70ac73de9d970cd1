"""Questions shares that may be a hundred times off, and costs that may be shares."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..._errors import Diagnostic, InputError, Kind, Option, Wording
from ..._inputs.words import listed, words_of
from ..._problem.rows import Mask
from ..cells import Cells
from ..row_diagnostic import SLOT, RowDiagnostic, figures

_USUAL_RATE = 0.2
_LEAST_RATE, _GREATEST_RATE = 0.01, 1.0
"""What holding stock for a year may cost, as a share of its value."""


def _unsigned(cells: Cells, name: str, rows: Mask) -> Mask:
    """The rows whose cell is a number above 0, with no percent or money sign."""
    unit = cells.inputs[name].unit
    if unit.stated and (unit.stated.percent is not None or not cells.fields[name].takes_percent):
        return np.zeros(cells.length, bool)
    bare = rows & (cells.typed[name] > 0) & np.isfinite(cells.typed[name])
    if cells.inputs[name].index not in cells.plain or cells.chunk.percent:
        at = np.flatnonzero(bare)
        bare[at] = ~cells.written(name, at).str.contains(r"[%％\p{Sc}]|[A-Z]{3}").to_numpy()
    return bare


def fractions_under_percent(cells: Cells, items: Mask, example: Mapping[str, Any]) -> list[str]:
    """Raises if a column that says percent more likely holds fractions. Returns those that may."""
    unsure = []
    for name in (name for name, given in cells.inputs.items() if given.unit.percent):
        typed, bare = 100 * cells.typed[name], _unsigned(cells, name, items)
        signed = items & ~bare & (typed > 0) & np.isfinite(typed)
        if signed.any() or not bare.any() or typed[bare].max() > 1:
            continue
        as_percent = float(np.median(cells.values[name][bare]))
        usual = example.get(name) if isinstance(example.get(name), float) else None
        if not cells.fields[name].accepts(100 * as_percent):
            continue
        # The two readings are equally far from the usual value where this is 1.
        if 10 * as_percent / (usual or _USUAL_RATE) < 1:
            raise InputError(_fractions(cells, name, f"{typed[bare].max():.12g}"))
        unsure.append(name)
    return unsure


def _fractions(cells: Cells, name: str, largest: str) -> Diagnostic:
    header = cells.inputs[name].header
    fault = f"the column {header!r} says percent, but its largest value is {largest}"
    mend = (
        "add ",
        Option("units", "fraction", name),
        " if it holds fractions, or ",
        Option("units", "percent", name),
        f" if that is {largest}%",
    )
    return Diagnostic(Kind.AMBIGUOUS, fault, mend, name, largest)


def small_percentages(cells: Cells, items: Mask, name: str) -> RowDiagnostic:
    rows = np.flatnonzero(_unsigned(cells, name, items))
    fault = f"{cells.inputs[name].header} is read as {SLOT}%"
    mend = "if the column holds fractions, add ", Option("units", "fraction", name), " to say so"
    percent = figures(100 * cells.typed[name][rows])
    return RowDiagnostic(rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, name), [percent])


def odd_holding_rates(cells: Cells, items: Mask) -> Iterator[RowDiagnostic]:
    name = "holding_rate"
    if name not in cells.typed:
        return
    given, rates = cells.inputs[name], cells.values[name]
    odd = rates < _LEAST_RATE if given.unit.percent else rates > _GREATEST_RATE
    if not odd.any():
        return
    rows = np.flatnonzero(_unsigned(cells, name, items & odd))
    fault = f"{given.header} = {SLOT} is read as {SLOT}% of unit_cost a year"
    other = "fraction" if given.unit.percent else "percent"
    mend = (
        "type it with a % sign, or add ",
        Option("units", other, name),
        " if that suits the whole column",
    )
    values = cells.shown(name, rows), figures(100 * rates[rows], 4)
    yield RowDiagnostic(rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, name), values)


def rates_as_costs(cells: Cells, items: Mask) -> Iterator[RowDiagnostic]:
    """A column of holding costs that all look like rates, and that some unit costs do not suit."""
    name = "holding_cost"
    if not {name, "unit_cost"} <= cells.typed.keys() or "holding_rate" in cells.typed:
        return
    given, costs, prices = cells.inputs[name], cells.values[name], cells.values["unit_cost"]
    if listed("currencies", "money").intersection(words_of(given.text)):
        return
    priced = items & (costs > 0) & (costs < math.inf) & (prices > 0) & (prices < math.inf)
    least, most = (costs[priced].min(), costs[priced].max()) if priced.any() else (0, math.inf)
    also: tuple[str | Option, ...]
    if least >= _LEAST_RATE and most < _GREATEST_RATE:
        odd, also = costs < 2 * _LEAST_RATE * prices, ()
    elif least >= 5 and most <= 60 and (costs[priced] > _GREATEST_RATE * prices[priced]).any():
        odd, also = (
            costs > _GREATEST_RATE * prices,
            (" and ", Option("units", "percent", "holding_rate")),
        )
    else:
        return
    rows = np.flatnonzero(_unsigned(cells, name, priced))
    if len(rows) and odd[rows].mean() >= 0.1:
        fault = f"{given.header} = {SLOT} is read as money, to hold an item that costs {SLOT}"
        mend: Wording = (
            "if it is a share of that cost, add ",
            Option("columns", given.header, "holding_rate"),
            *also,
            ", and if not, ",
            Option("units", "currency", name),
            " says so",
        )
        rows = np.concatenate([rows[odd[rows]], rows[~odd[rows]]])
        values = cells.shown(name, rows), cells.shown("unit_cost", rows)
        yield RowDiagnostic(rows, Diagnostic(Kind.AMBIGUOUS, fault, mend, name), values)
