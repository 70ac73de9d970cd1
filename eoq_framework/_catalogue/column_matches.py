"""Finds the columns that may give each key, and the family of policies that they are meant for."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Option, nearest, warn
from .._inputs import forms
from .._inputs.case import known_names
from .._inputs.family import Family, choose_family
from .._inputs.headers import Fit, KeyMatch, match_header
from .._inputs.source import Heading, Source, as_text, numbers_at, numbers_in
from .._inputs.units import time_unit_in, unit_in
from .._inputs.vocabulary import Vocabulary, squeeze
from .._inputs.words import Words, folded, listed, words_of
from .._policy import keys
from .._policy.fields import Field
from .._policy.tiers import FORM
from .._tables.numbers import MARKS
from .cells import Conversion, holds_tiers, read_measures
from .request import Request

_TOP = 500
_AGREEMENT = 0.02
"""Wide enough for a year of 360 days, or of twelve 30-day months."""


class ColumnMatch(NamedTuple):
    """A column whose header names a key."""

    column: int
    header: str
    """With the cell above or below it, if it takes both to name the key."""
    key: str
    fit: Fit
    others: Words = ()
    """The header's words beside the key's name."""


Matches = dict[str, list[ColumnMatch]]
"""By key, the columns that may give it, the surest first."""


def match_columns(
    source: Source, request: Request, family: Family, skipped: Collection[int] = ()
) -> Matches:
    """The columns for each of the family's keys. One that is mapped or bound has no rival."""
    vocabulary = family.vocabulary
    headers = {i: header for i, header in enumerate(source.headers) if i not in skipped}
    named = {vocabulary.find(key): _called(own, headers) for key, own in request.columns.items()}
    named |= {k: [i] for k, i in bound_columns(source, request, vocabulary).items() if i in headers}
    chosen = {
        key: [_mapped(index, headers[index], key, vocabulary) for index in indices]
        for key, indices in named.items()
        if key
    }
    taken = source.summed.union(*(named[key] for key in chosen))
    rest = [index for index in headers if index not in taken]
    found = _by_key([_match_heading(i, source.headings[i], vocabulary) for i in rest])
    standard = {key: own for key, own in found.items() if vocabulary.fields[key].standard}
    if not any(own[0].fit is Fit.NAME for key, own in found.items() if key not in standard):
        # Symbols count only in a table that is written in nothing else.
        spelt = ((index, vocabulary.find(headers[index])) for index in rest)
        symbols = _by_key([ColumnMatch(i, headers[i], key, Fit.NAME) for i, key in spelt if key])
        complete = any(not forms.missing_keys(spec, symbols | standard) for spec in family.specs)
        if len(symbols) > 2 and complete:
            found = standard | symbols
    return {key: own for key, own in (found | chosen).items() if own}


def bound_columns(source: Source, request: Request, vocabulary: Vocabulary) -> dict[str, int]:
    """The joined or worked-out columns that give a key, unless the user maps it to another."""
    # To leave out the table's own demand is to ask for the history's.
    mapped = ((vocabulary.find(key), header) for key, header in request.columns.items())
    overruled = {key for key, header in mapped if header or key != keys.DEMAND_RATE}
    # A plugin's own demand_sd may be that of a day.
    spread = vocabulary.fields.get(keys.DEMAND_SD)
    if spread and not spread.dimension.spread:
        overruled.add(keys.DEMAND_SD)
    return {k: i for k, i in source.bound.items() if k in vocabulary.fields and k not in overruled}


def field_of(heading: Heading, request: Request) -> Field | None:
    """The key that a column would give under some family, before the family is chosen."""
    vocabulary = request.vocabulary
    if mapped := request.key_mapped_to(heading.header) or request.key_summed_from(heading.header):
        return vocabulary.fields.get(vocabulary.find(mapped) or "")
    found = _match_heading(0, heading, vocabulary)
    return vocabulary.fields[found.key] if found else None


class Choice(NamedTuple):
    """A table's family, and the columns for its keys."""

    family: Family
    matches: Matches
    known: Mapping[str, set[str]]
    """For each family by name, the keys that the table and the scenario give it."""
    without_tiers: Sequence[ColumnMatch]
    """The columns that are named like price breaks, and hold none."""


