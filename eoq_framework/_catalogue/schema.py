"""How a table is to be read: its policies, and the column or default for each key."""

from typing import Any

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._inputs import distributions, forms
from .._inputs.case import known_names, merge_layers
from .._inputs.family import Family, choose_family
from .._inputs.item import read_entries
from .._inputs.validation import missing
from .._policy.spec import Spec
from .headers.layout import candidates, free_name, inputs_of, old_results
from .read.source import Source
from .request import Request

_ANY_COLUMN = Option("columns", "HEADER", "NAME")
_WHERE = (
    " as a column, or with ",
    Option("columns"),
    ", ",
    Option("scenario"),
    " or ",
    Option("overrides"),
)


class Schema:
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
            fault = f"no column names a parameter (the headers are {', '.join(headers[:12])[:300]})"
            mend = "map them with ", _ANY_COLUMN, ", and see `eoqf policies NAME` for the names"
            unusable.append(Diagnostic(Kind.UNKNOWN, fault, mend))
        self.specs, self.skipped = family.split(self._keys(family.specs[0]))
        self.defaults: dict[Spec, dict[str, Any]] = {}
        for spec in self.specs:
            self.defaults[spec], unreadable = read_entries(spec, self.entries)
            problems += unreadable + (self._gaps(spec) if found else [])
        if any(problem.kind is Kind.MISSING for problem in problems):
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
            fault = f"the table has a column for {name}, so the value that was set {effect}"
            warn(Diagnostic(Kind.UNUSED, fault, key=name))

    def _choose(self, request: Request) -> Family:
        by_vocabulary = {id(family.vocabulary): family for family in request.families}
        return choose_family(request.families, lambda v: self._known(request, by_vocabulary[id(v)]))

    def _known(self, request: Request, family: Family) -> set[str]:
        columns = candidates(self.kept, request.mapping, family)
        return known_names(family.vocabulary, request.layers) | columns.keys()

    def _other_families(self, request: Request) -> list[Diagnostic]:
        complete: list[str | Option] = []
        for family in request.families:
            known = self._known(request, family)
            if any(not forms.missing_keys(spec, known) for spec in family.specs):
                complete += " or ", Option("family", family.name)
        mend = (
            (*complete[1:], " needs no more keys") if complete else (Option("family"), " overrides")
        )
        fault = f"the keys were read as family {self.family.name}"
        guess = Diagnostic(Kind.AMBIGUOUS, fault, mend, "family", self.family.name)
        return [guess] * (len(request.families) > 1)

    def _keys(self, spec: Spec) -> set[str]:
        """A column overrules a default that gives the same thing in another form."""
        overruled = {rival for name in self.inputs for rival in forms.rivals(spec, name)}
        return {*self.inputs, *(self.entries.keys() - overruled)}

    def _gaps(self, spec: Spec) -> list[Diagnostic]:
        keys = self._keys(spec)
        problems = missing(spec, keys, _WHERE)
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
            details = [str(column.unit), "pins the decision" * (name in self.decisions)]
            detail = "; ".join(filter(None, details))
            lines.append(f"{column.header} -> {name}" + (f" ({detail})" if detail else ""))
        supplied = self._keys(self.specs[0]) - self.inputs.keys()
        if supplied:
            lines.append(
                f"the same for all rows: {', '.join(n for n in self.entries if n in supplied)}"
            )
        if self.old:
            lines.append(f"old results, to be replaced: {', '.join(self.old.values())}")
        return lines
