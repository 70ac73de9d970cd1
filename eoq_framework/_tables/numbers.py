"""Reads a table's columns of numbers, and tells which decimal separator they use."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option
from .number_text import LOOK_ALIKES, parse_number
from .table import Chunk, Table, distinct_texts, is_opaque, joined

DECIMALS = {".": "point", ",": "comma"}
"""The decimal separators, with the names that options give them."""
_SAMPLE = 500
_SURE_LEAD = 10
_STRETCH = 1 << 16
"""Evidence is weighed this many rows at a time, however the table is cut into chunks."""


def read_numbers(
    chunk: Chunk, index: int, decimal: str, *, percent_allowed: bool, in_percent: bool
) -> tuple[NDArray[np.float64], bool]:
    """A column's numbers, and whether all were written plainly.

    A blank is NaN, and anything unreadable is infinity. `in_percent` says that the column holds
    percentages, with or without their sign.
    """
    column = chunk.frame.to_series(index)
    if column.dtype == pl.Float32:
        column, decimal = column.fill_nan(None).cast(pl.String), "."  # So that 0.03 stays 0.03.
    if column.dtype.is_numeric() or column.dtype == pl.Null:
        numbers = column.cast(pl.Float64).to_numpy()
        return numbers / 100 if in_percent else numbers, True
    if is_opaque(column):
        return np.where(column.is_null().to_numpy(), np.nan, np.inf), False

    def read(cell: str) -> float:
        number = parse_number(cell, decimal)
        if number is None:
            return np.inf if cell.strip() else np.nan
        if number.percent or in_percent:
            return number.hundredth if percent_allowed else np.inf
        return number.value

    # Polars casts the cells that have nothing but digits and a separator.
    text = column.cast(pl.String)
    bare = text if decimal == "." else text.str.replace_many({",": ".", ".": ","})
    if in_percent:
        bare = bare + ("e-2" if percent_allowed else "%")
    numbers = bare.cast(pl.Float64, strict=False).to_numpy(writable=True)
    odd = np.flatnonzero(~np.isfinite(numbers) & text.is_not_null().to_numpy())
    if len(odd):
        numbers[odd] = _each_distinct(text.gather(odd), read)
    if index in chunk.exact:
        exact = chunk.exact[index].to_numpy() / (100 if in_percent else 1)
        numbers = np.where(np.isnan(exact), numbers, exact)
    return numbers, decimal == "." and not in_percent and not len(odd)


def _each_distinct(text: pl.Series, function: Callable[[str], float]) -> NDArray[np.float64]:
    distinct, positions = distinct_texts(text)
    return np.array([function(cell) for cell in distinct.to_list()], np.float64)[positions]


def _are_numbers(text: pl.Series, decimal: str) -> NDArray[np.bool_]:
    return _each_distinct(text, lambda cell: parse_number(cell, decimal) is not None).astype(bool)


def in_brackets(text: pl.Series) -> pl.Series:
    """Which cells are lists as a program writes them. Those have decimal points in any table."""
    return text.str.contains(r"^\s*[\[({]").fill_null(False)


def with_points(text: pl.Series) -> pl.Series:
    """Numbers with decimal commas, rewritten with decimal points. Other text stays."""
    rewritten = text.str.replace_many({".": "", "．": "", ",": ".", "，": "."})
    return rewritten.zip_with(pl.Series(_are_numbers(text, ",")), text)


def tiers_with_points(text: pl.Series) -> pl.Series:
    """`with_points` for cells of several numbers. One with a decimal point stays."""
    kept = in_brackets(text) | text.str.contains(r"\.(?:[0-9]{0,2}(?:[^0-9]|$)|[0-9]{4})")
    return text.zip_with(kept, text.str.replace_many({".": "", ",": "."}))


class _Cell(NamedTuple):
    header: str
    text: str
    line: int


class _Evidence:
    """Counts the cells that can be read with one separator only, and those that allow both."""

    def __init__(
        self, rows: Iterable[Chunk], columns: Mapping[int, str], tiered: Collection[int] = ()
    ) -> None:
        """Weighs the columns, one chunk after another, until one separator surely leads."""
        self.votes = dict.fromkeys(DECIMALS, 0)
        self.ambiguous: dict[str, _Cell] = {}
        """By the separator in it: the first cell that allows both readings."""
        self.ambiguous_cells = dict.fromkeys(DECIMALS, 0)
        for chunk in rows:
            for index, header in columns.items():
                self._weigh(header, *_cells_with_a_separator(chunk, index, index in tiered))
            if self.majority(_SURE_LEAD):
                break

    def _weigh(self, header: str, text: pl.Series, lines: NDArray[np.int64]) -> None:
        point, comma = _are_numbers(text, "."), _are_numbers(text, ",")
        self.votes["."] += int((point & ~comma).sum())
        self.votes[","] += int((comma & ~point).sum())
        for decimal in DECIMALS:
            either = np.flatnonzero(
                point & comma & text.str.contains(decimal, literal=True).to_numpy()
            )
            self.ambiguous_cells[decimal] += len(either)
            if len(either):
                row = int(either[0])
                self.ambiguous.setdefault(decimal, _Cell(header, text[row], int(lines[row])))

    def majority(self, lead: int = 1) -> str | None:
        """The separator that is ahead by at least so many votes, if either is."""
        decimal = max(self.votes, key=self.votes.__getitem__)
        return decimal if 2 * self.votes[decimal] - sum(self.votes.values()) >= lead else None

    def is_stray(self, decimal: str, usual: str) -> bool:
        """Whether the votes for `decimal` are typing errors: one 1,20 must not make 2.125 2125."""
        votes = self.votes[decimal]
        return votes < 10 and self.ambiguous_cells[usual] > 2 * votes


def _cells_with_a_separator(
    chunk: Chunk, index: int, is_tiered: bool
) -> tuple[pl.Series, NDArray[np.int64]]:
    """A column's texts that have a point or a comma, and their lines. Tiers are taken apart."""
    column = chunk.frame.to_series(index)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return pl.Series(dtype=pl.String), chunk.lines[:0]
    has_separator = column.cast(pl.String).str.contains("[.,．，]")
    if index in chunk.exact:
        has_separator &= chunk.exact[index].is_null()
    rows = has_separator.arg_true().to_numpy()
    text = column.gather(rows).cast(pl.String).str.replace_many(LOOK_ALIKES)
    if is_tiered and len(rows):
        numbers = text.set(in_brackets(text), "").str.extract_all(r"[^:;|\n]+|^$")
        text, rows = numbers.explode(), np.repeat(rows, numbers.list.len().to_numpy())
    return text, chunk.lines[rows]


