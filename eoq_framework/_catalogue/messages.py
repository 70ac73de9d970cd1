"""Builds the `message` column from phrases, copying each row's text just once."""

import string
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Spelling
from .._problem.notes import RowNote

Texts = str | Sequence[str] | pl.Series | RowNote
"""One text for all of some rows, or one for each."""
Phrase = str | pl.Series


def concatenated(phrases: Sequence[Phrase]) -> pl.Series:
    """A single text, if all the phrases are."""
    columns = [pl.lit(p) for p in phrases if not isinstance(p, str)]
    texts = (
        p.replace("{", "{{").replace("}", "}}") if isinstance(p, str) else "{}" for p in phrases
    )
    return pl.select(pl.format("".join(texts), *columns)).to_series()


class Sorted(NamedTuple):
    """Rows that have the same entries are alike but for their numbers, and are of one kind."""

    kinds: NDArray[np.uint32]
    places: NDArray[np.uint32]
    """Each row's position among those of its kind."""
    phrases: list[list[Phrase]]


class Messages:
    """Collects cheaply. The work is in `by_kind`, which may run on another thread."""

    def __init__(self, length: int, spell: Spelling) -> None:
        self._length, self.spell = length, spell
        self._entries: list[tuple[NDArray[np.intp], Texts]] = []
        self._separators: list[str] = []

    def add(self, rows: NDArray[np.intp], texts: Texts, separator: str = " ") -> None:
        """`separator` goes before the text in a row that has one already."""
        if len(rows):
            self._entries.append((rows, texts))
            self._separators.append(separator)

    def text_of(self, row: int) -> str:
        """What has been said of one row so far."""
        said = ""
        for (rows, texts), separator in zip(self._entries, self._separators, strict=True):
            for at in np.flatnonzero(rows == row).tolist():
                phrases = [_at(phrase, np.array([at], np.uint32)) for phrase in _phrases(texts)]
                said += separator * bool(said) + concatenated(phrases).item()
        return said

    def column(self) -> pl.Series:
        kinds, places, phrases = self.by_kind()
        blank = pl.Series([None], dtype=pl.String)
        built = [concatenated(own) if own else blank for own in phrases]
        lengths = np.array(list(map(len, built)), np.uint32)
        starts = np.cumsum(lengths, dtype=np.uint32) - lengths
        rows = starts.take(kinds) + places * (lengths > 1).take(kinds)
        return pl.concat(built, rechunk=True)[pl.Series(rows)]

    def by_kind(self) -> Sorted:
        kinds = np.zeros(self._length, np.uint32)
        members: list[list[int]] = [[]]
        for index, (rows, _) in enumerate(self._entries):
            counts = np.bincount(earlier := kinds.take(rows))
            renamed = len(members) + np.cumsum(counts > 0) - 1
            members += ([*members[kind], index] for kind in np.flatnonzero(counts))
            kinds[rows] = renamed.astype(np.uint32).take(earlier)
        order = np.argsort(kinds.astype(np.min_scalar_type(len(members))), kind="stable")
        ends = np.cumsum(np.bincount(kinds, minlength=len(members)))
        said = [list(_phrases(texts)) for _, texts in self._entries]
        counting = np.arange(self._length, dtype=np.uint32)
        positions, places = np.empty_like(counting), np.empty_like(counting)
        phrases: list[list[Phrase]] = [[] for _ in members]
        for own, indices, rows in zip(phrases, members, np.split(order, ends[:-1]), strict=True):
            places[rows] = counting[: len(rows)]
            for index in indices if len(rows) else ():
                own += [self._separators[index]] * bool(own)
                if all(isinstance(phrase, str) for phrase in said[index]):
                    own += said[index]
                    continue
                having = self._entries[index][0]
                positions[having] = counting[: len(having)]
                chosen = positions.take(rows)
                own += (_at(phrase, chosen) for phrase in said[index])
        return Sorted(kinds, places, phrases)


def joined(note: RowNote) -> pl.Series:
    """The note's text for each of its rows."""
    return concatenated([pl.repeat("", len(note.rows), eager=True), *_phrases(note)])


def _at(phrase: Phrase, rows: NDArray[np.uint32]) -> Phrase:
    return phrase if isinstance(phrase, str) else phrase[pl.Series(rows)]


def formatted(values: NDArray[Any], spec: str) -> pl.Series:
    return pl.Series([format(value, spec) for value in values.tolist()], dtype=pl.String)


def _phrases(texts: Texts) -> Iterator[Phrase]:
    if not isinstance(texts, RowNote):
        yield texts if isinstance(texts, str) else pl.Series(texts, dtype=pl.String)
        return
    fields = list(string.Formatter().parse(texts.text)) if texts.values else []
    if not fields:
        yield texts.text
    elif any(
        how or "{" in (spec or "") or key not in (None, *texts.values)
        for _, key, spec, how in fields
    ):
        yield pl.Series(list(texts.texts()), dtype=pl.String)
    else:
        for literal, key, spec, _ in fields:
            yield literal
            if key is not None:
                yield formatted(texts.values[key], spec or "")
