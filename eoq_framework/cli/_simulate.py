from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from .._errors import Diagnostic, InputError, Kind, Option
from .._format.files import check_target, write_file
from ._console import note
from ._options import (
    Job,
    figure_kind,
    format_option,
    is_scenario_name,
    job_options,
    leading_words,
    names_argument,
    output_option,
)
from ._tables import history_options

if TYPE_CHECKING:
    from .._demand.timeline import HistoryOptions
    from .._inputs.row_filter import Condition


_TABLES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm", ".xls", ".ods")
_FOR_ONE_ITEM = {"--years", "--plot", "--item"}


def _is_table(name: str) -> bool:
    return name.lower().endswith(_TABLES)


class _Simulate(click.Command):
    def make_context(
        self, info_name: str | None, args: list[str], parent: Any = None, **extra: Any
    ) -> click.Context:
        """A table is planned and replayed, with the options of `batch`."""
        names = leading_words(args[:2])
        if not any(map(_is_table, names)) or any(map(is_scenario_name, names)):
            return super().make_context(info_name, args, parent, **extra)
        from . import _batch

        for option in sorted({word.partition("=")[0] for word in args} & _FOR_ONE_ITEM):
            raise InputError(f"{option} is for one item; give a scenario in place of the table")
        return _batch.command.make_context(info_name, [*args, "--replay"], parent, **extra)


@click.command("simulate", cls=_Simulate)
@names_argument
@click.option(
    "--years",
    metavar="N",
    help="Years to simulate, over all runs. Default: enough to know the profit to 1%.",
)
@click.option("--plot", metavar="FILE", help="Draw stock, orders and stock-outs: .png, .svg, .pdf.")
@click.option(
    "--history", multiple=True, metavar="FILE", help="Sales by date, to draw from and to replay."
)
@click.option("--item", metavar="NAME", help="Which item of the history.")
@history_options
@job_options()
@format_option()
@output_option()
def command(
    job: Job,
    years: str | None,
    plot: str | None,
    history: Sequence[str],
    item: str | None,
    key: Sequence[str],
    where: Sequence["Condition"],
    dates: "HistoryOptions",
) -> None:
    """Try a policy on random demand, or on the real past.

    It runs POLICY, or else the best one that has a rule, at its optimum or at the decisions that
    are pinned. Demand is Poisson, or gamma if there is a demand_sd.

    With --history, demand is drawn from the item's past, and that past is replayed under the plan
    and under the scenario's own reorder point and order quantity. A table in place of SCENARIO
    has each of its items replayed, and takes the options of `eoqf batch`. The plan has then seen
    the sales that it is replayed on; for a test on later sales, use `eoqf backtest`.

    \b
    Examples:
      eoqf simulate min-max --plot stock.png
      eoqf simulate r-q item.toml --set reorder_point=600 --set Q=700
      eoqf simulate model-i --set demand_sd=0
      eoqf simulate item.toml --history sales.csv --item A-100
      eoqf simulate items.csv --history sales.csv -o replay.xlsx
    """
    from .._analysis.simulation.run import simulate_best

    if job.scenario and _is_table(job.scenario):
        raise InputError(f"put the table first, as in `eoqf simulate {job.scenario} …`")
    if plot is not None:
        figure_kind("--plot", plot)
    inputs = [*filter(None, [job.scenario, *history]), *map(str, job.options["plugins"])]
    for target in {plot or "-", job.output or "-"} - {"-"}:
        check_target(target, inputs)
    job.mention_example()
    past = None
    if history:
        from .._analysis.simulation.past import item_history

        past = item_history(history, item, dates, key, where)
    elif idle := [name for name, own in (("item", item), ("where", where)) if own] + dates.given:
        text = Option(idle[0]), " needs a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, text, key="history"))
    found = simulate_best(job.scenario, job.settings, years, past)
    if len(job.options["policies"]) != 1:
        note(f"showing {found.policy}, which fits best; choose another with --policy")
    job.show(found)
    if plot is not None:
        from ..plot._simulation import simulation
        from ..plot._style import image

        write_file(plot, image(simulation(found), figure_kind("--plot", plot)))
        note(f"wrote {plot}")
