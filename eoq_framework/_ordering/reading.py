"""Reads the items and their history for `backtest` and `order`, and chooses the rules to run."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np
import polars as pl

from .._catalogue.frames import as_list, log_note, request_of
from .._catalogue.issues import Issue, Level, at_level, rows_of
from .._catalogue.plan import Plan, PlanInputs, Tell, make_plan
from .._catalogue.request import Request
from .._catalogue.solving import Part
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
from .._policy.interface import Decision
from .._policy.registry import Registry, load_registry, slug
from .._policy.spec import Spec
from .._problem.rows import Mask
from .._solvers.simulated import SimulationBackend
from .._tables.dask_frames import is_dask
from .._tables.frames import frame_table
from .._tables.opening import reporting_panics
from .assortment import Assortment, sales_of
from .labels import label_columns, without_supplier
from .stand_in import IDLE, Keys, completed, stand_in
from .terms import Terms
from .tuning import Method

_OF_A_SUPPLIER = (keys.MIN_ORDER_VALUE, keys.SUPPLIER_ORDER_COST)
_MOST_PERIODS_AHEAD = 1000

Keyed = list[tuple[Indices, dict[str, Any]]]
"""Sets of items that have the same choices and blanks, each with its values."""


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
    is_discontinued: Mask
    names: Any
    """Each item's name or description, if the table has them. So for `suppliers`."""
    suppliers: Any
    supplier_header: str | None
    budget: float | None

    @property
    def request(self) -> Request:
        return self.plan.planner.columns.request

    @property
    def key_columns(self) -> Sequence[int]:
        """Those that name a row's item."""
        assert self.plan.history
        return self.plan.history.key_columns

    def terms_for(self, assortment: Assortment) -> Terms:
        """`assortment` is the catalogue's own, as it was known at some time."""
        return Terms.of(assortment, self.suppliers, self.budget)

    def by_part(self, issues: Sequence[Issue]) -> Iterator[tuple[Part, Indices, list[Issue]]]:
        """Each part, its rows among all, and the assortment's `issues` as those of the part."""
        first = 0
        for part in self.parts:
            end = first + len(part.items)
            inside = (issue.among((self.rows >= first) & (self.rows < end)) for issue in issues)
            moved = [replace(issue, rows=self.rows[issue.rows] - first) for issue in inside]
            yield part, np.arange(first, end), moved
            first = end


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
    known = [spec for spec in registry.specs.values() if SimulationBackend.accepts(spec)]
    named = [registry.find(name) for name in settings.policies or filter(None, [default])]
    for spec in named:
        if not SimulationBackend.accepts(spec):
            text = f"{spec.name} is a formula for steady demand, and no rule to replay"
            hint = f"choose from {', '.join(rule.name for rule in known)}"
            raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies", spec.name))
    specs = list(dict.fromkeys(named)) or known
    if budget is not None:
        budget = read_value(Field("budget", unit="currency", ge=0), Entry("budget", budget))
    reader = stand_in(*specs, has_budget=budget is not None)
    family = Family(registry, reader.family, [reader], vocabulary_of(reader), named=True)
    return Rules(specs, _forecaster(registry, forecaster), [family], budget)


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
    shared = options.keys() & CompareOptions.__optional_keys__
    settings, joins = Settings({key: rest.pop(key) for key in shared}), rest.pop("join", None)
    rules = choose_rules(settings, default_rule, forecaster, budget)
    request = request_of(scenario, settings, families=rules.families, **rest)
    # The items learn from each other, so all of them are needed in one place.
    if is_dask(items):
        items = items.compute()
    elif isinstance(items, pl.LazyFrame):
        items = items.collect()
    with reporting_panics():
        table = None if items is None else frame_table(items)
        inputs = PlanInputs(table, request, history, as_list(joins))
        return read_catalogue(rules, inputs, log_note, needs_stock=bool(default_rule)), items


