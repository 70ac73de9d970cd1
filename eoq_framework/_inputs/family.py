"""Chooses the family, and the policies in it, that a set of keys is meant for."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._errors import Diagnostic, InputError, Kind, Option, suggestion, warn
from .._policy.registry import Registry, load_registry, slug
from .._policy.spec import Spec
from .forms import input_fields, missing_keys
from .options import Settings
from .vocabulary import Vocabulary, side_by_side, vocabulary_of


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
        listing = ", ".join(f"{spec.name} is in {spec.family}" for spec in named)
        fault = f"only policies of one family can be ranked together, but {listing}"
        mend = "rank one family at a time, or give your own policies the same `family`"
        raise InputError(Diagnostic(Kind.CONFLICT, fault, mend, "policies"))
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
    return [_family(registry, family, named) for family in families]


def _family(registry: Registry, name: str, named: Sequence[Spec]) -> Family:
    everyone = side_by_side(list(dict.fromkeys([*named, *registry.members(name)])))
    specs = everyone[: len(named)] if named else everyone
    return Family(registry, name, specs, vocabulary_of(*everyone), bool(named))
