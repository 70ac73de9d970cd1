"""Tells the user of `batch` where the history shows that a static plan would miss its goal."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._catalogue.plan import Plan
from .._catalogue.solving import Part
from .._format.numbers import counted, words
from .._inputs.columns import groups
from .._inputs.item_keys import Indices
from .._policy import keys
from .._policy.spec import spec_of
from .._problem.results import QUANTITY
from .assortment import Assortment, sales_of
from .replay import Outlook, Replay, Window
from .static_plan import StaticPlan
from .tuning import SERVICE, service, shortfall

_MOST_ITEMS = 2000
_FEWEST_PERIODS = 6


def missed_goals(plan: Plan, part: Part) -> Iterator[str]:
    """A note for each goal that the plan's method misses on the last third of the history.

    Some of the part's items are replayed with their planned lots, and with a reorder point from
    the periods before each order.
    """
    if (step := plan.history) is None:
        return
    history, in_history = step.history, step.items_of(part.items.chunk)
    timeline, found = history.timeline, list(_planned(part, in_history >= 0))
    if not found:
        return
    rows = np.concatenate([members for members, _ in found])
    sales, per_year = sales_of(history, in_history[rows], rows), timeline.period.per_year
    indices = np.split(np.arange(len(rows)), np.cumsum([len(members) for members, _ in found]))
    defaults = {keys.REVIEW_PERIOD: 1 / per_year, keys.BACKORDER_FRACTION: 1.0}
    defaults |= {keys.ORDERING_COST: 0.0, keys.HOLDING_COST: 1.0}
    keyed = (
        (items, {**defaults, **values, keys.HOLDING_CHARGE: "end"})
        for items, (_, values) in zip(indices, found, strict=False)
    )
    assortment = Assortment.of(sales, keyed)
    end = len(timeline)
    first = end - min(assortment.year, end // 3)
    if end - first < _FEWEST_PERIODS or first <= 2 * assortment.warm_up:
        return
    replay = Replay(
        spec_of(StaticPlan), assortment, Window(first - assortment.warm_up, first, end), 1
    )
    lots = np.broadcast_to(assortment.column(keys.ORDER_QUANTITY), sales.quantities.shape)
    sums = replay.sums(SERVICE, [], Outlook(lots=lots))
    for key, goal in assortment.goals.items():
        if shortfall(key, sums, goal) > 0:
            reached, wanted = service(key, sums, goal)
            yield (
                f"a static plan like this, made from the sales before each order, gave a "
                f"{words(key)} of {reached:.1%} where {wanted:.1%} was asked for, in the last "
                f"{counted(end - first, timeline.period.name)} of {step.name}; `eoqf order` "
                "follows the demand, and calibrates a goal on the history"
            )


def _planned(part: Part, has_history: Any) -> Iterator[tuple[Indices, Mapping[str, Any]]]:
    """Sets of solved rows that have a lead time and a goal, each with those and its lots."""
    for spec, chosen in part.ranking.chosen.items():
        chosen = chosen[has_history[chosen]]
        chosen = chosen[:: max(len(chosen) // _MOST_ITEMS, 1)]
        for members, values in groups(spec, part.items.tables[spec], chosen):
            wanted = (keys.LEAD_TIME, keys.REVIEW_PERIOD, *keys.GOALS)
            known = {key: x for key, x in (values or {}).items() if key in wanted and x is not None}
            if keys.LEAD_TIME in known and known.keys() & keys.GOALS:
                rows = chosen[members]
                lots = np.nan_to_num(part.ranking.results[spec][QUANTITY][rows])
                yield rows, known | {keys.ORDER_QUANTITY: lots}
