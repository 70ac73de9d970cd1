"""Why a result is what it is: its terms, service, derivatives and second-order conditions."""

import math
from typing import Unpack

import numpy as np

from .._api.solution import Solution
from .._api.solve import solve_item
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._problem.model import Model
from .._problem.points import profit_of, size_of
from .._solvers.backend import Backend
from .._solvers.solver import backend_named
from .concavity import box_sample, is_concave, second_order
from .explanation import Explanation
from .pins import solve_freed


def explain(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Explanation:
    """Solve one policy, and examine the result."""
    settings = single_policy(policy, options)
    return explain_item(read_single(scenario, settings), settings)


def explain_item(item: Item, settings: Settings) -> Explanation:
    solution, model = solve_item(item, settings), Model(item.spec, item.values)
    box, names = model.box(), list(item.spec.decisions)
    bounds = {name: (box.lower[name], box.upper[name]) for name in names}
    if math.isnan(solution.profit):
        return Explanation(solution=solution, bounds=bounds)
    point = {name: np.array([value]) for name, value in solution.decisions.items()}
    backend = backend_named(solution.backend)
    [gradient], [hessian], _ = backend.derivatives(model, point, profit_of)
    sizes = np.array([size_of(model, name, point[name])[0] for name in names])
    money = sum(map(abs, [*solution.revenue_terms.values(), *solution.cost_terms.values()])) or 1.0
    moving = [i for i, n in enumerate(names) if n in model.free and bounds[n][0] < bounds[n][1]]
    sides = [{"lower": -1, "upper": 1}.get(solution.on_bound.get(names[i], ""), 0) for i in moving]
    studied = model.free or names
    places = [names.index(name) for name in studied]
    with np.errstate(all="ignore"):
        outcome = second_order(
            (gradient * sizes / money)[moving],
            (hessian * np.outer(sizes, sizes) / money)[np.ix_(moving, moving)],
            np.array(sides, float),
            backend.derivative_noise,
        )
        determinant = float(np.linalg.det(hessian[np.ix_(places, places)]))
    return Explanation(
        solution=solution,
        bounds=bounds,
        service=model.call(model.policy.service, solution.decisions),
        gradient=dict(zip(names, gradient.tolist(), strict=True)),
        hessian={
            name: dict(zip(names, row, strict=True))
            for name, row in zip(names, hessian.tolist(), strict=True)
        },
        determinant=determinant,
        second_order=outcome,
        concave_share=_concave_share(model, {n: bounds[n] for n in studied}, backend, money),
        optimum=_unpinned(item, solution, settings),
    )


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
