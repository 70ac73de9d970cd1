"""Reads a table's input columns, so that they can stand in another table and mean the same."""

from collections.abc import Collection

import polars as pl

from ..._errors import InputError
from ..._inputs.family import Family
from ..._policy.fields import Field
from ..._tables.numbers import in_brackets
from ..._tables.table import Chunk, as_scalars
from ..headers.claims import claims
from ..headers.headings import Headings
from ..headers.input import Input
from ..headers.layout import inputs_of
from ..headers.matching import named_key
from ..request import Request
from .numbers import as_text, mark_of, remarked
from .tables import Side, about, loose


def field_of(header: str, request: Request) -> Field | None:
    """The key that the header gives in some family."""
    vocabulary = request.vocabulary
    mapped = [
        key for key, wanted in request.mapping.items() if loose(wanted) == loose(header) != ""
    ]
    found = named_key(header, vocabulary)
    name = vocabulary.find(mapped[0]) if mapped else found.name if found else None
    return vocabulary.fields[name] if name else None


def mark_for(
    side: Side,
    request: Request,
    given: str | None,
    quantities: Collection[int] = (),
    others: Collection[int] = (),
) -> str:
    """As its input columns show it, with further columns of quantities and of other numbers."""
    fields = {i: f for i, h in enumerate(side.headers) if (f := field_of(h, request)) and f.numeric}
    demands = [index for index, field in fields.items() if field.name == "demand_rate"]
    return mark_of(side, sorted({*fields, *quantities, *others}), [*demands, *quantities], given)


def inputs_for(
    side: Side, request: Request, family: Family, names: Collection[str], skipped: Collection[int]
) -> tuple[dict[str, Input], InputError | None]:
    """The columns for some keys and their units, as a plan of this table would read them."""
    headings = Headings(side.source, side.sample, request.is_input)
    own = {index: heading for index, heading in headings.columns.items() if index not in skipped}
    claimed = {n: c for n, c in claims(own, request.mapping, family).items() if n in names}
    units = {k: u for k, u in request.units.items() if family.vocabulary.find(k) in claimed}
    found, problems = inputs_of(claimed, headings, own, units, family.vocabulary, side.sample)
    return found, InputError(*(about(side.name, p) for p in problems)) if problems else None


def headers_with_units(side: Side, request: Request) -> tuple[list[str], bool]:
    """Each header with the unit that stands above or below it; and whether a row gives units."""
    headers = list(side.headers)
    headings = Headings(side.source, side.sample, request.is_input)
    if not (side.source.above or headings.has_unit_row or headings.titles):
        return headers, False
    left = set(request.vocabulary.fields)
    for family in request.families:
        found, error = inputs_for(side, request, family, left, ())
        if error:
            raise error
        left -= found.keys()
        for given in found.values():
            lower = headings.columns[given.index].lower
            unit = " ".join(filter(None, [given.unit.label, lower * (lower not in given.header)]))
            headers[given.index] = f"{given.header} ({unit})".removesuffix(" ()")
    return headers, headings.has_unit_row


def carried(chunk: Chunk, index: int, old: str, new: str) -> pl.Series:
    """A column of numbers as text with another decimal mark, and any % that its format adds."""
    column = chunk.frame.to_series(index)
    if column.dtype == pl.Duration:
        return column
    text = as_text(as_scalars(column)).str.strip_chars().replace("", None)
    if column.dtype.is_numeric():
        stored, text = column.cast(pl.Float64), remarked(text, ".", new)
    elif index in chunk.exact:
        stored = chunk.exact[index]
        text = remarked(as_text(stored), ".", new).fill_null(remarked(text, old, new))
    else:
        return remarked(text, old, new)
    if index in chunk.percent:
        shown = remarked(as_text((stored * 100).round_sig_figs(15)), ".", new) + "%"
        text = shown.zip_with(pl.Series(chunk.percent[index]), text)
    return text


def carried_tiers(chunk: Chunk, index: int, old: str, new: str) -> pl.Series:
    """The same for cells that hold tables of tiers."""
    text = as_scalars(chunk.frame.to_series(index)).cast(pl.String)
    if old == new:
        return text
    return text.zip_with(
        in_brackets(text).fill_null(True), text.str.replace_many([old, new], [new, old])
    )


def typed(text: pl.Series, mark: str) -> pl.Series:
    """Plain numbers become numbers, unless the table writes its own with commas."""
    for kind in [pl.Int64, *[pl.Float64] * (mark == ".")] if text.dtype == pl.String else ():
        numbers = text.cast(kind, strict=False)
        if numbers.null_count() == text.null_count() and numbers.is_finite().all():
            return numbers
    return text
