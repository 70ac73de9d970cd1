"""One policy's result, and its sheets. It is plain data, which pickles without its policy."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._format.numbers import amount, figure, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._problem.status import Status


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Presentable):
    """One policy's optimum for one item. Money is per `period`; absent numbers are NaN."""

    __module__ = "eoq_framework"

    policy: str
    title: str
    family: str
    status: Status
    profit: float
    """Revenue less cost. For a policy without revenue it is minus the cost."""
    decisions: dict[str, float]
    order_quantity: float
    costs: dict[str, float]
    """The cost terms, with those of holding and of shortage each added up under that name."""
    cost_terms: dict[str, float]
    revenue_terms: dict[str, float]
    pinned: tuple[str, ...]
    on_bound: dict[str, str]
    """The optimised decisions that sit on their "lower" or "upper" bound."""
    notes: tuple[str, ...]
    inputs: dict[str, Any]
    """The parameters, pins and limits as they were used: a scenario for the same result."""
    backend: str
    outputs: dict[str, float] = dataclasses.field(default_factory=dict)
    """The policy's further results."""
    constraints: dict[str, dict[str, float]] = dataclasses.field(default_factory=dict)
    """For each of the policy's constraints its `value`, `slack` and `shadow_price`."""
    proved: bool = False
    """Whether `profit_bound` is within a millionth of the terms' size of the profit."""
    profit_bound: float = math.nan
    """No allowed point has a higher profit. It is NaN if no proof was tried."""
    period: str = "year"
    """What the profit and its terms are amounts for."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of version 0.1 lacks the later fields."""
        vars(self).update({"outputs": {}, "constraints": {}} | state)

    @property
    def cost(self) -> float:
        """All cost terms together."""
        return math.fsum(self.cost_terms.values()) if self.cost_terms else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return dict(json_safe({**fields, "cost": self.cost}))

    def _sheets(self) -> list[Sheet]:
        return solution_sheets(self)

    def _notes(self) -> list[str]:
        return list(self.notes)


def measure(solutions: Sequence[Solution]) -> tuple[str, int]:
    """What to call the objective, and the sign that turns a profit into it."""
    costs_only = any(s.cost_terms for s in solutions) and not any(
        s.revenue_terms for s in solutions
    )
    return ("cost", -1) if costs_only else ("profit", 1)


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
