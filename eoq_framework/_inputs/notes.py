"""What a result has to say about the inputs as they were given, beyond the policy's own notes."""

from collections.abc import Mapping
from typing import Any

from .._format.numbers import series
from .._policy import keys
from .._policy.fields import is_share
from .._policy.interface import Note
from .._policy.spec import Spec
from .extras import extra_keys
from .forms import input_fields

NOTED_KEYS = (keys.DEMAND_RATE, *keys.ORDER_TERMS, keys.REFERENCE_PRICE)
"""All that `input_notes` reads."""
_FAR = 1.5
"""The ratio to the reference price beyond which a straight demand line is guesswork."""


def input_notes(spec: Spec, given: Mapping[str, Any], decisions: Mapping[str, Any]) -> list[Note]:
    """The notes on the inputs, for one item or for columns of them."""
    return [*_on_order_terms(spec, given), *_on_the_price(spec, given, decisions)]


def _on_order_terms(spec: Spec, given: Mapping[str, Any]) -> list[Note]:
    if spec.policy.orders_vary is not True:
        return []
    ordered = given.get(keys.DEMAND_RATE, 1) != 0
    rounded = (given.get(keys.MIN_ORDER_QUANTITY, 0) > 0) | (given.get(keys.PACK_SIZE, 0) > 0)
    return [
        Note(
            "Orders vary in size, and the cost leaves out that each is raised to the minimum and "
            "to whole packs. `eoqf simulate` shows what that adds.",
            when=ordered & rounded,
        ),
        Note(
            "Orders vary in size, and max_order_quantity binds only their mean. If that is near "
            "the maximum, a backlog builds up; `eoqf simulate` shows it.",
            when=ordered & (given.get(keys.MAX_ORDER_QUANTITY, 0) > 0),
        ),
    ]


def _on_the_price(spec: Spec, given: Mapping[str, Any], decisions: Mapping[str, Any]) -> list[Note]:
    uses_form = keys.REFERENCE_PRICE in given and keys.REFERENCE_PRICE not in spec.fields
    if not (uses_form and keys.PRICE in decisions):
        return []
    price, reference = decisions[keys.PRICE], given[keys.REFERENCE_PRICE]
    text = (
        "The price {price:,.2f} is far from reference_price, {reference:,.2f}, so this result "
        "extrapolates the demand line; check price_elasticity, or set max_price or min_price."
    )
    far = (price > _FAR * reference) | (price * _FAR < reference)
    return [Note(text, when=far, price=price, reference=reference)]


def why_unbounded(spec: Spec, given: Mapping[str, Any], sides: Mapping[str, int]) -> str:
    """The note of a result without an optimum. `sides` is ±1 where a decision ran away."""
    fields = input_fields(spec)
    zeros = [
        name
        for name, value in given.items()
        if name in fields and fields[name].numeric and value == 0 and fields[name].default != 0
        if name not in spec.pins and name not in spec.limits and name not in extra_keys(spec)
    ]
    name, code = next((n, c) for n, c in sides.items() if c and not is_share(spec.decisions[n]))
    way, limit = ("grows without end", "max") if code > 0 else ("shrinks to nothing", "min")
    cause, hint = "", "check the inputs"
    if zeros:
        cause = f", because {series(zeros)} {'is' if len(zeros) == 1 else 'are'} 0"
        hint = "give a value above 0"
    return f"There is no optimum: the best {name} {way}{cause}; {hint}, or set {limit}_{name}."
