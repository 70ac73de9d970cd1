"""An explanation, and its sheets."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from .._api.figures import csv_records
from .._api.solution import (
    Solution,
    constraint_sheets,
    decision_state,
    measure,
    solution_footer,
    status_text,
    terms_sheet,
)
from .._format.numbers import amount, figure, per, series, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._policy.interface import Service
from .._problem.status import Status
from .concavity import SECOND_ORDER_TEXTS


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Presentable):
    """One solution in depth. Derivatives are those of the profit, in every continuous decision."""

    __module__ = "eoq_framework"

    solution: Solution
    bounds: dict[str, tuple[float, float]]
    service: Service | None = None
    gradient: dict[str, float] = field(default_factory=dict)
    hessian: dict[str, dict[str, float]] = field(default_factory=dict)
    determinant: float = math.nan
    """Of the Hessian in the optimised decisions, or in all of them if all are pinned."""
    second_order: str = "undefined"
    concave_share: float = math.nan
    """The share of the box of those same decisions on which the profit is concave."""
    optimum: Solution | None = None
    """The result with the pins freed, if there are any."""

    @property
    def gain(self) -> float:
        """What freeing the pins would add to the profit."""
        return max(self.optimum.profit - self.solution.profit, 0.0) if self.optimum else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The JSON form: the solution's fields and these, with `None` for NaN."""
        own = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)[1:]}
        own["service"] = dataclasses.asdict(self.service) if self.service else None
        own["optimum"] = self.optimum.to_dict() if self.optimum else None
        return {**self.solution.to_dict(), **json_safe({**own, "gain": self.gain})}

    def _records(self) -> list[dict[str, Any]]:
        return csv_records([self.to_dict()], self.solution._has_quantity)

    def _sheets(self) -> list[Sheet]:
        return explanation_sheets(self)

    def _notes(self) -> list[str]:
        return self.solution._notes()


def explanation_sheets(found: Explanation) -> list[Sheet]:
    solution, figures = found.solution, found.solution._figures
    rows = [
        [words(name), figures.text(name), *_bounds(found, name), decision_state(solution, name)]
        for name in figures.values
    ]
    as_given = len(solution.pinned) == len(solution.decisions) and bool(solution.cost_terms)
    title = f"{solution.title}; {'every decision as given' if as_given else status_text(solution)}"
    headers = ["", "value", *["lowest", "highest"] * bool(found.bounds), ""]
    align = "l".ljust(len(headers) - 1, "r") + "l"
    sheets = [Sheet(headers, rows, align, title, solution_footer(solution))]
    if not solution.cost_terms:
        return [*sheets, *_freed(found)]
    sheets += [*constraint_sheets(solution), terms_sheet([solution])]
    if service := found.service:
        shares = (service.from_stock, service.backordered, service.lost)
        line = "Of demand, {:.2%} is served from stock, {:.2%} is backordered and {:.2%} is lost."
        sheets.append(Sheet([], [], "", footer=[line.format(*shares)]))
    return [*sheets, *[_derivatives(found)] * (not solution._simulated), *_freed(found)]


def _bounds(found: Explanation, name: str) -> list[str]:
    if name not in found.bounds:
        return ["", ""] * bool(found.bounds)
    return list(map(found.solution._figures.limits(name).figure, found.bounds[name]))


def _derivatives(found: Explanation) -> Sheet:
    solution, conclusion = found.solution, SECOND_ORDER_TEXTS[found.second_order]
    if not found.gradient:
        return Sheet([], [], "", footer=[conclusion])
    rows = [
        [words(name), figure(slope, 5), *map(figure, found.hessian[name].values())]
        for name, slope in found.gradient.items()
    ]
    studied = series([n for n in found.gradient if n not in solution.pinned] or found.gradient)
    footer = [conclusion, f"Determinant in {studied}: {figure(found.determinant)}."]
    if held := [
        f"{n} = {solution._figures.text(n)}" for n in solution.decisions if n not in found.gradient
    ]:
        footer.insert(0, f"What moves in steps is held, at {series(held)}.")
    if math.isfinite(found.concave_share):
        share = math.floor(1000 * found.concave_share) / 10
        footer.append(f"The profit is locally concave on {share:g}% of the box of {studied}.")
    of = "profit" if measure([solution])[1] > 0 else "profit, which is minus the cost"
    headers = ["", "gradient", *map(words, found.gradient)]
    return Sheet(
        headers, rows, "l".ljust(len(headers), "r"), f"Gradient and Hessian of the {of}", footer
    )


def _freed(found: Explanation) -> list[Sheet]:
    if found.optimum is None or found.optimum.status is Status.INFEASIBLE:
        return []
    freed = series(name for name in found.solution.pinned if name not in found.optimum.pinned)
    if math.isnan(found.optimum.profit):
        return [Sheet([], [], "", footer=[f"With {freed} free: {found.optimum.notes[0]}"])]
    both = (found.solution, found.optimum)
    word, sign = measure(both)
    rows = [
        [words(name), *(s._figures.text(name) for s in both)]
        for name in found.solution._figures.values
    ]
    rows.append([word, *(amount(sign * s.profit) for s in both)])
    gain = f"{'gain' if sign > 0 else 'save'} {amount(found.gain)} {per(found.optimum.period)}"
    footer = [f"Optimising {freed} would {'give a result' if math.isnan(found.gain) else gain}."]
    if found.solution._simulated and found.gain >= 0 and not found.optimum._beats(found.solution):
        footer = [f"Optimising {freed} would change no more than the noise does."]
    return [Sheet(["", "as pinned", "optimum"], rows, "lrr", footer=footer)]
