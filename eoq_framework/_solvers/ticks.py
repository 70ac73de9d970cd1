"""Where a search samples each axis before it climbs. Works on floats and on traced bounds."""

import math

from .._expression.functions import exp, log, where

STARTS = 12
"""The most lattice peaks that a search climbs from."""

INSET = 1e-4
"""End ticks sit this share of a cell inside the bounds. On a bound the profit is often undefined,
or flat in the other decisions, and then says nothing about which way to go."""

_WIDE = 30
_NEAR_ZERO = 1e-12


def _even_ticks(lower: float, upper: float, count: int) -> list[float]:
    cells = [INSET, *range(1, count - 1), count - 1 - INSET]
    return [lower + (upper - lower) * (cell / (count - 1)) for cell in cells]


def share_ticks(lower: float, upper: float, count: int) -> list[float]:
    """Chebyshev spacing: closer near the bounds, where rival peaks lie closest together."""
    shares = [(1 - math.cos(math.pi * index / (count - 1))) / 2 for index in range(count)]
    shares[0], shares[-1] = INSET * shares[1], 1 - INSET * shares[1]
    return [lower + (upper - lower) * share for share in shares]


def magnitude_ticks(lower: float, upper: float, count: int) -> list[float]:
    """If the range spans orders of magnitude, half of them go in equal ratios.

    A few crowd below the upper bound, where a peak is narrow if it is squeezed against it.
    """
    crowd = min(3, count // 8)
    spread = count - crowd
    upper_half = _even_ticks(lower, upper, spread - spread // 2 + 1)[1:]
    wide = (lower >= 0) & (upper > _WIDE * lower)
    tick = where(wide, where(lower > 0, lower * (1 + INSET / 10), upper * _NEAR_ZERO), 1.0)
    ratio = exp((log(upper_half[0]) - log(tick)) / (spread // 2))
    lower_half = []
    for _ in range(spread // 2):
        lower_half.append(tick)
        tick = tick * ratio
    pairs = zip(lower_half + upper_half, _even_ticks(lower, upper, spread), strict=True)
    *ticks, last = (where(wide, by_ratio, even) for by_ratio, even in pairs)
    return [*ticks, *(last - (last - ticks[-1]) * 5.0 ** -(k + 1) for k in range(crowd)), last]
