"""Families, which are the policies that are ranked together, and the choice of one for an input."""

import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option, suggestion, warn
from .._format.numbers import series
from .._policy import keys
from .._policy.registry import Registry, load_registry, slug
from .._policy.spec import Spec
from .forms import input_fields, missing_keys
from .options import Settings
from .vocabulary import Vocabulary, side_by_side, vocabulary_of


class Family(NamedTuple):
    """The policies of one family that are to run."""

    registry: Registry
    name: str
    specs: list[Spec]
    vocabulary: Vocabulary
    """Of the whole family, so that a sibling's keys are not mistaken for typing errors."""
    named: bool
    """The user named the policies, so none may be skipped."""

    def split(self, given: Collection[str]) -> tuple[list[Spec], dict[str, str]]:
        """The policies to run, and why the others are skipped.

        If no policy has all its keys, the nearest ones run, and report what is missing.
        """
        missing = {spec: missing_keys(spec, given) for spec in self.specs}
        fewest = min(map(len, missing.values()))
        kept = [spec for spec in self.specs if self.named or len(missing[spec]) == fewest]
        skipped = {s.name: f"it needs {', '.join(missing[s])}" for s in self.specs if s not in kept}
        period = kept[0].policy.objective_period
        for spec in kept:
            if (its_period := spec.policy.objective_period) != period:
                reason = f"amounts are per {its_period}, and those of {kept[0].name} per {period}"
                if self.named:
                    text = f"{spec.name} cannot be ranked: its {reason}"
                    hint = "choose policies of one period"
                    raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies"))
                skipped[spec.name] = f"its {reason}"
        return [spec for spec in kept if spec.name not in skipped], skipped

    def warn_of_ignored_pins(self, spec: Spec, given: Collection[str]) -> dict[str, str]:
        """Warns of pins and limits on decisions that the policy lacks; returns a text for each."""
        texts = {}
        heeded = input_fields(spec).keys() | self.vocabulary.parameters
        for key in given:
            if key in heeded:
                continue
            for decision in self.vocabulary.decisions:
                if key in (decision, f"min_{decision}", f"max_{decision}"):
                    texts[key] = f"{spec.name} ignores {key}: it has no decision {decision}"
        for key, text in texts.items():
            hint = Option("policies"), " chooses the policies to rank"
            warn(Diagnostic(Kind.UNUSED, text, hint, key))
        return texts

    def warn_of_ignored_extras(self, given: Collection[str]) -> None:
        """Warns of keys such as lead_time that only the family's other policies can take."""
        for key in sorted(self.vocabulary.supplements.intersection(given)):
            if not any(key in input_fields(spec) for spec in self.specs):
                chosen = ", ".join(spec.name for spec in self.specs)
                text = f"{key} is ignored: {chosen} has no `Supplement` that takes it"
                hint = "a subclass with terms of its own must name its parent's again"
                warn(Diagnostic(Kind.UNUSED, text, hint, key))


def candidate_families(settings: Settings) -> list[Family]:
    """The families that the options leave open."""
    registry = load_registry(settings.plugins)
    named = tuple(dict.fromkeys(map(registry.find, settings.policies)))
    families = list(dict.fromkeys(spec.family for spec in named or registry.specs.values()))
    if named and len(families) > 1:
        listing = ", ".join(f"{spec.name} is in {spec.family}" for spec in named)
        text = f"only policies of one family can be ranked together, but {listing}"
        hint = "rank one family at a time, or give your own policies the same `family`"
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies"))
    if len({spec.name for spec in named}) < len(named):
        text, hint = "two of the policies have the same name", "give each a `name` of its own"
        raise InputError(Diagnostic(Kind.CONFLICT, text, hint, "policies"))
    if settings.family is not None:
        matching = [family for family in families if slug(family) == slug(settings.family)]
        if not matching:
            scope = " among the chosen policies" if named else ""
            hint = suggestion(settings.family, families)
            text = f"there is no family {settings.family!r}{scope}"
            raise InputError(Diagnostic(Kind.UNKNOWN, text, hint, "family", settings.family))
        families = matching
    if not families:
        hint = "reinstall eoqf, or pass a plugin"
        raise InputError(Diagnostic(Kind.MISSING, "no policies are registered", hint, "plugins"))
    return [_family(registry, family, named) for family in families]


@functools.lru_cache(maxsize=64)
def _family(registry: Registry, name: str, named: tuple[Spec, ...]) -> Family:
    everyone = side_by_side(list(dict.fromkeys([*named, *registry.members(name)])))
    specs = everyone[: len(named)] if named else everyone
    return Family(registry, name, specs, vocabulary_of(*everyone), bool(named))


# Choosing the family that a scenario or a table is meant for.

Matcher = Callable[[Vocabulary], Collection[str]]
"""The names that some input supplies, if it is read in the given vocabulary."""

