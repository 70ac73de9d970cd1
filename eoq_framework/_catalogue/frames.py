"""`eoqf.plan`: plans a pandas, Polars, Arrow or Dask table, and returns one of the same kind."""

import datetime
import logging
from collections.abc import Mapping, Sequence
from dataclasses import fields
from importlib import import_module
from typing import Any, Literal, TypeVar, Unpack, cast

import numpy as np
import polars as pl

from .._demand.timeline import HistoryOptions
from .._inputs.options import CompareOptions, Settings
from .._inputs.row_filter import Condition
from .._inputs.scenario import Scenario
from .._tables.dask_frames import DaskPartitions, PartitionReader, is_dask
from .._tables.frames import frame_table, is_arrow
from .._tables.opening import reporting_panics
from .decimals import written_with
from .plan import PlanInputs, Planner, make_plan
from .request import Request
from .result_columns import free_name
from .solving import Part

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
    where: str | Sequence[str] | None = None,
    replay: bool = False,
    best_possible: bool = False,
    limit: str | Sequence[str] = (),
    **options: Unpack[CompareOptions],
) -> Frame:
    """Find the best policy and decisions for each row of a table, as `eoqf batch` does.

    A bad row raises nothing: it gets the status "invalid" and a message.

    Args:
        items: A pandas, Polars, Arrow or Dask table with a row for each item. With a `history` it
            may be left out.
        scenario: A mapping or a file, with values for the keys that have no column and for blanks.
        columns: The header of the column for a key, as in `{"unit_cost": "Buy price"}`.
        units: A column's period or scale, or "fraction" or "percent", by its key.
        decimal: The decimal separator of numbers that are text. By default the cells show it.
        history: A table or a file of sales by item and date, which gives demand and its spread;
            or a list of them.
        join: A table or a file whose columns are added to the items, or a list of them.
        key: The columns that match those tables' rows to the items: a header, a list of them, or a
            mapping from the items' headers to the other table's.
        history_columns: The history's header for its "item", "date" or "quantity".
        period: What to add up the history by. By default its dates show it.
        date_order: How to read a date such as 01/02/25.
        since: The first date of the history that counts.
        until: The last one.
        where: A condition such as "type=issue", or a list of them, on the rows of each table that
            has its column.
        replay: Add how the plan, and the table's own settings, would have fared in the history.
        best_possible: Add the best profit that any reorder rule could reach, and each rule's gap.
        limit: A bound on a total over the items, such as "unit_cost * order_quantity <= 30000",
            or a list of them. Their slack and shadow prices go to the log.
        **options: Those of `compare`, such as `overrides`, `policies` and `prove`.

    Returns:
        A table of the same kind: the items' own columns, any that were joined or worked out, and
        then `policy`, `status`, `profit`, the optimal decisions and a `message`. A Dask table is
        read through before this returns, and its partitions are solved when they are computed.

    Raises:
        InputError: If the table as a whole cannot be read surely, or lacks a key.

    Example:
        >>> import polars as pl
        >>> import eoq_framework as eoqf
        >>> items = pl.DataFrame({"sku": ["A", "B"], "Monthly demand": [100, 400]})
        >>> planned = eoqf.plan(items, {"ordering_cost": 48, "holding_cost": 2})
        >>> planned["optimal_order_quantity"].round(2).to_list()
        [240.0, 480.0]
    """
    tables = {"columns": columns, "units": units, "decimal": decimal, "key": key, "where": where}
    dates = {"period": period, "date_order": date_order, "since": since, "until": until}
    asked = {"replay": replay, "best_possible": best_possible, "limits": as_list(limit)}
    request = request_of(
        scenario, Settings(options), history_columns=history_columns, **tables, **dates, **asked
    )
    frame: Any = items.collect() if isinstance(items, pl.LazyFrame) else items
    like = as_list(history)[0] if items is None and as_list(history) else items
    with reporting_panics():
        partitions = table = None
        if is_dask(frame):
            partitions = DaskPartitions(frame)
            table = partitions.table()
        elif frame is not None:
            table = frame_table(frame)
        made = make_plan(PlanInputs(table, request, history, as_list(join)), log_note)
        if made.planner.limits:
            log_note(made.planner.limits.to_dict())
        if partitions:
            return cast(Frame, _plan_partitions(partitions, made.planner))
        result = as_frame(frame, like, made.planner, list(made.parts()))
    if is_dask(like):
        result = import_module("dask.dataframe").from_pandas(result, npartitions=1)
    return cast(Frame, result.lazy() if isinstance(like, pl.LazyFrame) else result)


