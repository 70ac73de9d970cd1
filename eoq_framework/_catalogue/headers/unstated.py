"""Asks for the unit of a lead time or a spread that states none, since years are seldom meant."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, Wording
from ..._inputs.measures import LENGTHS_PER_YEAR
from ..._inputs.words import meanings
from ..._policy.fields import Field
from ..._problem.rows import Floats
from ..._tables.numbers import MARKS, read_numbers
from ..._tables.table import Chunk
from .input import Input
from .measured_cells import read_measures


def with_questions(
    inputs: Mapping[str, Input],
    beside: Mapping[str, Input],
    fields: Mapping[str, Field],
    sample: Chunk,
) -> tuple[dict[str, Input], list[Diagnostic]]:
    """The inputs, and the questions without whose answer nothing in a column can be read.

    `beside` has the table's other inputs.
    """
    found, problems = dict(inputs), []
    # A spread goes by the column of its mean, so that comes first.
    for name in sorted(inputs, key=lambda name: name in meanings("spreads").values()):
        given, field = found[name], fields[name]
        is_typed = sample.frame.dtypes[given.index] == pl.Duration
        if not field.needs_unit or given.unit.has_period or given.period_column or is_typed:
            continue
        means = (mean for mean, spread in meanings("spreads").items() if spread == name)
        mean = {**beside, **found}.get(next(means, ""))
        numbers = _bare_numbers(sample, given)
        if field.dimension.spread and mean and mean.period_column:
            found[name] = replace(given, period_column=mean.period_column)
        elif _is_in_years(given, field, mean, numbers):
            found[name] = replace(
                given, unit=replace(given.unit, warnings=_reminder(given, field, mean))
            )
        else:
            question = _question(given, field, mean)
            found[name] = replace(given, unit=replace(given.unit, question=question))
            if len(numbers) and not _has_measures(sample, given, field):
                problems.append(question)
    return found, problems


def _bare_numbers(sample: Chunk, given: Input) -> Floats:
    """Those but zero, which is the same in any unit."""
    with_point, with_comma = (
        read_numbers(sample, given.index, mark, percent_allowed=False, in_percent=False)[0]
        for mark in MARKS
    )
    numbers = np.where(np.isfinite(with_point), with_point, with_comma)
    return np.asarray(numbers[np.isfinite(numbers) & (numbers != 0)])


def _has_measures(sample: Chunk, given: Input, field: Field) -> bool:
    column = sample.frame.to_series(given.index)
    return not column.dtype.is_numeric() and any(
        np.isfinite(read_measures(column, field, given.unit, mark)).any() for mark in MARKS
    )


def _is_in_years(given: Input, field: Field, mean: Input | None, numbers: Floats) -> bool:
    """A column under the very name of a key is in the key's unit, if all else agrees.

    A planner's own `lead_time` of 7 and 14 does not: it is never a part of a year.
    """
    if given.header != field.name:
        return False
    if mean and (mean.unit.per_year != 1 or mean.unit.question or mean.period_column):
        return False
    return field.dimension.spread or bool((numbers <= 1).all() and (numbers < 1).any())


def _reminder(given: Input, field: Field, mean: Input | None) -> tuple[Diagnostic, ...]:
    """Beside a header such as "Annual demand", the key's name may be a coincidence."""
    if not (field.dimension.spread and mean) or mean.header in meanings("spreads"):
        return given.unit.warnings
    fault = f"the column {given.header!r} is read as the spread of a whole year's demand"
    mend = "give its period with ", Option("units", "PERIOD", field.name), ", such as year or day"
    return (Diagnostic(Kind.AMBIGUOUS, fault, mend, field.name, given.header),)


def _question(given: Input, field: Field, mean: Input | None) -> Diagnostic:
    units = (unit for unit, n in LENGTHS_PER_YEAR.items() if mean and mean.unit.per_year == n > 1)
    likely = next(units, "day")
    mend: Wording
    if field.dimension.spread:
        fault = f"the column {given.header!r} does not say of which period it is the spread"
        mend = "add ", Option("units", likely, field.name), ", or whichever period it is"
    else:
        fault = f"the column {given.header!r} states no unit of time"
        mend = "add ", Option("units", f"{likely}s", field.name), ", or whichever unit it is in"
    return Diagnostic(Kind.AMBIGUOUS, fault, mend, field.name, given.header)
