"""Chooses a rule's settings, and its forecaster's, by replaying the last year of the sales given.

One set serves the whole catalogue, since a year of one item is too little to learn from. Only a
rule whose decisions are levels of stock is tuned item by item.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from .._errors import EoqfError, InputError, PolicyError, describe_exception
from .._inputs.options import Settings
from .._policy import keys
from .._policy.forecaster import Forecaster, Forecasts
from .._policy.interface import Decision, Decisions
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.rows import Floats, Mask
from ..default_plugins.seasonal import demand_beyond
from .assortment import Assortment
from .replay import Outlook, Replay, Window, periods_of

_SAMPLE_CELLS, _LEAST_SAMPLE = 400_000, 600
"""Shared settings are searched on as many items as give this many item-periods."""
_FEWEST_SCORED = 4
_GOAL_MARGIN = 0.015
_TICKS, _ROUNDS = 9, 12
_PULL = 0.02
"""The penalty, as a share of the cost, for moving a forecaster's setting across its range."""
_PRICES = 1 / 64, 8.0
"""The range of a shortage's price under a goal; see `_Search.shortage_prices`."""
LEVELS = (keys.REORDER_POINT, keys.ORDER_UP_TO, keys.ORDER_QUANTITY)
SERVICE = ("cost", "unmet", "demand", "cycles", "short cycles")


