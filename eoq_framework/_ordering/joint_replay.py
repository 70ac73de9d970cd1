"""Replays items whose orders depend on each other, one period at a time for all of them.

`Replay` runs each item down its whole history. Here the same recorded period is run twice: once to
learn what the rule asks for, and once more with the orders as they were settled.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import PolicyError
from .._expression.functions import normal_quantile
from .._policy.spec import spec_of
from .._problem.rows import Floats
from ..default_plugins.forecast_rules import ProjectedStock
from .replay import NEEDS, SETTLED, Outlook, Period, Replay
from .settling import settle
from .terms import Needs, Terms
from .tuning import Method, Tuned

SUPPLIER_ORDERS = "cost: supplier_orders"


def with_forecasts(outlook: Outlook, method: Method, tuned: Tuned, replay: Replay) -> Outlook:
    """The outlook with forecasts, which settling needs even if the rule reads none."""
    if outlook.forecasts:
        return outlook
    usual = {d.name: method.usual_setting(d) for d in method.forecaster.decisions}
    settings = {name: method.pins.get(name, x) for name, x in usual.items()} | tuned.forecaster
    reader = replace(method, spec=spec_of(ProjectedStock))
    outlook_at = reader.outlook(replay.assortment, replay.start, replay.window.first_order)
    return outlook._replace(forecasts=outlook_at(settings).forecasts)


class JointReplay:
    """The shelves of a replay's items, and the rule's memory, between two periods."""

    def __init__(
        self,
        replay: Replay,
        terms: Terms,
        names: Sequence[str],
        decisions: Sequence[Any],
        outlook: Outlook,
    ) -> None:
        if replay.spec.rule != "order":
            raise PolicyError(
                f"{replay.spec.name} keeps its own stock in `step`, so its orders cannot be fitted "
                "to a budget, a cap or a supplier's terms"
            )
        self.replay, self.terms, self.names = replay, terms, (*names, *NEEDS)
        self._step = 0
        is_tuned = replay.spec.policy_class is ProjectedStock
        self._widening = _widening(terms, decisions[0]) if is_tuned else 1.0
        self._groups = [
            _Shelves(replay, number, self.names, decisions, outlook)
            for number in range(len(replay.assortment.groups))
        ]

    def periods(self) -> Iterator[tuple[int, Needs]]:
        """Each period from the first order on, with its needs. `advance` must follow each."""
        for period in range(self.replay.start, self.replay.window.end):
            self._step = period - self.replay.start
            nothing = np.zeros(len(self.replay.assortment))
            if period < self.replay.window.first_order:
                self.advance(nothing)
                continue
            tallies = self._tallies(nothing, keep=False)
            asked, is_review, left, demand, spread, lot = tallies[-len(NEEDS) :]
            yield period, Needs(asked, is_review > 0, left, demand, spread * self._widening, lot)

    def advance(self, order: Floats) -> dict[str, Floats]:
        """Places these orders, runs the period, and returns its tallies."""
        return dict(zip(self.names, self._tallies(order, keep=True), strict=True))

    def _tallies(self, order: Floats, *, keep: bool) -> Floats:
        tallies = np.empty((len(self.names), len(order)))
        for shelves in self._groups:
            tallies[:, shelves.rows] = shelves.run(self._step, order[shelves.rows], keep)
        return tallies


def _widening(terms: Terms, safety: float) -> Any:
    """The factor on the forecast's spread at which a newsvendor would hold the tuned `safety`.

    Real errors have longer tails than normal ones. Without this, safety stock would seem useless.
    """
    items = terms.items
    odds: Any = np.clip(items.shortage / (items.shortage + items.holding), 0.7, 1 - 1e-9)
    return np.maximum(1 + safety / normal_quantile(odds), 0.5)


class _Shelves:
    """One group's tape, with its inputs and its state."""

    def __init__(
        self,
        replay: Replay,
        number: int,
        names: tuple[str, ...],
        decisions: Sequence[Any],
        outlook: Outlook,
    ) -> None:
        group, forecasts = replay.assortment.groups[number], outlook.forecasts
        by_step = forecasts is not None and forecasts.level.ndim == 3
        if (key := (replay.spec, by_step, SETTLED)) not in group.recorded:
            group.recorded[key] = Period(replay.spec, group, by_step, is_settled=True)
        period: Period = group.recorded[key]
        self.rows, self._threads = group.rows, replay.threads
        self._tape, columns, series = period.tape(names)
        self._columns = [replay.column(key, group, decisions, outlook) for key in columns]
        steps = replay.window.end - replay.start
        self._series = [
            None if key[0] == SETTLED else replay.series(key, number, outlook).reshape(steps, -1)
            for key in series
        ]
        self._state = np.zeros((period.state_counts[names], len(group)))
        self._tally_count = len(names)

    def run(self, step: int, order: Floats, keep: bool) -> Floats:
        """Runs one period and returns its tallies. With `keep`, the state moves on."""
        # A scan starts from a state of zeros, so ours goes in as series and out as tallies.
        count = len(self._state)
        outputs = np.empty((count + self._tally_count, len(order)))
        series = [*self._state, *(order if rows is None else rows[step] for rows in self._series)]
        call = {"columns": self._columns, "series": series, "outputs": list(outputs)}
        sizes = {"steps": 1, "items": len(order), "every_step": True, "threads": self._threads}
        self._tape.scan(call | sizes)
        if keep:
            self._state = outputs[:count]
        return outputs[count:]


def replay_jointly(joint: JointReplay) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Each tally of each item over the scored periods, and of each such period over the items.

    The budget holds from the first scored period on, since the shelf has to be filled before.
    """
    terms, replay = joint.terms, joint.replay
    names = list(joint.names[: -len(NEEDS)])
    if terms.order_cost.any():
        names.append(SUPPLIER_ORDERS)
    sums = {name: np.zeros(len(replay.assortment)) for name in names}
    totals: dict[str, list[float]] = {name: [] for name in names}
    for period, needs in joint.periods():
        is_scored = period >= replay.window.first_scored
        now = terms if is_scored else replace(terms, budget=math.inf)
        if np.isnan(needs.asked).any():
            sums["cost"] += needs.asked  # A faulty order spoils its item's cost, as in `Replay`.
            break
        order = settle(now, needs).order
        tallies = joint.advance(order)
        if not is_scored:
            continue
        if SUPPLIER_ORDERS in sums:
            each = terms.order_cost / np.maximum(terms.total(order > 0), 1)
            tallies[SUPPLIER_ORDERS] = (order > 0) * each[terms.items.supplier]
            tallies["cost"] = tallies["cost"] + tallies[SUPPLIER_ORDERS]
        for name in names:
            sums[name] += tallies[name]
            totals[name].append(float(tallies[name].sum()))
    return sums, {name: np.array(column) for name, column in totals.items()}
