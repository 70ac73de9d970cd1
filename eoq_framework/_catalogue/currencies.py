"""Finds money where a quantity belongs, and amounts in more than one currency.

A sign is held as a set of bits, one for each currency that it may stand for, so two signs can be
the same currency if they share a bit.
"""

import functools
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, Kind, Option
from .._format.numbers import series
from .._inputs.words import listed, words_of
from .._tables.number_text import CURRENCIES, CURRENCY
from .._tables.table import distinct_texts
from .cells import Cells, Input
from .issues import SLOT, Issue, error

Signs = NDArray[np.int64]

ANY = -1
"""The bits of an amount without a sign."""
CONVERT = "eoqf converts none, so give all amounts in one"
_SIGNS = {
    "$": "USD CAD AUD NZD MXN SGD HKD BRL", "€": "EUR", "£": "GBP", "¥": "JPY CNY RMB", "₹": "INR",
    "₩": "KRW", "KR": "SEK NOK DKK", "ZŁ": "PLN", "KČ": "CZK", "RMB": "CNY RMB", "US$": "USD",
    "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD",
    "R$": "BRL", "MX$": "MXN",
}  # fmt: skip
_AROUND_SIGN = "0123456789.,'’ +-−()\u00a0\u202f"


def read_currencies(columns: Iterable[Cells], length: int) -> tuple[Signs, list[Issue]]:
    """The currency of each row's amounts, and the errors of rows that have two or misplace one."""
    errors, amounts = [], []
    found = np.full(length, ANY)
    for cells in columns:
        key, unit = cells.field.name, cells.input.unit
        if not cells.field.dimension.stated or (signs := _in_cells(cells)) is None:
            continue
        if cells.field.dimension.monetary:
            amounts.append(cells)
            found &= np.where(signs == ANY, ANY, signs & (_shared(_in_header(cells.input)) or ANY))
        elif not (unit.stated and unit.stated.scale):
            hint = (
                f"it is money, and {key} is in {cells.field.unit}; map another column with ",
                Option("columns", "HEADER", key),
                ", or ignore the sign with ",
                Option("units", "ones", key),
            )
            errors.append(cells.refused(np.flatnonzero(signs != ANY), hint))
    if len(rows := np.flatnonzero(found == 0)):
        listing = series(f"{cells.input.header} = {SLOT}" for cells in amounts)
        mixed = Diagnostic(Kind.CONFLICT, f"more than one currency is in {listing}", CONVERT)
        errors.append(error(rows, mixed, *(cells.shown(rows) for cells in amounts)))
    return found, errors


def mixed_headers(inputs: Mapping[str, Input]) -> Iterator[Diagnostic]:
    signed = {given.header: signs for given in inputs.values() if (signs := _in_header(given))}
    signs = sorted({sign for own in signed.values() for sign in own})
    if not _shared(signs):
        text = f"the headers mix {series(signs)}, which eoqf does not convert"
        yield Diagnostic(Kind.CONFLICT, text, f"put {series(map(repr, signed))} in one currency")


def signs_in(texts: pl.Series) -> Signs:
    """The currency that all the signs in each text may stand for."""
    distinct, indices = distinct_texts(texts)
    bits = [_shared(signs) for signs in distinct.str.extract_all(CURRENCY).to_list()]
    return np.array(bits, np.int64)[indices]


@functools.lru_cache(maxsize=1024)
def _bits(sign: str) -> int:
    sign = sign.upper()
    codes = (_SIGNS.get(sign) or _SIGNS.get(sign[-1:]) or sign).split()
    spare = len(CURRENCIES) + ord(sign[-1]) % (62 - len(CURRENCIES))
    return sum(1 << (CURRENCIES.index(code) if code in CURRENCIES else spare) for code in codes)


def _shared(signs: Collection[str]) -> int:
    return functools.reduce(operator.and_, map(_bits, signs), ANY)


def _in_header(given: Input) -> list[str]:
    words = words_of(given.around)
    return [w.upper() for w in words if w in listed("currencies") or re.fullmatch("[$€£¥₹]", w)]


def _in_cells(cells: Cells) -> Signs | None:
    """The sign that each number is typed or formatted with; `None` if no cell has one."""
    originals, signs = cells.chunk.originals, np.full(len(cells.column), ANY)
    if cells.field.tiered:
        texts = cells.written(np.arange(len(signs)))
        rows = texts.str.contains(CURRENCY).arg_true().to_numpy()
        signs[rows] = signs_in(texts.gather(rows).str.extract_all(CURRENCY).list.join(" "))
    elif cells.field.numeric and (originals or not cells.is_plain):
        rows = np.flatnonzero(np.isfinite(cells.typed))
        if not cells.is_plain:
            signs[rows] = signs_in(
                cells.written(rows).str.strip_chars(_AROUND_SIGN).str.extract(CURRENCY, 0)
            )
        if originals:
            formats, indices = distinct_texts(originals[cells.input.index].formats)
            # In [$€-407] and [$-409] the first sign is syntax, and _$ or *$ is padding.
            formats = formats.str.replace_all(r"\[\$|[_*].", "").str.extract(CURRENCY, 0)
            signs[rows] &= signs_in(formats)[indices[rows]]
    return None if (signs == ANY).all() else signs
