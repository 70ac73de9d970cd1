"""Takes each item's demand from a history of sales, and the items too if no table has them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from .._demand import reading
from .._demand.estimates import Estimates, estimate
from .._demand.history import History
from .._demand.layout import Layout, find_item_columns, named_column
from .._demand.rows import SalesTable
from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import counted, series
from .._inputs.item_keys import SEPARATOR, Indices, index_in, item_rank, keys_of
from .._inputs.source import Heading, Source
from .._policy import keys
from .._problem.rows import Floats
from .._tables.table import Chunk, Table, positional
from .added_columns import moved_heading, typed
from .cells import Input
from .decimals import in_points, separator_of
from .demand import Demand, demand_fields, own_demand_inputs, warn_of_idle_period
from .issues import SLOT, Issue, Level, first_for_each_row, issue, warning
from .key_columns import Key, Matching, choose_key, match_items, no_key
from .request import Request
from .result_columns import PERIODS


@dataclass(frozen=True)
class FromHistory(Demand):
    """Looks up each row's item in a history."""

    name: str
    history: History
    estimates: Estimates
    key_columns: Sequence[int]
    rows_per_item: Indices
    strays: Mapping[int, str]
    """The items that have a row with a stray date, and where that is."""
    share_returned: Floats
    own_comes_first: bool
    """Whether the user has named the table's own column for the demand."""

    def items_of(self, chunk: Chunk) -> Indices:
        """Each row's item in the history, or -1."""
        return index_in(self.history.keys, keys_of(chunk, self.key_columns))

    def history_of(self, chunk: Chunk) -> tuple[History, Indices]:
        items = self.items_of(chunk)
        return self.history, np.where(np.isin(items, list(self.history.errors)), -1, items)

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        items, errors = self.items_of(chunk), self.history.errors
        unread, astray = np.isin(items, list(errors)), np.isin(items, list(self.strays))
        unmatched = items < 0
        rows = np.flatnonzero(~unmatched & ~unread)
        broken = issue(Level.BROKEN, unread, SLOT, [str(errors[item]) for item in items[unread]])
        counts = self.rows_per_item[items[rows]]
        shared = f"{SLOT} rows have its key, and each is given the whole of its history"
        hint = "add the column that tells them apart with ", Option("key")
        stray = f"its demand leaves out {SLOT}, for its stray date"
        warnings = [
            warning(rows[counts > 1], shared, counts[counts > 1], hint=hint, flag="shared-key"),
            warning(astray, stray, [self.strays[i] for i in items[astray]], flag="stray-date"),
        ]
        if not self.positions:  # The caller makes its own forecasts.
            return chunk, [broken, *warnings]

        demand, spread = (np.where(unmatched, column, np.nan) for column in self.own_values(chunk))
        falls_back = unmatched & (~np.isnan(demand) | self.own_comes_first)
        estimates = self.estimates.take(items[rows])
        why = f"it has no history in {self.name}"
        stand_in = f"{why}, so the table's own demand is used"
        share = self.share_returned[items[rows]]
        much = (share >= 0.5) & (share <= 1)
        text = f"negative quantities cancel {SLOT}% of its sales"
        hint = "if they are write-offs and no returns, leave them out with ", Option("where")
        return self.with_estimates(chunk, rows, estimates, demand, spread), [
            broken,
            self.without_demand(unmatched & ~falls_back, why),
            warning(falls_back, stand_in, flag="no-history", kind=Kind.MISSING),
            *warnings,
            warning(rows[much], text, np.rint(100 * share[much]), hint=hint, flag="returns"),
            *first_for_each_row(self.doubts(estimates, rows, self.timeline.labels), len(items)),
        ]


