"""Other ways to give standard parameters, in the terms that planners have at hand.

A form applies to any policy that has the parameters it gives and lacks the form's own keys.
"""

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from .._errors import Diagnostic, Kind
from .._policy import keys
from .._policy.fields import Field
from .._policy.spec import Spec

_DEMAND = Field(keys.DEMAND_RATE, "D", "units/year", "demand at the given price", gt=0)
_REFERENCE = Field(keys.REFERENCE_PRICE, "", "currency/unit", "the price at demand_rate", gt=0)
_ELASTICITY = Field(keys.PRICE_ELASTICITY, "", "ratio", "% of demand lost per 1% of price")
_HOLDING_RATE = Field(keys.HOLDING_RATE, "", "fraction/year", "share of unit_cost", ge=0, le=5)
_UNIT_COST = Field(keys.UNIT_COST, "c_u", "currency/unit", "what holding_rate applies to", ge=0)
_LIST_PRICE = Field(
    keys.UNIT_COST, "c_u", "currency/unit", "the price in a row without breaks", ge=0
)


class Form(NamedTuple):
    """Other keys from which some parameters follow, as a holding cost does from a rate."""

    triggers: tuple[str, ...]
    """Giving any of these keys selects the form."""
    fields: tuple[Field, ...]
    gives: tuple[str, ...]
    convert: Callable[..., tuple[Any, ...]]
    pinned: str | None = None

    def apply(self, values: Mapping[str, Any]) -> dict[str, Any]:
        converted = self.convert(*(values[field.name] for field in self.fields))
        return dict(zip(self.gives, converted, strict=True))


def _tangent(demand: Any, price: Any, elasticity: Any) -> tuple[Any, Any]:
    """The straight demand line through the known point. Elasticity may have either sign."""
    return demand * (1 + abs(elasticity)), abs(elasticity) * demand / price


_CURVE = ("market_potential", "price_sensitivity")
_FORMS = (
    Form((_REFERENCE.name, _ELASTICITY.name), (_DEMAND, _REFERENCE, _ELASTICITY), _CURVE, _tangent),
    Form((_DEMAND.name,), (_DEMAND,), _CURVE, lambda demand: (demand, 0.0), pinned=keys.PRICE),
    Form(
        (_HOLDING_RATE.name,),
        (_HOLDING_RATE, _UNIT_COST),
        (keys.HOLDING_COST,),
        lambda rate, cost: (rate * cost,),
    ),
)


@functools.lru_cache(maxsize=256)
def forms_of(spec: Spec) -> list[Form]:
    """The forms that the policy can take."""
    return [
        form
        for form in _FORMS
        if all(name in spec.parameters for name in form.gives)
        and not any(name in spec.fields for name in form.triggers)
    ]


def takes_price_breaks(spec: Spec) -> bool:
    return keys.PRICE_BREAKS in spec.parameters and spec.parameters[keys.PRICE_BREAKS].tiered


@functools.lru_cache(maxsize=256)
def input_fields(spec: Spec) -> Mapping[str, Field]:
    """Every key that the policy can be given."""
    extra = {field.name: field for form in forms_of(spec) for field in form.fields}
    if takes_price_breaks(spec):
        extra.setdefault(_UNIT_COST.name, _LIST_PRICE)
    return {**spec.fields, **{name: f for name, f in extra.items() if name not in spec.fields}}


def chosen_forms(spec: Spec, given: Collection[str]) -> list[Form]:
    """The forms that the given keys select."""
    chosen: dict[tuple[str, ...], Form] = {}
    for form in forms_of(spec):
        if any(map(given.__contains__, form.triggers)):
            chosen.setdefault(form.gives, form)
    return list(chosen.values())


def missing_keys(spec: Spec, given: Collection[str]) -> list[str]:
    """The keys that the policy still needs."""
    return list(_missing_keys(spec, frozenset(given)))


@functools.lru_cache(maxsize=1024)
def _missing_keys(spec: Spec, given: frozenset[str]) -> list[str]:
    forms = chosen_forms(spec, given)
    derived = {name for form in forms for name in form.gives}
    needed = [name for name, field in spec.parameters.items() if field.required]
    needed += [field.name for form in forms for field in form.fields]
    return [name for name in dict.fromkeys(needed) if name not in given and name not in derived]


def conflicts(spec: Spec, given: Collection[str]) -> list[Diagnostic]:
    """The problems of giving one thing in two forms, or half of a form."""
    problems = []
    for form in chosen_forms(spec, given):
        names = ", ".join(f.name for f in form.fields if f.name in given and f is not _UNIT_COST)
        if direct := [name for name in form.gives if name in given]:
            text = f"{' and '.join(direct)} and {names} are two forms of one thing"
            problems.append(Diagnostic(Kind.CONFLICT, text, "keep one", direct[0]))
        elif form.pinned and form.pinned not in given:
            text = f"{names} alone does not say how demand answers to price"
            hint = f"pin {form.pinned}, or add {_REFERENCE.name} and {_ELASTICITY.name}"
            problems.append(Diagnostic(Kind.AMBIGUOUS, text, hint, form.pinned))
    return problems


def rivals(spec: Spec, name: str) -> set[str]:
    """The keys that give the same thing as `name` in another form."""
    names: set[str] = set()
    for form in forms_of(spec):
        if name in form.triggers:
            names.update(form.gives)
        if name in form.gives:
            names.update(form.triggers)
    return names
