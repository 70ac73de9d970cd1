"""Reads the items and their history for `backtest` and `order`, and chooses the rules to run.

The table goes through the catalogue like any other, under a policy that has all the keys of the
rules and nothing to decide. So it is matched, checked and refused in the same words as in `batch`.
"""

import copy
import datetime
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np
import polars as pl
import pydantic

from .._catalogue.frames import as_list, log_note, request_of
from .._catalogue.plan import Part, Plan, Tell, make_plan
from .._catalogue.request import Request
from .._demand.periods import Timeline
from .._errors import Diagnostic, InputError, Kind, Option, suggestion, warn
from .._format.numbers import series
from .._inputs.columns import groups
from .._inputs.family import Family
from .._inputs.item_keys import Indices, keys_of, shown
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .._inputs.values import Entry, read_value
from .._inputs.vocabulary import vocabulary_of
from .._policy import keys
from .._policy.fields import Field, fields_of
from .._policy.forecaster import Forecaster, Sales
from .._policy.interface import Decision, Decisions, Policy
from .._policy.parameters import Parameters, Requirement, parameter
from .._policy.registry import Registry, load_registry, slug
from .._policy.spec import Spec, spec_of
from .._policy.tiers import Tiers
from .._tables.dask_frames import is_dask
from .._tables.frames import frame_table
from .._tables.opening import reporting_panics
from .._tables.table import Table
from ..default_plugins import reordering
from ..default_plugins.forecast_rules import ForecastParameters
from ..default_plugins.quantity_discounts import DiscountParameters
from .assortment import Assortment
from .labels import label_columns, without_supplier
from .terms import Terms
from .tuning import Method

_SET_BY_THE_REPLAY = {keys.ECONOMIC_LOT, keys.SMALLEST_UNIT}
_IDLE = (keys.DEMAND_SD, keys.DEMAND_DISTRIBUTION, keys.LEAD_TIME_SD)
"""The keys of a rule that the history takes the place of."""
_OF_A_SUPPLIER = (keys.MIN_ORDER_VALUE, keys.SUPPLIER_ORDER_COST)
_MOST_PERIODS_AHEAD = 1000

_optional = functools.partial(parameter, default=None)
_level = functools.partial(_optional, unit="units", standard=True)


