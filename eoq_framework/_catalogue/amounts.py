"""Writes a column of numbers as Python's `format` would write each."""

import functools
import re
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

AMOUNTS = "amounts"
"""The name of a column that holds nothing but sums of money."""


def formatted(values: NDArray[Any], spec: str) -> pl.Series:
    """Sums of money, the usual case, take no Python call for each."""
    if not (money := re.fullmatch(r",\.([123])f", spec)) or values.dtype != np.float64:
        return pl.Series([format(value, spec) for value in values.tolist()], dtype=pl.String)
    decimals = int(money[1])
    with np.errstate(all="ignore"):
        scaled = values * 10**decimals
        whole = np.rint(scaled)
        # Beside a tie, only exact arithmetic knows which way to round.
        sure = ~np.signbit(values) & (np.abs(scaled - whole) < 0.5 - 1e-15 * scaled)
    unsure = np.flatnonzero(~sure)
    whole[unsure] = 0
    texts = _grouped(whole.astype(np.int64), decimals)
    exact = [format(value, spec) for value in values[unsure].tolist()]
    return (texts.scatter(unsure, exact) if exact else texts).alias(AMOUNTS)


def _grouped(scaled: NDArray[np.int64], decimals: int) -> pl.Series:
    """Each three digits are looked up as four bytes, from the right."""
    rest = scaled // 10**decimals
    count = (len(str(rest.max(initial=0))) + 2) // 3
    words = np.empty((len(scaled), count + 1), np.uint32)
    words[:, count] = _words(f".%0{decimals}d").take(scaled - rest * 10**decimals)
    for place in reversed(range(count)):
        above = rest // 1000
        stage = (above == 0).view(np.int8) + ((rest == 0) & (place < count - 1))
        words[:, place] = _words(",%03d", "%4d", "%.0s").take(rest + 1000 * (stage - above))
        rest = above
    padded = pl.Series(words.view(np.uint8)).cast(pl.List(pl.UInt8)).cast(pl.Binary)
    return padded.cast(pl.String).str.strip_chars(" ")


@functools.cache
def _words(*layouts: str) -> NDArray[np.uint32]:
    """The numbers below a thousand, in each layout."""
    texts = ((layout % number).ljust(4) for layout in layouts for number in range(1000))
    return np.frombuffer("".join(texts).encode(), np.uint32)
