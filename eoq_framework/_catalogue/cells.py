"""Reads one column of a chunk into values in its key's unit, and explains its bad cells."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from .._inputs import distributions
from .._inputs.headers import Fit
from .._inputs.item_keys import Indices
from .._inputs.source import as_text, numbers_in
from .._inputs.tier_columns import TierTables, read_column, read_plain_texts
from .._inputs.tier_columns import read_cells as read_tier_cells
from .._inputs.units import (
    NO_WORKING_DAYS,
    Unit,
    measure_of,
    parse_unit,
    ratio_to_years,
    to_years,
)
from .._inputs.values import Entry, in_years, may_be_percentage, percentage_advice, read_value, show
from .._inputs.words import as_written, meanings
from .._policy.fields import Field
from .._policy.tiers import PADDED_BREAK, SEPARATOR
from .._problem.rows import Floats, Mask
from .._tables.books.grid import RECALCULATE
from .._tables.number_text import CURRENCY, parse_number
from .._tables.numbers import MARKS, in_brackets, read_numbers
from .._tables.table import Chunk, as_scalars, distinct_texts, is_opaque
from .issues import SLOT, Issue, error, figures

_LONGEST = 60

TIERS = pl.List(pl.Struct({"start": pl.Float64, "price": pl.Float64, "shown": pl.String}))
"""The type of the column of price breaks that a joined price list gives."""


@dataclass(frozen=True)
class Conversion:
    """How a column's numbers are brought to its key's unit."""

    per_year: Fraction = Fraction(1)
    power: float = 1
    """As in a `Dimension`."""
    multiple: float = 1.0
    percent: bool = False
    percent_from: float | None = None
    """Each cell is a percentage from this number up, and a fraction below."""
    has_period: bool = False
    """Whether the table or the user gave the period."""
    stated: Unit | None = None
    """What the user gave."""
    label: str = ""
    """What the header must gain to say all this by itself."""
    warning: Diagnostic | None = None
    question: Diagnostic | None = None
    """Nothing says what a bare number in the column counts, so only cells with a unit are read."""

    @property
    def times(self) -> float:
        return self.multiple * ratio_to_years(self.per_year, self.power)[0]

    @property
    def over(self) -> float:
        return ratio_to_years(self.per_year, self.power)[1]

    def __str__(self) -> str:
        steps = ["in percent"] if self.percent else []
        if self.multiple != 1:
            steps.append(f"x {self.multiple:,g}")
        if (count := float(self.per_year)) != 1:
            shown = f"{count:.4g}" if count < 1e4 else f"{count:,.0f}"
            times = f"x {'√' if self.power == 0.5 else ''}{shown} to make a year"
            steps.append(f"/ {shown} to make years" if self.power < 0 else times)
        return ", ".join(steps)


@dataclass(frozen=True)
class Input:
    """The column that gives a key, and how to read it."""

    index: int
    header: str
    field: Field
    unit: Conversion
    fit: Fit
    around: str
    """The header with all that stands above and below it."""
    preferred_to: tuple[str, ...]
    """The headers of other columns that could have given the key."""
    period_column: tuple[int, str] | None = None
    mark: str = "."


class Cells:
    """One input's cells in one chunk, as they are written and as values."""

    def __init__(self, chunk: Chunk, given: Input) -> None:
        self.chunk, self.input, self.field = chunk, given, given.field
        self.column = chunk.frame.to_series(given.index)
        self.errors: list[Issue] = []
        """Rows that are invalid under every policy, though their cells can be read."""
        self.typed: Floats = np.empty(0)
        """Numbers before their periods and scales are converted."""
        self.values: NDArray[Any]
        """Numbers, with NaN for a blank and infinity for what is unreadable; or else indices."""
        self.choices: list[Any] | TierTables | None = None
        """What those indices stand for."""
        self.is_plain = False
        """Whether it holds nothing but bare numbers."""
        if self.field.numeric:
            self._read_numbers()
        elif self.field.tiered:
            self.values, self.choices = np.arange(len(self.column)), self._read_tiers()
        else:
            distinct, self.values = distinct_texts(as_scalars(self.column))
            self.choices = [choice.strip() or None for choice in distinct]

    def _read_numbers(self) -> None:
        given, field, unit, chunk = self.input, self.field, self.input.unit, self.chunk
        if field.dimension.duration and self.column.dtype == pl.Duration:
            self.typed = self.values = np.asarray(in_years(self.column.to_numpy()))
            return
        typed, self.is_plain = read_numbers(
            chunk,
            given.index,
            given.mark,
            percent_allowed=field.takes_percent,
            in_percent=unit.percent,
        )
        if (in_percent := chunk.percent.get(given.index)) is not None:
            stored = chunk.exact.get(given.index, self.column).to_numpy()
            typed = np.where(in_percent, stored if field.takes_percent else np.inf, typed)
        if unit.percent_from is not None:
            typed = np.where(typed >= unit.percent_from, typed / 100, typed)
        if unit.question:
            self.errors.append(
                error(np.flatnonzero(np.isfinite(typed) & (typed != 0)), unit.question)
            )
        values, power = typed, field.dimension.power
        with np.errstate(over="ignore"):
            if unit.times != unit.over:
                values = values * unit.times / unit.over
            if given.period_column:
                counts = self._periods(*given.period_column, np.isfinite(typed))
                values = values / counts if power < 0 else values * counts**power
        if power and not self.is_plain and len(rows := np.flatnonzero(np.isinf(typed))):
            typed, values = typed.copy(), values.copy()
            typed[rows] = values[rows] = read_measures(
                self.column.gather(rows), field, unit, given.mark
            )
        self.typed, self.values = typed, values

    def _periods(self, index: int, header: str, needed: Mask) -> Floats:
        column, key = self.chunk.frame.to_series(index), self.field.name
        counts = periods_per_year(column, self.field)
        rows = np.flatnonzero(np.isnan(counts) & needed)
        hint = (
            f"it must be the period of {self.input.header}, such as year, month or 2 weeks; or "
            "give one for all rows with ",
            Option("units", "PERIOD", key),
        )
        texts = column.gather(rows).cast(pl.String).fill_null("").str.head(_LONGEST)
        self.errors.append(
            error(rows, Diagnostic(Kind.BAD_VALUE, f"{header} = '{SLOT}'", hint, key), texts)
        )
        return np.nan_to_num(counts, nan=1)

    def _read_tiers(self) -> TierTables:
        unit, mark = self.input.unit, self.input.mark
        tables = _tier_tables(
            self.column, replace(self.field, ge=None, gt=None, le=None, lt=None), unit, mark
        )
        if (over := unit.over * (100 if unit.percent else 1)) != unit.times:
            tables = replace(tables, pairs=tables.pairs * (1, unit.times) / (1, over))
        rows = np.flatnonzero(tables.counts < 0)
        rows = rows[~in_brackets(self.written(rows)).to_numpy()]
        hint = (
            f"write each tier as break: value, with a decimal {MARKS[mark]} and semicolons "
            f'between, as in "0: 10; 1000: 9{mark}9"; a break is a plain number of units'
        )
        self.errors.append(self.refused(rows, hint))
        return tables

    def read_distributions(self, spreads: Floats) -> Floats:
        """Reads cells such as uniform(0, 0.04) as their means, and adds theirs to `spreads`."""
        rows, unit = np.flatnonzero(np.isinf(self.values) & np.isnan(spreads)), self.input.unit
        means, spreads = self.values.copy(), spreads.copy()
        for row, text in zip(rows.tolist(), self.scenario_values(rows), strict=True):
            if distributions.is_distribution(text):
                try:
                    moments = distributions.moments(self.field, Entry(self.field.name, text))
                except InputError:
                    continue
                means[row], spreads[row] = (moment * unit.times / unit.over for moment in moments)
        self.typed, self.values = np.where(np.isinf(self.typed), means, self.typed), means
        return spreads

    def blank(self) -> Mask:
        if isinstance(self.choices, TierTables):
            return np.asarray(self.choices.counts == 0)
        if self.choices is not None:
            return np.isin(self.values, [at for at, own in enumerate(self.choices) if own is None])
        return np.asarray(np.isnan(self.values))

    def scenario_values(self, rows: Indices) -> list[Any]:
        """The cells as a scenario would have them, with any % that the format or header adds."""
        cells = tier_texts(self.column.gather(rows)).to_list()
        if (in_percent := self.chunk.percent.get(self.input.index)) is not None:
            pairs = zip(cells, in_percent[rows].tolist(), strict=True)
            cells = [f"{100 * float(cell):.15g}%" if percent else cell for cell, percent in pairs]
        return list(map(distributions.in_percent, cells)) if self.input.unit.percent else cells

    def written(self, rows: Indices) -> pl.Series:
        """The cells as the table shows them."""
        cells = tier_texts(self.column.gather(rows))
        if self.input.index in self.chunk.percent or is_opaque(cells):
            texts = (
                show(v) if type(v) is float else v and str(v) for v in self.scenario_values(rows)
            )
            cells = pl.Series(list(texts), dtype=pl.String, strict=False)
        return as_text(cells).fill_null("")

    def shown(self, rows: Indices) -> pl.Series:
        """The cells as a message has them: cut short, and quoted unless they start as numbers."""
        text = self.written(rows)
        text = (text.str.head(_LONGEST - 1) + "…").zip_with(text.str.len_bytes() > _LONGEST, text)
        return text.zip_with(text.str.contains(r"^[+-]?(?:\.?[0-9]|inf$)"), "'" + text + "'")

    @property
    def is_converted(self) -> bool:
        return self.input.unit.times != self.input.unit.over or bool(self.input.period_column)

    def shown_with_values(self, rows: Indices) -> pl.Series:
        """The same, with each value in the key's unit, in which a policy states its rules."""
        if not self.is_converted and (self.is_plain or not self.field.dimension.power):
            return self.shown(rows)
        shown = self.shown(rows)
        both = shown + " (" + figures(self.values[rows], 6) + f" {self.field.unit})"
        return both if self.is_converted else both.zip_with(shown.str.contains(r"\d\s*\pL"), shown)

    def entry(self, row: int, value: Any) -> Entry:
        """One cell as a scenario's entry, so that its messages name the header and the cell."""
        [cell] = self.scenario_values(np.array([row]))
        if cell is not None and self.field.numeric and self.is_converted:
            cell = f"{show(cell)} ({self.values[row]:g} {self.field.unit})"
        return Entry(self.input.header, value, cell)

    def refused(self, rows: Indices, hint: Wording, *values: pl.Series) -> Issue:
        """An error that quotes each row's cell."""
        refusal = Diagnostic(Kind.BAD_VALUE, f"{self.input.header} = {SLOT}", hint, self.field.name)
        return error(rows, refusal, self.shown(rows), *values)


