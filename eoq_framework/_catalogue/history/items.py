"""Makes a table of items from a history alone, with the inputs that its rows repeat."""

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, warn
from ..._format.numbers import series
from ..._tables.table import CHUNK_ROWS, Chunk, Table, positional
from ..request import Request
from ..sides.inputs import carried, carried_tiers, field_of, headers_with_units, mark_for, typed
from ..sides.key_columns import item_rank
from ..sides.numbers import one_column
from ..sides.tables import Side
from .derived import KEYS
from .reading import Reading, places_summed

_STOCK = {"on_hand", "on_order", "backorders"}


def items_of(side: Side, reading: Reading, request: Request, decimal: str | None) -> Side:
    """Each further column has the value of the item's latest row that gives one."""
    history, columns = reading.history, _wanted(side, reading, request)
    headers = history.headers or ["item"]
    found = history.items.get_columns() if history.headers else [pl.Series([side.name])]
    notes = []
    if columns:
        labelled, _ = headers_with_units(side, request)
        headers = [*headers, *(labelled[index] for index in columns)]
        found += _latest(side, reading, request, columns, decimal)
        names = series(repr(side.headers[index].strip()) for index in columns)
        notes.append(Diagnostic(Kind.OTHER, f"each item takes {names} from its latest row"))
    frame = positional(found)
    chunks = [
        Chunk(
            part, start + 1 + np.arange(part.height), (start + part.height) / max(frame.height, 1)
        )
        for start in range(0, max(frame.height, 1), CHUNK_ROWS)
        for part in [frame.slice(start, CHUNK_ROWS)]
    ]
    source = Table(headers, lambda: iter(chunks), lambda: frame.height, "item", notes=notes)
    return Side.of("the list of items", source)


def _wanted(side: Side, reading: Reading, request: Request) -> list[int]:
    """What was paid or ordered on one day is no decision for the plan to keep."""
    mapped = {side.called(header) for header in request.mapping.values()}
    summed, wanted = places_summed(side, reading.key, reading.layout), []
    for index, header in enumerate(side.headers):
        field = field_of(header, request)
        if index in (*reading.key, *reading.layout.taken):
            continue
        if field and field.name in _STOCK and summed:
            fault = f"{header!r} in {side.name} is not used, since it is that of one {summed[0]}"
            warn(Diagnostic(Kind.UNUSED, fault, "put that column in the key", field.name, header))
        elif index in mapped or (
            field.name not in (*KEYS, *request.vocabulary.decisions)
            if field
            else item_rank(header) == 1
        ):
            wanted.append(index)
    return wanted


def _latest(
    side: Side, reading: Reading, request: Request, columns: list[int], decimal: str | None
) -> list[pl.Series]:
    old, new = mark_for(side, request, decimal), decimal or "."
    kept: dict[int, list[pl.DataFrame]] = {index: [] for index in columns}
    for chunk in side.source.chunks():
        items, days = reading.locate(chunk)
        rows = pl.DataFrame({"item": items, "day": days, "row": np.arange(len(items))})
        for index in columns:
            cells = chunk.frame.to_series(index)
            last = _last(rows.filter(cells.is_not_null() & (rows["item"] >= 0)))
            picked = one_column(chunk, index, last["row"].to_numpy())
            field = field_of(side.headers[index], request)
            if field and (field.numeric or field.tiered):
                values = (carried if field.numeric else carried_tiers)(picked, 0, old, new)
            else:
                values = picked.frame.to_series()
            kept[index] = [_last(pl.concat([*kept[index], last.with_columns(value=values)]))]
    everyone = pl.DataFrame({"item": np.arange(len(reading.history.keys))})
    found = [everyone.join(own, "item", "left", maintain_order="left") for [own] in kept.values()]
    return [
        typed(own["value"], new) if field_of(side.headers[index], request) else own["value"]
        for index, own in zip(columns, found, strict=True)
    ]


def _last(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.sort("day", maintain_order=True).unique("item", keep="last")
