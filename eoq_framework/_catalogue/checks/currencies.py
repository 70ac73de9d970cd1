"""Finds money where a quantity belongs, and amounts in more than one currency.

A sign is held as a set of bits, one for each currency that it may stand for, so two signs can be
the same currency if they share a bit.
"""

import functools
import operator
import re
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ..._errors import Diagnostic, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import as_written, listed, words_of
from ..._problem.rows import Mask
from ..._tables.number_text import CURRENCY
from ..._tables.table import distinct_texts
from ..cells import Cells
from ..headers.input import Input
from ..row_diagnostic import SLOT, RowDiagnostic

_ANY = -1
_SIGNS = {
    "$": "USD CAD AUD NZD MXN SGD HKD BRL", "€": "EUR", "£": "GBP", "¥": "JPY CNY RMB", "₹": "INR",
    "₩": "KRW", "KR": "SEK NOK DKK", "ZŁ": "PLN", "KČ": "CZK", "RMB": "CNY RMB", "US$": "USD",
    "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "S$": "SGD",
    "R$": "BRL", "MX$": "MXN",
}  # fmt: skip
_AROUND_SIGN = "0123456789.,'’ +-−()\u00a0\u202f"
_CONVERT = "eoqf converts none, so give all amounts in one"

Signs = NDArray[np.int64]


@functools.lru_cache(maxsize=1024)
def _bits(sign: str) -> int:
    codes, sign = as_written("currencies"), sign.upper()
    meant = (_SIGNS.get(sign) or _SIGNS.get(sign[-1:]) or sign).split()
    spare = len(codes) + ord(sign[-1]) % (62 - len(codes))
    return sum(1 << (codes.index(code) if code in codes else spare) for code in meant)


def _in_texts(texts: pl.Series) -> Signs:
    distinct, codes = distinct_texts(texts)
    bits = [_bits(sign) if sign else _ANY for sign in distinct.str.extract(CURRENCY, 0)]
    return np.array(bits, np.int64)[codes]


def _in_tiers(texts: pl.Series) -> Signs:
    signs = np.full(len(texts), _ANY)
    if len(rows := texts.str.contains(CURRENCY).arg_true().to_numpy()):
        own = texts.gather(rows).str.extract_all(CURRENCY).list.join(" ")
        distinct, codes = distinct_texts(own)
        signs[rows] = np.array([_shared(text.split()) for text in distinct])[codes]
    return signs


def _in_cells(cells: Cells, name: str) -> Signs | None:
    """The sign that each number is typed or formatted with; `None` if no cell has one."""
    index, signs = cells.inputs[name].index, None
    if name in cells.tiers:
        signs = _in_tiers(cells.written(name, np.arange(cells.length)))
    elif index not in cells.plain or cells.chunk.originals:
        signs, rows = np.full(cells.length, _ANY), np.flatnonzero(np.isfinite(cells.typed[name]))
        if index not in cells.plain:
            signs[rows] = _in_texts(cells.written(name, rows).str.strip_chars(_AROUND_SIGN))
        if cells.chunk.originals:
            formats, styles = distinct_texts(cells.chunk.originals[index].formats)
            # In [$€-407] and [$-409] the first sign is syntax, and _$ or *$ is padding.
            formats = formats.str.replace_all(r"\[\$|[_*].", "")
            signs[rows] &= _in_texts(formats)[styles[rows]]
    return None if signs is None or (signs == _ANY).all() else signs


def _in_header(given: Input) -> list[str]:
    return [
        w.upper()
        for w in words_of(given.text)
        if w in listed("currencies") or re.fullmatch("[$€£¥₹]", w)
    ]


def _shared(signs: Collection[str]) -> int:
    return functools.reduce(operator.and_, map(_bits, signs), _ANY)


def mixed_headers(inputs: Mapping[str, Input]) -> Iterator[Diagnostic]:
    signed = {given.header: signs for given in inputs.values() if (signs := _in_header(given))}
    signs = sorted({sign for own in signed.values() for sign in own})
    if not _shared(signs):
        fault = f"the headers mix {series(signs)}, which eoqf does not convert"
        yield Diagnostic(Kind.CONFLICT, fault, f"put {series(map(repr, signed))} in one currency")


class Currencies:
    def __init__(self, used: Collection[str], bystanders: Mapping[int, str]) -> None:
        self.used = used
        named = (
            i
            for i, h in bystanders.items()
            if "".join(words_of(h)).removesuffix("code") in listed("currency_headers")
        )
        self.column = next(named, None)
        self.usual = _ANY

    def check(self, cells: Cells, items: Mask) -> tuple[list[RowDiagnostic], list[RowDiagnostic]]:
        """The rows that are invalid, and those whose currency is not that of most others."""
        faults, amounts = [], {}
        for name in (name for name in (*cells.typed, *cells.tiers) if name in self.used):
            dimension, stated = cells.fields[name].dimension, cells.inputs[name].unit.stated
            if not dimension.stated or (signs := _in_cells(cells, name)) is None:
                continue
            if dimension.monetary:
                amounts[name] = signs
            elif not (stated and stated.scale):
                faults.append(_money_for_quantity(cells, name, np.flatnonzero(signs != _ANY)))
        if not amounts and self.column is None:
            return faults, []
        headed = _shared([s for name in amounts for s in _in_header(cells.inputs[name])]) or _ANY
        own = functools.reduce(operator.and_, amounts.values(), np.full(cells.length, headed))
        if len(rows := np.flatnonzero(own == 0)):
            listing = series(f"{cells.inputs[name].header} = {SLOT}" for name in amounts)
            mixed = Diagnostic(Kind.CONFLICT, f"more than one currency is in {listing}", _CONVERT)
            faults.append(RowDiagnostic(rows, mixed, [cells.shown(name, rows) for name in amounts]))
        if (
            self.column is not None
            and (codes := cells.chunk.frame[:, self.column]).dtype == pl.String
        ):
            own = np.where(own == _ANY, _in_texts(codes), own)
        return faults, list(self._unusual(cells, own, items, amounts))

    def _unusual(
        self, cells: Cells, own: Signs, items: Mask, amounts: Collection[str]
    ) -> Iterator[RowDiagnostic]:
        signed = items & (own != _ANY) & (own != 0)
        if self.usual == _ANY and signed.any():
            signs, first, counts = np.unique(own[signed], return_index=True, return_counts=True)
            self.usual = int(signs[np.lexsort([first, -counts])[0]])
        if len(rows := np.flatnonzero(signed & (own & self.usual == 0))):
            where = (
                series(repr(cells.inputs[name].header) for name in amounts)
                if amounts
                else "this row"
            )
            fault = (
                f"the currency of {where} differs from that of other rows, so the total and any "
                "shared cost mix them"
            )
            yield RowDiagnostic(rows, Diagnostic(Kind.CONFLICT, fault, _CONVERT))


def _money_for_quantity(cells: Cells, name: str, rows: NDArray[np.intp]) -> RowDiagnostic:
    mend = (
        f"it is money, and {name} is in {cells.fields[name].unit}; map another column with ",
        Option("columns", "HEADER", name),
        ", or ignore the sign with ",
        Option("units", "ones", name),
    )
    fault = Diagnostic(Kind.BAD_VALUE, f"{cells.inputs[name].header} = {SLOT}", mend, name)
    return RowDiagnostic(rows, fault, [cells.shown(name, rows)])
