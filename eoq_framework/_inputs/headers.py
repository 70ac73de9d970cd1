"""Finds the key that a header names: "Avg monthly usage" is `demand_rate`, per month.

A header names a key if a run of its words spells the key, or one of the key's usual spellings in
`words.toml`, and its other words only state a unit that suits the key. Scenarios use the same
spellings for their keys.
"""

import enum
import functools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._policy import keys
from .._policy.fields import Dimension, Field
from .._policy.spec import Spec
from .units import (
    Unit,
    is_length_of_time,
    measure_of,
    names_money,
    other_words,
    period_words,
    unit_in,
    unit_words,
)
from .values import Entry
from .vocabulary import Vocabulary, vocabulary_of
from .words import Words, keys_by_phrase, listed, meanings, phrase_of, split, words_of

_MOST_WORDS = 16
_LONGEST_NAME = 7
_TEXTBOOK_SYMBOL = re.compile(r"\((?:[ACDHIPSi]|C[cho])\)\s*$")
"""As in "Annual demand (D)". K and d are left out: they may mean thousands, and daily."""
_LIMITS = {"min": "min", "minimum": "min", "max": "max", "maximum": "max"}


class Fit(enum.IntEnum):
    """How surely a header names a key. Of several columns, the surest gives it."""

    NAME = 0
    SPELLING = 1
    HINT = 2


class KeyMatch(NamedTuple):
    """A key that some text spells."""

    key: str
    fit: Fit
    others: Words = ()
    """The words around the key's name, which may state its unit."""


def match_header(header: str, vocabulary: Vocabulary) -> KeyMatch | None:
    """The key that the header surely names, if any."""
    if header.strip() in vocabulary.fields:
        return KeyMatch(header.strip(), Fit.NAME)
    return next((match for match in _readings(header, vocabulary) if match.fit < Fit.HINT), None)


def keys_in(text: str, vocabulary: Vocabulary, shortest: int = 1) -> Iterator[KeyMatch]:
    """Each key that a run of the text's words spells, longest first, whatever stands around it."""
    # A plugin's key may hold a word that `words_of` rewrites, so the plain split is tried too.
    for words in dict.fromkeys([words_of(text)[:_MOST_WORDS], split(text)[:_MOST_WORDS]]):
        for length in range(min(len(words), _LONGEST_NAME), shortest - 1, -1):
            for start in range(len(words) - length + 1):
                run, others = words[start : start + length], words[:start] + words[start + length :]
                if match := _spelled(run, vocabulary):
                    # In "Holding %" the sign names the key and gives its unit too.
                    signs = (w for w in run if w in listed("percent") and match.fit > Fit.NAME)
                    yield match._replace(others=(*others, *signs))


def words_beside(key: str, header: str, vocabulary: Vocabulary) -> Words:
    """The words of a header, other than those that name its key."""
    if vocabulary.find(header) == key:
        return ()
    matches = [*_readings(header, vocabulary), *keys_in(header, vocabulary)]
    return next((match.others for match in matches if match.key == key), words_of(header))


def guess_key(header: str, vocabulary: Vocabulary) -> str | None:
    """The key that an unused header may mean. A further word, as in demand_std, rules it out."""
    guesses = [vocabulary.find(header), *(match.key for match in _readings(header, vocabulary))]
    for key, _, others in keys_in(header, vocabulary):
        if len(others) == 1 and others[0] in _LIMITS:
            guesses.append(f"{_LIMITS[others[0]]}_{key}")
    words = words_of(header)
    unit = tuple(w for w in words if w in unit_words() and w not in listed("goods") | {"order"})
    bare = [word for word in words if word not in (*unit, *listed("links", "estimates"))]
    if misspelt := vocabulary.nearest(" ".join(bare), 0.8):
        # "Order" is no misspelling of on_order, nor "Demand" one of demand_sd.
        is_part = _is_standard(misspelt, vocabulary) and len(bare) < len(split(misspelt))
        is_practice = vocabulary.is_about_decision(misspelt) and len(bare) < len(words)
        if not (is_part or is_practice) and _suits(vocabulary.fields[misspelt].dimension, unit):
            guesses.append(misspelt)
    return next((key for key in guesses if key in vocabulary.fields), None)


def with_usual_names(
    entries: Sequence[Entry], vocabulary: Vocabulary, others: Sequence[Spec] = ()
) -> list[Entry]:
    """A scenario's entries, with keys such as "Setup cost" renamed as a table's headers would be.

    A key that the vocabulary or any of the `others` knows keeps that meaning, and so does one that
    stands beside the key that it would name. One that states a unit which needs converting stays
    unknown, and the error tells the user to write the unit with the value.
    """
    present = {vocabulary.find(entry.key) for entry in entries}
    if None not in present:
        return list(entries)
    renamed = []
    for entry in entries:
        key = entry.key
        if not (vocabulary.find(key) or any(vocabulary_of(spec).find(key) for spec in others)):
            match = match_header(key, vocabulary)
            if match and match.key not in present:
                field = vocabulary.fields[match.key]
                if _needs_no_conversion(field, match.others, entry):
                    key = match.key
        renamed.append(entry._replace(key=key))
    return renamed


def _needs_no_conversion(field: Field, words: Words, entry: Entry) -> bool:
    if field.needs_unit:
        return not words and measure_of(entry.value, field.dimension) is not None
    return unit_in(words) in (Unit(), Unit(frozenset(["year"])))


