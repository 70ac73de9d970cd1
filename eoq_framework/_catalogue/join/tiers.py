"""Turns a price list that has a row for each tier into a cell of price breaks for each item."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._format.numbers import series
from ..._inputs.words import listed, split
from ..headers.units import unit_words
from ..request import Request
from ..sides.inputs import field_of
from ..sides.numbers import as_text, numbers_in, remarked
from ..sides.tables import Side
from ..sides.words import words_for
from ..tier_cells import holds_tiers

_RANGE = (
    r"(?i)^\s*(?:>=?|≥|from|ab|dès|desde)?\s*(\d[\d.,'’ ]*?)\s*(?:$|[-–+]|(?:to|bis|à|a|and|or) )"
)
_DISCOUNTS = {"discount", "rebate", "remise", "rabatt", "descuento"}


class TierColumns(NamedTuple):
    start: int | None
    end: int | None
    """Read only where there is no start."""
    price: int

    @property
    def all(self) -> list[int]:
        return [index for index in self if index is not None]


def _bound(header: str) -> str:
    """Which end of a tier the header may name: "break" says so, while "start" may be an MOQ."""
    words = set(split(header))
    kinds = words_for("from", "up_to", "breaks", "tiers", "quantities")
    others = words_for("prices") if words & words_for("breaks") else frozenset()
    if not words & kinds or not words <= kinds | others | listed("articles", "goods") | {
        "order",
        "a",
    }:
        return ""
    if words & words_for("up_to") and not words & words_for("from"):
        return "end"
    if words & (words_for("breaks") | {"from", "ab", "desde", "partir"}):
        return "break"
    return "start" if words & words_for("from", "quantities") else "label"


def _is_price(header: str, request: Request) -> bool:
    words, field = set(split(header)), field_of(header, request)
    allowed = words_for("prices", "beside_prices") | listed("articles", "links") | unit_words()
    if field:
        return field.name == "unit_cost" or (field.name == "price" and words <= allowed)
    return bool(words & words_for("prices")) and words <= allowed and "order" not in words


def _may_be_price(header: str, request: Request) -> bool:
    """As "Vendor list price" may be, though not a line's total or a discount."""
    words = set(split(header))
    other = listed("totals", "percent") | _DISCOUNTS | {"order", "line", "extended", "amount"}
    is_free = not (field_of(header, request) or _bound(header))
    return is_free and bool(words & words_for("prices")) and words.isdisjoint(other)


def is_tier_header(header: str) -> bool:
    return bool(_bound(header)) or not words_for("prices").isdisjoint(split(header))


def tier_columns(
    side: Side, key: Collection[int], request: Request, varies: Callable[[int], bool]
) -> TierColumns | None:
    """`varies` says whether a column differs between the rows of some item."""
    free = {index: header for index, header in enumerate(side.headers) if index not in key}
    if named := _named(side, request):
        return named
    bounds = {
        index: kind
        for index, header in free.items()
        if not holds_tiers(side.sample.frame.to_series(index))
        if (kind := _bound(header) or _limit(header, request))
    }
    ranged = [i for i in bounds if bounds[i] == "label" and _holds_ranges(side, i)]
    starts = [i for i in bounds if bounds[i] == "break"]
    starts = starts or [i for i in bounds if bounds[i] == "start" and varies(i)] or ranged
    ends = [i for i in bounds if bounds[i] == "end" and varies(i)]
    if not (starts or ends):
        return None
    prices = [i for i, header in free.items() if i not in bounds and _is_price(header, request)]
    prices = prices or [
        i for i, header in free.items() if _may_be_price(header, request) and varies(i)
    ]
    varying = list(filter(varies, prices))
    if not varying and any(_DISCOUNTS & {*split(h)} and varies(i) for i, h in free.items()):
        fault = f"{side.name} gives each tier a discount, and no price of its own"
        raise InputError(Diagnostic(Kind.MISSING, fault, "add a column with the net price", "join"))
    prices = varying or prices
    if not prices:
        return None
    if len(prices) > 1 or len(starts) > 1:
        rivals = prices if len(prices) > 1 else starts
        fault = f"{series(repr(free[i]) for i in rivals)} may each give the tiers of {side.name}"
        both = f"{free[(starts or ends)[0]]},{free[prices[0]]}"
        mend = "name the quantity and the price, as in ", Option("columns", both, "price_breaks")
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, "price_breaks"))
    return TierColumns(next(iter(starts), None), next(iter(ends), None), prices[0])


