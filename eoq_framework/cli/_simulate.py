import os
from collections.abc import Sequence

import click

from .._errors import InputError
from .._format.files import check_target, write_file
from ._console import note
from ._options import Job, figure_kind, format_option, job_options, output_option


@click.command("simulate")
@click.argument("names", nargs=-1, metavar="[POLICY] [SCENARIO]")
@click.option("--years", metavar="N", help="In all runs. Default: until the profit is within 1%.")
@click.option("--plot", metavar="FILE", help="Draw stock, orders and stock-outs: .png, .svg, .pdf.")
@job_options()
@format_option()
@output_option()
def command(job: Job, names: Sequence[str], years: str | None, plot: str | None) -> None:
    """Try a policy on random demand, or on the real past.

    It runs POLICY, or else the best one that has a rule, at its optimum or at the decisions that
    are pinned. Demand is Poisson, or gamma if there is a demand_sd.

    \b
    Examples:
      eoqf simulate min-max --plot stock.png
      eoqf simulate r-q item.toml --set reorder_point=600 --set Q=700
      eoqf simulate model-i --set demand_sd=0
    """
    from .._analysis.simulation.run import simulate_best

    job = _with_arguments(job, names)
    if plot is not None:
        figure_kind("--plot", plot)
    inputs = [*filter(None, [job.scenario]), *map(str, job.options["plugins"])]
    for target in {plot or "-", job.output or "-"} - {"-"}:
        check_target(target, inputs)
    job.mention_example()
    found = simulate_best(job.scenario, job.settings, years)
    if len(job.options["policies"]) != 1:
        note(f"showing {found.policy}, which ranks first; choose another with --policy")
    job.show(found)
    if plot is not None:
        from ..plot._simulation import simulation
        from ..plot._style import image

        write_file(plot, image(simulation(found), figure_kind("--plot", plot)))
        note(f"wrote {plot}")


def _with_arguments(job: Job, names: Sequence[str]) -> Job:
    """Either may be left out, so a lone one is a file if it looks like one."""
    if len(names) > 2:
        raise InputError(f"{names[2]} is one argument too many; give a policy and a scenario")
    if len(names) == 2 and _is_file(names[0]):
        raise InputError(f"name the policy first, as in `eoqf simulate {names[1]} {names[0]}`")
    files = names[1:] or [name for name in names if _is_file(name)]
    job.options["policies"] = [*names[: len(names) - len(files)], *job.options["policies"]]
    return job._replace(scenario=next(iter(files), None))


def _is_file(name: str) -> bool:
    return name == "-" or os.sep in name or os.path.splitext(name)[1][1:].isalpha()