def _stretches(table: Table) -> Iterator[Chunk]:
    """The rows in pieces of `_STRETCH`, and at least one piece."""
    held: list[Chunk] = []
    count = 0
    for chunk in table.chunks():
        held.append(chunk)
        count += chunk.frame.height
        while count > _STRETCH:
            rows = joined(held)
            yield rows.take(slice(_STRETCH))
            held = [rows.take(slice(_STRETCH, count))]
            count -= _STRETCH
    yield joined(held)


def _dotted_thousands(
    top: Chunk, columns: Mapping[int, str], quantities: Collection[int]
) -> _Cell | None:
    """A cell whose dot may well part thousands: in a quantity, or padded like 1.200 beside 800."""
    for index, header in columns.items():
        text = top.frame.to_series(index)
        if text.dtype != pl.String or index in top.exact:
            continue
        padded = index not in quantities
        rows = text.str.contains(rf"[1-9]\d{{0,2}}\.\d\d{'0' if padded else '[0-9]'}\b").arg_true()
        if len(rows) and not (padded and text.str.contains(".", literal=True).all()):
            return _Cell(header, text[rows[0]], int(top.lines[rows[0]]))
    return None


def decimal_separator(
    table: Table,
    inputs: Mapping[int, str],
    quantities: Collection[int],
    unused: Mapping[int, str],
    given: str | None,
    tiered: Collection[int],
) -> tuple[str, bool]:
    """The table's decimal separator, and whether its input columns show it by themselves.

    `inputs` are the headers of the columns that will be read as numbers, by position. Of those,
    `quantities` are likely to run to thousands, and `tiered` have several numbers in a cell. The
    `unused` columns count only if the inputs leave it open. If they do too, this raises.
    """
    if given == ".":
        return given, True
    top = next(_stretches(table))
    sample = [top.take(slice(_SAMPLE))]
    usual, unusual = (",", ".") if table.commas_likely else (".", ",")
    single = {index: header for index, header in inputs.items() if index not in tiered}
    by_themselves = True
    if tiered:
        # A spreadsheet leaves such text as it was typed, so it must not overrule real numbers.
        numbers = _Evidence([top], single)
        tiers = _Evidence(sample, {index: inputs[index] for index in tiered}, tiered)
        if any(numbers.votes.values()) or (numbers.ambiguous and tiers.majority() != usual):
            inputs = single
        else:
            by_themselves = not numbers.ambiguous

    # The inputs vote: those of the first rows, or if that is not sure, those further down too.
    evidence = _Evidence(sample, inputs, tiered)
    if not evidence.majority(_SURE_LEAD):
        evidence = _Evidence(_stretches(table), inputs, tiered)
    majority = evidence.majority()
    stray = majority == unusual and evidence.is_stray(unusual, usual)
    decimal = given or (None if stray else majority)
    if decimal:
        # If a plan is read again, a few commas could pass for typing errors, and so show none.
        return decimal, by_themselves and decimal == majority and not evidence.is_stray(",", ".")
    if not evidence.ambiguous:
        return ".", True

    # Cells such as 1,250 and 1.250 are left open.
    if stray:
        raise _undecided(evidence.ambiguous[usual], table.row_word)
    unused_evidence = _Evidence(sample, unused)
    elsewhere = None if min(unused_evidence.votes.values()) else unused_evidence.majority()
    if usual == "." and "," not in evidence.ambiguous:
        # In such a file 1.250 has a decimal point, unless something speaks against it.
        grouped = None if elsewhere else _dotted_thousands(top, single, quantities)
        if elsewhere != "," and not grouped:
            return ".", True
        raise _undecided(grouped or evidence.ambiguous["."], table.row_word)
    if elsewhere:
        return elsewhere, False
    raise _undecided(evidence.ambiguous.get(",") or evidence.ambiguous["."], table.row_word)


def _undecided(cell: _Cell, row_word: str) -> InputError:
    numbers = (parse_number(cell.text, decimal) for decimal in DECIMALS)
    readings = " or ".join(f"{number.value:g}" for number in numbers if number)
    text = (
        f"{cell.header} = {cell.text!r} on {row_word} {cell.line} may be {readings}, and the "
        "rest of the table does not show which"
    )
    hint = (
        "add ",
        Option("decimal", "point"),
        " for the first reading or ",
        Option("decimal", "comma"),
        " for the second",
    )
    return InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, cell.header, cell.text))
