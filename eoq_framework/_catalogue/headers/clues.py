"""Finds what the text around a header says about the unit of one input column."""

import enum
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ..._inputs.vocabulary import Vocabulary
from ..._inputs.words import Words, listed, meanings, words_of
from ..._policy.fields import Field
from .headings import Heading
from .matching import Fit, mentions
from .units import Statement, is_duration, length_statement, statement_of, states_unit_only

_CLAUSES = re.compile(r"[;|]|[,.] | [-–—] ")
_AND = re.compile(r" (?:and|&|et|und|y) ")
_ASIDES = re.compile(r"[:()\[\]]")
_PLAINLY = "fillers", "estimates", "amounts", "quantities"


class Weight(enum.Enum):
    STATES = enum.auto()
    """The column is converted."""
    SUGGESTS = enum.auto()
    """Nothing is planned until the unit is given."""
    HINTS = enum.auto()
    """The column is read as it is, with a warning."""


class Clue(NamedTuple):
    weight: Weight
    place: str
    """Where it was found, in words."""
    statement: Statement
    words: Words = ()
    stays: bool = False
    """Whether the plan keeps the text."""


def clues_in_heading(heading: Heading, field: Field, merged_from: bool) -> Iterator[Clue]:
    """`merged_from` says whether the label beside the heading can reach this far."""
    if words := words_of(heading.lower):
        read = length_statement if field.needs_unit and field.dimension.duration else statement_of
        yield Clue(Weight.STATES, f"the unit {heading.lower!r}", read(words), words, stays=True)
    for label in heading.upper:
        words, place = words_of(label), f"the label {label!r} above it"
        if not _is_plain(words):
            yield Clue(Weight.SUGGESTS, place, _loose_statement(words, field))
        elif field.dimension.timed and not (field.standard and _only_fits_rates(words, field)):
            yield Clue(Weight.STATES, place, statement_of(_without_fillers(words)), words)
        else:
            # One "Monthly" may span a cost per order too.
            timeless = replace(statement_of(words), periods=frozenset(), odd=False, span="")
            yield Clue(Weight.STATES, place, timeless)
    if heading.beside and merged_from and _is_plain(words := words_of(heading.beside[1])):
        place = f"the label {heading.beside[1]!r} above a column to its left"
        yield Clue(Weight.SUGGESTS, place, _loose_statement(words, field))


def clues_in_title(
    title: str, field: Field, vocabulary: Vocabulary, bystanders: Collection[Words]
) -> Iterator[Clue]:
    """`bystanders` has the words of the other columns' headers, which a title may be about."""
    place = f"the text {title[:80]!r}"
    for clause in _clauses(title):
        # "Monthly stock report" is about the whole table, though a column may be called Stock.
        found = [
            mention
            for mention in mentions(clause, vocabulary)
            if not (named := vocabulary.fields[mention.name]).standard
            or (named.dimension.timed and mention.fit < Fit.HINT)
        ]
        words = words_of(clause)
        if own := next((mention for mention in found if mention.name == field.name), None):
            statement = statement_of(_without_fillers(own.others))
            if _is_plain(own.others) and (field.dimension.duration or not is_duration(own.others)):
                yield Clue(Weight.STATES, place, statement)
                continue
            loose = _loose_statement(own.others, field)
            yield Clue(Weight.SUGGESTS, place, loose)
            if statement.odd and not is_duration(own.others):
                yield Clue(Weight.HINTS, place, Statement(odd=True))
        elif _is_about_kind(words, field):
            yield Clue(Weight.SUGGESTS, place, _loose_statement(words, field))
        elif not found and not _is_about_others(words, bystanders) and not field.is_fraction:
            yield from _general_clues(clause, place, field)


def _clauses(title: str) -> Iterator[str]:
    """In "demand and costs per month" the period is shared, so "and" parts only two periods."""
    for clause in _CLAUSES.split(title):
        parts = _AND.split(clause)
        yield from parts if all(statement_of(words_of(p)).periods for p in parts) else [clause]


def _general_clues(clause: str, place: str, field: Field) -> Iterator[Clue]:
    """ "All figures per month" is about the numbers, and "Monthly report" may not be."""
    for part in _ASIDES.split(clause):
        words = words_of(part)
        statement = _loose_statement(words, field)
        if listed("currencies", "money").intersection(words) and not field.dimension.amount:
            continue
        if listed("goods").intersection(words) and field.dimension.amount and "per" not in words:
            continue
        if _is_plain(words) or statement.scale:
            yield Clue(Weight.SUGGESTS, place, statement)
        elif not field.dimension.monetary:
            yield Clue(Weight.HINTS, place, statement)


def _only_fits_rates(words: Words, field: Field) -> bool:
    """ "Monthly" above a lead time belongs to the columns beside it, and "Days" is its own."""
    return field.dimension.duration and not is_duration(words)


def _is_plain(words: Words) -> bool:
    return states_unit_only(words, *_PLAINLY)


def _without_fillers(words: Words) -> Words:
    return tuple(word for word in words if word not in listed("fillers"))


def _is_about_kind(words: Words, field: Field) -> bool:
    if field.dimension.amount:
        return not listed("amounts").isdisjoint(words)
    return not field.is_fraction and not listed("quantities").isdisjoint(words)


def _is_about_others(words: Words, bystanders: Collection[Words]) -> bool:
    subject = {word for word in words if not _is_plain((word,))}
    kinds = listed("amounts", "quantities").intersection(words)
    return bool(kinds) or any(subject and subject.issubset(header) for header in bystanders)


def _loose_statement(words: Words, field: Field) -> Statement:
    """In free text, "Week 12" is a date, "Top 100" no scale, and "in days" no rate."""
    found = statement_of(words)
    dated = found.odd and not found.span and not listed("odd_periods").intersection(words)
    numbered = any(
        a in meanings("periods") and b.isdecimal() and len(b) < 3 for a, b in pairwise(words)
    )
    timed = field.dimension.yearly and not is_duration(words) and not (dated and numbered)
    scales = (
        statement_of((before, word)).scale
        for before, word in zip(("", *words), words, strict=False)
        if word in meanings("scales") and _is_scale(before, word, alone=_is_plain(words))
    )
    return Statement(
        found.periods if timed else frozenset(),
        bool(found.span) and timed,
        found.span if timed else "",
        next(scales, ""),
    )


def _is_scale(before: str, word: str, alone: bool) -> bool:
    if before.isdecimal() and before != "1":
        return False
    led = before in listed("links", "currencies", "money")
    return (
        alone
        or word in ("thousands", "millions", "000", "teur")
        or (led and word not in ("m", "100"))
    )
