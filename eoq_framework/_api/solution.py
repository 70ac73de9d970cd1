"""One policy's result. It is plain data, which pickles without its policy."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._format.numbers import aligned, amount, duration, words
from .._format.sheets import Presentable, Sheet, json_safe
from .._policy import keys
from .._problem.status import Status
from .display import Figures, constraint_sheet, csv_records, order_facts, with_integers
from .proof import Claim, optimum_line, rule_lines
from .ties import Noise, beats

SIMULATED = "Simulated, so nothing is proved: ± is the noise, as a 95% interval from fresh draws."


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Presentable):
    """What `solve` returns: one policy's optimum for one item.

    Money is per `period`, and a number that does not exist is NaN. Printed, it is a table.

    Example:
        >>> found = eoqf.solve("eoq", {"demand_rate": 1200, "ordering_cost": 50, "holding_cost": 3})
        >>> found.status == "optimal", round(found.cost_terms["holding"], 6)
        (True, 300.0)
        >>> eoqf.solve("eoq", found.inputs).profit == found.profit
        True
    """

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
    profit_error: float = 0.0
    """The half-width of a simulated profit's 95% interval. A formula has none."""
    period: str = "year"
    """What the profit and its terms are amounts for."""
    _integers: tuple[str, ...] = ()
    _has_quantity: bool = True
    _may_earn: bool = True
    """Whether the policy has `revenues`, which a result without numbers does not show."""
    _order_terms: tuple[str, ...] = ()
    """The inputs that are order terms, and not a policy's own parameters of the same names."""
    _proof_wanted: bool = False
    _by_rule: bool = False
    """Whether the formula holds a numerical rule, such as that of an integral."""
    _times: tuple[tuple[str, str], ...] = ()
    """The decisions that are lengths of time, each with what it means."""
    _delays: tuple[str, ...] = ()
    """The inputs that people count in days or weeks."""
    _simulated: bool = False
    _runs: tuple[float, ...] = ()
    _search_margin: float = 0.0
    """These two are parts of the `Noise`."""
    _time_step: float = 0.0
    """The years in one step, if the result is simulated."""
    _standing: tuple[str, ...] = ()
    """Notes that hold whatever the values are. They are shown, and mark no result as unusual."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of version 0.1 lacks the later fields."""
        vars(self).update({"outputs": {}, "constraints": {}} | state)

    @property
    def cost(self) -> float:
        """All cost terms together."""
        return math.fsum(self.cost_terms.values()) if self.cost_terms else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        fields = {
            f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.name[0] != "_"
        }
        fields["decisions"] = with_integers(self.decisions, self._integers)
        if not self._simulated:
            del fields["profit_error"]
        fields["cost"] = self.cost
        if self._time_step:
            fields["cost_per_step"] = self.cost * self._time_step
        return dict(json_safe(fields))

    def _beats(self, other: "Solution") -> bool:
        tolerance = self._noise.tolerance(other._noise, other.profit)
        return bool(beats(self.profit, other.profit, tolerance))

    @property
    def _noise(self) -> Noise:
        return Noise(self.profit_error, self._runs, self._search_margin)

    @property
    def _size(self) -> float:
        """The sum of the terms' absolute values, against which a difference is judged."""
        return sum(map(abs, [*self.revenue_terms.values(), *self.cost_terms.values()]))

    @property
    def _figures(self) -> Figures:
        order = {keys.ORDER_QUANTITY: self.order_quantity} if self._has_quantity else {}
        terms = {key: self.inputs[key] for key in self._order_terms}
        pins = {name: float(self.inputs[name]) for name in self.pinned}
        return Figures(self.decisions | pins, order | self.outputs, self._integers, terms)

    @property
    def _claim(self) -> Claim:
        # A formula that is unreliable bounds nothing.
        bound = math.nan if self.status is Status.NOT_CONVERGED else self.profit_bound
        facts = self.status, self.profit, bound, self.proved
        return Claim(self.policy, *facts, self.backend == "python", self.period, self._by_rule)

    @property
    def _caveat(self) -> str:
        is_searched = len(self.pinned) < len(self.decisions) and not self._simulated
        return self._claim.caveat if self._proof_wanted and is_searched else ""

    def _records(self) -> list[dict[str, Any]]:
        return csv_records([self.to_dict()], self._has_quantity)

    def _sheets(self) -> list[Sheet]:
        return solution_sheets(self)

    def _notes(self) -> list[str]:
        return [*self.notes, *self._standing]