def read_catalogue(rules: Rules, inputs: PlanInputs, tell: Tell, *, needs_stock: bool) -> Catalogue:
    """Reads the items with their history. `tell` is called with each note on how that went."""
    request = inputs.request
    if inputs.history is None:
        text, hint = "the sales history is missing", ("name its file with ", Option("history"))
        raise InputError(Diagnostic(Kind.MISSING, text, hint, "history"))
    tuned: list[Any] = [*(spec.policy for spec in rules.specs), rules.forecaster]
    layers, pins = _without_pins(request.layers, [d for method in tuned for d in method.decisions])
    settings = Settings({"threads": request.settings.threads})
    request = replace(request, layers=layers, settings=settings, for_ordering=True)
    request, supplier = without_supplier(request)
    plan = make_plan(inputs._replace(request=request), tell)
    parts = list(plan.parts())
    _check_keys(plan, needs_stock)

    rows, sales, keyed = _valid_items(plan, parts)
    step = 1 / sales.periods_per_year
    assortment = Assortment.of(sales, ((items, completed(values, step)) for items, values in keyed))
    if (ahead := assortment.horizon) > _MOST_PERIODS_AHEAD:
        text = f"a lead time and review period come to {ahead:,} periods of the history"
        raise InputError(Diagnostic(Kind.BAD_VALUE, text, "check their units", keys.LEAD_TIME))
    specs, skipped = _runnable(rules.specs, assortment)
    names, suppliers, header = label_columns(plan, parts, rows, supplier)
    if suppliers is None and not np.isnan([*map(assortment.column, _OF_A_SUPPLIER)]).all():
        text = "no column names the supplier, so all the items count as one supplier's"
        hint = "name it with ", Option("columns", "HEADER", keys.SUPPLIER)
        warn(Diagnostic(Kind.MISSING, text, hint, keys.SUPPLIER))

    stated = {key: np.full(len(rows), np.nan) for key in (keys.DEMAND_RATE, keys.REVIEW_PERIOD)}
    is_discontinued = np.concatenate(list(map(_discontinued_by_status, parts)))[rows]
    for items, values in keyed:
        is_discontinued[items] |= values[keys.DISCONTINUED] == "yes"
        for key, column in stated.items():
            column[items] = values.get(key, np.nan)
    assert plan.history
    return Catalogue(
        plan,
        parts,
        rows,
        assortment,
        plan.history.timeline,
        methods=[Method(spec, rules.forecaster, pins, settings) for spec in specs],
        skipped=skipped,
        stated=stated,
        has_costs=all(given.keys() & {keys.HOLDING_COST, keys.HOLDING_RATE} for _, given in keyed),
        is_discontinued=is_discontinued,
        names=names,
        suppliers=suppliers,
        supplier_header=header,
        budget=rules.budget,
    )


def _check_keys(plan: Plan, needs_stock: bool) -> None:
    """Refuses a table that has nothing to replay, and warns of keys that a replay cannot use."""
    columns, summary = plan.planner.columns, plan.summary
    if summary.items <= summary.statuses["invalid"]:
        raise InputError(Diagnostic(Kind.BAD_VALUE, "no item can be used", *summary.bad_rows[:1]))
    if needs_stock and (spoilt := [key for key in keys.STOCK if key in columns.unreadable]):
        raise InputError(*dict.fromkeys(columns.unreadable[key] for key in spoilt))
    if needs_stock and keys.ON_HAND not in columns.stated:
        hint = "add a column for it, or for empty shelves ", Option("overrides", "0", keys.ON_HAND)
        raise InputError(Diagnostic(Kind.MISSING, "on_hand is missing", hint, keys.ON_HAND))
    if idle := [key for key in IDLE if key in {*columns.inputs, *columns.entries}]:
        text = f"{series(idle)} {'is' if len(idle) == 1 else 'are'} not used"
        why = "the replay has the history's demand, and fixed lead times"
        warn(Diagnostic(Kind.UNUSED, text, why, idle[0]))


def _runnable(rules: Sequence[Spec], assortment: Assortment) -> tuple[list[Spec], dict[str, str]]:
    """The rules for which every item has all the keys, and what each other one lacks."""
    skipped = {}
    for rule in rules:
        needed = [name for name, own in rule.parameters.items() if own.required]
        if lacking := [n for n in needed if any(n not in g.values for g in assortment.groups)]:
            skipped[rule.name] = f"it needs {series(lacking)} for every item"
    if len(skipped) == len(rules):
        raise InputError(*(f"{name} cannot be run: {why}" for name, why in skipped.items()))
    return [rule for rule in rules if rule.name not in skipped], skipped


def _discontinued_by_status(part: Part) -> Mask:
    warnings = at_level(part.issues, Level.WARNING)
    return rows_of((w for w in warnings if w.diagnostic.key == keys.DISCONTINUED), len(part.items))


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
        if own.name not in fields_of(Keys) and own.name != keys.REVIEW_PERIOD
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


def _valid_items(plan: Plan, parts: Sequence[Part]) -> tuple[Indices, Sales, Keyed]:
    """The valid rows, their sales and their values."""
    step, [reader] = plan.history, plan.planner.columns.specs
    assert step
    rows, in_history, names, keyed = [], [], [], []
    first_row = first_item = 0
    for part in parts:
        items = part.items
        valid = np.flatnonzero(items.is_item & ~part.invalid)
        for members, values in groups(reader, items.tables[reader], valid):
            given = {key: value for key, value in (values or {}).items() if value is not None}
            keyed.append((first_item + np.arange(len(valid))[members], given))
        rows.append(first_row + valid)
        in_history.append(step.items_of(items.chunk)[valid])
        names.append(shown(keys_of(items.chunk, step.key_columns)).gather(valid).to_numpy())
        first_row, first_item = first_row + len(items), first_item + len(valid)
    sales = sales_of(step.history, np.concatenate(in_history), np.concatenate(names).astype(str))
    return np.concatenate(rows), sales, keyed
