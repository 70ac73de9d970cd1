"""Turns a price list that has a row for each tier into each item's price breaks."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option
from .._format.numbers import series
from .._inputs.source import Heading, Source, as_text, numbers_in
from .._inputs.units import unit_words
from .._inputs.words import listed, split
from .._policy import keys
from .cells import TIERS, holds_tiers
from .decimals import respelled
from .request import Request

_RANGE = (
    r"(?i)^\s*(?:>=?|≥|from|ab|dès|desde)?\s*(\d[\d.,'’ ]*?)\s*(?:$|[-–+]|(?:to|bis|à|a|and|or) )"
)
_NO_END = r"(?i)^(?:\+|∞|inf|max|unlimited|-)$"


class TierColumns(NamedTuple):
    """The columns of a price list. The end of a tier is read only where there is no start."""

    start: int | None
    end: int | None
    price: int
    mapped_as: str = ""
    """The key of the user's `columns` that named them, if any."""

    @property
    def all(self) -> list[int]:
        return [index for index in (self.start, self.end, self.price) if index is not None]


def is_tier_header(header: str) -> bool:
    return bool(_bound_named(header)) or not listed("price_words").isdisjoint(split(header))


def find_tier_columns(
    source: Source, key: Collection[int], request: Request, varies: Callable[[int], bool]
) -> TierColumns | None:
    """The table's tiers, if it has any. `varies` says whether a column differs within some item."""
    for typed, headers in request.columns.items():
        start, price = (source.find(header) for header in headers.rpartition(",")[::2])
        is_for_breaks = request.vocabulary.find(typed) == keys.PRICE_BREAKS
        if is_for_breaks and start is not None and price is not None:
            return TierColumns(start, None, price, typed)
    free = {index: header for index, header in enumerate(source.headers) if index not in key}
    named = {i: field.name for i in free if (field := request.field_of(source.headings[i]))}
    limits = {keys.MIN_ORDER_QUANTITY: "start", keys.MAX_ORDER_QUANTITY: "end"}
    bounds = {
        index: kind
        for index, header in free.items()
        if (kind := _bound_named(header) or limits.get(named.get(index, "")))
        if not holds_tiers(source.cells(index))
    }
    starts = (
        [i for i in bounds if bounds[i] == "break"]
        or [i for i in bounds if bounds[i] == "start" and varies(i)]
        or [i for i in bounds if bounds[i] == "label" and _holds_ranges(source.cells(i))]
    )
    ends = [i for i in bounds if bounds[i] == "end" and varies(i)]
    if not (starts or ends):
        return None
    prices = [i for i in free if i not in bounds and _is_price(free[i], named.get(i))]
    prices = prices or [i for i in free if i not in named and _may_be_price(free[i]) and varies(i)]
    varying = list(filter(varies, prices))
    discounts = (i for i, header in free.items() if listed("discounts").intersection(split(header)))
    if not varying and any(map(varies, discounts)):
        text = f"{source.name} gives each tier a discount, and no price of its own"
        raise InputError(Diagnostic(Kind.MISSING, text, "add a column with the net price", "join"))
    if not (prices := varying or prices):
        return None
    if len(prices) > 1 or len(starts) > 1:
        rivals = series(repr(free[index]) for index in (prices if len(prices) > 1 else starts))
        text = f"{rivals} may each give the tiers of {source.name}"
        both = f"{free[(starts or ends)[0]]},{free[prices[0]]}"
        hint = "name the quantity and the price, as in ", Option("columns", both, keys.PRICE_BREAKS)
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, keys.PRICE_BREAKS))
    return TierColumns(next(iter(starts), None), next(iter(ends), None), prices[0])


def breaks_heading(price: Heading) -> Heading:
    """The heading of the price breaks, which keeps the price's currency or scale, as "per 100"."""
    words = split(f"{price.header} {price.lower}")
    words = tuple(w for w in words if w not in listed("price_words", "beside_prices", "goods"))
    stated = (word for word in words if word in unit_words() or word == "per")
    unit = " ".join(word.upper() if word in listed("currencies") else word for word in stated)
    header = f"{keys.PRICE_BREAKS} ({unit.removesuffix('per').strip()})".removesuffix(" ()")
    return Heading(header, has_points=True)


