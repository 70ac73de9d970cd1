"""Matches keys as people write them to the names that a set of policies knows."""

import functools
import re
import unicodedata
from collections.abc import Iterable

from .._errors import Diagnostic, Kind, nearest
from .._policy.fields import Field
from .._policy.spec import Spec
from .forms import input_fields
from .values import Entry

_SYNONYMS = {
    "demand_rate": "demand",
    "ordering_cost": "ordercost setupcost costperorder",
    "holding_cost": "carryingcost",
    "holding_rate": "carryingrate",
    "unit_cost": "costperunit purchasecost",
    "price": "sellingprice",
    "price_elasticity": "elasticity",
    "salvage_price": "salvagevalue",
    "defect_fraction": "defectrate",
    "inspection_cost": "screeningcost",
    "inspection_rate": "screeningrate",
    "order_quantity": "orderqty",
}
MEANS = {word: name for name, words in _SYNONYMS.items() for word in words.split()}
"""Usual words for a key, squeezed. A header may use them; in a scenario they draw a hint."""


@functools.lru_cache(maxsize=4096)
def squeeze(key: str) -> str:
    """A key without its spaces, hyphens and underscores, but with its case."""
    return re.sub(r"[\s_‐-―-]+", "", unicodedata.normalize("NFKC", key))


class Vocabulary:
    def __init__(self, specs: Iterable[Spec]) -> None:
        self.fields: dict[str, Field] = {}
        self.decisions: dict[str, None] = {}
        self.parameters: set[str] = set()
        self._words: dict[str, str] = {}
        self._symbols: dict[str, set[str]] = {}
        self._folded_symbols: dict[str, set[str]] = {}
        for spec in specs:
            self.decisions.update(dict.fromkeys(spec.decisions))
            self.parameters.update(spec.parameters)
            for name, field in input_fields(spec).items():
                self.fields.setdefault(name, field)
                self._words[squeeze(name).casefold()] = name
                for word in field.aliases:
                    self._words.setdefault(squeeze(word).casefold(), name)
                if symbol := squeeze(field.symbol):
                    self._symbols.setdefault(symbol, set()).add(name)
                    self._folded_symbols.setdefault(symbol.casefold(), set()).add(name)

    def find_word(self, key: str) -> str | None:
        """The name that `key` spells out; symbols do not count."""
        return self._words.get(squeeze(key).casefold())

    def find(self, key: str) -> str | None:
        """Symbols such as T and t differ by case; one that could mean two names means neither."""
        if key in self.fields:
            return key
        squeezed = squeeze(key)
        names = self._symbols.get(squeezed)
        if names is None and (word := self.find_word(key)):
            return word
        names = names or self._folded_symbols.get(squeezed.casefold(), set())
        return next(iter(names)) if len(names) == 1 else None

    def meanings(self, symbol: str) -> list[str]:
        return sorted(self._symbols.get(squeeze(symbol), ()))

    def nearest(self, key: str, cutoff: float = 0.6) -> str | None:
        word = nearest(squeeze(key).casefold(), self._words, cutoff)
        return self._words[word] if word else None

    def unknown(self, key: str) -> Diagnostic:
        usual = MEANS.get(squeeze(key).casefold())
        name = usual if usual in self.fields else self.nearest(key)
        mend = (
            f"did you mean {name}?" if name else "`eoqf policies NAME` lists the keys of a policy"
        )
        return Diagnostic(Kind.UNKNOWN, f"unknown key {key[:60]!r}", mend, key)

    def sort(
        self, entries: Iterable[Entry]
    ) -> tuple[dict[str, Entry], list[Entry], list[Diagnostic]]:
        """The known entries by name, the unknown ones, and a problem for each given twice."""
        known: dict[str, Entry] = {}
        unknown, problems = [], []
        for entry in entries:
            if (name := self.find(entry.key)) is None:
                unknown.append(entry)
            elif known.setdefault(name, entry) is not entry:
                fault = f"{name} is given twice, as {known[name].key!r} and {entry.key!r}"
                problems.append(Diagnostic(Kind.CONFLICT, fault, "keep one", name, entry.value))
        return known, unknown, problems


@functools.lru_cache(maxsize=256)
def vocabulary_of(*specs: Spec) -> Vocabulary:
    return Vocabulary(specs)
