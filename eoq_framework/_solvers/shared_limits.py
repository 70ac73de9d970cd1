"""Finds the prices at which items that are solved one by one keep within limits on their totals.

This is Lagrangian relaxation. At any prices, the items' best profits less what they pay for their
use, plus the worth of the limits, bound the best total from above. The prices with the lowest
bound are found by Dantzig and Wolfe's method: a small linear program mixes the plans so far, and
its dual gives the next prices. Where items come in packs no prices may fill a limit, so the best
plan that fits is then topped up, item by item, from the other plans.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._problem.rows import Floats, Mask

_MARGIN = 1e-9
"""The share of a limit that the search leaves, so that rounding does not break it."""
_DEAREST = 1e9
"""A limit is given up at this many times the price at which it would cost the whole profit."""
_SINGLE_SWAPS, _HALVINGS = 200, 12


class Trial(NamedTuple):
    """A plan of all the items, with a column for each."""

    prices: Floats
    """A row for each limit, as has `use`."""
    profit: Floats
    use: Floats

    @property
    def failed(self) -> Mask:
        """The items that have no optimum at these prices."""
        return np.asarray(~np.isfinite(self.profit + self.use.sum(axis=0)))

    def with_items_of(self, other: "Trial", items: object) -> "Trial":
        return Trial(*(np.where(items, b, a) for a, b in zip(self, other, strict=True)))  # type: ignore[call-overload]


class Found(NamedTuple):
    plan: Trial
    """The best that fits, or else the last that was tried."""
    fits: bool
    prices: Floats
    bound: float


def find_prices(solve: Callable[[Floats], Trial], free: Trial, limits: Floats) -> Found:
    """`solve` gives each item's best at some prices, or NaN. `free` is the plan at no price."""
    count, top = len(limits), float(free.profit.sum())
    size = np.maximum(np.maximum(abs(limits), abs(free.use).sum(axis=1)), 1e-300)
    money = float(abs(free.profit).sum()) or 1.0
    allowed = limits + 1e-12 * abs(limits)
    trials, tried, profits, uses = [free], [np.zeros(count)], [top], [free.use.sum(axis=1)]
    bound, best, cap = top, tried[0], np.ones(count)

    def best_that_fits() -> int | None:
        fitting = (at for at, use in enumerate(uses) if (use <= allowed).all())
        return max(fitting, key=profits.__getitem__, default=None)

    was_mixed = False
    for number in range(30 + 15 * count):
        close = 1e-8 * (top - bound) + 1e-13 * money + 2 * _MARGIN * best @ abs(limits)
        if (at := best_that_fits()) is not None and bound - profits[at] <= close:
            break
        over = (np.array(uses) - limits + _MARGIN * abs(limits)).T / size[:, None]
        weights, duals = _best_mix((np.array(profits) - bound) / money, over, cap)
        is_capped = duals >= cap * (1 - 1e-9)
        is_solved = not is_capped.any() and bound - weights @ profits <= close
        # With packs the same few plans come again and again, and none of them fills the limits.
        if (is_solved and was_mixed and profits[-1] in profits[:-1]) or cap.max() > _DEAREST:
            break
        # Where use is smooth in the prices, their mix is a step of regula falsi, and far quicker.
        was_mixed = bool(not is_capped.any() and (is_solved or number % 2 == 1))
        wanted = weights @ np.array(tried) if was_mixed else duals * money / size
        prices, trial = _at_most(wanted, best, solve)
        if (failed := trial.failed).any():
            trial = trial.with_items_of(trials[-1], failed)
        if failed.any() or prices is wanted:
            cap = np.where(is_capped, 10 * cap, cap)
        trials.append(trial)
        tried.append(prices)
        profits.append(float(trial.profit.sum()))
        uses.append(trial.use.sum(axis=1))
        if not failed.any() and (own := profits[-1] + prices @ (limits - uses[-1])) < bound:
            bound, best = float(own), prices
    if (at := best_that_fits()) is None:
        return Found(trials[-1], False, best, bound)
    plan = trials[at]
    if bound - profits[at] > 1e-7 * (top - bound):
        ranks = np.array(profits) + (limits - np.array(uses)) @ best
        for other in np.argsort(-ranks):
            plan = _topped_up(plan, trials[other], allowed, best + 1e-9 * money / size)
    return Found(plan, True, best, max(bound, float(plan.profit.sum())))


def _at_most(
    prices: Floats, safe: Floats, solve: Callable[[Floats], Trial]
) -> tuple[Floats, Trial]:
    """The prices and their plan, drawn back towards the `safe` ones until all items have one.

    A floor on a total pays for stock, and an item that is paid its holding cost has no optimum.
    """
    trial = solve(prices)
    for _ in range(_HALVINGS):
        if not trial.failed.any():
            break
        trial = solve(prices := (prices + safe) / 2)
    return prices, trial


def _best_mix(profits: Floats, over: Floats, cap: Floats) -> tuple[Floats, Floats]:
    """The weights of the most profitable mix of plans, and the limits' dual prices, by simplex.

    `over` is each plan's use beyond each limit. A mix may pass a limit at the price `cap`.
    """
    count, plans = over.shape
    unit = np.eye(count)
    matrix = np.block([[over, unit, -unit], [np.ones((1, plans)), np.zeros((1, 2 * count))]])
    gains, right = np.concatenate([profits, np.zeros(count), -cap]), np.eye(count + 1)[-1]
    basis = np.array([0, *(plans + k + count * (over[k, 0] > 0) for k in range(count))])
    for _ in range(20 * plans):
        inverse = np.linalg.inv(matrix[:, basis])
        amounts, duals, last = (
            np.maximum(inverse @ right, 0.0),
            gains[basis] @ inverse,
            basis.copy(),
        )
        reduced = gains - duals @ matrix
        reduced[basis] = 0.0
        entering = int(np.argmax(reduced))
        change = inverse @ matrix[:, entering]
        if reduced[entering] <= 1e-15 or not (falls := change > 1e-9 * abs(change).max()).any():
            break
        basis[np.argmin(np.where(falls, amounts / np.where(falls, change, 1), math.inf))] = entering
    weights = np.zeros(len(gains))
    weights[last] = amounts
    return weights[:plans] / weights[:plans].sum(), np.clip(duals[:count], 0.0, cap)


def _topped_up(plan: Trial, other: Trial, allowed: Floats, prices: Floats) -> Trial:
    """The plan with the other's choice for those items that gain most by it, while that fits."""
    gain, more = other.profit - plan.profit, other.use - plan.use
    items = np.flatnonzero(gain > 0)
    items = items[np.argsort(prices @ more[:, items] / gain[items], kind="stable")]
    slack = allowed - plan.use.sum(axis=1)
    fits = (np.cumsum(more[:, items], axis=1) <= slack[:, None]).all(axis=0)
    first = len(items) if fits.all() else int(np.argmin(fits))
    taken = np.zeros(len(gain), bool)
    taken[items[:first]] = True
    slack, rest = slack - more[:, taken].sum(axis=1), items[first:]
    for item in rest[(more[:, rest] <= slack[:, None]).all(axis=0)][:_SINGLE_SWAPS]:
        if (more[:, item] <= slack).all():
            taken[item], slack = True, slack - more[:, item]
    return plan.with_items_of(other, taken)
