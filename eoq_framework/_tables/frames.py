"""Reads a pandas, Polars or Arrow table as a `Table`."""

import contextlib
import datetime
import reprlib
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .._format.sheets import json_safe
from .limits import check_columns
from .table import Chunk, Table, positional

_LONGEST_LIST = 1000
_PLAIN_KINDS = {str, int, float, bool}
_PLAIN_KINDS |= {datetime.datetime, datetime.date, datetime.time, datetime.timedelta}


def is_arrow(table: Any) -> bool:
    return hasattr(table, "append_column") and hasattr(table, "column_names")


def frame_table(table: Any, name: str = "items") -> Table:
    """The frame's columns as Polars series. Errors call it `name`, after the argument."""
    raw_columns: list[Any]
    if isinstance(table, pl.DataFrame):
        names, raw_columns = table.columns, table.get_columns()
    elif is_arrow(table):
        names, raw_columns = table.column_names, list(map(_from_arrow, table.columns))
    elif hasattr(table, "iat") and hasattr(table, "columns"):
        names, raw_columns = table.columns, [_from_pandas(column) for _, column in table.items()]
    else:
        kind = type(table).__name__
        text = f"{name} must be a pandas or Polars DataFrame or an Arrow table, not {kind}"
        hint = "convert it, or read it, first"
        if hasattr(table, "map_partitions"):
            text, hint = f"{name} is a Dask collection that is no DataFrame", "convert it first"
        raise InputError(Diagnostic(Kind.UNREADABLE, text, hint, name, kind))
    check_columns(len(raw_columns))
    columns, exact = [], {}
    for index, cells in enumerate(raw_columns):
        if isinstance(cells, list):
            cells, numbers = _typed(list(map(_scalar, cells)))
            if numbers.count():
                exact[index] = numbers
        columns.append(cells)
    chunk = Chunk(positional(columns), np.arange(len(table)), exact=exact)
    return Table.of(list(map(str, names)), chunk)


def _from_arrow(column: Any) -> Any:
    """Polars lacks some of Arrow's types, and panics at a few."""
    usual = "int", "uint", "float", "double", "string", "large_string"
    kind = str(column.type)
    if kind.rstrip("0123456789") in usual or kind.startswith(("date32", "dictionary<values=str")):
        return pl.Series(column)
    if kind.startswith("timestamp") and not column.type.tz:
        return pl.Series(column)
    return column.to_pylist()


def _from_pandas(column: Any) -> Any:
    """Polars' own conversion would need pyarrow, and refuses columns that mix text and numbers."""
    if column.dtype.kind in "iu":  # As floats, long codes would lose digits.
        whole = pl.Series(column.to_numpy(dtype=f"{column.dtype.kind}8", na_value=0))
        return whole.set(pl.Series(column.isna().to_numpy()), None)
    if getattr(column.dtype, "tz", None):
        column = column.dt.tz_localize(None)  # A sale belongs to its local day.
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return pl.Series(column.to_numpy(dtype="datetime64[us]"))
    if getattr(column.dtype, "storage", None) == "pyarrow" and column.dtype.kind in "OU":
        return pl.Series(column.array.__arrow_array__())
    if column.dtype.kind == "f":
        kind = np.float32 if column.dtype.itemsize == 4 else np.float64
        return pl.Series(column.to_numpy(dtype=kind, na_value=np.nan))
    if {*map(type, column.head(100))} == {str}:
        # A history may have millions of rows, and is usually all text if it starts so.
        with contextlib.suppress(TypeError, ValueError):
            return pl.Series(column.to_numpy(dtype=object, na_value=None).tolist(), dtype=pl.String)
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return [None if missing else cell for cell, missing in cells]


def _scalar(cell: Any) -> Any:
    """What a cell holds, as one of Python's plain values, or `None` if it is missing."""
    if isinstance(cell, str):
        # Polars refuses the lone surrogates that stand for undecodable bytes.
        return cell.encode(errors="replace").decode()
    if hasattr(cell, "__len__"):
        # A short list of numbers or of pairs, or a tier table, becomes text that reads back as it.
        with contextlib.suppress(RecursionError, TypeError):
            if len(cell) <= _LONGEST_LIST:
                return str(json_safe(cell))
        return reprlib.repr(cell.tolist() if hasattr(cell, "tolist") else cell)
    if isinstance(cell, datetime.datetime):
        return cell.replace(tzinfo=None)  # A sale belongs to its local day.
    return cell if cell == cell else None


def _typed(cells: list[Any]) -> tuple[pl.Series, pl.Series]:
    """A column of Python values. If their types differ it is text, beside the numbers in it."""
    kinds = set(map(type, cells)) - {type(None)}
    small = all(abs(cell) < 2**53 for cell in cells if type(cell) is int)
    if small and (len(kinds) == 1 or kinds == {int, float}) and kinds <= _PLAIN_KINDS:
        return pl.Series(cells, dtype=pl.Float64 if float in kinds else None), pl.Series()
    texts = [None if cell is None else str(cell) for cell in cells]
    numbers = [float(cell) if _is_number(cell) else None for cell in cells]
    return pl.Series(texts, dtype=pl.String), pl.Series(numbers, dtype=pl.Float64)


def _is_number(cell: Any) -> bool:
    numeric = isinstance(cell, (int, float, Decimal, np.integer, np.floating))
    return numeric and not isinstance(cell, bool) and abs(cell) < 1e308
