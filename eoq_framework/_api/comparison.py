"""The ranking of a family's policies for one item, and its sheet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from .._errors import InputError, suggestion
from .._format.numbers import ABSENT, amount, amounts, figure, series
from .._format.sheets import Presentable, Sheet, json_safe
from .._problem.status import Status
from .display import constraint_facts, csv_records, figure_columns, order_facts
from .proof import ranking_line, rule_lines
from .solution import (
    SIMULATED,
    Solution,
    measure,
    merged_notes,
    per_step,
    proof_lines,
    status_text,
    time_facts,
)

_PAIRED = (
    "The rules meet the same customers, so a gap has an interval of its own. A gap within that, or "
    "within what a search may miss, is a tie."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Presentable, Sequence[Solution]):
    """The solutions of one family's policies, best first. Index it by place or by policy name.

    >>> import eoq_framework as eoqf
    >>> ranking = eoqf.compare()
    >>> ranking.winners, round(ranking["model-i"].profit, 2)
    (('model-i',), 1278.1)
    """

    __module__ = "eoq_framework"

    family: str
    results: tuple[Solution, ...]
    skipped: dict[str, str]
    """The policies that need keys which the scenario lacks, each with the reason."""
    failed: dict[str, str]
    """The policies whose own code failed, each with the error."""
    best_possible: float | None = None
    """If it was asked for, the highest profit per year that any reorder rule could reach."""

    def __len__(self) -> int:
        return len(self.results)

    @overload
    def __getitem__(self, key: int | str) -> Solution: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Solution]: ...
    def __getitem__(self, key: int | str | slice) -> Solution | Sequence[Solution]:
        if not isinstance(key, str):
            return self.results[key]
        by_name = {solution.policy: solution for solution in self.results}
        if key not in by_name:
            raise InputError(f"{key!r} was not compared; {suggestion(key, by_name)}")
        return by_name[key]

    @property
    def best(self) -> Solution:
        return self.results[0]

    @property
    def winners(self) -> tuple[str, ...]:
        """The best policy and those tied with it; none if no policy has a result."""
        return tuple(s.policy for s in self.results if self._rank(s) == 1)

    def _rank(self, solution: Solution) -> int | None:
        if not math.isfinite(solution.profit):
            return None
        return 1 + sum(other._beats(solution) for other in self.results)

    def _gap(self, solution: Solution) -> float:
        return 0.0 if self._rank(solution) == 1 else self.best.profit - solution.profit

    def _gap_error(self, solution: Solution) -> float:
        """Half of the 95% interval of the difference to the best."""
        return float(self.best._noise.between(solution._noise))

    def _entry(self, solution: Solution) -> dict[str, Any]:
        added = {"rank": self._rank(solution), "gap_to_best": self._gap(solution)}
        if solution._simulated:
            added["gap_error"] = self._gap_error(solution)
        if self.best_possible is not None:
            added["gap_percent"] = self._gap_percent(solution)
        return solution.to_dict() | dict(json_safe(added))

    def _gap_percent(self, solution: Solution) -> float:
        from .._simulation.best_possible import gap_percent

        return float(gap_percent(solution.profit, self.best_possible))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        asked = {} if self.best_possible is None else {"best_possible": self.best_possible}
        return {
            "family": self.family,
            "winners": list(self.winners),
            "results": list(map(self._entry, self.results)),
            "skipped": self.skipped,
            "failed": self.failed,
            **asked,
        }

    def _records(self) -> list[dict[str, Any]]:
        return csv_records(self.to_dict()["results"], any(s._has_quantity for s in self.results))

    def _sheets(self) -> list[Sheet]:
        return [ranking_sheet(self)]

    def _notes(self) -> list[str]:
        return [*merged_notes(self.results), *skip_notes(self.skipped)]


def skip_notes(skipped: Mapping[str, str]) -> list[str]:
    return [f"{policy} is skipped: {reason}." for policy, reason in skipped.items()]


def ranking_sheet(comparison: Comparison) -> Sheet:
    results = comparison.results
    word, sign = measure(results)
    ranks = [comparison._rank(solution) for solution in results]
    columns = [
        ("#", [f"{rank}{'=' * (ranks.count(rank) > 1)}" if rank else ABSENT for rank in ranks]),
        ("policy", [solution.policy for solution in results]),
        *figure_columns([solution._figures for solution in results]),
        (word, amounts(sign * solution.profit for solution in results)),
    ]
    has_noise = any(solution._simulated for solution in results)
    if has_noise:
        columns.append(("±", [amount(solution.profit_error) for solution in results]))
    if any(solution._time_step for solution in results):
        columns.append(("per step", per_step(results)))
    columns.append(("gap to best", [amount(comparison._gap(solution)) for solution in results]))
    if has_noise and len(results) > 1:
        columns.append(("± of gap", [amount(comparison._gap_error(s)) for s in results]))
    if comparison.best_possible is not None:
        gaps = [percent(comparison._gap_percent(solution)) for solution in results]
        columns.append(("above best possible", gaps))
    return Sheet.of_columns(
        columns,
        left=2,
        title=f"Family {comparison.family}, {word} per {comparison.best.period}",
        footer=[
            _winner_line(comparison),
            *_best_possible_lines(comparison),
            *_time_lines(results),
            *ranking_proof(results),
            *_footnotes(results),
        ],
        turnable=True,
    )


def ranking_proof(results: Sequence[Solution]) -> list[str]:
    if len(results) > 1 and any(solution._simulated for solution in results):
        return [f"{SIMULATED} {_PAIRED}"]
    if len(results) == 1 or not results[0]._proof_wanted:
        return proof_lines(results[0])
    claims = [solution._claim for solution in results]
    return [ranking_line(claims), *rule_lines(claims)]


def _winner_line(comparison: Comparison) -> str:
    if not comparison.winners:
        return "No policy has a result."
    if len(comparison.winners) > 1:
        return f"Tied for best: {series(comparison.winners)}."
    best = comparison.best
    title = f" ({best.title})" if best.title != best.policy else ""
    return f"Best: {best.policy}{title}." + (" Read its note first." if best.notes else "")


def percent(gap: float) -> str:
    """A gap to the best possible. Noise may put it a little below zero."""
    return f"{round(gap, 2) + 0.0:.2f}%" if math.isfinite(gap) else ABSENT


def _best_possible_lines(comparison: Comparison) -> list[str]:
    if comparison.best_possible is None:
        return []
    cost = 0.0 - comparison.best_possible
    per = figure(cost * comparison.best._time_step)
    return [f"No rule can cost less than {amount(cost)} a year, or {per} a step."]


def _time_lines(solutions: Sequence[Solution]) -> list[str]:
    """For the best policy that has such decisions."""
    lines = ([f"Under {s.policy} the {fact}." for fact in time_facts(s)] for s in solutions)
    return next(filter(None, lines), [])


def _footnotes(solutions: Sequence[Solution]) -> list[str]:
    pins = dict.fromkeys(name for solution in solutions for name in solution.pinned)
    facts: dict[str, list[str]] = {}
    for solution in solutions:
        for fact in _facts(solution, measure(solutions)[1]):
            facts.setdefault(fact, []).append(solution.policy)
    lines = [f"{', '.join(policies)}: {fact}." for fact, policies in facts.items()]
    return [f"Pinned: {', '.join(pins)}.", *lines] if pins else lines


def _facts(solution: Solution, sign: int) -> Iterator[str]:
    if solution._caveat:
        yield status_text(solution)
    elif solution.status is not Status.OPTIMAL:
        yield _STATUS[solution.status]
    if math.isnan(solution.profit):
        return
    figures = solution._figures
    least, most, pack = figures.order_limits
    for name, side in solution.on_bound.items():
        # An order term is named below, where it is the bound.
        limit = least if side == "lower" else most
        if not (figures.is_order(name) and abs(solution.order_quantity - limit) <= pack):
            yield f"{name} is on its {side} bound"
    constraints = constraint_facts(solution.constraints, sign, solution.period)
    yield from (f"the {fact}" for fact in (*order_facts(figures), *constraints))


_STATUS = {
    Status.UNPROFITABLE: "unprofitable, even at the best decisions",
    Status.NOT_CONVERGED: "not converged",
    Status.INFEASIBLE: "infeasible",
    Status.INVALID: "invalid",
    Status.UNBOUNDED: "unbounded, so it has no optimum to rank",
}
