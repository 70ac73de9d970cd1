"""Solving and ranking policies for one item."""

import functools
import math
from collections.abc import Mapping
from typing import Unpack

from .._errors import InputError, PolicyError, TraceError, warn
from .._format.numbers import words
from .._inputs.case import Case, read_case, read_single, single_policy
from .._inputs.extras import standing_notes
from .._inputs.item import Item
from .._inputs.notes import input_notes, why_unbounded
from .._inputs.options import CompareOptions, Settings, SolveOptions
from .._inputs.scenario import Scenario
from .._policy.interface import Policy
from .._policy.spec import Spec
from .._problem.precision import imprecise_rows
from .._problem.problem import ORDER_TERMS
from .._problem.results import (
    BOUND,
    CONSTRAINT_FACTS,
    ERROR,
    PROFIT,
    PROVED,
    QUANTITY,
    SEARCH_MARGIN,
    SIDES,
    STATUS,
    Results,
)
from .._problem.status import STATUSES, Status
from .._solvers.infeasible import why_infeasible
from .._solvers.solver import Solver
from .comparison import Comparison
from .solution import Solution
from .ties import beats


def solve(
    policy: str | type[Policy], scenario: Scenario | None = None, **options: Unpack[SolveOptions]
) -> Solution:
    """Find the best decisions of one policy for one item.

    Args:
        policy: A policy's name, such as "eoq", or its class.
        scenario: The item's values, as a mapping or the path of a TOML or JSON file. By default,
            the policy's example. A value for a decision pins it.
        **options: The options that most functions share:
            overrides: Values that replace the scenario's.
            free: Decisions to optimise although the scenario pins them.
            plugins: Python files or modules with further policies. Their code is run.
            method: The local search: "newton" (the default), "golden" or "grid".
            backend: "rust" or "python". By default Rust, wherever the policy can be traced.
            prove: Whether to prove the optimum. By default one item is proved, and a batch is not.
            threads: How many to use. By default, one for each core.
            seed: Fixes the random draws of a simulated rule. By default 0.
            precision: The share of its cost to which a simulated rule is priced.

    Raises:
        InputError: A key is missing or unknown, or a value is out of range.
        PolicyError: The policy is declared wrongly, or its code failed.

    Example:
        >>> item = {"demand_rate": "100 per month", "ordering_cost": 50, "holding_cost": 3}
        >>> found = eoqf.solve("eoq", item)
        >>> round(found.order_quantity, 6), round(found.cost, 6), found.proved
        (200.0, 600.0, True)
    """
    settings = single_policy(policy, options)
    return solve_item(read_single(scenario, settings), settings)


def compare(
    scenario: Scenario | None = None,
    *,
    best_possible: bool = False,
    **options: Unpack[CompareOptions],
) -> Comparison:
    """Solve all the policies that fit one item, and rank them by profit.

    Args:
        scenario: The item's values, as a mapping or a path. Its keys choose the family of
            policies. By default, the example of the paper behind Models I–III.
        best_possible: Also find the least cost that any reorder rule could reach.
        **options: As for `solve`, and these two:
            policies: The names or classes of the policies to rank.
            family: The family to rank, where the keys should not choose it.

    Example:
        >>> item = {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3}
        >>> ranking = eoqf.compare({**item, "backorder_cost": 9}, family="eoq")
        >>> [(found.policy, round(found.cost, 2)) for found in ranking]
        [('eoq-backorders', 519.62), ('eoq', 600.0)]
    """
    settings = Settings(options)
    return compare_case(read_case(scenario, settings), settings, best_possible=best_possible)


def compare_case(case: Case, settings: Settings, *, best_possible: bool = False) -> Comparison:
    """What `compare` does once the input is read."""
    best = None
    if best_possible and case.items:  # First, so that a refusal comes at once.
        from .._simulation.best_possible import best_profit

        best = best_profit([(item.spec, item.values) for item in case.items])
    solutions, failed = [], dict(case.failed)
    for item in case.items:
        try:
            solutions.append(solve_item(item, settings))
        except PolicyError as error:
            if isinstance(error, TraceError):
                raise
            failed[item.spec.name] = error
        case.family.warn_of_ignored_pins(item.spec, case.entries)
    report_failures(failed, others=len(solutions))
    return Comparison(
        family=case.family.name,
        results=tuple(sorted(solutions, key=functools.cmp_to_key(_order))),
        skipped=case.skipped,
        failed={name: str(error) for name, error in failed.items()},
        best_possible=best,
    )


def report_failures(failed: Mapping[str, PolicyError], others: int) -> None:
    """Warns of each policy that failed. If there are no `others`, raises the last."""
    errors = list(failed.values())
    for error in errors if others else errors[:-1]:
        warn(str(error), error)
    if not others:
        raise errors[-1]


def _order(a: Solution, b: Solution) -> int:
    """Compares two solutions for sorting: the better first, and those without a profit last."""
    if math.isfinite(a.profit) and math.isfinite(b.profit):
        return int(beats(b.profit, a.profit)) - int(beats(a.profit, b.profit))
    return math.isfinite(b.profit) - math.isfinite(a.profit)


