"""What a declared unit, such as currency/unit/year, says about a quantity."""

import functools
from typing import NamedTuple

from .interface import Decision


class Dimension(NamedTuple):
    """The one place that reads a unit's text."""

    stated: bool
    fraction: bool
    """A fraction of something, perhaps per year."""
    share: bool
    """A fraction and no more."""
    amount: bool
    """Money, perhaps per something."""
    monetary: bool
    """Money takes any part in it."""
    duration: bool
    yearly: bool
    spread: bool
    """The standard deviation of a year's total, which grows with the square root of time."""
    timed: bool
    """Time takes any part in it."""
    per_unit: bool
    per_order: bool

    @property
    def power(self) -> float:
        """A value for a period becomes one for a year by this power of the periods in a year."""
        return -1 if self.duration else 0.5 if self.spread else int(self.yearly)


@functools.lru_cache(maxsize=1024)
def dimension_of(unit: str) -> Dimension:
    return Dimension(
        stated=bool(unit),
        fraction=unit.startswith("fraction"),
        share=unit == "fraction",
        amount=unit.startswith("currency"),
        monetary="currency" in unit,
        duration=unit == "years",
        yearly=unit.endswith("/year"),
        spread=unit.endswith("/√year"),
        timed="year" in unit,
        per_unit="/unit" in unit,
        per_order="order" in unit,
    )


def is_share(decision: Decision) -> bool:
    """A share has a natural scale, so a few fixed ticks suit it. Other decisions are magnitudes."""
    dimension = dimension_of(decision.unit)
    return dimension.share or (not dimension.stated and decision.upper == 1)
