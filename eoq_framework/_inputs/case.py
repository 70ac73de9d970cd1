"""From a scenario and options to validated items, one for each policy to run."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from .._errors import (
    Diagnostic,
    InputError,
    Kind,
    Option,
    PolicyError,
    diagnostics_of,
    noting_warnings,
    suggestion,
    warn,
)
from .._policy.interface import Policy
from .family import Family, candidate_families, choose_family, mention_outsiders
from .headers import with_usual_names
from .item import Item, Unbounded, read_item, stray_bounds
from .options import Settings, SolveOptions
from .scenario import Scenario, read_entries
from .values import Entry, mixed_currencies, unit_question
from .vocabulary import Vocabulary, vocabulary_of

DEFAULT_EXAMPLE = "model-i"
"""The policy whose example runs when neither a scenario nor a family is named."""


class Draft(NamedTuple):
    """A scenario whose family is chosen and whose keys are sorted, but whose values are unread."""

    family: Family
    entries: dict[str, Entry]
    problems: list[Diagnostic]
    guessed: bool


class Case(NamedTuple):
    family: Family
    entries: dict[str, Entry]
    items: list[Item]
    skipped: dict[str, str]
    failed: dict[str, PolicyError]

    def item_of(self, policy: str) -> Item:
        return next(item for item in self.items if item.spec.name == policy)


def single_policy(policy: str | type[Policy], options: Mapping[str, Any]) -> Settings:
    settings = Settings(options, SolveOptions)
    settings.policies = [policy]
    return settings


def read_case(scenario: Scenario | None, settings: Settings) -> Case:
    return build_case(gather(scenario, settings))


def gather(scenario: Scenario | None, settings: Settings, keys: Sequence[str] = ()) -> Draft:
    """Drafts a scenario. `keys`, which the caller will supply later, help to choose the family."""
    return _draft(scenario, settings, candidate_families(settings), keys)


def _draft(
    scenario: Scenario | None, settings: Settings, families: list[Family], keys: Sequence[str] = ()
) -> Draft:
    if scenario is None:
        family, scenario = _example(families, has_values=bool(settings.overrides))
        families = [family]
    layers = read_layers(scenario, settings, families)
    hints = [*layers, [Entry(key, None) for key in keys]]
    family = choose_family(families, lambda vocabulary: known_names(vocabulary, hints))
    entries, problems = merge_layers(family, layers, settings.free)
    for question in unit_questions(family.vocabulary, entries):
        warn(question)
    return Draft(family, entries, problems, guessed=len(families) > 1)


def read_layers(
    scenario: Scenario, settings: Settings, families: Sequence[Family]
) -> list[list[Entry]]:
    """The scenario's entries and then the overrides, whose keys may be spelt as headers are."""
    # Until the family is chosen, a key of any policy may be meant for that policy.
    candidates = [spec for family in families for spec in family.specs]
    specs = [*candidates, *families[0].registry.specs.values()]
    vocabulary = vocabulary_of(*candidates)
    layers = (read_entries(mapping) for mapping in (scenario, settings.overrides))
    return [with_usual_names(layer, vocabulary, specs) for layer in layers]


def unit_questions(vocabulary: Vocabulary, entries: Mapping[str, Entry]) -> list[Diagnostic]:
    asked = (unit_question(vocabulary.fields[name], entry) for name, entry in entries.items())
    return list(filter(None, asked))


def build_case(draft: Draft) -> Case:
    family, entries = draft.family, draft.entries
    problems = list(draft.problems)
    specs, skipped = family.split(entries)
    items, failed, unbounded = [], {}, {}
    for spec in specs:
        try:
            items.append(read_item(spec, entries))
        except Unbounded as error:
            unbounded[spec.name] = diagnostics_of(error)
        except InputError as error:
            problems += diagnostics_of(error)
        except PolicyError as error:
            failed[spec.name] = error
    for name, reasons in unbounded.items():
        if items and not family.named:
            skipped[name] = "; ".join(map(str, reasons))
        else:
            problems += reasons
    if items and all(item.misplaced for item in items):
        problems += items[0].misplaced
    if problems:
        problems = list({str(problem): problem for problem in problems}.values())
        missing = [index for index, problem in enumerate(problems) if problem.kind is Kind.MISSING]
        if draft.guessed and missing:
            last = problems[missing[-1]]
            guess = (
                f". The keys were read as family {family.name}; ",
                Option("family"),
                " overrides",
            )
            problems[missing[-1]] = last._replace(hint=(*last.hint, *guess))
        raise InputError(*problems)
    for item in items:
        for text in stray_bounds(item):
            warn(text)
    return Case(family, entries, items, skipped, failed)


