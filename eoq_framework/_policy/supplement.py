"""A policy's `Supplement`: optional keys that add outputs and notes, and move no optimum."""

from collections.abc import Iterator, Mapping
from typing import Any

from .fields import fields_of, needs_pydantic
from .interface import Policy
from .parameters import Parameters


def own_supplement(policy: type[Policy]) -> type[Parameters] | None:
    """A subclass changes the model, so what held for its parent's result may not hold for its."""
    own = vars(policy).get("Supplement")
    usable = isinstance(own, type) and issubclass(own, Parameters) and hasattr(own, "outputs")
    return own if usable else None


def supplement_problems(policy: type[Policy]) -> Iterator[str]:
    """A supplement never refuses a row, so a rule of its own would go unchecked."""
    if (own := own_supplement(policy)) and (
        needs_pydantic(own)
        or own.requirements is not Parameters.requirements
        or not all(field.numeric and field.default is None for field in fields_of(own).values())
    ):
        yield "`Supplement` may have only floats with a range and `default=None`, and no validators"


def filled(supplement: type[Parameters], given: Mapping[str, Any]) -> Parameters:
    found = object.__new__(supplement)
    state = dict.fromkeys(supplement.model_fields) | dict(given)
    found.__setstate__({"__dict__": state, "__pydantic_fields_set__": set(given)})
    return found
