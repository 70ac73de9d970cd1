"""Questions numbers that can be read, but perhaps not as they were meant.

Each function here looks at the table's sample, once, and yields a `Check` if it finds a column
doubtful. The check then looks at rows one by one, so a row's warnings never depend on its chunk.
A check is sent to Dask's workers, so it must not hold on to the sample.
"""

import math
from collections.abc import Callable, Iterable, Iterator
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
from .currencies import Signs, signs_in
from .issues import SLOT, Issue, Level, figures, issue, warning
from .items import Items
from .result_columns import demand_columns

Check = Callable[[Items], Issue]

_LEAST_RATE, _USUAL_RATE, _GREATEST_RATE = 0.01, 0.2, 1.0
"""What holding stock for a year may cost, as a share of its value."""
_MOST_YEARS_OF_LEAD_TIME = 2.0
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
_STATUS = {"status", "state", "statut", "estado", "lifecycle"}


def choose_checks(sample: Items, everything: Callable[[], Iterable[Items]]) -> list[Check]:
    """The checks that this table needs. Raises if a column of percentages holds fractions."""
    return [
        *_other_currencies(sample),
        *_small_percentages(sample, everything),
        *_odd_holding_rates(sample),
        *_rates_as_costs(sample),
        *_prices_for_many(sample),
        *_thousands_as_decimals(sample),
        *_repeated_items(sample),
        *_long_lead_times(sample),
        *_lumpy_demand(sample),
        *_spreads_like_shares(sample),
        *_discontinued_items(sample),
    ]


def _cell_check(
    key: str,
    doubtful: Callable[[Cells, Items], Mask],
    text: str,
    hint: Wording,
    more: Callable[[Items, Mask], pl.Series] | None = None,
) -> Check:
    """Warns "HEADER = CELL is read as " and the `text`, whose slot is filled by `more`."""

    def check(items: Items) -> Issue:
        cells = items.cells[key]
        rows = doubtful(cells, items)
        values = [cells.shown(rows)]
        if more:
            values.append(more(items, rows))
        message = f"{cells.input.header} = {SLOT} is read as {text}"
        return warning(rows, message, *values, hint=hint, key=key)

    return check


def _has_numbers(items: Items, key: str) -> bool:
    return key in items.values and key in items.cells and items.cells[key].field.numeric


def _unsigned(cells: Cells, rows: Mask) -> Mask:
    """Those of the rows whose cell is a number above 0, with no percent or money sign."""
    stated = cells.input.stated
    if stated and (stated.percent is not None or not cells.field.takes_percent):
        return np.zeros(len(rows), bool)
    bare = rows & (cells.unconverted > 0) & np.isfinite(cells.unconverted)
    if not cells.is_plain or cells.chunk.percent:
        bare[bare] = ~cells.written(bare).str.contains(r"[%％\p{Sc}]|[A-Z]{3}").to_numpy()
    return bare


def _other_currencies(sample: Items) -> Iterator[Check]:
    """Rows in another currency than most, by their amounts' signs or by a column that names it."""
    named = [
        index
        for index, header in sample.columns.other_columns.items()
        if "".join(words_of(header)).removesuffix("code") in listed("currency_headers")
        if sample.chunk.frame.dtypes[index] == pl.String
    ]

    def currencies(items: Items) -> Signs:
        by_name = signs_in(items.chunk.frame[:, named[0]]) if named else ANY_CURRENCY
        return np.where(items.currencies == ANY_CURRENCY, by_name, items.currencies)

    def check(usual: int, items: Items) -> Issue:
        signs = currencies(items)
        rows = (signs != 0) & (signs & usual == 0)
        text = "the currency of this row differs from that of other rows, "
        text += "so the total and any shared cost mix them"
        return warning(rows, text, hint=ONE_CURRENCY, flag="check-currency")

    signs = currencies(sample)
    if len(signs := signs[sample.is_item & (signs != ANY_CURRENCY) & (signs != 0)]):
        distinct, first, counts = np.unique(signs, return_index=True, return_counts=True)
        yield partial(check, int(distinct[np.lexsort([first, -counts])[0]]))


