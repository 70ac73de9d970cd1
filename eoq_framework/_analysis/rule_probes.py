"""The checks on one variation of the example of a rule, which has no formula to check."""

import functools
import math
from typing import Any

import numpy as np

from .._api.solution import Solution
from .._api.solve import solve_item
from .._inputs.item import Item, amended
from .._inputs.options import Settings
from .._policy import keys
from .._policy.interface import Decisions
from .._policy.stepping import PlainState, Stock
from .._problem.model import Model
from .._problem.rows import Floats
from .._problem.status import Status
from .._simulation.candidates import Candidates
from .._simulation.conditions import conditions_of
from .._simulation.estimates import SERVICE, half_width, served
from .._simulation.search import Search
from .._simulation.stock_point import forecasts
from .._simulation.system import UNITS, System
from .probes import Failure, Skip, assignments

OPTIMISED_CASES = 3
"""The cases whose optimum is checked, since each takes a search."""

_SETTINGS, _STEPS = 64, 200
_SHORTFALL = 0.01


def with_every_draw(example: Item) -> Item:
    """With the keys that let its variations have gamma demand, and customers who leave."""
    values = example.values
    more = {keys.DEMAND_SD: 2 * values.get(keys.DEMAND_RATE, 1) ** 0.5, keys.LOST_SALE_COST: 1.0}
    return amended(example, {k: v for k, v in more.items() if values.get(k, 0) is None})


class RuleProbe:
    def __init__(self, item: Item, seed: int, *, optimises: bool) -> None:
        self.item, self.seed, self.optimises = item, seed, optimises
        self.model = Model(item.spec, item.values)

    @functools.cached_property
    def search(self) -> Search:
        values, given = self.item.values, conditions_of(self.item.spec, self.item.values)
        system = System(self.item.spec, values, given, self.model.free)
        settings = Settings({"seed": self.seed, "threads": 1})
        return Search(system, Candidates(self.model, given, self.seed), settings)

    @functools.cached_property
    def points(self) -> Floats:
        return self.search.candidates.first(_SETTINGS) if self.model.free else np.empty((1, 0))

    @functools.cached_property
    def solution(self) -> Solution:
        return solve_item(self.item, Settings({"seed": self.seed + 1}))

    def _require_points(self) -> None:
        if not len(self.points):
            raise Skip("no setting meets the constraints")

    def _named(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.model.free, point.tolist(), strict=True))

    def _paths(self, tallies: dict[str, Any]) -> list[tuple[dict[str, float], dict[str, Floats]]]:
        """The first steps of a run, at a few settings."""
        self._require_points()
        program, runs = self.search.system.compile(tallies), self.search.runs(1)
        runs = runs._replace(warm_up=0, steps=_STEPS, taper=0)
        return [(self._named(x), program.path(x.tolist(), runs)) for x in self.points[:3]]

    def agreement(self) -> None:
        system, policy = self.search.system, self.model.policy
        if self.item.spec.rule != "order":
            raise Skip("the policy writes its own `step`")
        now = system.now
        memory = {f"state.{name}": x for name, x in now.remembered.items()}
        pipeline = {f"pipeline[{steps}]": x for steps, x in enumerate(now.due)}
        for point, path in self._paths(system.seen | memory | pipeline):
            for step in range(_STEPS):
                seen = {name: float(values[step]) for name, values in path.items()}
                in_rust = seen.pop("order")
                # As on a tape, dividing by zero is no error: `where` may discard the result.
                numbers: dict[str, Any] = {name: np.float64(x) for name, x in seen.items()}
                state = PlainState()
                for name in now.remembered:
                    value = numbers.pop(f"state.{name}")
                    setattr(state, name, np.int64(value) if value in (0, 1) else value)  # For `&`.
                due = functools.partial(tuple, list(map(numbers.pop, pipeline)))
                numbers |= {"every": functools.partial(_is_due, step, system), "state": state}
                stock = Stock(**numbers, **forecasts(system.conditions), _pipeline=due)
                d = Decisions(**self.model.pins, **point)
                with self.item.spec.blamed(), np.errstate(all="ignore"):
                    plain = float(policy.order(self.model.p, d, stock))
                if math.isfinite(in_rust) and not math.isclose(plain, in_rust, abs_tol=1e-9):
                    what = f"the order is {in_rust!r} in Rust but {plain!r} in Python"
                    raise Failure(what, point | seen)

    def orders(self) -> None:
        self._require_points()
        self.search.tried(self.points, 1)

    def balance(self) -> None:
        for point, path in self._paths({n: self.search.system.tallies[n] for n in UNITS}):
            inflow = path["received"] + path["adjusted"] - (path["demand"] - path["lost"])
            net, expected = path["on_hand"] - path["backlog"], np.cumsum(inflow)
            for step in np.flatnonzero(abs(net - expected) > 1e-9 * abs(inflow).sum())[:1]:
                raise Failure(
                    f"on_hand less backlog is {float(net[step])!r} after {step + 1} steps, but the "
                    f"flows add up to {float(expected[step])!r}",
                    point,
                )

    def optimality(self) -> None:
        """On draws that the search has not seen, no other setting is clearly 1% better."""
        if not (self.optimises and self.model.free):
            raise Skip("the rule has no setting to optimise")
        found = self.solution
        if found.status is Status.NOT_CONVERGED:
            raise Failure(f"the search ended unconverged on {found.profit!r}", found.decisions)
        if math.isnan(found.profit):
            raise Skip("no case has a solution")
        best = np.array([[found.decisions[name] for name in self.model.free]])
        points = np.vstack([best, self.search.candidates.following(best, _SETTINGS), self.points])
        means = self.search.tried(points, 16).means
        gains = means["loss"][:, :1] - means["loss"]
        sure = gains.mean(axis=0) - 2 * half_width(gains)
        for measure, target in self.search.targets.least.items():
            value, error = served(means, *SERVICE[measure])
            sure[value - error < target] = -math.inf
        top, cost = int(np.argmax(sure)), abs(means["loss"][:, 0].mean())
        if sure[top] > _SHORTFALL * cost:
            gain = gains[:, top].mean() / self.search.system.conditions.time_step
            what = f"the search found {assignments(found.decisions)}, but {gain:.6g} is gained"
            raise Failure(what, self._named(points[top]))


def _is_due(step: int, system: System, period: float) -> bool:
    pace = min(system.conditions.time_step / period, 1.0) if period else 1.0
    return math.floor((step - 0.5) * pace) < math.floor((step + 0.5) * pace)
