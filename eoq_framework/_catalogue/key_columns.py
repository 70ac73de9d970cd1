"""Chooses the columns by which another table's rows belong to items, and matches their keys."""

import itertools
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._demand.reading import key_headers
from .._errors import Diagnostic, InputError, Kind, Option, Wording, warn
from .._format.numbers import counted, series
from .._inputs import item_keys
from .._inputs.item_keys import Indices, is_place, item_rank, shown, without_zeros
from .._inputs.source import Source, loose
from .._tables.table import is_opaque
from .request import Request

_TOP, _MOST_COLUMNS = 20_000, 30

Pair = tuple[int, int]
"""A column of the items, and one of the other table."""


class Key(NamedTuple):
    """The items' columns that name an item, and the other table's."""

    own: list[int]
    other: list[int]

    def worded(self, items: Source, other: Source) -> str:
        pairs = zip(self.own, self.other, strict=True)
        headers = ((items.headers[a].strip(), other.headers[b].strip()) for a, b in pairs)
        return series(repr(a) if loose(a) == loose(b) else f"{a!r} = {b!r}" for a, b in headers)


class Matching(NamedTuple):
    """Which item each key of another table belongs to."""

    keys: pl.Series
    """The keys of the items that have a match, as the items write them."""
    rows: Indices
    """How many of the items' rows have each of those."""
    items: Indices
    """For each key of the other table, an index into `keys`, or -1."""


def choose_key(
    items: Source,
    other: Source,
    request: Request,
    taken: Collection[int] = (),
    item: int | None = None,
) -> Key | None:
    """The user's key, or else the likeliest.

    `taken` has the other table's columns that cannot be in the key, and `item` one that must.
    """
    guesser = _Guesser(items, other, request, taken)
    if not request.key:
        return guesser.key(item)
    key = Key([], [])
    unmet = []
    for names in key_headers(request.key, [items, other]):
        ours, theirs = _first(items, names), _first(other, [*names[1:], names[0]])
        if ours is None:
            raise items.no_such_column(names[0], Option("key", "=".join(names)))
        if theirs is None and item_rank(items.headers[ours]) is not None:
            named = _item_columns(other, guesser.other) if item is None else [item]
            pair = guesser.best([ours], [index for index in named if index not in key.other])
            theirs = pair[1] if pair else None
        if theirs is None:
            unmet.append(names)
        else:
            key.own.append(ours)
            key.other.append(theirs)
    if not key.own:
        raise other.no_such_column(unmet[0][-1], Option("key", "=".join(unmet[0])))
    return key


def no_key(items: Source, other: Source) -> InputError:
    text = (
        f"no column of {other.name} ({other.listing()}) is seen to name the items of {items.name} "
        f"({items.listing()})"
    )
    hint = "name the column of each with ", Option("key", "HEADER=HEADER")
    return InputError(Diagnostic(Kind.MISSING, text, hint, "key"))


def match_items(
    items: Source, other: Source, key: Key, keys: pl.Series, lacking: str = "", *, merging: bool
) -> Matching:
    """Matches the other table's distinct `keys` to the items, and warns of those left over.

    `lacking` is the word in the warning that an item has no "history" or no "match". It is blank
    if items may well be absent, as from a table of open orders. With `merging`, several spellings
    of a key may belong to one item.
    """
    item_counts = item_keys.count_keys(items, key.own)
    matches = np.zeros(len(keys), np.intp)  # Without a key, the one item has the whole history.
    if key.own:
        zeros = any(map(item_keys.stores_numbers, (items, other), key))
        matches = item_keys.match_keys(item_counts["key"], keys, zeros=zeros, merging=merging)
        for text, hint in _mismatches(items, other, key, item_counts, keys, matches, lacking):
            warn(Diagnostic(Kind.MISSING, text, hint, "key"))
    matched = np.unique(matches[matches >= 0])
    indices = np.where(matches >= 0, np.searchsorted(matched, matches), -1)
    rows = item_counts["rows"].to_numpy()[matched].astype(np.intp)
    return Matching(item_counts["key"].gather(matched), rows, indices)


def _mismatches(
    items: Source,
    other: Source,
    key: Key,
    item_counts: pl.DataFrame,
    keys: pl.Series,
    matches: Indices,
    lacking: str,
) -> Iterator[tuple[str, Wording]]:
    def some(keys: pl.Series) -> str:
        return ", ".join(map(repr, shown(keys.head(3)))) + (", ..." if len(keys) > 3 else "")

    by = key.worded(items, other)
    hint = ""
    our_keys = item_counts["key"]
    is_alone = ~item_keys.is_total(our_keys, bare=True) & (our_keys != "").to_numpy()
    is_alone[matches[matches >= 0]] = False
    alone, spare = our_keys.filter(is_alone), keys.filter((matches < 0) & (keys != "").to_numpy())
    if len(alike := alone.filter(without_zeros(alone).is_in(without_zeros(spare).implode()))):
        hint = f"{counted(len(alike), 'key')}, such as {shown(alike)[0]!r}, would match but for "
        hint += "leading zeros or case: write them alike in both tables"
    if lacking and len(alone) and len(spare) and not (matches >= 0).any():
        text = f"by {by}, no row of {items.name} has a {lacking} in {other.name}"
        text += f": the first has {some(alone)}, and the second {some(spare)}"
        yield text, hint or ("if the key is wrong, choose it with ", Option("key"))
        return
    if lacking and (rows := int(item_counts["rows"].filter(is_alone).sum())):
        share = f"{rows:,} of {counted(items.row_count, 'row')} {'has' if rows == 1 else 'have'}"
        yield f"by {by}, {share} no {lacking} in {other.name} ({some(alone)})", hint
    if len(spare):
        text = f"{other.name} has {counted(len(spare), 'key')} that {items.name} lacks"
        yield f"{text}, and whose rows are not used ({some(spare)})", "" if lacking else hint
    theirs, ours = keys.filter(matches >= 0), our_keys.gather(matches[matches >= 0])
    if (differs := theirs != ours).any():
        example, meant = (shown(column.filter(differs))[0] for column in (theirs, ours))
        text = f"{other.name} spells {counted(int(differs.sum()), 'key')} another way"
        yield f"{text}, as in {example!r}, which is taken for {meant!r}", ""


