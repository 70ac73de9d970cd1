"""One item's history: the demand that it gives a scenario, and the replay of it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._demand.estimates import estimate
from ..._demand.reading import find_item, read_history
from ..._demand.timeline import HistoryOptions
from ..._errors import InputError
from ..._inputs.family import candidate_families
from ..._inputs.options import Settings
from ..._inputs.row_filter import Condition
from ..._inputs.values import Entry, read_value
from ..._inputs.vocabulary import vocabulary_of
from ..._policy import keys
from ..._policy.spec import Spec
from ..._simulation.conditions import Past
from ..._simulation.replay import RULES, TODAY, of_today, replay, rule_of_today
from ..._simulation.stock_point import NEEDS
from .result import Simulation
from .subject import Subject


class ItemHistory(NamedTuple):
    past: Past
    moments: dict[str, float]
    span: str

    def planned(self, spec: Spec, layers: Sequence[list[Entry]]) -> list[list[Entry]]:
        """The scenario with the history's demand, and without today's settings."""
        scenario, overrides = layers
        find, (_, today) = vocabulary_of(spec).find, _today(scenario)
        moments = self.moments if keys.DEMAND_RATE in spec.parameters else {}
        asked = [
            e.value for e in (*scenario, *overrides) if find(e.key) == keys.DEMAND_DISTRIBUTION
        ]
        usable = spec.fields.keys() - ({keys.DEMAND_SD} if asked[-1:] == ["poisson"] else set())
        moments = {name: value for name, value in moments.items() if name in usable}
        # The time between reviews is mostly the supplier's to set, so it stays a pin.
        dropped = {
            entry.key
            for name, entry in today.items()
            if name != keys.REVIEW_PERIOD or not find(name)
        }
        kept = [e for e in scenario if e.key not in dropped and find(e.key) not in moments]
        return [[*kept, *map(Entry, moments, moments.values())], overrides]

    def with_replay(self, found: Simulation, subject: Subject, scenario: list[Entry]) -> Simulation:
        settings, (rule, today) = {"plan": (subject.item.spec, subject.values)}, _today(scenario)
        if rule and subject.values.keys() >= {*NEEDS}:
            own = {name: read_value(rule.pins[name], entry) for name, entry in today.items()}
            settings["today"] = rule, of_today(subject.values, own)
        replayed = {who: self._replayed(*setting) for who, setting in settings.items()}
        return dataclasses.replace(found, replay=replayed, _span=self.span)

    def _replayed(self, spec: Spec, values: Mapping[str, Any]) -> dict[str, Any]:
        decisions = {name: values[name] for name in spec.decisions}
        measures = {name: x.item() for name, x in replay(spec, values, self.past, 1).items()}
        if (values.get(keys.LEAD_TIME) or 0) > self.past.years:
            raise InputError(f"the history, {self.span}, is shorter than the lead time")
        if math.isnan(measures["cost"]):
            settings = ", ".join(f"{name} = {value:g}" for name, value in decisions.items())
            raise InputError(
                f"in the replay the rule {spec.name} orders a negative or undefined amount, with "
                f"{settings}; check those settings"
            )
        counts = {name: int(measures[name]) for name in ("stock_outs", "orders")}
        return {"policy": spec.name, "decisions": decisions, **measures, **counts}


def _today(scenario: Sequence[Entry]) -> tuple[Spec | None, dict[str, Entry]]:
    """The rule whose every decision the scenario gives, and those entries."""
    [rules] = candidate_families(Settings({"family": RULES}))
    specs = rules.registry.specs.values()
    find = vocabulary_of(*rules.specs, *(s for s in specs if s.decisions.keys() <= {*TODAY})).find
    given = {str(find(entry.key)): entry for entry in scenario if entry.value is not None}
    rule = rule_of_today(given, rules.specs)
    return rule, {name: given[name] for name in (rule.decisions if rule else ())}


def item_history(
    table: Any,
    item: Any,
    options: HistoryOptions | None = None,
    key: Sequence[str] = (),
    where: Sequence[Condition] = (),
) -> ItemHistory:
    """One item of a history in a path or a frame. `None` stands for its only item."""
    history = read_history(table, options or HistoryOptions(), key, where)
    index = find_item(history, item)
    if index in history.errors:
        raise InputError(history.errors[index])
    found = estimate(history)
    moments = {keys.DEMAND_RATE: found.demand[index], keys.DEMAND_SD: found.spread[index]}
    return ItemHistory(
        Past(history.quantities(np.array([index])), history.timeline.period.per_year),
        {name: float(value) for name, value in moments.items() if not math.isnan(value)},
        str(history.timeline),
    )
