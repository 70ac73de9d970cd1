"""Turns whole columns into the XML of a sheet's cells, in which text is never a formula."""

import datetime
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..read.books.number_formats import meaning
from ..read.books.sheet import Holds, column_letters
from ..read.numbers import as_scalars

_EXACT_DIGITS = 15
_DAY = 86_400_000_000
_DAYS_BEFORE_1970 = 25_569
_UNWRITABLE = "[\x00-\x08\x0b-\x1f\ufffe\uffff]"
_MARKUP = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}

ROW = pl.col("row")
Piece = str | pl.Series | pl.Expr


@dataclass(frozen=True)
class Layer:
    """Those cells of a column that are of one type; the others are null."""

    values: pl.Series
    """Numbers, truths or texts. A decimal is the text of its digits, with `is_number` set."""
    formats: pl.Series | str | None = None
    """The number format of each cell or of all."""
    is_number: bool = True

    def __getitem__(self, rows: slice) -> "Layer":
        own = self.formats[rows] if isinstance(self.formats, pl.Series) else self.formats
        return replace(self, values=self.values[rows], formats=own)

    def widest(self) -> int:
        """The characters that its first cells need."""
        values, formats = self.values.head(200), self.formats
        if not values.dtype.is_float():
            return max(map(len, map(str, values.to_list())), default=0)
        shown = (
            formats.head(200).drop_nulls().unique() if isinstance(formats, pl.Series) else [formats]
        )
        largest = float(self.values.abs().fill_null(0).to_numpy().max(initial=0))
        return max((_length(largest, pattern or "") for pattern in shown), default=0)


def _length(number: float, pattern: str) -> int:
    if digits := re.fullmatch(r"(#,##)?0(?:\.(0+))?", pattern):
        return min(len(f"{-number:{',' * bool(digits[1])}.{len(digits[2] or '')}f}"), 24)
    dated = meaning(pattern) == Holds.MOMENT and pattern != "yyyy-mm-dd"
    return max(len("2027-01-02 08:30:00"), len(pattern)) * dated


def layers_of(column: pl.Series, formats: pl.Series | str | None = None) -> Iterator[Layer]:
    """Whatever Excel has no type for, or would round, becomes text."""
    kind = column.dtype
    if kind.is_float():
        yield from _split(column, column.is_infinite(), Layer(column.fill_nan(None), formats))
    elif kind.is_numeric():
        text = column.cast(pl.String)
        # Zeros that only pad a decimal column to its scale are no digits.
        exact = text.str.replace(r"\.0*$|(\..*[1-9])0+$", "$1") if kind.is_decimal() else text
        digits = (
            exact.str.replace(".", "", literal=True).str.strip_chars_start("-0").str.len_bytes()
        )
        usual = _or(formats, "0" if kind.is_integer() else None)
        yield from _split(text, digits > _EXACT_DIGITS, Layer(exact, usual))
    elif kind in (pl.Date, pl.Datetime):
        yield from _dates(column, formats)
    elif kind == pl.Duration:
        days = column.dt.total_days(fractional=True)
        beyond = days.abs() > datetime.timedelta.max.days - 1
        texts = column.dt.to_string() if beyond.any() else column
        yield from _split(texts, beyond, Layer(days, _or(formats, "[h]:mm:ss")))
    elif kind == pl.Time:
        yield Layer(column.to_physical() / (1000 * _DAY), _or(formats, "hh:mm:ss"))
    elif kind == pl.Boolean:
        yield Layer(column, is_number=False)
    else:
        yield Layer(as_scalars(column).cast(pl.String), is_number=False)


def _dates(column: pl.Series, formats: pl.Series | str | None) -> Iterator[Layer]:
    """Excel has no time zones and no days before 1900, and it has a 29 February 1900."""
    days = column.cast(pl.Date).to_physical() + _DAYS_BEFORE_1970
    beyond = ~days.is_between(2, 2_958_465) | bool(getattr(column.dtype, "time_zone", None))
    time = column.dt.time().to_physical() if column.dtype == pl.Datetime else days * 0
    usual = pl.Series(["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"]).gather((time > 0).cast(pl.UInt32))
    serials = days - (days < 61).cast(pl.Int32) + time / (1000 * _DAY)
    texts = column.cast(pl.String).str.replace(r"\.0+\b", "") if beyond.any() else column
    yield from _split(texts, beyond, Layer(serials, _or(formats, usual)))


