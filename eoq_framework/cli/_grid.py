import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._analysis.window import view
from .._api.profit_grid import check_size, grid_of
from .._format.numbers import amount, figure, words
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._inputs.ranges import MAX_VALUES
from .._problem.rows import Floats
from ._options import (
    Job,
    format_option,
    job_options,
    output_option,
    pairs,
    scenario_argument,
    vary_option,
)

_DEFAULT_POINTS = 41


@click.command("grid")
@scenario_argument
@vary_option
@job_options()
@format_option("csv")
@output_option()
def command(job: Job, vary: Sequence[str]) -> None:
    """Export the profit on a grid of decisions.

    It uses the best policy, or the one that --policy names. Decisions that do not vary stay at
    their optimum. Without --vary, the first two decisions vary around theirs.

    \b
    Examples:
      eoqf grid --policy model-i -o grid.csv
      eoqf grid item.toml --vary price=40:55:151 --vary t=0:1:101
    """
    item, given = job.item(), pairs("--vary", vary, bare=True)
    item, solution, axes = view(item, given, len(given) or 2, _DEFAULT_POINTS, job.settings)
    check_size([len(values) for values in axes.values()], MAX_VALUES)
    fixed = {name: value for name, value in solution.decisions.items() if name not in axes}
    job.show(_Grid(item.spec.name, axes, fixed, grid_of(item, axes, job.settings)), default="csv")


@dataclass(repr=False)
class _Grid(Presentable):
    policy: str
    axes: dict[str, Floats]
    fixed: dict[str, float]
    profit: Floats

    def to_dict(self) -> dict[str, Any]:
        return dict(json_safe(vars(self)))

    def _records(self) -> list[dict[str, Any]]:
        points = itertools.product(*(values.tolist() for values in self.axes.values()))
        return [
            {**dict(zip(self.axes, point, strict=True)), "profit": json_safe(profit)}
            for point, profit in zip(points, self.profit.ravel().tolist(), strict=True)
        ]

    def _sheets(self) -> list[Sheet]:
        records = self._records()
        columns = {words(name): [figure(record[name]) for record in records] for name in self.axes}
        columns["profit"] = [amount(profit) for profit in self.profit.ravel().tolist()]
        footer = [f"{name} = {figure(value)}" for name, value in self.fixed.items()]
        return [
            Sheet.of_columns(columns, 0, title=f"{self.policy}, profit per year", footer=footer)
        ]
