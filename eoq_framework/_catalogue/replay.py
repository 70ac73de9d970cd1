"""A plan with columns on how it, and today's settings, would have fared in the history."""

import dataclasses
import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._errors import Diagnostic, EoqfWarning, InputError, Kind, Option, warn
from .._format.presentable import json_safe
from .._format.sheet import Sheet
from .._inputs.columns import groups
from .._inputs.family import Family, candidate_families
from .._inputs.options import Settings
from .._inputs.values import read_value
from .._problem.rows import Floats, take
from .._simulation.conditions import KEYS, Past
from .._simulation.replay import (
    MEASURES,
    RULES,
    TODAY,
    of_today,
    replay,
    replay_sheet,
)
from .._simulation.stock_point import NEEDS
from .._tables.table import Table
from .cells import Cells
from .outputs import column_name
from .planner import Part, Planner
from .request import Request
from .result_columns import as_series
from .schema import Schema
from .sides.tables import Side
from .summary import Summary
from .today import settings_of_today

_SHOWN = ("stock", "stock_outs", "fill_rate", "orders", "cost")
_COSTS = ("backorder_cost", "backorder_fraction", "lost_sale_cost")
"""Keys that bear on a replay, though the policy's formula may have no use for them."""


@dataclasses.dataclass(repr=False)
class ReplaySummary(Summary):
    span: str = ""
    replayed: int = 0
    totals: dict[str, Counter[str]] = dataclasses.field(default_factory=dict)
    """For the plan and for today, over the items that have both."""

    def _replay(self) -> dict[str, dict[str, float]]:
        found: dict[str, dict[str, float]] = {}
        for who, totals in self.totals.items():
            found[who] = {name: totals[name] for name in MEASURES}
            found[who]["fill_rate"] = 1 - totals["units_short"] / (totals["demand"] or math.inf)
        return found

    def to_dict(self) -> dict[str, Any]:
        replay = {"replayed": self.replayed, "replay": json_safe(self._replay())}
        return super().to_dict() | replay

    def _sheets(self) -> list[Sheet]:
        which = "with both settings" if "today" in self.totals else "with a plan and a history"
        footer = [f"Totals over the items {which}: {self.replayed:,} of {self.items:,}."]
        return [*super()._sheets(), replay_sheet(self._replay(), self.span, footer)]


