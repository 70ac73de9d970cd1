"""Cuts a period's orders to a budget, where that is expected to lose least.

Each order is split into steps of whole packs. Steps are bought in the order of what they save for
their money, and those that a supplier's minimum needs are bought together or not at all. With
only a few lines a step is a large part of the budget, so their combinations are searched.
"""

from typing import NamedTuple

import numpy as np

from .._inputs.item_keys import Indices
from .._problem.rows import Floats
from .terms import ROUNDING, ItemTerms, Needs, Terms

_STEPS = 12
_FEW_LINES = 16
_ROUNDS = 4
"""Each round splits the first step that an item was refused, to spend what is left."""


def worth(items: ItemTerms, needs: Needs, order: Floats, whole: Floats) -> Floats:
    """What an order saves, when it is a part of the `whole` that was wanted.

    A part of a lot bears a whole ordering cost, and may miss a price break. Stock that lasts
    beyond the next order is not charged for holding, since the lot size already allows for it.
    """
    share = order / np.maximum(whole, ROUNDING)
    dearer = np.nan_to_num(items.value(order) - share * items.value(whole))
    beyond = np.maximum(order - np.maximum(needs.demand + 3 * needs.spread - needs.left, 0), 0)
    fixed = items.line_cost * ((order > 0) - share)
    return np.asarray(items.gain(needs, order) + items.holding * beyond - fixed - dearer)


def cut_to_budget(
    terms: Terms, needs: Needs, wanted: Floats, charge: Floats
) -> tuple[Floats, float]:
    """The orders, and the saving per unit of money of the best step that is left out.

    `charge` is what it costs to order from each supplier at all.
    """
    lines = np.flatnonzero(wanted > 0)
    items, line_needs = terms.items.of_items(lines), needs.of_items(lines)
    refused = whole = wanted[lines]
    bought = np.where(items.value(whole) > 0, 0.0, whole)
    is_free = bought > 0
    saving = 0.0
    for number in range(_ROUNDS):
        spent = terms.total(items.value(bought), items.supplier)
        levels = _levels(items, bought, refused)
        choices = (
            np.nan_to_num(items.value(levels)),
            worth(items, line_needs, levels, whole),
            items.supplier,
            np.maximum(terms.minimum * (1 - ROUNDING) - spent, 0.0),
            np.where(spent > 0, 0.0, charge),
        )
        steps = _ranked(*choices)
        money = terms.budget * (1 + 1e-12) - spent.sum()
        reached, best_left = _buy(steps, len(lines), money)
        if number == 0:
            saving = best_left
            if len(lines) <= _FEW_LINES:
                reached = _searched(*choices, money)
        each = np.arange(len(lines))
        bought = levels[reached, each]
        # A supplier that got nothing is offered what it needs for its minimum, in finer steps.
        reached = np.maximum(reached + 1, steps.for_minimum)
        refused = levels[np.minimum(reached, _STEPS), each]
        refused = np.where(refused > bought, refused, whole)
    is_met = terms.meets_minimum(terms.total(items.value(bought), items.supplier))
    order = np.zeros(len(wanted))
    order[lines] = np.where(is_free & ~is_met[items.supplier], 0.0, bought)
    return order, saving


def _levels(items: ItemTerms, low: Floats, high: Floats) -> Floats:
    """Allowed orders from `low` to `high`, a row for each. None costs more than a larger one."""
    first = np.minimum(items.raised(low + np.maximum(items.step, (high - low) / _STEPS**2)), high)
    shares = np.linspace(0, 1, _STEPS)[:, None]
    levels = np.vstack([low, np.clip(items.lowered(first + shares * (high - first)), first, high)])
    levels[-1] = high
    for row in range(_STEPS - 1, 0, -1):
        is_dearer = items.value(levels[row]) >= items.value(levels[row + 1])
        levels[row] = np.where(is_dearer, levels[row + 1], levels[row])
    return levels


class _Steps(NamedTuple):
    """Purchases, best first. Each takes one line from the level `start` up to `end`."""

    line: Indices
    start: Indices
    end: Indices
    supplier: Indices
    money: Floats
    yields: Floats
    """The saving per unit of money."""
    opening: Floats
    """For the steps that a minimum needs, the money of them all. For others, 0."""
    for_minimum: Indices
    """For each line, its level once those are bought."""