_COMMON = {
    keys.PRICE, keys.REFERENCE_PRICE, keys.UNIT_COST,
    keys.PRICE_ELASTICITY, keys.DEFECT_FRACTION, keys.DISCOUNT_TYPE,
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
        """The known keys that bear on the optimum, and so show which model is wanted."""
        return self.known - self.family.vocabulary.supplements

    @property
    def lacking(self) -> int:
        return len(lacking_keys(self.family, self.known))

    @property
    def fit(self) -> tuple[int, int, bool, bool]:
        """How well the family fits, as a key for sorting."""
        registry, specs = self.family.registry, self.family.specs
        # A plugin keeps the scenarios that it had before a family like it was built in.
        older = not all(registry.is_late_built_in(spec.name) for spec in specs)
        return len(self.telling), -self.lacking, any(s in registry.explicit for s in specs), older


def lacking_keys(family: Family, known: Collection[str]) -> list[str]:
    """What the family's least demanding policy still needs."""
    return min((missing_keys(spec, known) for spec in family.specs), key=len)


def unmet_groups(family: Family, given: Collection[str]) -> list[tuple[str, ...]]:
    """The groups of `chosen_by` that have none of the keys, for the policy that has fewest."""
    unmet = ([g for g in spec.chosen_by if set(g).isdisjoint(given)] for spec in family.specs)
    return min(unmet, key=len)


def fits(family: Family, given: Collection[str]) -> bool:
    """Whether the keys are enough to run the family, and to choose it."""
    return not (lacking_keys(family, given) or unmet_groups(family, given))


def is_on_request(family: Family) -> bool:
    """Whether the family runs only for certain keys, or when it is named."""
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
    candidates = []
    for family in families:
        stated_keys = set(stated(family.vocabulary))
        column_keys = columns[family.name] if columns else ()
        candidates.append(Candidate(family, stated_keys, {*stated_keys, *column_keys}))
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
        text = f"the keys fit {names} as well as {chosen.family.name}"
        warn(Diagnostic(Kind.AMBIGUOUS, text, ("choose with ", Option("family")), "family"))
    mention_outsiders(chosen.family)
    return chosen.family


def _best(
    candidates: Sequence[Candidate], rank: Callable[[Candidate], tuple[int, ...]]
) -> list[Candidate]:
    ranks = list(map(rank, candidates))
    return [c for c, score in zip(candidates, ranks, strict=True) if score == max(ranks)]


def _contenders(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The families that a table may be meant for.

    A table holds whatever its owner tracks, so a family that lacks more keys than another must
    make up for each with a telling one of its own. A key in a scenario is there on purpose.
    """
    nearest = max(candidates, key=lambda c: (-c.lacking, len(c.telling)))

    def is_meant(candidate: Candidate) -> bool:
        extra = candidate.telling - nearest.telling
        enough = len(extra - _COMMON) >= candidate.lacking - nearest.lacking
        return enough or not extra.isdisjoint(candidate.stated)

    return list(filter(is_meant, candidates))


def _had_it_before(
    leader: Candidate, usual: Sequence[Candidate], others: Sequence[Candidate]
) -> bool:
    """Whether the leader is a plugin that had these keys before the `others` were built in."""
    meant = {key for candidate in usual for key in candidate.telling}
    is_plugin = not all(
        spec.policy_class.__module__.startswith("eoq_framework.") for spec in leader.family.specs
    )
    return is_plugin and all(c.stated <= meant for c in others)


def _refuse_half_a_request(
    chosen: Candidate, usual: Sequence[Candidate], others: Sequence[Candidate]
) -> None:
    """Raises if the input has only some of the keys that choose an on-request family."""
    meant = {key for candidate in (chosen, *usual) for key in candidate.known}
    for candidate in sorted(others, key=lambda c: -len(c.known)):
        family = candidate.family
        choosing = {key for spec in family.specs for group in spec.chosen_by for key in group}
        asking = sorted(candidate.stated & (choosing - meant))
        if not asking or not unmet_groups(family, candidate.stated):
            continue
        text = f"only the family {family.name} uses {series(asking)}"
        if unmet := unmet_groups(family, candidate.known):
            needs = ", and ".join(" or ".join(group) for group in unmet)
            hint = f"for that family add {needs}"
            raise InputError(Diagnostic(Kind.MISSING, text, hint, unmet[0][0]))
        choose = "a table's columns do not choose it, so add ", Option("family", family.name)
        raise InputError(Diagnostic(Kind.AMBIGUOUS, text, choose, "family"))


def mention_outsiders(chosen: Family) -> None:
    """Warns of each `--plugin` policy that is left out for its family."""
    for spec in chosen.registry.explicit:
        if spec.family != chosen.name:
            text = (
                f"{spec.name} is not compared: its family is {spec.family}, and the keys fit "
                f"{chosen.name}"
            )
            hint = "run it with ", Option("policies", spec.name)
            warn(Diagnostic(Kind.UNUSED, text, hint, "policies", spec.name))
