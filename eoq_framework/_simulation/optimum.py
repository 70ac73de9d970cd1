"""A row of results for a rule that has no formula: its best setting, priced on fresh draws."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import Diagnostic, InputError, Kind, Option
from .._expression.emission import emit
from .._expression.graph import Graph
from .._expression.nodes import reachable
from .._format.numbers import figure, series, words
from .._inputs.options import PRECISION, Settings
from .._policy import keys
from .._policy.interface import Decisions
from .._policy.spec import Spec
from .._policy.stepping import Stock
from .._problem.conditions import Condition, nearest_multiple
from .._problem.model import Model
from .._problem.outcome import refused_row
from .._problem.problem import problem_of
from .._problem.results import (
    ERROR,
    PROFIT,
    QUANTITY,
    SEARCH_MARGIN,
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
from .candidates import Candidates, targets_of
from .conditions import Conditions, conditions_of
from .estimates import LONGEST_CYCLE, REPORTED, SERVICE, SHARED_RUNS, Sample, Sampler
from .progress import tell
from .search import Search
from .stock_point import admits_orders, forecasts, negligible_order, within_terms
from .system import System
from .tracer import Tracer

MOST_ITEMS = 10_000
"""In one call, which takes the better part of an hour."""

_STEPS = 3_000_000
"""The steps on which an optimum is priced, at the usual precision."""
_PURPOSE = 50


def refuse_python(spec: Spec, settings: Settings) -> None:
    if settings.backend == "python":
        text = f"only the Rust back end can simulate {spec.name}"
        raise InputError(Diagnostic(Kind.CONFLICT, text, ("leave out ", Option("backend"))))


def solve(spec: Spec, values: Mapping[str, Any], out: Results, settings: Settings) -> None:
    """Fills `out`, one item after another."""
    refuse_python(spec, settings)
    if len(out) > MOST_ITEMS:
        raise InputError(
            f"{spec.name} is optimised by simulation, which takes at most {MOST_ITEMS:,} items or "
            "points at a time; split the work, or use the formulas of the family uncertain-demand"
        )
    for name in SERVICE:
        out[output(name)]  # The columns exist even if no item has a result.
    for row in range(len(out)):
        tell(f"Optimising {spec.name}", row / len(out))
        out.put(row, _optimum(Model(spec, row_of(values, row)), settings))
    tell(f"Optimising {spec.name}", 1.0)


def _optimum(model: Model, settings: Settings) -> dict[Column, Any]:
    if (problem := problem_of(model)).refusal:
        return refused_row(problem)
    spec, values, targets = model.spec, model.values, targets_of(model.values)
    given = conditions_of(spec, values)._replace(tabulates=True)
    candidates = Candidates(model, given, settings.seed)
    if (candidates.lower > candidates.upper).any() or not _meets_order_terms(model):
        return {STATUS: CODES[Status.INFEASIBLE]}
    search = Search(System(spec, values, given, model.free), candidates, settings)
    point: dict[str, float] = {}
    was_met = False
    if model.free:
        if not targets and _is_free_to_run_out(model, given):
            return {STATUS: CODES[Status.UNBOUNDED], side(model.free[0]): -1}
        if (found := search.best()) is None:
            nearest = dict(zip(model.free, candidates.lower.tolist(), strict=True))
            return _judged({}, model.constraints(nearest), set())
        point, was_met = dict(zip(model.free, found[0].tolist(), strict=True)), found[1]
    sides = {
        side(name): -1 if point[name] <= lower else int(point[name] >= upper)
        for name, lower, upper in zip(model.free, candidates.lower, candidates.upper, strict=True)
    }
    if keys.ORDER_QUANTITY in point and (pack := values.get(keys.PACK_SIZE)):
        point[keys.ORDER_QUANTITY] = nearest_multiple(point[keys.ORDER_QUANTITY], pack)
    system = System(spec, {**values, **point}, given.under(point))
    sample = _priced(system, search.cycle, settings)
    row = _numbers(model, point, system, sample) | sides
    if point and row[ERROR]:
        row[SEARCH_MARGIN] = (settings.precision or PRECISION) / 2 * abs(row[PROFIT])

    conditions, excused = model.constraints(point), set()
    for name, target in targets.items():
        value, error = sample.service(name)
        conditions[words(name)] = Condition(value, at_least=target)
        # Fresh draws may put a target that is just met on either side of it.
        if value + (2 if was_met else 1) * error >= target:
            excused.add(words(name))
    missed = set(map(words, targets)) - excused
    is_held = model.pins or values.keys() & spec.limits or any(sides.values()) or not point
    if sample.supply != 1:
        conditions["supply per unit of demand"] = Condition(sample.supply, 1.0, 1.0)
    elif missed and not is_held:  # Then it is the search that fell short.
        row[STATUS], excused = CODES[Status.NOT_CONVERGED], excused | missed
    return _judged(row, conditions, excused)


def _priced(system: System, cycle: float, settings: Settings) -> Sample:
    """Runs on draws that the search has not seen, and that all rules share."""
    program = system.program(*REPORTED, "ordered", *system.terms)
    sampler = Sampler(system, program, (settings.seed, _PURPOSE), settings.threads)
    steps = _STEPS * (PRECISION / (settings.precision or PRECISION)) ** 2
    return sampler.on_shared_runs(sampler.pilot(cycle), steps, settings.precision)


def _meets_order_terms(model: Model) -> bool:
    """Whether some order does, and a pinned order quantity too."""
    pin = model.pins.get(keys.ORDER_QUANTITY)
    if pin and not math.isclose(within_terms(pin, model.values), pin):
        return False
    return admits_orders(model.values)


def _is_free_to_run_out(model: Model, given: Conditions) -> bool:
    all_wait = given.demand_rate > 0 and given.backorder_fraction == 1
    return model.spec.rule == "order" and all_wait and not given.backorder_cost


def _numbers(
    model: Model, point: Mapping[str, float], system: System, sample: Sample
) -> dict[Column, Any]:
    decisions, (profit, error) = {**model.pins, **point}, sample.yearly("loss", -1)
    is_too_slow = LONGEST_CYCLE * 4 < sample.cycle < math.inf
    outputs = {name: sample.service(name).value for name in SERVICE}
    outputs |= {n: x for n, x in model.outputs(point).items() if n != QUANTITY.name}
    if today := order_now(Model(model.spec, system.values)):
        outputs[keys.ORDER_NOW] = today.units
    runs = np.resize(-sample.means["loss"] / sample.length, SHARED_RUNS)
    return {
        PROFIT: profit,
        ERROR: error,
        SEARCH_MARGIN: 0.0,
        STATUS: CODES[Status.NOT_CONVERGED if is_too_slow else Status.OPTIMAL],
        QUANTITY: decisions.get(QUANTITY.name, sample.mean_order),
        **{decision(name): value for name, value in decisions.items()},
        **{output(name): value for name, value in outputs.items()},
        **{Column(*term): sample.yearly(term).value for term in system.terms},
        **{Column("run", str(number)): value for number, value in enumerate(runs)},
    }


class OrderNow(NamedTuple):
    """What a rule orders today, or NaN; and a note if that needs one."""

    units: float
    note: str = ""


def order_now(model: Model) -> OrderNow | None:
    """The order at today's stock, if that is given. Today is taken as a day of review.

    What is not known today is traced. If the order comes out traced too, it rests on that.
    """
    values, given = model.values, conditions_of(model.spec, model.values)
    if values.get(keys.ON_HAND) is None or model.spec.rule != "order":
        return None
    net = values[keys.ON_HAND] - (values.get(keys.BACKORDERS) or 0.0)
    on_order, lead = values.get(keys.ON_ORDER) or 0.0, given.longest_lead
    now = Tracer(Graph(), given, lead)
    last_demand, time = now.state.demand, now.state.time
    is_pipeline_known = not on_order or lead == 1
    stock = Stock(
        position=np.float64(net + on_order),
        net=np.float64(net),
        last_demand=last_demand,
        time=time,
        state=now.memory,
        _pipeline=(lambda: (np.float64(on_order),) * lead) if is_pipeline_known else now.pipeline,
        **forecasts(given),
    )
    with model.spec.blamed(), np.errstate(all="ignore"):
        asked = now.graph.lift(model.policy.order(model.p, Decisions(**model.pins), stock))
    unknown = {x.index: "its `stock.state`" for x in now.remembered.values()}
    unknown |= {last_demand.index: "last_demand", time.index: "the time"}
    inputs = [x.index for x in reachable([asked]) if x.op == "input"]
    if read := sorted({unknown.get(index, "when each open order is due") for index in inputs}):
        why = f"the rule reads {series(read)}, which today's stock does not tell"
        return OrderNow(math.nan, f"There is no order_now: {why}.")
    emit([], [asked]).evaluate([], [found := np.empty(1)], 1)
    wanted, nothing = float(found[0]), negligible_order(given)
    if not -nothing <= wanted < math.inf:
        return OrderNow(
            math.nan, f"There is no order_now: at this stock the rule orders {wanted:g}."
        )
    if wanted <= nothing:
        return OrderNow(0.0)
    units = within_terms(wanted, values)
    if units < wanted and not math.isclose(units, wanted):
        cut = f"order_now is cut to fit max_order_quantity; the rule asks for {figure(wanted)}."
        return OrderNow(units, cut)
    return OrderNow(units)


def _judged(
    row: dict[Column, Any], conditions: Mapping[str, Condition], excused: set[str]
) -> dict[Column, Any]:
    """The row with its constraints' columns. It is infeasible if one fails and is not excused."""
    if not row or not all(c.holds() or name in excused for name, c in conditions.items()):
        row = {STATUS: CODES[Status.INFEASIBLE]}
    for name, condition in conditions.items():
        slack = condition.slack()
        row[of_constraint("value", name)] = condition.value
        row[of_constraint("slack", name)] = max(slack, 0.0) if name in excused else slack
        row[of_constraint("shadow_price", name)] = math.nan
    return row
