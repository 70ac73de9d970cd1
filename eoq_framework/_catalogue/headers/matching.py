"""Reads a column header: which key it names, and in what unit."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._inputs.vocabulary import MEANS, Vocabulary
from ..._policy.fields import Field
from ..._policy.units import Dimension
from ..read.numbers import CURRENCY_CODES

_MOST_WORDS = 16
_HINTS = {"moq": "min_order_quantity"} | dict.fromkeys(
    ["defects", "defective", "defectives", "defectiverate", "rejects", "rejectrate", "scraprate"],
    "defect_fraction",
)
"""Too loose to be taken for the key, but worth a warning."""
_LIMITS = {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}
_PERIODS = {
    1: "year years yearly annual annum annually yr yrs pa jahr",
    4: "quarter quarters quarterly qtr qtrly quartal trimestre",
    12: "month months monthly mo mth mths mthly mnth monat monatlich mois mensuel mes mensual",
    52: "week weeks weekly wk wks wkly woche semaine semana",
    365: "day days daily jour día",
}
_PER_YEAR = {word: count for count, words in _PERIODS.items() for word in words.split()}
_MONEY = {*CURRENCY_CODES.lower().split(), *"$ € £ ¥ ₹ currency dollars euros".split()}
_GOODS = {*"unit units item items pc pcs piece pieces each ea qty".split()}
_PERCENT = {"%", "pct", "percent", "percentage"}
_UNCONVERTIBLE = {
    *"hour hours hourly hr hrs minute minutes shift season period fortnight fortnightly".split(),
    *"workday workdays semiannual semiannually biannual pm pw ytd mtd two three four six".split(),
    *"biweekly bimonthly semi bi half working business k m mn 000 00 100 1000 hundred".split(),
    *"hundreds thousand thousands million millions dozen cent cents pence ¢ ppm bps ‰".split(),
}
_QUALIFIERS = {*_PER_YEAR, *_MONEY, *_GOODS, *_PERCENT, *_UNCONVERTIBLE}
_QUALIFIERS |= {"per", "in", "order", "fraction", "ratio", "s"}


@dataclass(frozen=True)
class Unit:
    times: int = 1
    over: int = 1
    percent: bool = False
    assumed: str = ""
    """The field's unit, if it involves time and the header has words that were not understood."""

    def __str__(self) -> str:
        steps = [f"x {self.times} to make a year"] * (self.times > 1)
        steps += [f"/ {self.over} to make years"] * (self.over > 1)
        steps += [f"read as {self.assumed}"] * bool(self.assumed)
        return ", ".join(["in percent"] * self.percent + steps)


@functools.lru_cache(maxsize=4096)
def _words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    spaced = re.sub(r"\bp\.a\b", "pa", spaced.casefold()).replace("/", " per ")
    return tuple(re.findall(r"[^\W\d_]+|\d+|[%‰$€£¥₹¢]", spaced))


def _mentions(
    header: str, vocabulary: Vocabulary, shortest: int = 1
) -> list[tuple[str, tuple[str, ...]]]:
    """Each name that a run of the header's words spells, longest first, with the other words."""
    words, found = _words(header)[:_MOST_WORDS], []
    for length in range(len(words), shortest - 1, -1):
        for start in range(len(words) - length + 1):
            spelled = "".join(words[start : start + length])
            name = vocabulary.find_word(spelled) or MEANS.get(spelled)
            if name in vocabulary.fields and not _spells_symbol(spelled, vocabulary.fields[name]):
                found.append((name, words[:start] + words[start + length :]))
    return found


def _spells_symbol(word: str, field: Field) -> bool:
    """A column called sigma or alpha is as likely a bystander as one called x."""
    letter = unicodedata.name(field.symbol, "") if len(field.symbol) == 1 else ""
    return word != field.name and letter.replace("LAMDA", "LAMBDA").endswith(" " + word.upper())


