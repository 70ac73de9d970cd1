"""Reads which key a column's header names."""

import enum
import functools
import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..._inputs.vocabulary import Vocabulary
from ..._inputs.words import Words, keys_by_phrase, listed, meanings, phrase_of, split, words_of
from ..._policy.fields import Field
from ..._policy.units import Dimension
from .units import (
    is_duration,
    is_length_word,
    other_words,
    period_words,
    statement_of,
    states_unit_only,
    unit_words,
)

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


class Mention(NamedTuple):
    name: str
    fit: Fit
    others: Words
    """The words around the name."""


def mentions(text: str, vocabulary: Vocabulary, shortest: int = 1) -> Iterator[Mention]:
    """Each key that a run of the text's words spells, longest first."""
    words = words_of(text)[:_MOST_WORDS]
    # A plugin's name may hold a word that `words_of` rewrites.
    for own in dict.fromkeys([words, split(text)[:_MOST_WORDS]]):
        for length in range(min(len(own), _LONGEST_NAME), shortest - 1, -1):
            for start in range(len(own) - length + 1):
                run, others = own[start : start + length], own[:start] + own[start + length :]
                if found := _spelled(run, vocabulary):
                    # In "Holding %" the sign names the key and gives its unit too.
                    signs = (w for w in run if w in listed("percent") and found[1] > Fit.NAME)
                    yield Mention(*found, (*others, *signs))


def _spelled(words: Words, vocabulary: Vocabulary) -> tuple[str, Fit] | None:
    joined = "".join(words)
    if (name := vocabulary.find_word(joined)) and not _is_symbol(joined, vocabulary.fields[name]):
        return name, Fit.NAME
    phrase = phrase_of(words)
    for fit, section in zip(Fit, ("names", "spellings", "hints"), strict=True):
        if (name := keys_by_phrase(section).get(phrase, "")) in vocabulary.fields:
            return name, fit
    for fit, section in (Fit.SPELLING, "standard_spellings"), (Fit.HINT, "standard_hints"):
        if _is_standard(name := keys_by_phrase(section).get(phrase, ""), vocabulary):
            return name, fit
    return None


def _is_standard(name: str, vocabulary: Vocabulary) -> bool:
    return name in vocabulary.fields and vocabulary.fields[name].standard


def _is_symbol(word: str, field: Field) -> bool:
    """A column called sigma or alpha is as likely a bystander as one called x."""
    letter = unicodedata.name(field.symbol, "") if len(field.symbol) == 1 else ""
    return word != field.name and letter.replace("LAMDA", "LAMBDA").endswith(" " + word.upper())


def _readings(header: str, vocabulary: Vocabulary) -> Iterator[Mention]:
    """The keys that the header spells, if its other words only state a unit that suits them."""
    header, lettered = _TEXTBOOK_SYMBOL.subn("", header)
    # Whole lines pass through here while the delimiter is sought, so hopeless runs are skipped.
    words = words_of(header)[:_MOST_WORDS]
    yield from _spreads(words, vocabulary)
    spare = sum(
        _is_year(word) or is_length_word(word) or word in listed("stock_words") for word in words
    )
    needed = len(other_words(words, "estimates", "rate")) - spare
    if needed > _LONGEST_NAME:
        return
    for name, fit, others in mentions(header, vocabulary, max(needed - ("total" in words), 1)):
        share = meanings("shares").get(name, "")
        as_share = share in vocabulary.fields and listed("percent", "fraction", "rate") & {*others}
        name = share if as_share and not _money(others) else name
        dimension = vocabulary.fields[name].dimension
        if lettered and dimension.duration and not vocabulary.fields[name].standard:
            continue
        if dimension.yearly:
            others = tuple(word for word in others if word not in listed("rate"))
        plain = tuple(word for word in others if not _is_estimate(word, name))
        # The average order quantity is today's practice, and must not pin the decision.
        if plain != others and vocabulary.is_about_decision(name):
            continue
        if vocabulary.fields[name].standard:
            if _is_reordering_key(vocabulary.fields[name], plain, estimated=plain != others):
                yield Mention(name, fit if plain == others else max(fit, Fit.SPELLING), plain)
        elif states_unit_only(plain) and _suits(dimension, plain):
            sure = plain == others and not lettered and not statement_of(plain).span
            yield Mention(name, fit if sure else max(fit, Fit.SPELLING), plain)