def why_refused(
    cells: Cells, field: Field, rows: Indices, known: Collection[str]
) -> Iterator[Issue]:
    """Explains cells that a policy's `field` does not accept, one cause at a time.

    `known` has the family's keys, of which another may suit the column.
    """
    key, header, given = field.name, cells.input.header, cells.input
    values, shown = cells.values[rows], cells.shown(rows)
    left = ~np.isnan(values)
    default = "fill it in, or give a default with ", Option("overrides", "VALUE", key)
    yield error(rows[~left], Diagnostic(Kind.MISSING, f"{header} is blank", default, key))

    def take(chosen: Mask) -> Indices:
        taken = rows[chosen & left]
        left[chosen] = False
        return np.asarray(taken)

    def holding(pattern: str) -> Mask:
        return np.asarray(left & shown.str.contains(pattern).to_numpy())

    for at in np.flatnonzero(holding(r"[A-Za-z]\s*\(")) if field.sd else ():
        if distributions.is_distribution(text := cells.scenario_values(rows[[at]])[0]):
            left[at] = False
            yield error(rows[[at]], _why_no_distribution(field, Entry(header, text)))
    allowed = _range_advice(given, field)
    if not given.unit.percent:
        large = take(may_be_percentage(field, values) & ~holding("%"))
        advice = f"{allowed}; {percentage_advice(SLOT, SLOT)}, or for the whole column add "
        both = (figures(cells.typed[large] / by, mark=given.mark) for by in (100, 1))
        yield cells.refused(large, (advice, Option("units", "percent", key)), *both)
    yield cells.refused(take(np.isfinite(values)), allowed)
    yield cells.refused(take(holding("^'*=")), f"the formula was never calculated; {RECALCULATE}")
    if not field.takes_percent:
        hint: Wording = "it takes no %"
        if (share := meanings("shares").get(key)) in known:
            rename = f"{hint}; call a share of unit_cost {share}, or add "
            hint = rename, Option("columns", header, share)
        yield cells.refused(take(holding("%")), hint)
    if field.dimension.power:
        working = "|".join(as_written("working"))
        yield cells.refused(take(holding(rf"(?i)\d.*\b(?:{working})\b")), NO_WORKING_DAYS)
    finite = "it must be a finite number"
    yield cells.refused(take(holding("[.,]")), f"{finite} with a decimal {MARKS[given.mark]}")
    yield cells.refused(rows[left], finite)