_last_read: tuple[Hashable, Item] | None = None


def read_single(scenario: Scenario | None, settings: Settings) -> Item:
    """The item for the one policy of the settings. The same input twice running is read once."""
    global _last_read
    families = candidate_families(settings)
    key = _key_of_input(families[0], scenario, settings)
    last = _last_read
    if last and last[0] == key:
        return last[1]
    with noting_warnings() as warnings:
        case = build_case(_draft(scenario, settings, families))
    if case.failed:
        raise next(iter(case.failed.values()))
    if key and not warnings:  # A cached item would not repeat its warnings.
        _last_read = key, case.items[0]
    return case.items[0]


def _key_of_input(family: Family, scenario: Scenario | None, settings: Settings) -> Hashable:
    """A cache key for the input; `None` if a file, a value or the policy may change unseen."""
    spec, overrides = family.specs[0], settings.overrides
    if not spec.installed or spec.needs_pydantic or not isinstance(scenario, dict | None):
        return None
    values = [*(scenario or {}).values(), *overrides.values()]
    if not {float, int, str}.issuperset(map(type, values)):
        return None
    # The types are in the key because 1 and 1.0 may be different choices.
    keys = scenario is None or tuple(scenario), tuple(overrides), tuple(settings.free)
    return family.registry, spec, keys, tuple(values), tuple(map(type, values))


def known_names(vocabulary: Vocabulary, layers: Sequence[Sequence[Entry]]) -> set[str]:
    return {name for layer in layers for entry in layer if (name := vocabulary.find(entry.key))}


def merge_layers(
    family: Family, layers: Sequence[Sequence[Entry]], free: Sequence[str]
) -> tuple[dict[str, Entry], list[Diagnostic]]:
    """Entries by name, later layers winning and freed decisions left out; and the problems."""
    merged: dict[str, Entry] = {}
    last: dict[str, Entry] = {}
    problems = []
    for layer in layers:
        last, unknown, twice = family.vocabulary.sort(with_usual_names(layer, family.vocabulary))
        merged.update(last)
        problems += twice
        for entry in unknown:
            if meanings := family.vocabulary.meanings(entry.key):
                text = f"{entry.key} may mean {' or '.join(meanings)}"
                problems.append(Diagnostic(Kind.AMBIGUOUS, text, "write the name", entry.key))
            elif any(
                vocabulary_of(spec).find(entry.key) for spec in family.registry.specs.values()
            ):
                text = f"{entry.key} is ignored: no policy of the family {family.name} uses it"
                warn(Diagnostic(Kind.UNUSED, text, key=entry.key, value=entry.value))
            else:
                problems.append(family.vocabulary.unknown(entry.key))
    for key in free:
        name = family.vocabulary.find(key)
        if name is None or name not in family.vocabulary.decisions:
            hint = suggestion(key, family.vocabulary.decisions)
            text = f"{key!r} is not a decision, so it cannot be freed"
            problems.append(Diagnostic(Kind.UNKNOWN, text, hint, key))
        elif name in last:
            problems.append(
                Diagnostic(Kind.CONFLICT, f"{name} is both set and freed", "keep one", name)
            )
        else:
            merged.pop(name, None)
    merged = {name: entry for name, entry in merged.items() if entry.value is not None}
    problems += mixed_currencies(merged.values())
    family.warn_of_ignored_extras(merged)
    return merged, problems


def _example(families: Sequence[Family], *, has_values: bool) -> tuple[Family, Mapping[str, Any]]:
    """What runs without a scenario. A policy needs no example if the overrides have values."""
    if len(families) > 1:
        for family in families:
            for spec in family.specs:
                if spec.name == DEFAULT_EXAMPLE:
                    mention_outsiders(family)
                    return family, spec.policy.example
    family = families[0]
    default = [spec for spec in family.specs if spec.name == DEFAULT_EXAMPLE and not family.named]
    fullest = max(default or family.specs, key=lambda spec: len(spec.policy.example))
    if not (fullest.policy.example or has_values):
        text = f"{fullest.name} has no `example`, so it needs a scenario"
        hint = "give one, or give its values with ", Option("overrides")
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "scenario"))
    return family, fullest.policy.example
