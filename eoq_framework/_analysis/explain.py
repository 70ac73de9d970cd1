"""Why a result is what it is: its terms, service, derivatives and second-order conditions."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import NDArray

from .._api.display import TIGHT, binds, csv_records
from .._api.solution import (
    Solution,
    constraint_sheets,
    decision_state,
    measure,
    solution_footer,
    status_text,
    terms_sheet,
)
from .._api.solve import solve_item
from .._errors import EoqfError, without_warnings
from .._format.numbers import amount, figure, per, series, words
from .._format.sheets import Presentable, Sheet, json_safe
from .._inputs.case import read_single, single_policy
from .._inputs.item import Item, amended
from .._inputs.options import Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy, Service
from .._problem.model import Model
from .._problem.points import Formula, profit_of, size_of
from .._problem.problem import Point
from .._problem.rows import Floats
from .._problem.status import Status
from .._solvers.backend import Backend
from .._solvers.solver import backend_named
from .region import Region, quantity_of


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Presentable):
    """What `explain` returns: a solution, with the evidence that it is a maximum.

    The derivatives are those of the profit, in every continuous decision.

    Example:
        >>> found = eoqf.explain("eoq")
        >>> found.second_order, abs(found.gradient["order_quantity"]) < 1e-6
        ('strict_maximum', True)
    """

    __module__ = "eoq_framework"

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

    def _records(self) -> list[dict[str, Any]]:
        return csv_records([self.to_dict()], self.solution._has_quantity)

    def _sheets(self) -> list[Sheet]:
        return explanation_sheets(self)

    def _notes(self) -> list[str]:
        return self.solution._notes()


def explanation_sheets(found: Explanation) -> list[Sheet]:
    solution, figures = found.solution, found.solution._figures
    rows = [
        [words(name), figures.text(name), *_bounds(found, name), decision_state(solution, name)]
        for name in figures.values
    ]
    as_given = len(solution.pinned) == len(solution.decisions) and bool(solution.cost_terms)
    title = f"{solution.title}; {'every decision as given' if as_given else status_text(solution)}"
    headers = ["", "value", "lowest", "highest", ""] if found.bounds else ["", "value", ""]
    align = "l".ljust(len(headers) - 1, "r") + "l"
    sheets = [Sheet(headers, rows, align, title, solution_footer(solution))]
    if not solution.cost_terms:
        return [*sheets, *_freed(found)]
    sheets += [*constraint_sheets(solution), terms_sheet([solution])]
    if service := found.service:
        shares = (service.from_stock, service.backordered, service.lost)
        line = "Of demand, {:.2%} is served from stock, {:.2%} is backordered and {:.2%} is lost."
        sheets.append(Sheet([], [], "", footer=[line.format(*shares)]))
    if not solution._simulated:
        sheets.append(_derivatives(found))
    return [*sheets, *_freed(found)]


def _bounds(found: Explanation, name: str) -> list[str]:
    if name not in found.bounds:
        return ["", ""] if found.bounds else []
    return list(map(found.solution._figures.limits(name).figure, found.bounds[name]))


def _derivatives(found: Explanation) -> Sheet:
    solution, conclusion = found.solution, SECOND_ORDER_TEXTS[found.second_order]
    if not found.gradient:
        return Sheet([], [], "", footer=[conclusion])
    rows = [
        [words(name), figure(slope, 5), *map(figure, found.hessian[name].values())]
        for name, slope in found.gradient.items()
    ]
    studied = series([n for n in found.gradient if n not in solution.pinned] or found.gradient)
    footer = [conclusion, f"Determinant in {studied}: {figure(found.determinant)}."]
    if held := [
        f"{n} = {solution._figures.text(n)}" for n in solution.decisions if n not in found.gradient
    ]:
        footer.insert(0, f"What moves in steps is held, at {series(held)}.")
    if math.isfinite(found.concave_share):
        share = math.floor(1000 * found.concave_share) / 10
        footer.append(f"The profit is locally concave on {share:g}% of the box of {studied}.")
    of = "profit" if measure([solution])[1] > 0 else "profit, which is minus the cost"
    headers = ["", "gradient", *map(words, found.gradient)]
    return Sheet(
        headers, rows, "l".ljust(len(headers), "r"), f"Gradient and Hessian of the {of}", footer
    )


def _freed(found: Explanation) -> list[Sheet]:
    if found.optimum is None or found.optimum.status is Status.INFEASIBLE:
        return []
    freed = series(name for name in found.solution.pinned if name not in found.optimum.pinned)
    if math.isnan(found.optimum.profit):
        return [Sheet([], [], "", footer=[f"With {freed} free: {found.optimum.notes[0]}"])]
    both = (found.solution, found.optimum)
    word, sign = measure(both)
    rows = [
        [words(name), *(s._figures.text(name) for s in both)]
        for name in found.solution._figures.values
    ]
    rows.append([word, *(amount(sign * s.profit) for s in both)])
    gain = f"{'gain' if sign > 0 else 'save'} {amount(found.gain)} {per(found.optimum.period)}"
    footer = [f"Optimising {freed} would {'give a result' if math.isnan(found.gain) else gain}."]
    if found.solution._simulated and found.gain >= 0 and not found.optimum._beats(found.solution):
        footer = [f"Optimising {freed} would change no more than the noise does."]
    return [Sheet(["", "as pinned", "optimum"], rows, "lrr", footer=footer)]


def explain(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Explanation:
    """Solve one policy, and find its service, derivatives and second-order conditions.

    With decisions pinned, it also finds what freeing them would gain.

    Args:
        policy: A policy's name or class.
        scenario: The item's values, as a mapping or a path. By default, the policy's example.
        **options: As for `solve`.

    Example:
        >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
        >>> today = eoqf.explain("eoq", {**item, "order_quantity": 400})
        >>> round(today.optimum.order_quantity, 6), round(today.gain, 6)
        (200.0, 150.0)
    """
    settings = single_policy(policy, options)
    return explain_item(read_single(scenario, settings), settings)


def explain_item(item: Item, settings: Settings) -> Explanation:
    """What `explain` does once the input is read."""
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
    """The formula with the `held` decisions fixed."""

    def bound(model: Model) -> Callable[[Point], Any]:
        function = formula(model)
        return lambda point: function({**held, **point})

    return bound


def _binding(region: Region, solution: Solution) -> Iterator[Formula]:
    """The margins of the constraints that bind. An order in packs is held from both sides."""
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
    """The share of a sample of points, within the bounds, at which the profit is concave."""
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
    """The optimum with as many pins freed as can be. With a fixed demand, the price cannot."""
    if not solution.pinned:
        return None
    found = solve_freed(item, solution.pinned, settings)
    if found is None:
        loose = [name for name in solution.pinned if solve_freed(item, [name], settings)]
        found = solve_freed(item, loose, settings) if loose else None
    return found


# What pinned decisions cost.

_MUCH = 0.02
"""The share of the profit from which a pin's cost is worth a note."""


