"""A plan's results as they are computed. A CSV file is written from them without Polars."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._problem.rows import Floats


class Words(NamedTuple):
    """Each row has one of a few words. The code after the last word's is a blank."""

    words: Sequence[str]
    codes: NDArray[np.uint32]


ResultColumn: TypeAlias = Floats | Words | pl.Series
"""NaN is a blank."""


def as_series(column: ResultColumn) -> pl.Series:
    if isinstance(column, Words):
        return pl.Series([*column.words, None], dtype=pl.String)[pl.Series(column.codes)]
    return pl.Series(column, nan_to_null=True)
