"""Gives the items the columns that come from other tables, and from their own columns by date."""

from collections.abc import Sequence
from typing import Any

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._tables.table import Score, Table
from .history import derived, layout
from .history.period_columns import is_period_header
from .join import clashes
from .request import Request
from .sides.inputs import mark_for
from .sides.options import SideOptions
from .sides.tables import Side, open_side


def score_for(request: Request) -> Score:
    """A header may have nothing but an item and its months."""
    return lambda cells: request.score(cells) or 2 * layout.is_wide(cells)


def prepared(
    request: Request,
    source: Table | None,
    history: Any = None,
    joins: Sequence[Any] = (),
    options: SideOptions | None = None,
) -> Table:
    """`history` and each of `joins` is a path or a frame. The request learns of the new columns."""
    options = options or SideOptions()
    if source is None and history is None:
        mend = "give a table with a row for each item, or a ", Option("history")
        raise InputError(Diagnostic(Kind.MISSING, "there are no items", mend, "items"))
    items = Side.of("the table", source) if source else None
    mark = options.decimal or "."
    if items and not options.decimal and (joins or history is not None):
        mark = mark_for(items, request, None, others=dated_columns(items.headers))
    if items is None:
        items = _with_history(None, history, request, options, mark)
    for number, table in enumerate(joins, 1):
        from .join.step import with_join

        name = "the joined table" + f" {number}" * (len(joins) > 1)
        items = with_join(items, table, name, request, options, mark)
    clashes.prefer(items.headers, request)
    before = items
    if history is not None:
        items = _with_history(items, history, request, options, mark) if source else items
    elif len(dated := dated_columns(items.headers)) > 1:
        from .history.months import with_month_columns

        items = with_month_columns(items, request, options, dated)
    derived.prefer(items.headers, request)
    idle = options.about_dates if history is None and items is before else []
    for name in idle + ["key"] * bool(options.key and history is None and not joins):
        fault = Option(name), " is not used without ", Option("history")
        either = (*fault, " or ", Option("join"))
        warn(Diagnostic(Kind.UNUSED, either if name == "key" else fault, key=name))
    return items.source


def is_added(header: str) -> bool:
    """Whether a step may replace the column, in a table that is itself a plan."""
    return header.endswith(clashes.JOINED) or bool(derived.earlier([header]))


def dated_columns(headers: Sequence[str]) -> list[int]:
    return [index for index, header in enumerate(headers) if is_period_header(header)]


def _with_history(
    items: Side | None, table: Any, request: Request, options: SideOptions, mark: str
) -> Side:
    from .history.items import items_of
    from .history.reading import read_side
    from .history.step import demand_unit, with_history

    with open_side(table, "the history", layout.score, options.encoding) as side:
        reading = read_side(side, items, options, request.is_input, demand_unit(request))
        items = items or items_of(side, reading, request, options.decimal)
    request.reading = reading
    return with_history(items, reading, request, mark, side.source.notes)
