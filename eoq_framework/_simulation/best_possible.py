"""The least long-run cost that any ordering rule could reach, by dynamic programming.

The model is that of `stock_point`, with whole demand, a fixed lead time, an order cost, and either
backorders or lost sales. With backorders, or without a lead time, the state is one number. With
lost sales it is the stock and every open order, so only short lead times are affordable.

In the comments h is the cost of holding a unit for a step, p that of a unit short, K that of an
order, L the lead time in steps, and Dⁿ the demand of n steps.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._expression.functions import LARGEST
from .._policy import keys
from .._policy.spec import Spec
from .._problem.rows import Floats
from .candidates import targets_of
from .conditions import conditions_of
from .draws import whole_table
from .progress import tell

TOLERANCE = 1e-6
"""Value iteration ends when its lower and upper bounds are within this share of each other."""
_MOST_LEVELS = 200_000
_MOST_NUMBERS = 20_000_000
"""In the table of values."""
_MOST_WORK = 10**10
"""Pairs of a state and an order, over all iterations. That takes about a minute."""
_FORBIDDEN = 1e200
"""The value of a state beyond the cut-off. Unlike infinity, it gives 0 with a chance of 0."""


class Instance(NamedTuple):
    """One problem. Demand and costs are per step, and the lead time is in steps."""

    mean: float
    variance: float
    lead: int
    ordering: float
    holding: float
    shortage: float
    """For a unit that is lost, or that waits for a step."""
    loses_sales: bool
    charges_at_end: bool
    time_step: float

    def demand(self, steps: int) -> tuple[Floats, Floats]:
        """The counts that the demand of so many steps may have, and their chances."""
        if (table := whole_table(steps * self.mean, steps * self.variance)) is None:
            raise _refusal("demand takes too many values; count it in larger units")
        return table

    def chance_below(self, steps: int, levels: Floats) -> Floats:
        """P(Dⁿ < level), for whole levels."""
        counts, chances = self.demand(steps)
        return np.append(0.0, np.cumsum(chances))[np.searchsorted(counts, levels)]

    def cost_after(self, steps: int, levels: Floats) -> Floats:
        """h·E(level − Dⁿ)⁺ + p·E(Dⁿ − level)⁺."""
        counts, chances = self.demand(steps)
        sold = np.r_[0.0, np.cumsum(counts * chances)][np.searchsorted(counts, levels)]
        left = levels * self.chance_below(steps, levels) - sold
        return np.asarray(self.holding * left + self.shortage * (left - levels + steps * self.mean))

    def newsvendor_level(self) -> int:
        """The position at which `cost_after` L + 1 steps is least."""
        counts, chances = self.demand(self.lead + 1)
        ratio = self.shortage / (self.shortage + self.holding)
        return int(counts[min(int(np.searchsorted(np.cumsum(chances), ratio)), len(counts) - 1)])

    @property
    def lot(self) -> float:
        """The economic order quantity."""
        return math.sqrt(2 * self.ordering * self.mean / self.holding)


def _refusal(reason: str) -> InputError:
    return InputError(f"the best possible cannot be found: {reason}")


def best_profit(rules: Iterable[tuple[Spec, Mapping[str, Any]]]) -> float:
    """The highest profit per year that any rule can reach, for the item that these rules face."""
    instance = shared_instance(rules)
    return 0.0 - least_cost(instance) / instance.time_step


def shared_instance(rules: Iterable[tuple[Spec, Mapping[str, Any]]]) -> Instance:
    """The one problem that all these rules face, each with its own values for an item."""
    instance, *others = {instance_of(spec, values) for spec, values in rules}
    if others:
        raise _refusal("the rules' own defaults give them different items; state those keys")
    return instance


def gap_percent(profit: Any, best: Any) -> Any:
    """By how many percent a cost exceeds the least possible, for floats or columns."""
    with np.errstate(all="ignore"):
        return np.where(profit == best, 0.0, 100 * np.divide(best - profit, np.abs(best)))


def instance_of(spec: Spec, values: Mapping[str, Any]) -> Instance:
    """The problem that a rule faces on one item. It is refused if it cannot be solved."""
    if reason := next(_outside_the_model(spec, values), None):
        raise _refusal(reason)
    given = conditions_of(spec, values)
    length, loses_sales = given.time_step, given.backorder_fraction == 0
    mean = given.demand_rate * length
    instance = Instance(
        mean=mean,
        variance=mean if given.distribution == "poisson" else given.demand_sd**2 * length,
        lead=given.longest_lead,
        ordering=values[keys.ORDERING_COST],
        holding=values[keys.HOLDING_COST] * length,
        shortage=given.lost_sale_cost if loses_sales else given.backorder_cost * length,
        loses_sales=loses_sales,
        charges_at_end=given.holding_charge == "end",
        time_step=length,
    )
    if mean and (plain := _charged_at_end(instance)[0]).shortage > 0:
        (_highest_position if loses_sales and plain.lead else _first_estimate)(plain)
    return instance


def check_policy(spec: Spec) -> None:
    """Refuses a policy for which no item has a best possible."""
    if spec.policy.has_formula is not False:
        raise _refusal(
            f"it is for simulated rules, and {spec.name} has a formula; give a time_step, or "
            "choose the family reorder-rules"
        )
    if spec.rule != "order":
        raise _refusal(f"{spec.name} has a `step` of its own, and so another model; leave it out")


def _outside_the_model(spec: Spec, values: Mapping[str, Any]) -> Iterator[str]:
    check_policy(spec)
    for key in spec.decisions.keys() & {keys.LEAD_TIME, keys.DEMAND_RATE, keys.ORDERING_COST}:
        yield f"{spec.name} decides its own {key}"
    for key in (keys.DEMAND_RATE, keys.ORDERING_COST, keys.HOLDING_COST):
        if values.get(key) is None:
            yield f"{spec.name} has no {key}"
    given = conditions_of(spec, values)
    if not values[keys.HOLDING_COST] > 0:
        yield "holding_cost must be above 0"
    if not given.is_whole:
        yield (
            f"it needs whole demand, and this is {given.distribution}; set demand_distribution to "
            "poisson or negative-binomial"
        )
    if given.lead_time_sd:
        yield "it needs a fixed lead time; leave out lead_time_sd"
    if 0 < given.backorder_fraction < 1:
        yield "all customers must wait or all must leave; set backorder_fraction to 1 or 0"
    for key in targets_of(values):
        yield f"it needs a price for running out, and no target; leave out {key}"
    if given.backorder_fraction == 1 and not given.backorder_cost:
        yield "waiting costs nothing; give a backorder_cost above 0"
    least, most, pack = map(values.get, keys.ORDER_TERMS)
    binding = (least or 0) > 1, most is not None and most < LARGEST, pack not in (None, 0, 1)
    for key, binds in zip(keys.ORDER_TERMS, binding, strict=True):
        if binds:
            yield f"it knows no order terms; leave out {key}"


def least_cost(instance: Instance) -> float:
    """The least cost per step that any rule can reach."""
    if not instance.mean:
        return 0.0
    plain, constant = _charged_at_end(instance)
    if plain.shortage <= 0:  # A sale is not worth the holding, so nothing is ever ordered.
        return instance.shortage * instance.mean
    if plain.loses_sales and plain.lead:
        return constant + value_iteration(plain, _highest_position(plain))
    return constant + _least_with_one_state(plain)


def _charged_at_end(instance: Instance) -> tuple[Instance, float]:
    """Lost sales as a problem that charges at the end of a step, and a constant to add to that.

    The mean stock is the closing stock plus half the sales, and sales are demand less lost sales.
    """
    if instance.charges_at_end or not instance.loses_sales:
        return instance, 0.0
    half = instance.holding / 2
    plain = instance._replace(shortage=instance.shortage - half, charges_at_end=True)
    return plain, half * instance.mean


# One number as the state.


def _cost_of_position(instance: Instance, levels: Floats) -> Floats:
    """G: the cost that a position after ordering causes in the step when that order arrives."""
    closing = instance.cost_after(instance.lead + 1, levels)
    if instance.charges_at_end:
        return closing
    return (closing + instance.cost_after(instance.lead, levels)) / 2


def _first_estimate(instance: Instance) -> float:
    """A cost near the least: that of the safety stock, plus that of the economic order."""
    level = np.array([max(instance.newsvendor_level(), instance.loses_sales)], float)
    h, p = instance.holding, instance.shortage
    lots = math.sqrt(2 * instance.ordering * instance.mean * h * p / (h + p))
    estimate = _cost_of_position(instance, level).item() * (1 + TOLERANCE) + lots
    if (count := estimate / h + (0 if instance.loses_sales else estimate / p)) > _MOST_LEVELS:
        raise _refusal(
            f"it has about {count:,.0f} levels of stock, and the limit is {_MOST_LEVELS:,}; count "
            "in larger units"
        )
    return estimate


def _least_with_one_state(instance: Instance) -> float:
    """Iterates the values of all positions, relative to ordering, at a trial cost c per step.

    The position only falls between orders, so one sweep upwards settles all values. The rule that
    they imply has a cost of its own, which is the next c, and the least is reached when c stays.
    No position with G above c is worth holding or ordering up to (Zheng and Federgruen, 1991), so
    the cut-off loses nothing.
    """
    counts, chances = instance.demand(1)
    moving = np.zeros(int(counts[-1]) + 1)
    moving[counts.astype(int)] = chances
    leaves = moving[1:].sum()
    falls = (
        moving[:0:-1] / leaves
    )  # The chances of the largest fall first, given that there is one.
    cover, trial, least = instance.mean * (instance.lead + 1), _first_estimate(instance), math.inf
    while True:
        lowest = 1 if instance.loses_sales else cover - instance.mean - trial / instance.shortage
        levels = np.arange(math.floor(lowest), cover + trial / instance.holding + 1, dtype=float)
        excess = _cost_of_position(instance, levels) - trial
        excess = excess[excess <= max(excess.min(), 0.0)]
        # For each position, its value and the steps until the next order.
        table, width = np.zeros((len(falls) + len(excess), 2)), len(falls)
        best = (math.inf, 1.0)
        for place, own in enumerate(excess.tolist()):
            value, steps = (falls @ table[place : place + width]).tolist()
            value, steps = value + own / leaves, steps + 1 / leaves
            best = min(best, (value, steps))
            if value < 0:
                table[place + width] = value, steps
        cost = trial + (instance.ordering + best[0]) / best[1]
        if cost >= least * (1 - 1e-12):
            break
        trial = least = cost
        if instance.loses_sales:  # A higher c than that of never ordering is of no interest.
            trial = min(trial, instance.shortage * instance.mean)
    return min(least, instance.shortage * instance.mean) if instance.loses_sales else least


# Lost sales with a lead time.


def _highest_position(instance: Instance) -> int:
    """A position above which a best rule never orders. A problem that is too large is refused.

    Without an order cost that is the newsvendor's level (Morton, 1969).
    """
    level = instance.newsvendor_level()
    if instance.ordering:
        _check_size(instance, level + math.floor(instance.lot))
        level = _bound_by_postponing(instance)
    _check_size(instance, level)
    return level


def _bound_by_postponing(instance: Instance) -> int:
    """The highest position whose top units are not better ordered m steps later.

    Putting off the unit at position u saves h in each of the m steps that would have ended with it
    unsold. With the chance that it would have been sold, it costs p, and its replacement is left
    over. That is held at most until twice the position has been demanded, and a lead time more.
    Once the gains of the top units add up to more than K, the second order pays.
    """
    mean, variance, lead, ordering, holding, shortage, *_ = instance
    delay = max(round(math.sqrt(ordering / (holding * mean))), 1)
    top = instance.demand(lead + delay)[0][-1] + 2 * ordering / (holding * delay) + 2
    levels = np.arange(1.0, top)
    unsold = sum(instance.chance_below(lead + n, levels) for n in range(1, delay + 1))
    left_over = lead + 2 + 2 * top / mean + variance / mean**2 + 1
    sold = 1 - instance.chance_below(lead + delay, levels)
    gains = holding * unsold - (shortage + holding * left_over) * sold
    return int(np.sum(np.cumsum(np.maximum(gains, 0.0)) <= ordering))


def _iterations(instance: Instance) -> float:
    """About how many are needed. Long and regular cycles forget their start slowly."""
    cycle = max(instance.lot, 1.0) / instance.mean
    regularity = min(instance.lot * instance.mean / instance.variance, 4 * cycle)
    return 30 + 8 * instance.lead + cycle * (10 + regularity)


def _check_size(instance: Instance, highest: int) -> None:
    lead, sizes = instance.lead, range(1, highest + 2)
    if highest < 3000 and min(highest, lead) < 100:
        numbers = math.comb(highest + lead - 1, lead - 1) * (highest + 1)
        pairs = sum(math.comb(n + lead - 2, lead - 1) * n * (100 + n) // 100 + 2000 for n in sizes)
        if numbers <= _MOST_NUMBERS and pairs <= _MOST_WORK / _iterations(instance):
            return
    raise _refusal(
        f"lost sales with a lead time of {lead:,} steps and positions up to {highest:,} have too "
        "many states; give a longer time_step, a shorter lead_time or larger units"
    )


def _pipelines(length: int, highest: int) -> tuple[Any, Any]:
    """The sum and the last entry of each tuple of orders, in the order of a dictionary."""
    sums = last = np.zeros(1, np.intp)
    for _ in range(length):
        choices = highest + 1 - sums
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        sums = np.repeat(sums, choices) + last
    return sums, last


def _in_blocks(rows: Any, width: int) -> Any:
    """The rows in blocks of one length, filled up with the last.

    A small matrix product stays on one thread. On a busy machine a threaded one is far slower.
    """
    blocks = math.ceil(len(rows) / max(200_000 // width**2, 1))
    return np.pad(rows, (0, -len(rows) % blocks), "edge").reshape(blocks, -1)


def value_iteration(instance: Instance, highest: int) -> float:
    """The least cost per step of lost sales, among rules that order up to `highest` at most.

    The table has a row for each pipeline (q₁, …, qₗ₋₁), and a column for the stock x after this
    step's arrival. Ordering q leads to the row (q₂, …, qₗ₋₁, q) and the stock (x − D)⁺ + q₁. The
    least and the greatest change of a value in one iteration bound the cost (Odoni, 1969).
    """
    levels = np.arange(highest + 1.0)
    # The chance that so many units are `left` of a `stock` at the end of a step.
    stock, left = levels[None, :], levels[:, None]
    at_most = instance.chance_below(1, stock - left + 1)
    leftover = np.where(left > 0, at_most, 1.0) - instance.chance_below(1, stock - left)
    costs = instance.cost_after(1, levels)
    sums, last = _pipelines(instance.lead - 1, highest)
    allowed = sums[:, None] + levels <= highest
    # For each q₁: the rows that may follow, what their orders cost, and where each new q₂ starts.
    followers = [
        _in_blocks(np.flatnonzero(sums <= highest - q), highest + 1 - q) for q in range(highest + 1)
    ]
    fees = [instance.ordering * (last[rows.ravel(), None] > 0) for rows in followers]
    starts = [np.flatnonzero(last[np.unique(rows)] == 0) for rows in followers]

    values, best = np.where(allowed, 0.0, _FORBIDDEN), np.zeros(allowed.shape)
    # Part of the old values is kept, or regular cycles would make the iteration swing for ever.
    pace = 0.7 if instance.ordering else 0.95
    for _ in range(round(20 * _iterations(instance))):
        row = 0
        for first, rows in enumerate(followers):
            size = highest + 1 - first
            ahead = (values[rows, first:] @ leftover[:size, :size]).reshape(-1, size)
            if instance.lead == 1:  # Then q₁ is the order itself.
                ordered = np.minimum(best[:, :size], ahead + instance.ordering)
                best[:, :size] = ordered if first else ahead
                continue
            if instance.ordering:
                ahead += fees[first]
            count = len(starts[first])
            best[row : row + count, :size] = np.minimum.reduceat(ahead, starts[first])
            row += count
        change = (best + costs - values)[allowed]
        lower, upper = change.min(), change.max()
        if upper - lower <= TOLERANCE * upper:
            tell("Finding the best possible", 1.0)
            return float(lower + upper) / 2
        values[allowed] += pace * (change - lower)
        tell("Finding the best possible", max(math.log((upper - lower) / upper, TOLERANCE), 0.0))
    raise _refusal(
        f"value iteration ended between {lower:.6g} and {upper:.6g} per step; "
        "give a longer time_step"
    )
