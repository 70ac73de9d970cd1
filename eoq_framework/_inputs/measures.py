"""Reads a value that carries its unit of time, such as "21 days" or "12 per week"."""

import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from .._policy.units import Dimension
from .words import PER_YEAR, Words, listed, meanings, words_of

LENGTHS_PER_YEAR = PER_YEAR | {"hour": 365 * 24, "minute": 365 * 1440, "second": 365 * 86400}
NO_WORKING_DAYS = "a year has no sure number of working days, so give it in calendar days or weeks"

_NUMBER = r"[-+−]?(?:\d[\d.,]*|\.\d+)(?:e[-+]?\d+)?(?:\s*%)?"
_MEASURE = rf"(?i)({_NUMBER})\s*((?!e[-+]?\d)(?:/|[^\W\d_]).{{0,60}})"
_CLOCK = r"(?a)(?:(\d{1,6}) days?,? )?(\d\d?):(\d\d):(\d\d)(?:\.\d+)?"
"""A length of time as pandas and Python write it."""


class Measure(NamedTuple):
    number: str
    unit: str
    per_year: Fraction | None
    """How many of its periods make a year; `None` if the unit gives no sure number."""


def measure_of(value: Any, dimension: Dimension) -> Measure | None:
    """`None` unless the value is text that has a number and then words."""
    if not isinstance(value, str) or len(text := value.strip()) > 100:
        return None
    if dimension.duration and (clock := re.fullmatch(_CLOCK, text)):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        return Measure(str(total), "seconds", Fraction(LENGTHS_PER_YEAR["second"]))
    if not (found := re.fullmatch(_MEASURE, text)):
        return None
    words = words_of(found[2])
    return Measure(found[1], found[2], _length(words) if dimension.duration else _period(words))


def length_named(word: str) -> str | None:
    """The unit of time that a word is, after a number or beside the name of a length of time."""
    return meanings("lengths").get(word) or meanings("spans").get(word)


def _length(words: Words) -> Fraction | None:
    units = [{"min": "minute", "s": "second"}.get(word) or length_named(word) for word in words]
    units = [u for u, word in zip(units, words, strict=True) if word not in listed("calendar")]
    return Fraction(LENGTHS_PER_YEAR[units[0]]) if len(units) == 1 and units[0] else None


def _period(words: Words) -> Fraction | None:
    """Of a rate. "100 weeks" is a length of time, and an hour's demand depends on opening hours."""
    words = tuple("per" if word in ("a", "an", "every") else word for word in words)
    rest = [word for word in words if word != "per" and word not in listed("goods", "calendar")]
    count = int(rest.pop(0)) if len(rest) == 2 and rest[0].isdecimal() else 1
    if len(rest) != 1 or not count or not ("per" in words or rest[0] in meanings("periods")):
        return None
    period = length_named(rest[0]) or meanings("periods").get(rest[0])
    return Fraction(PER_YEAR[period], count) if period in PER_YEAR else None


def advice(measure: Measure, dimension: Dimension) -> str:
    """For a measure whose unit cannot be converted."""
    if listed("working").intersection(words_of(measure.unit)):
        return NO_WORKING_DAYS
    example = '"21 days" or "3 weeks"' if dimension.duration else '"100 per week"'
    return f"it must be a number, perhaps with its unit as in {example}"


def ratio_to_years(per_year: Fraction, power: float) -> tuple[float, float]:
    """What to multiply by and then divide by, so that 21 days are the same float as 21 / 365."""
    if power == 0.5:
        return math.sqrt(per_year), 1
    ratio = 1 / per_year if power < 0 else per_year
    return ratio.numerator, ratio.denominator


def to_years(number: float, per_year: Fraction, power: float) -> float:
    times, over = ratio_to_years(per_year, power)
    return number * times / over
