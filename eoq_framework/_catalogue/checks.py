"""Questions numbers that can be read, but perhaps not as they were meant.

Whether a column is doubtful is decided once, by `choose_checks`, from the table's sample. Each
check that it returns then looks at rows one by one, so a row's warnings never depend on its chunk.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, Wording
from .._inputs.item_keys import item_rank, keys_of
from .._inputs.units import ANY_CURRENCY, ONE_CURRENCY, names_money
from .._inputs.words import as_written, folded, listed, mentions, phrase_of, words_of
from .._policy import keys
from .._problem.rows import Mask
from .._tables.table import is_opaque
from .cells import Cells
from .column_map import ColumnMap
from .currencies import Signs, signs_in
from .earlier_plan import demand_columns
from .issues import SLOT, Issue, Level, figures, warning, worded
from .items import Items

Check = Callable[[Items], Issue]

_USUAL_RATE = 0.2
_LEAST_RATE, _GREATEST_RATE = 0.01, 1.0
"""What holding stock for a year may cost, as a share of its value."""
_PRICE_UNIT = (
    r"(?i)^\s*(?:per|pro|par|por|je|/)?\s*([0-9]+(?:[.,' ]000)*)(?:[.,]0{1,2})?\s*\pL*\.?\s*$"
)
_DATE = (
    r"^\s*(?:(?:19|20)\d\d[-/.][01]?\d(?:[-/.]\d\d?\b.*)?|\d\d?[-/.]\d\d?[-/.](?:19|20)\d\d\b.*)$"
)
_BY_TIER: Wording = (
    "if these are price tiers, add this table to one of the items with ",
    Option("join", "FILE"),
    ", or give each item one row, with a column price_breaks such as '0: 10; 500: 9'",
)
_BY_DATE: Wording = (
    "if these are sales by date, give the table as ",
    Option("history", "FILE"),
    ", with or without a table of the items",
)
_BY_LOT: Wording = (
    "if these are parts of one stock, give each item one row, and add this table to those with ",
    Option("join", "FILE"),
)
_LONGEST_LEAD_TIME = 2.0
"""In years."""
_LUMPY = 1.0
"""Where the spread of a lead time's demand is above its mean, a normal demand is often negative."""


def choose_checks(
    sample: Items, everything: Callable[[], Iterable[Items]], columns: ColumnMap
) -> list[Check]:
    """The checks that this table needs. Raises if a column of percentages holds fractions."""
    return [
        *_currency_checks(sample, columns),
        *_percentage_checks(sample, everything, columns),
        *([_odd_holding_rates] if _has_numbers(sample, keys.HOLDING_RATE) else []),
        *_holding_cost_checks(sample),
        *_price_unit_checks(sample, columns),
        *([] if columns.request.decimal else _thousands_checks(sample)),
        *_repeat_checks(sample, columns),
        *_reordering_checks(sample, columns),
    ]


def _has_numbers(items: Items, key: str) -> bool:
    return key in items.values and key in items.cells and items.cells[key].field.numeric


def _unsigned(cells: Cells, rows: Mask) -> Mask:
    """Those of the rows whose cell is a number above 0, with no percent or money sign."""
    stated = cells.input.unit.stated
    if stated and (stated.percent is not None or not cells.field.takes_percent):
        return np.zeros(len(rows), bool)
    bare = rows & (cells.typed > 0) & np.isfinite(cells.typed)
    if not cells.is_plain or cells.chunk.percent:
        at = np.flatnonzero(bare)
        bare[at] = ~cells.written(at).str.contains(r"[%％\p{Sc}]|[A-Z]{3}").to_numpy()
    return bare


# Rows in another currency than most.


def _currency_checks(sample: Items, columns: ColumnMap) -> Iterator[Check]:
    named = (
        index
        for index, header in columns.other_columns.items()
        if "".join(words_of(header)).removesuffix("code") in listed("currency_headers")
        if sample.chunk.frame.dtypes[index] == pl.String
    )
    index = next(named, None)
    signs = _row_currencies(sample, index)
    if len(signs := signs[sample.is_item & (signs != ANY_CURRENCY) & (signs != 0)]):
        distinct, first, counts = np.unique(signs, return_index=True, return_counts=True)
        yield partial(_other_currency, index, int(distinct[np.lexsort([first, -counts])[0]]))


