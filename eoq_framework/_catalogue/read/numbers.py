"""Reads columns of numbers as people write them."""

import functools
import math
from collections.abc import Collection, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._inputs.words import as_written
from ..._problem.rows import Floats
from .source import Chunk, Source

MARKS = {".": "point", ",": "comma"}
_SAMPLE = 500
_LOOK_ALIKES = dict(zip("−－．，％０１２３４５６７８９", "--.,%0123456789", strict=True))


@functools.cache
def currency_pattern() -> str:
    codes = "|".join(as_written("currencies"))
    return rf"(?:[A-Z]{{0,2}}[\p{{Sc}}&&[^¢]]|(?i:{codes}|kr|zł|Kč))"


def is_opaque(column: pl.Series) -> bool:
    """Whether its cells cannot be read as text."""
    return column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration)


def as_scalars(column: pl.Series) -> pl.Series:
    """Text for whatever a flat file has no type for."""
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    if is_opaque(column):
        return pl.Series([None if c is None else str(c) for c in column.to_list()], dtype=pl.String)
    return column


def in_brackets(text: pl.Series) -> pl.Series:
    """Such a cell is a list as a program writes it, with decimal points."""
    return text.str.contains(r"^\s*[\[({]").fill_null(False)


def distinct_texts(column: pl.Series) -> tuple[pl.Series, NDArray[np.int32]]:
    """The column's distinct cells as text, and each cell's position among them."""
    text = column.cast(pl.String).fill_null("")
    distinct = text.unique(maintain_order=True)
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32)


def _as_written(text: pl.Series, mark: str) -> tuple[pl.Series, pl.Series]:
    """The digits of each cell in plain form, null if it is no number; and whether it has a %."""
    currency = currency_pattern()
    cell = (
        text.str.replace_all(r"\s+", " ")
        .str.strip_chars(" \u200b\ufeff")
        .str.strip_prefix("'")
        .str.replace_many(_LOOK_ALIKES)
        .str.replace(r"^\((.*)\)$", "-$1")
        .str.replace(rf"^{currency} ?-$|^- ?{currency}$", "0")  # An accountant's zero.
        .str.replace_all(rf"^([+-]?) ?{currency} ?| ?{currency}$", "$1")
    )
    percent, cell = cell.str.ends_with("%"), cell.str.replace(" ?%$", "")
    group = "[, '’]" if mark == "." else "[. '’]"
    # The last alternative is the Indian grouping, 12,34,567.
    whole = (
        rf"[0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}}"
    )
    valid = cell.str.contains(rf"^[+-]?(?:{whole})(?:[{mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?$")
    plain = cell.str.replace_all(group, "").str.replace(",", ".", literal=True)
    return pl.select(pl.when(valid).then(plain)).to_series(), percent


def _parse(text: pl.Series, mark: str, percent_allowed: bool, in_percent: bool) -> pl.Series:
    digits, percent = _as_written(text, mark)
    number = digits.cast(pl.Float64, strict=False)
    # Shifting the point rounds once, so that 1.96% is the same float as 0.0196.
    hundredths = (digits + "e-2").cast(pl.Float64, strict=False).fill_null(number / 100)
    scaled = pl.when(percent | in_percent).then(hundredths if percent_allowed else None)
    return pl.select(scaled.otherwise(number)).to_series()


