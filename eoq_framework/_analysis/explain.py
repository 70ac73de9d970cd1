"""Why a result is what it is: its terms, service, derivatives and second-order conditions."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from .._api.binding import TIGHT, binds
from .._api.solution import Solution
from .._api.solve import solve_item
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._problem.model import Model
from .._problem.points import Formula, profit_of, size_of
from .._problem.problem import Point
from .._problem.rows import Floats
from .._solvers.backend import Backend
from .._solvers.solver import backend_named
from .concavity import box_sample, constrained_second_order, is_concave, second_order
from .explanation import Explanation
from .pins import solve_freed
from .region import Region, quantity_of


def explain(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Explanation:
    """Solve one policy, and examine the result."""
    settings = single_policy(policy, options)
    return explain_item(read_single(scenario, settings), settings)


def explain_item(item: Item, settings: Settings) -> Explanation:
    solution = solve_item(item, settings)
    if solution._simulated:
        freed = _unpinned(item, solution, settings)
        return Explanation(solution=solution, bounds={}, optimum=freed)
    region = Region(item, backend_named(solution.backend))
    model, backend, box = region.model, region.backend, region.model.box()
    bounds = {name: (box.lower[name], box.upper[name]) for name in solution.decisions}
    bounds |= {name: (float(d.lower), float(d.upper)) for name, d in region.domains.items()}
    found = Explanation(
        solution=solution, bounds=bounds, optimum=_unpinned(item, solution, settings)
    )
    if math.isnan(solution.profit):
        return found
    service = model.call(model.policy.service, solution.decisions)
    stepped = {*solution._integers, *(n for n, d in region.domains.items() if d.step is not None)}
    names = [name for name in solution.decisions if name not in stepped]
    moving = [i for i, n in enumerate(names) if n in model.free and bounds[n][0] < bounds[n][1]]
    without_slopes = "discrete" if stepped.intersection(model.free) else "pinned"
    if not names:
        return replace(found, service=service, second_order=without_slopes)

    held = {name: solution.decisions[name] for name in stepped}
    point = {name: np.array([solution.decisions[name]]) for name in names}
    sizes = np.array([size_of(model, name, point[name])[0] for name in names])
    money = solution._size or 1.0

    def derivatives(formula: Formula) -> tuple[Floats, Floats]:
        [gradient], [hessian], _ = backend.derivatives(model, point, _holding(formula, held))
        return gradient, hessian

    def scaled(gradient: Floats, hessian: Floats) -> tuple[Floats, Floats]:
        curvature = hessian * np.outer(sizes, sizes) / money
        return (gradient * sizes / money)[moving], curvature[np.ix_(moving, moving)]

    gradient, hessian = derivatives(profit_of)
    sides = [{"lower": -1, "upper": 1}.get(solution.on_bound.get(names[i], ""), 0) for i in moving]
    studied = [name for name in names if name in model.free] or names
    places = [names.index(name) for name in studied]
    with np.errstate(all="ignore"):
        local = *scaled(gradient, hessian), np.array(sides, float)
        margins = [scaled(*derivatives(margin)) for margin in _binding(region, solution) if moving]
        outcome = None if moving else without_slopes
        if margins:
            normals, bends = map(np.array, zip(*margins, strict=True))
            outcome = constrained_second_order(*local, normals, bends, backend.derivative_noise)
        outcome = outcome or second_order(*local, backend.derivative_noise)
        determinant = float(np.linalg.det(hessian[np.ix_(places, places)]))
    still = Model(item.spec, {**item.values, **held})
    return replace(
        found,
        service=service,
        gradient=dict(zip(names, gradient.tolist(), strict=True)),
        hessian={
            name: dict(zip(names, row, strict=True))
            for name, row in zip(names, hessian.tolist(), strict=True)
        },
        determinant=determinant,
        second_order=outcome,
        concave_share=_concave_share(still, {n: bounds[n] for n in studied}, backend, money),
    )


def _holding(formula: Formula, held: Point) -> Formula:
    def bound(model: Model) -> Callable[[Point], Any]:
        function = formula(model)
        return lambda point: function({**held, **point})

    return bound


def _binding(region: Region, solution: Solution) -> Iterator[Formula]:
    """The margins that are zero. An order in packs is held from both sides."""
    for side, low, high in region.sides(solution.decisions):
        facts = solution.constraints.get(side.constraint)
        # Of a constraint's two limits, the one that binds is the nearer.
        reach = facts["slack"] if facts and binds(facts) else 0.0
        if high - low <= 2 * reach + TIGHT * max(abs(low), abs(high)):
            yield side.margin
    if region.pack_across(solution.decisions):
        yield quantity_of
        yield lambda model: lambda point: -quantity_of(model)(point)


def _concave_share(
    model: Model, bounds: dict[str, tuple[float, float]], backend: Backend, money: float
) -> float:
    if not all(math.isfinite(upper - lower) for lower, upper in bounds.values()):
        return math.nan
    points = box_sample(bounds, backend.affordable.hessians)
    _, hessians, rounding = backend.derivatives(model, points, profit_of)
    sizes = np.array([size_of(model, name, values) for name, values in points.items()]).T
    scale = money + rounding[:, None, None]
    with np.errstate(all="ignore"):
        scaled = hessians * sizes[:, :, None] * sizes[:, None, :] / scale
    finite = np.isfinite(scaled).all(axis=(1, 2))
    return float(is_concave(scaled[finite], backend.derivative_noise).sum() / len(finite))


def _unpinned(item: Item, solution: Solution, settings: Settings) -> Solution | None:
    """Some pins cannot be freed, as a price cannot when demand is a fixed rate."""
    if not solution.pinned:
        return None
    found = solve_freed(item, solution.pinned, settings)
    if found is None:
        loose = [name for name in solution.pinned if solve_freed(item, [name], settings)]
        found = solve_freed(item, loose, settings) if loose else None
    return found
