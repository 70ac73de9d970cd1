"""Adds a second table's columns to the items, and never a row.

`join_step` reads that table whole, makes one row of all those that it has for an item, and settles
what happens to a column that both tables have. The `Join` then looks up each chunk's items.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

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
from .._tables.table import Chunk, as_scalars, stripped
from .added_columns import Step, moved_heading, typed
from .cells import tier_texts
from .decimals import in_points, measures, separator_of
from .issues import SLOT, Issue, Level, issue, warning
from .key_columns import Key, choose_key, match_items, no_key
from .price_lists import breaks_heading, find_tier_columns, is_tier_header, price_breaks
from .request import Request
from .result_columns import JOINED, key_overruled
from .suppliers import Offers, as_offers
from .unit_hints import Strength, unit_hints


class _Twin(NamedTuple):
    """The items' own column of the same meaning as a joined one."""

    column: int
    decimal: str | None
    """Its decimal separator, if it holds numbers."""

    def cells(self, chunk: Chunk) -> pl.Series:
        if self.decimal:
            return in_points(chunk, self.column, self.decimal)
        return stripped(chunk.frame.to_series(self.column))


@dataclass(frozen=True)
class Join(Step):
    name: str
    key_columns: Sequence[int]
    keys: pl.Series
    """The matched items' keys. `errors` and `columns` have an entry for each, or for each offer."""
    errors: pl.Series
    offers: Offers | None
    """`None` unless some item has terms from several suppliers."""
    used_mapping: str
    """The key of the user's `columns` that named a price list's columns, and is now used up."""
    columns: Mapping[int, pl.Series] = field(default_factory=dict)
    """The columns to add, by their index in the resulting table."""
    twins: Mapping[int, _Twin] = field(default_factory=dict)
    """For some of those, the items' own column, which fills their blanks."""
    numbers: Mapping[int, pl.Series] = field(default_factory=dict)
    """For those that mix numbers with words, and so are held as text: the texts of the numbers."""
    shared: Sequence[str] = ()
    """The quoted headers of stock that both tables have. An item's own may be out of date."""

    def items_of(self, chunk: Chunk) -> Indices:
        """Each row's position among `keys`, or -1."""
        return index_in(self.keys, keys_of(chunk, self.key_columns))

    def positions(self, items: Indices) -> pl.Series:
        """The index of each item's entry in `errors` and `columns`, or null if it has no match."""
        positions = pl.Series(items).replace(-1, None)
        return pl.Series(self.offers.chosen).gather(positions) if self.offers else positions

    def apply(self, chunk: Chunk) -> tuple[Chunk, list[Issue]]:
        items = self.items_of(chunk)
        positions = self.positions(items)
        columns = {index: column.gather(positions) for index, column in self.columns.items()}
        for index, twin in self.twins.items():
            columns[index] = columns[index].fill_null(_like(twin.cells(chunk), columns[index]))
        chunk = chunk.with_columns(columns)
        errors = self.errors.gather(positions)
        for index, texts in self.numbers.items():
            is_word = ~columns[index].is_in(texts.implode()).fill_null(False)
            stored = columns[index].cast(pl.Float64, strict=False).set(is_word, None)
            chunk = replace(chunk, exact={**chunk.exact, index: stored})
        standing = f", so the table's own {series(self.shared)} still counts" if self.shared else ""
        no_match = f"it has no match in {self.name}{standing}"
        return chunk, [
            warning(items < 0, no_match, flag="no-match", kind=Kind.MISSING),
            issue(Level.BROKEN, errors.is_not_null().to_numpy(), SLOT, errors.drop_nulls()),
            *(self.offers.issues(items) if self.offers else ()),
        ]