def _ranked(
    money: Floats, saved: Floats, supplier: Indices, needed: Floats, charge: Floats
) -> _Steps:
    """Ranks the steps. `money` and `saved` are by level, and `needed` and `charge` by supplier."""
    # A step yields the slope of the concave hull above it, so that no later step of a line ranks
    # before an earlier one.
    slopes = np.full((_STEPS, money.shape[1]), np.inf)
    for row in range(_STEPS):
        paid = money[row + 1 :] - money[row]
        chords = np.where(
            paid > 0, (saved[row + 1 :] - saved[row]) / np.maximum(paid, 1e-300), -1e300
        )
        slopes[row:] = np.minimum(slopes[row:], np.maximum.accumulate(chords[::-1])[::-1])
    level, line = np.nonzero(np.diff(money, axis=0) > 0)
    rank = np.lexsort([level, -slopes[level, line], supplier[line]])
    level, line = level[rank], line[rank]
    paid, yields, owner = np.diff(money, axis=0)[level, line], slopes[level, line], supplier[line]

    def running(values: Floats) -> Floats:
        sums = np.bincount(owner, values, len(needed))
        return np.asarray(np.cumsum(values) - (np.cumsum(sums) - sums)[owner])

    # A supplier's first steps yield no more than the best mean of an order that meets its minimum.
    so_far = running(paid)
    best = np.full(len(needed), -np.inf)
    means = (running(paid * yields) - charge[owner]) / np.maximum(so_far, 1e-300)
    np.maximum.at(best, owner, np.where(so_far >= needed[owner], means, -np.inf))
    opens = (so_far - paid < needed[owner]) & (needed[owner] > 0)
    has_terms = (needed > 0) | (charge > 0)
    yields = np.where(has_terms[owner], np.minimum(yields, best[owner]), yields)
    yields = np.where(opens, best[owner], yields)
    opening = opens * np.bincount(owner, paid * opens, len(needed))[owner]
    for_minimum = np.zeros(money.shape[1], np.intp)
    np.maximum.at(for_minimum, line[opens], level[opens] + 1)

    # Levels that repeat are no steps, so a step starts at the first of its equals.
    start = (money[:, line] < money[level, line]).sum(axis=0)
    kept = np.argsort(-yields, kind="stable")[: np.isfinite(yields).sum()]
    columns = (line, start, level + 1, owner, paid, yields, opening)
    return _Steps._make([*(column[kept] for column in columns), for_minimum])


def _buy(steps: _Steps, lines: int, money: float) -> tuple[Indices, float]:
    """Each line's level, when every step that still fits is bought; and the best yield left out."""
    reached = np.zeros(lines, np.intp)
    sure = int(np.searchsorted(np.cumsum(steps.money), money, side="right"))
    if sure < len(steps.line) and steps.opening[sure]:
        sure = int(np.argmax(steps.supplier == steps.supplier[sure]))
    np.maximum.at(reached, steps.line[:sure], steps.end[:sure])
    money -= float(steps.money[:sure].sum())

    rest = sure + np.flatnonzero(steps.money[sure:] <= money)
    is_closed = np.zeros(steps.supplier.max(initial=0) + 1, bool)
    is_closed[steps.supplier[sure:][steps.opening[sure:] > 0]] = True
    columns = (steps.line, steps.start, steps.end, steps.supplier, steps.money, steps.opening)
    for line, start, end, supplier, paid, opening in zip(
        *(c[rest].tolist() for c in columns), strict=True
    ):
        if 0 < opening <= money:
            is_closed[supplier] = False
        if reached[line] >= start and not is_closed[supplier] and paid <= money:
            reached[line] = end
            money -= paid
    return reached, max(float(steps.yields[sure]), 0.0) if sure < len(steps.line) else 0.0


def _searched(
    money: Floats, saved: Floats, supplier: Indices, needed: Floats, charge: Floats, budget: float
) -> Indices:
    """Each line's level, by dynamic programming. The arguments are those of `_ranked`.

    Of the part-made plans that have spent about as much, and have come about as near to the
    minimum of the supplier in hand, only the best is carried on.
    """
    plans, spent, gained = np.zeros((1, len(supplier)), np.intp), np.zeros(1), np.zeros(1)
    for owner in np.unique(supplier):
        before = spent
        for line in np.flatnonzero(supplier == owner):
            levels = np.unique(money[:, line], return_index=True)[1]
            plan, level = np.nonzero(spent[:, None] + money[levels, line] <= budget)
            level = levels[level]
            spent, gained = spent[plan] + money[level, line], gained[plan] + saved[level, line]
            with_supplier = spent - before[plan]
            nearness = np.ceil(6 * np.minimum(with_supplier / max(needed[owner], ROUNDING), 1))
            nearness[with_supplier >= needed[owner]] += 1
            cells = 8 * np.ceil(200 * spent / max(budget, ROUNDING)) + nearness
            best_first = np.argsort(-gained, kind="stable")
            kept = best_first[np.unique(cells[best_first], return_index=True)[1]]
            plans, before = plans[plan[kept]], before[plan[kept]]
            plans[:, line], spent, gained = level[kept], spent[kept], gained[kept]
        with_supplier = spent - before
        allowed = (with_supplier == 0) | (with_supplier >= needed[owner])
        plans, spent = plans[allowed], spent[allowed]
        gained = (gained - charge[owner] * (with_supplier > 0))[allowed]
    return np.asarray(plans[np.argmax(gained)])
