"""Plans a pandas or Polars DataFrame."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar, Unpack, cast

import numpy as np
import polars as pl

from .._errors import InputError
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .planner import Planner
from .read.numbers import MARKS
from .read.source import Source, typed_chunk
from .request import Request

Frame = TypeVar("Frame")


def plan(
    items: Frame,
    scenario: Scenario | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    **options: Unpack[CompareOptions],
) -> Frame:
    """Each row's best policy and decisions, as `eoqf batch` finds them, in a new DataFrame.

    `scenario` and `overrides` supply what the table lacks, and `columns` maps names to headers.
    A bad row does not raise: it gets the status "invalid" and a message.
    """
    marks: dict[str | None, str] = {word: mark for mark, word in MARKS.items()}
    if decimal is not None and decimal not in marks:
        raise InputError(f"decimal = {decimal!r}: choose from point, comma")
    table: Any = items
    if isinstance(table, pl.DataFrame):
        own: list[Any] = table.get_columns()
    elif hasattr(table, "iloc") and hasattr(table, "columns"):
        own = [_from_pandas(column) for _, column in table.items()]
    else:
        raise InputError(f"items must be a pandas or Polars DataFrame, not {type(items).__name__}")
    chunk = typed_chunk(own, np.arange(len(table)))
    source = Source(list(map(str, table.columns)), lambda: iter([chunk]), lambda: len(table), "row")
    mapping = {key: str(header) for key, header in (columns or {}).items()}
    planner = Planner(Request(scenario, mapping, Settings(options)), source, marks.get(decimal))
    [part], kept = planner.parts(), list(planner.schema.kept)
    if isinstance(table, pl.DataFrame):
        return cast(Frame, pl.DataFrame([*(own[index] for index in kept), *part.results]))
    result = table.iloc[:, kept].copy()
    for column in part.results:
        result[column.name] = column.to_numpy()
        if column.dtype == pl.String:
            result[column.name] = result[column.name].fillna("").astype("str")
    return cast(Frame, result)


def _from_pandas(column: Any) -> Any:
    """Polars' own conversion would need pyarrow, and refuses columns that mix text and numbers."""
    if column.dtype.kind in "fiu":
        kind = np.float32 if column.dtype.itemsize == 4 and column.dtype.kind == "f" else np.float64
        return pl.Series(column.to_numpy(dtype=kind, na_value=np.nan))
    # Polars refuses the lone surrogates that stand for undecodable bytes.
    return [
        None if missing else cell.encode(errors="replace").decode() if type(cell) is str else cell
        for cell, missing in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]
