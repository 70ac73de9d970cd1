"""Finds and reads a column that gives each row's period, as in "Demand 25, Period week"."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option
from ..._inputs.vocabulary import Vocabulary
from ..._inputs.words import listed, words_of
from ..._problem.rows import Floats
from ..._tables.table import Chunk, distinct_texts, is_opaque
from .input import Input
from .matching import mentions
from .units import period_words, statement_of, typed_statement

_SAMPLE = 200


def periods_per_year(column: pl.Series, of_length: bool = False) -> Floats:
    """NaN where a cell gives no sure period."""
    distinct, codes = distinct_texts(column)
    return np.array([_per_year(cell, of_length) for cell in distinct], float)[codes]


def _per_year(cell: str, of_length: bool) -> float:
    found = typed_statement(cell, of_length)
    return float(found.per_year) if found and found.periods and found.multiple == 1 else math.nan


def with_period_columns(
    inputs: Mapping[str, Input], others: Mapping[int, str], sample: Chunk, vocabulary: Vocabulary
) -> dict[str, Input]:
    """`others` has the headers of the columns that give no key."""
    found = dict(inputs)
    for index, header in others.items():
        names, sure = _subjects(header, found, vocabulary)
        column = sample.frame.to_series(index)
        if not names or is_opaque(column):
            continue
        cells = column.drop_nulls().head(_SAMPLE * 50).cast(pl.String).unique(maintain_order=True)
        texts = cells.head(_SAMPLE).to_list()
        # A unit of measure such as M is a metre.
        spelt = [text for text in texts if len(text.strip()) > 1 or not _may_be_measure(header)]
        dimension = vocabulary.fields[names[0]].dimension
        if sure and any(_per_year(text, dimension.duration) > 0 for text in spelt):
            if len(names) > 1:
                raise _unsure(header, names)
            found[names[0]] = replace(found[names[0]], period_column=(index, header.strip()))
        elif not vocabulary.fields[names[0]].needs_unit and (
            cell := _shorter_than_a_year(header, spelt)
        ):
            given = found[names[0]]
            fault = (
                f"the column {given.header!r} is read as yearly, though the column "
                f"{header.strip()!r} holds {cell[:40]!r}"
            )
            mend = "give its period with ", Option("units", "PERIOD", names[0]), ", such as month"
            warning = Diagnostic(Kind.AMBIGUOUS, fault, mend, names[0], cell)
            warnings = given.unit.warnings or (warning,)
            found[names[0]] = replace(given, unit=replace(given.unit, warnings=warnings))
    return found


def _subjects(
    header: str, inputs: Mapping[str, Input], vocabulary: Vocabulary
) -> tuple[list[str], bool]:
    """The keys whose period the column may give, and whether its header surely means that."""
    open_keys = [
        name
        for name, given in inputs.items()
        if vocabulary.fields[name].dimension.timed
        if not (given.unit.has_period or given.period_column)
    ]
    allowed = listed("period_headers", "frequency_headers", "articles")
    for name, _, others in mentions(header, vocabulary):
        if others and allowed.issuperset(others):
            return [name] * (name in open_keys), True
    words = {word for word in words_of(header) if word not in period_words()}
    if not header.strip() or not allowed.issuperset(words):
        return [], False
    dimensions = {name: vocabulary.fields[name].dimension for name in open_keys}
    rates = [n for n, d in dimensions.items() if d.yearly and not (d.monetary or d.fraction)]
    # A frequency may be that of the deliveries.
    return rates, bool(words) and listed("frequency_headers").isdisjoint(words) and words != {
        "type"
    }


def _may_be_measure(header: str) -> bool:
    return not (listed("goods") | {"uom", "type"}).isdisjoint(words_of(header))


def _shorter_than_a_year(header: str, texts: list[str]) -> str:
    """A cell that shows a row to be of a month, a week or the like."""
    words = words_of(header)
    by_header = any(period_words().get(word, "year") != "year" for word in words)
    dated = by_header or not listed("date_headers").isdisjoint(words)
    for text in texts:
        said = statement_of(own := words_of(text))
        numbered = len(own) == 2 and all(map(str.isdecimal, own)) and min(map(len, own)) < 3
        if said.per_year != 1 or (dated and (by_header or numbered or (said.odd and len(own) < 3))):
            return text
    return ""


def _unsure(header: str, names: list[str]) -> InputError:
    fault = f"the column {header.strip()!r} may give the period of {' or of '.join(names)}"
    mend = "give that of all but one with ", Option("units", "PERIOD", "KEY")
    return InputError(Diagnostic(Kind.AMBIGUOUS, fault, mend, names[0], header))