class CostlyPin(NamedTuple):
    """A pinned decision that costs a noticeable share of the profit."""

    name: str
    pinned: Solution
    freed: Solution

    def __str__(self) -> str:
        gain = f"{amount(self.freed.profit - self.pinned.profit)} {per(self.pinned.period)}"
        return (
            f"pinning {self.name} at {self.pinned._figures.text(self.name)} costs {gain} "
            f"(the best is {self.freed._figures.text(self.name, 4)})"
        )


def solve_freed(item: Item, names: Iterable[str], settings: Settings) -> Solution | None:
    """The optimum without those pins; `None` if the scenario cannot do without them."""
    try:
        with without_warnings():
            return solve_item(amended(item, dict.fromkeys(names)), settings)
    except EoqfError:
        return None


def costly_pins(item: Item, solution: Solution, settings: Settings) -> Iterator[CostlyPin]:
    for name in solution.pinned:
        freed = solve_freed(item, [name], settings.proving(False))
        if freed and freed.profit - solution.profit > _MUCH * abs(solution.profit):
            yield CostlyPin(name, solution, freed)


# Second-order conditions at a point, and concavity within the bounds.

SECOND_ORDER_TEXTS = {
    "strict_maximum": "A strict local maximum: the profit is flat along every decision that is "
    "free to move, and its Hessian there is negative definite.",
    "corner_maximum": "A strict local maximum in a corner: the profit falls on leaving each bound, "
    "so curvature does not matter.",
    "constrained_maximum": "A strict local maximum on a constraint: the slope is not zero, but the "
    "profit falls in every direction that is allowed.",
    "inconclusive": "The second-order test is inconclusive: some direction has no curvature, or a "
    "bound or a constraint holds without any pressure on it.",
    "not_stationary": "The slope is not zero here, as at a kink, a jump or the edge of a formula's "
    "domain, so the second-order test does not apply.",
    "not_a_maximum": "Not a local maximum: the profit curves upward in a feasible direction.",
    "undefined": "The derivatives are not finite here, so the second-order test does not apply.",
    "discrete": "Every optimised decision moves in steps, so there are no slopes to test.",
    "pinned": "No decision is optimised, so there are no conditions to test.",
}
_STATIONARY = 1e-4


