"""What the text around a header says about a column's unit: labels, unit rows and titles."""

import enum
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from .._inputs.headers import Fit, keys_in
from .._inputs.source import Heading
from .._inputs.units import Unit, is_length_of_time, names_money, other_words, time_unit_in, unit_in
from .._inputs.vocabulary import Vocabulary
from .._inputs.words import Words, listed, meanings, words_of
from .._policy.fields import Field

_CLAUSES = re.compile(r"[;|]|[,.] | [-–—] ")
_AND = re.compile(r" (?:and|&|et|und|y) ")
_ASIDES = re.compile(r"[:()\[\]]")


class Strength(enum.Enum):
    SURE = enum.auto()
    """The column is converted."""
    LIKELY = enum.auto()
    """Nothing is planned until the user gives the unit."""
    POSSIBLE = enum.auto()
    """The column is read as it is, with a warning."""


class UnitHint(NamedTuple):
    strength: Strength
    where: str
    unit: Unit
    in_money: bool = False
    stays: bool = False
    """Whether the plan keeps the text, as it does a row of units."""


def unit_hints(
    heading: Heading, field: Field, vocabulary: Vocabulary, unused: Collection[Words] = ()
) -> Iterator[UnitHint]:
    """The hints for one column. `unused` has the other headers, which a title may be about."""
    if words := words_of(heading.lower):
        read = time_unit_in if field.needs_unit and field.dimension.duration else unit_in
        where = f"the unit {heading.lower!r}"
        yield UnitHint(Strength.SURE, where, read(words), names_money(words), stays=True)
    for label in heading.upper:
        words, where = words_of(label), f"the label {label!r} above it"
        # "Monthly" above a lead time belongs to the columns beside it, and "Days" is its own.
        for_rates = field.standard and field.dimension.duration and not is_length_of_time(words)
        if not _is_plain(words):
            yield UnitHint(Strength.LIKELY, where, _unit_in_prose(words, field))
        elif field.dimension.timed and not for_rates:
            yield UnitHint(Strength.SURE, where, _without_fillers(words), names_money(words))
        else:  # One "Monthly" may span a cost per order too.
            timeless = replace(unit_in(words), periods=frozenset(), odd=False, span="")
            yield UnitHint(Strength.SURE, where, timeless)
    if heading.beside and _is_plain(words := words_of(heading.beside[1])):
        where = f"the label {heading.beside[1]!r} above a column to its left"
        yield UnitHint(Strength.LIKELY, where, _unit_in_prose(words, field))
    for title in heading.titles:
        for clause in _clauses(title):
            for strength, unit in _hints_in_clause(clause, field, vocabulary, unused):
                yield UnitHint(strength, f"the text {title[:80]!r}", unit)


def _clauses(title: str) -> Iterator[str]:
    """A title's clauses. "And" parts two only if each has a period, since they may share one."""
    for clause in _CLAUSES.split(title):
        parts = _AND.split(clause)
        yield from parts if all(unit_in(words_of(part)).periods for part in parts) else [clause]


def _hints_in_clause(
    clause: str, field: Field, vocabulary: Vocabulary, unused: Collection[Words]
) -> Iterator[tuple[Strength, Unit]]:
    # "Monthly stock report" is about the whole table, though a column may be called Stock.
    named = [
        match
        for match in keys_in(clause, vocabulary)
        if not (named_field := vocabulary.fields[match.key]).standard
        or (named_field.dimension.timed and match.fit < Fit.HINT)
    ]
    words = words_of(clause)
    kind = "amounts" if field.dimension.amount else "quantities"
    if match := next((match for match in named if match.key == field.name), None):
        unit, is_length = _without_fillers(match.others), is_length_of_time(match.others)
        if _is_plain(match.others) and (field.dimension.duration or not is_length):
            yield Strength.SURE, unit
            return
        yield Strength.LIKELY, _unit_in_prose(match.others, field)
        if unit.odd and not is_length:
            yield Strength.POSSIBLE, Unit(odd=True)
    elif listed(kind).intersection(words) and (field.dimension.amount or not field.is_fraction):
        yield Strength.LIKELY, _unit_in_prose(words, field)
    elif not (named or _is_about_others(words, unused) or field.is_fraction):
        yield from _hints_for_all_columns(clause, field)


def _hints_for_all_columns(clause: str, field: Field) -> Iterator[tuple[Strength, Unit]]:
    """Reads a title that names no key. "All figures per month" is surer than "Monthly report"."""
    for words in map(words_of, _ASIDES.split(clause)):
        if field.dimension.amount:
            is_for_others = bool(listed("goods").intersection(words)) and "per" not in words
        else:
            is_for_others = names_money(words)
        if is_for_others:
            continue
        unit = _unit_in_prose(words, field)
        if _is_plain(words) or unit.scale:
            yield Strength.LIKELY, unit
        elif not field.dimension.monetary:
            yield Strength.POSSIBLE, unit


def _is_plain(words: Words) -> bool:
    """Whether the words say nothing but a unit."""
    return not other_words(words, "fillers", "estimates", "amounts", "quantities")


def _without_fillers(words: Words) -> Unit:
    return unit_in(tuple(word for word in words if word not in listed("fillers")))


def _is_about_others(words: Words, unused: Collection[Words]) -> bool:
    subject = {word for word in words if not _is_plain((word,))}
    names_a_kind = not listed("amounts", "quantities").isdisjoint(words)
    return names_a_kind or any(subject and subject.issubset(header) for header in unused)


def _unit_in_prose(words: Words, field: Field) -> Unit:
    """The unit in free text, where "Week 12" is a date, "Top 100" no scale, "in days" no rate."""
    unit = unit_in(words)
    periods = meanings("periods")
    numbered = any(a in periods and b.isdecimal() and len(b) < 3 for a, b in pairwise(words))
    is_date = numbered and unit.odd and not unit.span and listed("odd_periods").isdisjoint(words)
    scales = (
        unit_in((before, word)).scale
        for before, word in zip(("", *words), words, strict=False)
        if word in meanings("scales") and _is_scale(before, word, alone=_is_plain(words))
    )
    scale = next(scales, "")
    if is_date or is_length_of_time(words) or not field.dimension.yearly:
        return Unit(scale=scale)
    return Unit(unit.periods, bool(unit.span), unit.span, scale)


def _is_scale(before: str, word: str, alone: bool) -> bool:
    if before.isdecimal() and before != "1":
        return False
    is_led = before in listed("links", "currencies", "money") and word not in ("m", "100")
    return alone or is_led or word in ("thousands", "millions", "000", "teur")
