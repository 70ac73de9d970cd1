"""Tells the result columns of an earlier plan from a table's own."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from ..._errors import Diagnostic, Kind
from ..._policy.spec import Spec
from ..._problem.status import Status
from ..._solvers.solver import backend_for
from ..._tables.table import MISSHAPEN, Chunk, as_scalars
from ..outputs import DAYS_BETWEEN_ORDERS, ORDER_NOW, PROFIT_ERROR, column_name, output_names

PREFIX = "eoqf_"
"""Goes before the name of a result column, if the user has a column of that name."""
_FIXED = ("policy", "status", "profit", "optimal_order_quantity", "message")


def old_results(headers: Sequence[str], sample: Chunk, specs: Collection[Spec]) -> dict[int, str]:
    """The result columns of a table that is itself a plan, without any prefix."""

    def ours(name: str) -> int | None:
        places = [
            (header.count(PREFIX), index)
            for index, header in enumerate(map(str.strip, headers))
            if _bare(header) == name
        ]
        return max(places)[1] if places else None

    fixed = {name: index for name in _FIXED if (index := ours(name)) is not None}
    if "optimal_order_quantity" not in fixed or len(fixed) < 4:
        return {}
    if "status" in fixed and not _holds_statuses(sample.frame[:, fixed["status"]]):
        return {}
    names = {f"profit_{spec.name}" for spec in specs}
    names |= {f"optimal_{name}" for spec in specs for name in spec.decisions}
    # A plugin that is not loaded now may have left columns too, between the fixed ones.
    block = headers[fixed["optimal_order_quantity"] : fixed.get("message", 0)]
    unknown = set(map(_bare, block)) - names
    if absent := {name for name in unknown if name.startswith("profit_") and "-" in name}:
        names |= absent | {name for name in unknown if name.startswith("optimal_")}
        names |= unknown & {ORDER_NOW}
    ranked = [spec for spec in specs if ours(f"profit_{spec.name}") is not None]
    names |= {PROFIT_ERROR for spec in ranked if backend_for(spec).is_noisy}
    start = min(fixed.get("policy", len(headers)), fixed["optimal_order_quantity"])
    found = {index for name in names if (index := ours(name)) is not None and index >= start}
    # Later releases added these, so one that stands outside the results is the user's own.
    added = {column_name(name) for spec in ranked for name in output_names(spec)}
    added |= {"proved", DAYS_BETWEEN_ORDERS}
    for index in range(fixed["optimal_order_quantity"], fixed.get("message", len(headers))):
        name = _bare(headers[index].strip())
        is_added = name in added or name.startswith(("replay_plan_", "replay_today_"))
        if is_added and (name != "proved" or _holds_truths(sample.frame[:, index])):
            found.add(index)
    return {index: _bare(headers[index].strip()) for index in sorted({*found, *fixed.values()})}


def _holds_statuses(column: pl.Series) -> bool:
    cells = column.drop_nulls()
    return not len(cells) or (
        cells.dtype in (pl.String, pl.Categorical, pl.Enum)
        and cells.cast(pl.String).is_in(list(map(str, Status))).any()
    )


def _holds_truths(column: pl.Series) -> bool:
    words = as_scalars(column).drop_nulls().cast(pl.String).str.to_lowercase()
    return bool(words.is_in(["true", "false", "1", "0", ""]).all())


def _bare(header: str) -> str:
    return _bare(header.removeprefix(PREFIX)) if header.startswith(PREFIX) else header


def free_name(name: str, taken: Collection[str]) -> str:
    return free_name(PREFIX + name, taken) if name in taken else name


def with_old_faults(chunk: Chunk, messages: int) -> Chunk:
    """A plan cuts a misshapen row to the header's width, after which only its message tells."""
    old = chunk.frame.to_series(messages)
    if old.dtype != pl.String:
        return chunk
    mend = "once its cells are mended, clear this message"
    rows = old.str.starts_with(MISSHAPEN).arg_true()
    faults = {r: Diagnostic(Kind.UNREADABLE, old[r].removesuffix(f"; {mend}"), mend) for r in rows}
    return replace(chunk, faults=faults | dict(chunk.faults))
