"""The parser of units: periods, scales, percent and currencies.

The same words are read in a header ("Demand per month"), in an option (`--unit demand_rate=month`)
and after a value ("100 per month"). A header may name a period by accident, so `unit_in` only
reports what some words say. `parse_unit` is for a unit that someone gave on purpose.
"""

import functools
import math
import operator
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from .._policy.fields import Dimension
from .._tables.number_text import CURRENCIES, CURRENCY, parse_number
from .words import PER_YEAR, Words, listed, meanings, words_of

LENGTHS_PER_YEAR = PER_YEAR | {"hour": 365 * 24, "minute": 365 * 1440, "second": 365 * 86400}
NO_WORKING_DAYS = "a year has no sure number of working days, so give it in calendar days or weeks"
SCALES = {
    "hundreds": 1e2, "thousands": 1e3, "millions": 1e6, "dozens": 12.0, "cents": 1e-2,
    "permille": 1e-3, "bps": 1e-4, "ppm": 1e-6, "ones": 1.0,
}  # fmt: skip

ANY_CURRENCY = -1
ONE_CURRENCY = "eoqf converts none, so give all amounts in one"

_SIGNS = {
    "$": "USD CAD AUD NZD MXN SGD HKD BRL", "€": "EUR", "£": "GBP", "¥": "JPY CNY RMB", "₹": "INR",
    "₩": "KRW", "KR": "SEK NOK DKK", "ZŁ": "PLN", "KČ": "CZK", "RMB": "CNY RMB", "US$": "USD",
    "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD",
    "R$": "BRL", "MX$": "MXN",
}  # fmt: skip
_INITIALS = {period[0]: period for period in PER_YEAR} | {"a": "year"}
_STEMS = {"month": "month", "week": "week", "daily": "day"}
_SIGN = rf"(?:\s*(?:%|{CURRENCY}(?![^\W\d_])))?"
_NUMBER = rf"[-+−]?(?:{CURRENCY} ?)?(?:\d(?:[\d.,]|[\s'’]\d)*|\.\d+)(?:[eE][-+]?\d+)?{_SIGN}"
"""Only finds where a number ends and its unit begins. `parse_number` reads it."""
_MEASURE = rf"({_NUMBER})\s*((?![eE][-+]?\d)(?:/|[^\W\d_]).{{0,60}})"
_CLOCK = r"(?a)(?:(\d{1,6}) days?,? )?(\d\d?):(\d\d):(\d\d)(?:\.\d+)?"
"""A length of time as pandas and Python write it."""


@dataclass(frozen=True)
class Unit:
    """What some words say about a unit. Whatever they do not state is empty."""

    periods: frozenset[str] = frozenset()
    odd: bool = False
    """They state a period of no sure length, such as a shift, Q1 or 30 days."""
    span: str = ""
    """A counted period, such as "30 days"."""
    scale: str = ""
    """A key of `SCALES`, perhaps after "per"."""
    percent: bool | None = None

    @property
    def has_period(self) -> bool:
        return bool(self.periods) or self.odd

    @property
    def per_year(self) -> Fraction:
        count = int(self.span.split()[0]) if self.span else 1
        return Fraction(max((LENGTHS_PER_YEAR[name] for name in self.periods), default=1), count)

    @property
    def multiple(self) -> float:
        size = SCALES[self.scale.removeprefix("per ") or "ones"]
        return 1 / size if self.scale.startswith("per ") else size

    def __or__(self, other: "Unit") -> "Unit":
        return Unit(
            self.periods | other.periods,
            self.odd or other.odd,
            self.span or other.span,
            self.scale or other.scale,
            other.percent if self.percent is None else self.percent,
        )


@functools.cache
def period_words() -> dict[str, str]:
    """The period that each word names, singular or plural."""
    return meanings("periods") | meanings("spans")


@functools.cache
def unit_words() -> frozenset[str]:
    """Every word that can be part of a unit."""
    others = listed("currencies", "money", "goods", "percent", "fraction", "odd_periods")
    return frozenset({*period_words(), *meanings("scales"), *others, "order"})


def length_named(word: str) -> str | None:
    """The unit of time that a word is, after a number or beside the name of a length of time."""
    return meanings("lengths").get(word) or meanings("spans").get(word)


def names_money(words: Words) -> bool:
    return not listed("currencies", "money").isdisjoint(words)


def other_words(words: Words, *lists: str) -> list[str]:
    """The words that are neither part of a unit nor in the named word lists."""
    allowed = listed("articles", "links", *lists)
    return [
        word
        for word, after in zip(words, (*words[1:], ""), strict=False)
        if not (word in allowed or word in unit_words() or _counts_periods(word, after))
    ]


def _counts_periods(word: str, after: str) -> bool:
    small = word.isdecimal() and len(word) < 4 and int(word) > 0
    return small and (after in period_words() or after in ("d", "w"))


def is_length_of_time(words: Words) -> bool:
    """Whether the words measure time, as in "Demand days", and state no rate."""
    counted = any(map(_counts_periods, words, words[1:]))
    return not counted and "per" not in words and any(word in meanings("spans") for word in words)


