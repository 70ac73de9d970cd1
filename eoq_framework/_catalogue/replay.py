"""Adds how the plan, and the table's own settings of today, would have fared in the history."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import (
    Diagnostic,
    InputError,
    Kind,
    Option,
    Wording,
    warn,
    without_warnings,
)
from .._format.numbers import series
from .._format.sheets import Sheet
from .._inputs.columns import groups
from .._inputs.family import Family, candidate_families
from .._inputs.options import Settings
from .._inputs.source import Source
from .._inputs.values import read_value
from .._inputs.words import keys_by_phrase, phrase_of, words_of
from .._policy import keys
from .._policy.spec import Spec
from .._problem.rows import Floats, take
from .._simulation.conditions import KEYS, Past
from .._simulation.replay import (
    MEASURES,
    RULES,
    TODAY,
    of_today,
    replay,
    replay_sheet,
    rule_of_today,
)
from .._simulation.stock_point import NEEDS
from .cells import Input
from .column_map import ColumnMap, map_columns
from .column_units import inputs_for, with_mark
from .demand import FromColumns, FromHistory
from .items import Items, read_cells
from .request import Request
from .solving import Solved

Measures = dict[str, dict[str, Floats]]
"""For the "plan" and for "today", a column for each measure."""

SHOWN = ("stock", "stock_outs", "fill_rate", "orders", "cost")
COUNTS = ("stock_outs", "orders")
_COSTS = (keys.BACKORDER_COST, keys.BACKORDER_FRACTION, keys.LOST_SALE_COST)
"""Keys that bear on a replay, though the policy's formula may have no use for them."""
_NAME_THEM: Wording = (
    "name two of its columns: ",
    Option("columns", "HEADER", keys.REORDER_POINT),
    ", and ",
    Option("columns", "HEADER", keys.ORDER_QUANTITY),
    " or, for a maximum, ",
    Option("columns", "HEADER", keys.ORDER_UP_TO),
)


@dataclass(frozen=True)
class Replay:
    demand: FromHistory | FromColumns
    today: str | None
    """The name of the rule that the table's own settings make up, if any."""
    inputs: Mapping[str, Input]
    """The columns of those settings, and of the costs that only a replay reads."""
    defaults: Mapping[str, Any]

    @property
    def sides(self) -> tuple[str, ...]:
        return ("plan", "today") if self.today else ("plan",)

    def measure(self, solved: Solved, columns: ColumnMap) -> Measures:
        """Replays each solved item that has a history."""
        items = solved.items
        history, indices = self.demand.history_of(items.chunk)
        found = {
            side: {name: np.full(len(items), math.nan) for name in (*MEASURES, "demand")}
            for side in self.sides
        }
        own, known = self._own_values(items), indices >= 0
        # A lead time that could not be read is not one of zero.
        known &= ~np.isnan(items.extras.get(keys.LEAD_TIME, 0.0))
        today = columns.family.registry.specs[self.today] if self.today else None
        for spec, chosen in solved.ranking.chosen.items():
            chosen = chosen[known[chosen]]
            for members, values in groups(spec, solved.tables[spec], chosen):
                rows, values = chosen[members], values or {}
                shared = {
                    k: x for k, x in take({**self.defaults, **own}, rows).items() if k not in TODAY
                }
                shared |= {key: value for key, value in values.items() if value is not None}
                plan = {name: solved.ranking.optimal[name][rows] for name in spec.decisions}
                settings = {"plan": (spec, values | shared | plan)}
                if today and shared.keys() >= {*NEEDS}:
                    levels = {name: own[name][rows] for name in today.decisions}
                    settings["today"] = today, of_today(shared, levels)
                past = Past(history.quantities(indices[rows]), history.timeline.period.per_year)
                for side, (rule, numbers) in settings.items():
                    measures = replay(rule, numbers, past, columns.request.settings.threads)
                    for name, column in (measures | {"demand": past.quantities.sum(1)}).items():
                        found[side][name][rows] = column
        return found

    def _own_values(self, items: Items) -> dict[str, Floats]:
        """A cell that cannot be used is NaN, and leaves blank what rests on it."""
        values = {}
        for key, cells in read_cells(items.chunk, self.inputs)[0].items():
            column = cells.values
            if key in _COSTS:
                default = self.defaults.get(key, cells.field.default or 0.0)
                column = np.where(np.isnan(column), default, column)
            values[key] = np.where(cells.field.accepts(column), column, math.nan)
            for error in cells.errors:
                values[key][error.rows] = math.nan
        return values


