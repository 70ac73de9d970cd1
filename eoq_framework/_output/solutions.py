"""The sheets of a solution and of a comparison."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._engine.outcome import Status
from .numbers import ABSENT, aligned, amount, amounts, figure, series, words
from .sheet import Sheet

if TYPE_CHECKING:
    from .._results import Comparison, Solution


def measure(solutions: Sequence[Solution]) -> tuple[str, int]:
    """What to call the objective, and the sign that turns a profit into it."""
    costs_only = any(s.cost_terms for s in solutions) and not any(
        s.revenue_terms for s in solutions
    )
    return ("cost", -1) if costs_only else ("profit", 1)


def ranking_sheet(comparison: Comparison) -> Sheet:
    results = comparison.results
    word, sign = measure(results)
    ranks = [comparison._rank(solution) for solution in results]
    columns = {
        "#": [f"{rank}{'=' * (ranks.count(rank) > 1)}" if rank else ABSENT for rank in ranks],
        "policy": [solution.policy for solution in results],
    }
    for name in dict.fromkeys(name for solution in results for name in solution.decisions):
        columns[words(name)] = aligned(s.decisions.get(name, math.nan) for s in results)
    columns["order quantity"] = aligned(solution.order_quantity for solution in results)
    columns[word] = amounts(sign * solution.profit for solution in results)
    columns["gap to best"] = [amount(comparison._gap(solution)) for solution in results]
    return Sheet.of_columns(
        columns,
        left=2,
        title=f"Family {comparison.family}, {word} per year",
        footer=[_verdict(comparison), *_remarks(results)],
        turnable=True,
    )


def _verdict(comparison: Comparison) -> str:
    if not comparison.winners:
        return "No policy has a result."
    if len(comparison.winners) > 1:
        return f"Tied for best: {series(comparison.winners)}."
    best = comparison.best
    title = f" ({best.title})" if best.title != best.policy else ""
    return f"Best: {best.policy}{title}." + (" Read its note first." if best.notes else "")


def _remarks(solutions: Sequence[Solution]) -> list[str]:
    pins = dict.fromkeys(name for solution in solutions for name in solution.pinned)
    facts: dict[str, list[str]] = {}
    for solution in solutions:
        own = [f"{name} is on its {side} bound" for name, side in solution.on_bound.items()]
        for fact in own if solution.status is Status.OPTIMAL else [_STATUS[solution.status], *own]:
            facts.setdefault(fact, []).append(solution.policy)
    lines = [f"{', '.join(policies)}: {fact}." for fact, policies in facts.items()]
    return [f"Pinned: {', '.join(pins)}.", *lines] if pins else lines


_STATUS = {
    Status.UNPROFITABLE: "unprofitable, even at the best decisions",
    Status.NOT_CONVERGED: "not converged",
    Status.INFEASIBLE: "infeasible",
    Status.INVALID: "invalid",
}


def terms_sheet(solutions: Sequence[Solution]) -> Sheet:
    word, sign = measure(solutions)
    rows = {}
    for mark, sides in (
        ("+ ", [solution.revenue_terms for solution in solutions]),
        ("- " if sign > 0 else "+ ", [solution.cost_terms for solution in solutions]),
    ):
        for term in dict.fromkeys(term for terms in sides for term in terms):
            rows[mark + words(term)] = [terms.get(term, math.nan) for terms in sides]
    rows[f"= {word}"] = [sign * solution.profit for solution in solutions]
    return Sheet(
        ["per year", *(solution.policy for solution in solutions)],
        [[label, *map(amount, values)] for label, values in rows.items()],
        "l" + "r" * len(solutions),
    )


def solution_sheets(solution: Solution) -> list[Sheet]:
    rows = [
        [words(name), figure(value), decision_state(solution, name)]
        for name, value in (
            solution.decisions | {"order_quantity": solution.order_quantity}
        ).items()
    ]
    sheet = Sheet(["", "value", ""], rows, "lrl", title=f"{solution.policy}: {solution.status}")
    return [sheet, terms_sheet([solution])] if solution.cost_terms else [sheet]


def decision_state(solution: Solution, name: str) -> str:
    if name in solution.on_bound:
        return f"on {solution.on_bound[name]} bound"
    return "pinned" if name in solution.pinned else ""


def merged_notes(solutions: Sequence[Solution]) -> list[str]:
    """Each distinct note once, after the policies that have it."""
    owners: dict[str, list[str]] = {}
    for solution in solutions:
        for note in solution.notes:
            owners.setdefault(note, []).append(solution.policy)
    return [f"{', '.join(policies)}: {note}" for note, policies in owners.items()]
