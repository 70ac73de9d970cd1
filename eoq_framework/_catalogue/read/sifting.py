"""Reads plain lines below a header. Its twin is `lines/sift.rs`.

Lines are plain if they have all their cells, and no quote, tab or return in one. A plan may copy
them.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import polars as pl

from ..pasting import Spans, unquoted_cells


class Sifted(NamedTuple):
    lines: Spans
    columns: dict[int, pl.Series]


def sift(
    data: bytes, delimiter: str, width: int, numeric: Collection[int], textual: Sequence[int] = ()
) -> Sifted | None:
    """`None` unless the lines are plain. A `numeric` column that holds anything else is missing."""
    from ..._core import sift_lines

    if not (found := sift_lines(data, ord(delimiter), width, list(numeric), textual)):
        return None
    starts, ends, numbers, rest = found
    pairs = zip(numeric, numbers, strict=True)
    columns = {index: pl.Series(own, nan_to_null=True) for index, own in pairs if own is not None}
    if textual:
        texts = unquoted_cells([rest.data], len(textual) + 1, delimiter)
        columns |= zip(textual, texts, strict=False)
    return Sifted(Spans(data, starts, ends), columns)
