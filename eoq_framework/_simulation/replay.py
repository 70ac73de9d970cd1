"""How a policy would have fared in the demand that really came, for many items at once."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .._errors import PolicyError
from .._format.numbers import amount
from .._format.sheets import Sheet
from .._policy import keys
from .._policy.spec import Spec
from .._problem.rows import Floats, row_of, slices, take
from .conditions import DAY, KEYS, Past, conditions_of
from .program import Runs
from .stock_point import NEEDS
from .system import System

MEASURES = ("stock", "stock_outs", "units_short", "fill_rate", "orders", "cost", "profit")
RULES = "reorder-rules"
TODAY = (keys.REORDER_POINT, keys.ORDER_QUANTITY, keys.ORDER_UP_TO, keys.REVIEW_PERIOD)
"""The keys that may give today's settings, as the decisions of one of the `RULES`."""

_AT_ONCE = 4096
_TALLIES = ("stock", "stock-outs", "demand", "unmet", "orders")


def rule_of_today(given: Collection[str], specs: list[Spec]) -> Spec | None:
    """The first of the simulated rules that has all its decisions among those keys."""
    rules = (spec for spec in specs if spec.decisions and spec.policy.has_formula is False)
    return next((s for s in rules if all(n in given and n in TODAY for n in s.decisions)), None)


def of_today(values: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The item of a plan's `values`, under other settings."""
    shared = {name: values[name] for name in (*NEEDS, *KEYS, *keys.ORDER_TERMS) if name in values}
    return {**shared, **settings}


def replay(spec: Spec, values: Mapping[str, Any], past: Past, threads: int) -> dict[str, Floats]:
    """The `MEASURES` of each item. A value is shared, or has an entry for each row of the past.

    A blank value, a faulty order or a lead time beyond the past gives NaN.
    A rule first goes through the past once, so that it starts with the stock that it would have.
    """
    count = len(past.quantities)
    found = {name: np.full(count, math.nan) for name in MEASURES}
    asked, lead = (
        np.broadcast_to(default if values.get(key) is None else values[key], count)
        for key, default in ((keys.TIME_STEP, DAY), (keys.LEAD_TIME, 0.0))
    )
    usable = lead <= past.years
    for name in values.keys() & {*spec.decisions, *KEYS}:
        usable = usable & (values[name] == values[name])
    for step in np.unique(asked[usable]).tolist():
        alike = np.flatnonzero((asked == step) & usable)
        for piece in slices(len(alike), _AT_ONCE):
            rows = alike[piece]
            own = Past(past.quantities[rows], past.per_year, in_order=True)
            shared = {keys.TIME_STEP: own.step_near(step), keys.LEAD_TIME_SD: 0.0}
            for name, column in _together(spec, take(values, rows) | shared, own, threads).items():
                found[name][rows] = column
    return found


def _together(spec: Spec, values: Mapping[str, Any], past: Past, threads: int) -> dict[str, Floats]:
    """One tape serves all the items, unless the policy needs to know its parameters."""
    varied = [name for name, value in values.items() if isinstance(value, np.ndarray)]
    if spec.rule == "order" or not varied:
        try:
            return _measures(spec, values, varied, past, threads)
        except PolicyError:
            if not varied:
                raise
    each = [
        _measures(spec, row_of(values, row), [], past._replace(quantities=own[None]), threads)
        for row, own in enumerate(past.quantities)
    ]
    return {name: np.concatenate([own[name] for own in each]) for name in MEASURES}


def _measures(
    spec: Spec, values: Mapping[str, Any], varied: list[str], past: Past, threads: int
) -> dict[str, Floats]:
    given = conditions_of(spec, values, past)
    longest = given._replace(lead_time=float(np.max(given.lead_time))).longest_lead
    system = System(spec, values, given, varied, longest)
    steps = past.steps(given.time_step)
    runs = Runs((0, 0), range(len(past.quantities)), warm_up=steps, steps=steps)
    columns = [np.ascontiguousarray(values[name], float) for name in varied]
    means = system.program(*_TALLIES, *system.terms).means_by_run(columns, runs, threads)
    spoilt = 0.0 * means["loss"]
    demand = np.where(means["demand"] > 0, means["demand"], math.inf)
    found = {
        "stock": means["stock"],
        "stock_outs": np.round(means["stock-outs"] * steps),
        "units_short": means["unmet"] * steps,
        "fill_rate": np.maximum(1 - means["unmet"] / demand, 0.0),
        "orders": np.round(means["orders"] * steps),
        "cost": sum(means[term] for term in system.terms if term[0] == "cost") / given.time_step,
        "profit": -means["loss"] / given.time_step,
    }
    return {name: column + spoilt for name, column in found.items()}


def replay_sheet(found: Mapping[str, Mapping[str, Any]], span: str, footer: Sequence[str]) -> Sheet:
    """The table of a replay. `found` has the measures of the plan, and perhaps those of today."""
    earns = any(abs(own["profit"] + own["cost"]) > 1e-6 * own["cost"] for own in found.values())
    lines: dict[str, tuple[str, Any]] = {
        "mean stock on hand": ("stock", amount),
        "stock-outs": ("stock_outs", "{:,.0f}".format),
        "units short": ("units_short", lambda units: amount(round(units, 6))),
        "fill rate": ("fill_rate", "{:.2%}".format),
        "orders": ("orders", "{:,.0f}".format),
        "cost per year": ("cost", amount),
        **({"profit per year": ("profit", amount)} if earns else {}),
    }
    rows = [
        [label, *(text(own[name]) for own in found.values())]
        for label, (name, text) in lines.items()
    ]
    return Sheet(["", *found], rows, "l" + "r" * len(found), f"Replay of {span}", footer)