def choose(source: Source, request: Request, skipped: Collection[int]) -> Choice:
    """Chooses the family, and drops the matches that cells or other columns speak against."""
    families = request.families
    matches = {f.name: match_columns(source, request, f, skipped) for f in families}
    without_tiers = []
    for family in families if len(families) > 1 and source.row_count else ():
        own, mapped = matches[family.name], set(map(family.vocabulary.find, request.columns))
        for key in [key for key in own.keys() - mapped if family.vocabulary.fields[key].tiered]:
            # A column of counts or remarks must not choose the family of quantity discounts.
            columns = (c.frame.to_series(m.column) for c in source.chunks() for m in own[key])
            if not any(map(holds_tiers, columns)):
                without_tiers += own.pop(key)
    family = choose_family(families, lambda own: known_names(own, request.layers), matches)
    known = {
        f.name: known_names(f.vocabulary, request.layers) | {*matches[f.name]} for f in families
    }
    found = _without_words(matches[family.name], source, request, family.vocabulary)
    found = _without_stock_levels(found, source, request, family.vocabulary)
    return Choice(
        family, _without_spare_forms(found, family, known[family.name]), known, without_tiers
    )


def warn_of_missing_tiers(match: ColumnMatch) -> None:
    text = f"the column {match.header!r} is not used, since no cell holds a table of tiers"
    warn(Diagnostic(Kind.UNUSED, text, FORM, match.key, match.header))


def best_matches(rivals: Sequence[ColumnMatch], source: Source, field: Field) -> list[ColumnMatch]:
    """The best of the columns for one key; several, if nothing tells them apart."""
    best, dimension = [match for match in rivals if match.fit == rivals[0].fit], field.dimension
    # Beside a holding cost per unit, the annual holding cost is that of the whole stock.
    per_unit = [match for match in best if listed("goods").intersection(match.others)]
    if dimension.per_unit and dimension.yearly and len(per_unit) == 1:
        return per_unit
    if field.needs_unit:
        # Of "Lead time" and "Lead time (days)", only the second can be read.
        read = time_unit_in if dimension.duration else unit_in
        stating = [match for match in rivals if read(match.others).periods]
        return [match for match in stating if match.fit == stating[0].fit] or best
    units = [unit_in(match.others) for match in best]
    counts = [float(unit.per_year) for unit in units if len(unit.periods) == 1 and not unit.odd]
    by_period = dimension.yearly and len(set(counts)) == len(best) > 1
    if by_period and any(_are_one_rate(best, counts, source, mark) for mark in MARKS):
        return [best[counts.index(min(counts))]]
    return best


def _are_one_rate(
    rivals: Sequence[ColumnMatch], per_year: Sequence[float], source: Source, mark: str
) -> bool:
    """Whether the columns hold one rate over different periods, but for rounding."""
    compared = 0
    for chunk in source.chunks():
        yearly = np.array([numbers_at(chunk, match.column, mark) for match in rivals])
        yearly *= np.array(per_year)[:, None]
        if (np.isnan(yearly[np.argmin(per_year)]) & np.isfinite(yearly).any(axis=0)).any():
            return False
        yearly = yearly[:, np.isfinite(yearly).all(axis=0)]
        if (np.ptp(yearly, axis=0) > _AGREEMENT * yearly.max(axis=0) + 0.05 * max(per_year)).any():
            return False
        compared += yearly.size
    return bool(compared) or not source.row_count


def holds_words(source: Source, index: int, field: Field) -> bool:
    """Whether most of a column's cells are no numbers, as under a "Pack size" of "500 ml"."""
    cells = source.cells(index).drop_nulls().head(_TOP)
    if field.tiered or field.random or (field.dimension.duration and cells.dtype == pl.Duration):
        return False
    numbers = [numbers_in(cells, mark) for mark in MARKS]
    worded, readable = np.isinf(numbers).all(axis=0), np.isfinite(numbers).any(axis=0)
    if field.dimension.power and worded.any():
        measures = [read_measures(cells, field, Conversion(), mark) for mark in MARKS]
        readable |= np.isfinite(measures).any(axis=0)
    return bool((worded & ~readable).sum() > readable.sum())


def mapping_errors(
    headers: Mapping[int, str], mapping: Mapping[str, str], vocabulary: Vocabulary
) -> list[Diagnostic]:
    """What is wrong with the user's own `columns`."""
    errors, names = [], [vocabulary.find(key) for key in mapping]
    for name, (key, header) in zip(names, mapping.items(), strict=True):
        given = Option("columns", header, key)
        if name is None:
            unknown = vocabulary.unknown(key)
            errors.append(unknown._replace(fault=(given, ": ", *unknown.fault)))
        elif names.count(name) > 1:
            twice = Option("columns"), f" gives {name} twice"
            errors.append(Diagnostic(Kind.CONFLICT, twice, "keep one", name))
        elif header.strip() and not _called(header, headers):
            close = nearest(header, headers.values())
            hint = f"did you mean {close!r}?" if close else f"it has {', '.join(headers.values())}"
            absent = given, ": the table has no such input column"
            errors.append(Diagnostic(Kind.UNKNOWN, absent, hint, name, header))
    return errors


