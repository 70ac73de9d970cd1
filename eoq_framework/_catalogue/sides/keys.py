"""Reads the keys of rows as text, and matches those of one table to those of another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._problem.rows import Mask
from ..._tables.table import Chunk, as_scalars
from .numbers import as_text
from .tables import Side

Places = NDArray[np.intp]
BETWEEN = "\x1f"
"""Stands between the parts of a key of several columns."""
_SLOTS = 1 << 19


class Coder:
    """Numbers the distinct texts of a column, a chunk at a time."""

    def __init__(self) -> None:
        self._count = 1
        # The categories are forgotten once no column has them.
        self._kept = pl.Series([""], dtype=pl.Categorical(pl.Categories.random()))
        self._hashes, self._codes = np.zeros(_SLOTS, np.uint64), np.zeros(_SLOTS, np.uint32)

    def codes(self, texts: pl.Series) -> NDArray[np.uint32]:
        """A blank is 0. A text that was seen is known by its hash, several times as fast."""
        hashes = texts.hash().to_numpy()
        changes = hashes[1:] != hashes[:-1]
        if 8 * np.count_nonzero(changes) < len(changes):  # The table is sorted by this column.
            starts = np.append(0, np.flatnonzero(changes) + 1)
            return np.repeat(self.codes(texts.gather(starts)), np.diff(starts, append=len(texts)))
        slots = (hashes & np.uint64(_SLOTS - 1)).view(np.int64)
        codes: NDArray[np.uint32] = self._codes.take(slots)
        if len(new := np.flatnonzero(self._hashes.take(slots) != hashes)):
            unknown = texts.gather(new).cast(self._kept.dtype)
            codes[new] = unknown.to_physical().fill_null(0).to_numpy()
            self._hashes[slots[new]], self._codes[slots[new]] = hashes[new], codes[new]
            self._count = max(self._count, int(codes.max()) + 1)
        return codes

    def distinct(self) -> pl.Series:
        """By code. A code that was never given out is blank."""
        codes = pl.int_range(self._count, dtype=pl.UInt32, eager=True)
        return codes.cat.to(self._kept.dtype, strict=False).cast(pl.String).fill_null("")


def key_texts(chunk: Chunk, columns: Sequence[int]) -> pl.Series:
    parts = [as_text(as_scalars(chunk.frame.to_series(index))) for index in columns]
    if len(parts) == 1:
        return parts[0]
    cells = [pl.repeat("", chunk.frame.height)] if not parts else [p.fill_null("") for p in parts]
    return pl.select(pl.concat_str(cells, separator=BETWEEN)).to_series()


def are_numbers(side: Side, columns: Sequence[int]) -> bool:
    """Whether a part of the key is stored as a number, which cannot keep its leading zeros."""
    kinds = side.sample.frame.dtypes
    return any(kinds[index].is_numeric() or index in side.sample.exact for index in columns)


def shown(keys: pl.Series) -> pl.Series:
    return keys.str.replace_all(BETWEEN, ", ", literal=True).str.head(60)


def _each_part(keys: pl.Series, pattern: str, value: str) -> pl.Series:
    parts = keys.str.split(BETWEEN).list.eval(pl.element().str.replace_all(pattern, value))
    return parts.list.join(BETWEEN)


def trimmed(keys: pl.Series) -> pl.Series:
    """Without padding. A key whose parts are all blank is blank."""
    pad = r"[\s\u200b\ufeff]*"
    keys = keys.str.replace_all(rf"{pad}{BETWEEN}{pad}", BETWEEN)
    return keys.str.replace_all(rf"^[\s\u200b\ufeff{BETWEEN}]*$|^{pad}|{pad}$", "")


def caseless(keys: pl.Series) -> pl.Series:
    """Also without what an export adds: an apostrophe before a code, or .0 after it."""
    keys = keys.str.normalize("NFC").str.to_lowercase().str.replace_all(r"\s+", " ")
    return _each_part(keys, r"^'|^(\d+)\.0$", "$1")


def without_zeros(keys: pl.Series) -> pl.Series:
    return _each_part(caseless(keys), r"^0+(\d+)$", "$1")


def places_in(known: pl.Series, wanted: pl.Series) -> Places:
    """Where each wanted text is among the known ones; -1 unless it is there just once."""
    table = pl.DataFrame({"key": known}).with_row_index().unique("key", keep="none")
    found = pl.DataFrame({"key": wanted}).join(table, "key", "left", maintain_order="left")
    return found["index"].cast(pl.Int64).fill_null(-1).to_numpy(writable=True)


class Matches(NamedTuple):
    places: Places
    """For each key of the other table, the item that it belongs to, or -1."""
    loose: Mask
    """Those that are spelt another way."""


def match(own: pl.Series, other: pl.Series, *, numeric: bool, merging: bool) -> Matches:
    """A looser spelling counts only where it leaves no choice, so 007 never meets 7 beside it.

    With `merging`, keys that differ in case may all belong to one item.
    """
    places = places_in(own, other)
    exact = places >= 0
    for spelling in [caseless, *[without_zeros] * numeric]:
        if not len(rest := np.flatnonzero(places < 0)):
            break
        found = places_in(spelling(own), spelling(other.gather(rest)))
        if spelling is without_zeros or not merging:
            claims = np.bincount(np.concatenate([found, places]) + 1)
            found[claims[found + 1] > 1] = -1
        places[rest] = found
    places[(other == "").to_numpy()] = -1
    return Matches(places, (places >= 0) & ~exact)


class ItemKeys:
    """The distinct keys of the items, found in a pass of their own."""

    def __init__(self, items: Side, columns: Sequence[int]) -> None:
        self._coder, self.columns = Coder(), columns
        codes = [self._coder.codes(key_texts(chunk, columns)) for chunk in items.source.chunks()]
        written = trimmed(self._coder.distinct())
        self.texts = written.unique(maintain_order=True)
        self._of_code = places_in(self.texts, written)
        self.of_row = self._of_code[np.concatenate(codes)]
        self.rows = np.bincount(self.of_row, minlength=len(self.texts))
        """How many rows have each key."""
        self.numeric = are_numbers(items, columns)

    def of(self, chunk: Chunk) -> Places:
        """The place of each row's key in `texts`."""
        return self._of_code[self._coder.codes(key_texts(chunk, self.columns))]
