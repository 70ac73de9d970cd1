"""Simulates one policy at its optimum, or at the settings that are given."""

import copy
import math
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..._errors import Option
from ..._inputs.case import single_policy
from ..._inputs.item import Item
from ..._inputs.options import Settings, SolveOptions
from ..._inputs.scenario import Scenario
from ..._inputs.values import Entry, read_number
from ..._policy.interface import Policy
from ..._problem.model import Model
from ..._problem.rows import Floats
from ..._simulation.candidates import scales_of, whole_decisions
from ..._simulation.conditions import Past, conditions_of
from ..._simulation.estimates import LONGEST_CYCLE, REPORTED, SERVICE, Sample, Sampler, check_size
from ..._simulation.optimum import refuse_python
from ..._simulation.system import System
from ..._simulation.time_step import cycle_of, with_short_steps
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

    It runs until the profit's 95% interval is within 1%, or else for `years` in all. `seed` fixes
    the result. With a `history` of sales, a path or a table, demand is drawn from that of `item`,
    and the real past is replayed too.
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
    """Of the policies with a rule that the options leave open, the one that ranks first."""
    specs = simulable(scenario, settings, list(history.moments) if history else [])
    refuse_python(specs[0], settings)
    if years is not None:
        entry = Entry("years", years)
        if not 0 < (years := read_number(entry, percent=False)) < math.inf:
            raise entry.refused("it must be above 0")
    layers = {spec: layers_of(spec, scenario, settings) for spec in specs}
    planned = {s: history.planned(s, own) if history else own for s, own in layers.items()}
    # The optimum is that of `solve` with its usual seed, so that any seed tries the same one.
    searching = copy.copy(settings)
    searching.seed = 0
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
    model, given = Model(spec, values), conditions_of(values, past)
    has_formula = not backend_for(spec).is_noisy
    if has_formula and values.get("time_step") is None:
        given = with_short_steps(spec, values, given)
    if years is not None:
        check_size(years, given.time_step)
    system = System(spec, values, given)
    cycle = cycle_of(system)
    if not cycle and not has_formula and (scales := scales_of(model, given)).rate:
        cycle = scales.order / scales.rate
    if cycle > 4 * LONGEST_CYCLE * given.time_step:
        mend = f"orders lie too many steps apart; give {cycle / LONGEST_CYCLE:.2g} or more"
        raise Entry("time_step", given.time_step).refused(mend)
    program = system.program(*REPORTED, "stock", *system.terms)
    sampler = Sampler(system, program, (settings.seed, 0), settings.threads)
    pilot = sampler.pilot(max(cycle / given.time_step, 1.0))
    if years is None:
        sample = sampler.to_precision(pilot, _PRECISION, _LEAST, _AFFORDABLE)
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
    notes = notes_on(system, sample, predicted, None if years else _PRECISION)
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
    if "safety_stock" not in outputs and (service := model.call(policy.service, {})):
        measures.setdefault("fill_rate", service.from_stock)
    if model.values.get("service_level") is not None:
        measures.setdefault("service_level", model.values["service_level"])
    return found | measures


def _path(system: System, sample: Sample) -> dict[str, Floats]:
    steps = math.ceil(min(_CYCLES_SHOWN * sample.cycle + system.lead, _STEPS_SHOWN))
    path = system.program(*_PATH).path([], sample.runs._replace(steps=steps, taper=0))
    return {
        "time": np.arange(steps, dtype=float) * sample.length,
        **{name: path[name] for name in _PATH},
    }
