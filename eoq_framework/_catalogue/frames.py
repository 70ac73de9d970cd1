"""Plans a pandas, Polars or Arrow table."""

import datetime
import logging
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar, Unpack, cast

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .._tables.frames import frame_table, is_arrow
from .._tables.numbers import MARKS
from .._tables.opening import reporting_panics
from .._tables.table import Table
from .headers.old_results import free_name
from .planner import Planner
from .replay import ReplayPlanner
from .request import Request
from .sides.options import SideOptions
from .steps import is_added, prepared

Frame = TypeVar("Frame")


def plan(
    items: Frame | None = None,
    scenario: Scenario | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    history: Any = None,
    join: Any = None,
    key: str | Sequence[str] | Mapping[str, str] | None = None,
    history_columns: Mapping[str, str] | None = None,
    period: Literal["day", "week", "month", "quarter"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    since: str | datetime.date | None = None,
    until: str | datetime.date | None = None,
    replay: bool = False,
    **options: Unpack[CompareOptions],
) -> Frame:
    """Each row's best policy and decisions, as `eoqf batch` finds them, in a table of its kind.

    `scenario` and `overrides` supply what the table lacks, and `columns` maps names to headers.
    `units` gives a column's period or scale, or says that it holds fractions or percentages.
    A bad row does not raise: it gets the status "invalid" and a message.

    `history` is a table or a file of sales by item and date, which gives demand and its spread;
    with it `items` may be left out. `join` is a table or a file, or a list of them, whose columns
    are added. `key` names the columns that match their rows to the items. `replay` adds how the
    plan, and the table's own settings, would have fared in the history.
    """
    marks: dict[str | None, str] = {word: mark for mark, word in MARKS.items()}
    if decimal is not None and decimal not in marks:
        fault, mend = f"decimal = {decimal!r}", "choose from point, comma"
        raise InputError(Diagnostic(Kind.BAD_VALUE, fault, mend, "decimal", decimal))
    request = Request(scenario, _texts(columns), Settings(options), _texts(units))
    since, until = (None if day is None else str(day) for day in (since, until))
    sides = SideOptions(
        _key(key), _texts(history_columns), period, date_order, since, until, marks.get(decimal)
    )
    joins = [] if join is None else list(join) if isinstance(join, (list, tuple)) else [join]
    with reporting_panics():
        table: Any = items.collect() if isinstance(items, pl.LazyFrame) else items
        own = None if table is None else frame_table(table)
        source = prepared(request, own, history, joins, sides)
        for note in source.notes:
            logging.getLogger("eoq_framework").info("%s", note)
        planner = (ReplayPlanner if replay else Planner)(request, source, sides.decimal)
        parts = list(planner.parts())
        cells = pl.concat([part.cells.chunk.frame for part in parts])
        results = pl.concat([part.results for part in parts])
        kept, added = _own_and_added(own, source, planner, cells)
        like = history if table is None else items
        result = _joined(table if own else _empty(like, cells.height), kept, [*added, *results])
    return cast(Frame, result.lazy() if isinstance(like, pl.LazyFrame) else result)


def _texts(given: Mapping[str, str] | None) -> dict[str, str]:
    return {str(key): str(value) for key, value in (given or {}).items()}


def _key(given: str | Sequence[str] | Mapping[str, str] | None) -> list[str]:
    if isinstance(given, Mapping):
        return [f"{own}={other}" for own, other in given.items()]
    return [given] if isinstance(given, str) else list(map(str, given or ()))


def _own_and_added(
    own: Table | None, source: Table, planner: Planner, cells: pl.DataFrame
) -> tuple[list[int], list[pl.Series]]:
    """The table's columns that stay as they are, and those that a step has added or replaced."""
    before = list(next(own.chunks()).frame) if own else []
    kept: list[int] = []
    added: list[pl.Series] = []
    for index in planner.schema.kept:
        header, column = source.headers[index], cells.to_series(index)
        replaced = is_added(header) and index < len(before) and not column.equals(before[index])
        if own and index < len(before) and own.headers[index] == header and not replaced:
            kept.append(index)
        else:
            taken = {*(source.headers[at] for at in kept), *(other.name for other in added)}
            added.append(column.alias(free_name(header, taken)))
    return kept, added


def _empty(like: Any, rows: int) -> Any:
    """A table without columns, of the history's kind; for a file, of Polars."""
    if is_arrow(like):
        return type(like).from_pydict({"": np.zeros(rows)})
    if not hasattr(like, "iat"):
        return pl.DataFrame()
    frame = like if hasattr(like, "columns") else like.to_frame()
    return type(frame)(index=range(rows))


def _joined(table: Any, kept: list[int], results: list[pl.Series]) -> Any:
    """The table's own columns are never converted, so they keep their types."""
    if isinstance(table, pl.DataFrame):
        return pl.DataFrame([*map(table.to_series, kept), *results])
    if is_arrow(table):
        joined = table.select(kept)
        for column in results:
            joined = joined.append_column(column.name, column.rechunk().to_arrow())
        return joined
    joined = table.iloc[:, kept].copy()
    for column in results:
        joined[column.name] = column.to_numpy()
        if column.dtype == pl.String:
            joined[column.name] = joined[column.name].fillna("").astype("str")
        elif column.dtype == pl.Boolean:
            joined[column.name] = joined[column.name].astype("boolean")
    return joined
