"""The matcher of item keys, such as SKUs, between two tables or a table and an option.

Keys are text, so 007 is not 7. A looser spelling counts only where it leaves no choice.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._problem.rows import Mask
from .._tables.table import Chunk
from .source import Source, as_text
from .words import as_written, listed, words_of

Indices = NDArray[np.intp]

SEPARATOR = "\x1f"
"""Stands between the parts of a key of several columns."""


def item_rank(header: str) -> int | None:
    """0 for the header of an item's code, 1 for that of its name, and 2 for a bare ID."""
    words, codes = set(words_of(header)), listed("item_headers", "item_codes")
    if not words <= codes | listed("id_headers", "articles", "beside_items", "item_names"):
        return None
    if words & listed("item_names"):
        return 1
    if words & codes:
        return 0
    return 2 if "id" in words else None


def is_place(header: str) -> bool:
    """Whether a column such as Store or Supplier may tell an item's rows apart."""
    words, places = set(words_of(header)), listed("place_headers")
    return bool(words & places) and words <= places | listed("id_headers") | {"code", "name"}


def keys_of(chunk: Chunk, columns: Sequence[int]) -> pl.Series:
    """Each row's key, without padding. A key whose parts are all blank is blank."""
    if not columns:
        return pl.repeat("", chunk.frame.height, eager=True)
    parts = [as_text(chunk.frame.to_series(index)).fill_null("") for index in columns]
    parts = [part.str.strip_chars().str.strip_chars(" \u200b\ufeff") for part in parts]
    if len(parts) == 1:
        return parts[0].alias("key")
    joined = pl.select(key=pl.concat_str(parts, separator=SEPARATOR)).to_series()
    return joined.replace(SEPARATOR * (len(parts) - 1), "")


def count_keys(source: Source, columns: Sequence[int]) -> pl.DataFrame:
    """Each distinct `key` of a table, and how many `rows` have it."""
    keys = pl.concat([keys_of(chunk, columns) for chunk in source.chunks()])
    return pl.DataFrame({"key": keys}).group_by("key", maintain_order=True).len("rows")


def stores_numbers(source: Source, columns: Sequence[int]) -> bool:
    """Whether a part of the key is stored as a number, which cannot keep its leading zeros."""
    return any(source.cells(i).dtype.is_numeric() or i in source.sample.exact for i in columns)


def shown(keys: pl.Series) -> pl.Series:
    """The keys as messages and options have them."""
    return keys.str.replace_all(SEPARATOR, ", ", literal=True).str.head(60)


def caseless(keys: pl.Series) -> pl.Series:
    """Without case, and without what an export adds: an apostrophe before a code, or .0 after."""
    keys = keys.str.normalize("NFC").str.to_lowercase().str.replace_all(r"\s+", " ")
    return _replace_in_parts(keys, r"^'|^(\d+)\.0$", "$1")


def without_zeros(keys: pl.Series) -> pl.Series:
    return _replace_in_parts(caseless(keys), r"^0+(\d+)$", "$1")


def _replace_in_parts(keys: pl.Series, pattern: str, value: str) -> pl.Series:
    parts = keys.str.split(SEPARATOR).list.eval(pl.element().str.replace_all(pattern, value))
    return parts.list.join(SEPARATOR)


def index_in(known: pl.Series, wanted: pl.Series) -> Indices:
    """The index of each wanted key among the known ones; -1 unless it is there just once."""
    table = pl.DataFrame({"key": known}).with_row_index().unique("key", keep="none")
    matches = pl.DataFrame({"key": wanted}).join(table, "key", "left", maintain_order="left")
    return matches["index"].cast(pl.Int64).fill_null(-1).to_numpy(writable=True)


def match_keys(known: pl.Series, wanted: pl.Series, *, zeros: bool, merging: bool) -> Indices:
    """For each of the distinct `wanted` keys, the index of the `known` one that it means, or -1.

    With `zeros`, leading zeros may have been lost. With `merging`, several wanted keys that differ
    in case may all mean one item.
    """
    indices = index_in(known, wanted)
    for spelling in (caseless, without_zeros) if zeros else (caseless,):
        if not len(rest := np.flatnonzero(indices < 0)):
            break
        looser = index_in(spelling(known), spelling(wanted.gather(rest)))
        if spelling is without_zeros or not merging:
            taken_twice = pl.Series(np.concatenate([looser, indices])).is_duplicated()
            looser[taken_twice.to_numpy()[: len(looser)]] = -1
        indices[rest] = looser
    indices[(wanted == "").to_numpy()] = -1
    return indices


def any_word(*lists: str) -> str:
    """A pattern for any entry of the word lists, with or without its spaces and hyphens."""
    entries = (re.escape(entry) for name in lists for entry in as_written(name))
    return "(?:" + "|".join(re.sub(r"\\?[ -]", "[ -]?", entry) for entry in entries) + ")"


def is_total(labels: pl.Series, *, bare: bool) -> Mask:
    """Whether each label says "total"; with `bare` nothing else, unlike "Total Care gel"."""
    words = any_word("totals", "sure_totals")
    pattern = rf"^\W*{words}\W*(?:$|{SEPARATOR})" if bare else rf"\b{words}\b"
    return labels.str.contains(f"(?i){pattern}").fill_null(False).to_numpy()