@dataclass(frozen=True)
class Method:
    """A rule, the forecaster that feeds it, and the settings that the user has pinned."""

    spec: Spec
    forecaster: Forecaster
    pins: Mapping[str, Any]
    settings: Settings

    def outlook(
        self, assortment: Assortment, start: int, known: int
    ) -> Callable[[Mapping[str, float]], Outlook]:
        """A function from the forecaster's settings to an `Outlook`. See `Forecaster.rolling`."""
        periods = periods_of(self.spec, assortment)
        if not any(period.steps for period in periods):
            return lambda _: Outlook()
        steps = max(assortment.horizon, *(period.steps for period in periods))
        rolling = self._blamed(self.forecaster.rolling, assortment.sales, start, known, steps)

        def outlook(chosen: Mapping[str, float]) -> Outlook:
            return Outlook(self._blamed(rolling, Decisions(**chosen)))

        return outlook

    def with_lots(self, outlook: Outlook, assortment: Assortment, periods: slice) -> Outlook:
        """Adds the economic lots of those periods. Without a forecast, they are at the mean."""
        if not (keys.ECONOMIC_LOT in self.spec.parameters and assortment.has_lots):
            return outlook
        if outlook.forecasts:
            return outlook._replace(lots=assortment.lots(outlook.forecasts, periods, self.settings))
        mean = assortment.column(keys.DEMAND_RATE)[None] / assortment.sales.periods_per_year
        steady = Forecasts(mean, np.ones((assortment.horizon + 1, len(assortment))), mean, 1.0)
        lots = assortment.lots(steady, slice(0, 1), self.settings)
        return Outlook(lots=np.broadcast_to(lots, (periods.stop, len(assortment))))

    def usual_setting(self, decision: Decision) -> float:
        """The forecaster's usual value for one of its settings, or else the middle of the range."""
        return self.forecaster.usual.get(decision.name, (decision.lower + decision.upper) / 2)

    def _blamed(self, work: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return work(*arguments)
        except InputError:
            raise
        except Exception as error:
            what = str(error) if isinstance(error, EoqfError) else describe_exception(error)
            raise PolicyError(f"the forecaster {self.forecaster.name} failed: {what}") from error


class Tuned(NamedTuple):
    """The chosen settings. A decision of the rule is one number, or one for each item."""

    rule: dict[str, Any]
    forecaster: dict[str, float]
    periods: int = 0
    """How many periods they were tuned on. With too few, they are the usual ones."""
    reached: Mapping[str, float] = MappingProxyType({})
    """For each goal that is out of reach on those periods, what was reached."""

    @property
    def shared(self) -> dict[str, float]:
        """The settings that serve the whole catalogue."""
        both = {**self.rule, **self.forecaster}
        return {
            name: x for name, x in both.items() if not np.ndim(x) and name != keys.REVIEW_PERIOD
        }


def tuning_window(assortment: Assortment) -> Window | None:
    """The last year, or the last two thirds of a shorter history. `None` if it is too short."""
    end, warm_up = len(assortment.sales.quantities), assortment.warm_up
    scored = max(end - assortment.year, min(end // 3 + warm_up, end - _FEWEST_SCORED), warm_up + 1)
    return Window(scored - warm_up, scored, end) if end - scored >= _FEWEST_SCORED else None


def tune(method: Method, assortment: Assortment) -> Tuned:
    """The best settings on the assortment's sales, which must all lie in the past."""
    ranges = _Ranges.of_rule(method, assortment)
    usual = _Ranges.of_forecaster(method, assortment)
    if (window := tuning_window(assortment)) is None or not assortment.sales.quantities.any():
        return Tuned(ranges.named(ranges.start), usual.named(usual.start))
    rule, forecaster = ranges.start, usual.start
    price = 0.0
    is_searched = ranges.free.any() or usual.free.any()
    if is_searched and not ranges.by_item:
        size = max(_SAMPLE_CELLS // window.end, _LEAST_SAMPLE)
        search = _Search(method, assortment.sample(size), window, ranges, usual, forecaster)
        price = search.first_price
        rule = search.best_rule(rule, price, scan=True)
        if usual.free.any():
            price, rule, _ = search.price_of_goals(rule)
            rule, forecaster = search.best_of_both(rule, price)
    reached: dict[str, float] = {}
    if is_searched:
        search = _Search(method, assortment, window, ranges, usual, forecaster)
        rule = search.best_rule(rule, price or search.first_price, scan=ranges.by_item)
        _, rule, reached = search.price_of_goals(rule)
    return Tuned(
        ranges.named(rule), usual.named(forecaster), window.end - window.first_scored, reached
    )


class _Ranges(NamedTuple):
    """Some decisions, each as a row. There is one column for all the items, or one for each."""

    names: Sequence[str]
    lower: Floats
    upper: Floats
    start: Floats
    whole: Mask
    by_item: bool = False

    @property
    def free(self) -> Mask:
        return np.asarray((self.lower < self.upper).any(axis=1))

    def named(self, point: Floats) -> dict[str, Any]:
        rows = list(point) if self.by_item else point[:, 0].tolist()
        return dict(zip(self.names, rows, strict=True))

    def nearest(self, point: Floats) -> Floats:
        """The nearest point that is in range, and whole where it must be."""
        # Shared settings get three decimals, so that pinning them as shown changes no order.
        rounded = point if self.by_item else point.round(3)
        point = np.where(self.whole[:, None], np.rint(point), rounded)
        clipped: Floats = np.clip(point, self.lower, self.upper)
        return clipped

    @classmethod
    def of(
        cls, decisions: Sequence[Decision], rows: Sequence[tuple[Any, Any, Any]], width: int
    ) -> "_Ranges":
        table = np.empty((3, len(rows), width))
        for index, row in enumerate(rows):
            table[:, index] = [np.broadcast_to(value, width) for value in row]
        whole = np.array([decision.integer for decision in decisions], bool)
        ranges = cls([decision.name for decision in decisions], table[0], table[1], table[2], whole)
        return ranges._replace(start=ranges.nearest(ranges.start))

    @classmethod
    def of_forecaster(cls, method: Method, assortment: Assortment) -> "_Ranges":
        is_read = any(period.steps for period in periods_of(method.spec, assortment))
        decisions = method.forecaster.decisions if is_read else ()
        rows = []
        for decision in decisions:
            usual = method.usual_setting(decision)
            pin = method.pins.get(decision.name)
            rows.append((decision.lower, decision.upper, usual) if pin is None else (pin, pin, pin))
        return cls.of(decisions, rows, 1)

    @classmethod
    def of_rule(cls, method: Method, assortment: Assortment) -> "_Ranges":
        spec, pins = method.spec, dict(method.pins)
        if keys.REVIEW_PERIOD in spec.decisions:
            pins[keys.REVIEW_PERIOD] = float(np.median(assortment.column(keys.REVIEW_PERIOD)))
        decisions = list(spec.decisions.values())
        by_item = any(np.ndim(pins[d.name]) if d.name in pins else _is_level(d) for d in decisions)
        bounds = {name: np.empty((2, len(assortment))) for name in spec.decisions}
        for group in assortment.groups:
            box = Model(spec, group.parameters(spec)).box()
            for name, ends in bounds.items():
                ends[0, group.rows], ends[1, group.rows] = box.lower[name], box.upper[name]
        rows = []
        for decision in decisions:
            lower: Any = bounds[decision.name][0]
            upper: Any = bounds[decision.name][1]
            if decision.name in pins:
                rows.append((pins[decision.name],) * 3)
            elif _is_level(decision):
                rows.append(_range_of_a_level(decision, lower, upper, assortment))
            else:
                is_time = decision.unit == "years"
                reach = 50 / assortment.sales.periods_per_year if is_time else 100.0
                upper = min(upper.max(), max(lower.min(), 0) + reach)
                lower = max(lower.min(), -reach)
                rows.append((lower, upper, 0.0 if lower < 0 < upper else (lower + upper) / 2))
        return cls.of(decisions, rows, len(assortment) if by_item else 1)._replace(by_item=by_item)


def _is_level(decision: Decision) -> bool:
    """Whether it is an amount of stock, which no two items can share."""
    return (
        decision.name in LEVELS
        or decision.unit == "units"
        or (not decision.unit and decision.upper > 1000)
    )


def _range_of_a_level(
    decision: Decision, lower: Floats, upper: Floats, assortment: Assortment
) -> tuple[Floats, Floats, Floats]:
    rate, spread = (assortment.column(key) for key in (keys.DEMAND_RATE, keys.DEMAND_SD))
    time = assortment.column(keys.LEAD_TIME) + assortment.column(keys.REVIEW_PERIOD)
    cover = rate * time + spread * np.sqrt(time)
    lot = np.maximum(_plain_lots(assortment), 1.0)
    usual = {keys.ORDER_QUANTITY: lot, keys.ORDER_UP_TO: cover + lot}.get(decision.name, cover)
    lower = np.maximum(lower, 1.0 if decision.name == keys.ORDER_QUANTITY else -1.0)
    upper = np.maximum(np.minimum(upper, 2.5 * (cover + lot)), lower)
    return lower, upper, usual


def _plain_lots(assortment: Assortment) -> Floats:
    """About each item's order at its mean demand, which only sets the scale of a search."""
    needed = (keys.ORDERING_COST, keys.DEMAND_RATE, keys.HOLDING_COST)
    fixed, rate, holding = map(assortment.column, needed)
    least, pack = map(assortment.column, (keys.MIN_ORDER_QUANTITY, keys.PACK_SIZE))
    return np.asarray(np.fmax(np.sqrt(2 * fixed * rate / holding), np.fmax(least, pack)))


class _Search:
    """The replays of one rule on one window, and the searches that are made of them."""

    def __init__(
        self,
        method: Method,
        assortment: Assortment,
        window: Window,
        ranges: _Ranges,
        usual: _Ranges,
        forecaster: Floats,
    ) -> None:
        self.ranges, self.usual, self.assortment = ranges, usual, assortment
        self.replay = Replay(method.spec, assortment, window, method.settings.threads)
        self._outlook_at = method.outlook(assortment, self.replay.start, window.end)
        periods = slice(window.first_order, window.end)
        self.outlook = self._outlook_at(usual.named(forecaster))
        self.outlook = method.with_lots(self.outlook, assortment, periods)
        if (forecasts := self.outlook.forecasts) is not None:
            self.replay = replace(self.replay, demand=_demand(assortment, forecasts, periods))
        self.goals = assortment.goals
        self.first_price = math.sqrt(_PRICES[0] * _PRICES[1]) if self.goals else 0.0

    @functools.cached_property
    def shortage_prices(self) -> Floats:
        """The cost of a unit short that would lead a newsvendor to each item's goal."""
        goal = np.fmax.reduce([np.full(len(self.assortment), math.nan), *self.goals.values()])
        review, rate = map(self.assortment.column, (keys.REVIEW_PERIOD, keys.DEMAND_RATE))
        cycle = np.maximum(review, _plain_lots(self.assortment) / np.maximum(rate, 1.0))
        holding = self.assortment.column(keys.HOLDING_COST) * cycle
        return np.asarray(np.nan_to_num(holding / (1 - goal)))

    def cost(self, rule: Floats, price: float, outlook: Outlook | None = None) -> Floats:
        """The cost of each item if tuned by item, or else of all. A faulty order's is infinite."""
        decisions = list(self.ranges.named(rule).values())
        names = ("cost", "unmet") if price else ("cost",)
        sums = self.replay.sums(names, decisions, outlook or self.outlook)
        costs = sums["cost"]
        if price:
            costs = costs + price * self.shortage_prices * sums["unmet"]
        costs = np.where(np.isnan(costs), math.inf, costs)
        return costs if self.ranges.by_item else np.sum(costs, keepdims=True)

    def best_rule(self, rule: Floats, price: float, *, scan: bool = False) -> Floats:
        """The rule's best decisions near these. `scan` first tries each over all its range."""
        cost = functools.partial(self.cost, price=price)
        if scan:
            rule = _scanned(cost, rule, self.ranges)
        last = 1 / 64 if self.ranges.by_item else 1 / 256
        return _compass(cost, rule, self.ranges, first=1 / 16, last=last)

    def best_of_both(self, rule: Floats, price: float) -> tuple[Floats, Floats]:
        """The best decisions and forecaster's settings. Lots move little, so they stay fixed."""
        count, usual = len(rule), self.usual
        tables: Any = map(np.concatenate, zip(self.ranges[1:5], usual[1:5], strict=True))
        both = _Ranges([*self.ranges.names, *usual.names], *tables)
        # The fewer the items, the more of a saving is luck.
        widths = np.maximum(usual.upper - usual.lower, 1e-9)
        pull = (_PULL + 0.5 / math.sqrt(len(self.assortment))) / widths**2

        @functools.lru_cache(maxsize=3)
        def outlook_at(*settings: float) -> Outlook:
            chosen = dict(zip(usual.names, settings, strict=True))
            return self._outlook_at(chosen)._replace(lots=self.outlook.lots)

        def cost(point: Floats) -> Floats:
            plain = self.cost(point[:count], price, outlook_at(*point[count:, 0].tolist()))
            penalty = np.sum(pull * (point[count:] - usual.start) ** 2)
            return np.asarray(plain + abs(plain) * penalty)

        best = _compass(cost, np.concatenate([rule, usual.start]), both, first=1 / 6, last=1 / 24)
        return best[:count], best[count:]

    def price_of_goals(self, rule: Floats) -> tuple[float, Floats, dict[str, float]]:
        """The least price of a shortage at which the best decisions meet the goals, and those.

        If even the highest price does not, it also gives what was reached instead.
        """
        if not self.goals:
            return 0.0, rule, {}
        low, high = _PRICES
        short = enough = None
        for _ in range(5):
            price = math.sqrt(low * high)
            rule = self.best_rule(rule, price)
            if self.missed(rule):
                low, short = price, rule
            else:
                high, enough = price, rule
        if enough is None:
            return low, rule, self.missed(rule, spare=0)
        if short is None or self.ranges.by_item:
            return high, enough, {}
        # The best decisions jump with the price, so finish by bisecting between the two sets.
        for _ in range(7):
            middle = self.ranges.nearest((short + enough) / 2)
            if self.missed(middle):
                short = middle
            else:
                enough = middle
        return high, enough, {}

    def missed(self, rule: Floats, spare: int = 1) -> dict[str, float]:
        """The goals that these decisions miss over the catalogue, each with what they reach."""
        sums = self.replay.sums(SERVICE, list(self.ranges.named(rule).values()), self.outlook)
        missed = {}
        for key, goal in self.goals.items():
            reached, wanted = service(key, sums, goal)
            # Settings that meet a goal by luck would miss it, so one standard error is kept spare.
            if reached - spare * (1 - reached) * luck(sums) < wanted:
                missed[key] = reached
        return missed


def service(key: str, sums: Mapping[str, Floats], goal: Floats) -> tuple[float, float]:
    """The fill rate or service level of the items that have a goal, and the mean of their goals."""
    failed, chances = failures(key, sums)
    has_goal = ~np.isnan(goal)
    if not (count := chances[has_goal].sum()):
        return 1.0, float(goal[has_goal].mean()) if has_goal.any() else 0.0
    wanted = (goal * chances)[has_goal].sum() / count
    return float(1 - failed[has_goal].sum() / count), float(wanted)


def shortfall(key: str, sums: Mapping[str, Floats], goal: Floats) -> float:
    """By how much a replay misses a goal, beyond a small margin and beyond bad luck."""
    reached, wanted = service(key, sums, goal)
    return wanted - reached - max(_GOAL_MARGIN, min(2 * luck(sums), 0.75) * (1 - reached))


def luck(sums: Mapping[str, Floats]) -> float:
    """The standard error of a replay's failures, as a share of them, from how few they are."""
    return 1 / math.sqrt(max(float(sums["short cycles"].sum()), 1.0))


def failures(key: str, sums: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The units unmet and demanded, for a fill rate. Else the cycles that were short, and all."""
    if key == keys.FILL_RATE:
        return sums["unmet"], sums["demand"]
    return sums["short cycles"], np.maximum(sums["cycles"], sums["short cycles"])


def _demand(assortment: Assortment, forecasts: Forecasts, periods: slice) -> Floats | None:
    """The sales, raised where they emptied the shelf to the demand that is to be expected then.

    Otherwise the replay would never meet the demand that ran the stock out, and tune it too low.
    """
    sales = assortment.sales
    sold = sales.quantities[periods]
    if not (short := ~sales.in_stock[periods] & (sold > 0)).any():
        return None
    mean = forecasts._mean(0, periods)[short]
    sd = forecasts.spread[periods][short] * mean**forecasts.power
    demand = sales.quantities.copy()
    demand[periods][short] = demand_beyond(sold[short], mean, sd)
    return demand


def _scanned(cost: Callable[[Floats], Floats], point: Floats, ranges: _Ranges) -> Floats:
    """The best of some even ticks along each decision in turn."""
    best = cost(point)
    for index in np.flatnonzero(ranges.free):
        for tick in np.linspace(ranges.lower[index], ranges.upper[index], _TICKS):
            trial = point.copy()
            trial[index] = tick
            point, best, _ = _better(cost, ranges.nearest(trial), point, best)
    return point


def _compass(
    cost: Callable[[Floats], Floats], point: Floats, ranges: _Ranges, first: float, last: float
) -> Floats:
    """Steps each way along each decision while that pays, and else halves the step.

    Steps are shares of a decision's range, from `first` down to `last`. Each column has its own.
    """
    best = cost(point)
    share = np.full(point.shape[1], first)
    for _ in range(_ROUNDS):
        has_gained = np.zeros(len(best), bool)
        for index in np.flatnonzero(ranges.free):
            step = np.maximum(share * (ranges.upper - ranges.lower)[index], ranges.whole[index])
            for sign in (1, -1):
                trial = point.copy()
                trial[index] += np.where(share >= last, sign * step, 0.0)
                point, best, wins = _better(cost, ranges.nearest(trial), point, best)
                has_gained |= wins
                if wins.all():
                    break
        share = np.where(has_gained, share, share / 2)
        if (share < last).all():
            break
    return point


def _better(
    cost: Callable[[Floats], Floats], trial: Floats, point: Floats, best: Floats
) -> tuple[Floats, Floats, Mask]:
    """The cheaper of the trial and the point in each column, its cost, and where the trial won."""
    value = best if (trial == point).all() else cost(trial)
    wins = value + 1e-9 * abs(value) < best
    return np.where(wins, trial, point), np.where(wins, value, best), wins
