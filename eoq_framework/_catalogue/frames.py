"""Plans a pandas, Polars or Arrow table."""

from collections.abc import Mapping
from typing import Any, Literal, TypeVar, Unpack, cast

import polars as pl

from .._errors import Diagnostic, InputError, Kind
from .._inputs.options import CompareOptions, Settings
from .._inputs.scenario import Scenario
from .frame_source import frame_source, is_arrow
from .planner import Planner
from .read.numbers import MARKS
from .read.panics import reporting_panics
from .request import Request

Frame = TypeVar("Frame")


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
        source = frame_source(table)
        planner = Planner(
            Request(scenario, mapping, Settings(options), stated), source, marks.get(decimal)
        )
        [part] = planner.parts()
        result = _joined(table, list(planner.schema.kept), part.results)
    return cast(Frame, result.lazy() if isinstance(items, pl.LazyFrame) else result)


def _joined(table: Any, kept: list[int], results: pl.DataFrame) -> Any:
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