def _row_currencies(items: Items, index: int | None) -> Signs:
    if index is None:
        return items.currencies
    named = signs_in(items.chunk.frame.to_series(index))
    return np.where(items.currencies == ANY_CURRENCY, named, items.currencies)


def _other_currency(index: int | None, usual: int, items: Items) -> Issue:
    signs = _row_currencies(items, index)
    text = (
        "the currency of this row differs from that of other rows, so the total and any shared "
        "cost mix them"
    )
    rows = np.flatnonzero((signs != 0) & (signs & usual == 0))
    return warning(rows, Diagnostic(Kind.CONFLICT, text, ONE_CURRENCY), flag="check-currency")


# Shares that may be a hundred times off, and costs that may be shares.


def _percentage_checks(
    sample: Items, everything: Callable[[], Iterable[Items]], columns: ColumnMap
) -> Iterator[Check]:
    """Looks at each column that says percent and has no value above 1."""
    for key, given in columns.inputs.items():
        if not (given.unit.percent and given.field.numeric and _largest_if_small([sample], key)):
            continue
        cells = sample.cells[key]
        as_percent = float(np.median(cells.values[_unsigned(cells, sample.is_item)]))
        if not given.field.accepts(100 * as_percent):
            continue
        if not (largest := _largest_if_small(everything(), key)):
            continue
        usual = columns.specs[0].policy.example.get(key)
        # The two readings are equally far from the usual value where this is 1.
        if 10 * as_percent / (usual if isinstance(usual, float) and usual else _USUAL_RATE) < 1:
            shown = f"{largest:.12g}"
            text = f"the column {given.header!r} says percent, but its largest value is {shown}"
            fraction, percent = (Option("units", unit, key) for unit in ("fraction", "percent"))
            hint = "add ", fraction, " if it holds fractions, or ", percent, f" if that is {shown}%"
            raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, key, shown))
        yield partial(_small_percentages, key)


def _largest_if_small(chunks: Iterable[Items], key: str) -> float:
    """The largest percentage, if none is above 1 or has a % sign; otherwise 0."""
    largest = 0.0
    for items in chunks:
        cells = items.cells[key]
        typed, bare = 100 * cells.typed, _unsigned(cells, items.is_item)
        largest = max(largest, typed[bare].max(initial=0))
        if largest > 1 or (items.is_item & ~bare & (typed > 0) & np.isfinite(typed)).any():
            return 0.0
    return largest


def _small_percentages(key: str, items: Items) -> Issue:
    cells = items.cells[key]
    rows = np.flatnonzero(_unsigned(cells, items.is_item))
    text = f"{cells.input.header} is read as {SLOT}%"
    hint = "if the column holds fractions, add ", Option("units", "fraction", key), " to say so"
    return warning(
        rows, Diagnostic(Kind.AMBIGUOUS, text, hint, key), figures(100 * cells.typed[rows])
    )


def _odd_holding_rates(items: Items) -> Issue:
    key, cells = keys.HOLDING_RATE, items.cells[keys.HOLDING_RATE]
    rates, in_percent = items.values[key], cells.input.unit.percent
    rows = np.flatnonzero(
        _unsigned(cells, rates < _LEAST_RATE if in_percent else rates > _GREATEST_RATE)
    )
    text = f"{cells.input.header} = {SLOT} is read as {SLOT}% of unit_cost a year"
    other = Option("units", "fraction" if in_percent else "percent", key)
    hint = "type it with a % sign, or add ", other, " if that suits the whole column"
    doubt = Diagnostic(Kind.AMBIGUOUS, text, hint, key)
    return warning(rows, doubt, cells.shown(rows), figures(100 * rates[rows], 4))


def _holding_cost_checks(sample: Items) -> Iterator[Check]:
    """Looks for holding costs that all look like rates, and that some unit costs do not suit."""
    has_both = _has_numbers(sample, keys.HOLDING_COST) and _has_numbers(sample, keys.UNIT_COST)
    if not has_both or keys.HOLDING_RATE in sample.cells:
        return
    cells, priced = sample.cells[keys.HOLDING_COST], _priced(sample)
    if names_money(words_of(cells.input.around)) or not priced.any():
        return
    costs, prices = cells.values, sample.values[keys.UNIT_COST]
    least, most = costs[priced].min(), costs[priced].max()
    in_percent = 5 <= least <= most <= 60
    if in_percent or _LEAST_RATE <= least <= most < _GREATEST_RATE:
        odd = costs > _GREATEST_RATE * prices if in_percent else costs < 2 * _LEAST_RATE * prices
        if (bare := _unsigned(cells, priced)).any() and odd[bare].mean() >= 0.1:
            yield partial(_rates_as_costs, bool(in_percent))