def _first(source: Source, headers: Sequence[str]) -> int | None:
    return next((index for header in headers if (index := source.find(header)) is not None), None)


def _item_columns(source: Source, columns: Sequence[int], rank: int = 2) -> list[int]:
    ranks = {index: item_rank(source.headers[index]) for index in columns}
    return [index for index, level in ranks.items() if level is not None and level <= rank]


class _Guesser:
    """Finds a key by the two tables' headers, and by the values that their samples share."""

    def __init__(
        self, items: Source, other: Source, request: Request, taken: Collection[int]
    ) -> None:
        def usable(source: Source) -> list[int]:
            return [
                index
                for index, header in enumerate(source.headers)
                if item_rank(header) is not None or not request.is_input(header)
                if not is_opaque(source.cells(index))
            ]

        self.sources = items, other
        self.own, self.other = usable(items), [i for i in usable(other) if i not in taken]
        self._values: dict[Pair, pl.Series] = {}

    def key(self, item: int | None) -> Key | None:
        items, other = self.sources
        namesakes = [
            (a, b)
            for a, b in itertools.product(self.own, self.other)
            if loose(items.headers[a]) == loose(other.headers[b]) != ""
        ]
        if item is not None:
            pair = self.best(self.own[:_MOST_COLUMNS], [item])
        else:
            pair = self.best(_item_columns(items, self.own), _item_columns(other, self.other))
            if not pair or not self._shared(pair):
                # With an item column of its own, a table is not about suppliers.
                about_items = _item_columns(other, self.other, 1)
                pair = self._by_content([] if about_items else namesakes) or pair
        if not pair:
            return None
        places = [
            (a, b)
            for a, b in namesakes
            if a != pair[0] and b != pair[1] and is_place(items.headers[a]) and self._shared((a, b))
            if _in_several_places(items, pair[0], a) or _in_several_places(other, pair[1], b)
        ]
        return Key(*map(list, zip(pair, *places, strict=True)))

    def best(self, own: Sequence[int], other: Sequence[int]) -> Pair | None:
        """The likeliest pair: one that shares values, a code before a name, and the most shared."""

        def fit(pair: Pair) -> tuple[bool, int, int, bool]:
            a, b = (source.headers[index] for source, index in zip(self.sources, pair, strict=True))
            ranks = [3 if (rank := item_rank(header)) is None else rank for header in (a, b)]
            return self._shared(pair) > 0, -sum(ranks), self._shared(pair), loose(a) == loose(b)

        return max(itertools.product(own, other), key=fit, default=None)

    def _by_content(self, namesakes: Sequence[Pair]) -> Pair | None:
        if sharing := list(filter(self._shared, namesakes)):
            return max(sharing, key=self._shared)
        # Numbers match by chance, so a column counts only if it has words or an item's header.
        own, other = (
            [
                index
                for index in columns[:_MOST_COLUMNS]
                if item_rank(self.sources[side].headers[index]) is not None
                or self._distinct(side, index).str.contains(r"\pL").any()
            ]
            for side, columns in enumerate((self.own, self.other))
        )
        pair = self.best(own, other)
        if not pair or is_place(self.sources[0].headers[pair[0]]):
            return None
        fewest = min(len(self._distinct(side, index)) for side, index in enumerate(pair))
        return pair if 2 * self._shared(pair) >= fewest > 0 else None

    def _distinct(self, side: int, index: int) -> pl.Series:
        if (side, index) not in self._values:
            cells = item_keys.keys_of(self.sources[side].sample, [index])
            keys = cells.unique(maintain_order=True)
            self._values[side, index] = without_zeros(keys.filter(keys != "").head(_TOP)).unique()
        return self._values[side, index]

    def _shared(self, pair: Pair) -> int:
        return int(self._distinct(0, pair[0]).is_in(self._distinct(1, pair[1]).implode()).sum())


def _in_several_places(source: Source, item: int, location: int) -> bool:
    """Whether some item is in several places. A long table is taken to have one further down."""
    rows = source.sample.frame.select(str(item), str(location)).drop_nulls()
    return source.sample.progress < 1 or rows.n_unique() > rows.to_series().n_unique()