def join_step(items: Source, table: Any, name: str, request: Request) -> Join:
    """Reads a path or a frame to join to the items. `name` stands for a frame in messages."""

    def header_score(cells: Sequence[str]) -> int:
        texts = {cell for cell in cells[:100] if len(cell) < 60 and any(map(str.isalpha, cell))}
        known = {t for t in texts if item_rank(t) is not None or items.find(t) is not None}
        return max(request.header_score(cells), len(known.union(filter(is_tier_header, texts))))

    with open_auxiliary(table, name, header_score, request.is_input, request.encoding) as other:
        if not (key := choose_key(items, other, request)):
            raise no_key(items, other)
        other = filtered(other, request.where, request.dates.date_order, may_be_empty=True)
        read = _Rows(other, key, items, request)
    rows, tiers = read.rows, read.tiers
    distinct = rows["key"].unique(maintain_order=True)
    matching = match_items(items, other, key, distinct, "match", merging=False)
    rows = rows.with_columns(item=matching.items[index_in(distinct, rows["key"])])
    rows, offers = as_offers(rows.filter(pl.col("item") >= 0), read.headings, request, bool(tiers))
    merged = read.one_row_each(rows).sort("item")
    added = [
        _Added(heading, typed(cells) if heading.has_points else cells, read.numbers.get(index))
        for index, heading in read.headings.items()
        if (cells := merged.get_column(str(index), default=None)) is not None
    ]
    errors = merged["error"]
    note = f"{other.name}: joined by {key.worded(items, other)}; "
    note += f"{matching.rows.sum():,} of {counted(items.row_count, 'row')} found a match"
    if tiers:
        breaks = price_breaks(rows, tiers, other)
        breaks = merged.select("item").join(breaks, "item", "left", maintain_order="left")
        errors = errors.fill_null(breaks["error"])
        cells = breaks.select(pl.when(errors.is_null()).then("breaks")).to_series()
        added.append(_Added(breaks_heading(other.headings[tiers.price]), cells, None))
        note += f"; {series(repr(other.headers[i].strip()) for i in tiers.all)} give price_breaks"
    notes = [*other.table.notes, Diagnostic(Kind.OTHER, note)]
    mapping = tiers.mapped_as if tiers else ""
    join = Join(other.name, key.own, matching.keys, errors, offers, mapping, notes=notes)
    return _with_columns(join, added, items, request)


