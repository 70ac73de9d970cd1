"""Replays a rule on a history, period by period, for all the items at once.

One period is recorded as a tape: the rule orders, a delivery comes, and demand is served, made to
wait or lost. The Rust core then runs that tape down the rows of the sales and the forecasts.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import numpy as np

from .._errors import PolicyError
from .._expression.emission import emit
from .._expression.functions import floor, maximum, minimum, where
from .._expression.graph import Graph, Traced
from .._expression.nodes import reachable
from .._policy import keys
from .._policy.forecaster import Forecasts
from .._policy.interface import Decisions, total
from .._policy.spec import Spec
from .._policy.stepping import Flows, Stock
from .._policy.tiers import Tiers, numbers_of, of_numbers
from .._problem.model import Model
from .._problem.rows import Floats, Mask
from .._simulation.stock_point import within_terms
from .._simulation.tracer import State, carried_over, recording_a_step
from ..default_plugins.forecast_rules import project
from .assortment import Assortment, Group

_FURTHEST_FORECAST = 2000
_TRIFLE = 1e-9

SETTLED = "settled"
"""The series of the orders that are placed, where those are not simply the rule's."""
NEEDS = ("asked", "is review", "left", "needed", "spread", "lot")
"""The tallies from which such orders are settled; see `terms.Needs`."""

Key = tuple[str, int]
"""Names an input of the tape, such as ("season", 2) for the season two periods on."""


class Window(NamedTuple):
    """The periods of a replay, by index."""

    first_order: int
    """The shelf is empty until this period begins."""
    first_scored: int
    end: int


class Outlook(NamedTuple):
    """What a rule may read of the future, with a row for each period and a column for each item."""

    forecasts: Forecasts | None = None
    lots: Floats | None = None
    """The economic order at the forecast rate. `None` if it is 0 throughout."""


@dataclass(frozen=True)
class Opening:
    """The stock at the first order, with a column for each item."""

    net: Floats
    pipeline: Floats
    """What arrives in each period from then on, for as long as the longest lead time."""
    later: Floats
    """What is on order, and comes after an order that is placed now."""