def history_step(items: Source | None, table: Any, request: Request) -> tuple[Source, FromHistory]:
    """Reads a history for the items. Returns them, as they were given or made, and the step."""
    unit = request.unit_given_for(keys.DEMAND_RATE)
    how = request.dates, request.where, request.is_input, request.encoding
    with reading.open_histories(table, *how) as opened:
        key, tables = _sales_tables(items, opened, request)
        sales = reading.read_sales(tables, request.dates, request.decimal, unit)
        source, layout, _ = tables[0]
        notes = [note for each in tables for note in each.source.table.notes]
        if items is None:
            own_keys, own_items = sales.own_items()
            matching = Matching(own_keys, np.ones(len(own_keys), np.intp), own_items)
            items = _items_of_history(sales, matching, request)
            notes = [*items.table.notes, *notes]
            headers = [repr(source.headers[index].strip()) for index in key.other]
            by = f", by {series(headers)}" if key.own else ""
        else:
            named = replace(source, name=sales.name)
            matching = match_items(items, named, key, sales.keys, "history", merging=True)
            by = f", matched by {key.worded(items, source)}" if key.own else ""
    history = sales.history(matching.keys, matching.items)
    parts = [", ".join(filter(None, [layout.worded(source), sales.date_order]))]
    parts += [str(history.timeline), counted(len(history.keys), "item") + by]
    if summed := reading.summed_places(source, layout, key.other):
        parts.append(f"summed over each {series(summed)}")

    mapped = {request.vocabulary.find(key) for key, header in request.columns.items() if header}
    own_inputs = {} if request.for_ordering else _fallback_inputs(items, request, mapped)
    names = () if request.for_ordering else (keys.DEMAND_RATE, keys.DEMAND_SD, PERIODS)
    return items, FromHistory(
        sales.name,
        history,
        estimate(history),
        key_columns=key.own,
        rows_per_item=matching.rows,
        strays=sales.stray_rows(matching.items),
        share_returned=sales.share_returned(matching.items, len(matching.keys)),
        own_comes_first=keys.DEMAND_RATE in mapped,
        own_inputs=own_inputs,
        notes=[*notes, Diagnostic(Kind.OTHER, f"{sales.name}: {'; '.join(parts)}", key="history")],
        **demand_fields(items, request, history.timeline, "history", names),
    )


def _sales_tables(
    items: Source | None, opened: Sequence[tuple[Source, Layout]], request: Request
) -> tuple[Key, list[SalesTable]]:
    """The first table's key, and the history's tables. All must match the same item columns."""
    key, *others = (_history_key(items, source, layout, request) for source, layout in opened)
    tables = [SalesTable(*pair, k.other) for pair, k in zip(opened, (key, *others), strict=True)]
    if any(other.own != key.own for other in others):
        text = f"{series(t.source.name for t in tables)} name their items by different columns"
        raise InputError(Diagnostic(Kind.CONFLICT, text, ("choose with ", Option("key")), "key"))
    return key, tables


def _fallback_inputs(items: Source, request: Request, mapped: set[str | None]) -> dict[str, Input]:
    """The table's own demand and spread, with a warning for each that the history overrules."""
    inputs = own_demand_inputs(items, request, [])
    for name, column in inputs.items():
        if name not in mapped:
            text = f"the history gives {name}, and {column.header!r} only where an item has none"
            hint = Option("columns", column.header, name), " puts that column first"
            warn(Diagnostic(Kind.UNUSED, text, hint, name))
    if keys.DEMAND_RATE not in inputs:
        warn_of_idle_period(request)
    return inputs


def _history_key(items: Source | None, source: Source, layout: Layout, request: Request) -> Key:
    if items is None:
        ids = reading.own_key_columns(source, layout, request.dates, request.key, request.is_input)
        return Key(list(range(len(ids))), ids)
    header = request.dates.history_columns.get("item")
    item = named_column(source, "item", header) if header else None
    if key := choose_key(items, source, request, layout.columns, item):
        return key
    if items.row_count == 1 and not find_item_columns(source, layout, request.is_input):
        return Key([], [])
    raise no_key(items, source)


