"""The demand, the supplier and the clock under which a policy is simulated."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from .._policy import keys
from .._policy.fields import Field
from .._policy.spec import Spec
from .._problem.rows import Floats

DAY = 1 / 365
LONGEST_LEAD = 100_000
"""Steps. A thread holds 256 bytes for each."""

DISTRIBUTIONS = ("auto", "poisson", "negative-binomial", "gamma", "normal")
KEYS = {
    field.name: field
    for field in (
        Field(keys.TIME_STEP, unit="years", gt=0, standard=True),
        Field(keys.DEMAND_SD, unit="units/√year", ge=0, standard=True),
        Field(keys.DEMAND_DISTRIBUTION, numeric=False, choices=DISTRIBUTIONS),
        Field(keys.LEAD_TIME, unit="years", ge=0, standard=True),
        Field(keys.LEAD_TIME_SD, unit="years", ge=0, standard=True),
        Field(keys.BACKORDER_COST, unit="currency/unit/year", ge=0),
        Field(keys.BACKORDER_FRACTION, unit="fraction", ge=0, le=1),
        Field(keys.LOST_SALE_COST, unit="currency/unit", ge=0),
        Field(keys.HOLDING_CHARGE, numeric=False, choices=("mean", "end"), standard=True),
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
        """The step nearest to that length that fits the periods."""
        steps, periods = self.fit(length)
        return periods / (steps * self.per_year)

    def steps(self, length: float) -> int:
        """The steps of that length in the whole history."""
        steps, periods = self.fit(length)
        return int(self.quantities.shape[1] // periods * steps)


class Conditions(NamedTuple):
    """All that a simulation needs to know beside the rule and its prices for orders and stock.

    The numbers are floats, except that some are traced in a replay of many items.
    """

    time_step: float
    distribution: str = "poisson"
    """poisson, negative-binomial, gamma, steady or history."""
    demand_rate: float = 0.0
    demand_sd: float = 0.0
    lead_time: float = 0.0
    lead_time_sd: float = 0.0
    backorder_cost: float = 0.0
    backorder_fraction: float = 1.0
    lost_sale_cost: float = 0.0
    holding_charge: str = "mean"
    """Whether holding and backorders are charged on a step's "mean" stock, or at its "end"."""
    past: Past | None = None
    is_continuous: bool = False
    """Whether the steps only stand in for a policy that watches its stock all the time."""
    tabulates: bool = False
    """Whether gamma demand is drawn from a fine table, which is several times quicker."""

    @property
    def is_whole(self) -> bool:
        """Whether demand comes in whole units."""
        return self.distribution in ("poisson", "negative-binomial")

    def under(self, decisions: Mapping[str, Any]) -> "Conditions":
        """The conditions with those decisions that are among them, such as a lead time."""
        known = {keys.DEMAND_RATE, *KEYS} - {keys.HOLDING_CHARGE}
        return self._replace(**{name: x for name, x in decisions.items() if name in known})

    @property
    def longest_lead(self) -> int:
        """The longest lead time, in steps. A gamma has under 1e-9 of its mean beyond it."""
        mean, sd = self.lead_time, self.lead_time_sd
        tail = 8 * sd + 25 * sd * sd / mean if mean and sd else 0.0
        return math.floor(min((mean + tail) / self.time_step + 0.5, 1e18))


def conditions_of(spec: Spec, values: Mapping[str, Any], past: Past | None = None) -> Conditions:
    """The conditions that an item's values state."""
    given = {key: values[key] for key in (keys.DEMAND_RATE, *KEYS) if values.get(key) is not None}
    if (own := spec.fields.get(keys.HOLDING_CHARGE)) and not (own.standard and own.choices):
        given.pop(keys.HOLDING_CHARGE, None)  # The policy has its own meaning for the name.
    asked = given.pop(keys.DEMAND_DISTRIBUTION, "auto")
    if past is not None:
        distribution = "history"
    elif asked == "poisson" or keys.DEMAND_SD not in given:
        distribution = "poisson"
    elif asked == "negative-binomial":
        distribution = asked
    else:
        # Normal demand would be negative in many short steps.
        distribution = "gamma" if given[keys.DEMAND_SD] else "steady"
    return Conditions(**{keys.TIME_STEP: DAY, **given}, distribution=distribution, past=past)
