"""Validates one item's values for one policy, and words every problem that they have."""

import dataclasses
import functools
import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from .._errors import Diagnostic, InputError, Kind, PolicyError, Wording, diagnostics_of
from .._policy.derived import DERIVED, derived_state
from .._policy.fields import Field
from .._policy.interface import Policy
from .._policy.randomness import Random
from .._policy.spec import Spec
from .._policy.tiers import Tiers
from .._problem.model import Model
from . import distributions, forms
from .values import Entry, read_value


class Unbounded(InputError):
    """The values are good, but this policy's bounds leave a decision without end."""


@dataclasses.dataclass(frozen=True, eq=False)
class Item:
    """One item's validated values, for one policy."""

    spec: Spec
    given: dict[str, Any]
    """What the user gave, as numbers and choices."""
    values: dict[str, Any]
    """Every parameter, and the pins and limits that were given."""
    misplaced: list[Diagnostic] = dataclasses.field(default_factory=list)
    """Pins outside the policy's bounds: bad input, unless another policy can take them."""

    @functools.cached_property
    def model(self) -> Model:
        """The policy bound to these values."""
        return Model(self.spec, self.values)

    @property
    def inputs(self) -> dict[str, Any]:
        """A scenario that gives this item again, as plain data in the policy's order."""
        spec, values = self.spec, self.values
        if spec.needs_pydantic and not is_revalidated_as(spec, values, values):
            # A validator converts what it is given, and would convert its own result again.
            written = {**self.given, **derived(spec, self.given, self.given)}
            values = {n: v for n, v in values.items() if n not in spec.parameters} | written
        inputs = {name: values[name] for name in spec.fields if name in values}
        for name in spec.untraced:
            if type(inputs.get(name)) in (Tiers, Random):
                inputs[name] = str(inputs[name])
        return inputs


def is_revalidated_as(spec: Spec, given: Mapping[str, Any], values: Mapping[str, Any]) -> bool:
    """Whether the policy's validators make these `values` of the `given` parameters."""
    try:
        again, refusals = validate_parameters(spec, given)
    except PolicyError:
        return False
    names = (*spec.parameters, DERIVED)
    return not refusals and all(repr(again.get(n)) == repr(values.get(n)) for n in names)


def amended(item: Item, changes: Mapping[str, Any]) -> Item:
    """The item with other values; `None` frees a decision."""
    return read_item(item.spec, {k: Entry(k, v) for k, v in {**item.given, **changes}.items()})


def read_entries(
    spec: Spec, entries: Mapping[str, Entry]
) -> tuple[dict[str, Any], list[Diagnostic]]:
    """The entries that the policy knows as numbers and choices, and the problems of the rest."""
    fields = forms.input_fields(spec)
    given: dict[str, Any] = {}
    problems: list[Diagnostic] = []
    for name, entry in entries.items():
        if name not in fields or (entry.value is None and not fields[name].required):
            continue
        try:
            if fields[name].sd and distributions.is_distribution(entry.value):
                for key, part in distributions.expand(fields, entries, name).items():
                    given[key] = read_value(fields[key], part)
            else:
                given[name] = read_value(fields[name], entry)
        except InputError as error:
            problems += diagnostics_of(error)
    return given, problems


def read_item(spec: Spec, entries: Mapping[str, Entry]) -> Item:
    """Validates the entries. The `InputError` that it raises lists every problem at once."""
    entries = {name: entry for name, entry in entries.items() if entry.value is not None}
    given, problems = read_entries(spec, entries)
    problems += key_problems(spec, entries)
    values = {name: value for name, value in given.items() if name in spec.fields}
    if from_forms := derived(spec, given, entries):
        accepted, refused = read_entries(spec, {k: Entry(k, v) for k, v in from_forms.items()})
        values |= accepted
        problems += refused

    def entry_of(name: str) -> Entry:
        implied = name not in entries or distributions.is_distribution(entries[name].value)
        return Entry(name, values.get(name)) if implied else entries[name]

    if problems:
        raise InputError(*problems, *_also_misplaced(spec, values, entries))
    validated, refusals = validate_parameters(spec, values)
    for name, text in refusals:
        problems.append(entry_of(name).problem(text) if name else Diagnostic(Kind.CONFLICT, text))
    if problems:
        raise InputError(*problems)
    values.update(validated)
    item = Item(spec, given, values)
    model = item.model
    for rule in model.broken_requirements():
        text = rule.text.format(**rule.values) if rule.values else rule.text
        if values.get(name := rule.parameter, "") is None:
            problems.append(Diagnostic(Kind.MISSING, f"{name} is missing", (text,), name))
        else:
            problems.append(entry_of(name).problem(text))
    if problems:
        raise InputError(*problems, *_also_misplaced(spec, values, entries))
    if problems := list(_unbounded(model)):
        raise Unbounded(*problems, *_also_misplaced(spec, values, entries))
    item.misplaced.extend(_misplaced(model, entries))
    return item


def _unbounded(model: Model) -> Iterator[Diagnostic]:
    """A problem for each optimised decision that lacks a finite bound."""
    box = model.box()
    for name, declared in box.declared.items():
        if any(map(math.isnan, declared)) and math.isnan(box.lower[name] + box.upper[name]):
            text = f"`bounds` of {model.spec.name} gives NaN for {name} with these values"
            yield Diagnostic(Kind.UNBOUNDED, text, "check the inputs, or mend its formula", name)
            return
    if box.empty:
        return
    for name in model.free:
        for side, prefix, bound in (
            ("lower", "min", box.lower[name]),
            ("upper", "max", box.upper[name]),
        ):
            if not math.isfinite(bound):
                text = f"{name} has no {side} bound for these values{_why(model.spec, name)}"
                yield Diagnostic(Kind.UNBOUNDED, text, f"pin it, or set {prefix}_{name}", name)


