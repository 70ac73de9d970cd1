"""The results of `solve` and `compare`: plain data, which pickles without its policy."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from ._engine.outcome import Floats, Status
from ._errors import InputError, suggestion
from ._output.sheet import Presentable, json_safe

if TYPE_CHECKING:
    from ._output.sheet import Sheet

TIE = 1e-10
"""Profits within this share of each other are tied."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Presentable):
    """One policy's optimum for one item. Money is per year; numbers are NaN if there is none."""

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

    @property
    def cost(self) -> float:
        """All cost terms together."""
        return math.fsum(self.cost_terms.values()) if self.cost_terms else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return dict(json_safe({**fields, "cost": self.cost}))

    def _sheets(self) -> list[Sheet]:
        from ._output.solutions import solution_sheets

        return solution_sheets(self)

    def _notes(self) -> list[str]:
        return list(self.notes)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Presentable, Sequence[Solution]):
    """The solutions of one family's policies, best first. Index it by place or by policy name."""

    family: str
    results: tuple[Solution, ...]
    skipped: dict[str, str]
    """The policies that need keys which the scenario lacks, each with the reason."""
    failed: dict[str, str]
    """The policies whose own code failed, each with the error."""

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
        return 1 + sum(beats(other.profit, solution.profit) for other in self.results)

    def _gap(self, solution: Solution) -> float:
        return 0.0 if self._rank(solution) == 1 else self.best.profit - solution.profit

    def to_dict(self) -> dict[str, Any]:
        """The JSON form, with `None` for NaN."""
        return {
            "family": self.family,
            "winners": list(self.winners),
            "results": [
                {**s.to_dict(), "rank": self._rank(s), "gap_to_best": json_safe(self._gap(s))}
                for s in self.results
            ],
            "skipped": self.skipped,
            "failed": self.failed,
        }

    def _sheets(self) -> list[Sheet]:
        from ._output.solutions import ranking_sheet

        return [ranking_sheet(self)]

    def _notes(self) -> list[str]:
        from ._output.solutions import merged_notes

        return [*merged_notes(self.results), *skip_notes(self.skipped)]


def skip_notes(skipped: Mapping[str, str]) -> list[str]:
    return [f"{policy} is skipped: {reason}." for policy, reason in skipped.items()]


def leaders(profits: Sequence[Floats]) -> NDArray[np.bool_]:
    """For each policy and item, whether the policy is the best or tied with it."""
    top = functools.reduce(np.fmax, profits)
    with np.errstate(invalid="ignore"):
        return np.array([np.isfinite(profit) & ~beats(top, profit) for profit in profits])


def beats(profit: Any, other: Any) -> Any:
    """Whether a profit is better by more than a tie, for floats or arrays. NaN beats nothing."""
    return profit - other > TIE * abs(other)