def _small_percentages(sample: Items, everything: Callable[[], Iterable[Items]]) -> Iterator[Check]:
    """A column that says percent and has no value above 1, in all its rows, may hold fractions."""

    def check(key: str, items: Items) -> Issue:
        cells = items.cells[key]
        rows = _unsigned(cells, items.is_item)
        text = f"{cells.input.header} is read as {SLOT}%"
        hint = "if the column holds fractions, add ", Option("units", "fraction", key), " to say so"
        return warning(rows, text, 100 * cells.unconverted[rows], hint=hint, key=key)

    for key, column in sample.columns.inputs.items():
        if not (column.percent and column.field.numeric and _largest_if_small([sample], key)):
            continue
        cells = sample.cells[key]
        example = sample.columns.specs[0].policy.example.get(key)
        usual = example if isinstance(example, float) and example else _USUAL_RATE
        as_percent = float(np.median(cells.values[_unsigned(cells, sample.is_item)]))
        if cells.field.accepts(100 * as_percent) and (most := _largest_if_small(everything(), key)):
            # The two readings are equally far from the usual value where this is 1.
            if 10 * as_percent / usual < 1:
                header, shown = column.header, f"{most:.12g}"
                text = f"the column {header!r} says percent, but its largest value is {shown}"
                one, other = (Option("units", unit, key) for unit in ("fraction", "percent"))
                hint = "add ", one, " if it holds fractions, or ", other, f" if that is {shown}%"
                raise InputError(Diagnostic(Kind.AMBIGUOUS, text, hint, key))
            yield partial(check, key)


def _largest_if_small(chunks: Iterable[Items], key: str) -> float:
    """The largest percentage, if none is above 1 or has a % sign; otherwise 0."""
    largest = 0.0
    for items in chunks:
        cells = items.cells[key]
        percentages = 100 * cells.unconverted
        bare = _unsigned(cells, items.is_item)
        largest = max(largest, percentages[bare].max(initial=0))
        signed = items.is_item & ~bare & (percentages > 0) & np.isfinite(percentages)
        if largest > 1 or signed.any():
            return 0.0
    return largest


def _odd_holding_rates(sample: Items) -> Iterator[Check]:
    """Rates that may be a hundred times off."""
    if not _has_numbers(sample, key := keys.HOLDING_RATE):
        return
    in_percent = sample.cells[key].input.percent

    def doubtful(cells: Cells, items: Items) -> Mask:
        rates = items.values[key]
        return _unsigned(cells, rates < _LEAST_RATE if in_percent else rates > _GREATEST_RATE)

    other = Option("units", "fraction" if in_percent else "percent", key)
    hint = "type it with a % sign, or add ", other, " if that suits the whole column"
    text = f"{SLOT}% of unit_cost a year"
    yield _cell_check(
        key, doubtful, text, hint, lambda items, rows: figures(100 * items.values[key][rows], 4)
    )


def _rates_as_costs(sample: Items) -> Iterator[Check]:
    """Holding costs that all look like rates, and are odd as money for a tenth of the items."""
    key, price, rate = keys.HOLDING_COST, keys.UNIT_COST, keys.HOLDING_RATE
    if not (_has_numbers(sample, key) and _has_numbers(sample, price)) or rate in sample.cells:
        return

    def priced(items: Items) -> Mask:
        costs, prices = items.values[key], items.values[price]
        return np.asarray(items.is_item & (costs > 0) & (prices > 0) & (costs + prices < math.inf))

    def doubtful(cells: Cells, items: Items) -> Mask:
        return _unsigned(cells, priced(items))

    cells, costs, prices = sample.cells[key], sample.values[key], sample.values[price]
    if names_money(words_of(cells.input.around)) or not (rows := doubtful(cells, sample)).any():
        return
    least, most = costs[priced(sample)].min(), costs[priced(sample)].max()
    in_percent = 5 <= least <= most <= 60
    odd = costs > _GREATEST_RATE * prices if in_percent else costs < 2 * _LEAST_RATE * prices
    if (in_percent or _LEAST_RATE <= least <= most < _GREATEST_RATE) and odd[rows].mean() >= 0.1:
        remap = Option("columns", cells.input.header, rate)
        hint: tuple[str | Option, ...] = "if it is a share of that cost, add ", remap
        if in_percent:
            hint += " and ", Option("units", "percent", rate)
        hint += ", and if not, ", Option("units", "currency", key), " says so"
        text = f"money, to hold an item that costs {SLOT}"
        yield _cell_check(key, doubtful, text, hint, lambda i, rows: i.cells[price].shown(rows))


