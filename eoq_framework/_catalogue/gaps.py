"""Compares rules on a table: each row's least possible cost, and each rule's gap to it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._api.comparison import percent
from .._errors import InputError
from .._format.sheets import Sheet
from .._policy.spec import Spec
from .._problem.rows import Floats, Mask
from .._simulation.best_possible import check_policy, gap_percent, least_cost, shared_instance
from .._simulation.progress import tell
from .issues import Level, by_row
from .items import Items
from .result_columns import BEST_POSSIBLE, GAP, PER_STEP
from .solving import Part


class Gaps:
    """The `Section` of a plan with each rule's gaps, and their mean and worst."""

    def __init__(self, sample: Items) -> None:
        """Refuses a table at once, if none of its first rows has a best possible."""
        self.gaps: dict[str, list[float]] = {spec.name: [] for spec in sample.columns.specs}
        for spec in sample.columns.specs:
            check_policy(spec)
        refusals = []
        for _, rules in _valid_rows(sample, sample.is_item):
            try:
                shared_instance(rules)
                return
            except InputError as refusal:
                refusals.append(refusal)
        if refusals:
            raise refusals[0]

    def measure(self, part: Part) -> dict[str, Floats]:
        """A row that has no best possible gets a warning that says why."""
        count = len(part.items)
        refused = {}
        least, time_step = np.full((2, count), math.nan)
        for row, rules in _valid_rows(part.items, part.items.is_item & ~part.invalid):
            tell("Finding the best possible", row / count)
            try:
                instance = shared_instance(rules)
                least[row], time_step[row] = least_cost(instance), instance.time_step
            except InputError as refusal:
                refused[row] = str(refusal)
        tell("Finding the best possible", 1.0)
        part.issues.append(by_row(Level.WARNING, refused))
        best = 0.0 - least / time_step
        profits = {spec.name: part.ranking.profit_of(spec) for spec in part.items.columns.specs}
        columns = {BEST_POSSIBLE: best, PER_STEP + BEST_POSSIBLE: least}
        columns |= {PER_STEP + name: 0.0 - profit * time_step for name, profit in profits.items()}
        for name, profit in profits.items():
            columns[GAP + name] = gaps = gap_percent(profit, best)
            self.gaps[name] += gaps[~np.isnan(gaps)].tolist()
        return columns

    def to_dict(self) -> dict[str, Any]:
        totals = {
            rule: {
                "items": len(gaps),
                "mean_gap_percent": math.fsum(gaps) / len(gaps) if gaps else math.nan,
                "worst_gap_percent": max(gaps, default=math.nan),
            }
            for rule, gaps in self.gaps.items()
        }
        return {"gaps": totals}

    def sheet(self, items: int) -> Sheet:
        totals = [(rule, *facts.values()) for rule, facts in self.to_dict()["gaps"].items()]
        totals.sort(key=lambda total: total[2] if total[1] else math.inf)
        rows = [[rule, f"{n:,}", percent(mean), percent(worst)] for rule, n, mean, worst in totals]
        headers = ["rule", "items", "mean gap", "worst gap"]
        return Sheet(headers, rows, "lrrr", "Cost above the best possible")


def _valid_rows(
    items: Items, chosen: Mask
) -> Iterator[tuple[int, list[tuple[Spec, Mapping[str, Any]]]]]:
    """Each chosen row that some rules can take, with their values."""
    for row in np.flatnonzero(chosen).tolist():
        models = (items.model(spec, row) for spec in items.tables)
        if rules := [(model.spec, model.values) for model in models if model and model.valid()]:
            yield row, rules
