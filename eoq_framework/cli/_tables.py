"""What the commands that read tables share: their options, opening the files, and the summary."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from .._errors import Diagnostic, InputError, Kind
from .._format.files import check_target
from .._format.numbers import counted
from .._format.sheets import Presentable
from ._console import as_flag, note, say
from ._options import Command, Job, is_scenario_name, pairs, show

if TYPE_CHECKING:
    from .._catalogue.column_map import ColumnMap
    from .._catalogue.plan import PlanInputs
    from .._catalogue.summary import Summary
    from .._demand.timeline import HistoryOptions
    from .._inputs.row_filter import Condition

to_option = click.option(
    "--to",
    type=click.Choice(["csv", "tsv", "xlsx", "parquet", "json", "csv-semicolon"]),
    help="Default: by -o's extension. csv-semicolon has decimal commas.",
)
_TABLE_OPTIONS = (
    click.option(
        "--scenario", metavar="FILE", help="Values for what the table lacks or leaves blank."
    ),
    click.option(
        "--column", multiple=True, metavar="NAME=HEADER", help="Say which column gives a key."
    ),
    click.option(
        "--unit",
        multiple=True,
        metavar="KEY=UNIT",
        help="A column's period or scale, or fraction or percent.",
    ),
    click.option(
        "--history",
        multiple=True,
        metavar="FILE",
        help="Sales by item and date, which give demand and its spread.",
    ),
    click.option(
        "--join",
        multiple=True,
        metavar="FILE",
        help="A table whose columns are added to the items.",
    ),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    click.option(
        "--decimal", type=click.Choice(["point", "comma"]), help="Default: as the cells show."
    ),
    click.option("--encoding", metavar="NAME", help="Default: UTF-8, UTF-16 or Windows-1252."),
)
_OPTIONS = {
    "key": click.option(
        "--key",
        multiple=True,
        metavar="HEADER",
        help="Match rows by this column, or by OURS=THEIRS. Default: the item column.",
    ),
    "where": click.option(
        "--where",
        multiple=True,
        metavar="HEADER=A,B",
        help="Keep only such rows, of each table that has the column. Also !=, > and <.",
    ),
    "history_columns": click.option(
        "--history-column",
        "history_columns",
        multiple=True,
        metavar="ROLE=HEADER",
        help="Say which column of the history is the item, date or quantity.",
    ),
    "period": click.option(
        "--period",
        type=click.Choice(["day", "week", "month", "quarter"]),
        help="Add up the history by this period. Default: as its dates show.",
    ),
    "date_order": click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="How to read 01/02/25. Default: as the dates show.",
    ),
    "since": click.option("--since", metavar="DATE", help="Leave out the history before this."),
    "until": click.option("--until", metavar="DATE", help="Leave out the history after this."),
}


def history_options(command: Command) -> Command:
    """They arrive as `key` and `where`, and as one argument `dates` for the rest."""

    @functools.wraps(command)
    def run(*job: Any, **given: Any) -> None:
        from .._demand.timeline import HistoryOptions
        from .._inputs.row_filter import Condition

        given["where"] = [Condition.parse(text) for text in given["where"]]
        dates = {name: given.pop(name) for name in _OPTIONS if name not in ("key", "where")}
        dates["history_columns"] = pairs("--history-column", dates["history_columns"])
        command(*job, dates=HistoryOptions(**dates), **given)

    decorated: Command = run
    for option in reversed(_OPTIONS.values()):
        decorated = option(decorated)
    return decorated


class Tables(NamedTuple):
    """The options that name the other tables, and say how all are read."""

    history: Sequence[str]
    join: Sequence[str]
    column: Sequence[str]
    unit: Sequence[str]
    key: Sequence[str]
    where: Sequence[Condition]
    dates: HistoryOptions
    sheet: str | None
    decimal: str | None
    encoding: str | None

    @contextlib.contextmanager
    def opened(
        self,
        items: str | None,
        job: Job,
        targets: Sequence[str | None],
        others: Sequence[str | None] = (),
        **asked: Any,
    ) -> Iterator[PlanInputs]:
        """Opens the table of items for a `with` block, and gives it with the `Request`.

        No target may be one of the inputs, among which are the `others`. What is `asked` goes to
        the request.
        """
        from .._catalogue.plan import PlanInputs
        from .._catalogue.request import Request
        from .._demand.layout import dated_columns
        from .._inputs.source import path_and_sheet
        from .._tables.opening import open_table, reporting_panics

        history, sheet = self.history, self.sheet
        if items is None and not history:
            raise click.UsageError("Missing argument 'ITEMS': give a table of items, or --history.")
        if items and is_scenario_name(items):
            raise InputError(
                f"{items} is a scenario, and no table of items; give it after --scenario, or for "
                f"one item run `eoqf compare {items}`"
            )
        inputs = {"table": items, "scenario": job.scenario}
        piped = [f"the {name}" for name, path in inputs.items() if path == "-"]
        more = {"the history": history, "a joined table": self.join, "another table": others}
        piped += [name for name, paths in more.items() for path in paths if path == "-"]
        if len(piped) > 1:
            text = f"{piped[0]} and {piped[1]} cannot both come from standard input"
            raise InputError(Diagnostic(Kind.CONFLICT, text, "save one as a file", "scenario", "-"))
        paths = [path_and_sheet(path)[0] for path in (*history, *self.join, *others) if path]
        for target in (target for target in targets if target and target != "-"):
            check_target(target, [*filter(None, [items, job.scenario]), *paths])
        request = Request.of(
            job.scenario,
            job.settings,
            columns=pairs("--column", self.column),
            units=pairs("--unit", self.unit),
            key=self.key,
            where=self.where,
            dates=self.dates,
            decimal=self.decimal,
            encoding=self.encoding,
            spell=as_flag,
            **asked,
        )
        with reporting_panics():
            if items is None:
                history = [f"{path}#{sheet}" if sheet else path for path in history]
                yield PlanInputs(None, request, history, self.join)
                return
            with open_table(items, sheet, self.encoding, request.header_score) as table:
                for diagnostic in table.notes:
                    note(diagnostic)
                one_table = not sheet and all(said.key != "sheet" for said in table.notes)
                is_sales = items in history and one_table and not dated_columns(table.headers)
                yield PlanInputs(None if is_sales else table, request, history or None, self.join)


def table_options(command: Command) -> Command:
    """They arrive as one argument, `tables`."""

    @functools.wraps(command)
    def run(*job: Any, **given: Any) -> None:
        tables = Tables(**{name: given.pop(name) for name in Tables._fields})
        command(*job, tables=tables, **given)

    decorated = history_options(run)
    for option in reversed(_TABLE_OPTIONS):
        decorated = option(decorated)
    return decorated


def describe_columns(columns: ColumnMap, kind: str | None) -> None:
    """Says how the table is read. `kind` is that of the file that will be written."""
    for line in columns.describe():
        say(line, "input", "cyan")
    if columns.decimal == ",":
        note("numbers are read with decimal commas")
    if columns.decimal == "," and kind in ("csv", "tsv"):
        note(
            "the results have decimal points; for a spreadsheet with decimal commas, "
            "add --to csv-semicolon, or write .xlsx"
        )


def conclude(result: Presentable, target: str, format: str | None) -> None:
    """Shows the summary of a table that was written."""
    if target == "-":
        text = result._render(format or "table", result._sheets(), with_notes=True)
        click.echo(text, err=True, nl=False)
    else:
        show(result, format, None)
        note(f"wrote {target}")


def refuse_invalid_rows(rows: Summary, consequence: str, count: int = 0) -> None:
    """Fails if rows are invalid. `count` is for a later step that has found more of them."""
    if count := count or rows.statuses["invalid"]:
        closing = f"{count:,} of {counted(rows.items, 'row')} invalid; {consequence}"
        raise InputError(*(Diagnostic(Kind.BAD_VALUE, text) for text in (*rows.bad_rows, closing)))