class Period:
    """One period of a group's items under a rule, as a graph.

    With `is_settled`, what the rule asks for is only reported, and the order is an input.
    """

    def __init__(self, spec: Spec, group: Group, by_step: bool, is_settled: bool = False) -> None:
        self._is_settled = is_settled
        self._needs: dict[str, Any] = {}
        self.state_counts: dict[tuple[str, ...], int] = {}
        """How many states the tape of some tallies carries from period to period."""
        self.spec, self.group, self._by_step = spec, group, by_step
        self.graph = Graph(limit=200_000)
        self.columns: dict[Key, Traced] = {}
        self.series: dict[Key, Traced] = {}
        self.steps = 0
        """How many periods ahead the rule reads forecasts."""
        self._before: dict[str, Traced] = {}
        self._remembered: dict[str, Traced] = {}
        self.state: Any = State(self.graph, self._remembered)
        """The rule's own memory."""
        self._shelf: Any = State(self.graph, self._before)
        self.length: float = group.values[keys.TIME_STEP]
        self._tapes: dict[tuple[str, ...], tuple[Any, list[Key], list[Key]]] = {}

        self._values = {name: self._traced(name, x) for name, x in group.values.items()}
        self._values[keys.ECONOMIC_LOT] = self._given("lot")
        parameters = replace(group, values=self._values).parameters(spec)
        parameters |= {name: self._column(("decision", k)) for k, name in enumerate(spec.decisions)}
        if keys.REVIEW_PERIOD in spec.decisions:
            parameters[keys.REVIEW_PERIOD] = group.values[keys.REVIEW_PERIOD]
        self.tallies = self._recorded(Model(spec, parameters))

    @property
    def remembers(self) -> bool:
        """Whether the rule has to see the periods before its first order."""
        return bool(self._remembered) and self.spec.rule == "order"

    def _traced(self, name: str, value: Any) -> Any:
        if type(value) is Tiers:
            count = len(numbers_of(value))
            return of_numbers([self._column((name, index)) for index in range(count)])
        return self._column((name, 0)) if isinstance(value, np.ndarray) else value

    def _column(self, key: Key) -> Any:
        if key not in self.columns:
            self.columns[key] = self.graph.input()
        return self.columns[key]

    def _given(self, name: str, steps: int = 0) -> Any:
        if (name, steps) not in self.series:
            self.series[name, steps] = self.graph.input(1)
        return self.series[name, steps]

    # What a rule may ask for. A rule with its own `step` is given this object as its `now`.

    @property
    def time(self) -> float:
        return cast(float, self._given("period") * self.length)

    def every(self, period: float) -> bool:
        """Whether an interval of that length starts now, counting from the first order."""
        if type(period) is float and period <= self.length * (1 + _TRIFLE):
            return True
        count, pace = self._given("count"), minimum(self.length / period, 1.0)
        return floor((count - 0.5) * pace) < floor((count + 0.5) * pace)

    def forecast(self, steps: int) -> float:
        if type(steps) is not int or not 0 <= steps < _FURTHEST_FORECAST:
            raise PolicyError(f"a forecast is for a whole number of steps from 0, not {steps!r}")
        self.steps = max(self.steps, steps + 1)
        if self._by_step:
            return cast(float, self._given("mean", steps))
        return cast(float, self._given("level") * self._given("season", steps))

    def forecast_sd(self, steps: int) -> float:
        return cast(
            float, self._given("spread") * self.forecast(steps) ** self._column(("power", 0))
        )

    def demand(self, rate: float) -> float:
        return cast(float, self._given("demand"))

    def share(self, mean: float, sd: float, period: float) -> float:
        return mean

    def portion(self, units: float, share: float) -> float:
        return share * units

    def _recorded(self, model: Model) -> dict[str, Any]:
        spec, graph, d = self.spec, self.graph, Decisions(**model.pins)
        with recording_a_step(spec, graph, "replayed"):
            if spec.rule == "step":
                flows = model.policy.step(model.p, d, self)
            else:
                flows = self._stock_point(model, d)
            conditions = model.constraints({}).values()
        if not isinstance(flows, Flows):
            raise PolicyError(f"{spec.name}: `step` must return an eoq_framework.Flows")
        cost = total([*flows.costs.values(), *(-x for x in flows.revenues.values())])
        for condition in conditions:
            cost = where(condition.holds(), cost, math.inf)

        # A cycle runs from one delivery to the next, and is short if anyone finds no stock in it.
        # With nothing on order each period is a cycle, or a rule that never orders would fail once.
        shelf = self._shelf
        is_short = flows.unmet > _TRIFLE
        arrives = flows.received > 0
        coming = where(self._given("opens"), 0.0, shelf.coming)
        was_short = where(arrives | (coming <= 1e-6), 0.0, shelf.was_short)
        shelf.was_short = maximum(was_short, is_short)
        shelf.coming = coming + flows.ordered - flows.received
        scored = {
            "cost": cost,
            "stock": flows.on_hand,
            "demand": flows.demand,
            "unmet": flows.unmet,
            "orders": flows.ordered > 0,
            "cycles": arrives,
            "short cycles": is_short * (1 - was_short),
            **{f"cost: {term}": amount for term, amount in flows.costs.items()},
        }
        reported = {f"state: {name}": x for name, x in vars(self.state).items() if name[0] != "_"}
        is_scored = self._given("scored")
        return {name: where(is_scored, x, 0.0) for name, x in scored.items()} | {
            "ordered": flows.ordered,
            **reported,
            **self._needs,
        }

    def _stock_point(self, model: Model, d: Decisions) -> Flows:
        """The period of a rule that only says how much to order."""
        values, shelf = self._values, self._shelf
        opens = self._given("opens")
        steps, late = divmod(self.group.lead, 1)
        net = where(opens, self._column(("net", 0)), shelf.net)
        pipeline = tuple(
            where(opens, self._column(("due", k)), getattr(shelf, f"due{k}"))
            for k in range(int(steps))
        )
        stock = Stock(
            position=net + total(pipeline) + self._column(("later", 0)),
            net=net,
            last_demand=self._given("last demand"),
            time=self.time,
            every=self.every,
            state=self.state,
            forecast=self.forecast,
            forecast_sd=self.forecast_sd,
            _pipeline=lambda: pipeline,
        )
        order = self._order(model, d, stock)
        received, *waiting = (*pipeline, order)
        for k, units in enumerate(waiting):
            setattr(shelf, f"due{k}", units)

        # A lead time of 2.3 periods brings the delivery when three tenths of the demand have come.
        demand, leaving = self._given("demand"), 1 - values[keys.BACKORDER_FRACTION]
        first = net + (1 - late) * received
        before, after = (0.0, late * demand), (received, (1 - late) * demand)
        unmet = 0.0
        for delivery, units in (before, after) if late else (after,):
            net = net + delivery
            missed = maximum(units - maximum(net, 0.0), 0.0)
            unmet, net = unmet + missed, net - units + leaving * missed
        shelf.net = net

        on_hand, backlog = maximum(net, 0.0), maximum(-net, 0.0)
        held, owed = on_hand, backlog
        if values[keys.HOLDING_CHARGE] == "mean":
            held, owed = (held + maximum(first, 0.0)) / 2, (owed + maximum(-first, 0.0)) / 2
        costs = {"holding": values[keys.HOLDING_COST] * self.length * held}
        if not _is_zero(values[keys.ORDERING_COST]):
            costs["ordering"] = values[keys.ORDERING_COST] * (order > 0)
        if (rate := values.get(keys.BACKORDER_COST)) is not None:
            costs["backorders"] = rate * self.length * owed
        if (penalty := values.get(keys.LOST_SALE_COST)) is not None:
            costs["lost_sales"] = penalty * leaving * unmet
        if (breaks := values.get(keys.PRICE_BREAKS)) is not None:
            costs["forgone_discounts"] = _forgone(breaks, values[keys.DISCOUNT_TYPE], order)
        return Flows(
            costs=costs,
            demand=demand,
            unmet=unmet,
            ordered=order,
            received=received,
            on_hand=on_hand,
            backlog=backlog,
        )

    def _order(self, model: Model, d: Decisions, stock: Stock) -> Any:
        """The order that is placed: the rule's, within the order terms, or else the settled one."""
        values = self._values
        asked = model.number(model.policy.order(model.p, d, stock), "the order")
        asked = asked * self.every(values[keys.REVIEW_PERIOD])
        asked = where(values[keys.SMALLEST_UNIT] > 0, floor(asked + 0.5 + _TRIFLE), asked)
        # A negative or undefined order spoils the item's results.
        nothing = where(asked >= -_TRIFLE, 0.0, math.nan)
        order = where(asked > _TRIFLE, within_terms(asked, values), nothing)
        if not self._is_settled:
            return order
        p: Any = SimpleNamespace(**values, review=values[keys.REVIEW_PERIOD])
        needs = order, self.every(p.review), *project(p, stock), values[keys.ECONOMIC_LOT]
        self._needs = dict(zip(NEEDS, needs, strict=True))
        return self._given(SETTLED)

    def tape(self, names: tuple[str, ...]) -> tuple[Any, list[Key], list[Key]]:
        """The tape for these tallies, with the columns and the series that it reads."""
        if names not in self._tapes:
            tallies = [self.graph.lift(self.tallies.get(name, 0.0)) for name in names]
            states = (self._shelf, self._before), (self.state, self._remembered)
            before, after = carried_over(self.graph, states, tallies)
            self.state_counts[names] = len(before)
            needed = {node.index for node in reachable([*after, *tallies])}
            columns, series = (
                [key for key, x in inputs.items() if x.index in needed]
                for inputs in (self.columns, self.series)
            )
            moving = [*before, *(self.series[key] for key in series)]
            inputs = [*(self.columns[key] for key in columns), *moving]
            stages = [0] * len(columns) + [1] * len(moving)
            self._tapes[names] = emit(inputs, [*after, *tallies], stages=stages), columns, series
        return self._tapes[names]