def solve_item(item: Item, settings: Settings) -> Solution:
    """Solves a validated item, and gathers the numbers and notes into a `Solution`."""
    spec, model = item.spec, item.model
    solver = Solver(spec, settings.proving(settings.prove is not False))
    found = Results.of(spec.decisions, 1)
    found.model = model
    solver.solve(item.values, found)
    status, profit = STATUSES[found.at(STATUS, 0)], found.at(PROFIT, 0)
    row = found.groups_at(0)
    decisions, outputs, sides, runs = row["decision"], row["output"], row["side"], row["run"]
    revenues: dict[str, float] = {}
    costs: dict[str, float] = {}
    if status is Status.INFEASIBLE:
        notes = list(map(str, item.misplaced)) or [why_infeasible(model, found, 0)]
    elif status is Status.UNBOUNDED:
        notes = [why_unbounded(spec, item.given, sides)]
    elif math.isfinite(profit):
        revenues, costs = solver.backend.terms(model, found)
        notes = [str(note) for note in input_notes(spec, item.given, decisions) if note.when]
        notes += model.notes(decisions)
        notes += [note.text for note in solver.backend.notes(spec, item.values | decisions, 1)]
        if status is Status.NOT_CONVERGED:
            notes += [cause.note for cause, _ in imprecise_rows(found)] or [UNCONVERGED]
    else:
        profit, notes = math.nan, [UNDEFINED]
    return Solution(
        policy=spec.name,
        title=spec.title,
        family=spec.family,
        status=status,
        profit=profit,
        decisions=decisions,
        order_quantity=outputs.pop(QUANTITY.name),
        costs=_grouped(spec, costs),
        cost_terms=costs,
        revenue_terms=revenues,
        pinned=tuple(model.pins),
        on_bound={
            name: SIDES[code]
            for name in spec.decisions
            if (code := sides.get(name)) and (math.isfinite(profit) or status is Status.UNBOUNDED)
        },
        notes=tuple(notes),
        inputs=item.inputs,
        backend=solver.backend.name,
        outputs=outputs,
        constraints={
            name: {what: row[what].get(name, math.nan) for what in CONSTRAINT_FACTS}
            for name in row["slack"]
            if name != ORDER_TERMS
        },
        proved=bool(found.at(PROVED, 0)),
        profit_bound=found.at(BOUND, 0),
        period=spec.policy.objective_period,
        profit_error=found.at(ERROR, 0) if ERROR in found.columns else 0.0,
        _integers=solver.backend.whole_decisions(model),
        _has_quantity=spec.has_quantity,
        _may_earn=bool(revenues) or spec.policy_class.revenues is not Policy.revenues,
        _order_terms=()
        if solver.backend.reports_mean_order(spec)
        else tuple(key for key in spec.order_keys if key in item.values),
        _times=_times(spec),
        _delays=_delays(spec),
        _proof_wanted=settings.prove is not False,
        _by_rule=spec.has_rules,
        _simulated=solver.backend.is_noisy,
        _runs=tuple(runs.values()),
        _search_margin=found.at(SEARCH_MARGIN, 0) if runs else 0.0,
        _time_step=solver.backend.time_step(model),
        _standing=standing_notes(spec, item.given) if math.isfinite(profit) else (),
    )


def solved(item: Item, settings: Settings) -> Solution:
    """The item's optimum, for work that starts from one. It raises if there is none."""
    solution = solve_item(item, settings)
    if math.isnan(solution.profit):
        raise InputError(f"{solution.policy} has no optimum to start from. {solution.notes[0]}")
    return solution


UNCONVERGED = "The search did not converge; this is the best point that it found."
UNDEFINED = "The profit is not a finite number at any point that was tried."


@functools.lru_cache(maxsize=256)
def _times(spec: Spec) -> tuple[tuple[str, str], ...]:
    """The decisions that are lengths of time, each with what it means."""
    return tuple(
        (name, (pin.description or words(name)).removeprefix("the "))
        for name, pin in spec.pins.items()
        if pin.dimension.duration
    )


@functools.lru_cache(maxsize=256)
def _delays(spec: Spec) -> tuple[str, ...]:
    """The inputs that people count in days or weeks."""
    return tuple(
        name
        for name, field in spec.fields.items()
        if field.dimension.duration and field.needs_unit and name not in spec.pins
    )


def _grouped(spec: Spec, terms: Mapping[str, float]) -> dict[str, float]:
    """The cost terms, with those of holding and those of shortage each added up."""
    holding, shortage = spec.policy.holding_terms, spec.policy.shortage_terms
    costs = dict.fromkeys(("holding", "shortage"), 0.0 if terms else math.nan)
    for term, amount in terms.items():
        name = "shortage" if term in shortage else "holding" if term in holding else term
        costs[name] = costs.get(name, 0.0) + amount
    return costs
