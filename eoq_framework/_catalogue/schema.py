"""How a table is to be read: its policies, and the column or default for each key."""

from collections.abc import Iterable, Iterator
from typing import Any

from .._errors import Diagnostic, InputError, Kind, Option, warn
from .._format.numbers import series
from .._inputs import distributions, forms
from .._inputs.case import known_names, merge_layers, unit_questions
from .._inputs.choice import fits
from .._inputs.extras import standing_notes
from .._inputs.item import read_entries
from .._inputs.validation import missing
from .._policy.spec import Spec
from .._problem.results import Results
from .._tables.table import Chunk, Table
from . import reorder_notes
from .cells import Cells
from .checks.currencies import mixed_headers
from .claimed_columns import ClaimedColumns
from .extra_columns import ExtraColumns
from .headers.claims import mapping_problems
from .headers.headings import Headings
from .headers.layout import inputs_of
from .headers.old_results import free_name, old_results
from .outputs import DAYS_BETWEEN_ORDERS, ORDER_NOW, column_name, optimal_names
from .request import Request

_ANY_COLUMN = Option("columns", "HEADER", "NAME")


class Schema:
    def __init__(self, request: Request, source: Table, sample: Chunk) -> None:
        self.settings, self._request, self._source = request.settings, request, source
        known = {*request.families[0].registry.specs.values(), *request.families[0].specs}
        self.old = old_results(source.headers, sample, known)
        self.kept = {i: header for i, header in enumerate(source.headers) if i not in self.old}
        """The plan's header for each of the table's own columns."""
        headings = Headings(source, sample, request.is_input)
        self.has_unit_row = headings.has_unit_row
        own = {index: headings.columns[index] for index in self.kept}
        self._columns = columns = ClaimedColumns(request, source, sample, own)
        self.family = family = columns.family
        vocabulary, asked = family.vocabulary, columns.units
        self.entries, problems = merge_layers(family, request.layers, self.settings.free)
        unusable = mapping_problems(self.kept, columns.mapping, vocabulary)
        claimed = columns.sound_claims(sample)
        self.notes = reorder_notes.drop_practice(claimed, family, columns.mapped)
        """For the summary."""
        self.extras = extras = ExtraColumns(family, claimed, self.entries)
        units = {key: unit for key, unit in asked.items() if key not in extras.own_units(asked)}
        found, unreadable = inputs_of(claimed, headings, self.kept, units, vocabulary, sample)
        unreadable += extras.lay_out(headings, self.kept, asked, sample, found)
        freed = set(map(vocabulary.find, self.settings.free))
        self.inputs = {name: column for name, column in found.items() if name not in freed}
        used, has_inputs = {given.index for given in found.values()}, bool(found or extras.keys)
        unused = {index: header for index, header in self.kept.items() if index not in used}
        columns.mention_unused(unused, {*found, *extras.claimed}, self.entries)
        if not has_inputs:
            listing = ", ".join(source.headers[:12])[:300]
            fault = f"no column names a parameter (the headers are {listing})"
            mend = "map them with ", _ANY_COLUMN, ", and see `eoqf policies NAME` for the names"
            unusable.append(Diagnostic(Kind.UNKNOWN, fault, mend))
        self.specs, self.skipped = family.split(self.keys(family.specs[0]))
        self.defaults: dict[Spec, dict[str, Any]] = {}
        for spec in self.specs:
            self.defaults[spec], bad = read_entries(spec, self.entries)
            problems += bad
        if problems := [*unusable, *unreadable, *problems, *(self._gaps() if has_inputs else ())]:
            raise InputError(*problems)

        self.linked = {
            sd: name
            for name, entry in self.entries.items()
            if (sd := vocabulary.fields[name].sd) and distributions.is_distribution(entry.value)
        }
        self.decisions = list(dict.fromkeys(n for spec in self.specs for n in spec.decisions))
        self.unheeded = {
            spec: family.mention_unheeded(spec, self.keys(spec)) for spec in self.specs
        }
        self.numeric = {
            c.index: c.header for n, c in self.inputs.items() if vocabulary.fields[n].numeric
        }
        self.tiered = {
            c.index: c.header for n, c in self.inputs.items() if vocabulary.fields[n].tiered
        }
        self.bystanders = {
            i: header for i, header in self.kept.items() if i not in self.numeric | self.tiered
        }
        self.warnings = [
            warning for given in self.inputs.values() for warning in given.unit.warnings
        ]
        """Those that concern every row."""
        self.warnings += [*mixed_headers(self.inputs), *unit_questions(vocabulary, self.entries)]
        self.warnings += extras.warnings
        self._note_reordering()
        for given in (self.inputs | extras.inputs).values():
            # The plan leaves out what is above the header, and must read the same without it.
            if given.unit.label or not given.header.startswith(self.kept[given.index].strip()):
                self.kept[given.index] = f"{given.header} ({given.unit.label})".removesuffix(" ()")
        for name in known_names(vocabulary, request.layers[1:]) & {*self.inputs, *extras.inputs}:
            effect = "is not used" if name in self.decisions else "only fills blanks"
            fault = f"the table has a column for {name}, so the value that was set {effect}"
            warn(Diagnostic(Kind.UNUSED, fault, key=name))

    @property
    def required(self) -> list[str]:
        """The numeric inputs whose blank cell makes a row invalid."""
        return [
            name
            for name, given in self.inputs.items()
            if given.index in self.numeric
            and all(
                forms.missing_keys(
                    s, {*self.inputs, *self.entries} - ({name} - self.entries.keys())
                )
                for s in self.specs
            )
        ]

    @property
    def used(self) -> set[str]:
        """The keys that some policy reads; unit_cost is idle beside a holding_cost."""
        chosen = (form for spec in self.specs for form in forms.chosen_forms(spec, self.keys(spec)))
        single = {"unit_cost"} if any(map(forms.takes_price_breaks, self.specs)) else set()
        return {f.name for form in chosen for f in form.fields}.union(
            single, *(s.fields for s in self.specs)
        )

    @property
    def stepped_columns(self) -> set[str]:
        """The result columns that come in whole numbers or in packs, under some policy."""
        names = {
            name
            for spec in self.specs
            for name, decision in spec.decisions.items()
            if decision.integer or "whole_decisions" in spec.hooks
        }
        packed = any("pack_size" in s.order_terms.keys() & self.keys(s) for s in self.specs)
        names |= {"order_quantity", ORDER_NOW} if packed or "order_quantity" in names else set()
        return {self.result_name(column_name(name)) for name in names}

    @property
    def all_defaults(self) -> dict[str, Any]:
        return {name: value for own in self.defaults.values() for name, value in own.items()}

    def optimal_names(self, found: Iterable[Results]) -> list[str]:
        given = {*self.entries, *self.extras.keys}
        return optimal_names(self.specs, found, given) + [DAYS_BETWEEN_ORDERS] * self._in_days

    def find_mark_of_extras(self, first: Cells, is_given: bool) -> None:
        self.extras.mark, said = first.mark, len(self.extras.warnings)
        if not is_given:
            self.extras.find_mark(self._source, first.chunk, self.kept)
        self.warnings += self.extras.warnings[said:]

    def _note_reordering(self) -> None:
        idle = reorder_notes.idle_timing(self.bystanders.values(), self.family)
        cycles = (spec.pins.get("cycle_length") for spec in self.specs)
        self._in_days = bool(idle) and any(own and own.dimension.duration for own in cycles)
        if idle:
            self.notes.append(reorder_notes.no_reorder_point(idle, self.family, self._in_days))
        if self.extras.claimed and not self.extras.has_use:
            self.notes.append(reorder_notes.no_lead_time(self.extras.claimed))
        keys = {*self.entries, *self.extras.inputs}
        standing = dict.fromkeys(text for s in self.specs for text in standing_notes(s, keys))
        self.notes += (Diagnostic(Kind.OTHER, text) for text in standing)
        known = {family.name: self._columns.known(family) for family in self._request.families}
        self.notes += reorder_notes.offer(self.family, self._request.families, known)

    def keys(self, spec: Spec) -> set[str]:
        """A column overrules a default that gives the same thing in another form."""
        overruled = {rival for name in self.inputs for rival in forms.rivals(spec, name)}
        return {*self.inputs, *(self.entries.keys() - overruled)}

    def _gaps(self) -> Iterator[Diagnostic]:
        specs = self.specs if self.family.named else self.specs[:1]
        if absent := {p.key: p for spec in specs for p in missing(spec, self.keys(spec))}:
            yield self._absence(absent)
        for spec in self.specs:
            # Columns for both forms may be filled in different rows.
            if not any(forms.rivals(spec, name) & self.inputs.keys() for name in self.inputs):
                yield from forms.conflicts(spec, self.keys(spec))

    def _absence(self, absent: dict[str, Diagnostic]) -> Diagnostic:
        """One error for all the keys that are missing."""
        (name, first), *more = absent.items()
        fault = (
            f"{series(absent)} {'are' if more else 'is'} missing for the family {self.family.name}"
        )
        key = "NAME" if more else name
        mend = ["add each"] if more else [*first.mend]
        mend += (
            " as a column, or with ",
            Option("columns", "HEADER", key),
            " or ",
            Option("overrides", "VALUE", key),
        )
        if (
            "holding_cost" in absent
            and "unit_cost" in self.inputs
            and forms.rivals(self.specs[0], "holding_cost")
        ):
            mend += ["; a holding_rate may stand for holding_cost"]
        for other in self._request.families:
            if other is not self.family and fits(other, self._columns.known(other)):
                mend += "; ", Option("family", other.name), " needs no more keys"
                break
        return Diagnostic(Kind.MISSING, fault, tuple(mend), name)

    def result_name(self, name: str) -> str:
        return free_name(name, self.kept.values())
