"""Reads a scenario that may hold keys for the simulation beside those of the policy."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..._api.solve import solved
from ..._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, warn, without_warnings
from ..._format.numbers import series
from ..._inputs.case import Case, gather, read_case, read_layers
from ..._inputs.family import candidate_families
from ..._inputs.item import Item
from ..._inputs.options import Settings
from ..._inputs.scenario import Scenario
from ..._inputs.values import Entry, read_value, unit_question
from ..._inputs.vocabulary import squeeze, vocabulary_of
from ..._policy import keys
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._simulation.conditions import KEYS
from ..._solvers.solver import backend_for

_NAMES = {squeeze(name): name for name in KEYS}
_FOR_ANY_STEP = (keys.TIME_STEP, keys.DEMAND_SD, keys.DEMAND_DISTRIBUTION)
"""The keys that bear on a policy which writes its own step."""


class Subject(NamedTuple):
    """The policy and the setting that are to be simulated."""

    item: Item
    values: dict[str, Any]
    """The item's, with every decision and the keys that only the simulation reads."""
    notes: tuple[str, ...]
    profit: float
    """At those decisions; NaN if they were all given, and there is no formula to price them."""


def simulable(scenario: Scenario | None, settings: Settings, supplied: Sequence[str]) -> list[Spec]:
    """The policies that are named, or else those with a rule in the family that the keys choose."""
    with without_warnings():
        families = candidate_families(settings)
        family = families[0] if len(families) == 1 else gather(scenario, settings, supplied).family
    specs = [spec for spec in family.specs if spec.rule]
    if not specs or (family.named and specs != family.specs):
        without = series(spec.name for spec in family.specs if spec not in specs)
        known = [name for name, spec in family.registry.specs.items() if spec.rule]
        text = f"there is no rule by which to simulate {without}"
        hint = f"choose from {', '.join(known)}, or write an `order` or `step` method for it"
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "policies"))
    return specs


def layers_of(spec: Spec, scenario: Scenario | None, settings: Settings) -> list[list[Entry]]:
    if scenario is None and not (scenario := spec.policy.example):
        text = f"{spec.name} has no `example`, so it needs a scenario"
        raise InputError(Diagnostic(Kind.MISSING, text, key="scenario"))
    return read_layers(scenario, settings, candidate_families(settings))


def best_subject(layers: Mapping[Spec, Sequence[Sequence[Entry]]], settings: Settings) -> Subject:
    """Of the policies that heed the most pins, the one that does best."""
    read = [_read(spec, own, settings) for spec, own in layers.items()]
    pins = [len(Model(case.items[0].spec, case.items[0].values).pins) for case, _ in read]
    subjects, errors = [], []
    for case, own in (pair for pair, n in zip(read, pins, strict=True) if n == max(pins)):
        try:
            subjects.append((subject_of(case.items[0], own, settings), case))
        except InputError as error:
            errors.append(error)
    if not subjects:
        raise errors[0]
    best, case = max(subjects, key=lambda pair: pair[0].profit)
    case.family.warn_of_ignored_pins(best.item.spec, case.entries)
    return best


def subject_of(item: Item, own: Mapping[str, Any], settings: Settings) -> Subject:
    model, values = Model(item.spec, item.values), {**item.values, **own}
    _check(values)
    if not model.free:
        backend = backend_for(item.spec)
        profit = math.nan if backend.is_noisy else model.profit({})
        notes = model.notes({}) + [note.text for note in backend.notes(item.spec, item.values, 1)]
        return Subject(item, values, tuple(notes), profit)
    best = solved(item, settings)
    return Subject(item, values | best.decisions, best.notes, best.profit)


def _read(
    spec: Spec, layers: Sequence[Sequence[Entry]], settings: Settings
) -> tuple[Case, dict[str, Any]]:
    scenario, overrides, own = _sorted(spec, layers)
    settings = copy.copy(settings)
    settings.policies, settings.overrides = [spec.policy_class], overrides
    case = read_case(scenario, settings)
    for error in case.failed.values():
        raise error
    return case, own


def _sorted(spec: Spec, layers: Sequence[Sequence[Entry]]) -> tuple[Any, Any, dict[str, Any]]:
    """The two layers as the policy can take them, and what is for the simulation alone."""
    vocabulary, own = vocabulary_of(spec), dict[str, Any]()
    kept: list[dict[str, Any]] = [{} for _ in layers]
    problems: list[Diagnostic] = []
    for layer, taken in zip(layers, kept, strict=True):
        for entry in layer:
            name = vocabulary.find(entry.key) or _NAMES.get(squeeze(entry.key).casefold(), "")
            field = spec.fields.get(name)
            if name not in KEYS or (field and not _is_foreign(field.choices, entry.value)):
                taken[entry.key] = entry.value
                own.pop(name, None)
            elif spec.rule == "step" and name not in _FOR_ANY_STEP:
                text = f"{entry.key} is ignored: the simulation of {spec.name} has no use for it"
                warn(Diagnostic(Kind.UNUSED, text, key=entry.key, value=entry.value))
            elif entry.value is None:
                own.pop(name, None)
            else:
                try:
                    own[name] = read_value(KEYS[name], entry)
                except InputError as error:
                    problems += diagnostics_of(error)
                if question := unit_question(KEYS[name], entry):
                    warn(question)
    if problems:
        raise InputError(*problems)
    return kept[0], kept[1], own


def _is_foreign(choices: Sequence[Any], value: Any) -> bool:
    return bool(choices) and value is not None and str(value).strip().casefold() not in choices


def _check(values: Mapping[str, Any]) -> None:
    """What a rule's `requirements` refuse, for keys that only the simulation reads."""
    asked, sd = values.get(keys.DEMAND_DISTRIBUTION), values.get(keys.DEMAND_SD)
    if asked in ("gamma", "negative-binomial") and sd is None:
        hint = "add it, or set ", Option("overrides", "poisson", keys.DEMAND_DISTRIBUTION)
        raise InputError(Diagnostic(Kind.MISSING, "demand_sd is missing", hint, keys.DEMAND_SD))
    least = math.sqrt(values.get(keys.DEMAND_RATE) or 0.0) if asked == "negative-binomial" else 0
    if sd is not None and sd < least * (1 - 1e-9):
        hint_for_sd = (
            f"a negative binomial spreads more than Poisson demand, so give {least:.6g} or more"
        )
        raise Entry(keys.DEMAND_SD, sd).refused(hint_for_sd)
    if values.get(keys.LEAD_TIME_SD) and not values.get(keys.LEAD_TIME):
        raise Entry(keys.LEAD_TIME_SD, values[keys.LEAD_TIME_SD]).refused("it needs a lead_time")