def _called(wanted: str, headers: Mapping[int, str]) -> list[int]:
    def plain(text: str) -> str:
        return squeeze(text).casefold()

    def without_unit(text: str) -> str:  # A plan's header may have gained one.
        return plain(re.sub(r" \([^()]*\)$", "", text))

    for spelling in (str.strip, plain, without_unit) if wanted.strip() else ():
        if found := [i for i, header in headers.items() if spelling(header) == spelling(wanted)]:
            return found
    return []


def _mapped(index: int, header: str, key: str, vocabulary: Vocabulary) -> ColumnMatch:
    found = match_header(header, vocabulary)
    return ColumnMatch(
        index, header, *(found if found and found.key == key else KeyMatch(key, Fit.HINT))
    )


def _match_heading(index: int, heading: Heading, vocabulary: Vocabulary) -> ColumnMatch | None:
    header = heading.header
    found = match_header(header, vocabulary)
    # A % below "Holding cost" makes it a rate, and "Ordering" above "Cost" is one name.
    wholes = [f"{header} ({heading.lower})"] if heading.lower else []
    for whole in (*wholes, *(f"{label} {header}" for label in heading.upper[-1:])):
        if (both := match_header(whole, vocabulary)) and (not found or both.key != found.key):
            return ColumnMatch(index, whole.strip(), *both)
    return ColumnMatch(index, header, *found) if found else None


def _by_key(found: Sequence[ColumnMatch | None]) -> Matches:
    matches: Matches = {}
    for match in sorted(filter(None, found), key=lambda match: match.fit):
        matches.setdefault(match.key, []).append(match)
    return matches


def _without_words(
    matches: Matches, source: Source, request: Request, vocabulary: Vocabulary
) -> Matches:
    """A column of words, such as "Demand unit" or "In stock: yes", gives no key."""

    def is_flag(match: ColumnMatch) -> bool:
        cells = as_text(source.cells(match.column).drop_nulls().head(_TOP)).drop_nulls()
        return bool(len(cells)) and listed("answers").issuperset(folded(c.strip()) for c in cells)

    optional = (
        {*keys.ORDER_TERMS} - vocabulary.parameters - {*map(vocabulary.find, request.columns)}
    )
    kept = {}
    for key, own in matches.items():
        field = vocabulary.fields[key]
        if field.standard and all(match.fit is Fit.SPELLING and is_flag(match) for match in own):
            continue
        numeric = own
        if len(own) > 1 or key in optional:
            numeric = [match for match in own if not holds_words(source, match.column, field)]
        if numeric or key not in optional:
            kept[key] = numeric or own
        else:
            text = f"the column {own[0].header!r} is not used, since it holds words"
            hint = f"if it is to give {key}, fill it with numbers of units"
            warn(Diagnostic(Kind.UNUSED, text, hint, key, own[0].header))
    return kept


def _without_stock_levels(
    matches: Matches, source: Source, request: Request, vocabulary: Vocabulary
) -> Matches:
    """Beside a "Max quantity", a "Min quantity" is a level of stock, and no minimum order."""
    key = keys.MIN_ORDER_QUANTITY
    if key not in matches or keys.MAX_ORDER_QUANTITY in matches:
        return matches
    match = matches[key][0]
    words = words_of(match.header)
    if match.fit is not Fit.SPELLING or "order" in words or request.key_mapped_to(match.header):
        return matches
    twin = tuple({"min": "max", "minimum": "maximum"}.get(word, word) for word in words)
    if twin == words or twin not in map(words_of, source.headers):
        return matches
    text = (
        f"the column {match.header!r} is not used, since beside a maximum it reads as a stock level"
    )
    hint = "if it is the least that can be ordered, add ", Option("columns", match.header, key)
    warn(Diagnostic(Kind.UNUSED, text, hint, key, match.header))
    return {name: own for name, own in matches.items() if name != key}


def _without_spare_forms(matches: Matches, family: Family, known: Collection[str]) -> Matches:
    """An incomplete or loosely named form yields to columns for the policy's own keys."""
    spare = set()
    for form in forms.chosen_forms(family.specs[0], matches):
        triggers = matches.keys() & form.triggers
        is_loose = len(form.gives) > 1 and all(matches[k][0].fit is Fit.SPELLING for k in triggers)
        is_incomplete = any(field.name not in known for field in form.fields)
        if matches.keys() >= {*form.gives} and (is_loose or is_incomplete):
            spare |= triggers
    return {key: own for key, own in matches.items() if key not in spare}