def _priced(items: Items) -> Mask:
    costs, prices = items.values[keys.HOLDING_COST], items.values[keys.UNIT_COST]
    return np.asarray(items.is_item & (costs > 0) & (prices > 0) & (costs + prices < math.inf))


def _rates_as_costs(in_percent: bool, items: Items) -> Issue:
    key, cells = keys.HOLDING_COST, items.cells[keys.HOLDING_COST]
    rows = np.flatnonzero(_unsigned(cells, _priced(items)))
    text = f"{cells.input.header} = {SLOT} is read as money, to hold an item that costs {SLOT}"
    also: Wording = (" and ", Option("units", "percent", keys.HOLDING_RATE)) if in_percent else ()
    hint: Wording = (
        "if it is a share of that cost, add ",
        Option("columns", cells.input.header, keys.HOLDING_RATE),
        *also,
        ", and if not, ",
        Option("units", "currency", key),
        " says so",
    )
    shown = cells.shown(rows), items.cells[keys.UNIT_COST].shown(rows)
    return warning(rows, Diagnostic(Kind.AMBIGUOUS, text, hint, key), *shown)


# A price that another column says is for many units, as ERP systems keep it.


def _price_unit_checks(sample: Items, columns: ColumnMap) -> Iterator[Check]:
    """It is not converted, since some systems give the price of one unit under such a header."""
    prices = (
        k for k in (keys.PRICE_BREAKS, keys.UNIT_COST) if k in columns.inputs.keys() & columns.used
    )
    key = next(prices, None)
    if key is None or ((stated := columns.inputs[key].unit.stated) and stated.scale):
        return
    known = {phrase_of(words_of(entry)) for entry in as_written("price_unit_headers")}
    for index, header in columns.other_columns.items():
        column = sample.chunk.frame.to_series(index)
        if phrase_of(words_of(header)) in known and not is_opaque(column):
            texts = column.cast(pl.String).filter(sample.is_item)
            holds_prices = (texts.str.contains("[0-9]") & ~texts.str.contains(_PRICE_UNIT)).any()
            if not holds_prices:
                yield partial(_prices_for_many, key, index, header.strip())


def _prices_for_many(key: str, index: int, header: str, items: Items) -> Issue:
    counts = items.chunk.frame.to_series(index).cast(pl.String).str.extract(_PRICE_UNIT)
    rows = np.flatnonzero(counts.str.replace_all("[^0-9]", "").cast(pl.Float64).to_numpy() > 1)
    price = items.cells[key].input.header
    text = f"{price} is read as the price of one unit, though {header} = {SLOT}"
    hint = (
        "if it is for that many, divide it, or where all rows are alike add ",
        Option("units", "per 100", key),
        " or the like; ",
        Option("units", "ones", key),
        " keeps it as it is",
    )
    return warning(rows, Diagnostic(Kind.AMBIGUOUS, text, hint, key), counts.gather(rows))


# Quantities whose decimal mark may part thousands, whatever other columns show.


def _thousands_checks(sample: Items) -> Iterator[Check]:
    """As in 1.200 and 14.500 beside 800: no program that writes 800 pads the others with zeros."""
    for key, cells in sample.cells.items():
        dimension, given = cells.field.dimension, cells.input
        is_quantity = cells.field.numeric and not (dimension.monetary or dimension.fraction)
        if not is_quantity or given.unit.multiple != 1 or cells.column.dtype != pl.String:
            continue
        top = cells.column.filter(sample.is_item).drop_nulls().head(200)
        marked = top.filter(top.str.contains(given.mark, literal=True))
        is_padded = marked.str.contains(r"0\s*$").any()
        if is_padded and len(marked) < len(top) and marked.str.contains(_grouped(given.mark)).all():
            yield partial(_may_be_thousands, key)


def _grouped(mark: str) -> str:
    return rf"^\s*[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$"


