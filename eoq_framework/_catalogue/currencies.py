"""Finds money where a quantity belongs, and amounts in more than one currency."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, Kind, Option
from .._format.numbers import series
from .._inputs.units import ANY_CURRENCY, ONE_CURRENCY, shared_currency
from .._inputs.words import listed, words_of
from .._tables.number_text import CURRENCY
from .._tables.table import distinct_texts
from .cells import Cells, Input
from .issues import SLOT, Issue, error

Signs = NDArray[np.int64]
"""For each row, the currencies that its signs may stand for, as `shared_currency` gives them."""

_AROUND_SIGN = "0123456789.,'’ +-−()\u00a0\u202f"


def read_currencies(columns: Iterable[Cells], length: int) -> tuple[Signs, list[Issue]]:
    """Each row's currency, and errors for rows that mix two or have money for a quantity."""
    errors, amounts = [], []
    currencies = np.full(length, ANY_CURRENCY)
    for cells in columns:
        key = cells.field.name
        if not cells.field.dimension.stated or (signs := _in_cells(cells)) is None:
            continue
        if cells.field.dimension.monetary:
            amounts.append(cells)
            headed = shared_currency(_in_header(cells.input)) or ANY_CURRENCY
            currencies &= np.where(signs == ANY_CURRENCY, ANY_CURRENCY, signs & headed)
        elif not cells.input.has_stated_scale:
            reason = f"it is money, and {key} is in {cells.field.unit}"
            remap, ones = Option("columns", "HEADER", key), Option("units", "ones", key)
            hint = f"{reason}; map another column with ", remap, ", or ignore the sign with ", ones
            errors.append(cells.refused(signs != ANY_CURRENCY, hint))
    if len(rows := np.flatnonzero(currencies == 0)):
        listing = series(f"{cells.input.header} = {SLOT}" for cells in amounts)
        text = f"more than one currency is in {listing}"
        shown = [cells.shown(rows) for cells in amounts]
        errors.append(error(rows, text, *shown, hint=ONE_CURRENCY))
    return currencies, errors


def mixed_headers(inputs: Mapping[str, Input]) -> Iterator[Diagnostic]:
    signed = {column.header: signs for column in inputs.values() if (signs := _in_header(column))}
    signs = sorted({sign for header_signs in signed.values() for sign in header_signs})
    if not shared_currency(signs):
        text = f"the headers mix {series(signs)}, which eoqf does not convert"
        yield Diagnostic(Kind.CONFLICT, text, f"put {series(map(repr, signed))} in one currency")


def signs_in(texts: pl.Series) -> Signs:
    """The currency that all the signs in each text may stand for."""
    distinct, indices = distinct_texts(texts)
    bits = [shared_currency(signs) for signs in distinct.str.extract_all(CURRENCY).to_list()]
    return np.array(bits, np.int64)[indices]


def _in_header(column: Input) -> list[str]:
    words = words_of(column.around)
    return [w.upper() for w in words if w in listed("currencies") or re.fullmatch("[$€£¥₹]", w)]


def _in_cells(cells: Cells) -> Signs | None:
    """The sign that each number is typed or formatted with; `None` if no cell has one."""
    originals = cells.chunk.originals
    signs = np.full(len(cells.column), ANY_CURRENCY)
    if cells.field.tiered:
        texts = cells.written(np.arange(len(signs)))
        rows = texts.str.contains(CURRENCY).arg_true().to_numpy()
        signs[rows] = signs_in(texts.gather(rows).str.extract_all(CURRENCY).list.join(" "))
    elif cells.field.numeric and (originals or not cells.is_plain):
        rows = np.flatnonzero(np.isfinite(cells.unconverted))
        if not cells.is_plain:
            texts = cells.written(rows).str.strip_chars(_AROUND_SIGN)
            signs[rows] = signs_in(texts.str.extract(CURRENCY, 0))
        if originals:
            formats, indices = distinct_texts(originals[cells.input.index].formats)
            # In [$€-407] and [$-409] the first sign is syntax, and _$ or *$ is padding.
            formats = formats.str.replace_all(r"\[\$|[_*].", "").str.extract(CURRENCY, 0)
            signs[rows] &= signs_in(formats)[indices[rows]]
    return None if (signs == ANY_CURRENCY).all() else signs