def _or(own: pl.Series | str | None, usual: pl.Series | str | None) -> pl.Series | str | None:
    if isinstance(own, pl.Series):
        return own if usual is None else own.fill_null(usual)
    return own or usual


def _split(column: pl.Series, as_text: pl.Series, rest: Layer) -> Iterator[Layer]:
    if as_text.any():
        yield Layer(where(as_text, column).cast(pl.String), is_number=False)
        rest = replace(rest, values=where(~as_text, rest.values))
    yield rest


def where(kept: pl.Series, column: pl.Series) -> pl.Series:
    return pl.select(pl.when(kept).then(column)).to_series()


class Styles:
    """Numbers the formats in the order of their first use, after the plain cell and the header."""

    HEADER = 1

    def __init__(self) -> None:
        self.formats: dict[str, int] = {}

    def attribute(self, formats: pl.Series | str | None) -> str | pl.Series:
        if not isinstance(formats, pl.Series):
            return self._attribute(formats)
        distinct = formats.unique(maintain_order=True)
        if len(distinct) == 1:
            return self.attribute(distinct[0])
        return formats.replace_strict(distinct, [*map(self._attribute, distinct)])

    def _attribute(self, shown: str | None) -> str:
        if not shown or shown == "General":
            return ""
        return f' s="{self.formats.setdefault(shown, self.HEADER + 1 + len(self.formats))}"'


def markup(layer: Layer, column: int, style: str | pl.Series) -> list[Piece]:
    """The pieces of its cells, which are null where it has none. `ROW` stands for row numbers."""
    start: list[Piece] = [f'<c r="{column_letters(column)}', ROW, '"', style]
    values = layer.values
    if layer.is_number:
        digits = pl.lit(values).cast(pl.String)
        whole = (values == values.floor()).any() if values.dtype.is_float() else False
        return [*start, "><v>", digits.str.strip_suffix(".0") if whole else digits, "</v></c>"]
    if values.dtype == pl.Boolean:
        return [*start, ' t="b"><v>', values.cast(pl.Int8), "</v></c>"]
    opening = ' t="inlineStr"><is><t xml:space="preserve">'
    return [*start, opening, escaped(values), "</t></is></c>"]


def in_a_row(pieces: Sequence[Piece]) -> pl.Expr:
    """Twice as quick as `concat_str`. No fixed piece has braces."""
    varying = [
        pl.lit(p) if isinstance(p, pl.Series) else p for p in pieces if not isinstance(p, str)
    ]
    return pl.format("".join(p if isinstance(p, str) else "{}" for p in pieces), *varying)


def escaped(texts: pl.Series) -> pl.Series:
    """A character that XML cannot hold becomes `_xHHHH_`, and so does the `_` of such a text."""
    # One search of all the text for single bytes is far quicker than a pattern on each cell.
    whole = texts.str.join("").cast(pl.Binary).item() or b""
    for mark, entity in _MARKUP.items():
        if mark.encode() in whole:
            texts = texts.str.replace_all(mark, entity, literal=True)
    codes = np.frombuffer(whole, np.uint8)
    if codes.min(initial=32) >= 32 and b"\xef" not in whole and b"_x" not in whole:
        return texts
    coded = texts.str.contains(f"{_UNWRITABLE}|_x[0-9A-Fa-f]{{4}}").arg_true()
    pattern = re.compile(f"{_UNWRITABLE}|_(?=x[0-9A-Fa-f]{{4}})")
    recoded = [pattern.sub(lambda c: f"_x{ord(c[0]):04X}_", text) for text in texts.gather(coded)]
    return texts.clone().scatter(coded, pl.Series(recoded, dtype=pl.String))
