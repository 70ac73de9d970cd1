"""Adds a second table's columns to the items, and never a row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind
from ..._format.numbers import counted
from ..._tables.table import Chunk
from ..request import Request
from ..row_diagnostic import RowDiagnostic
from ..sides.key_columns import choose_key, item_rank, no_key
from ..sides.keys import ItemKeys
from ..sides.options import SideOptions
from ..sides.tables import Side, open_side
from ..sides.widening import Addition, widened
from .clashes import Clash
from .partners import partners_of
from .rows import read_rows
from .tiers import is_tier_header


def with_join(
    items: Side, table: Any, name: str, request: Request, options: SideOptions, mark: str
) -> Side:
    def score(cells: Sequence[str]) -> int:
        texts = {cell for cell in cells[:100] if len(cell) < 60 and any(map(str.isalpha, cell))}
        known = (
            item_rank(t) is not None or is_tier_header(t) or items.called(t) is not None
            for t in texts
        )
        return max(request.score(cells), sum(known))

    with open_side(table, name, score, options.encoding) as side:
        key = choose_key(items, side, options.key, request.is_input)
        if not key:
            raise no_key(items, side)
        own = ItemKeys(items, key.own)
        rows = read_rows(side, key.other, request, options.decimal, mark)
    partners = partners_of(items, side, key, own, rows, mark)
    headers: dict[int, str] = {}
    columns: dict[int, pl.Series | Clash] = {}
    end = len(items.headers)
    for header, column in zip(partners.headers, partners.columns, strict=True):
        at = end
        if (clash := Clash.of(items, header, column, request, mark)) is not None:
            if not clash.adds_anything(items, own, side.name):
                continue
            header = clash.header
            at = clash.index if items.headers[clash.index] == header else end
        end += at == end
        headers[at], columns[at] = header, clash or column
    lone = Diagnostic(Kind.MISSING, f"it has no partner in {side.name}", key="join")

    def addition(chunk: Chunk) -> Addition:
        at = own.of(chunk)
        reasons = partners.faults.gather(at)
        return Addition(
            {
                index: column.merged(chunk, at) if isinstance(column, Clash) else column.gather(at)
                for index, column in columns.items()
            },
            [RowDiagnostic(np.flatnonzero(~partners.found[at]), lone)],
            {
                row: Diagnostic(Kind.CONFLICT, reasons[row])
                for row in reasons.is_not_null().arg_true()
            },
        )

    said = (
        f"{side.name}: joined by {key.worded(items, side)}; {own.rows[partners.found].sum():,} of "
        f"{counted(int(own.rows.sum()), 'row')} found a partner"
    )
    said += f"; {partners.tiers} give price_breaks" * bool(partners.tiers)
    return widened(items, headers, addition, [*side.source.notes, Diagnostic(Kind.OTHER, said)])
