"""What a workbook's number format says about the value under it."""

import functools
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

# Quoted or escaped text is a label. After _ or *, a character only lends its width.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[\$[^\]]*\]')
_CONDITION = re.compile(r"\[([<>=]+) *(-?\d*\.?\d+)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}


def number_reader(shown: str, epoch: Any) -> Callable[[str], Any]:
    """Turns a stored number into what the format makes of it."""
    if re.fullmatch("00+", shown):
        return functools.partial(_identifier, len(shown))
    if is_date_format(_LITERAL.sub("", shown)):
        return functools.partial(_moment, epoch, is_timedelta_format(shown))
    return _number


def _number(stored: str) -> int | float | str:
    """A stored NaN stays text, so that it does not pass for a blank."""
    if stored.lstrip("-").isdecimal():
        return int(stored)
    return number if math.isfinite(number := float(stored)) else stored


def _identifier(digits: int, stored: str) -> str | float:
    """A whole number that is shown with leading zeros keeps them."""
    number = _number(stored)
    return str(number).zfill(digits) if isinstance(number, int) else number


def _moment(epoch: Any, elapsed: bool, stored: str) -> Any:
    try:
        return from_excel(float(stored), epoch, timedelta=elapsed)
    except (OverflowError, ValueError):
        return "#VALUE!"


def shows_percent(value: Any, shown: str) -> bool:
    """Whether the cell shows a hundred times its value."""
    if "%" not in shown or type(value) not in (int, float):
        return False
    for compare, bound, percent in _sections(shown):
        if compare(value, bound):
            return percent
    return False


@functools.lru_cache(256)
def _sections(shown: str) -> list[tuple[Callable[[float, float], Any], float, bool]]:
    """Unless they state conditions, the sections are for positives, negatives and the rest."""
    sections = _LITERAL.sub("", shown).split(";")[:3]
    found: list[tuple[Callable[[float, float], Any], float, bool]] = []
    for place, section in enumerate(sections):
        stated = _CONDITION.search(section)
        if stated and stated[1] in _COMPARISONS:
            found.append((_COMPARISONS[stated[1]], float(stated[2]), "%" in section))
        elif place == len(sections) - 1:
            found.append((operator.ge, -math.inf, "%" in section))
        else:
            found.append((operator.lt if place else operator.ge, 0, "%" in section))
    return found
