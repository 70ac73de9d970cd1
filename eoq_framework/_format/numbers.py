"""Numbers and names as people read them. JSON and CSV keep full precision instead."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

ABSENT = "-"


class Limits(NamedTuple):
    """What a number stays within when it is rounded. A `step` of zero allows any value."""

    least: float = -math.inf
    most: float = math.inf
    step: float = 0.0

    def admit(self, value: float) -> bool:
        slack = 1e-13 * abs(value)
        on_step = not self.step or abs(math.remainder(value, self.step)) <= slack
        return on_step and self.least - slack <= value <= self.most + slack

    def keep(self, value: float, text: str) -> bool:
        """Whether the text may stand for the value."""
        if not (math.isfinite(value) and self.admit(value)):
            return True
        shown = float(text.replace(",", ""))
        return self.admit(shown) and abs(shown - value) < (self.step / 2 or math.inf)

    def figure(self, value: float, digits: int = 6) -> str:
        texts = (figure(value, count) for count in range(digits, 18))
        return next(text for text in texts if self.keep(value, text))


def aligned(
    values: Iterable[float], digits: int = 5, decimals: int = 0, limits: Sequence[Limits] = ()
) -> list[str]:
    """A column with one number of decimals: `digits` significant ones in its largest value.

    It has more where `limits`, one for each value, need them; and none if all values are whole
    multiples.
    """
    values = list(values)
    finite = [value for value in values if math.isfinite(value)]
    largest = max(map(abs, finite), default=0.0)
    ruled = list(zip(values, limits or [Limits()] * len(values), strict=True))
    if all(rule.step and value % 1 == 0 for value, rule in ruled if math.isfinite(value)):
        return [_fixed(value, decimals) for value in values]
    if 1e-4 <= largest < 1e12:
        fewest = max(decimals, digits - 1 - math.floor(math.log10(largest)))
        for count in range(fewest, fewest + 10):
            texts = [_fixed(value, count) for value in values]
            if not limits or all(map(Limits.keep, limits, values, texts)):
                return texts
    return [rule.figure(value, digits) for value, rule in ruled]


def amounts(values: Iterable[float]) -> list[str]:
    return aligned(values, digits=4, decimals=2)


def amount(value: float) -> str:
    """Money, with two decimals."""
    return _fixed(value, 2) if abs(value) < 1e12 else figure(value)


def figure(value: Any, digits: int = 6) -> str:
    """One value on its own, without trailing zeros."""
    if not isinstance(value, float):
        return ABSENT if value is None else str(value)
    if math.isnan(value):
        return ABSENT
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e12 else f"{value + 0.0:,.{digits}g}"


def duration(years: float) -> str:
    """A length of time in the unit that a person would choose. A year has 52 weeks."""
    count, unit = 365 * years, "day"
    if abs(count) >= 70 and abs(count - round(count)) > 1e-9:
        count, unit = (52 * years, "week") if abs(years) < 2 else (years, "year")
    elif abs(years) >= 1 and years % 1 == 0:
        count, unit = float(years), "year"
    elif years and abs(52 * years - round(52 * years)) < 1e-9:
        count, unit = 52 * years, "week"
    text = figure(count, 3)
    return f"{text} {unit}" if text == "1" else f"{text} {unit}s"


def _fixed(value: float, decimals: int) -> str:
    """The value with that many decimals, or with more if it would look like zero."""
    if not math.isfinite(value) or 0 < abs(value) < 10.0**-decimals:
        return figure(value, 2)
    return f"{value + 0.0:,.{decimals}f}"


def words(name: str) -> str:
    """A name with spaces for its underscores. A symbol such as I_c stays as it is."""
    return name if name[1:2] == "_" and len(name) < 5 else name.replace("_", " ")


def per(period: str) -> str:
    """What follows an amount in a sentence: "a year" or "per day", say."""
    return "a year" if period == "year" else f"per {period}"


def series(names: Iterable[str]) -> str:
    """The names as in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "3 packs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
