"""Picks each row's best policy, and lays out the plan's result columns."""

import functools
import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from .._api.ties import Noise, leaders
from .._inputs.words import PER_YEAR
from .._policy.spec import Spec
from .._problem.results import BOUND, PROVED, Results
from .._problem.rows import Floats, Mask
from .._problem.status import CODES, STATUSES, Status, has_status
from .._solvers.solver import backend_for
from .outputs import DAYS_BETWEEN_ORDERS, ORDER_NOW, PROFIT_ERROR, column_name
from .result_columns import ResultColumn, Words


class Ranking:
    def __init__(self, found: Mapping[Spec, Results], optimal: Iterable[str], items: Mask) -> None:
        self.found, self.items = found, items
        self.ahead = ahead = leaders(
            [own.profit for own in found.values()], list(map(Noise.of, found.values()))
        )
        """For each policy and row, whether the policy is the best or tied with it."""
        self.length = ahead.shape[1]
        self.solved: Mask = np.logical_or.reduce(ahead)
        self.tied: Mask = ahead.sum(axis=0) > 1
        self.chosen = {
            spec: np.flatnonzero(ahead[place] & ~ahead[:place].any(axis=0))
            for place, spec in enumerate(found)
        }
        self.statuses = np.minimum.reduce([result.status for result in found.values()])
        for result in found.values():
            # A policy that was skipped for the row counts as invalid, and must not hide this.
            self.statuses[has_status(result.status, Status.UNBOUNDED)] = CODES[Status.UNBOUNDED]
        self.profit = self._blank()
        self._policies = np.full(self.length, len(found), np.uint32)
        self._optimal = {name: self._blank() for name in optimal}
        for place, (spec, rows) in enumerate(self.chosen.items()):
            own = found[spec]
            self._policies[rows], self.statuses[rows] = place, own.status[rows]
            self.profit[rows] = own.profit[rows]
            for name, column in (own.group("output") | own.group("decision")).items():
                if name in self._optimal:
                    self._optimal[name][rows] = column[rows]
        if DAYS_BETWEEN_ORDERS in self._optimal:
            self._optimal[DAYS_BETWEEN_ORDERS] = PER_YEAR["day"] * self._optimal["cycle_length"]

    @property
    def orders(self) -> Floats | None:
        """What to order today of each item that has a result, if the plan says."""
        return self._optimal[ORDER_NOW][self.solved] if ORDER_NOW in self._optimal else None

    def _blank(self) -> Floats:
        return np.full(self.length, math.nan)

    @functools.cached_property
    def proved(self) -> Mask:
        """The result is proved, and no rival that is unproved could beat it."""
        proved = ~has_status(self.statuses, Status.INVALID, Status.UNBOUNDED, Status.NOT_CONVERGED)
        for spec, own in self.found.items():
            beaten = own[BOUND] < self.profit
            beaten[self.chosen[spec]] = False
            proved &= (own[PROVED] != 0) | beaten | has_status(own.status, Status.INVALID)
        return np.asarray(proved)

    def columns(self, specs: Sequence[Spec], *, proving: bool) -> dict[str, ResultColumn]:
        """`specs` has the policies that failed too, whose profits are blank."""
        numbers = {"profit": self.profit}
        if any(backend_for(spec).is_noisy for spec in specs):
            numbers[PROFIT_ERROR] = self._blank()
            for spec, rows in self.chosen.items():
                numbers[PROFIT_ERROR][rows] = self.found[spec].error[rows]
        numbers |= {column_name(name): values for name, values in self._optimal.items()}
        numbers |= {
            f"profit_{spec.name}": self.found[spec].profit if spec in self.found else self._blank()
            for spec in specs
        }
        statuses = np.where(self.items, self.statuses, len(STATUSES)).astype(np.uint32)
        columns: dict[str, ResultColumn] = {
            "policy": Words([spec.name for spec in self.found], self._policies),
            "status": Words(list(map(str, STATUSES)), statuses),
            **numbers,
        }
        if proving:
            unplanned = np.flatnonzero(has_status(self.statuses, Status.INVALID))
            columns["proved"] = pl.Series(self.proved).clone().scatter(unplanned, None)
        return columns