class _Keys(Parameters):
    """The keys that are not as a rule has them: a history gives demand, a goal needs no costs."""

    demand_rate: float | None = _optional(
        "demand, in place of the forecast", unit="units/year", ge=0
    )
    lead_time: float = reordering.lead_time()
    time_step: float | None = _optional("time between looks", unit="years", gt=0, standard=True)
    ordering_cost: float = parameter(
        "cost of an order", symbol="K", unit="currency/order", ge=0, default=0.0
    )
    holding_cost: float | None = _optional(
        "cost of holding stock", symbol="h", unit="currency/unit/year", gt=0
    )
    holding_rate: float | None = _optional("share of unit_cost", unit="fraction/year", gt=0, le=5)
    unit_cost: float | None = _optional("price paid", symbol="c_u", unit="currency/unit", ge=0)
    price_breaks: Tiers | None = _optional(
        "the price from each order size up", unit="currency/unit", ge=0
    )
    backorder_fraction: float | None = _optional(
        "share of customers who wait", unit="fraction", ge=0, le=1
    )
    discontinued: Literal["no", "yes"] = parameter("whether it is bought no more", default="no")
    min_order_value: float | None = _optional("a supplier's smallest order", unit="currency", ge=0)
    supplier_order_cost: float | None = _optional(
        "cost of an order, for all of a supplier's lines", unit="currency/order", ge=0
    )
    shelf_life: float | None = _optional("how long it keeps", unit="years", gt=0, standard=True)
    max_cover: float | None = _optional(
        "how long the stock may last after a delivery", unit="years", gt=0, standard=True
    )
    reorder_point: float | None = _level("today's position at which to order")
    order_quantity: float | None = _level("today's size of an order", ge=0)
    order_up_to: float | None = _level("today's position after an order")

    def requirements(self) -> Iterator[Requirement]:
        given: Any = self
        has_goal = given.service_level is not None or given.fill_rate is not None
        has_price = self.unit_cost is not None or self.price_breaks is not None
        has_holding = self.holding_cost is not None or self.holding_rate is not None
        if self.holding_cost is None and self.holding_rate is not None:
            text = "a holding_rate needs a unit_cost above 0"
            yield Requirement(keys.UNIT_COST, has_price and _price(vars(self)) > 0, text)
        if self.min_order_value is not None:
            text = "a min_order_value is counted in it, so add it"
            yield Requirement(keys.UNIT_COST, has_price | (self.min_order_value == 0), text)
        aims = "or give a fill_rate or a service_level to aim for"
        yield Requirement(keys.HOLDING_COST, has_holding or has_goal, f"add it, {aims}")
        if not has_holding:
            text = "lots are weighed against the cost of stock, so add a holding_cost"
            yield Requirement(keys.ORDERING_COST, self.ordering_cost == 0, text)
            yield Requirement(keys.HOLDING_COST, self.price_breaks is None, text)
            if self.supplier_order_cost is not None:
                yield Requirement(keys.SUPPLIER_ORDER_COST, self.supplier_order_cost == 0, text)
        if not has_goal:
            waiting = _waiting_share(vars(self))
            lost, late = given.lost_sale_cost is not None, given.backorder_cost is not None
            yield Requirement(
                keys.LOST_SALE_COST, (waiting == 1) | lost, f"add it, or a backorder_cost, {aims}"
            )
            yield Requirement(keys.BACKORDER_COST, (waiting == 0) | late, f"add it, {aims}")


class _PricedKeys(_Keys):
    """The same under a budget."""

    def requirements(self) -> Iterator[Requirement]:
        has_price = self.unit_cost is not None or self.price_breaks is not None
        yield Requirement(keys.UNIT_COST, has_price, "a budget is counted in it, so add it")
        yield from super().requirements()


def _price(values: Mapping[str, Any]) -> Any:
    """That of a small order."""
    breaks = values.get(keys.PRICE_BREAKS)
    return values[keys.UNIT_COST] if breaks is None else next(iter(breaks))[1]


def _waiting_share(values: Mapping[str, Any]) -> Any:
    """Customers leave unless something says that they wait."""
    if (given := values.get(keys.BACKORDER_FRACTION)) is not None:
        return given
    return float(
        values.get(keys.BACKORDER_COST) is not None and values.get(keys.LOST_SALE_COST) is None
    )


@functools.lru_cache(maxsize=16)
def _reader(base: type[_Keys], *rules: Spec) -> Spec:
    """A policy with the keys above and those of the rules, each of which may be left out."""
    others: dict[str, Any] = {}
    models: list[Any] = [ForecastParameters, *(rule.policy.Parameters for rule in rules)]
    for model in models:
        for name, info in model.model_fields.items():
            if name not in {*_Keys.model_fields, *others, *_SET_BY_THE_REPLAY}:
                optional = copy.copy(info)
                optional.default = None if info.is_required() else info.default
                annotation: Any = info.annotation
                others[name] = annotation | None if info.is_required() else annotation, optional
    kind = DiscountParameters.model_fields[keys.DISCOUNT_TYPE]
    others.setdefault(keys.DISCOUNT_TYPE, (kind.annotation, kind))

    class Reader(Policy):
        name = "ordering"
        Parameters = pydantic.create_model("Keys", __base__=base, **others)
        decisions = (Decision("nothing", upper=1, unit="fraction"),)

        def costs(self, p: Any, d: Decisions) -> dict[str, float]:
            return {"nothing": d.nothing}

        def order_quantity(self, p: Any, d: Decisions) -> float:
            return 0.0  # Having one admits the order terms, and 0 meets any.

    return spec_of(Reader)


