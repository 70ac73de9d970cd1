"""Adds how the plan, and the table's own settings of today, would have fared in the history."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import Diagnostic, InputError, Kind, Option, Wording, warn, without_warnings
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
from .._simulation import replay as simulation
from .._simulation.conditions import KEYS, Past
from .._simulation.replay import MEASURES, RULES, TODAY, rule_of_today
from .._simulation.stock_point import NEEDS
from .cells import Input
from .column_map import ADD_A_LEAD_TIME, ColumnMap, map_columns
from .column_units import inputs_for
from .decimals import to_read_with
from .demand import Demand
from .issues import rows_of
from .items import Items, read_cells
from .request import Request
from .solving import Part

_SHOWN = ("stock", "stock_outs", "fill_rate", "orders", "cost")
COUNTS = [
    f"replay_{side}_{name}" for side in ("plan", "today") for name in ("stock_outs", "orders")
]
"""The columns that hold whole numbers."""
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
    """The `Section` of a plan that replays each solved item that has a history."""

    demand: Demand
    today: str | None
    """The name of the rule that the table's own settings make up, if any."""
    inputs: Mapping[str, Input]
    """The columns of those settings, and of the costs that only a replay reads."""
    defaults: Mapping[str, Any]
    totals: Mapping[str, Counter[str]]
    """For the "plan" and for any "today", the sums over the items that have both."""

    def measure(self, part: Part) -> dict[str, Floats]:
        items, ranking, columns = part.items, part.ranking, part.items.columns
        history, indices = self.demand.history_of(items.chunk)
        names = (*MEASURES, "demand")
        own_values = self._own_values(items)
        by_side = {
            side: {name: np.full(len(items), math.nan) for name in names} for side in self.totals
        }
        # A lead time that could not be read is not one of zero.
        known = (indices >= 0) & ~np.isnan(items.extras.get(keys.LEAD_TIME, 0.0))
        common = {key: x for key, x in {**self.defaults, **own_values}.items() if key not in TODAY}
        today = columns.family.registry.specs[self.today] if self.today else None
        for spec, chosen in ranking.chosen.items():
            chosen = chosen[known[chosen]]
            for members, values in groups(spec, items.tables[spec], chosen):
                rows = chosen[members]
                values = values or {}
                shared = take(common, rows) | {k: x for k, x in values.items() if x is not None}
                plan = {name: ranking.optimal[name][rows] for name in spec.decisions}
                settings = {"plan": (spec, values | shared | plan)}
                if today and shared.keys() >= {*NEEDS}:
                    levels = {name: own_values[name][rows] for name in today.decisions}
                    settings["today"] = today, simulation.of_today(shared, levels)
                past = Past(history.quantities(indices[rows]), history.timeline.period.per_year)
                for side, (rule, arguments) in settings.items():
                    measures = simulation.replay(
                        rule, arguments, past, columns.request.settings.threads
                    )
                    for name, column in (measures | {"demand": past.quantities.sum(1)}).items():
                        by_side[side][name][rows] = column
        both = np.all([np.isfinite(measures["cost"]) for measures in by_side.values()], axis=0)
        for side, totals in self.totals.items():
            totals.update(
                {n: x[both].sum().item() for n, x in by_side[side].items()}, items=both.sum()
            )
        return {f"replay_{side}_{name}": by_side[side][name] for name in _SHOWN for side in by_side}

    def _own_values(self, items: Items) -> dict[str, Floats]:
        """The table's values for `inputs`. A bad cell is NaN, which leaves its results blank."""
        values = {}
        for key, cells in read_cells(items.chunk, self.inputs)[0].items():
            column = cells.values
            if key in _COSTS:
                default = self.defaults.get(key, cells.field.default or 0.0)
                column = np.where(np.isnan(column), default, column)
            is_sound = cells.field.accepts(column) & ~rows_of(cells.errors, len(items))
            values[key] = np.where(is_sound, column, math.nan)
        return values

    def to_dict(self) -> dict[str, Any]:
        replayed = {
            side: {name: totals[name] for name in MEASURES}
            | {"fill_rate": 1 - totals["units_short"] / (totals["demand"] or math.inf)}
            for side, totals in self.totals.items()
        }
        return {"replayed": int(self.totals["plan"]["items"]), "replay": replayed}

    def sheet(self, items: int) -> Sheet:
        facts = self.to_dict()
        which = "with both settings" if self.today else "with a plan and a history"
        footer = [f"Totals over the items {which}: {facts['replayed']:,} of {items:,}."]
        return simulation.replay_sheet(facts["replay"], str(self.demand.timeline), footer)


