"""Simulates one policy at its optimum, or at the settings that are given."""

import copy
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..._errors import InputError, Option
from ..._inputs.case import single_policy
from ..._inputs.item import Item
from ..._inputs.options import Settings, SolveOptions
from ..._inputs.scenario import Scenario
from ..._inputs.values import Entry, read_number
from ..._policy import keys
from ..._policy.interface import Policy
from ..._policy.spec import Spec
from ..._problem.model import Model
from ..._problem.rows import Floats
from ..._simulation.candidates import scales_of, whole_decisions
from ..._simulation.conditions import Conditions, Past, conditions_of
from ..._simulation.estimates import (
    LONGEST_CYCLE,
    MOST_STEPS,
    REPORTED,
    SERVICE,
    Sample,
    Sampler,
    check_size,
)
from ..._simulation.optimum import refuse_python
from ..._simulation.stock_point import admits_orders
from ..._simulation.system import System
from ..._solvers.solver import backend_for
from .notes import notes_on
from .result import Simulation
from .subject import Subject, best_subject, layers_of, simulable, subject_of

if TYPE_CHECKING:
    from .past import ItemHistory

_PRECISION = 0.01
_LEAST, _AFFORDABLE = 3_000_000, 300_000_000
"""Steps."""
_CYCLES_SHOWN, _STEPS_SHOWN = 12, 20_000
_IN_A_CYCLE, _IF_STEADY, _IN_A_LEAD_TIME = 100, 1000, 20_000
"""A formula's steps in a cycle; those under steady demand; and the most in a lead time."""
_PATH = ("on_hand", "backlog", "ordered", "received", "unmet")


def simulate(
    policy: str | type[Policy],
    scenario: Scenario | None = None,
    *,
    years: float | None = None,
    history: Any = None,
    item: str | None = None,
    **options: Unpack[SolveOptions],
) -> Simulation:
    """Simulate a policy at its optimum, or at the decisions that the scenario pins.

    Args:
        policy: Its name or its class. It needs an `order` or a `step` method.
        scenario: A mapping, or the path of a TOML or JSON file. By default the policy's example.
        years: The years to simulate, in all runs together. By default it runs until the profit's
            95% interval is within `precision`, which is 1% unless given.
        history: Sales by date, as a path or a table. Demand is then drawn from them, and the real
            past is replayed too.
        item: The item of the history, if it has several.
        options: Those of `solve`. `seed` fixes the draws.

    >>> import eoq_framework as eoqf
    >>> found = eoqf.simulate("min-max", overrides={"reorder_point": 20, "order_up_to": 93})
    >>> round(found.cost, -1), round(found.fill_rate, 2)
    (880.0, 0.93)
    """
    settings = single_policy(policy, options)
    if history is not None:
        from .past import item_history

        history = item_history(history, item)
    elif item is not None:
        raise Entry("item", item).refused(("it needs a ", Option("history")))
    return simulate_best(scenario, settings, years, history)


def simulate_best(
    scenario: Scenario | None, settings: Settings, years: Any, history: "ItemHistory | None"
) -> Simulation:
    """Simulates the best of the policies with a rule that the options leave open."""
    specs = simulable(scenario, settings, list(history.moments) if history else [])
    refuse_python(specs[0], settings)
    if years is not None:
        entry = Entry("years", years)
        if settings.precision:
            raise entry.refused(("it cannot go with ", Option("precision"), "; keep one"))
        if not 0 < (years := read_number(entry, percent=False)) < math.inf:
            raise entry.refused("it must be above 0")
    layers = {spec: layers_of(spec, scenario, settings) for spec in specs}
    planned = {s: history.planned(s, own) if history else own for s, own in layers.items()}
    # The optimum is that of `solve` with its usual options, so that every run tries the same one.
    searching = copy.copy(settings)
    searching.seed, searching.precision = 0, None
    best = best_subject(planned, searching)
    if history is None:
        return _simulated(best, settings, years, None)
    found = _simulated(best, settings, years, history.past)
    return history.with_replay(found, best, layers[specs[0]][0])


def simulate_item(item: Item, settings: Settings) -> Simulation:
    return _simulated(subject_of(item, {}, settings), settings, None, None)