def stray_bounds(item: Item) -> Iterator[str]:
    """A warning for each decision whose `bounds` leave the range that it declares.

    The texts hold no value of the item's, so that many items give one warning.
    """
    if item.spec.policy_class.bounds is Policy.bounds:
        return
    for name, (lower, upper) in item.model.box().declared.items():
        decision = item.spec.decisions[name]
        below, above = decision.lower - lower, upper - decision.upper
        if lower <= upper and (
            below > 1e-12 * abs(decision.lower) or above > 1e-12 * abs(decision.upper)
        ):
            yield (
                f"`bounds` of {item.spec.name} takes {name} outside the range that its Decision "
                f"declares, {decision.lower:g} to {decision.upper:g}; `bounds` is followed, so "
                "widen the declaration or narrow `bounds`"
            )


def _misplaced(model: Model, entries: Mapping[str, Entry]) -> Iterator[Diagnostic]:
    """A problem for each pin that lies outside the policy's bounds."""
    box = model.box()
    for name, outside in box.outside.items():
        lower, upper = box.declared[name]
        if outside and not math.isnan(lower + upper):
            span = f"from {lower:.10g} to {upper:.10g}" if upper < math.inf else f"≥ {lower:.10g}"
            if name in model.integers:
                span = f"a whole number {span}"
            yield entries[name].problem(f"it must be {span}{_why(model.spec, name)}")


def _also_misplaced(
    spec: Spec, values: Mapping[str, Any], entries: Mapping[str, Entry]
) -> list[Diagnostic]:
    """The pins that are out of bounds even with NaN in the place of each bad value."""
    stand_ins = {
        name: math.nan if field.numeric and (field.required or name in entries) else field.default
        for name, field in spec.parameters.items()
    }
    try:
        return list(_misplaced(Model(spec, {**stand_ins, **values}), entries))
    except PolicyError:
        return []


def _why(spec: Spec, name: str) -> str:
    limits = spec.decisions[name].limits
    return f" ({limits})" if limits else ""


# From the given keys to a policy's parameters. These steps serve columns too.


def missing(spec: Spec, keys: Collection[str], where: Wording = ()) -> list[Diagnostic]:
    """A problem for each key that the policy needs. `where` says where it can be added."""
    problems = []
    for name in forms.missing_keys(spec, keys):
        field = forms.input_fields(spec)[name]
        meaning = ", in ".join(filter(None, (field.description, field.unit)))
        hint = ("add it" + (f" ({meaning})" if meaning else ""), *where)
        problems.append(Diagnostic(Kind.MISSING, f"{name} is missing", hint, name))
    return problems


def key_problems(spec: Spec, keys: Collection[str]) -> list[Diagnostic]:
    return missing(spec, keys) + forms.conflicts(spec, keys)


def derived(spec: Spec, given: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """The parameters that planners' forms give, with NaN where a form's key is out of range.

    `keys` chooses the forms, and may name values that are not `given` because they are bad.
    """
    results: dict[str, Any] = {}
    for form in forms.chosen_forms(spec, keys):
        if any(field.name not in given for field in form.fields):
            continue
        inputs = {field.name: np.asarray(given[field.name], float) for field in form.fields}
        in_range = [field.accepts(inputs[field.name]) for field in form.fields]
        usable = np.all(np.broadcast_arrays(*in_range), axis=0)
        with np.errstate(all="ignore"):
            for name, value in form.apply(inputs).items():
                results[name] = np.where(usable, value, math.nan) if usable.ndim else float(value)
    return results


def validate_parameters(
    spec: Spec, values: Mapping[str, Any]
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The parameters with their defaults, or else each refused name with its reason.

    A policy that needs pydantic takes one item at a time.
    """
    if not spec.needs_pydantic:
        # Ranges and choices are checked from the same declarations, by `Field`.
        parameters = {name: values.get(name, f.default) for name, f in spec.parameters.items()}
        return _as_floats(spec, parameters), []
    from pydantic import ValidationError

    given = {n: _typed(field, values[n]) for n, field in spec.parameters.items() if n in values}
    with spec.blamed():
        try:
            model = spec.policy_class.Parameters.model_validate(given, by_name=True, by_alias=False)
        except ValidationError as error:
            return {}, [
                (str(e["loc"][0]) if e["loc"] else "", e["msg"].removeprefix("Value error, "))
                for e in error.errors()
            ]
        state = derived_state(model)
    parameters = _as_floats(spec, {name: getattr(model, name) for name in spec.parameters})
    if state:
        parameters[DERIVED] = state
    return parameters, []


def _typed(field: Field, value: Any) -> Any:
    """The value in the type that its field declares. Every number is read as a float."""
    kinds = (int,) if field.integer else field.number_types
    if not (isinstance(value, float) and math.isfinite(value)):
        return value
    if int in kinds and value.is_integer():
        return int(value)
    exact = [kind for kind in kinds if kind is not int]
    return exact[0](repr(value)) if exact and float not in exact else value


def _as_floats(spec: Spec, parameters: dict[str, Any]) -> dict[str, Any]:
    for name, value in parameters.items():
        field = spec.parameters[name]
        if field.traced and type(value) is float:
            continue
        if field.traced and not (field.integer or value is None or isinstance(value, np.ndarray)):
            parameters[name] = float(value)
        elif field.tiered and value is not None and type(value) is not Tiers:
            parameters[name] = Tiers(value)  # Pydantic leaves a default as it was written.
        elif field.random and value is not None and type(value) is not Random:
            parameters[name] = Random(value)
    return parameters
