"""The commands that study one item: solve, sweep, sensitivity, grid and trajectory."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import click

from .._analysis.curve import curve_of
from .._analysis.explain import explain_item
from .._analysis.region import mesh
from .._analysis.sensitivity import sensitivity_of
from .._analysis.sweep import sweep
from .._analysis.views import region_of, view
from .._api.display import with_integers
from .._api.profit_grid import check_size, grid_of
from .._api.solution import Solution, merged_notes
from .._api.solve import solved
from .._format.numbers import amount, figure, per, words
from .._format.sheets import Presentable, Sheet, SheetColumn, json_safe
from .._inputs.ranges import MAX_VALUES
from .._policy.trajectory import Trajectory
from .._problem.points import each_point
from .._problem.rows import Floats, Mask
from ._options import (
    Job,
    at_most_one,
    change_option,
    format_option,
    hold_option,
    job_options,
    names_argument,
    output_option,
    pairs,
    vary_option,
)


@click.command("solve")
@names_argument
@job_options(policy_first=True)
@format_option()
@output_option()
def solve_command(job: Job) -> None:
    """Explain one policy's result: terms, service, derivatives.

    Without POLICY it takes the best. With every decision pinned, it prices today's practice
    and shows what the optimum would gain.

    \b
    Examples:
      eoqf solve model-i
      eoqf solve model-i item.toml --set p=50 --set t=1 --set T=0.25
    """
    at_most_one(job.options["policies"])
    job.show(explain_item(job.item(), job.settings))


@click.command("sweep")
@names_argument
@vary_option
@hold_option
@job_options()
@format_option()
@output_option()
def sweep_command(job: Job, vary: Sequence[str], hold: Sequence[str]) -> None:
    """Solve the policies as one or two inputs vary.

    It also finds the values at which the best policy changes.

    \b
    Examples:
      eoqf sweep --vary price_sensitivity=7,8,9,10,11
      eoqf sweep item.toml --vary salvage_price=-50%:+20%:8 --hold price
      eoqf sweep item.toml --vary y=0.5:1:6 --vary x=1%,5% -o sweep.csv
    """
    job.mention_example()
    job.show(sweep(job.scenario, vary=pairs("--vary", vary), hold=hold, **job.options))


@click.command("sensitivity")
@names_argument
@change_option
@job_options()
@format_option()
@output_option()
def sensitivity_command(job: Job, change: str) -> None:
    """Rank the parameters by their effect on the optimal profit.

    It studies the best policy, or the one that --policy names. `eoqf plot tornado` draws the table.
    With several changes it also shows the decisions and outputs at each.

    \b
    Examples:
      eoqf sensitivity
      eoqf sensitivity item.toml --policy model-ii --change 25%
      eoqf sensitivity item.toml --change 25%,50% -o table.tex
    """
    job.show(sensitivity_of(job.item(), change, job.settings))


_DEFAULT_POINTS = 41


@click.command("grid")
@names_argument
@vary_option
@job_options()
@format_option("csv")
@output_option()
def grid_command(job: Job, vary: Sequence[str]) -> None:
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


@click.command("trajectory")
@names_argument
@job_options()
@format_option("csv")
@output_option()
def trajectory_command(job: Job) -> None:
    """Export the inventory curve of one cycle.

    It uses the best policy, or the one that --policy names. Each layer is straight between its
    corners, and a backlog is negative. Time is in years.

    \b
    Examples:
      eoqf trajectory --policy model-ii
      eoqf trajectory item.toml --format json
    """
    item = job.item()
    solution = solved(item, job.settings)
    job.show(_Curve(solution, curve_of(item, solution)), default="csv")


@dataclass(repr=False)
class _Curve(Presentable):
    solution: Solution
    curve: Trajectory

    def to_dict(self) -> dict[str, Any]:
        known = {key: self.solution.to_dict()[key] for key in ("policy", "decisions", "notes")}
        curve = dataclasses.replace(self.curve, events=dict(self.curve.events))
        return dict(json_safe(known | dataclasses.asdict(curve)))

    def _records(self) -> list[dict[str, Any]]:
        return [
            {"layer": layer.name, "time": float(time), "level": level + 0.0}
            for layer in self.curve.layers
            for time, level in layer.points
        ]

    def _sheets(self) -> list[Sheet]:
        rows = [[r["layer"], figure(r["time"]), figure(r["level"])] for r in self._records()]
        events = [[str(name), figure(time)] for name, time in self.curve.events.items()]
        title = f"{self.solution.policy}, one cycle of {figure(self.curve.duration)} years"
        sheets = [Sheet(["layer", "time", "level"], rows, "lrr", title)]
        return [*sheets, Sheet(["event", "time"], events, "lr")] if events else sheets

    def _notes(self) -> list[str]:
        return merged_notes([self.solution]) + [
            f"{gap.term} differs from the curve by {amount(gap.amount)} "
            f"{per(self.solution.period)}: {gap.reason}"
            for gap in self.curve.gaps
        ]