def second_order(gradient: Floats, hessian: Floats, sides: Floats, noise: float) -> str:
    """The second-order test within bounds, as a key of `SECOND_ORDER_TEXTS`.

    The derivatives are scaled to be of order one. `sides` is ±1 on a bound, and 0 inside.
    """
    if np.isnan(gradient).any():
        return "undefined"
    loose = gradient * sides <= noise
    if not loose.any():
        return "corner_maximum"
    curvature = hessian[np.ix_(loose, loose)]
    if not np.isfinite(curvature).all():
        return "undefined"
    if (np.abs(gradient[loose]) > _STATIONARY * (1 + np.abs(np.diag(curvature)))).any():
        return "not_stationary"
    if _top_curvature(curvature[None], noise)[0] < -1e-7:
        return "strict_maximum"
    inside = hessian[np.ix_(sides == 0, sides == 0)]
    rises = inside.size and _top_curvature(inside[None], noise)[0] > 1e-4
    return "not_a_maximum" if rises else "inconclusive"


def constrained_second_order(
    gradient: Floats, hessian: Floats, sides: Floats, normals: Floats, bends: Floats, noise: float
) -> str | None:
    """The Karush-Kuhn-Tucker test; `None` if no constraint presses on the point.

    `normals` and `bends` are the gradients and Hessians of the margins that are zero there.
    """
    if not all(np.isfinite(part).all() for part in (gradient, hessian, normals, bends)):
        return "undefined"
    lengths = np.linalg.norm(normals, axis=1)
    moves = lengths > 0
    normals, bends = (
        normals[moves] / lengths[moves, None],
        bends[moves] / lengths[moves, None, None],
    )
    walls = np.vstack([normals, -np.diag(sides)[sides != 0]])
    pressures = _pressures(walls, gradient)
    presses = pressures > max(noise, 1e-9)
    if not presses[: len(normals)].any():
        return None
    curvature = hessian + np.tensordot(pressures[: len(normals)], bends, 1)
    if (
        np.abs(gradient + pressures @ walls) > _STATIONARY * (1 + np.abs(np.diag(curvature)))
    ).any():
        return "not_stationary"
    _, sizes, directions = np.linalg.svd(walls[presses])
    along = directions[(sizes > 1e-8).sum() :]
    top = _top_curvature((along @ curvature @ along.T)[None], noise)[0] if len(along) else -1.0
    if top < -1e-7:
        return "constrained_maximum"
    return "not_a_maximum" if top > 1e-4 and presses.all() else "inconclusive"


def _pressures(walls: Floats, gradient: Floats) -> Floats:
    """The Lagrange multipliers, none negative, that best balance the gradient."""
    best = np.zeros(len(walls))
    for count in range(1, min(walls.shape) + 1):
        for chosen in map(list, itertools.combinations(range(len(walls)), count)):
            trial = np.zeros(len(walls))
            trial[chosen] = np.linalg.lstsq(walls[chosen].T, -gradient)[0]
            left, before = (np.linalg.norm(gradient + x @ walls) for x in (trial, best))
            if trial.min() >= 0 and left < before - 1e-14:
                best = trial
    return best


def is_concave(hessians: Floats, noise: float) -> NDArray[np.bool_]:
    return _top_curvature(hessians, noise) <= 1e-7


def _top_curvature(hessians: Floats, noise: float) -> Floats:
    """The largest eigenvalue once the diagonal is ±1, which no choice of units can change."""
    hessians = np.where(np.abs(hessians) > noise, hessians, 0.0)
    roots = np.sqrt(np.maximum(np.abs(np.diagonal(hessians, axis1=1, axis2=2)), noise))
    scaled = hessians / roots[:, :, None] / roots[:, None, :]
    return np.asarray(np.linalg.eigvalsh(scaled)[:, -1], np.float64)


def box_sample(bounds: Mapping[str, tuple[float, float]], count: int) -> dict[str, Floats]:
    """Evenly spread points; in equal ratios along a range of more than six orders of magnitude."""
    shares = np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19]), np.arange(1, count + 1)) % 1
    return {
        name: lower * (upper / lower) ** share
        if 0 < lower < upper * 1e-6
        else lower + (upper - lower) * share
        for (name, (lower, upper)), share in zip(bounds.items(), shares, strict=False)
    }
