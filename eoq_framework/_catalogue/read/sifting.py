"""Reads plain lines below a header. Its twin is `lines/sift.rs`.

Lines are plain if they have all their cells, and no quote, tab or return in one. A plan may copy
them.
"""

from collections.abc import Collection

import polars as pl

from ..pasting import Spans, unquoted_cells
from .source import positional


def plain_lines(data: bytes, delimiter: str, width: int) -> Spans | None:
    from ..._core import sift_lines

    found = sift_lines(data, ord(delimiter), width, [], [])
    return Spans(data, *found[:2]) if found else None


def sifted(
    data: bytes, delimiter: str, width: int, numeric: Collection[int]
) -> tuple[pl.DataFrame, Spans] | None:
    """The same with their cells, if those of the `numeric` columns are blank or finite."""
    from ..._core import sift_lines

    textual = [index for index in range(width) if index not in numeric]
    if not (found := sift_lines(data, ord(delimiter), width, sorted(numeric), textual)):
        return None
    starts, ends, numbers, rest = found
    texts = unquoted_cells([rest.data], len(textual) + 1, delimiter)
    kinds = texts.iter_columns(), (pl.Series(own, nan_to_null=True) for own in numbers)
    columns = [next(kinds[index in numeric]) for index in range(width)]
    return positional(columns), Spans(data, starts, ends)