def _limit(header: str, request: Request) -> str:
    field = field_of(header, request)
    kinds = {"min_order_quantity": "start", "max_order_quantity": "end"}
    return kinds.get(field.name, "") if field else ""


def _named(side: Side, request: Request) -> TierColumns | None:
    """The mapping is used up, since the table gets a column of another name."""
    for key, headers in request.mapping.items():
        start, price = (side.called(header) for header in headers.rpartition(",")[::2])
        if request.vocabulary.find(key) == "price_breaks" and None not in (start, price):
            request.mapping = {k: h for k, h in request.mapping.items() if k != key}
            return TierColumns(start, None, price or 0)
    return None


def _holds_ranges(side: Side, index: int) -> bool:
    column = side.sample.frame.to_series(index)
    return column.dtype == pl.String and column.str.contains(r"\d\s*(?:[-–]\s*\d|\+)").any()


def header_of(price: str) -> str:
    """It keeps the price's currency or scale, as in "per 100"."""
    words = [word for word in split(price) if word not in words_for("prices", "beside_prices")]
    stated = [w for w in words if w in unit_words() | {"per"} and w not in listed("goods")]
    unit = " ".join(w.upper() if w in listed("currencies") else w for w in stated)
    return f"price_breaks ({unit.removesuffix('per').strip()})".removesuffix(" ()")


def _numbers(texts: pl.Series, mark: str) -> pl.Series:
    return pl.Series(numbers_in(texts, mark, percent=False))


def price_breaks(
    rows: pl.DataFrame, tiers: TierColumns, side: Side, old: str, new: str
) -> pl.DataFrame:
    """For each item its "breaks" or its "fault". The rows' cells have the `new` decimal mark."""
    bound = tiers.end if tiers.start is None else tiers.start
    texts, prices = rows[str(bound)].cast(pl.String), rows[str(tiers.price)].cast(pl.String)
    quantity = _numbers(texts, new)
    if tiers.start is not None:  # As in 100-499, which is still written with the old mark.
        quantity = (
            _numbers(texts.str.extract(_RANGE), old)
            .fill_nan(np.inf)
            .zip_with(quantity.is_infinite(), quantity)
        )
    else:
        unbounded = texts.str.contains(r"(?i)^(?:\+|∞|inf|max|unlimited|-)$").fill_null(True)
        quantity = quantity.set(unbounded, 1e300)
    table = (
        rows.select("item", "line")
        .with_columns(text=texts, quantity=quantity, price=prices, amount=_numbers(prices, new))
        .filter(texts.is_not_null() | prices.is_not_null())
        .with_columns(pl.col("quantity").fill_nan(0))
        .unique(["item", "quantity", "amount"], keep="first", maintain_order=True)
        .sort("item", "quantity", "line")
    )
    at = pl.format(f"{side.source.place} {{}} of ", "line") + side.name

    def bad(index: int | None, column: str) -> pl.Expr:
        cell = pl.col(column).fill_null("").str.head(40)
        return at + f" has {side.headers[index or 0].strip()} = '" + cell + "': it must be a number"

    twice = at + " gives another price for the tier at " + pl.col("text").fill_null("0")
    follows = pl.col("item") == pl.col("item").shift()
    table = table.with_columns(
        fault=pl.when(pl.col("quantity").is_infinite() | (pl.col("quantity") < 0))
        .then(bad(bound, "text"))
        .when(~pl.col("amount").is_finite())
        .then(bad(tiers.price, "price"))
        .when(follows & (pl.col("quantity") == pl.col("quantity").shift()))
        .then(twice + "; keep one"),
        start=pl.col("quantity")
        if tiers.start is not None
        else pl.when(follows).then(pl.col("quantity").shift() + 1).otherwise(0.0),
    )
    tier = remarked(as_text(table["start"]), ".", new) + ": " + table["price"]
    found = table.with_columns(tier=tier).group_by("item")
    return found.agg(pl.col("fault").drop_nulls().first(), breaks=pl.col("tier").str.join("; "))
