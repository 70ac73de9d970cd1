"""Sums whose number of terms may be a parameter or a decision."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .functions import where
from .graph import TapeTooLong, Traced

_MOST_TERMS = 1_000_000
"""Beyond this even a sum of plain floats would hold up a search for hours."""


def sum_over(n: float, f: Callable[[int], float]) -> float:
    """f(0) + ... + f(n − 1): a term for each whole i from 0 that is below n.

    n may hold parameters and decisions, and f gets i as a plain number. f may be called for an i
    that only another item or point needs; it may be NaN there.
    """
    count: Any = n
    if type(count) is Traced:
        most = count.graph.greatest(count) if count.number is None else count.number
    elif isinstance(count, np.ndarray):
        most = np.fmax.reduce(count, axis=None, initial=0)
    else:
        most = count
    if most > _MOST_TERMS:
        raise _too_long(most)
    length, total = math.ceil(most) if most > 0 else 0, 0.0
    try:
        for i in range(length):
            total = total + where(i < n, f(i), 0.0)
    except TapeTooLong:
        raise _too_long(length) from None
    # A count that is NaN, or beyond all that was foreseen, must not pass for a shorter one.
    return where(count <= length, total, math.nan)


def _too_long(terms: float) -> TapeTooLong:
    reach = f"{terms:,.0f} terms" if terms < 1e15 else "any number of terms"
    return TapeTooLong(
        f"a sum_over may have {reach}, which is too many; narrow the bounds of the decisions "
        "in its count, or write the sum in closed form"
    )