@dataclass(frozen=True)
class Catalogue:
    """The table as it was read, and the rules to run on its valid rows."""

    plan: Plan
    parts: Sequence[Part]
    rows: Indices
    """For each item of the assortment, its row among those of all the parts."""
    assortment: Assortment
    timeline: Timeline
    methods: Sequence[Method]
    skipped: Mapping[str, str]
    """Why each of the other rules cannot be run."""
    stated: Mapping[str, Any]
    """For each item, the demand and the review period as they were given, and NaN for a blank."""
    has_costs: bool
    """If not, holding costs 1 a unit and year, so that the least stock that meets the goal wins."""
    names: Any = None
    """Each item's name or description, if the table has them. So for `suppliers`."""
    suppliers: Any = None
    supplier_header: str | None = None
    budget: float | None = None

    def terms_for(self, assortment: Assortment) -> Terms:
        """`assortment` is the catalogue's own, as it was known at some time."""
        return Terms.of(assortment, self.suppliers, self.budget)


class Rules(NamedTuple):
    """The rules to run, their forecaster, and the one family under which the table is read."""

    specs: list[Spec]
    forecaster: Forecaster
    families: list[Family]
    budget: float | None


class OrderingOptions(TypedDict, total=False):
    """The further arguments of `backtest` and `order`, which are as in `plan`."""

    overrides: Mapping[str, Any] | None
    policies: Any
    plugins: Any
    threads: int | None
    join: Any
    columns: Mapping[str, str] | None
    units: Mapping[str, str] | None
    decimal: Literal["point", "comma"] | None
    key: str | Sequence[str] | Mapping[str, str] | None
    history_columns: Mapping[str, str] | None
    period: Literal["day", "week", "month", "quarter"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    since: str | datetime.date | None
    until: str | datetime.date | None
    where: str | Sequence[str] | None


def choose_rules(
    settings: Settings,
    default: str | None,
    forecaster: str | type[Forecaster] | None,
    budget: Any = None,
) -> Rules:
    """The rules that the settings name, or else the default, or else all."""
    registry = load_registry(settings.plugins)
    known = [spec for spec in registry.specs.values() if _is_rule(spec)]
    named = [registry.find(own) for own in settings.policies or filter(None, [default])]
    for spec in (spec for spec in named if not _is_rule(spec)):
        text = f"{spec.name} is a formula for steady demand, and no rule to replay"
        hint = f"choose from {', '.join(own.name for own in known)}"
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies", spec.name))
    specs = list(dict.fromkeys(named)) or known
    if budget is not None:
        budget = read_value(Field("budget", unit="currency", ge=0), Entry("budget", budget))
    reader = _reader(_Keys if budget is None else _PricedKeys, *specs)
    family = Family(registry, reader.family, [reader], vocabulary_of(reader), named=True)
    return Rules(specs, _forecaster(registry, forecaster), [family], budget)


def _is_rule(spec: Spec) -> bool:
    return spec.policy.has_formula is False and spec.rule is not None


def read_frames(
    items: Any,
    scenario: Scenario | None,
    history: Any,
    options: OrderingOptions,
    default_rule: str | None,
    forecaster: str | type[Forecaster] | None,
    budget: float | None = None,
) -> tuple[Catalogue, Any]:
    """The catalogue for the arguments of `backtest` or `order`, and the items as they were read."""
    Settings(options, OrderingOptions)  # Refuses an option that does not exist.
    rest: dict[str, Any] = dict(options)
    settings = Settings(
        {key: rest.pop(key) for key in options.keys() & CompareOptions.__optional_keys__}
    )
    rules, joins = (
        choose_rules(settings, default_rule, forecaster, budget),
        as_list(rest.pop("join", None)),
    )
    request = request_of(scenario, settings, families=rules.families, **rest)
    # The items learn from each other, so all of them are needed in one place.
    own = (
        items.compute()
        if is_dask(items)
        else items.collect()
        if isinstance(items, pl.LazyFrame)
        else items
    )
    with reporting_panics():
        table = None if own is None else frame_table(own)
        return read_catalogue(
            rules, table, request, history, joins, log_note, needs_stock=bool(default_rule)
        ), own


def read_catalogue(
    rules: Rules,
    table: Table | None,
    request: Request,
    history: Any,
    joins: Sequence[Any],
    tell: Tell,
    *,
    needs_stock: bool,
) -> Catalogue:
    """Reads the items with their history. `tell` is called with each note on how that went."""
    if history is None:
        raise InputError(
            Diagnostic(
                Kind.MISSING,
                "the sales history is missing",
                ("name its file with ", Option("history")),
                "history",
            )
        )
    sources: list[Any] = [*(spec.policy for spec in rules.specs), rules.forecaster]
    layers, pins = _without_pins(
        request.layers, [own for source in sources for own in source.decisions]
    )
    settings = Settings({"threads": request.settings.threads})
    request = replace(request, layers=layers, settings=settings, estimates_demand=False)
    request, supplier = without_supplier(request)
    plan = make_plan(table, request, history, joins, tell)
    parts, columns = list(plan.parts()), plan.planner.columns
    if not plan.summary.items > plan.summary.statuses["invalid"]:
        bad = [f"{plan.summary.place} {line}: {text}" for line, text in plan.summary.bad_rows[:1]]
        raise InputError(Diagnostic(Kind.BAD_VALUE, "no item can be used", *bad))
    if needs_stock and keys.ON_HAND not in {*columns.extras.with_column, *columns.entries}:
        hint = "add a column for it, or for empty shelves ", Option("overrides", "0", keys.ON_HAND)
        raise InputError(Diagnostic(Kind.MISSING, "on_hand is missing", hint, keys.ON_HAND))
    if idle := [key for key in _IDLE if key in {*columns.inputs, *columns.entries}]:
        text = f"{series(idle)} {'is' if len(idle) == 1 else 'are'} not used"
        warn(
            Diagnostic(
                Kind.UNUSED,
                text,
                "the replay has the history's demand, and fixed lead times",
                idle[0],
            )
        )

    rows, sales, keyed = _valid_items(plan, parts)
    stated = {key: np.full(len(rows), np.nan) for key in (keys.DEMAND_RATE, keys.REVIEW_PERIOD)}
    for own, values in keyed:
        for key, column in stated.items():
            column[own] = values.get(key, np.nan)
    has_costs = all(values.keys() & {keys.HOLDING_COST, keys.HOLDING_RATE} for _, values in keyed)
    step = 1 / sales.periods_per_year
    assortment = Assortment.of(sales, ((own, _completed(values, step)) for own, values in keyed))
    if assortment.horizon > _MOST_PERIODS_AHEAD:
        text = (
            f"a lead time and review period come to {assortment.horizon:,} periods of the history"
        )
        raise InputError(Diagnostic(Kind.BAD_VALUE, text, "check their units", keys.LEAD_TIME))

    methods, skipped = [], {}
    for rule in rules.specs:
        needed = [name for name, own in rule.parameters.items() if own.required]
        if lacking := [n for n in needed if any(n not in g.values for g in assortment.groups)]:
            skipped[rule.name] = f"it needs {series(lacking)} for every item"
        else:
            methods.append(Method(rule, rules.forecaster, pins, request.settings))
    if not methods:
        raise InputError(*(f"{name} cannot be run: {why}" for name, why in skipped.items()))
    assert plan.history
    timeline = plan.history.history.timeline
    names, suppliers, header = label_columns(plan, parts, rows, supplier)
    shares = not np.isnan([assortment.column(key) for key in _OF_A_SUPPLIER]).all()
    if shares and suppliers is None:
        text = "no column names the supplier, so all the items count as one supplier's"
        hint = "name it with ", Option("columns", "HEADER", keys.SUPPLIER)
        warn(Diagnostic(Kind.MISSING, text, hint, keys.SUPPLIER))
    found = Catalogue(plan, parts, rows, assortment, timeline, methods, skipped, stated, has_costs)
    return replace(
        found, names=names, suppliers=suppliers, supplier_header=header, budget=rules.budget
    )


def _forecaster(registry: Registry, wanted: str | type[Forecaster] | None) -> Forecaster:
    if isinstance(wanted, type) and issubclass(wanted, Forecaster):
        return wanted()
    if (name := slug(str(wanted or "seasonal"))) not in registry.forecasters:
        text, hint = f"there is no forecaster {wanted!r}", suggestion(name, registry.forecasters)
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, "forecaster", wanted))
    return registry.forecasters[name]()


