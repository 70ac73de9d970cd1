"""What a policy's validators store on its parameters, beside the fields.

A validator may set a private attribute, such as a fee that follows from a distance. Validators need
plain numbers, so they run once for each item, and the solvers never run them again. Whatever they
stored travels among the item's values, under the key `DERIVED`, and is put back on the parameters
that the policy's methods receive.
"""

import functools
import pickle
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple

from pydantic import BaseModel

DERIVED = "_derived"


class Derived(NamedTuple):
    numbers: Mapping[str, Any]
    """The attributes that are floats. Like parameters, they may become columns or traced values."""
    others: Mapping[str, Any]
    kind: str
    """Equal for items that differ in their `numbers` alone, and can therefore share a tape."""


def build_parameters(model: type[BaseModel], values: Mapping[str, Any]) -> Any:
    """An instance with these values, which are validated already and may be traced."""
    given = {name: values[name] for name in model.model_fields if name in values}
    parameters = model.model_construct(**given)
    # `model_post_init` has run again, and must not convert a field a second time.
    vars(parameters).update(given)
    if (derived := values.get(DERIVED)) is not None:
        private = parameters.__pydantic_private__
        for name, value in (*derived.numbers.items(), *derived.others.items()):
            is_private = private is not None and name in model.__private_attributes__
            (private if is_private else vars(parameters))[name] = value  # type: ignore[index]
    return parameters


def derived_state(validated: BaseModel) -> Derived | None:
    """The attributes that `build_parameters` would not restore from the fields alone."""
    if not (state := _state(validated)):
        return None
    rebuilt = _state(build_parameters(type(validated), vars(validated)))
    lost = {
        name: value
        for name, value in state.items()
        if name not in rebuilt or _fingerprint(value) != _fingerprint(rebuilt[name])
    }
    if not lost:
        return None
    numbers = {name: float(value) for name, value in lost.items() if isinstance(value, float)}
    others = {name: value for name, value in lost.items() if name not in numbers}
    return Derived(numbers, others, f"{list(numbers)} {_fingerprint(others)}")


def _state(parameters: BaseModel) -> dict[str, Any]:
    """Its private attributes, and any that were set on it directly. Caches fill themselves."""
    model = type(parameters)
    return {
        name: value
        for name, value in (vars(parameters) | (parameters.__pydantic_private__ or {})).items()
        if name not in model.model_fields
        if not isinstance(getattr(model, name, None), functools.cached_property)
    }


def _fingerprint(value: Any) -> str:
    """Equal only for equal values. `==` fails on arrays, and `repr` rounds them."""
    try:
        return pickle.dumps(value).hex()
    except Exception:  # A lambda, say, which then counts as unlike any other.
        return uuid.uuid4().hex
