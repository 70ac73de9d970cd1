"""Says which constraints and order terms hold a result where it is."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._format.numbers import counted, figure, per
from .._format.sheet import Sheet
from .figures import Figures

Facts = Mapping[str, float]
"""One constraint's value, slack and shadow price."""

TIGHT = 1e-8
"""A constraint binds if its slack is below this share of its value."""


def binds(facts: Mapping[str, Any]) -> Any:
    """For one result, or for columns of them."""
    return (facts["slack"] <= TIGHT * abs(facts["value"])) | (facts["shadow_price"] > 0)


def constraint_sheet(constraints: Mapping[str, Facts], sign: int, period: str) -> Sheet:
    rows = [
        [
            name,
            figure(facts["value"]),
            "0" if binds(facts) else figure(facts["slack"]),
            figure(facts["shadow_price"], 4),
            "binds" * binds(facts),
        ]
        for name, facts in constraints.items()
    ]
    worth = f"{'gain' if sign > 0 else 'saving'} per {period}"
    meaning = f"A shadow price is the {worth} for each unit by which the limit is eased a little."
    footer = [meaning] if any(map(binds, constraints.values())) else []
    return Sheet(["constraint", "value", "slack", "shadow price", ""], rows, "lrrrl", "", footer)


def constraint_facts(constraints: Mapping[str, Facts], sign: int, period: str) -> Iterator[str]:
    """Each follows the word "the"."""
    verb = "gains" if sign > 0 else "saves"
    for name, facts in constraints.items():
        if binds(facts):
            # A share, such as a fill rate, has no whole unit to give.
            step, unit = (0.001, "0.001") if 0 < abs(facts["value"]) < 1 else (1, "unit")
            price = facts["shadow_price"] * step
            worth = f"; easing it {verb} {figure(price, 4)} {per(period)} for each {unit}"
            yield f"constraint '{name}' binds{worth * (price > 0)}"


def order_facts(figures: Figures) -> Iterator[str]:
    """Each follows the word "the"."""
    order, (least, most, pack) = figures.results.get("order_quantity", 0.0), figures.order_limits
    if not order > 0:
        return
    reach = pack - TIGHT * order if pack else TIGHT * order
    ends = [
        (count, f"{key} of {figure(float(limit), 10)}")
        for count, key, limit in (("fewest", "minimum", least), ("most", "maximum", most))
        if abs(order - limit) <= reach
    ]
    if pack:
        packs = f"{counted(round(order / pack), 'pack')} of {figure(float(pack), 10)}"
        why = "".join(f", the {count} that the {limit} allows" for count, limit in ends[:1])
        yield f"order is {packs}{why}"
    elif ends:
        yield f"order is at its {ends[0][1]}"
