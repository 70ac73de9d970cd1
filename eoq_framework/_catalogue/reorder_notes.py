"""What a plan's summary says of the columns about reordering that it makes no full use of."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from .._errors import Diagnostic, Kind, Option
from .._format.numbers import series
from .._inputs.choice import fits, is_on_request
from .._inputs.family import Family
from .._inputs.vocabulary import vocabulary_of
from .headers.claims import Claims
from .headers.matching import named_key
from .outputs import DAYS_BETWEEN_ORDERS

_TIMING = {"lead_time", "on_hand", "on_order"}


def drop_practice(claimed: Claims, family: Family, mapped: Collection[str]) -> list[Diagnostic]:
    """Takes out a table's own reorder point or level, which a plan is there to better."""
    notes, vocabulary = [], family.vocabulary
    for name in [name for name in claimed if name in vocabulary.decisions and name not in mapped]:
        field = vocabulary.fields[name]
        # The time between reviews is mostly the supplier's to set, as any cycle length is.
        if field.standard and not field.dimension.duration:
            header = claimed.pop(name)[0].header.strip()
            fault = f"the column {header!r} is taken for today's practice, and pins nothing"
            mend = "to pin it, add ", Option("columns", header, name)
            notes.append(Diagnostic(Kind.UNUSED, fault, mend, name, header))
    return notes


def idle_timing(headers: Iterable[str], family: Family) -> list[str]:
    """The headers of a lead time or a stock, for a family that has no reorder point."""
    if "lead_time" in family.vocabulary.fields:
        return []
    everyone = vocabulary_of(*family.registry.specs.values())
    named = ((header.strip(), named_key(header, everyone)) for header in headers)
    return [
        header
        for header, own in named
        if own and own.name in _TIMING and everyone.fields[own.name].standard
    ]


def no_reorder_point(headers: Collection[str], family: Family, in_days: bool) -> Diagnostic:
    fault = f"the family {family.name} has no reorder point, and no use for {_quoted(headers)}"
    return Diagnostic(
        Kind.UNUSED, fault, f"{DAYS_BETWEEN_ORDERS} says how often to order" * in_days
    )


def no_lead_time(claimed: Claims) -> Diagnostic:
    headers = [claims[0].header.strip() for claims in claimed.values()]
    fault = f"without a lead time there is no reorder point, and no use for {_quoted(headers)}"
    mend = "add a column for it, or ", Option("overrides", "14 days", "lead_time")
    return Diagnostic(Kind.UNUSED, fault, mend, "lead_time")


def offer(
    chosen: Family, families: Iterable[Family], known: Mapping[str, Collection[str]]
) -> Iterator[Diagnostic]:
    """The family that the table would fit, and that columns alone never choose."""
    telling = {*known[chosen.name]} - chosen.vocabulary.supplements
    fitting = [
        family
        for family in families
        if is_on_request(family) and len(keys := known[family.name]) > len(telling)
        if fits(family, keys)
    ]
    if fitting and not is_on_request(chosen):
        name = max(fitting, key=lambda family: len(known[family.name])).name
        fault = f"the table also fits the family {name}, which optimises when and how much together"
        yield Diagnostic(Kind.UNUSED, fault, ("to use it, add ", Option("family", name)), "family")


def _quoted(headers: Iterable[str]) -> str:
    return series(map(repr, headers))
