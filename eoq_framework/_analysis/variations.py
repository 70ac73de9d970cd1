"""Solves variations of one item through the batch solver."""

import math
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from .._api.batch_solution import BatchSolution, batch_solution
from .._api.solution import Solution
from .._api.solve import solve_item
from .._api.tables import refused_rows, solve_table
from .._inputs.columns import Table, explain_refusal, to_array
from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._inputs.options import Settings
from .._problem.results import Results
from .._solvers.solver import Solver


def around(item: Item, centre: Solution, settings: Settings) -> Settings:
    """Variations go without proofs, unless it took one to find the optimum that they vary."""
    if settings.prove is not None or math.isnan(centre.profit_bound + centre.profit):
        return settings
    searched = solve_item(item, settings.proving(False))
    return settings.proving(not searched.profit >= centre.profit - 1e-7 * centre._size)


class Variations:
    """`columns` replace the item's values. Those that its policy does not know are passed over."""

    def __init__(self, item: Item, columns: Mapping[str, NDArray[Any]]) -> None:
        self.spec, fields = item.spec, input_fields(item.spec)
        values, choices = dict(item.given), {}
        for name in columns.keys() & fields.keys():
            values[name], distinct = to_array(fields[name], name, columns[name])
            if distinct is not None:
                choices[name] = distinct
        self.table = Table(len(next(iter(columns.values()))), values, choices)

    def results(self, settings: Settings) -> Results:
        return solve_table(Solver(self.spec, settings), self.table)

    def solve(self, settings: Settings) -> BatchSolution:
        found = self.results(settings)
        problems = {
            row: "; ".join(explain_refusal(self.spec, self.table.entries(self.spec, row)))
            for row in refused_rows(found).tolist()
        }
        return batch_solution(self.spec, found, problems)
