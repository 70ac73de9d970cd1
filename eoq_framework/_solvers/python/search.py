"""Solves one item on plain floats."""

from collections.abc import Iterable, Sequence
from typing import Any

from ..._errors import PolicyError
from ..._problem.model import Model
from ..._problem.outcome import refused_row, result_row
from ..._problem.results import STATUS, Column, decision
from ..._problem.status import CODES, Status
from ..poles import clear_of_poles
from ..reductions.chain import reduced
from . import direct, evolve, newton
from .cliffs import cliff_starts
from .climb import NOISE, Climb, Coordinates, Landscape
from .corners import corner_starts
from .lattice import peaks

_METHODS = {"newton": newton.climb, "golden": direct.golden, "grid": direct.zoom}


def solve(model: Model, method: str) -> dict[Column, Any]:
    problem = reduced(model)
    if problem.refusal:
        return refused_row(problem)
    domains = {name: d for name, d in problem.domains.items() if d.lower < d.upper}
    lowest = {name: domain.lower for name, domain in problem.domains.items()}

    def placed(x: Sequence[float]) -> dict[str, float]:
        return lowest | dict(zip(domains, x, strict=True))

    landscape = Landscape(
        lambda x: problem.objective(placed(x)),
        [domain.lower for domain in domains.values()],
        [domain.upper for domain in domains.values()],
        [domain.is_share for domain in domains.values()],
    )
    middle = [(lo + hi) / 2 for lo, hi in zip(landscape.lower, landscape.upper, strict=True)]
    if (once := landscape.height(middle)) != (again := landscape.height(middle)):
        raise PolicyError(
            f"{model.spec.name} gives {once!r} and then {again!r} for one point; make it depend on "
            "`p` and `d` alone, and write an expected value in place of a random one"
        )
    best = _search(landscape, method)
    if best is None:
        decisions = {decision(name): x for name, x in (lowest | model.pins).items()}
        return {STATUS: CODES[Status.NOT_CONVERGED], **decisions}
    return result_row(problem, point := placed(best.x), best.converged and clear_of_poles(point))


def _search(landscape: Landscape, method: str) -> Climb | None:
    def best_of(
        starts: Iterable[tuple[Coordinates, Coordinates]], best: Climb | None
    ) -> Climb | None:
        for start, cell in starts:
            climb = Climb(landscape, start, cell)
            _METHODS[method](climb)
            if not (climb.converged and climb.is_smooth()):
                evolve.restart(climb)
            if best is None or climb.value - NOISE * climb.scale > best.value:
                best = climb
        return best

    best = best_of([*peaks(landscape), *corner_starts(landscape)], None)
    return best and best_of(cliff_starts(best), best)
