"""Decides what each column of a table is: an input, an old result, or a bystander."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from ..._errors import Diagnostic, InputError, Kind, Option, diagnostics_of, nearest, warn
from ..._inputs.family import Family
from ..._inputs.forms import missing_keys
from ..._inputs.vocabulary import Vocabulary, squeeze, vocabulary_of
from ..._policy.registry import Registry
from ..._problem.status import Status
from ..read.source import Source
from .matching import Unit, currencies, named_key, nearly_named, unit_of

PREFIX = "eoqf_"
"""Goes before the name of a result column, if the user has a column of that name."""
_FIXED = ("policy", "status", "profit", "optimal_order_quantity", "message")


@dataclass(frozen=True)
class Input:
    index: int
    header: str
    unit: Unit


def old_results(source: Source, registry: Registry) -> dict[int, str]:
    """The result columns of a table that is itself a plan, without any prefix."""
    headers = source.headers

    def ours(name: str) -> int | None:
        places = [
            (header.count(PREFIX), index)
            for index, header in enumerate(map(str.strip, headers))
            if _bare(header) == name
        ]
        return max(places)[1] if places else None

    fixed = {name: index for name in _FIXED if (index := ours(name)) is not None}
    if "optimal_order_quantity" not in fixed or len(fixed) < 4:
        return {}
    if "status" in fixed and not _holds_statuses(next(source.chunks()).frame[:, fixed["status"]]):
        return {}
    specs = registry.specs.values()
    names = {f"profit_{spec.name}" for spec in specs}
    names |= {f"optimal_{name}" for spec in specs for name in spec.decisions}
    # A plugin that is not loaded now may have left columns too, between the fixed ones.
    block = headers[fixed["optimal_order_quantity"] : fixed.get("message", 0)]
    unknown = set(map(_bare, block)) - names
    if absent := {name for name in unknown if name.startswith("profit_") and "-" in name}:
        names |= absent | {name for name in unknown if name.startswith("optimal_")}
    start = min(fixed.get("policy", len(headers)), fixed["optimal_order_quantity"])
    found = {index for name in names if (index := ours(name)) is not None and index >= start}
    return {index: _bare(headers[index].strip()) for index in sorted({*found, *fixed.values()})}


def _holds_statuses(column: pl.Series) -> bool:
    cells = column.drop_nulls()
    return not len(cells) or (
        cells.dtype in (pl.String, pl.Categorical, pl.Enum)
        and cells.cast(pl.String).is_in(list(map(str, Status))).any()
    )


def _bare(header: str) -> str:
    return _bare(header.removeprefix(PREFIX)) if header.startswith(PREFIX) else header


def free_name(name: str, taken: Collection[str]) -> str:
    return free_name(PREFIX + name, taken) if name in taken else name


def candidates(
    headers: Mapping[int, str], mapping: Mapping[str, str], family: Family
) -> dict[str, list[int]]:
    """The columns that claim each key. One that `mapping` names has no rival."""
    vocabulary = family.vocabulary
    chosen = {
        name: _columns_called(header, headers)
        for key, header in mapping.items()
        if (name := vocabulary.find(key))
    }
    taken = {index for indices in chosen.values() for index in indices}
    rest = {index: header for index, header in headers.items() if index not in taken}
    found = _grouped({index: named_key(header, vocabulary) for index, header in rest.items()})
    if not found:
        # Symbols count only in a table that is written in nothing else.
        symbols = _grouped({index: vocabulary.find(header) for index, header in rest.items()})
        if len(symbols) > 2 and any(not missing_keys(spec, symbols) for spec in family.specs):
            found = symbols
    return {name: indices for name, indices in (found | chosen).items() if indices}


def _grouped(names: Mapping[int, str | None]) -> dict[str, list[int]]:
    return {name: [i for i in names if names[i] == name] for name in names.values() if name}


def _columns_called(wanted: str, headers: Mapping[int, str]) -> list[int]:
    for same in (str.strip, lambda text: squeeze(text).casefold()):
        if wanted.strip() and (found := [i for i, h in headers.items() if same(h) == same(wanted)]):
            return found
    return []


def inputs_of(
    headers: Mapping[int, str], mapping: Mapping[str, str], family: Family
) -> tuple[dict[str, Input], list[Diagnostic]]:
    """The column for each key, and the problems."""
    vocabulary, inputs = family.vocabulary, {}
    problems = _mapping_problems(headers, mapping, vocabulary)
    found = candidates(headers, mapping, family)
    for name, indices in sorted(found.items(), key=lambda pair: pair[1]):
        header, unit = headers[indices[0]].strip(), Unit()
        if len(indices) > 1:
            listing = " and ".join(repr(headers[index]) for index in indices)
            fault = f"the columns {listing} both give {name}"
            mend = "rename one, or choose with ", Option("columns", "HEADER", name)
            problems.append(Diagnostic(Kind.CONFLICT, fault, mend, name))
        try:
            unit = unit_of(header, vocabulary.fields[name], vocabulary)
        except InputError as error:
            problems += diagnostics_of(error)
        inputs[name] = Input(indices[0], header, unit)
    if len(money := sorted({c for given in inputs.values() for c in currencies(given.header)})) > 1:
        fault = f"the headers mix {' and '.join(money)}, which eoqf does not convert"
        warn(Diagnostic(Kind.CONFLICT, fault, "use one currency"))
    used = {index for indices in found.values() for index in indices}
    _mention_unused([h for i, h in headers.items() if i not in used], inputs, mapping, family)
    return inputs, problems


def _mention_unused(
    headers: Sequence[str], inputs: Collection[str], mapping: Mapping[str, str], family: Family
) -> None:
    vocabulary, everyone = family.vocabulary, vocabulary_of(*family.registry.specs.values())
    mapped = {None, *map(vocabulary.find, mapping)}
    for header in headers:
        near, elsewhere = nearly_named(header, vocabulary), named_key(header, everyone)
        if elsewhere and elsewhere not in vocabulary.fields and not named_key(header, vocabulary):
            fault = (
                f"the column {header!r} is not used: the family {family.name} has no {elsewhere}"
            )
            warn(Diagnostic(Kind.UNUSED, fault, key=elsewhere, value=header))
        elif near not in mapped and (near not in inputs or vocabulary.nearest(header, 0.85)):
            mend = f"if it is {near}, add ", Option("columns", header, near)
            warn(Diagnostic(Kind.UNUSED, f"the column {header!r} is not used", mend, value=header))


def _mapping_problems(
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
        elif header.strip() and not _columns_called(header, headers):
            close = nearest(header, headers.values())
            mend = f"did you mean {close!r}?" if close else f"it has {', '.join(headers.values())}"
            absent = given, ": the table has no such input column"
            problems.append(Diagnostic(Kind.UNKNOWN, absent, mend, name, header))
    return problems
