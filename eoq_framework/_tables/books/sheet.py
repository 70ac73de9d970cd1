"""A sheet of any format: the value and the number format of each cell that is not empty."""

import datetime
import math
from collections import defaultdict
from typing import NamedTuple, Protocol

from pydantic import TypeAdapter

Value = float | bool | str | datetime.datetime | datetime.time | datetime.timedelta
GENERAL = "General"
"""The number format of a cell that has none."""
_DURATION = TypeAdapter(datetime.timedelta)


class Merged(NamedTuple):
    """The first and last row and column of a merged cell."""

    top: int
    left: int
    bottom: int
    right: int


class Sheet:
    """Values and formats are kept by column and then by row, both counted from 1."""

    def __init__(self) -> None:
        self.values: dict[int, dict[int, Value]] = defaultdict(dict)
        self.formats: dict[int, dict[int, str]] = defaultdict(dict)
        self.hidden: list[range] = []
        """The stretches of rows that are hidden or filtered out."""
        self.merged: list[Merged] = []
        self.uncalculated: list[tuple[int, int]] = []
        """The row and column of each formula that has no result."""

    def put(self, row: int, column: int, value: Value, shown: str = GENERAL) -> None:
        if row in self.values[column]:
            raise ValueError(f"it has row {row} twice")
        if isinstance(value, float) and not math.isfinite(value):
            value = str(value).replace("nan", "NaN")  # It must not pass for a blank.
        self.values[column][row] = value
        if shown != GENERAL:
            self.formats[column][row] = shown

    def put_uncalculated(self, row: int, column: int, formula: str) -> None:
        """The cell holds its formula as text, so that it cannot pass for a blank or for 0."""
        self.values[column][row] = f"={formula}"
        self.uncalculated.append((row, column))


class Book(Protocol):
    """What each format's reader gives."""

    titles: list[str]
    visible: list[str]

    def sheet(self, title: str, rows: int | None = None) -> Sheet:
        """With `rows`, only that many need be read, to look for a header."""


def iso_time(text: str) -> Value:
    """A date, a time of day or a duration in ISO 8601, to the millisecond and without its zone."""
    if "P" in text:
        return in_milliseconds(_DURATION.validate_python(text))
    if "-" not in text[:8]:
        return datetime.time.fromisoformat(text).replace(tzinfo=None)
    moment, start = datetime.datetime.fromisoformat(text), datetime.datetime.min
    return start + in_milliseconds(moment.replace(tzinfo=None) - start)


def in_milliseconds(length: datetime.timedelta) -> datetime.timedelta:
    """Rounds to a millisecond, since a spreadsheet may store 08:30 as 08:29:59.9999997."""
    step = datetime.timedelta(milliseconds=1)
    return round(length / step) * step


def time_of_day(since_midnight: datetime.timedelta) -> datetime.time | None:
    """`None` if the length is not within one day."""
    return None if since_midnight.days else (datetime.datetime.min + since_midnight).time()
