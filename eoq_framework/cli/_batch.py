from __future__ import annotations

import contextlib
import sys
from collections.abc import Generator, Iterable, Sequence
from typing import TYPE_CHECKING

import click

from .._api.comparison import skip_notes
from .._errors import Diagnostic, InputError, Kind
from .._format.files import check_target
from .._format.numbers import counted
from .._format.sheets import FORMATS
from .._simulation.progress import LISTENER
from ._console import as_flag, note, say
from ._options import (
    Job,
    best_possible_option,
    is_scenario_name,
    job_options,
    output_option,
    pairs,
    policies_and_file,
    show,
    two_arguments,
)
from ._sides import side_options

if TYPE_CHECKING:
    from .._catalogue.plan import Part
    from .._catalogue.summary import Summary
    from .._demand.timeline import HistoryOptions


@click.command("batch")
@two_arguments("ITEMS", key="arguments")
@output_option(
    "Write the plan here: .csv, .tsv, .xlsx, .parquet, .json, or - for stdout.", required=True
)
@click.option("--scenario", metavar="FILE", help="Values for what the table lacks or leaves blank.")
@click.option(
    "--column", multiple=True, metavar="NAME=HEADER", help="Say which column gives a key."
)
@click.option(
    "--unit",
    multiple=True,
    metavar="KEY=UNIT",
    help="A column's period or scale, or fraction or percent.",
)
@click.option(
    "--history", metavar="FILE", help="Sales by item and date, which give demand and its spread."
)
@click.option(
    "--join", multiple=True, metavar="FILE", help="A table whose columns are added to the items."
)
@click.option(
    "--replay", is_flag=True, help="Try the plan, and today's settings, on the history's demand."
)
@best_possible_option
@side_options
@click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number.")
@click.option(
    "--decimal", type=click.Choice(["point", "comma"]), help="Default: as the cells show."
)
@click.option("--encoding", metavar="NAME", help="Default: UTF-8, UTF-16 or Windows-1252.")
@click.option(
    "--to",
    type=click.Choice(["csv", "tsv", "xlsx", "parquet", "json", "csv-semicolon"]),
    help="Default: by -o's extension. csv-semicolon has decimal commas.",
)
@job_options()
@click.option("--format", type=click.Choice(FORMATS), help="Of the summary. Default: table.")
def command(
    job: Job,
    arguments: Sequence[str],
    history: str | None,
    join: Sequence[str],
    replay: bool,
    best_possible: bool,
    key: Sequence[str],
    dates: HistoryOptions,
    column: Sequence[str],
    unit: Sequence[str],
    sheet: str | None,
    decimal: str | None,
    encoding: str | None,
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
    from .._catalogue.request import Request
    from .._demand.layout import dated_columns
    from .._inputs.source import path_and_sheet
    from .._tables.opening import open_table, reporting_panics
    from .._tables.writing import kind_of

    items = next(iter(arguments), None)
    if len(arguments) + bool(history) > 1:
        named, items = policies_and_file(arguments, job.options["plugins"])
        job.options["policies"] = [*named, *job.options["policies"]]
    target = str(job.output)
    kind = kind_of(target, to)
    if items is None and history is None:
        raise click.UsageError("Missing argument 'ITEMS': give a table of items, or --history.")
    if items and is_scenario_name(items):
        raise InputError(
            f"{items} is a scenario, and no table of items; give it after --scenario, or for one "
            f"item run `eoqf compare {items}`"
        )
    inputs = {"table": items, "scenario": job.scenario, "history": history}
    piped = [f"the {name}" for name, path in inputs.items() if path == "-"]
    if len(piped := piped + ["a joined table"] * join.count("-")) > 1:
        fault = f"{piped[0]} and {piped[1]} cannot both come from standard input"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, "save one as a file", "scenario", "-"))
    if target != "-":
        others = (path_and_sheet(path)[0] for path in (history, *join) if path)
        check_target(target, [*filter(None, [items]), *others])
    request = Request.of(
        job.scenario,
        job.settings,
        columns=pairs("--column", column),
        units=pairs("--unit", unit),
        key=key,
        dates=dates,
        decimal={"point": ".", "comma": ","}.get(decimal or ""),
        encoding=encoding,
        replay=replay,
        best_possible=best_possible,
        spell=as_flag,
    )
    if items is None and history and sheet:
        history = f"{history}#{sheet}"
    with contextlib.ExitStack() as stack:
        stack.enter_context(reporting_panics())
        table = None
        if items is not None:
            table = stack.enter_context(open_table(items, sheet, encoding, request.header_score))
            for diagnostic in table.notes:
                note(diagnostic)
            one_table = not sheet and all(diagnostic.key != "sheet" for diagnostic in table.notes)
            if history == items and one_table and not dated_columns(table.headers):
                table = None  # Its rows are sales, and no items.
        plan = make_plan(table, request, history, join, note)
        columns = plan.planner.columns
        for line in columns.describe():
            say(line, "input", "cyan")
        if columns.mark == ",":
            note("numbers are read with decimal commas")
        if columns.mark == "," and kind in ("csv", "tsv"):
            note(
                "the results have decimal points; for a spreadsheet with decimal commas, "
                "add --to csv-semicolon, or write .xlsx"
            )
        for text in skip_notes(columns.skipped):
            note(text)
        with contextlib.closing(_with_progress(plan.parts(), target)) as parts:
            write_plan(plan, parts, target, kind)
    _conclude(plan.summary, target, job.format)


def _with_progress(parts: Iterable[Part], target: str) -> Generator[Part, None, None]:
    if not sys.stderr.isatty() or (target == "-" and sys.stdout.isatty()):
        yield from parts
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Planning", total=1)
        LISTENER.set(lambda work, share: bar.update(task, description=f"{work}: {share:.0%}"))
        for part in parts:
            yield part
            bar.update(task, completed=part.solved.items.chunk.progress)


def _conclude(summary: Summary, target: str, format: str | None) -> None:
    if target == "-":
        text = summary._render(format or "table", summary._sheets(), with_notes=True)
        click.echo(text, err=True, nl=False)
    else:
        show(summary, format, None)
        note(f"wrote {target}")
    if count := summary.statuses["invalid"]:
        listed = [f"{summary.place} {line}: {text}" for line, text in summary.bad_rows]
        closing = f"{count:,} of {counted(summary.items, 'row')} invalid; the plan solves the rest"
        raise InputError(*(Diagnostic(Kind.BAD_VALUE, text) for text in (*listed, closing)))
