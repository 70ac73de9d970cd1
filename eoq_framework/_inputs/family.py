"""Chooses the family, and the policies in it, that a set of keys is meant for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option, suggestion, warn
from .._policy.registry import Registry, load_registry, slug
from .._policy.spec import Spec
from .forms import input_fields, missing_keys
from .options import Settings
from .vocabulary import Vocabulary, vocabulary_of

Matcher = Callable[[Vocabulary], Collection[str]]
"""The names that some input supplies, if it is read in the given vocabulary."""

_COMMON = {
    "price", "reference_price", "price_elasticity", "unit_cost", "defect_fraction", "discount_type",
}  # fmt: skip
"""Keys that many tables have a column for, whatever they are meant for."""


class Family(NamedTuple):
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
            if (own := spec.policy.objective_period) != period:
                reason = f"amounts are per {own}, and those of {kept[0].name} per {period}"
                if self.named:
                    fault = f"{spec.name} cannot be ranked: its {reason}"
                    mend = "choose policies of one period"
                    raise InputError(Diagnostic(Kind.CONFLICT, fault, mend, "policies"))
                skipped[spec.name] = f"its {reason}"
        return [spec for spec in kept if spec.name not in skipped], skipped

    def mention_unheeded(self, spec: Spec, given: Collection[str]) -> dict[str, str]:
        """Warns of pins and limits on decisions that the policy lacks; returns a text for each."""
        found = {}
        heeded = input_fields(spec).keys() | self.vocabulary.parameters
        for key in (key for key in given if key not in heeded):
            for decision in self.vocabulary.decisions:
                if key in (decision, f"min_{decision}", f"max_{decision}"):
                    found[key] = f"{spec.name} ignores {key}: it has no decision {decision}"
        for key, text in found.items():
            mend = Option("policies"), " chooses the policies to rank"
            warn(Diagnostic(Kind.UNUSED, text, mend, key))
        return found


def candidate_families(settings: Settings) -> list[Family]:
    """The families that the options leave open."""
    registry = load_registry(settings.plugins)
    named = list(dict.fromkeys(map(registry.find, settings.policies)))
    families = list(dict.fromkeys(spec.family for spec in named or registry.specs.values()))
    if named and len(families) > 1:
        listing = ", ".join(f"{spec.name} is {spec.family}" for spec in named)
        fault = f"only policies of one family can be ranked together, but {listing}"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, "rank one family at a time", "policies"))
    if len({spec.name for spec in named}) < len(named):
        fault, mend = "two of the policies have the same name", "give each a `name` of its own"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, mend, "policies"))
    if settings.family is not None:
        matching = [family for family in families if slug(family) == slug(settings.family)]
        if not matching:
            scope = " among the chosen policies" if named else ""
            mend = suggestion(settings.family, families)
            fault = f"there is no family {settings.family!r}{scope}"
            raise InputError(Diagnostic(Kind.UNKNOWN, fault, mend, "family", settings.family))
        families = matching
    if not families:
        mend = "reinstall eoqf, or pass a plugin"
        raise InputError(Diagnostic(Kind.MISSING, "no policies are registered", mend, "plugins"))
    return [
        Family(
            registry,
            family,
            named or registry.members(family),
            vocabulary_of(*dict.fromkeys([*named, *registry.members(family)])),
            bool(named),
        )
        for family in families
    ]


def lacking_keys(family: Family, known: Collection[str]) -> list[str]:
    """What the family's least demanding policy still needs."""
    return min((missing_keys(spec, known) for spec in family.specs), key=len)


def contenders(
    families: Sequence[Family], columns: Mapping[str, Collection[str]], defaults: Matcher
) -> list[Family]:
    """The families that a table may be meant for. `columns` has the keys that each finds in it.

    A table holds whatever its owner tracks, so a family that lacks more keys than another must
    make up for each with a telling one of its own. A key in a scenario is there on purpose.
    """
    known = {
        family.name: {*columns[family.name], *defaults(family.vocabulary)} for family in families
    }
    lacking = {family.name: len(lacking_keys(family, known[family.name])) for family in families}
    nearest = max(known, key=lambda name: (-lacking[name], len(known[name])))

    def is_meant(family: Family) -> bool:
        own = known[family.name] - known[nearest]
        telling = len(own - _COMMON) >= lacking[family.name] - lacking[nearest]
        return telling or not own.isdisjoint(defaults(family.vocabulary))

    return list(filter(is_meant, families))


def choose_family(families: Sequence[Family], match: Matcher, guessed: bool = False) -> Family:
    """The family that knows most keys; among equals, the one that lacks fewest.

    `guessed` says that the user left open more families than these.
    """
    if len(families) == 1 and not guessed:
        return families[0]
    explicit = families[0].registry.explicit

    def fit(family: Family) -> tuple[int, int, bool, bool]:
        known = match(family.vocabulary)
        lacking = len(lacking_keys(family, known))
        # A plugin keeps the scenarios that it had before a family like it was built in.
        older = not all(family.registry.is_late_built_in(spec.name) for spec in family.specs)
        return len(known), -lacking, any(spec in explicit for spec in family.specs), older

    fits = [fit(family) for family in families]
    best = max(fits)
    chosen, *equals = (family for family, f in zip(families, fits, strict=True) if f == best)
    if equals and best[1] == 0:
        others = ", ".join(family.name for family in equals)
        fault = f"the keys fit {others} as well as {chosen.name}"
        warn(Diagnostic(Kind.AMBIGUOUS, fault, ("choose with ", Option("family")), "family"))
    mention_outsiders(chosen)
    return chosen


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