def _items_of_history(sales: reading.Sales, matching: Matching, request: Request) -> Source:
    """A table of a history's own items. Each takes any name or parameter from its latest row."""
    source, _, key = sales.tables[0]
    headings = [Heading(source.headers[index].strip()) for index in key] or [Heading("item")]
    parts = matching.keys.str.split(SEPARATOR).list
    columns = [parts.get(i) for i in range(len(key))] or [pl.Series([sales.name])]
    latest_cells: dict[Heading, list[pl.DataFrame]] = {}
    for number, (source, layout, own_key) in enumerate(sales.tables):
        if not (wanted := _repeated_columns(source, layout, own_key, request)):
            continue
        rows = sales.rows.filter(table=number, is_stray=False)
        ordered = rows.select("line", "day", item=matching.items[rows["key"].to_numpy()])
        ordered = ordered.sort("line" if layout.dates else ["day", "line"])
        decimal = separator_of(source, request)
        for index in wanted:
            field = request.field_of(source.headings[index])
            has_numbers = bool(field and (field.numeric or field.tiered))
            heading = moved_heading(source.headings[index], has_numbers)
            heading = next((h for h in latest_cells if h.header == heading.header), heading)
            latest = _latest(source, index, ordered, decimal if has_numbers else None)
            latest_cells.setdefault(heading, []).append(latest)
    everyone = pl.DataFrame({"item": np.arange(len(matching.keys))})
    for heading, each in latest_cells.items():
        last = pl.concat(each, how="vertical_relaxed").sort("day").unique("item", keep="last")
        cells = everyone.join(last, "item", "left", maintain_order="left")["cell"]
        columns.append(typed(cells) if heading.has_points else cells)
    headers = [heading.header for heading in (*headings, *latest_cells)]
    names = [repr(heading.header.strip()) for heading in latest_cells]
    notes = [f"each item takes {series(names)} from its latest row"] if latest_cells else []
    chunk = Chunk(positional(columns), 1 + np.arange(len(columns[0])))
    table = Table.of(headers, chunk, "item", notes=[Diagnostic(Kind.OTHER, text) for text in notes])
    items = Source.of("the list of items", table, lambda _: False)
    return items.with_columns(dict(enumerate(latest_cells, len(headings))), lambda chunk: chunk, {})


def _repeated_columns(
    source: Source, layout: Layout, key: Sequence[int], request: Request
) -> list[int]:
    """A history's columns that describe the item: names and parameters, but no past decisions."""
    summed = reading.summed_places(source, layout, key)
    wanted = []
    no_parameters = keys.DEMAND_RATE, keys.DEMAND_SD, *request.vocabulary.decisions
    for index, heading in enumerate(source.headings):
        field, header = request.field_of(heading), heading.header
        # A 1 under "In stock" means yes, and must not be read as one unit on hand.
        is_flag = layout.stock_flag and layout.stock_flag[0] == index and request.for_ordering
        if index in (*key, *layout.columns) or is_flag:
            continue
        is_wanted = field.name not in no_parameters if field else item_rank(header) == 1
        if field and field.name in keys.STOCK and summed:
            text = f"{header!r} in {source.name} is not used, since it is that of one {summed[0]}"
            warn(Diagnostic(Kind.UNUSED, text, "put that column in the key", field.name))
        elif is_wanted or request.key_mapped_to(header):
            wanted.append(index)
    return wanted


def _latest(source: Source, index: int, rows: pl.DataFrame, decimal: str | None) -> pl.DataFrame:
    """Each `item`'s last `cell` that is not blank, and its `day`. `rows` are in order."""
    filled = [c.lines[c.frame.to_series(index).is_not_null().to_numpy()] for c in source.chunks()]
    rows = rows.filter(pl.col("line").is_in(pl.Series(np.concatenate(filled)).implode()))
    last = rows.group_by("item").last()
    frames = []
    for chunk in source.chunks():
        chunk = chunk.take(np.isin(chunk.lines, last["line"].to_numpy()))
        cells = in_points(chunk, index, decimal) if decimal else chunk.frame.to_series(index)
        frames.append(pl.DataFrame({"line": chunk.lines, "cell": cells}))
    return last.join(pl.concat(frames), "line")