def _may_be_thousands(key: str, items: Items) -> Issue:
    cells, mark = items.cells[key], items.cells[key].input.mark
    rows = np.flatnonzero(cells.column.str.contains(_grouped(mark)).fill_null(False))
    text = f"{cells.input.header} = {SLOT} is read as a decimal, like the table's other numbers"
    hint = f"if {mark!r} parts thousands in this column, take it out"
    return warning(rows, Diagnostic(Kind.AMBIGUOUS, text, hint, key), cells.shown(rows))


# Items that have a row for each date or price tier, where eoqf expects one in all.


def _repeat_checks(sample: Items, columns: ColumnMap) -> Iterator[Check]:
    frame, inputs = sample.chunk.frame, columns.inputs
    extras = {given.index for given in columns.extras.inputs.values()}
    extras.update(index for index, header in columns.headers.items() if demand_columns([header]))
    headers = {
        i: h
        for i, h in columns.other_columns.items()
        if i not in extras and not is_opaque(frame[:, i])
    }
    words = {index: set(words_of(header)) for index, header in headers.items()}
    periods = {given.period_column[0] for given in inputs.values() if given.period_column}
    varying = {index: _BY_TIER for index in headers if words[index] & listed("tier_headers")}
    limits = keys.MIN_ORDER_QUANTITY, keys.MAX_ORDER_QUANTITY
    varying |= {inputs[key].index: _BY_TIER for key in limits if key in inputs}
    if keys.ON_HAND in columns.extras.inputs:
        varying |= {i: _BY_LOT for i in headers if mentions(headers[i], "lot_headers")}
    for index in (index for index in headers if index not in periods):
        is_named = words[index] & listed("date_headers") and "per" not in words[index]
        if is_named or _holds_dates(frame[:, index]):
            varying[index] = _BY_DATE
    key = _label_columns({i: header for i, header in headers.items() if i not in varying})
    if stock := columns.extras.inputs.get(keys.ON_HAND):
        varying[stock.index] = _BY_LOT
    if not (key and varying):
        return
    rows = pl.DataFrame({"key": keys_of(sample.chunk, key)})
    is_labelled, seen = frame[:, key[0]].is_not_null(), rows.clear()
    for index, hint in varying.items():
        cells = rows.with_columns(cell=frame[:, index]).filter(is_labelled)
        counts = cells.group_by("key").agg(pl.col("cell").n_unique())
        repeated = counts.filter(pl.col("cell") > 1).select("key").join(seen, "key", "anti")
        if repeated.height:
            seen = seen.vstack(repeated)
            yield partial(_repeated_items, key, repeated["key"], columns.headers[index], hint)


def _label_columns(headers: Mapping[int, str]) -> list[int]:
    """The columns that name a row's item, and then those of its place."""
    words = {index: set(words_of(header)) for index, header in headers.items()}
    places = [index for index in words if words[index] & listed("place_headers")]
    rest = [index for index in words if index not in places]
    named = [index for index in rest if item_rank(headers[index]) in (0, 1)]
    return [*(named or rest[:1]), *places] if rest else []


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype in (pl.Date, pl.Datetime)
    first = column.head(20).drop_nulls()
    return bool(len(first)) and first.str.contains(_DATE).all()


def _repeated_items(
    key: Sequence[int], repeated: pl.Series, header: str, hint: Wording, items: Items
) -> Issue:
    rows = np.flatnonzero(keys_of(items.chunk, key).is_in(repeated.implode()))
    names = items.chunk.frame.to_series(key[0]).gather(rows).cast(pl.String).str.head(60)
    text = (
        f"'{SLOT}' has a row for each {header.strip()!r}, and each is planned as an item of its own"
    )
    return warning(
        rows,
        Diagnostic(Kind.AMBIGUOUS, text, hint, value=header),
        names.fill_null(""),
        flag="several-rows",
    )


# What would make a reorder point, or today's order, wrong.


