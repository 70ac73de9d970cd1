"""The searches in pure Python: the baseline, the cross-check, and the way for untraceable code.

It has the Rust core's lattice and local methods, but calls the policy on plain floats. With no
tape, line searches stand in for closed forms, and finite differences for derivatives.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..._errors import PolicyError
from ..._spec import Spec
from ..model import Model
from ..outcome import NOT_CONVERGED, clear_of_poles, obstacle, settle, verdict
from ..ticks import is_share
from . import direct, evolve, newton
from .cliffs import cliff_starts
from .climb import NOISE, Climb, Landscape, Point
from .corners import corner_starts
from .lattice import peaks

_METHODS = {"newton": newton.climb, "golden": direct.golden, "grid": direct.zoom}


def solve_item(spec: Spec, values: Mapping[str, Any], method: str) -> tuple[list[float], int]:
    """The numbers and flags of one row of an `Outcome`."""
    model = Model(spec, values)
    blank = [math.nan] * (2 + len(spec.decisions))
    box = model.box()
    if flags := int(obstacle(model, box)):
        return blank, flags
    names = [name for name in model.free if box.lower[name] < box.upper[name]]
    point = {name: box.lower[name] for name in model.free}
    landscape = Landscape(
        lambda x: model.profit({**point, **dict(zip(names, x, strict=True))}),
        [box.lower[name] for name in names],
        [box.upper[name] for name in names],
        [is_share(spec.decisions[name]) for name in names],
    )
    middle = [(lo + hi) / 2 for lo, hi in zip(landscape.lower, landscape.upper, strict=True)]
    if (once := landscape.height(middle)) != (again := landscape.height(middle)):
        raise PolicyError(
            f"{spec.name} gives {once!r} and then {again!r} for one point; make it depend on `p` "
            "and `d` alone, and write an expected value in place of a random one"
        )
    best = _search(landscape, method)
    if best is None:
        return [
            math.nan,
            math.nan,
            *({**point, **model.pins}[n] for n in spec.decisions),
        ], NOT_CONVERGED
    point, profit = settle(model, model.profit, point | dict(zip(names, best.x, strict=True)), box)
    quantity = model.number(model.call(spec.policy.order_quantity, point), "order_quantity")
    converged = best.converged and math.isfinite(quantity) and clear_of_poles(point)
    flags = verdict(model, box, point, profit, converged)
    point.update(model.pins)
    return [profit, quantity + 0.0, *(point[name] for name in spec.decisions)], int(flags)


def _search(landscape: Landscape, method: str) -> Climb | None:
    def best_of(starts: Iterable[tuple[Point, Point]], best: Climb | None) -> Climb | None:
        for start, cell in starts:
            climb = Climb(landscape, start, cell)
            _METHODS[method](climb)
            if not (climb.converged and climb.is_smooth()):
                evolve.rescue(climb)
            if best is None or climb.value - NOISE * climb.scale > best.value:
                best = climb
        return best

    best = best_of([*peaks(landscape), *corner_starts(landscape)], None)
    return best and best_of(cliff_starts(best), best)
