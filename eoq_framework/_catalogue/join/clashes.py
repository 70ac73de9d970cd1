"""What happens when a second table has a column that the items have too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, warn
from ..._format.numbers import counted
from ..._inputs.words import listed
from ..._tables.table import Chunk, as_scalars, positional
from ..headers.matching import named_key
from ..headers.units import statement_of
from ..request import Request
from ..sides.inputs import carried, field_of
from ..sides.keys import ItemKeys, Places
from ..sides.numbers import as_text, numbers_in
from ..sides.tables import Side, loose

JOINED = " (joined)"


def _preferred_key(header: str, request: Request) -> str | None:
    """The key for which the joined column goes before the one with this header."""
    field = field_of(header, request)
    mapped = any(loose(own) == loose(header) for own in request.mapping.values())
    return None if not field or mapped or field.name in request.vocabulary.decisions else field.name


def _meaning(header: str, request: Request) -> tuple[object, ...]:
    """The same for Demand and Annual demand, and not for two units or currencies."""
    found = named_key(header, request.vocabulary)
    if not found or any(loose(own) == loose(header) for own in request.mapping.values()):
        return ()
    unit = statement_of(found.others)
    if request.vocabulary.fields[found.name].dimension.yearly:
        unit = replace(unit, periods=unit.periods - {"year"})
    return found.name, found.fit, unit, listed("currencies", "money") & {*found.others}


def prefer(headers: Sequence[str], request: Request) -> None:
    for header in headers:
        own = header.removesuffix(JOINED)
        if own != header and (name := _preferred_key(own, request)):
            request.added[name] = header


@dataclass(frozen=True)
class Clash:
    """The table's own column stays. A new one has the partner's cell, or else the table's."""

    index: int
    header: str
    """Of the new column."""
    column: pl.Series
    """The partners' cells, by key."""
    key: str | None
    is_number: bool
    mark: str

    @classmethod
    def of(
        cls, items: Side, header: str, column: pl.Series, request: Request, mark: str
    ) -> "Clash | None":
        if (index := items.called(header)) is None:
            meaning = _meaning(header, request)
            alike = (i for i, own in enumerate(items.headers) if _meaning(own, request) == meaning)
            if not meaning or (index := next(alike, None)) is None:
                return None
        own, field = items.headers[index].strip(), field_of(header, request)
        # A plan, or an earlier join, has the new column already.
        index = items.called(own + JOINED) or index
        is_number = bool(field and field.numeric)
        return cls(index, own + JOINED, column, _preferred_key(own, request), is_number, mark)

    def _both(self, chunk: Chunk, at: Places) -> tuple[pl.Series, pl.Series]:
        own, other = chunk.frame.to_series(self.index), self.column.gather(at)
        if own.dtype == other.dtype != pl.String and self.index not in chunk.percent:
            return own, other
        if self.is_number and pl.Duration not in (own.dtype, other.dtype):
            partners = Chunk(positional([other]), chunk.lines)
            return carried(chunk, self.index, self.mark, self.mark), carried(
                partners, 0, self.mark, self.mark
            )
        own, other = (
            as_text(as_scalars(c)).str.strip_chars().replace("", None) for c in (own, other)
        )
        return own, other

    def merged(self, chunk: Chunk, at: Places) -> pl.Series:
        own, other = self._both(chunk, at)
        return other.fill_null(own)

    def adds_anything(self, items: Side, keys: ItemKeys, name: str) -> bool:
        """Warns of cells that differ."""
        filling = differing = 0
        for chunk in items.source.chunks():
            own, other = self._both(chunk, keys.of(chunk))
            differs = (own != other).fill_null(False).to_numpy()
            if differs.any() and own.dtype == pl.String and self.is_number:
                first, second = numbers_in(own, self.mark), numbers_in(other, self.mark)
                differs = differs & ((first != second) | np.isinf(first))
            differing += int(differs.sum())
            filling += int((own.is_null() & other.is_not_null()).sum())
        if differing:
            header = self.header.removesuffix(JOINED)
            fault = f"{header!r} differs from that of {name} in {counted(differing, 'row')}"
            mend = Option("columns", header, self.key), " keeps the table's own"
            if self.key:
                fault += f", and the plan takes the joined one, as {self.header!r}"
            else:
                fault += f"; the joined one is only shown, as {self.header!r}"
            warn(Diagnostic(Kind.CONFLICT, fault, mend if self.key else "", "join", header))
        return bool(differing or filling)
