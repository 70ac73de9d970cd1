"""Finds the columns that may give each key, and the family of policies that they are meant for.

The headers are matched under each family, and the family that makes the most of them is chosen.
A match is then dropped again if the column's cells, or the columns beside it, speak against it.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from .._errors import Diagnostic, Kind, Option, Wording, nearest, warn
from .._inputs import forms
from .._inputs.case import known_names
from .._inputs.family import Family, choose_family
from .._inputs.headers import Fit, match_header
from .._inputs.source import Source, as_text, numbers_at, numbers_in
from .._inputs.units import time_unit_in, unit_in
from .._inputs.vocabulary import Vocabulary, squeeze
from .._inputs.words import Words, folded, listed, words_of
from .._policy import keys
from .._policy.fields import Field
from .._tables.numbers import DECIMALS
from .cells import Input, holds_tiers
from .request import Request, match_heading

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


class Choice(NamedTuple):
    """A table's family, and the columns for its keys."""

    family: Family
    matches: Matches
    known: Mapping[str, set[str]]
    """For each family by name, the keys that the table and the scenario give it."""
    without_tiers: Mapping[int, ColumnMatch]
    """The columns that are named like price breaks, and hold none."""


def choose(source: Source, request: Request, skipped: Collection[int]) -> Choice:
    """Chooses the family, and its matches."""
    families = request.families
    matches = {f.name: match_columns(source, request, f, skipped) for f in families}
    without_tiers: dict[int, ColumnMatch] = {}
    if len(families) > 1 and source.row_count:
        # A column of counts or remarks must not choose the family of quantity discounts.
        for family in families:
            by_key, mapped = matches[family.name], request.mapped_keys(family.vocabulary)
            for key in [k for k in by_key.keys() - mapped if family.vocabulary.fields[k].tiered]:
                cells = (c.frame.to_series(m.column) for c in source.chunks() for m in by_key[key])
                if not any(map(holds_tiers, cells)):
                    without_tiers |= {match.column: match for match in by_key.pop(key)}
    family = choose_family(families, lambda vocab: known_names(vocab, request.layers), matches)
    known = {
        f.name: known_names(f.vocabulary, request.layers) | {*matches[f.name]} for f in families
    }
    usable = dict(_without_words(matches[family.name], source, request, family.vocabulary))
    if _minimum_is_stock_level(usable, source, request):
        del usable[keys.MIN_ORDER_QUANTITY]
    spare = {*_spare_forms(usable, family, known[family.name])}
    return Choice(family, {k: usable[k] for k in usable if k not in spare}, known, without_tiers)


def match_columns(
    source: Source, request: Request, family: Family, skipped: Collection[int] = ()
) -> Matches:
    """The columns for each of the family's keys. One that is mapped or bound has no rival."""
    vocabulary = family.vocabulary
    headers = {i: header for i, header in enumerate(source.headers) if i not in skipped}
    named = {
        k: _called(h, headers) for t, h in request.columns.items() if (k := vocabulary.find(t))
    }
    named |= {k: [i] for k, i in _bound(source, request, vocabulary).items() if i in headers}
    chosen = {key: [_mapped(i, headers[i], key, vocabulary) for i in named[key]] for key in named}
    taken = source.summed.union(*named.values())
    rest = {i: match_heading(source.headings[i], vocabulary) for i in headers if i not in taken}
    matches = _by_key(ColumnMatch(i, text, *match) for i, (text, match) in rest.items() if match)
    standard = {key: rivals for key, rivals in matches.items() if vocabulary.fields[key].standard}
    if not any(matches[key][0].fit is Fit.NAME for key in matches if key not in standard):
        # Symbols such as D and K count only in a table that is written in nothing else.
        spelt = ((index, vocabulary.find(headers[index])) for index in rest)
        symbols = _by_key(ColumnMatch(i, headers[i], key, Fit.NAME) for i, key in spelt if key)
        complete = any(not forms.missing_keys(spec, symbols | standard) for spec in family.specs)
        if len(symbols) > 2 and complete:
            matches = standard | symbols
    return {key: rivals for key, rivals in (matches | chosen).items() if rivals}