def _without_pins(
    layers: Sequence[Sequence[Entry]], decisions: Sequence[Decision]
) -> tuple[list[list[Entry]], dict[str, float]]:
    """Takes the settings out of the scenario and overrides, so that no column is taken for one."""
    tuned = {
        slug(own.name): own
        for own in decisions
        if own.name not in fields_of(_Keys) and own.name != keys.REVIEW_PERIOD
    }
    pins = {}
    for entry in (entry for layer in layers for entry in layer):
        if own := tuned.get(slug(entry.key)):
            limits = {"ge": own.lower} if np.isfinite(own.lower) else {}
            limits |= {"le": own.upper} if np.isfinite(own.upper) else {}
            field = Field(own.name, unit=own.unit, integer=own.integer, **limits)  # type: ignore[arg-type]
            pins[own.name] = float(read_value(field, entry))
            if not field.accepts(pins[own.name]):
                raise entry.refused(f"it must be from {own.lower:g} to {own.upper:g}")
    return [[e for e in layer if slug(e.key) not in tuned] for layer in layers], pins


def _valid_items(
    plan: Plan, parts: Sequence[Part]
) -> tuple[Indices, Sales, list[tuple[Indices, dict[str, Any]]]]:
    """The valid rows, their sales, and the values of each set of them that has the same blanks."""
    step, [reader] = plan.history, plan.planner.columns.specs
    assert step
    rows, in_history, names, keyed = [], [], [], []
    first_row = first_item = 0
    for part in parts:
        items = part.solved.items
        valid = np.flatnonzero(items.is_item & ~part.solved.invalid)
        for members, values in groups(reader, part.solved.tables[reader], valid):
            given = {key: value for key, value in (values or {}).items() if value is not None}
            keyed.append((first_item + np.arange(len(valid))[members], given))
        rows.append(first_row + valid)
        in_history.append(step.items_of(items.chunk)[valid])
        names.append(shown(keys_of(items.chunk, step.key_columns)).gather(valid).to_numpy())
        first_row, first_item = first_row + len(items), first_item + len(valid)

    history, found = step.history, np.concatenate(in_history)
    timeline = history.timeline
    sales = Sales(
        # A period in which more came back than was sold had no demand.
        quantities=np.ascontiguousarray(np.maximum(history.quantities(found), 0.0).T),
        in_stock=np.ascontiguousarray(history.in_stock(found).T),
        periods_per_year=timeline.period.per_year,
        items=np.concatenate(names).astype(str),
        dates=timeline.period.starts(timeline.numbers).astype("datetime64[D]"),
    )
    return np.concatenate(rows), sales, keyed


def _completed(values: Mapping[str, Any], step: float) -> dict[str, Any]:
    """The values with those that follow from others."""
    found = {key: value for key, value in values.items() if key not in _IDLE}
    found[keys.BACKORDER_FRACTION] = _waiting_share(values)
    found.setdefault(keys.REVIEW_PERIOD, values.get(keys.TIME_STEP, step))
    if keys.HOLDING_COST not in values:
        rate = values.get(keys.HOLDING_RATE)
        found[keys.HOLDING_COST] = 1.0 if rate is None else rate * _price(values)
    found.pop(keys.HOLDING_RATE, None)
    return found
