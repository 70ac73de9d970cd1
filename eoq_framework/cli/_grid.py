from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._analysis.region import mesh
from .._analysis.window import region_of, view
from .._api.figures import with_integers
from .._api.profit_grid import check_size, grid_of
from .._api.solution import Solution
from .._format.numbers import amount, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet, SheetColumn
from .._inputs.ranges import MAX_VALUES
from .._problem.points import each_point
from .._problem.rows import Floats, Mask
from ._arguments import names_argument
from ._options import (
    Job,
    format_option,
    job_options,
    output_option,
    pairs,
    vary_option,
)

_DEFAULT_POINTS = 41


@click.command("grid")
@names_argument
@vary_option
@job_options()
@format_option("csv")
@output_option()
def command(job: Job, vary: Sequence[str]) -> None:
    """Export the profit on a grid of decisions.

    It uses the best policy, or the one that --policy names. Decisions that do not vary stay at
    their optimum. Without --vary, the first two decisions vary around theirs. With constraints,
    order terms or whole numbers, a column says which points are allowed.

    \b
    Examples:
      eoqf grid --policy model-i -o grid.csv
      eoqf grid item.toml --vary price=40:55:151 --vary t=0:1:101
    """
    item, given = job.item(), pairs("--vary", vary, bare=True)
    item, solution, axes = view(item, given, len(given) or 2, _DEFAULT_POINTS, job.settings)
    check_size([len(values) for values in axes.values()], MAX_VALUES)
    profit, region, allowed = (
        grid_of(item, axes, job.settings),
        region_of(item, solution, axes),
        None,
    )
    if solution.constraints or solution._order_terms or solution._integers:
        allowed = region.allows(mesh(axes, solution.decisions)).reshape(profit.shape)
    job.show(_Grid(solution, axes, profit, allowed), default="csv")


@dataclass(repr=False)
class _Grid(Presentable):
    solution: Solution
    axes: dict[str, Floats]
    profit: Floats
    allowed: Mask | None

    @property
    def _fixed(self) -> dict[str, float]:
        return {n: value for n, value in self.solution.decisions.items() if n not in self.axes}

    def to_dict(self) -> dict[str, Any]:
        integers = self.solution._integers
        axes = {
            name: [with_integers({name: x}, integers)[name] for x in values.tolist()]
            for name, values in self.axes.items()
        }
        found = {"axes": axes, "fixed": with_integers(self._fixed, integers), "profit": self.profit}
        allowed = {} if self.allowed is None else {"allowed": self.allowed}
        return dict(json_safe({"policy": self.solution.policy, **found, **allowed}))

    def _records(self) -> list[dict[str, Any]]:
        points, integers = each_point(mesh(self.axes, {})), self.solution._integers
        records = [
            with_integers(point, integers) | {"profit": json_safe(profit)}
            for point, profit in zip(points, self.profit.ravel().tolist(), strict=True)
        ]
        if self.allowed is not None:
            for record, allowed in zip(records, self.allowed.ravel().tolist(), strict=True):
                record["allowed"] = allowed
        return records

    def _sheets(self) -> list[Sheet]:
        figures = self.solution._figures
        columns: list[SheetColumn] = [
            (words(name), list(map(figures.limits(name).figure, values.tolist())))
            for name, values in mesh(self.axes, {}).items()
        ]
        columns.append(("profit", list(map(amount, self.profit.ravel().tolist()))))
        if self.allowed is not None:
            columns.append(("allowed", ["yes" if x else "no" for x in self.allowed.ravel()]))
        footer = [f"{name} = {figures.text(name)}" for name in self._fixed]
        title = f"{self.solution.policy}, profit per {self.solution.period}"
        return [Sheet.of_columns(columns, 0, title=title, footer=footer)]
