"""`Input`, the column that gives a key, and `Cells`, that column of one chunk read into values."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option, Wording, diagnostics_of
from .._inputs import distributions, tier_columns
from .._inputs.headers import Fit
from .._inputs.item_keys import Indices
from .._inputs.source import as_text, numbers_in
from .._inputs.tier_columns import TierTables
from .._inputs.units import NO_WORKING_DAYS, Unit, measure_of, parse_unit, ratio_to_years, to_years
from .._inputs.values import Entry, in_years, may_be_percentage, percentage_advice, read_value, show
from .._inputs.words import as_written, meanings
from .._policy.fields import Field
from .._policy.tiers import PADDED_BREAK, SEPARATOR
from .._problem.rows import Floats, Mask
from .._tables.books.grid import RECALCULATE
from .._tables.number_text import CURRENCY, parse_number
from .._tables.numbers import DECIMALS, in_brackets, read_numbers
from .._tables.table import Chunk, as_scalars, distinct_texts, is_opaque
from .issues import SLOT, Issue, Rows, error, figures, first_for_each_row, indices

TIERS = pl.List(pl.Struct({"start": pl.Float64, "price": pl.Float64, "shown": pl.String}))
"""The type of the column of price breaks that a joined price list gives."""
_LONGEST = 60


@dataclass(frozen=True)
class Input:
    """The column that gives a key, and how its numbers are brought to the key's unit."""

    index: int
    header: str
    field: Field
    fit: Fit = Fit.NAME
    around: str = ""
    """The header with all that stands above and below it."""
    preferred_to: tuple[str, ...] = ()
    """The headers of other columns that could have given the key."""
    decimal: str = "."
    """The decimal separator."""
    per_year: Fraction = Fraction(1)
    has_period: bool = False
    """Whether the table or the user gave the period that `per_year` counts."""
    period_column: tuple[int, str] | None = None
    """The index and header of a column that has each row's own period."""
    multiple: float = 1.0
    percent: bool = False
    percent_from: float | None = None
    """Each cell is a percentage from this number up, and a fraction below."""
    stated: Unit | None = None
    """The unit that the user gave."""
    label: str = ""
    """The unit that the plan adds to the header, such as "per month", if only a title had it."""
    warning: Diagnostic | None = None
    question: Diagnostic | None = None
    """The error for a bare number, if the column has no unit. Cells such as "3 days" are read."""

    @property
    def multiplier(self) -> float:
        """A number is multiplied by this, and then divided by `divisor`."""
        return self.multiple * ratio_to_years(self.per_year, self.field.dimension.power)[0]

    @property
    def divisor(self) -> float:
        return ratio_to_years(self.per_year, self.field.dimension.power)[1]

    @property
    def is_converted(self) -> bool:
        return self.multiplier != self.divisor or bool(self.period_column)

    @property
    def is_quantity(self) -> bool:
        """Whether it counts units or time, and is neither money nor a share."""
        return not (self.field.dimension.monetary or self.field.dimension.fraction)

    @property
    def has_stated_scale(self) -> bool:
        return bool(self.stated and self.stated.scale)

    def describe_conversion(self) -> str:
        power = self.field.dimension.power
        steps = ["in percent"] if self.percent else []
        if self.multiple != 1:
            steps.append(f"x {self.multiple:,g}")
        if (count := float(self.per_year)) != 1:
            shown = f"{count:.4g}" if count < 1e4 else f"{count:,.0f}"
            times = f"x {'√' if power == 0.5 else ''}{shown} to make a year"
            steps.append(f"/ {shown} to make years" if power < 0 else times)
        return ", ".join(steps)

    def read_measures(self, column: pl.Series, decimal: str) -> Floats:
        """Reads cells such as "21 days", which overrule their header. Any other gives infinity."""
        field = self.field

        def read(cell: str) -> float:
            if not (measure := measure_of(cell, field.dimension)) or not measure.per_year:
                return math.inf
            number = parse_number(measure.number, decimal)
            if not number or (number.percent and not field.takes_percent):
                return math.inf
            value = number.hundredth if self.percent else number.value
            return to_years(value * self.multiple, measure.per_year, field.dimension.power)

        distinct, positions = distinct_texts(as_scalars(column))
        return np.array([read(cell) for cell in distinct], float)[positions]

    def read_periods(self, column: pl.Series) -> Floats:
        """Reads cells such as week or M as periods per year. NaN where a cell gives no sure one."""
        distinct, positions = distinct_texts(column)
        units = (parse_unit(cell, self.field.dimension.duration) for cell in distinct)
        counts = [u.per_year if u and u.periods and u.multiple == 1 else math.nan for u in units]
        return np.array(counts, float)[positions]


