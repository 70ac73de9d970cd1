"""Everything about a batch that is settled before its rows are read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError, warn
from .._inputs import distributions, forms
from .._inputs.case import known_names, merge_layers
from .._inputs.family import candidate_lineups, choose_lineup
from .._inputs.item import missing_problem, read_entries
from .._inputs.scenario import Scenario
from .._inputs.scenario import read_entries as read_scenario
from .._options import Settings
from .._spec import Spec
from .headers import named_key
from .layout import candidates, free_name, inputs_of, old_results


class Request:
    """What the user asked for, before the table has been seen."""

    def __init__(
        self, scenario: Scenario | None, mapping: Mapping[str, str], settings: Settings
    ) -> None:
        self.mapping, self.settings = mapping, settings
        self.lineups = candidate_lineups(settings)
        self.layers = [
            read_scenario({} if scenario is None else scenario),
            read_scenario(settings.overrides),
        ]

    def score(self, cells: Sequence[str]) -> int:
        wanted = {header.strip().casefold() for header in self.mapping.values()}
        return sum(
            cell.strip().casefold() in wanted
            or any(named_key(cell, x.vocabulary) or x.vocabulary.find(cell) for x in self.lineups)
            for cell in cells[:500]
            if any(character.isalpha() for character in cell[:200])
        )


class Brief:
    """The policies to run, the column or default for each key, and the plan's columns."""

    def __init__(
        self, request: Request, headers: Sequence[str], percent_formatted: frozenset[int]
    ) -> None:
        self.settings = request.settings
        old = old_results(headers, request.lineups[0].registry)
        self.kept = {index: header for index, header in enumerate(headers) if index not in old}
        self.lineup = lineup = self._choose(request)
        self.entries, problems = merge_layers(lineup, request.layers, self.settings.free)
        found, unusable = inputs_of(self.kept, request.mapping, lineup)
        freed = set(map(lineup.vocabulary.find, self.settings.free))
        self.inputs = {
            name: replace(column, unit=replace(column.unit, percent=False))
            if column.index in percent_formatted
            else column
            for name, column in found.items()
            if name not in freed
        }
        if not found:
            unusable.append(
                f"no column names a parameter (the headers are {', '.join(headers[:12])[:300]}); "
                "map them with --column NAME=HEADER, and see `eoqf policies NAME` for the names"
            )
        self.specs, self.skipped = lineup.split(self._keys(lineup.specs[0]))
        self.defaults: dict[Spec, dict[str, Any]] = {}
        for spec in self.specs:
            self.defaults[spec], unreadable = read_entries(spec, self.entries)
            problems += unreadable + (self._gaps(spec) if found else [])
        if problems or unusable:
            raise InputError(*unusable, *problems)
        self.linked = {
            sd: name
            for name, entry in self.entries.items()
            if (sd := lineup.vocabulary.fields[name].sd)
            and distributions.is_distribution(entry.value)
        }
        self.decisions = list(dict.fromkeys(n for spec in self.specs for n in spec.decisions))
        for name in known_names(lineup.vocabulary, request.layers[1:]) & self.inputs.keys():
            effect = "is not used" if name in self.decisions else "only fills blanks"
            warn(f"the table has a column for {name}, so the value that was set {effect}")

    def _choose(self, request: Request) -> Any:
        by_vocabulary = {id(lineup.vocabulary): lineup for lineup in request.lineups}
        return choose_lineup(
            request.lineups,
            lambda vocabulary: (
                known_names(vocabulary, request.layers)
                | candidates(self.kept, request.mapping, by_vocabulary[id(vocabulary)]).keys()
            ),
        )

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
        return lines
