"""Why a result is what it is: its terms, service, derivatives and second-order conditions."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np

from .._engine import sampling
from .._engine.model import Model
from .._engine.outcome import Floats
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item
from .._inputs.scenario import Scenario
from .._options import Settings, SolveOptions
from .._output.sheet import Presentable, Sheet, json_safe
from .._policy import Policy, Service
from .._results import Solution
from .._solve import solve_item
from .concavity import box_sample, is_concave, second_order
from .pins import solve_freed

_SAMPLES = {"rust": 20_000, "python": 400}
_NOISE = {"rust": 1e-13, "python": 1e-6}
"""Scaled derivatives below this are rounding; finite differences have much more of it."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Presentable):
    """One solution in depth. Derivatives are those of the profit, in every decision."""

    solution: Solution
    bounds: dict[str, tuple[float, float]]
    service: Service | None = None
    gradient: dict[str, float] = field(default_factory=dict)
    hessian: dict[str, dict[str, float]] = field(default_factory=dict)
    determinant: float = math.nan
    """Of the Hessian in the optimised decisions, or in all of them if all are pinned."""
    second_order: str = "undefined"
    concave_share: float = math.nan
    """The share of the box of those same decisions on which the profit is concave."""
    optimum: Solution | None = None
    """The result with the pins freed, if there are any."""

    @property
    def gain(self) -> float:
        """What freeing the pins would add to the profit."""
        return max(self.optimum.profit - self.solution.profit, 0.0) if self.optimum else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: the solution's fields and these, with `None` for NaN."""
        own = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)[1:]}
        own["service"] = dataclasses.asdict(self.service) if self.service else None
        own["optimum"] = self.optimum.to_dict() if self.optimum else None
        return {**self.solution.to_dict(), **json_safe({**own, "gain": self.gain})}

    def _sheets(self) -> list[Sheet]:
        from .._output.explanation import explanation_sheets

        return explanation_sheets(self)

    def _notes(self) -> list[str]:
        return list(self.solution.notes)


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
    [gradient], [hessian] = _derivatives(model, point, solution.backend)
    sizes = np.array([sampling.size_of(model, name, point[name])[0] for name in names])
    money = sum(map(abs, [*solution.revenue_terms.values(), *solution.cost_terms.values()])) or 1.0
    moving = [i for i, n in enumerate(names) if n in model.free and bounds[n][0] < bounds[n][1]]
    sides = [{"lower": -1, "upper": 1}.get(solution.on_bound.get(names[i], ""), 0) for i in moving]
    studied = model.free or names
    places = [names.index(name) for name in studied]
    with np.errstate(all="ignore"):
        verdict = second_order(
            (gradient * sizes / money)[moving],
            (hessian * np.outer(sizes, sizes) / money)[np.ix_(moving, moving)],
            np.array(sides, float),
            _NOISE[solution.backend],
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
        second_order=verdict,
        concave_share=_concave_share(
            model, {n: bounds[n] for n in studied}, solution.backend, money
        ),
        optimum=_unpinned(item, solution, settings),
    )


def _derivatives(model: Model, points: sampling.Points, backend: str) -> tuple[Floats, Floats]:
    in_rust = backend == "rust"
    return (sampling.derivatives_in_rust if in_rust else sampling.derivatives_in_python)(
        model, points
    )


def _concave_share(
    model: Model, bounds: dict[str, tuple[float, float]], backend: str, money: float
) -> float:
    if not all(math.isfinite(upper - lower) for lower, upper in bounds.values()):
        return math.nan
    points = box_sample(bounds, _SAMPLES[backend])
    _, hessians = _derivatives(model, points, backend)
    sizes = np.array([sampling.size_of(model, name, values) for name, values in points.items()]).T
    # Finite differences lose digits in proportion to the profit where they are taken.
    scale: Any = money
    if backend == "python":
        scale = money + np.abs(sampling.profit_in_python(model, points))[:, None, None]
    with np.errstate(all="ignore"):
        scaled = hessians * sizes[:, :, None] * sizes[:, None, :] / scale
    finite = np.isfinite(scaled).all(axis=(1, 2))
    return float(is_concave(scaled[finite], _NOISE[backend]).sum() / len(finite))


def _unpinned(item: Item, solution: Solution, settings: Settings) -> Solution | None:
    """Some pins cannot be freed, as a price cannot when demand is a fixed rate."""
    if not solution.pinned:
        return None
    found = solve_freed(item, solution.pinned, settings)
    if found is None:
        loose = [name for name in solution.pinned if solve_freed(item, [name], settings)]
        found = solve_freed(item, loose, settings) if loose else None
    return found
