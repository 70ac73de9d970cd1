"""The terms of buying, and what each item needs: the two things from which orders are settled."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from .._expression.functions import normal_loss
from .._inputs.item_keys import Indices
from .._policy import keys
from .._problem.conditions import multiple
from .._problem.rows import Floats, Mask
from .assortment import Assortment

ROUNDING = 1e-9


class _Columns:
    """A dataclass with an entry for each item in each of its fields."""

    def of_items(self, items: Indices) -> Self:
        table: Any = self
        return replace(table, **{f.name: getattr(table, f.name)[..., items] for f in fields(table)})  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Needs(_Columns):
    """What a rule asks for in one period, and what any other order would lead to."""

    asked: Floats
    may_order: Mask
    """Whether the item is bought, and this is a period in which it is ordered."""
    left: Floats
    """The net stock that is expected just before the order arrives."""
    demand: Floats
    """The forecast from then until the next order arrives."""
    spread: Floats
    """The standard deviation of the stock at the end of that time."""
    lot: Floats

    def units_short(self, order: Floats) -> Floats:
        """The demand that is expected to go unmet until the next order arrives."""
        spread: Any = np.maximum(self.spread, ROUNDING)
        z: Any = np.clip((self.left + order - self.demand) / spread, -1e12, 30)
        return np.asarray(spread * normal_loss(z))


@dataclass(frozen=True)
class ItemTerms(_Columns):
    """Each item's costs, prices and allowed sizes of an order."""

    supplier: Indices
    review: Floats
    """In years, as is `cover`."""
    lead: Floats
    """The lead time, in reviews."""
    cover: Floats
    """The longest that a delivery may last: the shorter of `shelf_life` and `max_cover`."""
    holding: Floats
    """The cost of a unit that is held from one order to the next."""
    shortage: Floats
    """The cost of a unit that is short. Under a goal, it is the one that the goal implies."""
    line_cost: Floats
    least: Floats
    most: Floats
    step: Floats
    """Orders are multiples of it, unless it is 0."""
    breaks: Floats
    """A row for each tier of prices. An item with fewer tiers has infinite breaks."""
    prices: Floats
    is_incremental: Mask

    @classmethod
    def of(cls, assortment: Assortment, supplier: Indices) -> "ItemTerms":
        column, count = assortment.column, len(assortment)
        review, waiting = column(keys.REVIEW_PERIOD), column(keys.BACKORDER_FRACTION)
        holding = column(keys.HOLDING_COST) * review
        late, lost = (np.nan_to_num(column(k)) for k in (keys.BACKORDER_COST, keys.LOST_SALE_COST))
        goal = np.fmax(*map(column, keys.GOALS))
        implied = holding * goal / np.maximum(1 - goal, ROUNDING)
        pack = np.nan_to_num(column(keys.PACK_SIZE))

        tiers = max(1, *(len(g.values.get(keys.PRICE_BREAKS, ())) for g in assortment.groups))
        breaks = np.full((tiers, count), math.inf)
        prices = np.tile(column(keys.UNIT_COST), (tiers, 1))
        is_incremental = np.zeros(count, bool)
        for group in assortment.groups:
            for tier, (start, price) in enumerate(group.values.get(keys.PRICE_BREAKS, ())):
                breaks[tier, group.rows], prices[tier:, group.rows] = start, price
            is_incremental[group.rows] = group.values[keys.DISCOUNT_TYPE] == "incremental"
        return cls(
            supplier=supplier,
            review=review,
            lead=column(keys.LEAD_TIME) / review,
            cover=np.fmin(np.fmin(column(keys.SHELF_LIFE), column(keys.MAX_COVER)), math.inf),
            holding=holding,
            shortage=np.where(
                np.isnan(goal), waiting * late * review + (1 - waiting) * lost, implied
            ),
            line_cost=column(keys.ORDERING_COST),
            least=np.nan_to_num(column(keys.MIN_ORDER_QUANTITY)),
            most=np.fmin(column(keys.MAX_ORDER_QUANTITY), math.inf),
            step=np.where(pack > 0, pack, column(keys.SMALLEST_UNIT)),
            breaks=breaks,
            prices=prices,
            is_incremental=is_incremental,
        )

    def value(self, order: Floats) -> Floats:
        """What each order costs to buy, or NaN for an item without a price."""
        price, surplus = self.prices[0], np.zeros(order.shape)
        for start, lower in zip(self.breaks[1:], self.prices[1:], strict=True):
            reached = order >= start
            undiscounted = np.where(reached & self.is_incremental, start, 0.0)
            surplus = surplus + undiscounted * (price - lower)
            price = np.where(reached, lower, price)
        return np.asarray(surplus + price * order)

    def raised(self, order: Floats) -> Floats:
        """Up to the minimum and to whole packs or units. Nothing stays nothing."""
        allowed = self._in_steps(np.maximum(order, self.least) * (1 - ROUNDING), np.ceil)
        allowed = np.where(self.step > 0, allowed, np.maximum(order, self.least))
        return np.where(order > ROUNDING, allowed, 0.0)

    def lowered(self, order: Floats) -> Floats:
        """Down to whole packs or units, and to nothing if that is under the minimum."""
        allowed = self._in_steps(order * (1 + ROUNDING), np.floor)
        allowed = np.where(self.step > 0, allowed, order)
        return np.where(allowed >= self.least * (1 - ROUNDING), allowed, 0.0)

    def _in_steps(self, order: Floats, rounded: Any) -> Floats:
        step = np.where(self.step > 0, self.step, 1.0)
        if (step % 1 == 0).all():
            return np.asarray(rounded(order / step) * step)
        return np.asarray(multiple(rounded(order / step), step))

    def largest(self, needs: Needs) -> Floats:
        """The largest order that will be sold within the item's cover, after the older stock."""
        has_cap = np.isfinite(self.cover)
        sold = needs.demand * np.where(has_cap, self.cover, 0.0) / self.review
        room = np.where(has_cap, np.maximum(sold - needs.left, 0.0), math.inf)
        return np.where(needs.may_order, self.lowered(np.minimum(room, self.most)), 0.0)

    def gain(self, needs: Needs, order: Floats) -> Floats:
        """What the order is expected to save by the next one's arrival, against no order."""
        spared = needs.units_short(np.zeros(len(self.review))) - needs.units_short(order)
        return np.asarray((self.shortage + self.holding) * spared - self.holding * order)


