"""Matches keys as people write them to the names that a set of policies knows."""

import functools
import unicodedata
from collections.abc import Iterable, Sequence

from .._errors import Diagnostic, Kind, nearest
from .._policy.fields import Field
from .._policy.spec import Spec
from .forms import input_fields
from .units import length_named
from .values import Entry
from .words import folded, keys_by_phrase, meanings, phrase_of, split, words_of

_SPELLINGS = "names", "spellings", "standard_spellings"
_JOINERS = str.maketrans("", "", "_-\u2010\u2011\u2012\u2013\u2014\u2015")


@functools.lru_cache(maxsize=4096)
def squeeze(key: str) -> str:
    """A key without its spaces, hyphens and underscores, but with its case."""
    return "".join(unicodedata.normalize("NFKC", key).translate(_JOINERS).split())


class Vocabulary:
    def __init__(self, specs: Iterable[Spec]) -> None:
        self.fields: dict[str, Field] = {}
        self.decisions: dict[str, None] = {}
        self.parameters: set[str] = set()
        self.supplements: set[str] = set()
        """The keys that only add to a result, under every policy that has them."""
        self._words: dict[str, str] = {}
        self._symbols: dict[str, set[str]] = {}
        self._folded_symbols: dict[str, set[str]] = {}
        for spec in side_by_side(list(specs)):
            self.supplements.update(spec.supplement)
            self.decisions.update(dict.fromkeys(spec.decisions))
            self.parameters.update(spec.parameters)
            for name, field in input_fields(spec).items():
                # Where one policy takes a distribution, a table's cells are kept as text for all.
                if field.random or name not in self.fields:
                    self.fields[name] = field
                self._words[folded(squeeze(name))] = name
                for word in field.aliases:
                    self._words.setdefault(folded(squeeze(word)), name)
                if symbol := squeeze(field.symbol):
                    self._symbols.setdefault(symbol, set()).add(name)
                    self._folded_symbols.setdefault(symbol.casefold(), set()).add(name)

    def find_word(self, key: str) -> str | None:
        """The name that `key` spells out; symbols do not count."""
        return self._words.get(folded(squeeze(key)))

    def find(self, key: str) -> str | None:
        """The name that a key or a symbol means, if just one. Case tells T from t."""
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

    def is_about_decision(self, name: str) -> bool:
        return name not in self.parameters and any(
            name in (decision, f"min_{decision}", f"max_{decision}") for decision in self.decisions
        )

    def nearest(self, key: str, cutoff: float = 0.6) -> str | None:
        """The name that `key` misspells or shortens. With another word it is another thing."""
        spelt = nearest(folded(squeeze(key)), self._words, cutoff)
        if spelt is None:
            return None
        field, typed = self.fields[self._words[spelt]], split(key)
        name_words = [word for text in (field.name, *field.aliases) for word in split(text)]
        glued = len(typed) == 1 and _misspells(typed[0], spelt, 0.88)
        alike = all(any(_misspells(word, meant, 0.75) for meant in name_words) for word in typed)
        return field.name if glued or alike else None

    def unknown(self, key: str) -> Diagnostic:
        words = words_of(key)
        hint = "`eoqf policies NAME` lists the keys of a policy"
        timeless = self._usually(
            [w for w in words if not (length_named(w) or w in meanings("periods"))]
        )
        if name := self._usually(words) or self.nearest(key):
            hint = f"did you mean {name}?"
        elif timeless and (field := self.fields[timeless]).needs_unit:
            example = "12 per week" if field.dimension.spread else "21 days"
            hint = f'write the unit with the value, as in {timeless} = "{example}"'
        return Diagnostic(Kind.UNKNOWN, f"unknown key {key[:60]!r}", hint, key)

    def _usually(self, words: Sequence[str]) -> str | None:
        """The name for which a table would have these words."""
        phrase = phrase_of(words)
        usual = (keys_by_phrase(section).get(phrase) for section in _SPELLINGS)
        return next((name for name in usual if name in self.fields), self.find_word(phrase))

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
                text = f"{name} is given twice, as {known[name].key!r} and {entry.key!r}"
                problems.append(Diagnostic(Kind.CONFLICT, text, "keep one", name, entry.value))
        return known, unknown, problems


def side_by_side(specs: Sequence[Spec]) -> list[Spec]:
    """The policies, less any supplement's key that one of them has as a key of its own."""
    if not any(spec.supplement for spec in specs):
        return list(specs)
    taken = {
        folded(squeeze(word))
        for spec in specs
        for name, field in spec.fields.items()
        if name not in spec.supplement
        for word in (name, field.symbol, *field.aliases)
    }
    return [s.leaving([n for n in s.supplement if folded(squeeze(n)) in taken]) for s in specs]


def _misspells(typed: str, meant: str, cutoff: float) -> bool:
    return meant.startswith(typed) or (
        typed[0] == meant[0] and bool(nearest(typed, [meant], cutoff))
    )


@functools.lru_cache(maxsize=256)
def vocabulary_of(*specs: Spec) -> Vocabulary:
    return Vocabulary(specs)