class ReplayTotals:
    """The summary's section on a replay, over the items that have all its sides."""

    def __init__(self, replay: Replay) -> None:
        self.span, self.replayed = str(replay.demand.timeline), 0
        self.totals: dict[str, Counter[str]] = {side: Counter() for side in replay.sides}

    def add(self, found: Measures) -> None:
        both = np.all([np.isfinite(own["cost"]) for own in found.values()], axis=0)
        self.replayed += int(both.sum())
        for side, own in found.items():
            self.totals[side].update({name: x[both].sum().item() for name, x in own.items()})

    def to_dict(self) -> dict[str, Any]:
        found = {
            side: {name: totals[name] for name in MEASURES}
            | {"fill_rate": 1 - totals["units_short"] / (totals["demand"] or math.inf)}
            for side, totals in self.totals.items()
        }
        return {"replayed": self.replayed, "replay": found}

    def sheet(self, items: int) -> Sheet:
        which = "with both settings" if "today" in self.totals else "with a plan and a history"
        footer = [f"Totals over the items {which}: {self.replayed:,} of {items:,}."]
        return replay_sheet(self.to_dict()["replay"], self.span, footer)


def map_columns_for_replay(
    source: Source, request: Request, demand: FromHistory | FromColumns
) -> tuple[ColumnMap, Replay]:
    """Maps the table for its policies that have a rule, and sets today's settings apart."""
    [rules] = candidate_families(Settings({"family": RULES}))
    find, sales = rules.vocabulary.find, demand.columns if isinstance(demand, FromColumns) else ()
    today, inputs = _settings_of_today(source, request, rules)
    levels = {*(today.decisions if today else ())} - {keys.REVIEW_PERIOD}
    mapping = {key: header for key, header in request.columns.items() if find(key) not in levels}
    with without_warnings():
        trial = map_columns(source, replace(request, columns=mapping), sales)
    family = trial.family
    if not (specs := [spec for spec in trial.specs if spec.rule]):
        text = f"no policy of the family {family.name} has a rule by which to replay it"
        hint = "add ", Option("family", "eoq"), ", and give each item one holding or unit cost"
        raise InputError(Diagnostic(Kind.MISSING, text, hint))
    settings = request.settings.proving(request.settings.prove)  # A copy.
    settings.free = [*settings.free, *(levels & family.vocabulary.decisions.keys())]
    own_keys = {*_COSTS, keys.TIME_STEP}
    entries = (entry for layer in request.layers for entry in layer)
    defaults = {
        k: read_value(KEYS[k], entry)
        for entry in entries
        if (k := find(entry.key) or "") in own_keys
    }
    foreign = own_keys - family.vocabulary.fields.keys()
    layers = [
        [entry for entry in layer if find(entry.key) not in foreign] for layer in request.layers
    ]
    families = [family._replace(specs=specs)]
    columns = map_columns(
        source,
        replace(request, families=families, layers=layers, settings=settings, columns=mapping),
        sales,
    )
    if keys.LEAD_TIME not in {*columns.inputs, *columns.extras.with_column, *columns.entries}:
        advice = "add a column for it, or ", Option("overrides", "14 days", keys.LEAD_TIME)
        warn(Diagnostic(Kind.MISSING, "orders arrive at once, as there is no lead_time", advice))
    columns = replace(columns, notes=[note for note in columns.notes if note.key not in TODAY])
    inputs = with_mark(inputs, source, columns.mark)
    return columns, Replay(demand, today.name if today else None, inputs, defaults)


def _settings_of_today(
    source: Source, request: Request, rules: Family
) -> tuple[Spec | None, dict[str, Input]]:
    """Today's rule, if the table has one, and the columns that a replay reads."""
    inputs = inputs_for(source, request, rules, (*TODAY, *_COSTS))
    if rule := rule_of_today(inputs, rules.specs):
        return rule, inputs
    # Spare headers such as Min and Max count if just one suggests each key, and they make a rule.
    mapped = set(map(rules.vocabulary.find, request.columns))
    suggested: dict[str, list[str]] = {}
    for header in (header for header in source.headers if not request.is_input(header)):
        key = keys_by_phrase("today").get(phrase_of(words_of(header)))
        if key and key not in {*inputs, *mapped}:
            suggested.setdefault(key, []).append(header)
    likely = {key: headers[0] for key, headers in suggested.items() if len(headers) == 1}
    wider = inputs_for(
        source, replace(request, columns={**request.columns, **likely}), rules, (*TODAY, *_COSTS)
    )
    if rule := rule_of_today(wider, rules.specs):
        taken = series(f"{wider[name].header!r} as {name}" for name in rule.decisions)
        hint = Option("columns"), " names other columns"
        warn(Diagnostic(Kind.AMBIGUOUS, f"today's settings are taken from {taken}", hint))
        return rule, wider
    if {keys.REORDER_POINT, keys.ORDER_UP_TO} & mapped:
        raise InputError(Diagnostic(Kind.MISSING, "today's settings are incomplete", _NAME_THEM))
    text = "the table has no settings of today to compare the plan with"
    warn(Diagnostic(Kind.MISSING, text, _NAME_THEM))
    return None, inputs
