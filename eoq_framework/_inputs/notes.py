"""What a result has to say about the inputs as they were given, beyond the policy's own notes."""

from collections.abc import Mapping
from typing import Any

from .._format.numbers import series
from .._policy.fields import is_share
from .._policy.interface import Note
from .._policy.spec import Spec
from .extras import extra_keys
from .forms import input_fields

NOTED_KEYS = (
    "demand_rate", "min_order_quantity", "max_order_quantity", "pack_size", "reference_price"
)  # fmt: skip
"""All that `input_notes` reads."""
_FAR = 1.5
"""The ratio to the reference price beyond which a straight demand line is guesswork."""


def input_notes(spec: Spec, given: Mapping[str, Any], decisions: Mapping[str, Any]) -> list[Note]:
    """For one item or for columns of them."""
    return [*_on_order_terms(spec, given), *_on_the_price(spec, given, decisions)]


def _on_order_terms(spec: Spec, given: Mapping[str, Any]) -> list[Note]:
    if spec.policy.orders_vary is not True:
        return []
    ordered = given.get("demand_rate", 1) != 0
    rounded = (given.get("min_order_quantity", 0) > 0) | (given.get("pack_size", 0) > 0)
    return [
        Note(
            "Orders vary in size, and the cost leaves out that each is raised to the minimum and "
            "to whole packs. `eoqf simulate` shows what that adds.",
            when=ordered & rounded,
        ),
        Note(
            "Orders vary in size, and max_order_quantity binds only their mean. If that is near "
            "the maximum, a backlog builds up; `eoqf simulate` shows it.",
            when=ordered & (given.get("max_order_quantity", 0) > 0),
        ),
    ]


def _on_the_price(spec: Spec, given: Mapping[str, Any], decisions: Mapping[str, Any]) -> list[Note]:
    if "reference_price" in spec.fields or not (
        "reference_price" in given and "price" in decisions
    ):
        return []
    price, reference = decisions["price"], given["reference_price"]
    text = (
        "The price {price:,.2f} is far from reference_price, {reference:,.2f}, so this result "
        "extrapolates the demand line; check price_elasticity, or set max_price or min_price."
    )
    far = (price > _FAR * reference) | (price * _FAR < reference)
    return [Note(text, when=far, price=price, reference=reference)]


def why_unbounded(spec: Spec, given: Mapping[str, Any], sides: Mapping[str, int]) -> str:
    """`sides` has the code of the bound that each decision ran to, or zero."""
    fields = input_fields(spec)
    zeros = [
        name
        for name, value in given.items()
        if name in fields and fields[name].numeric and value == 0 and fields[name].default != 0
        if name not in spec.pins and name not in spec.limits and name not in extra_keys(spec)
    ]
    name, code = next((n, c) for n, c in sides.items() if c and not is_share(spec.decisions[n]))
    way, limit = ("grows without end", "max") if code > 0 else ("shrinks to nothing", "min")
    cause = f", because {series(zeros)} {'is' if len(zeros) == 1 else 'are'} 0" if zeros else ""
    mend = "check the inputs" if not zeros else "give a value above 0"
    return f"There is no optimum: the best {name} {way}{cause}; {mend}, or set {limit}_{name}."
