"""Recognises what an earlier run put in a table that is itself a plan, so it can be planned again.

The headers and the one message here are a file format: stored plans of every release have them.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import polars as pl

from .._errors import Diagnostic, Kind
from .._inputs.source import Heading, Source, as_text
from .._policy import keys
from .._problem.status import Status
from .._solvers.solver import backend_for
from .._tables.table import MISSHAPEN, Chunk
from .column_matches import field_of
from .issues import Issue, Level, worded
from .request import Request
from .result_names import (
    BEST_POSSIBLE,
    DAYS_BETWEEN_ORDERS,
    GAP,
    PER_STEP,
    PROFIT_ERROR,
    column_name,
    output_names,
)

PREFIX = "eoqf_"
"""Goes before the name of a result column, if the user has a column of that name."""
JOINED = " (joined)"
"""Goes after the header of a joined column, if the items have that column too."""
PERIODS = "periods"
_DEMAND_HEADERS = {
    keys.DEMAND_RATE: r"demand_per_year_from_(history|columns)",
    keys.DEMAND_SD: r"demand_sd_per_year_from_(history|columns)",
    PERIODS: r"(?:days|weeks|months|quarters|years|periods)_in_(history|columns)",
}
_ORDER = column_name(keys.ORDER_QUANTITY)
_FIXED = ("policy", "status", "profit", _ORDER, "message")


def demand_columns(headers: Sequence[str]) -> dict[str, int]:
    """The columns of the demand, its spread and the count of `PERIODS` that sales gave."""
    return {
        name: index
        for name, pattern in _DEMAND_HEADERS.items()
        for index, header in enumerate(headers)
        if re.fullmatch(pattern, header.strip())
    }


def key_overruled(heading: Heading, request: Request) -> str | None:
    """The key for which a joined column goes before this one. Mappings and pins stay."""
    field = field_of(heading, request)
    if not field or request.key_mapped_to(heading.header):
        return None
    return None if field.name in request.vocabulary.decisions else field.name


def with_earlier_columns(source: Source, request: Request) -> Source:
    """Binds the columns that an earlier join or history added to their keys again."""
    headings, bound = list(source.headings), {}
    for index, heading in enumerate(headings):
        if heading.header.endswith(JOINED):
            own = replace(heading, header=heading.header.removesuffix(JOINED))
            if key := key_overruled(own, request):
                bound[key] = index
    for key, index in demand_columns(source.headers).items():
        if key != PERIODS:
            bound[key], headings[index] = index, replace(headings[index], is_yearly=True)
    return replace(source, headings=headings, bound=bound)


def old_results(source: Source, request: Request) -> dict[int, str]:
    """The result columns, by position, with their names less any prefix."""
    names = [_without_prefix(header.strip()) for header in source.headers]

    def find(name: str) -> int | None:
        """Where the user has a column of a result's name, the result has more prefixes."""
        own = [index for index in range(len(names)) if names[index] == name]
        return max(own, key=lambda at: (source.headers[at].count(PREFIX), at), default=None)

    fixed = {name: index for name in _FIXED if (index := find(name)) is not None}
    if _ORDER not in fixed or len(fixed) < 4:
        return {}
    if "status" in fixed and not _holds_statuses(source.cells(fixed["status"])):
        return {}
    specs = {*request.families[0].registry.specs.values(), *request.families[0].specs}
    ranked = [spec for spec in specs if f"profit_{spec.name}" in names]
    results = {f"profit_{spec.name}" for spec in specs}
    results |= {f"optimal_{name}" for spec in specs for name in spec.decisions}
    # A plugin that is not loaded now may have left columns too, between the fixed ones.
    unknown = set(names[fixed[_ORDER] : fixed.get("message", 0)]) - results
    if absent := {name for name in unknown if name.startswith("profit_") and "-" in name}:
        results |= absent | {n for n in unknown if n.startswith("optimal_") or n == keys.ORDER_NOW}
    if any(backend_for(spec).is_noisy for spec in ranked):
        results.add(PROFIT_ERROR)
    start = min(fixed.get("policy", len(names)), fixed[_ORDER])
    found = {index for name in results if (index := find(name)) is not None and index >= start}
    # Later releases added these, so one that stands outside the results is the user's own.
    later = {column_name(name) for spec in ranked for name in output_names(spec)}
    for index in range(fixed[_ORDER], fixed.get("message", len(names))):
        name = names[index]
        is_replay = name.startswith(("replay_plan_", "replay_today_"))
        is_proof = name == "proved" and _holds_truths(source.cells(index))
        is_gap = name == BEST_POSSIBLE or name.startswith((PER_STEP, GAP))
        is_flags = name == "flags" and index + 1 == fixed.get("message", len(names))
        if is_replay or is_proof or is_gap or is_flags or name in {*later, DAYS_BETWEEN_ORDERS}:
            found.add(index)
    return {index: names[index] for index in sorted({*found, *fixed.values()})}


def still_misshapen(chunk: Chunk, messages: int) -> Issue:
    """The rows that had too many cells. A plan cuts them to size, so only their message is left."""
    old = as_text(chunk.frame.to_series(messages))
    rows = old.str.starts_with(MISSHAPEN).arg_true()
    hint = "once its cells are mended, clear this message"
    texts = (Diagnostic(Kind.UNREADABLE, old[row].removesuffix(f"; {hint}"), hint) for row in rows)
    return worded(Level.BROKEN, rows, map(str, texts))


def free_name(name: str, taken: Collection[str]) -> str:
    return free_name(PREFIX + name, taken) if name in taken else name


def _without_prefix(header: str) -> str:
    return re.sub(f"^(?:{PREFIX})+", "", header)


def _holds_statuses(column: pl.Series) -> bool:
    cells = as_text(column).drop_nulls()
    return not len(cells) or cells.is_in(list(map(str, Status))).any()


def _holds_truths(column: pl.Series) -> bool:
    words = as_text(column).drop_nulls().str.to_lowercase()
    return bool(words.is_in(["true", "false", "1", "0", ""]).all())