def read_numbers(
    chunk: Chunk, index: int, mark: str, *, percent_allowed: bool, in_percent: bool
) -> tuple[Floats, bool]:
    """NaN for a blank and infinity for anything unreadable; and whether all cells were plain."""
    column = chunk.frame.to_series(index)
    if column.dtype == pl.Float32:
        column, mark = column.fill_nan(None).cast(pl.String), "."  # So that 0.03 stays 0.03.
    if column.dtype.is_numeric() or column.dtype == pl.Null:
        numbers = column.cast(pl.Float64).to_numpy()
        return numbers / 100 if in_percent else numbers, True
    if is_opaque(column):
        return np.where(column.is_null().to_numpy(), np.nan, np.inf), False
    text = column.cast(pl.String)
    if mark == "." and not in_percent:
        values = text.cast(pl.Float64, strict=False)
        if values.null_count() == text.null_count() and math.isfinite(values.sum()):
            return values.to_numpy(), True
        if text.head(_SAMPLE).str.contains("^[$€£]").any():
            values = text.str.strip_chars_start("$€£").cast(pl.Float64, strict=False)
        numbers = values.to_numpy(writable=True)
        rows = np.flatnonzero(~np.isfinite(numbers) & text.is_not_null().to_numpy())
    else:
        numbers, rows = np.full(len(text), np.nan), np.flatnonzero(text.is_not_null().to_numpy())
    odd = text.gather(rows)
    numbers[rows] = np.where((odd.str.strip_chars() == "").to_numpy(), np.nan, np.inf)
    # One pass rules out most words, which spares them the dozen passes of parsing.
    hopeful = odd.str.contains(rf"^(?:[\PL\p{{Sc}}eE]|{currency_pattern()})*$")
    rows, odd = rows[hopeful.to_numpy()], odd.filter(hopeful)
    if len(rows):
        parsed = _parse(odd, mark, percent_allowed, in_percent).to_numpy()
        numbers[rows] = np.where(np.isnan(parsed), numbers[rows], parsed)
    if index in chunk.exact:
        exact = chunk.exact[index].to_numpy() / (100 if in_percent else 1)
        numbers = np.where(np.isnan(exact), numbers, exact)
    return numbers, False


def _readable(text: pl.Series) -> tuple[pl.Series, ...]:
    """Whether each cell is a number, by each of the `MARKS`."""
    # The usual table is spared the dozen patterns of parsing, which are slow to compile.
    if text.str.contains(r"^[+-]?[0-9]+\.[0-9]+(?:[eE][+-]?[0-9]+)?$").all():
        grouped = text.str.contains(r"^[+-]?[1-9][0-9]{0,2}\.[0-9]{3}(?:[eE]|$)")
        return text.is_not_null(), grouped
    return tuple(_parse(text, mark, True, False).is_not_null() for mark in MARKS)


def with_points(text: pl.Series) -> pl.Series:
    """Numbers with decimal commas, rewritten with decimal points. Other text stays."""
    rewritten = text.str.replace_many({".": "", "．": "", ",": ".", "，": "."})
    return rewritten.zip_with(_parse(text, ",", True, False).is_not_null(), text)


def tiers_with_points(text: pl.Series) -> pl.Series:
    """The same for tier tables. One that has a decimal point stays, and stays unreadable."""
    kept = in_brackets(text) | text.str.contains(r"\.(?:[0-9]{0,2}(?:[^0-9]|$)|[0-9]{4})")
    return text.zip_with(kept, text.str.replace_many({".": "", ",": "."}))


class _Evidence:
    """Counts the cells that can be read with one decimal mark only, and finds those with two."""

    def __init__(self, tiered: Collection[int] = ()) -> None:
        self.tiered = tiered
        """The columns with several numbers in a cell."""
        self.votes = dict.fromkeys(MARKS, 0)
        self.ambiguous: dict[str, tuple[str, str, int]] = {}
        """By the mark in it: a cell's header, text and line."""
        self.ambiguous_cells = dict.fromkeys(MARKS, 0)

    def weigh(self, chunk: Chunk, columns: Mapping[int, str], limit: int | None) -> None:
        cells, places = [], []
        for index in columns:
            text = chunk.frame.to_series(index).slice(0, limit)
            if text.dtype not in (pl.String, pl.Categorical, pl.Enum):
                continue
            marked = text.cast(pl.String).str.contains_any([*MARKS, "．", "，"])
            if index in chunk.exact:
                marked &= chunk.exact[index].slice(0, limit).is_null()
            rows = marked.arg_true()
            found, lines = text.gather(rows).cast(pl.String), rows.to_numpy()
            if index in self.tiered:
                numbers = found.set(in_brackets(found), "").str.extract_all(r"[^:;|\n]+|^$")
                found, lines = numbers.explode(), np.repeat(lines, numbers.list.len().to_numpy())
            cells.append(found)
            places.append(lines + np.int64(index * chunk.frame.height))
        if not cells:
            return
        text, place = pl.concat(cells, rechunk=True), np.concatenate(places)
        text = text.str.replace_many(_LOOK_ALIKES)
        point, comma = _readable(text)
        self.votes["."] += int((point & ~comma).sum())
        self.votes[","] += int((comma & ~point).sum())
        for mark in MARKS:
            either = (point & comma & text.str.contains(mark, literal=True)).arg_true()
            self.ambiguous_cells[mark] += len(either)
            for at in either[:1]:
                index, row = divmod(int(place[at]), chunk.frame.height)
                self.ambiguous.setdefault(mark, (columns[index], text[at], int(chunk.lines[row])))

    def majority(self, lead: int = 1) -> str | None:
        mark = max(self.votes, key=self.votes.__getitem__)
        return mark if 2 * self.votes[mark] - sum(self.votes.values()) >= lead else None

    def is_stray(self, mark: str, usual: str) -> bool:
        """One mistyped 1,20 must not turn every 2.125 into 2125."""
        return self.ambiguous_cells[usual] > 2 * self.votes[mark] < 20


