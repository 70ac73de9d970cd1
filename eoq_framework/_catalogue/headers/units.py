"""Reads what some words say about a unit: its period, its scale, and whether it is in percent."""

import functools
import re
from dataclasses import dataclass
from fractions import Fraction

from ..._inputs.measures import LENGTHS_PER_YEAR, length_named
from ..._inputs.words import PER_YEAR, Words, listed, meanings, words_of

SCALES = {"hundreds": 1e2, "thousands": 1e3, "millions": 1e6, "dozens": 12.0, "cents": 1e-2}
SCALES |= {"permille": 1e-3, "bps": 1e-4, "ppm": 1e-6, "ones": 1.0}
_INITIALS = {period[0]: period for period in PER_YEAR} | {"a": "year"}
_STEMS = {"month": "month", "week": "week", "daily": "day"}


@dataclass(frozen=True)
class Statement:
    """Whatever the words do not state is empty."""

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
        return Fraction(max(map(LENGTHS_PER_YEAR.__getitem__, self.periods), default=1), count)

    @property
    def multiple(self) -> float:
        size = SCALES[self.scale.removeprefix("per ") or "ones"]
        return 1 / size if self.scale.startswith("per ") else size

    def __or__(self, other: "Statement") -> "Statement":
        return Statement(
            self.periods | other.periods,
            self.odd or other.odd,
            self.span or other.span,
            self.scale or other.scale,
            other.percent if self.percent is None else self.percent,
        )


@functools.cache
def period_words() -> dict[str, str]:
    return meanings("periods") | meanings("spans")


@functools.cache
def unit_words() -> frozenset[str]:
    others = listed("currencies", "money", "goods", "percent", "fraction", "odd_periods")
    return frozenset({*period_words(), *meanings("scales"), *others, "order"})


def other_words(words: Words, *more: str) -> list[str]:
    """Those that are no part of a unit, nor in `more` of the table's lists."""
    allowed = listed("articles", "links", *more)
    return [
        word
        for word, after in zip(words, (*words[1:], ""), strict=False)
        if not (word in allowed or word in unit_words() or _counts(word, after))
    ]


def states_unit_only(words: Words, *more: str) -> bool:
    return not other_words(words, *more)


def _counts(word: str, after: str) -> bool:
    small = word.isdecimal() and len(word) < 4 and int(word) > 0
    return small and (after in period_words() or after in ("d", "w"))


def is_duration(words: Words) -> bool:
    """Demand days is a length of time, and no daily rate."""
    counted = any(map(_counts, words, words[1:]))
    return not counted and "per" not in words and any(word in meanings("spans") for word in words)


def statement_of(words: Words) -> Statement:
    periods, odd, span, scale = set(), False, "", ""
    for before, word, after in zip(("", *words), words, (*words[1:], ""), strict=False):
        if _counts(before, word):
            period = period_words().get(word) or _INITIALS[word]
            periods.add(period)
            if before != "1":
                odd, span = True, f"{before} {period}s"
        elif word in period_words():
            periods.add(period_words()[word])
            odd |= after.isdecimal() and len(after) < 3 and period_words()[word] != "year"
        elif word in meanings("scales") and not _counts(word, after):
            scale = scale or "per " * (before == "per") + meanings("scales")[word]
        else:
            periods.update(period for stem, period in _STEMS.items() if stem in word)
            odd |= word in listed("odd_periods", "months")
            odd |= word in ("q", "h") and after.isdecimal()
            odd |= before == "per" and word in ("s", "sec", "second", "min", "h", "d", "w", "q")
    shares = [word in listed("percent") for word in words if word in listed("percent", "fraction")]
    return Statement(frozenset(periods), odd, span, scale, any(shares) if shares else None)


def is_length_word(word: str) -> bool:
    """Whether it is part of the unit of a length of time, and of nothing else."""
    return word in meanings("lengths") or word in listed("working", "calendar")


def length_statement(words: Words) -> Statement:
    """Beside a length of time, hours and seconds are sure, and working days are not."""
    units = frozenset(filter(None, map(length_named, words)))
    rest = statement_of(tuple(word for word in words if not length_named(word)))
    odd = rest.odd or not listed("working").isdisjoint(words) or any(map(str.isdecimal, words))
    return Statement(units, odd, "", rest.scale, rest.percent)


def typed_statement(text: str, of_length: bool = False) -> Statement | None:
    """A unit that someone gave on purpose, so that "30 days" and "M" are sure. `None` if unsure."""
    own = [{"s": "second", "min": "minute"}.get(word, word) for word in words_of(text)]
    own = [word for word in own if word not in listed("calendar")]
    if of_length and len(own) == 1 and (unit := length_named(own[0])):
        return Statement(frozenset([unit]))
    words = words_of(re.sub(r"(?<=\d)[,.' ](?=000\b)", "", text))
    if len(words) == 1:
        words = (_INITIALS.get(words[0], words[0]),)
    rest = tuple(word for word in words if word != "ones")
    found = statement_of(rest)
    unsure = any(word in listed("odd_periods") for word in words) or len(found.periods) > 1
    if unsure or not words or not states_unit_only(rest) or (found.odd and not found.span):
        return None
    plain = "ones" in words or any(word in listed("goods", "money") for word in words)
    return Statement(found.periods, False, found.span, found.scale or "ones" * plain, found.percent)