def measure(solutions: Sequence[Solution]) -> tuple[str, int]:
    """What to call the objective, and the sign that turns a profit into it."""
    costs_only = any(s.cost_terms for s in solutions) and not any(
        s.revenue_terms for s in solutions
    )
    return ("cost", -1) if costs_only or not any(s._may_earn for s in solutions) else ("profit", 1)


def per_step(solutions: Sequence[Solution]) -> list[str]:
    """Each simulated profit or cost for one step, which is how papers give it."""
    sign = measure(solutions)[1]
    return aligned(sign * s.profit * (s._time_step or math.nan) for s in solutions)


def terms_sheet(solutions: Sequence[Solution]) -> Sheet:
    """The table of revenue and cost terms, with a column for each solution."""
    word, sign = measure(solutions)
    rows = {}
    for mark, sides in (
        ("+ ", [solution.revenue_terms for solution in solutions]),
        ("- " if sign > 0 else "+ ", [solution.cost_terms for solution in solutions]),
    ):
        for term in dict.fromkeys(term for terms in sides for term in terms):
            rows[mark + words(term)] = [terms.get(term, math.nan) for terms in sides]
    rows[f"= {word}"] = [sign * solution.profit for solution in solutions]
    if any(solution._simulated for solution in solutions):
        rows["±"] = [solution.profit_error for solution in solutions]
    cells = [[label, *map(amount, values)] for label, values in rows.items()]
    if any(solution._time_step for solution in solutions):
        cells.append([f"{word} per step", *per_step(solutions)])
    return Sheet(
        [f"per {solutions[0].period}", *(solution.policy for solution in solutions)],
        cells,
        "l" + "r" * len(solutions),
    )


def status_text(solution: Solution) -> str:
    """The status, with what a proof that was tried has left open."""
    caveat = solution._caveat
    return f"{solution.status} ({caveat})" if caveat else str(solution.status)


def solution_sheets(solution: Solution) -> list[Sheet]:
    figures, title = solution._figures, f"{solution.policy}: {status_text(solution)}"
    rows = [[words(n), figures.text(n), decision_state(solution, n)] for n in figures.values]
    sheet = Sheet(["", "value", ""], rows, "lrl", title, solution_footer(solution))
    terms = [terms_sheet([solution])] if solution.cost_terms else []
    return [sheet, *constraint_sheets(solution), *terms]


def constraint_sheets(solution: Solution) -> list[Sheet]:
    if not solution.constraints or math.isnan(solution.profit):
        return []
    return [constraint_sheet(solution.constraints, measure([solution])[1], solution.period)]


def solution_footer(solution: Solution) -> list[str]:
    facts = [*time_facts(solution), *order_facts(solution._figures)]
    return [f"The {fact}." for fact in facts] + proof_lines(solution)


def time_facts(solution: Solution) -> list[str]:
    """Each decision that is a time, in days or weeks, as a phrase to follow "the"."""
    return [
        f"{meaning} is {duration(solution.decisions[name])}"
        for name, meaning in solution._times
        if math.isfinite(solution.profit) and solution.order_quantity != 0
    ]


def proof_lines(solution: Solution) -> list[str]:
    """What is proved about the result. It is empty where no proof was wanted or needed."""
    if solution._simulated:
        return [SIMULATED] if math.isfinite(solution.profit) else []
    given = len(solution.pinned) == len(solution.decisions)
    if given or not solution._proof_wanted or solution.status is Status.UNBOUNDED:
        return []
    line = optimum_line(solution._claim, *measure([solution]), pinned=bool(solution.pinned))
    return [line, *rule_lines([solution._claim])]


def decision_state(solution: Solution, name: str) -> str:
    """Whether the decision is pinned or on a bound, in words."""
    if name in solution.on_bound and solution.status is not Status.UNBOUNDED:
        return f"on {solution.on_bound[name]} bound"
    return "pinned" if name in solution.pinned else ""


def merged_notes(solutions: Sequence[Solution]) -> list[str]:
    """Each distinct note once, after the policies that have it."""
    owners: dict[str, list[str]] = {}
    for solution in solutions:
        for note in solution._notes():
            owners.setdefault(note, []).append(solution.policy)
    return [f"{', '.join(policies)}: {note}" for note, policies in owners.items()]