def _called(wanted: str, headers: Mapping[int, str]) -> list[int]:
    """The columns with a header that the user names, by the strictest spelling that finds any."""

    def plain(text: str) -> str:
        return squeeze(text).casefold()

    def without_unit(text: str) -> str:  # A plan's header may have gained one.
        return plain(re.sub(r" \([^()]*\)$", "", text))

    if not wanted.strip():
        return []
    for spelling in (str.strip, plain, without_unit):
        if indices := [i for i, header in headers.items() if spelling(header) == spelling(wanted)]:
            return indices
    return []


def _bound(source: Source, request: Request, vocabulary: Vocabulary) -> dict[str, int]:
    """The joined or worked-out columns that give a key, unless the user maps it to another."""
    # To leave out the table's own demand is to ask for the history's.
    mapped = ((vocabulary.find(key), header) for key, header in request.columns.items())
    overruled = {key for key, header in mapped if header or key != keys.DEMAND_RATE}
    # A plugin's own demand_sd may be that of a day.
    if (spread := vocabulary.fields.get(keys.DEMAND_SD)) and not spread.dimension.spread:
        overruled.add(keys.DEMAND_SD)
    return {k: i for k, i in source.bound.items() if k in vocabulary.fields and k not in overruled}


def _mapped(index: int, header: str, key: str, vocabulary: Vocabulary) -> ColumnMatch:
    if (match := match_header(header, vocabulary)) and match.key == key:
        return ColumnMatch(index, header, *match)
    return ColumnMatch(index, header, key, Fit.HINT)


def _by_key(candidates: Iterable[ColumnMatch]) -> Matches:
    matches: Matches = {}
    for match in sorted(candidates, key=lambda match: match.fit):
        matches.setdefault(match.key, []).append(match)
    return matches


def _without_words(
    matches: Matches, source: Source, request: Request, vocabulary: Vocabulary
) -> Iterator[tuple[str, list[ColumnMatch]]]:
    """A column of words, such as "Demand unit" or "In stock: yes", gives no key."""

    def is_flag(match: ColumnMatch) -> bool:
        cells = as_text(source.cells(match.column).drop_nulls().head(_TOP)).drop_nulls()
        return bool(len(cells)) and listed("answers").issuperset(folded(c.strip()) for c in cells)

    optional = {*keys.ORDER_TERMS} - vocabulary.parameters - request.mapped_keys(vocabulary)
    for key, rivals in matches.items():
        field = vocabulary.fields[key]
        if field.standard and all(match.fit is Fit.SPELLING and is_flag(match) for match in rivals):
            continue
        numeric = rivals
        if len(rivals) > 1 or key in optional:
            numeric = [match for match in rivals if not holds_words(source, match.column, field)]
        if numeric or key not in optional:
            yield key, numeric or rivals
        else:
            hint = f"if it is to give {key}, fill it with numbers of units"
            warn_not_used(rivals[0].header, hint, ", since it holds words")


def holds_words(source: Source, index: int, field: Field) -> bool:
    """Whether most of a column's cells are no numbers, as under a "Pack size" of "500 ml"."""
    cells = source.cells(index).drop_nulls().head(_TOP)
    if field.tiered or field.random or (field.dimension.duration and cells.dtype == pl.Duration):
        return False
    numbers = [numbers_in(cells, decimal) for decimal in DECIMALS]
    worded, readable = np.isinf(numbers).all(axis=0), np.isfinite(numbers).any(axis=0)
    if field.dimension.power and worded.any():
        for decimal in DECIMALS:
            readable |= np.isfinite(Input(index, "", field).read_measures(cells, decimal))
    return bool((worded & ~readable).sum() > readable.sum())


def _minimum_is_stock_level(matches: Matches, source: Source, request: Request) -> bool:
    """Beside a "Max quantity", a "Min quantity" is a level of stock, and no minimum order."""
    if keys.MIN_ORDER_QUANTITY not in matches or keys.MAX_ORDER_QUANTITY in matches:
        return False
    _, header, key, fit, _ = matches[keys.MIN_ORDER_QUANTITY][0]
    words = words_of(header)
    twin = tuple({"min": "max", "minimum": "maximum"}.get(word, word) for word in words)
    is_loose = fit is Fit.SPELLING and "order" not in words and not request.key_mapped_to(header)
    if not is_loose or twin == words or twin not in map(words_of, source.headers):
        return False
    hint = "if it is the least that can be ordered, add ", Option("columns", header, key)
    warn_not_used(header, hint, ", since beside a maximum it reads as a stock level")
    return True


