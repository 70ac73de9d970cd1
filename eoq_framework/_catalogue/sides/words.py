"""Holds the table of words in this folder's `words.toml`."""

import functools
import tomllib
from pathlib import Path
from typing import Any

from ..._inputs.words import folded


@functools.cache
def _table() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))


def _entries(text: str) -> list[str]:
    """An umlaut may be typed as two letters."""
    spelt_out = text.translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"}))
    return folded(f"{text} {spelt_out}").split()


@functools.cache
def words_for(*names: str) -> frozenset[str]:
    return frozenset(word for name in names for word in _entries(_table()["lists"][name]))
