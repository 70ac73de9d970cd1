"""`Request`: everything that the user asked of a plan, before any table has been seen."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .._demand.layout import is_wide_header
from .._demand.timeline import HistoryOptions
from .._errors import Diagnostic, InputError, Kind, Spelling, as_argument
from .._inputs.case import known_names, read_layers
from .._inputs.family import Family, candidate_families
from .._inputs.headers import KeyMatch, match_header
from .._inputs.options import Settings
from .._inputs.row_filter import Condition
from .._inputs.scenario import Scenario
from .._inputs.source import Heading, loose
from .._inputs.values import Entry
from .._inputs.vocabulary import Vocabulary, vocabulary_of
from .._policy.fields import Field
from .._tables.numbers import DECIMALS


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
    """The decimal separator itself."""
    encoding: str | None = None
    for_ordering: bool = False
    """Whether it is for `order` or `backtest`, which forecast from the history themselves."""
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
        decimal: str | None = None,
        **options: Any,
    ) -> "Request":
        """By default the families are those that the settings leave open."""
        by_name: dict[str | None, str] = {name: sign for sign, name in DECIMALS.items()}
        if decimal is not None and decimal not in by_name:
            text, hint = f"decimal = {decimal!r}", "choose from point, comma"
            raise InputError(Diagnostic(Kind.BAD_VALUE, text, hint, "decimal"))
        families = families or candidate_families(settings)
        layers = read_layers({} if scenario is None else scenario, settings, families)
        return cls(families, layers, settings, decimal=by_name.get(decimal), **options)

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

    def mapped_keys(self, vocabulary: Vocabulary) -> set[str | None]:
        """The keys for which the user names a column, or says that there is none."""
        return set(map(vocabulary.find, self.columns))

    def key_mapped_to(self, header: str) -> str | None:
        """The key, as typed, for which the user names this header."""
        named = (key for key, text in self.columns.items() if loose(text) == loose(header) != "")
        return next(named, None)

    def field_of(self, heading: Heading) -> Field | None:
        """The key that a column would give under some family, before the family is chosen."""
        vocabulary = self.vocabulary
        sums = {key: terms_of(header) for key, header in self.columns.items()}
        summed = (
            k for k in sums for _, term in sums[k] if loose(term) == loose(heading.header) != ""
        )
        if mapped := self.key_mapped_to(heading.header) or next(summed, None):
            return vocabulary.fields.get(vocabulary.find(mapped) or "")
        _, match = match_heading(heading, vocabulary)
        return vocabulary.fields[match.key] if match else None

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
        fields = {text: vocabulary.fields[match.key] for text, match in found.items() if match}
        # The name of a choice, such as "discontinued", may well be a cell's value.
        timing = {text for text, field in fields.items() if field.standard or field.choices}
        texts -= timing
        named = sum(bool(found[text] or self.key_mapped_to(text)) for text in texts)
        symbols = sum(any(f.vocabulary.find(text) for f in self.families) for text in texts)
        # Class letters such as A and X beside numbers are data.
        if symbols < 3 or any(cell.strip()[:1].isdecimal() for cell in cells):
            symbols = 0
        if named or symbols:
            return 2 * (named or symbols)
        if timing:
            return 1
        # A header may have nothing but an item and its months.
        return 2 if is_wide_header(cells) else 0


def match_heading(heading: Heading, vocabulary: Vocabulary) -> tuple[str, KeyMatch | None]:
    """The key that a heading names, after as much of its text as it takes to name that."""
    found = match_header(heading.header, vocabulary)
    # A % below "Holding cost" makes it a rate, and "Ordering" above "Cost" is one name.
    wholes = [f"{heading.header} ({heading.lower})"] if heading.lower else []
    for whole in (*wholes, *(f"{label} {heading.header}" for label in heading.upper[-1:])):
        if (both := match_header(whole, vocabulary)) and (not found or both.key != found.key):
            return whole.strip(), both
    return heading.header, found


def terms_of(header: str) -> list[tuple[int, str]]:
    """The signs and the headers in a sum of columns, such as "On hand - Committed"."""
    parts = ["+", *re.split(r"\s+([+-])\s+", header)]
    return [(int(f"{sign}1"), term) for sign, term in zip(parts[::2], parts[1::2], strict=True)]


def _reload(names: Mapping[str, Sequence[str]], fields: dict[str, Any]) -> Request:
    families = [
        family._replace(specs=[spec for spec in family.specs if spec.name in names[family.name]])
        for family in candidate_families(fields["settings"])
        if family.name in names
    ]
    return Request(families, **fields)