def _spare_forms(matches: Matches, family: Family, known: Collection[str]) -> Iterator[str]:
    """The keys of an incomplete or loosely named form, if other columns have what it gives."""
    for form in forms.chosen_forms(family.specs[0], matches):
        triggers = matches.keys() & form.triggers
        is_loose = len(form.gives) > 1 and all(matches[k][0].fit is Fit.SPELLING for k in triggers)
        is_incomplete = any(field.name not in known for field in form.fields)
        if matches.keys() >= {*form.gives} and (is_loose or is_incomplete):
            yield from triggers


def warn_not_used(header: str, hint: Wording, reason: str = "") -> None:
    warn(Diagnostic(Kind.UNUSED, f"the column {header!r} is not used{reason}", hint))


def best_matches(rivals: Sequence[ColumnMatch], source: Source, field: Field) -> list[ColumnMatch]:
    """The best of the columns for one key; several, if nothing tells them apart."""
    dimension = field.dimension
    best = [match for match in rivals if match.fit == rivals[0].fit]
    # Beside a holding cost per unit, the annual holding cost is that of the whole stock.
    per_unit = [match for match in best if listed("goods").intersection(match.others)]
    if dimension.per_unit and dimension.yearly and len(per_unit) == 1:
        return per_unit
    if field.needs_unit:
        # Of "Lead time" and "Lead time (days)", only the second can be read.
        read = time_unit_in if dimension.duration else unit_in
        stating = [match for match in rivals if read(match.others).periods]
        return [match for match in stating if match.fit == stating[0].fit] or best
    # Of a monthly and a yearly demand that agree, the yearly one is rounded least.
    units = [unit_in(match.others) for match in best]
    counts = [float(unit.per_year) for unit in units if len(unit.periods) == 1 and not unit.odd]
    by_period = dimension.yearly and len(set(counts)) == len(best) > 1
    if by_period and any(_are_one_rate(best, counts, source, decimal) for decimal in DECIMALS):
        return [best[counts.index(min(counts))]]
    return best


def _are_one_rate(
    rivals: Sequence[ColumnMatch], per_year: Sequence[float], source: Source, decimal: str
) -> bool:
    """Whether the columns hold one rate over different periods, but for rounding."""
    compared = 0
    for chunk in source.chunks():
        yearly = np.array([numbers_at(chunk, match.column, decimal) for match in rivals])
        yearly *= np.array(per_year)[:, None]
        if (np.isnan(yearly[np.argmin(per_year)]) & np.isfinite(yearly).any(axis=0)).any():
            return False
        yearly = yearly[:, np.isfinite(yearly).all(axis=0)]
        if (np.ptp(yearly, axis=0) > _AGREEMENT * yearly.max(axis=0) + 0.05 * max(per_year)).any():
            return False
        compared += yearly.size
    return bool(compared) or not source.row_count


def mapping_errors(
    headers: Mapping[int, str], mapping: Mapping[str, str], vocabulary: Vocabulary
) -> Iterator[Diagnostic]:
    """What is wrong with the user's own `columns`."""
    for key, header in mapping.items():
        option = Option("columns", header, key)
        if (name := vocabulary.find(key)) is None:
            yield unknown_key(option, vocabulary)
        elif [*map(vocabulary.find, mapping)].count(name) > 1:
            twice = Option("columns"), f" gives {name} twice"
            yield Diagnostic(Kind.CONFLICT, twice, "keep one", name)
        elif header.strip() and not _called(header, headers):
            close = nearest(header, headers.values())
            hint = f"did you mean {close!r}?" if close else f"it has {', '.join(headers.values())}"
            text = option, ": the table has no such input column"
            yield Diagnostic(Kind.UNKNOWN, text, hint, name)


def unknown_key(option: Option, vocabulary: Vocabulary) -> Diagnostic:
    unknown = vocabulary.unknown(option.key or "")
    return unknown._replace(text=(option, ": ", *unknown.text))
