"""Runs a rule's own code on plain floats, one step after another, on draws that are given."""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .._expression.graph import Graph
from .._policy.interface import Decisions
from .._problem.model import Model
from .conditions import Conditions
from .stock_point import stock_step
from .system import System
from .tracer import Tracer


class _State:
    def __getattr__(self, name: str) -> int:
        return 0  # Not 0.0, since `&` and `|` refuse a float.


class _PlainStep(Tracer):
    def __init__(self, conditions: Conditions, longest_lead: int) -> None:
        super().__init__(Graph(), conditions, longest_lead)
        self.state, self._count, self._sent = _State(), -1, (0.0, 1.0)
        self._on_order: dict[int, float] = {}

    def begin(self, drawn: Iterable[float]) -> None:
        order, lag = self._sent
        due = self._count + int(min(lag, self._delay))
        self._on_order[due] = self._on_order.get(due, 0.0) + order
        self._count += 1
        self._arriving, self._sent = self._on_order.pop(self._count, 0.0), (0.0, 1.0)
        self._numbers, self.rates, self.periods, self.reviews = iter(drawn), [], [], []

    def _pace(self, period: float) -> float:
        return min(self.length / period, 1.0) if period else 1.0

    def _drawn(self, kind: int, distribution: Callable[[], Any]) -> float:
        return next(self._numbers)


def mean_loss(
    system: System,
    candidate: Sequence[float],
    weights: Sequence[float],
    draws: Sequence[Sequence[float]],
) -> float:
    """Each step has a weight, and an entry in each of the `draws`, which are the tracer's."""
    varied = dict(zip(system.varied, candidate, strict=True))
    values, spec = system.values | varied, system.spec
    now = _PlainStep(system.conditions.under(varied), system.lead)
    model = Model(spec, values)
    policy: Any = spec.policy
    d, total = Decisions(**model.pins), 0.0
    rule = spec.rule == "order" and functools.partial(policy.order, model.p, d)
    for weight, *drawn in zip(weights, *draws, strict=True):
        now.begin(drawn)
        flows = stock_step(rule, values, now)[0] if rule else policy.step(model.p, d, now)
        total += weight * (sum(flows.costs.values()) - sum(flows.revenues.values()))
    return total / sum(weights)