def _reordering_checks(sample: Items, columns: ColumnMap) -> Iterator[Check]:
    if keys.LEAD_TIME in sample.cells and sample.cells[keys.LEAD_TIME].field.standard:
        yield _long_lead_times
    if {keys.LEAD_TIME, keys.DEMAND_SD, keys.SERVICE_LEVEL} <= sample.extras.keys():
        yield _lumpy_demand
    spread = sample.cells.get(keys.DEMAND_SD)
    is_own = spread and spread.field.standard and not demand_columns([spread.input.header])
    if spread and is_own and _has_numbers(sample, keys.DEMAND_RATE):
        typed = np.where(spread.typed > 0, spread.typed, np.nan)[sample.is_item]
        mean = sample.values[keys.DEMAND_RATE][sample.is_item] / float(spread.input.unit.per_year)
        # Even sales that come one by one at random vary by the square root of their mean.
        rows = np.isfinite(typed) & np.isfinite(mean)
        if rows.any() and typed[rows].max() <= 2 and (typed < 0.1 * np.sqrt(abs(mean)))[rows].all():
            yield _spreads_like_shares
    read = {cells.input.index for cells in sample.cells.values()}
    for index, header in columns.other_columns.items():
        if index in read:
            continue
        is_flag = mentions(header, "discontinued")
        is_status = not {"status", "state", "statut", "estado", "lifecycle"}.isdisjoint(
            words_of(header)
        )
        if (is_flag or is_status) and not is_opaque(sample.chunk.frame.to_series(index)):
            values = _stopped(keys_of(sample.chunk, [index]).filter(sample.is_item), is_flag)
            condition = f"{header.strip()}!={','.join(values) if 0 < len(values) < 4 else 'VALUE'}"
            yield partial(_discontinued, index, header.strip(), is_flag, condition)


def _long_lead_times(items: Items) -> Issue:
    cells = items.cells[keys.LEAD_TIME]
    rows = np.flatnonzero((cells.values > _LONGEST_LEAD_TIME) & np.isfinite(cells.values))
    rows = rows[~cells.written(rows).str.contains(r"\pL").to_numpy()]  # Its cell has its unit.
    text = f"{cells.input.header} = {SLOT} is read as {SLOT} years"
    hint = "if it is in another unit, say so with ", Option("units", "UNIT", keys.LEAD_TIME)
    doubt = Diagnostic(Kind.AMBIGUOUS, text, hint, keys.LEAD_TIME)
    return warning(rows, doubt, cells.shown(rows), figures(cells.values[rows], 4))


def _lumpy_demand(items: Items) -> Issue:
    lead_time, spread = items.extras[keys.LEAD_TIME], items.extras[keys.DEMAND_SD]
    with np.errstate(invalid="ignore"):
        mean = items.values.get(keys.DEMAND_RATE, np.nan) * lead_time
        is_lumpy = (mean > 0) & (spread * np.sqrt(lead_time) > _LUMPY * mean)
    rows = np.flatnonzero(items.is_item & is_lumpy & (items.extras[keys.SERVICE_LEVEL] > 0))
    text = (
        "Demand is too lumpy for the normal model, so the service level may be missed. The family "
        "reorder-rules simulates such demand."
    )
    return worded(Level.ROUTINE, rows, text, "lumpy")


def _spreads_like_shares(items: Items) -> Issue:
    cells = items.cells[keys.DEMAND_SD]
    rows = np.flatnonzero((cells.typed > 0) & np.isfinite(cells.typed))
    text = f"{cells.input.header} = {SLOT} is read as units, though it looks like a share"
    hint = "if it is a share of the mean demand, multiply it by that"
    return warning(rows, Diagnostic(Kind.AMBIGUOUS, text, hint, keys.DEMAND_SD), cells.shown(rows))


def _stopped(cells: pl.Series, is_flag: bool) -> list[str]:
    """The cells that mark an item as discontinued, in a column of yes and no or of statuses."""
    distinct = cells.unique(maintain_order=True)
    if is_flag:
        return [cell for cell in distinct if cell and folded(cell) not in listed("denials")]
    return [cell for cell in distinct if mentions(cell, "discontinued")]


def _discontinued(index: int, header: str, is_flag: bool, condition: str, items: Items) -> Issue:
    cells = keys_of(items.chunk, [index])
    rows = np.flatnonzero(cells.is_in(_stopped(cells, is_flag)))
    text = f"it is planned like any other item, though {header} = {SLOT}"
    doubt = Diagnostic(
        Kind.AMBIGUOUS, text, ("to leave such items out, add ", Option("where", condition))
    )
    return warning(rows, doubt, cells.gather(rows), flag="discontinued")
