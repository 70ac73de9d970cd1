"""From given keys to a policy's parameters. Every step serves one item and columns alike."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._errors import Diagnostic, Kind, Wording
from .._policy.derived import DERIVED, derived_state
from .._policy.fields import Field
from .._policy.spec import Spec
from .._policy.tiers import Tiers
from . import forms


def missing(spec: Spec, keys: Collection[str], where: Wording = ()) -> list[Diagnostic]:
    """`where` says where a key can be added."""
    found = []
    for name in forms.missing_keys(spec, keys):
        field = forms.input_fields(spec)[name]
        meaning = ", in ".join(filter(None, (field.description, field.unit)))
        mend = ("add it" + (f" ({meaning})" if meaning else ""), *where)
        found.append(Diagnostic(Kind.MISSING, f"{name} is missing", mend, name))
    return found


def key_problems(spec: Spec, keys: Collection[str]) -> list[Diagnostic]:
    return missing(spec, keys) + forms.conflicts(spec, keys)


def derived(spec: Spec, given: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """The parameters that planners' forms give, with NaN where a form's key is out of range.

    `keys` chooses the forms, and may name values that are not `given` because they are bad.
    """
    found: dict[str, Any] = {}
    for form in forms.chosen_forms(spec, keys):
        if any(field.name not in given for field in form.fields):
            continue
        own = {field.name: np.asarray(given[field.name], float) for field in form.fields}
        usable = np.all(np.broadcast_arrays(*(f.accepts(own[f.name]) for f in form.fields)), axis=0)
        with np.errstate(all="ignore"):
            for name, value in form.apply(own).items():
                found[name] = np.where(usable, value, math.nan) if usable.ndim else float(value)
    return found


def validate_parameters(
    spec: Spec, values: Mapping[str, Any]
) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    """The parameters with their defaults, or else each refused name with its reason.

    A policy that needs pydantic takes one item at a time.
    """
    if not spec.needs_pydantic:
        # Ranges and choices are checked from the same declarations, by `Field`.
        return _as_floats(
            spec, {name: values.get(name, f.default) for name, f in spec.parameters.items()}
        ), []
    from pydantic import ValidationError

    given = {n: _typed(field, values[n]) for n, field in spec.parameters.items() if n in values}
    with spec.blamed():
        try:
            found = spec.policy_class.Parameters.model_validate(given, by_name=True, by_alias=False)
        except ValidationError as error:
            return {}, [
                (str(e["loc"][0]) if e["loc"] else "", e["msg"].removeprefix("Value error, "))
                for e in error.errors()
            ]
        state = derived_state(found)
    parameters = _as_floats(spec, {name: getattr(found, name) for name in spec.parameters})
    return parameters | ({DERIVED: state} if state else {}), []


def _typed(field: Field, value: Any) -> Any:
    """Every number is read as a float. This gives it the type that its field declares."""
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
        if field.traced and not (field.integer or value is None or isinstance(value, np.ndarray)):
            parameters[name] = float(value)
        elif field.tiered and value is not None and type(value) is not Tiers:
            parameters[name] = Tiers(value)  # Pydantic leaves a default as it was written.
    return parameters
