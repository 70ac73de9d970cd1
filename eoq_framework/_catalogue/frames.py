"""Plans a pandas, Polars or Arrow table."""

import reprlib
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, Unpack, cast

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .._format.presentable import json_safe
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .planner import Planner
from .read.limits import check_columns
from .read.numbers import MARKS
from .read.panics import reporting_panics
from .read.source import Source, typed_chunk
from .request import Request

Frame = TypeVar("Frame")
_LONGEST_LIST = 1000


def plan(
    items: Frame,
    scenario: Scenario | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    **options: Unpack[CompareOptions],
) -> Frame:
    """Each row's best policy and decisions, as `eoqf batch` finds them, in a table of its kind.

    `scenario` and `overrides` supply what the table lacks, and `columns` maps names to headers.
    `units` gives a column's period or scale, or says that it holds fractions or percentages.
    A bad row does not raise: it gets the status "invalid" and a message.
    """
    marks: dict[str | None, str] = {word: mark for mark, word in MARKS.items()}
    if decimal is not None and decimal not in marks:
        fault, mend = f"decimal = {decimal!r}", "choose from point, comma"
        raise InputError(Diagnostic(Kind.BAD_VALUE, fault, mend, "decimal", decimal))
    stated = {str(key): str(unit) for key, unit in (units or {}).items()}
    mapping = {key: str(header) for key, header in (columns or {}).items()}
    with reporting_panics():
        table: Any = items.collect() if isinstance(items, pl.LazyFrame) else items
        source = _source(table)
        planner = Planner(
            Request(scenario, mapping, Settings(options), stated), source, marks.get(decimal)
        )
        [part] = planner.parts()
        result = _joined(table, list(planner.schema.kept), part.results)
    return cast(Frame, result.lazy() if isinstance(items, pl.LazyFrame) else result)


def _is_arrow(table: Any) -> bool:
    return hasattr(table, "append_column") and hasattr(table, "column_names")


def _source(table: Any) -> Source:
    own: list[Any]
    if isinstance(table, pl.DataFrame):
        names, own = table.columns, table.get_columns()
    elif _is_arrow(table):
        names, own = table.column_names, list(map(_from_arrow, table.columns))
    elif hasattr(table, "iat") and hasattr(table, "columns"):
        names, own = table.columns, [_from_pandas(column) for _, column in table.items()]
    else:
        kind = type(table).__name__
        fault = f"items must be a pandas or Polars DataFrame or an Arrow table, not {kind}"
        mend = "convert it, or read it, first"
        if hasattr(table, "map_partitions"):
            fault, mend = "items is a Dask collection", "pass `plan` to its map_partitions"
        raise InputError(Diagnostic(Kind.UNREADABLE, fault, mend, "items", kind))
    check_columns(len(own))
    chunk = typed_chunk(own, np.arange(len(table)))
    return Source(list(map(str, names)), lambda: iter([chunk]), lambda: len(table), "row")


def _joined(table: Any, kept: list[int], results: pl.DataFrame) -> Any:
    """The table's own columns are never converted, so they keep their types."""
    if isinstance(table, pl.DataFrame):
        return pl.DataFrame([*map(table.to_series, kept), *results])
    if _is_arrow(table):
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


def _from_arrow(column: Any) -> Any:
    """Polars lacks some of Arrow's types, and panics at a few."""
    usual = "int", "uint", "float", "double", "string", "large_string"
    if str(column.type).rstrip("0123456789") in usual:
        return pl.Series(column)
    return list(map(_scalar, column.to_pylist()))


def _from_pandas(column: Any) -> Any:
    """Polars' own conversion would need pyarrow, and refuses columns that mix text and numbers."""
    if column.dtype.kind in "fiu":
        kind = np.float32 if column.dtype.itemsize == 4 and column.dtype.kind == "f" else np.float64
        return pl.Series(column.to_numpy(dtype=kind, na_value=np.nan))
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if missing else _scalar(cell) for cell, missing in cells]


def _in_full(cell: Any) -> str | None:
    """A short list of numbers or of pairs, or a tier table, as text that reads back as it."""
    try:
        return str(json_safe(cell)) if len(cell) <= _LONGEST_LIST else None
    except (RecursionError, TypeError):
        return None


def _scalar(cell: Any) -> Any:
    """What a cell holds, or for a list or an array the text that a message would show."""
    if isinstance(cell, str):
        # Polars refuses the lone surrogates that stand for undecodable bytes.
        return cell.encode(errors="replace").decode()
    if hasattr(cell, "__len__"):
        return _in_full(cell) or reprlib.repr(cell.tolist() if hasattr(cell, "tolist") else cell)
    return cell
