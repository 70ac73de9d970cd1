"""Adds a second table's columns to the items, and never a row.

`join_table` reads that table whole, makes one row of all those that it has for an item, and
settles what happens to a column that both tables have. The `Join` then looks up each chunk's items.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from .._demand.layout import dated_columns
from .._errors import Diagnostic, Kind, Option, Wording, warn
from .._format.numbers import counted, series
from .._inputs.headers import match_header
from .._inputs.item_keys import Indices, index_in, is_place, item_rank, keys_of
from .._inputs.row_filter import filtered
from .._inputs.source import Heading, Source, about, as_text, numbers_in, open_auxiliary
from .._inputs.units import Unit, unit_in
from .._inputs.words import listed, mentions, words_of
from .._policy import keys
from .._tables.table import Chunk, as_scalars
from .added_columns import in_points, mark_of, moved_heading, typed
from .cells import tier_texts
from .column_matches import field_of
from .earlier_plan import JOINED, key_overruled
from .issues import Issue, Level, warning, worded
from .key_columns import Key, choose_key, match_items, no_key
from .price_lists import (
    TierColumns,
    breaks_heading,
    find_tier_columns,
    is_tier_header,
    price_breaks,
)
from .request import Request
from .suppliers import Offers, as_offers
from .unit_hints import Strength, unit_hints


class _Clash(NamedTuple):
    """The items' own column of the same meaning as a joined one."""

    column: int
    mark: str | None
    """Its decimal mark, if it holds numbers."""

    def own_cells(self, chunk: Chunk) -> pl.Series:
        if self.mark:
            return in_points(chunk, self.column, self.mark)
        cells = chunk.frame.to_series(self.column)
        return cells.str.strip_chars().replace("", None) if cells.dtype == pl.String else cells


@dataclass(frozen=True)
class Join:
    name: str
    key_columns: Sequence[int]
    keys: pl.Series
    """Of the items that have a partner. The other series have an entry for each, or each offer."""
    columns: Mapping[int, pl.Series]
    """By their position in the wider table."""
    clashes: Mapping[int, _Clash]
    """For some of those, the items' own column, which fills their blanks."""
    errors: pl.Series
    offers: Offers | None = None
    """If some item has terms from several suppliers."""

    def items_of(self, chunk: Chunk) -> Indices:
        """Each row's position among `keys`, or -1."""
        return index_in(self.keys, keys_of(chunk, self.key_columns))

    def partners(self, items: Indices) -> pl.Series:
        """Where the other series have the entry of each of those."""
        found = pl.Series(items).replace(-1, None)
        return pl.Series(self.offers.chosen).gather(found) if self.offers else found

    shared: Sequence[str] = ()
    """The quoted headers of stock that both tables have. An item's own may be out of date."""

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        found = self.items_of(chunk)
        partners = self.partners(found)
        columns = {index: column.gather(partners) for index, column in self.columns.items()}
        for index, clash in self.clashes.items():
            columns[index] = columns[index].fill_null(_like(clash.own_cells(chunk), columns[index]))
        errors = self.errors.gather(partners)
        standing = f", so the table's own {series(self.shared)} still counts" if self.shared else ""
        alone = Diagnostic(Kind.MISSING, f"it has no partner in {self.name}{standing}", key="join")
        return chunk.with_columns(columns), [
            warning(np.flatnonzero(found < 0), alone),
            worded(Level.BROKEN, errors.is_not_null().arg_true(), errors.drop_nulls()),
            *(self.offers.issues(found) if self.offers else ()),
        ]


class Joined(NamedTuple):
    items: Source
    """With the new columns."""
    join: Join
    notes: list[Diagnostic]
    used_mapping: str
    """The key of the user's `columns` that named a price list's columns, and is now used up."""


