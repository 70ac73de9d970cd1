import dataclasses
from dataclasses import dataclass
from typing import Any

import click

from .._analysis.curve import curve_of
from .._api.solution import Solution, merged_notes
from .._api.solve import solved
from .._format.numbers import amount, figure, per
from .._format.presentable import Presentable, json_safe
from .._format.sheet import Sheet
from .._policy.trajectory import Trajectory
from ._arguments import names_argument
from ._options import Job, format_option, job_options, output_option


@click.command("trajectory")
@names_argument
@job_options()
@format_option("csv")
@output_option()
def command(job: Job) -> None:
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
