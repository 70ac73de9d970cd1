"""Turns a chunk's cells, and the defaults that fill its blanks, into a table for each policy."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from .._errors import InputError
from .._inputs import distributions, forms
from .._inputs.columns import Table
from .._inputs.values import Entry
from .._policy.fields import Field
from .._policy.spec import Spec
from .headers.layout import Input
from .read.numbers import read_numbers
from .read.source import Chunk


class Cells:
    """The input columns of one chunk, in each field's own unit."""

    def __init__(
        self, chunk: Chunk, inputs: Mapping[str, Input], fields: Mapping[str, Field], mark: str
    ) -> None:
        self.chunk, self.inputs, self.fields, self.mark = chunk, inputs, fields, mark
        self.length = chunk.frame.height
        self.values: dict[str, NDArray[Any]] = {}
        self.choices: dict[str, list[Any]] = {}
        self.plain: set[int] = set()
        """The columns that hold nothing but plain numbers."""
        for name, column in inputs.items():
            if fields[name].numeric:
                self.values[name] = self._numbers(fields[name], column)
            else:
                self.values[name], self.choices[name] = _codes(chunk.frame.to_series(column.index))
        for name in inputs:
            if fields[name].sd and inputs[name].index not in self.plain:
                self._read_distributions(fields[name])

    def _numbers(self, field: Field, column: Input) -> NDArray[Any]:
        unit = column.unit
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
        if plain:
            self.plain.add(column.index)
        return numbers if unit.times == unit.over else numbers * unit.times / unit.over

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

    def texts(self, name: str, rows: NDArray[np.intp]) -> list[Any]:
        """The cells as a scenario would have them, with any % that the format or header adds."""
        column = self.inputs[name]
        cells = self.chunk.frame.to_series(column.index).gather(rows).to_list()
        if (shown := self.chunk.percent.get(column.index)) is not None:
            pairs = zip(cells, shown[rows].tolist(), strict=True)
            cells = [f"{100 * float(cell):.15g}%" if percent else cell for cell, percent in pairs]
        return list(map(distributions.in_percent, cells)) if column.unit.percent else cells

    def blank(self, name: str) -> NDArray[np.bool_]:
        if name in self.choices:
            blanks = [code for code, choice in enumerate(self.choices[name]) if choice is None]
            return np.isin(self.values[name], blanks)
        return np.asarray(np.isnan(self.values[name]))

    def table(self, spec: Spec, defaults: Mapping[str, Any], linked: Mapping[str, str]) -> Table:
        """`linked` maps the default of a spread to the mean whose distribution gave it."""
        fields, values, choices = forms.input_fields(spec), {}, {}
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
            if name in self.choices:
                choices[name] = [default if c is None else c for c in self.choices[name]]
            elif (
                default is not None and name not in spec.pins and (blank := self.blank(name)).any()
            ):
                values[name] = np.where(blank, default, values[name])
        return Table(self.length, values, choices)


def _codes(column: pl.Series) -> tuple[NDArray[Any], list[Any]]:
    """Each cell's position in a list of the distinct ones, in which a blank is `None`."""
    text = column.cast(pl.String).fill_null("")
    distinct = text.unique(maintain_order=True)
    codes = text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32)
    return codes, [choice.strip() or None for choice in distinct]
