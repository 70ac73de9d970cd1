"""What the user asked of a batch, before the table has been seen."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import Spelling, as_argument
from .._inputs.family import candidate_families
from .._inputs.options import Settings
from .._inputs.scenario import Scenario, read_entries
from .._inputs.vocabulary import Vocabulary, vocabulary_of
from .headers.matching import named_key


class Request:
    def __init__(
        self,
        scenario: Scenario | None,
        mapping: Mapping[str, str],
        settings: Settings,
        units: Mapping[str, str],
        spell: Spelling = as_argument,
    ) -> None:
        """`spell` writes the options that the plan's messages name."""
        self.mapping, self.settings, self.spell = mapping, settings, spell
        self.units = units
        self.families = candidate_families(settings)
        self.vocabulary = vocabulary_of(
            *(spec for family in self.families for spec in family.specs)
        )
        self.layers = [
            read_entries({} if scenario is None else scenario),
            read_entries(settings.overrides),
        ]
        self.added: dict[str, str] = {}
        """The header of each added column that goes before the table's own for a key."""
        self.added_units: dict[str, str] = {}
        self.reading: Any = None
        """The history as it was read, if there is one."""

    def asked_of(self, vocabulary: Vocabulary) -> tuple[dict[str, str], dict[str, str]]:
        """The mapping and the units, with those of the added columns that a family can use."""
        # To leave out the table's own demand is to ask for the added one.
        named = ((vocabulary.find(key), header) for key, header in self.mapping.items())
        mapped = {name for name, header in named if header or name != "demand_rate"}
        added = {k: h for k, h in self.added.items() if k in vocabulary.fields and k not in mapped}
        # A plugin's own demand_sd may be that of a day.
        if "demand_sd" in added and not vocabulary.fields["demand_sd"].dimension.spread:
            del added["demand_sd"]
        stated = {key: unit for key, unit in self.added_units.items() if key in added}
        units = {k: u for k, u in self.units.items() if vocabulary.find(k) not in stated}
        mapping = {k: h for k, h in self.mapping.items() if vocabulary.find(k) not in added}
        return mapping | added, units | stated

    def is_input(self, header: str) -> bool:
        """Whether the header gives a key of any family."""
        return self._is_mapped(header) or bool(named_key(header, self.vocabulary))

    def _is_mapped(self, header: str) -> bool:
        mapped = (wanted.strip().casefold() for wanted in self.mapping.values())
        return header.strip().casefold() in mapped

    def score(self, cells: Sequence[str]) -> int:
        # A title such as "Monthly demand" may be merged across the table.
        texts = {cell for cell in cells[:500] if any(map(str.isalpha, cell[:200]))}
        # A sheet of stock and lead times must not go before one with the demand.
        keys = {text: named_key(text, self.vocabulary) for text in texts}
        fields = self.vocabulary.fields
        timing = {text for text, key in keys.items() if key and fields[key.name].standard}
        named = sum(bool(keys[text]) or self._is_mapped(text) for text in texts - timing)
        symbols = sum(any(x.vocabulary.find(c) for x in self.families) for c in texts - timing)
        # Class letters such as A and X beside numbers are data.
        numbered = any(cell.strip()[:1].isdecimal() for cell in cells)
        return 2 * (named or (symbols if symbols > 2 and not numbered else 0)) or bool(timing)