class Cells:
    """One input's cells in one chunk, as they are written and as values."""

    def __init__(self, chunk: Chunk, input_: Input) -> None:
        self.chunk, self.input, self.field = chunk, input_, input_.field
        self.column = chunk.frame.to_series(input_.index)
        self.errors: list[Issue] = []
        """Rows that are invalid under every policy, though their cells can be read."""
        self.unconverted: Floats = np.empty(0)
        """Numbers before their periods and scales are converted."""
        self.values: NDArray[Any]
        """Numbers (NaN if blank, infinity if unreadable), or else indices into `choices`."""
        self.choices: list[Any] | TierTables | None = None
        """The distinct texts or the tables of tiers, if the key is no number."""
        self.is_plain = False
        """Whether it holds nothing but bare numbers."""
        if self.field.numeric:
            self.unconverted, self.values = self._read_numbers()
        elif self.field.tiered:
            self.values = np.arange(len(self.column))
            self.choices = self._read_tiers()
        else:
            distinct, self.values = distinct_texts(as_scalars(self.column))
            self.choices = [choice.strip() or None for choice in distinct]

    def _read_numbers(self) -> tuple[Floats, Floats]:
        input_, field, chunk = self.input, self.field, self.chunk
        if field.dimension.duration and self.column.dtype == pl.Duration:
            years = np.asarray(in_years(self.column.to_numpy()))
            return years, years
        percent = {"percent_allowed": field.takes_percent, "in_percent": input_.percent}
        unconverted, self.is_plain = read_numbers(chunk, input_.index, input_.decimal, **percent)
        if (in_percent := chunk.percent.get(input_.index)) is not None:
            stored = chunk.exact.get(input_.index, self.column).to_numpy()
            fractions = stored if field.takes_percent else np.inf
            unconverted = np.where(in_percent, fractions, unconverted)
        if input_.percent_from is not None:
            is_percentage = unconverted >= input_.percent_from
            unconverted = np.where(is_percentage, unconverted / 100, unconverted)
        if question := input_.question:
            self.errors.append(error(np.isfinite(unconverted) & (unconverted != 0), question))
        values, power = unconverted, field.dimension.power
        with np.errstate(over="ignore"):
            if input_.multiplier != input_.divisor:
                values = values * input_.multiplier / input_.divisor
            if input_.period_column:
                counts = self._periods(*input_.period_column, needed=np.isfinite(unconverted))
                values = values / counts if power < 0 else values * counts**power
        if power and not self.is_plain and len(rows := np.flatnonzero(np.isinf(unconverted))):
            unconverted, values = unconverted.copy(), values.copy()
            measures = input_.read_measures(self.column[rows], input_.decimal)
            unconverted[rows] = values[rows] = measures
        return unconverted, values

    def _periods(self, index: int, header: str, needed: Mask) -> Floats:
        key = self.field.name
        column = self.chunk.frame.to_series(index)
        counts = self.input.read_periods(column)
        rows = np.isnan(counts) & needed
        rule = f"it must be the period of {self.input.header}, such as year, month or 2 weeks"
        hint = f"{rule}; or give one for all rows with ", Option("units", "PERIOD", key)
        texts = column.filter(rows).cast(pl.String).fill_null("").str.head(_LONGEST)
        refusal = Diagnostic(Kind.BAD_VALUE, f"{header} = '{SLOT}'", hint, key)
        self.errors.append(error(rows, refusal, texts))
        return np.nan_to_num(counts, nan=1)

    def _read_tiers(self) -> TierTables:
        input_, decimal = self.input, self.input.decimal
        # Each policy has a range of its own, and checks it when the rows are solved.
        field = replace(self.field, ge=None, gt=None, le=None, lt=None)
        tables = _tier_tables(self.column, field, input_)
        if (divisor := input_.divisor * (100 if input_.percent else 1)) != input_.multiplier:
            tables = replace(tables, pairs=tables.pairs * (1, input_.multiplier) / (1, divisor))
        rows = np.flatnonzero(tables.counts < 0)
        hint = (
            f"write each tier as break: value, with a decimal {DECIMALS[decimal]} and semicolons "
            f'between, as in "0: 10; 1000: 9{decimal}9"; a break is a plain number of units'
        )
        self.errors.append(self.refused(rows[~in_brackets(self.written(rows)).to_numpy()], hint))
        return tables

    def read_distributions(self, spreads: Floats) -> Floats:
        """Reads cells such as uniform(0, 0.04) as means. Returns `spreads`, with theirs put in."""
        input_ = self.input
        rows = np.flatnonzero(np.isinf(self.values) & np.isnan(spreads))
        means, spreads = self.values.copy(), spreads.copy()
        for row, text in zip(rows.tolist(), self.scenario_values(rows), strict=True):
            if distributions.is_distribution(text):
                try:
                    moments = distributions.moments(self.field, Entry(self.field.name, text))
                except InputError:
                    continue
                means[row], spreads[row] = (x * input_.multiplier / input_.divisor for x in moments)
        self.unconverted = np.where(np.isinf(self.unconverted), means, self.unconverted)
        self.values = means
        return spreads

    def blank(self) -> Mask:
        if isinstance(self.choices, TierTables):
            return np.asarray(self.choices.counts == 0)
        if self.choices is not None:
            return np.isin(self.values, [i for i, text in enumerate(self.choices) if text is None])
        return np.asarray(np.isnan(self.values))

    def scenario_values(self, rows: Rows) -> list[Any]:
        """The cells as a scenario would have them, with any % that the format or header adds."""
        cells = tier_texts(self.column[indices(rows)]).to_list()
        if (in_percent := self.chunk.percent.get(self.input.index)) is not None:
            pairs = zip(cells, in_percent[rows].tolist(), strict=True)
            cells = [f"{100 * float(cell):.15g}%" if percent else cell for cell, percent in pairs]
        return list(map(distributions.in_percent, cells)) if self.input.percent else cells

    def written(self, rows: Rows) -> pl.Series:
        """The cells as the table shows them."""
        cells = tier_texts(self.column[indices(rows)])
        if self.input.index in self.chunk.percent or is_opaque(cells):
            values = self.scenario_values(rows)
            texts = [show(cell) if type(cell) is float else cell and str(cell) for cell in values]
            cells = pl.Series(texts, dtype=pl.String, strict=False)
        return as_text(cells).fill_null("")

    def shown(self, rows: Rows) -> pl.Series:
        """The cells as a message has them: cut short, and quoted unless they start as numbers."""
        text = self.written(rows)
        text = (text.str.head(_LONGEST - 1) + "…").zip_with(text.str.len_bytes() > _LONGEST, text)
        return text.zip_with(text.str.contains(r"^[+-]?(?:\.?[0-9]|inf$)"), "'" + text + "'")

    def shown_with_values(self, rows: Rows) -> pl.Series:
        """As `shown`, but a converted cell is followed by its value in the key's unit."""
        shown, is_converted = self.shown(rows), self.input.is_converted
        if not is_converted and (self.is_plain or not self.field.dimension.power):
            return shown
        both = shown + " (" + figures(self.values[rows], 6) + f" {self.field.unit})"
        return both if is_converted else both.zip_with(shown.str.contains(r"\d\s*\pL"), shown)

    def entry(self, row: int, value: Any) -> Entry:
        """One cell as a scenario's entry, so that its messages name the header and the cell."""
        [cell] = self.scenario_values(np.array([row]))
        if cell is not None and self.field.numeric and self.input.is_converted:
            cell = f"{show(cell)} ({self.values[row]:g} {self.field.unit})"
        return Entry(self.input.header, value, cell)

    def refused(self, rows: Rows, hint: Wording, *values: pl.Series) -> Issue:
        """An error that quotes each row's cell."""
        refusal = Diagnostic(Kind.BAD_VALUE, f"{self.input.header} = {SLOT}", hint, self.field.name)
        return error(rows, refusal, self.shown(rows), *values)

    def why_refused(self, field: Field, rows: Indices, known: Collection[str]) -> Iterator[Issue]:
        """Explains the cells that a policy's `field` does not accept, each by its likeliest cause.

        `known` has the family's keys, of which another may suit the column.
        """
        return first_for_each_row(self._causes(field, rows, known), len(self.column))

    def _causes(self, field: Field, rows: Indices, known: Collection[str]) -> Iterator[Issue]:
        key, input_ = field.name, self.input
        values, shown = self.values[rows], self.shown(rows)

        def holding(pattern: str) -> Indices:
            return np.compress(shown.str.contains(pattern).to_numpy(), rows)

        hint: Wording = "fill it in, or give a default with ", Option("overrides", "VALUE", key)
        yield error(rows[np.isnan(values)], f"{input_.header} is blank", hint=hint, key=key)
        if field.sd:
            for row in holding(r"[A-Za-z]\s*\(")[:, None]:
                if distributions.is_distribution(text := self.scenario_values(row)[0]):
                    yield error(row, _why_no_distribution(field, Entry(input_.header, text)))
        allowed = _range_advice(input_, field)
        if not input_.percent:
            large = np.setdiff1d(rows[may_be_percentage(field, values)], holding("%"))
            advice = f"{allowed}; {percentage_advice(SLOT, SLOT)}, or for the whole column add "
            both = (figures(self.unconverted[large] / n, decimal=input_.decimal) for n in (100, 1))
            yield self.refused(large, (advice, Option("units", "percent", key)), *both)
        yield self.refused(rows[np.isfinite(values)], allowed)
        yield self.refused(holding("^'*="), f"the formula was never calculated; {RECALCULATE}")
        if not field.takes_percent:
            hint = "it takes no %"
            if (share := meanings("shares").get(key)) in known:
                rename = f"{hint}; call a share of unit_cost {share}, or add "
                hint = rename, Option("columns", input_.header, share)
            yield self.refused(holding("%"), hint)
        if field.dimension.power:
            working = "|".join(as_written("working"))
            yield self.refused(holding(rf"(?i)\d.*\b(?:{working})\b"), NO_WORKING_DAYS)
        finite = "it must be a finite number"
        yield self.refused(holding("[.,]"), f"{finite} with a decimal {DECIMALS[input_.decimal]}")
        yield self.refused(rows, finite)


