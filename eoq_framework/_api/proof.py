"""Says what has been proved of a result, and of a ranking."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from .._format.numbers import amount, figure, per, series
from .._problem.status import Status
from .ties import beats

_WIDE = 1e-3
"""The share of the profit from which a proof's gap is shown beside the status."""


class Claim(NamedTuple):
    """A result for which a proof was wanted."""

    policy: str
    status: Status
    profit: float
    bound: float
    proved: bool
    in_python: bool
    period: str
    by_rule: bool = False

    @property
    def gap(self) -> float:
        return self.bound - self.profit

    @property
    def caveat(self) -> str:
        """What must stand beside the status, if the proof has left much open."""
        if self.proved or self.status not in (
            Status.OPTIMAL,
            Status.UNPROFITABLE,
            Status.INFEASIBLE,
        ):
            return ""
        if self.status is Status.INFEASIBLE:
            return "no point was found, but none is ruled out"
        if self.in_python or self.gap <= _WIDE * abs(self.profit):
            return ""
        return f"not proved: it {self.why_unproved}"

    @property
    def why_unproved(self) -> str:
        """Why it is not proved."""
        if self.in_python:
            return "runs in plain Python, where nothing can be proved"
        if self.status is Status.UNBOUNDED:
            return "has no optimum"
        if self.status is Status.NOT_CONVERGED:
            return "has not converged"
        if math.isnan(self.profit):
            return "may allow a point that the search missed"
        if not math.isfinite(self.gap):
            return "could not be bounded, and may do better"
        return f"may do better by up to {amount(self.gap)} {per(self.period)}"


def optimum_line(claim: Claim, word: str, sign: int, *, pinned: bool) -> str:
    """`word` and `sign` are the measure: a profit or a cost."""
    pins = ", with the pins as they are" * pinned
    limit = f"{word} {'above' if sign > 0 else 'below'} {_bound(claim.bound, sign)}{pins}"
    if claim.proved and math.isnan(claim.profit):
        return f"Proved: no decisions are allowed{pins}."
    if claim.proved:
        return f"Proved optimal: no allowed decisions give a {limit}."
    known = f" No allowed decisions give a {limit}." * math.isfinite(claim.bound)
    return f"Not proved: {claim.policy} {claim.why_unproved}.{known}"


def rule_lines(claims: Sequence[Claim]) -> list[str]:
    """What a bound means, where a formula holds an integral, an equation, a root or a mean."""
    policies = [claim.policy for claim in claims if claim.by_rule and math.isfinite(claim.bound)]
    if not policies:
        return []
    return [
        f"The bound holds for the numerical rule that computes {series(policies)}. The rule's own "
        "error is estimated at the result, and is not proved."
    ]


def _bound(bound: float, sign: int) -> str:
    """Rounded outward, so that it is still a bound."""
    if not 1 <= abs(bound) < 1e9:
        return figure(sign * (bound + 1e-7 * abs(bound)), 8)
    return f"{sign * math.ceil(bound * 1e4) / 1e4:,.4f}"


def ranking_line(claims: Sequence[Claim]) -> str:
    """The claims come best first. A place is proved if its profit reaches every bound below it."""
    unproved = "; ".join(f"{c.policy} {c.why_unproved}" for c in claims if not c.proved)
    if all(c.in_python for c in claims):
        return "The ranking is not proved: nothing can be, on the Python back end."
    if not unproved and all(math.isnan(c.profit) for c in claims):
        return "Proved: no policy has any allowed decisions."
    overlapping = [
        (a, b) for a, b in itertools.combinations(claims, 2) if not _is_surely_above(a, b)
    ]
    if any(not (a.proved and b.proved) for a, b in overlapping):
        return f"The ranking is not proved: {unproved}."
    if not overlapping:
        return (
            f"The ranking is proved, though {unproved}." if unproved else "The ranking is proved."
        )
    close = series(dict.fromkeys(c.policy for pair in overlapping for c in pair))
    margin = figure(_at_least(max(c.gap for pair in overlapping for c in pair)), 2)
    but = f"; {unproved}" if unproved else ""
    return (
        f"The ranking is proved, save that {close} are too close to separate within "
        f"its margin of {margin} {per(claims[0].period)}{but}."
    )


def _is_surely_above(above: Claim, below: Claim) -> bool:
    if math.isnan(above.profit):
        return above.proved and below.proved
    is_ahead = beats(above.profit, below.profit) or math.isnan(below.profit)
    return is_ahead and above.status is not Status.NOT_CONVERGED and above.profit >= below.bound


def _at_least(gap: float) -> float:
    """Rounded up to two digits."""
    if gap <= 0:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(gap)) - 1)
    return math.ceil(gap / unit) * unit
