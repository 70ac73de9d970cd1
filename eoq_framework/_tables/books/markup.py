"""A block of XML, as arrays of the places of its tags.

A sheet has millions of tags, and a parser that calls Python for each is ten times too slow. So the
core lists them all with quick-xml.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._core import index_markup

Places = NDArray[np.intp]
Mask = NDArray[np.bool_]

_REFERENCE = re.compile("&(?:#x([0-9A-Fa-f]+)|#([0-9]+)|(lt|gt|amp|quot|apos));")
_EMPTY = pl.Series([""])
_ENTITIES = {"&lt;": "<", "&gt;": ">", "&amp;": "&", "&quot;": '"', "&apos;": "'"}


@dataclass(frozen=True)
class Spans:
    """Stretches of a block. An empty one stands for what is absent."""

    markup: "Markup"
    starts: Places
    lengths: Places

    def __getitem__(self, which: Places | Mask) -> "Spans":
        return Spans(self.markup, self.starts[which], self.lengths[which])

    def placed(self, places: Places, count: int) -> "Spans":
        """As the entries at `places` among `count`."""
        starts, lengths = np.zeros((2, count), np.intp)
        starts[places], lengths[places] = self.starts, self.lengths
        return Spans(self.markup, starts, lengths)

    def equal(self, *words: str) -> Mask:
        equal = np.zeros(len(self.starts), bool)
        for word in words:
            alike = np.flatnonzero(self.lengths == len(word))
            if len(alike):
                equal[alike] |= self.markup.pieces(self.starts[alike], len(word)) == word.encode()
        return equal

    def is_on(self) -> Mask:
        return self.equal("1", "true")

    def integers(self, absent: int) -> Places:
        numbers = np.where(self.lengths, 0, absent)
        for offset in range(self.lengths.max(initial=0)):
            longer = np.flatnonzero(self.lengths > offset)
            digits = self.markup.bytes[self.starts[longer] + offset] - ord("0")
            if offset > 9 or digits.max() > 9:
                raise ValueError(f"{self[longer].texts()[int(digits.argmax())]!r} is no count")
            numbers[longer] = 10 * numbers[longer] + digits
        return numbers

    def numbers(self) -> NDArray[np.float64]:
        """NaN for whatever is no number."""
        return self._raw().cast(pl.Float64, strict=False).to_numpy(writable=True)

    def texts(self) -> pl.Series:
        texts = self._raw()
        if not (self.lengths.any() and b"&" in self.markup.data):
            return texts
        coded = texts.str.contains("&#", literal=True).arg_true()
        resolved = [_REFERENCE.sub(_character, text) for text in texts.gather(coded)]
        return texts.str.replace_many(_ENTITIES).scatter(
            coded, pl.Series(resolved, dtype=pl.String)
        )

    def _raw(self) -> pl.Series:
        if not self.lengths.any():
            return _EMPTY.new_from_index(0, len(self.starts))
        cuts = pl.first().bin.slice(pl.Series(self.starts), pl.Series(self.lengths))
        return self.markup.whole.select(cuts.cast(pl.String)).to_series()


class Markup:
    """Tags are known by their positions among the block's tags, which calls give in order."""

    def __init__(self, data: bytes) -> None:
        self.data, self.bytes = data, np.frombuffer(data, np.uint8)
        names, tags, attributes = index_markup(data)
        self._numbers = {name: number for number, name in enumerate(names)}
        self._names, steps, self._text_starts, self._text_lengths = tags
        self._keys, self._owners, self._value_starts, self._value_lengths = attributes
        self._found: dict[str, Places] = {}
        self.empty: Mask = steps == 0
        """For each tag, whether it closes itself."""
        self.depths = np.cumsum(steps, dtype=np.int32)

    @functools.cached_property
    def whole(self) -> pl.DataFrame:
        return pl.Series([self.data]).to_frame()

    def pieces(self, starts: Places, length: int) -> NDArray[np.bytes_]:
        """What stands at each start, for so many bytes."""
        count = len(self.data) - length + 1
        return np.ndarray(count, f"S{length}", self.data, strides=(1,))[starts]

    def find(self, name: str) -> Places:
        """The tags of this name. A name that starts with `/` finds the closing ones."""
        if name not in self._found:
            self._found[name] = self._named(self._names, name)
        return self._found[name]

    def _named(self, numbers: NDArray[np.int32], name: str) -> Places:
        if name.startswith(":"):
            alike = [number for own, number in self._numbers.items() if own.endswith(name)]
            return np.flatnonzero(np.isin(numbers, alike))
        if name not in self._numbers:
            return np.empty(0, np.intp)
        return np.flatnonzero(numbers == self._numbers[name])

    def inside(self, name: str, tags: Places) -> Mask:
        """Whether each tag, and the text after it, lies in an element of this name."""
        if not len(opening := self.find(name)):
            return np.zeros(len(tags), bool)
        opened = np.searchsorted(opening[~self.empty[opening]], tags, "right")
        return opened > np.searchsorted(self.find(f"/{name}"), tags, "right")

    def attribute(self, tags: Places, name: str) -> Spans:
        """A name that starts with `:` may have any prefix."""
        if not len(named := self._named(self._keys, name)):
            return Spans(self, *np.zeros((2, len(tags)), np.intp))
        of_tag = np.full(len(self.empty), -1)
        of_tag[self._owners[named]] = named
        own = of_tag[tags]
        stated = (own >= 0).astype(np.intp)
        return Spans(self, self._value_starts[own] * stated, self._value_lengths[own] * stated)

    def text(self, tags: Places) -> Spans:
        """What stands between each tag and the next."""
        starts, lengths = self._text_starts[tags], self._text_lengths[tags]
        return Spans(self, starts.astype(np.intp), lengths.astype(np.intp))

    def content(self, tags: Places) -> Spans:
        """The text of elements that have no children."""
        text = self.text(tags)
        return Spans(self, text.starts, text.lengths * ~self.empty[tags])

    def records(self, tags: Places, *names: str) -> Iterator[tuple[str, ...]]:
        """Some attributes of each of a few tags."""
        return zip(*(self.attribute(tags, name).texts() for name in names), strict=True)


def parents(candidates: Places, tags: Places) -> Places:
    """For each tag, the position among `candidates` of the last one up to it."""
    found = np.searchsorted(candidates, tags, "right") - 1
    if len(found) and found[0] < 0:
        raise ValueError("its XML has an element out of place")
    return found


def joined(texts: pl.Series, owners: Places, count: int) -> pl.Series:
    """For each of `count` owners, its texts in a row."""
    if not np.diff(owners).all():
        pieces = pl.DataFrame({"owner": owners, "text": texts})
        wholes = pieces.group_by("owner", maintain_order=True).agg(pl.col("text").str.join(""))
        texts, owners = wholes["text"], wholes["owner"].to_numpy()
    places = np.full(count, len(texts))
    places[owners] = np.arange(len(texts))
    return texts.extend_constant("", 1).gather(places)


def _character(reference: re.Match[str]) -> str:
    if reference[3]:
        return _ENTITIES[reference[0]]
    return chr(int(reference[1], 16) if reference[1] else int(reference[2]))