def _range_advice(input_: Input, field: Field) -> str:
    """The field's range, in the column's own unit if it has one for all rows."""
    bounds = {name: bound for name in ("ge", "gt", "le", "lt") if (bound := getattr(field, name))}
    if field.limits:
        return field.range_advice()
    if input_.period_column:
        return f"it must be {field.range_text()}" + (f", in {field.unit}" if bounds else "")
    ratio = (100 if input_.percent else 1) * input_.divisor / input_.multiplier
    return f"it must be {replace(field, **{n: b * ratio for n, b in bounds.items()}).range_text()}"


def _why_no_distribution(field: Field, entry: Entry) -> Diagnostic:
    try:
        mean, _ = distributions.moments(field, entry)
        read_value(field, Entry(entry.key, mean, entry.value))
    except InputError as refusal:
        return diagnostics_of(refusal)[0]
    return entry.problem(f"{field.sd} is given too; keep one")


def holds_tiers(column: pl.Series) -> bool:
    """Whether some cell is meant as a table of tiers, unlike a count of them, "yes" or a remark."""
    if column.dtype.is_nested() or column.dtype == pl.Object:
        return column.null_count() < len(column)
    pair = r"^\s*[\[({][\s\[(\"']*-?\d|^\W*\d[\d.,'’\s]*:\s*\S{0,4}\s?\d"
    is_text = not (is_opaque(column) or column.dtype.is_temporal())
    return is_text and bool(column.cast(pl.String).str.contains(pair).any())


