from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from .._errors import InputError
from .._format.files import write_file
from .._inputs.case import gather
from .._policy.spec import Spec
from .._solvers.solver import backend_for
from ._console import note
from ._options import (
    Job,
    change_option,
    figure_kind,
    hold_option,
    job_options,
    leading_words,
    names_argument,
    output_option,
    pairs,
    vary_option,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPTIONS_OF = {
    "inventory": (),
    "profit": ("vary",),
    "surface": ("vary",),
    "contour": ("vary",),
    "sweep": ("vary", "hold", "of"),
    "map": ("vary", "hold"),
    "service": (),
    "costs": (),
    "tornado": ("change",),
}
_POINTS = {"sweep": 41, "map": 121}


class _Plot(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """The kind may also follow the policy or the scenario."""
        kinds = [place for place, word in enumerate(leading_words(args)) if word in _OPTIONS_OF]
        if kinds:
            args.insert(0, args.pop(kinds[0]))
        return super().parse_args(ctx, args)


@click.command("plot", cls=_Plot)
@click.argument("kind", type=click.Choice(list(_OPTIONS_OF)), metavar="KIND")
@names_argument
@output_option("Write here: .png, .svg or .pdf. Default: KIND.png.")
@vary_option
@hold_option
@click.option("--of", default="profit", metavar="NAME", help="What a sweep draws. Default: profit.")
@change_option
@job_options()
def command(
    job: Job, kind: str, vary: Sequence[str], hold: Sequence[str], of: str, change: str
) -> None:
    """Draw a figure as PNG, SVG or PDF.

    \b
    KIND is one of:
      inventory  stock and backlog over time, with the events marked
      profit     profit against one decision, the others optimised
      surface    profit over two decisions
      contour    the same from above
      sweep      profit, a decision or an output as an input varies
      map        the best policy as two inputs vary
      service    cost against the service level and the fill rate
      costs      every cost term
      tornado    the effect of each parameter on the profit

    A figure of one policy shows the best, or the one that --policy names. For profit, surface and
    contour, --vary names decisions, and may leave out their values.

    \b
    Examples:
      eoqf plot inventory --policy model-ii -o stock.pdf
      eoqf plot profit item.toml --vary cycle_length
      eoqf plot sweep --vary salvage_price=10:24 --hold price --of stock_fraction
      eoqf plot map item.toml --vary y=0.8:1 --vary x=0:0.3
    """
    target = job.output or f"{kind}.png"
    extension = figure_kind("-o", target)
    source = click.get_current_context().get_parameter_source
    for option in ("vary", "hold", "of", "change"):
        if option not in _OPTIONS_OF[kind] and source(option) is not ParameterSource.DEFAULT:
            raise InputError(f"--{option} does not apply to the {kind} plot; drop it")
    from ..plot._style import image

    figure = (
        _of_sweep(job, kind, vary, hold, of) if kind in _POINTS else _draw(job, kind, vary, change)
    )
    write_file(target, image(figure, extension))
    note(f"wrote {target}")


def _draw(job: Job, kind: str, vary: Sequence[str], change: str) -> Figure:
    from .._analysis.sensitivity import sensitivity_of
    from .._api.solve import compare_case
    from ..plot._bars import costs, tornado
    from ..plot._inventory import draw_inventory
    from ..plot._profit import draw_profit
    from ..plot._service import draw_service
    from ..plot._surface import draw_surface

    decisions = pairs("--vary", vary, bare=True)
    if kind == "inventory":
        return draw_inventory(job.item(), job.settings)
    if kind == "profit":
        return draw_profit(job.case(), decisions, job.settings)
    if kind == "service":
        return draw_service(job.case(), job.settings)
    if kind == "costs":
        return costs(compare_case(job.case(), job.settings))
    if kind == "tornado":
        return tornado(sensitivity_of(job.item(), change, job.settings))
    return draw_surface(job.item(), decisions, job.settings, flat=kind == "contour")


def _specs(job: Job, vary: Sequence[str]) -> list[Spec]:
    return gather(job.scenario, job.settings, list(pairs("--vary", vary))).family.specs


def _of_sweep(job: Job, kind: str, vary: Sequence[str], hold: Sequence[str], of: str) -> Figure:
    from .._analysis.sweep import run_sweep
    from ..plot._sweeps import best_policy, sweep

    job.mention_example()
    backends = (backend_for(spec, job.settings.backend) for spec in _specs(job, vary))
    too_many = any(_POINTS[kind] > backend.affordable.optima for backend in backends)
    points = 7 if too_many or (kind, len(vary)) == ("sweep", 2) else _POINTS[kind]
    result = run_sweep(job.scenario, pairs("--vary", vary), hold, job.settings, points)
    figure = sweep(result, of) if kind == "sweep" else best_policy(result)
    for text in result._notes():
        note(text)
    return figure