def request_of(scenario: Scenario | None, settings: Settings, **given: Any) -> Request:
    """The request for the arguments of `plan`. Any others go to `Request.of` as they are."""
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() & {"columns", "units", "history_columns"}:
        given[name] = {str(key): str(value) for key, value in given[name].items()}
    given |= {name: str(given[name]) for name in given.keys() & {"since", "until"}}
    if isinstance(key := given.get("key", ()), Mapping):
        key = [f"{ours}={theirs}" for ours, theirs in key.items()]
    given["key"] = [key] if isinstance(key, str) else list(map(str, key))
    dates = {f.name: given.pop(f.name) for f in fields(HistoryOptions) if f.name in given}
    given["dates"] = HistoryOptions(**dates)
    given["where"] = [Condition.parse(str(text)) for text in as_list(given.get("where"))]
    return Request.of(scenario, settings, **given)


def as_list(tables: Any) -> list[Any]:
    """One table, several or none, as a list."""
    return [] if tables is None else list(tables) if isinstance(tables, (list, tuple)) else [tables]


def log_note(note: object) -> None:
    """In Python, what the command would print about the tables goes to the log."""
    logging.getLogger("eoq_framework").info("%s", note)


def _plan_partitions(partitions: DaskPartitions, planner: Planner) -> Any:
    """The plan as a Dask table, each of whose partitions is planned where it is computed."""
    dask, dd = import_module("dask"), import_module("dask.dataframe")
    shared = [dask.delayed(value, traverse=False) for value in (partitions.reader, planner)]
    parts = [
        dask.delayed(_plan_partition)(part, start, *shared)
        for part, start in zip(partitions.delayed, partitions.starts(), strict=True)
    ]
    meta = _plan_partition(partitions.frame._meta, 0, partitions.reader, planner)
    divisions = partitions.frame.divisions if partitions.frame.known_divisions else None
    return dd.from_delayed(parts, meta=meta, divisions=divisions, verify_meta=False)


def _plan_partition(frame: Any, start: int, reader: PartitionReader, planner: Planner) -> Any:
    with reporting_panics():
        solve, chunk = planner.solver(), reader(frame, start)
        chunk = planner.row_filter(chunk) if planner.row_filter else chunk
        parts = [planner.plan(piece, solve) for piece in chunk.cut()]
        return as_frame(frame, frame, planner, parts, start)


def as_frame(
    items: Any, like: Any, planner: Planner, parts: Sequence[Part], start: int | None = None
) -> Any:
    """The plan as a table of the kind of `like`. The columns of `items` keep their types.

    `start` is the first row of a Dask partition. Its whole numbers are nullable, so that they have
    the same type in every partition.
    """
    if items is not None and planner.row_filter:
        rows = np.concatenate([part.items.chunk.lines for part in parts]) - (start or 0)
        items = items[rows] if isinstance(items, pl.DataFrame) else items.take(rows)
    headers, added = planner.columns.headers, planner.columns.added
    new: list[pl.Series] = []
    kept = [index for index in headers if items is not None and index not in added]
    for index in (index for index in headers if index not in kept):
        cells = pl.concat([part.items.chunk.frame.to_series(index) for part in parts])
        if added.get(index):
            cells = written_with(cells, planner.columns.decimal)
        taken = {*(headers[at] for at in kept), *(column.name for column in new)}
        new.append(cells.alias(free_name(headers[index], taken)))
    new += pl.concat([part.results for part in parts]).get_columns()

    if is_arrow(like):
        table = type(like).from_pydict({"": np.zeros(len(new[0]))}) if items is None else items
        table = table.select(kept)
        for column in new:
            table = table.append_column(column.name, column.rechunk().to_arrow())
        return table
    if not (hasattr(like, "iat") or is_dask(like)):
        return pl.DataFrame([*(items.to_series(index) for index in kept), *new])
    pd = import_module("pandas")
    table = pd.DataFrame(index=range(len(new[0]))) if items is None else items.iloc[:, kept].copy()
    for column in new:
        if start is not None and column.dtype.is_integer():
            table[column.name] = pd.array(column.to_list(), "Int64")
            continue
        table[column.name] = column.to_numpy()
        if column.dtype == pl.String:
            table[column.name] = table[column.name].fillna("").astype("str")
        elif column.dtype == pl.Boolean:
            table[column.name] = table[column.name].astype("boolean")
    return table
