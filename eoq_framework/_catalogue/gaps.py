"""A table as a test bed: each row's best possible, and each rule's gap to it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from .._api.comparison import percent
from .._errors import InputError
from .._format.sheets import Sheet
from .._inputs.columns import Table, groups
from .._policy.spec import Spec
from .._problem.model import Model
from .._problem.rows import Mask, row_of
from .._simulation.best_possible import check_policy, gap_percent, least_cost, shared_instance
from .._simulation.progress import tell
from .column_map import ColumnMap
from .issues import Issue, Level, worded
from .items import Items, policy_table
from .result_names import BEST_POSSIBLE, GAP, PER_STEP
from .solving import Solved

_Rules = list[tuple[Spec, Mapping[str, Any]]]


def check_test_bed(sample: Items, columns: ColumnMap) -> None:
    """Refuses a table before anything is solved, if none of its first rows has a best possible."""
    for spec in columns.specs:
        check_policy(spec)
    tables = {spec: policy_table(sample, columns, spec) for spec in columns.specs}
    first = None
    for _, rules in _valid_rows(tables, sample.is_item):
        try:
            shared_instance(rules)
        except InputError as refusal:
            first = first or refusal
        else:
            return
    if first:
        raise first


def measure_gaps(solved: Solved) -> tuple[dict[str, pl.Series], Issue]:
    """The columns of the best possible and of each rule's gap, and why some rows have none."""
    count, refused = len(solved.items), {}
    least, time_step = np.full((2, count), math.nan)
    for row, rules in _valid_rows(solved.tables, solved.items.is_item & ~solved.invalid):
        tell("Finding the best possible", row / count)
        try:
            instance = shared_instance(rules)
            least[row], time_step[row] = least_cost(instance), instance.time_step
        except InputError as refusal:
            refused[row] = str(refusal)
    tell("Finding the best possible", 1.0)
    best = 0.0 - least / time_step
    numbers = {BEST_POSSIBLE: best, PER_STEP + BEST_POSSIBLE: least}
    results, blank = solved.ranking.results, np.full(count, math.nan)
    profits = {s.name: results[s].profit if s in results else blank for s in solved.tables}
    numbers |= {PER_STEP + name: 0.0 - own * time_step for name, own in profits.items()}
    numbers |= {GAP + name: gap_percent(own, best) for name, own in profits.items()}
    columns = {name: pl.Series(own, nan_to_null=True) for name, own in numbers.items()}
    return columns, worded(Level.WARNING, refused, refused.values())


def _valid_rows(tables: Mapping[Spec, Table], chosen: Mask) -> Iterator[tuple[int, _Rules]]:
    """Each chosen row that some rules can take, with their values."""
    for row in np.flatnonzero(chosen).tolist():
        rules: _Rules = []
        for spec, table in tables.items():
            [(_, values)] = groups(spec, table, slice(row, row + 1))
            if values is not None and Model(spec, own := row_of(values, 0)).valid():
                rules.append((spec, own))
        if rules:
            yield row, rules


class GapTotals:
    """The summary's section with each rule's mean and worst gap."""

    def __init__(self, columns: ColumnMap) -> None:
        self._headers = {spec.name: columns.result_name(GAP + spec.name) for spec in columns.specs}
        self._gaps: dict[str, list[float]] = {rule: [] for rule in self._headers}

    def add(self, results: pl.DataFrame) -> None:
        for rule, header in self._headers.items():
            self._gaps[rule] += results[header].drop_nulls().to_list()

    def to_dict(self) -> dict[str, Any]:
        totals = {
            rule: {
                "items": len(gaps),
                "mean_gap_percent": _mean(gaps, math.nan),
                "worst_gap_percent": max(gaps, default=math.nan),
            }
            for rule, gaps in self._gaps.items()
        }
        return {"gaps": totals}

    def sheet(self, items: int) -> Sheet:
        ranked = sorted(self._gaps.items(), key=lambda pair: _mean(pair[1], math.inf))
        rows = [
            [
                rule,
                f"{len(gaps):,}",
                percent(_mean(gaps, math.nan)),
                percent(max(gaps, default=math.nan)),
            ]
            for rule, gaps in ranked
        ]
        headers = ["rule", "items", "mean gap", "worst gap"]
        return Sheet(headers, rows, "lrrr", "Cost above the best possible")


def _mean(values: Sequence[float], default: float) -> float:
    return math.fsum(values) / len(values) if values else default
