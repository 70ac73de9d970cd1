"""Reads a column header: which key it names, and in what unit."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

from .._errors import InputError
from .._fields import Field
from .._inputs.vocabulary import Vocabulary

CURRENCY_CODES = (
    "USD EUR GBP JPY CHF CAD AUD NZD CNY RMB INR SEK NOK DKK PLN CZK BRL MXN ZAR SGD HKD KRW"
)

_SYNONYMS = {
    "demand_rate": "demand",
    "ordering_cost": "ordercost setupcost costperorder",
    "holding_cost": "carryingcost",
    "holding_rate": "carryingrate",
    "unit_cost": "costperunit purchasecost",
    "price": "sellingprice",
    "price_elasticity": "elasticity",
    "salvage_price": "salvagevalue",
    "defect_fraction": "defectrate",
    "inspection_cost": "screeningcost",
    "inspection_rate": "screeningrate",
    "order_quantity": "orderqty",
}
_MEANS = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
_PERIODS = {
    1: "year years yearly annual annum annually yr yrs pa",
    4: "quarter quarters quarterly qtr",
    12: "month months monthly mo mth mths",
    52: "week weeks weekly wk wks",
    365: "day days daily",
}
_PER_YEAR = {word: count for count, words in _PERIODS.items() for word in words.split()}
_MONEY = {*CURRENCY_CODES.lower().split(), *"$ € £ ¥ ₹ currency dollars euros".split()}
_GOODS = {*"unit units item items pc pcs piece pieces each ea qty".split()}
_PERCENT = {"%", "pct", "percent", "percentage"}
_UNCONVERTIBLE = {
    *"hour hours hourly hr hrs minute minutes shift season period fortnight fortnightly".split(),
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

    def __str__(self) -> str:
        steps = [f"x {self.times} to make a year"] * (self.times > 1)
        steps += [f"/ {self.over} to make years"] * (self.over > 1)
        return ", ".join(["in percent"] * self.percent + steps)


@functools.lru_cache(maxsize=4096)
def _words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header[:200]))
    spaced = re.sub(r"\bp\.a\b", "pa", spaced.casefold()).replace("/", " per ")
    return tuple(re.findall(r"[^\W\d_]+|\d+|[%‰$€£¥₹¢]", spaced))


def _mentions(header: str, vocabulary: Vocabulary) -> list[tuple[str, tuple[str, ...]]]:
    """Each name that a run of the header's words spells, longest first, with the other words."""
    words, found = _words(header)[:16], []
    for length in range(len(words), 0, -1):
        for start in range(len(words) - length + 1):
            spelled = "".join(words[start : start + length])
            name = vocabulary.find_word(spelled) or _MEANS.get(spelled)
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
    for name, others in _mentions(header, vocabulary):
        if _QUALIFIERS.issuperset(others) and _suits(vocabulary.fields[name].unit, others):
            return name
    return None


def _suits(unit: str, words: tuple[str, ...]) -> bool:
    """Demand in dollars, or a year's ordering cost, is another quantity and not another unit."""
    per = {after for word, after in pairwise(words) if word == "per"}
    return not unit or not (
        (_MONEY.intersection(words) and "currency" not in unit)
        or (_PER_YEAR.keys() & words and "year" not in unit)
        or ("order" in words and "order" not in unit)
        or (per & _GOODS and "/unit" not in unit)
    )


def nearly_named(header: str, vocabulary: Vocabulary) -> str | None:
    symbol = vocabulary.find(header)
    mentioned = (name for name, _ in _mentions(header, vocabulary))
    bare = "".join(word for word in _words(header) if word not in _QUALIFIERS - _GOODS)
    return symbol or vocabulary.nearest(bare, 0.8) or next(mentioned, None)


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
    counted = any(
        word.isdecimal() and len(word) < 4 and after in _PER_YEAR for word, after in pairwise(words)
    )
    count, percent = max(periods, default=1), bool(_PERCENT.intersection(words))
    timeless = count > 1 and not field.unit.endswith(("/year", "years"))
    if _UNCONVERTIBLE.intersection(words) or len(periods) > 1 or counted or timeless:
        raise _refusal(header, field, "states a unit that cannot be converted surely")
    if percent and not field.takes_percent:
        raise _refusal(header, field, "is in percent")
    return Unit(1, count, percent) if field.unit == "years" else Unit(count, 1, percent)


def _refusal(header: str, field: Field, why: str) -> InputError:
    return InputError(
        f"the column {header!r} {why}, and {field.name} is in {field.unit or 'plain numbers'}; "
        f"convert and rename it, map it to another key with --column, or leave it out with "
        f"--column {field.name}="
    )