def join_table(items: Source, table: Any, name: str, request: Request) -> Joined:
    """Joins a path or a frame to the items. `name` stands for a frame in messages."""

    def header_score(cells: Sequence[str]) -> int:
        texts = {cell for cell in cells[:100] if len(cell) < 60 and any(map(str.isalpha, cell))}
        known = (
            item_rank(t) is not None or is_tier_header(t) or items.find(t) is not None
            for t in texts
        )
        return max(request.header_score(cells), sum(known))

    with open_auxiliary(table, name, header_score, request.is_input, request.encoding) as other:
        if not (key := choose_key(items, other, request)):
            raise no_key(items, other)
        other = filtered(other, request.where, request.dates.date_order, may_be_empty=True)
        rows, headings, tiers = _read_rows(other, key, request)
    distinct = rows["key"].unique(maintain_order=True)
    matching = match_items(items, other, key, distinct, is_history=False)
    rows = rows.with_columns(item=matching.items[index_in(distinct, rows["key"])])
    rows = rows.filter(pl.col("item") >= 0)
    rows, offers = as_offers(rows, headings, request, bool(tiers))
    partners = _one_row_each(rows, headings, other, request, bool(tiers)).sort("item")
    added = [(h, partners[str(i)]) for i, h in headings.items() if str(i) in partners.columns]
    added = [(heading, typed(cells) if heading.has_points else cells) for heading, cells in added]
    errors = partners["error"]
    note = (
        f"{other.name}: joined by {key.worded(items, other)}; {matching.rows.sum():,} of "
        f"{counted(items.row_count, 'row')} found a partner"
    )
    if tiers:
        breaks = price_breaks(rows, tiers, other)
        breaks = partners.select("item").join(breaks, "item", "left", maintain_order="left")
        errors = errors.fill_null(breaks["error"])
        cells = breaks.select(pl.when(errors.is_null()).then("breaks")).to_series()
        added.append((breaks_heading(other.headings[tiers.price]), cells))
        note += f"; {series(repr(other.headers[i].strip()) for i in tiers.all)} give price_breaks"
    wider, join = _add_columns(
        items, Join(other.name, key.own, matching.keys, {}, {}, errors, offers), added, request
    )
    notes = [*other.table.notes, Diagnostic(Kind.OTHER, note)]
    return Joined(wider, join, notes, tiers.mapped_as if tiers else "")


def _read_rows(
    other: Source, key: Key, request: Request
) -> tuple[pl.DataFrame, dict[int, Heading], TierColumns | None]:
    """The table's rows, with each column by its position, and each row's `key`, `line` and `error`.

    Also returns the headings of the columns to add, and the columns that are a price list's.
    """
    chunk = other.table.whole()
    item_keys = keys_of(chunk, key.other)

    def varies(index: int) -> bool:
        cells = as_scalars(chunk.frame.to_series(index))
        pairs = pl.DataFrame({"key": item_keys.replace("", None).forward_fill(), "cell": cells})
        pairs = pairs.filter((item_keys != "") | cells.is_not_null())
        return pairs.n_unique() > pairs["key"].n_unique()

    tiers = find_tier_columns(other, key.other, request, varies)
    of_tiers, dated = tiers.all if tiers else [], dated_columns(other.headers)
    dated = [index for index in dated if index not in key.other]
    mark = mark_of(other, request, [*dated, *of_tiers[:-1]], of_tiers[-1:])
    columns, headings = {"key": item_keys, "line": pl.Series(chunk.lines)}, {}
    for index, heading in enumerate(other.headings):
        cells, field = chunk.frame.to_series(index), field_of(heading, request)
        if index in key.other or not (heading.header.strip() or cells.count()):
            continue
        has_numbers = index in (*dated, *of_tiers) or bool(
            field and (field.numeric or field.tiered)
        )
        if has_numbers:
            cells = in_points(chunk, index, mark)
        columns[str(index)] = cells if cells.dtype == pl.Duration else as_scalars(cells)
        if index not in of_tiers:
            headings[index] = moved_heading(heading, has_numbers)
    for row, doubt in list(chunk.warnings.items())[:1]:
        warn(about(other.at(int(chunk.lines[row])), doubt))
    columns["error"] = pl.repeat(None, len(item_keys), dtype=pl.String, eager=True)
    if bad := sorted(chunk.faults):
        texts = [about(other.at(int(chunk.lines[row])), chunk.faults[row]).worded() for row in bad]
        columns["error"].scatter(bad, texts)
    rows, place = pl.DataFrame(columns).slice(int(other.has_unit_row)), other.table.place

    if tiers:  # A price list may name an item only in the row of its first tier.
        is_tier = rows[str(tiers.all[0])].is_not_null() & rows[str(tiers.price)].is_not_null()
        further = (rows["key"] == "") & is_tier
        rows = rows.with_columns(key=rows["key"].set(further, None).forward_fill().fill_null(""))
        if len(lines := rows["line"].filter(further)):
            text = f"the tiers of {other.name} that name no item belong to the one above them"
            warn(Diagnostic(Kind.AMBIGUOUS, f"{text}: {len(lines):,}, from {place} {lines[0]}"))
    if len(lines := rows["line"].filter(rows["key"] == "")):
        text = (
            f"{other.name} has {counted(len(lines), 'row')} without a key, from {place} {lines[0]}"
        )
        warn(Diagnostic(Kind.UNUSED, text, key="key"))
    return rows.filter(pl.col("key") != ""), headings, tiers


