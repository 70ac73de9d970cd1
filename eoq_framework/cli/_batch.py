from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from .._api.comparison import skip_notes
from .._errors import warn
from .._format.sheets import FORMATS
from .._simulation.progress import tell
from ._console import note
from ._options import (
    Job,
    best_possible_option,
    job_options,
    output_option,
    policies_and_file,
    two_arguments,
)
from ._tables import (
    Tables,
    conclude,
    describe_columns,
    refuse_invalid_rows,
    table_options,
    to_option,
)

if TYPE_CHECKING:
    from .._catalogue.plan import Plan
    from .._catalogue.solving import Part


@click.command("batch")
@two_arguments("ITEMS", key="arguments")
@output_option(
    "Write the plan here: .csv, .tsv, .xlsx, .parquet, .json, or - for stdout.", required=True
)
@table_options
@click.option(
    "--replay", is_flag=True, help="Try the plan, and today's settings, on the history's demand."
)
@best_possible_option
@click.option(
    "--limit",
    multiple=True,
    metavar="TEXT",
    help='Of a total: "unit_cost * order_quantity <= 900".',
)
@to_option
@job_options()
@click.option("--format", type=click.Choice(FORMATS), help="Of the summary. Default: table.")
def command(
    job: Job,
    arguments: Sequence[str],
    tables: Tables,
    replay: bool,
    best_possible: bool,
    limit: Sequence[str],
    to: str | None,
) -> None:
    """Find the best policy and decisions for each row of a table.

    ITEMS is a CSV, TSV, Parquet, xlsx, xls or ods file, or - for standard input. The plan is the
    same table with result columns added. Bad rows are marked, the others are solved, and the exit
    code is 2.

    --history and --join take the same kinds of file, and FILE#SHEET for one sheet of a workbook.
    With --history, ITEMS may be left out.

    \b
    Examples:
      eoqf batch items.csv -o plan.xlsx --scenario defaults.toml
      eoqf batch items.xlsx --sheet 2027 -o plan.csv --column "unit_cost=Buy price"
      eoqf batch items.csv -o plan.csv --unit demand_rate=month --unit holding_rate=percent
      eoqf batch items.csv --history sales.csv --join prices.csv -o plan.xlsx
    """
    from .._catalogue.output import write_plan
    from .._catalogue.plan import make_plan
    from .._tables.writing import kind_of

    items = next(iter(arguments), None)
    if len(arguments) + bool(tables.history) > 1:
        named, items = policies_and_file(arguments, job.options["plugins"])
        job.options["policies"] = [*named, *job.options["policies"]]
    target = str(job.output)
    kind = kind_of(target, to)
    with tables.opened(
        items, job, [target], replay=replay, best_possible=best_possible, limits=limit
    ) as inputs:
        plan = make_plan(inputs, note)
        columns = plan.planner.columns
        describe_columns(columns, kind)
        for text in skip_notes(columns.skipped):
            note(text)
        # The rows are planned as the writer asks for them, one part at a time.
        on_screen = target == "-" and sys.stdout.isatty()
        write_plan(plan, _planned(plan, shows_progress=not on_screen), target, kind)
    conclude(plan.summary, target, job.format)
    refuse_invalid_rows(plan.summary, "the plan solves the rest")


def _planned(plan: Plan, shows_progress: bool) -> Iterator[Part]:
    """The plan's parts. The first is also tried on the history, if there is one."""
    for number, part in enumerate(plan.parts()):
        if plan.history and number == 0:
            from .._ordering.static_record import missed_goals

            for text in missed_goals(plan, part):
                warn(text)
        yield part
        if shows_progress:
            tell("Planning", part.items.chunk.progress)
