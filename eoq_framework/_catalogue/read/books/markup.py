"""A block of XML, as arrays of the places of its tags.

A sheet has millions of tags, and a parser that calls Python for each is ten times too slow.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Places = NDArray[np.intp]
Mask = NDArray[np.bool_]

_PADDING = b" " * 64
"""Lets a name be compared with what lies beyond either end of the block."""
_SHORT = 4
"""Longer names are often alike in their first or last letter, so they are sifted by eight."""
_TAG = re.compile(rb"""<(?:[^<>"']++|"[^<"]*+"|'[^<']*+')*+>""")
_VALUE = re.compile(rb"""(?<!\s)\s*+=\s*+(?:"([^"]*)"|'([^']*)')""")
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
            equal[alike[self.markup.reading(word, self.starts[alike])]] = True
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
        self._locate(data)
        if not self._is_regular():
            self._locate(_TAG.sub(lambda tag: _VALUE.sub(_double_quoted, tag[0]), data))
            if not self._is_regular():
                raise ValueError("its XML is malformed")
        self._found: dict[str, Places] = {}
        self._initials = self.bytes[self._starts + 1]
        self.empty: Mask = self.bytes[self._ends - 1] == ord("/")
        """For each tag, whether it closes itself."""
        steps = 1 - self.empty.view(np.int8) - 2 * (self._initials == ord("/")).view(np.int8)
        self.depths = np.cumsum(steps, dtype=np.int32)

    def _locate(self, data: bytes) -> None:
        self.data = data + b"<" + _PADDING
        self.bytes = np.frombuffer(self.data, np.uint8)
        self._eights: NDArray[Any] = np.ndarray(len(self.data) - 7, "<u8", self.data, strides=(1,))
        """The eight letters from each place on, as one number."""
        opens, closes, self._quotes = (np.flatnonzero(self.bytes == byte) for byte in b'<>"')
        self._starts, self._next = opens[:-1], opens[1:]
        self._paired = len(closes) == len(self._starts)
        if not self._paired:
            closes = np.append(closes, len(self.data))[np.searchsorted(closes, self._starts)]
        self._ends = closes

    def _is_regular(self) -> bool:
        """Whether each attribute is `name="value"`, and each tag ends at its first `>`."""
        if not ((self._starts < self._ends) & (self._ends < self._next)).all():
            return False
        if not self._paired and self._within_quotes(self._starts, self._ends).any():
            return False
        signs = np.flatnonzero(self.bytes == ord("="))
        odd = signs[(self.bytes[signs + 1] != ord('"')) | (self.bytes[signs - 1] <= ord(" "))]
        inside, tags = _enclosing(self._starts, self._ends, odd)
        return bool(self._within_quotes(self._starts[tags], odd[inside]).all())

    def _within_quotes(self, starts: Places, places: Places) -> Places:
        return (np.searchsorted(self._quotes, places) - np.searchsorted(self._quotes, starts)) & 1

    @functools.cached_property
    def whole(self) -> pl.DataFrame:
        return pl.Series([self.data]).to_frame()

    def reading(self, word: str, starts: Places) -> Places:
        """Those of `starts` at which the word stands, by their positions."""
        # Eight letters are compared at a time, and the last first, since names start alike.
        found, pieces = np.arange(len(starts)), self._eights if word[_SHORT:] else self.bytes
        for offset in (*range(len(word) - pieces.itemsize, 0, -pieces.itemsize), 0):
            if not (same := _starting(pieces[starts + offset], word[offset:])).all():
                found, starts = found[same], starts[same]
        return found

    def find(self, name: str) -> Places:
        """The tags of this name. A name that starts with `/` finds the closing ones."""
        if name not in self._found:
            tags = np.flatnonzero(_starting(self._heads if name[_SHORT:] else self._initials, name))
            after = self.bytes[self._starts[tags] + 1 + len(name)]
            tags = tags[(after <= ord(" ")) | (after == ord(">")) | (after == ord("/"))]
            self._found[name] = (
                tags[self.reading(name, self._starts[tags] + 1)] if name[1:] else tags
            )
        return self._found[name]

    def inside(self, name: str, tags: Places) -> Mask:
        """Whether each tag, and the text after it, lies in an element of this name."""
        if not len(opening := self.find(name)):
            return np.zeros(len(tags), bool)
        opened = np.searchsorted(opening[~self.empty[opening]], tags, "right")
        return opened > np.searchsorted(self.find(f"/{name}"), tags, "right")

    def attribute(self, tags: Places, name: str) -> Spans:
        """A name that starts with `:` may have any prefix."""
        quotes = np.flatnonzero(self._may_follow(name)) if len(tags) else tags
        if not len(quotes):
            return Spans(self, *np.zeros((2, len(tags)), np.intp))
        if name[1:]:
            quotes = quotes[self.reading(name, self._quotes[quotes] - len(name) - 1)]
        if not name.startswith(":"):
            quotes = quotes[self.bytes[self._quotes[quotes] - len(name) - 2] <= ord(" ")]
        inside, owners = _enclosing(self._starts[tags], self._ends[tags], self._quotes[quotes])
        starts = self._quotes[quotes[inside]] + 1
        values = Spans(self, starts, self._quotes[quotes[inside] + 1] - starts)
        return values.placed(owners, len(tags))

    def _may_follow(self, name: str) -> Mask:
        """For each quote, whether what stands before it ends as this name does."""
        if not name[_SHORT:]:
            return _starting(self._name_ends, name[-1])
        ending = f"{name[-7:]}="
        return _starting(self._tails >> 8 * (8 - len(ending)), ending)

    @functools.cached_property
    def _heads(self) -> NDArray[Any]:
        return self._eights[self._starts + 1]

    @functools.cached_property
    def _tails(self) -> NDArray[Any]:
        return self._eights[self._quotes - 8]

    @functools.cached_property
    def _name_ends(self) -> NDArray[np.uint8]:
        """For each quote, the last letter of the name whose value it opens, or 0."""
        return np.where(self.bytes[self._quotes - 1] == ord("="), self.bytes[self._quotes - 2], 0)

    def text(self, tags: Places) -> Spans:
        """What stands between each tag and the next."""
        starts = self._ends[tags] + 1
        return Spans(self, starts, self._next[tags] - starts)

    def content(self, tags: Places) -> Spans:
        """The text of elements that have no children."""
        text = self.text(tags)
        return Spans(self, text.starts, text.lengths * ~self.empty[tags])

    def records(self, tags: Places, *names: str) -> Iterator[tuple[str, ...]]:
        """Some attributes of each of a few tags."""
        return zip(*(self.attribute(tags, name).texts() for name in names), strict=True)


def _starting(pieces: NDArray[Any], word: str) -> Mask:
    """Which pieces of text, each held as a number, agree with the word as far as both go."""
    letters = word[: pieces.itemsize].encode()
    if len(letters) < pieces.itemsize:
        pieces = pieces & (1 << 8 * len(letters)) - 1
    agree: Mask = pieces == int.from_bytes(letters, "little")
    return agree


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


def _enclosing(starts: Places, ends: Places, places: Places) -> tuple[Mask, Places]:
    """Which places lie between a start and its end, and for those, between which."""
    owners = np.searchsorted(ends, places)
    inside = places > np.append(starts, np.iinfo(np.intp).max)[owners]
    return inside, owners[inside]


def _double_quoted(value: re.Match[bytes]) -> bytes:
    return b'="%s"' % (value[1] or value[2] or b"").replace(b'"', b"&quot;").replace(b">", b"&gt;")


def _character(reference: re.Match[str]) -> str:
    if reference[3]:
        return _ENTITIES[reference[0]]
    return chr(int(reference[1], 16) if reference[1] else int(reference[2]))
