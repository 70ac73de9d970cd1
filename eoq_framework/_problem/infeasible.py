"""Says why an item has no allowed point."""

import math
from collections.abc import Iterator

from .._expression.functions import LARGEST
from .model import Model
from .problem import ORDER_TERMS
from .results import Results, of_constraint
from .rows import row_of


def why_infeasible(model: Model, found: Results, row: int) -> str:
    return " ".join(
        [*_empty_ranges(model)]
        or [*_broken_constraints(model, found, row)]
        or [_order_terms(model)]
    )


def _empty_ranges(model: Model) -> Iterator[str]:
    box = model.box()
    for name, lower in box.lower.items():
        upper, pin = box.upper[name], model.pins.get(name)
        declared = model.spec.decisions[name]
        least, most = box.declared[name]
        causes = [declared.limits] if declared.limits and (least == lower or most == upper) else []
        ends = (f"min_{name}", lower), (f"max_{name}", upper)
        causes += [f"{key} = {end:g}" for key, end in ends if model.values.get(key) == end]
        why = f" ({'; '.join(causes)})" if causes else ""
        if lower > upper or lower == math.inf:
            span = f": it must be ≥ {lower:.6g} and ≤ {upper:.6g}" if lower < math.inf else ""
            yield f"No {'whole ' * (name in model.integers)}{name} is allowed{span}{why}."
        elif pin is not None and not lower <= pin <= upper:
            yield f"{name} = {pin:g} is outside its limits, {lower:.6g} to {upper:.6g}."


def _broken_constraints(model: Model, found: Results, row: int) -> Iterator[str]:
    slacks = row_of(found.group("slack"), row)
    broken = [name for name, slack in slacks.items() if not slack >= 0]
    for name in broken:
        if name == ORDER_TERMS:
            yield _order_terms(model)
            continue
        value = found[of_constraint("value", name)][row]
        others = " together with the others" * (len(slacks) > 1)
        nearest = (
            f": the nearest has {value:.6g}, which misses by {-slacks[name]:.6g}"
            * math.isfinite(slacks[name])
        )
        yield f"No decisions meet the constraint {name!r}{others}{nearest}."


def _order_terms(model: Model) -> str:
    keys = ("min_order_quantity", "max_order_quantity", "pack_size")
    terms = [
        f"{key} = {model.values[key]:g}"
        for key in keys
        if abs(model.values.get(key, LARGEST)) < LARGEST
    ]
    if not terms:
        return "The cost is infinite for all decisions."
    return f"No order that the policy allows meets {', '.join(terms)}."
