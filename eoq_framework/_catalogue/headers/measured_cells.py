"""Reads the cells that state their own unit of time, such as "21 days"."""

import math

import numpy as np
import polars as pl

from ..._inputs.measures import measure_of, to_years
from ..._policy.fields import Field
from ..._problem.rows import Floats
from ..._tables.numbers import read_numbers
from ..._tables.table import as_scalars, distinct_texts, typed_chunk
from .conversion import Unit


def read_measures(column: pl.Series, field: Field, unit: Unit, mark: str) -> Floats:
    """In the field's unit, and infinite for any other cell. A cell overrules its header."""
    cells = as_scalars(column).cast(pl.String).fill_null("")
    # A measure opens with its number, so cells of words are spared the reading one by one.
    distinct, codes = distinct_texts(cells.set(~cells.str.contains(r"^\PL*\d"), ""))
    measures = [measure_of(text, field.dimension) for text in distinct]
    places = [place for place, own in enumerate(measures) if own and own.per_year]
    values = np.full(len(distinct), math.inf)
    if sure := [own for own in measures if own and own.per_year]:
        texts = typed_chunk([pl.Series([own.number for own in sure])], np.arange(len(sure)))
        numbers, _ = read_numbers(
            texts, 0, mark, percent_allowed=field.takes_percent, in_percent=unit.percent
        )
        values[places] = [
            to_years(number * unit.multiple, own.per_year, field.dimension.power)
            for number, own in zip(numbers.tolist(), sure, strict=True)
            if own.per_year
        ]
    return np.asarray(values[codes])