def price_breaks(rows: pl.DataFrame, tiers: TierColumns, source: Source) -> pl.DataFrame:
    """For each `item` of the rows, its `breaks` or its `error`."""
    bound = tiers.all[0]
    texts, prices = (respelled(as_text(rows[str(i)]), ".", ".") for i in (bound, tiers.price))
    quantity = numbers_in(texts, ".", percent=False)
    if tiers.start is None:
        quantity = np.where(texts.str.contains(_NO_END).fill_null(True), 1e300, quantity)
    else:  # It may be a range, such as 100-499.
        first = np.nan_to_num(numbers_in(texts.str.extract(_RANGE), "."), nan=np.inf, posinf=np.inf)
        quantity = np.where(np.isinf(quantity), first, quantity)
    table = (
        rows.select("item", "line", text=texts, price_text=prices)
        .with_columns(quantity=np.where(np.isnan(quantity), 0, quantity))
        .with_columns(price=numbers_in(prices, ".", percent=False))
        .filter(texts.is_not_null() | prices.is_not_null())
        .unique(["item", "quantity", "price"], keep="first", maintain_order=True)
        .sort("item", "quantity", "line")
    )
    where = f"{source.table.row_word} " + pl.col("line").cast(pl.String) + f" of {source.name}"

    def no_number(index: int, column: str) -> pl.Expr:
        cell = pl.col(column).fill_null("").str.head(40)
        return where + f" has {source.headers[index].strip()} = '" + cell + "': it must be a number"

    amount, previous = pl.col("quantity"), pl.col("quantity").shift().over("item")
    twice = where + " gives another price for the tier at " + pl.col("text").fill_null("0")
    table = table.with_columns(
        error=pl.when(amount.is_infinite() | (amount < 0))
        .then(no_number(bound, "text"))
        .when(~pl.col("price").is_finite())
        .then(no_number(tiers.price, "price_text"))
        .when(amount == previous)
        .then(twice + "; keep one"),
        start=(previous + 1).fill_null(0.0) if tiers.start is None else amount,
    )
    shown = respelled(as_text(table["start"]), ".", ".") + ": " + table["price_text"]
    by_item = table.with_columns(shown=shown).group_by("item")
    breaks = pl.struct("start", "price", "shown")
    return by_item.agg(pl.col("error").drop_nulls().first(), breaks=breaks).cast({"breaks": TIERS})


def _bound_named(header: str) -> str:
    """What a header names: a tier's "break", "end" or "label", or a "start" that may be an MOQ."""
    words = set(split(header))
    kinds = listed("tier_starts", "tier_ends", "tier_breaks", "tier_labels", "quantity_words")
    allowed = kinds | listed("articles", "goods") | {"order", "a"}
    if words & listed("tier_breaks"):
        allowed |= listed("price_words")
    if not words & kinds or not words <= allowed:
        return ""
    if words & listed("tier_ends") and not words & listed("tier_starts"):
        return "end"
    if words & (listed("tier_breaks") | {"from", "ab", "desde", "partir"}):
        return "break"
    return "start" if words & listed("tier_starts", "quantity_words") else "label"


def _is_price(header: str, key: str | None) -> bool:
    words = set(split(header))
    is_plain = words <= listed("price_words", "beside_prices", "articles", "links") | unit_words()
    if key:
        return key == keys.UNIT_COST or (key == keys.PRICE and is_plain)
    return is_plain and bool(words & listed("price_words")) and "order" not in words


def _may_be_price(header: str) -> bool:
    """Whether a header may name a price, as "Vendor list price" does, and no total or discount."""
    words = set(split(header))
    other = listed("totals", "percent", "discounts") | {"order", "line", "extended", "amount"}
    return bool(words & listed("price_words")) and not (words & other or _bound_named(header))


def _holds_ranges(column: pl.Series) -> bool:
    return column.dtype == pl.String and column.str.contains(r"\d\s*(?:[-–]\s*\d|\+)").any()
