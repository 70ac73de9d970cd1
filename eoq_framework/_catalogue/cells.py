"""Turns a chunk's cells, and the defaults that fill its blanks, into a table for each policy."""

import math
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import Diagnostic, InputError, Kind, Option
from .._inputs import distributions, forms
from .._inputs.columns import Table
from .._inputs.tier_columns import TierTables
from .._inputs.values import Entry, in_years, show
from .._policy.fields import Field
from .._policy.spec import Spec
from .._problem.rows import Floats
from .._tables.numbers import in_brackets, read_numbers
from .._tables.table import Chunk, as_scalars, distinct_texts, is_opaque
from .headers.input import Input
from .headers.measured_cells import read_measures
from .headers.period_column import periods_per_year
from .row_diagnostic import SLOT, RowDiagnostic, figures
from .tier_cells import read_tiers, unreadable, with_single_prices

_LONGEST = 60
_WORTH_THREADS = 10_000


class Cells:
    """The input columns of one chunk, in each field's own unit."""

    def __init__(
        self, chunk: Chunk, inputs: Mapping[str, Input], fields: Mapping[str, Field], mark: str
    ) -> None:
        self.chunk, self.inputs, self.fields, self.mark = chunk, inputs, fields, mark
        self.length = chunk.frame.height
        self.values: dict[str, NDArray[Any]] = {}
        self.typed: dict[str, Floats] = {}
        """The numbers before their periods and scales are converted."""
        self.extras: dict[str, Any] = {}
        """The values of the keys that only add to a plan, which are read apart."""
        self.faults: list[RowDiagnostic] = []
        """Rows that are invalid under every policy, though their numbers can be read."""
        self.choices: dict[str, list[Any]] = {}
        self.tiers: dict[str, TierTables] = {}
        self.plain: set[int] = set()
        """The columns that hold nothing but plain numbers."""
        numbers = self._all_numbers([name for name in inputs if fields[name].numeric])
        for name, column in inputs.items():
            if fields[name].numeric:
                self.typed[name] = numbers[name]
                self.values[name] = self._in_own_unit(name)
            elif fields[name].tiered:
                self.values[name] = np.arange(self.length)
                self.tiers[name] = self._tiers(fields[name], column)
            else:
                cells = as_scalars(chunk.frame.to_series(column.index))
                distinct, self.values[name] = distinct_texts(cells)
                self.choices[name] = [choice.strip() or None for choice in distinct]
        for name in inputs:
            if fields[name].sd and inputs[name].index not in self.plain:
                self._read_distributions(fields[name])

    def _all_numbers(self, names: list[str]) -> dict[str, NDArray[Any]]:
        """Polars parses a column on one thread, so long ones are read side by side."""
        if self.length < _WORTH_THREADS or self.chunk.frame.dtypes.count(pl.String()) < len(names):
            return {name: self._numbers(name) for name in names}
        with ThreadPoolExecutor(pl.thread_pool_size()) as readers:
            return dict(zip(names, readers.map(self._numbers, names), strict=True))

    def _numbers(self, name: str) -> NDArray[Any]:
        field, column = self.fields[name], self.inputs[name]
        unit = column.unit
        if self._holds_durations(field.name):
            return np.asarray(in_years(self.chunk.frame.to_series(column.index).to_numpy()))
        numbers, plain = read_numbers(
            self.chunk,
            column.index,
            self.mark,
            percent_allowed=field.takes_percent,
            in_percent=unit.percent,
        )
        if (shown := self.chunk.percent.get(column.index)) is not None:
            stored = self.chunk.exact.get(column.index, self.chunk.frame.to_series(column.index))
            numbers = np.where(shown, stored.to_numpy() if field.takes_percent else np.inf, numbers)
        if unit.percent_from is not None:
            numbers = np.where(numbers >= unit.percent_from, numbers / 100, numbers)
        if plain:
            self.plain.add(column.index)
        return numbers

    def _tiers(self, field: Field, column: Input) -> TierTables:
        tables = read_tiers(self.chunk, column, field, self.mark)
        rows = np.flatnonzero(tables.counts < 0)
        rows = rows[~in_brackets(self.written(field.name, rows)).to_numpy()]
        fault = unreadable(field.name, column.header, self.mark)
        self.faults.append(RowDiagnostic(rows, fault, [self.shown(field.name, rows)]))
        return tables

    def _holds_durations(self, name: str) -> bool:
        kind = self.chunk.frame.dtypes[self.inputs[name].index]
        return self.fields[name].dimension.duration and kind == pl.Duration

    def _in_own_unit(self, name: str) -> Floats:
        given, numbers = self.inputs[name], self.typed[name]
        if self._holds_durations(name):
            return numbers
        power = self.fields[name].dimension.power
        if given.unit.question:
            bare = np.flatnonzero(np.isfinite(numbers) & (numbers != 0))
            self.faults.append(RowDiagnostic(bare, given.unit.question))
        with np.errstate(over="ignore"):
            if given.unit.times != given.unit.over:
                numbers = numbers * given.unit.times / given.unit.over
            if given.period_column:
                counts = self._periods(name, *given.period_column)
                numbers = numbers / counts if power < 0 else numbers * counts**power
        if power and given.index not in self.plain and np.isinf(self.typed[name]).any():
            rows = np.flatnonzero(np.isinf(self.typed[name]))
            column = self.chunk.frame.to_series(given.index).gather(rows)
            numbers, self.typed[name] = numbers.copy(), self.typed[name].copy()
            numbers[rows] = read_measures(column, self.fields[name], given.unit, self.mark)
            self.typed[name][rows] = numbers[rows]
        return numbers

    def _periods(self, name: str, index: int, header: str) -> Floats:
        column = self.chunk.frame.to_series(index)
        counts = periods_per_year(column, self.fields[name].dimension.duration)
        rows = np.flatnonzero(np.isnan(counts) & np.isfinite(self.typed[name]))
        mend = (
            f"it must be the period of {self.inputs[name].header}, such as year, month or "
            "2 weeks; or give one for all rows with ",
            Option("units", "PERIOD", name),
        )
        fault = Diagnostic(Kind.BAD_VALUE, f"{header} = '{SLOT}'", mend, name)
        texts = column.gather(rows).cast(pl.String).fill_null("").str.head(_LONGEST)
        self.faults.append(RowDiagnostic(rows, fault, [texts]))
        return np.nan_to_num(counts, nan=1)

    def _read_distributions(self, field: Field) -> None:
        assert field.sd is not None
        means = self.values[field.name].copy()
        spreads = np.array(self.values.get(field.sd, np.full(self.length, math.nan)))
        rows = np.flatnonzero(np.isinf(means) & np.isnan(spreads))
        unit = self.inputs[field.name].unit
        for row, text in zip(rows.tolist(), self.texts(field.name, rows), strict=True):
            if distributions.is_distribution(text):
                try:
                    moments = distributions.moments(field, Entry(field.name, text))
                except InputError:
                    continue
                means[row], spreads[row] = (m * unit.times / unit.over for m in moments)
                self.values[field.name], self.values[field.sd] = means, spreads
        self.typed[field.name] = np.where(
            np.isinf(self.typed[field.name]), means, self.typed[field.name]
        )

    def texts(self, name: str, rows: NDArray[np.intp]) -> list[Any]:
        """The cells as a scenario would have them, with any % that the format or header adds."""
        column = self.inputs[name]
        cells = self.chunk.frame.to_series(column.index).gather(rows).to_list()
        if (shown := self.chunk.percent.get(column.index)) is not None:
            pairs = zip(cells, shown[rows].tolist(), strict=True)
            cells = [f"{100 * float(cell):.15g}%" if percent else cell for cell, percent in pairs]
        return list(map(distributions.in_percent, cells)) if column.unit.percent else cells

    def written(self, name: str, rows: NDArray[np.intp]) -> pl.Series:
        """The cells as the table shows them."""
        index = self.inputs[name].index
        cells = self.chunk.frame.to_series(index).gather(rows)
        if index in self.chunk.percent or is_opaque(cells):
            texts = self.texts(name, rows)
            cells = pl.Series(
                [show(t) if type(t) is float else t and str(t) for t in texts],
                dtype=pl.String,
                strict=False,
            )
        text = cells.cast(pl.String).fill_null("")
        return text.str.strip_suffix(".0") if cells.dtype.is_float() else text

    def shown(self, name: str, rows: NDArray[np.intp]) -> pl.Series:
        """The cells as a message has them: cut short, and quoted unless they start as numbers."""
        text = self.written(name, rows)
        if (long := text.str.len_bytes() > _LONGEST).any():
            text = (text.str.head(_LONGEST - 1) + "…").zip_with(long, text)
        words = ~text.str.contains(r"^[+-]?(?:\.?[0-9]|inf$)")
        return ("'" + text + "'").zip_with(words, text) if words.any() else text

    def converted(self, name: str, rows: NDArray[np.intp]) -> pl.Series:
        """With each cell's value in the field's unit, in which a policy states its rules."""
        if self.values[name] is self.typed[name]:
            return self.shown(name, rows)
        values = figures(self.values[name][rows], 6)
        return self.shown(name, rows) + " (" + values + f" {self.fields[name].unit})"

    def cell(self, name: str, row: int) -> Any:
        """What `converted` gives, for one row."""
        given = self.inputs[name]
        cell = (
            self.texts(name, np.array([row]))[0]
            if given.index in self.chunk.percent
            else self.chunk.frame.to_series(given.index).gather(np.array([row]))[0]
        )
        if (
            cell is None
            or name in self.tiers
            or (given.unit.times == given.unit.over and not given.period_column)
        ):
            return cell
        return f"{show(cell)} ({self.values[name][row]:g} {self.fields[name].unit})"

    def blank(self, name: str) -> NDArray[np.bool_]:
        if name in self.tiers:
            return np.asarray(self.tiers[name].counts == 0)
        if name in self.choices:
            blanks = [code for code, choice in enumerate(self.choices[name]) if choice is None]
            return np.isin(self.values[name], blanks)
        return np.asarray(np.isnan(self.values[name]))

    def table(self, spec: Spec, defaults: Mapping[str, Any], linked: Mapping[str, str]) -> Table:
        """`linked` maps the default of a spread to the mean whose distribution gave it."""
        fields = forms.input_fields(spec)
        values: dict[str, Any] = {}
        choices: dict[str, Any] = {}
        for name, field in fields.items():
            default = defaults.get(name)
            overruling = (forms.rivals(spec, name) | {linked.get(name)}) & self.values.keys()
            if default is not None and overruling and field.numeric:
                unopposed = np.all([self.blank(str(key)) for key in overruling], axis=0)
                otherwise = math.nan if field.default is None else field.default
                default = np.where(unopposed, default, otherwise)
            if name not in self.values:
                if default is not None:
                    values[name] = default
                continue
            default = field.default if default is None else default
            values[name] = self.values[name]
            if name in self.tiers:
                choices[name] = self.tiers[name].filled(field, default)
            elif name in self.choices:
                choices[name] = [default if c is None else c for c in self.choices[name]]
            elif (
                default is not None and name not in spec.pins and (blank := self.blank(name)).any()
            ):
                values[name] = np.where(blank, default, values[name])
        values |= {name: column for name, column in self.extras.items() if name in fields}
        if "price_breaks" in choices and forms.takes_price_breaks(spec):
            choices["price_breaks"] = with_single_prices(choices["price_breaks"], values)
        return Table(self.length, values, choices)
