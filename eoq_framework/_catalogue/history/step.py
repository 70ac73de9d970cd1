"""Gives each item the demand and the spread of its history."""

from collections.abc import Callable
from typing import Any

from ..read.source import Chunk, Source
from ..sides.keys import Places
from ..sides.options import SideOptions
from ..sides.tables import Side, open_side
from .history import History
from .layout import score
from .reading import Reading, read_side


def history_of_items(
    source: Source, table: Any, options: SideOptions
) -> tuple[History, Callable[[Chunk], Places]]:
    """The history, and what gives each row's item in it, or -1."""
    with open_side(table, "history", score, options.encoding) as side:
        reading = read_side(side, Side.of("the table", source), options)
    return reading.history, lambda chunk: _items_of(reading, chunk)


def _items_of(reading: Reading, chunk: Chunk) -> Places:
    assert reading.item_keys
    return reading.of_key[reading.item_keys.of(chunk)]
