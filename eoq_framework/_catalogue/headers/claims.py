"""Decides which column gives each key."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ..._errors import Diagnostic, Kind, Option, nearest
from ..._inputs.family import Family
from ..._inputs.forms import missing_keys
from ..._inputs.vocabulary import Vocabulary, squeeze
from ..._inputs.words import folded, listed
from ..._policy.fields import Field
from ..._tables.numbers import MARKS, read_numbers
from ..._tables.table import Chunk, as_scalars
from .conversion import Unit
from .headings import Heading
from .matching import Fit, Mention, named_key
from .measured_cells import read_measures
from .units import length_statement, statement_of

_TOP = 500
_AGREEMENT = 0.02
"""Wide enough for a year of 360 days, or of twelve 30-day months."""


class Claim(NamedTuple):
    column: int
    header: str
    """With the upper or lower cell, if it takes both to name the key."""
    mention: Mention


Claims = dict[str, list[Claim]]


def claims(headings: Mapping[int, Heading], mapping: Mapping[str, str], family: Family) -> Claims:
    """The columns that claim each key, the surest first. One that `mapping` names has no rival."""
    vocabulary = family.vocabulary
    headers = {index: heading.header for index, heading in headings.items()}
    chosen = {
        name: [
            _mapped(index, headers[index], name, vocabulary) for index in _called(header, headers)
        ]
        for key, header in mapping.items()
        if (name := vocabulary.find(key))
    }
    taken = {claim.column for own in chosen.values() for claim in own}
    rest = {index: heading for index, heading in headings.items() if index not in taken}
    found = _grouped([_claim(index, heading, vocabulary) for index, heading in rest.items()])
    standard = {name: own for name, own in found.items() if vocabulary.fields[name].standard}
    if not any(own[0].mention.fit is Fit.NAME for n, own in found.items() if n not in standard):
        # Symbols count only in a table that is written in nothing else.
        names = {index: vocabulary.find(headers[index]) for index in rest}
        symbols = _grouped(
            [Claim(i, headers[i], Mention(n, Fit.NAME, ())) for i, n in names.items() if n]
        )
        if len(symbols) > 2 and any(not missing_keys(s, symbols | standard) for s in family.specs):
            found = standard | symbols
    return {name: own for name, own in (found | chosen).items() if own}


def _mapped(index: int, header: str, name: str, vocabulary: Vocabulary) -> Claim:
    found = named_key(header, vocabulary)
    return Claim(
        index, header, found if found and found.name == name else Mention(name, Fit.HINT, ())
    )


def _claim(index: int, heading: Heading, vocabulary: Vocabulary) -> Claim | None:
    header = heading.header
    found = named_key(header, vocabulary)
    # A % below "Holding cost" makes it a rate, and "Ordering" above "Cost" is one name.
    wholes = [f"{header} ({heading.lower})"] * bool(heading.lower)
    wholes += [f"{label} {header}" for label in heading.upper[-1:]]
    for whole in wholes:
        if (both := named_key(whole, vocabulary)) and (not found or both.name != found.name):
            return Claim(index, whole.strip(), both)
    return Claim(index, header, found) if found else None


def _grouped(found: Sequence[Claim | None]) -> Claims:
    groups: Claims = {}
    for claim in sorted(filter(None, found), key=lambda claim: claim.mention.fit):
        groups.setdefault(claim.mention.name, []).append(claim)
    return groups


def _called(wanted: str, headers: Mapping[int, str]) -> list[int]:
    def loose(text: str) -> str:
        return squeeze(text).casefold()

    # The last is for a plan, whose header may have gained a unit.
    for same in (str.strip, loose, lambda text: loose(re.sub(r" \([^()]*\)$", "", text))):
        if wanted.strip() and (found := [i for i, h in headers.items() if same(h) == same(wanted)]):
            return found
    return []


def holds_words(claim: Claim, sample: Chunk, field: Field | None = None) -> bool:
    """Whether most of the column's cells are no numbers, as under a "Pack size" of "500 ml"."""
    if field and field.dimension.duration and sample.frame.dtypes[claim.column] == pl.Duration:
        return False
    top = replace(sample, frame=sample.frame.head(_TOP), exact={})
    numbers = [
        read_numbers(top, claim.column, mark, percent_allowed=True, in_percent=False)[0]
        for mark in MARKS
    ]
    worded, read = np.isinf(numbers).all(axis=0), np.isfinite(numbers).any(axis=0)
    if field and field.dimension.power and worded.any():
        cells = top.frame.to_series(claim.column)
        read |= np.isfinite([read_measures(cells, field, Unit(), mark) for mark in MARKS]).any(0)
    return bool((worded & ~read).sum() > read.sum())