class ReplayPlanner(Planner):
    def __init__(self, request: Request, source: Table, decimal: str | None) -> None:
        self._reading = request.reading
        if self._reading is None:
            fault, hint = "there is no past to replay", ("give a ", Option("history"))
            raise InputError(Diagnostic(Kind.MISSING, fault, hint, "history"))
        side = Side.of("the table", source)
        [self._rules] = candidate_families(Settings({"family": RULES}))
        self._today, self._own = settings_of_today(side, request, self._rules, _COSTS)
        self._defaults = self._set_apart(request, side)
        super().__init__(request, source, decimal)
        history = self._reading.history
        self.summary = ReplaySummary(**vars(self.summary), span=history.timeline.worded())
        self.summary.table_notes = [
            note.worded(self.spell) for note in self.schema.notes if note.key not in TODAY
        ]
        sides = ("plan", "today") if self._today else ("plan",)
        self._totals = self.summary.totals = {who: Counter() for who in sides}
        counts = (f"replay_{who}_{name}" for who in sides for name in ("stock_outs", "orders"))
        self.stepped = self.stepped | set(map(self.schema.result_name, counts))
        if "lead_time" not in {*self.schema.inputs, *self.schema.extras.keys, *self.schema.entries}:
            mend = "add a column for it, or ", Option("overrides", "14 days", "lead_time")
            warn(Diagnostic(Kind.MISSING, "orders arrive at once, as there is no lead_time", mend))

    def _set_apart(self, request: Request, side: Side) -> dict[str, Any]:
        """Leaves the plan its policies with a rule, and takes the keys that only a replay reads."""
        today = {*(self._today.decisions if self._today else ())} - {"review_period"}
        find = self._rules.vocabulary.find
        request.mapping = {k: h for k, h in request.mapping.items() if find(k) not in today}
        with warnings.catch_warnings(action="ignore", category=EoqfWarning):
            schema = Schema(request, side.source, side.sample)
        family: Family = schema.family
        if not (specs := [spec for spec in schema.specs if spec.rule]):
            fault = f"no policy of the family {family.name} has a rule by which to replay it"
            mend = "add ", Option("family", "eoq"), ", and give each item one holding or unit cost"
            raise InputError(Diagnostic(Kind.MISSING, fault, mend))
        request.families = [family._replace(specs=specs)]
        request.settings.free += today & family.vocabulary.decisions.keys()

        defaults = {}
        for layer in request.layers:
            for entry in [entry for entry in layer if find(entry.key) in (*_COSTS, "time_step")]:
                name = str(find(entry.key))
                defaults[name] = read_value(KEYS[name], entry)
                if name not in family.vocabulary.fields:
                    layer.remove(entry)
        return defaults

    def parts(self) -> Iterator[Part]:
        for part in super().parts():
            found = self._replayed(part)
            self._add_up(found)
            columns = {
                self.schema.result_name(f"replay_{who}_{name}"): own[name]
                for name in _SHOWN
                for who, own in found.items()
            }
            yield dataclasses.replace(part, columns={**part.columns, **columns})

    def _add_up(self, found: Mapping[str, Mapping[str, Floats]]) -> None:
        both = np.all([np.isfinite(own["cost"]) for own in found.values()], axis=0)
        assert isinstance(self.summary, ReplaySummary)
        self.summary.replayed += int(both.sum())
        for who, own in found.items():
            self._totals[who].update({name: x[both].sum().item() for name, x in own.items()})

    def _replayed(self, part: Part) -> dict[str, dict[str, Floats]]:
        cells, schema, history = part.cells, self.schema, self._reading.history
        names = (*MEASURES, "demand")
        found = {w: {n: np.full(cells.length, math.nan) for n in names} for w in self._totals}
        items, own = self._reading.items_of(cells.chunk)[0], self._own_values(cells)
        known = (items >= 0) & ~np.isin(items, list(history.faults))
        # A lead time that could not be read is not one of zero.
        known &= ~np.isnan(cells.extras.get("lead_time", 0.0))
        chosen = as_series(part.columns[schema.result_name("policy")])
        for spec in schema.specs:
            rows = np.flatnonzero(known & (chosen == spec.name).fill_null(False).to_numpy())
            table = cells.table(spec, schema.defaults[spec], schema.linked)
            for members, values in groups(spec, table, rows):
                at = rows[members]
                shared = take(self._defaults | own, at)
                given = {name: value for name, value in (values or {}).items() if value is not None}
                shared = {n: x for n, x in shared.items() if n not in TODAY} | given
                plan = {
                    name: np.asarray(part.columns[schema.result_name(column_name(name))])[at]
                    for name in spec.decisions
                }
                settings = {"plan": (spec, (values or {}) | shared | plan)}
                if self._today and shared.keys() >= {*NEEDS}:
                    today = {name: own[name][at] for name in self._today.decisions}
                    settings["today"] = self._today, of_today(shared, today)
                past = Past(history.quantities(items[at]), history.per_year)
                for who, (rule, numbers) in settings.items():
                    measures = replay(rule, numbers, past, schema.settings.threads)
                    for name, column in (measures | {"demand": past.quantities.sum(1)}).items():
                        found[who][name][at] = column
        return found

    def _own_values(self, cells: Cells) -> dict[str, Floats]:
        """A cell that cannot be used is NaN, and leaves blank what rests on it."""
        fields = self._rules.vocabulary.fields
        read, values = Cells(cells.chunk, self._own, fields, self.mark), {}
        for name, column in read.values.items():
            if name in _COSTS:
                default = self._defaults.get(name, fields[name].default or 0.0)
                column = np.where(np.isnan(column), default, column)
            values[name] = np.where(fields[name].accepts(column), column, math.nan)
        for fault in read.faults:
            values[fault.diagnostic.key][fault.rows] = math.nan
        return values