class _Rows:
    """The other table, read whole. Its numbers have decimal points from here on."""

    def __init__(self, other: Source, key: Key, items: Source, request: Request) -> None:
        self.source, self.chunk = other, other.table.whole()
        self.keys = keys_of(self.chunk, key.other)
        self.tiers = tiers = find_tier_columns(other, key.other, request, self._varies)
        self.fields = dict(enumerate(map(request.field_of, other.headings)))
        self.headings: dict[int, Heading] = {}
        """The headings of the columns to add."""
        self.numbers: dict[int, pl.Series] = {}
        """As in a `Join`."""
        of_tiers = tiers.all if tiers else []
        dated = [index for index in dated_columns(other.headers) if index not in key.other]
        decimal = separator_of(other, request, [*dated, *of_tiers[:-1]], of_tiers[-1:])
        columns = {}
        for index, heading in enumerate(other.headings):
            cells = self.chunk.frame.to_series(index)
            if index in key.other or not (heading.header.strip() or cells.count()):
                continue
            key_field = self.fields[index]
            is_numeric_key = bool(key_field and (key_field.numeric or key_field.tiered))
            has_numbers = is_numeric_key or index in (*dated, *of_tiers)
            if has_numbers and decimal == "." and measures(as_text(cells), ",").any():
                # "1,250 weeks" is ambiguous: use the items' separator, unless other cells disagree.
                likely = replace(request, decimal=request.decimal or separator_of(items, request))
                cells = in_points(self.chunk, index, separator_of(other, likely))
            elif has_numbers:
                cells = in_points(self.chunk, index, decimal)
            elif index in self.chunk.exact:
                self.numbers[index] = cells.filter(self.chunk.exact[index].is_not_null()).unique()
            columns[str(index)] = cells if cells.dtype == pl.Duration else as_scalars(cells)
            if index not in of_tiers:
                self.headings[index] = moved_heading(heading, has_numbers)
        self.rows = self._with_keys(columns)
        """Each column by its position, and each row's `key`, `line` and `error`."""

    def _varies(self, index: int) -> bool:
        """Whether the column differs within some item."""
        cells = as_scalars(self.chunk.frame.to_series(index))
        pairs = pl.DataFrame({"key": self.keys.replace("", None).forward_fill(), "cell": cells})
        pairs = pairs.filter((self.keys != "") | cells.is_not_null())
        return pairs.n_unique() > pairs["key"].n_unique()

    def _with_keys(self, columns: Mapping[str, pl.Series]) -> pl.DataFrame:
        other, chunk, row_word = self.source, self.chunk, self.source.table.row_word
        other.warn_of_first_doubt(chunk)
        errors: list[str | None] = [None] * len(self.keys)
        for row, error in chunk.errors.items():
            errors[row] = about(other.at(int(chunk.lines[row])), error).worded()
        facts = {"key": self.keys, "line": chunk.lines, "error": pl.Series(errors, dtype=pl.String)}
        rows = pl.DataFrame({**facts, **columns}).slice(int(other.has_unit_row))
        if tiers := self.tiers:  # A price list may name an item only in the row of its first tier.
            is_tier = rows[str(tiers.all[0])].is_not_null() & rows[str(tiers.price)].is_not_null()
            further = (rows["key"] == "") & is_tier
            rows = rows.with_columns(rows["key"].set(further, None).forward_fill().fill_null(""))
            if len(lines := rows["line"].filter(further)):
                text = f"the tiers of {other.name} that name no item belong to the one above them"
                warn(f"{text}: {len(lines):,}, from {row_word} {lines[0]}")
        if len(lines := rows["line"].filter(rows["key"] == "")):
            count = counted(len(lines), "row")
            warn(f"{other.name} has {count} without a key, from {row_word} {lines[0]}")
        return rows.filter(pl.col("key") != "")

    def one_row_each(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Merges each `item`'s rows. Cells that differ become blank, and in an input an error."""
        if not rows["item"].is_duplicated().any():
            return rows
        headings, name = self.headings, self.source.name
        # Open orders add up. Stock on hand does only between places or lots, and not between dates.
        headers = {index: heading.header.strip() for index, heading in headings.items()}
        by_place = any(is_place(text) or mentions(text, "lot_headers") for text in headers.values())
        stocks = keys.STOCK if by_place else (keys.ON_ORDER, keys.BACKORDERS)
        for index, header in headers.items():
            if not self.tiers and (key_field := self.fields[index]) and key_field.name in stocks:
                rows = _with_totals(rows, str(index), header, name)
        same = {f"same {i}": _comparable(rows[str(i)], h.has_points) for i, h in headings.items()}
        merged = (
            rows.with_columns(**same)
            .group_by("item")
            .agg(
                *(pl.col(column).drop_nulls().first() for column in (*map(str, headings), "error")),
                *(pl.col(column).drop_nulls().n_unique() < 2 for column in same),
                lines=pl.col("line").head(4).cast(pl.String),
            )
        )
        for index, header in headers.items():
            if (agree := merged[f"same {index}"]).all():
                continue
            merged = merged.with_columns(pl.when(agree).then(str(index)))
            is_input = self.fields[index] or headings[index].has_points
            if is_input or (self.tiers and _separates_price_lists(header)):
                differ = f"its rows in {name} differ in {header!r} ({self.source.table.row_word}s "
                advice = "); keep one, or put the column that tells them apart in the key"
                text = differ + pl.col("lines").list.join(", ") + advice
                merged = merged.with_columns(pl.col("error").fill_null(pl.when(~agree).then(text)))
            elif self.tiers:
                merged = merged.drop(str(index))  # It describes the tiers.
            else:
                count = counted(int((~agree).sum()), "item")
                blank = f"{header!r} is left blank for {count} whose rows in {name} differ in it"
                hint = "keep one row, add a column with ", Option("key"), ", or for sales use "
                warn(Diagnostic(Kind.CONFLICT, blank, (*hint, Option("history"))))
        return merged


def _with_totals(rows: pl.DataFrame, name: str, header: str, table: str) -> pl.DataFrame:
    """Gives each of an item's rows the item's total, unless one of them cannot be read."""
    cells, part = rows[name], pl.col("part")
    parts = rows.select("item", part=pl.Series(numbers_in(cells, "."), nan_to_null=True))
    totals, counts = parts.select(total=part.sum().over("item"), count=part.count().over("item"))
    if not (several := (counts > 1) & totals.is_finite()).any():
        return rows
    count = counted(rows["item"].filter(several).n_unique(), "item")
    text = f"{header!r} is added up for {count} with several rows in {table}"
    warn(Diagnostic(Kind.OTHER, text, "if each repeats the total, keep one"))
    if (cells := typed(cells)).dtype.is_numeric():
        cells = cells.cast(pl.Int64 if cells.dtype.is_integer() else pl.Float64)
    totals = _like(totals.round_sig_figs(15), cells)
    return rows.with_columns(totals.zip_with(several, cells).alias(name))


def _separates_price_lists(header: str) -> bool:
    """Whether the column tells price lists apart, as a supplier, a currency or a date does."""
    telling = listed("currency_headers", "date_headers") | {"valid"}
    return is_place(header) or not telling.isdisjoint(words_of(header))


class _Added(NamedTuple):
    heading: Heading
    cells: pl.Series
    numbers: pl.Series | None


def _with_columns(join: Join, added: Sequence[_Added], items: Source, request: Request) -> Join:
    """Gives each added column its index. Where the items have it too, theirs stays as it is."""
    headings, columns, twins, numbers, bound = {}, {}, {}, {}, {}
    shared = []
    end = len(items.headers)
    for heading, cells, stored in added:
        index = end
        if (same := _same_column(items, heading, request)) is not None:
            own_heading = items.headings[same]
            header, key = own_heading.header.strip(), key_overruled(own_heading, request)
            if key in keys.STOCK:
                shared.append(repr(header))
            earlier = items.find(header + JOINED)  # A plan, or an earlier join, may have it.
            column = same if earlier is None else earlier
            decimal = None
            if heading.has_points:
                has_points = items.headings[column].has_points
                decimal = "." if has_points else request.decimal or separator_of(items, request)
            twin = _Twin(column, decimal)
            merging = _compare(items, join, twin, cells, header, key)
            if merging is None:
                continue
            heading = replace(own_heading, header=header + JOINED, has_points=heading.has_points)
            cells = merging
            index = end if earlier is None else earlier
            twins[index] = twin
            if key:
                bound[key] = index
        headings[index], columns[index] = heading, cells
        if stored is not None:
            numbers[index] = stored
        end = max(end, index + 1)
    join = replace(join, headings=headings, bound=bound, columns=columns)
    return replace(join, twins=twins, numbers=numbers, shared=shared)


def _same_column(items: Source, heading: Heading, request: Request) -> int | None:
    """The items' column of the same key and unit, as "Demand" is for "Annual demand"."""

    def stated_around(heading: Heading) -> Unit:
        unit = Unit()
        if key_field := request.field_of(heading):
            for hint in unit_hints(heading, key_field, request.vocabulary):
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
    meanings, wanted = list(map(meaning, items.headings)), meaning(heading)
    return meanings.index(wanted) if wanted and wanted in meanings else None


def _compare(
    items: Source, join: Join, twin: _Twin, cells: pl.Series, header: str, key: str | None
) -> pl.Series | None:
    """The joined cells in a type that fits their twin, or `None` if they add nothing to it."""
    chunks = [(twin.cells(chunk), keys_of(chunk, join.key_columns)) for chunk in items.chunks()]
    ours, our_keys = (pl.concat(column) for column in zip(*chunks, strict=True))
    has_numbers = bool(twin.decimal)
    if has_numbers:
        ours = typed(ours)
    cells = tier_texts(cells)
    if ours.dtype != cells.dtype or cells.dtype == pl.String:
        are_numbers = has_numbers and ours.dtype.is_numeric() and cells.dtype.is_numeric()
        cells = cells.cast(pl.Float64) if are_numbers else stripped(as_text(cells))
    ours = _like(ours, cells)
    theirs = cells.gather(join.positions(index_in(join.keys, our_keys)))
    if differing := int((_comparable(ours, has_numbers) != _comparable(theirs, has_numbers)).sum()):
        text = f"{header!r} differs from that of {join.name} in {counted(differing, 'row')}"
        text += ", and the plan takes the joined one" if key else "; the joined one is only shown"
        hint: Wording = (Option("columns", header, key), " keeps the table's own") if key else ""
        warn(Diagnostic(Kind.CONFLICT, f"{text}, as {header + JOINED!r}", hint))
    fills_blanks = (ours.is_null() & theirs.is_not_null()).any()
    return cells if differing or fills_blanks or join.offers else None


def _comparable(cells: pl.Series, has_numbers: bool) -> pl.Series:
    """Makes 10 and 10.0 the same, as well as a word and that word with padding."""
    if (cells := stripped(cells)).dtype != pl.String or not has_numbers:
        return cells
    numbers = pl.Series(numbers_in(cells, "."))
    return numbers.cast(pl.String).zip_with(numbers.is_finite(), cells)


def _like(cells: pl.Series, model: pl.Series) -> pl.Series:
    return as_text(cells) if model.dtype == pl.String else cells.cast(model.dtype, strict=False)