def _prices_for_many(sample: Items) -> Iterator[Check]:
    """A price that another column says is for many units, as ERP systems keep it.

    It is not converted, since some systems give the price of one unit under such a header.
    """
    columns = sample.columns
    used = columns.inputs.keys() & columns.used
    prices = [key for key in (keys.PRICE_BREAKS, keys.UNIT_COST) if key in used]
    if not prices or (price := columns.inputs[prices[0]]).has_stated_scale:
        return
    per_100, ones = (Option("units", unit, prices[0]) for unit in ("per 100", "ones"))
    advice = "if it is for that many, divide it, or where all rows are alike add "
    hint = advice, per_100, " or the like; ", ones, " keeps it as it is"

    def check(index: int, header: str, items: Items) -> Issue:
        counts = items.chunk.frame[:, index].cast(pl.String).str.extract(_PRICE_UNIT)
        rows = counts.str.replace_all("[^0-9]", "").cast(pl.Float64).to_numpy() > 1
        text = f"{price.header} is read as the price of one unit, though {header} = {SLOT}"
        return warning(rows, text, counts.filter(rows), hint=hint, key=prices[0])

    known = {phrase_of(words_of(entry)) for entry in as_written("price_unit_headers")}
    for index, header in columns.other_columns.items():
        if phrase_of(words_of(header)) in known and not is_opaque(sample.chunk.frame[:, index]):
            texts = sample.chunk.frame[:, index].cast(pl.String).filter(sample.is_item)
            if not (texts.str.contains("[0-9]") & ~texts.str.contains(_PRICE_UNIT)).any():
                yield partial(check, index, header.strip())


def _thousands_as_decimals(sample: Items) -> Iterator[Check]:
    """Quantities whose decimal separator may part thousands, as in 1.200 and 14.500 beside 800.

    No program that writes 800 would pad the decimals of the others with zeros.
    """
    if sample.columns.request.decimal:
        return

    def grouped(column: pl.Series, decimal: str) -> Mask:
        pattern = rf"^\s*[1-9]\d{{0,2}}[{decimal}]\d{{3}}\s*$"
        return column.str.contains(pattern).fill_null(False).to_numpy()

    def doubtful(cells: Cells, _: Items) -> Mask:
        return grouped(cells.column, cells.input.decimal)

    for key, cells in sample.cells.items():
        decimal = cells.input.decimal
        is_quantity = cells.field.numeric and cells.input.is_quantity
        if not is_quantity or cells.input.multiple != 1 or cells.column.dtype != pl.String:
            continue
        top = cells.column.filter(sample.is_item).drop_nulls().head(200)
        decimals = top.filter(top.str.contains(decimal, literal=True))
        is_padded = decimals.str.contains(r"0\s*$").any()
        if is_padded and len(decimals) < len(top) and grouped(decimals, decimal).all():
            text = "a decimal, like the table's other numbers"
            hint = f"if {decimal!r} parts thousands in this column, take it out"
            yield _cell_check(key, doubtful, text, hint)


