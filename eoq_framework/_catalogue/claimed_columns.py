"""Chooses a table's family by the keys that its columns claim, and drops the false claims."""

from collections.abc import Collection, Mapping
from itertools import chain

from .._errors import Diagnostic, Kind, warn
from .._inputs import forms
from .._inputs.case import known_names
from .._inputs.choice import choose_family, is_on_request, lacking_keys
from .._inputs.family import Family
from .._policy.tiers import FORM
from .._tables.table import Chunk, Table
from .headers.claims import Claim, Claims, claims, holds_words, is_flag
from .headers.headings import Heading
from .headers.matching import Fit
from .headers.unused import ORDER_TERMS, unused_columns
from .request import Request
from .tier_cells import holds_tiers


class ClaimedColumns:
    def __init__(
        self, request: Request, source: Table, sample: Chunk, headings: Mapping[int, Heading]
    ) -> None:
        self._request = request
        self._claims = {
            f.name: claims(headings, request.asked_of(f.vocabulary)[0], f) for f in request.families
        }
        self._untiered = self._drop_untiered(source, sample)
        self.family = choose_family(
            request.families, lambda own: known_names(own, request.layers), self._claims
        )
        self.mapping, self.units = request.asked_of(self.family.vocabulary)
        self.mapped = {name for key in self.mapping if (name := self.family.vocabulary.find(key))}

    def sound_claims(self, sample: Chunk) -> Claims:
        return self._without_spares(self._with_numbers(self._claims[self.family.name], sample))

    def known(self, family: Family) -> set[str]:
        return (
            known_names(family.vocabulary, self._request.layers) | self._claims[family.name].keys()
        )

    def _drop_untiered(self, source: Table, sample: Chunk) -> list[Claim]:
        """A column of counts or remarks gives no tier table, and so chooses no family."""
        families = self._request.families
        if len(families) == 1 or not sample.frame.height:
            return []
        dropped = []
        for family in families:
            claimed = self._claims[family.name]
            mapped = set(map(family.vocabulary.find, self._request.mapping))
            for name in [n for n in claimed.keys() - mapped if family.vocabulary.fields[n].tiered]:
                chunks = chain([sample], source.chunks() if sample.progress < 1 else ())
                own = (chunk.frame.to_series(c.column) for chunk in chunks for c in claimed[name])
                if not any(map(holds_tiers, own)):
                    dropped += claimed.pop(name)
        return dropped

    def _with_numbers(self, claimed: Claims, sample: Chunk) -> Claims:
        """A column of words, such as "Demand unit" or a pack size of "500 ml", gives no key."""
        optional = ORDER_TERMS - self.family.vocabulary.parameters - self.mapped
        kept = dict(claimed)
        for name in (name for name in claimed if self.family.vocabulary.fields[name].standard):
            if all(
                own.mention.fit is Fit.SPELLING and is_flag(own, sample) for own in claimed[name]
            ):
                del kept[name]
        for name in (name for name, own in list(kept.items()) if len(own) > 1 or name in optional):
            field = self.family.vocabulary.fields[name]
            if numeric := [own for own in claimed[name] if not holds_words(own, sample, field)]:
                kept[name] = numeric
            elif name in optional:
                header = kept.pop(name)[0].header
                fault = f"the column {header!r} is not used, since it holds words"
                mend = f"if it is to give {name}, fill it with numbers of units"
                warn(Diagnostic(Kind.UNUSED, fault, mend, name, header))
        return kept

    def _without_spares(self, claimed: Claims) -> Claims:
        """An incomplete or loosely named form yields to columns for the policy's own keys."""
        known, spare = self.known(self.family), set()
        for form in forms.chosen_forms(self.family.specs[0], claimed):
            triggers = claimed.keys() & form.triggers
            loose = len(form.gives) > 1 and all(
                claimed[n][0].mention.fit is Fit.SPELLING for n in triggers
            )
            if claimed.keys() >= {*form.gives} and (
                loose or any(f.name not in known for f in form.fields)
            ):
                spare |= triggers
        return {name: own for name, own in claimed.items() if name not in spare}

    def mention_unused(
        self, unused: Mapping[int, str], inputs: Collection[str], defaults: Collection[str]
    ) -> None:
        untiered = {claim.column: claim for claim in self._untiered if claim.column in unused}
        for _, header, mention in untiered.values():
            fault = f"the column {header!r} is not used, since no cell holds a table of tiers"
            warn(Diagnostic(Kind.UNUSED, fault, FORM, mention.name, header))
        lacking = {
            other.name: (self.known(other), lacking_keys(other, self.known(other)))
            for other in self._request.families
            if not is_on_request(other)
        }
        headers = [header for index, header in unused.items() if index not in untiered]
        for warning in unused_columns(headers, self.family, inputs, defaults, self.mapped, lacking):
            warn(warning)
