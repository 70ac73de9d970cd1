"""Chooses the columns by which another table's rows belong to items."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import listed, words_of
from ..._tables.table import is_opaque
from .keys import key_texts, trimmed, without_zeros
from .tables import Side, loose
from .words import words_for

_TOP, _MOST_COLUMNS = 20_000, 30


class Key(NamedTuple):
    own: list[int]
    """The items' columns."""
    other: list[int]

    def worded(self, items: Side, side: Side) -> str:
        pairs = ((items.headers[a].strip(), side.headers[b].strip()) for a, b in zip(*self))  # noqa: B905
        return series(repr(a) if loose(a) == loose(b) else f"{a!r} = {b!r}" for a, b in pairs)


def item_rank(header: str) -> int | None:
    """0 for the header of an item's code, 1 for that of its name, and 2 for a bare ID."""
    words = set(words_of(header))
    own, ids = listed("item_headers") | words_for("items"), listed("id_headers")
    if not words or not words <= own | ids | listed("articles") | words_for(
        "beside_items", "names"
    ):
        return None
    if words & words_for("names"):
        return 1
    return 0 if words & own else 2 if "id" in words else None


def is_place(header: str) -> bool:
    words = set(words_of(header))
    places = listed("place_headers")
    return bool(words & places) and words <= places | listed("id_headers") | {"code", "name"}


def _names(key: Sequence[str], tables: Sequence[Side]) -> list[list[str]]:
    """For each part of the key, the headers that it may have."""

    def parted(text: str, mark: str) -> list[str]:
        whole = any(table.called(text) is not None for table in tables)
        return [text] if whole else text.split(mark)

    return [parted(part, "=") for text in key for part in parted(text, ",")]


def _first(table: Side, names: Sequence[str]) -> int | None:
    return next((found for name in names if (found := table.called(name)) is not None), None)


def named_columns(side: Side, key: Sequence[str]) -> list[int]:
    """The key's columns in a table that stands alone."""
    found = []
    for names in _names(key, [side]):
        if (index := _first(side, names[::-1])) is None:
            raise side.lacks(names[-1], Option("key", "=".join(names)))
        found.append(index)
    return found


def choose_key(
    items: Side,
    side: Side,
    key: Sequence[str],
    is_input: Callable[[str], bool],
    taken: Collection[int] = (),
    item: int | None = None,
) -> Key | None:
    """`taken` has the side's columns that cannot be in the key, and `item` one that must."""
    guesser = _Guesser(items, side, is_input, taken)
    found, unmet = Key([], []), []
    for names in _names(key, [items, side]):
        own = _first(items, names)
        if own is None:
            raise items.lacks(names[0], Option("key", "=".join(names)))
        other = _first(side, [*names[1:], names[0]])
        if other is None and item_rank(items.headers[own]) is not None:
            named = guesser.item_columns(side) if item is None else [item]
            other = (guesser.best([own], [i for i in named if i not in found.other]) or [None])[-1]
        if other is None:
            unmet.append(names)
        else:
            found.own.append(own)
            found.other.append(other)
    if unmet and not found.own:
        raise side.lacks(unmet[0][-1], Option("key", "=".join(unmet[0])))
    return found if key else guesser.key(item)


def no_key(items: Side, side: Side) -> InputError:
    fault = (
        f"no column of {side.name} ({side.listing()}) is seen to name the items of {items.name} "
        f"({items.listing()})"
    )
    mend = "name the column of each with ", Option("key", "HEADER=HEADER")
    return InputError(Diagnostic(Kind.MISSING, fault, mend, "key"))


class _Guesser:
    def __init__(
        self, items: Side, side: Side, is_input: Callable[[str], bool], taken: Collection[int]
    ) -> None:
        self.items, self.side = items, side
        self.open = {
            id(table): [
                index
                for index, header in enumerate(table.headers)
                if not (table is side and index in taken)
                if item_rank(header) is not None or not is_input(header)
                if not is_opaque(table.sample.frame.to_series(index))
            ]
            for table in (items, side)
        }
        self._values: dict[tuple[int, int], pl.Series] = {}

    def key(self, item: int | None) -> Key | None:
        own, other = self.open[id(self.items)], self.open[id(self.side)]
        shared = [
            (a, b)
            for a, b in itertools.product(own, other)
            if loose(self.items.headers[a]) == loose(self.side.headers[b]) != ""
        ]
        if item is not None:
            pair = self.best(own[:_MOST_COLUMNS], [item])
        else:
            pair = self.best(self.item_columns(self.items), self.item_columns(self.side))
            # With an item column of its own, a table is not about suppliers.
            places = shared if not self.item_columns(self.side, 1) else []
            if not pair or not self.shared_values(*pair):
                pair = next(self._by_content(places), pair)
        if not pair:
            return None
        more = [
            (a, b)
            for a, b in shared
            if a != pair[0] and b != pair[1] and is_place(self.items.headers[a])
            if self.shared_values(a, b)
            if _parts(self.items, pair[0], a) or _parts(self.side, pair[1], b)
        ]
        return Key(*map(list, zip(pair, *more, strict=True)))

    def _by_content(self, shared: list[tuple[int, int]]) -> Iterator[tuple[int, int]]:
        met = [pair for pair in shared if self.shared_values(*pair)]
        yield from sorted(met, key=lambda pair: -self.shared_values(*pair))
        # Numbers meet by chance, so without a telling header only words count.
        own, other = (
            [
                index
                for index in self.open[id(table)][:_MOST_COLUMNS]
                if item_rank(table.headers[index]) is not None
                or self.values(table, index).str.contains(r"\pL").any()
            ]
            for table in (self.items, self.side)
        )
        if pair := self.best(own, other):
            fewest = min(
                len(self.values(self.items, pair[0])), len(self.values(self.side, pair[1]))
            )
            if 2 * self.shared_values(*pair) >= fewest > 0 and not is_place(
                self.items.headers[pair[0]]
            ):
                yield pair

    def item_columns(self, table: Side, rank: int = 2) -> list[int]:
        ranks = {index: item_rank(table.headers[index]) for index in self.open[id(table)]}
        return [index for index, own in ranks.items() if own is not None and own <= rank]

    def best(self, own: Sequence[int], other: Sequence[int]) -> tuple[int, int] | None:
        """Of the pairs that share values, codes go before names, and then the most values."""

        def fit(pair: tuple[int, int]) -> tuple[bool, int, int, bool]:
            headers = self.items.headers[pair[0]], self.side.headers[pair[1]]
            ranks = [3 if (rank := item_rank(header)) is None else rank for header in headers]
            count = self.shared_values(*pair)
            return count > 0, -sum(ranks), count, loose(headers[0]) == loose(headers[1])

        return max(itertools.product(own, other), key=fit, default=None)

    def values(self, table: Side, index: int) -> pl.Series:
        if (id(table), index) not in self._values:
            texts = (
                key_texts(table.sample, [index]).drop_nulls().unique(maintain_order=True).head(_TOP)
            )
            texts = without_zeros(trimmed(texts)).unique()
            self._values[id(table), index] = texts.filter(texts != "")
        return self._values[id(table), index]

    def shared_values(self, own: int, other: int) -> int:
        return int(
            self.values(self.items, own).is_in(self.values(self.side, other).implode()).sum()
        )


def _parts(table: Side, item: int, place: int) -> bool:
    """Whether some item is in several places. A long table is taken to have one further down."""
    frame = table.sample.frame.select(str(item), str(place)).drop_nulls()
    return table.sample.progress < 1 or frame.n_unique() > frame.to_series().n_unique()
