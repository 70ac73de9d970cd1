"""Splits headers and labels into words, and holds the table of words in `words.toml`."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._tables.number_text import CURRENCIES
from .._tables.text import folded as folded

Words = tuple[str, ...]

PER_YEAR = {"year": 1, "quarter": 4, "month": 12, "week": 52, "day": 365}
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_SHORTEST_STEM = 4


def split(text: str) -> Words:
    """The text's words, split at spaces, punctuation, digits and the humps of camelCase."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:200]))
    return tuple(re.findall(r"[^\W\d_]+|\d+|[%‰$€£¥₹¢]", folded(spaced).replace("/", " per ")))


@functools.cache
def _table() -> dict[str, Any]:
    import tomllib

    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _entries(text: str) -> Iterator[str]:
    """The entries of a list, each also with its umlauts typed as two letters."""
    for entry in map(str.strip, text.split(",")):
        yield from dict.fromkeys([entry, entry.translate(_UMLAUTS)])


def as_written(name: str) -> list[str]:
    return CURRENCIES if name == "currencies" else list(_entries(_table()["lists"][name]))


@functools.cache
def listed(*names: str) -> frozenset[str]:
    """The entries of some of the table's lists."""
    return frozenset(folded(entry) for name in names for entry in as_written(name))


def mentions(text: str, name: str) -> bool:
    """Whether some entry of a list, of one word or of several, stands in the text."""
    line = f" {' '.join(split(text))} "
    return any(f" {entry} " in line for entry in listed(name))


@functools.cache
def meanings(section: str) -> dict[str, str]:
    """For each entry of a section, the word that it stands under."""
    groups = _table()[section].items()
    return {folded(entry): meaning for meaning, text in groups for entry in _entries(text)}


@functools.cache
def keys_by_phrase(section: str) -> dict[str, str]:
    return {phrase_of(words_of(entry)): key for entry, key in meanings(section).items()}


def phrase_of(words: Iterable[str]) -> str:
    articles = listed("articles")
    return "".join(word for word in words if word not in articles)


@functools.cache
def _rewritings() -> list[tuple[str, str]]:
    return [(f" {' '.join(split(old))} ", f" {new} ") for old, new in meanings("phrases").items()]


@functools.lru_cache(maxsize=4096)
def words_of(text: str) -> Words:
    """The text's words, with compounds taken apart and phrases such as p.a. in a plain form."""
    line = f" {' '.join(map(_taken_apart, split(text)))} "
    for old, new in _rewritings():
        if old in line:
            line = line.replace(old, new)
    return tuple(line.split())


def _taken_apart(word: str) -> str:
    if len(word) > 2 * _SHORTEST_STEM and word not in meanings("periods"):
        for prefix in listed("prefixes"):
            if word.startswith(prefix) and len(word) >= len(prefix) + _SHORTEST_STEM:
                return word if word in listed("estimates") else f"{prefix} {word[len(prefix) :]}"
    return word
