"""Settles one period's orders: from what the rule asks for each item to what is bought.

`order` and `backtest` both come here. The steps are: cap each order; stretch the orders of a
supplier that charges for each delivery; fill them up to its minimum; let the supplier's order wait
if that is cheaper; and cut what is left to the budget. All compare expected costs under a normal
forecast error, and look no further than the next order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._expression.functions import normal_quantile
from .._problem.rows import Floats, Mask
from .budget import cut_to_budget
from .terms import ROUNDING, Needs, Terms

_EARLIEST = 10.0
"""Years. Nothing is bought further ahead than this to reach a minimum."""
_HALVINGS = 30


class Settled(NamedTuple):
    """Each item's order after each step."""

    asked: Floats
    capped: Floats
    stretched: Floats
    filled: Floats
    """Up to the supplier's minimum, or as near as it can come."""
    wanted: Floats
    """Without the suppliers that wait."""
    order: Floats
    saving_per_unit_of_money: float = 0.0
    """That of the best purchase that the budget leaves out."""

    @property
    def brought_forward(self) -> tuple[Floats, Floats, Floats]:
        """What is bought of `capped`, of `stretched`, and in all. Each includes the one before."""
        return (
            np.minimum(self.capped, self.order),
            np.minimum(self.stretched, self.order),
            self.order,
        )


def settle(terms: Terms, needs: Needs) -> Settled:
    largest = terms.items.largest(needs)
    capped = np.where(needs.asked > largest * (1 + ROUNDING), largest, needs.asked)
    is_due = terms.total(capped) > 0
    reviews = _reviews_between_orders(terms, needs)
    stretched = _stretched(terms, needs, capped, largest, np.where(is_due, reviews, 1.0))
    filled = _filled(terms, needs, stretched, largest, is_due)

    # At the best time between orders, of n reviews, to order one review sooner costs the holding
    # of the order, which the gain includes, and 1 / n² of the supplier's charge.
    charge = terms.order_cost / reviews**2
    has_choice = (charge > 0) | (terms.total(filled - stretched) > 0)
    waits = has_choice & (terms.total(terms.items.gain(needs, filled)) <= charge)
    waits |= ~terms.meets_minimum(terms.total(terms.items.value(filled)))
    wanted = np.where(waits[terms.items.supplier], 0.0, filled)
    order, saving = wanted, 0.0
    if np.nansum(terms.items.value(wanted)) > terms.budget * (1 + 1e-12):
        order, saving = cut_to_budget(terms, needs, wanted, charge)
    return Settled(needs.asked, capped, stretched, filled, wanted, order, saving)


def _reviews_between_orders(terms: Terms, needs: Needs) -> Floats:
    """Harris's economic cycle for all of a supplier's items together, in whole reviews."""
    items = terms.items
    holding = terms.total(items.holding * needs.demand * needs.may_order)
    cycle = np.sqrt(2 * terms.order_cost / np.maximum(holding, 1e-12))
    # n is better than n + 1 while the squared cycle is below n (n + 1).
    return np.asarray(np.maximum(np.ceil(np.sqrt(cycle**2 + 0.25) - 0.5), 1.0))


def _level(terms: Terms, needs: Needs, reviews: Any) -> Floats:
    """The stock that should be there on arrival, to last for so many reviews."""
    items = terms.items
    odds: Any = items.shortage / (items.shortage + items.holding * reviews)
    spread = needs.spread * np.sqrt((items.lead + reviews) / (items.lead + 1))
    safety = normal_quantile(np.clip(odds, 0.16, 1 - 1e-9)) * spread
    return np.asarray(np.maximum(needs.demand * reviews + safety, 0.0))


def _stretched(
    terms: Terms, needs: Needs, order: Floats, largest: Floats, reviews: Floats
) -> Floats:
    """The orders, raised by whatever would fall due before the supplier's next order."""
    item_reviews = reviews[terms.items.supplier]
    if not (item_reviews > 1).any():
        return order
    lacking = np.where(item_reviews > 1, _level(terms, needs, item_reviews) - needs.left, 0.0)
    return _raised(terms.items, needs, order, lacking, largest)


def _raised(items: Any, needs: Needs, order: Floats, lacking: Floats, largest: Floats) -> Floats:
    """The orders, raised by the order terms to what is lacking, where that is half a pack more."""
    size = items.raised(np.maximum(lacking - items.step / 2, needs.lot))
    is_raised = (lacking > order + items.step / 2) & (needs.demand > 0)
    return np.where(is_raised, np.maximum(np.minimum(size, largest), order), order)


def _filled(terms: Terms, needs: Needs, order: Floats, largest: Floats, is_due: Mask) -> Floats:
    """Raises the orders of each supplier that is under its minimum, at the least cost of holding.

    A unit that is bought t years early costs h t. So at the best, h t / price is the same for the
    last unit of every item, and that common figure is found by halving.
    """
    is_under = is_due & ~terms.meets_minimum(terms.total(terms.items.value(order)))
    rows = np.flatnonzero(is_under[terms.items.supplier])
    if not len(rows):
        return order
    items, row_needs = terms.items.of_items(rows), needs.of_items(rows)
    lacking = (_level(terms, needs, 1.0) - needs.left)[rows]
    price = np.nan_to_num(items.prices[0])
    units_per_figure = row_needs.demand * price / items.holding
    furthest = np.where(price > 0, lacking + row_needs.demand * _EARLIEST / items.review, -math.inf)

    def orders_at(logarithm: Floats) -> Floats:
        early = np.exp(logarithm)[items.supplier] * units_per_figure
        wanted = np.minimum(lacking + early, furthest)
        return _raised(items, row_needs, order[rows], wanted, largest[rows])

    def total(orders: Floats) -> Floats:
        return terms.total(items.value(orders), items.supplier)

    low, high = np.full(len(is_due), -20.0), np.full(len(is_due), 20.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_met = terms.meets_minimum(total(orders_at(middle)))
        low, high = np.where(is_met, low, middle), np.where(is_met, middle, high)

    # Items that are alike gain a pack at the same figure. Only as many as are needed keep it.
    fewer, more = orders_at(low), orders_at(high)
    fewer = np.where(terms.meets_minimum(total(fewer))[items.supplier], order[rows], fewer)
    added = np.nan_to_num(items.value(more) - items.value(fewer))
    by_size = np.lexsort([added, items.supplier])
    earlier = np.empty(len(rows))
    earlier[by_size] = np.cumsum(added[by_size]) - added[by_size]
    sums = terms.total(added, items.supplier)
    earlier += (total(fewer) - (np.cumsum(sums) - sums))[items.supplier]
    is_needed = earlier < terms.minimum[items.supplier] * (1 - ROUNDING)
    filled = order.copy()
    filled[rows] = np.where(is_needed, more, fewer)
    return filled
