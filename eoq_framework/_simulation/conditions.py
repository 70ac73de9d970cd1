"""The demand, the supplier and the clock under which a policy is simulated."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._policy.fields import Field
from .._problem.rows import Floats

DAY = 1 / 365
LONGEST_LEAD = 100_000
"""Steps. A thread holds 256 bytes for each."""

KEYS = {
    field.name: field
    for field in (
        Field("time_step", unit="years", gt=0, standard=True),
        Field("demand_sd", unit="units/√year", ge=0, standard=True),
        Field("demand_distribution", numeric=False, choices=("auto", "poisson", "gamma", "normal")),
        Field("lead_time", unit="years", ge=0, standard=True),
        Field("lead_time_sd", unit="years", ge=0, standard=True),
        Field("backorder_cost", unit="currency/unit/year", ge=0),
        Field("backorder_fraction", unit="fraction", ge=0, le=1),
        Field("lost_sale_cost", unit="currency/unit", ge=0),
    )
}
"""What a simulation reads, whether or not the policy declares it."""


class Past(NamedTuple):
    """Demand in each period of a history, with a row for each item."""

    quantities: Floats
    per_year: float
    in_order: bool = False
    """Whether it is replayed as it came. If not, its periods are drawn at random."""

    @property
    def years(self) -> float:
        return float(self.quantities.shape[1] / self.per_year)

    def fit(self, length: float) -> tuple[int, int]:
        """About how many steps of that length make a period, and how many periods a step."""
        periods = length * self.per_year
        return max(round(1 / periods), 1), min(max(round(periods), 1), self.quantities.shape[1])

    def step_near(self, length: float) -> float:
        steps, periods = self.fit(length)
        return periods / (steps * self.per_year)

    def steps(self, length: float) -> int:
        steps, periods = self.fit(length)
        return int(self.quantities.shape[1] // periods * steps)


class Conditions(NamedTuple):
    """The numbers are floats. In a replay of many items some are traced values."""

    time_step: float
    distribution: str = "poisson"
    """poisson, gamma, steady or history."""
    demand_sd: float = 0.0
    lead_time: float = 0.0
    lead_time_sd: float = 0.0
    backorder_cost: float = 0.0
    backorder_fraction: float = 1.0
    lost_sale_cost: float = 0.0
    past: Past | None = None
    is_continuous: bool = False
    """Whether the steps only stand in for a policy that watches its stock all the time."""

    def under(self, decisions: Mapping[str, Any]) -> "Conditions":
        """A decision may be one of the conditions, such as the lead time."""
        return self._replace(**{name: x for name, x in decisions.items() if name in self._fields})

    @property
    def longest_lead(self) -> int:
        """In steps. A gamma distribution has less than 1e-9 of its mean beyond it."""
        mean, sd = self.lead_time, self.lead_time_sd
        tail = 8 * sd + 25 * sd * sd / mean if mean and sd else 0.0
        return math.floor(min((mean + tail) / self.time_step + 0.5, 1e18))


def conditions_of(values: Mapping[str, Any], past: Past | None = None) -> Conditions:
    given = {key: values[key] for key in KEYS if values.get(key) is not None}
    asked = given.pop("demand_distribution", "auto")
    if past is not None:
        distribution = "history"
    elif asked == "poisson" or "demand_sd" not in given:
        distribution = "poisson"
    else:
        # Normal demand would be negative in many short steps.
        distribution = "gamma" if given["demand_sd"] else "steady"
    return Conditions(**{"time_step": DAY, **given}, distribution=distribution, past=past)
