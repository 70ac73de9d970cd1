"""Chooses the family that a scenario or a table is meant for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import series
from .family import Family
from .forms import missing_keys
from .vocabulary import Vocabulary

Matcher = Callable[[Vocabulary], Collection[str]]
"""The names that some input supplies, if it is read in the given vocabulary."""

_COMMON = {
    "price", "reference_price", "price_elasticity", "unit_cost", "defect_fraction", "discount_type",
}  # fmt: skip
"""Keys that many tables have a column for, whatever they are meant for."""


class Candidate(NamedTuple):
    """A family, and what it makes of the keys at hand."""

    family: Family
    stated: set[str]
    """The keys of the scenario and the overrides, which are there on purpose."""
    known: set[str]
    """Those and the table's columns."""

    @property
    def telling(self) -> set[str]:
        """A key that only adds to a result says nothing of the model that is wanted."""
        return self.known - self.family.vocabulary.supplements

    @property
    def lacking(self) -> int:
        return len(lacking_keys(self.family, self.known))

    @property
    def fit(self) -> tuple[int, int, bool, bool]:
        registry, specs = self.family.registry, self.family.specs
        # A plugin keeps the scenarios that it had before a family like it was built in.
        older = not all(registry.is_late_built_in(spec.name) for spec in specs)
        return len(self.telling), -self.lacking, any(s in registry.explicit for s in specs), older


def lacking_keys(family: Family, known: Collection[str]) -> list[str]:
    """What the family's least demanding policy still needs."""
    return min((missing_keys(spec, known) for spec in family.specs), key=len)


def unmet_groups(family: Family, keys: Collection[str]) -> list[tuple[str, ...]]:
    """The groups of `chosen_by` that have none of the keys, for the policy that has fewest."""
    unmet = ([g for g in spec.chosen_by if set(g).isdisjoint(keys)] for spec in family.specs)
    return min(unmet, key=len)


def fits(family: Family, keys: Collection[str]) -> bool:
    return not (lacking_keys(family, keys) or unmet_groups(family, keys))


def is_on_request(family: Family) -> bool:
    return all(spec.chosen_by for spec in family.specs)


def choose_family(
    families: Sequence[Family],
    stated: Matcher,
    columns: Mapping[str, Collection[str]] | None = None,
) -> Family:
    """The family that knows most keys; among equals, the one that lacks fewest.

    `columns` has the keys that each family finds in a table.
    """
    if len(families) == 1:
        return families[0]
    candidates = [
        Candidate(family, own, {*own, *(columns[family.name] if columns else ())})
        for family in families
        for own in [set(stated(family.vocabulary))]
    ]
    usual = [c for c in candidates if not is_on_request(c.family)] or candidates
    others = [c for c in candidates if is_on_request(c.family)]
    leaders = _best(usual if columns is None else _contenders(usual), lambda c: c.fit)
    rivals = [c for c in others if not unmet_groups(c.family, c.stated)]
    if leaders[0].lacking:
        rivals += [c for c in usual if not c.lacking and c.stated - c.telling]
    if rivals and (leaders[0].lacking or not _had_it_before(leaders[0], usual, rivals)):
        leaders = _best([*leaders, *rivals], lambda c: (len(c.known), *c.fit))
    chosen, *equals = {c.family.name: c for c in leaders}.values()
    _refuse_half_a_request(chosen, usual, others)
    if equals and not chosen.lacking:
        names = ", ".join(c.family.name for c in equals)
        fault = f"the keys fit {names} as well as {chosen.family.name}"
        warn(Diagnostic(Kind.AMBIGUOUS, fault, ("choose with ", Option("family")), "family"))
    mention_outsiders(chosen.family)
    return chosen.family


def _best(
    candidates: Sequence[Candidate], rank: Callable[[Candidate], tuple[int, ...]]
) -> list[Candidate]:
    ranks = list(map(rank, candidates))
    return [c for c, own in zip(candidates, ranks, strict=True) if own == max(ranks)]


def _contenders(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The families that a table may be meant for.

    A table holds whatever its owner tracks, so a family that lacks more keys than another must
    make up for each with a telling one of its own. A key in a scenario is there on purpose.
    """
    nearest = max(candidates, key=lambda c: (-c.lacking, len(c.telling)))

    def is_meant(candidate: Candidate) -> bool:
        own = candidate.telling - nearest.telling
        enough = len(own - _COMMON) >= candidate.lacking - nearest.lacking
        return enough or not own.isdisjoint(candidate.stated)

    return list(filter(is_meant, candidates))


def _had_it_before(
    leader: Candidate, usual: Sequence[Candidate], others: Sequence[Candidate]
) -> bool:
    """Whether a plugin's family leads, on keys that all had a meaning without the `others`."""
    meant = {key for candidate in usual for key in candidate.telling}
    is_plugin = not all(
        spec.policy_class.__module__.startswith("eoq_framework.") for spec in leader.family.specs
    )
    return is_plugin and all(c.stated <= meant for c in others)


def _refuse_half_a_request(
    chosen: Candidate, usual: Sequence[Candidate], others: Sequence[Candidate]
) -> None:
    """A key that asks for a family must not be dropped because another one was forgotten."""
    meant = {key for candidate in (chosen, *usual) for key in candidate.known}
    for candidate in sorted(others, key=lambda c: -len(c.known)):
        family = candidate.family
        choosing = {key for spec in family.specs for group in spec.chosen_by for key in group}
        asking = sorted(candidate.stated & choosing - meant)
        if not asking or not unmet_groups(family, candidate.stated):
            continue
        fault = f"only the family {family.name} uses {series(asking)}"
        if unmet := unmet_groups(family, candidate.known):
            needs = ", and ".join(" or ".join(group) for group in unmet)
            mend = f"for that family add {needs}"
            raise InputError(Diagnostic(Kind.MISSING, fault, mend, unmet[0][0]))
        choose = "a table's columns do not choose it, so add ", Option("family", family.name)
        raise InputError(Diagnostic(Kind.AMBIGUOUS, fault, choose, "family"))


def mention_outsiders(chosen: Family) -> None:
    """A plugin that was asked for by name must not vanish without a word."""
    for spec in chosen.registry.explicit:
        if spec.family != chosen.name:
            fault = (
                f"{spec.name} is not compared: its family is {spec.family}, and the keys fit "
                f"{chosen.name}"
            )
            mend = "run it with ", Option("policies", spec.name)
            warn(Diagnostic(Kind.UNUSED, fault, mend, "policies", spec.name))
