"""What a workbook's number format says about the value under it."""

import datetime
import functools
import operator
import re

from ..dates import period_names
from ..text import folded
from .sheet import Sheet, Value, in_milliseconds, time_of_day

REGIONAL = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy-mm-dd")
REGIONAL |= {32: "h:mm", 33: "h:mm:ss", 67: "0%", 68: "0.00%", 79: "[h]:mm:ss"}
"""By number: stand-ins for the built-in formats of Excel's East Asian and Thai editions."""

# Quoted or escaped text is a label. After _ or *, a character only lends its width.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[\$[^\]]*\]')
_CONDITION = re.compile(r"\[([<>=]+) *(-?\d*\.?\d+)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}


def apply_formats(sheet: Sheet, *, from_1904: bool) -> Sheet:
    """Turns the numbers that Excel stores into the dates, times and codes that it shows."""
    for column, formats in sheet.formats.items():
        values = sheet.values[column]
        for row, shown in formats.items():
            if (kind := _kind(shown)) != "number" and isinstance(number := values.get(row), float):
                if kind != "code":
                    values[row] = _time(number, kind, from_1904)
                elif number.is_integer():
                    values[row] = f"{number:0{len(shown)}.0f}"
    return sheet


@functools.lru_cache(256)
def _kind(shown: str) -> str:
    """What a format shows: a "date", a "duration", a "code" such as 007, or a "number"."""
    if re.fullmatch("00+", shown):
        return "code"
    first = _LITERAL.sub("", shown).partition(";")[0].lower()
    if re.search(r"\[(h+|m+|s+)\]", first):
        return "duration"
    # LibreOffice's German edition may write "Standard" for General.
    codes = re.sub(r"\[[^\]]*\]|standard", "", first)
    return "date" if re.search("[dmyhs]", codes) else "number"


def _time(days: float, kind: str, from_1904: bool) -> Value:
    """The date, time of day or duration that Excel stores as so many days."""
    # Excel counts a 29 February 1900, so before March its days count from one day later.
    start = (1904, 1, 1) if from_1904 else (1899, 12, 31 if 0 < days < 60 else 30)
    try:
        length = in_milliseconds(datetime.timedelta(days))
        moment = datetime.datetime(*start) + length
    except OverflowError:
        return "#VALUE!"
    return length if kind == "duration" else time_of_day(length) or moment


@functools.lru_cache(256)
def label_of(shown: str) -> str:
    """The % sign or unit of time that a format adds as mere text, as 0" days" does; else ""."""
    first = re.match(r'(?:"[^"]*"|[\\_*].|[^;])*', shown)
    match = re.search(r'(?:[0#?]|General)((?:"[^"]*"|\\.| )+)(?:_.)?$', first[0] if first else "")
    if not match or "%" in _LITERAL.sub("", shown) or _kind(shown) != "number":
        return ""
    label = re.sub(r'["\\]', "", match[1]).strip()
    if label == "%":
        return label
    return f" {label}" if any(map(_is_time_word, re.findall(r"[\w.]+", folded(label)))) else ""


def _is_time_word(word: str) -> bool:
    stems = {word, word.removesuffix("s"), word.removesuffix("es"), word[:-1]}
    names = {name for name in period_names() if len(name) > 2}
    return bool(stems & {*names, "hour"}) or word.rstrip("s.") in ("d", "wk", "mo", "yr", "p.a")


def shows_percent(value: Value | None, shown: str) -> bool:
    """Whether a cell shows a hundred times its value.

    Unless they state conditions, a format's sections are for positives, negatives and the rest.
    """
    if "%" not in shown or not isinstance(value, float):
        return False
    sections = _LITERAL.sub("", shown).split(";")[:3]
    for number, section in enumerate(sections, 1):
        if (condition := _CONDITION.search(section)) and condition[1] in _COMPARISONS:
            applies = _COMPARISONS[condition[1]](value, float(condition[2]))
        else:
            applies = number == len(sections) or (value >= 0 if number == 1 else value < 0)
        if applies:
            return "%" in section
    return False