def _one_row_each(
    rows: pl.DataFrame,
    headings: Mapping[int, Heading],
    other: Source,
    request: Request,
    tiered: bool,
) -> pl.DataFrame:
    """Merges each item's rows. Where they differ none is picked, and an input is an error."""
    if not rows["item"].is_duplicated().any():
        return rows
    fields = {index: field_of(heading, request) for index, heading in headings.items()}
    # Open orders add up. Stock on hand does only between places or lots, and not between dates.
    by_place = any(
        is_place(h.header) or mentions(h.header, "lot_headers") for h in headings.values()
    )
    stocks = keys.STOCK if by_place else (keys.ON_ORDER, keys.BACKORDERS)
    for index, field in fields.items():
        if field and field.name in stocks and not tiered:
            rows = _with_totals(rows, str(index), headings[index].header, other.name)
    compared = {f"same {i}": _comparable(rows[str(i)], h.has_points) for i, h in headings.items()}
    merged = (
        rows.with_columns(**compared)
        .group_by("item")
        .agg(
            *(pl.col(name).drop_nulls().first() for name in (*map(str, headings), "error")),
            *(pl.col(name).drop_nulls().n_unique() < 2 for name in compared),
            lines=pl.col("line").head(4).cast(pl.String),
        )
    )
    for index, heading in headings.items():
        if (same := merged[f"same {index}"]).all():
            continue
        header = heading.header.strip()
        merged = merged.with_columns(pl.when(same).then(str(index)))
        if fields[index] or heading.has_points or (tiered and _parts_price_lists(header)):
            text = (
                f"its rows in {other.name} differ in {header!r} ({other.table.place}s "
                + pl.col("lines").list.join(", ")
                + "); keep one, or put the column that tells them apart in the key"
            )
            merged = merged.with_columns(pl.col("error").fill_null(pl.when(~same).then(text)))
        elif tiered:
            merged = merged.drop(str(index))  # It describes the tiers.
        else:
            count = counted(int((~same).sum()), "item")
            blank = f"{header!r} is left blank for {count} whose rows in {other.name} differ in it"
            hint = "keep one row, add a column with ", Option("key"), ", or for sales use "
            warn(Diagnostic(Kind.CONFLICT, blank, (*hint, Option("history")), "join", header))
    return merged


def _with_totals(rows: pl.DataFrame, name: str, header: str, table: str) -> pl.DataFrame:
    """Gives each of an item's rows the item's total, unless one of them cannot be read."""
    cells, part = rows[name], pl.col("part")
    parts = rows.select("item", part=pl.Series(numbers_in(cells, "."), nan_to_null=True))
    sums = parts.select(total=part.sum().over("item"), count=part.count().over("item"))
    several = (sums["count"] > 1) & sums["total"].is_finite()
    if not several.any():
        return rows
    count = counted(rows["item"].filter(several).n_unique(), "item")
    text = f"{header.strip()!r} is added up for {count} with several rows in {table}"
    warn(Diagnostic(Kind.OTHER, text, "if each repeats the total, keep one", "join", header))
    cells = typed(cells)
    if cells.dtype.is_numeric():
        cells = cells.cast(pl.Int64 if cells.dtype.is_integer() else pl.Float64)
    totals = _like(sums["total"].round_sig_figs(15), cells)
    return rows.with_columns(totals.zip_with(several, cells).alias(name))


def _comparable(cells: pl.Series, has_numbers: bool) -> pl.Series:
    """Makes 10 and 10.0 the same, as well as a word and that word with padding."""
    if cells.dtype != pl.String:
        return cells
    text = cells.str.strip_chars().replace("", None)
    if not has_numbers:
        return text
    numbers = pl.Series(numbers_in(text, "."))
    return numbers.cast(pl.String).zip_with(numbers.is_finite(), text)


def _parts_price_lists(header: str) -> bool:
    """Tiers of two suppliers, currencies or dates are not one list."""
    telling = listed("currency_headers", "date_headers") | {"valid"}
    return is_place(header) or not telling.isdisjoint(words_of(header))


