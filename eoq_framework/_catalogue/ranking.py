"""Picks each row's best policy, and lays out the plan's result columns."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from .._api.ties import Noise, leaders
from .._inputs.words import PER_YEAR
from .._policy import keys
from .._policy.spec import Spec
from .._problem.results import BOUND, PROVED, Results
from .._problem.rows import Floats, Mask
from .._problem.status import CODES, STATUSES, Status, has_status
from .._solvers.solver import backend_for
from .result_columns import DAYS_BETWEEN_ORDERS, PROFIT_ERROR, column_name


class Ranking:
    """Several policies' results for the same rows, and each row's best."""

    def __init__(self, results: Mapping[Spec, Results], names: Iterable[str]) -> None:
        """`names` are those of the decisions and outputs that the plan shows."""
        self.results = results
        profits = [result.profit for result in results.values()]
        self.leads = leads = leaders(profits, list(map(Noise.of, results.values())))
        """For each policy and row, whether the policy is the best or tied with it."""
        self.length = leads.shape[1]
        self.solved: Mask = np.logical_or.reduce(leads)
        self.tied: Mask = leads.sum(axis=0) > 1
        self.best = np.where(self.solved, leads.argmax(axis=0), len(results))
        """The index of each row's best policy, the first in a tie; past the end if it has none."""
        self.chosen = {spec: np.flatnonzero(self.best == i) for i, spec in enumerate(results)}
        """The rows of each policy."""
        self.statuses = np.minimum.reduce([result.status for result in results.values()])
        for result in results.values():
            # A policy that was skipped for the row counts as invalid, and must not hide this.
            self.statuses[has_status(result.status, Status.UNBOUNDED)] = CODES[Status.UNBOUNDED]
        self.profit, self.error = np.full((2, self.length), math.nan)
        self.optimal = {name: np.full(self.length, math.nan) for name in names}
        for spec, rows in self.chosen.items():
            result = results[spec]
            self.statuses[rows], self.profit[rows] = result.status[rows], result.profit[rows]
            self.error[rows] = result.error[rows]
            for name, column in (result.group("output") | result.group("decision")).items():
                if name in self.optimal:
                    self.optimal[name][rows] = column[rows]
        if DAYS_BETWEEN_ORDERS in self.optimal:
            self.optimal[DAYS_BETWEEN_ORDERS] = PER_YEAR["day"] * self.optimal[keys.CYCLE_LENGTH]

    def profit_of(self, spec: Spec) -> Floats:
        """One policy's profit for each row, or blanks if its own code failed."""
        return self.results[spec].profit if spec in self.results else np.full(self.length, math.nan)

    @functools.cached_property
    def proved(self) -> Mask:
        """Whether the result is proved, and no rival that is unproved could beat it."""
        proved = ~has_status(self.statuses, Status.INVALID, Status.UNBOUNDED, Status.NOT_CONVERGED)
        for spec, result in self.results.items():
            beaten = result[BOUND] < self.profit
            beaten[self.chosen[spec]] = False
            proved &= (result[PROVED] != 0) | beaten | has_status(result.status, Status.INVALID)
        return np.asarray(proved)

    def columns(self, specs: Sequence[Spec], is_item: Mask, proving: bool) -> dict[str, pl.Series]:
        """The plan's results by name."""
        statuses = np.where(is_item, self.statuses, len(STATUSES))
        columns = {
            "policy": pl.Series([*(spec.name for spec in self.chosen), None]).gather(self.best),
            "status": pl.Series([*map(str, STATUSES), None]).gather(statuses),
        }
        numbers = {"profit": self.profit}
        if any(backend_for(spec).is_noisy for spec in specs):
            numbers[PROFIT_ERROR] = self.error
        numbers |= {column_name(name): values for name, values in self.optimal.items()}
        numbers |= {f"profit_{spec.name}": self.profit_of(spec) for spec in specs}
        columns |= {name: pl.Series(values, nan_to_null=True) for name, values in numbers.items()}
        if proving:
            unplanned = np.flatnonzero(has_status(self.statuses, Status.INVALID))
            columns["proved"] = pl.Series(self.proved).clone().scatter(unplanned, None)
        return columns
