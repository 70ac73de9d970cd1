"""The options that say how a history or a joined table is read."""

import functools
from typing import Any

import click

from ._options import Command, pairs

_OPTIONS = {
    "key": click.option(
        "--key",
        multiple=True,
        metavar="HEADER",
        help="Match rows by this column, or by OURS=THEIRS. Default: the item column.",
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


def side_options(command: Command) -> Command:
    """They arrive as `key`, and as one argument `dates` for the rest."""

    @functools.wraps(command)
    def run(*job: Any, **given: Any) -> None:
        from .._demand.timeline import HistoryOptions

        own = {name: given.pop(name) for name in _OPTIONS if name != "key"}
        own["history_columns"] = pairs("--history-column", own["history_columns"])
        command(*job, dates=HistoryOptions(**own), **given)

    decorated: Command = run
    for option in reversed(_OPTIONS.values()):
        decorated = option(decorated)
    return decorated