def _repeated_items(sample: Items) -> Iterator[Check]:
    """Items that have a row for each date, lot or price tier, where eoqf expects one in all."""
    key, varying = _labels_and_variants(sample)
    if not (key and varying):
        return

    def check(repeated: pl.Series, header: str, hint: Wording, items: Items) -> Issue:
        rows = keys_of(items.chunk, key).is_in(repeated.implode()).to_numpy()
        names = items.chunk.frame[:, key[0]].filter(rows).cast(pl.String).fill_null("").str.head(60)
        text = f"'{SLOT}' has a row for each {header!r}, and each is planned as an item of its own"
        return warning(rows, text, names, hint=hint, flag="several-rows")

    frame = sample.chunk.frame
    rows = pl.DataFrame({"key": keys_of(sample.chunk, key)})
    seen = rows.clear()
    for index, hint in varying.items():
        cells = rows.with_columns(cell=frame[:, index]).filter(frame[:, key[0]].is_not_null())
        counts = cells.group_by("key").agg(pl.col("cell").n_unique())
        repeated = counts.filter(pl.col("cell") > 1).select("key").join(seen, "key", "anti")
        if repeated.height:
            seen = seen.vstack(repeated)
            yield partial(check, repeated["key"], sample.columns.headers[index].strip(), hint)


def _labels_and_variants(sample: Items) -> tuple[list[int], dict[int, Wording]]:
    """The columns that name an item and its site, and a hint for each that may split its rows."""
    frame, inputs, extras = sample.chunk.frame, sample.columns.inputs, sample.columns.extras
    headers = {
        index: header
        for index, header in sample.columns.other_columns.items()
        if all(index != column.index for column in extras.values())
        if not demand_columns([header]) and not is_opaque(frame[:, index])
    }
    words = {index: set(words_of(header)) for index, header in headers.items()}
    varying = {index: _BY_TIER for index in headers if words[index] & listed("tier_headers")}
    limits = keys.MIN_ORDER_QUANTITY, keys.MAX_ORDER_QUANTITY
    varying |= {inputs[key].index: _BY_TIER for key in limits if key in inputs}
    if stock := extras.get(keys.ON_HAND):
        varying |= {index: _BY_LOT for index in headers if mentions(headers[index], "lot_headers")}
    periods = {column.period_column[0] for column in inputs.values() if column.period_column}
    for index in (index for index in headers if index not in periods):
        top = frame[:20, index].drop_nulls()
        is_dated = top.dtype == pl.String and len(top) and top.str.contains(_DATE).all()
        is_named = words[index] & listed("date_headers") and "per" not in words[index]
        if is_named or is_dated or top.dtype in (pl.Date, pl.Datetime):
            varying[index] = _BY_DATE
    sites = [i for i in headers if i not in varying and words[i] & listed("place_headers")]
    rest = [index for index in headers if index not in varying and index not in sites]
    named = [index for index in rest if item_rank(headers[index]) in (0, 1)] or rest[:1]
    if stock:
        varying[stock.index] = _BY_LOT
    return ([*named, *sites] if named else []), varying


def _long_lead_times(sample: Items) -> Iterator[Check]:
    """Bare lead times of several years are more likely in another unit."""

    def doubtful(cells: Cells, _: Items) -> Mask:
        rows = (cells.values > _MOST_YEARS_OF_LEAD_TIME) & np.isfinite(cells.values)
        rows[rows] = ~cells.written(rows).str.contains(r"\pL").to_numpy()
        return np.asarray(rows)

    def years(items: Items, rows: Mask) -> pl.Series:
        return figures(items.cells[key].values[rows], 4)

    if (key := keys.LEAD_TIME) in sample.cells and sample.cells[key].field.standard:
        hint = "if it is in another unit, say so with ", Option("units", "UNIT", key)
        yield _cell_check(key, doubtful, f"{SLOT} years", hint, years)


