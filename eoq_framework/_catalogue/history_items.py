"""Makes a table of items from a history that comes without one."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .._demand.layout import (
    Layout,
)
from .._demand.reading import (
    Sales,
    summed_places,
)
from .._errors import Diagnostic, Kind, warn
from .._format.numbers import series
from .._inputs.item_keys import SEPARATOR, item_rank
from .._inputs.source import Heading, Source
from .._policy import keys
from .._tables.table import Chunk, Table, positional
from .added_columns import in_points, mark_of, moved_heading, typed
from .column_matches import field_of
from .key_columns import Matching
from .request import Request


def items_of_history(sales: Sales, matching: Matching, request: Request) -> Source:
    """A table of a history's own items. Each takes any name or parameter from its latest row."""
    source, _, key = sales.tables[0]
    headings = [Heading(source.headers[index].strip()) for index in key] or [Heading("item")]
    parts = matching.keys.str.split(SEPARATOR).list
    columns = [parts.get(at) for at in range(len(key))] or [pl.Series([sales.name])]
    found: dict[Heading, list[pl.DataFrame]] = {}
    notes = []
    for number, (source, layout, own_key) in enumerate(sales.tables):
        if not (wanted := _repeated_columns(source, layout, own_key, request)):
            continue
        rows = sales.rows.filter(table=number, is_stray=False)
        ordered = rows.select("line", "day", item=matching.items[rows["key"].to_numpy()])
        ordered = ordered.sort("line" if layout.dates else ["day", "line"])
        mark = mark_of(source, request)
        for index in wanted:
            field = field_of(source.headings[index], request)
            has_numbers = bool(field and (field.numeric or field.tiered))
            heading = moved_heading(source.headings[index], has_numbers)
            heading = next((other for other in found if other.header == heading.header), heading)
            found.setdefault(heading, []).append(
                _latest(source, index, ordered, mark if has_numbers else None)
            )
    everyone = pl.DataFrame({"item": np.arange(len(matching.keys))})
    for heading, latest in found.items():
        last = pl.concat(latest, how="vertical_relaxed").sort("day").unique("item", keep="last")
        cells = everyone.join(last, "item", "left", maintain_order="left")["cell"]
        headings.append(heading)
        columns.append(typed(cells) if heading.has_points else cells)
    if found:
        names = series(repr(heading.header.strip()) for heading in found)
        notes.append(Diagnostic(Kind.OTHER, f"each item takes {names} from its latest row"))
    chunk = Chunk(positional(columns), 1 + np.arange(len(columns[0])))
    table = Table.of([heading.header for heading in headings], chunk, "item", notes=notes)
    items = Source.of("the list of items", table, lambda _: False)
    moved = {index: own for index, own in enumerate(headings) if index >= max(len(key), 1)}
    return items.with_columns(moved, lambda chunk: chunk, {})


def _repeated_columns(
    source: Source, layout: Layout, key: Sequence[int], request: Request
) -> list[int]:
    """A history's names and parameters. What was ordered on one day is no decision to keep."""
    summed, wanted = summed_places(source, layout, key), []
    for index, heading in enumerate(source.headings):
        field, header = field_of(heading, request), heading.header
        # Under "In stock" a 1 is a yes, and no unit on hand to order by.
        is_flag = (
            layout.stock_flag and layout.stock_flag[0] == index and not request.estimates_demand
        )
        if index in (*key, *layout.columns) or is_flag:
            continue
        if field and field.name in keys.STOCK and summed:
            text = f"{header!r} in {source.name} is not used, since it is that of one {summed[0]}"
            warn(Diagnostic(Kind.UNUSED, text, "put that column in the key", field.name, header))
            continue
        is_parameter = field and field.name not in (
            keys.DEMAND_RATE,
            keys.DEMAND_SD,
            *request.vocabulary.decisions,
        )
        is_name = not field and item_rank(header) == 1
        if is_parameter or is_name or request.key_mapped_to(header):
            wanted.append(index)
    return wanted


def _latest(source: Source, index: int, rows: pl.DataFrame, mark: str | None) -> pl.DataFrame:
    """Each `item`'s last `cell` that is not blank, and its `day`. `rows` are in order."""
    filled = [c.lines[c.frame.to_series(index).is_not_null().to_numpy()] for c in source.chunks()]
    rows = rows.filter(pl.col("line").is_in(pl.Series(np.concatenate(filled)).implode()))
    last = rows.group_by("item").last()
    found = []
    for chunk in source.chunks():
        chunk = chunk.take(np.isin(chunk.lines, last["line"].to_numpy()))
        cells = in_points(chunk, index, mark) if mark else chunk.frame.to_series(index)
        found.append(pl.DataFrame({"line": chunk.lines, "cell": cells}))
    return last.join(pl.concat(found), "line")
