"""Variations of one item: drawing them at random, and solving them as a batch."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._api.solution import Solution
from .._api.solve import solve_item
from .._api.solve_many import BatchSolution, batch_solution
from .._inputs.columns import PolicyTable, explain_refusal, to_array
from .._inputs.forms import input_fields
from .._inputs.item import Item
from .._inputs.options import Settings
from .._policy.fields import Field
from .._policy.randomness import Random, scaled
from .._problem.results import Results
from .._solvers.solver import Solver


def around(item: Item, centre: Solution, settings: Settings) -> Settings:
    """The settings for variations of an optimum: proved only if it took a proof to find."""
    if settings.prove is not None or math.isnan(centre.profit_bound + centre.profit):
        return settings
    searched = solve_item(item, settings.proving(False))
    return settings.proving(not searched.profit >= centre.profit - 1e-7 * centre._size)


class Variations:
    """An item with some values replaced by columns. Unknown columns are passed over."""

    def __init__(self, item: Item, columns: Mapping[str, NDArray[Any]]) -> None:
        self.spec, fields = item.spec, input_fields(item.spec)
        values, choices = dict(item.given), {}
        for name in columns.keys() & fields.keys():
            values[name], distinct = to_array(fields[name], name, columns[name])
            if distinct is not None:
                choices[name] = distinct
        self.table = PolicyTable(len(next(iter(columns.values()))), values, choices)

    def results(self, settings: Settings) -> Results:
        return Solver(self.spec, settings).solve_table(self.table)

    def solve(self, settings: Settings) -> BatchSolution:
        found = self.results(settings)
        problems = {
            row: "; ".join(explain_refusal(self.spec, self.table.entries(self.spec, row)))
            for row in found.refused_rows().tolist()
        }
        return batch_solution(self.spec, found, problems)


def varied_columns(item: Item, count: int, seed: int, spread: float) -> dict[str, NDArray[Any]]:
    """Each numeric parameter times or over up to `spread`, kept in its range."""
    rng, fields = np.random.default_rng(seed), input_fields(item.spec)
    defaults = {name: field.default for name, field in item.spec.parameters.items()}
    return {
        name: _varied(fields[name], value, spread ** rng.uniform(-1, 1, count))
        for name, value in (defaults | item.given).items()
        if fields[name].numeric and value is not None
        if name not in item.spec.pins and name not in item.spec.limits
    }


def varied_tiers(item: Item, rng: np.random.Generator, spread: float) -> dict[str, Any]:
    """Each tier table with its breaks and its values scaled. They may leave the range."""
    return {
        name: (np.array(list(value)) * spread ** rng.uniform(-1, 1, 2)).tolist()
        for name, value in item.values.items()
        if name in item.spec.parameters
        if item.spec.fields[name].tiered and value is not None
    }


def varied_distributions(item: Item, rng: np.random.Generator, spread: float) -> dict[str, str]:
    """Each random parameter, scaled. It may leave the range."""
    return {
        name: scaled(value, spread ** rng.uniform(-1, 1))
        for name, value in item.values.items()
        if isinstance(value, Random)
    }


def _varied(field: Field, value: float, factors: NDArray[Any]) -> NDArray[Any]:
    values = value * factors
    values = np.where(field.accepts(values), values, value / factors)
    values = np.round(values) if field.integer else values
    return np.where(field.accepts(values), values, value)
