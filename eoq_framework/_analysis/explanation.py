"""An explanation, and its sheets."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from .._api.solution import Solution, decision_state, measure, terms_sheet
from .._format.numbers import amount, figure, series, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._policy.interface import Service
from .concavity import SECOND_ORDER_TEXTS


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Presentable):
    """One solution in depth. Derivatives are those of the profit, in every decision."""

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

    def _sheets(self) -> list[Sheet]:
        return explanation_sheets(self)

    def _notes(self) -> list[str]:
        return list(self.solution.notes)


def explanation_sheets(found: Explanation) -> list[Sheet]:
    solution = found.solution
    rows = [
        [words(n), figure(v), *map(figure, found.bounds[n]), decision_state(solution, n)]
        for n, v in solution.decisions.items()
    ]
    if "order_quantity" not in solution.decisions:
        rows.append(["order quantity", figure(solution.order_quantity), "", "", ""])
    as_given = len(solution.pinned) == len(solution.decisions) and bool(solution.cost_terms)
    title = f"{solution.title}; {'every decision as given' if as_given else solution.status}"
    sheets = [Sheet(["", "value", "lowest", "highest", ""], rows, "lrrrl", title)]
    if not solution.cost_terms:
        return sheets
    sheets.append(terms_sheet([solution]))
    if service := found.service:
        shares = (service.from_stock, service.backordered, service.lost)
        line = "Of demand, {:.2%} is served from stock, {:.2%} is backordered and {:.2%} is lost."
        sheets.append(Sheet([], [], "", footer=[line.format(*shares)]))
    return [*sheets, _derivatives(found), *_freed(found)]


def _derivatives(found: Explanation) -> Sheet:
    solution = found.solution
    rows = [
        [words(name), figure(slope, 5), *map(figure, found.hessian[name].values())]
        for name, slope in found.gradient.items()
    ]
    studied = series([n for n in solution.decisions if n not in solution.pinned] or solution.pinned)
    footer = [
        SECOND_ORDER_TEXTS[found.second_order],
        f"Determinant in {studied}: {figure(found.determinant)}.",
    ]
    if math.isfinite(found.concave_share):
        share = math.floor(1000 * found.concave_share) / 10
        footer.append(f"The profit is locally concave on {share:g}% of the box of {studied}.")
    of = "profit" if measure([solution])[1] > 0 else "profit, which is minus the cost"
    headers = ["", "gradient", *map(words, found.gradient)]
    return Sheet(
        headers, rows, "l".ljust(len(headers), "r"), f"Gradient and Hessian of the {of}", footer
    )


def _freed(found: Explanation) -> list[Sheet]:
    if found.optimum is None:
        return []
    word, sign = measure([found.solution])
    both = (found.solution, found.optimum)
    rows = [[words(n), *(figure(s.decisions[n]) for s in both)] for n in found.solution.decisions]
    if "order_quantity" not in found.solution.decisions:
        rows.append(["order quantity", *(figure(s.order_quantity) for s in both)])
    rows.append([word, *(amount(sign * s.profit) for s in both)])
    freed = series(name for name in found.solution.pinned if name not in found.optimum.pinned)
    footer = [
        f"Optimising {freed} would {'gain' if sign > 0 else 'save'} {amount(found.gain)} a year."
    ]
    return [Sheet(["", "as pinned", "optimum"], rows, "lrr", footer=footer)]
