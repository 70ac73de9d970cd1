"""A row of results for a rule that has no formula: its best setting, priced on fresh draws."""

import math
from collections.abc import Mapping
from typing import Any

from .._errors import Diagnostic, InputError, Kind, Option
from .._inputs.options import Settings
from .._policy.interface import Decisions
from .._policy.spec import Spec
from .._policy.stepping import Stock
from .._problem.conditions import Condition
from .._problem.model import Model
from .._problem.outcome import refused_row
from .._problem.problem import problem_of
from .._problem.results import (
    ERROR,
    PROFIT,
    QUANTITY,
    STATUS,
    Column,
    Results,
    decision,
    of_constraint,
    output,
    side,
)
from .._problem.rows import row_of
from .._problem.status import CODES, Status
from .candidates import Candidates
from .conditions import Conditions, conditions_of
from .estimates import LONGEST_CYCLE, REPORTED, SERVICE, Sample, Sampler
from .progress import tell
from .search import Search
from .stock_point import within_terms
from .system import System

MOST_ITEMS = 10_000
"""In one call, which takes the better part of an hour."""

_PRECISION, _AFFORDABLE = 0.002, 3_000_000
_PURPOSE = 50


def refuse_python(spec: Spec, settings: Settings) -> None:
    if settings.backend == "python":
        fault = f"only the Rust back end can simulate {spec.name}"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, ("leave out ", Option("backend"))))


def solve(spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
    refuse_python(spec, settings)
    if len(out) > MOST_ITEMS:
        raise InputError(
            f"{spec.name} is optimised by simulation, which takes at most {MOST_ITEMS:,} items or "
            "points at a time; split the work, or use the formulas of the family uncertain-demand"
        )
    for name in SERVICE:
        out[output(name)]
    for row in range(len(out)):
        tell(f"Optimising {spec.name}", row / len(out))
        out.put(row, _optimum(Model(spec, row_of(values, row)), settings))
    tell(f"Optimising {spec.name}", 1.0)


def _optimum(model: Model, settings: Settings) -> dict[Column, Any]:
    if (problem := problem_of(model)).refusal:
        return refused_row(problem)
    spec, values, given = model.spec, model.values, conditions_of(model.values)
    targets = {name: values[name] for name in SERVICE if values.get(name) is not None}
    candidates = Candidates(model, given, settings.seed)
    if (candidates.lower > candidates.upper).any() or not _admits_orders(values):
        return {STATUS: CODES[Status.INFEASIBLE]}
    system = System(spec, values, given, model.free)
    search = Search(system, candidates, targets, settings.seed, settings.threads)
    point: dict[str, float] = {}
    was_met = False
    if model.free:
        if not targets and _is_free_to_run_out(model, given):
            return {STATUS: CODES[Status.UNBOUNDED], side(model.free[0]): -1}
        if (found := search.best()) is None:
            nearest = dict(zip(model.free, candidates.lower.tolist(), strict=True))
            return _judged({}, model.constraints(nearest), set())
        point, was_met = dict(zip(model.free, found[0].tolist(), strict=True)), found[1]

    system = System(spec, {**values, **point}, given)
    program = system.program(*REPORTED, "ordered", *system.terms)
    sampler = Sampler(system, program, (settings.seed, _PURPOSE), settings.threads)
    least = _AFFORDABLE if targets else 0  # Service is noisier than cost.
    sample = sampler.to_precision(sampler.pilot(search.cycle), _PRECISION, least, _AFFORDABLE)
    row = _numbers(model, point, system, sample)
    for name, lower, upper in zip(model.free, candidates.lower, candidates.upper, strict=True):
        row[side(name)] = -1 if point[name] <= lower else int(point[name] >= upper)

    conditions, excused = model.constraints(point), set()
    for name, target in targets.items():
        value, error = sample.service(name)
        conditions[words := name.replace("_", " ")] = Condition(value, at_least=target)
        # Fresh draws may put a target that is just met on either side of it.
        excused |= {words} if value + (2 if was_met else 1) * error >= target else set()
    missed = {name.replace("_", " ") for name in targets} - excused
    is_held = model.pins or values.keys() & spec.limits or any(row[side(n)] for n in model.free)
    if sample.supply != 1:
        conditions["supply per unit of demand"] = Condition(sample.supply, 1.0, 1.0)
    elif missed and not is_held:  # Then it is the search that fell short.
        row[STATUS], excused = CODES[Status.NOT_CONVERGED], excused | missed
    return _judged(row, conditions, excused)


def _admits_orders(values: Mapping[str, Any]) -> bool:
    least = max(values.get("min_order_quantity", 0.0), 1e-300)
    return within_terms(least, values) >= least


def _is_free_to_run_out(model: Model, given: Conditions) -> bool:
    if model.spec.rule == "step":
        return False
    all_wait = model.values["demand_rate"] > 0 and given.backorder_fraction == 1
    return all_wait and not given.backorder_cost


def _numbers(
    model: Model, point: Mapping[str, float], system: System, sample: Sample
) -> dict[Column, Any]:
    decisions, (profit, error) = {**model.pins, **point}, sample.yearly("loss", -1)
    is_too_slow = LONGEST_CYCLE * 4 < sample.cycle < math.inf
    outputs = {name: sample.service(name).value for name in SERVICE}
    outputs |= {n: x for n, x in model.outputs(point).items() if n != QUANTITY.name}
    outputs |= _order_now(model, decisions)
    return {
        PROFIT: profit,
        ERROR: error,
        STATUS: CODES[Status.NOT_CONVERGED if is_too_slow else Status.OPTIMAL],
        QUANTITY: decisions.get(QUANTITY.name, sample.mean_order),
        **{decision(name): value for name, value in decisions.items()},
        **{output(name): value for name, value in outputs.items()},
        **{Column(*term): sample.yearly(term).value for term in system.terms},
    }


def _order_now(model: Model, decisions: Mapping[str, float]) -> dict[str, float]:
    """What the rule orders at today's stock, if that is given and today is a day of review."""
    values = model.values
    if values.get("on_hand") is None or model.spec.rule != "order":
        return {}
    net = values["on_hand"] - (values.get("backorders") or 0.0)
    stock = Stock(position=net + (values.get("on_order") or 0.0), net=net)
    policy: Any = model.policy
    with model.spec.blamed():
        order = float(policy.order(model.p, Decisions(**decisions), stock))
    return {"order_now": within_terms(order, values) if order > 0 else 0.0}


def _judged(
    row: dict[Column, Any], conditions: Mapping[str, Condition], excused: set[str]
) -> dict[Column, Any]:
    if not row or not all(c.holds() or name in excused for name, c in conditions.items()):
        row = {STATUS: CODES[Status.INFEASIBLE]}
    for name, condition in conditions.items():
        slack = condition.slack()
        row[of_constraint("value", name)] = condition.value
        row[of_constraint("slack", name)] = max(slack, 0.0) if name in excused else slack
        row[of_constraint("shadow_price", name)] = math.nan
    return row