def _dotted_thousands(
    sample: Chunk, columns: Mapping[int, str], quantities: Collection[int]
) -> tuple[str, str, int] | None:
    """A cell whose dot may well part thousands: in a quantity, or padded like 1.200 beside 800."""
    for index, header in columns.items():
        text = sample.frame.to_series(index)
        if text.dtype != pl.String or index in sample.exact:
            continue
        padded = index not in quantities
        rows = text.str.contains(rf"[1-9]\d{{0,2}}\.\d\d{'0' if padded else '[0-9]'}\b").arg_true()
        if len(rows) and not (padded and text.str.contains(".", literal=True).all()):
            return header, text[rows[0]], int(sample.lines[rows[0]])
    return None


def decimal_mark(
    source: Source,
    sample: Chunk,
    inputs: Mapping[int, str],
    quantities: Collection[int],
    bystanders: Mapping[int, str],
    given: str | None,
    tiered: Collection[int],
) -> tuple[str, bool]:
    """The table's decimal mark, and whether its input columns show it by themselves."""
    own, other = _Evidence(tiered), _Evidence()
    if given == ".":
        return given, True
    usual, unusual = (",", ".") if source.commas_likely else (".", ",")
    single = {index: header for index, header in inputs.items() if index not in tiered}
    by_themselves = True
    if tiered:
        # A spreadsheet leaves such text as it was typed, so it must not overrule real numbers.
        numbers = _Evidence()
        numbers.weigh(sample, single, None)
        own.weigh(sample, {index: inputs[index] for index in tiered}, _SAMPLE)
        if any(numbers.votes.values()) or (numbers.ambiguous and own.majority() != usual):
            inputs = single
        else:
            by_themselves = not numbers.ambiguous
        own = _Evidence(tiered)
    own.weigh(sample, inputs, _SAMPLE)
    if not own.majority(lead=10):
        own = _Evidence(tiered)
        for chunk in [sample] if sample.progress >= 1 else source.chunks():
            own.weigh(chunk, inputs, None)
            if own.majority(lead=10):
                break
    found = own.majority()
    stray = found == unusual and own.is_stray(unusual, usual)
    if mark := given or (None if stray else found):
        # A plan is read as a file with decimal points, so there a few commas would be strays.
        return mark, by_themselves and mark == found and not own.is_stray(",", ".")
    if not own.ambiguous:
        return ".", True
    other.weigh(sample, bystanders, _SAMPLE)
    hint = None if stray or min(other.votes.values()) else other.majority()
    if not stray and usual == "." and "," not in own.ambiguous:
        grouped = None if hint else _dotted_thousands(sample, single, quantities)
        if hint != "," and not grouped:
            return ".", True
        own.ambiguous["."] = grouped or own.ambiguous["."]
    elif hint:
        return hint, False
    header, text, line = own.ambiguous.get(usual if stray else ",") or own.ambiguous["."]
    readings = (f"{_parse(pl.Series([text]), mark, True, False)[0]:g}" for mark in MARKS)
    fault = (
        f"{header} = {text!r} on {source.place} {line} may be {' or '.join(readings)}, and the "
        "rest of the table does not show which"
    )
    mend = (
        "add ",
        Option("decimal", "point"),
        " for the first reading or ",
        Option("decimal", "comma"),
        " for the second",
    )
    raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, header, text))
