"""How decisions, orders and outputs are written, in tables and as data."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._format.numbers import Limits, aligned, words
from .._format.presentable import flatten
from .._format.sheet import SheetColumn

ORDER_KEYS = ("min_order_quantity", "max_order_quantity", "pack_size")


class Figures(NamedTuple):
    """What a table shows of one optimum, beside its profit."""

    decisions: Mapping[str, float]
    results: Mapping[str, float]
    """The order quantity, if there is one, and the outputs."""
    integers: Collection[str]
    order_terms: Mapping[str, float]

    @property
    def values(self) -> dict[str, float]:
        return {
            **self.decisions,
            **{n: x for n, x in self.results.items() if n not in self.decisions},
        }

    def limits(self, name: str) -> Limits:
        """The order terms also hold for a decision that is the order under another name."""
        if name in self.integers:
            return Limits(step=1.0)
        return self.order_limits if self.order_terms and self.is_order(name) else Limits()

    @property
    def order_limits(self) -> Limits:
        return Limits(*map(self.order_terms.get, ORDER_KEYS, Limits()))

    def is_order(self, name: str) -> bool:
        return math.isclose(*(self.values.get(key, math.nan) for key in (name, "order_quantity")))

    def text(self, name: str, digits: int = 6) -> str:
        return self.limits(name).figure(self.values[name], digits)


def figure_columns(rows: Sequence[Figures], without: Collection[str] = ()) -> list[SheetColumn]:
    """The decisions of all rows come first, then the order quantity, then the outputs."""
    groups = [*(row.decisions for row in rows), *(row.results for row in rows)]
    names = dict.fromkeys(name for group in groups for name in group)
    return [
        (
            words(name),
            aligned(
                (row.values.get(name, math.nan) for row in rows),
                limits=[row.limits(name) for row in rows],
            ),
        )
        for name in names
        if name not in without
        or any(name in row.results.keys() - {"order_quantity"} for row in rows)
    ]


def with_integers(values: Mapping[str, Any], integers: Collection[str]) -> dict[str, Any]:
    """So that JSON and CSV say 5 shipments, and not 5.0."""
    return {
        name: int(value) if name in integers and float(value).is_integer() else value
        for name, value in values.items()
    }


def csv_records(results: Iterable[Mapping[str, Any]], has_quantity: bool) -> list[dict[str, Any]]:
    records = list(map(flatten, results))
    for record in () if has_quantity else records:
        del record["order_quantity"]
        record.pop("optimum.order_quantity", None)
    return records