def _range_advice(given: Input, field: Field) -> str:
    """The field's range, in the column's own unit if it has one for all rows."""
    bounds = {name: bound for name in ("ge", "gt", "le", "lt") if (bound := getattr(field, name))}
    if field.limits:
        return field.range_advice()
    if given.period_column:
        return f"it must be {field.range_text()}" + (f", in {field.unit}" if bounds else "")
    ratio = (100 if given.unit.percent else 1) * given.unit.over / given.unit.times
    return f"it must be {replace(field, **{n: b * ratio for n, b in bounds.items()}).range_text()}"


def _why_no_distribution(field: Field, entry: Entry) -> Diagnostic:
    try:
        mean, _ = distributions.moments(field, entry)
        read_value(field, Entry(entry.key, mean, entry.value))
    except InputError as refusal:
        return diagnostics_of(refusal)[0]
    return entry.problem(f"{field.sd} is given too; keep one")


def periods_per_year(column: pl.Series, field: Field) -> Floats:
    """Reads a column of periods, such as week or M. NaN where a cell gives no sure one."""
    distinct, indices = distinct_texts(column)
    units = (parse_unit(cell, field.dimension.duration) for cell in distinct)
    counts = [u.per_year if u and u.periods and u.multiple == 1 else math.nan for u in units]
    return np.array(counts, float)[indices]