def _simulated(
    subject: Subject, settings: Settings, years: float | None, past: Past | None
) -> Simulation:
    spec, values = subject.item.spec, subject.values
    model, given = Model(spec, values), conditions_of(spec, values, past)
    has_formula = not backend_for(spec).is_noisy
    if has_formula and values.get(keys.TIME_STEP) is None:
        given = _with_short_steps(spec, values, given)
    if spec.rule == "order" and not admits_orders(values):
        given_terms = ", ".join(
            f"{key} = {values[key]:g}" for key in keys.ORDER_TERMS if key in values
        )
        raise InputError(f"no order meets {given_terms}; widen the limits, or change the pack")
    if years is not None:
        check_size(years, given.time_step)
    system = System(spec, values, given)
    cycle = _cycle_of(system)
    if not cycle and not has_formula and (scales := scales_of(model, given)).rate:
        cycle = scales.order / scales.rate
    if cycle > 4 * LONGEST_CYCLE * given.time_step:
        hint = f"orders lie too many steps apart; give {cycle / LONGEST_CYCLE:.2g} or more"
        raise Entry(keys.TIME_STEP, given.time_step).refused(hint)
    program = system.program(*REPORTED, "stock", *system.terms)
    sampler = Sampler(system, program, (settings.seed, 0), settings.threads)
    pilot = sampler.pilot(max(cycle / given.time_step, 1.0))
    precision = settings.precision or _PRECISION
    if years is None:
        most = MOST_STEPS if settings.precision else _AFFORDABLE
        sample = sampler.to_precision(pilot, precision, _LEAST, most)
    else:
        sample = sampler.over(pilot, years)

    terms = {term: sample.yearly(term) for term in system.terms}
    estimates = {
        "profit": sample.yearly("loss", -1),
        **{measure: sample.service(measure) for measure in SERVICE},
        "stock": sample.level("stock"),
        "orders": sample.yearly("orders"),
    }
    numbers: dict[str, Any] = {name: estimate.value for name, estimate in estimates.items()}
    numbers |= {f"{name}_error": estimate.error for name, estimate in estimates.items()}
    for side in ("revenue", "cost"):
        numbers[f"{side}_terms"] = {n: x.value for (own, n), x in terms.items() if own == side}
    predicted = _predicted(model) if has_formula else {}
    notes = notes_on(system, sample, predicted, None if years else precision)
    return Simulation(
        policy=spec.name,
        title=spec.title,
        decisions=model.pins,
        pinned=tuple(name for name in spec.decisions if name in subject.item.values),
        **numbers,
        term_errors={name: estimate.error for (_, name), estimate in terms.items()},
        yearly_sd=sampler.yearly_sd(pilot),
        predicted=predicted,
        demand=given.distribution,
        time_step=given.time_step,
        years=sample.years,
        runs=len(sample.runs.numbers),
        seed=settings.seed,
        notes=(*subject.notes, *notes),
        path=_path(system, sample),
        _integers=model.integers if has_formula else whole_decisions(model, given),
    )


def _predicted(model: Model) -> dict[str, Any]:
    policy = model.policy
    found: dict[str, Any] = {
        "profit": model.profit({}),
        "revenue_terms": model.terms(policy.revenues, {}),
        "cost_terms": model.terms(policy.costs, {}),
    }
    outputs = model.outputs({})
    measures = {name: outputs[name] for name in SERVICE if name in outputs}
    # A policy that plans a safety stock on the side has a `service` that knows nothing of it.
    if keys.SAFETY_STOCK not in outputs and (service := model.call(policy.service, {})):
        measures.setdefault(keys.FILL_RATE, service.from_stock)
    if model.values.get(keys.SERVICE_LEVEL) is not None:
        measures.setdefault(keys.SERVICE_LEVEL, model.values[keys.SERVICE_LEVEL])
    return found | measures


def _path(system: System, sample: Sample) -> dict[str, Floats]:
    steps = math.ceil(min(_CYCLES_SHOWN * sample.cycle + system.lead, _STEPS_SHOWN))
    path = system.program(*_PATH).path([], sample.runs._replace(steps=steps, taper=0))
    return {
        "time": np.arange(steps, dtype=float) * sample.length,
        **{name: path[name] for name in _PATH},
    }


def _cycle_of(system: System) -> float:
    """About the years from one order to the next; zero if there is no telling."""
    if periods := [period for period in system.now.periods if period > 0]:
        return min(periods)
    rate = sum(system.now.rates)
    order = Model(system.spec, system.values).quantity({})
    return order / rate if rate > 0 and order > 0 else 0.0


def _with_short_steps(spec: Spec, values: Mapping[str, Any], given: Conditions) -> Conditions:
    """The conditions with steps so short that a formula in continuous time gets a fair trial."""
    system = System(spec, values, given)
    if not (cycle := _cycle_of(system)):
        return given
    is_steady, lead = given.distribution == "steady", given.lead_time
    shortest = given.longest_lead * given.time_step / _IN_A_LEAD_TIME
    count = _IF_STEADY if is_steady else _IN_A_CYCLE
    if system.now.periods:
        # The period is a whole number of steps, and the lead time as nearly one as can be.
        count = max(min(count, math.floor(cycle / shortest / 2) if shortest else count), 1)
        count = min(range(count, 2 * count), key=lambda n: _remainder(lead * n / cycle))
        return given._replace(time_step=cycle / count)

    rate = sum(system.now.rates)
    spread = math.sqrt(lead * (rate if given.distribution == "poisson" else given.demand_sd**2))
    # The demand of a step is small against an order, and against the spread over the lead time.
    step = min(cycle / (2 * count), max(spread / (8 * rate), cycle / (2 * _IF_STEADY)))
    step = max(step if spread else cycle / max(2 * count, _IF_STEADY), shortest)
    given = given._replace(time_step=step, is_continuous=True)
    if lead < step / 4:
        return given
    if is_steady:
        return given._replace(time_step=lead / math.ceil(lead / step))
    # An order is half a step late on average, so it travels for half a step less.
    step = lead / (math.ceil(lead / step - 0.5) + 0.5)
    return given._replace(time_step=step, lead_time=max(lead - step / 2, 0.0))


def _remainder(steps: float) -> float:
    return round(abs(steps - round(steps)), 6)
