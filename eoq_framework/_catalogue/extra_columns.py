"""The columns that only add to a plan, such as a lead time or the stock on hand.

They are read apart from the others, so that nothing in them can spoil a row or stop the run.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from .._errors import Diagnostic, InputError, Kind, Option, diagnostics_of
from .._inputs.extras import extra_keys, without_bad
from .._inputs.family import Family
from .._problem.rows import Mask
from .._tables.numbers import decimal_mark
from .._tables.table import Chunk, Table
from .bad_cells import bad_cells
from .cells import Cells
from .checks.currencies import Currencies
from .checks.marks import marks_for_thousands
from .headers.claims import Claims, holds_words
from .headers.headings import Headings
from .headers.input import Input
from .headers.layout import inputs_of, key_of_unit
from .row_diagnostic import RowDiagnostic

_LEFT_BLANK = "what rests on it is left blank"


class ExtraColumns:
    def __init__(self, family: Family, claimed: Claims, defaults: Mapping[str, Any]) -> None:
        """Takes its own columns out of `claimed`. `defaults` has the keys of the scenario."""
        self.vocabulary = family.vocabulary
        self.names = {name for spec in family.specs for name in extra_keys(spec)}
        self.claimed = {name: claimed.pop(name) for name in list(claimed) if name in self.names}
        self.has_use = "lead_time" not in self.names - {*self.claimed, *defaults}
        """Stock and spreads give nothing without a lead time."""
        self.inputs: dict[str, Input] = {}
        self.warnings: list[Diagnostic] = []
        """Those that concern every row."""
        self.mark = "."

    @property
    def keys(self) -> set[str]:
        """Those that have a column, whether it can be read or not."""
        return set(self.claimed) if self.has_use else set()

    def own_units(self, units: Mapping[str, str]) -> dict[str, str]:
        best = {name: claims[0] for name, claims in self.claimed.items()}
        return {
            k: unit for k, unit in units.items() if key_of_unit(k, best, self.vocabulary) in best
        }

    def lay_out(
        self,
        headings: Headings,
        kept: Mapping[int, str],
        units: Mapping[str, str],
        sample: Chunk,
        beside: Mapping[str, Input],
    ) -> list[Diagnostic]:
        """Finds each column's unit, and returns what is wrong with the user's own `units`."""
        if not self.keys:
            return []
        taken = {given.index for given in beside.values()}
        free = [index for index in kept if index not in taken]
        found, problems = inputs_of(
            self.claimed, headings, free, self.own_units(units), self.vocabulary, sample, beside
        )
        mistyped = [p for p in problems if any(type(part) is Option for part in p.fault)]
        unusable = {problem.key: problem for problem in reversed(problems)}
        for name, claims in self.claimed.items():
            if holds_words(claims[0], sample, self.vocabulary.fields[name]):
                fault = f"the column {claims[0].header.strip()!r} holds words"
                mend = f"to give {name}, fill it with numbers"
                unusable[name] = Diagnostic(Kind.UNREADABLE, fault, mend, name)
        self.inputs = {name: given for name, given in found.items() if name not in unusable}
        self.warnings = [_left_blank(unusable[name]) for name in found if name in unusable]
        self.warnings += [own for given in self.inputs.values() for own in given.unit.warnings]
        return mistyped

    def find_mark(self, source: Table, sample: Chunk, others: Mapping[int, str]) -> None:
        """The other inputs may all be whole numbers, which show no decimal mark."""
        texts = {name: sample.frame.to_series(given.index) for name, given in self.inputs.items()}
        marked = {
            name: self.inputs[name]
            for name, text in texts.items()
            if text.dtype == pl.String and text.str.contains(r"\d[.,]\d+\PL*$").any()
        }
        if not marked:
            return
        own = {given.index: given.header for given in marked.values()}
        counts = [
            g.index for n, g in marked.items() if not self.vocabulary.fields[n].dimension.timed
        ]
        rest = {index: header for index, header in others.items() if index not in own}
        try:
            self.mark, _ = decimal_mark(source, sample, own, counts, rest, None, ())
        except InputError as error:
            if self.mark == ".":
                self.warnings.append(_left_blank(diagnostics_of(error)[0]))
                self.inputs = {n: given for n, given in self.inputs.items() if n not in marked}

    def read(
        self, chunk: Chunk, defaults: Mapping[str, Any], items: Mask, mark_was_given: bool
    ) -> tuple[dict[str, Any], list[RowDiagnostic]]:
        """The keys' values with their defaults, and the warnings of cells that cannot be used."""
        if not self.keys:
            return {}, []
        cells = Cells(chunk, self.inputs, self.vocabulary.fields, self.mark)
        values = {name: defaults[name] for name in self.names & defaults.keys()}
        bad: dict[str, Mask] = {}
        for name in self.keys - self.inputs.keys():
            values[name], bad[name] = np.full(cells.length, math.nan), np.ones(cells.length, bool)
        cells.faults += Currencies(self.inputs, {}).check(cells, items)[0]
        warnings = [fault for fault in cells.faults if len(fault.rows)]
        for name, column in cells.values.items():
            field, blank = self.vocabulary.fields[name], np.isnan(column)
            bad[name] = ~blank & ~field.accepts(column)
            if bad[name].any():
                warnings += bad_cells(cells, field, np.flatnonzero(bad[name]))
            for found in (found for found in cells.faults if found.diagnostic.key == name):
                bad[name][found.rows] = True
            values[name] = np.where(blank, values[name], column) if name in values else column
        warnings = [replace(own, diagnostic=_left_blank(own.diagnostic)) for own in warnings]
        warnings += () if mark_was_given else marks_for_thousands(cells, items)
        return without_bad(values, bad), warnings


def _left_blank(problem: Diagnostic) -> Diagnostic:
    mend = (problem.mend,) if isinstance(problem.mend, str) else problem.mend
    return problem._replace(mend=(*mend, f"; until then, {_LEFT_BLANK}"))