@dataclass(frozen=True)
class Terms:
    """The items' terms, and those that they share. A supplier is an index into its arrays."""

    items: ItemTerms
    names: list[str]
    """The suppliers' names. An item that has none is its own supplier, with a blank name."""
    minimum: Floats
    order_cost: Floats
    budget: float = math.inf

    @classmethod
    def of(cls, assortment: Assortment, suppliers: Any | None, budget: float | None) -> "Terms":
        """`suppliers` has a name for each item. Without any, all the items have one supplier."""
        names, supplier = [""], np.zeros(len(assortment), np.intp)
        if suppliers is not None:
            spelt = np.char.lower(suppliers)
            _, first, supplier = np.unique(spelt, return_index=True, return_inverse=True)
            names = suppliers[first].tolist()
            alone = np.flatnonzero(suppliers == "")
            supplier[alone] = len(names) + np.arange(len(alone))
            names += [""] * len(alone)
        shared = np.zeros((2, len(names)))
        for row, key in zip(shared, (keys.MIN_ORDER_VALUE, keys.SUPPLIER_ORDER_COST), strict=True):
            np.fmax.at(row, supplier, assortment.column(key))
        items = ItemTerms.of(assortment, supplier)
        return cls(items, names, shared[0], shared[1], math.inf if budget is None else budget)

    @property
    def change_orders(self) -> bool:
        """Whether an order may differ from what the rule asks for."""
        is_shared = self.minimum.any() or self.order_cost.any() or math.isfinite(self.budget)
        return bool(is_shared or np.isfinite(self.items.cover).any())

    def total(self, by_item: Any, supplier: Indices | None = None) -> Floats:
        """Each supplier's sum, in which NaN counts as 0. For a subset of items, pass `supplier`."""
        supplier = self.items.supplier if supplier is None else supplier
        return np.bincount(supplier, np.nan_to_num(by_item), len(self.names)).astype(float)

    def meets_minimum(self, values: Floats) -> Mask:
        return np.asarray(values >= self.minimum * (1 - ROUNDING))