def unit_in(words: Words) -> Unit:
    """What the words say about the unit of a rate or an amount."""
    periods = set()
    odd = False
    span = scale = ""
    for before, word, after in zip(("", *words), words, (*words[1:], ""), strict=False):
        if _counts_periods(before, word):
            period = period_words().get(word) or _INITIALS[word]
            periods.add(period)
            if before != "1":
                odd, span = True, f"{before} {period}s"
        elif word in period_words():
            periods.add(period_words()[word])
            # "Week 12" is a date.
            odd |= after.isdecimal() and len(after) < 3 and period_words()[word] != "year"
        elif word in meanings("scales") and not _counts_periods(word, after):
            size = meanings("scales")[word]
            scale = scale or (f"per {size}" if before == "per" else size)
        else:
            periods.update(period for stem, period in _STEMS.items() if stem in word)
            odd |= word in listed("odd_periods", "months")
            odd |= word in ("q", "h") and after.isdecimal()
            odd |= before == "per" and word in ("s", "sec", "second", "min", "h", "d", "w", "q")
    shares = [word in listed("percent") for word in words if word in listed("percent", "fraction")]
    return Unit(frozenset(periods), odd, span, scale, any(shares) if shares else None)


def time_unit_in(words: Words) -> Unit:
    """The same for a length of time, where hours are sure and working days are not."""
    units = frozenset(filter(None, map(length_named, words)))
    rest = unit_in(tuple(word for word in words if not length_named(word)))
    odd = rest.odd or not listed("working").isdisjoint(words) or any(map(str.isdecimal, words))
    return Unit(units, odd, "", rest.scale, rest.percent)


def _single_time_unit(words: Words) -> str | None:
    words = tuple(word for word in words if word not in listed("calendar"))
    if len(words) != 1:
        return None
    return {"s": "second", "min": "minute"}.get(words[0]) or length_named(words[0])


def parse_unit(text: str, of_time: bool = False) -> Unit | None:
    """A unit given on purpose, so that "30 days" and "M" are sure. `None` if it is no sure unit."""
    if of_time and (length := _single_time_unit(words_of(text))):
        return Unit(frozenset([length]))
    words = words_of(re.sub(r"(?<=\d)[,.' ](?=000\b)", "", text))
    if len(words) == 1:
        words = (_INITIALS.get(words[0], words[0]),)
    rest = tuple(word for word in words if word != "ones")
    unit = unit_in(rest)
    unsure = not listed("odd_periods").isdisjoint(words) or len(unit.periods) > 1
    if unsure or not words or other_words(rest) or (unit.odd and not unit.span):
        return None
    as_written = "ones" in words or not listed("goods", "money").isdisjoint(words)
    scale = unit.scale or ("ones" if as_written else "")
    return Unit(unit.periods, False, unit.span, scale, unit.percent)


class Measure(NamedTuple):
    """A value that carries its unit of time, such as "21 days" or "12 per week"."""

    number: str
    unit: str
    per_year: Fraction | None
    """How many of its periods make a year; `None` if the unit gives no sure number."""

    def advice(self, dimension: Dimension) -> str:
        """What to write instead, if the unit cannot be converted."""
        if listed("working").intersection(words_of(self.unit)):
            return NO_WORKING_DAYS
        example = '"21 days" or "3 weeks"' if dimension.duration else '"100 per week"'
        return f"it must be a number, perhaps with its unit as in {example}"


def measure_of(value: Any, dimension: Dimension) -> Measure | None:
    """Splits text that has a number and then words; `None` for any other value."""
    if not isinstance(value, str) or len(text := value.strip()) > 100:
        return None
    if dimension.duration and (clock := re.fullmatch(_CLOCK, text)):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
        return Measure(str(total), "seconds", Fraction(LENGTHS_PER_YEAR["second"]))
    if not (match := re.fullmatch(_MEASURE, text)) or parse_number(text):  # As in 2 USD.
        return None
    number, unit = match.groups()
    if not dimension.duration:
        return Measure(number, unit, _periods_of_rate(words_of(unit)))
    length = _single_time_unit(words_of(unit))
    return Measure(number, unit, Fraction(LENGTHS_PER_YEAR[length]) if length else None)


def _periods_of_rate(words: Words) -> Fraction | None:
    """Periods per year, for the words after a rate. "100 weeks" is a length of time and no rate."""
    words = tuple("per" if word in ("a", "an", "every") else word for word in words)
    if "per" not in words and meanings("periods").keys().isdisjoint(words):
        return None
    rest = (length_named(word) or word for word in words if word not in listed("goods", "calendar"))
    text = " ".join(rest)
    unit = None if names_money(words) or "order" in words else parse_unit(text)
    is_period = unit and unit.periods and not unit.scale and unit.percent is None
    return unit.per_year if unit and is_period else None


def ratio_to_years(per_year: Fraction, power: float) -> tuple[float, float]:
    """What to multiply by and then divide by, so that 21 days are the same float as 21 / 365."""
    if power == 0.5:
        return math.sqrt(per_year), 1
    ratio = 1 / per_year if power < 0 else per_year
    return ratio.numerator, ratio.denominator


def to_years(number: float, per_year: Fraction, power: float) -> float:
    times, over = ratio_to_years(per_year, power)
    return number * times / over


def shared_currency(signs: Iterable[str]) -> int:
    """A bit for each currency that all the signs may mean: $ and USD share one, $ and € none."""
    return functools.reduce(operator.and_, map(_bits, signs), ANY_CURRENCY)


@functools.lru_cache(maxsize=1024)
def _bits(sign: str) -> int:
    sign = sign.upper()
    codes = (_SIGNS.get(sign) or _SIGNS.get(sign[-1:]) or sign).split()
    spare = len(CURRENCIES) + ord(sign[-1]) % (62 - len(CURRENCIES))
    return sum(1 << (CURRENCIES.index(code) if code in CURRENCIES else spare) for code in codes)