def map_columns_for_replay(
    source: Source, request: Request, months: Collection[int], demand: Demand | None
) -> tuple[ColumnMap, Replay]:
    """Maps the table for its policies that have a rule, and sets today's settings apart."""
    if not demand:
        hint: Wording = "give a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there is no past to replay", hint, "history"))
    [rules] = candidate_families(Settings({"family": RULES}))
    find = rules.vocabulary.find
    today, inputs = _settings_of_today(source, request, rules)
    levels = set(today.decisions) - {keys.REVIEW_PERIOD} if today else set()
    request = replace(
        request, columns={k: h for k, h in request.columns.items() if find(k) not in levels}
    )
    with without_warnings():
        trial = map_columns(source, request, months)
    family = trial.family
    replay_keys = {*_COSTS, keys.TIME_STEP}
    if not (specs := [spec for spec in trial.specs if spec.rule]):
        text = f"no policy of the family {family.name} has a rule by which to replay it"
        hint = "add ", Option("family", "eoq"), ", and give each item one holding or unit cost"
        raise InputError(Diagnostic(Kind.MISSING, text, hint))
    settings = request.settings.proving(request.settings.prove)  # A copy.
    settings.free = [*settings.free, *(levels & family.vocabulary.decisions.keys())]
    entries = ((find(entry.key) or "", entry) for layer in request.layers for entry in layer)
    defaults = {key: read_value(KEYS[key], entry) for key, entry in entries if key in replay_keys}
    foreign = replay_keys - family.vocabulary.fields.keys()
    layers = [[e for e in layer if find(e.key) not in foreign] for layer in request.layers]
    narrower = replace(request, families=[family._replace(specs=specs)], layers=layers)
    columns = map_columns(source, replace(narrower, settings=settings), months)
    if keys.LEAD_TIME not in columns.stated:
        text = "orders arrive at once, as there is no lead_time"
        warn(Diagnostic(Kind.MISSING, text, ADD_A_LEAD_TIME))
    columns = replace(columns, notes=[note for note in columns.notes if note.key not in TODAY])
    totals = {side: Counter[str]() for side in (("plan", "today") if today else ("plan",))}
    inputs = to_read_with(inputs, source, columns.decimal)
    return columns, Replay(demand, today.name if today else None, inputs, defaults, totals)


def _settings_of_today(
    source: Source, request: Request, rules: Family
) -> tuple[Spec | None, dict[str, Input]]:
    """Today's rule, if the table has one, and the columns that a replay reads."""
    inputs = inputs_for(source, request, rules, (*TODAY, *_COSTS))
    if rule := rule_of_today(inputs, rules.specs):
        return rule, inputs
    # Spare headers such as Min and Max count if just one suggests each key, and they make a rule.
    mapped = request.mapped_keys(rules.vocabulary)
    suggested: dict[str, list[str]] = {}
    for header in source.headers:
        if request.is_input(header):
            continue
        key = keys_by_phrase("today").get(phrase_of(words_of(header)))
        if key and key not in {*inputs, *mapped}:
            suggested.setdefault(key, []).append(header)
    likely = {key: headers[0] for key, headers in suggested.items() if len(headers) == 1}
    guessing = replace(request, columns={**request.columns, **likely})
    wider = inputs_for(source, guessing, rules, (*TODAY, *_COSTS))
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
