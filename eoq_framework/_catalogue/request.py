"""`Request`: everything that the user asked of a plan, before any table has been seen."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._demand.layout import is_wide_header
from .._demand.timeline import HistoryOptions
from .._errors import Spelling, as_argument
from .._inputs.case import known_names, read_layers
from .._inputs.family import Family, candidate_families
from .._inputs.headers import match_header
from .._inputs.options import Settings
from .._inputs.row_filter import Condition
from .._inputs.scenario import Scenario
from .._inputs.source import loose
from .._inputs.values import Entry
from .._inputs.vocabulary import Vocabulary, vocabulary_of


@dataclass(frozen=True)
class Request:
    families: Sequence[Family]
    """Those that the options leave open. The table's columns choose among them."""
    layers: Sequence[Sequence[Entry]]
    """The scenario's entries, and then the overrides. They supply what the table lacks."""
    settings: Settings
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header that the user names for a key."""
    units: Mapping[str, str] = field(default_factory=dict)
    key: Sequence[str] = ()
    """For each column that matches rows to items, its header or its headers, as in sku=Item."""
    where: Sequence[Condition] = ()
    dates: HistoryOptions = field(default_factory=HistoryOptions)
    decimal: str | None = None
    """The decimal mark itself."""
    encoding: str | None = None
    estimates_demand: bool = True
    """If not, a history is only matched to the items, for a caller that forecasts from it."""
    replay: bool = False
    best_possible: bool = False
    limits: Sequence[str] = ()
    """On totals over the items, as they were typed."""
    spell: Spelling = as_argument
    """Writes the options that the plan's messages name."""

    @classmethod
    def of(
        cls,
        scenario: Scenario | None,
        settings: Settings,
        families: Sequence[Family] = (),
        **options: Any,
    ) -> "Request":
        """By default the families are those that the settings leave open."""
        families = families or candidate_families(settings)
        layers = read_layers({} if scenario is None else scenario, settings, families)
        return cls(families, layers, settings, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        # A Dask worker loads the policies for itself, so only their names travel.
        names = {family.name: [spec.name for spec in family.specs] for family in self.families}
        return _reload, (names, {k: v for k, v in vars(self).items() if k != "families"})

    @property
    def vocabulary(self) -> Vocabulary:
        """The keys of all the families."""
        return vocabulary_of(*(spec for family in self.families for spec in family.specs))

    @property
    def default_keys(self) -> set[str]:
        """The keys that the scenario or the overrides give."""
        return known_names(self.vocabulary, self.layers)

    def key_mapped_to(self, header: str) -> str | None:
        """The key, as typed, for which the user names this header."""
        return next(
            (k for k, own in self.columns.items() if loose(own) == loose(header) != ""), None
        )

    def key_summed_from(self, header: str) -> str | None:
        """The key, as typed, that the user gives as a sum of this column and others."""
        sums = ((key, terms_of(own)) for key, own in self.columns.items())
        named = (
            k for k, terms in sums if terms[1:] and any(loose(t) == loose(header) for _, t in terms)
        )
        return next(named, None)

    def unit_given_for(self, key: str) -> str | None:
        return next((u for k, u in self.units.items() if self.vocabulary.find(k) == key), None)

    def is_input(self, header: str) -> bool:
        """Whether the header gives a key of any family."""
        return bool(self.key_mapped_to(header) or match_header(header, self.vocabulary))

    def header_score(self, cells: Sequence[str]) -> int:
        """How much a row looks like the header of a table of items."""
        vocabulary = self.vocabulary
        # A title such as "Monthly demand" may be merged across the table, so repeats count once.
        texts = {cell for cell in cells[:500] if any(map(str.isalpha, cell[:200]))}
        # A sheet of stock and lead times must not go before one with the demand.
        found = {text: match_header(text, vocabulary) for text in texts}
        fields = {text: vocabulary.fields[own.key] for text, own in found.items() if own}
        # The name of a choice, such as "discontinued", may well be a cell's value.
        timing = {text for text, field in fields.items() if field.standard or field.choices}
        texts -= timing
        named = sum(bool(found[text] or self.key_mapped_to(text)) for text in texts)
        symbols = sum(any(f.vocabulary.find(text) for f in self.families) for text in texts)
        # Class letters such as A and X beside numbers are data.
        if symbols < 3 or any(cell.strip()[:1].isdecimal() for cell in cells):
            symbols = 0
        # A header may have nothing but an item and its months.
        return 2 * (named or symbols) or int(bool(timing)) or 2 * is_wide_header(cells)


def terms_of(header: str) -> list[tuple[int, str]]:
    """The signs and the headers in a sum of columns, such as "On hand - Committed"."""
    parts = ["+", *re.split(r"\s+([+-])\s+", header)]
    return [
        (1 if sign == "+" else -1, term) for sign, term in zip(parts[::2], parts[1::2], strict=True)
    ]


def _reload(names: Mapping[str, Sequence[str]], fields: dict[str, Any]) -> Request:
    families = [
        family._replace(specs=[spec for spec in family.specs if spec.name in names[family.name]])
        for family in candidate_families(fields["settings"])
        if family.name in names
    ]
    return Request(families, **fields)