def _is_zero(value: Any) -> bool:
    return type(value) is not Traced and value == 0


def _forgone(breaks: Tiers, kind: str, order: float) -> float:
    """What the order costs beyond the lowest price, which any rule would have to pay."""
    (_, lowest), *others = breaks
    for _, price in others:
        lowest = minimum(lowest, price)
    paid = breaks.total(order) if kind == "incremental" else breaks.at(order) * order
    return paid - lowest * order


def periods_of(spec: Spec, assortment: Assortment, by_step: bool = False) -> list[Period]:
    """The recorded period of each group. A group keeps it, for any part of its items or sales."""
    for group in assortment.groups:
        if (spec, by_step) not in group.recorded:
            group.recorded[spec, by_step] = Period(spec, group, by_step)
    return [group.recorded[spec, by_step] for group in assortment.groups]


@dataclass
class Replay:
    """A rule, some items, and the periods in which it orders for them."""

    spec: Spec
    assortment: Assortment
    window: Window
    threads: int
    demand: Floats | None = None
    """Demand to replay instead of the sales. With it, a stock-out that had sales is scored too."""
    opening: Opening | None = None
    """By default the shelf is empty."""
    _fixed: dict[tuple[int, Key], Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        remembers = any(period.remembers for period in periods_of(self.spec, self.assortment))
        self.start = 0 if remembers else self.window.first_order
        """The first period that is run."""

    def sums(
        self, names: Sequence[str], decisions: Sequence[Any], outlook: Outlook
    ) -> dict[str, Floats]:
        """Each tally of each item, over the scored periods. A decision is shared, or a column."""
        return self._run(tuple(names), decisions, outlook, every_step=False)

    def paths(
        self, names: Sequence[str], decisions: Sequence[Any], outlook: Outlook
    ) -> dict[str, Floats]:
        """The same with a row for each period, from the first order on."""
        paths = self._run(tuple(names), decisions, outlook, every_step=True)
        return {name: path[self.window.first_order - self.start :] for name, path in paths.items()}

    def _run(
        self, names: tuple[str, ...], decisions: Sequence[Any], outlook: Outlook, every_step: bool
    ) -> dict[str, Floats]:
        steps, groups = self.window.end - self.start, self.assortment.groups
        shape = (len(names), steps) if every_step else (len(names),)
        tallies = np.empty((*shape, len(self.assortment)))
        by_step = outlook.forecasts is not None and outlook.forecasts.level.ndim == 3
        recorded = periods_of(self.spec, self.assortment, by_step)
        for number, (group, period) in enumerate(zip(groups, recorded, strict=True)):
            tape, columns, series = period.tape(names)
            is_all = isinstance(self.assortment.places[number], slice)
            of_group = tallies if is_all else np.empty((*shape, len(group)))
            tape.scan(
                {
                    "columns": [self.column(key, group, decisions, outlook) for key in columns],
                    "series": [self.series(key, number, outlook) for key in series],
                    "outputs": list(of_group.reshape(len(names), -1)),
                    "steps": steps,
                    "items": len(group),
                    "every_step": every_step,
                    "threads": self.threads,
                }
            )
            if of_group is not tallies:
                tallies[..., group.rows] = of_group
        return dict(zip(names, tallies, strict=True))

    def column(self, key: Key, group: Group, decisions: Sequence[Any], outlook: Outlook) -> Any:
        """An input of a group's tape that is the same in every period."""
        name, index = key
        value: Any
        if name == "decision":
            value = decisions[index]
            value = value[group.rows] if np.ndim(value) else value
        elif name == "power":
            value = outlook.forecasts.power if outlook.forecasts else 1.0
        elif name in ("net", "later"):
            value = getattr(self.opening, name)[group.rows] if self.opening else 0.0
        elif name == "due":
            value = self.opening.pipeline[index, group.rows] if self.opening else 0.0
        else:
            value = group.values[name]
            value = numbers_of(value)[index] if type(value) is Tiers else value
        return np.ascontiguousarray(value, float) if np.ndim(value) else float(value)

    def series(self, key: Key, number: int, outlook: Outlook) -> Floats:
        """A group's series, row after row. One that all items share has a number for a row."""
        name, ahead = key
        rows = self.assortment.places[number]
        periods, forecasts = slice(self.start, self.window.end), outlook.forecasts
        if name == "lot":
            if outlook.lots is None:
                return np.zeros(periods.stop - periods.start)
            table = outlook.lots[periods]
        elif forecasts and name == "mean":
            return np.ascontiguousarray(forecasts._mean(ahead, periods, rows)).ravel()
        elif forecasts and name in ("level", "season", "spread"):
            table = getattr(forecasts, name)[periods.start + ahead : periods.stop + ahead]
        else:
            if (number, key) not in self._fixed:
                table = self._known(name)
                table = table if table.ndim == 1 else table[:, rows]
                self._fixed[number, key] = np.ascontiguousarray(table, float).ravel()
            return self._fixed[number, key]
        return np.ascontiguousarray(table[:, rows], float).ravel()

    def _known(self, name: str) -> Any:
        """A series that no setting changes."""
        sales = self.assortment.sales
        first_order, first_scored, end = self.window
        periods = np.arange(self.start, end)
        calendar = {
            "period": periods,
            "count": periods - first_order,
            "opens": periods == first_order,
        }
        if name in calendar:
            return calendar[name]
        if name == "last demand":
            return _rows(sales.quantities, self.start - 1, end - 1)
        if name == "demand":
            return _rows(sales.quantities if self.demand is None else self.demand, self.start, end)
        # The sales of a period in which the shelf was empty are not its demand.
        is_known: Mask = sales.in_stock
        if self.demand is not None:
            is_known = is_known | (sales.quantities > 0)
        if is_known.all():
            return periods >= first_scored
        return _rows(is_known, self.start, end) * (periods >= first_scored)[:, None]


def _rows(table: Any, start: int, end: int) -> Any:
    """Those rows of the table, with zeros for any that lie before or after it."""
    inside = table[max(start, 0) : end]
    before, after = max(-start, 0), max(end - len(table), 0)
    return np.pad(inside, ((before, after), (0, 0))) if before or after else inside


def tally_names(spec: Spec, assortment: Assortment, prefix: str) -> list[str]:
    """The cost terms ("cost: ") or the rule's own state ("state: ") that a replay can show."""
    names: Mapping[str, None] = {
        name: None for period in periods_of(spec, assortment) for name in period.tallies
    }
    return [name for name in names if name.startswith(prefix)]