def tier_texts(column: pl.Series) -> pl.Series:
    """A price list's tiers as a cell would show them. Any other column stays as it is."""
    if column.dtype != TIERS:
        return column
    return column.list.eval(pl.element().struct.field("shown")).list.join("; ")


def _tier_tables(column: pl.Series, field: Field, input_: Input) -> TierTables:
    """Reads a price list's column, a frame's lists, or texts such as "0: 10; 500: 9"."""
    if column.dtype == TIERS:
        counts = column.list.len().fill_null(0).to_numpy().astype(np.intp)
        pairs = column.drop_nulls().explode().drop_nulls().struct.unnest().select("start", "price")
        return TierTables.end_to_end(pairs.to_numpy(), counts, ())
    if is_opaque(column):
        return tier_columns.read_column(field, column)
    texts = column.cast(pl.String)
    if input_.percent:
        texts = texts.str.replace_all("%", "")
    tables = tier_columns.read_plain_texts(texts)
    unread, listed = tables.counts < 0, in_brackets(texts).to_numpy()
    if input_.decimal != ".":
        unread |= texts.str.contains(".", literal=True).fill_null(False).to_numpy()
    if len(rows := np.flatnonzero(unread & ~listed)):
        tables = tables.replaced(rows, _tiers_as_typed(field, texts[rows], input_.decimal))
    rows = np.flatnonzero(listed)
    return tables.replaced(rows, tier_columns.read_cells(field, texts[rows].to_list()))


def _tiers_as_typed(field: Field, texts: pl.Series, decimal: str) -> TierTables:
    """Reads each number in a table of tiers as a cell of its own would be read."""
    tidy = texts.str.replace_all(rf"\s*(?:{SEPARATOR}\s*)+", ";").str.strip_chars("; ")
    tiers = tidy.str.split(";")
    counts = np.maximum(tiers.list.len().to_numpy().astype(np.intp), 1)
    halves = tiers.explode().str.splitn(":", 2).struct.unnest()
    starts, values = (half.str.strip_chars() for half in halves)
    # An amount of money is no quantity, and 1.000 may be a thousand.
    unclear = f"{CURRENCY}|^{PADDED_BREAK}$" if decimal == "." else CURRENCY
    starts = starts.set(starts.str.contains(unclear).fill_null(False), None)
    breaks = numbers_in(starts, decimal, percent=False)
    amounts = numbers_in(values, decimal, field.takes_percent)
    tables = TierTables.end_to_end(np.column_stack([breaks, amounts]), counts, texts)
    unread = np.flatnonzero(~np.isfinite(tables.pairs)) // 2
    tables.counts[np.searchsorted(tables.starts, unread, "right") - 1] = -1
    return tables
