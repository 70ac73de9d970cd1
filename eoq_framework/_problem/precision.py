"""Why the numbers of a result may not be trusted, and how its author mends that."""

import enum
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .results import Column, Results

IMPRECISION = Column("mark", "imprecision")
"""An `Imprecision`, or zero."""

TOLERANCE = 1e-6
"""The share of a number's size by which it may be in error."""


class Imprecision(enum.IntEnum):
    LOST_DIGITS = 1
    ROUGH_INTEGRAL = 2

    @property
    def note(self) -> str:
        return f"This result is unreliable: the policy {self.reason}."

    @property
    def reason(self) -> str:
        if self is Imprecision.LOST_DIGITS:
            return (
                "loses its digits to rounding, as a difference of nearly equal numbers does. Write "
                "exp(x) - 1 as eoqf.expm1(x), log(1 + x) as eoqf.log1p(x), and "
                "(exp(x) - 1 - x)/x**2 as eoqf.exprel2(x)"
            )
        return (
            "has an integral that changes when it is given more points. Split eoqf.integral at "
            "each kink, jump or spike of its integrand, end it where the integrand dies away, and "
            "substitute away a pole at a limit"
        )


def imprecise_rows(found: Results) -> Iterator[tuple[Imprecision, NDArray[np.intp]]]:
    for cause in Imprecision if IMPRECISION in found.columns else ():
        if len(rows := np.flatnonzero(found[IMPRECISION] == cause)):
            yield cause, rows
