"""What a workbook's number format says about the value under it."""

import functools
import math
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dates import period_names
from ..text import folded
from .sheet import DAY, Cells, Holds, Sheet, moment

REGIONAL = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy-mm-dd")
REGIONAL |= {32: "h:mm", 33: "h:mm:ss", 67: "0%", 68: "0.00%", 79: "[h]:mm:ss"}
"""By number: stand-ins for the built-in formats of Excel's East Asian and Thai editions."""

DAY_ZERO = moment("1899-12-30")
"""Excel counts a 29 February 1900, so before March its days count from one day later."""

# Quoted or escaped text is a label. After _ or *, a character only lends its width.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[\$[^\]]*\]')
_CONDITION = re.compile(r"\[([<>=]+) *(-?\d*\.?\d+)\]")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"=": operator.eq, "<>": operator.ne}
_FIRST, _LAST = moment("0001-01-01"), moment("9999-12-31T23:59:59")


def apply_formats(sheet: Sheet, *, from_1904: bool) -> Sheet:
    """Turns the numbers that Excel stores into the dates, times and codes that it shows."""
    cells, formats = sheet.cells, sheet.formats
    # A stored NaN must not pass for a blank.
    odd = np.flatnonzero(~np.isfinite(cells.values))
    sheet.put_texts(odd, [str(value).replace("nan", "NaN") for value in cells.values[odd].tolist()])

    zeros = np.array([len(shown) if re.fullmatch("00+", shown) else 0 for shown in formats])
    meanings = np.array([meaning(shown) for shown in formats])
    special = (zeros > 0) | (meanings != Holds.NUMBER)
    places = np.flatnonzero(special[cells.styles] & (cells.kinds == Holds.NUMBER))
    values, styles = cells.values[places], cells.styles[places]

    coded = (zeros[styles] > 0) & (values == np.rint(values))
    pairs = zip(values[coded].tolist(), zeros[styles[coded]].tolist(), strict=True)
    sheet.put_texts(places[coded], [f"{value:0{digits}.0f}" for value, digits in pairs])

    timed = meanings[styles] != Holds.NUMBER
    places, days, kinds = places[timed], values[timed], meanings[styles[timed]]
    times = np.rint(np.clip(days, -1e7, 1e7) * DAY)
    kinds[(kinds == Holds.MOMENT) & (times >= 0) & (times < DAY)] = Holds.TIME_OF_DAY
    start = moment("1904-01-01") if from_1904 else DAY_ZERO + DAY * ((days > 0) & (days < 60))
    times += start * (kinds == Holds.MOMENT)
    cells.kinds[places], cells.values[places] = kinds, times
    beyond = places[(times < _FIRST) | (times > _LAST)]
    sheet.put_texts(beyond, ["#VALUE!"] * len(beyond))
    return sheet


@functools.lru_cache(256)
def meaning(shown: str) -> Holds:
    first = _LITERAL.sub("", shown).partition(";")[0].lower()
    if re.search(r"\[(h+|m+|s+)\]", first):
        return Holds.DURATION
    # LibreOffice's German edition may call General so.
    codes = re.sub(r"\[[^\]]*\]|standard", "", first)
    return Holds.MOMENT if re.search("[dmyhs]", codes) else Holds.NUMBER


@functools.lru_cache(256)
def label_of(shown: str) -> str:
    """The % sign or unit of time that a format adds as mere text, as 0" days" does; else ""."""
    first = re.match(r'(?:"[^"]*"|[\\_*].|[^;])*', shown)
    found = re.search(r'(?:[0#?]|General)((?:"[^"]*"|\\.| )+)(?:_.)?$', first[0] if first else "")
    if not found or "%" in _LITERAL.sub("", shown) or meaning(shown) != Holds.NUMBER:
        return ""
    label = re.sub(r'["\\]', "", found[1]).strip()
    if label == "%":
        return label
    return f" {label}" if any(map(_is_time_word, re.findall(r"[\w.]+", folded(label)))) else ""


def _is_time_word(word: str) -> bool:
    stems = {word, word.removesuffix("s"), word.removesuffix("es"), word[:-1]}
    names = {name for name in period_names() if len(name) > 2}
    return bool(stems & {*names, "hour"}) or word.rstrip("s.") in ("d", "wk", "mo", "yr", "p.a")


def shown_as_percent(cells: Cells, formats: Sequence[str]) -> NDArray[np.bool_]:
    """Whether each cell shows a hundred times its value."""
    percent = np.zeros(len(cells.styles), bool)
    for style in np.flatnonzero(np.bincount(cells.styles)).tolist():
        if "%" in formats[style]:
            own = np.flatnonzero((cells.styles == style) & (cells.kinds == Holds.NUMBER))
            for compare, bound, shown in reversed(_sections(formats[style])):
                percent[own[compare(cells.values[own], bound)]] = shown
    return percent


@functools.lru_cache(256)
def _sections(shown: str) -> list[tuple[Callable[[Any, float], Any], float, bool]]:
    """Unless they state conditions, the sections are for positives, negatives and the rest."""
    sections = _LITERAL.sub("", shown).split(";")[:3]
    found: list[tuple[Callable[[Any, float], Any], float, bool]] = []
    for place, section in enumerate(sections):
        stated = _CONDITION.search(section)
        if stated and stated[1] in _COMPARISONS:
            found.append((_COMPARISONS[stated[1]], float(stated[2]), "%" in section))
        elif place == len(sections) - 1:
            found.append((operator.ge, -math.inf, "%" in section))
        else:
            found.append((operator.lt if place else operator.ge, 0, "%" in section))
    return found