def _lumpy_demand(sample: Items) -> Iterator[Check]:
    """Demand whose spread in a lead time exceeds its mean, which no normal distribution fits."""
    needed = keys.LEAD_TIME, keys.DEMAND_SD, keys.SERVICE_LEVEL

    def check(items: Items) -> Issue:
        lead_time, spread, level = (items.extras[key] for key in needed)
        with np.errstate(invalid="ignore"):
            mean = items.values.get(keys.DEMAND_RATE, np.nan) * lead_time
            is_lumpy = (mean > 0) & (spread * np.sqrt(lead_time) > mean)
        text = "Demand is too lumpy for the normal model, so the service level may be missed."
        text += " The family reorder-rules simulates such demand."
        return issue(Level.ROUTINE, items.is_item & is_lumpy & (level > 0), text, flag="lumpy")

    if sample.extras.keys() >= set(needed):
        yield check


def _spreads_like_shares(sample: Items) -> Iterator[Check]:
    """Spreads of demand so small that they may be shares of the mean, and not units.

    Even sales that come one by one at random vary by the square root of their mean.
    """
    spread = sample.cells.get(keys.DEMAND_SD)
    is_typed_in = spread and spread.field.standard and not demand_columns([spread.input.header])
    if not (spread and is_typed_in and _has_numbers(sample, keys.DEMAND_RATE)):
        return

    def is_given(cells: Cells, _: Items) -> Mask:
        return (cells.unconverted > 0) & np.isfinite(cells.unconverted)

    mean = sample.values[keys.DEMAND_RATE] / float(spread.input.per_year)
    rows = sample.is_item & is_given(spread, sample) & np.isfinite(mean)
    spreads = spread.unconverted[rows]
    if rows.any() and spreads.max() <= 2 and (spreads < 0.1 * np.sqrt(abs(mean[rows]))).all():
        hint = "if it is a share of the mean demand, multiply it by that"
        yield _cell_check(keys.DEMAND_SD, is_given, "units, though it looks like a share", hint)


def _discontinued_items(sample: Items) -> Iterator[Check]:
    """Items that a column of statuses, or one of yes and no, marks as discontinued.

    A plan only warns of them. `order` acts on an item's own status, unless the user gives the key
    `discontinued`; it knows those warnings by that key.
    """

    def ended(cells: pl.Series, is_flag: bool) -> list[str]:
        distinct = cells.unique(maintain_order=True)
        if is_flag:
            return [cell for cell in distinct if cell and folded(cell) not in listed("denials")]
        mentioning = (cell for cell in distinct if mentions(cell, "discontinued"))
        return [cell for cell in mentioning if {"not", "non", "nicht"}.isdisjoint(words_of(cell))]

    def check(index: int, is_flag: bool, doubt: Diagnostic, items: Items) -> Issue:
        cells = keys_of(items.chunk, [index])
        rows = cells.is_in(ended(cells, is_flag)).to_numpy()
        return warning(rows, doubt, cells.filter(rows), flag="discontinued")

    columns = sample.columns
    read = {cells.input.index for cells in sample.cells.values()}
    may_act = columns.request.for_ordering and keys.DISCONTINUED not in columns.stated
    for index, header in columns.other_columns.items():
        words, is_flag = set(words_of(header)), mentions(header, "discontinued")
        is_telling = (is_flag or words & _STATUS) and not is_opaque(sample.chunk.frame[:, index])
        if index in read or not is_telling:
            continue
        cell = f"{header.strip()} = {SLOT}"
        # A "Promotion status" of inactive says nothing of the item.
        if may_act and words <= _STATUS | listed("item_headers", "articles"):
            key = keys.DISCONTINUED
            text = f"it counts as discontinued, since {cell}"
            hint = "if it is not, add ", Option("overrides", "no", key)
        else:
            key = ""
            values = ended(keys_of(sample.chunk, [index]).filter(sample.is_item), is_flag)
            where = f"{header.strip()}!={','.join(values) if 0 < len(values) < 4 else 'VALUE'}"
            text = f"it is planned like any other item, though {cell}"
            hint = "to leave such items out, add ", Option("where", where)
        yield partial(check, index, is_flag, Diagnostic(Kind.AMBIGUOUS, text, hint, key))