def _spelled(words: Words, vocabulary: Vocabulary) -> KeyMatch | None:
    joined = "".join(words)
    if (key := vocabulary.find_word(joined)) and not _is_symbol(joined, vocabulary.fields[key]):
        return KeyMatch(key, Fit.NAME)
    phrase = phrase_of(words)
    for fit, section in zip(Fit, ("names", "spellings", "hints"), strict=True):
        if (key := keys_by_phrase(section).get(phrase, "")) in vocabulary.fields:
            return KeyMatch(key, fit)
    for fit, section in (Fit.SPELLING, "standard_spellings"), (Fit.HINT, "standard_hints"):
        if _is_standard(key := keys_by_phrase(section).get(phrase, ""), vocabulary):
            return KeyMatch(key, fit)
    return None


def _is_standard(key: str, vocabulary: Vocabulary) -> bool:
    return key in vocabulary.fields and vocabulary.fields[key].standard


def _is_symbol(word: str, field: Field) -> bool:
    """Whether the word is the key's Greek letter. A column called sigma may be anything."""
    letter = unicodedata.name(field.symbol, "") if len(field.symbol) == 1 else ""
    return word != field.name and letter.replace("LAMDA", "LAMBDA").endswith(" " + word.upper())


def _readings(header: str, vocabulary: Vocabulary) -> Iterator[KeyMatch]:
    """The keys that the header spells, if its other words only state a unit that suits them."""
    header, has_symbol = _TEXTBOOK_SYMBOL.subn("", header)
    words = words_of(header)[:_MOST_WORDS]
    yield from _spread_readings(words, vocabulary)
    # Whole lines pass through here while the delimiter is sought, so hopeless runs are skipped.
    spare = sum(_is_year(w) or _is_time_word(w) or w in listed("stock_words") for w in words)
    needed = len(other_words(words, "estimates", "rate")) - spare
    if needed > _LONGEST_NAME:
        return
    if "total" in words:
        needed -= 1
    for key, fit, others in keys_in(header, vocabulary, max(needed, 1)):
        share = meanings("shares").get(key, "")
        says_share = not listed("percent", "fraction", "rate").isdisjoint(others)
        if share in vocabulary.fields and says_share and not names_money(others):
            key = share
        field = vocabulary.fields[key]
        if has_symbol and field.dimension.duration and not field.standard:
            continue
        if field.dimension.yearly:
            others = tuple(word for word in others if word not in listed("rate"))
        unit = tuple(word for word in others if not _is_estimate(word, key))
        estimated = unit != others
        # The average order quantity is today's practice, and must not pin the decision.
        if estimated and vocabulary.is_about_decision(key):
            continue
        if field.standard:
            if _suits_reordering_key(field, unit, estimated):
                yield KeyMatch(key, max(fit, Fit.SPELLING) if estimated else fit, unit)
        elif not other_words(unit) and _suits(field.dimension, unit):
            loose = estimated or has_symbol or unit_in(unit).span
            yield KeyMatch(key, max(fit, Fit.SPELLING) if loose else fit, unit)


def _spread_readings(words: Words, vocabulary: Vocabulary) -> Iterator[KeyMatch]:
    """Reads a header such as Std_Dev_Daily_Demand, whose unit stands inside the name."""
    line = f" {' '.join(words)} "
    if phrase := next((phrase for phrase in _deviation_phrases() if phrase in line), None):
        for mean in _readings(line.replace(phrase, " ", 1), vocabulary):
            if _is_standard(key := meanings("spreads").get(mean.key, ""), vocabulary):
                yield mean._replace(key=key)


@functools.cache
def _deviation_phrases() -> list[str]:
    phrases = (f" {' '.join(split(entry))} " for entry in listed("deviations"))
    return sorted(phrases, key=lambda phrase: (-len(phrase), phrase))


def _suits_reordering_key(field: Field, words: Words, estimated: bool) -> bool:
    """Whether the words around a standard key's name leave its meaning as it is.

    An average stock is not today's, and a "Stock item" or a "Stock unit" is a label.
    """
    dimension = field.dimension
    if dimension.duration:
        unit = [word for word in words if word not in {*listed("links", "articles"), "l", "lt"}]
        return all(_is_time_word(word) or word in period_words() for word in unit)
    if not dimension.timed and (estimated or "item" in words or "unit" in words):
        return False
    if not field.is_fraction and not listed("percent", "fraction").isdisjoint(words):
        return False
    left = other_words(words) if dimension.timed else other_words(words, "stock_words")
    return not left and _suits(dimension, words)


def _suits(dimension: Dimension, words: Words) -> bool:
    """Whether the words can be a unit of the dimension.

    Demand in dollars, or a year's ordering cost, is another quantity and not another unit.
    """
    per = {after for word, after in pairwise(words) if word == "per"}
    return not dimension.stated or not (
        (names_money(words) and not dimension.monetary)
        or (period_words().keys() & words and not dimension.timed)
        or (dimension.yearly and is_length_of_time(words))
        or ("order" in words and not dimension.per_order)
        or (per & listed("goods") and not (dimension.per_unit or dimension.fraction))
    )


def _is_estimate(word: str, key: str) -> bool:
    # Total demand is demand, but a total cost is a result.
    is_total = word == "total" and key == keys.DEMAND_RATE
    return is_total or _is_year(word) or word in listed("estimates")


def _is_year(word: str) -> bool:
    return len(word) == 4 and word.startswith("20")


def _is_time_word(word: str) -> bool:
    return word in meanings("lengths") or word in listed("working", "calendar")