def is_flag(claim: Claim, sample: Chunk) -> bool:
    """Whether the column says yes or no, as under "In stock" or "Backorder"."""
    cells = as_scalars(sample.frame.to_series(claim.column).head(_TOP)).drop_nulls().cast(pl.String)
    return bool(len(cells)) and listed("answers").issuperset(folded(c.strip()) for c in cells)


def equals(rivals: Sequence[Claim], sample: Chunk, vocabulary: Vocabulary) -> list[Claim]:
    """The best of the columns that claim one key; several, if nothing tells them apart."""
    best = [claim for claim in rivals if claim.mention.fit == rivals[0].mention.fit]
    dimension = vocabulary.fields[rivals[0].mention.name].dimension
    # Beside a holding cost per unit, the annual holding cost is that of the whole stock.
    per_unit = [claim for claim in best if listed("goods").intersection(claim.mention.others)]
    if dimension.per_unit and dimension.yearly and len(per_unit) == 1:
        return per_unit
    if vocabulary.fields[rivals[0].mention.name].needs_unit:
        # Of "Lead time" and "Lead time (days)", only the second can be read.
        read = length_statement if dimension.duration else statement_of
        stating = [claim for claim in rivals if read(claim.mention.others).periods]
        return [own for own in stating if own.mention.fit == stating[0].mention.fit] or best
    said = [statement_of(claim.mention.others) for claim in best]
    counts = [float(own.per_year) for own in said if len(own.periods) == 1 and not own.odd]
    if dimension.yearly and len(set(counts)) == len(best) > 1 and _agree(best, counts, sample):
        return [best[counts.index(min(counts))]]
    return best


def _agree(rivals: Sequence[Claim], per_year: Sequence[float], sample: Chunk) -> bool:
    """Whether the columns are one rate over different periods, but for rounding."""
    for mark in MARKS:
        read = [
            read_numbers(sample, claim.column, mark, percent_allowed=True, in_percent=False)[0]
            for claim in rivals
        ]
        yearly = np.array(read) * np.array(per_year)[:, None]
        longest = yearly[np.argmin(per_year)]
        if (np.isnan(longest) & np.isfinite(yearly).any(axis=0)).any():
            return False
        yearly = yearly[:, np.isfinite(yearly).all(axis=0)]
        slack = _AGREEMENT * yearly.max(axis=0) + 0.05 * max(per_year)
        if (np.ptp(yearly, axis=0) <= slack).all() and (yearly.size or not sample.frame.height):
            return True
    return False


def mapping_problems(
    headers: Mapping[int, str], mapping: Mapping[str, str], vocabulary: Vocabulary
) -> list[Diagnostic]:
    problems, names = [], [vocabulary.find(key) for key in mapping]
    for name, (key, header) in zip(names, mapping.items(), strict=True):
        given = Option("columns", header, key)
        if name is None:
            unknown = vocabulary.unknown(key)
            problems.append(unknown._replace(fault=(given, ": ", *unknown.fault)))
        elif names.count(name) > 1:
            twice = Option("columns"), f" gives {name} twice"
            problems.append(Diagnostic(Kind.CONFLICT, twice, "keep one", name))
        elif header.strip() and not _called(header, headers):
            close = nearest(header, headers.values())
            mend = f"did you mean {close!r}?" if close else f"it has {', '.join(headers.values())}"
            absent = given, ": the table has no such input column"
            problems.append(Diagnostic(Kind.UNKNOWN, absent, mend, name, header))
    return problems
