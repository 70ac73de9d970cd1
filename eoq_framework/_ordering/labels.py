"""Finds the table's two columns of text that a purchase order needs: the name and the supplier."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._catalogue.plan import Plan
from .._catalogue.request import Request
from .._catalogue.solving import Part
from .._errors import Diagnostic, InputError, Kind, Option, suggestion
from .._inputs.item_keys import Indices, item_rank, keys_of
from .._inputs.source import loose
from .._inputs.words import listed, words_of
from .._policy import keys


class Supplier(NamedTuple):
    """What the options say of the supplier."""

    header: str | None
    default: str | None


def without_supplier(request: Request) -> tuple[Request, Supplier]:
    """Takes the supplier out of the request, since a policy has no keys of free text."""
    headers = {key: text for key, text in request.columns.items() if loose(key) == keys.SUPPLIER}
    entries = [e for layer in request.layers for e in layer if loose(e.key) == keys.SUPPLIER]
    rest = replace(
        request,
        columns={key: header for key, header in request.columns.items() if key not in headers},
        layers=[[e for e in layer if loose(e.key) != keys.SUPPLIER] for layer in request.layers],
    )
    default = str(entries[-1].value).strip() if entries else None
    return rest, Supplier(next(iter(headers.values()), None), default)


def label_columns(
    plan: Plan, parts: Sequence[Part], rows: Indices, supplier: Supplier
) -> tuple[Any, Any, str | None]:
    """Each row's name and supplier, and the supplier's header. Each is `None` if there is none."""
    headers = plan.planner.columns.other_columns
    assert plan.history

    def texts(index: int | None) -> Any:
        if index is None:
            return None
        cells = pl.concat([keys_of(part.items.chunk, [index]) for part in parts])
        return cells.gather(rows).str.replace_all(r"\s+", " ").str.head(200).to_numpy().astype(str)

    named = (i for i in headers if item_rank(headers[i]) == 1 and i not in plan.history.key_columns)
    column = _supplier_column(headers, supplier.header)
    suppliers = texts(column)
    if supplier.default is not None:
        names = np.full(len(rows), "") if suppliers is None else suppliers
        suppliers = np.where(names == "", supplier.default, names)
    return texts(next(named, None)), suppliers, None if column is None else headers[column].strip()


def _supplier_column(headers: dict[int, str], named: str | None) -> int | None:
    if named == "":
        return None
    if named is not None:
        for index, header in headers.items():
            if loose(header) == loose(named):
                return index
        text = Option("columns", named, keys.SUPPLIER), ": the table has no such column of text"
        hint = suggestion(named, list(headers.values()))
        raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, keys.SUPPLIER, named))
    supplier_words = listed("supplier_headers")
    # "Supplier code" may well be the supplier's code for the item, so it is the last resort.
    for others in ({"name"}, listed("id_headers") | {"code"}):
        for index, header in headers.items():
            words = set(words_of(header))
            if words & supplier_words and words <= supplier_words | others:
                return index
    return None