def named_key(header: str, vocabulary: Vocabulary) -> str | None:
    """The name that the header spells, if its other words only state a unit that suits it."""
    if header.strip() in vocabulary.fields:
        return header.strip()
    # Whole lines pass through here while the delimiter is sought, so hopeless runs are skipped.
    needed = sum(word not in _QUALIFIERS for word in _words(header)[:_MOST_WORDS])
    for name, others in _mentions(header, vocabulary, shortest=max(needed, 1)):
        if _QUALIFIERS.issuperset(others) and _suits(vocabulary.fields[name].dimension, others):
            return name
    return None


def _suits(dimension: Dimension, words: tuple[str, ...]) -> bool:
    """Demand in dollars, or a year's ordering cost, is another quantity and not another unit."""
    per = {after for word, after in pairwise(words) if word == "per"}
    return not dimension.stated or not (
        (_MONEY.intersection(words) and not dimension.monetary)
        or (_PER_YEAR.keys() & words and not dimension.timed)
        or (dimension.yearly and _is_duration(words))
        or ("order" in words and not dimension.per_order)
        or (per & _GOODS and not dimension.per_unit)
    )


def _is_duration(words: tuple[str, ...]) -> bool:
    """Demand days is a length of time, and no daily rate."""
    return bool({"days", "weeks", "months", "years"}.intersection(words)) and "per" not in words


def nearly_named(header: str, vocabulary: Vocabulary) -> str | None:
    mentions = _mentions(header, vocabulary)
    limits = [f"{_LIMITS[w]}_{name}" for name, others in mentions for w in others if w in _LIMITS]
    bare = "".join(word for word in _words(header) if word not in _QUALIFIERS - _GOODS)
    guesses = [vocabulary.find(header), *limits, _HINTS.get(bare), vocabulary.nearest(bare, 0.8)]
    guesses += [name for name, _ in mentions]
    return next((name for name in guesses if name in vocabulary.fields), None)


def currencies(header: str) -> set[str]:
    """The currencies that a header names beyond doubt; $ may be any of several."""
    words = {{"€": "eur", "£": "gbp", "₹": "inr"}.get(word, word) for word in _words(header)}
    return {code for code in CURRENCY_CODES.split() if code.lower() in words}


def unit_of(header: str, field: Field, vocabulary: Vocabulary) -> Unit:
    """How to bring the column to the field's own unit. Refuses what it cannot convert surely."""
    mentions = (others for name, others in _mentions(header, vocabulary) if name == field.name)
    if not field.numeric or vocabulary.find(header) == field.name:
        return Unit()
    words = next(mentions, _words(header))
    periods = {_PER_YEAR[word] for word in words if word in _PER_YEAR}
    periods |= {
        n for n, stem in ((12, "month"), (52, "week"), (365, "daily")) if stem in "".join(words)
    }
    counted = field.dimension.timed and _odd_period(words, field)
    count, percent = max(periods, default=1), bool(_PERCENT.intersection(words))
    timeless = count > 1 and not (field.dimension.yearly or field.dimension.duration)
    if _UNCONVERTIBLE.intersection(words) or len(periods) > 1 or counted or timeless:
        raise _refusal(header, field, "states a unit that cannot be converted surely")
    if percent and not field.takes_percent:
        raise _refusal(header, field, "is in percent")
    unsure = field.dimension.timed and not periods and not _QUALIFIERS.issuperset(words)
    times, over = (1, count) if field.dimension.duration else (count, 1)
    return Unit(times, over, percent, field.unit * unsure)


def _odd_period(words: tuple[str, ...], field: Field) -> bool:
    """Such as 3 months, 30d, Q1 and units/h."""
    return (not field.dimension.duration and _is_duration(words)) or any(
        (word.isdecimal() and len(word) < 4 and (after in _PER_YEAR or after in ("d", "w")))
        or (word in ("q", "h") and after.isdecimal())
        or (word == "per" and after in ("s", "sec", "second", "min", "h", "d", "w", "q"))
        for word, after in pairwise(words)
    )


def _refusal(header: str, field: Field, why: str) -> InputError:
    fault = f"the column {header!r} {why}, and {field.name} is in {field.unit or 'plain numbers'}"
    mend = (
        "convert and rename it, map it to another key with ",
        Option("columns"),
        ", or leave it out with ",
        Option("columns", "", field.name),
    )
    return InputError(Diagnostic(Kind.UNREADABLE, fault, mend, field.name, header))