def read_measures(column: pl.Series, field: Field, unit: Conversion, mark: str) -> Floats:
    """Reads cells such as "21 days", which overrule their header. Any other gives infinity."""

    def read(cell: str) -> float:
        measure = measure_of(cell, field.dimension)
        number = measure and parse_number(measure.number, mark)
        if not (measure and measure.per_year and number) or (
            number.percent and not field.takes_percent
        ):
            return math.inf
        value = number.hundredth if unit.percent else number.value
        return to_years(value * unit.multiple, measure.per_year, field.dimension.power)

    distinct, indices = distinct_texts(as_scalars(column))
    return np.array([read(cell) for cell in distinct], float)[indices]


def holds_tiers(column: pl.Series) -> bool:
    """Whether some cell is meant as a table of tiers, unlike a count of them, "yes" or a remark."""
    if column.null_count() == len(column):
        return False
    if column.dtype.is_nested() or column.dtype == pl.Object:
        return True
    if is_opaque(column) or column.dtype.is_temporal():
        return False
    pair = r"^\s*[\[({][\s\[(\"']*-?\d|^\W*\d[\d.,'’\s]*:\s*\S{0,4}\s?\d"
    return bool(column.cast(pl.String).str.contains(pair).any())


def tier_texts(column: pl.Series) -> pl.Series:
    """A price list's tiers as a cell would show them. Any other column stays as it is."""
    if column.dtype != TIERS:
        return column
    return column.list.eval(pl.element().struct.field("shown")).list.join("; ")


def _tier_tables(column: pl.Series, field: Field, unit: Conversion, mark: str) -> TierTables:
    if column.dtype == TIERS:
        counts = column.list.len().fill_null(0).to_numpy().astype(np.intp)
        pairs = column.drop_nulls().explode().drop_nulls().struct.unnest().select("start", "price")
        return TierTables.end_to_end(pairs.to_numpy(), counts, ())
    if is_opaque(column):
        return read_column(field, column)
    texts = column.cast(pl.String)
    if unit.percent:
        texts = texts.str.replace_all("%", "")
    tables = read_plain_texts(texts)
    unread, listed = tables.counts < 0, in_brackets(texts).to_numpy()
    if mark != ".":
        unread |= texts.str.contains(".", literal=True).fill_null(False).to_numpy()
    if len(rows := np.flatnonzero(unread & ~listed)):
        tables = tables.replaced(rows, _tiers_as_typed(field, texts.gather(rows), mark))
    rows = np.flatnonzero(listed)
    return tables.replaced(rows, read_tier_cells(field, texts.gather(rows).to_list()))


def _tiers_as_typed(field: Field, texts: pl.Series, mark: str) -> TierTables:
    """Reads each number in a table of tiers as a cell of its own would be read."""
    tiers = (
        texts.str.replace_all(rf"\s*(?:{SEPARATOR}\s*)+", ";").str.strip_chars("; ").str.split(";")
    )
    counts = np.maximum(tiers.list.len().to_numpy().astype(np.intp), 1)
    starts, values = (
        p.str.strip_chars() for p in tiers.explode().str.splitn(":", 2).struct.unnest()
    )
    # An amount of money is no quantity, and 1.000 may be a thousand.
    unclear = f"{CURRENCY}|^{PADDED_BREAK}$" if mark == "." else CURRENCY
    starts = starts.set(starts.str.contains(unclear).fill_null(False), None)
    numbers = numbers_in(starts, mark, percent=False), numbers_in(values, mark, field.takes_percent)
    tables = TierTables.end_to_end(np.column_stack(numbers), counts, texts)
    unread = np.flatnonzero(~np.isfinite(tables.pairs)) // 2
    tables.counts[np.searchsorted(tables.starts, unread, "right") - 1] = -1
    return tables
