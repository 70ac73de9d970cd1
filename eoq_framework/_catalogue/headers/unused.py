"""Points out the columns that are not used, though they look as if they should be."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from ..._errors import Diagnostic, Kind, Option
from ..._format.numbers import counted, series
from ..._inputs import forms
from ..._inputs.family import Family
from ..._inputs.vocabulary import vocabulary_of
from .matching import Fit, mentions, named_key, nearly_named

ORDER_TERMS = {"min_order_quantity", "max_order_quantity", "pack_size"}
_RAISING = {"review_period": "", "fill_rate": "service_level", "demand_distribution": "demand_sd"}
"""A reorder point that takes no notice of such a key is too low, unless it has the other one."""


def unused_columns(
    headers: Sequence[str],
    family: Family,
    inputs: Collection[str],
    defaults: Collection[str],
    mapped: Collection[str],
    lacking: Mapping[str, tuple[Collection[str], Sequence[str]]],
) -> Iterator[Diagnostic]:
    """`lacking` has, for each family, the keys that it finds and those that it still needs."""
    vocabulary, everyone = family.vocabulary, vocabulary_of(*family.registry.specs.values())
    given = {
        *inputs,
        *mapped,
        *(r for spec in family.specs for n in inputs for r in forms.rivals(spec, n)),
    }
    needed = {n for spec in family.specs for n in forms.missing_keys(spec, {*inputs, *defaults})}
    foreign, stated = {}, {*given, *defaults}
    for header in filter(lambda header: not named_key(header, vocabulary), headers):
        elsewhere, near = named_key(header, everyone), nearly_named(header, vocabulary)
        fault = f"the column {header!r} is not used"
        if elsewhere and elsewhere.name == "price" and "unit_cost" in needed:
            mend = "if it is the price that you pay, add ", Option("columns", header, "unit_cost")
            yield Diagnostic(Kind.UNUSED, fault, mend, "unit_cost", header)
        elif elsewhere and elsewhere.name not in vocabulary.fields:
            # Most tables have such columns. The summary says what they could give.
            missed = elsewhere.name in _RAISING and _RAISING[elsewhere.name] not in stated
            if (missed and "lead_time" in stated) or not everyone.fields[elsewhere.name].standard:
                foreign[header] = elsewhere.name
        elif near and vocabulary.fields[near].standard and not _could_help(near, family, stated):
            continue
        elif near and near not in given and (near != "unit_cost" or near in {*needed, *defaults}):
            mend = f"if it is {near}, add ", Option("columns", header, near)
            yield Diagnostic(Kind.UNUSED, fault, mend, near, header)
        elif not near:
            # It may be the key in another unit, or another thing, so no mapping is offered.
            names = {found.name for found in mentions(header, vocabulary) if found.fit < Fit.HINT}
            names = {name for name in names if not vocabulary.fields[name].standard}
            for name in sorted(names & {*defaults, *ORDER_TERMS} - given):
                advice = (
                    f"if it gives {name}, put it in {vocabulary.fields[name].unit} and call it that"
                )
                yield Diagnostic(Kind.UNUSED, fault, advice, name, header)
    if foreign:
        yield _for_another_family(foreign, family, lacking)


def _could_help(name: str, family: Family, stated: Collection[str]) -> bool:
    """Stock and spreads give nothing without a lead time, and today's practice pins nothing."""
    needed = name == "lead_time" or "lead_time" in stated
    return needed and not family.vocabulary.is_about_decision(name)


def _for_another_family(
    keys: Mapping[str, str],
    family: Family,
    lacking: Mapping[str, tuple[Collection[str], Sequence[str]]],
) -> Diagnostic:
    names = list(dict.fromkeys(keys.values()))
    listing = series(map(repr, keys))
    columns = f"the column {listing} is" if len(keys) == 1 else f"the columns {listing} are"
    fault = f"{columns} not used: the family {family.name} has no {' or '.join(names)}"
    uses = {other: len({*names} & {*found}) for other, (found, _) in lacking.items()}
    takers = [other for other in uses if uses[other] == max(uses.values()) > 0]
    mend: list[str | Option] = []
    takers.sort(key=lambda other: (-len(lacking[other][0]), len(lacking[other][1])))
    for other in takers[:2]:
        needs = lacking[other][1]
        if mend:
            mend += ", and ", Option("family", other), f" {counted(len(needs), 'more key')}"
        else:
            mend += Option("family", other), f" would need {series(needs or ['no more keys'])}"
    return Diagnostic(Kind.UNUSED, fault, tuple(mend), names[0], next(iter(keys)))