def _spreads(words: Words, vocabulary: Vocabulary) -> Iterator[Mention]:
    """As in Std_Dev_Daily_Demand, where the unit stands inside the name."""
    line = f" {' '.join(words)} "
    phrase = next((own for own in _deviations() if own in line), None)
    if phrase is None:
        return
    for mean, fit, others in _readings(line.replace(phrase, " ", 1), vocabulary):
        if _is_standard(name := meanings("spreads").get(mean, ""), vocabulary):
            yield Mention(name, fit, others)


@functools.cache
def _deviations() -> list[str]:
    phrases = (f" {' '.join(split(entry))} " for entry in listed("deviations"))
    return sorted(phrases, key=lambda phrase: (-len(phrase), phrase))


def _is_reordering_key(field: Field, words: Words, *, estimated: bool) -> bool:
    """An average stock is not today's, and a "Stock item" or a "Stock unit" is a label."""
    dimension = field.dimension
    if dimension.duration:
        unit = [word for word in words if word not in {*listed("links", "articles"), "l", "lt"}]
        return all(is_length_word(word) or word in period_words() for word in unit)
    if not dimension.timed and (estimated or not {"item", "unit"}.isdisjoint(words)):
        return False
    in_percent = not listed("percent", "fraction").isdisjoint(words)
    return (
        states_unit_only(words, *["stock_words"] * (not dimension.timed))
        and _suits(dimension, words)
        and (field.is_fraction or not in_percent)
    )


def _is_estimate(word: str, name: str) -> bool:
    # Total demand is demand, but a total cost is a result.
    return (
        _is_year(word) or word in listed("estimates") or (word == "total" and name == "demand_rate")
    )


def _is_year(word: str) -> bool:
    return len(word) == 4 and word.startswith("20")


def _money(words: Words) -> bool:
    return not listed("currencies", "money").isdisjoint(words)


def _suits(dimension: Dimension, words: Words) -> bool:
    """Demand in dollars, or a year's ordering cost, is another quantity and not another unit."""
    per = {after for word, after in pairwise(words) if word == "per"}
    return not dimension.stated or not (
        (_money(words) and not dimension.monetary)
        or (period_words().keys() & words and not dimension.timed)
        or (dimension.yearly and is_duration(words))
        or ("order" in words and not dimension.per_order)
        or (per & listed("goods") and not (dimension.per_unit or dimension.fraction))
    )


def named_key(header: str, vocabulary: Vocabulary) -> Mention | None:
    if header.strip() in vocabulary.fields:
        return Mention(header.strip(), Fit.NAME, ())
    return next((found for found in _readings(header, vocabulary) if found.fit < Fit.HINT), None)


def words_beside(name: str, header: str, vocabulary: Vocabulary) -> Words:
    """The words of a header, other than those that name its key."""
    if vocabulary.find(header) == name:
        return ()
    found = [*_readings(header, vocabulary), *mentions(header, vocabulary)]
    return next((mention.others for mention in found if mention.name == name), words_of(header))


def nearly_named(header: str, vocabulary: Vocabulary) -> str | None:
    """The key that an unused header may mean. A further word, as in demand_std, rules it out."""
    guesses = [vocabulary.find(header), *(found.name for found in _readings(header, vocabulary))]
    for name, _, others in mentions(header, vocabulary):
        if len(others) == 1 and others[0] in _LIMITS:
            guesses.append(f"{_LIMITS[others[0]]}_{name}")
    words = words_of(header)
    unit = tuple(w for w in words if w in unit_words() and w not in listed("goods") | {"order"})
    bare = [word for word in words if word not in (*unit, *listed("links", "estimates"))]
    misspelt = vocabulary.nearest(" ".join(bare), 0.8)
    # "Order" is no misspelling of on_order, nor "Demand" one of demand_sd.
    if misspelt and _is_standard(misspelt, vocabulary) and len(bare) < len(split(misspelt)):
        misspelt = None
    if misspelt and _suits(vocabulary.fields[misspelt].dimension, unit):
        guesses.append(
            None if vocabulary.is_about_decision(misspelt) and len(bare) < len(words) else misspelt
        )
    return next((name for name in guesses if name in vocabulary.fields), None)
