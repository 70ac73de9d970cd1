"""Everything about a batch that is settled before its rows are read."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError, warn
from .._inputs import distributions, forms
from .._inputs.case import known_names, merge_layers
from .._inputs.family import Family, candidate_families, choose_family
from .._inputs.item import missing_problem, read_entries
from .._inputs.options import Settings
from .._inputs.scenario import Scenario
from .._inputs.scenario import read_entries as read_scenario
from .._policy.spec import Spec
from .headers.layout import candidates, free_name, inputs_of, old_results
from .headers.matching import named_key
from .read.source import Source


class Request:
    """What the user asked for, before the table has been seen."""

    def __init__(
        self, scenario: Scenario | None, mapping: Mapping[str, str], settings: Settings
    ) -> None:
        self.mapping, self.settings = mapping, settings
        self.families = candidate_families(settings)
        self.layers = [
            read_scenario({} if scenario is None else scenario),
            read_scenario(settings.overrides),
        ]

    def score(self, cells: Sequence[str]) -> int:
        wanted = {header.strip().casefold() for header in self.mapping.values()}
        texts = [cell for cell in cells[:500] if any(map(str.isalpha, cell[:200]))]
        named = sum(
            cell.strip().casefold() in wanted
            or any(named_key(cell, x.vocabulary) for x in self.families)
            for cell in texts
        )
        symbols = sum(any(x.vocabulary.find(cell) for x in self.families) for cell in set(texts))
        # Class letters such as A and X beside numbers are data.
        numbered = any(cell.strip()[:1].isdecimal() for cell in cells)
        return named or (symbols if symbols > 2 and not numbered else 0)


class Brief:
    """The policies to run, the column or default for each key, and the plan's columns."""

    def __init__(self, request: Request, source: Source) -> None:
        self.settings, headers = request.settings, source.headers
        self.old = old = old_results(source, request.families[0].registry)
        self.kept = {index: header for index, header in enumerate(headers) if index not in old}
        self.family = family = self._choose(request)
        self.entries, problems = merge_layers(family, request.layers, self.settings.free)
        found, unusable = inputs_of(self.kept, request.mapping, family)
        freed = set(map(family.vocabulary.find, self.settings.free))
        self.inputs = {name: column for name, column in found.items() if name not in freed}
        if not found:
            unusable.append(
                f"no column names a parameter (the headers are {', '.join(headers[:12])[:300]}); "
                "map them with --column NAME=HEADER, and see `eoqf policies NAME` for the names"
            )
        self.specs, self.skipped = family.split(self._keys(family.specs[0]))
        self.defaults: dict[Spec, dict[str, Any]] = {}
        for spec in self.specs:
            self.defaults[spec], unreadable = read_entries(spec, self.entries)
            problems += unreadable + (self._gaps(spec) if found else [])
        if any(" is missing; " in problem for problem in problems):
            problems += self._other_families(request)
        if problems or unusable:
            raise InputError(*unusable, *problems)
        self.linked = {
            sd: name
            for name, entry in self.entries.items()
            if (sd := family.vocabulary.fields[name].sd)
            and distributions.is_distribution(entry.value)
        }
        self.decisions = list(dict.fromkeys(n for spec in self.specs for n in spec.decisions))
        self.unheeded = {
            spec: family.mention_unheeded(spec, self._keys(spec)) for spec in self.specs
        }
        for name in known_names(family.vocabulary, request.layers[1:]) & self.inputs.keys():
            effect = "is not used" if name in self.decisions else "only fills blanks"
            warn(f"the table has a column for {name}, so the value that was set {effect}")

    def _choose(self, request: Request) -> Family:
        by_vocabulary = {id(family.vocabulary): family for family in request.families}
        return choose_family(request.families, lambda v: self._known(request, by_vocabulary[id(v)]))

    def _known(self, request: Request, family: Family) -> set[str]:
        columns = candidates(self.kept, request.mapping, family)
        return known_names(family.vocabulary, request.layers) | columns.keys()

    def _other_families(self, request: Request) -> list[str]:
        complete = []
        for family in request.families:
            known = self._known(request, family)
            if any(not forms.missing_keys(spec, known) for spec in family.specs):
                complete.append(f"--family {family.name}")
        mend = f"{' or '.join(complete)} needs no more keys" if complete else "--family overrides"
        guessed = len(request.families) > 1
        return [f"the keys were read as family {self.family.name}; {mend}"] * guessed

    def _keys(self, spec: Spec) -> set[str]:
        """A column overrules a default that gives the same thing in another form."""
        overruled = {rival for name in self.inputs for rival in forms.rivals(spec, name)}
        return {*self.inputs, *(self.entries.keys() - overruled)}

    def _gaps(self, spec: Spec) -> list[str]:
        keys, mend = self._keys(spec), " as a column, or with --column, --scenario or --set"
        problems = [missing_problem(spec, name) + mend for name in forms.missing_keys(spec, keys)]
        # Columns for both forms may be filled in different rows.
        if not any(forms.rivals(spec, name) & self.inputs.keys() for name in self.inputs):
            problems += forms.conflicts(spec, keys)
        return problems

    def result_name(self, name: str) -> str:
        return free_name(name, self.kept.values())

    def sources(self) -> list[str]:
        """Where each value comes from, in words."""
        lines = []
        for name, column in self.inputs.items():
            remarks = [str(column.unit), "pins the decision" * (name in self.decisions)]
            remark = "; ".join(filter(None, remarks))
            lines.append(f"{column.header} -> {name}" + (f" ({remark})" if remark else ""))
        supplied = self._keys(self.specs[0]) - self.inputs.keys()
        if supplied:
            lines.append(
                f"the same for all rows: {', '.join(n for n in self.entries if n in supplied)}"
            )
        if self.old:
            lines.append(f"old results, to be replaced: {', '.join(self.old.values())}")
        return lines