def _like(cells: pl.Series, model: pl.Series) -> pl.Series:
    return as_text(cells) if model.dtype == pl.String else cells.cast(model.dtype, strict=False)


def _add_columns(
    items: Source, join: Join, added: Sequence[tuple[Heading, pl.Series]], request: Request
) -> tuple[Source, Join]:
    """Gives each column its place. Where the items have it too, theirs stays as it is."""
    headings, columns, clashes, bound = {}, {}, {}, dict[str, int]()
    end, shared = len(items.headers), []
    for heading, cells in added:
        index = end
        if (same := _same_column(items, heading, request)) is not None:
            own = items.headings[same]
            header, key = own.header.strip() + JOINED, key_overruled(own, request)
            if key in keys.STOCK:
                shared.append(repr(own.header.strip()))
            earlier = items.find(header)  # A plan, or an earlier join, may have it already.
            clash = _Clash(same if earlier is None else earlier, None)
            if heading.has_points and items.headings[clash.column].has_points:
                clash = clash._replace(mark=".")
            elif heading.has_points:
                clash = clash._replace(mark=request.decimal or mark_of(items, request))
            merging = _compare(items, join, clash, cells, own.header.strip(), key)
            if merging is None:
                continue
            cells, heading = merging, replace(own, header=header, has_points=heading.has_points)
            index = end if earlier is None else earlier
            clashes[index] = clash
            bound |= {key: index} if key else {}
        headings[index], columns[index] = heading, cells
        end = max(end, index + 1)
    join = replace(join, columns=columns, clashes=clashes, shared=shared)
    return items.with_columns(headings, lambda chunk: join.apply(chunk)[0], bound), join


def _same_column(items: Source, heading: Heading, request: Request) -> int | None:
    """The items' column of this meaning. Demand is Annual demand, but no monthly or dollar one."""

    def stated_around(heading: Heading) -> Unit:
        field, unit = field_of(heading, request), Unit()
        for hint in unit_hints(heading, field, request.vocabulary) if field else ():
            if hint.strength is not Strength.POSSIBLE:
                unit |= hint.unit
        return unit

    def meaning(heading: Heading) -> tuple[object, ...]:
        match = match_header(heading.header, request.vocabulary)
        if not match or request.key_mapped_to(heading.header):
            return ()
        unit = unit_in(match.others) | stated_around(heading)
        if request.vocabulary.fields[match.key].dimension.yearly:
            unit = replace(unit, periods=unit.periods - {"year"})
        return match.key, match.fit, unit, listed("currencies", "money") & {*match.others}

    if (index := items.find(heading.header)) is not None and stated_around(heading) == Unit():
        return index
    wanted = meaning(heading)
    return next(
        (i for i, own in enumerate(items.headings) if wanted and meaning(own) == wanted), None
    )


def _compare(
    items: Source, join: Join, clash: _Clash, cells: pl.Series, header: str, key: str | None
) -> pl.Series | None:
    """The joined cells in a type that the items' own can share, unless they add nothing."""
    chunks = [(clash.own_cells(c), keys_of(c, join.key_columns)) for c in items.chunks()]
    own, own_keys = (pl.concat(column) for column in zip(*chunks, strict=True))
    own, cells = typed(own) if clash.mark else own, tier_texts(cells)
    if (
        clash.mark
        and own.dtype != cells.dtype
        and own.dtype.is_numeric()
        and cells.dtype.is_numeric()
    ):
        cells = cells.cast(pl.Float64)
    elif own.dtype != cells.dtype or cells.dtype == pl.String:
        cells = as_text(cells).str.strip_chars().replace("", None)
    own = _like(own, cells)
    theirs = cells.gather(join.partners(index_in(join.keys, own_keys)))
    differing = (_comparable(own, bool(clash.mark)) != _comparable(theirs, bool(clash.mark))).sum()
    if differing:
        text = f"{header!r} differs from that of {join.name} in {counted(int(differing), 'row')}"
        hint: Wording = ""
        if key:
            text += f", and the plan takes the joined one, as {header + JOINED!r}"
            hint = Option("columns", header, key), " keeps the table's own"
        else:
            text += f"; the joined one is only shown, as {header + JOINED!r}"
        warn(Diagnostic(Kind.CONFLICT, text, hint, "join", header))
    fills_blanks = (own.is_null() & theirs.is_not_null()).any()
    return cells if differing or fills_blanks or join.offers else None
