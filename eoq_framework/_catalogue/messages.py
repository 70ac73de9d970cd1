"""Builds the `message` column from pieces, copying each row's text just once."""

import string
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Spelling
from .._problem.notes import RowNote
from .amounts import formatted

Texts = str | Sequence[str] | pl.Series | RowNote
"""One text for all of some rows, or one for each."""
Piece = str | pl.Series
Join = Callable[[Sequence[Piece]], pl.Series]


def concatenated(pieces: Sequence[Piece]) -> pl.Series:
    """A single text, if all the pieces are."""
    columns = [pl.lit(piece) for piece in pieces if not isinstance(piece, str)]
    texts = (
        p.replace("{", "{{").replace("}", "}}") if isinstance(p, str) else "{}" for p in pieces
    )
    return pl.select(pl.format("".join(texts), *columns)).to_series()


class Messages:
    """Collects cheaply. The work is in `column`, which may run on another thread."""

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
                pieces = (p if isinstance(p, str) else p[at] for p in _pieces(texts))
                said += separator * bool(said) + "".join(pieces)
        return said

    def column(self, join: Join = concatenated) -> pl.Series:
        if not self._entries:
            return pl.repeat(None, self._length, dtype=pl.String, eager=True)
        # Rows that have the same entries are alike but for their numbers, and are built together.
        kinds = np.zeros(self._length, np.intp)
        members: list[list[int]] = [[]]
        for index, (rows, _) in enumerate(self._entries):
            counts = np.bincount(kinds[rows])
            renamed = len(members) + np.cumsum(counts > 0) - 1
            members += ([*members[kind], index] for kind in np.flatnonzero(counts))
            kinds[rows] = renamed[kinds[rows]]
        order = np.argsort(kinds.astype(np.min_scalar_type(len(members))), kind="stable")
        pieces = [list(_pieces(texts)) for _, texts in self._entries]
        positions = np.empty(self._length, np.uint32)
        built, places, done = [], np.empty(self._length, np.uint32), 0
        for rows in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1):
            parts: list[Piece] = []
            for index in members[kinds[rows[0]]]:
                having = self._entries[index][0]
                positions[having] = np.arange(len(having), dtype=np.uint32)
                own = pl.Series(positions.take(rows))
                parts += [self._separators[index]] * bool(parts)
                parts += (p if isinstance(p, str) else p[own] for p in pieces[index])
            text = join(parts) if parts else pl.Series([None], dtype=pl.String)
            built.append(text)
            places[rows] = done + np.arange(len(text))
            done += len(text)
        return pl.concat(built, rechunk=True)[pl.Series(places)]


def joined(note: RowNote) -> pl.Series:
    """The note's text for each of its rows."""
    pieces = [pl.repeat("", len(note.rows)), *map(pl.lit, _pieces(note))]
    return pl.select(pl.concat_str(pieces)).to_series()


def _pieces(texts: Texts) -> Iterator[Piece]:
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
